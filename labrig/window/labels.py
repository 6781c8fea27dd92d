"""Labels and tooltips in which a user's text stays text. Qt would guess at HTML."""

from __future__ import annotations

import html
from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label of plain text.

    `role` is one of the theme's: title, heading, strong, muted, state or readout.
    """
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


class ElidedLabel(QLabel):
    """A label of one line that never widens the window. Its tooltip has the whole text."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setText(text)

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            set_tip(self, text)

    def setFixedWidth(self, width: int) -> None:
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        super().setFixedWidth(width)

    def sizeHint(self) -> QSize:
        return QSize(40, self.fontMetrics().height() + 2)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        line = " ".join(self.text().splitlines())
        shown = self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), shown)


def as_html(text: str) -> str:
    """The text escaped for what takes only rich text: tooltips, pyqtgraph's titles and legends."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def set_tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(as_html(text))


def without_mnemonics(text: str) -> str:
    """The text escaped for buttons, tabs and menus, where & would underline the next letter."""
    return text.replace("&", "&&")


def without_arguments(act: Callable[[], object]) -> Callable[[], None]:
    """The action as a slot with no arguments, since Qt would otherwise pass it `checked`."""

    def triggered() -> None:
        act()

    return triggered


def set_tone(widget: QWidget, tone: str) -> None:
    """Colour a widget for its state.

    `tone` is alarm, warning, stale or empty. Say the same in words: never colour alone.
    """
    if (widget.property("tone") or "") != tone:
        widget.setProperty("tone", tone)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def title_of(name: str) -> str:
    """A name from a file as a caption: `room_pressure` gives `Room pressure`."""
    return name.replace("_", " ").capitalize()
