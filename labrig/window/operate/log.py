"""Alarms, everything that has happened, the operator's notes and the run's details."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

from PySide6.QtWidgets import QLineEdit

from labrig.control import commands as c
from labrig.control.commands import RECIPE, Note
from labrig.control.status import Snapshot, Update
from labrig.data.recording.events import CommandAccepted
from labrig.data.recording.model import Event
from labrig.engine.dispatch import MAX_TEXT
from labrig.physics.units.durations import format_clock
from labrig.window.labels import label, set_tone, title_of
from labrig.window.live import LiveRig
from labrig.window.operate.header import by_urgency
from labrig.window.operate.panel import Panel
from labrig.window.table import Row, Table
from labrig.window.theme import theme
from labrig.window.widgets import GAP, Card, Choice, boxed, button, column, grid, row

DETAILS = {
    "operator": ("Operator", ""),
    "specimen": ("Specimen", ""),
    "room_temperature": ("Room temperature", "21 °C"),
    "room_pressure": ("Room pressure", "101.3 kPa"),
    "room_humidity": ("Room humidity", "45 %"),
}
#: The recording has every event. This many are listed.
_MOST_ROWS = 2000
_TONES = {"trip": "alarm", "alarm": "warning", "warning": "warning", "refused": "warning"}
_FILTERS = {
    "main": "All but recipes' steps",
    "all": "Everything",
    "trip alarm warning cleared refused": "Alarms and warnings",
    "command refused": "Commands",
    "note mark": "Notes and marks",
    "result zero": "Results",
}


class LogPage(Panel):
    """The page of alarms, events and notes."""

    def __init__(self, live: LiveRig, details: Mapping[str, str]) -> None:
        super().__init__(live)
        self.alarms = Table({"Since": 80, "Kind": 110, "State": 190, "Alarm": 0})
        self.alarms.setSelectionMode(Table.SelectionMode.SingleSelection)
        self.alarms.setFixedHeight(104)
        self.acknowledge = button("Acknowledge", self._acknowledge, tip="The chosen one, or all")
        self.events = Table({"Time": 80, "Kind": 110, "Event": 0})
        self.filter = Choice(_FILTERS)
        self.filter.setMinimumWidth(200)
        self.note = QLineEdit(placeholderText="A note for the recording", maxLength=MAX_TEXT)
        self.add_note = button("Add note", lambda: self._send_note("note"))
        mark = button("Add mark", lambda: self._send_note("mark"), tip="Names the phase from now")
        self.details = Details(live, details)
        self._writing = boxed(row((self.note, 1), self.add_note, mark))
        self._listed: list[str] = []
        self._unlisted: list[Event] | None = None
        self.note.returnPressed.connect(self.add_note.click)
        self.filter.currentIndexChanged.connect(self._list_again)
        theme().changed.connect(self._list_again)
        alarms = Card("", row(label("Alarms", "heading"), None, self.acknowledge), self.alarms)
        events = Card(
            "",
            row(label("Events", "heading"), None, self.filter),
            (self.events, 1),
            self._writing,
        )
        self.setLayout(row((column(alarms, (events, 1)), 1), column(self.details, None), gap=GAP))

    def take_update(self, update: Update) -> None:
        if self._unlisted is not None:
            self._unlisted += update.events
            if len(self._unlisted) > _MOST_ROWS:
                self._unlisted = None

    def refresh(self, snapshot: Snapshot) -> None:
        alarms = by_urgency(snapshot.alarms)
        rows = []
        for alarm in alarms:
            state = "active" if alarm.active else "cleared"
            state += ", acknowledged" if alarm.acknowledged else ", not acknowledged"
            kind, tone = ("First cause", "alarm") if alarm.is_trip else ("Alarm", "warning")
            rows.append(Row((format_clock(alarm.since), kind, state, alarm.text), tone))
        self.alarms.show_rows(rows)
        self._listed = [alarm.name for alarm in alarms]
        self.acknowledge.setEnabled(any(not alarm.acknowledged for alarm in alarms))
        for widget in (self.details, self._writing):
            widget.setEnabled(self.live.running and not self.live.replaying)
        self._list_events()

    def _list_again(self) -> None:
        self._unlisted = None
        self.redraw()

    def _list_events(self) -> None:
        if self._unlisted is None:
            self.events.show_rows([])
            self._unlisted = list(self.live.events)
        new = list(filter(self._is_wanted, self._unlisted))[-_MOST_ROWS:]
        self._unlisted = []
        self.events.append([_event_row(event) for event in new], _MOST_ROWS)

    def _is_wanted(self, event: Event) -> bool:
        if self.filter.key != "main":
            return self.filter.key == "all" or event.kind in self.filter.key.split()
        if isinstance(accepted := event.detail, CommandAccepted):
            return accepted.source != RECIPE and accepted.command != Note.stored_as
        return event.kind != "step"

    def _acknowledge(self) -> None:
        chosen = self.alarms.selected
        self.live.send(c.Acknowledge(self._listed[chosen[0]] if chosen else None))
        self.alarms.clearSelection()

    def _send_note(self, kind: Literal["note", "mark"]) -> None:
        def recorded() -> None:
            if self.note.text().strip() == text:
                self.note.clear()

        if text := self.note.text().strip():
            self.live.send(c.Note(text, kind), on_accepted=recorded)


def _event_row(event: Event) -> Row:
    cells = (format_clock(event.time), event.kind.capitalize(), event.text)
    return Row(cells, _TONES.get(event.kind, ""))


class Details(Card):
    """The form of the run's details. Each is recorded as its field is left."""

    def __init__(self, live: LiveRig, given: Mapping[str, str]) -> None:
        super().__init__("Details of the run")
        self._live = live
        self._recorded = {**live.rig.spec.details, **given}
        self.fields: dict[str, QLineEdit] = {}
        rows = []
        for name in {**DETAILS, **self._recorded}:
            title, example = DETAILS.get(name, (title_of(name), ""))
            field = self.fields[name] = QLineEdit(self._recorded.get(name, ""), maxLength=MAX_TEXT)
            field.setPlaceholderText(example and f"such as {example}")
            field.setCursorPosition(0)
            field.textEdited.connect(self._mark_edits)
            field.editingFinished.connect(self.record)
            rows.append([label(title, "muted"), field])
        self.body.addLayout(grid(rows))
        self.setFixedWidth(330)

    def record(self) -> None:
        def recorded() -> None:
            self._recorded |= edits
            self._mark_edits()

        if edits := self._edits():
            self._live.send(c.SetDetails(edits), on_accepted=recorded)

    def _edits(self) -> dict[str, str]:
        typed = {name: field.text() for name, field in self.fields.items()}
        return {name: text for name, text in typed.items() if text != self._recorded.get(name, "")}

    def _mark_edits(self) -> None:
        for name, field in self.fields.items():
            set_tone(field, "edited" if name in self._edits() else "")
