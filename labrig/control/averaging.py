"""Averages the samples of a stretch of time into a point or a zero."""

from __future__ import annotations

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from labrig.control.channels import ChannelTable, Rows
from labrig.control.commands import Measure, Zero
from labrig.control.event_log import EventLog
from labrig.control.sensor import INVALID
from labrig.data.recording.events import ZeroTaken
from labrig.data.recording.model import Mean, Point, Samples
from labrig.physics.stats import mean_and_uncertainty

#: The statistics of so many values take a few milliseconds.
_MOST_VALUES_IN_A_STEP = 20_000


class Meter:
    """Takes one measurement at a time, and makes a point or a zero of it.

    Simulated time `may_wait` for the statistics. Real time must not, and has them done aside.
    """

    def __init__(
        self,
        table: ChannelTable,
        log: EventLog,
        add_point: Callable[[Point], None],
        *,
        may_wait: bool,
    ) -> None:
        self._table, self._log, self._add_point = table, log, add_point
        self.may_wait = may_wait
        self.measurement: Measurement | None = None
        #: How many zeros have come to their end, and why the last one gave no value.
        self.zeros_taken = 0
        self.zero_failure = ""

    def begin(self, command: Measure | Zero, now: float, key: str = "") -> None:
        self.measurement = Measurement(command, self._table, now, key)

    def collect(self, blocks: Iterable[Samples]) -> None:
        if self.measurement:
            self.measurement.collect(blocks)

    def cancel(self) -> None:
        if self.measurement:
            self.measurement = None
            self._log.warning("The measurement was interrupted, and gives no point")

    def is_due(self, now: float) -> bool:
        return self.measurement is not None and now >= self.measurement.end - 1e-7

    def conclude(self) -> None:
        """End a measurement that is due and has collected its rows, once its averages are ready."""
        measurement = self.measurement
        if measurement and (self.may_wait or measurement.averaged_aside()):
            self.measurement = None
            if isinstance(measurement.command, Measure):
                self._add_point(measurement.point())
            else:
                self._take_zero(measurement.command.channel, measurement.zero())

    def _take_zero(self, name: str, zero: Mean | None) -> None:
        self.zeros_taken += 1
        if zero is None:
            self.zero_failure = f"{name} gave no reading to take as its zero"
            self._log.warning(self.zero_failure)
            return
        self.zero_failure = ""
        sensor = self._table.sensors[name]
        sensor.zero = zero.value
        calibration = sensor.channel.calibration
        unit = calibration.signal_unit if calibration else sensor.channel.unit
        text = f"Zero of {name}: {zero.value:.4g} {unit}"
        self._log.event(text, ZeroTaken(name, zero.value, zero.u))


class Measurement:
    """One measurement under way. Fast channels count through what is derived from them."""

    def __init__(
        self, command: Measure | Zero, table: ChannelTable, start: float, key: str
    ) -> None:
        self.command, self._key = command, key
        self.start, self.end = start, start + command.duration
        self._table = table
        self._wanted = {rows.number: rows for rows in table.rows.values() if not rows.is_block}
        self._collected: dict[int, list[Samples]] = defaultdict(list)
        self._size = 0
        self._averaging: threading.Thread | None = None
        self._averages: tuple[dict[str, Mean], list[str]] | None = None

    def collect(self, blocks: Iterable[Samples]) -> None:
        for samples in blocks:
            if samples.stream in self._wanted and not self._averaging:
                self._collected[samples.stream].append(samples)
                self._size += samples.values.size

    def averaged_aside(self) -> bool:
        """Whether `point` is now quick. A long measurement is averaged in a thread first."""
        if self._size <= _MOST_VALUES_IN_A_STEP or isinstance(self.command, Zero):
            return True
        if self._averaging is None:
            self._averaging = threading.Thread(target=self._average, name="meter", daemon=True)
            self._averaging.start()
        return not self._averaging.is_alive()

    def point(self) -> Point:
        command = self.command
        assert isinstance(command, Measure)
        means, flagged = self._averages or self._average()
        warnings = (*command.warnings, *flagged)
        return Point(self._key, command.series, self.start, self.end, means, command.tags, warnings)

    def _average(self) -> tuple[dict[str, Mean], list[str]]:
        means, warnings = {}, []
        for rows in self._wanted.values():
            values, raw, flags = self._columns(rows)
            for column, name in enumerate(self._table.names[rows.span]):
                valid = flags[:, column] == 0
                if valid.any():
                    means[name] = _mean(values[valid, column], raw[valid, column])
                elif not len(valid) and not math.isnan(held := self._table.value(name)):
                    # A slow or hand-read channel has no new sample, but its last is still in force.
                    means[name] = Mean(
                        held, 0.0, 0.0, 1, rows.raw[column] if rows.sensors else held
                    )
                if rows.sensors and valid.any() and not valid.all():
                    # This wording is part of the stored format: `Point.warnings_for` reads it.
                    warnings.append(
                        f"{name}: {(~valid).sum()} of {len(valid)} samples were flagged"
                    )
        self._averages = means, warnings
        return self._averages

    def zero(self) -> Mean | None:
        """The raw signal's mean. Its channel may well be invalid, as behind a closed shutter."""
        assert isinstance(self.command, Zero)
        rows = self._table.rows_of[self.command.channel]
        column = self._table.index[self.command.channel] - rows.span.start
        _, raws, all_flags = self._columns(rows)
        raw, flags = raws[:, column], all_flags[:, column]
        sound = raw[(flags | INVALID == INVALID) & np.isfinite(raw)]
        return _mean(sound, sound) if len(sound) else None

    def _columns(
        self, rows: Rows
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.uint8]]:
        empty = Samples(rows.number, np.empty(0), np.empty((0, rows.width)))
        blocks = self._collected[rows.number] or [empty]
        inside = np.concatenate([block.time for block in blocks]) >= self.start
        values = np.concatenate([block.values for block in blocks])
        raw = np.concatenate([b.values if b.raw is None else b.raw for b in blocks])
        flags = np.concatenate(
            [np.zeros(b.values.shape, np.uint8) if b.flags is None else b.flags for b in blocks]
        )
        return values[inside], raw[inside], flags[inside]


def _mean(values: NDArray[np.float64], raw: NDArray[np.float64]) -> Mean:
    if values.min() == values.max():
        return Mean(float(values[0]), 0.0, 0.0, len(values), float(raw.mean()))
    mean, u, scatter = mean_and_uncertainty(values)
    return Mean(float(mean), float(u), float(scatter), len(values), float(raw.mean()))
