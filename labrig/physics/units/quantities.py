"""A number with its unit, read from text and written as text."""

from __future__ import annotations

import math
import numbers
import re

from labrig.errors import InputError
from labrig.physics.units.conversion import NUMBER, Standard, conversion, si_conversion

_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_MAX_LENGTH = 200


def parse_quantity(
    value: object, unit: str, standard: Standard | None = None, *, difference: bool = False
) -> float:
    """Read a quantity as a number in `unit`. A bare number is taken to be in `unit` already."""
    number, typed_unit = _split(value, unit)
    if not typed_unit:
        return number
    return _finite(conversion(typed_unit, unit, standard, difference).apply(number), value)


def parse_si(value: object, standard: Standard | None = None) -> tuple[float, str | None]:
    """Read a quantity as a number in SI, with that unit's name, which is None for a bare number."""
    number, typed_unit = _split(value, "s")
    if not typed_unit:
        return number, None
    to_si = si_conversion(typed_unit, standard)
    return _finite(to_si.apply(number), value), to_si.target


def format_count(number: int, noun: str) -> str:
    """A number with its noun: `1 point`, or `3 points`."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def format_quantity(
    value: float,
    unit: str,
    display: str | None = None,
    standard: Standard | None = None,
    *,
    digits: int = 4,
    difference: bool = False,
) -> str:
    """Write `value`, which is in `unit`, as text in the `display` unit."""
    shown = display or unit
    number = conversion(unit, shown, standard, difference).apply(value)
    rounded = float(f"{number:.{digits}g}") + 0.0
    return f"{rounded:.12g} {pretty_unit(shown)}".rstrip()


def pretty_unit(unit: str) -> str:
    """The unit as it is printed: `kW/m²`, `°C`, and nothing for a pure number."""
    if unit == "1":
        return ""
    for typed, printed in (("^2", "²"), ("^3", "³"), ("^4", "⁴"), ("degC", "°C"), ("degF", "°F")):
        unit = unit.replace(typed, printed)
    return re.sub(r"\bu(?=[Vm]\b)", "µ", {"ohm": "Ω", "deg": "°"}.get(unit, unit))


def _split(value: object, example_unit: str) -> tuple[float, str]:
    """The number, and the unit as it was typed, which is "" for a bare number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if isinstance(value, int) and value.bit_length() > 1000:
            raise InputError("the number is too large")
        return _finite(float(value), value), ""
    if isinstance(value, str) and len(value) <= _MAX_LENGTH:
        match = _QUANTITY.fullmatch(value.strip().replace("−", "-"))
        if match and match[2].startswith(","):
            raise InputError(f"'{value}' has a comma in its number; use a decimal point")
        if match:
            return _finite(float(match[1]), value), match[2]
    example = f"2.5 {pretty_unit(example_unit)}".rstrip()
    raise InputError(f"{value!r:.60} is not a number with a unit; write it like '{example}'")


def _finite(number: float, typed: object) -> float:
    if not math.isfinite(number):
        raise InputError(f"{typed!r} is not a finite number")
    return number
