"""Long work in a thread, so that the window goes on drawing and the engine goes on hearing it."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from labrig.errors import LabrigError
from labrig.files import Progress

Result = TypeVar("Result")
_POLL_MS = 20


class Cancelled(Exception):
    """Raised in the work, out of its `progress`."""


class Task(QObject):
    """Work that runs in a thread of its own, and signals how it goes.

    The thread touches no Qt object. The signals come in the window's thread, or, once the task is
    cancelled or its parent deleted, not at all.
    """

    progress = Signal(float)
    done = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject, work: Callable[[Progress], Any]) -> None:
        super().__init__(parent)
        self.running = True
        self._job = _Job(work)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        self._job.start()

    def cancel(self) -> None:
        """Stop the work when it next reports progress. Harmless when it has already ended."""
        self._job.cancelled = True
        if self.running:
            self.running = False
            with contextlib.suppress(RuntimeError):  # its parent may have deleted it
                self._timer.stop()
                self.deleteLater()

    def _poll(self) -> None:
        job = self._job
        if job.ended:
            self.cancel()
            if job.problem is None:
                self.done.emit(job.result)
            else:
                self.failed.emit(job.problem)
        elif job.fraction is not None:
            self.progress.emit(job.fraction)


class _Job(threading.Thread):
    def __init__(self, work: Callable[[Progress], Any]) -> None:
        super().__init__(name="window task", daemon=True)
        self._work = work
        self.fraction: float | None = None
        self.result: Any = None
        self.problem: str | None = None
        self.cancelled = False
        self.ended = False

    def run(self) -> None:
        try:
            self.result = self._work(self._progress)
        except (LabrigError, OSError, Cancelled) as error:
            self.problem = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("A task of the window failed")
            self.problem = f"labrig itself failed: {type(error).__name__}: {error}"
        self.ended = True

    def _progress(self, done: int, total: int) -> None:
        if self.cancelled:
            raise Cancelled
        self.fraction = done / max(total, 1)


def end_tasks(timeout: float) -> None:
    """Cancel every task and wait for them, before Python exits.

    The work can then stop its worker processes and remove partial files.
    """
    jobs = [thread for thread in threading.enumerate() if isinstance(thread, _Job)]
    deadline = time.monotonic() + timeout
    for job in jobs:
        job.cancelled = True
    for job in jobs:
        job.join(max(0.0, deadline - time.monotonic()))


def in_background(
    parent: QObject,
    work: Callable[[Progress], Result],
    on_done: Callable[[Result], object],
    on_failed: Callable[[str], object],
    on_progress: Callable[[float], object] | None = None,
) -> Task:
    """Run `work(progress)` in a thread, where it must touch no widget.

    The callbacks come in the window's thread, `on_progress` with the fraction that is done.
    """
    task = Task(parent, work)
    task.done.connect(on_done)
    task.failed.connect(on_failed)
    if on_progress:
        task.progress.connect(on_progress)
    return task
