"""Commercial heat-flux gauges: a total gauge beside a radiometer, and a survey round a flame."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    Series,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import groups, in_si, usable
from labrig.analysis.methods.heat_flux import FLUX, flux_value
from labrig.errors import InputError
from labrig.physics.stats import joint_means
from labrig.physics.uncertain import nominal, propagate, with_uncertainty

Sensitivity = Annotated[
    Uncertain | None, Quantity("V/(W/m^2)", "For a column in volts", "uV/(kW/m^2)", above=0)
]
Calibration = Annotated[
    float, Quantity("1", "Relative, of a gauge's calibration", "%", minimum=0, maximum=1)
]


def _gauge(name: str, series: Series, sensitivity: Uncertain | None) -> tuple[Array, Uncertain]:
    """The readings in SI, and what turns them into a flux."""
    values, unit = in_si(series)
    if sensitivity is not None and unit in ("V", "1"):
        return values, 1 / sensitivity
    if sensitivity is None and unit in (FLUX.unit, "1"):
        return values, 1.0
    raise InputError(
        f"Column '{series.name}' is in {series.unit}. Give a heat flux, or a voltage together "
        f"with {name}_sensitivity."
    )


@method("reduce", "gauge-pair")
def gauge_pair(
    total: Annotated[Series, Column(None, "The total gauge", ("total_flux",))],
    radiative: Annotated[Series, Column(None, "The radiometer", ("radiant", "radiative_flux"))],
    time: Annotated[Array | None, Column("s", "Needed with start or end")] = None,
    start: Annotated[float | None, Quantity("s", "Of the period to average")] = None,
    end: Annotated[float | None, Quantity("s", "Of the period to average")] = None,
    total_sensitivity: Sensitivity = None,
    radiative_sensitivity: Sensitivity = None,
    gauge_uncertainty: Calibration = 0.0,
    absorptance: Annotated[
        Uncertain,
        Quantity("1", "Of a total gauge calibrated in incident radiation", above=0, maximum=1),
    ] = 1.0,
    transmittance: Annotated[
        Uncertain,
        Quantity("1", "Of a window that the radiometer's calibration omits", above=0, maximum=1),
    ] = 1.0,
) -> Result:
    """Convective flux from a total gauge (Gardon or Schmidt-Boelter) beside a radiometer.

    Convection is absorptance × (total − radiative), to a surface at the gauge's temperature.
    """
    if time is None and (start is not None or end is not None):
        raise InputError("start and end need a time column. Name it with time=COLUMN.")
    both, total_scale = _gauge("total", total, total_sensitivity)
    radiant, radiant_scale = _gauge("radiative", radiative, radiative_sensitivity)
    warnings = [
        f"Column '{series.name}' states no unit, so it is read as SI. If that is wrong, give "
        f"--set units={series.name}:UNIT."
        for series in (total, radiative)
        if not series.unit
    ]
    both, radiant, when = usable(warnings, total=both, radiative=radiant, time=time)
    when = np.arange(1.0, both.size + 1) if when is None else when
    period = (when >= (-math.inf if start is None else start)) & (
        when <= (math.inf if end is None else end)
    )
    if not period.any():
        raise InputError(
            f"No row lies from start to end. The log runs from {when.min():g} to {when.max():g} s."
        )
    total_scale *= with_uncertainty(1.0, gauge_uncertainty)
    radiant_scale *= with_uncertainty(1.0, gauge_uncertainty) / transmittance
    mean_total, mean_radiant = joint_means([both[period], radiant[period]])
    radiation = mean_radiant * radiant_scale
    convection = absorptance * (mean_total * total_scale - radiation)
    if nominal(convection) < 0:
        warnings.append(
            "The radiometer reads more than the total gauge, so convection is negative. It is "
            "reported as found: the gas may be colder than the gauge, or the two see different "
            "things."
        )
    radiant = radiant * nominal(radiant_scale)
    convected = nominal(absorptance) * (both * nominal(total_scale) - radiant)
    lines = {"Total": convected + radiant, "Radiative": radiant, "Convective": convected}
    curves = [Curve(label, when[period], flux[period]) for label, flux in lines.items()]
    return Result(
        {
            "convective": flux_value(convection, "Convective flux"),
            "radiative": flux_value(radiation, "Radiative flux"),
            "total": flux_value(convection + radiation, "Total flux"),
        },
        warnings,
        [] if gauge_uncertainty else ["Give gauge_uncertainty to include the gauges' calibration."],
        figures=[
            Figure("Heat flux", Axis("Row") if time is None else Axis("Time", "s"), FLUX, curves)
        ],
    )


def _profile(warnings: list[str], position: Array, flux: Array) -> tuple[Array, Array]:
    # The two profiles share a table, so the shorter ends in blank rows.
    filled = np.isfinite(position) | np.isfinite(flux)
    position, flux = usable(warnings, position=position[filled], flux=flux[filled], least=2)
    places = groups(position, 0.0)
    if len(places) < 2:
        raise InputError("Each profile needs two or more different positions.")
    return position[[rows[0] for rows in places]], np.array([flux[rows].mean() for rows in places])


@method("reduce", "radiant-fraction")
def radiant_fraction(
    radius: Annotated[Array, Column("m", "Of gauges in the burner's plane", ("r",))],
    radial_flux: Annotated[Array, Column("W/m^2", "On those gauges, facing up", ("Q(r)",))],
    height: Annotated[Array, Column("m", "Of gauges on the cylinder", ("z",))],
    vertical_flux: Annotated[Array, Column("W/m^2", "On those gauges, facing in", ("Q(z)",))],
    cylinder_radius: Annotated[Uncertain, Quantity("m", "Of the column of gauges", above=0)],
    firing_rate: Annotated[Uncertain, Quantity("W", "Heat release of the fuel", "kW", above=0)],
    gauge_uncertainty: Calibration = 0.0,
) -> Result:
    """Radiant fraction of a flame, from the flux through a cylinder around it.

    The two profiles are integrated by trapezoids: over the floor from the first gauge out to the
    cylinder, and up the cylinder between its first and last gauge. Radiation to the burner and
    through the open top is not counted.
    """
    warnings: list[str] = []
    r, on_floor = _profile(warnings, radius, radial_flux)
    z, on_side = _profile(warnings, height, vertical_flux)
    if not 0 <= r[0] < nominal(cylinder_radius):
        raise InputError(f"The first radius, {r[0]:g} m, must lie from 0 to cylinder_radius.")

    def powers(edge: float) -> dict[str, float]:
        radii = np.append(r[r < edge], min(edge, r[-1]))
        floor = np.trapezoid(np.interp(radii, r, on_floor) * radii, radii)
        side = edge * np.trapezoid(on_side, z)
        return {"floor": 2 * math.pi * float(floor), "side": 2 * math.pi * float(side)}

    gain = with_uncertainty(1.0, gauge_uncertainty)
    floor, side = (power * gain for power in propagate(powers, edge=cylinder_radius).values())
    fraction = (floor + side) / firing_rate
    if on_side[-1] > 0.1 * on_side.max() > 0:
        warnings.append(
            f"The highest gauge still reads {on_side[-1] / on_side.max():.0%} of the peak. The "
            "profile stops early, so the fraction is too low."
        )
    if r[-1] < nominal(cylinder_radius):
        warnings.append(f"The floor beyond the last gauge, at {r[-1]:g} m, is not counted.")
    if not 0 < nominal(fraction) < 1:
        warnings.append("The fraction is outside 0 to 1. Check the units of flux and firing rate.")
    curves = [
        Curve(label, x, flux, "linked-points", np.abs(flux) * gauge_uncertainty)
        for label, x, flux in (("Floor, by radius", r, on_floor), ("Side, by height", z, on_side))
    ]
    return Result(
        {
            "radiant_fraction": Value.of(fraction, "1", display="%"),
            "radiated_power": Value.of(floor + side, "W", display="kW"),
            "floor_power": Value.of(floor, "W", "Through the floor", "kW"),
            "side_power": Value.of(side, "W", "Through the side", "kW"),
        },
        warnings,
        [] if gauge_uncertainty else ["Give gauge_uncertainty to include the gauges' calibration."],
        figures=[Figure("Flux survey", Axis("Radius or height", "m"), FLUX, curves)],
    )
