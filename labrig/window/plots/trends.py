"""The Trends view: any of the running rig's channels, over the whole run."""

from __future__ import annotations

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from labrig.control.status import Update
from labrig.data.recording import Event, Recording
from labrig.files import Progress
from labrig.window.labels import ElidedLabel, label, set_tone
from labrig.window.live import LiveRig
from labrig.window.plots.earlier import EarlierData
from labrig.window.plots.history import History
from labrig.window.plots.picker import ChannelPicker, side_by_side
from labrig.window.plots.stored import read_histories
from labrig.window.plots.traces import MARKED, Run
from labrig.window.plots.trend_plot import TrendPlot
from labrig.window.settings import recall, remember
from labrig.window.widgets import button

SPANS = {"1 min": 60.0, "10 min": 600.0, "1 h": 3600.0, "4 h": 14_400.0, "Whole run": None}
REDRAW_MS = 200
MOST_MARKS = 2000
HINT = "The wheel zooms and dragging pans: time on the plot, values on an axis."


class TrendsView(QWidget):
    """The Trends page: a channel picker beside a live trend plot.

    It collects every channel from the moment it is made, and draws only while it is seen.
    """

    def __init__(self, live: LiveRig) -> None:
        super().__init__()
        self._live = live
        self._key = f"trends/{live.rig.name}"
        self._is_behind = False
        histories = [History(len(group.channels)) for group in live.groups]
        self.run = Run(live.groups, histories, live.rig.standard, live.path)
        self._mark(list(live.events))

        self.picker = ChannelPicker()
        self.plot = TrendPlot()
        self.plot.is_live = live.is_live
        self.span = QComboBox()
        self.span.addItems(list(SPANS))
        self.span.setCurrentText("Whole run")
        self.span.setCurrentText(recall("trend span", ""))
        self.follow: QPushButton = button(
            "Follow now", lambda: self._on_follow(self.follow.isChecked())
        )
        self.follow.setCheckable(True)
        self.follow.setChecked(True)
        self.notice = ElidedLabel(HINT, "muted")
        bar = QHBoxLayout()
        for widget in (label("Show"), self.span, self.follow):
            bar.addWidget(widget)
        bar.addWidget(self.notice, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(bar)
        layout.addWidget(side_by_side(self.picker, self.plot), 1)

        usual = list(live.rig.spec.readouts) or [info.name for info in self.run.channels[:4]]
        self.picker.offer(self.run.channels, self.run.standard, map(str, recall(self._key, usual)))
        self.plot.plot([self.run], self.picker.chosen)
        self.plot.follow(SPANS[self.span.currentText()])

        self.picker.changed.connect(self._on_picked)
        self.span.currentTextChanged.connect(self._on_span)
        self.plot.moved.connect(self._on_moved)
        live.updated.connect(self._take)
        live.ended.connect(self._fall_behind)
        live.silenced.connect(self._fall_behind)
        earlier = EarlierData(self, live, _read_earlier)
        earlier.found.connect(self._take_earlier)
        earlier.failed.connect(self._on_unread)
        self._timer = QTimer(self, interval=REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()

    def showEvent(self, event: QShowEvent) -> None:
        self.plot.redraw()

    def _take(self, update: Update) -> None:
        for samples in update.samples:
            self.run.histories[samples.stream].add(samples.time, samples.values)
        self._mark(update.events)
        self._fall_behind()

    def _mark(self, events: list[Event]) -> None:
        marks = self.run.marks
        marks += [event for event in events if event.kind in MARKED]
        if len(marks) > MOST_MARKS:
            marks.sort(key=lambda event: (MARKED.index(event.kind), -event.time))
            del marks[MOST_MARKS * 3 // 4 :]

    def _take_earlier(self, found: tuple[Recording, list[History]]) -> None:
        recording, histories = found
        if [s.channels for s in recording.header.streams] != [s.channels for s in self.run.groups]:
            self.run.path = None
            self._on_unread("it has other channels than this rig")
            return
        for earlier, later in zip(histories, self.run.histories, strict=True):
            earlier.extend(later)
        self.run.histories = histories
        known = {(event.time, event.text) for event in self.run.marks}
        self._mark([event for event in recording.events if (event.time, event.text) not in known])
        self._is_behind = True

    def _on_unread(self, problem: str) -> None:
        self.notice.setText(f"The earlier part of the recording is not shown: {problem}")
        set_tone(self.notice, "warning")

    def _refresh(self) -> None:
        if self._is_behind and self.isVisible():
            self._is_behind = False
            self.plot.redraw()

    def _on_picked(self) -> None:
        remember(self._key, self.picker.chosen)
        self.plot.plot([self.run], self.picker.chosen)

    def _on_span(self, name: str) -> None:
        remember("trend span", name)
        self._on_follow(True)

    def _on_follow(self, following: bool) -> None:
        self.follow.setChecked(following)
        if following:
            self.plot.follow(SPANS[self.span.currentText()])
        else:
            self.plot.look_at(self.plot.start, self.plot.end)

    def _on_moved(self) -> None:
        self.follow.setChecked(False)

    def _fall_behind(self) -> None:
        self.plot.is_live = self._live.is_live
        self._is_behind = True


def _read_earlier(recording: Recording, progress: Progress) -> tuple[Recording, list[History]]:
    return recording, read_histories(recording, progress, History)
