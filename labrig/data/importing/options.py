"""The options that settle what a file leaves open, and the limits on what is read."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from labrig.errors import InputError, suggest
from labrig.files import Progress
from labrig.physics.units import conversion, parse_quantity

MAX_FILE_BYTES = 4 << 30
MAX_COLUMNS = 10_000
MAX_CELLS = 500_000_000

READ_OPTIONS = {
    "mapping": "A mapping file that gives the columns their channels, units and calibrations",
    "units": "Units that the file omits or misstates, as 'T1:degC; flow:L/min'; * is any text",
    "time_column": "The column that holds the times, or 'none'",
    "time_unit": "The unit of a time column that states none: s, ms, min, h",
    "row_interval": "The time between the rows of a table without times, as '0.5 s'",
    "dates": "The order within a date such as 03/04/2023: dmy, mdy or ymd",
    "clock": "What a time such as 12:30 means: hh:mm or mm:ss",
    "decimal": "The decimal mark: point or comma",
    "delimiter": "What separates cells: comma, semicolon, tab, space or one character",
    "encoding": "The text's encoding, such as cp1251 or shift_jis",
    "missing": "Numbers that stand for no reading, as '-999; 7999'",
    "names_line": "The line that holds the column names, or 0 if none does",
    "units_line": "The line that holds the units, or 0 if none does",
    "first_line": "The first line of data",
    "last_line": "The last line of data",
    "sheet": "The sheet of a workbook, by name",
}

_MARKS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "point": "."}


@dataclass(frozen=True)
class Options:
    """`READ_OPTIONS`, checked."""

    units: Mapping[str, str] = field(default_factory=dict)
    time_column: str | None = None
    time_unit: str | None = None
    row_interval: float | None = None
    dates: str | None = None
    clock: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    missing: tuple[float, ...] = ()
    names_line: int | None = None
    units_line: int | None = None
    first_line: int | None = None
    last_line: int | None = None
    sheet: str | None = None


@dataclass
class Reading:
    """One reading of one file: what was asked, and what has been noticed so far."""

    options: Options
    progress: Progress
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""

    def warn(self, message: str) -> None:
        """Note a warning, unless it has been given already."""
        if message not in self.warnings:
            self.warnings.append(message)


def parse_options(given: Mapping[str, object]) -> Options:
    """Check and convert the options, which may be given as text."""
    parsed = {}
    for key, value in given.items():
        if key not in _PARSERS:
            raise InputError(f"'{key}' is no option for reading. {suggest(key, READ_OPTIONS)}")
        try:
            parsed[key] = _PARSERS[key](value)
        except (ValueError, LookupError) as error:
            raise InputError(f"{key}={value} cannot be used. {READ_OPTIONS[key]}.") from error
    return Options(**parsed)


def _one_of(*choices: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        word = str(value).lower()
        return choices[choices.index(_MARKS.get(word, word))]

    return parse


def _delimiter(value: object) -> str:
    mark = _MARKS.get(str(value).lower(), str(value))
    if len(mark) != 1 or mark in '"\r\n':
        raise ValueError(mark)
    return mark


def _encoding(value: object) -> str:
    "".encode(str(value))  # refuses codecs that are not for text, such as zlib
    return codecs.lookup(str(value)).name


def _units(value: object) -> dict[str, str]:
    if isinstance(value, Mapping):
        return {str(name): str(unit) for name, unit in value.items()}
    pairs = [
        part.rsplit(":", 1) for part in re.split(r";|,(?=[^,;]*:)", str(value)) if part.strip()
    ]
    return {name.strip(): unit.strip() for name, unit in pairs}


def _time_unit(value: object) -> str:
    conversion(str(value), "s")
    return str(value)


def _interval(value: object) -> float:
    if (seconds := parse_quantity(value, "s")) <= 0:
        raise ValueError(seconds)
    return seconds


def _numbers(value: object) -> tuple[float, ...]:
    parts = value if isinstance(value, list | tuple) else re.split("[;,]", str(value))
    return tuple(float(str(part)) for part in parts)


def _line(value: object) -> int:
    if (line := int(str(value))) < 0:
        raise ValueError(line)
    return line


_PARSERS: dict[str, Callable[[object], Any]] = {
    "units": _units,
    "time_column": str,
    "time_unit": _time_unit,
    "row_interval": _interval,
    "dates": _one_of("dmy", "mdy", "ymd"),
    "clock": _one_of("hh:mm", "mm:ss"),
    "decimal": _one_of(".", ","),
    "delimiter": _delimiter,
    "encoding": _encoding,
    "missing": _numbers,
    "sheet": str,
    **dict.fromkeys(["names_line", "units_line", "first_line", "last_line"], _line),
}
