"""Makes a table of fields: names them, flags overloads, and tells slow columns from gaps."""

from __future__ import annotations

import fnmatch
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from drivers.quality import Quality
from labrig.data.headings import FLAG_SUFFIX, ORIGIN, RAW_SUFFIX, SIMULATED, distinct
from labrig.data.importing.fields import BLANK, EMPTY, Field
from labrig.data.importing.options import Reading
from labrig.data.importing.table import Column, Floats, Table, TextColumn, match_name
from labrig.data.importing.time_axes import TIME_NAME, find_time_axes, is_time_name
from labrig.errors import InputError, suggest

EXPORT = "labrig export"

#: SCPI instruments report an overload as ±9.9e37, and "not a number" as 9.91e37.
_OVERLOAD = 9.8e37
_SENTINELS = (-999.0, -999.9, -999.99, -9999.0, -99999.0, -6999.0, -7999.0, 7999.0, 9999.0, 99999.0)
#: A column with this share of empty cells is sampled more slowly than its table.
_SLOW_SHARE = 0.4


def assemble(fields: list[Field], reading: Reading, *, named: bool = True) -> Table:
    """Make the fields into a table.

    The caller fills in its source, and its format unless it is an export.
    """
    fields = _named(fields, reading)
    units_for(fields, reading)
    simulated = [f for f in fields if f.name == ORIGIN and set(f.text or ()) == {SIMULATED}]
    fields = [f for f in fields if not any(f is mark for mark in simulated)]
    columns, stamped = _columns(fields, reading)
    kind = EXPORT if any(column.sampled is not None for column in columns) else ""
    axes, started = find_time_axes(columns, stamped, reading, named)
    rows = len(columns[0].values) if columns else 0
    interval = reading.options.row_interval
    even: Floats | None = np.arange(rows, dtype=np.float64) * interval if interval else None
    time = next(iter(axes.values()), even)
    texts = tuple(TextColumn(f.name, f.text, time) for f in fields if f.text is not None)
    timed = []
    for column in columns:
        time = axes.get(column.name, time)
        timed.append(_with_time(column, time, column.name in axes, reading))
    return Table("", kind, tuple(timed), texts, started=started, simulated=bool(simulated))


def _named(fields: list[Field], reading: Reading) -> list[Field]:
    """The fields without the empty unnamed ones, and each with a name of its own."""
    kept = [field for field in fields if field.name or not field.is_empty]
    for position, field in enumerate(kept, 1):
        field.name = field.name or f"column {position}"
    for field, name in zip(kept, distinct(field.name for field in kept), strict=True):
        if name != field.name and not TIME_NAME.fullmatch(field.name.replace("_", " ")):
            reading.warn(f"The name '{field.name}' is repeated; a later column is '{name}'.")
        field.name = name
    return kept


def units_for(fields: Sequence[Field], reading: Reading) -> None:
    """Give the fields the units that the user named."""
    for pattern, unit in reading.options.units.items():
        found = [fields[i] for i in match_name(pattern, [(f.name, f.unit) for f in fields])] or [
            field
            for field in fields
            if fnmatch.fnmatchcase(field.name.lower(), pattern.lower().replace("[", "[[]"))
            and not is_time_name(field.name, field.unit)
        ]
        if not found:
            names = [field.name for field in fields]
            raise InputError(f"units= names no column with '{pattern}'. {suggest(pattern, names)}")
        for field in found:
            field.unit = unit


