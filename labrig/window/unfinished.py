"""The runs in the recordings' folder that a crash, trip or abort cut short."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton

from labrig.errors import LabrigError
from labrig.window.dialogs import tell
from labrig.window.labels import label, set_tone
from labrig.window.tasks import Task, in_background
from labrig.window.widgets import Card, boxed, button, column, row, swap

_MOST_LISTED = 4


class Unfinished(NamedTuple):
    """A run that was cut short, and what can still be done with it."""

    path: Path
    summary: str
    can_resume: bool
    is_sealed: bool


def find_unfinished(folder: Path) -> list[Unfinished]:
    """Every run that was never sealed, and the newest of the others if its recipe can go on."""
    from labrig.data.recording.recovery import unfinished_in
    from labrig.runs.resume import plan_resume

    unsealed = unfinished_in(folder)[::-1][:_MOST_LISTED]
    newest = sorted(folder.glob("*.h5"), key=lambda path: path.stat().st_mtime)[-1:]
    found = []
    for path in dict.fromkeys([*unsealed, *newest]):
        try:
            found.append(Unfinished(path, plan_resume(path).summary, True, path not in unsealed))
        except LabrigError:
            if path in unsealed:
                text = "It broke off with no recipe to go on with. Its data is safe."
                found.append(Unfinished(path, text, False, False))
    return found


class UnfinishedRuns(Card):
    """A card that lists unfinished runs, with buttons to open, resume or seal each."""

    resume_wanted = Signal(str)
    open_wanted = Signal(str)
    found = Signal(object)

    def __init__(self) -> None:
        self._rows = boxed(column())
        super().__init__("Unfinished runs", self._rows)
        self.buttons: dict[tuple[str, str], QPushButton] = {}
        self._task: Task | None = None
        set_tone(self, "warning")
        self.hide()

    def look_in(self, folder: Path) -> None:
        if self._task:
            self._task.cancel()
        self._task = in_background(
            self, lambda _: find_unfinished(folder), self._list, lambda _: self._list([])
        )

    def _list(self, runs: list[Unfinished]) -> None:
        self.buttons = {}
        lines = []
        for run in runs:
            actions = {"Open": functools.partial(self.open_wanted.emit, str(run.path))}
            if not run.is_sealed:
                actions["Seal"] = functools.partial(self._seal, run.path)
            if run.can_resume:
                actions["Resume…"] = functools.partial(self.resume_wanted.emit, str(run.path))
            made = {(run.path.name, title): button(title, act) for title, act in actions.items()}
            self.buttons |= made
            words = column(label(run.path.name, "strong"), label(run.summary, wrap=True), gap=1)
            lines.append(row((words, 1), *made.values()))
        rows = boxed(column(*lines))
        self._rows = swap(self._rows, rows)
        self.setVisible(bool(runs))
        self.found.emit(runs)

    def _seal(self, path: Path) -> None:
        from labrig.data.recording.recovery import recover

        in_background(
            self,
            lambda _: recover(path),
            lambda _: self.look_in(path.parent),
            lambda why: tell(self, "The run was not sealed", why),
        )
