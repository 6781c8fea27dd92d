"""The units of everyday rig work, so that they convert without the time it takes to start pint."""

from __future__ import annotations

import math
import re
from typing import NamedTuple


class BaseUnits(NamedTuple):
    """A unit in SI base units: `SI = scale * value + offset`. Dimensions have pint's names."""

    scale: float
    offset: float
    dimension: dict[str, float]


DIMENSIONS = {
    "[length]": "m", "[mass]": "kg", "[time]": "s", "[temperature]": "K", "[substance]": "mol",
    "[current]": "A", "[luminosity]": "cd",
}  # fmt: skip

_GRAVITY = 9.80665
_INCH = 0.0254
_POUND = 0.45359237
_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "M": 1e6}
_OFFSETS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
# The names, the prefixes they take, their size, and what that is a multiple of.
_DEFINITIONS = (
    ("m", "nuµmck", 1, "m"),
    ("g", "uµm", 1e-3, "kg"),
    ("s", "nuµm", 1, "s"),
    ("K", "m", 1, "K"),
    ("mol", "uµmk", 1, "mol"),
    ("A", "nuµm", 1, "A"),
    ("dimensionless rad sr", "", 1, "1"),
    ("degree", "", math.pi / 180, "1"),
    ("percent", "", 1e-2, "1"),
    ("ppm", "", 1e-6, "1"),
    ("ppb", "", 1e-9, "1"),
    ("sec secs second seconds", "", 1, "s"),
    ("min mins minute minutes", "", 60, "s"),
    ("h hr hrs hour hours", "", 3600, "s"),
    ("day days", "", 86400, "s"),
    ("Hz", "kM", 1, "1/s"),
    ("degC", "", 1, "K"),
    ("degF degR", "", 5 / 9, "K"),
    ("in inch", "", _INCH, "m"),
    ("ft", "", 12 * _INCH, "m"),
    ("lb", "", _POUND, "kg"),
    ("L l", "uµm", 1e-3, "m^3"),
    ("cc", "", 1e-6, "m^3"),
    ("gal gallon", "", 231, "in^3"),
    ("N", "mk", 1, "kg m/s^2"),
    ("J", "mkM", 1, "N m"),
    ("W", "uµmkM", 1, "J/s"),
    ("Wh", "k", 3600, "J"),
    ("Btu_it", "", 1055.05585262, "J"),
    ("Pa", "mhkM", 1, "N/m^2"),
    ("bar", "m", 1e5, "Pa"),
    ("atm", "", 101325, "Pa"),
    ("torr", "m", 101325 / 760, "Pa"),
    ("psi", "", _POUND * _GRAVITY / _INCH**2, "Pa"),
    ("mmHg", "", 13.5951 * _GRAVITY, "Pa"),
    ("inHg", "", 25.4, "mmHg"),
    ("mmwc", "", _GRAVITY, "Pa"),
    ("cmwc", "", 10, "mmwc"),
    ("inwc", "", 25.4, "mmwc"),
    ("V", "nuµmk", 1, "W/A"),
    ("ohm Ω", "mkM", 1, "V/A"),
)

#: Each name's scale and dimension. `_define` fills it.
COMMON: dict[str, tuple[float, dict[str, float]]] = {
    symbol: (1.0, {name: 1}) for name, symbol in DIMENSIONS.items()
}

_TOKEN = re.compile(r"\^(?:-?\d(?:\.\d+)?|\(-?\d(?:\.\d+)?\))|[^\W\d]+|\S")


def common_unit(expression: str) -> BaseUnits | None:
    """A pint expression in base units, or None if it needs pint."""
    tokens = _TOKEN.findall(expression)[::-1]
    try:
        powers = _product(tokens)
    except (LookupError, ValueError):
        return None
    if tokens:
        return None
    scale = 1.0
    dimension: dict[str, float] = {}
    for name, power in powers.items():
        if abs(power) > 9:
            return None
        scale *= COMMON[name][0] ** power
        for base, exponent in COMMON[name][1].items():
            dimension[base] = dimension.get(base, 0) + exponent * power
    offset = _OFFSETS.get(expression.strip("() "), 0.0)
    return BaseUnits(scale, offset, {base: n for base, n in dimension.items() if n})


def _product(tokens: list[str]) -> dict[str, float]:
    """The power of each name, up to a closing bracket. `tokens` is taken from its end."""
    powers: dict[str, float] = {}
    while True:
        sign = -1 if powers and tokens[-1] in "*/" and tokens.pop() == "/" else 1
        token = tokens.pop()
        if token == "(":
            factor = _product(tokens)
            tokens.pop()
        elif token in COMMON or token == "1":
            factor = {"dimensionless" if token == "1" else token: 1}
        else:
            raise KeyError(token)
        power = float(tokens.pop().strip("^()")) if tokens and tokens[-1][0] == "^" else 1
        for name, exponent in factor.items():
            powers[name] = powers.get(name, 0) + sign * power * exponent
        if not tokens or tokens[-1] == ")":
            return powers


def _define() -> None:
    """Fill `COMMON` from `_DEFINITIONS`, each of which may use those before it."""
    COMMON["dimensionless"] = (1.0, {})
    for names, prefixes, size, of in _DEFINITIONS:
        base = common_unit(of)
        assert base is not None
        for name in names.split():
            for prefix in ("", *prefixes):
                scale = _PREFIXES.get(prefix, 1) * size * base.scale
                COMMON[prefix + name] = (scale, base.dimension)


_define()
