"""Finds, in the first rows of a table, where its names, units and data are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from labrig.data.headings import TIME_UNITS, bare_unit, looks_like_unit, split_heading
from labrig.data.importing.cells import VALUES, Kind, kind_of
from labrig.data.importing.options import MAX_COLUMNS, Options, Reading
from labrig.errors import InputError

Row = list[str]

_HEADER_ROWS = 8


@dataclass(frozen=True)
class Layout:
    """Where a table's data starts, and the name and unit of each column.

    `start` counts the rows above the data. Text in column `key` shows a row is not data.
    """

    start: int
    headings: list[tuple[str, str]]
    key: int = 0
    header: Sequence[Row] = ()
    named: bool = True
    spaced: bool = False


def trimmed(row: Sequence[str]) -> Row:
    """The row's cells without padding, and without the empty ones at its end."""
    cells = [cell.replace("\u00a0", " ").strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(("#", "//")) and kind_of(row[0]) is Kind.TEXT


def find_layout(head: Sequence[Row], reading: Reading, spaced: Sequence[str] = ()) -> Layout:
    """Find the layout from a table's first rows, unless the options state it.

    `spaced` are the lines that the rows came from, if it was spaces that parted their cells.
    """
    options = reading.options
    rows = [trimmed(row) for row in head[: options.last_line]]
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS} columns")
    start, key, widths = _find_data(rows, options)
    width = Counter(widths).most_common(1)[0][0]
    full_width = max(*widths, Counter(map(len, head[start:])).most_common(1)[0][0])

    header = {i: _as_header(rows[i], width, _cell(spaced, i)) for i in range(start) if rows[i]}
    names_at, units_at = _header_rows(header, width, full_width)
    for index, row in header.items():
        # Campbell's rows of names, units and processing.
        below = _cell(header.get(index + 1, []), 0)
        if row[0] in ("TIMESTAMP", "RECORD") and below in ("TS", "RN"):
            names_at = index
            units_at = index + 1
    if options.units_line is not None:
        units_at = options.units_line - 1
    if options.names_line is not None:
        names_at = options.names_line - 1
    names = header.get(names_at, [])
    units = header.get(units_at, []) if units_at != names_at else []
    if spaced and any(row and len(row) != width for row in (names, units)):
        raise InputError(
            f"the header above line {start + 1} does not have one word for each of the {width} "
            "columns. Quote names that have spaces, or use --set names_line=0 --set units_line=0."
        )
    others = {i: row for i, row in header.items() if i not in (names_at, units_at)}
    if options.names_line is None:
        if not spaced:
            _refuse_too_few_names(head, names_at if names else start - 1, header, width, units_at)
        _say_what_is_passed_over(others, names_at, names, reading)
    reading.notes += [" ".join(filter(None, rows[i])) for i in others]
    if units and units[0].lower().rstrip(":") in ("unit", "units"):
        units = ["", *units[1:]]
    room = max(len(head[names_at]), width) if names else full_width
    count = max(len(names), min(room, max(widths)))
    headings = [split_heading(_cell(names, i), _cell(units, i)) for i in range(count)]
    return Layout(start, headings, key, [rows[i] for i in header], bool(names), bool(spaced))


def _find_data(rows: Sequence[Row], options: Options) -> tuple[int, int, list[int]]:
    """The first row of data, the first column of values, and the width of each row of data."""
    kinds = [[] if is_comment(row) else [kind_of(cell) for cell in row] for row in rows]
    above = max(options.names_line or 0, options.units_line or 0, (options.first_line or 1) - 1)
    if not above:
        above = _end_of_settings(kinds)
    body = [row for row in kinds[above:] if any(kind in VALUES for kind in row)]
    if not body:
        raise InputError(
            "no row of numbers is found near its top. If there should be one, "
            "check --set delimiter= and --set first_line=."
        )
    columns = _column_kinds(body)
    key = next(index for index, kind in enumerate(columns) if kind in VALUES)
    start = above if options.first_line else _first_data_row(kinds, columns, key, above)
    data = [row for row in kinds[start:] if _fits(row, columns, key)] or body
    return start, key, [len(row) for row in data]


