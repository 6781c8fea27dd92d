"""`labrig model flat-flame-temperature`: how hot the disk runs under a given flame."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from labrig.analysis.flat_flame import judgement, temperature
from labrig.analysis.flat_flame.coil import Coil, coil_field
from labrig.analysis.flat_flame.flow_model import ACROSS, ALONG, tube_outline
from labrig.analysis.flat_flame.velocity import minimum_depth_ratio
from labrig.analysis.methods import (
    Axis,
    Curve,
    Field,
    Figure,
    Option,
    Quantity,
    Result,
    ResultTable,
    Value,
    method,
)
from labrig.errors import InputError

_TEMPERATURE = Axis("Temperature", "K", "degC")


def _kelvin(text: str) -> Quantity:
    return Quantity("K", text, "degC", above=0)


@method("model", "flat-flame-temperature")
def flat_flame_temperature(
    *,
    heat_flux: Annotated[
        float, Quantity("W/m^2", "From the flame into the surface", "kW/m^2", minimum=1)
    ] = 60e3,
    velocity: Annotated[
        float, Quantity("m/s", "Of the unburnt gas, superficial", "cm/s", minimum=0)
    ] = 0.15,
    tube_diameter: Annotated[float, judgement.DIAMETER_INPUT] = judgement.TUBE_DIAMETER,
    pitch: Annotated[float, judgement.PITCH_INPUT] = judgement.PITCH,
    depth: Annotated[float, judgement.DEPTH_INPUT] = judgement.DEPTH,
    inlet_depth: Annotated[float | None, judgement.INLET_DEPTH_INPUT] = None,
    disk_radius: Annotated[float, judgement.RADIUS_INPUT] = judgement.DISK_RADIUS,
    conductivity: Annotated[float, judgement.CONDUCTIVITY_INPUT] = judgement.CONDUCTIVITY,
    rim_coefficient: Annotated[
        float, Quantity("W/(m^2 K)", "Heat transfer from the rim to ambient", minimum=0)
    ] = 100.0,
    water_temperature: Annotated[float, _kelvin("Of the cooling water")] = 293.15,
    gas_temperature: Annotated[
        float | None, _kelvin("At the inlet face; the water's if not given")
    ] = None,
    ambient_temperature: Annotated[float, _kelvin("Round the rim")] = 293.15,
    gas_density: Annotated[float, Quantity("kg/m^3", "Of the unburnt gas", above=0)] = 1.15,
    gas_heat_capacity: Annotated[float, Quantity("J/(kg K)", "Of the gas", above=0)] = 1070.0,
    resolution: Annotated[int, Option("Grid nodes to a tube diameter", 6, 160)] = 20,
) -> Result:
    """Flat-flame burner: temperature of the sintered disk.

    Three answers side by side: with the coil as a cold plane, with a loss at the rim, and with the
    field round the tubes. The defaults are the paper's burner with methane and air.
    """
    inlet_ratio = inlet_depth / tube_diameter if inlet_depth else judgement.INLET_RATIO
    coil = Coil(pitch / tube_diameter, depth / tube_diameter, inlet_ratio)
    peclet = gas_density * velocity * gas_heat_capacity * depth / conductivity
    if peclet / coil.depth_ratio > resolution / 2:
        raise InputError(
            f"a Péclet number of {peclet:.3g} is too high for this grid. Check velocity and "
            "conductivity, or raise resolution."
        )
    scale = heat_flux * depth / conductivity
    aspect, biot = depth / disk_radius, rim_coefficient * disk_radius / conductivity

    plane = water_temperature + scale * temperature.surface_rise(peclet)
    field = coil_field(coil, peclet, resolution)
    inlet_rise = 0.0 if gas_temperature is None else gas_temperature - water_temperature
    kelvin = water_temperature + scale * field.from_flame + inlet_rise * field.from_inlet
    surface = np.trapezoid(kelvin[:, -1], field.y) / field.y[-1]
    radius = np.linspace(0, 1, 101)
    water = (water_temperature - ambient_temperature) / scale
    radial = ambient_temperature + scale * temperature.rim_profile(
        radius, peclet, aspect, biot, water
    )
    drop = radial[0] - radial[-1]

    warnings = judgement.thermal_warnings(coil, peclet, aspect)
    notes = [
        "Assumed: gas and sinter have one temperature, properties are constant, the flame's flux "
        "is uniform, and the tube's wall is at the water's temperature.",
        "The rim loss is solved with the coil as a plane, and the tubes with an insulated rim.",
    ]
    flat, verdict = judgement.flatness_verdict(coil, judgement.FLATNESS, tube_diameter)
    (notes if flat else warnings).insert(0, verdict)
    if abs(drop) > 0.1 * (plane - water_temperature):
        warnings.append(
            f"The rim differs from the centre by {abs(drop):.3g} K, over a tenth of the surface's "
            "rise. Insulate it, or mount the disk in a metal that conducts less."
        )
    if field.ripple > 0.01:
        warnings.append(f"The surface's rise varies by {field.ripple:.1%} from tube to gap.")

    fraction = np.linspace(0, 1, 50)
    one_dimensional = water_temperature + scale * temperature.profile(fraction, peclet)
    through = [
        Curve("Through a tube", field.x, kelvin[0]),
        Curve("Between two tubes", field.x, kelvin[-1]),
        Curve("Coil as a plane", fraction * coil.depth_ratio, one_dimensional, "dashed"),
    ]
    across = [
        Curve("With the rim loss", radius * disk_radius, radial),
        Curve("Insulated rim", [0, disk_radius], [plane, plane], "dashed"),
    ]
    contours = Field(_TEMPERATURE, field.x, field.y, kelvin)
    return Result(
        {
            "surface_temperature": Value.of(surface, "K", "Mean surface, with the tubes", "degC"),
            "surface_temperature_1d": Value.of(plane, "K", "Surface, coil as a plane", "degC"),
            "correction": Value.of(field.correction, "1", "2-D rise over 1-D rise, R"),
            "ripple": Value.of(field.ripple, "1", "Variation of the rise from tube to gap", "%"),
            "centre_temperature": Value.of(radial[0], "K", "Centre, with the rim loss", "degC"),
            "rim_temperature": Value.of(radial[-1], "K", "Rim, with the rim loss", "degC"),
            "peclet": Value.of(peclet, "1", "Péclet number"),
            "biot": Value.of(biot, "1", "Biot number of the rim"),
        },
        warnings,
        notes,
        [_beside_the_paper()],
        [
            Figure("Round a tube", ALONG, ACROSS, [tube_outline()], contours, equal_scales=True),
            Figure("Through the disk", ALONG, _TEMPERATURE, through),
            Figure("Across the surface", Axis("Radius", "m", "mm"), _TEMPERATURE, across),
        ],
    )


def _beside_the_paper() -> ResultTable:
    centre, rim = temperature.rim_profile(np.array([0.0, 1.0]), 0.1, 0.3, 1.0, -0.05)
    shallow = coil_field(Coil(4, minimum_depth_ratio(4, 0.01)), 0.1)
    rows = [
        ["Drop from centre to rim at Bi = 1", "at most 0.1", float(1 - rim / centre)],
        ["R at H/D = 1.5, L/D = 3.5", "0.9 to 1.1", coil_field(Coil(1.5, 3.5), 0.1).correction],
        ["Ripple at H/D = 4 and the least depth", "at most 0.01", shallow.ripple],
    ]
    columns = [Axis("At Pe = 0.1"), Axis("Printed"), Axis("Ours")]
    return ResultTable("Beside the paper", columns, rows)
