"""Every correlation that the inputs allow, with its range, set beside a measurement."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from labrig.analysis.furnace.models.correlations import ALONG_PLATE, IMPINGEMENT
from labrig.analysis.furnace.models.flow import Correlation, Flow, NotGiven, Verdict
from labrig.analysis.furnace.models.gases import GasName, Pressure, composition, gas_state
from labrig.analysis.methods import (
    Axis,
    Curve,
    Figure,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.errors import InputError
from labrig.physics.uncertain import nominal, propagate, std_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

FLUX = Axis("Heat flux", "W/m^2", "kW/m^2")

WallTemperature = Annotated[Uncertain, Quantity("K", "Of the target's surface", above=0)]
Measured = Annotated[
    Uncertain | None, Quantity("W/m^2", "Measured convective flux", "kW/m^2", above=0)
]
MeasuredRadiative = Annotated[
    Uncertain | None, Quantity("W/m^2", "Measured radiative flux", "kW/m^2", above=0)
]


@method("model", "impingement")
def impingement(
    velocity: Annotated[Uncertain, Quantity("m/s", "Of the gas arriving at the target", above=0)],
    gas_temperature: Annotated[Uncertain, Quantity("K", "Of that gas", above=0)],
    wall_temperature: WallTemperature,
    target: Annotated[
        Literal["all", "plate", "disk", "cylinder", "nose"], Option("Shape of the target")
    ] = "all",
    measured: Measured = None,
    measured_radiative: MeasuredRadiative = None,
    body_diameter: Annotated[Uncertain | None, Quantity("m", "Of the target", above=0)] = None,
    turbulence: Annotated[
        Uncertain | None, Quantity("1", "Intensity at the target", "%", above=0, maximum=1)
    ] = None,
    distance: Annotated[Uncertain | None, Quantity("m", "From nozzle to target", above=0)] = None,
    nozzle_diameter: Annotated[Uncertain | None, Quantity("m", "Of the burner", above=0)] = None,
    nozzle_velocity: Annotated[
        Uncertain | None, Quantity("m/s", "Mean over the nozzle", above=0)
    ] = None,
    nozzle_temperature: Annotated[Uncertain | None, Quantity("K", "At the nozzle", above=0)] = None,
    core_length_ratio: Annotated[
        Uncertain | None, Quantity("1", "Potential core in nozzle diameters", above=0)
    ] = None,
    half_width: Annotated[
        Uncertain | None, Quantity("m", "Radius of half the axis velocity", above=0)
    ] = None,
    thermal_radius: Annotated[
        Uncertain | None, Quantity("m", "Radius of half the excess temperature", above=0)
    ] = None,
    jet_width: Annotated[Uncertain | None, Quantity("m", "At the target", above=0)] = None,
    radius: Annotated[
        Uncertain | None, Quantity("m", "From the stagnation point", minimum=0)
    ] = None,
    firing_rate: Annotated[Uncertain | None, Quantity("W", "Of the burner", "kW", above=0)] = None,
    lift_off: Annotated[Uncertain, Quantity("m", "From nozzle to flame", minimum=0)] = 0.0,
    enhancement: Annotated[
        Uncertain, Quantity("1", "van der Meer's turbulence factor γ", minimum=0)
    ] = 0.0,
    dissociation_enthalpy: Annotated[
        Uncertain,
        Quantity("J/kg", "Freed by recombination; for Fay and Riddell", "kJ/kg", minimum=0),
    ] = 0.0,
    lewis_number: Annotated[Uncertain, Quantity("1", "Of the dissociated gas", above=0)] = 1.0,
    gas: GasName = "burnt",
    pressure: Pressure = ATMOSPHERE,
) -> Result:
    """Heat flux from an impinging flame, by every published correlation that the inputs allow.

    Each is flagged as inside or outside the range it was measured in. They scatter by more than
    a factor of ten, so choose by target and range, not by agreement.
    """
    inputs = {
        "velocity": velocity,
        "gas_temperature": gas_temperature,
        "wall_temperature": wall_temperature,
        "body_diameter": body_diameter,
        "turbulence": turbulence,
        "distance": distance,
        "nozzle_diameter": nozzle_diameter,
        "nozzle_velocity": nozzle_velocity,
        "nozzle_temperature": nozzle_temperature,
        "core_length_ratio": core_length_ratio,
        "half_width": half_width,
        "thermal_radius": thermal_radius,
        "jet_width": jet_width,
        "radius": radius,
        "firing_rate": firing_rate,
        "lift_off": lift_off,
        "enhancement": enhancement,
        "dissociation_enthalpy": dissociation_enthalpy,
        "lewis_number": lewis_number,
        "pressure": pressure,
    }
    if distance is not None and nominal(lift_off) > nominal(distance):
        raise InputError("lift_off exceeds distance, so the flame does not reach the target.")
    chosen = [c for c in IMPINGEMENT if target in ("all", c.target)]
    return _compare(chosen, composition(gas), inputs, measured, measured_radiative)


@method("model", "flat-plate")
def flat_plate(
    velocity: Annotated[Uncertain, Quantity("m/s", "The highest above that place", above=0)],
    gas_temperature: Annotated[Uncertain, Quantity("K", "The highest above that place", above=0)],
    wall_temperature: WallTemperature,
    distance: Annotated[Uncertain, Quantity("m", "From the leading edge", above=0)],
    measured: Measured = None,
    measured_radiative: MeasuredRadiative = None,
    gas: GasName = "burnt",
    pressure: Pressure = ATMOSPHERE,
) -> Result:
    """Local heat flux from a flame that flows along a plate, by each correlation."""
    inputs = {
        "velocity": velocity,
        "gas_temperature": gas_temperature,
        "wall_temperature": wall_temperature,
        "distance": distance,
        "pressure": pressure,
    }
    return _compare(ALONG_PLATE, composition(gas), inputs, measured, measured_radiative)


@method("model", "recovery-temperature")
def recovery_temperature(
    velocity: Annotated[Uncertain, Quantity("m/s", "Of the gas", minimum=0)],
    gas_temperature: Annotated[Uncertain, Quantity("K", "Static", above=0)],
    gas: GasName = "burnt",
    pressure: Pressure = ATMOSPHERE,
) -> Result:
    """Temperature of an insulated surface or probe in a fast stream.

    The boundary layer is taken as laminar, so that it recovers √Pr of the kinetic energy.
    """
    mixture = composition(gas)

    def heating(speed: float, temperature: float, pressure: float) -> dict[str, float]:
        state = gas_state(mixture, temperature, pressure)
        return {"rise": speed**2 * math.sqrt(state.prandtl) / (2 * state.heat_capacity)}

    rise = propagate(heating, speed=velocity, temperature=gas_temperature, pressure=pressure)[
        "rise"
    ]
    return Result(
        {
            "recovery_temperature": Value.of(gas_temperature + rise, "K"),
            "rise": Value.of(rise, "K", "Above the static temperature", difference=True),
        },
        ["The rise is over 5 % of the temperature, too much for constant properties."]
        if nominal(rise) > 0.05 * nominal(gas_temperature)
        else [],
    )


def _compare(
    correlations: Sequence[Correlation],
    gas: Mapping[str, float],
    inputs: Mapping[str, Uncertain | None],
    convective: Uncertain | None,
    radiative: Uncertain | None,
) -> Result:
    """Evaluate each correlation that has its inputs, and set it beside the measured fluxes."""
    flow = Flow(gas, {name: None if n is None else nominal(n) for name, n in inputs.items()})
    if flow.excess_temperature <= 0:
        raise InputError("These correlations need gas_temperature above wall_temperature.")
    usable, lacking = [], dict[str, list[str]]()
    for correlation in correlations:
        try:
            correlation.evaluate(flow)
            usable.append(correlation)
        except NotGiven as absent:
            lacking.setdefault(str(absent), []).append(correlation.name)
    if not usable:
        raise InputError(f"No correlation can be evaluated. Give more of: {', '.join(lacking)}.")

    def evaluate(**numbers: float | None) -> dict[str, float]:
        moved = Flow(gas, numbers)
        return {c.name: c.evaluate(moved) for c in usable}

    fluxes = propagate(evaluate, **inputs)
    verdicts = {c.name: c.verdict(flow) for c in usable}
    total = None if convective is None or radiative is None else convective + radiative
    measured = {"convective": convective, "radiative": radiative, "total": total}
    rows = []
    for number, c in enumerate(usable, 1):
        flux = fluxes[c.name] if math.isfinite(nominal(fluxes[c.name])) else None
        found = measured[c.gives]
        ratio = None if flux is None or found is None else flux / found
        gives = f"{c.gives}; {c.remark}" if c.remark else c.gives
        verdict = str(verdicts[c.name])
        span = "; ".join(map(str, c.limits)) or "not published"
        rows.append([str(number), c.name, c.equation, c.target, gives, flux, ratio, span, verdict])
    columns = [
        *map(Axis, ("No.", "Correlation", "Equation", "Target", "Gives")),
        FLUX,
        *map(Axis, ("Over measured", "Range", "This case")),
    ]
    caption = (
        "Equations are numbered as in Walter (2006). L is the distance to the target and X the "
        "core length, both in nozzle diameters. Uncertainties come from the inputs alone."
    )
    return Result(
        {name: Value.of(flux, FLUX.unit, display=FLUX.display) for name, flux in fluxes.items()},
        _warnings(verdicts, fluxes),
        [f"Left out for want of {name}: {', '.join(left)}." for name, left in lacking.items()],
        [ResultTable("Correlations", columns, rows, caption)],
        [_figure(usable, fluxes, verdicts, convective)],
    )


def _warnings(verdicts: Mapping[str, Verdict], fluxes: Mapping[str, Uncertain]) -> list[str]:
    openings = {
        "outside": "Used outside their range",
        "unchecked": "Range not checked, for want of an input that the table names",
        "unknown": "No range is published for",
    }
    groups = {
        opening: [name for name, verdict in verdicts.items() if verdict.kind == kind]
        for kind, opening in openings.items()
    }
    groups["Singular or negative here, so without a value"] = [
        name for name, flux in fluxes.items() if math.isnan(nominal(flux))
    ]
    return [f"{opening}: {', '.join(names)}." for opening, names in groups.items() if names]


def _figure(
    usable: Sequence[Correlation],
    fluxes: Mapping[str, Uncertain],
    verdicts: Mapping[str, Verdict],
    measured: Uncertain | None,
) -> Figure:
    groups: dict[str, list[tuple[int, float, float]]] = {}
    for number, c in enumerate(usable, 1):
        if c.gives == "convective" and nominal(flux := fluxes[c.name]) > 0:
            label = f"Range: {verdicts[c.name].kind}"
            groups.setdefault(label, []).append((number, nominal(flux), std_uncertainty(flux)))
    curves = []
    for label, points in sorted(groups.items()):
        x, y, u = zip(*points, strict=True)
        curves.append(Curve(label, x, y, "points", u))
    if measured is not None:
        curves.append(Curve("Measured", [0, len(usable) + 1], [nominal(measured)] * 2, "dashed"))
    y_axis = Axis("Convective flux", FLUX.unit, FLUX.display, log=True)
    return Figure("Predicted convective flux", Axis("Number in the table"), y_axis, curves)
