"""Every channel against time, thinned to what a page can show."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from labrig.analysis.methods import Array, Axis, Curve, Figure
from labrig.analysis.methods.display import number_text, shown_unit
from labrig.analysis.reports.drawing import Look, thin
from labrig.analysis.reports.page import Plot, Section, TextTable
from labrig.data.recording import ChannelInfo, Recording, events_of
from labrig.data.recording.events import Resumed
from labrig.data.recording.summary import standard_of
from labrig.errors import InputError
from labrig.files import parse_toml
from labrig.physics.units import Standard, pretty_unit

GROUPS_OF_SAMPLES = 400
MAX_CURVES = 5
MAX_PLOTS = 20
MAX_LANES = 16
MAX_MARKS = 20
HEIGHT = 2.3

_LEAD = "Each line keeps the lowest and highest of the samples that it stands for."


@dataclass(frozen=True)
class Trend:
    """One channel's thinned samples, at least one of which is valid."""

    info: ChannelInfo
    time: Array
    values: Array

    @property
    def label(self) -> str:
        return self.info.label or self.info.name

    @property
    def is_switch(self) -> bool:
        """Whether it is a pure number that is only ever 0 or 1."""
        plain = self.info.unit in ("1", "") and not self.info.display
        return plain and set(self.values[np.isfinite(self.values)]) <= {0.0, 1.0}

    @property
    def is_constant(self) -> bool:
        return bool(np.nanmin(self.values) == np.nanmax(self.values))

    @property
    def size(self) -> float:
        """Its largest magnitude."""
        return float(np.abs(self.values[np.isfinite(self.values)]).max())


def rig_table(recording: Recording) -> dict[str, Any]:
    """What the report takes from the rig file, if the recording holds one that can be read."""
    try:
        table = parse_toml(recording.header.documents.get("rig.toml", ""), "rig.toml")
    except InputError:
        return {}
    kinds = {"readouts": list, "burner": dict}
    return {key: table[key] for key, kind in kinds.items() if isinstance(table.get(key), kind)}


def by_readouts(recording: Recording) -> Callable[[str], int]:
    """A key that sorts the rig's readouts first, in their order."""
    readouts = rig_table(recording).get("readouts", [])
    return lambda name: readouts.index(name) if name in readouts else len(readouts)


def read_trends(
    recording: Recording, start: float = -math.inf, end: float = math.inf
) -> list[Trend]:
    """The channels that have any valid sample in that time, read once and in bounded memory."""
    trends = []
    whole = max(recording.duration, 1e-9)
    share = min(1.0, (end - start) / whole)
    breaks = [(stop + again) / 2 for stop, again in _breaks(recording) if start < again < end]
    for number, group in enumerate(recording.header.streams):
        bin_size = int(share * recording.rows[number]) // GROUPS_OF_SAMPLES
        pieces: list[list[tuple[Array, Array]]] = [[] for _ in group.channels]
        for samples in recording.samples(number):
            inside = (samples.time >= start) & (samples.time <= end)
            time = samples.time[inside]
            for piece, values in zip(pieces, samples.values[inside].T, strict=True):
                piece.append(thin(time, values, min(bin_size, len(values))))
        for info, piece in zip(group.channels, pieces, strict=True):
            if piece:
                time, values = (np.concatenate(part) for part in zip(*piece, strict=True))
                # Thinning drops a lone gap, and the line would run on through the break.
                at = time.searchsorted(breaks)
                trends.append(
                    Trend(info, np.insert(time, at, breaks), np.insert(values, at, np.nan))
                )
    return [trend for trend in trends if np.isfinite(trend.values).any()]


def _breaks(recording: Recording) -> list[tuple[float, float]]:
    """When the run stopped and when it went on again, for each resume."""
    return [(resumed.stopped, e.time) for e, resumed in events_of(Resumed, recording.events)]


def trend_look(recording: Recording, pens: Sequence[tuple[int | None, int]] = ()) -> Look:
    """The look of a run's trends, with its trips and breaks marked."""
    trips = [event.time for event in recording.events if event.kind == "trip"][:MAX_MARKS]
    bands = _breaks(recording)[:MAX_MARKS]
    look = Look(standard_of(recording), recording.simulated, HEIGHT, pens, trips, bands=bands)
    # A log's clock may begin anywhere.
    return look if recording.status == "imported" else replace(look, span=(0.0, recording.duration))


