"""A round turbulent jet in gas of another density (Walter 2006, equations 1.1-1.12, 3.1-3.3)."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.gases import GasName, GasState, Pressure, composition, gas_state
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
from labrig.physics.uncertain import nominal, propagate
from labrig.physics.units.conversion import ATMOSPHERE

DECAY_CONSTANT = 0.16
HOT_SPREAD = 0.02088
#: (half-width / distance from the virtual origin)² over the spread constant C.
HALF_WIDTH_FACTOR = math.sqrt(2) - 1
TURBULENT = 4000


def radial_shape(radius: Array, half_width: float) -> Array:
    """The velocity over that on the axis, at each radius."""
    return (1 + HALF_WIDTH_FACTOR * (radius / half_width) ** 2) ** -2


def axis_velocity(mean: float, diameter: float, gas: GasState) -> float:
    """The velocity on the axis of a pipe flow, by a power law whose exponent follows Re."""
    velocity = mean
    for _ in range(30):
        n = -1.7 + 1.8 * math.log10(max(gas.reynolds(velocity, diameter), TURBULENT))
        velocity = mean * (n + 1) * (2 * n + 1) / (2 * n**2)
    return velocity


@method("model", "free-jet")
def free_jet(
    diameter: Annotated[Uncertain, Quantity("m", "Of the nozzle", "mm", above=0)],
    temperature: Annotated[Uncertain, Quantity("K", "At the nozzle", above=0)],
    surroundings_temperature: Annotated[Uncertain, Quantity("K", "Around the jet", above=0)],
    velocity: Annotated[Uncertain | None, Quantity("m/s", "On the nozzle's axis", above=0)] = None,
    mass_flow: Annotated[
        Uncertain | None, Quantity("kg/s", "In place of the velocity", "g/s", above=0)
    ] = None,
    distance: Annotated[
        Uncertain | None, Quantity("m", "From the nozzle, for local values", above=0)
    ] = None,
    gas: GasName = "unburnt",
    surroundings: GasName = "burnt",
    virtual_origin: Annotated[Uncertain, Quantity("m", "Downstream of the nozzle")] = 0.0,
    spread_constant: Annotated[
        Uncertain, Quantity("1", "0.016 cold, 0.021 hot, 0.040 while burning", above=0)
    ] = HOT_SPREAD,
    coflow_velocity: Annotated[Uncertain, Quantity("m/s", "Around the jet", minimum=0)] = 0.0,
    duct_width: Annotated[float | None, Quantity("m", "Of the chamber", above=0)] = None,
    pressure: Pressure = ATMOSPHERE,
) -> Result:
    """Core length, decay and spread of a free round jet.

    Give the velocity on the nozzle's axis, or the mass flow. A co-flow changes the core length
    only.
    """
    if (velocity is None) == (mass_flow is None):
        raise InputError("Give either velocity or mass_flow.")

    def nozzle(
        d: float, hot: float, around: float, p: float, u: float | None, flow: float
    ) -> dict[str, float]:
        jet = gas_state(composition(gas), hot, p)
        outside = gas_state(composition(surroundings), around, p)
        if u is None:
            u = axis_velocity(flow / (jet.density * math.pi * d**2 / 4), d, jet)
        return {"u": u, "re": jet.reynolds(u, d), "jet": jet.density, "outside": outside.density}

    found = propagate(
        nozzle,
        d=diameter,
        hot=temperature,
        around=surroundings_temperature,
        p=pressure,
        u=velocity,
        flow=mass_flow,
    )
    speed, reynolds, ratio = found["u"], found["re"], found["jet"] / found["outside"]
    coflow = coflow_velocity / speed
    core = 4 + 12 * coflow if nominal(coflow) else 2.82 * ratio**0.29 * reynolds**0.07
    equivalent = diameter * ratio**0.5

    def on_axis(x: Uncertain) -> Uncertain:
        decayed = DECAY_CONSTANT * (x - virtual_origin) / equivalent
        in_core = nominal(x) <= nominal(core * diameter) or nominal(decayed) <= 1
        return speed if in_core else speed / decayed

    values = {
        "nozzle_velocity": Value.of(speed, "m/s", "Velocity on the nozzle's axis"),
        "reynolds": Value.of(reynolds, "1", "Reynolds number on the axis"),
        "core_length_ratio": Value.of(core, "1", "Core length in diameters"),
        "core_length": Value.of(core * diameter, "m"),
        "equivalent_diameter": Value.of(equivalent, "m", display="mm"),
        "nozzle_density": Value.of(found["jet"], "kg/m^3"),
        "surroundings_density": Value.of(found["outside"], "kg/m^3"),
    }
    warnings = _range_warnings(nominal(reynolds), 1 / nominal(ratio), nominal(coflow))
    if duct_width is not None and nominal(diameter) > duct_width / 10:
        warnings.append("The nozzle is wider than a tenth of the duct, so the jet is not free.")
    reach = max(25 * nominal(diameter), 3 * nominal(core * diameter))
    if distance is not None:
        if nominal(distance - virtual_origin) <= 0:
            raise InputError("distance must lie downstream of virtual_origin.")
        half_width = (distance - virtual_origin) * (spread_constant * HALF_WIDTH_FACTOR) ** 0.5
        values["axis_velocity"] = Value.of(on_axis(distance), "m/s")
        values["half_width"] = Value.of(half_width, "m", "Half-width", "mm")
        reach = max(reach, nominal(distance))
        if not 5 <= (diameters := nominal(distance / diameter)) <= 20:
            warnings.append(
                f"The decay and spread were measured 5 to 20 diameters from the nozzle, and this "
                f"is {diameters:.3g}."
            )
    xs = np.linspace(0, reach, 150)
    curve = Curve("Free jet", xs, [nominal(on_axis(x)) for x in xs])
    figure = Figure("Velocity on the axis", Axis("Distance", "m"), Axis("Velocity", "m/s"), [curve])
    return Result(values, warnings, figures=[figure])


def _range_warnings(reynolds: float, density_ratio: float, coflow: float) -> list[str]:
    warnings = []
    if reynolds < TURBULENT:
        warnings.append(f"At Re = {reynolds:.0f}, under {TURBULENT}, the jet may not be turbulent.")
    if not 0.36 <= density_ratio <= 7.6:
        warnings.append(
            f"The surroundings are {density_ratio:.3g} times as dense as the jet, and the laws "
            "were tested from 0.36 to 7.6."
        )
    if coflow and not 0.2 <= coflow <= 0.5:
        warnings.append(f"The co-flow is {coflow:.3g} of the jet's velocity, outside 0.2 to 0.5.")
    return warnings
