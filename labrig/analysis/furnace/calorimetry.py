"""Heat taken by water-cooled plates, and the temperature of the refractory's inner face."""

from __future__ import annotations

from typing import Annotated

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, usable
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX, flux_value
from labrig.errors import InputError
from labrig.physics.uncertain import average, nominal, with_uncertainty

WATER = 4182.0  # J/(kg K), within 0.6 % from 5 to 90 °C
INSULATED = "This is the heat that the water takes. An insulated plate receives more."
STEADY_WALL = (
    "A steady, straight profile is assumed. While the wall heats up, its face is hotter than this."
)

HeatCapacity = Annotated[Uncertain, Quantity("J/(kg K)", "Of the coolant; water's", above=0)]
Thickness = Annotated[Uncertain, Quantity("m", "Of the wall", "mm", above=0)]
Outer = Annotated[Uncertain, Quantity("K", "Of the wall's outer face", "degC", above=0)]
Thermometer = Annotated[float, Quantity("K", "Of each thermometer", minimum=0, difference=True)]


def _water_warnings(inlet: float, outlet: float) -> list[str]:
    if outlet >= 368.15 or inlet < 273.15:
        return ["The water is outside 0 to 95 °C. If it boils, its rise misses some of the heat."]
    if outlet < inlet:
        return ["The outlet is colder than the inlet. Check that the two are not swapped."]
    return ["The water warms by under 1 K. Reduce its flow."] if outlet - inlet < 1 else []


@method("reduce", "plate-calorimetry")
def plate_calorimetry(
    water_flow: Annotated[Uncertain, Quantity("kg/s", "Through the plate", above=0)],
    inlet_temperature: Annotated[Uncertain, Quantity("K", "Of the water", "degC", above=0)],
    outlet_temperature: Annotated[Uncertain, Quantity("K", "Of the water", "degC", above=0)],
    area: Annotated[Uncertain, Quantity("m^2", "Of the heated face", above=0)],
    heat_capacity: HeatCapacity = WATER,
) -> Result:
    """Mean heat flux into one water-cooled plate.

    For a table of plates, use `plate-fluxes`.
    """
    heat = heat_capacity * water_flow * (outlet_temperature - inlet_temperature)
    return Result(
        {
            "heat_flux": flux_value(heat / area, "Heat flux"),
            "heat_flow": Value.of(heat, "W", display="kW"),
        },
        _water_warnings(nominal(inlet_temperature), nominal(outlet_temperature)),
        [INSULATED],
    )


@method("reduce", "plate-fluxes")
def plate_fluxes(
    water_flow: Annotated[Array, Column("kg/s", "Through each plate")],
    inlet_temperature: Annotated[Array, Column("K", "Of the water")],
    outlet_temperature: Annotated[Array, Column("K", "Of the water")],
    area: Annotated[Array, Column("m^2", "Of each heated face")],
    flow_uncertainty: Annotated[float, Quantity("1", "Relative, of each", "%", minimum=0)] = 0.0,
    temperature_uncertainty: Thermometer = 0.0,
    heat_capacity: HeatCapacity = WATER,
) -> Result:
    """Heat flux into each of several water-cooled plates, and the load that they make up."""
    warnings: list[str] = []
    columns = usable(
        warnings,
        water_flow=water_flow,
        inlet_temperature=inlet_temperature,
        outlet_temperature=outlet_temperature,
        area=area,
        most=MOST_POINTS,
    )
    if warnings:
        raise InputError("A plate has an empty or flagged cell, so the load would be too low.")
    heats, fluxes = [], []
    for plate, (flow, inlet, outlet, face) in enumerate(zip(*columns, strict=True), 1):
        if flow <= 0 or face <= 0:
            raise InputError(f"Plate {plate} needs a water flow and an area above zero.")
        rise = with_uncertainty(float(outlet - inlet), temperature_uncertainty * 2**0.5)
        heats.append(heat_capacity * with_uncertainty(float(flow), flow * flow_uncertainty) * rise)
        fluxes.append(heats[-1] / float(face))
        warnings += [f"Plate {plate}: {text}" for text in _water_warnings(inlet, outlet)]
    plates = range(1, len(heats) + 1)
    rows = list(zip(map(str, plates), heats, fluxes, strict=True))
    return Result(
        {
            "heat_flux": flux_value(fluxes, "Heat flux"),
            "load": Value.of(sum(heats), "W", "Heat to all plates", "kW"),
            "mean_heat_flux": flux_value(sum(heats) / float(columns[3].sum()), "Mean heat flux"),
        },
        warnings,
        [INSULATED],
        [ResultTable("Plates", [Axis("Plate"), Axis("Heat flow", "W", "kW"), FLUX], rows)],
        [
            Figure(
                "Heat flux by plate", Axis("Plate"), FLUX, [curve("Plates", list(plates), fluxes)]
            )
        ],
    )


