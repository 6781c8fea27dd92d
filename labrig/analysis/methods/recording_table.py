"""A recording as a table, for the methods that take columns."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from drivers.quality import Quality
from labrig.analysis.methods.declaration import Array
from labrig.data.importing import Column, Table
from labrig.data.recording import Channel, Point, Recording
from labrig.errors import InputError, suggest
from labrig.physics.units import parse_quantity

CALIBRATIONS = {"calibrations": "Records to use in place of the run's: CHANNEL:RECORD.toml,..."}
RECORDING_OPTIONS = {
    "rows": "points (each point's means, if there are any) or samples",
    "series": "Use only the points of this series",
    "start": "Use nothing before this time, or before the mark with this text",
    "end": "Use nothing after this time or mark",
    **CALIBRATIONS,
}
#: `NAME.raw` is what the instrument read, and `NAME.signal` that less the channel's zero.
TIME, RAW, SIGNAL = "time", ".raw", ".signal"


def column_names(recording: Recording, asked: Collection[str] = ()) -> list[tuple[str, str]]:
    """The name and unit of every column on offer: channels, their readings, sweeps and time.

    A signal is on offer only where it is `asked` for.
    """
    infos = recording.channels.values()
    units = {info.name: info.unit for info in infos}
    units |= {info.name + RAW: info.raw_unit for info in infos if info.raw_unit}
    units |= {i.name + SIGNAL: i.raw_unit or i.unit for i in infos if i.name + SIGNAL in asked}
    tags = {tag: "" for point in recording.points for tag in point.tags if tag not in units}
    return list(({TIME: "s"} | units | tags).items())


def recording_table(
    recording: Recording, names: Sequence[str], options: Mapping[str, Any], *, timed: bool
) -> tuple[Table, list[Point]]:
    """The named columns, and the points that are their rows if they are not samples.

    `timed` asks for samples, unless the options say otherwise.
    """
    by_points = "series" in options or (recording.points and not timed)
    rows = options.get("rows", "points" if by_points else "samples")
    if rows not in ("points", "samples"):
        raise InputError(f"rows: '{rows}' is neither points nor samples")
    start = _moment(recording, options["start"]) if "start" in options else -np.inf
    end = _moment(recording, options["end"]) if "end" in options else np.inf
    points = _series(recording, options.get("series"))
    warnings = []
    if rows == "samples":
        if "series" in options:
            start, end = max(start, points[0].start), min(end, points[-1].end)
        time, columns = _samples(recording, names)
        points = []
    else:
        time = np.array([(point.start + point.end) / 2 for point in points])
        columns = {name: _means(recording, points, name) for name in names}
        if len(series := dict.fromkeys(point.series for point in points)) > 1:
            warnings.append(f"Points of every series are used ({', '.join(series)}). Set series.")
    if TIME not in recording.channels:
        columns[TIME] = time
    keep = (time >= start) & (time <= end)
    if not keep.any():
        raise InputError(f"{recording.path.name} has no {rows} to use")
    units = dict(column_names(recording, names))
    table = Table(
        source=recording.path.name,
        format="recording",
        columns=tuple(
            Column(
                name,
                units[name],
                values[keep],
                np.where(np.isnan(values[keep]), Quality.GAP, 0).astype(np.uint8),
                time[keep],
                is_time=values is time,
            )
            for name, values in columns.items()
        ),
        warnings=tuple(warnings),
        simulated=recording.simulated,
    )
    return table, [point for point, kept in zip(points, keep, strict=False) if kept]


def _moment(recording: Recording, given: Any) -> float:
    marks = (e.time for e in recording.events if e.kind == "mark" and e.text == given)
    time = next(marks, None)
    return parse_quantity(given, "s") if time is None else time


def _series(recording: Recording, name: object) -> list[Point]:
    points = [p for p in recording.points if name is None or p.series == str(name)]
    if name is not None and not points:
        known = dict.fromkeys(point.series for point in recording.points)
        raise InputError(
            f"series: {recording.path.name} has no '{name}'. {suggest(str(name), known)}"
        )
    return points


def _means(recording: Recording, points: Sequence[Point], name: str) -> Array:
    if name in recording or not name.endswith(SIGNAL):
        return np.array([_mean(point, name) for point in points], float)
    from labrig.data.uncertain_points import zeroed_signals

    signals = zeroed_signals(recording, name.removesuffix(SIGNAL))
    by_point = dict(zip(map(id, recording.points), signals, strict=True))
    return np.array([by_point[id(point)] for point in points], float)


def _mean(point: Point, name: str) -> float:
    if name in point.means:
        return point.means[name].value
    if mean := point.means.get(name.removesuffix(RAW)):
        return mean.raw
    return point.tags.get(name, np.nan)


def _samples(recording: Recording, names: Sequence[str]) -> tuple[Array, dict[str, Array]]:
    """The times of the slowest measured channel, and each named column at those times.

    On these no reading is counted twice.
    """
    channels = {}
    for name in names:
        if name in recording:
            channels[name] = recording[name]
        elif name.endswith(SIGNAL):
            raise InputError(f"{name} is known only at points. Use its {RAW} for samples.")
        elif name.removesuffix(RAW) in recording:
            channel = recording[name.removesuffix(RAW)]
            channels[name] = channel._replace(values=np.where(channel.flags, np.nan, channel.raw))
    sampled = [channel for channel in channels.values() if len(channel.time)]
    measured = [channel for channel in sampled if channel.info.kind in ("input", "derived")]
    time = min((channel.time for channel in measured or sampled), key=len, default=np.empty(0))
    blank = np.full(len(time), np.nan)
    return time, {n: _at(time, channels[n]) if n in channels else blank for n in names}


def _at(time: Array, channel: Channel) -> Array:
    if np.array_equal(channel.time, time):
        return channel.values
    if channel.info.kind in ("input", "derived") and len(channel.time):
        return np.interp(time, channel.time, channel.values, left=np.nan, right=np.nan)
    # A command holds until the next.
    return np.append(np.nan, channel.values)[np.searchsorted(channel.time, time, side="right")]