def _columns(
    fields: list[Field], reading: Reading
) -> tuple[list[Column], dict[str, datetime | None]]:
    """The numeric columns, and the start of each that was written as dates or clock times."""
    by_name = {field.name: field for field in fields if field.values is not None}
    columns: list[Column] = []
    stamped: dict[str, datetime | None] = {}
    used: set[str] = set()
    for index, field in enumerate(fields):
        if field.name in used or field.text is not None:
            continue
        if field.stamps:
            clock = None
            for other in [] if field.stamps.has_clock else fields[max(index - 1, 0) : index + 2]:
                if other.stamps and other is not field and clock is None:
                    clock = other.stamps.time_of_day()
                    name = other.name
            seconds, started = field.stamps.finish(clock)
            if clock is None:
                name = field.name
            else:
                used.add(name)
                columns = [column for column in columns if column.name != name]
            if (after := fields[index + 1 + (clock is not None) :][:1]) and _are_millis(after[0]):
                used.add(after[0].name)
                seconds = seconds + np.asarray(after[0].values) / 1000
            stamped[name] = started
            flags = np.where(np.isnan(seconds), BLANK, 0).astype(np.uint8)
            columns.append(Column(name, "s", seconds, flags))
            continue
        if field.is_time:
            stamped[field.name] = None
        column = _flagged(field, reading)
        stated = by_name.get(field.name + FLAG_SUFFIX)
        if stated and _are_flags(stated, column):
            raw = by_name.get(field.name + RAW_SUFFIX)
            used |= {stated.name, raw.name if raw else ""}
            column = _exported(field, stated, raw)
        columns.append(column)
    return columns, stamped


def _are_millis(field: Field) -> bool:
    """Whether this is the column in which some loggers give the milliseconds of a time."""
    values = field.values
    return (
        field.name == "ms" and values is not None and bool(np.all((values >= 0) & (values < 1e3)))
    )


def _flagged(field: Field, reading: Reading) -> Column:
    """The field with its NaNs, overload codes and stand-in numbers flagged."""
    assert field.values is not None
    values = field.values
    raw = None
    flags = np.zeros(len(values), np.uint8) if field.flags is None else field.flags
    flags[np.isnan(values) & (flags == 0)] = Quality.GAP
    overloaded = np.abs(values) >= _OVERLOAD
    missing = np.isin(values, reading.options.missing)
    if overloaded.any() or missing.any():
        flags[overloaded] = Quality.OVER_RANGE
        flags[missing] = Quality.GAP
        flags[values == 9.91e37] = Quality.INVALID
        raw, values = values, np.where(flags == 0, values, np.nan)
    good = values[flags == 0]
    for end in {good.min(), good.max()} & set(_SENTINELS) if good.size else ():
        others = good[good != end]
        if not others.size or np.abs(others - end).min() > abs(end) / 10:
            reading.warn(
                f"Column '{field.name}' holds {end:g}, which loggers write for no reading. "
                f"It is kept as a value unless you give --set missing={end:g}."
            )
    return Column(field.name, field.unit, values, flags, raw=raw)


def _are_flags(stated: Field, column: Column) -> bool:
    """Whether the column is an export's: a flag is zero exactly where there is a value."""
    assert stated.values is not None
    known = stated.values[np.isfinite(stated.values)]
    legal = bool(np.all((known >= 0) & (known < EMPTY) & (known == np.round(known))))
    present = np.isfinite(column.values if column.raw is None else column.raw)
    return legal and np.array_equal(stated.values == 0, present)


def _exported(field: Field, stated: Field, raw: Field | None) -> Column:
    """A channel of an export, put together from its value, flag and raw columns."""
    assert field.values is not None and stated.values is not None
    sampled = np.isfinite(stated.values)
    flags = np.where(sampled, stated.values, Quality.GAP).astype(np.uint8)
    readings, raw_unit = (raw.values, raw.unit) if raw else (None, None)
    return Column(field.name, field.unit, field.values, flags, None, sampled, readings, raw_unit)


def _with_time(column: Column, time: Floats | None, is_time: bool, reading: Reading) -> Column:
    """The column with its times, and with `sampled` if it is slower than its table."""
    sampled = column.sampled
    if sampled is None:
        filled = column.flags < EMPTY
        timed = np.ones(len(filled), np.bool_) if time is None else np.isfinite(time)
        slow = time is not None and (timed & ~filled).sum() >= _SLOW_SHARE * timed.sum()
        sampled = filled if slow else filled | timed
    if is_time and time is not None:
        steps = np.diff(known := time[np.isfinite(time)])
        if (back := np.flatnonzero(steps < 0)).size and np.any(steps > 0):
            reading.warn(
                f"The time in column '{column.name}' goes back {back.size} time(s), first from "
                f"{known[back[0]]:g} s to {known[back[0] + 1]:g} s."
            )
    np.bitwise_and(column.flags, EMPTY - 1, out=column.flags)
    return replace(column, time=time, sampled=None if sampled.all() else sampled, is_time=is_time)
