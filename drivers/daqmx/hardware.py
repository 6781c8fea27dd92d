"""What each C Series module and chassis can do, from NI's data sheets."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    """What a module's channels are.

    The value is what stands between a module's name and a channel's number.
    """

    ANALOG_IN = "ai"
    ANALOG_OUT = "ao"
    DIGITAL = "port0/line"


@dataclass(frozen=True)
class Module:
    """One model of module, as its data sheet describes it.

    `slow` and `fast` are the seconds per conversion in the two ADC timing modes. Each scan also
    makes `extra_conversions` for the cold junction and autozero.
    """

    kind: Kind
    channels: int
    output: bool = False
    types: tuple[str, ...] = ()
    ranges: tuple[float, ...] = ()
    slow: float = 0.0
    fast: float = 0.0
    extra_conversions: int = 0
    reports_open: bool = False
    switch_time: float = 0.0

    def scan_time(self, channels: int, *, high_speed: bool) -> float:
        """The seconds to convert so many channels once."""
        each = self.fast if high_speed or not self.slow else self.slow
        return each * (channels + self.extra_conversions)


def _thermocouple(
    channels: int, volts: float, slow: float, fast: float, extra: int, *, reports_open: bool
) -> Module:
    types = ("thermocouple", "voltage")
    return Module(Kind.ANALOG_IN, channels, False, types, (volts,), slow, fast, extra, reports_open)


MODULES = {
    "9205": Module(Kind.ANALOG_IN, 32, types=("voltage",), ranges=(0.2, 1, 5, 10), fast=4e-6),
    "9211": _thermocouple(4, 0.08, 1 / 14, 1 / 14, 2, reports_open=False),
    "9213": _thermocouple(16, 0.078125, 0.055, 740e-6, 2, reports_open=True),
    "9214": _thermocouple(16, 0.078125, 0.052, 735e-6, 4, reports_open=True),
    "9217": Module(Kind.ANALOG_IN, 4, types=("rtd",), slow=0.2, fast=2.5e-3),
    "9234": Module(Kind.ANALOG_IN, 4, types=("voltage",), ranges=(5,)),
    "9263": Module(Kind.ANALOG_OUT, 4, output=True, ranges=(10,)),
    "9421": Module(Kind.DIGITAL, 8),
    "9472": Module(Kind.DIGITAL, 8, output=True, switch_time=1e-4),
    "9485": Module(Kind.DIGITAL, 8, output=True, switch_time=9e-3),
}

# The 9234 divides 51.2 kS/s by 1 to 31.
RATES_9234 = tuple(51200 / divisor for divisor in range(31, 0, -1))

CHASSIS_SLOTS = {
    "9171": 1, "9172": 8, "9174": 4, "9178": 8, "9179": 14, "9181": 1, "9184": 4,
    "9185": 4, "9188": 8, "9188XT": 8, "9189": 8, "9191": 1,
}  # fmt: skip
WATCHDOG_CHASSIS = ("9185", "9188XT", "9189")


def analog_task_limit(chassis_model: str | None) -> int:
    """How many analog input tasks the chassis can run at once."""
    return 1 if chassis_model in ("9171", "9172", "9181", "9191") else 3
