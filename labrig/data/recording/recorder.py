"""Writing a recording, from the control thread's side."""

from __future__ import annotations

import contextlib
import dataclasses
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from labrig._version import __version__
from labrig.data.recording import places
from labrig.data.recording.backlog import Backlog
from labrig.data.recording.events import Status
from labrig.data.recording.journal import Entry, Journal, delete_journal
from labrig.data.recording.model import Event, Header, Point, Samples
from labrig.data.recording.reader import open_store, open_unsealed
from labrig.data.recording.sealing import seal
from labrig.data.recording.stored import Contents, Store, spans, to_json
from labrig.errors import InputError, LabrigError, suggest
from labrig.files import PathLike, make_folder, refuse_overwrite

FAULTS = ("disk-full", "disk-stall")


class Recorder:
    """Records a run. Adding to it never raises, and in real time never waits: watch `failure`.

    `expected_bytes` is the size of the data to come, at about 17 bytes a sample. The disk must
    have room for it twice: in the journal and in the sealed file.
    """

    def __init__(
        self,
        path: PathLike,
        header: Header,
        *,
        real_time: bool,
        overwrite: bool = False,
        expected_bytes: int = 0,
    ) -> None:
        self.path = Path(path)
        self.header = dataclasses.replace(
            header, software=header.software or f"labrig {__version__}"
        )
        names = Counter(channel.name for stream in header.streams for channel in stream.channels)
        if twice := [name for name, count in names.items() if count > 1]:
            raise InputError(f"Two channels are named '{twice[0]}'. Rename one.")
        refuse_overwrite(self.path, overwrite)
        if self.path.suffix == places.JOURNAL_SUFFIX:
            raise InputError(f"{self.path} is a name for a journal. End the name in .h5.")
        with self._claimed():
            if self._journal_file.exists() and not overwrite:
                raise InputError(
                    f"{self.path} is an unfinished run. Continue it with `labrig resume`, seal it "
                    "with `labrig recover`, choose another name, or give --overwrite."
                )
            self._require_space(expected_bytes, expected_bytes)
            first = [[Entry("header", to_json(self.header))]]
            journal = Journal.create(
                self._journal_file, self.path, first, replaces=overwrite, real_time=real_time
            )
            self._made_journal = True
            self._start(journal, real_time)

    @classmethod
    def extend(cls, path: PathLike, *, real_time: bool, expected_bytes: int = 0) -> Recorder:
        """Continue a recording. A sealed file stays as it is until its successor is verified."""
        self = cls.__new__(cls)
        self.path = places.recording_path(path)
        with open_store(self.path) as store:
            self.header = store.contents().header
        with self._claimed():
            journal = open_unsealed(self.path)
            self._made_journal = journal is None
            if journal is None:
                size = self.path.stat().st_size + expected_bytes
                self._require_space(size, size)
                with open_store(self.path) as store:
                    journal = Journal.create(
                        self._journal_file,
                        self.path,
                        _batches(store, store.contents()),
                        replaces=True,
                        real_time=real_time,
                        identity=store.identity,
                    )
            try:
                self._require_space(expected_bytes, journal.size() + expected_bytes)
                journal.append([Entry("status", "")], "NORMAL")
            except BaseException:
                journal.close()
                raise
            self._start(journal, real_time)
        return self

    @contextlib.contextmanager
    def _claimed(self) -> Iterator[None]:
        """Takes the claim on the recording, and gives it back if starting fails."""
        make_folder(self.path.parent)
        self._target = self.path.absolute()
        self._journal_file = places.journal_path(self._target)
        make_folder(self._journal_file.parent)
        self._claim = places.Claim(self.path, self._journal_file)
        try:
            yield
        except BaseException as error:
            self._claim.release()
            if isinstance(error, OSError | sqlite3.Error):
                raise LabrigError(f"{self.path} cannot be written: {error}.") from error
            raise

    def _require_space(self, journal: int, sealed: int) -> None:
        """Raise unless there is room for so many bytes of journal and of sealed file."""
        purpose = "this run and its sealing"
        if self._journal_file.parent == self._target.parent:
            places.require_space(self._target.parent, journal + sealed, purpose)
        else:
            places.require_space(self._journal_file.parent, journal, purpose)
            places.require_space(self._target.parent, sealed, purpose)

    def _start(self, journal: Journal, real_time: bool) -> None:
        self._widths = dict(enumerate(len(stream.channels) for stream in self.header.streams))
        self._misuse: str | None = None
        self._closed = False
        self._backlog = Backlog(journal, real_time=real_time)

    @property
    def failure(self) -> str | None:
        """Why data is not reaching the disk. It clears when the disk works again."""
        return self._misuse or self._backlog.failure

    def add(self, samples: Samples) -> None:
        """Append rows. They are copied, so the caller may reuse its arrays."""
        try:
            time = np.array(samples.time, np.float64)
            values = np.array(samples.values, np.float64, order="C")
            raw = None if samples.raw is None else np.array(samples.raw, np.float64, order="C")
            flags = None if samples.flags is None else np.array(samples.flags, np.uint8, order="C")
            shape = (*time.shape, self._widths[samples.stream])
            if time.ndim != 1 or any(
                a.shape != shape for a in (values, raw, flags) if a is not None
            ):
                raise ValueError(f"its arrays are not all {shape}")
        except (ValueError, TypeError, LookupError) as error:
            self._misuse = f"Samples of stream {samples.stream} were not recorded: {error}."
            return
        if len(time) and not self._closed:
            self._backlog.put(Samples(int(samples.stream), time, values, raw, flags))

    def add_event(self, event: Event) -> None:
        self._put("event", event)

    def add_point(self, point: Point) -> None:
        self._put("point", point)

    def amend(self, **header_fields: Any) -> None:
        """Change the header. Mappings such as `documents` gain the entries given."""
        for name, value in header_fields.items():
            if name == "streams" or name not in vars(self.header):
                self._misuse = f"The recording's '{name}' cannot be amended."
                return
            old = getattr(self.header, name)
            merge = isinstance(old, Mapping) and isinstance(value, Mapping)
            change: dict[str, Any] = {name: {**old, **value} if merge else value}
            self.header = dataclasses.replace(self.header, **change)
        self._put("header", self.header)

    def _put(self, key: Any, item: Any) -> None:
        """Queue an item as JSON. One that cannot be encoded sets `failure`."""
        try:
            if not self._closed:
                self._backlog.put(Entry(key, to_json(item)))
        except (ValueError, TypeError, RuntimeError) as error:
            self._misuse = f"The {key} was not recorded: {error}."

    def inject(self, kind: str, active: bool = True) -> None:
        """Act as if the disk were full or stalled. Closing ends the pretence."""
        if kind not in FAULTS:
            raise InputError(f"'{kind}' is not a disk fault. {suggest(kind, FAULTS)}")
        self._backlog.inject(kind, active)

    def close(self, status: Status) -> Path:
        """Seal the recording and return its path. If that fails, the journal stays and opens."""
        if self._closed:
            return self.path
        self._closed = True
        self._backlog.put(Entry("status", status))
        unwritten = self._backlog.finish()
        try:
            if unwritten:
                raise LabrigError(
                    f"{unwritten} The data up to then is kept in {self._journal_file}, and labrig "
                    f"opens it as {self.path.name}. Seal it later with `labrig recover`."
                )
            self.path = self.path.with_name(seal(self._target, self._journal_file, status).name)
        finally:
            self._claim.release()
        return self.path

    def discard(self) -> None:
        """Give up a run that never got going. What was there before this recorder stays."""
        if not self._closed:
            self._closed = True
            self._backlog.finish()
            if self._made_journal:
                delete_journal(self._journal_file)
            self._claim.release()


def _batches(store: Store, contents: Contents) -> Iterator[list[Samples | Entry]]:
    """All of a stored recording, in batches from which to make a new journal."""
    header = contents.header
    yield [
        Entry("header", to_json(header)),
        *(Entry("event", to_json(event)) for event in contents.events),
        *(Entry("point", point) for point in contents.points),
    ]
    for number, stream in enumerate(header.streams):
        for start, stop in spans(contents.rows[number], len(stream.channels)):
            yield [store.read(header, number, start, stop)]


def write_recording(
    path: PathLike,
    header: Header,
    samples: Iterable[Samples],
    events: Iterable[Event] = (),
    points: Iterable[Point] = (),
    status: Status = "imported",
    overwrite: bool = False,
) -> Path:
    """Write a whole recording at once. Nothing is left behind if its data cannot be had."""
    recorder = Recorder(path, header, real_time=False, overwrite=overwrite)

    def check() -> None:
        if failure := recorder.failure:
            raise LabrigError(f"{path}: {failure}")

    try:
        for block in samples:
            recorder.add(block)
            check()
        for event in events:
            recorder.add_event(event)
        for point in points:
            recorder.add_point(point)
        check()
    except BaseException:
        recorder.discard()
        raise
    return recorder.close(status)
