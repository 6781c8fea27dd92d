"""The sealed file: plain HDF5 in the NeXus conventions, laid out as docs/recordings.md shows."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from labrig.data.recording.model import ChannelInfo, Event, Header, Samples
from labrig.data.recording.stored import (
    FORMAT_VERSION,
    Contents,
    Store,
    check_version,
    header_from_json,
    point_from_json,
    spans,
    to_json,
)
from labrig.errors import InputError

FLAG_MEANINGS = "0 good; bits: 1 stale, 2 open, 4 over range, 8 gap, 16 invalid"


def safe_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct NeXus name for each. One that is already fit stays as it is."""
    wanted = {n: re.sub(r"^(?![A-Za-z_])|[^A-Za-z0-9_]", "_", n)[:56] for n in names}
    safe = {name: name for name, stem in wanted.items() if name == stem}
    taken = set(safe)
    for name, stem in wanted.items():
        candidate = stem
        number = 1
        while name not in safe and candidate in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken.add(safe.setdefault(name, candidate))
    return safe


def _channel_groups(header: Header) -> list[list[str]]:
    """The HDF5 path of each channel's group, as [stream][channel]."""
    names = safe_names(c.name for stream in header.streams for c in stream.channels)
    return [[f"/entry/channels/{names[c.name]}" for c in s.channels] for s in header.streams]


