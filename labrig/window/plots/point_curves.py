"""Measured points as curves: what can go on an axis, and which points belong together."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labrig.analysis.methods import Curve
from labrig.data.recording import ChannelInfo, Point, SampleGroup
from labrig.rig.firing import TERMS
from labrig.window.labels import title_of

#: Before a tag's name it tells the swept value from the measured channel of that name.
SWEPT = "swept:"
TIME = "time:"
_REPEAT = "repeat"
_TERM_DISPLAY = {"intensity": "kW/m^2", "power": "kW", "excess_gas": "%", "excess_air": "%"}


@dataclass(frozen=True)
class PointSet:
    """One run's points. `name` tells its curves from another run's."""

    points: Sequence[Point]
    channels: Sequence[ChannelInfo]
    name: str = ""
    by_hand: Collection[str] = ()


def read_by_hand(groups: Sequence[SampleGroup]) -> list[str]:
    return [c.name for s in groups for c in s.channels if s.name == f"operator_{c.name}"]


def distinct(*lists: Sequence[Point]) -> list[Point]:
    """The points of these lists, each once.

    A resumed run's earlier points may come both from its recording and from its engine.
    """
    return list({(p.key, p.start): p for points in lists for p in points}.values())


def quantities(sets: Sequence[PointSet]) -> dict[str, ChannelInfo]:
    """All that can go on an axis, by key: the tags, the channels and the time."""
    channels = {info.name: info for run in sets for info in run.channels if info.kind != "state"}
    tags = dict.fromkeys(tag for run in sets for point in run.points for tag in point.tags)
    return {
        **{SWEPT + tag: _tag_info(tag, channels) for tag in tags},
        **channels,
        TIME: ChannelInfo("time", "s", label="Time", display="min"),
    }


def _tag_info(tag: str, channels: Mapping[str, ChannelInfo]) -> ChannelInfo:
    like = (channels.get(name) for name in (tag, f"{tag}_setpoint", f"{tag}_flow"))
    known = next((c for c in like if c and c.unit == TERMS.get(tag, c.unit)), None)
    info = known or ChannelInfo(tag, TERMS.get(tag, "1"), display=_TERM_DISPLAY.get(tag))
    label = info.label if info.name == tag and info.label else title_of(tag)
    return replace(info, label=label)


def swept_tag(point: Point) -> str | None:
    """The tag of the innermost sweep round the point."""
    return next((tag for tag in reversed(list(point.tags)) if tag != _REPEAT), None)


def reading(point: Point, key: str) -> tuple[float, float]:
    """The value and its standard uncertainty, or NaN where the point has none."""
    if key == TIME:
        return (point.start + point.end) / 2, 0.0
    if key.startswith(SWEPT):
        return point.tags.get(key.removeprefix(SWEPT), math.nan), 0.0
    mean = point.means.get(key)
    return (mean.value, mean.u) if mean else (math.nan, 0.0)


def families(
    points: Sequence[Point], x: str, show: Callable[[str, float], str]
) -> list[tuple[str, list[Point]]]:
    """A named group for each series and, within it, each value of the sweeps that are not `x`."""
    groups: dict[tuple[str, tuple[tuple[str, float], ...]], list[Point]] = {}
    for point in points:
        along = x.removeprefix(SWEPT) if x.removeprefix(SWEPT) in point.tags else swept_tag(point)
        held = [(tag, value) for tag, value in point.tags.items() if tag != along]
        if held and list(point.tags)[-1] == _REPEAT:
            held.pop()
        groups.setdefault((point.series, tuple(held)), []).append(point)
    return [
        (", ".join([series, *(show(tag, value) for tag, value in held)]), members)
        for (series, held), members in groups.items()
    ]


def passes(points: Sequence[Point], x: str) -> list[list[Point]]:
    """The points split into passes. One begins when the sweep returns to an earlier value."""
    found: list[list[Point]] = []
    visited: list[float] = []
    for point in points:
        tag = swept_tag(point)
        here = point.tags[tag] if tag else reading(point, x)[0]
        if not found or (here != visited[-1] and here in visited):
            found.append([])
            visited = []
        found[-1].append(point)
        visited.append(here)
    return found


def curve(label: str, points: Sequence[Point], x: str, y: str) -> Curve | None:
    """A curve of the points in the order taken. Those outside any sweep are not joined."""
    (xs, u_x), (ys, u_y) = (np.array([reading(p, key) for p in points]).T for key in (x, y))
    if not np.isfinite(xs + ys).any():
        return None
    joined = any(swept_tag(point) for point in points)
    return Curve(label, xs, ys, "linked-points" if joined else "points", u_y, u_x)


def variation(points: Sequence[Point], key: str) -> float:
    """A quantity's range over its size, counting only what stands clear of the scatter."""
    pairs = np.array([reading(point, key) for point in points]).reshape(-1, 2)
    values, u = pairs[np.isfinite(pairs[:, 0])].T
    if not values.any():
        return 0.0
    return max(float(np.ptp(values) - 6 * u.max()) / float(np.abs(values).max()), 0.0)
