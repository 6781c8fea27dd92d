"""The fields of a method's form. A bare number is in the unit that is shown beside it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLineEdit, QSpinBox, QWidget

from labrig.analysis.methods.display import shown_unit
from labrig.analysis.methods.signature import Parameter
from labrig.physics.units import pretty_unit
from labrig.physics.units.conversion import NUMBER
from labrig.window.dialogs import ALL_FILES, RECORDINGS, FileDialog
from labrig.window.labels import label, set_tip
from labrig.window.widgets import Choice, button

_NUMBER = rf"\s*(?:{NUMBER})\s*"
_PLUS_MINUS = r"(?:\+/-|±|\+-)"
_ENDS_BARE = re.compile(rf"(?:^|[,;])\s*\(?{_NUMBER}(?:{_PLUS_MINUS}{_NUMBER})?\)?$")
_BARE_WITH_PERCENT = re.compile(rf"(^|[,;])({_NUMBER})({_PLUS_MINUS}{_NUMBER}%)")
_UNIT_WIDTH = 64


def with_unit(parameter: Parameter, typed: str) -> str:
    """The text as the method must be given it, for which a bare number is in SI."""
    typed = typed.strip()
    unit = shown_unit(parameter.axis).target
    if parameter.kind != "quantity" or unit == parameter.unit:
        return typed
    return _completed(typed, unit)


def _completed(typed: str, unit: str) -> str:
    typed = typed.replace("−", "-").removeprefix("[").removesuffix("]")
    typed = _BARE_WITH_PERCENT.sub(lambda m: f"{m[1]}{m[2]} {unit}{m[3]}", typed)
    if not _ENDS_BARE.search(typed):
        return typed
    return f"{typed} {unit}"


def as_typed(parameter: Parameter | None, setting: Any) -> str:
    """A setting from a recipe, where a bare number is in SI, as one would type it here."""
    if isinstance(setting, list | tuple):
        return ", ".join(as_typed(parameter, item) for item in setting)
    if isinstance(setting, Mapping):
        return "; ".join(f"{name}:{item}" for name, item in setting.items())
    if isinstance(setting, bool):
        return str(setting).lower()
    if parameter is None or parameter.kind != "quantity":
        return str(setting)
    if isinstance(setting, int | float):
        return parameter.text(setting)
    return _completed(str(setting), parameter.unit) if parameter.display else str(setting)


def symbol_of(parameter: Parameter) -> str:
    return pretty_unit(shown_unit(parameter.axis).target) if parameter.kind == "quantity" else ""


def choices_of(parameter: Parameter) -> list[str]:
    return ["true", "false"] if parameter.kind == "switch" else list(map(str, parameter.choices))


def explanation(parameter: Parameter) -> str:
    bounds = {"Above": parameter.above, "At least": parameter.minimum, "At most": parameter.maximum}
    remarks = [
        parameter.help.rstrip("."),
        *(f"{word} {parameter.text(bound)}" for word, bound in bounds.items() if bound is not None),
    ]
    if parameter.many:
        remarks.append("A list, with commas between")
    if parameter.uncertain:
        remarks.append("May carry a standard uncertainty, as in 1.20+/-0.05")
    return ". ".join(filter(None, remarks)) + "."


class _Count(QSpinBox):
    """A spin box that the scroll wheel cannot change."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class InputField(QWidget):
    """The field for one input. Left empty, it gives the default, which it shows in grey."""

    edited = Signal()

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        symbol = symbol_of(parameter)
        default = parameter.default_text.removesuffix(symbol).strip()
        self.editor: QLineEdit | Choice
        if parameter.is_column or (choices_of(parameter) and not parameter.many):
            self.editor = Choice()
            self.editor.addItem(_unset(parameter, default), "")
            self.offer(choices_of(parameter))
            self.editor.currentIndexChanged.connect(self.edited)
        else:
            self.editor = QLineEdit(placeholderText=default or _unset(parameter, ""))
            self.editor.textChanged.connect(self.edited)
        self.editor.setAccessibleName(parameter.label)
        set_tip(self, explanation(parameter))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.editor, 1)
        if parameter.kind == "path":
            layout.addWidget(button("…", self._browse))
        elif isinstance(self.editor, QLineEdit):
            unit = label(symbol, "muted")
            unit.setMinimumWidth(max(_UNIT_WIDTH, unit.sizeHint().width()))
            layout.addWidget(unit)

    @property
    def text(self) -> str:
        if isinstance(self.editor, Choice):
            return str(self.editor.currentData() or "")
        return with_unit(self.parameter, self.editor.text())

    def set_text(self, text: str) -> None:
        if isinstance(self.editor, Choice):
            if self.editor.findData(text) < 0:  # kept, so that running says what is wrong with it
                self.editor.addItem(text, text)
            self.editor.setCurrentIndex(self.editor.findData(text))
        else:
            self.editor.setText(text)

    def offer(self, names: list[str], units: list[str] | None = None) -> None:
        """List the choices, or a file's columns. What was chosen stays so."""
        assert isinstance(self.editor, Choice)
        chosen = self.text
        while self.editor.count() > 1:
            self.editor.removeItem(self.editor.count() - 1)
        for name, unit in zip(names, units or [""] * len(names), strict=True):
            symbol = pretty_unit(unit)
            self.editor.addItem(f"{name} [{symbol}]" if symbol else name, name)
        self.set_text(chosen)

    def _browse(self) -> None:
        dialog = FileDialog(self, self.parameter.label, ALL_FILES | RECORDINGS)
        dialog.choose_file(lambda path: self.set_text(str(path)))


