"""Flame temperature by sodium line reversal, and the bulk temperature it implies (eq. 8, 9)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import Annotated

from labrig.analysis.methods import Axis, Curve, Figure, Quantity, Result, Uncertain, Value, method
from labrig.analysis.resonant import inputs
from labrig.errors import InputError
from labrig.physics.thermo.planck import SECOND_CONSTANT
from labrig.physics.uncertain import Number, log, nominal, with_uncertainty

SODIUM_LINE = 589e-9
#: Of the core's rise above the wall, in turbulent pipe flow.
BULK_SHARE = 0.82
#: The thesis's overall limits of −28 and +50 K, as a rectangular distribution.
METHOD_UNCERTAINTY = 22.5

MethodUncertainty = Annotated[
    float, Quantity("K", "Standard uncertainty of line reversal", minimum=0, difference=True)
]


def bulk_from_core(core: Uncertain, surface: Uncertain) -> Uncertain:
    """The gas's mixed-mean temperature, from that of its core and the wall's."""
    return surface + BULK_SHARE * (core - surface)


def core_from_bulk(bulk: Number, surface: Number) -> Number:
    return surface + (bulk - surface) / BULK_SHARE


def mean_reading(readings: Sequence[float], method_uncertainty: float) -> Uncertain:
    """The mean of repeated readings, with their scatter added to the method's own error."""
    repeat = statistics.stdev(readings) / math.sqrt(len(readings)) if len(readings) > 1 else 0.0
    return with_uncertainty(statistics.fmean(readings), math.hypot(repeat, method_uncertainty))


@method("reduce", "line-reversal")
def line_reversal(
    current: Annotated[Sequence[float], Quantity("A", "Lamp current at each match", above=0)],
    lamp_currents: Annotated[Sequence[float], Quantity("A", "Of the lamp's calibration", above=0)],
    lamp_temperatures: Annotated[
        Sequence[float], Quantity("K", "Its brightness temperatures at 589 nm", above=0)
    ],
    transmittance: Annotated[
        Uncertain, Quantity("1", "Of the optics between lamp and flame", above=0, maximum=1)
    ] = 1.0,
    surface_temperature: Annotated[
        Uncertain | None, inputs.kelvin("Of the wall there; gives the bulk temperature")
    ] = None,
    method_uncertainty: MethodUncertainty = METHOD_UNCERTAINTY,
) -> Result:
    """Flame temperature by sodium line reversal.

    Enter the lamp currents at which the lines vanished; dark lines mean that the lamp is hotter
    than the flame. Only losses between lamp and flame matter.
    """
    if not len(current):
        raise InputError("give at least one current")
    names = "lamp_currents and lamp_temperatures"
    found = [inputs.lookup(each, lamp_currents, lamp_temperatures, names) for each in current]
    currents, temperatures = zip(
        *sorted(zip(lamp_currents, lamp_temperatures, strict=True)), strict=True
    )
    if list(temperatures) != sorted(set(temperatures)):
        raise InputError("lamp_temperatures must rise with the current. Check their order.")
    readings = [reading for reading, _ in found]
    if min(readings) <= 0:
        raise InputError("a current is far below the lamp's calibration. Check its unit.")
    lamp = mean_reading(readings, method_uncertainty)
    flame = 1 / (1 / lamp - SODIUM_LINE / SECOND_CONSTANT * log(transmittance))

    values = {
        "temperature": Value.of(flame, "K", "Reversal temperature"),
        "lamp_temperature": Value.of(lamp, "K", "Brightness temperature of the lamp"),
    }
    if surface_temperature is not None:
        bulk = bulk_from_core(flame, surface_temperature)
        values["bulk_temperature"] = Value.of(bulk, "K", "Bulk temperature")
    warnings = [
        f"{each:g} A is outside the lamp's calibration, {currents[0]:g} to {currents[-1]:g} A."
        for each, (_, beyond) in zip(current, found, strict=True)
        if beyond
    ]
    if max(readings) - min(readings) > 56:
        warnings.append("The readings differ by more than flicker explains (± 28 K). Repeat them.")
    if nominal(flame) < 1330:
        warnings.append("Below 1330 K, Zartman's coolest reading, the sodium lines are faint.")
    curves = [
        Curve("Calibration", currents, temperatures, "linked-points"),
        Curve("Matches", current, readings, "points"),
    ]
    axes = Axis("Lamp current", "A"), Axis("Brightness temperature", "K")
    note = "A cool boundary layer makes the reading some 15 to 30 K low. That is not corrected."
    return Result(values, warnings, [note], figures=[Figure("Lamp", *axes, curves)])