def _text(text: str) -> str:
    """The text as HDF5 can hold it: with neither NUL nor half of a surrogate pair."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", str(text))


def _group(parent: Any, name: str, kind: str = "NXcollection") -> Any:
    group = parent.create_group(name)
    group.attrs["NX_class"] = kind
    return group


def _write_texts(group: Any, name: str, texts: Iterable[str]) -> None:
    group[name] = np.array([_text(text) for text in texts], dtype=h5py.string_dtype())


def _write_numbers(group: Any, name: str, numbers: Iterable[float], unit: str) -> None:
    group[name] = np.fromiter(numbers, float)
    group[name].attrs["units"] = _text(unit)


def write(
    file: Any, contents: Contents, source: Store, check: Callable[[], None]
) -> dict[str, int]:
    """Fill an empty HDF5 file, calling `check` as it goes. Returns checksums, by dataset."""
    header = contents.header
    file.attrs.update(
        NX_class="NXroot",
        default="entry",
        creator="labrig",
        labrig_format=FORMAT_VERSION,
        labrig_identity=contents.identity,
        labrig_sitting=contents.journal_id,
    )
    entry = _group(file, "entry", "NXentry")
    entry["title"] = _text(header.title)
    entry["start_time"] = _text(header.started)
    entry["program_name"] = _text(header.software or "labrig")
    entry["status"] = contents.status
    entry["simulated"] = np.uint8(header.simulated)
    own = _group(entry, "labrig")
    own["header"] = to_json(header)
    own["checkpoint"] = "{}"  # unused, but the first reader of format 1 requires it
    _write_texts(own, "points", contents.points)
    _write_notes(_group(entry, "documents"), header.documents)
    _write_notes(_group(entry, "details"), header.details)
    _write_notes(
        _group(entry, "instruments"), {n: to_json(i) for n, i in header.instruments.items()}
    )
    events = _group(entry, "events")
    _write_numbers(events, "time", (event.time for event in contents.events), "s")
    _write_texts(events, "kind", (event.kind for event in contents.events))
    _write_texts(events, "text", (event.text for event in contents.events))
    _write_texts(events, "data", (to_json(event.data) for event in contents.events))
    _write_points(_group(entry, "points"), contents)
    _group(entry, "channels")
    times = _group(own, "times")
    checksums: dict[str, int] = {}
    for stream, groups in enumerate(_channel_groups(header)):
        check()
        rows = contents.rows[stream]
        channels = header.streams[stream].channels
        time = _Column(times, str(stream), rows, checksums, units="s", start=_text(header.started))
        logs = [
            _Log(_group(file, group, "NXlog"), info, time.dataset, checksums)
            for group, info in zip(groups, channels, strict=True)
        ]
        for start, stop in spans(rows, len(channels)):
            samples = source.read(header, stream, start, stop)
            time.put(start, samples.time)
            values = _by_channel(samples.values)
            raw = values if samples.raw is None else _by_channel(samples.raw)
            flags = None if samples.flags is None else _by_channel(samples.flags)
            for n, log in enumerate(logs):
                log.put(start, values[n], raw[n], None if flags is None else flags[n])
                check()
    return checksums


def _by_channel(block: Any) -> Any:
    """A contiguous copy of a [row, channel] block, as [channel, row]."""
    # Turning a few hundred rows at a time stays within the processor's cache.
    turned = np.empty(block.shape[::-1], block.dtype)
    for start in range(0, len(block), 512):
        turned[:, start : start + 512] = block[start : start + 512].T
    return turned


def _write_notes(group: Any, notes: Mapping[str, str]) -> None:
    for name, safe in safe_names(notes).items():
        group[safe] = _text(notes[name])
        group[safe].attrs["long_name"] = _text(name)


def _write_points(group: Any, contents: Contents) -> None:
    """Write the points as plain columns, for other programs. labrig reads their JSON."""
    points = [point_from_json(text) for text in contents.points]
    if not points:
        return
    _write_texts(group, "series", (point.series for point in points))
    _write_numbers(group, "start", (point.start for point in points), "s")
    _write_numbers(group, "end", (point.end for point in points), "s")
    units = {c.name: c.unit for stream in contents.header.streams for c in stream.channels}
    values = _group(group, "mean")
    uncertainties = _group(group, "u")
    for name, safe in safe_names(units).items():
        means = [point.means.get(name) for point in points]
        if any(means):
            _write_numbers(values, safe, (m.value if m else np.nan for m in means), units[name])
            _write_numbers(uncertainties, safe, (m.u if m else np.nan for m in means), units[name])


class _Column:
    """A contiguous dataset, filled in order, with a running checksum."""

    def __init__(
        self, group: Any, name: str, rows: int, checksums: dict[str, int], **attributes: str
    ) -> None:
        kind, fill = ("u1", 0) if name == "flags" else ("<f8", None)
        self.dataset = group.create_dataset(name, (rows,), kind, fillvalue=fill)
        self.dataset.attrs.update(attributes)
        self._name = self.dataset.name
        self._space = self.dataset.id.get_space()
        self._checksums = checksums

    def put(self, start: int, numbers: Any, *, already_there: bool = False) -> None:
        """Write rows from `start`. `already_there` says that the fill value equals them."""
        if not already_there:
            # As `dataset[start:stop] = numbers`, at half the cost.
            self._space.select_hyperslab((start,), numbers.shape)
            self.dataset.id.write(h5py.h5s.create_simple(numbers.shape), self._space, numbers)
        self._checksums[self._name] = zlib.crc32(numbers, self._checksums.get(self._name, 0))


class _Log:
    """The NXlog group of one channel, as it is being written.

    Flags that are all good, and readings that equal the values, take no room.
    """

    def __init__(self, group: Any, info: ChannelInfo, time: Any, checksums: dict[str, int]) -> None:
        self._group = group
        self._info = info
        self._checksums = checksums
        self._rows = len(time)
        group.attrs.update(signal="value", axes="time")
        group["time"] = time
        group["description"] = _text(info.label or info.name)
        self._value = self._column("value", units=_text(info.unit), long_name=_text(info.name))
        self._flags = self._column("flags", meanings=FLAG_MEANINGS)
        self._raw: _Column | None = None

    def _column(self, name: str, **attributes: str) -> _Column:
        return _Column(self._group, name, self._rows, self._checksums, **attributes)

    def put(self, start: int, values: Any, raw: Any, flags: Any) -> None:
        calibrated = self._info.raw_unit is not None
        if self._raw is None and (calibrated or not np.array_equal(raw, values, equal_nan=True)):
            unit = self._info.raw_unit or self._info.unit
            self._raw = self._column("raw_value", units=_text(unit))
            for first, stop in spans(start, 1):
                self._raw.put(first, self._value.dataset[first:stop])
        self._value.put(start, values)
        if self._raw is not None:
            self._raw.put(start, raw)
        flags = np.zeros(len(values), np.uint8) if flags is None else flags
        self._flags.put(start, flags, already_there=not flags.any())


class SealedFile:
    """An open sealed recording."""

    def __init__(self, path: Path) -> None:
        # A sealed file is never changed in place, and some network drives cannot lock.
        try:
            self._file = h5py.File(path, "r", locking=False)
        except OSError:  # as when this process has it open already, with locking
            self._file = h5py.File(path, "r")
        try:
            attributes = self._file.attrs
            if "labrig_format" not in attributes:
                raise InputError(f"{path} is an HDF5 file, but not a labrig recording.")
            check_version(path, int(attributes["labrig_format"]))
            self.identity = str(attributes["labrig_identity"])
            self.journal_id = str(attributes["labrig_sitting"])
        except BaseException:
            self._file.close()
            raise
        self._size = path.stat().st_size

    def _dataset(self, name: str) -> Any:
        """The dataset at this path, refused if it points to data outside the file."""
        dataset = self._file[name]
        if dataset.size > self._size or dataset.external or dataset.file != self._file:
            raise ValueError(f"{name} is not held in the file")
        return dataset

    def _texts(self, name: str) -> Any:
        return self._dataset(f"/entry/{name}").asstr()[()]

    def contents(self) -> Contents:
        header = header_from_json(self._texts("labrig/header"))
        times = [self._dataset(f"/entry/labrig/times/{n}") for n in range(len(header.streams))]
        events = zip(
            self._dataset("/entry/events/time")[()].tolist(),
            self._texts("events/kind"),
            self._texts("events/text"),
            map(json.loads, self._texts("events/data")),
            strict=True,
        )
        return Contents(
            identity=self.identity,
            journal_id=self.journal_id,
            header=header,
            status=self._texts("status"),
            rows=tuple(len(time) for time in times),
            last_sample=max((float(time[-1]) for time in times if len(time)), default=0.0),
            events=tuple(Event(*fields) for fields in events),
            points=tuple(self._texts("labrig/points")),
        )

    def read(
        self, header: Header, stream: int, start: int, stop: int, column: int | None = None
    ) -> Samples:
        groups = _channel_groups(header)[stream]
        groups = groups if column is None else [groups[column]]
        values = np.empty((len(groups), stop - start))
        flags = np.empty(values.shape, np.uint8)
        for n, group in enumerate(groups):
            self._dataset(f"{group}/value").read_direct(values[n], np.s_[start:stop])
            self._dataset(f"{group}/flags").read_direct(flags[n], np.s_[start:stop])
        raw = None
        for n, group in enumerate(groups):
            if "raw_value" in self._file[group]:
                raw = values.copy() if raw is None else raw
                self._dataset(f"{group}/raw_value").read_direct(raw[n], np.s_[start:stop])
        time = self._dataset(f"/entry/labrig/times/{stream}")[start:stop]
        return Samples(
            stream, time, values.T, None if raw is None else raw.T, flags.T if flags.any() else None
        )

    def checksum(self, name: str) -> int:
        """The CRC-32 of a dataset's bytes, to compare with the one that `write` returned."""
        dataset = self._file[name]
        total = 0
        for start, stop in spans(len(dataset), 1):
            total = zlib.crc32(dataset[start:stop], total)
        return total

    def close(self) -> None:
        self._file.close()
