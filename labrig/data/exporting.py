"""Writes a recording's samples or points as a CSV, xlsx or Parquet file.

`recording.sheets` lays the table out, and a writer for each format takes it a block of rows at a
time. Numbers keep every digit, and text stays text.
"""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from labrig.data.headings import DATA_SHEET, MAX_SHEET_ROWS, unguard
from labrig.data.recording import Recording, as_recording
from labrig.data.recording.sheets import Block, Sheet, point_sheet, sample_sheet
from labrig.data.recording.summary import facts
from labrig.errors import InputError
from labrig.files import PathLike, Progress, refuse_overwrite, replacing

MAX_SHEET_COLUMNS = 16_384
#: Beyond this a workbook takes minutes to write, and is too large to import again.
MAX_SHEET_CELLS = 15_000_000

_FLAG_MEANINGS = "0 good, or the sum of: 1 stale, 2 open, 4 over range, 8 gap, 16 invalid"


def export(
    recording: Recording | PathLike,
    out: PathLike,
    *,
    points: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write the samples, or the points, in the format that the ending of `out` names."""
    path = Path(out)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path} must end in one of {', '.join(FORMATS)}, to name its format.")
    refuse_overwrite(path, overwrite)
    source = as_recording(recording)
    if path.exists() and source.path.exists() and path.samefile(source.path):
        raise InputError(f"{path} is the recording itself. Choose another name.")
    sheet = point_sheet(source) if points else sample_sheet(source)

    def blocks() -> Iterator[Block]:
        done = 0
        for block in sheet.blocks:
            yield block
            done += len(block[0])
            if progress:
                progress(done, sheet.rows)

    with replacing(path, overwrite) as partial:
        FORMATS[path.suffix.lower()](replace(sheet, blocks=blocks()), source, partial)
    return path


def _guard(text: str) -> str:
    """The text with an apostrophe before it if a spreadsheet would run it. See `unguard`."""
    text = _encodable(text)
    return "'" + text if unguard("'" + text) == text else text


def _encodable(text: str) -> str:
    """The text with the characters that XML or UTF-8 cannot hold replaced."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", text)


def _batches(sheet: Sheet, text: Callable[[str], str]) -> Iterator[Any]:
    """The sheet's blocks as Arrow batches, with `text` applied to headings and text cells."""
    import pyarrow as pa

    for block in sheet.blocks:
        arrays = []
        for heading, cells in zip(sheet.headings, block, strict=True):
            if heading.role == "text":
                written = {cell: text(cell) for cell in set(cells)}
                arrays.append(pa.array([written[cell] for cell in cells], pa.string()))
            else:
                array = pa.array(cells, from_pandas=True)
                arrays.append(array.cast(pa.uint8()) if heading.role == "flag" else array)
        yield pa.record_batch(arrays, names=[text(str(heading)) for heading in sheet.headings])


def _write_csv(sheet: Sheet, recording: Recording, path: Path) -> None:
    import pyarrow.csv

    names = [_guard(str(heading)) for heading in sheet.headings]
    # Where lists are separated by semicolons, Excel would start a new cell at an unquoted one.
    risky = any(re.search(r"[;\t\r]", name) for name in names)
    line = io.StringIO()
    writer = csv.writer(
        line, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    )
    writer.writerow(names)
    plain = line.getvalue().isascii() and all(p.series.isascii() for p in recording.points)
    with path.open("wb") as file:
        # Excel needs the mark to read UTF-8, and other programs do better without it.
        file.write(line.getvalue().encode("utf-8" if plain else "utf-8-sig"))
        for batch in _batches(sheet, _guard):
            pyarrow.csv.write_csv(batch, file, pyarrow.csv.WriteOptions(include_header=False))


def _write_parquet(sheet: Sheet, recording: Recording, path: Path) -> None:
    import pyarrow.parquet

    batches = _batches(sheet, _encodable)
    first = next(batches)
    about = {
        "labrig.format": "1",
        "labrig.started": recording.header.started,
        "labrig.simulated": str(recording.simulated).lower(),
        "labrig.flags": _FLAG_MEANINGS,
    }
    with pyarrow.parquet.ParquetWriter(path, first.schema.with_metadata(about)) as writer:
        writer.write_batch(first)
        for batch in batches:
            writer.write_batch(batch)


def _write_xlsx(sheet: Sheet, recording: Recording, path: Path) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    rows, columns = sheet.rows + 1, len(sheet.headings)
    if rows > MAX_SHEET_ROWS or columns > MAX_SHEET_COLUMNS or rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns are too many for a workbook. "
            "Export to .csv or .parquet, or only the points with --points."
        )
    book = openpyxl.Workbook(write_only=True)
    data = book.create_sheet(DATA_SHEET)

    def cell(value: float | str) -> Any:
        if value == "":
            return None
        if isinstance(value, str):
            text, kind = _encodable(value), "s"
        elif not math.isfinite(value):
            return None
        elif float(f"{value:.16g}") == value:
            return value
        else:
            text, kind = repr(value), "n"  # openpyxl would drop the seventeenth digit
        typed = WriteOnlyCell(data, text)
        typed.data_type = kind
        return typed

    data.freeze_panes = "B2"
    for number, heading in enumerate(sheet.headings, 1):
        data.column_dimensions[get_column_letter(number)].width = min(len(str(heading)), 40) + 4
    data.append([cell(str(heading)) for heading in sheet.headings])
    for block in sheet.blocks:
        for row in zip(*(cells.tolist() for cells in block), strict=True):
            data.append([cell(value) for value in row])

    about = book.create_sheet("about")
    about.column_dimensions["A"].width = 16
    origin = "SIMULATED data, not a measurement" if recording.simulated else recording.path.name
    pairs = [("Data", origin), ("Status", recording.status), *facts(recording)]
    for pair in [*pairs, ("Flags", _FLAG_MEANINGS)]:
        about.append([cell(text) for text in pair])
    events = book.create_sheet("events")
    events.append(["time [s]", "kind", "text"])
    for event in recording.events[: MAX_SHEET_ROWS - 1]:
        events.append([cell(event.time), cell(event.kind), cell(event.text)])
    book.save(path)


FORMATS: dict[str, Callable[[Sheet, Recording, Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".parquet": _write_parquet,
}
