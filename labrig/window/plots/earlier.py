"""What a run had recorded before the window joined it, as when it is resumed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from labrig.control.status import Update
from labrig.data.recording import Recording, load
from labrig.files import Progress
from labrig.window.live import LiveRig
from labrig.window.tasks import in_background

#: First samples that are later than this have others before them.
_LATE = 2.0


class EarlierData(QObject):
    """A reader of what the run recorded before its first update.

    If the first samples come late, `read` runs in the background and `found` has its result.
    """

    found = Signal(object)
    failed = Signal(str)

    def __init__(
        self, parent: QObject, live: LiveRig, read: Callable[[Recording, Progress], Any]
    ) -> None:
        super().__init__(parent)
        self._live = live
        self._read = read
        live.updated.connect(self._on_update)

    def _on_update(self, update: Update) -> None:
        firsts = [samples.time[0] for samples in update.samples if len(samples.time)]
        if not firsts:
            return
        self._live.updated.disconnect(self._on_update)
        path = self._live.path
        read = self._read
        if path and min(firsts) > _LATE:
            in_background(
                self, lambda progress: read(load(path), progress), self.found.emit, self.failed.emit
            )
