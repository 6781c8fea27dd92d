"""What every plot shares: the theme's colours, plain-text axis titles, and numbers as text."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor, QResizeEvent
from PySide6.QtWidgets import QFrame, QGraphicsScene, QGraphicsView

from labrig.physics.units.durations import format_moment
from labrig.window.theme import theme
from labrig.window.units import NO_VALUE

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_PIXELS_FOR_A_TIME = 90


class Canvas(pg.GraphicsView):  # type: ignore[misc]
    """The base of every plot.

    Subclasses place their items in `arrange`, and paint text in `drawForeground`. Text that is
    painted cannot be taken for HTML, as pyqtgraph's titles and legends are.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setCentralItem(None)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setMinimumSize(240, 120)

    def arrange(self) -> None:
        raise NotImplementedError

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event is not None:
            self.arrange()

    def close(self) -> bool:
        """Close as an ordinary widget does.

        pyqtgraph's own clears the scene and drops the viewport, which can crash.
        """
        return QGraphicsView.close(self)

    def discard(self, items: Iterable[Any]) -> None:
        """Have Qt delete these. Python's collector might do so in a background task's thread."""
        for item in items:
            if item.scene():
                self.scene().removeItem(item)
            QObject.setParent(item, self)
            item.deleteLater()


def style_axis(axis: Any, title: str | None = None, *, grid: bool = True) -> None:
    colours = theme().colours
    axis.enableAutoSIPrefix(False)
    axis.setPen(pg.mkPen(colours.line))
    axis.setTickPen(pg.mkPen(colours.line))
    axis.setTextPen(pg.mkPen(colours.muted))
    axis.setStyle(maxTickLevel=1 if axis.logMode else 0, tickAlpha=110 if grid else 255)
    axis.setGrid(110 if grid else False)
    axis.setZValue(-1000)
    if title is not None:
        axis.setLabel(html.escape(title[:90]), color=colours.muted)


def faded(colour: str, alpha: int) -> QColor:
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


def aligned(horizontal: Qt.AlignmentFlag) -> int:
    """Flags for one line of text."""
    return (horizontal | Qt.AlignmentFlag.AlignVCenter).value | Qt.TextFlag.TextSingleLine.value


def four_figures(number: float) -> str:
    if not math.isfinite(number):
        return NO_VALUE
    plain = f"{number:z#.4g}".rstrip(".") if not 1e3 <= abs(number) < 1e7 else f"{number:.0f}"
    return plain.replace("-", "−")


def clock(seconds: float, decimals: int = 0) -> str:
    """A time as `1:02:03`, with as many decimals as asked."""
    return format_moment(seconds, decimals).replace("-", "−")


def decimals_for(step: float) -> int:
    """How many decimals tell apart times this close."""
    return min(max(0, math.ceil(-math.log10(step) - 1e-9)), 6)


def round_step(least: float) -> float:
    """The smallest step of 1, 2 or 5 times a power of ten that is no less than this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * n for n in (1, 2, 5, 10, 20) if decade * n >= least)


class ClockAxis(pg.AxisItem):  # type: ignore[misc]
    """An axis of seconds, with ticks where a clock has them."""

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        least = max((high - low) * _PIXELS_FOR_A_TIME / max(size, 1), 1e-6)
        if 1 <= least <= _CLOCK_STEPS[-1]:
            return [(next(step for step in _CLOCK_STEPS if step >= least), 0)]
        unit = 1 if least < 1 else 86_400
        return [(unit * round_step(least / unit), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [clock(value, decimals_for(spacing)) for value in values]


class NumberAxis(pg.AxisItem):  # type: ignore[misc]
    """An axis of numbers, with ticks at 1, 2 or 5 times a power of ten.

    Their labels have all the digits that tell them apart.
    """

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        pixels = 75 if self.orientation == "bottom" else min(30, max(size / 5.5, 13))
        least = max(abs(high - low) * pixels / max(size, 1), 1e-300)
        return [(round_step(least), 0)]

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if not self.logMode:
            return super().tickValues(low, high, size)
        low, high = max(low, -300), min(high, 300)
        if high - low < 0.7:
            ((step, _),) = self.tickSpacing(10**low, 10**high, size)
            counts = range(max(math.ceil(10**low / step), 1), math.floor(10**high / step) + 1)
            return [(1, [math.log10(count * step) for count in counts])]
        roomy = size / (high - low) > (170 if self.orientation == "bottom" else 80)
        within = (1, 2, 5) if roomy else (1,)
        decades = range(math.floor(low), math.ceil(high) + 1, math.ceil((high - low) * 36 / size))
        return [(1, [decade + math.log10(n) for decade in decades for n in within])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.logMode:
            return [f"{10**value:.6g}".replace("-", "−") for value in values]
        decimals = max(0, -math.floor(math.log10(spacing) + 1e-9))
        form = f"z.{decimals}f" if decimals < 6 and spacing < 1e6 else "z.7g"
        return [format(value, form).replace("-", "−") for value in values]
