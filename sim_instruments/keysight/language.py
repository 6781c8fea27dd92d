"""SCPI as the 34970A reads it: long and short keywords, chains and channel lists."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

_KEYWORDS = """
    ABORt ABSolute ALARm AUTO CHANnel CHECk CONDition CONFigure COUNt CPON CTYPe CYCLes DATA DC
    DEFault DIAGnostic DMM ERRor EVENt EXTernal FETCh FIXed FORMat FRTD IMMediate INFinity
    INITiate INTernal MEASure NPLCycles PEEK POINts QUEStionable READing RELay REMove RJUNction
    ROUTe SCAN SENSe SLOT SOURce STATus SYSTem TEMPerature TIMer TRANsducer TRIGger TYPE UNIT
    VOLTage
"""
_SHORT = {word.upper(): word.rstrip("abcdefghijklmnopqrstuvwxyz") for word in _KEYWORDS.split()}
_SHORT["TCOUPLE"] = "TC"
_TEXTS = {
    -102: "Syntax error",
    -113: "Undefined header",
    -213: "INIT ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Error queue overflow",
    111: "Channel list: slot number out of range",
    112: "Channel list: channel number out of range",
    113: "Channel list: empty scan list",
    261: "Not able to execute while scan initiated",
    306: "Part of a 4-wire pair",
}


class ScpiError(Exception):
    """An entry for the error queue, worded as the unit words it."""

    def __init__(self, code: int) -> None:
        super().__init__(f'{code:+d},"{_TEXTS[code]}"')
        self.code = code


def statements(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each header in its short form, with its parameters. A chain keeps the last one's path."""
    path: list[str] = []
    for statement in line.upper().split(";"):
        header, _, rest = statement.strip().partition(" ")
        if not header:
            continue
        if not header.startswith("*"):
            words = [_SHORT.get(word, word) for word in header.removesuffix("?").split(":")]
            words = words[1:] if header.startswith(":") else path + words
            path = words[:-1]
            query = "?" if header.endswith("?") else ""
            header = ":".join(words).removeprefix("SENS:") + query
        parameters = (each.strip() for each in re.findall(r"\s*\([^)]*\)|[^,]+", rest))
        yield header, [_SHORT.get(each, each) for each in parameters if each]


def channel_list(text: str) -> list[int]:
    """The channels in a list such as (@101:105,110), in ascending order."""
    if not re.fullmatch(r"\(@(\s*[0-9]{3}(:[0-9]{3})?\s*,?)*\)", text):
        raise ScpiError(-102)
    numbers: set[int] = set()
    for first, last in re.findall("([0-9]{3})(?::([0-9]{3}))?", text):
        low, high = sorted((int(first), int(last or first)))
        numbers.update(range(low, high + 1))
    return sorted(numbers)


def number(text: str, low: float, high: float) -> float:
    """A numeric parameter, which must lie within these limits."""
    try:
        value = float(text)
    except ValueError:
        raise ScpiError(-224) from None
    if math.isnan(value) or not low <= value <= high:
        raise ScpiError(-222)
    return value


def choice(text: str, *allowed: str) -> str:
    """A parameter that must be one of these words."""
    if text not in allowed:
        raise ScpiError(-224)
    return text


def switch(text: str) -> bool:
    """A parameter that is ON, OFF, 1 or 0."""
    return choice(text, "ON", "OFF", "1", "0") in ("ON", "1")
