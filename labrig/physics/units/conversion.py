"""The straight line between two units, with gas volumes counted in moles."""

from __future__ import annotations

import functools
import math
import re
from dataclasses import dataclass
from typing import Any, TypeVar

from labrig.errors import InputError
from labrig.physics.units.common import DIMENSIONS, common_unit
from labrig.physics.units.spelling import NORMAL_VOLUMES, STANDARD_VOLUMES, for_pint, plain

GAS_CONSTANT = 8.314462618
ATMOSPHERE = 101325.0
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

#: How each dimension is written inside labrig. Anything else is spelt in SI base units.
_SI_UNITS = (
    "1", "s", "m", "kg", "K", "mol", "A", "V", "ohm", "Hz", "Pa", "W", "J", "N", "m^2", "m^3",
    "m/s", "m^3/s", "kg/s", "mol/s", "W/m^2", "W/m^3", "J/mol", "J/kg", "J/m^2", "K/s", "kg/m^3",
    "W/(m K)", "W/(m^2 K)", "J/(kg K)", "kg/(m^2 s)", "Pa s", "V/(W/m^2)", "V/Pa", "kg/mol",
)  # fmt: skip

Number = TypeVar("Number")


@dataclass(frozen=True)
class Standard:
    """The temperature and pressure at which a volume of gas is counted."""

    temperature: float
    pressure: float = ATMOSPHERE

    @property
    def molar_volume(self) -> float:
        """The volume of an ideal gas at these conditions, in m³/mol."""
        return GAS_CONSTANT * self.temperature / self.pressure

    def __str__(self) -> str:
        return f"{self.temperature - 273.15:.4g} °C, {self.pressure / 1000:.6g} kPa"


@dataclass(frozen=True)
class Conversion:
    """The line `target = scale * value + offset`, for numbers, arrays and uncertain numbers."""

    target: str
    scale: float
    offset: float = 0.0

    def apply(self, value: Number) -> Number:
        return value * self.scale + self.offset  # type: ignore[operator, return-value]

    def invert(self, value: Number) -> Number:
        return (value - self.offset) / self.scale  # type: ignore[operator, return-value]


@functools.lru_cache(maxsize=2048)
def conversion(
    unit: str, target: str, standard: Standard | None = None, difference: bool = False
) -> Conversion:
    """The conversion from `unit` to `target`. Raises `InputError` if their dimensions differ.

    A gas volume may state its conditions (`L/min @ 25 degC, 1 atm`); `standard` serves for
    `slpm` and its kin when they do not. `difference` reads 5 °C as 5 K.
    """
    if unit == target:
        return Conversion(target, 1.0)
    scale, offset, dimension = _in_base_units(unit, standard)
    target_scale, target_offset, target_dimension = _in_base_units(target, standard)
    if dimension != target_dimension:
        remedy = f"Use a unit like {target}."
        if "[substance]" in target_dimension and "[length]" in dimension:
            remedy = f"A gas volume needs its conditions, as in '{unit} @ 25 degC'."
        raise InputError(f"'{unit}' cannot be converted to '{target}'. {remedy}")
    if dimension == {"[time]": -1} and _is_angular(unit) != _is_angular(target):
        scale *= 1 / math.tau if _is_angular(unit) else math.tau
    shift = 0.0 if difference else (offset - target_offset) / target_scale
    return Conversion(target, scale / target_scale, shift)


@functools.lru_cache(maxsize=2048)
def si_conversion(unit: str, standard: Standard | None = None) -> Conversion:
    """The conversion from `unit` to the SI unit of the same dimension, which its `target` names."""
    if unit in _SI_UNITS or unit == "dB":  # A level is kept as it is.
        return Conversion(unit, 1.0)
    scale, offset, dimension = _in_base_units(unit, standard)
    if for_pint(unit.partition("@")[0]) in ("degree", "rad", "radian"):
        return Conversion("rad", scale)
    if _is_angular(unit) and dimension == {"[time]": -1}:
        return Conversion("rad/s", scale)
    for name in _SI_UNITS:
        if _in_base_units(name, None)[2] == dimension:
            return Conversion(name, scale, offset)
    if not dimension.keys() <= DIMENSIONS.keys():
        raise InputError(f"'{unit}' has no SI unit")
    parts = [DIMENSIONS[d] + ("" if n == 1 else f"^{n:g}") for d, n in sorted(dimension.items())]
    return Conversion(" ".join(parts), scale, offset)


