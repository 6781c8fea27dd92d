"""Runs Python's garbage collector in the window's thread, and nowhere else."""

from __future__ import annotations

import gc

from PySide6.QtCore import QObject, QTimer

_EVERY_MS = 200
#: After so many collections of the youngest objects come the older ones, and then all.
_OLDER_EVERY, _ALL_EVERY = 10, 300


class Collector(QObject):
    """A timer that runs Python's garbage collector, which it otherwise switches off.

    Left alone the collector runs in whichever thread allocates, such as a background task's. It
    would then destroy discarded curves and timers there, which Qt does not allow. The timer also
    lets Python run signal handlers, which it can only while Qt calls into it.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._count = 0
        gc.disable()
        timer = QTimer(self, interval=_EVERY_MS)
        timer.timeout.connect(self.collect)
        timer.start()

    def collect(self) -> None:
        self._count += 1
        if self._count % _ALL_EVERY == 0:
            gc.collect(2)
        elif self._count % _OLDER_EVERY == 0:
            gc.collect(1)
        else:
            gc.collect(0)
