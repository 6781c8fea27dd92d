"""Reading a recording, sealed or not. No file stays open between calls."""

from __future__ import annotations

import contextlib
import functools
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from labrig.data.recording.events import Status
from labrig.data.recording.frames import to_dataset, to_frame
from labrig.data.recording.journal import Journal
from labrig.data.recording.model import Channel, ChannelInfo, Event, Header, Point, Samples
from labrig.data.recording.places import journal_path, recording_path
from labrig.data.recording.stored import Contents, Store, point_from_json, spans
from labrig.errors import InputError, LabrigError, suggest
from labrig.files import PathLike, check_readable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SQLITE = b"SQLite f"
_DAMAGE = (OSError, sqlite3.Error, ValueError, LookupError, TypeError, AttributeError, RuntimeError)


class NoSuchChannel(InputError, KeyError):
    """A channel that the recording does not have."""

    def __str__(self) -> str:
        return str(self.args[0])


class Recording:
    """A run as it stood when it was loaded. `recording["name"]` reads one channel."""

    def __init__(self, path: Path, contents: Contents) -> None:
        self.path = path
        self.header: Header = contents.header
        self.status: Status = contents.status
        self.simulated: bool = contents.header.simulated
        self.events: tuple[Event, ...] = contents.events
        #: The number of samples in each stream.
        self.rows: tuple[int, ...] = contents.rows
        self.channels: dict[str, ChannelInfo] = {
            channel.name: channel for stream in self.header.streams for channel in stream.channels
        }
        self._contents = contents
        self._absolute_path = path.absolute()

    @functools.cached_property
    def points(self) -> tuple[Point, ...]:
        """The measured points, in the order in which they were taken."""
        with _explained(self.path):
            return tuple(point_from_json(text) for text in self._contents.points)

    @functools.cached_property
    def duration(self) -> float:
        """Seconds from the start to the last sample, event or point."""
        ends = [event.time for event in self.events] + [point.end for point in self.points]
        return float(max([self._contents.last_sample, *ends]))

    def __contains__(self, name: object) -> bool:
        return name in self.channels

    def __iter__(self) -> Iterator[str]:
        return iter(self.channels)

    def __getitem__(self, name: str) -> Channel:
        for number, stream in enumerate(self.header.streams):
            for column, info in enumerate(stream.channels):
                if info.name == name:
                    return self._channel(info, number, column)
        raise NoSuchChannel(
            f"{self.path.name} has no channel '{name}'. {suggest(str(name), self.channels)}"
        )

    def _channel(self, info: ChannelInfo, stream: int, column: int) -> Channel:
        if not self.rows[stream]:
            return Channel(info, np.empty(0), np.empty(0), np.empty(0), np.empty(0, np.uint8))
        samples = self._read(stream, 0, self.rows[stream], column)
        values = samples.values[:, 0]
        raw = values.copy() if samples.raw is None else samples.raw[:, 0]
        flags = np.zeros(len(values), np.uint8) if samples.flags is None else samples.flags[:, 0]
        return Channel(info, samples.time, values, raw, flags)

    def samples(self, stream: int | str) -> Iterator[Samples]:
        """All rows of a stream, given by number or name, a few megabytes at a time."""
        if isinstance(stream, str):
            names = [known.name for known in self.header.streams]
            if stream not in names:
                raise InputError(f"There is no stream '{stream}'. {suggest(stream, names)}")
            stream = names.index(stream)
        for start, stop in spans(self.rows[stream], len(self.header.streams[stream].channels)):
            yield self._read(stream, start, stop)

    def _read(self, stream: int, start: int, stop: int, column: int | None = None) -> Samples:
        with open_store(self._absolute_path) as store:
            if store.identity != self._contents.identity:
                raise InputError(f"{self.path} was replaced by another run. Load it again.")
            return store.read(self.header, stream, start, stop, column)

    def to_pandas(self, *, points: bool = False, flags: bool = True, raw: bool = True) -> Any:
        """The samples, or the points, as a DataFrame with units in `attrs["units"]`."""
        return to_frame(self, points=points, flags=flags, raw=raw)

    def to_xarray(self, *, points: bool = False, flags: bool = True, raw: bool = True) -> Any:
        """The samples, or the points, as a Dataset with units."""
        return to_dataset(self, points=points, flags=flags, raw=raw)

    def __repr__(self) -> str:
        state = f"simulated, {self.status}" if self.simulated else self.status
        return (
            f"<Recording {self.path.name}: {state}, "
            f"{len(self.channels)} channels, {len(self._contents.points)} points>"
        )


def load(path: PathLike) -> Recording:
    """Open a recording: sealed, left unfinished, or being written by another process."""
    file = recording_path(path)
    with open_store(file) as store:
        return Recording(file, store.contents())


def as_recording(given: Recording | PathLike) -> Recording:
    """The recording itself, or the one loaded from this path."""
    return given if isinstance(given, Recording) else load(given)


def is_recording(path: PathLike) -> bool:
    """Whether the file is for `load`, by its name or first bytes, and not some other log."""
    file = recording_path(path)
    named = file != Path(path) or file.suffix.lower() in (".h5", ".hdf5", ".nxs")
    return named or _signature(file) == _HDF5 or journal_path(file).exists()


def _signature(file: Path) -> bytes:
    """The file's first bytes, or none if it cannot be read."""
    with contextlib.suppress(OSError):
        if file.is_file():
            with file.open("rb") as opened:
                return opened.read(len(_HDF5))
    return b""


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turns what a damaged file makes the libraries raise into an `InputError` with a remedy."""
    try:
        yield
    except LabrigError:
        raise
    except _DAMAGE as error:
        state = "is cut short" if "truncated" in str(error) else "is damaged"
        raise InputError(
            f"{path} {state} and cannot be read ({str(error)[:160]}). "
            "If it is a copy, copy it again from the original."
        ) from error


@contextlib.contextmanager
def open_store(path: Path) -> Iterator[Store]:
    """Open whichever holds the newest data: the journal, unless it has been sealed."""
    with _explained(path):
        store = open_unsealed(path) or _open_sealed(path)
        with contextlib.closing(store):
            yield store


def open_unsealed(path: Path) -> Journal | None:
    """The recording's journal, if it has one whose data is not yet in the sealed file."""
    file = journal_path(path)
    with _explained(file):
        try:
            journal = Journal(file) if file.exists() else None
        except sqlite3.Error:
            if file.exists():
                raise
            return None  # sealed and deleted while we were opening it
    if journal is not None and _signature(path) == _HDF5:
        with contextlib.suppress(*_DAMAGE), contextlib.closing(_open_sealed(path)) as sealed:
            if sealed.journal_id == journal.journal_id:
                journal.close()
                return None
    return journal


def _open_sealed(path: Path) -> Store:
    """Open the file at the recording's own path, which may also be a renamed journal."""
    signature = _signature(check_readable(path, "recording"))
    if signature == _SQLITE:
        return Journal(path)
    if not signature:
        raise InputError(f"{path} is empty, so it is not a labrig recording.")
    if signature != _HDF5:
        raise InputError(
            f"{path} is not a labrig recording. If it is another program's log, make one from it "
            "with `labrig import`."
        )
    from labrig.data.recording.nexus import SealedFile

    return SealedFile(path)