def _end_of_settings(kinds: list[list[Kind]]) -> int:
    """The row of names under a wordy table of settings, which may be longer than the data."""
    widths = set()
    for index, row in enumerate(kinds[:-1]):
        if any(kind in VALUES for kind in row):
            if row[0] is not Kind.TEXT and row.count(Kind.TEXT) < 3:
                break
            widths.add(len(row))
        elif widths and len(row) == len(kinds[index + 1]) and len(row) not in widths:
            below = kinds[index + 1]
            if row and below[0] in VALUES and below.count(Kind.TEXT) < min(3, len(below) / 2):
                return index
    return 0


def _refuse_too_few_names(
    head: Sequence[Row], at: int, header: dict[int, Row], width: int, units_at: int
) -> None:
    """Refuse a row with fewer names than columns, since nothing tells which they belong to."""
    if at != units_at and _words(header.get(at, [])) > 1 and len(head[at]) < width:
        raise InputError(
            f"line {at + 1} names {len(head[at])} columns, but the data has {width}. If commas "
            "both separate cells and mark decimals, save it again with semicolons. Otherwise use "
            f"--set names_line={at + 1} to name the first columns, or names_line=0 for no names."
        )


def _say_what_is_passed_over(
    others: dict[int, Row], names_at: int, names: Row, reading: Reading
) -> None:
    if others and not names:
        reading.warn(
            "No line above the data has a name for each column, so they are numbered. "
            "If one has, use --set names_line=."
        )
    numeric = [i for i, row in others.items() if i < names_at and len(row) > 1 and not _words(row)]
    if len(numeric) > 1:
        reading.warn(
            f"The numbers on lines {numeric[0] + 1} to {numeric[-1] + 1} are taken as part of the "
            f"header. If they are the data, use --set last_line={numeric[-1] + 1}."
        )
    above = others.get(names_at - 1, [])
    if names and len(above) == len(names) == _words(above) > 1:
        reading.warn(
            f"The names are taken from line {names_at + 1}. If they are on the line above, use "
            f"--set names_line={names_at}, and --set units_line= for any units."
        )
    for index, row in others.items():
        if names and index > names_at and any(kind_of(cell) in VALUES for cell in row):
            reading.warn(
                f"Line {index + 1}, '{' '.join(row)[:40]}', is taken as part of the header. "
                f"If it is data, use --set first_line={index + 1}."
            )
            break