def _inner_face(
    reading: Uncertain, depth: Uncertain, thickness: Uncertain, outer: Uncertain
) -> tuple[Uncertain, list[str]]:
    """The inner face's temperature, extrapolated from a buried junction, and any warnings."""
    if not 0 < nominal(depth) <= nominal(thickness):
        raise InputError(
            f"A depth of {nominal(depth):g} m is not inside a wall {nominal(thickness):g} m thick."
        )
    warnings = []
    if nominal(depth) < nominal(thickness) / 2:
        warnings.append(
            "A junction lies in the outer half of the wall, so its errors more than double. "
            "Depth is measured from the outer face."
        )
    if nominal(reading) < nominal(outer):
        warnings.append("A junction is colder than outer_temperature. Give the measured one.")
    return outer + (reading - outer) * thickness / depth, warnings


@method("reduce", "wall-temperature")
def wall_temperature(
    temperature: Annotated[Uncertain, Quantity("K", "Of the buried junction", "degC", above=0)],
    depth: Annotated[Uncertain, Quantity("m", "Of the junction, from outside", "mm", above=0)],
    thickness: Thickness = 0.25,
    outer_temperature: Outer = 333.15,
) -> Result:
    """Temperature of a refractory wall's inner face, from one buried thermocouple.

    It does not hold beside a cooled plate. For a table of thermocouples, use `wall-profile`.
    """
    inner, warnings = _inner_face(temperature, depth, thickness, outer_temperature)
    value = Value.of(inner, "K", "Inner face", "degC")
    return Result({"surface_temperature": value}, warnings, [STEADY_WALL])


@method("reduce", "wall-profile")
def wall_profile(
    position: Annotated[Array, Column("m", "Along the furnace", ("x",))],
    temperature: Annotated[Array, Column("K", "Of each buried junction")],
    depth: Annotated[Array, Column("m", "Of each junction, from the outer face")],
    thickness: Thickness = 0.25,
    outer_temperature: Outer = 333.15,
    depth_uncertainty: Annotated[float, Quantity("m", "Of each depth", "mm", minimum=0)] = 0.0,
    temperature_uncertainty: Thermometer = 0.0,
) -> Result:
    """Temperature of the inner face along a refractory wall.

    Leave out thermocouples beside a cooled plate.
    """
    warnings: list[str] = []
    columns = usable(
        warnings, position=position, temperature=temperature, depth=depth, most=MOST_POINTS
    )
    rows = []
    for x, reading, deep in sorted(zip(*(column.tolist() for column in columns), strict=True)):
        junction = with_uncertainty(reading, temperature_uncertainty)
        inner, found = _inner_face(
            junction, with_uncertainty(deep, depth_uncertainty), thickness, outer_temperature
        )
        rows.append((x, junction, inner))
        warnings += [text for text in found if text not in warnings]
    where, junctions, faces = zip(*rows, strict=True)
    along = Axis("Position", "m")
    headings = [along, Axis("Junction", "K", "degC"), Axis("Inner face", "K", "degC")]
    curves = [curve("Inner face", where, faces), curve("Junction", where, junctions)]
    return Result(
        {
            "position": Value.of(where, "m"),
            "surface_temperature": Value.of(faces, "K", "Inner face", "degC"),
            "mean_temperature": Value.of(average(faces), "K", "Mean", "degC"),
            "lowest_temperature": Value.of(min(faces, key=nominal), "K", "Lowest", "degC"),
        },
        warnings,
        [STEADY_WALL],
        [ResultTable("Wall temperatures", headings, rows)],
        [Figure("Wall temperatures", along, Axis("Temperature", "K", "degC"), curves)],
    )
