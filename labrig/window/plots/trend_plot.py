"""Channels against time, a lane for each unit, with event marks and a cursor."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen

from labrig.data.recording import Event, load
from labrig.files import Progress
from labrig.window.plots.canvas import (
    Canvas,
    ClockAxis,
    aligned,
    clock,
    decimals_for,
    faded,
    four_figures,
    style_axis,
)
from labrig.window.plots.history import Bins, History
from labrig.window.plots.lanes import AXIS_WIDTH, Lane
from labrig.window.plots.stored import read_detail
from labrig.window.plots.traces import MARKED, Run, Trace, state_name
from labrig.window.tasks import Task, in_background
from labrig.window.theme import theme
from labrig.window.units import NO_VALUE, display_units

MARGIN = 236
HEADER = 22
TIME_AXIS_HEIGHT = 38
LANE_SPACING = 6
PIXELS_IN_A_BIN = 1.5
_SHORTEST_VIEW, _LONGEST_VIEW = 1e-4, 1e10
_SHORTEST_WHOLE_RUN = 10.0
_DETAIL_AFTER_MS = 200
_NEAR_A_MARK = 5
_EDGE = 6
#: With less room than this for each, ordinary marks are ticks, so as not to hatch the curves over.
_PIXELS_A_MARK, _TICK = 12, 6


class TrendPlot(Canvas):
    """A plot of channels against time.

    While `following`, it shows the last `span` seconds, or with None the whole run.

    `moved` says that the user has taken the time axis elsewhere.
    """

    moved = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.runs: Sequence[Run] = ()
        self.lanes: list[Lane] = []
        self.following = True
        self.is_live = False
        self.span: float | None = None
        self.start, self.end = 0.0, _SHORTEST_WHOLE_RUN
        self.cursor_time: float | None = None
        self.empty_text = "Tick the channels to plot."
        self._items: list[Any] = []
        self._names: Sequence[str] = ()
        self._bins: dict[tuple[Run, int], Bins] = {}
        self._detail_task: Task | None = None
        self._detail_timer = QTimer(self, singleShot=True, interval=_DETAIL_AFTER_MS)
        self._detail_timer.timeout.connect(self._read_detail)
        theme().changed.connect(self._build)
        display_units().changed.connect(self._build)
        self._build()

    def plot(self, runs: Sequence[Run], names: Sequence[str]) -> None:
        self.runs = runs
        self._names = names
        self._build()

    def follow(self, span: float | None) -> None:
        self.following = True
        self.span = span
        for lane in self.lanes:
            lane.scaled_by_hand = False
        self.redraw()

    def look_at(self, start: float, end: float) -> None:
        middle = (start + end) / 2
        width = min(max(end - start, _SHORTEST_VIEW), _LONGEST_VIEW)
        self.following = False
        self.start = middle - width / 2
        self.end = middle + width / 2
        self.redraw()
        self._detail_timer.start()
        self.moved.emit()

    def redraw(self) -> None:
        if self.following:
            self._catch_up()
        self._bins = {}
        for lane in self.lanes:
            lane.view.setXRange(self.start, self.end, padding=0)
            lane.draw([curve.trace.line(self._bins_of(curve.trace)) for curve in lane.curves])
        self.viewport().update()

    def reading(self, trace: Trace) -> str:
        """The value at the cursor, or else the newest. A span where one pixel holds several."""
        history = trace.run.histories[trace.group]
        if self.cursor_time is not None:
            held = self.cursor_time <= max(h.end for h in trace.run.histories)
            pair = self._bins_of(trace).at(trace.column, self.cursor_time if held else -math.inf)
        elif self.is_live:
            pair = history.newest(trace.column)
        else:
            return ""
        if math.isnan(pair[0]):
            return NO_VALUE
        if trace.info.kind == "state" and pair[0] == pair[1]:
            return state_name(pair[0])
        whole = not trace.symbol and all(value.is_integer() for value in pair)
        low, high = (f"{v:.0f}" if whole else four_figures(trace.to_shown.apply(v)) for v in pair)
        return f"{low if low == high else f'{low} … {high}'} {trace.symbol}".rstrip()

    def marks(self) -> list[tuple[float, Event]]:
        """The events in view with their places on screen, one to a pixel, most important first."""
        box = self.lanes[0].view.sceneBoundingRect()
        scale = box.width() / (self.end - self.start)
        seen = (e for run in self.runs for e in run.marks if self.start <= e.time <= self.end)
        placed: dict[float, Event] = {}
        for event in sorted(seen, key=lambda event: MARKED.index(event.kind)):
            placed.setdefault(round(box.left() + (event.time - self.start) * scale), event)
        return list(placed.items())

    @property
    def _count(self) -> int:
        return max(int((self.width() - MARGIN - AXIS_WIDTH) / PIXELS_IN_A_BIN), 50)

    def _bins_of(self, trace: Trace) -> Bins:
        key = trace.run, trace.group
        if key not in self._bins:
            history = trace.run.finest(trace.group, self.start, self.end)
            self._bins[key] = history.window(self.start, self.end, self._count)
        return self._bins[key]

    def _catch_up(self) -> None:
        filled = [h for run in self.runs for h in run.histories if h.start <= h.end]
        first = min((history.start for history in filled), default=0.0)
        last = max((history.end for history in filled), default=0.0)
        least = _SHORTEST_WHOLE_RUN if self.is_live or last <= first else 0.0
        self.end = max(last, first + (self.span or least))
        self.start = self.end - self.span if self.span else first

    def _build(self) -> None:
        groups: dict[str, list[Trace]] = {}
        for trace in filter(None, (run.trace(name) for name in self._names for run in self.runs)):
            # A state's number would flatten the switches beside it.
            unit = "state" if trace.info.kind == "state" else trace.symbol
            groups.setdefault(unit, []).append(trace)
        self.setBackground(theme().colours.panel)
        self.discard(self._items)
        self.lanes = [Lane(traces) for traces in groups.values()]
        self._items = [item for lane in self.lanes for item in (lane.axis, lane.view)]
        for lane in self.lanes:
            lane.view.sigRangeChangedManually.connect(self._on_dragged)
        if self.lanes:
            times = ClockAxis("bottom", linkView=self.lanes[-1].view)
            style_axis(times, "Time from the start [h:mm:ss]", grid=False)
            times.setHeight(TIME_AXIS_HEIGHT)
            self._items.append(times)
        for item in self._items:
            self.addItem(item)
        self.setMinimumSize(MARGIN + 220, max(self._least_height, 120))
        self.arrange()
        if not self.following:
            self._detail_timer.start()

    @property
    def _least_height(self) -> int:
        lanes = sum(lane.least_height + LANE_SPACING for lane in self.lanes)
        return HEADER + lanes - LANE_SPACING + TIME_AXIS_HEIGHT + _EDGE

    def arrange(self) -> None:
        top, left = HEADER, _EDGE + AXIS_WIDTH
        width = self.width() - MARGIN - left
        spare = max(self.height() - self._least_height, 0) // max(len(self.lanes), 1)
        for lane in self.lanes:
            height = lane.least_height + spare
            lane.view.setGeometry(left, top, width, height)
            lane.axis.setGeometry(_EDGE, top, AXIS_WIDTH, height)
            top += height + LANE_SPACING
        if self.lanes:
            self._items[-1].setGeometry(left, top - LANE_SPACING, width, TIME_AXIS_HEIGHT)
        self.redraw()

    def _on_dragged(self, axes: Sequence[bool]) -> None:
        for lane in self.lanes:
            if lane.view is self.sender():
                lane.scaled_by_hand |= bool(axes[1])
                if axes[0]:
                    self.look_at(*lane.view.viewRange()[0])

    def _read_detail(self) -> None:
        start, end = self.start, self.end
        pixel = (end - start) / self._count
        wanted: dict[Run, list[int]] = {}
        for run, group in self._bins:
            if run.path and run.finest(group, start, end).coarsest(start, end) > 2 * pixel:
                wanted.setdefault(run, []).append(group)
        if self._detail_task:
            self._detail_task.cancel()
        if wanted and not self.following:
            beyond = (end - start) / 2
            work = functools.partial(_details, wanted, start - beyond, end + beyond)
            # If the file cannot be read the outline stays, which is right, only coarse.
            self._detail_task = in_background(self, work, self._take_detail, lambda _: None)

    def _take_detail(self, found: dict[Run, dict[int, History]]) -> None:
        for run, details in found.items():
            run.details |= details
        self.redraw()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        time = self.lanes[0].view.mapSceneToView(event.position()).x() if self.lanes else math.nan
        self.cursor_time = time if self.start <= time <= self.end else None
        self.viewport().update()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.cursor_time = None
        self.viewport().update()

    def drawForeground(self, painter: QPainter, exposed: Any) -> None:
        painter.setFont(self.font())
        if not self.lanes:
            painter.setPen(QColor(theme().colours.muted))
            painter.drawText(self.rect(), aligned(Qt.AlignmentFlag.AlignHCenter), self.empty_text)
            return
        box = self.lanes[0].view.sceneBoundingRect() | self.lanes[-1].view.sceneBoundingRect()
        marks = self.marks()
        if self.cursor_time is not None:
            x = box.left() + box.width() * (self.cursor_time - self.start) / (self.end - self.start)
            painter.setPen(QColor(theme().colours.text))
            painter.drawLine(QPointF(x, box.top()), QPointF(x, box.bottom()))
            place = QRectF(box.right(), 0, MARGIN - _EDGE, HEADER)
            text = clock(self.cursor_time, decimals_for((self.end - self.start) / self._count))
            painter.drawText(place, aligned(Qt.AlignmentFlag.AlignRight), f"At {text}")
            marks.sort(key=lambda mark: abs(mark[0] - x) > _NEAR_A_MARK)
        _paint_marks(painter, box, marks)
        for lane in self.lanes:
            lane.paint(painter, MARGIN, [self.reading(curve.trace) for curve in lane.curves])


def _paint_marks(painter: QPainter, box: QRectF, marks: Sequence[tuple[float, Event]]) -> None:
    """Paint a line for each event, and a caption if those before it have left room."""
    colours = theme().colours
    metrics = painter.fontMetrics()
    tones = {"trip": colours.alarm, "alarm": colours.warning, "fault": colours.warning}
    taken: list[tuple[float, float]] = []
    crowded = len(marks) > box.width() / _PIXELS_A_MARK
    for x, event in marks:
        colour = tones.get(event.kind, colours.muted)
        painter.setPen(
            QPen(faded(colour, 255 if event.kind in tones else 130), 1, Qt.PenStyle.DotLine)
        )
        is_tick = crowded and event.kind not in tones
        bottom = box.top() + _TICK if is_tick else box.bottom()
        painter.drawLine(QPointF(x, box.top() - 3), QPointF(x, bottom))
        room = min([box.right() + MARGIN / 2, x + 320, *(a for a, b in taken if b > x)]) - x - 12
        if room > 40:
            text = event.text if event.kind == "state" else f"{event.kind.title()}: {event.text}"
            text = metrics.elidedText(text[:200], Qt.TextElideMode.ElideRight, int(room))
            painter.setPen(QColor(colour))
            painter.drawLine(QPointF(x, 4), QPointF(x, box.top()))
            place = QRectF(x + 4, 0, room + 8, HEADER)
            painter.drawText(place, aligned(Qt.AlignmentFlag.AlignLeft), text)
            taken.append((x, x + metrics.horizontalAdvance(text) + 10))


def _details(
    wanted: dict[Run, list[int]], start: float, end: float, progress: Progress
) -> dict[Run, dict[int, History]]:
    return {
        run: read_detail(load(str(run.path)), groups, start, end, progress)
        for run, groups in wanted.items()
    }
