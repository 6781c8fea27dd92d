"""A legend under a plot, where it hides no data, painted as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QPainter, QPen

from labrig.window.plots.canvas import aligned
from labrig.window.theme import theme

SYMBOLS = ("o", "s", "d", "t1", "t", "p", "t2", "star", "t3")
_SAMPLE = 30
_ROW = 18
_GAP = 16
_INDENT = 16
_WIDEST = 340


class Key(NamedTuple):
    """One entry of a legend: a curve's label, and how that curve is drawn."""

    label: str
    colour: str
    pen: QPen | None
    symbol: str | None
    hollow: bool = False


class Legend:
    """The keys of one plot, laid out in rows."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self.keys = keys
        self._placed: list[tuple[Key, int, int]] = []

    def arrange(self, metrics: QFontMetrics, width: int, height: int) -> int:
        """Lay the keys out in rows, within a quarter of the plot. Returns their height."""
        self._placed = []
        x = _INDENT
        row = 0
        rows = max(height // 4 // _ROW, 1)
        for number, key in enumerate(self.keys):
            text = metrics.elidedText(key.label[:200], Qt.TextElideMode.ElideMiddle, _WIDEST)
            size = _SAMPLE + metrics.horizontalAdvance(text) + _GAP
            last_row = row == rows - 1
            for_the_rest = 90 if last_row and key is not self.keys[-1] else 0
            if x > _INDENT and x + size > width - for_the_rest:
                if last_row:
                    rest = Key(f"and {len(self.keys) - number} more", "", None, None)
                    self._placed.append((rest, x - _SAMPLE, row))
                    break
                x, row = _INDENT, row + 1
            self._placed.append((key._replace(label=text), x, row))
            x += size
        return (row + 1) * _ROW if self._placed else 0

    def label_at(self, place: QPointF, bottom: float) -> str | None:
        before = [
            number
            for number, (_, x, row) in enumerate(self._placed)
            if x <= place.x() < x + _WIDEST
            and abs(self._middle(row, bottom) - place.y()) < _ROW / 2
        ]
        return (
            self.keys[before[-1]].label if before and self._placed[before[-1]][0].colour else None
        )

    def _middle(self, row: int, bottom: float) -> float:
        return bottom - (self._placed[-1][2] - row + 0.5) * _ROW

    def paint(self, painter: QPainter, bottom: float) -> None:
        colours = theme().colours
        for key, x, row in self._placed:
            y = self._middle(row, bottom)
            if key.pen:
                painter.setPen(key.pen)
                painter.drawLine(QPointF(x, y), QPointF(x + _SAMPLE - 6, y))
            if key.symbol:
                outline = QPen(QColor(key.colour), 0)
                fill = QBrush(QColor(colours.panel if key.hollow else key.colour))
                painter.save()
                painter.translate(x + (_SAMPLE - 6) / 2, y)
                drawSymbol(painter, key.symbol, 8, outline, fill)
                painter.restore()
            painter.setPen(QColor(colours.text if key.pen or key.symbol else colours.faint))
            place = QRectF(x + _SAMPLE, y - _ROW / 2, _WIDEST + _GAP, _ROW)
            painter.drawText(place, aligned(Qt.AlignmentFlag.AlignLeft), key.label)
