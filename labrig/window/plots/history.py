"""A sample group's past in bounded memory, as the lowest and highest value in each span of time.

New samples are kept as they are. As they age they pass through tiers of wider and wider bins, and
the last tier doubles its width whenever it fills, so nothing is forgotten but detail.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

#: Bins in each tier.
CAPACITY = 2048
#: Seconds in a bin of each tier, newest first.
WIDTHS = (0.02, 1.0, 4.0, 4.0)
#: A sample group that says nothing for this many of its usual intervals, and for 2 s, has a gap.
_SILENT_INTERVALS, _SILENT_SECONDS = 10, 2.0
_INTERVALS_KEPT = 32
_MOST_WAITING_BLOCKS = 64
#: The share of a bin with a bad sample that is drawn; the rest is its gap.
_DRAWN_OF_BROKEN = 0.3


class Bins(NamedTuple):
    """Spans of time, each with every channel's lowest and highest value.

    `first[n]` and `last[n]` are times; the rest are `[channel, n]`.

    `low` and `high` are of the good samples, and NaN where there are none.
    """

    first: Array
    last: Array
    low: Array
    high: Array
    broken: NDArray[np.bool_]

    @classmethod
    def of(cls, time: Array, values: Array) -> Bins:
        """One bin for each row of `values[n, channel]`."""
        broken = ~np.isfinite(values.T)
        good = np.where(broken, np.nan, values.T)
        return cls(time, time, good, good, broken)

    @classmethod
    def joined(cls, parts: list[Bins]) -> Bins:
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.first)

    def part(self, start: int | None, stop: int | None) -> Bins:
        return Bins._make([array[..., start:stop] for array in self])

    def between(self, start: float, end: float) -> Bins:
        """The bins between two times, and one beyond each end so that a line reaches the edges."""
        before = int(np.searchsorted(self.last, start))
        return self.part(max(before - 1, 0), int(np.searchsorted(self.first, end, "right")) + 1)

    def merged(self, width: float) -> Bins:
        """The bins joined on a grid fixed in time, so that a scrolling line does not shimmer."""
        cell = np.floor(self.first / width)
        ends = np.flatnonzero(cell[1:] != cell[:-1])
        if len(ends) >= self.size - 1:
            return self
        starts = np.concatenate([[0], ends + 1])
        return Bins(
            self.first[starts],
            self.last[np.append(ends, self.size - 1)],
            np.fmin.reduceat(self.low, starts, axis=1),
            np.fmax.reduceat(self.high, starts, axis=1),
            np.logical_or.reduceat(self.broken, starts, axis=1),
        )

    def split(self, width: float, start: float, end: float) -> Bins:
        """The bins with the much wider ones repeated, to draw as a band and not a false ramp."""
        first, last = (np.clip(t, start - width, end + width) for t in (self.first, self.last))
        wide = last - first > 2 * width
        if not wide.any():
            return self
        counts = np.where(wide, np.ceil((last - first) / width), 1).astype(int)
        ends = np.where(wide, last, self.last)
        source = np.repeat(np.arange(self.size), counts)
        place = np.arange(len(source)) - (np.cumsum(counts) - counts)[source]
        step = ((last - first) / counts)[source]
        return Bins(
            np.where(wide[source], first[source] + place * step, self.first[source]),
            np.where(place + 1 < counts[source], first[source] + (place + 1) * step, ends[source]),
            self.low[:, source],
            self.high[:, source],
            self.broken[:, source],
        )

    def line(self, channel: int) -> tuple[Array, Array]:
        """The vertices of a line through each bin's extremes, with NaN at every bad sample."""
        low = self.low[channel]
        high = self.high[channel]
        broken = self.broken[channel]
        falling = np.zeros(self.size, bool)
        falling[1:] = 2 * high[1:] < low[:-1] + high[:-1]
        x, y = np.empty((2, self.size, 2))
        x[:, 0], x[:, 1] = self.first, self.last
        y[:, 0], y[:, 1] = np.where(falling, high, low), np.where(falling, low, high)
        if not broken.any():
            return x.ravel(), y.ravel()
        x[broken, 1] -= (1 - _DRAWN_OF_BROKEN) * (self.last - self.first)[broken]
        repeats = np.ones((self.size, 2), int)
        repeats[broken, 1] = 2
        x, y = x.repeat(repeats.ravel()), y.repeat(repeats.ravel())
        gaps = 2 * np.flatnonzero(broken) + np.arange(broken.sum()) + 2
        x[gaps], y[gaps] = self.last[broken], np.nan
        return x, y

    def at(self, channel: int, time: float) -> tuple[float, float]:
        """The lowest and highest value in the bin in force at that time."""
        index = int(np.searchsorted(self.first, time, "right")) - 1
        if index < 0:
            return math.nan, math.nan
        return float(self.low[channel, index]), float(self.high[channel, index])


