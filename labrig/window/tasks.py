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

Result = TypeVar("Result")
Report = Callable[[float, str], None]
_POLL_MS = 20


class Cancelled(Exception):
    """Raised in the work, out of its `report`."""


class Task(QObject):
    """The thread touches no Qt object. The signals come in the window's thread, or, once the
    task is cancelled or its parent deleted, not at all."""

    progress = Signal(float, str)
    done = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject, work: Callable[[Report], Any]) -> None:
        super().__init__(parent)
        self.running = True
        self._job = _Job(work)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        self._job.start()

    def cancel(self) -> None:
        """The work stops at its next report. Harmless when it has already ended."""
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
        elif job.reported:
            self.progress.emit(*job.reported)


class _Job(threading.Thread):
    def __init__(self, work: Callable[[Report], Any]) -> None:
        super().__init__(name="window task", daemon=True)
        self._work = work
        self.reported: tuple[float, str] | None = None
        self.result: Any = None
        self.problem: str | None = None
        self.cancelled = False
        self.ended = False

    def run(self) -> None:
        try:
            self.result = self._work(self._report)
        except (LabrigError, OSError, Cancelled) as error:
            self.problem = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("A task of the window failed")
            self.problem = f"labrig itself failed: {type(error).__name__}: {error}"
        self.ended = True

    def _report(self, fraction: float, text: str = "") -> None:
        if self.cancelled:
            raise Cancelled
        self.reported = fraction, text


def end_tasks(timeout: float) -> None:
    """Before Python exits, so that work can stop its worker processes and remove partial files."""
    jobs = [thread for thread in threading.enumerate() if isinstance(thread, _Job)]
    deadline = time.monotonic() + timeout
    for job in jobs:
        job.cancelled = True
    for job in jobs:
        job.join(max(0.0, deadline - time.monotonic()))


def in_background(
    parent: QObject,
    work: Callable[[Report], Result],
    on_done: Callable[[Result], object],
    on_failed: Callable[[str], object],
    on_progress: Callable[[float, str], object] | None = None,
) -> Task:
    """Run `work(report)`, which may call `report(fraction, text)` and must touch no widget."""
    task = Task(parent, work)
    task.done.connect(on_done)
    task.failed.connect(on_failed)
    if on_progress:
        task.progress.connect(on_progress)
    return task
