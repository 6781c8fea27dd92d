"""The Sound view: a microphone's level, spectrum and tones, over its last second."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from labrig.analysis.methods import Axis, Curve, Figure
from labrig.control.status import Update
from labrig.physics import acoustics
from labrig.rig import Rig
from labrig.rig.model import Channel
from labrig.window.labels import label, set_tone
from labrig.window.live import LiveRig
from labrig.window.plots.figure import FigurePlot
from labrig.window.plots.history import Array
from labrig.window.table import Row, Table
from labrig.window.units import NO_VALUE

SECONDS_ANALYSED = 1.0
REDRAW_MS = 250
MOST_TONES = 12
_LOWEST = 20.0
_BANDS_DRAWN = 900
_LEVEL_STEP = 20


def microphones(rig: Rig) -> list[Channel]:
    """The channels that read a pressure in fast blocks."""
    return [c for c in rig.channels.values() if c.unit == "Pa" and c.scan and c.scan.sample_rate]


class SoundView(QWidget):
    """A microphone's live level and spectrum."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__()
        self._live = live
        self._channels = microphones(live.rig)
        self._blocks: deque[tuple[Array, Array]] = deque()
        self._is_behind = False
        self._top = -math.inf
        self.choice = QComboBox()
        self.choice.setAccessibleName("Microphone")
        self.choice.addItems([channel.label for channel in self._channels])
        self.level = label(NO_VALUE, "readout")
        self.tones = Table({"Tone": 100, "Level": 0})
        self.hold = QCheckBox("Hold this spectrum")
        self.plot = FigurePlot()
        self.plot.empty_text = "No valid sound samples."

        side = QWidget()
        side.setFixedWidth(230)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        about = label(f"Unweighted, re 20 µPa, over {SECONDS_ANALYSED:g} s", "muted", wrap=True)
        for widget in (self.choice, self.level, about, self.tones, self.hold):
            column.addWidget(widget)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(side)
        layout.addWidget(self.plot, 1)

        self.choice.currentIndexChanged.connect(self._forget)
        live.updated.connect(self._take)
        live.ended.connect(self._forget)
        live.silenced.connect(self._forget)
        self._timer = QTimer(self, interval=REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        self._timer.start()

    @property
    def _channel(self) -> Channel:
        return self._channels[self.choice.currentIndex()]

    def _take(self, update: Update) -> None:
        group, column = self._live.columns[self._channel.name]
        for samples in update.samples:
            if samples.stream == group and len(samples.time):
                self._blocks.append((samples.time, samples.values[:, column]))
        # By the engine's clock, so that a microphone that falls silent is not shown as live.
        oldest = update.snapshot.time - SECONDS_ANALYSED - max(self._channel.max_age, 1.0)
        while self._blocks and self._blocks[0][0][-1] < oldest:
            self._blocks.popleft()
        self._is_behind = True

    def _forget(self) -> None:
        self._blocks.clear()
        self._is_behind = True

    def _refresh(self) -> None:
        if self._is_behind and self.isVisible():
            self._is_behind = False
            self._analyse()

    def _pressure(self, rate: float) -> Array:
        """The newest samples, with a NaN wherever some were lost."""
        if not self._blocks:
            return np.empty(0)
        count = round(SECONDS_ANALYSED * rate)
        time, pressure = (np.concatenate(p)[-count:] for p in zip(*self._blocks, strict=True))
        return np.insert(pressure, np.flatnonzero(np.diff(time) > 1.5 / rate) + 1, np.nan)

    def _analyse(self) -> None:
        scan = self._channel.scan
        assert scan and scan.sample_rate
        pressure = self._pressure(scan.sample_rate)
        level = acoustics.sound_level(pressure)
        self.level.setText(f"{level:.1f} dB" if math.isfinite(level) else NO_VALUE)
        set_tone(self.level, "" if math.isfinite(level) else "stale")
        if self.hold.isChecked():
            return
        bands = acoustics.spectrum(pressure, scan.sample_rate)
        tones = acoustics.tones(bands)[:MOST_TONES] if bands else []
        rows = [Row((f"{tone.frequency:.0f} Hz", f"{tone.level:.1f} dB")) for tone in tones]
        if bands and not tones:
            rows = [Row(("None", NO_VALUE), "muted")]
        self.tones.show_rows(rows)
        zoomed = not self.plot.view.autoRangeEnabled()[0]
        figure = _figure(bands, tones) if bands else None
        self.plot.show_figure(figure, simulated=self._live.simulated)
        if bands and not zoomed:
            peak = float(max([bands.levels.max(), *(tone.level for tone in tones)]))
            if not self._top - 2 * _LEVEL_STEP < peak < self._top:
                self._top = _LEVEL_STEP * (peak // _LEVEL_STEP + 1) + 5
            self.plot.view.setYRange(self._top - 5 * _LEVEL_STEP, self._top, padding=0)


def _figure(bands: acoustics.Spectrum, tones: list[acoustics.Tone]) -> Figure:
    """The spectrum with its tones. Where several bands share a pixel, the loudest is drawn."""
    heard = bands.frequency >= min(_LOWEST, bands.frequency[len(bands.frequency) // 8])
    frequency, levels = bands.frequency[heard], bands.levels[heard]
    cell = np.floor(np.log(frequency) * _BANDS_DRAWN / np.log(frequency[-1] / frequency[0]))
    order = np.lexsort((-levels, cell))
    loudest = order[np.unique(cell[order], return_index=True)[1]]
    curves = [
        Curve("Spectrum", frequency[loudest], levels[loudest]),
        Curve("Tones", [t.frequency for t in tones], [t.level for t in tones], "points"),
    ]
    level = Axis("Level re 20 µPa", "dB")
    title = f"Spectrum in bands of {bands.resolution:.3g} Hz"
    return Figure(title, Axis("Frequency", "Hz", log=True), level, curves)
