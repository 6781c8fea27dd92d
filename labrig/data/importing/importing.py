"""Makes a recording of a log."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from labrig._version import __version__
from labrig.data.importing.assemble import EXPORT
from labrig.data.importing.reader import read_mapped
from labrig.data.importing.si import conversion_for, converted
from labrig.data.importing.table import Column, Floats, Table
from labrig.data.recording import (
    ChannelInfo,
    Event,
    Header,
    Point,
    Recording,
    SampleGroup,
    Samples,
    load,
    write_recording,
)
from labrig.data.recording.stored import spans
from labrig.errors import InputError
from labrig.files import PathLike, Progress, refuse_overwrite

if TYPE_CHECKING:
    from labrig.data.importing.mapping import LogMapping

MAX_NOTES = 10_000

#: Of the progress bar's 1000 steps, those that reading takes.
_READING_STEPS = 800


def import_log(
    path: PathLike,
    out: PathLike,
    options: Mapping[str, object] | None = None,
    progress: Progress | None = None,
    overwrite: bool = False,
) -> Recording:
    """Write the log as a recording, in SI. Its warnings become events of the kind "warning"."""
    log = Path(path)
    report = progress or (lambda done, total: None)
    refuse_overwrite(out, overwrite)
    if Path(out).exists() and log.exists() and log.samefile(out):
        raise InputError(f"{out} is the log itself. Choose another name.")
    table, mapping = read_mapped(
        log, options or {}, lambda done, total: report(_READING_STEPS * done // max(total, 1), 1000)
    )
    table, points = prepare(table, mapping)
    groups = _streams(table.channels)
    total = sum(len(rows) * len(columns) for rows, columns in groups)

    def samples() -> Iterator[Samples]:
        done = 0
        for number, (rows, columns) in enumerate(groups):
            for start, stop in spans(len(rows), len(columns)):
                yield _samples(number, columns, rows[start:stop])
                done += (stop - start) * len(columns)
                report(_READING_STEPS + (990 - _READING_STEPS) * done // total, 1000)

    header = _header(log, table, mapping, [columns for _, columns in groups], options or {})
    notes, left_out = text_notes(table)
    events = [*(Event(0.0, "warning", text) for text in (*table.warnings, *left_out)), *notes]
    written = write_recording(out, header, samples(), events, points, "imported", overwrite)
    report(1000, 1000)
    return load(written)


def prepare(table: Table, mapping: LogMapping | None) -> tuple[Table, list[Point]]:
    """The table in SI with times throughout, and its points. It converts `table` in place."""
    warnings = dict.fromkeys(table.warnings)
    if not table.channels and not table.text_columns:
        raise InputError(f"{table.source} has times but no column of readings to import.")
    table = _with_times(table, warnings.setdefault)
    columns = list(table.columns)
    standard = mapping.standard if mapping else None
    for index, column in enumerate(columns):
        if column.is_time or column.label is not None:
            continue
        to_si = conversion_for(column, standard, warnings.setdefault, table.given_units)
        if table.format != EXPORT or to_si.scale != 1 or to_si.offset:
            columns[index] = converted(column, to_si, in_place=True)
    if unitless := [c.name for c in columns if not c.unit and not c.is_time]:
        more = f" and {len(unitless) - 3} more" if len(unitless) > 3 else ""
        warnings.setdefault(
            f"The log states no unit for {', '.join(unitless[:3])}{more}; the values are kept as "
            "they are. Give units with --set units=NAME:UNIT or a mapping file."
        )
    table = replace(table, columns=tuple(columns), warnings=tuple(warnings))
    if mapping is None:
        return table, []
    from labrig.data.importing.points import find_points

    return table, find_points(table, mapping)


def _with_times(table: Table, warn: Callable[[str], None]) -> Table:
    """The table with rows one second apart wherever it has no times. Time may not go back."""
    counted: dict[int, Floats] = {}

    def rows_as_seconds(count: int) -> Floats:
        warn(
            "The log has no times, so its rows are put one second apart. "
            "Use --set time_column= or --set row_interval= for others."
        )
        return counted.setdefault(count, np.arange(count, dtype=np.float64))

    columns = [
        replace(c, time=rows_as_seconds(len(c.values))) if c.time is None else c
        for c in table.columns
    ]
    texts = [
        replace(t, time=rows_as_seconds(len(t.cells))) if t.time is None else t
        for t in table.text_columns
    ]
    checked = set()
    for column in columns:
        assert column.time is not None
        if lost := np.count_nonzero(~np.isfinite(column.time) & (column.flags == 0)):
            warn(f"{lost} row(s) have readings but no time, and are left out.")
        if id(column.time) not in checked:
            checked.add(id(column.time))
            _refuse_going_back(table.source, column.time)
    return replace(table, columns=tuple(columns), text_columns=tuple(texts))


def _refuse_going_back(source: str, time: Floats) -> None:
    rows = np.flatnonzero(np.isfinite(time))
    steps = np.diff(time[rows])
    if np.any(steps < 0) and np.any(steps > 0):
        before, after = rows[np.argmax(steps < 0) :][:2]
        raise InputError(
            f"{source}: the time goes back from {time[before]:g} s to {time[after]:g} s at data "
            f"row {after + 1}. If runs were joined, import each with --set first_line= and --set "
            "last_line=. If a clock was reset, space the rows evenly with --set row_interval=."
        )


def _streams(channels: Sequence[Column]) -> list[tuple[NDArray[np.intp], list[Column]]]:
    """The channels that share their times, with their rows in order of time."""
    groups: dict[tuple[int, bytes], list[Column]] = {}
    for column in channels:
        key = (id(column.time), np.packbits(column.timed_rows).tobytes())
        groups.setdefault(key, []).append(column)
    return [(columns[0].rows_by_time(), columns) for columns in groups.values()]


def _samples(stream: int, columns: Sequence[Column], rows: NDArray[np.intp]) -> Samples:
    time = columns[0].time
    assert time is not None
    values = np.column_stack([column.values[rows] for column in columns])
    flags = np.column_stack([column.flags[rows] for column in columns])
    raw = None
    if any(column.raw is not None for column in columns):
        raw = np.column_stack([(c.values if c.raw is None else c.raw)[rows] for c in columns])
    return Samples(stream, time[rows], values, raw, flags if flags.any() else None)


def _header(
    log: Path,
    table: Table,
    mapping: LogMapping | None,
    groups: Sequence[Sequence[Column]],
    options: Mapping[str, object],
) -> Header:
    rig = mapping.rig if mapping else None

    def describe(column: Column) -> ChannelInfo:
        info = ChannelInfo(
            column.name, column.unit, "input", column.label or "", column.display, column.raw_unit
        )
        if rig and column.name in rig.outputs:
            return replace(info, kind="output")
        return replace(info, kind="derived") if column.derived else info

    streams = [
        SampleGroup(f"log{number if number > 1 else ''}", tuple(map(describe, columns)))
        for number, columns in enumerate(groups, 1)
    ]
    # A log's clock is in a time zone that it seldom states, so none is added.
    started = table.started or datetime.fromtimestamp(int(log.stat().st_mtime)).astimezone()
    details = {
        "log_format": table.format,
        "read_with": ", ".join(f"{key}={value}" for key, value in options.items()),
        "start": "" if table.started else "not in the log; the file's date stands for it",
        **(mapping.spec.details if mapping else {}),
    }
    documents = {"log-header.txt": "\n".join(table.notes)} if table.notes else {}
    standard = (rig.standard if rig else None) or (mapping.standard if mapping else None)
    return Header(
        started=started.isoformat(),
        simulated=table.simulated,
        streams=tuple(streams),
        title=(mapping.spec.title if mapping else "") or log.stem,
        rig=rig.name if rig else "",
        documents={**documents, **(mapping.documents if mapping else {})},
        settings=dict(rig.settings) if rig else {},
        details={key: value for key, value in details.items() if value},
        standard=(standard.temperature, standard.pressure) if standard else None,
        source=log.name,
        software=f"labrig {__version__}",
    )


def text_notes(table: Table) -> tuple[list[Event], list[str]]:
    """A note each time that a text column changes, and a warning for each that is left out."""
    notes: list[Event] = []
    warnings = []
    for text in table.text_columns:
        runs = itertools.groupby(range(len(text.cells)), text.cells.__getitem__)
        changes = (next(run) for cell, run in runs if cell)
        rows = list(itertools.islice(changes, MAX_NOTES + 1))
        if len(notes) + len(rows) > MAX_NOTES:
            warnings.append(f"The text column '{text.name}' changes too often to keep as notes.")
            continue
        times = np.nan_to_num(
            np.array(rows, float) if text.time is None else text.time[rows]
        ).tolist()
        notes += [
            Event(time, "note", f"{text.name}: {text.cells[row]}")
            for time, row in zip(times, rows, strict=True)
        ]
    notes.sort(key=lambda note: note.time)
    return notes, warnings
