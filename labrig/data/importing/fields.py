"""Turns a column's cells into numbers, times or text, one block of rows at a time."""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from drivers.quality import Quality
from labrig.data.headings import unguard
from labrig.data.importing import cells as cell
from labrig.data.importing.cells import Kind
from labrig.data.importing.options import Reading
from labrig.data.importing.stamps import Stamps
from labrig.data.importing.table import Flags, Floats
from labrig.errors import InputError

#: Beside the quality flags while a file is read: the cell was empty, not a NaN.
EMPTY = 128
BLANK = EMPTY | Quality.GAP.value

_SAMPLE = 200


@dataclass
class Field:
    """A column as the file has it: `values` with `flags`, or `stamps`, or `text`."""

    name: str
    unit: str = ""
    values: Floats | None = None
    flags: Flags | None = None
    stamps: Stamps | None = None
    text: list[str] | None = None
    is_time: bool = False

    @property
    def is_empty(self) -> bool:
        return self.flags is not None and bool(np.all(self.flags == BLANK))


def sample_of(cells: Sequence[str]) -> list[str]:
    """Some of the filled cells, from all over the block."""
    filled = list(filter(str.strip, cells))
    return filled[:: len(filled) // _SAMPLE + 1]


class FieldBuilder:
    """Builds the `Field` of one column from blocks of its cells.

    A column's kind and decimal mark are settled by the first block that shows them.
    """

    def __init__(self, name: str, unit: str, reading: Reading, label: str) -> None:
        self.name = name
        self.unit = unit
        self.reading = reading
        self.label = label
        self.kind: Kind | None = None
        self.mark = reading.options.decimal
        self._values: list[Floats] = []
        self._flags: list[Flags] = []
        self._text: list[str] = []
        self._stamps = Stamps(label, reading, _clock_of(f"{name} {unit}"))
        self._unread = 0
        self._first_unread = ""
        self._suffix: str | None = None

    def add(self, cells: Sequence[str], lines: Sequence[int], table_marks: set[str]) -> None:
        """Take in a block. `table_marks` are the decimal marks that the whole table proves."""
        if self.kind is None:
            self._settle_kind(cells)
        if self.kind in (None, Kind.TEXT):
            self._text += [sys.intern(unguard(text.strip())) for text in cells]
        elif self.kind is Kind.TIME:
            for row in np.flatnonzero(np.isnan(self._stamps.add(cells))).tolist():
                if cell.kind_of(cells[row]) not in (Kind.BLANK, Kind.MARKER):
                    self._note_unread(cells[row], lines[row])
        else:
            self._add_numbers(cells, lines, table_marks)

    def finish(self) -> Field:
        """The whole column, after a warning if some of its cells could not be read."""
        if self.kind is None:
            self._become(Kind.NUMBER)
        if self._unread:
            self.reading.warn(
                f"Column '{self.label}' has {self._unread} unreadable cell(s), which are flagged; "
                f"the first is {self._first_unread}."
            )
        if self.kind is Kind.TEXT:
            return Field(self.name, self.unit, text=self._text)
        if self.kind is Kind.TIME:
            return Field(self.name, self.unit, stamps=self._stamps)
        values, flags = np.concatenate(self._values), np.concatenate(self._flags)
        self._values = []
        self._flags = []
        return Field(self.name, self.unit or self._suffix or "", values, flags)

    def _settle_kind(self, cells: Sequence[str]) -> None:
        seen = Counter(map(cell.kind_of, sample_of(cells)))
        kind = max((Kind.NUMBER, Kind.TIME, Kind.TEXT), key=lambda kind: seen[kind])
        if kind is Kind.TEXT and seen[Kind.NUMBER] and self.unit:
            kind = Kind.NUMBER
        if seen[kind]:
            self._become(kind)

    def _become(self, kind: Kind) -> None:
        self.kind = kind
        if kind is not Kind.TEXT:
            earlier, self._text = self._text, []
            self.add(earlier, range(len(earlier)), set())

    def _add_numbers(self, cells: Sequence[str], lines: Sequence[int], marks: set[str]) -> None:
        joined = "\n".join(cells)
        mark = self.mark or self._settle_mark(cells, joined, marks)
        flags = np.zeros(len(cells), np.uint8)
        values = _plain_numbers(cells, joined, mark, flags)
        if values is None:
            known: dict[str, tuple[float, int]] = {}
            values = np.empty(len(cells))
            for row, text in enumerate(cells):
                if text not in known or known[text][1] == Quality.INVALID:
                    known[text] = self._read(text, mark, lines[row])
                values[row], flags[row] = known[text]
        self._values.append(values)
        self._flags.append(flags)

    def _settle_mark(self, cells: Sequence[str], joined: str, table_marks: set[str]) -> str:
        if "," not in joined and "." not in joined:
            return "."
        proven, ambiguous = cell.decimal_marks(sample_of(cells))
        if not proven:
            proven, ambiguous = cell.decimal_marks(cells)
        if len(proven) == 1:
            self.mark = proven.pop()
        elif ambiguous:
            self.mark = self._judge(ambiguous, proven or table_marks)
        return self.mark or "."

    def _judge(self, ambiguous: str, marks: set[str]) -> str:
        """The decimal mark of a column whose numbers are all like 1,234 or 1.234."""
        written = "," if "," in ambiguous else "."
        ambiguity = (
            f"'{ambiguous}' in column '{self.label}' could have a decimal or a thousands mark"
        )
        remedy = "Name the decimal mark with --set decimal=point or --set decimal=comma."
        if marks == {written}:
            return written
        if written == "." and not marks:
            if self.reading.delimiter == ";":
                self.reading.warn(f"{ambiguity}; it is taken as a decimal point. {remedy}")
            return written
        if len(marks) != 1:
            raise InputError(f"{ambiguity}. {remedy}")
        self.reading.warn(f"{ambiguity}; going by the other columns, it marks thousands. {remedy}")
        return next(iter(marks))

    def _read(self, typed: str, mark: str, line: int) -> tuple[float, int]:
        """One cell's number and flag."""
        text = cell.tidy(typed)
        if not text:
            return math.nan, BLANK
        if (number := cell.to_number(text, mark)) is not None:
            return number, 0
        if flag := cell.marker_flag(text):
            return math.nan, flag
        if text.lower() in cell.SWITCHES:
            return cell.SWITCHES[text.lower()], 0
        digits, suffix = cell.split_unit(text[:400])
        if suffix and self._suffix is None:
            self._suffix = self.unit or suffix
        if suffix in ("", self._suffix):
            # A number that only the other mark can explain, such as 2,5 typed among points.
            for candidate in mark if self.reading.options.decimal else mark + ".,":
                if (number := cell.to_number(digits, candidate)) is not None:
                    return number, 0
        self._note_unread(text, line)
        return math.nan, Quality.INVALID

    def _note_unread(self, text: str, line: int) -> None:
        self._unread += 1
        self._first_unread = self._first_unread or f"'{text[:40]}' on line {line}"


def _plain_numbers(cells: Sequence[str], joined: str, mark: str, flags: Flags) -> Floats | None:
    """The cells' numbers by the quick way, if all are empty or as Python reads them; else None."""
    if "_" in joined or ("." if mark == "," else ",") in joined:
        return None
    if mark == ",":
        cells = joined.replace(",", ".").split("\n")
    if len(cells) != len(flags):
        return None
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        pass
    filled = np.fromiter(map(bool, cells), np.bool_, len(cells))
    values = np.full(len(cells), math.nan)
    try:
        values[filled] = np.fromiter(map(float, filter(None, cells)), np.float64)
    except ValueError:
        return None
    flags[~filled] = BLANK
    return values


def _clock_of(heading: str) -> str | None:
    text = heading.lower()
    return "hh:mm" if "h:m" in text else "mm:ss" if "m:s" in text or "min:s" in text else None
