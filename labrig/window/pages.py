"""The list of pages down the window's left side, and the page that is open."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStackedWidget, QWidget

#: A widget, or a function that makes it when it is first opened.
Page = QWidget | Callable[[], QWidget]
_WIDTH = 128
_DIVIDER = 14


class Pages:
    """The window's pages by title: a `listing` to choose from, and the `stack` that shows one."""

    def __init__(self) -> None:
        self.listing = QListWidget()
        self.stack = QStackedWidget()
        self.listing.setProperty("role", "navigation")
        self.listing.setFixedWidth(_WIDTH)
        self.listing.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.listing.setAccessibleName("Pages")
        self.listing.currentTextChanged.connect(self._show)
        self._pages: dict[str, Page] = {}

    @property
    def titles(self) -> list[str]:
        return [text for n in range(self.listing.count()) if (text := self.listing.item(n).text())]

    @property
    def current(self) -> str:
        item = self.listing.currentItem()
        return item.text() if item else ""

    def __getitem__(self, title: str) -> QWidget:
        page = self._pages[title]
        if not isinstance(page, QWidget):
            page = page()
            self.add(title, page)
        return page

    def add(self, title: str, page: Page) -> None:
        self._pages[title] = page
        if isinstance(page, QWidget):
            self.stack.addWidget(page)

    def remove(self, title: str) -> None:
        page = self._pages.pop(title)
        if isinstance(page, QWidget):
            self.stack.removeWidget(page)
            page.deleteLater()

    def offer(self, *groups: list[str]) -> None:
        """List these titles, with a space between the groups."""
        current = self.current
        self.listing.blockSignals(True)
        self.listing.clear()
        for number, group in enumerate(filter(None, groups)):
            if number:
                divider = QListWidgetItem("", self.listing)
                divider.setFlags(Qt.ItemFlag.NoItemFlags)
                divider.setSizeHint(QSize(0, _DIVIDER))
            self.listing.addItems(group)
        self.listing.blockSignals(False)
        self.open(current if current in self.titles else self.titles[0])

    def open(self, title: str) -> QWidget:
        self.listing.setCurrentItem(self.listing.findItems(title, Qt.MatchFlag.MatchExactly)[0])
        return self[title]

    def _show(self, title: str) -> None:
        if title:
            self.stack.setCurrentWidget(self[title])
