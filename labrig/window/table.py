"""A table of plain text."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableView

from labrig.window.labels import as_html
from labrig.window.theme import theme

_Index = QModelIndex | QPersistentModelIndex
_Role = Qt.ItemDataRole
_WIDEST_COLUMN = 380
_FORMULA = re.compile(r"\s*(?![-+]?[\d.]+(e[-+]?\d+)?( ± [\d.]+)?$)[-+=@\"]")


class Row(NamedTuple):
    """A row's texts, and its tone: alarm, warning, muted or none."""

    cells: Sequence[str]
    tone: str = ""


class Table(QTableView):
    """Rows of plain text. Copying gives the selected ones under their headings, for a spreadsheet.

    A live table is made with its columns, and kept up by `show_rows` or `append`. `widths` has
    each heading's width, where 0 takes the spare room, and the `numbers` columns align right.
    Any other table is given its headings with its rows, by `fill`.
    """

    def __init__(
        self, widths: Mapping[str, int] | None = None, numbers: Sequence[str] = ()
    ) -> None:
        super().__init__()
        widths = widths or {}
        self._model = _Model(self, list(widths), numbers)
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(60)
        for column, width in enumerate(widths.values()):
            if width:
                self.setColumnWidth(column, width)
            else:
                header.setSectionResizeMode(column, QHeaderView.ResizeMode.Stretch)

    @property
    def texts(self) -> list[Sequence[str]]:
        """Each row's cells."""
        return [row.cells for row in self._model.rows]

    @property
    def selected(self) -> list[int]:
        """The numbers of the selected rows, from the top."""
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Start afresh with these, in columns as wide as their texts."""
        self._model.reset(headings, [Row(cells) for cells in rows])
        self.horizontalHeader().setStretchLastSection(True)
        self.resizeColumnsToContents()
        for column in range(len(headings) - 1):
            self.setColumnWidth(column, min(self.columnWidth(column) + 8, _WIDEST_COLUMN))

    def show_rows(self, rows: Sequence[Row]) -> None:
        """Rewrite the rows in place, so that the selection and the scrolling stay."""
        self._model.remove(len(rows), len(self._model.rows))
        self._model.append(rows[len(self._model.rows) :])
        self._model.rewrite(rows)

    def append(self, rows: Sequence[Row], most: int) -> None:
        """Add rows at the foot and keep the last `most`. A view of the foot follows them."""
        bar = self.verticalScrollBar()
        following = bar.value() == bar.maximum()
        self._model.append(rows)
        self._model.remove(0, len(self._model.rows) - most)
        if rows and following:
            self.updateGeometries()  # Qt would put off the scroll bar's new range.
            self.scrollToBottom()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        rows = [self._model.headings, *(self._model.rows[n].cells for n in self.selected)]
        lines = ("\t".join(map(_for_a_spreadsheet, cells)) for cells in rows)
        QGuiApplication.clipboard().setText("\n".join(lines))


def _for_a_spreadsheet(cell: str) -> str:
    """The cell on one line, after an apostrophe if it would be run as a formula."""
    line = " ".join(cell.split())
    return f"'{line}" if _FORMULA.match(cell) else line


class _Model(QAbstractTableModel):
    """A table's rows, of which Qt asks only for those in view."""

    def __init__(self, table: QTableView, headings: Sequence[str], numbers: Sequence[str]) -> None:
        super().__init__(table)
        self.headings = headings
        self.rows: list[Row] = []
        self._numbers = numbers

    def reset(self, headings: Sequence[str], rows: list[Row]) -> None:
        self.beginResetModel()
        self.headings = headings
        self.rows = rows
        self.endResetModel()

    def append(self, rows: Sequence[Row]) -> None:
        if rows:
            self.beginInsertRows(QModelIndex(), len(self.rows), len(self.rows) + len(rows) - 1)
            self.rows += rows
            self.endInsertRows()

    def remove(self, start: int, stop: int) -> None:
        if start < stop:
            self.beginRemoveRows(QModelIndex(), start, stop - 1)
            del self.rows[start:stop]
            self.endRemoveRows()

    def rewrite(self, rows: Sequence[Row]) -> None:
        """Put as many other rows in the place of those it has."""
        if list(rows) != self.rows:
            self.rows = list(rows)
            last = self.index(len(rows) - 1, len(self.headings) - 1)
            self.dataChanged.emit(self.index(0, 0), last)

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: _Index | None = None) -> int:
        return len(self.headings)

    def data(self, index: _Index, role: int = _Role.DisplayRole) -> Any:
        row = self.rows[index.row()]
        text = row.cells[index.column()] if index.column() < len(row.cells) else ""
        match role:
            case _Role.DisplayRole:
                return " ".join(text.splitlines())
            case _Role.ToolTipRole:
                return as_html(text)
            case _Role.TextAlignmentRole:
                return self._alignment(index.column())
            case _Role.ForegroundRole if row.tone:
                return _ink(row.tone)
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headings):
            return None
        if role == _Role.TextAlignmentRole:
            return self._alignment(section)
        return self.headings[section] if role == _Role.DisplayRole else None

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        is_number = self.headings[column] in self._numbers
        side = Qt.AlignmentFlag.AlignRight if is_number else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter


def _ink(tone: str) -> QColor | None:
    colours = theme().colours
    ink = {"alarm": colours.alarm, "warning": colours.warning, "muted": colours.muted}.get(tone)
    return QColor(ink) if ink else None
