"""Divides a recording where it was resumed."""

from __future__ import annotations

from dataclasses import dataclass

from labrig.data.recording.events import Resumed
from labrig.data.recording.model import Event
from labrig.data.recording.reader import Recording


@dataclass(frozen=True)
class Segment:
    """A recording from one start of the engine to its end.

    `resumed` is the event that began it, if it is not the first.
    """

    start: float
    end: float
    events: tuple[Event, ...]
    resumed: Event | None = None

    @property
    def ready(self) -> float:
        """When every instrument was connected."""
        return next(event.time for event in self.events if event.kind == "ready")


def segments_of(recording: Recording) -> list[Segment]:
    """The segments in which the rig was connected."""
    events = recording.events
    stops = {
        number: detail.stopped
        for number, event in enumerate(events)
        if isinstance(detail := event.detail, Resumed)
    }
    found = []
    for before, after in zip([-1, *stops], [*stops, len(events)], strict=True):
        resumed = events[before] if before >= 0 else None
        own = events[before + 1 : after]
        if any(event.kind == "ready" for event in own):
            end = stops.get(after, recording.duration)
            found.append(Segment(resumed.time if resumed else 0.0, end, own, resumed))
    return found
