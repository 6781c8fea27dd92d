"""A LiveRig fed with made-up updates."""

import dataclasses
import functools
from unittest import mock

import numpy as np

from labrig.control.status import Update
from labrig.data.recording import Mean, Point, Samples
from labrig.rig import load_rig
from labrig.runs.link import EngineLink
from labrig.window.live import LiveRig
from tests.labrig.harness import SteppedRig

MARKUP = "<b>bold</b> <img src='x'> & co"


@functools.cache
def _rig_and_snapshot(name):
    rig = load_rig(name)
    return rig, SteppedRig(rig, connect=False).engine.snapshot()


class FedRig(LiveRig):
    """Its link has just the updates that it is fed, and time without one is no silence."""

    def __init__(self, rig, path=None):
        self._link = mock.create_autospec(EngineLink, instance=True)
        super().__init__(rig, self._link, path)
        self._timer.stop()

    def take(self, update):
        self._link.poll.return_value = update
        self.poll()


def live_rig(name="radiant", path=None):
    return FedRig(_rig_and_snapshot(name)[0], path)


def samples_of(live, name, time, values):
    for number, group in enumerate(live.groups):
        names = [info.name for info in group.channels]
        if name in names:
            rows = np.full((len(time), len(names)), np.nan)
            rows[:, names.index(name)] = values
            return Samples(number, np.asarray(time, float), rows)
    raise KeyError(name)


def feed(live, *samples, time=0.0, **news):
    time = max([time, *(block.time[-1] for block in samples)])
    snapshot = dataclasses.replace(_rig_and_snapshot(live.rig.name)[1], time=time)
    live.take(Update(snapshot, list(samples), **news))


def point(number, series="up", tags=None, **values):
    means = {name: Mean(value, abs(value) / 1000, 0.0, 10, value) for name, value in values.items()}
    return Point(str(number), series, 10.0 * number, 10.0 * number + 5, means, tags or {})


def shown(qtbot, widget):
    # qtbot's own reference is weak, and Qt crashes if a plot is collected while it is painted.
    qtbot.addWidget(widget, before_close_func=lambda _: widget)
    widget.resize(1200, 600)
    widget.show()
    return widget
