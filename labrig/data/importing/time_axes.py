"""Finds the columns that hold a table's times, and turns them into seconds."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from labrig.data.headings import TIME_UNITS
from labrig.data.importing.options import Reading
from labrig.data.importing.table import Column, Floats, Table
from labrig.physics.units import conversion

_SERIAL_1970 = 25569
TIME_NAME = re.compile(
    r"(?:(?:elapsed|relative|rel|test|run|log|scan|sample|unix|epoch) )?"
    r"(?:time ?(?:stamp)?|elapsed|zeit|temps|tiempo|tempo|tijd|x value|seconds|millis|epoch"
    r"|date ?time|(?-i:t))(?: elapsed)?(?: (?P<unit>[a-zµ]+))?(?: ?\d+| \(\d+\))?",
    re.IGNORECASE,
)


def is_time_name(name: str, unit: str) -> bool:
    """Whether a column with this heading could hold the time."""
    match = TIME_NAME.fullmatch(name.replace("_", " ").replace(".", " ").strip())
    if unit:
        return unit.lower() in TIME_UNITS and bool(match or re.match(r"(?i)time|t$", name))
    return match is not None and (match["unit"] or "s").lower() in TIME_UNITS


def find_time_axes(
    columns: list[Column], stamped: dict[str, datetime | None], reading: Reading, named: bool
) -> tuple[dict[str, Floats], datetime | None]:
    """The seconds of each column that times those to its right, and the date of t = 0."""
    options = reading.options
    if options.time_column == "none" or (options.row_interval and not options.time_column):
        return {}, None
    if options.time_column:
        chosen = [Table("the table", "", tuple(columns)).column(options.time_column)]
    else:
        chosen = _guess_axes(columns, stamped, reading, named)
    if not chosen:
        return {}, None
    first = chosen[0]
    started = stamped.get(first.name)
    for clock in columns:
        if clock.name in stamped and first.name not in stamped and _keep_step(first, clock):
            chosen[0] = replace(first, unit=first.unit or "s")
            if (dated := stamped[clock.name]) and abs(first.values[0]) < 1e8:
                started = dated - timedelta(seconds=first.values[0])
    axes = {column.name: _seconds(column, reading) for column in chosen}
    origin = float(axes[first.name][np.isfinite(axes[first.name])][:1].sum())
    if first.name not in stamped and 6e8 < origin < 3e9:
        started = datetime.fromtimestamp(origin, UTC)
        if _is_serial_date(first):
            started = started.replace(tzinfo=None)
        axes = {name: seconds - origin for name, seconds in axes.items()}
    for name in axes:
        if started and (own := stamped.get(name)) and name != first.name:
            axes[name] = axes[name] + (own.timestamp() - started.timestamp())
    return axes, started


def _surely_time(column: Column) -> bool:
    """Whether the name can mean only the time: not `t`, a temperature, or `time to ignition`."""
    return is_time_name(column.name, "") and bool(
        column.unit or column.name.lower() not in ("t", "temps")
    )


def _guess_axes(
    columns: list[Column], stamped: dict[str, datetime | None], reading: Reading, named: bool
) -> list[Column]:
    """The time columns, going by their names and by whether they rise."""
    places = [
        index
        for index, column in enumerate(columns)
        if (column.name in stamped or is_time_name(column.name, column.unit))
        and not column.flags.all()
        and column.sampled is None
        and (column.name in stamped or _surely_time(column) or _rises(column.values))
    ]
    if not places:
        if named or len(columns) < 2 or not _rises(columns[0].values):
            return []
        if not reading.options.time_unit:
            reading.warn(
                "The columns have no names. The first keeps rising, so it is taken as the time; "
                "if it is not, use --set time_column=none."
            )
        return columns[:1]
    # Several rates side by side repeat the time column, each before its own channels.
    stems = [re.sub(r"[\W\d_]+", "", columns[index].name.lower()) for index in places]
    repeats = [
        index
        for index, stem in zip(places, stems, strict=True)
        if (stem == stems[0] or (index + 1 < len(columns) and stem[:4] == stems[0][:4] == "time"))
        and index - 1 not in places
        and (stem == stems[0] or _rises(columns[index].values))
    ]
    if other := next((i for i in repeats if stems[places.index(i)] != stems[0]), None):
        reading.warn(
            f"Column '{columns[other].name}' is taken as the time of the columns after it. "
            f"If it is not, use --set time_column={columns[places[0]].name}."
        )
    return [columns[index] for index in repeats]


def _keep_step(elapsed: Column, clock: Column) -> bool:
    """Whether a clock beside a column of elapsed times shows those to be seconds."""
    span, clock_span = (column.values[-1] - column.values[0] for column in (elapsed, clock))
    return bool(abs(span - clock_span) < 0.05 * clock_span)


def _rises(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 1 and bool(np.all(np.diff(known) >= 0) and known[-1] > known[0])


def _is_serial_date(column: Column) -> bool:
    """Whether it counts days from 1900 to dates in 1995 to 2065, in steps well under a day."""
    known = column.values[np.isfinite(column.values)]
    if len(known) < 2 or not 35000 < known.min() <= known.max() < 60000:
        return False
    step = float(np.median(np.diff(known)))
    return step < 0.05 and abs(step * 1000 - round(step * 1000)) > 1e-4


def _seconds(column: Column, reading: Reading) -> Floats:
    """The column in seconds, with a warning wherever its unit had to be guessed."""
    words = re.split("[ _]", column.name.lower())
    in_name = next((word for word in reversed(words) if word in TIME_UNITS), None)
    unit = column.unit or reading.options.time_unit or in_name
    if not unit and _is_serial_date(column):
        reading.warn(
            f"Column '{column.name}' is taken as a spreadsheet's dates, which count days. "
            "If it is not, use --set time_unit=."
        )
        return np.round((column.values - _SERIAL_1970) * TIME_UNITS["d"], 4)
    if not unit and 6e11 < np.nanmin(column.values, initial=np.inf) < 3e12:
        reading.warn(
            f"Column '{column.name}' is taken as milliseconds since 1970. "
            "If it is not, use --set time_unit=."
        )
        return column.values / 1000
    if not unit:
        if not column.name.startswith("X_Value"):
            reading.warn(
                f"Column '{column.name}' states no unit and is taken as seconds. "
                "If it is not, use --set time_unit=."
            )
        return column.values
    scale = TIME_UNITS.get(unit.lower()) or conversion(unit, "s").scale
    return column.values if scale == 1 else column.values * scale
