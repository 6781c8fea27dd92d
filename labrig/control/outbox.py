"""Where a rig's samples, events and points go: to the recording, and to the client."""

from __future__ import annotations

from typing import Any

from labrig.control.status import Snapshot, Update
from labrig.data.recording.model import Event, Point, Samples
from labrig.data.recording.recorder import Recorder


class Outbox:
    """Passes everything to the recorder at once, and keeps it for the client's next update.

    Samples are kept only with `forward_samples`, for a client that plots them.
    """

    def __init__(self, recorder: Recorder | None = None, *, forward_samples: bool = False) -> None:
        self.recorder = recorder
        self._forward_samples = forward_samples
        self._samples: list[Samples] = []
        self._events: list[Event] = []
        self._points: list[Point] = []
        self._replies: dict[int, str | None] = {}

    def add_samples(self, blocks: list[Samples]) -> None:
        if self._forward_samples:
            self._samples += blocks
        if self.recorder:
            for samples in blocks:
                self.recorder.add(samples)

    def add_event(self, event: Event) -> None:
        self._events.append(event)
        if self.recorder:
            self.recorder.add_event(event)

    def add_point(self, point: Point) -> None:
        self._points.append(point)
        if self.recorder:
            self.recorder.add_point(point)

    def amend(self, **fields: Any) -> None:
        """Change the recording's header."""
        if self.recorder:
            self.recorder.amend(**fields)

    def reply(self, ticket: int, refusal: str | None) -> None:
        self._replies[ticket] = refusal

    @property
    def failure(self) -> str | None:
        """Why data is not reaching the disk."""
        return self.recorder.failure if self.recorder else None

    @property
    def has_news(self) -> bool:
        """Whether a client that waits on a reply or an event should be told now."""
        return bool(self._replies or self._events)

    def take(self, snapshot: Snapshot) -> Update:
        update = Update(snapshot, self._samples, self._events, self._points, self._replies)
        self._samples, self._events, self._points, self._replies = [], [], [], {}
        return update
