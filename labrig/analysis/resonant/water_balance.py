"""The heat in the cooling water, against the wall's fluxes summed along the tube (eq. 7)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Array,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX
from labrig.analysis.resonant import inputs
from labrig.errors import InputError
from labrig.physics.thermo.water import WATER_HEAT_CAPACITY
from labrig.physics.uncertain import nominal

MOST_STATIONS = 200

Level = Annotated[Array, Column("m", "Height of each station above the exhaust")]
WaterFlow = Quantity("m^3/s", "Through the jacket", "L/min", above=0)
HolderFlow = Annotated[Uncertain | None, Quantity("m^3/s", "Flameholder water", "L/min", above=0)]
HolderRise = Annotated[Uncertain | None, inputs.rise("Of the flameholder's water")]
NoFlameRise = Annotated[Uncertain, inputs.rise("Of the jacket water with no gas flowing")]


def water_heat(
    name: str, flow: Uncertain | None, rise: Uncertain | None, no_flame: Uncertain = 0.0
) -> Uncertain | None:
    """The heat that a circuit's water takes, or None where the circuit was not measured."""
    if flow is None and rise is None:
        return None
    if flow is None or rise is None:
        raise InputError(f"give both {name}_flow and {name}_rise, or neither")
    return WATER_HEAT_CAPACITY * flow * (rise - no_flame)


@dataclass(frozen=True)
class FluxProfile:
    """The wall's heat flux along the tube.

    It is straight between the stations, whose positions rise, and level beyond the outer two.
    """

    positions: Sequence[float]
    fluxes: Sequence[Uncertain]
    bore_radius: Uncertain

    def heat_up_to(self, end: float) -> Uncertain:
        """The heat that the wall takes from the flameholder to the position `end`."""
        knots = np.array([0.0, *(x for x in self.positions if x < end), end])
        shapes = (np.interp(knots, self.positions, unit) for unit in np.eye(len(self.positions)))
        lengths = (float(np.trapezoid(shape, knots)) for shape in shapes)
        per_width = sum(length * q for length, q in zip(lengths, self.fluxes, strict=True))
        return 2 * math.pi * self.bore_radius * per_width

    def figure(self, burning_length: float) -> Figure:
        x = [0.0, *self.positions, burning_length]
        summed = np.interp(x, self.positions, [nominal(q) for q in self.fluxes])
        curves = [curve("Stations", self.positions, self.fluxes, "points")]
        curves.append(Curve("As summed", x, summed, "dashed"))
        return Figure("Heat flux along the tube", inputs.POSITION, FLUX, curves)


def burning_levels(levels: Array, burning_length: float) -> tuple[list[float], list[str]]:
    """The distinct levels behind the flameholder, in the gas's order, and warnings on the rest."""
    distinct = np.unique(levels[np.isfinite(levels)])[::-1].tolist()
    if len(distinct) > MOST_STATIONS:
        raise InputError(f"a tube may have at most {MOST_STATIONS} stations")
    if distinct and distinct[-1] < 0:
        raise InputError("a level is a height above the exhaust, so it cannot be negative")
    behind = [level for level in distinct if level <= burning_length * (1 + 1e-9)]
    if not behind:
        raise InputError(
            "no station with a reading lies between flameholder and exhaust. Check burning_length "
            "and the unit of level."
        )
    warnings = [
        f"The station at level {level * 1e3:.4g} mm is upstream of the flameholder and left out."
        for level in distinct
        if level not in behind
    ]
    return behind, warnings


def balance(
    profile: FluxProfile | None,
    length: float,
    jacket: Uncertain | None,
    flameholder: Uncertain | None,
) -> tuple[dict[str, Value], list[str]]:
    """Whichever of the three heats were measured, and how jacket and wall compare."""
    wall = profile.heat_up_to(length) if profile else None
    heats = {
        "water_heat": (jacket, "Taken by the jacket water"),
        "wall_heat": (wall, "Wall fluxes summed"),
        "flameholder_heat": (flameholder, "Taken by the flameholder's water"),
    }
    values = {
        name: Value.of(heat, "W", label, "kW")
        for name, (heat, label) in heats.items()
        if heat is not None
    }
    warnings = []
    if any(heat is not None and nominal(heat) <= 0 for heat in (jacket, flameholder)):
        warnings.append("The water leaves no warmer than it came. Are its thermocouples swapped?")
    if profile and len(profile.positions) < 3:
        warnings.append("Fewer than three stations cannot follow the flux along the tube.")
    if jacket is not None and wall is not None and nominal(wall):
        values["balance_ratio"] = Value.of(jacket / wall, "1", "Water heat over wall heat")
        if abs(nominal(jacket / wall) - 1) > 0.1:
            warnings.append(
                f"The water takes {nominal(jacket / wall):.2f} times the wall's heat; Zartman "
                "found about 1.04. Check the water flow and the wall's conductivity."
            )
    return values, warnings


@method("reduce", "water-balance")
def water_balance(
    water_flow: Annotated[Uncertain, WaterFlow],
    water_rise: Annotated[Uncertain, inputs.rise("Of the jacket water")],
    no_flame_rise: NoFlameRise = 0.0,
    flameholder_flow: HolderFlow = None,
    flameholder_rise: HolderRise = None,
    level: Annotated[Array | None, Column("m", "Height of each station above the exhaust")] = None,
    heat_flux: Annotated[Array | None, Column("W/m^2", "Into the wall there", ("q",))] = None,
    burning_length: inputs.BurningLength = inputs.BURNING_LENGTH,
    bore_radius: inputs.BoreRadius = inputs.BORE_RADIUS,
) -> Result:
    """Heat taken by the cooling water of a burner tube.

    With a table of stations, it is set against their fluxes summed from flameholder to exhaust.
    The two are never forced to agree. The flameholder has its own circuit and is in neither.
    """
    if (level is None) != (heat_flux is None):
        raise InputError("the table of stations needs both a level and a heat_flux column")
    profile = None
    skipped = list[str]()
    if level is not None and heat_flux is not None:
        level = np.where(np.isfinite(heat_flux), level, np.nan)
        levels, skipped = burning_levels(level, burning_length)
        fluxes = [float(heat_flux[level == each].mean()) for each in levels]
        profile = FluxProfile([burning_length - each for each in levels], fluxes, bore_radius)
    jacket = water_heat("water", water_flow, water_rise, no_flame_rise)
    flameholder = water_heat("flameholder", flameholder_flow, flameholder_rise)
    values, warnings = balance(profile, burning_length, jacket, flameholder)
    figures = [profile.figure(burning_length)] if profile else []
    notes = ["The water has its properties at 20 °C and must not boil."]
    return Result(values, skipped + warnings, notes, figures=figures)
