"""One lane of a trend plot: the curves that share a unit, each named in the margin."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from labrig.window.plots.canvas import NumberAxis, aligned, style_axis
from labrig.window.plots.history import Array
from labrig.window.plots.traces import Trace, lone_points
from labrig.window.theme import theme

AXIS_WIDTH = 66
ROW_HEIGHT = 14
LEADER = 16
_SWITCH_HEIGHT = 0.65


class LaneView(pg.ViewBox):  # type: ignore[misc]
    """A lane's plotting area. The mouse moves time, and values only on the value axis."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        super().wheelEvent(event, axis or 0)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        super().mouseDragEvent(event, axis or 0)


class _Line(pg.PlotCurveItem):  # type: ignore[misc]
    """A curve that claims the whole lane, since finding its bounds takes longer than its paint."""

    def boundingRect(self) -> QRectF:
        view = self.getViewBox()
        return view.viewRect() if isinstance(view, LaneView) else QRectF()


@dataclass(eq=False)
class Drawn:
    """A trace as it stands in a lane.

    `level` is where the curve ends, and `lone` the samples that are drawn as dots.
    """

    trace: Trace
    colour: str
    item: Any
    level: float = math.nan
    lone: list[tuple[float, float]] = field(default_factory=list)


class Lane:
    """The curves of one unit, with their plotting area and value axis."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        self.symbol = traces[0].symbol
        self._is_state = traces[0].info.kind == "state"
        self.view = LaneView()
        self.axis = NumberAxis("left")
        self.scaled_by_hand = False
        self.stacked = False
        self.axis.linkToView(self.view)
        self.axis.setWidth(AXIS_WIDTH)
        style_axis(self.axis, self.symbol)
        self.view.setBorder(pg.mkPen(theme().colours.line))
        self.curves = []
        for number, trace in enumerate(traces):
            colour = theme().colours.curve(number)
            item = _Line(pen=pg.mkPen(colour, width=1), antialias=False)
            self.view.addItem(item, ignoreBounds=True)
            self.curves.append(Drawn(trace, colour, item))

    @property
    def least_height(self) -> int:
        return max(44, ROW_HEIGHT * len(self.curves))

    def draw(self, lines: Sequence[tuple[Array, Array]]) -> None:
        self._stack(not self.symbol and not self._is_state and all(map(_is_switch, lines)))
        low = math.inf
        high = -math.inf
        end = self.view.viewRange()[0][1]
        for number, (curve, (x, values)) in enumerate(zip(self.curves, lines, strict=True)):
            y = len(lines) - 1 - number + _SWITCH_HEIGHT * values if self.stacked else values
            valid = np.isfinite(y)
            good = y[valid]
            whole = len(good) == len(y)
            curve.item.setData(x, y, connect="all" if whole else "finite", skipFiniteCheck=whole)
            curve.level = float(np.interp(end, x[valid], good)) if len(good) else math.nan
            curve.lone = [] if whole and len(y) > 2 else list(zip(*lone_points(x, y), strict=True))
            if len(good):
                low, high = min(low, good.min()), max(high, good.max())
        if self.stacked:
            self.view.setYRange(-0.3, len(lines), padding=0)
        elif low <= high and not self.scaled_by_hand:
            self._fit(low, high)

    def _stack(self, stacked: bool) -> None:
        """Give on/off channels a row each, where they would hide one another, or undo that."""
        if stacked != self.stacked:
            self.stacked = stacked
            self.axis.setTicks([[]] if stacked else None)
            style_axis(self.axis, "off / on" if stacked else self.symbol)

    def _fit(self, low: float, high: float) -> None:
        """Rescale to this range, unless the present scale still suits it."""
        span = high - low if high - low > 1e-9 * abs(high) else abs(high) / 10 or 1.0
        bottom, top = self.view.viewRange()[1]
        if not bottom < low <= high < top or top - bottom > 1.6 * span:
            middle = (low + high) / 2
            self.view.setYRange(middle - 0.6 * span, middle + 0.6 * span, padding=0)

    def paint(self, painter: QPainter, width: float, readings: Sequence[str]) -> None:
        """Paint the dots, and in a margin of this width each curve's name, level with its end."""
        box = self.view.sceneBoundingRect()
        to_scene = self.view.childGroup.sceneTransform()
        ends = [
            box.bottom() if math.isnan(c.level) else to_scene.map(QPointF(0, c.level)).y()
            for c in self.curves
        ]
        ends = [min(max(end, box.top()), box.bottom()) for end in ends]
        rows = space_out(
            ends, box.top() + ROW_HEIGHT / 2, box.bottom() - ROW_HEIGHT / 2, ROW_HEIGHT
        )
        metrics = painter.fontMetrics()
        colours = theme().colours
        left = box.right() + LEADER
        for curve, end, row, reading in zip(self.curves, ends, rows, readings, strict=True):
            painter.setPen(QPen(QColor(curve.colour), 3))
            dots = (to_scene.map(QPointF(x, y)) for x, y in curve.lone)
            painter.drawPoints([dot for dot in dots if box.contains(dot)])
            painter.drawLine(QPointF(left, row), QPointF(left + 7, row))
            if not math.isnan(curve.level):
                painter.setPen(QColor(curve.colour))
                painter.drawLine(QPointF(box.right() + 2, end), QPointF(left, row))
            place = QRectF(left + 13, row - ROW_HEIGHT, width - LEADER - 19, 2 * ROW_HEIGHT)
            room = int(place.width()) - metrics.horizontalAdvance(reading) - 6
            name = metrics.elidedText(curve.trace.label, Qt.TextElideMode.ElideMiddle, room)
            painter.setPen(QColor(colours.muted))
            painter.drawText(place, aligned(Qt.AlignmentFlag.AlignLeft), name)
            painter.setPen(QColor(colours.text))
            painter.drawText(place, aligned(Qt.AlignmentFlag.AlignRight), reading)


def _is_switch(line: tuple[Array, Array]) -> bool:
    y = line[1]
    return bool(((y == 0) | (y == 1) | np.isnan(y)).all())


def space_out(wanted: Sequence[float], top: float, bottom: float, gap: float) -> list[float]:
    """Positions near those wanted, in the same order, and `gap` apart."""
    order = sorted(range(len(wanted)), key=wanted.__getitem__)
    placed = list(wanted)
    floor = top
    for index in order:
        placed[index] = max(placed[index], floor)
        floor = placed[index] + gap
    for index in reversed(order):
        placed[index] = min(placed[index], bottom)
        bottom = placed[index] - gap
    return placed
