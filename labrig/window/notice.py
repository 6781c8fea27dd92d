"""A card that says what has just happened, and offers what to do next."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QScrollArea, QSizePolicy

from labrig.window.labels import label, set_tone
from labrig.window.widgets import Card, add, button, row

#: Each button's title, and what it does.
Offers = Mapping[str, Callable[[], object]]


class Notice(Card):
    """A message, hidden while it is empty and scrolling when it is over `tallest` pixels."""

    def __init__(self, tallest: int = 96, *, dismissible: bool = False) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        self._message = _ScrollingText(tallest)
        self._offers = row()
        line = row((self._message, 1), self._offers)
        if dismissible:
            add(line, button("Dismiss", self.hide))
        add(self.body, line)
        self.body.setContentsMargins(12, 6, 8, 6)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.hide()

    @property
    def text(self) -> str:
        return self._message.label.text()

    def say(self, text: str, tone: str = "warning", offers: Offers | None = None) -> None:
        """Replace the message and its buttons. `tone` is alarm, warning or asking."""
        for old in self.buttons.values():
            old.hide()
            old.deleteLater()
        self.buttons = {title: button(title, act) for title, act in (offers or {}).items()}
        add(self._offers, *self.buttons.values())
        for new in self.buttons.values():
            new.show()
        self._message.set_text(text)
        set_tone(self, tone)
        self.setVisible(bool(text))


class _ScrollingText(QScrollArea):
    """Wrapped text that takes the height it needs, up to `tallest`."""

    def __init__(self, tallest: int) -> None:
        super().__init__(widgetResizable=True)
        self._tallest = tallest
        self.label = label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setMinimumWidth(1)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(self.label)

    def set_text(self, text: str) -> None:
        self.label.setText(text)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        # Room is left for the scroll bar, so that its coming cannot change the height.
        width = self.width() - self.verticalScrollBar().sizeHint().width()
        needed = self.label.heightForWidth(max(width, 100))
        self.setFixedHeight(min(max(needed, 0), self._tallest) + 2)
