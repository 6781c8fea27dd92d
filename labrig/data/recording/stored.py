"""What the journal and the sealed file have in common, and its JSON form."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from labrig.data.recording.events import Status
from labrig.data.recording.model import (
    ChannelInfo,
    Event,
    Header,
    Mean,
    Point,
    SampleGroup,
    Samples,
)
from labrig.errors import InputError

FORMAT_VERSION = 1
#: Values read or written at a time, which bounds memory.
CHUNK_VALUES = 1 << 19
#: So that slow streams too fill a chunk within hours, and a longer run needs no more memory.
CHUNK_ROWS = 1 << 13


@dataclass(frozen=True)
class Contents:
    """All of a recording but its samples. Points stay JSON until someone asks for them.

    `identity` names the run, and lasts through resumes. `journal_id` names one journal, and the
    file sealed from it. `rows` counts each stream's samples.
    """

    identity: str
    journal_id: str
    header: Header
    status: Status
    rows: tuple[int, ...]
    last_sample: float
    events: tuple[Event, ...]
    points: tuple[str, ...]


class Store(Protocol):
    """An open journal or sealed file."""

    identity: str
    journal_id: str

    def contents(self) -> Contents: ...

    def read(
        self, header: Header, stream: int, start: int, stop: int, column: int | None = None
    ) -> Samples:
        """Rows `start` to `stop` of a stream, or of one of its channels."""

    def close(self) -> None: ...


def check_version(path: Path, version: int) -> None:
    """Refuse a file in a newer format than this labrig reads."""
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is in recording format {version}, and this labrig reads up to "
            f"{FORMAT_VERSION}. Update labrig."
        )


def spans(rows: int, width: int) -> Iterator[tuple[int, int]]:
    """The (start, stop) of each chunk of a stream."""
    step = max(256, min(CHUNK_ROWS, CHUNK_VALUES // max(1, width)))
    for start in range(0, rows, step):
        yield start, min(rows, start + step)


def join(parts: Sequence[Samples]) -> Samples:
    """Consecutive rows of one stream as one new block."""
    raw = flags = None
    if any(p.raw is not None for p in parts):
        raw = np.concatenate([p.values if p.raw is None else p.raw for p in parts])
    if any(p.flags is not None for p in parts):
        flags = np.concatenate(
            [np.zeros(p.values.shape, np.uint8) if p.flags is None else p.flags for p in parts]
        )
    time = np.concatenate([p.time for p in parts])
    return Samples(parts[0].stream, time, np.concatenate([p.values for p in parts]), raw, flags)


def to_json(item: Any) -> str:
    """Compact JSON. Dataclasses and numpy values are unpacked, and anything else becomes text."""
    return json.dumps(item, default=_plain, separators=(",", ":"), skipkeys=True)


def _plain(item: Any) -> Any:
    if dataclasses.is_dataclass(item):
        return {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
    if isinstance(item, np.generic | np.ndarray):
        return item.tolist()
    return dict(item) if isinstance(item, Mapping) else str(item)


def header_from_json(text: str) -> Header:
    fields = json.loads(text)
    fields["streams"] = tuple(
        SampleGroup(stream["name"], tuple(ChannelInfo(**channel) for channel in stream["channels"]))
        for stream in fields["streams"]
    )
    fields["standard"] = fields["standard"] and tuple(fields["standard"])
    return Header(**fields)


def point_from_json(text: str) -> Point:
    fields = json.loads(text)
    fields["means"] = {name: Mean(**mean) for name, mean in fields["means"].items()}
    fields["warnings"] = tuple(fields["warnings"])
    return Point(**fields)
