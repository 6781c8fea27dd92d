"""Reads one recorded group forwards in time, a few megabytes at once."""

from __future__ import annotations

import numpy as np

from drivers.quality import Quality
from labrig.data.recording import Recording, Samples
from labrig.data.recording.stored import join


class Cursor:
    """A moving window on one recorded sample group.

    `time`, `values`, `raw` and `flags` hold the rows around the last span that was asked for.
    """

    def __init__(self, recording: Recording, group: int, *, readings_only: bool = False) -> None:
        """Stand before the group's first row.

        `readings_only` leaves out the rows that only mark a gap or a reading grown too old.
        """
        self._chunks = recording.samples(group)
        self._readings_only = readings_only
        self._exhausted = False
        width = len(recording.header.streams[group].channels)
        self._hold(Samples(group, np.empty(0), np.empty((0, width))))

    def reach(self, start: float, end: float) -> None:
        """Hold the rows of this span, with one before it and one after it where there are any."""
        while end >= self._last and not self._exhausted:
            chunk = next(self._chunks, None)
            if chunk is None:
                self._exhausted = True
                return
            kept = slice(max(0, self.after(start) - 1), None)
            self._hold(join([self._held.only(kept), self._sifted(chunk)]))

    def after(self, time: float) -> int:
        """The place of the first row that is later than this."""
        return int(self.time.searchsorted(time, "right"))

    def _hold(self, samples: Samples) -> None:
        self._held, self.time, self.values = samples, samples.time, samples.values
        self.raw = samples.values if samples.raw is None else samples.raw
        self.flags = samples.flags
        self._last = float(self.time[-1]) if len(self.time) else -np.inf

    def _sifted(self, chunk: Samples) -> Samples:
        if not self._readings_only or chunk.flags is None:
            return chunk
        raw = chunk.values if chunk.raw is None else chunk.raw
        marks = np.isnan(raw) & np.isin(chunk.flags, (Quality.GAP, Quality.STALE))
        return chunk.only(np.flatnonzero(~marks.all(axis=1)))


def places_of(recording: Recording) -> dict[str, tuple[int, int]]:
    """Each channel's group and column."""
    return {
        channel.name: (number, column)
        for number, group in enumerate(recording.header.streams)
        for column, channel in enumerate(group.channels)
    }
