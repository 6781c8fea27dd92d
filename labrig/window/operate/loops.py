"""A faceplate for each loop: measurement, setpoint, output, manual or automatic, and gains."""

from __future__ import annotations

import dataclasses
import functools
import math

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from labrig.control import commands as c
from labrig.control.pid import Gains
from labrig.control.status import LoopStatus, Snapshot
from labrig.errors import InputError
from labrig.physics.units import pretty_unit
from labrig.rig.model import Loop
from labrig.window.labels import ElidedLabel, label
from labrig.window.live import LiveRig
from labrig.window.operate.entry import Entry
from labrig.window.operate.panel import Panel, PlainQuantity
from labrig.window.operate.step_test import StepTest
from labrig.window.theme import theme
from labrig.window.units import Quantity, display_units
from labrig.window.widgets import GAP, Card, add, button, column, grid, row, scrolled

_UNKNOWN = LoopStatus(False, math.nan, math.nan, math.nan, Gains(math.nan, math.nan, math.nan))
_FACEPLATES_IN_A_ROW = 3


class Gauge(QWidget):
    """A bar over a range, with a mark at the setpoint."""

    def __init__(self, span: tuple[float, float]) -> None:
        super().__init__()
        self._span = span
        self._value = math.nan
        self._mark = math.nan
        self.setFixedHeight(14)

    def show_value(self, value: float, mark: float = math.nan) -> None:
        self._value = value
        self._mark = mark
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme().colours
        low, high = self._span
        value, mark = (
            (self.width() - 3) * min(max((number - low) / (high - low or 1), 0), 1)
            for number in (self._value, self._mark)
        )
        with QPainter(self) as painter:
            painter.fillRect(QRectF(0, 4, self.width(), 6), QColor(colours.line))
            if not math.isnan(value):
                painter.fillRect(QRectF(0, 4, value + 1, 6), QColor(colours.muted))
            if not math.isnan(mark):
                painter.fillRect(QRectF(mark, 0, 3, 14), QColor(colours.text))


class Faceplate(Panel):
    """One loop's readings and controls."""

    def __init__(self, live: LiveRig, loop: Loop) -> None:
        super().__init__(live)
        rig = self.rig
        self._loop = loop
        self._measured: Quantity = rig.channels[loop.measure]
        driven: Quantity = PlainQuantity("trim", "1", "%")
        span = loop.setpoint_range
        if loop.output:
            driven = rig.outputs[loop.output]
        else:
            self._measured = PlainQuantity(loop.name, "1", "%")
            span = 1 + loop.output_range[0], 1 + loop.output_range[1]
        self.value = label(role="readout")
        self._gauges = Gauge(span), Gauge(loop.output_range)
        self.setpoint = Entry(self._measured, rig.standard)
        self.output = Entry(driven, rig.standard)
        self.gains = {
            "gain": Entry(PlainQuantity("gain", "1")),
            "integral_time": Entry(PlainQuantity("integral time", "s")),
            "derivative_time": Entry(PlainQuantity("derivative time", "s")),
        }
        self.manual = button("Manual", functools.partial(live.send, c.SetLoop(loop.name, "manual")))
        self.auto = button("Auto", functools.partial(live.send, c.SetLoop(loop.name, "auto")))
        self.apply = button("Apply", self._apply, "primary")
        self._entries = [self.setpoint, self.output, *self.gains.values()]
        for mode in (self.manual, self.auto):
            mode.setCheckable(True)
            mode.clicked.connect(self.redraw)
        for entry in self._entries:
            entry.confirmed.connect(self.apply.click)
            entry.changed.connect(self.redraw)
        units = (pretty_unit(self._measured.unit), pretty_unit(driven.unit) or "fraction")
        gain = f"Gain, {units[1]} per {units[0]}" if loop.output and units[0] else "Gain"
        titles = ("Setpoint", "Output", gain, "Integral time", "Derivative time")
        fields = [[label(t, "muted"), e] for t, e in zip(titles, self._entries, strict=True)]
        what = rig.channels[loop.measure].label + ("" if loop.output else ", of its target")
        card = Card(
            "",
            row((ElidedLabel(loop.label, "heading"), 1), self.manual, self.auto, gap=4),
            column(self.value, ElidedLabel(what, "muted"), self._gauges[0], gap=2),
            grid([*fields[:2], [None, self._gauges[1]], *fields[2:]]),
            row(None, self.apply),
        )
        self.step_test = StepTest(live, loop, self._propose) if loop.output else None
        add(card.body, *filter(None, [self.step_test]), None)
        self.setLayout(column(card))

    def refresh(self, snapshot: Snapshot) -> None:
        status = snapshot.loops.get(self._loop.name, _UNKNOWN)
        free = not self.why_not_by_hand(snapshot)
        units = display_units()
        self.value.setText(units.text(self._measured, status.measurement, self.rig.standard))
        self._gauges[0].show_value(status.measurement, status.setpoint)
        self._gauges[1].show_value(status.output)
        self.manual.setChecked(status is not _UNKNOWN and not status.automatic)
        self.auto.setChecked(status.automatic)
        self.setpoint.setEnabled(free and self._loop.output is not None)
        self.output.setEnabled(free and not status.automatic)
        numbers = (status.setpoint, status.output, *dataclasses.astuple(status.gains))
        for entry, number in zip(self._entries, numbers, strict=True):
            entry.follow(number)
        for widget in (self.manual, self.auto, *self.gains.values()):
            widget.setEnabled(free)
        if status.automatic and self.output.edited:
            self.output.revert()
        self.apply.setEnabled(free and any(entry.edited for entry in self._entries))
        takes_over = self.setpoint.edited and not status.automatic
        self.apply.setText("Apply, and go to auto" if takes_over else "Apply")

    def _propose(self, gains: Gains) -> None:
        for entry, number in zip(self.gains.values(), dataclasses.astuple(gains), strict=True):
            entry.propose(number)

    def _apply(self) -> None:
        name = self._loop.name
        own = {**self.gains, "output": self.output}
        try:
            changes = {key: entry.value() for key, entry in own.items() if entry.edited}
            setpoint = self.setpoint.value() if self.setpoint.edited else None
        except InputError as error:
            self.live.refused.emit(str(error))
            return

        def changed() -> None:
            for key in changes:
                own[key].revert()
            if setpoint is not None:
                self.live.send(c.Set({name: setpoint}), on_accepted=self.setpoint.revert)

        if changes:
            self.live.send(c.SetLoop(name, None, **changes), on_accepted=changed)
        else:
            changed()


class Loops(QWidget):
    """The Loops page: a grid of faceplates."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__()
        loops = sorted(live.rig.loops.values(), key=lambda loop: loop.output is None)
        self.faceplates = {loop.name: Faceplate(live, loop) for loop in loops}
        plates = list(self.faceplates.values())
        width = _FACEPLATES_IN_A_ROW
        layout = grid(plates[n : n + width] for n in range(0, len(plates), width))
        layout.setSpacing(GAP)
        for index in range(width):
            layout.setColumnStretch(index, 1)
        self.setLayout(column(scrolled(column(layout, None))))
