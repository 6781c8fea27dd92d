"""Background work with a progress bar."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from labrig.files import Progress
from labrig.window.analysis.read_options import without_flags
from labrig.window.labels import ElidedLabel
from labrig.window.notice import Notice
from labrig.window.tasks import Task, in_background
from labrig.window.widgets import button

_STEPS = 1000


class JobBar(QWidget):
    """A progress bar with a Cancel button, which runs one job at a time.

    `changed` comes when a job starts and when it ends in any way.
    """

    changed = Signal()
    cancelled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._task: Task | None = None
        self._doing = ""
        self.text = ElidedLabel(role="muted")
        self.bar = QProgressBar(maximum=_STEPS, textVisible=False)
        self.bar.setFixedSize(90, 8)
        self.cancel = button("Cancel", self._on_cancel)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.text, self.bar, self.cancel):
            layout.addWidget(widget)
        self._show("")

    @property
    def busy(self) -> bool:
        return self._task is not None

    def start(
        self,
        text: str,
        work: Callable[[Progress], Any],
        on_done: Callable[[Any], object],
        on_failed: Callable[[str], object],
    ) -> None:
        def ending(then: Callable[[Any], object]) -> Callable[[Any], None]:
            def end(outcome: Any) -> None:
                self._task = None
                self._show("")
                then(outcome)

            return end

        self.stop()
        self._task = in_background(self, work, ending(on_done), ending(on_failed), self._advance)
        self.bar.setMaximum(0)
        self._doing = f"{text}…"
        self._show(self._doing)

    def write(
        self,
        out: Path,
        work: Callable[[Progress], object],
        notice: Notice,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """Start a job that writes a file. If it fails, `notice` says why."""

        def on_done(_: object) -> None:
            self.say(f"Wrote {out}")
            then()

        def on_failed(problem: str) -> None:
            notice.say(f"Not written: {without_flags(problem)}", "alarm")

        notice.say("")
        self.start(f"Writing {out.name}", work, on_done, on_failed)

    def stop(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = None
            self._show("")

    def say(self, text: str) -> None:
        self.text.setText(text)

    def _advance(self, fraction: float) -> None:
        self.bar.setMaximum(_STEPS)
        self.bar.setValue(round(_STEPS * fraction))
        self.say(f"{fraction:.0%} · {self._doing}")

    def _on_cancel(self) -> None:
        self.stop()
        self.say("Cancelled.")
        self.cancelled.emit()

    def _show(self, text: str) -> None:
        self.say(text)
        self.bar.setVisible(self.busy)
        self.cancel.setVisible(self.busy)
        self.changed.emit()
