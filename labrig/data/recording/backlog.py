"""The bounded queue between the control thread and the disk, and the thread that empties it."""

from __future__ import annotations

import contextlib
import math
import sqlite3
import threading
import time
from typing import Literal

from labrig.data.recording import places
from labrig.data.recording.journal import Entry, Journal
from labrig.data.recording.model import Event, Samples
from labrig.data.recording.stored import to_json
from labrig.errors import LabrigError

COMMIT_PERIOD = 0.04
SYNC_PERIOD = 1.0
STALL_SECONDS = 5.0
#: How long a write error is still reported once writing works again, so that none goes unseen.
ERROR_HOLD_SECONDS = 5.0
CLOSE_SECONDS = 60.0
MAX_BYTES = 48_000_000
#: So much is worth writing at once. In simulated time, twice as much makes the sender wait.
BATCH_BYTES = 4_000_000
#: Set aside on the disk and given up when it fills, so that the shutdown is recorded too.
RESERVE_BYTES = 2_000_000
#: What a queued item takes in memory beyond its data.
_ITEM_BYTES = 600

_FULL = "The disk is full, so the run cannot be recorded. Free some space."
_STALLED = "The disk has stalled, so the run is not being recorded. Check the drive."


class Backlog:
    """Holds what is not yet committed. While the disk refuses it, it is kept and tried again."""

    def __init__(self, journal: Journal, *, real_time: bool) -> None:
        self._journal = journal
        self._real_time = real_time
        self._reserve = places.beside(journal.path, "-reserve")
        self._changed = threading.Condition()
        self._waiting: list[Samples | Entry] = []
        self._waiting_bytes = 0
        self._held_bytes = 0
        self._lost: dict[int, Samples] = {}
        self._writing_since: float | None = None
        self._injected: set[str] = set()
        self._error: str | None = None
        self._error_time = -math.inf
        self._sync_time = -math.inf
        self._closing = False
        if real_time:
            with contextlib.suppress(OSError):
                self._reserve.write_bytes(bytes(RESERVE_BYTES))
        self._thread = threading.Thread(target=self._work, name="labrig journal", daemon=True)
        self._thread.start()

    @property
    def failure(self) -> str | None:
        """Why data is not reaching the disk, or None while it is."""
        if "disk-full" in self._injected:
            return _FULL
        if self._error:
            return self._error
        if not self._real_time:
            return _STALLED if self._injected else None
        since = self._writing_since
        overdue = since is not None and time.monotonic() - since > STALL_SECONDS
        return _STALLED if overdue or self._held_bytes > MAX_BYTES else None

    def inject(self, kind: str, active: bool) -> None:
        """Start or end a pretended disk fault, during which nothing is written."""
        with self._changed:
            (self._injected.add if active else self._injected.discard)(kind)
            self._changed.notify_all()

    def put(self, item: Samples | Entry) -> None:
        """Queue an item for the journal.

        In real time this never waits: once the queue is full, samples are dropped and the gap is
        marked. In simulated time it waits for the disk to catch up.
        """
        with self._changed:
            while (
                not self._real_time
                and self._held_bytes > 2 * BATCH_BYTES
                and not (self._error or self._injected or self._closing)
            ):
                self._changed.wait(COMMIT_PERIOD)
            if isinstance(item, Entry):
                # Events and points outrank samples: they say why the run ended.
                if self._held_bytes < 1.5 * MAX_BYTES:
                    self._queue(item, len(item.text))
            elif self._held_bytes > MAX_BYTES:
                self._lose(item)
            else:
                self._mark_losses()
                self._queue(item, sum(array.nbytes for array in item[1:] if array is not None))

    def _queue(self, item: Samples | Entry, size: int) -> None:
        self._waiting.append(item)
        self._waiting_bytes += size + _ITEM_BYTES
        self._held_bytes += size + _ITEM_BYTES
        if self._waiting_bytes > BATCH_BYTES:
            self._changed.notify_all()

    def _lose(self, samples: Samples) -> None:
        """Drop these samples, noting when their stream's gap began."""
        if samples.stream not in self._lost:
            since = float(samples.time[0])
            width = samples.values.shape[1]
            self._lost[samples.stream] = Samples.gap(samples.stream, since, width)

    def _mark_losses(self) -> None:
        """Queue a gap row for each stream that lost samples, and one warning."""
        if self._lost:
            since = min(float(gap.time[0]) for gap in self._lost.values())
            text = "Samples were lost from here on, while the disk took no data."
            for gap in self._lost.values():
                self._queue(gap, 0)
            self._queue(Entry("event", to_json(Event(since, "warning", text))), 0)
            self._lost = {}

    def _work(self) -> None:
        """The writing thread: commit what has gathered, every `COMMIT_PERIOD`, until closing."""
        batch: list[Samples | Entry] = []
        size = 0
        closing = False
        due = 0.0
        while not closing:
            with self._changed:
                self._changed.wait_for(self._urgent, max(0.0, due - time.monotonic()))
                due = time.monotonic() + COMMIT_PERIOD
                closing = self._closing
                batch += self._waiting
                size += self._waiting_bytes
                self._waiting = []
                self._waiting_bytes = 0
                if batch and self._writing_since is None:
                    self._writing_since = time.monotonic()
                if not batch or self._injected:
                    continue
            # The first failure frees the reserve, so the last batch deserves a second try.
            if self._write(batch, closing) or (closing and self._write(batch, closing)):
                with self._changed:
                    self._held_bytes -= size
                    batch = []
                    size = 0
                    self._writing_since = None
                    self._changed.notify_all()
        self._journal.close()
        places.remove(self._reserve)

    def _urgent(self) -> bool:
        return self._closing or self._waiting_bytes > BATCH_BYTES

    def _write(self, batch: list[Samples | Entry], last: bool) -> bool:
        """Try to commit a batch, with a sync if one is due. Returns whether it was committed."""
        now = time.monotonic()
        if self._writing_failed_lately(now) and not last:
            return False
        sync: Literal["OFF", "NORMAL", "FULL"] = "NORMAL" if self._real_time else "OFF"
        if self._real_time and (last or now - self._sync_time >= SYNC_PERIOD):
            sync = "FULL"
            self._sync_time = now
        try:
            self._journal.append(batch, sync)
            if self._error and now - self._error_time > ERROR_HOLD_SECONDS and self._has_room():
                self._error = None
        except Exception as error:  # whatever it is, the engine must hear of it and shut down
            other = f"The recording cannot be written ({error}). Check the disk and its space."
            places.remove(self._reserve)
            is_full = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
            self._error = _FULL if is_full else other
            self._error_time = time.monotonic()
            return False
        return True

    def _writing_failed_lately(self, now: float) -> bool:
        """Whether a long backlog failed to be written within the last `SYNC_PERIOD`.

        Trying a long backlog again at every turn would take the processor from the engine.
        """
        return self._held_bytes > BATCH_BYTES and now - self._error_time < SYNC_PERIOD

    def _has_room(self) -> bool:
        with contextlib.suppress(OSError):
            return places.free_bytes(self._journal.path.parent) > places.SPARE_BYTES
        return False

    def finish(self) -> str | None:
        """Write what is left and close the journal. Returns why, if some could not be written."""
        with self._changed:
            self._mark_losses()
            self._injected.clear()
            self._closing = True
            self._changed.notify_all()
        self._thread.join(CLOSE_SECONDS)
        if self._thread.is_alive():
            raise LabrigError(f"{_STALLED} The data so far is in {self._journal.path}.")
        return (self._error or _STALLED) if self._held_bytes else None
