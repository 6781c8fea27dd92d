"""LabVIEW's binary TDMS files, scaled as the file says."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from labrig.data.headings import split_heading
from labrig.data.importing.assemble import assemble, units_for
from labrig.data.importing.fields import Field
from labrig.data.importing.options import MAX_CELLS, MAX_COLUMNS, Reading
from labrig.data.importing.table import Column, Table, TextColumn, match_name
from labrig.errors import InputError

#: LabVIEW writes its epoch, 1904, as the start of a waveform that has none.
_EARLIEST = np.datetime64("1971-01-01")
_SECOND = np.timedelta64(1, "s")


def read_tdms(path: Path, reading: Reading) -> Table:
    from nptdms import TdmsFile

    with _library_warnings(reading), path.open("rb") as stream, TdmsFile.open(stream) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        if len(channels) > MAX_COLUMNS or sum(map(len, channels)) > MAX_CELLS:
            raise InputError(f"it has more than {MAX_COLUMNS} channels or {MAX_CELLS:,} samples")
        if file.file_status.incomplete_final_segment:
            reading.warn("The file is cut short; the samples up to the cut are read.")
        reading.notes += [f"{key}: {value}" for key, value in file.properties.items()]
        repeated = Counter(channel.name for channel in channels)
        starts = [start for start in map(_start, channels) if start is not None]
        origin = min(starts, default=None)
        # Channels of one group, length and timing make one table.
        parts: dict[tuple[str, int, tuple[float, float] | None], list[Field]] = {}
        for done, channel in enumerate(channels):
            reading.progress(done, len(channels))
            name = channel.name
            if repeated[name] > 1:
                name = f"{channel.group_name}/{name}"
            key = (channel.group_name, len(channel), _timing(channel, origin))
            parts.setdefault(key, []).extend(_fields(channel, name, origin))
    units_for([field for fields in parts.values() for field in fields], reading)
    columns: list[Column] = []
    texts: list[TextColumn] = []
    for (_, length, timing), fields in parts.items():
        table = assemble(fields, _for_part(reading, fields, timing is not None))
        time = timing[0] + timing[1] * np.arange(length) if timing else None
        columns += [replace(c, time=time) if timing else c for c in table.columns]
        texts += table.text_columns
    started = None
    if origin is not None:
        started = datetime.fromtimestamp((origin - np.datetime64(0, "s")) / _SECOND, UTC)
    return Table("", "LabVIEW TDMS", tuple(columns), tuple(texts), started=started)


def _for_part(reading: Reading, fields: list[Field], waveform: bool) -> Reading:
    """The reading, with the options that apply to these channels."""
    wanted = reading.options.time_column
    if wanted and wanted != "none" and not match_name(wanted, [(f.name, f.unit) for f in fields]):
        wanted = None
    options = replace(reading.options, units={}, time_column="none" if waveform else wanted)
    return replace(reading, options=options)


def _start(channel: Any) -> np.datetime64 | None:
    start = channel.properties.get("wf_start_time")
    if start is None and len(channel) and channel.dtype.kind == "M":
        start = channel[0]
    return start if isinstance(start, np.datetime64) and start > _EARLIEST else None


def _timing(channel: Any, origin: np.datetime64 | None) -> tuple[float, float] | None:
    """A waveform's first time and its step."""
    step = float(channel.properties.get("wf_increment", 0))
    if not step > 0:
        return None
    start = _start(channel)
    late = 0.0 if start is None or origin is None else float((start - origin) / _SECOND)
    return late + float(channel.properties.get("wf_start_offset", 0)), step


def _fields(channel: Any, name: str, origin: np.datetime64 | None) -> list[Field]:
    stated = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    name, unit = split_heading(name, str(stated or ""))
    data: Any = channel[:] if len(channel) else np.empty(0)
    if data.dtype.kind == "c":
        return [
            Field(f"{name} real", unit, data.real.astype(np.float64)),
            Field(f"{name} imaginary", unit, data.imag.astype(np.float64)),
        ]
    if data.dtype.kind == "M":
        seconds = (data - (data[0] if origin is None else origin)) / _SECOND
        return [Field(name, "s", seconds, is_time=True)]
    if data.dtype.kind in "OUS":
        return [Field(name, text=[str(cell) for cell in data])]
    return [Field(name, unit, data.astype(np.float64))]


@contextmanager
def _library_warnings(reading: Reading) -> Iterator[None]:
    """Diverts what npTDMS logs, about what it cannot scale or read, into the table's warnings."""
    from nptdms.log import log_manager

    def divert(record: logging.LogRecord) -> bool:
        reading.warn(record.getMessage())
        return False

    log_manager.console_handler.addFilter(divert)
    try:
        yield
    finally:
        log_manager.console_handler.removeFilter(divert)
