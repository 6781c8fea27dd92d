"""The options that say how to read a file, shown as they are asked for."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from labrig.window.labels import label, set_tip, title_of
from labrig.window.widgets import Choice

#: A message from reading a file names the option that settles it as `--set NAME=`.
_FLAG = "--set "
_CHOICES = {
    "dates": ("dmy", "mdy", "ymd"),
    "clock": ("hh:mm", "mm:ss"),
    "decimal": ("point", "comma"),
    "delimiter": ("comma", "semicolon", "tab", "space"),
    "time_unit": ("s", "ms", "min", "h"),
    "rows": ("points", "samples"),
}


def without_flags(message: str) -> str:
    """A message as a form shows it: options by their names alone, and no line indented."""
    return "\n".join(line.strip() for line in message.replace(_FLAG, "").splitlines())


class ReadOptions(QWidget):
    """Fields for the options that say how to read a file.

    Nothing is filled in for the user: a guess would be a silent misread.
    """

    edited = Signal()

    def __init__(self, known: Mapping[str, str]) -> None:
        super().__init__()
        self.fields: dict[str, QComboBox] = {}
        self.adder = Choice()
        self.adder.setMinimumContentsLength(24)
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.adder.setMaximumWidth(260)
        self._form.addRow(self.adder)
        self.adder.activated.connect(self._on_added)
        self.offer(known)

    @property
    def given(self) -> dict[str, str]:
        typed = {name: field.currentText().strip() for name, field in self.fields.items()}
        return {name: text for name, text in typed.items() if text}

    def offer(self, known: Mapping[str, str]) -> None:
        """Start afresh with these options and their help."""
        self.known = known
        self.fields = {}
        while self._form.rowCount() > 1:
            self._form.removeRow(0)
        self.adder.clear()
        self.adder.addItem("Add an option for reading…")
        for name in known:
            self.adder.addItem(title_of(name), name)

    def ask_for(self, message: str) -> None:
        """Show each option that the message names by its flag, as in `--set decimal=`."""
        places = {name: message.find(f"{_FLAG}{name}=") for name in self.known}
        for name in sorted(places, key=places.__getitem__):
            if places[name] >= 0:
                self.field(name)

    def field(self, name: str) -> QComboBox:
        if name not in self.fields:
            self.fields[name] = field = Choice()
            field.setEditable(True)
            field.setAccessibleName(title_of(name))
            field.addItems(["", *_CHOICES.get(name, ())])
            if line := field.lineEdit():
                line.setPlaceholderText(self.known.get(name, ""))
            set_tip(field, self.known.get(name, ""))
            field.currentTextChanged.connect(self.edited)
            self._form.insertRow(self._form.rowCount() - 1, label(title_of(name)), field)
        return self.fields[name]

    def _on_added(self) -> None:
        if name := self.adder.currentData():
            self.adder.setCurrentIndex(0)
            self.field(name).setFocus()
