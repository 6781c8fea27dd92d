"""The tabs of the Recordings view: samples and points overlaid, and one file's details."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QTabWidget, QVBoxLayout, QWidget

from labrig.analysis.methods.display import MISSING, number_text
from labrig.data.recording.summary import facts
from labrig.physics.units.durations import format_moment
from labrig.window.analysis.opened import Opened
from labrig.window.analysis.read_options import without_flags
from labrig.window.labels import ElidedLabel, set_tip
from labrig.window.plots.picker import ChannelPicker, side_by_side
from labrig.window.plots.point_curves import PointSet, read_by_hand
from labrig.window.plots.points import PointsPanel
from labrig.window.plots.traces import label_of
from labrig.window.plots.trend_plot import TrendPlot
from labrig.window.plots.trends import HINT
from labrig.window.table import Table
from labrig.window.units import display_units
from labrig.window.widgets import button

_ROUND_AN_EVENT = 30.0


class RecordingTabs(QTabWidget):
    """The Samples, Points, Summary and Events tabs."""

    def __init__(self) -> None:
        super().__init__()
        self._current: Opened | None = None
        self._overlaid: Sequence[Opened] = ()
        self.picker = ChannelPicker()
        self.plot = TrendPlot()
        self.points = PointsPanel()
        self.facts = Table()
        self.channels = Table()
        self.events = Table()
        self.whole = button("Whole run", lambda: self.plot.follow(None))
        set_tip(self.events, "Double-click an event to see the samples round it.")
        samples = QWidget()
        bar = QHBoxLayout()
        bar.addWidget(ElidedLabel(HINT, "muted"), 1)
        bar.addWidget(self.whole)
        layout = QVBoxLayout(samples)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(side_by_side(self.picker, self.plot), 1)
        layout.addLayout(bar)
        summary = QSplitter()
        summary.addWidget(self.facts)
        summary.addWidget(self.channels)
        summary.setSizes([400, 600])
        self.setDocumentMode(True)
        pages = {"Samples": samples, "Points": self.points, "Summary": summary}
        for title, page in (pages | {"Events": self.events}).items():
            page.setContentsMargins(0, 0 if page is self.events else 6, 0, 0)
            self.addTab(page, title)
        self.picker.changed.connect(self._plot)
        self.events.doubleClicked.connect(self._show_event)
        display_units().changed.connect(self._describe)

    def overlay(self, files: Sequence[Opened]) -> None:
        """Plot these files together. The ticked channels stay so, if the files have any of them."""
        if [file.path for file in files] != [file.path for file in self._overlaid]:
            self.plot.following = True
        self._overlaid = files
        stems = [file.path.stem for file in files]
        for file, stem in zip(files, stems, strict=True):
            name = stem if stems.count(stem) == 1 else f"{file.path.parent.name}/{file.path.name}"
            file.run.name = name if len(files) > 1 else ""
        channels = [info for file in files for info in file.run.channels]
        readouts = files[0].readouts if files else []
        standard = next(filter(None, (file.run.standard for file in files)), None)
        chosen = {info.name for info in channels} & set(self.picker.chosen)
        self.picker.offer(channels, standard, chosen or readouts)
        self._plot()
        self.points.readouts = readouts
        self.points.standard = standard
        self.points.simulated = any(file.recording.simulated for file in files)
        sets = [
            PointSet(
                f.recording.points,
                f.run.channels,
                f.run.name,
                read_by_hand(f.recording.header.streams),
            )
            for f in files
        ]
        self.points.show_points(sets)

    def describe(self, file: Opened | None) -> None:
        self._current = file
        self._describe()

    def _plot(self) -> None:
        self.plot.empty_text = (
            "Tick the channels to plot."
            if self._overlaid
            else "Open a recording, or a log from another program."
        )
        self.plot.plot([file.run for file in self._overlaid], self.picker.chosen)

    def _describe(self) -> None:
        file = self._current
        about = []
        channels = []
        events = []
        if file:
            about = [("File", str(file.path)), ("Status", file.state), *facts(file.recording)]
            channels = [_channel_row(file, number) for number in range(len(file.channels))]
            events = [
                (format_moment(e.time), e.kind, without_flags(e.text) if file.is_log else e.text)
                for e in file.recording.events
            ]
        self.facts.fill(["Run", ""], about)
        self.channels.fill(["Channel", "Samples", "Valid", "Mean of the valid"], channels)
        self.events.fill(["Time", "Kind", "Event"], events)

    def _show_event(self, index: QModelIndex) -> None:
        if self._current:
            time = self._current.recording.events[index.row()].time
            self.setCurrentIndex(0)
            self.plot.look_at(time - _ROUND_AN_EVENT, time + _ROUND_AN_EVENT)


def _channel_row(file: Opened, number: int) -> list[str]:
    found = file.channels[number]
    units = display_units()
    standard = file.run.standard
    info = file.recording.channels[found["name"]]
    mean = MISSING
    if found["mean"] is not None:
        shown = number_text(units.conversion(info, standard).apply(found["mean"]))
        mean = f"{shown} {units.symbol(info, standard)}".rstrip()
    return [label_of(info), f"{found['samples']:,}", f"{found['valid']:,}", mean]
