"""Draws a `Figure`: curves with error bars, logarithmic axes and filled contours."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from labrig.analysis.methods import Axis, Curve, Field, Figure
from labrig.analysis.methods.display import heading, number_text, shown_unit
from labrig.physics.units import Standard, pretty_unit
from labrig.window.plots.canvas import Canvas, NumberAxis, aligned, faded, style_axis
from labrig.window.plots.field import banded
from labrig.window.plots.history import Array
from labrig.window.plots.legend import SYMBOLS, Key, Legend
from labrig.window.theme import theme

_HEADER = 24
_AXIS_WIDTH = 70
_AXIS_HEIGHT = 42
_BAR_WIDTH = 26
_CROWDED = 150
_NEAR = 14
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashDotLine, Qt.PenStyle.DotLine)


class FigurePlot(Canvas):
    """The plot of one `Figure`.

    The pointer reads out the nearest point, and a double click undoes any zoom.

    A click on a curve's name in the legend hides it, or shows it again.
    """

    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.standard: Standard | None = None
        self.simulated = False
        self.empty_text = ""
        self.readout = ""
        #: Each curve's x and y as plotted: in display units, and as logarithms on such an axis.
        self.drawn: list[tuple[Array, Array]] = []
        self.view = pg.ViewBox(enableMenu=False)
        self.x_axis = NumberAxis("bottom", linkView=self.view)
        self.y_axis = NumberAxis("left", linkView=self.view)
        self.y_axis.setWidth(_AXIS_WIDTH)
        self.x_axis.setHeight(_AXIS_HEIGHT)
        for item in (self.view, self.x_axis, self.y_axis):
            self.addItem(item)
        self.hidden: set[str] = set()
        self._legend = Legend([])
        self._colour_bar: list[Any] = []
        self._pointed: QPointF | None = None
        theme().changed.connect(self._draw)
        self._draw()

    def show_figure(
        self, figure: Figure | None, standard: Standard | None = None, *, simulated: bool = False
    ) -> None:
        """Draw this figure. A zoom is kept for as long as the axes stay the same."""
        old = self.figure
        self.figure = figure
        self.standard = standard
        self.simulated = simulated
        if not (old and figure and (old.x, old.y, old.title) == (figure.x, figure.y, figure.title)):
            self.view.enableAutoRange()
            self.hidden.clear()
        self.readout = ""
        self._pointed = None
        self._draw()

    def _draw(self) -> None:
        figure = self.figure
        self.setBackground(theme().colours.panel)
        removed = [*self.view.addedItems, *self._colour_bar]
        self.view.clear()
        self.discard(removed)
        self.drawn = []
        self._colour_bar = []
        keys = []
        for item in (self.view, self.x_axis, self.y_axis):
            item.setVisible(figure is not None)
        if figure:
            self.view.setBorder(pg.mkPen(theme().colours.line))
            self.view.setAspectLocked(figure.equal_scales)
            self.view.setDefaultPadding(0 if figure.field else 0.04)
            for ruler, axis in ((self.x_axis, figure.x), (self.y_axis, figure.y)):
                ruler.logMode = axis.log
                style_axis(ruler, heading(axis, self.standard), grid=not figure.field)
            if figure.field:
                self._draw_field(figure, figure.field)
            keys = [self._draw_curve(figure, curve, n) for n, curve in enumerate(figure.curves)]
        self._legend = Legend([key for key in keys if key.label])
        self.arrange()
        self.viewport().update()

    def arrange(self) -> None:
        legend = self._legend.arrange(self.fontMetrics(), self.width(), self.height())
        height = self.height() - _HEADER - _AXIS_HEIGHT - legend - 10
        right = self.width() - (_BAR_WIDTH + _AXIS_WIDTH + 6 if self._colour_bar else 16)
        left = _AXIS_WIDTH + 4
        self.view.setGeometry(left, _HEADER, right - left, height)
        self.y_axis.setGeometry(4, _HEADER, _AXIS_WIDTH, height)
        self.x_axis.setGeometry(left, _HEADER + height, right - left, _AXIS_HEIGHT)
        if self._colour_bar:
            bar, scale = self._colour_bar
            bar.setGeometry(right, _HEADER, _BAR_WIDTH, height)
            scale.setGeometry(right + _BAR_WIDTH, _HEADER, _AXIS_WIDTH, height)

    def _placed(self, axis: Axis, values: ArrayLike) -> Array:
        shown = shown_unit(axis, self.standard).apply(np.asarray(values, float))
        return np.log10(np.where(shown > 0, shown, np.nan)) if axis.log else shown

    def _reach(self, axis: Axis, values: ArrayLike, u: ArrayLike | None) -> tuple[Array, Array]:
        """How far each error bar goes down and up, as plotted."""
        centre = np.atleast_1d(np.asarray(values, float))
        uncertainty = np.abs(np.asarray(0.0 if u is None else u, float))
        low, middle, high = (self._placed(axis, centre + n * uncertainty) for n in (-1, 0, 1))
        return np.nan_to_num(middle - low, posinf=0), np.nan_to_num(high - middle, posinf=0)

    def _draw_curve(self, figure: Figure, curve: Curve, number: int) -> Key:
        colours = theme().colours
        x, y = np.atleast_1d(self._placed(figure.x, curve.x), self._placed(figure.y, curve.y))
        if curve.label in self.hidden:
            self.drawn.append((x[:0], y[:0]))
            return Key(curve.label, colours.faint, None, None)
        self.drawn.append((x, y))
        good = np.isfinite(x + y)
        crowded = x.size > _CROWDED
        marked = curve.style in ("points", "linked-points") or x.size == 1
        colour = ("#f08a4b", "#e5484d")[number % 2] if figure.field else colours.curve(number)
        dashes = _DASHES[number // (2 if figure.field else len(colours.curves)) % len(_DASHES)]
        pen = pg.mkPen(colour, width=1 if x.size > 1000 else 1.6)
        pen.setStyle(Qt.PenStyle.DashLine if curve.style == "dashed" else dashes)
        key = Key(
            curve.label,
            colour,
            None if curve.style == "points" else pen,
            SYMBOLS[number % len(SYMBOLS)] if marked or not figure.field else None,
        )
        if not good.any():
            return key
        if curve.u_y is not None or curve.u_x is not None:
            down, up = (part[good] for part in self._reach(figure.y, curve.y, curve.u_y))
            left, right = (part[good] for part in self._reach(figure.x, curve.x, curve.u_x))
            bars = pg.ErrorBarItem(
                x=x[good], y=y[good], top=up, bottom=down, left=left, right=right,
                pen=pg.mkPen(faded(colour, 200 if marked and not crowded else 70)),
            )  # fmt: skip
            self.view.addItem(bars)
        if key.pen:
            self.view.addItem(pg.PlotCurveItem(x, y, pen=pen, connect="finite", antialias=True))
        # A few hollow markers tell plain lines apart without their colours.
        several = sum(bool(c.label) and c.style == "line" for c in figure.curves) > 1
        if key.symbol and (marked or (several and curve.style == "line")):
            every = 1 if marked else max(good.sum() // 5, 1)
            some = np.flatnonzero(good)[0 if marked else every * (number % 4 + 1) // 5 :: every]
            key = key._replace(hollow=not marked)
            dots = pg.ScatterPlotItem(
                x[some], y[some], symbol=key.symbol, size=3 if marked and crowded else 7,
                pen=pg.mkPen(colour), brush=pg.mkBrush(colour if marked else colours.panel),
                antialias=True,
            )  # fmt: skip
            self.view.addItem(dots)
            return key
        return key._replace(symbol=None)

    def _draw_field(self, figure: Figure, field: Field) -> None:
        x, y = self._placed(figure.x, field.x), self._placed(figure.y, field.y)
        bands = banded(x, y, self._placed(field.axis, field.z))
        if bands is None:
            return
        count = len(bands.levels) - 1
        low = bands.levels[0]
        high = bands.levels[-1]
        shades = pg.colormap.get("viridis").getLookupTable(nPts=max(count, 2), alpha=True)

        def picture(numbers: Array, box: tuple[float, float, float, float]) -> Any:
            pixels = shades[np.nan_to_num(numbers).astype(int)]
            pixels[np.isnan(numbers)] = 0
            return pg.ImageItem(pixels, axisOrder="row-major", levels=(0, 255), rect=QRectF(*box))

        self.view.addItem(picture(bands.image, bands.box))
        bar = pg.ViewBox(enableMenu=False, enableMouse=False)
        bar.addItem(picture(np.arange(float(count))[:, None], (0, low, 1, high - low)))
        bar.setRange(xRange=(-0.8, 1), yRange=(low, high), padding=0)
        scale = NumberAxis("right", linkView=bar)
        scale.logMode = field.axis.log
        scale.setWidth(_AXIS_WIDTH)
        style_axis(scale, heading(field.axis, self.standard), grid=False)
        scale.setRange(low, high)
        self._colour_bar = [bar, scale]
        self.addItem(bar)
        self.addItem(scale)

    def point_at(self, place: QPointF) -> None:
        """Read out the point near this place on screen, or else the field's nearest node."""
        self.readout = ""
        self._pointed = None
        if self.figure and self.view.sceneBoundingRect().contains(place):
            at = self.view.mapSceneToView(place)
            wide, high = self.view.viewPixelSize()
            nearest = float(_NEAR)
            for curve, (x, y) in zip(self.figure.curves, self.drawn, strict=True):
                away = np.nan_to_num(np.hypot((x - at.x()) / wide, (y - at.y()) / high), nan=1e9)
                if away.size and away.min() < nearest:
                    nearest = away.min()
                    n = int(away.argmin())
                    self._pointed = QPointF(x[n], y[n])
                    point = (
                        f"{self._text(self.figure.y, curve.y, curve.u_y, n)} at "
                        f"{self._text(self.figure.x, curve.x, curve.u_x, n)}"
                    )
                    self.readout = f"{curve.label}: {point}" if curve.label else point
            if self.figure.field and not self.readout:
                self._read_field(self.figure, self.figure.field, at)
        self.viewport().update()

    def _read_field(self, figure: Figure, field: Field, at: QPointF) -> None:
        x, y = self._placed(figure.x, field.x), self._placed(figure.y, field.y)
        i, j = (int(np.nan_to_num(abs(a), nan=math.inf).argmin()) for a in (x - at.x(), y - at.y()))
        self._pointed = QPointF(x[i], y[j])
        self.readout = (
            f"{self._text(field.axis, np.asarray(field.z)[j], None, i)} at "
            f"{self._text(figure.x, field.x, None, i)}, {self._text(figure.y, field.y, None, j)}"
        )

    def _text(self, axis: Axis, values: ArrayLike, u: ArrayLike | None, index: int) -> str:
        unit = shown_unit(axis, self.standard)
        numbers = np.atleast_1d(np.asarray(values, float))
        uncertainty = np.broadcast_to(np.asarray(0.0 if u is None else u, float), numbers.shape)[
            index
        ]
        text = number_text(float(unit.apply(numbers[index])), float(abs(uncertainty * unit.scale)))
        return f"{text} {pretty_unit(unit.target)}".rstrip()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self.point_at(event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        if label := self._legend.label_at(event.position(), self.height() - 4):
            self.hidden ^= {label}
            self._draw()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.view.enableAutoRange()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.point_at(QPointF(-1, -1))

    def drawForeground(self, painter: QPainter, exposed: Any) -> None:
        colours = theme().colours
        painter.setFont(self.font())
        painter.setPen(QColor(colours.muted))
        if not self.figure:
            painter.drawText(self.rect(), aligned(Qt.AlignmentFlag.AlignHCenter), self.empty_text)
            return
        box = self.view.sceneBoundingRect()
        header = QRectF(box.left(), 0, box.width(), _HEADER)
        if self.simulated:
            painter.drawText(header, aligned(Qt.AlignmentFlag.AlignRight), "SIMULATED")
        painter.setPen(QColor(colours.text))
        text = painter.fontMetrics().elidedText(
            self.readout or self.figure.title,
            Qt.TextElideMode.ElideMiddle,
            int(box.width()) - (90 if self.simulated else 0),
        )
        painter.drawText(header, aligned(Qt.AlignmentFlag.AlignLeft), text)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._pointed is not None:
            painter.drawEllipse(self.view.mapViewToScene(self._pointed), 7, 7)
        self._legend.paint(painter, self.height() - 4)
