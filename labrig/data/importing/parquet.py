"""Parquet tables, such as labrig's own exports."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from labrig.data.headings import split_heading
from labrig.data.importing.assemble import assemble
from labrig.data.importing.fields import BLANK, Field
from labrig.data.importing.options import MAX_CELLS, MAX_COLUMNS, Reading
from labrig.data.importing.table import Floats, Table
from labrig.errors import InputError


def read_parquet(path: Path, reading: Reading) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    fields = []
    with pq.ParquetFile(path) as file:
        schema = file.schema_arrow
        if len(schema) > MAX_COLUMNS or file.metadata.num_rows * len(schema) > MAX_CELLS:
            raise InputError(f"it has more than {MAX_COLUMNS} columns or {MAX_CELLS:,} cells")
        for done, heading in enumerate(dict.fromkeys(schema.names)):
            reading.progress(done, len(schema))
            name, unit = split_heading(heading)
            for cells in file.read([heading]).columns:
                kind = cells.type
                if pa.types.is_temporal(kind):
                    fields.append(Field(name, "s", _seconds(cells), is_time=True))
                elif pa.types.is_primitive(kind) or pa.types.is_decimal(kind):
                    values = np.array(cells.cast(pa.float64(), safe=False).to_numpy())
                    flags = np.where(cells.is_null().to_numpy(), BLANK, 0).astype(np.uint8)
                    fields.append(Field(name, unit, values, flags))
                else:
                    text = ["" if cell is None else str(cell) for cell in cells.to_pylist()]
                    fields.append(Field(name, text=text))
    table = assemble(fields, reading)
    table = replace(table, format=table.format or "Parquet")
    if started := (schema.metadata or {}).get(b"labrig.started"):
        return replace(table, started=datetime.fromisoformat(started.decode()))
    return table


def _seconds(cells: Any) -> Floats:
    """A column of times as seconds since its first."""
    import pyarrow as pa

    if pa.types.is_time(cells.type):
        times = cells.cast(pa.time64("ns")).cast(pa.int64()).cast(pa.duration("ns")).to_numpy()
    else:
        times = cells.to_numpy()
    known = times[~np.isnat(times)]
    if not known.size:
        return np.full(len(times), np.nan)
    return np.asarray((times - known[0]) / np.timedelta64(1, "s"))
