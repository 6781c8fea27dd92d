"""What a recording is made of. Times are seconds from the run's start, and values are SI."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.quality import Quality
from labrig.data.recording.events import Detail, read_detail
from labrig.data.recording.legacy import flagged_channel

AnyDetail = TypeVar("AnyDetail", bound=Detail)
#: Ends the names of the streams and channels that a replay on the plant copies from its source.
MEASURED = "_source"


@dataclass(frozen=True)
class ChannelInfo:
    """The description of one recorded channel: its name, SI unit, kind and how it is shown.

    `raw_unit` is None where no calibration applies, so that the value is the reading.
    """

    name: str
    unit: str
    kind: Literal["input", "output", "derived", "setpoint", "state"] = "input"
    label: str = ""
    display: str | None = None
    raw_unit: str | None = None


class Channel(NamedTuple):
    """One channel's samples. `values` is NaN where `flags` is not zero."""

    info: ChannelInfo
    time: NDArray[np.float64]
    values: NDArray[np.float64]
    raw: NDArray[np.float64]
    flags: NDArray[np.uint8]


@dataclass(frozen=True)
class SampleGroup:
    """Channels that are sampled together and so share their times.

    The stored formats and the public attributes call such a group a stream.
    """

    name: str
    channels: tuple[ChannelInfo, ...]


@dataclass(frozen=True)
class Header:
    """All that is known about a run when it starts.

    `documents` holds files in full, by name: "rig.toml", "calibrations/radiometer.toml", and each
    recipe as it is run. `settings` are the `--set` values that chose the rig's options.
    `details` are the operator, specimen and room conditions. `source` names the recording or log
    that this one was made from. `standard` is the (temperature, pressure) of "slpm" here.
    """

    started: str
    simulated: bool
    streams: tuple[SampleGroup, ...]
    title: str = ""
    rig: str = ""
    real_time: bool = False
    seed: int | None = None
    documents: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)
    instruments: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    standard: tuple[float, float] | None = None
    source: str | None = None
    software: str = ""


class Samples(NamedTuple):
    """Rows of one stream: `time[n]`, and `raw`, `values` and `flags` as `[n, channel]`.

    `values` is NaN wherever `flags` is not zero. `raw` is None where it would equal `values`, and
    `flags` where all are good.
    """

    stream: int
    time: NDArray[np.float64]
    values: NDArray[np.float64]
    raw: NDArray[np.float64] | None = None
    flags: NDArray[np.uint8] | None = None

    @classmethod
    def gap(cls, stream: int, time: float, width: int) -> Samples:
        """One row that says that samples were lost here."""
        flags = np.full((1, width), Quality.GAP, np.uint8)
        return cls(stream, np.array([time]), np.full(flags.shape, np.nan), None, flags)

    def only(self, rows: slice | NDArray[np.intp]) -> Samples:
        """The same block with just these rows."""
        raw = None if self.raw is None else self.raw[rows]
        flags = None if self.flags is None else self.flags[rows]
        return Samples(self.stream, self.time[rows], self.values[rows], raw, flags)


@dataclass(frozen=True)
class Event:
    """Something that happened, as a sentence for people and as `data`, which is plain JSON.

    Kinds include command, refused, state, trip, alarm, warning, instrument, step, prompt, mark,
    note, result and resume.
    """

    time: float
    kind: str
    text: str
    data: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, time: float, text: str, detail: Detail) -> Event:
        return cls(time, detail.kind, text, detail.as_data())

    @property
    def detail(self) -> Detail | None:
        """`data` as its type, whichever release recorded it."""
        return read_detail(self.kind, self.text, self.data)


def events_of(kind: type[AnyDetail], events: Iterable[Event]) -> list[tuple[Event, AnyDetail]]:
    """The events of one type, each with its detail."""
    return [
        (event, detail)
        for event in events
        if event.kind == kind.kind and isinstance(detail := event.detail, kind)
    ]


@dataclass(frozen=True)
class Mean:
    """One channel over one point. `u` is the standard uncertainty of the mean from its scatter."""

    value: float
    u: float
    scatter: float
    count: int
    raw: float


@dataclass(frozen=True)
class Point:
    """A measured point: the mean of each channel that had valid samples from `start` to `end`.

    `key` names the recipe step that took it, so that a resumed run knows what is done. `series`
    groups points into curves, and `tags` holds the values of the enclosing sweeps.
    """

    key: str
    series: str
    start: float
    end: float
    means: Mapping[str, Mean]
    tags: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def warnings_for(self, channels: Collection[str]) -> list[str]:
        """Its warnings, without those about the samples of other channels than these."""
        return [text for text in self.warnings if flagged_channel(text) in (None, *channels)]
