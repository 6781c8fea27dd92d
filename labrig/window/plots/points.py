"""The result plot: measured points with their error bars, a curve for each series."""

from __future__ import annotations

import math
from collections.abc import Sequence

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from labrig.analysis.methods import Axis, Figure
from labrig.control.status import Update
from labrig.data.recording import ChannelInfo, Point
from labrig.physics.units import Standard, format_quantity
from labrig.rig.firing import TERMS
from labrig.window.labels import ElidedLabel, label
from labrig.window.live import LiveRig
from labrig.window.plots import point_curves
from labrig.window.plots.earlier import EarlierData
from labrig.window.plots.figure import FigurePlot
from labrig.window.plots.point_curves import SWEPT, TIME, PointSet, reading, swept_tag, variation
from labrig.window.plots.traces import label_of
from labrig.window.units import display_units
from labrig.window.widgets import add

AUTOMATIC = "Automatic"
POSITION_UNITS = ("m", "rad")
_SPECTRAL_UNIT = "W/m^3"
#: A reading that changes by no more than this share along a sweep does not answer it.
_FLAT = 0.05
_GATHER_MS = 150


class PointsPanel(QWidget):
    """Two choices of axis above a plot. An axis left on Automatic follows the newest point."""

    def __init__(self) -> None:
        super().__init__()
        self.sets: Sequence[PointSet] = ()
        self.readouts: Sequence[str] = ()
        self.standard: Standard | None = None
        self.simulated = False
        self.quantities: dict[str, ChannelInfo] = {}
        self.plot = FigurePlot()
        self.plot.empty_text = "No points yet."
        self.y_choice = _choice("Vertical axis")
        self.x_choice = _choice("Horizontal axis")
        self.notice = ElidedLabel(role="muted")
        bar = QHBoxLayout()
        add(bar, (self.y_choice, 10), label("against", "muted"), (self.x_choice, 10))
        bar.addStretch(1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(bar)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.notice)
        self.x_choice.currentIndexChanged.connect(self._draw)
        self.y_choice.currentIndexChanged.connect(self._draw)
        display_units().changed.connect(self._draw)

    def show_points(self, sets: Sequence[PointSet]) -> None:
        self.sets = sets
        known = self.quantities
        self.quantities = point_curves.quantities(sets)
        if self.quantities != known:
            self._fill(self.x_choice, self.x_keys())
            self._fill(self.y_choice, list(self.quantities))
        self._draw()

    def x_keys(self) -> list[str]:
        return list(self.quantities)

    def usual_axes(self, points: Sequence[Point]) -> tuple[str, str]:
        newest = points[-1]
        measured = [name for name in self.quantities if name in newest.means]
        readouts = [name for name in self.readouts if name in measured]
        y = readouts[-1] if readouts else (measured or [TIME])[-1]
        tag = swept_tag(newest)
        if tag is None:
            return readouts[0] if len(readouts) > 1 else TIME, y
        if tag in TERMS:
            return SWEPT + tag, y
        return SWEPT + tag, self._response(tag, self.groups(points, SWEPT + tag), newest) or y

    def _response(
        self, tag: str, groups: Sequence[tuple[str, list[Point]]], newest: Point
    ) -> str | None:
        """What answers a sweep of something other than the firing, if anything clearly does."""
        sweep = next((members for _, members in groups if members[-1] is newest), [])
        swept = self.quantities[SWEPT + tag]
        if swept.unit in POSITION_UNITS:
            return self.response_to_a_scan(sweep, spectral="wavelength" in tag)
        by_hand = [name for run in self.sets for name in run.by_hand if name in newest.means]
        if len(sweep) == 1 and not set(self.readouts) <= newest.means.keys():
            return next(iter(by_hand), None)
        changing = (n for n in (*by_hand, *reversed(self.readouts)) if variation(sweep, n) > _FLAT)
        return next(changing, None)

    def response_to_a_scan(self, scan: Sequence[Point], *, spectral: bool) -> str | None:
        """A spectral quantity along a wavelength, or else the reading that changes most."""
        readings = [
            name
            for name, info in self.quantities.items()
            if info.kind in ("input", "derived")
            and info.unit not in POSITION_UNITS
            and (info.unit != "1" or info.display)
            and any(name in point.means for point in scan)
        ]

        def interest(name: str) -> tuple[bool, float]:
            is_spectrum = self.quantities[name].unit == _SPECTRAL_UNIT
            return spectral and is_spectrum, variation(scan, name)

        clear = [name for name in readings if interest(name) > (False, _FLAT)]
        return max(clear, key=interest, default=None)

    def groups(self, points: Sequence[Point], x: str) -> list[tuple[str, list[Point]]]:
        return point_curves.families(points, x, self._tag_text)

    def _fill(self, choice: QComboBox, keys: Sequence[str]) -> None:
        chosen = choice.currentData()
        choice.blockSignals(True)
        choice.clear()
        choice.addItem(AUTOMATIC, "")
        for key in keys:
            choice.addItem(self._name(key), key)
        choice.setCurrentIndex(max(choice.findData(chosen), 0))
        choice.blockSignals(False)

    def _name(self, key: str) -> str:
        name = label_of(self.quantities[key])
        return f"{name} (as set)" if key.startswith(SWEPT) else name

    def _axis(self, key: str) -> Axis:
        info = self.quantities[key]
        return Axis(self._name(key), info.unit, display_units().unit(info, self.standard))

    def _tag_text(self, tag: str, value: float) -> str:
        axis = self._axis(SWEPT + tag)
        amount = format_quantity(value, axis.unit, axis.display, self.standard)
        return f"{tag.replace('_', ' ')} {amount}"

    def _draw(self) -> None:
        points = [point for run in self.sets for point in run.points]
        if not points:
            self.plot.show_figure(None)
            self.notice.setText("")
            return
        usual_x, usual_y = self.usual_axes(points)
        x, y = self.x_choice.currentData() or usual_x, self.y_choice.currentData() or usual_y
        self.x_choice.setItemText(0, f"{AUTOMATIC}: {self._name(usual_x)}")
        self.y_choice.setItemText(0, f"{AUTOMATIC}: {self._name(usual_y)}")
        groups = [
            (f"{run.name}: {name}" if run.name else name, members)
            for run in self.sets
            for name, members in self.groups(run.points, x)
        ]
        curves = [c for group in groups if (c := point_curves.curve(*group, x, y))]
        figure = Figure("", self._axis(x), self._axis(y), curves)
        self.plot.show_figure(figure if curves else None, self.standard, simulated=self.simulated)
        shown = [
            point
            for _, members in groups
            for point in members
            if math.isfinite(reading(point, x)[0] + reading(point, y)[0])
        ]
        warned = sum(bool(point.warnings) for point in shown)
        count = f"{len(shown)} of {len(points)} points"
        if warned:
            count += f", {warned} with warnings"
        self.notice.setText(f"{count}. Bars: standard uncertainty of the mean, from scatter alone.")


