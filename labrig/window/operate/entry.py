"""A typed number that takes effect only when it is confirmed."""

from __future__ import annotations

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from labrig.errors import InputError
from labrig.physics.units import Standard, parse_quantity, pretty_unit
from labrig.window.labels import label, set_tone
from labrig.window.units import Quantity, SteadyDigits, display_units
from labrig.window.widgets import row


class Entry(QWidget):
    """A field for a quantity, with its unit.

    It follows a live value until it is edited. Enter confirms and Escape goes back.

    A bare number is in the unit beside it, and any other unit may be typed. It is no spin box,
    so neither the scroll wheel nor an arrow key changes it.
    """

    confirmed = Signal()
    changed = Signal()

    def __init__(
        self,
        quantity: Quantity,
        standard: Standard | None = None,
        value: float = math.nan,
        *,
        difference: bool = False,
    ) -> None:
        super().__init__()
        self.field = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight, maxLength=100)
        self.field.setMinimumWidth(64)
        self.edited = False
        self._digits = SteadyDigits()
        self._standard = standard
        self._difference = difference
        self._symbol = label(role="muted")
        self._symbol.setMinimumWidth(44)
        self.setLayout(row((self.field, 1), self._symbol, gap=5))
        self.field.textEdited.connect(self._edit)
        self.field.returnPressed.connect(self.confirmed)
        self.measure(quantity, value)

    def measure(self, quantity: Quantity, value: float = math.nan) -> None:
        """Make it the field of another quantity."""
        self._quantity = quantity
        self._followed = value
        self.revert()

    def follow(self, value: float) -> None:
        self._followed = value
        if self.edited:
            return
        to_shown = display_units().conversion(
            self._quantity, self._standard, difference=self._difference
        )
        # Kept, so that a change of display units cannot change what a half-typed number means.
        self._to_shown = to_shown
        number = round(to_shown.apply(value), 12) + 0.0
        text = "" if math.isnan(number) else f"{float(f'{number:.5g}'):.12g}"
        if text and not self.isEnabled():
            text = self._digits(number)
        if text != self.field.text():
            self.field.setText(text)
        self._symbol.setText(pretty_unit(to_shown.target))

    def propose(self, value: float) -> None:
        """Put a value in as if it had been typed."""
        followed = self._followed
        self.edited = False
        self.follow(value)
        self._followed = followed
        self._edit()

    def revert(self) -> None:
        self.edited = False
        set_tone(self.field, "")
        self.follow(self._followed)
        self.changed.emit()

    def value(self) -> float:
        """The number in the field, in SI. Raises `InputError`."""
        if not self.edited and not math.isnan(self._followed):
            return self._followed
        if not self.field.text().strip():
            raise InputError(f"Type a value for {self._quantity.name.replace('_', ' ')}.")
        shown = parse_quantity(
            self.field.text(), self._to_shown.target, self._standard, difference=self._difference
        )
        return self._to_shown.invert(shown)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.revert()
        else:
            event.ignore()

    def _edit(self) -> None:
        self.edited = True
        set_tone(self.field, "edited")
        self.changed.emit()
