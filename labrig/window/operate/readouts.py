"""Live values: a few large ones, and the rest in columns. A right click chooses the unit."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QMenu, QSizePolicy, QWidget

from labrig.control.status import Snapshot
from labrig.physics.units import pretty_unit
from labrig.rig import Rig
from labrig.window.labels import ElidedLabel, label, set_tone
from labrig.window.operate.panel import is_switch, reading
from labrig.window.units import display_units
from labrig.window.widgets import Card, row

_COLUMN_WIDTH = 260


def show_unit_menu(parent: QWidget, rig: Rig, name: str, place: QPoint) -> QMenu | None:
    signal = rig.signal(name)
    units = display_units()
    if is_switch(signal):
        return None
    menu = QMenu(parent)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    for shown in units.choices(signal, rig.standard):
        action = menu.addAction(
            pretty_unit(shown) or "plain number", functools.partial(units.choose, signal, shown)
        )
        action.setCheckable(True)
        action.setChecked(shown == units.unit(signal, rig.standard))
    menu.popup(place)
    return menu


class LargeReadout(Card):
    """A card with one signal's value in large figures."""

    def __init__(self, rig: Rig, name: str, *, crowded: bool = False) -> None:
        self.number = label(role="smaller readout" if crowded else "readout")
        self.title = ElidedLabel(role="heading")
        self.unit = label(role="muted")
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.number.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.unit.setMinimumWidth(24 if crowded else 56)
        super().__init__("", self.title, row((self.number, 1), self.unit, gap=6))
        self.body.setSpacing(0)
        self._rig = rig
        self._name = name

    def refresh(self, snapshot: Snapshot) -> None:
        now = reading(self._rig, snapshot, self._name)
        title = self._rig.signal(self._name).label
        self.title.setText(f"{now.why_none}: {title}" if now.problem else title)
        self.number.setText(now.number)
        self.unit.setText(now.unit)
        set_tone(self.number, now.tone)
        set_tone(self.title, "warning" if now.problem else "")

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        show_unit_menu(self, self._rig, self._name, event.globalPos())


class _SmallReadout(QWidget):
    def __init__(self, rig: Rig, name: str) -> None:
        super().__init__()
        self._rig = rig
        self._name = name
        self._number = label(role="strong")
        self._unit = ElidedLabel(role="muted")
        self._unit.setFixedWidth(44)
        title = ElidedLabel(rig.signal(name).label, "muted")
        self.setLayout(row((title, 1), self._number, self._unit, gap=5))

    def refresh(self, snapshot: Snapshot) -> None:
        now = reading(self._rig, snapshot, self._name)
        self._number.setText(now.why_none or now.number)
        self._unit.setText("" if now.why_none else now.unit)
        self._unit.setFixedWidth(max(44, self._unit.fontMetrics().horizontalAdvance(now.unit) + 2))
        self._unit.setVisible(not now.why_none)
        set_tone(self._number, now.tone)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        show_unit_menu(self, self._rig, self._name, event.globalPos())


class ReadoutColumns(QWidget):
    """Small readouts, in as many columns as its width holds."""

    def __init__(self, rig: Rig, names: Sequence[str]) -> None:
        super().__init__()
        self._cells = [_SmallReadout(rig, name) for name in names]
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(14)
        self._grid.setVerticalSpacing(4)
        self._columns = 0
        self.setMinimumWidth(_COLUMN_WIDTH)
        self._arrange(3)

    def refresh(self, snapshot: Snapshot) -> None:
        for cell in self._cells:
            cell.refresh(snapshot)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange(max(1, self.width() // _COLUMN_WIDTH))

    def _arrange(self, columns: int) -> None:
        if columns == self._columns:
            return
        for index in range(max(columns, self._columns)):
            self._grid.setColumnStretch(index, int(index < columns))
        self._columns = columns
        rows = -(-len(self._cells) // columns)
        for index, cell in enumerate(self._cells):
            self._grid.addWidget(cell, index % rows, index // rows)
