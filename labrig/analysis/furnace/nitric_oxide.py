"""Thermal NO, summed over a measured temperature field."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.gases import Pressure
from labrig.analysis.furnace.models.thermal_no import (
    NITROGEN,
    OXYGEN,
    Nitrogen,
    Oxygen,
    formation_rates,
    range_warnings,
)
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, groups, usable
from labrig.errors import InputError
from labrig.physics.uncertain import nominal, propagate, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

SAME_PLACE = 1e-4  # m


def _edges(centres: Array) -> Array:
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


@method("reduce", "thermal-no")
def thermal_no_field(
    x: Annotated[Array, Column("m", "From the nozzle", ("distance",))],
    radius: Annotated[Array, Column("m", "From the axis, to either side", ("r", "y"))],
    temperature: Annotated[Array, Column("K", "Of the gas", ("pyrometer",))],
    flue_flow: Annotated[Uncertain, Quantity("mol/s", "Wet; see furnace-balance", above=0)],
    oxygen: Oxygen = OXYGEN,
    nitrogen: Nitrogen = NITROGEN,
    pressure: Pressure = ATMOSPHERE,
    temperature_uncertainty: Annotated[
        float, Quantity("K", "Common to the whole field", minimum=0, difference=True)
    ] = 0.0,
) -> Result:
    """Thermal NO in the flue, from the temperature field of a round flame.

    Each point stands for the ring that reaches half way to its neighbours, and rates are summed
    over the rings. Nothing outside the measured field is counted, nor are fluctuations.
    """
    warnings: list[str] = []
    x, r, hot = usable(
        warnings, x=x, radius=radius, temperature=temperature, least=4, most=MOST_POINTS
    )
    if not 200 <= hot.min() <= hot.max() <= 3500:
        raise InputError("Temperatures must lie from 200 to 3500 K. Check the column's unit.")
    stations = groups(x, SAME_PLACE)
    where = np.array([x[rows].mean() for rows in stations])
    areas = np.zeros(x.size)
    for rows in stations:
        places = groups(r[rows], SAME_PLACE)
        if len(places) < 2 or len(stations) < 2:
            raise InputError("The field needs two or more distances, each with two or more radii.")
        edges = _edges(np.array([r[rows[same]].mean() for same in places]))
        # Where both sides of the axis were measured, each stands for half of the ring.
        both = max(min(-edges[0], edges[-1]), 0.0)
        swept = np.sign(edges) * (edges**2 - np.minimum(np.abs(edges), both) ** 2 / 2)
        for same, area in zip(places, math.pi * np.diff(swept), strict=True):
            areas[rows[same]] = area / same.size
    lengths = np.diff(_edges(where))

    def per_length(shift: float, o2: float, n2: float, p: float) -> Array:
        formed = formation_rates(hot + shift, o2, n2, p) * areas
        return np.array([formed[rows].sum() for rows in stations])

    inputs = {"shift": with_uncertainty(0.0, temperature_uncertainty), "o2": oxygen, "n2": nitrogen}
    inputs["p"] = pressure
    rate = propagate(lambda **n: {"rate": float(per_length(**n) @ lengths)}, **inputs)["rate"]
    along = per_length(**{name: nominal(number) for name, number in inputs.items()})
    fraction = rate / flue_flow
    warnings += range_warnings(nominal(fraction), hot.max(), nominal(oxygen), nominal(nitrogen))
    if (along * lengths).max() > 0.6 * nominal(rate):
        warnings.append("One traverse gives most of the NO. Measure more closely around it.")
    axes = Axis("x", "m"), Axis("NO formed", "mol/(m s)")
    line = Curve("Thermal NO", where, along, "linked-points")
    return Result(
        {
            "nitric_oxide": Value.of(fraction, "1", "NO in the wet flue gas", "ppm"),
            "rate": Value.of(rate, "mol/s", "NO formed"),
        },
        warnings,
        figures=[Figure("Where the NO forms", *axes, [line])],
    )
