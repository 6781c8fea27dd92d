"""The newest value and quality of every channel, and the rows not yet handed to the recorder."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.instrument import Block, Row
from drivers.quality import Quality
from labrig.control.event_log import EventLog
from labrig.control.sample_groups import CONTROL_GROUP, sample_groups
from labrig.control.sensor import GAP, INVALID, OVER_RANGE, STALE, Condition, Sensor
from labrig.data.recording.model import SampleGroup, Samples
from labrig.physics.acoustics import band_statistic
from labrig.physics.formula import Evaluator, Formula
from labrig.rig.model import Channel, Rig
from labrig.rig.schema import SpectrumSpec

#: The outputs are recorded at every change, and at least this often.
_CONTROL_PERIOD = 1.0


class Rows:
    """One sample group: where its channels lie in the table, and its unrecorded rows."""

    def __init__(self, number: int, group: SampleGroup, start: int) -> None:
        self.number = number
        self.width = len(group.channels)
        self.span = slice(start, start + self.width)
        self.sampled = self.recorded = -math.inf
        self.sensors: list[Sensor] = []
        self.is_plain = self.is_block = False
        self.has_flags = True
        self.max_age = math.inf
        self.dependents: set[int] = set()
        self.raw: Sequence[float] = [math.nan] * self.width
        self.blocks: list[Samples] = []
        #: The values of the newest block, and its sample rate.
        self.newest = np.empty((0, self.width)), 1.0
        self._times: list[float] = []
        self._values: list[float] = []
        self._unusual: list[tuple[int, Sequence[float], Sequence[int]]] = []

    def add(self, time: float, values: Sequence[float]) -> None:
        if time > self.recorded:
            self.recorded = time
        self._times.append(self.recorded)
        self._values.extend(values)

    def add_unusual(
        self, time: float, values: Sequence[float], raw: Sequence[float], flags: Sequence[int]
    ) -> None:
        self._unusual.append((len(self._times), raw, flags))
        self.add(time, values)

    def take(self) -> list[Samples]:
        taken, self.blocks = self.blocks, []
        if self._times:
            values = np.fromiter(self._values, float, len(self._values)).reshape(-1, self.width)
            raw = flags = None
            if self._unusual:
                rows, raws, flagged = map(list, zip(*self._unusual, strict=True))
                raw, flags = values.copy(), np.zeros(values.shape, np.uint8)
                raw[rows], flags[rows] = raws, flagged
            taken.append(Samples(self.number, np.array(self._times), values, raw, flags))
            self._times, self._values, self._unusual = [], [], []
        return taken


class ChannelTable:
    """The newest value of every input, output and derived channel, in one flat list.

    `values[index[name]]` is NaN exactly where `flags[index[name]]` is not zero. Every value that
    enters is also kept as a row until `take` hands it on.
    """

    def __init__(self, rig: Rig, log: EventLog) -> None:
        self.rig = rig
        self.groups = sample_groups(rig)
        self.names = [channel.name for group in self.groups for channel in group.channels]
        self.index = {name: i for i, name in enumerate(self.names)}
        self.values = [math.nan] * len(self.names)
        self.flags = [STALE] * len(self.names)
        self.rows = {
            group.name: Rows(n, group, self.index[group.channels[0].name])
            for n, group in enumerate(self.groups)
        }
        self.rows_of = {c.name: self.rows[s.name] for s in self.groups for c in s.channels}
        self.sensors = {
            name: Sensor(channel, self.index, self.values, self._validity(channel), log.warning)
            for name, channel in rig.channels.items()
            if channel.instrument
        }
        self._control = self.rows[CONTROL_GROUP]
        self._control_changed = True
        self._inputs = [rows for rows in self.rows.values() if rows.number < self._control.number]
        for rows in self._inputs:
            sensors = [self.sensors[name] for name in self.names[rows.span]]
            # A cold junction in the same scan is converted before the channels that need it.
            rows.sensors = sorted(sensors, key=lambda sensor: bool(sensor.channel.companion))
            rows.is_plain = all(sensor.is_plain for sensor in sensors)
            rows.max_age = min(sensor.channel.max_age for sensor in sensors)
            scan = sensors[0].channel.scan
            rows.is_block = bool(scan and scan.sample_rate)
        self._derived = {
            rows.number: (rows, [self._derivation(rig.channels[n]) for n in self.names[rows.span]])
            for rows in self.rows.values()
            if rows.number > self._control.number
        }
        self._link_dependents()
        self._due: set[int] = set()
        self._next_expiry = math.inf
        self.unrecorded_block_values = 0

    def value(self, name: str) -> float:
        return self.values[self.index[name]]

    def condition(
        self, formula: Formula, variables: Mapping[str, float] | None = None
    ) -> Condition:
        """A quick test of a formula on the newest values."""
        evaluate = formula.bind(self.index, variables or self.rig.constants)
        used = [self.index[name] for name in formula.names if name in self.index]
        values, flags = self.values, self.flags

        if used and formula.text == formula.names[0]:
            only = used[0]
            return lambda: None if flags[only] else values[only] != 0

        def holds() -> bool | None:
            for i in used:
                if flags[i]:
                    return None
            result = evaluate(values)
            return None if math.isnan(result) else bool(result)

        return holds

    def to_blame(self, names: Sequence[str]) -> list[str]:
        """The flagged inputs behind these channels, or if there are none, the channels."""
        bad = [c.name for c in self.rig.inputs_of(tuple(names)) if self.flags[self.index[c.name]]]
        return bad or [name for name in names if name in self.index]

    def describe(self, names: Sequence[str]) -> str:
        """These channels' present values, or what is wrong with the inputs behind them."""
        parts = []
        for name in self.to_blame(names):
            flag = Quality(self.flags[self.index[name]])
            words = " and ".join(str(part.name).lower().replace("_", " ") for part in flag)
            parts.append(f"{name} is {words or self.rig.show(name, self.value(name))}")
        return ", ".join(parts)

    def accept(self, rows: Rows, row: Row) -> None:
        """Calibrate and flag one reading of a scan, and keep it for the recording."""
        time, raw, given = row
        if rows.is_plain and not (given or rows.has_flags) and math.isfinite(sum(raw)):
            self.values[rows.span] = raw
            rows.add(time, raw)
        else:
            values, flags, start = self.values, self.flags, rows.span.start
            for sensor in rows.sensors:
                i = sensor.index
                flag = int(given[i - start]) if given else 0
                values[i], flags[i] = sensor.convert(raw[i - start], flag, time)
            rows.add_unusual(time, values[rows.span], raw, flags[rows.span])
            self._note_flags(rows, time)
        rows.sampled, rows.raw = time, raw
        if rows.dependents:
            self._due |= rows.dependents

    def accept_block(self, rows: Rows, block: Block) -> None:
        """Calibrate and keep a block of fast samples, whose value in the table is their rms."""
        raw = block.values.T
        times = block.time + np.arange(len(raw)) / block.sample_rate
        if not len(times):
            return
        values, flags = raw, None if block.flags is None else block.flags.T
        if not rows.is_plain:
            converters = (self.sensors[name].convert_block for name in self.names[rows.span])
            values = np.array([f(x) for f, x in zip(converters, block.values, strict=True)]).T
        levels = _root_mean_squares(values)
        worst = [0] * rows.width
        if flags is not None or not np.isfinite(levels).all():
            flags = np.zeros(raw.shape, np.uint8) if flags is None else flags.copy()
            flags[~np.isfinite(values) & (flags == 0)] = OVER_RANGE
            values = np.where(flags, np.nan, values)
            worst = np.bitwise_or.reduce(flags, axis=0).tolist()
            levels[np.array(worst, bool)] = np.nan
        if block.after_gap and rows.sampled > -math.inf:
            self.missed(rows, min(block.time, rows.recorded + 1 / block.sample_rate))
        self.unrecorded_block_values += values.size
        rows.blocks = rows.take()
        rows.blocks.append(
            Samples(rows.number, times, values, None if values is raw else raw, flags)
        )
        self.values[rows.span], self.flags[rows.span] = levels.tolist(), worst
        rows.sampled = rows.recorded = float(times[-1])
        rows.raw, rows.newest = raw[-1].tolist(), (values, block.sample_rate)
        self._note_flags(rows, rows.sampled)
        self._due |= rows.dependents

    def missed(self, rows: Rows, time: float) -> None:
        """Record a gap. The last reading stays in force until it is too old."""
        nothing = [math.nan] * rows.width
        rows.add_unusual(time, nothing, nothing, [GAP] * rows.width)

    def set_control(self, name: str, value: float) -> None:
        i = self.index[name]
        self.values[i], self.flags[i] = value, INVALID if math.isnan(value) else 0
        self._control_changed = True

    def refresh(self, now: float) -> None:
        """Flag readings that have grown too old, and work out what depends on any change."""
        if now > self._next_expiry:
            self._expire(now)
        if self._due:
            for number in sorted(self._due):
                rows, derivations = self._derived[number]
                flagged = 0
                for derive in derivations:
                    flagged |= derive()
                rows.sampled = now
                self._add_present(rows, now, bool(flagged))
            self._due.clear()

    def record_control(self, now: float) -> None:
        """Keep a row of the state, outputs and setpoints, if one changed or a row is due."""
        rows = self._control
        if self._control_changed or now - rows.recorded > _CONTROL_PERIOD - 1e-6:
            self._control_changed = False
            rows.sampled = now
            self._add_present(rows, now, any(self.flags[rows.span]))
            self._due |= rows.dependents

    def take(self) -> list[Samples]:
        """Every row that has entered since the last call."""
        self.unrecorded_block_values = 0
        return [samples for rows in self.rows.values() for samples in rows.take()]

    def _validity(self, channel: Channel) -> Condition | None:
        return self.condition(channel.valid_when) if channel.valid_when else None

    def _add_present(self, rows: Rows, now: float, flagged: bool) -> None:
        values = self.values[rows.span]
        if flagged:
            rows.add_unusual(now, values, values, self.flags[rows.span])
        else:
            rows.add(now, values)

    def _note_flags(self, rows: Rows, time: float) -> None:
        rows.has_flags = any(self.flags[rows.span])
        self._next_expiry = min(self._next_expiry, time + rows.max_age)

    def _expire(self, now: float) -> None:
        self._next_expiry = math.inf
        for rows in self._inputs:
            expired = False
            for sensor in rows.sensors:
                deadline = rows.sampled + sensor.channel.max_age
                if now <= deadline:
                    self._next_expiry = min(self._next_expiry, deadline)
                elif not self.flags[sensor.index] & STALE:
                    self.values[sensor.index] = math.nan
                    self.flags[sensor.index] |= STALE
                    expired = rows.has_flags = True
            if expired:
                nothing = [math.nan] * rows.width
                rows.add_unusual(now, nothing, nothing, [STALE] * rows.width)
                self._due |= rows.dependents

    def _derivation(self, channel: Channel) -> Callable[[], int]:
        assert channel.formula
        evaluate = channel.formula.bind(self.index, self.rig.constants)
        if channel.spectrum:
            evaluate = self._band_of(channel.formula.text, channel.spectrum)
        used = [self.index[name] for name in channel.formula.names if name in self.index]
        valid = self._validity(channel)
        low, high = channel.range or (-math.inf, math.inf)
        values, flags, own = self.values, self.flags, self.index[channel.name]

        def derive() -> int:
            flag = 0
            for i in used:
                flag |= flags[i]
            value = math.nan if flag or (valid and not valid()) else float(evaluate(values))
            if not math.isfinite(value):
                value, flag = math.nan, flag or INVALID
            elif not low <= value <= high:
                value, flag = math.nan, OVER_RANGE
            values[own], flags[own] = value, flag
            return flag

        return derive

    def _band_of(self, fast_channel: str, spectrum: SpectrumSpec) -> Evaluator:
        rows = self.rows_of[fast_channel]
        column = self.index[fast_channel] - rows.span.start

        def evaluate(_: Sequence[float]) -> float:
            block, rate = rows.newest
            return band_statistic(block[:, column], rate, spectrum.band, spectrum.gives)

        return evaluate

    def _link_dependents(self) -> None:
        """Tell each input group which derived groups follow from it, directly or not."""
        sources = {name: {rows} for name, rows in self.rows_of.items()}
        for channel in self.rig.channels.values():
            if channel.formula:
                used = [sources[name] for name in channel.uses if name in sources]
                sources[channel.name] = set().union(*used) or {self._control}
                for rows in sources[channel.name]:
                    rows.dependents.add(self.rows_of[channel.name].number)


def _root_mean_squares(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rms of each column about its mean. Several times quicker than `numpy.std`."""
    means = values.mean(axis=0)
    squares = np.einsum("ij,ij->j", values, values) / len(values)
    return np.asarray(np.sqrt(np.maximum(squares - means * means, 0.0)))