def is_common(unit: str) -> bool:
    """Whether it is an everyday unit. pint finds a meaning in much else: RN is 1e27 newtons."""
    try:
        text = plain(unit).partition("@")[0]
        return _volume_key(text) in STANDARD_VOLUMES | NORMAL_VOLUMES or bool(
            common_unit(for_pint(text))
        )
    except InputError:
        return False


def _is_angular(unit: str) -> bool:
    """Whether the unit starts with an angle, as rad/s does, which is 2π apart from Hz."""
    return bool(re.match(r"\s*(rad|deg(?![CFRK ])|°\s*/)", unit))


def _volume_key(text: str) -> str:
    """The unit as the tables of standard and normal volumes spell it."""
    return text.lower().replace(" ", "").replace("^", "")


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in ("mmwc = 9.80665 Pa", "cmwc = 10 mmwc", "inwc = 25.4 mmwc", "ppb = 1e-9"):
        registry.define(definition)
    return registry


@functools.lru_cache(maxsize=2048)
def _in_base_units(unit: str, standard: Standard | None) -> tuple[float, float, dict[str, float]]:
    """A unit's scale, offset and dimension. A gas volume with known conditions becomes moles."""
    text, at, conditions = plain(unit).partition("@")
    key = _volume_key(text)
    reference = _parse_conditions(conditions) if at else None
    if key in NORMAL_VOLUMES:
        text = NORMAL_VOLUMES[key]
        reference = reference or Standard(273.15)
    elif key in STANDARD_VOLUMES:
        reference = reference or standard
        if reference is None:
            raise InputError(
                f"'{unit}' does not say at what temperature its volume is counted, and makers "
                f"differ by 9 %. State it, as in '{unit} @ 0 degC' or '{unit} @ 60 degF, 1 atm', "
                "or in a rig file's [standard] table."
            )
        text = STANDARD_VOLUMES[key]
    expression = for_pint(text)
    scale, offset, dimension = common_unit(expression) or _ask_pint(expression, unit)
    if not 1e-100 < scale < 1e100:
        raise InputError(f"'{unit}' is too large or too small to be a unit")
    if reference is None:
        return scale, offset, dimension
    # A volume is the whole quantity (L/min), or what an energy is divided by (MJ/m^3).
    power = -1 if "[mass]" in dimension else 1
    if dimension.get("[length]") != (3 if power == 1 else -1):
        raise InputError(f"'{unit}' states reference conditions, but is no gas volume")
    molar = {**dimension, "[length]": dimension["[length]"] - 3 * power, "[substance]": power}
    return scale / reference.molar_volume**power, 0.0, {d: n for d, n in molar.items() if n}


def _ask_pint(expression: str, typed: str) -> tuple[float, float, dict[str, float]]:
    """The scale, offset and dimension that pint finds. `typed` is what errors call the unit."""
    registry = _registry()
    try:
        units = registry.parse_units(expression)
        if max(map(abs, units._units.values()), default=0) > 9:
            raise ValueError(expression)
        zero = registry.Quantity(0.0, units)
        step = registry.Quantity(1.0, units) - zero
        scale, offset = step.to_base_units().magnitude, zero.to_base_units().magnitude
        two = registry.Quantity(2.0, units).to_base_units().magnitude
        linear = math.isclose(two, 2 * scale + offset)
    except Exception as error:  # pint lets its tokenizer's and evaluator's own errors through
        raise InputError(
            f"'{typed}' is not a unit that labrig knows. Write it like degC, kW/m^2 or L/min."
        ) from error
    if not linear:
        raise InputError(f"'{typed}' is a logarithmic unit, which labrig does not convert")
    return float(scale), float(offset), dict(units.dimensionality)


def _parse_conditions(text: str) -> Standard:
    """The reference conditions written after an `@`: a temperature, and perhaps a pressure."""
    parts = [re.fullmatch(rf"\s*({NUMBER})\s*([^@]+?)\s*", part) for part in text.split(",")]
    values = [
        conversion(part[2], si).apply(float(part[1]))
        for part, si in zip(parts, ("K", "Pa"), strict=False)
        if part
    ]
    if len(values) != len(parts) or min(values) <= 0:
        raise InputError(f"write reference conditions like '@ 25 degC, 1 atm', not '@{text}'")
    return Standard(*values)