def _cell(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _column_kinds(body: list[list[Kind]]) -> list[Kind]:
    """What each column mostly holds, judged well below the header."""
    sample = body[len(body) // 2 :]
    columns = []
    for index in range(max(map(len, sample))):
        seen = Counter(row[index] for row in sample if index < len(row))
        common = max((*VALUES, Kind.TEXT), key=lambda kind: seen[kind])
        # A footer of a short table must not outvote the rows above it.
        if common is Kind.TEXT:
            seen = Counter(row[index] for row in body if index < len(row))
            common = max((*VALUES, Kind.TEXT), key=lambda kind: seen[kind])
        columns.append(common if seen[common] else Kind.BLANK)
    if not any(kind in VALUES for kind in columns):
        raise InputError("none of its columns holds mostly numbers. Check --set delimiter=.")
    return columns


def _fits(row: list[Kind], columns: list[Kind], key: int) -> bool:
    """Whether a row's cells are mostly of the kinds that the columns hold."""
    pairs = [pair for pair in zip(row, columns, strict=False) if pair[1] is not Kind.TEXT]
    values = sum(kind in VALUES and column in (kind, Kind.BLANK) for kind, column in pairs)
    words = sum(kind is Kind.TEXT and column in VALUES for kind, column in pairs)
    if row[key : key + 1] == [Kind.TEXT]:
        return False
    return values > 0 and values >= words


def _first_data_row(kinds: list[list[Kind]], columns: list[Kind], key: int, above: int) -> int:
    fitting = [i for i in range(above, len(kinds)) if _fits(kinds[i], columns, key)]
    if not fitting:
        raise InputError("its rows have no shape in common. Give --set first_line=.")
    width = Counter(len(kinds[i]) for i in fitting[len(fitting) // 2 :]).most_common(1)[0][0]
    # Settings above the names can pass for data, but are not as wide as it.
    start = fitting[0]
    for index in range(start, fitting[-1]):
        row = kinds[index]
        if len(row) == width and _fits(row, columns, key) and Kind.TEXT not in row[key:]:
            break
        if row.count(Kind.TEXT) >= max(2, 0.6 * width) and not _fits(row, columns, key):
            if any(len(kinds[i]) == width for i in fitting if start <= i < index):
                break
            start = next(i for i in fitting if i > index)
    return start


def _as_header(row: Row, width: int, spaced: str) -> Row:
    """The row without a comment mark, and with the words of an aligned name in one cell."""
    if spaced and len(row) > width:
        aligned = re.split(r"\s{2,}|\t", spaced.strip().lstrip("#% "))
        row = aligned if len(aligned) == width > 1 else row
    if row[0] in ("#", "%", "//") and spaced and len(row) != width:
        row = row[1:]
    elif len(row[0]) > 1 and is_comment(row):
        row = [row[0].lstrip("#/ "), *row[1:]]
    if spaced and len(row) == width + 1 and [c.lower() for c in row[:2]] == ["date", "time"]:
        return [f"{row[0]} {row[1]}", *row[2:]]
    return row


def _header_rows(header: dict[int, Row], width: int, full_width: int) -> tuple[int, int]:
    """The rows of names and of units, each -1 if there is none."""
    near = list(header)[-_HEADER_ROWS:][::-1]
    shares = {i: _unit_share(header[i]) for i in near}
    wide = [i for i in near if _is_wide(header[i], width, full_width, nearest=i in near[:2])]
    worded = [i for i in wide if _words(header[i]) * 2 > len(list(filter(None, header[i])))]
    candidates = [i for i in worded if shares[i] <= 0.5] or [i for i in wide if shares[i] <= 0.5]
    if not candidates:
        candidates = sorted(wide, key=lambda i: (shares[i], i))[:1]
    if not candidates:
        return -1, next((i for i in near[:1] if shares[i] == 1), -1)
    candidates = [i for i in candidates if _suits(header[i], width, i == near[0])] or candidates
    # A row such as "Avg, Avg, Max" under the names has few different words.
    most = max(len(set(header[i])) for i in candidates)
    names_at = next(i for i in candidates if len(set(header[i])) * 2 > most)
    if names_at - 2 in candidates and shares.get(names_at - 1, 0) > 0.5:
        names_at = max(names_at, names_at - 2, key=lambda i: len(set(header[i]) - {""}))
    higher = near[near.index(names_at) + 1 :][:1]
    if higher and higher[0] in worded and _are_its_units(header[higher[0]], header[names_at]):
        return higher[0], names_at
    lower = [i for i in reversed(near) if i > names_at]
    for i in sorted([*lower, *higher], key=lambda i: -shares[i]):
        fits = len(header[i]) <= max(full_width, len(header[names_at]))
        if fits and (shares[i] > 0.5 or (i > names_at and shares[i] >= 0.3)):
            return names_at, i
    return names_at, -1


def _suits(row: Row, width: int, nearest: bool) -> bool:
    """Whether the row could hold the names.

    Names may outnumber the filled columns, but a wider row with numbers in it is a setting.
    """
    return len(row) <= width or nearest or _words(row) == len(list(filter(None, row)))


def _is_wide(row: Row, width: int, full_width: int, *, nearest: bool) -> bool:
    filled = len(list(filter(None, row)))
    if not filled or row[0].endswith(":") or row[0].lower().startswith("sep="):
        return False
    if len(row) > full_width and not nearest:
        return False
    return filled * 2 > width or (len(row) >= width and nearest)


def _words(row: Row) -> int:
    return sum(kind_of(cell) in (Kind.TEXT, Kind.MARKER) for cell in row)


def _unit_share(row: Row) -> float:
    """The fraction of the row's filled cells that look like units."""
    cells = [cell for cell in row if cell]
    if cells and cells[0].lower().rstrip(":") in ("unit", "units") and len(cells) > 1:
        return 1.0
    units = sum(looks_like_unit(c) or bool(re.fullmatch(r"\[.*\]|\(.*\)", c)) for c in cells)
    return units and (units + cells.count("1")) / len(cells)


def _are_its_units(names: Row, units: Row) -> bool:
    """Whether a row that is only partly made of known units is the units of the row above."""
    spelt_out = any(len(unit) > 1 and looks_like_unit(unit) for unit in units)
    if spelt_out and len(names) == len(units) and _unit_share(names) < _unit_share(units) == 0.5:
        return True
    return any(
        name.lower() in ("time", "t") and bare_unit(unit).lower() in TIME_UNITS
        for name, unit in zip(names, units, strict=False)
    )
