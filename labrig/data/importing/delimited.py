"""Text logs: plain tables, and the formats that add a header of their own to one."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from labrig.data.headings import split_heading
from labrig.data.importing.assemble import assemble
from labrig.data.importing.body import read_body, take_head
from labrig.data.importing.fields import Field
from labrig.data.importing.layout import Layout, Row, find_layout
from labrig.data.importing.lvm import read_lvm
from labrig.data.importing.options import Reading
from labrig.data.importing.table import Table
from labrig.data.importing.text import HEAD_LINES, Lines, find_delimiter, split_rows
from labrig.errors import InputError


def read_delimited(path: Path, reading: Reading) -> Table:
    """Read a text log: Tecplot, LabVIEW, or a plain table with any delimiter."""
    source = Lines(path, reading)
    rest = iter(source)
    head = list(itertools.islice(rest, HEAD_LINES + (reading.options.first_line or 0)))
    if not any(map(str.strip, head)):
        raise InputError("it is empty")
    lines = itertools.chain(head, rest)
    if any(re.match(r"\s*VARIABLES\s*=", line, re.IGNORECASE) for line in head[:100]):
        return _read_tecplot(lines, reading)
    delimiter = reading.delimiter = find_delimiter(head[: reading.options.last_line], reading)
    rows = split_rows(lines, delimiter)
    if any(line.lstrip('"').lower().startswith("***end_of_header***") for line in head):
        return read_lvm(rows, reading, lambda: source.unended)
    top = take_head(rows, reading)
    layout = find_layout(top, reading, head if delimiter == " " else ())
    fields = read_body(itertools.chain(top, rows), layout, reading, lambda: source.unended)
    return table_of(fields, layout, reading, "delimited text")


def table_of(fields: list[Field], layout: Layout, reading: Reading, container: str) -> Table:
    """The table, without the columns that a logger's program adds to its readings."""
    names = [field.name.lower() for field in fields]
    kind = container
    if any(note.upper().startswith("TOA5") for note in reading.notes):
        kind = "Campbell TOA5"
        for field in fields:
            field.unit = {"TS": "", "RN": "1"}.get(field.unit, field.unit)
    elif names[0] == "x_value":
        kind = "LabVIEW text"
        fields = [field for field in fields if field.name != "Comment" or not field.is_empty]
    elif names[0].startswith("scan") and any(re.fullmatch(r"alarm \d+", name) for name in names):
        kind = "Keysight BenchLink"
        fields = [field for field in fields[1:] if not _is_silent_alarm(field)]
    table = assemble(fields, reading, named=layout.named)
    return replace(table, format=table.format or kind)


def _is_silent_alarm(field: Field) -> bool:
    alarm = re.fullmatch(r"(?i)alarm \d+", field.name)
    return bool(alarm) and field.values is not None and not (field.values > 0).any()


def _read_tecplot(lines: Iterator[str], reading: Reading) -> Table:
    """Read Tecplot's point format. The zones follow each other, and a text column names them."""
    start = 0
    declared = ""
    for line in lines:
        if re.match(r"\s*(ZONE\b|[-+.\d])", line, re.IGNORECASE):
            lines = itertools.chain([line], lines)
            break
        start += 1
        if re.match(r"\s*VARIABLES", line, re.IGNORECASE) or (declared and '"' in line.strip()[:1]):
            declared += line
        else:
            reading.notes.append(line.strip())
    names = re.findall(r'"([^"]*)"|([^\s,]+)', declared.partition("=")[2])
    headings = [*(split_heading(quoted or bare) for quoted, bare in names), ("zone", "")]

    def rows() -> Iterator[Row]:
        yield from ([] for _ in range(start))
        zones = 0
        zone = ""
        for line in lines:
            if re.match(r"\s*[-+.\d]", line):
                yield [*line.replace(",", " ").split(), zone]
                continue
            if re.search(r"(?i)(DATAPACKING|\bF)\s*=\s*BLOCK", line):
                raise InputError("it is Tecplot's block format. Save it in point format.")
            if re.match(r"(?i)\s*ZONE\b", line):
                zones += 1
                title = re.search(r'(?i)\bT\s*=\s*"([^"]*)"', line)
                zone = title[1] if title else f"zone {zones}"
            yield []

    fields = read_body(rows(), Layout(start, headings, spaced=True), reading, marks=".")
    fields = [field for field in fields if field is not fields[-1] or not field.is_empty]
    return replace(assemble(fields, reading), format="Tecplot text")
