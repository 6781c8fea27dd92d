"""What one cell holds: a number in some locale, a time, a word for a bad reading, or text."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import Enum

from drivers.quality import Quality
from labrig.data.headings import looks_like_unit
from labrig.data.importing.stamps import STAMP


class Kind(Enum):
    """What a cell holds. A `MARKER` is a word in place of a reading, such as OPEN or #N/A."""

    BLANK = "blank"
    NUMBER = "number"
    TIME = "time"
    MARKER = "marker"
    TEXT = "text"


VALUES = (Kind.NUMBER, Kind.TIME)
SWITCHES = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "on": 1.0, "off": 0.0}

_GROUPING = "'’ \u00a0\u202f\u2009"
_LOOK_ALIKES = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_EXPONENT = r"(?:[eEdD][-+]?\d{1,3})?"
_WRITTEN = {
    mark: re.compile(
        rf"(?:[-+] *)?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", "d": "e", "D": "e", **dict.fromkeys(other + _GROUPING)})
    for mark, other in (".,", ",.")
}
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s?((?:[^\W\d_]|[%°℃]).{0,15})")
_MARKERS = (
    (Quality.GAP, r"[-+]?nan|n/?a|n\.a\.|#n/?[av]|<na>|null|none|nil|missing|[-–—?.]+|no ?data"),
    (Quality.OPEN, r"open(?: ?(?:tc|t/c|circuit))?|otc|burn ?out"),
    (
        Quality.OVER_RANGE,
        r"[-+]?(?:inf(?:inity)?|∞|1\.#inf\d*|o\.?l\.?|ovl?d|ovf|ovr|(?:over|under)[ _-]?"
        r"(?:load|range|flow)?)|\+{3,}|\*{3,}|#{3,}|<{2,}|>{2,}",
    ),
    (Quality.INVALID, r"#[a-z/0]+[!?]|err(?:or)?|bad|invalid|fault|-?1\.#(?:ind|qnan)\d*"),
)
_MARKER = re.compile("|".join(f"({pattern})" for _, pattern in _MARKERS), re.IGNORECASE)


def tidy(cell: str) -> str:
    """The cell without padding, look-alikes, a trailing minus or a spreadsheet's text guard."""
    text = cell.strip()
    if not text.isascii():
        text = text.translate(_LOOK_ALIKES)
    if text[-1:] == "-" and text[:-1].replace(",", "").replace(".", "").isdecimal():
        return "-" + text[:-1]
    if text[:2] == '="' and text[-1] == '"':
        return text[2:-1]
    return text.removeprefix("'")


def kind_of(cell: str) -> Kind:
    text = tidy(cell)
    if not text:
        return Kind.BLANK
    if len(text) > 400:
        return Kind.TEXT
    if _is_number(text) or text.lower() in SWITCHES:
        return Kind.NUMBER
    if _MARKER.fullmatch(text):
        return Kind.MARKER
    if STAMP.fullmatch(text):
        return Kind.TIME
    return Kind.NUMBER if split_unit(text)[1] else Kind.TEXT


def split_unit(text: str) -> tuple[str, str]:
    """`21.5 °C` as its number and its unit. Anything else has no unit."""
    match = _WITH_UNIT.fullmatch(text)
    if match and _is_number(match[1]) and looks_like_unit(match[2]):
        return match[1], match[2]
    return text, ""


def marker_flag(text: str) -> Quality | None:
    """The flag for a word that loggers write in place of a reading."""
    match = _MARKER.fullmatch(text)
    return _MARKERS[match.lastindex - 1][0] if match and match.lastindex else None


def to_number(text: str, mark: str) -> float | None:
    """The number, if it is well formed with that decimal mark."""
    return float(text.translate(_TO_PYTHON[mark])) if _WRITTEN[mark].fullmatch(text) else None


def decimal_marks(cells: Iterable[str]) -> tuple[set[str], str | None]:
    """The decimal marks that the cells prove, and a cell such as 1,234 that proves neither."""
    proven: set[str] = set()
    ambiguous = None
    for cell in cells:
        if "," in cell or "." in cell:
            text = split_unit(tidy(cell))[0]
            marks = [mark for mark in ".," if _WRITTEN[mark].fullmatch(text)]
            if len(marks) == 1:
                proven.add(marks[0])
            elif marks:
                ambiguous = ambiguous or text
    return proven, ambiguous


def _is_number(text: str) -> bool:
    return bool(_WRITTEN["."].fullmatch(text) or _WRITTEN[","].fullmatch(text))
