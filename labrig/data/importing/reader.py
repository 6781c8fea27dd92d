"""The one way in: tells a file's format by its content and reads it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from labrig.data.importing.delimited import read_delimited
from labrig.data.importing.options import MAX_FILE_BYTES, Reading, parse_options
from labrig.data.importing.parquet import read_parquet
from labrig.data.importing.table import Table
from labrig.data.importing.tdms import read_tdms
from labrig.data.importing.workbook import read_workbook
from labrig.errors import InputError
from labrig.files import Progress

if TYPE_CHECKING:
    from labrig.data.importing.mapping import LogMapping


_BINARY = {
    b"TDSm": ("TDMS file", read_tdms),
    b"PK\x03\x04": ("workbook", read_workbook),
    b"PAR1": ("Parquet file", read_parquet),
}
_REFUSED = {
    b"\x89HDF": "it is an HDF5 file, not a log. `labrig export` makes a table of a recording.",
    b"SQLite format": "it is a database or a run's journal, not a log.",
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected workbook. Save it as xlsx or CSV.",
    b"TDSh": "it is the index of a TDMS file. Open the .tdms file beside it.",
    b'"TOB': "it is a binary Campbell table. Convert it to TOA5 with CardConvert.",
    b"\x1f\x8b": "it is compressed. Unpack it first.",
    b"%PDF": "it is a PDF document, not a table.",
}


def read_mapped(
    path: str | os.PathLike[str], options: Mapping[str, object], progress: Progress | None
) -> tuple[Table, LogMapping | None]:
    """Read the table, through the mapping file if the options name one. Returns both."""
    own = {key: value for key, value in options.items() if key != "mapping" and value is not None}
    if options.get("mapping") is None:
        return read_file(path, own, progress), None
    from labrig.data.importing.channels import apply_mapping
    from labrig.data.importing.mapping import load_mapping

    mapping = load_mapping(str(options["mapping"]))
    table = read_file(path, {**mapping.spec.read, **own}, progress)
    return apply_mapping(table, mapping), mapping


def read_file(
    path: str | os.PathLike[str], options: Mapping[str, object], progress: Progress | None
) -> Table:
    """The table as the file has it, before any mapping."""
    file = Path(path)
    reading = Reading(parse_options(options), progress or (lambda done, total: None))
    try:
        table = _read(file, reading)
    except FileNotFoundError as error:
        raise InputError(f"{file} does not exist. Check its name and folder.") from error
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror or error}.") from error
    except MemoryError as error:
        raise InputError(f"{file} does not fit in this computer's memory. Split it.") from error
    except UnicodeError as error:
        raise InputError(f"{file} is not in that encoding: {error}") from error
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    if not table.columns:
        raise InputError(f"{file} has no column of numbers")
    return replace(
        table,
        source=file.name,
        warnings=tuple(reading.warnings),
        notes=tuple(reading.notes),
        given_units=tuple(reading.options.units.values()),
    )


def _read(file: Path, reading: Reading) -> Table:
    """Pick the reader for the file by its first bytes, and run it."""
    if file.exists() and not file.is_file():
        raise InputError("it is a folder or a device, not a file")
    if file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"it is larger than {MAX_FILE_BYTES >> 30} GB. Split it.")
    with file.open("rb") as stream:
        start = stream.read(16)
    for magic, reason in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(reason)
    if start[:4] not in _BINARY:
        return read_delimited(file, reading)
    name, read = _BINARY[start[:4]]
    interruptions: list[BaseException] = []

    def progress(done: int, total: int) -> None:
        try:
            reading.progress(done, total)
        except BaseException as error:
            interruptions.append(error)
            raise

    try:
        return read(file, replace(reading, progress=progress))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise whatever a damaged file leads them to
        if interruptions:
            raise
        raise InputError(f"it is a damaged {name} ({error!s:.200})") from error
