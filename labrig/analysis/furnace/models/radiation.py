"""Radiation in a furnace: from its gas, between grey surfaces, and to its load."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.gases import Pressure
from labrig.analysis.methods import Axis, Curve, Figure, Quantity, Result, Uncertain, Value, method
from labrig.errors import InputError
from labrig.physics.thermo.emissivity import BAR_CM, gas_to_wall
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import nominal, propagate
from labrig.physics.units.conversion import ATMOSPHERE

#: The range of Leckner's correlation.
TEMPERATURES = (400.0, 2500.0)
PATHS = (0.1, 1000.0)  # bar cm

Temperature = Annotated[Uncertain, Quantity("K", "Temperature", "degC", above=0)]
Emittance = Annotated[Uncertain, Quantity("1", "Total emittance", above=0, maximum=1)]
Area = Annotated[Uncertain, Quantity("m^2", "Surface area", above=0)]


@method("model", "gas-radiation")
def gas_radiation(
    gas_temperature: Annotated[Uncertain, Quantity("K", "Of the gas", minimum=200, maximum=3500)],
    wall_temperature: Annotated[Uncertain, Quantity("K", "Of the wall", minimum=200, maximum=3500)],
    water: Annotated[Uncertain, Quantity("1", "Mole fraction", "%", minimum=0, maximum=1)] = 0.173,
    carbon_dioxide: Annotated[
        Uncertain, Quantity("1", "Mole fraction", "%", minimum=0, maximum=1)
    ] = 0.088,
    beam_length: Annotated[Uncertain | None, Quantity("m", "Mean beam length", above=0)] = None,
    volume: Annotated[Uncertain | None, Quantity("m^3", "Of the chamber", above=0)] = None,
    area: Annotated[Uncertain | None, Quantity("m^2", "Of all its walls", above=0)] = None,
    pressure: Pressure = ATMOSPHERE,
) -> Result:
    """Emissivity and absorptivity of flue gas, and its net flux to a black wall.

    Leckner's correlation for water vapour and carbon dioxide, without soot. Give the beam length,
    or the chamber's volume and area. The default gas is natural gas burnt with 10 % excess air.
    """
    if beam_length is None:
        if volume is None or area is None:
            raise InputError("Give beam_length, or both volume and area.")
        beam_length = 0.91 * 4 * volume / area
    if nominal(water + carbon_dioxide) > 1:
        raise InputError("The mole fractions of water and carbon_dioxide add up to more than 1.")
    inputs = {
        "wall": wall_temperature,
        "water": water,
        "dioxide": carbon_dioxide,
        "pressure": pressure,
        "length": beam_length,
    }
    found = propagate(gas_to_wall, gas=gas_temperature, **inputs)
    values = {name: Value.of(number, "1") for name, number in found.items()}
    values["net_flux"] = Value.of(found["net_flux"], "W/m^2", "Net flux to a black wall", "kW/m^2")
    values["beam_length"] = Value.of(beam_length, "m")

    low, high = TEMPERATURES
    warnings = [
        f"The {name} at {nominal(t):.0f} K is outside the correlation's {low:g} to {high:g} K."
        for name, t in (("gas", gas_temperature), ("wall", wall_temperature))
        if not low <= nominal(t) <= high
    ]
    for name, fraction in (("water", water), ("carbon dioxide", carbon_dioxide)):
        path = nominal(fraction * pressure * beam_length) / BAR_CM
        if path and not PATHS[0] <= path <= PATHS[1]:
            warnings.append(
                f"The path of {name}, {path:.3g} bar cm, is outside {PATHS[0]:g} to {PATHS[1]:g}."
            )
    sweep = np.linspace(low, high, 43)
    fixed = {name: nominal(number) for name, number in inputs.items()}
    swept = [gas_to_wall(gas=t, **fixed) for t in sweep]
    lines = {"Both": "emissivity", "H₂O": "water_emissivity", "CO₂": "carbon_dioxide_emissivity"}
    curves = [Curve(label, sweep, [row[key] for row in swept]) for label, key in lines.items()]
    here = Curve("This gas", [nominal(gas_temperature)], [nominal(found["emissivity"])], "points")
    figure = Figure("Gas emissivity", Axis("Temperature", "K"), Axis("Emissivity"), [*curves, here])
    note = "Uncertainties come from the inputs alone; the correlation's own error is not in them."
    return Result(values, warnings, [note], figures=[figure])


@method("model", "grey-exchange")
def grey_exchange(
    inner_temperature: Temperature,
    outer_temperature: Temperature,
    inner_emittance: Emittance,
    outer_emittance: Emittance,
    inner_area: Area,
    outer_area: Annotated[
        Uncertain | None, Quantity("m^2", "Leave out for a large enclosure", above=0)
    ] = None,
) -> Result:
    """Net radiation from a convex grey body to the grey surface around it.

    Equal areas give two parallel plates.
    """
    resistance = 1 / (inner_area * inner_emittance)
    if outer_area is not None:
        if nominal(outer_area) < nominal(inner_area):
            raise InputError("outer_area is less than inner_area, so it cannot enclose the body.")
        resistance += (1 / outer_emittance - 1) / outer_area
    heat = STEFAN_BOLTZMANN * (inner_temperature**4 - outer_temperature**4) / resistance
    return Result(
        {
            "heat_flow": Value.of(heat, "W", "From the inner body", "kW"),
            "heat_flux": Value.of(heat / inner_area, "W/m^2", "At the inner body", "kW/m^2"),
        }
    )


@method("model", "furnace-zone")
def furnace_zone(
    gas_temperature: Temperature,
    load_temperature: Temperature,
    gas_emissivity: Emittance,
    load_emittance: Emittance,
    load_area: Area,
    wall_area: Area,
    view_factor: Annotated[Uncertain, Quantity("1", "From load to wall", above=0, maximum=1)] = 1.0,
    heat_transfer_coefficient: Annotated[
        Uncertain, Quantity("W/(m^2 K)", "Convection to the load", minimum=0)
    ] = 0.0,
) -> Result:
    """Heat to the load of a well-stirred furnace whose walls re-radiate all they receive.

    The gas is grey and does not scatter (Walter 2006, equation 1.14).
    """
    if nominal(load_area * view_factor) > nominal(wall_area):
        raise InputError("load_area × view_factor exceeds wall_area, which no enclosure allows.")
    through_gas = load_area * view_factor * (1 - gas_emissivity)
    to_wall = wall_area * gas_emissivity
    by_wall = through_gas * to_wall / (through_gas + to_wall)
    resistance = (1 - load_emittance) / (load_area * load_emittance)
    resistance += 1 / (load_area * gas_emissivity + by_wall)
    radiative = STEFAN_BOLTZMANN * (gas_temperature**4 - load_temperature**4) / resistance
    convective = heat_transfer_coefficient * load_area * (gas_temperature - load_temperature)
    total = radiative + convective
    return Result(
        {
            "heat_flow": Value.of(total, "W", "To the load", "kW"),
            "radiative": Value.of(radiative, "W", "By radiation", "kW"),
            "convective": Value.of(convective, "W", "By convection", "kW"),
            "heat_flux": Value.of(total / load_area, "W/m^2", "At the load", "kW/m^2"),
        }
    )
