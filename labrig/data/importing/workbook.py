"""Excel workbooks (.xlsx, .xlsm): the stored values of one sheet. Nothing in them is run."""

from __future__ import annotations

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, BinaryIO

from labrig.data.headings import DATA_SHEET, MAX_SHEET_ROWS
from labrig.data.importing.body import read_body, take_head
from labrig.data.importing.delimited import table_of
from labrig.data.importing.layout import Row, find_layout
from labrig.data.importing.options import MAX_CELLS, Reading
from labrig.data.importing.table import Table
from labrig.errors import InputError, suggest

MAX_UNPACKED_BYTES = 1 << 30
#: Everything but the sheets is held in memory whole.
MAX_SHARED_BYTES = 100 << 20
#: Sheets of numbers pack about tenfold.
MAX_PACKING_RATIO = 200


def read_workbook(path: Path, reading: Reading) -> Table:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not keep
        sizes = _check_archive(file)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _choose_sheet(book.worksheets, sizes, reading)
        rows = _rows(sheet, reading)
        head = take_head(rows, reading)
        # A sheet does not store the empty cells at the end of a row.
        width = max(map(len, head), default=0)
        padded = (row + [""] * (width - len(row)) for row in itertools.chain(head, rows))
        head = list(itertools.islice(padded, len(head)))
        layout = find_layout(head, reading)
        fields = read_body(itertools.chain(head, padded), layout, reading)
    if empty := [field.name for field in fields if field.name and field.is_empty]:
        reading.warn(
            f"Column '{empty[0]}' has no values. If it holds formulas, open and save the workbook "
            "in a spreadsheet program, which stores their results."
        )
    return table_of(fields, layout, reading, "Excel workbook")


def _check_archive(file: BinaryIO) -> dict[str, int]:
    """Refuse an archive that would unpack too large, and return the size of each part.

    zipfile never unpacks more than a part declares.
    """
    with zipfile.ZipFile(file) as archive:
        sizes = {part.filename: part.file_size for part in archive.infolist()}
        packed = sum(part.compress_size for part in archive.infolist())
    total = sum(sizes.values())
    shared = sum(
        size for name, size in sizes.items() if not re.match("xl/(worksheets|media)/", name)
    )
    if (
        total > MAX_UNPACKED_BYTES
        or shared > MAX_SHARED_BYTES
        or total > max(MAX_PACKING_RATIO * packed, 10 << 20)
    ):
        raise InputError(
            f"it unpacks to {total >> 20} MB, beyond the limits for a workbook "
            f"({MAX_UNPACKED_BYTES >> 20} MB, {MAX_SHARED_BYTES >> 20} MB of text and styles, "
            f"{MAX_PACKING_RATIO} times its packed size). Save the sheet as CSV."
        )
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in sizes):
        raise InputError("it is an archive but no xlsx workbook. Unpack it, or save it as xlsx.")
    return sizes


def _choose_sheet(sheets: list[Any], sizes: dict[str, int], reading: Reading) -> Any:
    """The sheet that was asked for, else `DATA_SHEET`, else the largest visible one."""
    titles = [sheet.title for sheet in sheets]
    if wanted := reading.options.sheet or (DATA_SHEET in titles and DATA_SHEET):
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet
        raise InputError(f"it has no sheet '{wanted}'. {suggest(wanted, titles)}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    filled = [s for s in visible if any(map(any, s.iter_rows(max_row=50, values_only=True)))]
    chosen = max(filled or visible, key=lambda sheet: sizes.get(sheet._worksheet_path, 0))
    if len(filled) > 1:
        others = ", ".join(f"'{sheet.title}'" for sheet in filled if sheet is not chosen)
        reading.warn(f"The largest sheet, '{chosen.title}', is read. --set sheet= reads {others}.")
    return chosen


def _rows(sheet: Any, reading: Reading) -> Iterator[Row]:
    total = sheet.max_row or 0
    sheet.reset_dimensions()  # some programs state them wrongly
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if number > MAX_SHEET_ROWS or cells > MAX_CELLS / 10:
            raise InputError("the sheet has more rows or cells than labrig reads. Save it as CSV.")
        if number % 1000 == 0:
            reading.progress(number, max(total, number + 1000))
        yield [_text(value) for value in row]


def _text(value: object) -> str:
    """A cell's value as a text log would have it."""
    if value is None:
        return ""
    if isinstance(value, float):
        # A fourth decimal shows that the point is no thousands mark.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value < timedelta() else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value)
