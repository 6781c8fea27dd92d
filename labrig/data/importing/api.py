"""A log as a table, or as the summary that `labrig info` shows."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from labrig.data.importing.importing import prepare, text_notes
from labrig.data.importing.reader import read_mapped
from labrig.data.importing.table import Column, Table
from labrig.files import Progress


def read_table(
    path: str | os.PathLike[str], *, progress: Progress | None = None, **options: object
) -> Table:
    """Read a log of any known format. `options` are those in `READ_OPTIONS`."""
    return read_mapped(path, options, progress)[0]


def summary(
    path: str | os.PathLike[str],
    options: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """What a log holds, in the shape of `labrig info --json`."""
    table, mapping = read_mapped(path, options or {}, progress)
    channels = [_describe(column) for column in table.channels]
    points = prepare(table, mapping)[1] if mapping and mapping.spec.points else []
    notes, left_out = text_notes(table)
    return {
        "status": "imported",
        "simulated": table.simulated,
        "points": len(points),
        "channels": channels,
        "events": [{"time": e.time, "kind": e.kind, "text": e.text} for e in notes],
        "format": table.format,
        "rows": table.rows,
        "warnings": [*table.warnings, *left_out],
    }


def _describe(column: Column) -> dict[str, Any]:
    valid = column.values[column.flags == 0]
    return {
        "name": column.name,
        "unit": column.unit,
        "samples": column.samples,
        "valid": len(valid),
        "mean": float(valid.mean()) if len(valid) else None,
    }
