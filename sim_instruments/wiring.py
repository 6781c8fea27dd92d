"""Sensors and actuators between a plant and an instrument's terminals, with their errors."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from calibration.laws import Law

SENSOR_FAULTS = ("open", "frozen", "drift")
#: A drifting sensor reads lower by this share of its value each second.
_DRIFT_RATE = 1e-4


@dataclass(frozen=True)
class SensorError:
    """A sensor's fixed errors: indicated = true × (1 + gain) + offset.

    `signal_offset` is added to the signal.

    A flow controller tares itself when shut, so its offset fades to nothing below `fade`.
    """

    gain: float = 0.0
    offset: float = 0.0
    signal_offset: float = 0.0
    fade: float = 0.0

    def indicated(self, true: float) -> float:
        share = min(1.0, true / self.fade) if self.fade else 1.0
        return true * (1 + self.gain) + self.offset * share

    def true(self, indicated: float) -> float:
        """The true value that is indicated so."""
        if self.fade and indicated < self.indicated(self.fade):
            return indicated * self.fade / self.indicated(self.fade)
        return (indicated - self.offset) / (1 + self.gain)


@dataclass
class Sensor:
    """Turns a true value of the plant into the signal at an instrument's terminal.

    The value is lagged, given its errors, faults and noise, and put backwards through `law`. `gate`
    is the share of the signal that gets through, as behind a shutter.
    """

    truth: Callable[[], float]
    now: Callable[[], float]
    seed: str
    law: Law | None = None
    companion: Callable[[], float] | None = None
    gate: Callable[[], float] | None = None
    waveform: Callable[[float, float, int], NDArray[np.float64]] | None = None
    error: SensorError = field(default_factory=SensorError)
    noise: float = 0.0
    lag: float = 0.0

    def __post_init__(self) -> None:
        self._random = random.Random(self.seed)
        self._block_random = np.random.default_rng(self._random.getrandbits(64))
        self._faults: dict[str, float] = {}
        self._last = self._lagged = self._lagged_at = math.nan

    def set_fault(self, kind: str, active: bool) -> None:
        if active:
            self._faults.setdefault(kind, self.now())
        else:
            self._faults.pop(kind, None)

    def read(self) -> float:
        """The signal now, or NaN for an open circuit."""
        value = self.error.indicated(self._lagging() if self.lag else self.truth())
        if faults := self._faults:
            if "open" in faults:
                return math.nan
            if "frozen" in faults and not math.isnan(self._last):
                return self._last
            if "drift" in faults:
                value *= math.exp(-_DRIFT_RATE * (self.now() - faults["drift"]))
        noise = self._random.gauss(0.0, self.noise) if self.noise else 0.0
        signal = self._signal(value + noise)
        if self.gate:
            signal -= (1 - self.gate()) * self._signal(value)
        self._last = signal + self.error.signal_offset
        return self._last

    def read_block(self, start: float, rate: float, count: int) -> NDArray[np.float64]:
        """`count` samples of the signal from time `start`, with no lag, gate, drift or freezing."""
        if "open" in self._faults:
            return np.full(count, np.nan)
        true = self.waveform(start, rate, count) if self.waveform else np.full(count, self.truth())
        values = true * (1 + self.error.gain) + self.error.offset
        if self.noise:
            values += self._block_random.normal(0.0, self.noise, count)
        return (self.law.to_signal(values) if self.law else values) + self.error.signal_offset

    def true_value_at(self, signal: float) -> float:
        """The true value at which this sensor gives that signal."""
        signal -= self.error.signal_offset
        return self.error.true(self.law.to_quantity(signal) if self.law else signal)

    def _signal(self, value: float) -> float:
        if self.law is None:
            return value
        return self.law.to_signal(value, self.companion() if self.companion else None)

    def _lagging(self) -> float:
        true = self.truth()
        now = self.now()
        if not math.isnan(self._lagged):
            true += (self._lagged - true) * math.exp((self._lagged_at - now) / self.lag)
        self._lagged = true
        self._lagged_at = now
        return true


@dataclass
class Wiring:
    """The `Terminals` of one instrument."""

    sensors: dict[str, Sensor] = field(default_factory=dict)
    actuators: dict[str, Callable[[float], None]] = field(default_factory=dict)
    replaying: bool = False

    def read(self, signal: str, default: float = 0.0) -> float:
        sensor = self.sensors.get(signal)
        return sensor.read() if sensor else default

    def read_block(self, signal: str, start: float, rate: float, count: int) -> NDArray[np.float64]:
        sensor = self.sensors.get(signal)
        return sensor.read_block(start, rate, count) if sensor else np.zeros(count)

    def write(self, signal: str, value: float) -> None:
        if actuator := self.actuators.get(signal):
            actuator(value)
