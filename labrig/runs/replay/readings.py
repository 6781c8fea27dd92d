"""Puts a recording's raw readings on the terminals of the simulated instruments."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.instrument import Block, Clock, Row, Scan
from drivers.quality import Quality
from labrig.data.recording import Recording
from labrig.data.recording.cursor import Cursor, places_of
from labrig.engine.bus import SimulatedBus
from labrig.rig.model import Channel, Rig, RigInstrument
from labrig.runs.simulation.environment import SimulatedEnvironment
from labrig.runs.simulation.simulated_rig import SimulatedRig
from sim_instruments.device import Terminals
from sim_instruments.wiring import SENSOR_FAULTS

#: Seconds by which a reading in real time may have come later than its turn.
_LATENESS = 0.05
#: Up to this many readings a second, one that is held back can wait without growing too old.
_SLOW = 1.0
_OPEN = int(Quality.OPEN)


class Feed:
    """One scan's recorded readings.

    A scan that ran `in_step`, in simulated time and at the same rate, asks at the same moments
    again, so it gets the rows one after another. Any other gets the row that was then the newest.
    """

    def __init__(
        self, source: Recording, recorded: Rig, scan: Scan, channels: Sequence[Channel]
    ) -> None:
        places = places_of(source)
        groups = {places[channel.name][0] for channel in channels}
        cursors = {group: Cursor(source, group, readings_only=True) for group in groups}
        before = [recorded.channels[channel.name] for channel in channels]
        self.names = [channel.name for channel in channels]
        self._columns = [(cursors[places[name][0]], places[name][1]) for name in self.names]
        self._own_flags = [_instruments_flags(channel) for channel in before]
        self._rate = scan.rate
        self._in_step = not source.header.real_time and all(
            old.scan and (old.scan.rate, old.scan.sample_rate) == (scan.rate, scan.sample_rate)
            for old in before
        )
        self._by_turns = self._in_step and not scan.sample_rate
        self._repeats = any(old.scan and old.scan.rate < scan.rate for old in before)
        #: The instrument reads on a clock of its own, ahead of being asked.
        self.is_clocked = False
        #: Later readings are kept back: they show what a trip did that is yet to come here.
        self.held_at = math.inf
        #: The times of the row now on the terminals, if they were read, and of the last one given.
        self._given: float | None = None
        self._last_given = -math.inf
        self._oldest = max(2 / c.scan.rate + c.scan.latency for c in before if c.scan)
        self._delivered = self._begins = -math.inf
        self._ends = math.inf

    def limit(self, begins: float, ends: float) -> None:
        """Keep to one segment of a run that was resumed."""
        self._delivered = self._begins = begins - 0.5
        self._ends, self._given, self._last_given = ends, None, -math.inf

    def read(self, number: int, now: float, default: float) -> float:
        cursor, column = self._columns[number]
        row = self._row(cursor, now)
        if row < 0:
            return default
        if number == 0:
            self._given = float(cursor.time[row])
        if cursor.flags is not None and cursor.flags[row, column] & _OPEN:
            return math.nan
        return float(cursor.raw[row, column])

    def read_block(self, number: int, start: float, rate: float, count: int) -> NDArray[np.float64]:
        cursor, column = self._columns[number]
        cursor.reach(min(start, max(self._delivered, start - 10)) - 1, start + count / rate + 1)
        if not len(cursor.time):
            return np.zeros(count)
        first = cursor.after(self._delivered + 0.5 / rate)
        # After an overflow too, the next recorded samples are those that this read gave.
        if self._in_step and first < len(cursor.time) and abs(cursor.time[first] - start) < 0.5:
            rows = np.arange(first, first + count)
        else:
            rows = cursor.time.searchsorted(start + (np.arange(count) - 0.5) / rate)
        return np.asarray(cursor.raw[np.minimum(rows, len(cursor.time) - 1), column])

    def passed_on(self, reading: Row | Block | None, asked: float) -> Row | Block | None:
        """What the driver made of it, with the silences and status that terminals cannot carry."""
        if reading is None:
            return None
        if not self._in_step and self._was_silent(asked):
            return None
        if isinstance(reading, Block):
            self._delivered = reading.time + (reading.values.shape[1] - 1) / reading.sample_rate
            return reading
        flags = list(reading.flags or [0] * len(self._columns))
        if all(flag == Quality.GAP for flag in flags):
            return reading
        for number, (cursor, column) in enumerate(self._columns):
            if cursor.flags is not None and (row := self._row(cursor, asked)) >= 0:
                flags[number] |= int(cursor.flags[row, column]) & self._own_flags[number]
        self._delivered = reading.time
        if self._by_turns and self._given and 0 < self._given - reading.time < 0.5 / self._rate:
            # A shorter answer comes a little sooner than the source's, and is still that row.
            self._delivered = self._given
        reading = reading._replace(flags=flags) if any(flags) else reading
        return reading if self._in_step else self._at_its_own_time(reading, asked)

    def _row(self, cursor: Cursor, now: float) -> int:
        if self._by_turns:
            # An instrument that was silent here but not in the source must not fall behind.
            since = max(self._delivered + 1e-9, now - self._oldest - 1)
            cursor.reach(since, since)
            row = cursor.after(since)
            return row if row < len(cursor.time) and cursor.time[row] <= self._ends else row - 1
        return self._newest(cursor, now, self.held_at)

    def _newest(self, cursor: Cursor, now: float, at_most: float = math.inf) -> int:
        """The row that the source got when it was asked at this turn, on time or late."""
        if self._in_step:
            until = now
        elif self.is_clocked:
            turn = math.ceil((now - _LATENESS) * self._rate) / self._rate
            until = turn + min(_LATENESS, 0.4 / self._rate)
        else:
            until = now + 0.4 / self._rate
        cursor.reach(min(now, at_most) - 1, until)
        row = cursor.after(min(until, at_most, self._ends) + 1e-9) - 1
        early = row < 0 or cursor.time[row] < self._begins
        return min(row + 1, len(cursor.time) - 1) if early else row

    def _was_silent(self, now: float) -> bool:
        cursor = self._columns[0][0]
        cursor.reach(min(now, self.held_at) - 1, now + 2 / self._rate)
        row = self._newest(cursor, now)
        return row < 0 or abs(now - cursor.time[row]) > self._oldest

    def _at_its_own_time(self, reading: Row, asked: float) -> Row | None:
        """Each row is given once and stamped as it was, so that it grows old when it did."""
        given, self._given = self._given, None
        if given is None:
            # The instrument answered from its own state, as with a grating's position.
            return reading
        if given != self._last_given:
            self._last_given = given
            return reading._replace(time=given)
        cursor = self._columns[0][0]
        waits = self._rate > _SLOW and cursor.time[self._newest(cursor, asked)] > self.held_at
        return reading if self._repeats or waits else None


def _instruments_flags(channel: Channel) -> int:
    """The flags that only the instrument can have raised. The engine works the rest out anew."""
    engines = Quality.GAP
    if channel.valid_when or channel.companion:
        engines |= Quality.INVALID
    if channel.frozen_after:
        engines |= Quality.STALE
    if channel.range or channel.calibration:
        engines |= Quality.OVER_RANGE
    return int(~engines)


class RecordedTerminals:
    """One instrument's `Terminals`. Whatever it drives goes nowhere."""

    replaying = True

    def __init__(self, source: Recording, recorded: Rig, rig: Rig, name: str) -> None:
        wired = {c.signal: c for c in rig.channels.values() if c.instrument == name}
        scans = rig.instruments[name].plan.scans
        self.feeds = {
            scan.name: Feed(source, recorded, scan, [wired[signal] for signal in scan.signals])
            for scan in scans
        }
        self._signals = {
            signal: (self.feeds[scan.name], number)
            for scan in scans
            for number, signal in enumerate(scan.signals)
        }
        self.simulation: RecordedRig
        self.clock: Clock
        #: The bus's time while the driver reads, which may be ahead of the simulation's.
        self.asked: float | None = None

    def read(self, signal: str, default: float = 0.0) -> float:
        if signal not in self._signals:
            return default
        feed, number = self._signals[signal]
        if feed.names[number] in self.simulation.open_sensors:
            return math.nan
        feed.is_clocked |= self.simulation.is_advancing
        return feed.read(number, self.simulation.now if self.asked is None else self.asked, default)

    def read_block(self, signal: str, start: float, rate: float, count: int) -> NDArray[np.float64]:
        feed, number = self._signals[signal]
        return feed.read_block(number, start, rate, count)

    def write(self, signal: str, value: float) -> None:
        pass


