"""Reads the rows under a header, and sets aside those that are not data."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from labrig.data.importing.cells import VALUES, Kind, decimal_marks, kind_of
from labrig.data.importing.fields import Field, FieldBuilder, sample_of
from labrig.data.importing.layout import Layout, Row, is_comment, trimmed
from labrig.data.importing.options import MAX_CELLS, Reading
from labrig.data.importing.text import HEAD_LINES
from labrig.errors import InputError

BLOCK_CELLS = 100_000

_STARTS_AS_VALUE = re.compile(r" *[-+]?\d[-+\d.,:/ eETZ]*").fullmatch
_SUMMARY = re.compile(
    r"(?i)(totals?|sum|mean|average|avg|min(imum)?|max(imum)?|st\w* ?dev\w*)[.:]?"
)


def take_head(rows: Iterator[Row], reading: Reading) -> list[Row]:
    """Enough rows to find the layout in: fewer of a wide table, more if the data starts late."""
    options = reading.options
    skipped = max(options.first_line or 0, options.names_line or 0)
    head = list(itertools.islice(rows, min(skipped, 100 * HEAD_LINES)))
    cells = 0
    for count, row in enumerate(itertools.islice(rows, HEAD_LINES)):
        head.append(row)
        cells += len(row)
        if cells > BLOCK_CELLS / 4 and count > 30:
            break
    return head


def read_body(
    rows: Iterable[Row],
    layout: Layout,
    reading: Reading,
    unended: Callable[[], str] = str,
    marks: Iterable[str] = (),
) -> list[Field]:
    """The columns of `rows`, which start at the file's first line.

    `unended` gives the last line if it had no line end, and `marks` a declared decimal mark.
    """
    builders = [
        FieldBuilder(name, unit, reading, name or str(position))
        for position, (name, unit) in enumerate(layout.headings, 1)
    ]
    sieve = _Sieve(layout, reading)
    data = itertools.islice(rows, layout.start, reading.options.last_line)
    size = max(BLOCK_CELLS // len(builders), 100)
    table_marks = set(marks)
    line = layout.start + 1
    count = 0
    block = list(itertools.islice(data, size))
    while block:
        following = list(itertools.islice(data, size))
        if len(following) < size:
            block = block + following
            following = []
            if unended() and not reading.options.last_line and _is_cut_short(block, unended()):
                block.pop()
                reading.warn(f"The last line, {line + len(block)}, is cut short and is left out.")
        kept, lines = sieve.data_rows(block, line, last=not following)
        count += len(kept)
        if count * len(builders) > MAX_CELLS:
            raise InputError(f"it has more than {MAX_CELLS:,} cells. Split it.")
        columns = list(zip(*kept, strict=True))
        if not table_marks:
            table_marks = decimal_marks(c for cells in columns for c in sample_of(cells))[0]
        for builder, cells in zip(builders, columns, strict=False):
            builder.add(cells, lines, table_marks)
        line += len(block)
        block = following
    sieve.report()
    if not count:
        raise InputError("it has no rows of data")
    return [builder.finish() for builder in builders]


def _is_cut_short(block: Sequence[Row], line: str) -> bool:
    """Whether a last line without a line end falls short of the lines before it."""
    last = block[-1]
    earlier = [row for row in block[-50:-1] if any(row)]
    if not earlier or (not any(kind_of(cell) in VALUES for cell in last) and len(last) > 1):
        return False
    if line.count('"') % 2 or len(last) < min(map(len, earlier)):
        return True
    above = [row[len(last) - 1].strip() for row in earlier if len(row) >= len(last)]
    above = [cell for cell in above if kind_of(cell) in VALUES]
    if len(above) < 0.75 * len(earlier):
        return False
    if kind_of(last[-1]) not in VALUES:
        return not last[-1].strip() or bool(re.fullmatch(r"[-+\d.,:/ eE]+", last[-1]))
    # Where every number has as many characters after its mark, one with fewer has lost some.
    tails = {len(re.sub(r"^[-+]?\d*", "", cell)) for cell in above}
    padded = len(above) >= 20 or any(re.search(r"[.,]\d*0$|[eE]", cell) for cell in above)
    own = len(re.sub(r"^[-+]?\d*", "", last[-1].strip()))
    return len(tails) == 1 and len(above) > 1 and padded and own < min(tails)


class _Sieve:
    """Tells data from empty rows, repeated headers, remarks and summaries."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self.layout = layout
        self.reading = reading
        self.width = len(layout.headings)
        self.header = {tuple(row) for row in layout.header}
        self.skipped = 0
        self.first_skipped = ""
        self.other_header: int | None = None
        self.short: list[int] = []
        self.beside = 0
        self.rows = 0

    def data_rows(self, block: list[Row], first: int, last: bool) -> tuple[list[Row], list[int]]:
        """The block's rows of data, each as wide as the table, and their line numbers."""
        width = self.width
        key = self.layout.key
        kept = []
        lines = []
        for line, row in enumerate(block, first):
            if len(row) != width or not _STARTS_AS_VALUE(row[key]) or (key and is_comment(row)):
                if not self._is_data(row, line):
                    continue
                row = self._fitted(row, line)  # noqa: PLW2901
            if self.other_header:
                raise InputError(
                    f"line {self.other_header} starts another table. Choose one with --set "
                    f"last_line={self.other_header - 1} or --set names_line={self.other_header}."
                )
            kept.append(row)
            lines.append(line)
        while last and kept and _SUMMARY.fullmatch(kept[-1][0].strip()):
            self._skip(kept.pop(), lines.pop())
        self.rows += len(kept)
        return kept, lines

    def report(self) -> None:
        """Warn of what has been left out."""
        if self.skipped:
            self.reading.warn(
                f"{self.skipped} line(s) among the data are not data and are left out; "
                f"the first is {self.first_skipped}."
            )
        if self.beside:
            self.reading.warn(f"Cells beside the table, first on line {self.beside}, are left out.")
        if 0 < len(self.short) <= max(1, self.rows // 20):
            self.reading.warn(
                f"Line {self.short[0]} has too few cells; its last columns are taken as empty."
            )

    def _is_data(self, row: Row, line: int) -> bool:
        key = self.layout.key
        if len(row) > key and _STARTS_AS_VALUE(row[key]) and not is_comment(row):
            return True
        cells = trimmed(row)
        if not cells or tuple(cells) in self.header:
            return False
        kinds = [kind_of(cell) for cell in cells]
        if not is_comment(row) and kinds[key : key + 1] != [Kind.TEXT]:
            if any(kind in (*VALUES, Kind.MARKER) for kind in kinds):
                return True
        elif kinds.count(Kind.TEXT) >= max(2, self.width) and not is_comment(row):
            folded = [cell.casefold() for cell in cells]
            if any(folded == [cell.casefold() for cell in known] for known in self.header):
                return False
            if not self.layout.spaced or len(cells) == self.width:
                self.other_header = self.other_header or line
        self._skip(cells, line)
        return False

    def _fitted(self, row: Row, line: int) -> Row:
        """The row padded or cut to the table's width. Raises if its cells might be misplaced."""
        count = len(trimmed(row)) if len(row) > self.width else len(row)
        beyond = [kind_of(cell) for cell in row[self.width : count]]
        if (
            beyond
            and not self.layout.spaced
            and (beyond[0] is Kind.BLANK or {*beyond} == {Kind.TEXT})
        ):
            self.beside = self.beside or line
            count = self.width
        if not self.other_header and (
            count > self.width or (self.layout.spaced and count < self.width)
        ):
            raise InputError(
                f"line {line} has {count} cells, but the table has {self.width} columns. Correct "
                "the line, or check --set delimiter=, --set names_line= and --set last_line=."
            )
        if len(row) < self.width and self.layout.header and len(self.short) <= self.rows + 1000:
            self.short.append(line)
        return row[: self.width] + [""] * (self.width - len(row))

    def _skip(self, row: Row, line: int) -> None:
        self.skipped += 1
        self.first_skipped = self.first_skipped or f"line {line}, '{' '.join(row)[:40]}'"
