"""A gas rotameter's reading, away from the state that its scale was drawn for."""

from __future__ import annotations

from typing import Annotated

from labrig.analysis.methods import Quantity, Result, Uncertain, Value, method
from labrig.errors import InputError
from labrig.physics.uncertain import nominal, with_uncertainty


def _pressure(text: str) -> Quantity:
    return Quantity("Pa", text, "kPa", minimum=1000)


def _kelvin(text: str) -> Quantity:
    return Quantity("K", text, minimum=150, maximum=1000)


def _molar_mass(text: str) -> Quantity:
    return Quantity("kg/mol", text, "g/mol", minimum=0.002, maximum=0.4)


@method("reduce", "rotameter")
def rotameter(
    reading: Annotated[Uncertain, Quantity("mol/s", "On the scale, as standard flow", minimum=0)],
    pressure: Annotated[Uncertain, _pressure("Absolute, at the float")],
    temperature: Annotated[Uncertain, _kelvin("At the float")],
    scale_pressure: Annotated[float, _pressure("Absolute, that the scale is for")],
    scale_temperature: Annotated[float, _kelvin("That the scale is for")],
    molar_mass: Annotated[float | None, _molar_mass("Of the gas, if not the scale's")] = None,
    scale_molar_mass: Annotated[float | None, _molar_mass("Of the scale's gas")] = None,
    full_scale: Annotated[float | None, Quantity("mol/s", "Top of the scale", above=0)] = None,
    accuracy: Annotated[
        float, Quantity("1", "Limit of error, as a share of full_scale", "%", minimum=0, maximum=1)
    ] = 0.01,
) -> Result:
    """True flow through a gas rotameter.

    The float stands where ρu² balances its weight, so the standard flow at one mark goes with
    √(p/(T M)).
    """
    if (molar_mass is None) != (scale_molar_mass is None):
        raise InputError("give both molar_mass and scale_molar_mass, or neither")
    lighter = scale_molar_mass / molar_mass if molar_mass and scale_molar_mass else 1.0
    factor = (pressure / scale_pressure * scale_temperature / temperature * lighter) ** 0.5
    warnings = []
    if full_scale:
        reading = with_uncertainty(reading, accuracy * full_scale / 3**0.5)
        if not 0.1 <= nominal(reading) / full_scale <= 1:
            warnings.append("A rotameter reads well only from a tenth of its scale to the top.")
    if not 0.5 < nominal(factor) < 2:
        warnings.append("So large a correction is not reliable. Are both pressures absolute?")
    values = {
        "flow": Value.of(reading * factor, "mol/s", "True flow"),
        "factor": Value.of(factor, "1", "True flow over the reading"),
    }
    return Result(values, warnings, ["The gas is ideal, and its viscosity is taken not to matter."])