def _choice(name: str) -> QComboBox:
    choice = QComboBox(minimumContentsLength=14, maxVisibleItems=24)
    choice.setAccessibleName(name)
    choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    choice.setMaximumWidth(300)
    return choice


class LiveFeed(QObject):
    """Keeps a panel up with a running rig's points, those from before a resume included."""

    def __init__(self, panel: PointsPanel, live: LiveRig) -> None:
        super().__init__(panel)
        self._panel = panel
        self._live = live
        self._earlier: Sequence[Point] = ()
        panel.readouts = live.rig.spec.readouts
        panel.standard = live.rig.standard
        panel.simulated = live.simulated
        self._timer = QTimer(self, singleShot=True, interval=_GATHER_MS)
        self._timer.timeout.connect(self._show)
        live.updated.connect(self._take)
        EarlierData(self, live, lambda recording, _: recording.points).found.connect(
            self._take_earlier
        )
        panel.installEventFilter(self)
        self._show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show:
            self._show()
        return False

    def _take(self, update: Update) -> None:
        if update.points and self._panel.isVisible() and not self._timer.isActive():
            self._timer.start()

    def _take_earlier(self, points: Sequence[Point]) -> None:
        self._earlier = points
        self._show()

    def _show(self) -> None:
        points = point_curves.distinct(self._earlier, self._live.points)
        channels = [info for group in self._live.groups for info in group.channels]
        by_hand = point_curves.read_by_hand(self._live.groups)
        self._panel.show_points([PointSet(points, channels, by_hand=by_hand)])


class PointsPlot(PointsPanel):
    """The plot of a running rig's points, which grows as they are taken."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__()
        LiveFeed(self, live)
