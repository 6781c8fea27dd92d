"""What every reader returns: numeric columns with units, flags and times, and text apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError, suggest

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Column:
    """One numeric column, row for row as in the file.

    `unit` is as the file states it, or empty. `values` is NaN wherever `flags` is not zero.
    `time` is in seconds, and None in a table without times. `sampled` marks the rows of a column
    that is slower than its table. `raw` holds the readings, in `raw_unit`, where they differ from
    the values: an overload code, or the raw column of an export. Dates and clock times are
    seconds from the first. `is_time` marks a column that gives others their times. Only the
    channels of a mapping have a `label`; they are in SI, and `derived` if from a formula.
    """

    name: str
    unit: str
    values: Floats
    flags: Flags
    time: Floats | None = None
    sampled: Mask | None = None
    raw: Floats | None = None
    raw_unit: str | None = None
    is_time: bool = False
    label: str | None = None
    display: str | None = None
    derived: bool = False

    @property
    def samples(self) -> int:
        """How many rows hold a sample of this column."""
        return len(self.values) if self.sampled is None else int(self.sampled.sum())

    @property
    def timed_rows(self) -> Mask:
        """The rows that hold a sample and have a time."""
        timed = np.zeros(len(self.values), bool) if self.time is None else np.isfinite(self.time)
        return timed if self.sampled is None else timed & self.sampled

    def rows_by_time(self) -> NDArray[np.intp]:
        """The `timed_rows`, oldest first, whichever way up the log is written."""
        rows = np.flatnonzero(self.timed_rows)
        if self.time is not None and rows.size and self.time[rows[0]] > self.time[rows[-1]]:
            return rows[::-1]
        return rows


@dataclass(frozen=True, eq=False)
class TextColumn:
    """A column of words, such as comments or the name of each row's specimen."""

    name: str
    cells: Sequence[str]
    time: Floats | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """A log or table. `notes` are the lines above its names; `started` is the time of t = 0."""

    source: str
    format: str
    columns: tuple[Column, ...]
    text_columns: tuple[TextColumn, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    started: datetime | None = None
    simulated: bool = False
    #: The units that came from the user, not from the file.
    given_units: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def channels(self) -> tuple[Column, ...]:
        """The columns that were measured, which is all but the time axes."""
        return tuple(column for column in self.columns if not column.is_time)

    @property
    def rows(self) -> int:
        return max((len(column.values) for column in self.columns), default=0)

    def column(self, name: str) -> Column:
        """The column of that name, in any letter case, or at that position from 1."""
        found = match_name(name, [(column.name, column.unit) for column in self.columns])
        if len(found) == 1:
            return self.columns[found[0]]
        if found:
            choices = " or ".join(f"'{self.columns[index].name}'" for index in found)
            raise InputError(f"in {self.source}, '{name}' could be {choices}. Name one exactly.")
        if any(_fold(text.name) == _fold(name) for text in self.text_columns):
            raise InputError(f"column '{name}' of {self.source} holds text, not numbers")
        raise InputError(f"{self.source} has no column '{name}'. {suggest(name, self.names)}")


def match_name(name: str, columns: Sequence[tuple[str, str]]) -> list[int]:
    """Which of the (name, unit) pairs `name` means, by the strictest rule that finds any."""
    if exact := [index for index, (known, _) in enumerate(columns) if known == name]:
        return exact
    wanted = _fold(name)
    for spell in (
        lambda known, _: [known],
        lambda known, unit: [f"{known} [{unit}]", f"{known} ({unit})"],
        lambda known, unit: [known.removesuffix(f"_{unit}"), known.removeprefix("column ")],
        # BenchLink's "119 <Outside>" answers to its number and to its label.
        lambda known, _: known[:-1].split(" <") if known.endswith(">") else [],
    ):
        if found := [i for i, pair in enumerate(columns) if wanted in map(_fold, spell(*pair))]:
            return found
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= len(columns):
        return [int(wanted) - 1]
    return []


def _fold(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())
