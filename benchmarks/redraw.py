"""How long the trend plot takes to redraw 32 noisy curves with 12 hours of history at 10 Hz.

A frame adds new samples, reduces the history, updates the curves and paints the whole plot.
Without a display, set QT_QPA_PLATFORM=offscreen.
"""

from __future__ import annotations

import os
import time

import numpy as np
from PySide6.QtWidgets import QApplication

from labrig.data.recording import ChannelInfo, Event, SampleGroup
from labrig.window.plots.history import Array, History
from labrig.window.plots.traces import Run
from labrig.window.plots.trend_plot import TrendPlot

HOURS, RATE, FRAMES, TARGET_MS = 12, 10, 60, 33
UNITS = ("K", "W/m^2", "Pa", "V")
CHANNELS_IN_A_UNIT = 8
SIZES = ((1200, 620), (1760, 900))


def readings(times: Array, random: np.random.Generator) -> Array:
    """Slow waves with noise, and one bad sample in 100,000."""
    offsets = np.arange(CHANNELS_IN_A_UNIT)
    values = 300 + 40 * offsets + 30 * np.sin(times[:, None] / 3000 + offsets)
    values += random.normal(0, 2, values.shape)
    return np.where(random.random(values.shape) < 1e-5, np.nan, values)


def long_run(random: np.random.Generator) -> Run:
    streams = [
        SampleGroup(
            unit, tuple(ChannelInfo(f"{unit} {n}", unit) for n in range(CHANNELS_IN_A_UNIT))
        )
        for unit in UNITS
    ]
    run = Run(streams, [History(CHANNELS_IN_A_UNIT) for _ in streams])
    for times in np.split(np.arange(HOURS * 3600 * RATE) / RATE, HOURS * 6):
        for history in run.histories:
            history.add(times, readings(times, random))
        run.marks.append(Event(float(times[0]), "mark", "Phase"))
    return run


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication.instance() or QApplication([])
    random = np.random.default_rng(1)
    run, plot = long_run(random), TrendPlot()
    plot.is_live = True
    plot.plot([run], [info.name for info in run.channels])
    plot.show()
    print(f"{len(run.channels)} curves, {HOURS} h at {RATE} Hz; the target is {TARGET_MS} ms")
    print(f"History: {sum(history.nbytes for history in run.histories) / 1e6:.1f} MB")
    for size in SIZES:
        plot.resize(*size)
        for name, span in (("whole run", None), ("last 10 min", 600.0)):
            plot.follow(span)
            application.processEvents()
            frames = []
            for _ in range(FRAMES):
                times = run.histories[0].end + np.arange(1, 3) / RATE
                values = readings(times, random)
                began = time.perf_counter(), time.process_time()
                for history in run.histories:
                    history.add(times, values)
                plot.redraw()
                plot.viewport().repaint()
                frames.append((time.perf_counter() - began[0], time.process_time() - began[1]))
            wall, cpu = 1000 * np.array(frames).T
            print(
                f"{size[0]} x {size[1]}, {name}: CPU median {np.median(cpu):.1f} ms, "
                f"95th percentile {np.percentile(cpu, 95):.1f} ms; wall {np.median(wall):.1f} ms"
            )


if __name__ == "__main__":
    main()
