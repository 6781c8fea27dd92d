"""Inputs and axes that several of these reductions share, with the thesis's burner as default."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.methods import Axis, Option, Quantity, Uncertain
from labrig.errors import InputError
from labrig.physics.uncertain import Number, nominal

INCH = 0.0254
BORE_RADIUS = 2.46 * INCH
ROD_DIAMETER = 0.625 * INCH
BURNING_LENGTH = 17.5 * INCH
FUEL = "C3H8:98, C3H6:2"
WALL_EMISSIVITY = 0.6
HUMIDITY = 0.005
RADIUS_UNCERTAINTY = 0.007 * INCH
#: ± 3 µV of a type K junction.
JUNCTION_UNCERTAINTY = 0.075

POSITION = Axis("Distance from the flameholder", "m", "mm")
LEVEL = Axis("Level", "m", "mm")


def kelvin(text: str) -> Quantity:
    """An input that is an absolute temperature, from 200 to 3500 K."""
    return Quantity("K", text, minimum=200, maximum=3500)


def rise(text: str) -> Quantity:
    """An input that is a difference of temperature."""
    return Quantity("K", text, difference=True)


BoreRadius = Annotated[Uncertain, Quantity("m", "Radius of the bore", "mm", minimum=1e-4)]
RodDiameter = Annotated[float, Quantity("m", "Of the flameholder's rod", "mm", minimum=0)]
BurningLength = Annotated[float, Quantity("m", "From flameholder to exhaust", "mm", above=0)]
AirFlow = Annotated[Uncertain, Quantity("mol/s", "Air flow", above=0)]
FuelFlow = Annotated[Uncertain, Quantity("mol/s", "Fuel flow", above=0)]
FuelName = Annotated[str, Option("The fuel, as in propane or CH4:80, H2:20")]
Humidity = Annotated[
    float, Quantity("1", "Moles of water vapour to a mole of air", "%", minimum=0, maximum=0.2)
]
InletTemperature = Annotated[Uncertain, kelvin("Of the unburnt mixture")]
Pressure = Annotated[float, Quantity("Pa", "Absolute, at the exhaust", "kPa", minimum=1000)]
SoundLevel = Annotated[
    float | None, Quantity("dB", "Sound pressure level re 20 µPa", minimum=0, maximum=220)
]
WallEmissivity = Annotated[Uncertain, Quantity("1", "Of the bore", above=0, maximum=1)]
GasEmissivity = Annotated[
    Uncertain | None,
    Quantity("1", "Of the gas; from Leckner's correlation if not given", minimum=0, maximum=1),
]
GasAbsorptivity = Annotated[
    Uncertain | None, Quantity("1", "Of the gas, for the wall's radiation", minimum=0, maximum=1)
]
HeatCapacity = Annotated[
    Uncertain | None,
    Quantity("J/(kg K)", "Mean of the products; from their composition if not given", above=0),
]
Conductivity = Annotated[Uncertain | None, Quantity("W/(m K)", "Of the wall", above=0)]
ConductivityTemperatures = Annotated[
    Sequence[float] | None, Quantity("K", "Temperatures of a table of conductivity", above=0)
]
ConductivityValues = Annotated[
    Sequence[float] | None, Quantity("W/(m K)", "That table's conductivities", above=0)
]
RadiusUncertainty = Annotated[
    float, Quantity("m", "Standard uncertainty of a junction's radius", "mm", minimum=0)
]
JunctionUncertainty = Annotated[
    float,
    Quantity("K", "Standard uncertainty of a junction's reading", minimum=0, difference=True),
]


def level_name(level: float) -> str:
    """What warnings and figures call the station at this level."""
    return f"Level {level * 1e3:.4g} mm"


def lookup(at: Number, xs: Sequence[float], ys: Sequence[float], names: str) -> tuple[Number, bool]:
    """The value at `at` in a user's table, by straight lines, and whether it is beyond the ends.

    Beyond them, the end slope holds.
    """
    if len(xs) != len(ys) or len(set(xs)) != len(xs) or len(xs) < 2:
        raise InputError(f"{names} must be lists of one length, with at least two distinct entries")
    x, y = np.array(sorted(zip(xs, ys, strict=True))).T
    i = int(np.clip(np.searchsorted(x, nominal(at)), 1, len(x) - 1))
    slope = float((y[i] - y[i - 1]) / (x[i] - x[i - 1]))
    inside = x[0] - 1e-9 <= nominal(at) <= x[-1] + 1e-9
    return float(y[i]) + slope * (at - float(x[i])), not inside
