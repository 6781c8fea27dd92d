"""The modules that a simulated chassis can hold, and the refusals of NI's driver."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from nidaqmx.error_codes import DAQmxErrors


class Refusal(Exception):
    """An NI-DAQmx error, by the name that NI gives its code."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.code = int(DAQmxErrors[name])


class Spec(NamedTuple):
    """What one model of module can do.

    `conversion` is seconds per channel at high resolution and at high speed.
    """

    use: str
    channels: int
    measures: tuple[str, ...] = ()
    volts: tuple[float, ...] = ()
    conversion: tuple[float, float] = (0.0, 0.0)
    overhead: int = 0

    @property
    def slow(self) -> bool:
        return self.conversion[0] > 1e-3


_TC = ("thermocouple", "voltage")
SPECS = {
    "9205": Spec("ai", 32, ("voltage",), (0.2, 1.0, 5.0, 10.0), (4e-6, 4e-6)),
    "9211": Spec("ai", 4, _TC, (0.08,), (1 / 14, 1 / 14), 2),
    "9213": Spec("ai", 16, _TC, (0.078125,), (55e-3, 0.74e-3), 2),
    "9214": Spec("ai", 16, _TC, (0.078125,), (52e-3, 0.735e-3), 4),
    "9217": Spec("ai", 4, ("rtd",), (), (200e-3, 2.5e-3)),
    "9234": Spec("ai", 4, ("voltage",), (5.0,)),
    "9263": Spec("ao", 4, ("voltage",), (10.0,)),
    "9421": Spec("di", 8),
    "9472": Spec("do", 8),
    "9485": Spec("do", 8),
}


@dataclass
class Channel:
    """One terminal in a task. A reading saturates at `floor` and `ceiling`, in SI."""

    name: str
    device: str
    model: str
    floor: float = -math.inf
    ceiling: float = math.inf
    measures: str = ""
    celsius: bool = False
    high_speed: bool = False
    detects_open: bool = False

    @property
    def spec(self) -> Spec:
        return SPECS[self.model]


def expand(names: str, use: str, modules: Mapping[str, str]) -> list[Channel]:
    """The channels in a list such as "Mod1/ai0:3, Mod1/ai7"."""
    channels = []
    stem = use if use in ("ai", "ao") else "port0/line"
    for name in names.split(","):
        device, _, rest = name.strip().partition("/")
        if device not in modules:
            raise Refusal("INVALID_DEVICE_ID", f"There is no device '{device}'.")
        model = modules[device]
        match = re.fullmatch(stem + r"([0-9]{1,3})(?::([0-9]{1,3}))?", rest)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if not match or SPECS[model].use != use or max(first, last) >= SPECS[model].channels:
            raise Refusal("PHYSICAL_CHAN_DOES_NOT_EXIST", f"There is no channel '{name}'.")
        step = 1 if last >= first else -1
        numbers = range(first, last + step, step)
        channels += [Channel(f"{device}/{stem}{number}", device, model) for number in numbers]
    return channels
