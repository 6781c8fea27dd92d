"""Column headings: the name, and the unit that may stand in or beside it.

Exporting and importing share these conventions, so that an exported table can be read back.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

#: These end the names of the columns that hold a channel's quality flags and its raw readings.
FLAG_SUFFIX = " flag"
RAW_SUFFIX = " raw"
#: An export of simulated data has a column named `ORIGIN`, with `SIMULATED` in every row.
ORIGIN = "origin"
SIMULATED = "simulated"
#: The sheet of a workbook that an export writes, and that is read if there is one of this name.
DATA_SHEET = "data"
MAX_SHEET_ROWS = 1_048_576

#: Seconds in each unit of time, as headings spell them.
TIME_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "seg"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "microseconds"], 1e-6),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600.0),
    **dict.fromkeys(["d", "day", "days"], 86400.0),
    "ns": 1e-9,
}

_UNIT_WORDS = frozenset(TIME_UNITS) - {"d"} | frozenset(
    """m mm cm km um µm μm nm in inch ft g gm kg mg lb lbm lbf k c f oc degc degf degk deg degrees
    celsius kelvin fahrenheit rad sr v mv uv µv μv kv volt volts vdc vac mvdc a ma ua µa amp amps
    adc aac ohm ohms kohm ω kω w kw mw watt watts j kj mj wh kwh btu n kn newton newtons pa kpa mpa
    hpa bar barg bara mbar psi psia psig psid atm torr mmhg inhg inh mmh cmh inwc wc hz khz rpm l
    ml cc gal mol kmol mmol ppm ppmv ppb vol pct percent rh slpm slm sccm scfm scfh slph nlpm nl ln
    sl lpm gpm cfm cfh db counts mk kgk molk hh ss yyyy dd""".split()  # noqa: SIM905
)
# `T_C` and `TC_K` could name a place or a thermocouple type, so single letters are not here.
_SUFFIX = re.compile(r"_(mm|cm|um|nm|degC|degF|mV|uV|mA|kW|kPa|Pa|mbar|Hz|ppm|slpm|sccm)$")
_SQUARE = re.compile(r"(.*?)[\s_]*[\[{]([^\[\]{}]*)[\]}]", re.DOTALL)
_LOOSE = (
    re.compile(r"(.+?)[\s_]*\(((?:[^()]|\([^()]*\))*)\)", re.DOTALL),
    re.compile(r"(.+?)(?:\s+/\s*|,\s*|\s+in\s+)(.+)"),
    re.compile(r"(.+?)[\s/]*([°º][CF]|%)"),
    # Most single letters after a slash make a ratio, as in z/L and A/F.
    re.compile(r"(?!(?:[ck]?m|k?[gWJ])/)([^/]+)/([sKVWm]|.{2,})"),
)
MAX_NAME_LENGTH = 300


def looks_like_unit(text: str) -> bool:
    """Whether the text is made of unit symbols. Nothing is converted on the strength of this."""
    text = text.strip()
    if not text or len(text) > 40:
        return False
    words = re.findall(r"[^\W\d_²³⁴¹º]+", re.sub(r"(?i)h2o|x10", "h ", text).casefold())
    if not words:
        return text in ("%", "°", "℃", "‰", "-", "[-]", "(-)")
    # V1 and K2 are names, though m2 is a unit.
    if re.fullmatch(r"(?![cm]?m[23]$|ft[23]$)[A-Za-z]+[ _]?\d+", text):
        return False
    return all(word in _UNIT_WORDS for word in words) and not re.match(r"\d+[^/\d]", text)


def bare_unit(cell: str) -> str:
    """A cell of a units row, without brackets around it."""
    text = cell.strip()
    if text[:1] + text[-1:] in ("[]", "()") and ")" not in text[1:-1].partition("(")[0]:
        text = text[1:-1].strip()
    return "" if text in ("-", "--") else text


def split_heading(heading: str, stated: str = "") -> tuple[str, str]:
    """The name and unit of a column. `stated` is its cell of the units row."""
    text = unguard(re.sub(r"\s*[\t\r\n]\s*", " ", heading[:MAX_NAME_LENGTH].strip()))
    stated = bare_unit(stated)
    match = _SQUARE.fullmatch(text)
    if match and match[2].isdecimal() and not (match[2] == "1" and text.endswith(" [1]")):
        match = None  # an array's element
    for pattern in _LOOSE:
        if not match and (loose := pattern.fullmatch(text)) and looks_like_unit(loose[2]):
            match = loose
    if match and (not stated or stated == match[2].strip()):
        return match[1], bare_unit(match[2])
    suffix = _SUFFIX.search(text)
    earlier = text.split("_")[1:-1]
    if any(word == "per" or looks_like_unit(word) for word in earlier):
        suffix = None  # only the end of a longer unit, as in irradiance_mW_m2_nm
    return text, stated or (suffix[1] if suffix else "")


def unguard(text: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return text[1:] if re.match(r"'+\s*[-=+@]|'[\t\r]", text) else text


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a repeated one numbered: CO2, CO2 (2)."""
    given = list(names)
    taken = set(given)
    counts: dict[str, int] = {}
    result = []
    for name in given:
        counts[name] = counts.get(name, 0) + 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        result.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
        taken.add(result[-1])
    return result