class Readings:
    """A recording's terminals, and the `rig` whose drivers tell them what they have read."""

    def __init__(self, source: Recording, recorded: Rig, rig: Rig) -> None:
        self.terminals = {n: RecordedTerminals(source, recorded, rig, n) for n in rig.instruments}
        watched = {n: _watched(i, self.terminals[n]) for n, i in rig.instruments.items()}
        self.rig = dataclasses.replace(rig, instruments=watched)


def _watched(instrument: RigInstrument, terminals: RecordedTerminals) -> RigInstrument:
    driver: Any = instrument.driver_type

    def read(self: Any, scan: Scan) -> Row | Block | None:
        terminals.asked = asked = terminals.clock.now()
        try:
            return terminals.feeds[scan.name].passed_on(driver.read(self, scan), asked)
        finally:
            terminals.asked = None

    return dataclasses.replace(
        instrument, driver_type=type(driver.__name__, (driver,), {"read": read})
    )


class RecordedRig(SimulatedRig):
    """Simulated instruments and wires for one segment, with no plant behind them."""

    def __init__(self, readings: Readings, seed: int, start: float, end: float) -> None:
        self._terminals = readings.terminals
        self.open_sensors: set[str] = set()
        self.is_advancing = False
        for terminals in self._terminals.values():
            terminals.simulation = self
            for feed in terminals.feeds.values():
                feed.limit(start, end)
        super().__init__(readings.rig, seed, start, self._behind)
        self._plant_faults = super().faults()
        self.plant = None

    def _behind(self, name: str, wired: Terminals) -> Terminals:
        return self._terminals.get(name, wired)

    def open_bus(self, instrument: RigInstrument) -> tuple[SimulatedBus, SimulatedEnvironment]:
        bus, environment = super().open_bus(instrument)
        for name, terminals in self._terminals.items():
            if self.rig.instruments[name].plan.bus == instrument.plan.bus:
                terminals.clock = environment.clock
        return bus, environment

    def advance(self, now: float) -> None:
        self.is_advancing = True
        super().advance(now)
        self.is_advancing = False

    def hold_readings_at(self, time: float) -> None:
        for terminals in self._terminals.values():
            for feed in terminals.feeds.values():
                feed.held_at = time

    def faults(self) -> Mapping[str, tuple[str, ...]]:
        return self._plant_faults

    def set_fault(self, kind: str, target: str, active: bool) -> None:
        """Switch an instrument's fault. Those of the plant or a sensor are in the readings."""
        target = self.check_fault(kind, target)
        if kind == "open":
            # An instrument answers an open input in other words, which take another time.
            (self.open_sensors.add if active else self.open_sensors.discard)(target)
        elif target and kind not in SENSOR_FAULTS:
            super().set_fault(kind, target, active)
