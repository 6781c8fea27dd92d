"""Reads what an Alicat says: its tables, its data frames and its unit labels. No I/O."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from drivers.errors import BadReply, Rejected
from drivers.flow_control import ATMOSPHERE
from drivers.quality import Quality
from drivers.thermometers import ICE_POINT

NUMBER = r"[-+]?\d+(?:\.\d+)?"
PSI = 6894.757293168
GAS_NUMBERS = {
    "air": 0, "ar": 1, "ch4": 2, "co": 3, "co2": 4, "c2h6": 5, "h2": 6, "he": 7, "n2": 8,
    "o2": 11, "c3h8": 12,
}  # fmt: skip

# Mass flow is computed from volume flow, pressure and temperature, so any of them spoils it.
_STATUS = {
    **dict.fromkeys(["MOV", "VOV", "POV", "TOV", "P2O"], Quality.OVER_RANGE),
    "ADC": Quality.INVALID,
    **dict.fromkeys(["HLD", "LCK", "OPL", "EXH", "OVR", "TMF", "COM", "GTA"], Quality.GOOD),
}
_CUBIC_FOOT = 0.3048**3
#: m³/s for each label, without the S (standard) or N (normal) in front.
_VOLUME_RATES = {
    "LPM": 1e-3 / 60, "LPH": 1e-3 / 3600, "L/s": 1e-3, "CCM": 1e-6 / 60, "CCS": 1e-6,
    "mL/s": 1e-6, "mL/m": 1e-6 / 60, "mL/h": 1e-6 / 3600, "m3/m": 1 / 60, "m3/h": 1 / 3600,
    "CFM": _CUBIC_FOOT / 60, "CFH": _CUBIC_FOOT / 3600,
}  # fmt: skip
_PASCALS = {
    "PSI": PSI, "Pa": 1.0, "hPa": 1e2, "kPa": 1e3, "MPa": 1e6, "mbar": 1e2, "bar": 1e5,
    "atm": ATMOSPHERE, "torr": ATMOSPHERE / 760, "mmHg": 133.322387,
}  # fmt: skip
_KELVINS = {"C": (1.0, ICE_POINT), "K": (1.0, 0.0), "F": (5 / 9, 459.67), "R": (5 / 9, 0.0)}
_ROLES = {
    "005": "flow", "037": "setpoint", "703": "gas",
    "Mass": "flow", "SetPoint": "setpoint", "Gas": "gas",
}  # fmt: skip


class Frame(NamedTuple):
    """One data frame, in the controller's own unit. A meter's setpoint is NaN."""

    flow: float
    setpoint: float
    gas: str
    held: bool
    quality: int


@dataclass(frozen=True)
class Column:
    """One column of the data frame, as the instrument describes it.

    `role` is flow, setpoint, gas or empty. Only the old table states a `maximum`.
    """

    role: str
    numeric: bool
    decimals: int = 0
    label: str = ""
    maximum: float | None = None


def parse_columns(rows: Sequence[str]) -> list[Column]:
    """The columns after the unit's letter, from the rows of `??D*` without their `A Dnn`."""
    header, _, *fields = rows
    parse = _modern_column if header.startswith("ID_") else _old_column
    columns: list[Column] = []
    for column in (parse(row) for row in fields if not re.search(r"\*|^(Error|Status)\b", row)):
        # The old table is read by its names' first words, and a total can begin like the flow.
        repeated = any(column.role == earlier.role for earlier in columns)
        columns.append(replace(column, role="") if repeated else column)
    return columns


def _modern_column(row: str) -> Column:
    if number := re.fullmatch(r"(\d{3}) .*decimal +\d+/(\d)(?: .*?(\S+))?", row):
        return Column(_ROLES.get(number[1], ""), True, int(number[2]), number[3] or "")
    if re.match(r"\d{3} ", row):
        return Column(_ROLES.get(row[:3], ""), False)
    raise BadReply(f"cannot read the column {row!r}")


def _old_column(row: str) -> Column:
    role = _ROLES.get(row.partition(" ")[0], "")
    if number := re.search(rf" {NUMBER} +({NUMBER}) +(\S+)$", row):
        return Column(role, True, len(number[1].partition(".")[2]), number[2], float(number[1]))
    return Column(role, False)


def frame_pattern(unit: str, columns: Sequence[Column]) -> re.Pattern[str]:
    """The pattern of a whole data frame with these columns.

    With no checksum, a frame's exact shape is the only sign that nothing was lost from it.
    """
    pattern = unit
    for column in columns:
        field = r"\S.*?" if column.role == "gas" else r"\S+"
        if column.numeric and column.role:
            field = rf"[-+]?\d+\.\d{{{column.decimals}}}" if column.decimals else r"[-+]?\d+\.?"
        elif column.numeric:
            field = r"[-+]?[\d.]+"
        pattern += f" +(?P<{column.role}>{field})" if column.role else f" +{field}"
    return re.compile(rf"{pattern}(?P<status>(?: +(?:{'|'.join(_STATUS)}))*)")


def parse_frame(match: re.Match[str]) -> Frame:
    """The frame in a match of `frame_pattern`."""
    fields = match.groupdict()
    words = fields["status"].split()
    quality = 0
    for word in words:
        quality |= _STATUS[word]
    setpoint = float(fields.get("setpoint", "nan"))
    return Frame(float(fields["flow"]), setpoint, fields.get("gas", ""), "HLD" in words, quality)


def volume_rate(label: str) -> float:
    """The size in m³/s of a standard or normal flow unit, such as SLPM."""
    if label[:1] not in ("S", "N") or label[1:] not in _VOLUME_RATES:
        raise Rejected(f"it counts mass flow in '{label}'; set it to SLPM or SCCM on its panel")
    return _VOLUME_RATES[label[1:]]


def kelvins(value: float, label: str) -> float:
    """A temperature with the instrument's unit label, in K."""
    if (name := label.lstrip("`")) not in _KELVINS:
        raise Rejected(f"its reference temperature is in '{label}'; set that to °C on its panel")
    scale, offset = _KELVINS[name]
    return (value + offset) * scale


def pascals(value: float, label: str) -> float:
    """An absolute pressure with the instrument's unit label, in Pa."""
    if (name := label.removesuffix("A")) not in _PASCALS:
        raise Rejected(f"its reference pressure is in '{label}'; set that to PSIA on its panel")
    return value * _PASCALS[name]
