"""Background work with a progress bar, and file dialogs that block nothing."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFileDialog, QHBoxLayout, QProgressBar, QPushButton, QWidget

from labrig.files import Progress
from labrig.window.labels import ElidedLabel
from labrig.window.plots.stored import counting
from labrig.window.settings import recall, remember
from labrig.window.tasks import Task, in_background
from labrig.window.widgets import file_dialog

_STEPS = 1000


class JobBar(QWidget):
    """One job at a time. `changed` comes when one starts and when it ends in any way."""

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
        self._task = in_background(
            self, lambda r: work(counting(r)), ending(on_done), ending(on_failed), self._advance
        )
        self.bar.setMaximum(0)
        self._doing = f"{text}…"
        self._show(self._doing)

    def stop(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = None
            self._show("")

    def say(self, text: str) -> None:
        self.text.setText(text)

    def _advance(self, fraction: float, _: str) -> None:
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


def button(text: str, on_click: Callable[[], object], role: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda _checked=False: on_click())
    return widget


def without_flags(problem: str) -> str:
    """A message that was worded for the command line, worded for a form."""
    problem = re.sub(r"^labrig [\w -]+?(: | has \d+ faults:\n)", "", problem)
    problem = re.sub(r" Give --set \w+=\S*<[^>]*>\S*| Name it with --set \w+=COLUMN\.", "", problem)
    problem = problem.replace("--set ", "").replace("--sweep ", "Sweep of ")
    return "\n".join(line.strip() for line in problem.replace("FILE:", "File:").splitlines())


def choose_files(
    parent: QWidget, title: str, on_chosen: Callable[[list[Path]], object], *, many: bool = False
) -> None:
    dialog = _dialog(parent, title)
    modes = QFileDialog.FileMode
    dialog.setFileMode(modes.ExistingFiles if many else modes.ExistingFile)
    dialog.setNameFilters(["Any file (*)", "Recordings (*.h5 *.journal)"])
    dialog.filesSelected.connect(lambda names: on_chosen([Path(name) for name in names]))
    dialog.show()


def choose_new_file(
    parent: QWidget,
    title: str,
    stem: str,
    formats: Mapping[str, str],
    on_chosen: Callable[[Path, bool], object],
) -> None:
    """`formats` names each ending. `on_chosen` is told whether the user agreed to overwrite."""
    endings = {f"{name} (*.{ending})": ending for ending, name in formats.items()}
    dialog = _dialog(parent, title)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(endings))
    dialog.setDefaultSuffix(next(iter(formats)))
    dialog.selectFile(f"{stem}.{dialog.defaultSuffix()}")
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(endings[chosen]))
    dialog.fileSelected.connect(lambda name: on_chosen(Path(name), Path(name).exists()))
    dialog.show()


def _dialog(parent: QWidget, title: str) -> QFileDialog:
    dialog = file_dialog(parent, title, recall("data folder", ""))
    dialog.filesSelected.connect(lambda names: remember("data folder", str(Path(names[0]).parent)))
    return dialog