def _unset(parameter: Parameter, default: str) -> str:
    if parameter.is_column:
        return "column found by name" if parameter.required else "column found by name, if any"
    return f"{default} (default)" if default else "required" if parameter.required else "optional"


class SweepField(QWidget):
    """An input to vary: over a range, through a list, or through all of its choices."""

    edited = Signal()

    def __init__(self, parameters: list[Parameter], unset: str) -> None:
        super().__init__()
        self._parameters = parameters
        self.choice = Choice()
        self.choice.setAccessibleName("Input to sweep")
        self.choice.addItems([unset, *(f"Sweep: {p.label}" for p in parameters)])
        self.start = QLineEdit(placeholderText="from, or a list")
        self.stop = QLineEdit(placeholderText="to")
        self.count = _Count(minimum=2, maximum=10_000, value=11, suffix=" steps")
        self.count.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.unit = label(role="muted")
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.choice, 0, 0, 1, 4)
        for column, widget in enumerate((self.start, self.stop, self.unit, self.count)):
            layout.addWidget(widget, 1, column)
        layout.setColumnStretch(0, 3)
        layout.setColumnStretch(1, 2)
        self.choice.currentIndexChanged.connect(self._on_chosen)
        for signal in (self.start.textChanged, self.stop.textChanged, self.count.valueChanged):
            signal.connect(self.edited)
        self._on_chosen()

    @property
    def parameter(self) -> Parameter | None:
        index = self.choice.currentIndex()
        return self._parameters[index - 1] if index > 0 else None

    @property
    def text(self) -> str:
        """The values to sweep, as `run_sweep` takes them."""
        parameter = self.parameter
        assert parameter
        if choices := choices_of(parameter):
            return ",".join(choices)
        start, stop = (with_unit(parameter, field.text()) for field in (self.start, self.stop))
        return f"{start}:{stop}:{self.count.value()}" if stop else start

    def _on_chosen(self) -> None:
        parameter = self.parameter
        numeric = parameter is not None and parameter.kind in ("quantity", "integer")
        self.start.clear()
        self.stop.clear()
        self.start.setVisible(parameter is not None and not choices_of(parameter))
        for widget in (self.stop, self.unit, self.count):
            widget.setVisible(numeric)
        self.unit.setText(symbol_of(parameter) if parameter else "")
        self.edited.emit()
