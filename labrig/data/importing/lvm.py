"""LabVIEW measurement files (.lvm): a file header, then segments that may each have their own."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from labrig.data.headings import split_heading
from labrig.data.importing.assemble import assemble
from labrig.data.importing.body import read_body
from labrig.data.importing.cells import Kind, kind_of
from labrig.data.importing.fields import Field
from labrig.data.importing.layout import Layout, Row, trimmed
from labrig.data.importing.options import MAX_COLUMNS, Reading
from labrig.data.importing.stamps import Stamps
from labrig.data.importing.table import Floats, Table
from labrig.errors import InputError

_KEYS = frozenset(
    """channels samples date time y_unit_label y_dimension x_unit_label x_dimension x0 delta_x
    notes test_name test_numbers test_series uut_m/n uut_name uut_s/n ***end_of_header***
    decimal_separator""".split()  # noqa: SIM905
)


@dataclass
class _Segment:
    """A segment's header, whose cells stand over their channels, and its first row of data."""

    first_row: int
    keys: dict[str, Row] = field(default_factory=dict)

    def cell(self, key: str, column: int) -> str:
        """The header's entry over that column."""
        row = self.keys.get(key, [])
        return row[column].strip() if 0 < column < len(row) else ""

    def number(self, key: str, column: int, default: float) -> float:
        try:
            return float(self.cell(key, column).replace(",", "."))
        except ValueError:
            return default

    def started(self, column: int, reading: Reading) -> datetime | None:
        stamps = Stamps("Date", reading, "hh:mm")
        stamps.add([f"{self.cell('date', column)} {self.cell('time', column)}"])
        return stamps.finish()[1]


def read_lvm(rows: Iterator[Row], reading: Reading, unended: Callable[[], str]) -> Table:
    """Read the rows of a LabVIEW file. `unended` gives the last line if it had no line end."""
    segments = [_Segment(0)]
    start = 0
    names = None
    for start, row in enumerate(rows, 1):  # noqa: B007
        key = row[0].strip().lower() if row else ""
        if key == "x_value":
            names = trimmed(row)
            break
        if key:
            segments[0].keys[key] = row
            reading.notes.append(" ".join(trimmed(row)))
    if names is None or not 1 < len(names) <= MAX_COLUMNS:
        raise InputError("its LabVIEW header is not followed by a line of names after X_Value")
    first = segments[0]
    headings = [split_heading(name, first.cell("y_unit_label", i)) for i, name in enumerate(names)]
    headings = [("X_Value", "") if name.lower() == "x_value" else (name, u) for name, u in headings]
    has_comment = names[-1].lower() == "comment"
    data = _data_rows(rows, names, segments, start)
    fields = read_body(
        itertools.chain(([] for _ in range(start)), data),
        Layout(start, headings, key=1 if _lacks_x(first) else 0),
        reading,
        unended,
        {first.cell("decimal_separator", 1)} & {".", ","},
    )
    if has_comment and fields[-1].is_empty:
        fields.pop()
    started = first.started(1, reading)
    if first.cell("x_dimension", 1).lower() not in ("time", ""):
        fields[0].name, fields[0].unit = first.cell("x_dimension", 1), first.cell("x_unit_label", 1)
    timed = _with_times(fields, segments, started, reading)
    return replace(assemble(timed, reading), format="LabVIEW text", started=started)


def _lacks_x(segment: _Segment) -> bool:
    return segment.cell("x_columns", 1).lower() == "no"


def _data_rows(
    rows: Iterator[Row], names: Row, segments: list[_Segment], line: int
) -> Iterator[Row]:
    """The rows, with later headers blanked and noted in `segments`."""
    count = 0
    special = False
    for number, row in enumerate(rows, line + 1):
        key = row[0].strip().lower() if row else ""
        if key.startswith("***") and key.endswith("_special***"):
            special = key.startswith("***start")
        elif key == "x_value":
            units = [segment.keys.get("y_unit_label") for segment in (segments[0], segments[-1])]
            if trimmed(row) != names or (units[1] and trimmed(units[0] or []) != trimmed(units[1])):
                raise InputError(
                    f"the segment at line {number} has other channels or units than the first. "
                    f"Split the file there, or read the first with --set last_line={number - 1}."
                )
        elif key in _KEYS or (key[:1].isalpha() and kind_of(key) is Kind.TEXT):
            if segments[-1].first_row != count:
                segments.append(_Segment(count))
            segments[-1].keys[key] = row
        elif not special and any(map(str.strip, row)):
            count += 1
            yield row
            continue
        yield []


def _with_times(
    fields: list[Field], segments: list[_Segment], started: datetime | None, reading: Reading
) -> list[Field]:
    """The fields with a time column before each run of channels that share their times."""
    if fields[0].values is None:
        return fields
    rows = len(fields[0].values)
    if not fields[0].is_empty:
        for column, axis in enumerate(fields):
            if axis.name == "X_Value" and axis.values is not None:
                _join_segments(axis.values, column + 1, segments, started, reading)
        return fields
    timed: list[Field] = []
    previous = None
    for column, channel in enumerate(fields[1:], 1):
        time = np.empty(rows)
        for segment, part in _parts(segments, time):
            step = segment.number(
                "delta_x", column, segments[0].number("delta_x", column, math.nan)
            )
            part[:] = segment.number("x0", column, 0.0) + step * np.arange(len(part))
        _join_segments(time, column, segments, started, reading)
        known = channel.values is not None and not channel.is_empty and np.isfinite(time).all()
        if known and (previous is None or not np.array_equal(time, previous)):
            timed.append(Field(fields[0].name, fields[0].unit, time))
            previous = time
        timed.append(channel)
    return timed


def _parts(segments: list[_Segment], time: Floats) -> Iterator[tuple[_Segment, Floats]]:
    parts = np.split(time, [segment.first_row for segment in segments[1:]])
    return zip(segments, parts, strict=True)


def _join_segments(
    time: Floats, column: int, segments: list[_Segment], started: datetime | None, reading: Reading
) -> None:
    """Where a segment's X starts again, count it from the segment's own date and time."""
    end = -math.inf
    for segment, part in _parts(segments, time):
        known = part[np.isfinite(part)]
        if not known.size:
            continue
        if known[0] <= end and started and (own := segment.started(column, reading)):
            part[:] += (own - started).total_seconds()
        end = float(np.nanmax(part))
