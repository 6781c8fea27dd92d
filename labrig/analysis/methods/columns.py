"""Checks and groupings of the columns that a method is given."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labrig.analysis.methods import Array, Measured, Series
from labrig.errors import InputError
from labrig.physics.uncertain import Uncertain, average, nominal
from labrig.physics.units import si_conversion

Rows = NDArray[np.int_]
MOST_SCANS = 200
#: For methods that give each row a result or an uncertainty of its own.
MOST_POINTS = 5000


def has_errors(column: Measured | None) -> bool:
    """Whether a column holds uncertain numbers, as from a recording whose rig states errors."""
    return getattr(column, "dtype", None) == np.dtype(object)


def plain(column: Measured) -> Array:
    """The column without its errors."""
    return np.array([nominal(number) for number in column]) if has_errors(column) else column


def mean_of(column: Measured | None, rows: Rows | NDArray[np.bool_]) -> Uncertain:
    """The mean of the valid readings in these rows of an optional column, or NaN."""
    valid = [] if column is None else [x for x in column[rows] if math.isfinite(nominal(x))]
    return average(valid) if valid else math.nan


def complete_rows(least: int, **columns: ArrayLike) -> tuple[list[Array], list[str]]:
    """The columns without the rows that have a gap, and a warning if there were any."""
    arrays = [np.atleast_1d(np.asarray(column, dtype=float)) for column in columns.values()]
    names = " and ".join(columns)
    if len({array.shape for array in arrays}) > 1:
        raise InputError(f"{names} must have the same number of rows")
    whole = np.isfinite(arrays).all(axis=0)
    if whole.sum() < least:
        raise InputError(f"this needs {least} or more rows with {names}; found {whole.sum()}")
    gaps = int((~whole).sum())
    warnings = [f"{gaps} of {whole.size} rows lack a valid reading and are left out."]
    return [array[whole] for array in arrays], warnings if gaps else []


def split_scans(position: Array, tolerance: float) -> list[Rows]:
    """Row numbers of each pass over the same positions, sorted by position and without gaps.

    A new pass starts on coming back to a position, but not on staying at one.
    """
    scans: list[list[int]] = [[]]
    visited: dict[int, float] = {}
    previous = np.inf
    for row in np.flatnonzero(np.isfinite(position)).tolist():
        here = float(position[row])
        cell = round(here / tolerance)
        near = (visited.get(cell + step, np.inf) for step in (-1, 0, 1))
        if abs(here - previous) > tolerance and any(abs(here - x) <= tolerance for x in near):
            scans.append([])
            visited.clear()
        scans[-1].append(row)
        visited[cell] = previous = here
    if len(scans) > MOST_SCANS:
        raise InputError(f"this takes up to {MOST_SCANS} scans, and the rows make {len(scans)}")
    return [np.array(sorted(scan, key=position.__getitem__), dtype=int) for scan in scans if scan]


def require_points(column: Array) -> None:
    """Refuse a raw log where every row gets a result of its own."""
    if len(column) > MOST_POINTS:
        raise InputError(f"this takes up to {MOST_POINTS} rows, not {len(column)}; average them")


def require_fraction(name: str, column: Array, most: float = 1.0) -> None:
    """Refuse percentages or ppm that came without their unit."""
    if np.any(np.abs(column) > most):
        raise InputError(
            f"{name} reaches {np.nanmax(np.abs(column)):g}, which is too much for a fraction. "
            f"Give its unit in the header, as in '{name} [%]' or '{name} [ppm]'."
        )


def usable(
    warnings: list[str], *, least: int = 1, most: int | None = None, **columns: Array | None
) -> list[Any]:
    """`complete_rows` for columns that may be None, and stay so."""
    given = {name: column for name, column in columns.items() if column is not None}
    complete, found = complete_rows(least, **given)
    if most is not None and complete[0].size > most:
        raise InputError(
            f"This takes up to {most} points, not {complete[0].size}. Average the log first, or "
            "for a recording give --set rows=points."
        )
    warnings += found
    return list(map(dict(zip(given, complete, strict=True)).get, columns))


def in_si(series: Series) -> tuple[Array, str]:
    """The values and their SI unit, which is 1 where the file states none."""
    conversion = si_conversion(series.unit or "1")
    return conversion.apply(np.asarray(series.values, dtype=float)), conversion.target


def groups(positions: Array, tolerance: float) -> list[Rows]:
    """The rows at each position, in rising order. A group spans no more than `tolerance`."""
    order = np.argsort(positions, kind="stable")
    ordered = positions[order]
    found = []
    start = 0
    while start < order.size:
        end = int(np.searchsorted(ordered, ordered[start] + tolerance, side="right"))
        found.append(np.sort(order[start:end]))
        start = end
    return found
