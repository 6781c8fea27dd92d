"""Small parts from which the window's pages are put together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QButtonGroup,
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLayout,
    QPushButton,
    QScrollArea,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from labrig.window.labels import label, set_tip, without_arguments, without_mnemonics

GAP = 10
#: A widget, a layout, either with its stretch, or None for empty space that stretches.
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def add(layout: QBoxLayout, *parts: Part) -> None:
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)


def row(*parts: Part, gap: int = 8) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, parts, gap)
    return layout


def column(*parts: Part, gap: int = GAP) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, parts, gap)
    return layout


def _fill(layout: QBoxLayout, parts: Iterable[Part], gap: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(gap)
    add(layout, *parts)


def grid(rows: Iterable[Sequence[QWidget | QLayout | None]], stretch: int = 1) -> QGridLayout:
    """A layout of these rows. `stretch` is the column that takes the spare width."""
    layout = QGridLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(8)
    layout.setVerticalSpacing(6)
    layout.setColumnStretch(stretch, 1)
    for y, cells in enumerate(rows):
        for x, cell in enumerate(cells):
            if isinstance(cell, QLayout):
                layout.addLayout(cell, y, x)
            elif cell is not None:
                layout.addWidget(cell, y, x)
    return layout


def boxed(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolled(layout: QLayout, width: int | None = None) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(boxed(layout))
    if width:
        area.setFixedWidth(width)
    return area


class Card(QFrame):
    """A framed column of parts, under a heading if it has a title."""

    def __init__(self, title: str = "", *parts: Part) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(12, 9, 12, 10)
        self.body.setSpacing(7)
        add(self.body, *([label(title, "heading")] if title else []), *parts)


def button(text: str, action: Callable[[], object], role: str = "", tip: str = "") -> QPushButton:
    widget = QPushButton(without_mnemonics(text))
    widget.setProperty("role", role)
    # A click leaves no focus behind, on which a stray space bar would repeat it.
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(without_arguments(action))
    set_tip(widget, tip)
    return widget


def offer(widget: QWidget, why_not: str) -> None:
    """Enable a widget, or disable it with the reason as its tooltip."""
    if why_not or not widget.isEnabled():
        set_tip(widget, why_not)
    widget.setEnabled(not why_not)


class Choice(QComboBox):
    """A list of texts by key, which the scroll wheel cannot change."""

    def __init__(self, options: Mapping[str, str] | Iterable[str] = (), chosen: str = "") -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setMaxVisibleItems(24)
        self.fill(options)
        self.choose(chosen)

    def fill(self, options: Mapping[str, str] | Iterable[str]) -> None:
        self.clear()
        for key in options:
            self.addItem(options[key] if isinstance(options, Mapping) else key, key)

    @property
    def key(self) -> str:
        return str(self.currentData() or "")

    def choose(self, key: str) -> None:
        if (index := self.findData(key)) >= 0:
            self.setCurrentIndex(index)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Tabs(QWidget):
    """A row of buttons, and under it the page of the one that is down."""

    def __init__(self, pages: Mapping[str, QWidget]) -> None:
        super().__init__()
        self.stack = QStackedWidget()
        group = QButtonGroup(self)
        self.buttons: dict[str, QPushButton] = {}
        for index, (title, page) in enumerate(pages.items()):
            self.stack.addWidget(scrolled(column(page)))
            tab = self.buttons[title] = button(title, partial(self.stack.setCurrentIndex, index))
            tab.setCheckable(True)
            tab.setChecked(index == 0)
            group.addButton(tab)
        self.setLayout(
            column(row(*((t, 1) for t in self.buttons.values()), gap=4), (self.stack, 1))
        )


def swap(old: QWidget, new: QWidget) -> QWidget:
    """Put a widget in another's place."""
    parent = old.parentWidget()
    layout = parent.layout() if parent else None
    assert layout
    layout.replaceWidget(old, new)
    old.hide()
    old.deleteLater()
    return new
