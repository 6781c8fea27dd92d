"""Histories read from a recording: all of it in outline, or one stretch in detail."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable

from labrig.data.recording import Recording
from labrig.data.recording.reader import open_store
from labrig.data.recording.stored import spans
from labrig.files import Progress
from labrig.window.plots.history import CAPACITY, History

#: Finer than any instrument samples, so that bins widen only when they must.
_FINEST = 2.0**-20
#: Reading more values than this for one zoom would take seconds.
MOST_DETAIL_VALUES = 40_000_000


def even_history(channels: int) -> History:
    """An empty history that is as fine at its start as at its end."""
    return History(channels, (_FINEST,), 2 * CAPACITY)


def read_histories(
    recording: Recording, progress: Progress, make: Callable[[int], History] = even_history
) -> list[History]:
    """Read a whole recording into a history for each group."""
    groups = recording.header.streams
    total = sum(rows * len(s.channels) for rows, s in zip(recording.rows, groups, strict=True))
    histories = [make(len(group.channels)) for group in groups]
    done = 0
    for number, history in enumerate(histories):
        for samples in recording.samples(number):
            history.add(samples.time, samples.values)
            done += samples.values.size
            progress(done, total)
    return histories


def read_detail(
    recording: Recording, groups: Iterable[int], start: float, end: float, progress: Progress
) -> dict[int, History]:
    """Read those groups between two times, leaving out any that would take too long."""
    found = {}
    header = recording.header
    with open_store(recording.path) as store:
        for group in groups:

            def time_of(row: int, group: int = group) -> float:
                return float(store.read(header, group, row, row + 1, 0).time[0])

            rows = range(recording.rows[group])
            width = len(header.streams[group].channels)
            first = max(bisect.bisect_left(rows, start, key=time_of) - 1, 0)
            stop = min(bisect.bisect_right(rows, end, key=time_of) + 1, len(rows))
            if not 0 < (stop - first) * width <= MOST_DETAIL_VALUES:
                continue
            found[group] = history = even_history(width)
            for low, high in spans(stop - first, width):
                samples = store.read(header, group, first + low, first + high, None)
                history.add(samples.time, samples.values)
                progress(high, stop - first)
    return found
