"""The banner that marks a replay, with play, pause, speed and a time slider."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QSlider, QStyle

from labrig.control.commands import SetSpeed
from labrig.control.status import Snapshot
from labrig.files import free_name
from labrig.physics.units.durations import format_clock
from labrig.runs.replay import ReplayLaunch
from labrig.window.dialogs import FileDialog
from labrig.window.labels import ElidedLabel, label
from labrig.window.live import LiveRig
from labrig.window.operate.panel import Panel
from labrig.window.operate.simulation import SPEEDS, banner, speed_of
from labrig.window.settings import recall, remember
from labrig.window.widgets import Choice, button, column

_SETTLE_MS = 300
_HANDLE_WIDTH = 14


class _TimeSlider(QSlider):
    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Bring the handle to the pointer. Qt would move it one page that way."""
        if event.button() == Qt.MouseButton.LeftButton:
            place = event.position().x() - _HANDLE_WIDTH / 2
            span = self.width() - _HANDLE_WIDTH
            self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), round(place), span))
        super().mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ReplayBanner(Panel):
    """The controls of a replay.

    An engine cannot run backwards, so a seek asks for a new one, through `seek_wanted`.
    """

    seek_wanted = Signal(object)
    keep_wanted = Signal(str, str)
    close_wanted = Signal()

    def __init__(self, live: LiveRig, launch: ReplayLaunch) -> None:
        super().__init__(live)
        self._launch = launch
        self._paused = launch.speed == 0
        self.play = button("Pause", self._play_or_pause)
        self.play.setMinimumWidth(70)
        self.speed = Choice(SPEEDS, recall("replay speed", "10"))
        self.slider = _TimeSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, math.ceil(launch.duration))
        self.slider.setPageStep(max(1, self.slider.maximum() // 10))
        self.slider.setValue(round(launch.seek))
        self.slider.setAccessibleName("Time")
        self.clock = label()
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._seek)
        self.slider.actionTriggered.connect(self._moved)
        self.slider.sliderReleased.connect(self._moved)
        self.slider.valueChanged.connect(self._show_clock)
        self.speed.activated.connect(self._send_speed)
        name = (ElidedLabel(Path(launch.source).name), 1)
        keep = button("Record…", self._browse, tip="Replay all of it into a new recording")
        close = button("Close", self.close_wanted.emit)
        controls = (self.play, self.speed, (self.slider, 2), self.clock)
        self.setLayout(column(banner("REPLAY", name, *controls, keep, close)))
        self._send_speed()

    def refresh(self, snapshot: Snapshot) -> None:
        self.play.setText("Pause" if self.live.running and not self._paused else "Play")
        if not (self.slider.isSliderDown() or self._settle.isActive()):
            self.slider.setValue(round(max(snapshot.time, self._launch.seek)))
        self._show_clock()

    def _show_clock(self) -> None:
        seeking = self.live.running and self.live.present.time < self._launch.seek - 1
        clock = f"{format_clock(self.slider.value())} of {format_clock(self.slider.maximum())}"
        self.clock.setText(f"Seeking {clock}" if seeking else clock)

    def _play_or_pause(self) -> None:
        if self.live.running:
            self._paused = not self._paused
            self._send_speed()
        else:
            self._paused = False
            self.slider.setValue(0)
            self._seek()

    def _send_speed(self) -> None:
        remember("replay speed", self.speed.key)
        if self.live.running:
            self.live.send(SetSpeed(self._wanted_speed()))

    def _wanted_speed(self) -> float | None:
        return 0.0 if self._paused else speed_of(self.speed.key)

    def _browse(self) -> None:
        source = Path(self._launch.source)
        stem = free_name(source.parent, f"{source.stem}-replay").stem
        dialog = FileDialog(self, "Record the replay", {"Recordings": "*.h5"}, source.parent)
        dialog.choose_new_file(stem, lambda out, _: self.keep_wanted.emit(str(source), str(out)))

    def _moved(self) -> None:
        self._settle.start()

    def _seek(self) -> None:
        if not self.slider.isSliderDown():
            time = min(float(self.slider.value()), self._launch.duration)
            launch = dataclasses.replace(self._launch, seek=time, speed=self._wanted_speed())
            self.seek_wanted.emit(launch)