def trend_section(recording: Recording, trends: Sequence[Trend]) -> Section:
    """Plots of the channels that changed, readouts first, and a table of those that did not."""
    look = trend_look(recording)
    time = time_axis(recording.duration)
    rank = by_readouts(recording)
    shown = sorted((t for t in trends if t.info.kind != "state"), key=lambda t: rank(t.info.name))
    switches = [trend for trend in shown if trend.is_switch and not trend.is_constant]
    groups = _alike([trend for trend in shown if not (trend.is_switch or trend.is_constant)])
    plots = plots_of(groups[:MAX_PLOTS], time, look)
    if switches:
        plots.append(switch_plot(switches[:MAX_LANES], time, look))
    left_out = [*(trend for group in groups[MAX_PLOTS:] for trend in group), *switches[MAX_LANES:]]
    lead = _LEAD
    if look.marks:
        lead += " A dotted red line marks a trip."
    if look.bands:
        lead += " A grey band is a break before the run was resumed."
    rows = [(t.label, _constant_text(t, look.standard)) for t in shown if t.is_constant]
    unchanged = TextTable(
        f"Channels that never changed ({len(rows)})", ("Channel", "Value"), rows, folded=bool(plots)
    )
    notes = _not_plotted([trend.info.name for trend in left_out])
    return Section("Trends", lead, plots=plots, notes=notes, tables=[unchanged] if rows else [])


def _constant_text(trend: Trend, standard: Standard | None) -> str:
    shown = shown_unit(_axis(trend.info, ""), standard)
    value = shown.apply(float(np.nanmax(trend.values)))
    return f"{number_text(value)} {pretty_unit(shown.target)}".rstrip()


def plots_of(groups: Sequence[Sequence[Trend]], time: Axis, look: Look) -> list[Plot]:
    """A plot for each group of trends that share an axis."""
    return [
        Plot(
            Figure(
                ", ".join(trend.label for trend in group),
                time,
                _axis(group[0].info, group[0].label if len(group) == 1 else ""),
                [_curve(trend, trend.label if len(group) > 1 else "") for trend in group],
            ),
            look,
        )
        for group in groups
    ]


def compared_trends(recordings: Mapping[str, Recording]) -> Section:
    """Each measured channel that two or more of the recordings have, overlaid."""
    shared: dict[tuple[str, str], list[tuple[int, str, Trend]]] = {}
    for number, (name, recording) in enumerate(recordings.items()):
        for trend in read_trends(recording):
            if trend.info.kind in ("input", "derived") and not trend.is_switch:
                shared.setdefault((trend.info.name, trend.info.unit), []).append(
                    (number, name, trend)
                )
    groups = [group for group in shared.values() if len(group) > 1]
    runs = list(recordings.values())
    time = time_axis(max(run.duration for run in runs))
    simulated = any(run.simulated for run in runs)
    plots = [
        Plot(
            Figure(
                group[0][2].label,
                time,
                _axis(group[0][2].info, group[0][2].label),
                [Curve(name, trend.time, trend.values) for _, name, trend in group],
            ),
            Look(standard_of(runs[0]), simulated, HEIGHT, [(n, 0) for n, _, _ in group]),
        )
        for group in groups[:MAX_PLOTS]
    ]
    notes = _not_plotted([group[0][2].info.name for group in groups[MAX_PLOTS:]])
    return Section("Trends", _LEAD, plots=plots, notes=notes)


def _not_plotted(names: Sequence[str]) -> list[str]:
    return [f"Recorded but not plotted: {', '.join(names)}."] if names else []


def time_axis(duration: float) -> Axis:
    """An axis in seconds, minutes or hours, as suits a run so long."""
    return Axis("Time", "s", "h" if duration > 14400 else "min" if duration > 300 else "s")


def _axis(info: ChannelInfo, label: str) -> Axis:
    return Axis(label, info.unit, info.display)


def _curve(trend: Trend, label: str) -> Curve:
    style = "dashed" if trend.info.kind in ("setpoint", "output") and label else "line"
    return Curve(label, trend.time, trend.values, style)  # type: ignore[arg-type]


def _alike(trends: Sequence[Trend]) -> list[list[Trend]]:
    """Channels that can share an axis: the same unit, and sizes within a factor of five.

    Pure numbers stay apart, since an efficiency and a mixture have only the % in common.
    """
    groups: list[list[Trend]] = []
    for trend in trends:
        for group in groups:
            first = group[0]
            if (
                (first.info.unit, first.info.display) == (trend.info.unit, trend.info.display)
                and trend.info.unit != "1"
                and first.size / 5 <= trend.size <= first.size * 5
                and len(group) < MAX_CURVES
            ):
                group.append(trend)
                break
        else:
            groups.append([trend])
    return groups


def switch_plot(switches: Sequence[Trend], time: Axis, look: Look) -> Plot:
    """One plot of digital lines, each in a lane of its own."""
    lanes = switches[::-1]
    curves = [
        Curve("", np.repeat(lane.time, 2)[1:], number + 0.6 * np.repeat(lane.values, 2)[:-1])
        for number, lane in enumerate(lanes)
    ]
    height = max(HEIGHT, 0.7 + 0.24 * len(lanes))
    return Plot(
        Figure("Switches", time, Axis(""), curves, caption="A raised line is on."),
        replace(look, height=height, pens=[(0, 0)] * len(lanes), lanes=[t.label for t in lanes]),
    )
