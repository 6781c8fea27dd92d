"""The initial rate of the Zeldovich mechanism, with oxygen atoms at equilibrium."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.gases import Pressure
from labrig.analysis.methods import (
    Array,
    Axis,
    Curve,
    Figure,
    Quantity,
    Result,
    Uncertain,
    Value,
    method,
)
from labrig.errors import InputError
from labrig.physics.uncertain import nominal
from labrig.physics.units.conversion import ATMOSPHERE, GAS_CONSTANT

Oxygen = Annotated[Uncertain, Quantity("1", "Wet mole fraction of O₂", "%", above=0, maximum=1)]
Nitrogen = Annotated[Uncertain, Quantity("1", "Wet mole fraction of N₂", "%", above=0, maximum=1)]
#: Natural gas burnt with 10 % excess air.
OXYGEN, NITROGEN = 0.01743, 0.72106


def formation(
    temperature: Uncertain, oxygen: Uncertain, nitrogen: Uncertain, pressure: Uncertain
) -> tuple[Uncertain, Uncertain]:
    """Oxygen atoms in mol/m³, and NO formed in mol/(m³ s) (Walter 2006, equations 3.11-3.15)."""
    if nominal(oxygen + nitrogen) > 1:
        raise InputError("The mole fractions of oxygen and nitrogen add up to more than 1.")
    moles = pressure / (GAS_CONSTANT * temperature)
    atoms = 3.97e5 * (oxygen * moles / temperature) ** 0.5 * math.e ** (-31090 / temperature)
    return atoms, 2 * 1.8e8 * math.e ** (-38370 / temperature) * nitrogen * moles * atoms


def formation_rates(temperatures: Array, oxygen: float, nitrogen: float, pressure: float) -> Array:
    """NO formed in mol/(m³ s) at each of these temperatures."""
    return np.asarray(formation(temperatures, oxygen, nitrogen, pressure)[1])


def range_warnings(fraction: float, hottest: float, oxygen: float, nitrogen: float) -> list[str]:
    """Warnings where the initial rate in lean gas does not hold, at a mole `fraction` of NO."""
    # N2 + O2 = 2 NO has a heat of reaction of 181 kJ/mol that hardly changes with temperature.
    equilibrium = math.sqrt(20.3 * math.exp(-21650 / hottest) * oxygen * nitrogen)
    warnings = []
    if fraction > 0.1 * equilibrium:
        warnings.append(
            f"{fraction * 1e6:.4g} ppm is over a tenth of the equilibrium {equilibrium * 1e6:.4g} "
            "ppm. The initial rate has no reverse reaction, so it reads high."
        )
    if oxygen < 0.002:
        warnings.append("With under 0.2 % oxygen the gas is hardly lean, as the rate assumes.")
    return warnings


@method("model", "thermal-no")
def thermal_no(
    temperature: Annotated[Uncertain, Quantity("K", "Of the burnt gas", minimum=200, maximum=3500)],
    oxygen: Oxygen = OXYGEN,
    nitrogen: Nitrogen = NITROGEN,
    residence_time: Annotated[Uncertain, Quantity("s", "At that temperature", above=0)] = 1.0,
    pressure: Pressure = ATMOSPHERE,
) -> Result:
    """Thermal NO formed in a parcel of lean burnt gas at one temperature.

    The rate grows tenfold in 100 K, so a mean temperature will not do for a flame: give its
    temperature field to `reduce thermal-no`. Prompt and fuel NO are not included.
    """
    atoms, rate = formation(temperature, oxygen, nitrogen, pressure)
    growth = rate * GAS_CONSTANT * temperature / pressure
    fraction = growth * residence_time
    t, o2, n2, p = map(nominal, (temperature, oxygen, nitrogen, pressure))
    sweep = np.linspace(0.85 * t, 1.15 * t, 31)
    curves = [
        Curve("Initial rate", sweep, formation_rates(sweep, o2, n2, p)),
        Curve("This gas", [t], [nominal(rate)], "points"),
    ]
    y = Axis("NO formed", "mol/(m^3 s)", log=True)
    return Result(
        {
            "nitric_oxide": Value.of(fraction, "1", "NO, wet", "ppm"),
            "fraction_rate": Value.of(growth, "1/s", "Growth of the mole fraction", "ppm/s"),
            "rate": Value.of(rate, "mol/(m^3 s)", "Rate of formation"),
            "oxygen_atoms": Value.of(atoms, "mol/m^3", "Oxygen atoms"),
        },
        range_warnings(nominal(fraction), t, o2, n2),
        figures=[Figure("Thermal NO", Axis("Temperature", "K"), y, curves)],
    )
