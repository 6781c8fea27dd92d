"""Passes updates between threads without ever making the sender wait."""

from __future__ import annotations

import threading

from labrig.control.status import Update

#: What is kept for a reader that has fallen behind. The recording has it all.
_MOST_SAMPLE_BLOCKS = 5_000
_MOST_EVENTS = 20_000


class Mailbox:
    """Holds one update for its reader, and merges any further ones into it."""

    def __init__(self) -> None:
        self._ready = threading.Condition()
        self._update: Update | None = None
        self.closed = False

    def put(self, update: Update) -> None:
        with self._ready:
            if waiting := self._update:
                waiting.snapshot, waiting.outcome = update.snapshot, update.outcome
                waiting.samples += update.samples
                waiting.events += update.events
                waiting.points += update.points
                waiting.replies |= update.replies
                del waiting.samples[:-_MOST_SAMPLE_BLOCKS], waiting.events[:-_MOST_EVENTS]
            else:
                self._update = update
            self._ready.notify_all()

    def close(self) -> None:
        with self._ready:
            self.closed = True
            self._ready.notify_all()

    def get(self, timeout: float | None) -> Update | None:
        """The update, or None when the time is up, or when the box is closed and empty."""
        with self._ready:
            self._ready.wait_for(lambda: self._update or self.closed, timeout)
            update, self._update = self._update, None
            return update
