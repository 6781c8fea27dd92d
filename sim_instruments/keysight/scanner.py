"""The 34970A's multiplexer, meter and reading memory."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from sim_instruments.device import Terminals

MEMORY = 50_000
_OVERLOAD = 9.9e37
_CELSIUS_SPANS = {
    "B": (100, 1820), "E": (-200, 1000), "J": (-210, 1200), "K": (-200, 1372), "N": (-200, 1300),
    "R": (-50, 1768), "S": (-50, 1768), "T": (-200, 400), "RTD": (-200, 600), "FRTD": (-200, 600),
}  # fmt: skip


@dataclass
class Input:
    """How one channel is set up. `sensor` is VOLT, RTD, FRTD or a thermocouple's letter."""

    sensor: str = "VOLT"
    volts: float = 300.0
    nplc: float = 1.0
    unit: str = "C"
    open_check: bool = False
    last_good: float = 295.15


class Reading(NamedTuple):
    """One entry of the reading memory."""

    value: float
    unit: str
    time: float
    channel: int


class Scanner:
    """Sweeps the channels of its scan list when triggered, and stores the readings."""

    def __init__(self, terminals: Terminals, line_frequency: float) -> None:
        self._terminals = terminals
        self._line_frequency = line_frequency
        self.inputs: dict[int, Input] = {}
        self.scan_list: list[int] = []
        self.source = "IMM"
        self.interval = 10.0
        self.count = 1.0
        self.questionable = 0
        self.memory: deque[Reading] = deque(maxlen=MEMORY)
        self.sweeps_left = 0.0
        self._started = 0.0
        self._next_sweep = 0.0

    def sweep_time(self) -> float:
        inputs = [self.inputs.setdefault(channel, Input()) for channel in self.scan_list]
        return sum(2 * each.nplc / self._line_frequency + 1 / 60 for each in inputs)

    def initiate(self, now: float) -> None:
        self.memory.clear()
        self.sweeps_left = self.count
        self._started = self._next_sweep = now

    def run_until(self, time: float) -> float:
        """Store the sweeps that end by `time`. Returns when the last of them did."""
        ended = -math.inf
        while self.sweeps_left and self._next_sweep + (duration := self.sweep_time()) <= time:
            if len(self.memory) + len(self.scan_list) > MEMORY:
                self.questionable |= 1 << 12
            self.memory.extend(self.sweep(self._next_sweep - self._started))
            ended = self._next_sweep + duration
            self._next_sweep += max(duration, self.interval if self.source == "TIM" else 0)
            self.sweeps_left -= 1
        return ended

    def sweep(self, time: float) -> list[Reading]:
        return [self._measure(channel, time) for channel in self.scan_list]

    def _measure(self, channel: int, time: float) -> Reading:
        setup = self.inputs.setdefault(channel, Input())
        if setup.sensor == "VOLT":
            value, unit = self._terminals.read(str(channel)), "VDC"
            if not abs(value) <= min(1.2 * setup.volts, 300):
                self.questionable |= 1
                value = -_OVERLOAD if value < 0 else _OVERLOAD
            return Reading(value, unit, time, channel)

        kelvin = self._terminals.read(str(channel), 295.15)
        if math.isnan(kelvin) and len(setup.sensor) == 1 and not setup.open_check:
            # Unchecked, a broken thermocouple floats at a believable value.
            kelvin = setup.last_good
        celsius = kelvin - 273.15
        low, high = _CELSIUS_SPANS[setup.sensor]
        if low <= celsius <= high:
            setup.last_good = kelvin
            value = {"C": celsius, "K": kelvin, "F": celsius * 1.8 + 32}[setup.unit]
        else:
            self.questionable |= 1 << 10
            value = -_OVERLOAD if celsius < low else _OVERLOAD
        return Reading(value, setup.unit, time, channel)
