"""A recording's samples or points, laid out as one table and handed over in blocks of rows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.quality import Quality
from labrig.data.headings import FLAG_SUFFIX, ORIGIN, RAW_SUFFIX, SIMULATED, split_heading
from labrig.data.recording.events import Status
from labrig.data.recording.model import Channel, ChannelInfo, Header, Point, Samples
from labrig.data.recording.stored import join
from labrig.errors import InputError

BLOCK_CELLS = 1_000_000

#: One array for each column. NaN is an empty cell.
Block: TypeAlias = list[NDArray[Any]]


class Source(Protocol):
    """What laying out a table needs of a `Recording`."""

    path: Path
    header: Header
    status: Status
    simulated: bool
    channels: dict[str, ChannelInfo]

    @property
    def points(self) -> tuple[Point, ...]: ...

    def __contains__(self, name: object) -> bool: ...

    def __getitem__(self, name: str) -> Channel: ...

    def samples(self, stream: int | str) -> Iterator[Samples]: ...


class Heading(NamedTuple):
    """A column's name, unit and role. As text it is `name [unit]`."""

    name: str
    unit: str = ""
    role: Literal["value", "flag", "raw", "text"] = "value"

    def __str__(self) -> str:
        bare = not self.unit and split_heading(self.name) == (self.name, "")
        return self.name if bare else f"{self.name} [{self.unit}]"


@dataclass(frozen=True)
class Sheet:
    """A table of `rows` rows in all. Its `blocks` may be iterated only once."""

    headings: list[Heading]
    rows: int
    blocks: Iterable[Block]


def sample_sheet(recording: Source) -> Sheet:
    """A row for each moment at which any channel was sampled. Nothing is interpolated."""
    streams = [(n, s) for n, s in enumerate(recording.header.streams) if s.channels]
    headings = [Heading("elapsed time" if "time" in recording else "time", "s")]
    for _, stream in streams:
        for info in stream.channels:
            headings += [
                Heading(info.name, info.unit),
                Heading(info.name + FLAG_SUFFIX, "", "flag"),
            ]
            if info.raw_unit is not None:
                headings.append(Heading(info.name + RAW_SUFFIX, info.raw_unit, "raw"))
    time, places = _merge([recording[stream.channels[0].name].time for _, stream in streams])
    step = max(BLOCK_CELLS // len(headings), 1)

    def blocks() -> Iterator[Block]:
        cursors = [_Cursor(recording.samples(number)) for number, _ in streams]
        for start in range(0, max(len(time), 1), step):
            block: Block = [time[start : start + step]]
            for (_, stream), rows, cursor in zip(streams, places, cursors, strict=True):
                first, stop = np.searchsorted(rows, [start, start + step])
                shape = (3, len(stream.channels), len(block[0]))
                cells = np.full(shape, np.nan)
                if stop > first:
                    cells[:, :, rows[first:stop] - start] = _layers(cursor.take(stop - first))
                for column, info in enumerate(stream.channels):
                    block += list(cells[: 2 if info.raw_unit is None else 3, column])
            yield block

    return _marked(Sheet(headings, len(time), blocks()), recording)


def point_sheet(recording: Source) -> Sheet:
    """A row for each point: its sweep values, then each channel's mean and the mean's `u`."""
    points = recording.points
    if not points:
        raise InputError(f"{recording.path} has no points. Export its samples, without --points.")
    columns: dict[Heading, Sequence[Any]] = {
        Heading("point"): range(1, len(points) + 1),
        Heading("key", "", "text"): [point.key for point in points],
        Heading("series", "", "text"): [point.series for point in points],
        Heading("start", "s"): [point.start for point in points],
        Heading("end", "s"): [point.end for point in points],
    }
    for tag in dict.fromkeys(tag for point in points for tag in point.tags):
        unit = recording.channels[tag].unit if tag in recording else ""
        columns[Heading(f"{tag} set", unit)] = [point.tags.get(tag, math.nan) for point in points]
    for name, info in recording.channels.items():
        means = [point.means.get(name) for point in points]
        if any(means):
            label = f"{name} mean" if any(name == known.name for known in columns) else name
            columns[Heading(label, info.unit)] = [m.value if m else math.nan for m in means]
            columns[Heading(f"{name} u", info.unit)] = [m.u if m else math.nan for m in means]
            if info.raw_unit is not None:
                raw = [m.raw if m else math.nan for m in means]
                columns[Heading(name + RAW_SUFFIX, info.raw_unit, "raw")] = raw
    columns[Heading("warnings", "", "text")] = ["; ".join(point.warnings) for point in points]
    block = [np.array(c, object if h.role == "text" else float) for h, c in columns.items()]
    return _marked(Sheet(list(columns), len(points), [block]), recording)


def _marked(sheet: Sheet, recording: Source) -> Sheet:
    """The sheet with an origin column, if the data is simulated.

    It says so in every row, so that no excerpt passes for a measurement.
    """
    if not recording.simulated:
        return sheet
    blocks = ([*block, np.full(len(block[0]), SIMULATED, object)] for block in sheet.blocks)
    return Sheet([*sheet.headings, Heading(ORIGIN, "", "text")], sheet.rows, blocks)


def _layers(samples: Samples) -> NDArray[np.float64]:
    """Values, flags and raw readings, as [layer, channel, row]."""
    flags = np.zeros(samples.values.shape, np.uint8) if samples.flags is None else samples.flags
    flags = np.where((flags == 0) & ~np.isfinite(samples.values), Quality.INVALID.value, flags)
    raw = samples.values if samples.raw is None else samples.raw
    return np.stack([np.where(flags == 0, samples.values, np.nan).T, flags.T, raw.T])


def _merge(
    times: Sequence[NDArray[np.float64]],
) -> tuple[NDArray[np.float64], list[NDArray[np.intp]]]:
    """All the times in order, and the row of each sample. A repeated time gets further rows."""
    ordered = [np.maximum.accumulate(time) for time in times]
    moments = np.unique(np.concatenate([np.empty(0), *ordered]))
    found = [np.searchsorted(moments, time) for time in ordered]
    counts = np.zeros(len(moments), np.intp)
    for index in found:
        np.maximum(counts, np.bincount(index, minlength=len(moments)), out=counts)
    firsts = np.cumsum(counts) - counts
    places = [firsts[i] + np.arange(len(i)) - np.searchsorted(i, i) for i in found]
    merged = np.repeat(moments, counts)
    for rows, time in zip(places, times, strict=True):
        merged[rows] = time
    return merged, places


class _Cursor:
    """Hands out a stream's rows in any amounts, reading no further ahead than one chunk."""

    def __init__(self, chunks: Iterator[Samples]) -> None:
        self._chunks = chunks
        self._rest: Samples | None = None

    def take(self, count: int) -> Samples:
        parts = []
        while count:
            chunk = self._rest or next(self._chunks)
            parts.append(chunk.only(slice(count)))
            self._rest = chunk.only(slice(count, None)) if count < len(chunk.time) else None
            count -= len(parts[-1].time)
        return join(parts)
