"""Reads the files that laboratories already have, and makes recordings of them.

`reader` tells a file's format by its content. Text and workbooks become rows of cells; `layout`
finds the names, units and data in them, and `body` and `fields` turn the cells into numbers, times
or text. TDMS and Parquet files give such fields directly. `assemble` then makes one `Table` of
them, with quality flags and time axes. A `mapping` file can name and calibrate the columns as a
rig's `channels`, and define `points`; `importing` converts to SI and writes the recording. What a
file leaves ambiguous is refused or warned of, with the option that settles it.
"""

from labrig.data.importing.api import read_table, summary
from labrig.data.importing.importing import import_log
from labrig.data.importing.options import READ_OPTIONS
from labrig.data.importing.table import Column, Table, TextColumn

__all__ = ["READ_OPTIONS", "Column", "Table", "TextColumn", "import_log", "read_table", "summary"]
