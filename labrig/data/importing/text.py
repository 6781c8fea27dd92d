"""A text file as rows of cells: its encoding, its delimiter and its last line."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from labrig.data.importing.cells import VALUES, Kind, kind_of
from labrig.data.importing.options import Reading
from labrig.errors import InputError
from labrig.files import local_code_page

MAX_LINE_LENGTH = 1 << 20
HEAD_LINES = 1000

_CHUNK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Between spaces, a quoted phrase, a date with its time, and `name [unit]` are each one cell.
_SPACED = re.compile(
    r'"((?:[^"]|"")*)"'
    r"|((?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} +)?\d+:\d\d[\d:.,]*(?: ?[AP]M\b)?(?!\S)"
    r"|[\[(][^\])]{0,80}[\])](?!\S)"
    r"|[^\s\[(]*(?: ?(?:\[[^\]]{0,80}\]|\([^)]{0,80}\))){1,3}(?!\S)|\S+)"
)
_PLAIN = re.compile(r"[-+\d.,eE\s]*")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("labrig-windows", _as_windows)


class Lines:
    """The lines of a file, read piece by piece. `unended` is a last line with no line end."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        self.reading = reading
        self.unended = ""

    def __iter__(self) -> Iterator[str]:
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            encoding = self.reading.options.encoding or self._encoding(file.read(1 << 16))
            file.seek(0)
            errors = "labrig-windows" if encoding.startswith("utf-8") else "replace"
            rest = ""
            with io.TextIOWrapper(file, encoding, errors) as text:
                while chunk := text.read(_CHUNK):
                    # A logger that loses power leaves NULs; joined files keep their marks.
                    for stray in "\0\ufeff\x1a":
                        chunk = chunk.replace(stray, "")
                    *lines, rest = (rest + chunk).split("\n")
                    if len(rest) > MAX_LINE_LENGTH:
                        raise InputError(f"a line is longer than {MAX_LINE_LENGTH} characters")
                    yield from [line + "\n" for line in lines]
                    self.reading.progress(min(file.tell(), size), size)
        if rest:
            self.unended = rest
            yield rest

    def _encoding(self, head: bytes) -> str:
        """Guess the encoding from the file's first bytes. Raises if they are no text."""
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return encoding
        head = head.rstrip(b"\0")
        even = head[::2].count(0)
        odd = head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 100:
            raise InputError(
                "it is neither text nor a format that labrig reads (TDMS, xlsx, Parquet). "
                "Export it from its own program as CSV."
            )
        text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(head)
        stray = re.findall("[\udc80-\udcff]", text)
        if len(stray) <= len(re.findall("[^\0-\x7f\udc80-\udcff]", text)):
            return "utf-8"
        if set(stray) <= set("\udcb0\udcb2\udcb3\udcb5"):  # ° ² ³ µ
            return "cp1252"
        page = local_code_page()
        self.reading.warn(
            f"The text is not UTF-8 and is read as {page}. If names look wrong, name its code "
            "page, as in --set encoding=cp1251."
        )
        return page


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """The lines as rows of cells, one for each line, so that rows can be counted to find one."""
    if delimiter == " ":
        yield from map(_split_spaced, lines)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            line += 1
            yield row
            if line < reader.line_num:
                _refuse_runaway_quote(row, delimiter, line)
                yield from ([] for _ in range(line, reader.line_num))
                line = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {line + 1} has a quotation mark that is not closed, or a cell of more than "
            f"{csv.field_size_limit()} characters"
        ) from error


def _refuse_runaway_quote(row: list[str], delimiter: str, line: int) -> None:
    swallowed = [part for cell in row for part in cell.split("\n")[1:] if delimiter in part]
    if any(kind_of(part.partition(delimiter)[0]) in VALUES for part in swallowed):
        raise InputError(f"line {line} has a quotation mark that is not closed")


def _split_spaced(line: str) -> list[str]:
    if _PLAIN.fullmatch(line):
        return line.split()
    return [quoted.replace('""', '"') or bare for quoted, bare in _SPACED.findall(line)]


def find_delimiter(head: Sequence[str], reading: Reading) -> str:
    """The delimiter under which the most digits fall into well-formed numbers and times."""
    if reading.options.delimiter:
        return reading.options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE):
        return declared[1]
    filled = [line for line in head if line.strip() and not line.startswith("#")]
    with_digits = [line[:2000] for line in filled if re.search(r"\d", line)]
    if len(with_digits) > 2 and not head[-1].endswith("\n"):
        with_digits.pop()  # it may be cut short
    sample = with_digits[len(with_digits) // 2 :][:30]
    scores = {mark: _score(sample, mark) for mark in "\t;|, "}
    best = max("\t;|,", key=lambda mark: scores[mark][0])
    digits, clean = scores[best]
    spaced_digits, spaced_clean = scores[" "]
    decisive = best == "," or not digits or (spaced_clean and not clean)
    if spaced_digits > digits and decisive:
        return " "
    if not digits:
        return "\t"
    pairs = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
    if best == "," and all(map(pairs.fullmatch, sample)):
        headings = list(itertools.takewhile(lambda line: not pairs.fullmatch(line), filled))
        if reading.options.decimal == "," or (headings and "," not in headings[-1]):
            return "\t"
        if not headings:
            reading.warn(
                f"'{sample[0].strip()}' is read as two columns. If it is one number, "
                "use --set decimal=comma."
            )
    return best


def _score(sample: Sequence[str], delimiter: str) -> tuple[int, bool]:
    """How many digits stand in values, and whether no cell is text."""
    digits = 0
    clean = True
    for line in sample:
        cells = next(split_rows([line.rstrip("\n")], delimiter), [])
        if len(cells) > 1:
            values = [cell for cell in cells if kind_of(cell) in VALUES]
            digits += sum(map(str.isdigit, "".join(values)))
            clean = clean and Kind.TEXT not in map(kind_of, cells)
    return digits, clean