class History:
    """The past of one group's channels. `widths` gives the tiers, newest first."""

    def __init__(
        self, channels: int, widths: tuple[float, ...] = WIDTHS, capacity: int = CAPACITY
    ) -> None:
        self._widths = list(widths)
        self._capacity = capacity
        self._tiers = [Bins.of(np.empty(0), np.empty((0, channels)))] * len(widths)
        self._waiting: list[tuple[Array, Array]] = []
        self._waiting_rows = 0
        self._latest_times: Array = np.empty(0)
        self.start, self.end = math.inf, -math.inf

    def add(self, time: Array, values: Array) -> None:
        """Add `values[n, channel]`, in order of time. Rows older than the newest are dropped."""
        if len(time) and time[0] < self.end:
            fresh = time >= self.end
            time, values = time[fresh], values[fresh]
        if not len(time):
            return
        self.start, self.end = min(self.start, float(time[0])), float(time[-1])
        self._waiting.append((time, values))
        self._waiting_rows += len(time)
        if self._waiting_rows > self._capacity or len(self._waiting) > _MOST_WAITING_BLOCKS:
            self._settle()

    def extend(self, later: History) -> None:
        """Take on what another history holds from after this one's end."""
        self._settle()
        bins = later.window(-math.inf, math.inf)
        bins = bins.part(int(np.searchsorted(bins.last, self.end, "right")), None)
        if bins.size:
            first = np.maximum(bins.first, self.end)
            self._store(bins._replace(first=first))
            self.start, self.end = min(self.start, later.start), later.end
            self._latest_times = later._latest_times

    def window(self, start: float, end: float, count: int | None = None) -> Bins:
        """What lies between two times, in no more than about `count` bins."""
        self._settle()
        bins = Bins.joined([tier.between(start, end) for tier in reversed(self._tiers)])
        bins = bins.between(start, end)
        if count is None or end <= start:
            return bins
        # In steps of √2, so that the grid stands still while a growing run widens the window.
        width = 2 ** (math.ceil(2 * math.log2((end - start) / count)) / 2)
        return bins.merged(width).split(width, start, end)

    def newest(self, channel: int) -> tuple[float, float]:
        """The lowest and highest value in the last bin."""
        self._settle()
        return self._tiers[0].at(channel, math.inf)

    def coarsest(self, start: float, end: float) -> float:
        """The longest time that one bin between these two stands for."""
        bins = self.window(start, end)
        return float((bins.last - bins.first).max(initial=0.0))

    @property
    def nbytes(self) -> int:
        held = sum(array.nbytes for tier in self._tiers for array in tier)
        return held + sum(time.nbytes + values.nbytes for time, values in self._waiting)

    def _settle(self) -> None:
        if not self._waiting:
            return
        time, values = (np.concatenate(part) for part in zip(*self._waiting, strict=True))
        self._waiting = []
        self._waiting_rows = 0
        self._store(Bins.of(*self._with_silences(time, values)))

    def _with_silences(self, time: Array, values: Array) -> tuple[Array, Array]:
        """The samples, with a bad one put in wherever the group fell silent."""
        times = np.concatenate([self._latest_times, time])
        known = len(self._latest_times)
        self._latest_times = times[-_INTERVALS_KEPT:].copy()
        intervals = np.diff(times)
        if len(intervals) < _SILENT_INTERVALS or intervals.max() <= _SILENT_SECONDS:
            return time, values
        usual = float(np.median(intervals))
        silent = np.flatnonzero(intervals > max(_SILENT_INTERVALS * usual, _SILENT_SECONDS))
        # A silence follows regular samples; a log that changes to a slower rate has none.
        silent = silent[(silent >= known - 1) & (silent > 0)]
        silent = silent[intervals[silent] > _SILENT_INTERVALS * intervals[silent - 1]]
        places = silent + 1 - known
        return (
            np.insert(time, places, times[silent] + usual),
            np.insert(values, places, np.nan, axis=0),
        )

    def _store(self, bins: Bins) -> None:
        for number, width in enumerate(self._widths):
            held = self._tiers[number]
            # The newest bin may not be full yet.
            bins = Bins.joined([held.part(-1, None), bins]).merged(width)
            held = Bins.joined([held.part(None, -1), bins])
            if held.size <= self._capacity:
                break
            if number == len(self._widths) - 1:
                while held.size > self._capacity:
                    self._widths[number] *= 2
                    held = held.merged(self._widths[number])
                break
            kept = self._capacity * 3 // 4
            self._tiers[number] = Bins.joined([held.part(-kept, None)])
            bins = held.part(None, -kept)
        self._tiers[number] = held
