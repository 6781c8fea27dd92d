"""A simulated task: its channels, its sample clock and its buffer."""

from __future__ import annotations

import math
from collections import Counter, deque

import numpy as np
from numpy.typing import NDArray

from sim_instruments.daqmx.modules import SPECS, Channel, Refusal
from sim_instruments.device import Terminals

_STREAM_RATE = 400.0
_ICE_POINT = 273.15


class Task:
    """One NI-DAQmx task.

    Slow clocks latch the terminals tick by tick. Fast ones ask them for blocks when read.
    """

    def __init__(self, name: str, terminals: Terminals) -> None:
        self.name = name
        self.use = ""
        self.channels: list[Channel] = []
        self.rate = 0.0
        self.finite: int | None = None
        self.capacity = 0
        self.committed = False
        self.running = False
        self.aborted = False
        self.overflowed = False
        self.taken = 0
        self.next_tick = math.inf
        self.open_seen: set[str] = set()
        self.open_reported: list[str] | None = None
        self._terminals = terminals
        self._started = 0.0
        self._ticks = 0
        self._latched: deque[list[float]] = deque()
        self._newest: list[float] = []
        self._converted = -math.inf
        self._conversion = 0.0

    def conversion_time(self) -> float:
        counts = Counter((c.device, c.model, c.high_speed) for c in self.channels)
        return max(
            SPECS[model].conversion[high_speed] * (count + SPECS[model].overhead)
            for (_, model, high_speed), count in counts.items()
        )

    def set_clock(self, rate: float, samples: int, *, finite: bool) -> None:
        models = {channel.model for channel in self.channels}
        counts = Counter(channel.device for channel in self.channels if channel.model == "9205")
        if self.use != "ai" or not rate > 0 or ("9234" in models and rate > 51200):
            raise Refusal("INVALID_ATTRIBUTE_VALUE", f"This task cannot be clocked at {rate:g} Hz.")
        if rate * max(counts.values(), default=0) > 250e3:
            raise Refusal("SAMP_RATE_TOO_HIGH", "The rate is too high for so many channels.")
        if "9234" in models:
            rate = 51200 / min(31, math.floor(51200 / rate + 1e-9))
        self.rate = rate
        self.finite = samples if finite else None
        self.capacity = max(samples, 1000 if rate <= 100 else 10_000 if rate <= 1e4 else 100_000)

    def start(self, now: float) -> None:
        self.running = True
        self.overflowed = False
        self._started = now
        self._ticks = 0
        self.taken = 0
        self._latched = deque(maxlen=self.capacity)
        self._converted, self._conversion = -math.inf, self.conversion_time()
        slow = any(channel.spec.slow for channel in self.channels)
        if self.rate and (slow or self.rate <= _STREAM_RATE):
            self.next_tick = now

    def stop(self) -> None:
        self.running = False
        self.next_tick = math.inf

    def latch(self, now: float) -> None:
        """Buffer a sample for each tick of a slow clock up to `now`.

        A module that is clocked faster than it converts repeats itself, with no error.
        """
        fresh = None
        while self.next_tick <= now:
            if self.next_tick - self._converted >= self._conversion - 1e-9:
                self._newest = fresh = fresh or self.convert()
                self._converted = self.next_tick
            self._latched.append(self._newest)
            self._ticks += 1
            self.next_tick = self._started + self._ticks / self.rate

    def convert(self) -> list[float]:
        """One reading of each channel. A bias current drives an open input to full scale."""
        values = []
        for channel in self.channels:
            value = self._terminals.read(channel.name, 0.0 if channel.floor < 0 else 295.15)
            if not channel.floor <= value <= channel.ceiling:
                if math.isnan(value) and channel.detects_open:
                    self.open_seen.add(channel.name)
                value = channel.floor if value < channel.floor else channel.ceiling
            values.append(value - _ICE_POINT if channel.celsius else value)
        return values

    def available(self, now: float) -> int:
        """How many samples wait in the buffer. Raises once it has overflowed."""
        if not self.running or not self.rate:
            return 0
        if self.next_tick < math.inf:
            self.latch(now + 1e-9)
        else:
            self._ticks = math.floor((now - self._started) * self.rate + 1e-6)
        waiting = min(self._ticks, self.finite or self._ticks) - self.taken
        if self.overflowed or waiting > self.capacity:
            self.overflowed = True
            raise Refusal("SAMPLES_NO_LONGER_AVAILABLE", "Samples were overwritten unread.")
        return waiting

    def take(self, count: int) -> NDArray[np.float64]:
        """The oldest `count` samples of the buffer, as [channel, sample]."""
        start = self._started + self.taken / self.rate
        self.taken += count
        if self.next_tick < math.inf or not count:
            rows = [self._latched.popleft() for _ in range(count)]
            return np.array(rows, dtype=np.float64).reshape(count, len(self.channels)).T
        samples = np.empty((len(self.channels), count))
        for row, channel in zip(samples, self.channels, strict=True):
            block = self._terminals.read_block(channel.name, start, self.rate, count)
            np.fmax(np.fmin(block, channel.ceiling), channel.floor, out=row)
        return samples
