"""How far two recordings' channels lie apart, read in bounded memory."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labrig.data.recording import ChannelInfo, Recording
from labrig.data.recording.cursor import Cursor, places_of
from labrig.data.recording.segments import segments_of

Floats = NDArray[np.float64]

_TICK = 1e-7
_SLACK_STEP = 0.1
_LETTING_GO = 2.0


@dataclass
class Difference:
    """How far one channel of a replay lies from its source.

    `largest` is in the channel's unit. `unmatched` samples are valid in only one recording.
    """

    info: ChannelInfo
    largest: float = 0.0
    time: float = math.nan
    unmatched: int = 0
    low: float = math.inf
    high: float = -math.inf

    @property
    def share(self) -> float:
        """The largest difference over the channel's span in the source, or its constant value."""
        if not self.largest:
            return 0.0
        return self.largest / (self.high - self.low or abs(self.high) or 1.0)


def differences(source: Recording, replay: Recording, slack: float) -> list[Difference]:
    """Each of the source's samples against the replay's, for as long as the replay lasts.

    With `slack`, a sample counts by its distance from all that the replay read within so many
    seconds, because an edge that comes one step later is no difference of a whole span.
    """
    places, found = places_of(replay), []
    connecting = _connecting(source) if slack else []
    offsets = np.linspace(-slack, slack, 2 * round(slack / _SLACK_STEP) + 1)
    for number, group in enumerate(source.header.streams):
        shared = [
            (column, *places[info.name], Difference(info))
            for column, info in enumerate(group.channels)
            if info.name in replay and replay.channels[info.name].unit == info.unit
        ]
        cursors = {theirs: Cursor(replay, theirs) for _, theirs, _, _ in shared}
        for samples in source.samples(number) if shared else ():
            # Of rows that share a time, the last is the one in force.
            last = np.append(np.diff(samples.time) > _TICK, True)
            inside = last & (samples.time <= replay.duration + _TICK)
            for start, end in connecting:
                inside &= (samples.time < start) | (samples.time >= end)
            if not inside.any():
                continue
            time = samples.time[inside]
            for cursor in cursors.values():
                cursor.reach(time[0] - slack - 1, time[-1] + slack + _TICK)
            rows = {
                theirs: [cursor.time.searchsorted(time + o + _TICK, "right") - 1 for o in offsets]
                for theirs, cursor in cursors.items()
            }
            for column, theirs, their_column, difference in shared:
                held = np.append(cursors[theirs].values[:, their_column], np.nan)
                _add(difference, time, samples.values[inside, column], held, rows[theirs])
        found += [difference for *_, difference in shared]
    return found


def _connecting(source: Recording) -> list[tuple[float, float]]:
    """The times in which instruments connect and let go, each at its own pace."""
    segments = segments_of(source)
    ending = [(s.end - _LETTING_GO, s.end + _TICK) for s in segments if s.events[-1].kind == "end"]
    return [(segment.start, segment.ready) for segment in segments] + ending


def _add(
    difference: Difference, time: Floats, values: Floats, held: Floats, rows: list[NDArray[np.intp]]
) -> None:
    low = high = held[rows[0]]
    flagged = np.isnan(low)
    for shifted in rows[1:]:
        near = held[shifted]
        low, high, flagged = np.fmin(low, near), np.fmax(high, near), flagged | np.isnan(near)
    valid = ~np.isnan(values)
    difference.unmatched += int(np.count_nonzero(np.where(valid, np.isnan(low), ~flagged)))
    if valid.any():
        difference.low = min(difference.low, float(values[valid].min()))
        difference.high = max(difference.high, float(values[valid].max()))
    distance = np.nan_to_num(np.maximum(low - values, values - high))
    worst = int(distance.argmax())
    if distance[worst] > difference.largest:
        difference.largest, difference.time = float(distance[worst]), float(time[worst])
