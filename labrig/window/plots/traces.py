"""What a trend plot draws: channels of one or more runs, in the units that the user chose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from labrig.control.states import State
from labrig.data.recording import ChannelInfo, Event, SampleGroup
from labrig.physics.units import Conversion, Standard, pretty_unit
from labrig.window.plots.history import Array, Bins, History
from labrig.window.units import display_units

#: The kinds of event that are marked, the most important first.
MARKED = ("trip", "alarm", "fault", "resume", "mark", "note", "state")
#: A stretch this many times shorter than the plot is about a pixel long.
_TOO_SHORT_TO_SEE = 1000


@dataclass(eq=False)
class Run:
    """One run's samples and marks, as a trend plot draws them.

    A history for each group. Where `path` is set, zooming in reads the detail from it.
    """

    groups: Sequence[SampleGroup]
    histories: list[History]
    standard: Standard | None = None
    path: str | None = None
    name: str = ""
    marks: list[Event] = field(default_factory=list)
    details: dict[int, History] = field(default_factory=dict)

    @property
    def channels(self) -> list[ChannelInfo]:
        return [info for group in self.groups for info in group.channels]

    def trace(self, name: str) -> Trace | None:
        for number, group in enumerate(self.groups):
            for column, info in enumerate(group.channels):
                if info.name == name:
                    to_shown = display_units().conversion(info, self.standard)
                    return Trace(self, number, column, info, to_shown)
        return None

    def finest(self, group: int, start: float, end: float) -> History:
        """The detail that was read, if it covers all there is between these times."""
        whole = self.histories[group]
        detail = self.details.get(group)
        if detail and detail.start <= max(start, whole.start) and detail.end >= min(end, whole.end):
            return detail
        return whole


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of one run, with the conversion to the unit that is shown."""

    run: Run
    group: int
    column: int
    info: ChannelInfo
    to_shown: Conversion

    @property
    def label(self) -> str:
        label = label_of(self.info)
        return f"{label} · {self.run.name}" if self.run.name else label

    @property
    def symbol(self) -> str:
        return pretty_unit(self.to_shown.target)

    def line(self, bins: Bins) -> tuple[Array, Array]:
        """The vertices to draw, in the unit that is shown.

        An output holds its value until the next, where a reading runs straight to it.
        """
        x, y = bins.line(self.column)
        if self.info.kind in ("output", "setpoint", "state") and len(x):
            moves = np.flatnonzero((y[1:] != y[:-1]) & np.isfinite(y[1:])) + 1
            x, y = np.insert(x, moves, x[moves]), np.insert(y, moves, y[moves - 1])
        return x, self.to_shown.apply(y)


def label_of(info: ChannelInfo) -> str:
    return info.label or info.name


def state_name(code: float) -> str:
    return next((str(state) for state in State if state.code == code), f"{code:g}")


def lone_points(x: Array, y: Array) -> tuple[Array, Array]:
    """Good samples with a gap on both sides, which a line cannot show."""
    good = np.concatenate([[False], np.isfinite(y), [False]])
    edges = np.flatnonzero(good[1:] != good[:-1])
    starts, ends = edges[::2], edges[1::2] - 1
    if not len(starts):
        return x[:0], y[:0]
    lone = starts[x[ends] - x[starts] <= (x[-1] - x[0]) / _TOO_SHORT_TO_SEE]
    return x[lone], y[lone]
