"""A recipe's question to the operator, under whichever page is open."""

from __future__ import annotations

from PySide6.QtWidgets import QApplication, QLineEdit

from labrig.control import commands as c
from labrig.control.status import Prompt, Update
from labrig.errors import InputError
from labrig.window.labels import label, set_tone
from labrig.window.live import LiveRig
from labrig.window.operate.burner import setpoint
from labrig.window.operate.entry import Entry
from labrig.window.operate.panel import abort_recipe
from labrig.window.widgets import Card, add, boxed, button, grid, row, swap

_ENTRIES_IN_A_ROW = 3


class PromptBar(Card):
    """A recipe's question, with entries for the readings that it asks for."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__()
        self._live = live
        self._prompt: Prompt | None = None
        self.entries: dict[str, Entry] = {}
        self.text = label(role="strong", wrap=True)
        self.problem = label(wrap=True)
        self.confirm = button("Confirm", self._answer, "primary")
        self.abort = button("Abort the recipe", lambda: abort_recipe(live))
        self.read_for_me = button("Read the simulated rig", lambda: self._send({}))
        self._fields = boxed(grid([]))
        add(
            self.body,
            row((self.text, 1), self.abort, self.read_for_me, self.confirm),
            self._fields,
            self.problem,
        )
        set_tone(self, "asking")
        set_tone(self.problem, "warning")
        self.hide()
        live.updated.connect(self._on_update)
        live.ended.connect(self.hide)

    def _on_update(self, update: Update) -> None:
        recipe = update.snapshot.recipe
        prompt = recipe.prompt if recipe and not self._live.replaying else None
        # The next point may ask the very same question, and must not get the last one's answer.
        asked_again = any(event.kind == "prompt" for event in update.events)
        if prompt and (asked_again or prompt != self._prompt):
            self._ask(prompt)
        self._prompt = prompt
        self.setVisible(prompt is not None)

    def _ask(self, prompt: Prompt) -> None:
        rig = self._live.rig
        self.entries = {n: Entry(setpoint(rig, n), rig.standard) for n in prompt.channels}
        cells = [cell for n, e in self.entries.items() for cell in (label(rig.signal(n).label), e)]
        width = 2 * _ENTRIES_IN_A_ROW
        fields = boxed(grid((cells[n : n + width] for n in range(0, len(cells), width)), width))
        self._fields = swap(self._fields, fields)
        fields.setVisible(bool(cells))
        self.read_for_me.setVisible(bool(cells) and self._live.simulated)
        self.text.setText(prompt.text)
        self._show_problem("")
        self.show()
        for entry in self.entries.values():
            entry.confirmed.connect(self.confirm.click)
        # Never away from a field in which the operator is typing.
        typing = QApplication.focusWidget()
        if self.entries and not (isinstance(typing, QLineEdit) and typing.isModified()):
            next(iter(self.entries.values())).field.setFocus()
        QApplication.alert(self.window())

    def _answer(self) -> None:
        try:
            values = {name: entry.value() for name, entry in self.entries.items()}
        except InputError as error:
            self._show_problem(str(error))
        else:
            self._send(values)

    def _send(self, values: dict[str, float]) -> None:
        # Until the next question, so that a double click does not answer twice.
        self.setEnabled(False)
        self._live.send(c.Answer(values), self._show_problem)

    def _show_problem(self, problem: str) -> None:
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self.setEnabled(True)
