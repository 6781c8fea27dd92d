"""A flat flame's heat flux from its burner's surface temperature, checked against the water."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np

from labrig.analysis.flat_flame import judgement
from labrig.analysis.flat_flame.coil import Coil, coil_field
from labrig.analysis.flat_flame.temperature import surface_rise
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Figure,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX, flux_axis
from labrig.data.recording import Recording
from labrig.data.uncertain_points import RECORDED_NOTE, rig_of, uncertain_points
from labrig.errors import InputError
from labrig.physics.thermo import AIR, Fuel, gas
from labrig.physics.thermo.water import WATER_HEAT_CAPACITY
from labrig.physics.uncertain import nominal, std_uncertainty, with_uncertainty, wrapped
from labrig.physics.units.conversion import ATMOSPHERE, GAS_CONSTANT

_MOST_POINTS = 2000
_MOST_PECLET = 10.0
_VELOCITY = Axis("Velocity of the unburnt gas", "m/s", "cm/s")
_NOTES = (
    "The flux is what the surface takes in, net of its own radiation. Its temperature must be the "
    "mean over a pitch, away from the rim.",
    "The water's figure is its heat over the disk's area, plus what warms the gas from the inlet "
    "to the surface. Heat lost at the rim is in neither.",
)
_TABLE_NOTE = "Dimensions and conductivity count as exact unless given with +/-."


class _Source:
    """What a recording adds to its columns: the burner's dimensions, and each mean's errors."""

    def __init__(self, recording: Recording | None) -> None:
        self.used = False
        self.fuel = Fuel.parse("methane")
        self._constants: dict[str, Uncertain] = {}
        self._errors: dict[tuple[str, float], Uncertain] = {}
        if recording is None:
            return
        if (rig := rig_of(recording)) is None:
            return
        self.fuel = rig.fuel or self.fuel
        for name, value in rig.constants.items():
            self._constants[name] = with_uncertainty(value, rig.constant_u.get(name, 0.0))
        self._errors = {
            (name, each.point.means[name].value): number - nominal(number)
            for each in uncertain_points(recording)
            for name, number in each.values.items()
            if name in each.point.means and name in rig.channels and std_uncertainty(number)
            if rig.channels[name].accuracy or rig.channels[name].calibration
        }

    def optional(self, name: str, given: Uncertain | None) -> Uncertain | None:
        """The input as given, or else the rig's constant of that name if it has one."""
        if given is None and nominal(self._constants.get(name, 1.0)) <= 0:
            raise InputError(f"the rig's constant {name} must be above zero")
        return self._constants.get(name) if given is None else given

    def stated(self, name: str, given: Uncertain | None, default: float) -> Uncertain:
        """The same, with a default."""
        found = self.optional(name, given)
        return default if found is None else found

    def error(self, channel: str, cell: float, otherwise: Uncertain) -> Uncertain:
        """A cell's error: zero, with the uncertainty of the point's mean if the cell holds that."""
        self.used |= (channel, cell) in self._errors
        return self._errors.get((channel, cell), otherwise)


def _kelvins(text: str) -> Quantity:
    return Quantity("K", text, minimum=0, difference=True)


@method("reduce", "flat-flame")
def flat_flame_flux(
    *,
    recording: Recording | None = None,
    surface_temperature: Annotated[Array, Column("K", "Of the disk under the flame")],
    water_inlet_temperature: Annotated[
        Array, Column("K", "Cooling water going in", ("water_in", "water_temperature"))
    ],
    water_outlet_temperature: Annotated[
        Array | None, Column("K", "Cooling water coming out", ("water_out",))
    ] = None,
    water_flow: Annotated[Array | None, Column("m^3/s", "Of the cooling water")] = None,
    air_flow: Annotated[Array | None, Column("mol/s", "Air flow", ("air",))] = None,
    gas_flow: Annotated[Array | None, Column("mol/s", "Fuel flow", ("gas", "fuel_flow"))] = None,
    velocity: Annotated[
        Array | None, Column("m/s", "Of the unburnt gas, in place of the two flows")
    ] = None,
    gas_temperature: Annotated[
        Array | None, Column("K", "Of the mixture going in; the water's if not given")
    ] = None,
    tube_diameter: Annotated[float | None, judgement.DIAMETER_INPUT] = None,
    pitch: Annotated[Uncertain | None, judgement.PITCH_INPUT] = None,
    depth: Annotated[Uncertain | None, judgement.DEPTH_INPUT] = None,
    inlet_depth: Annotated[float | None, judgement.INLET_DEPTH_INPUT] = None,
    disk_radius: Annotated[Uncertain | None, judgement.RADIUS_INPUT] = None,
    conductivity: Annotated[Uncertain | None, judgement.CONDUCTIVITY_INPUT] = None,
    water_coefficient: Annotated[
        Uncertain | None,
        Quantity(
            "W/(m^2 K)", "Sinter to water, on the tube's outside; ideal if not given", above=0
        ),
    ] = None,
    fuel: Annotated[str | None, Option("As in CH4:80, H2:20; the rig's, or else methane")] = None,
    phi: Annotated[float, Quantity("1", "Used with a velocity column", above=0)] = 1.0,
    pressure: Annotated[float, Quantity("Pa", "Absolute", "kPa", above=0)] = ATMOSPHERE,
    temperature_uncertainty: Annotated[
        float, _kelvins("Standard uncertainty of the surface's rise above the water")
    ] = 0.5,
    water_rise_uncertainty: Annotated[float, _kelvins("That of the water's rise")] = 0.05,
    water_flow_uncertainty: Annotated[
        float, Quantity("1", "That of the water's flow, relative", "%", minimum=0)
    ] = 0.01,
) -> Result:
    """Heat flux of a flat flame into its water-cooled burner.

    From the surface's rise above the water, with the 2-D correction for the cooling coil. With the
    water's flow and outlet temperature, each point is checked against the heat that it carries
    off. One row to a point of a flow sweep. A recording's rig file gives the dimensions and the
    uncertainties; otherwise the dimensions default to the burner of Pagni et al.
    """
    source = _Source(recording)
    tube_diameter = nominal(source.stated("tube_diameter", tube_diameter, judgement.TUBE_DIAMETER))
    pitch = source.stated("pitch", pitch, judgement.PITCH)
    depth = source.stated("depth", depth, judgement.DEPTH)
    inlet_depth = nominal(source.stated("inlet_depth", inlet_depth, 0.0))
    disk_radius = source.stated("disk_radius", disk_radius, judgement.DISK_RADIUS)
    conductivity = source.stated("conductivity", conductivity, judgement.CONDUCTIVITY)
    water_coefficient = source.optional("water_coefficient", water_coefficient)
    inlet_ratio = inlet_depth / tube_diameter if inlet_depth else judgement.INLET_RATIO
    coil = Coil(nominal(pitch) / tube_diameter, nominal(depth) / tube_diameter, inlet_ratio)
    area = math.pi * disk_radius**2
    blank = np.full(len(surface_temperature), np.nan)
    outlet = blank if water_outlet_temperature is None else water_outlet_temperature
    water_rise = outlet - water_inlet_temperature
    water = water_inlet_temperature + np.nan_to_num(water_rise) / 2
    inlet = water_inlet_temperature if gas_temperature is None else gas_temperature
    molar_volume = GAS_CONSTANT * inlet / pressure
    burnt = Fuel.parse(fuel) if fuel else source.fuel
    if air_flow is not None and gas_flow is not None:
        air = air_flow
        fuel_flow = np.maximum(gas_flow, 0.0)
        flow_area = area
    elif velocity is not None:
        air = velocity / molar_volume / (1 + phi * burnt.stoichiometric_ratio)
        fuel_flow = air * phi * burnt.stoichiometric_ratio
        flow_area = 1.0
    else:
        raise InputError("the table needs columns air_flow and gas_flow, or else velocity")

    usable = np.isfinite(surface_temperature + water + inlet + fuel_flow) & (air > 0)
    if not 0 < usable.sum() <= _MOST_POINTS:
        raise InputError(
            f"from 1 to {_MOST_POINTS} rows need a flow and all their temperatures; "
            f"{usable.sum()} have"
        )
    rows = np.flatnonzero(usable).tolist()
    # The heat capacity that flows through a square metre, in W/(m² K).
    carried = [
        _heat_capacity(burnt, air[i], fuel_flow[i], (inlet[i] + surface_temperature[i]) / 2)
        * (1 + source.error("air_flow", air[i], 0.0) / float(air[i]))
        / flow_area
        for i in rows
    ]
    peclets = [each * depth / conductivity for each in carried]
    span = min(map(nominal, peclets)), max(map(nominal, peclets))
    if span[1] > _MOST_PECLET:
        raise InputError(f"these flows give a Péclet number of {span[1]:.3g}. Check their units.")
    response = _response(coil, *span)
    tolerance = _geometry_factor(coil, span[1], pitch / tube_diameter, depth / tube_diameter)

    flow_error = with_uncertainty(0.0, water_flow_uncertainty)
    points = []
    for i, capacity, peclet in zip(rows, carried, peclets, strict=True):
        entering = source.error("water_inlet_temperature", water_inlet_temperature[i], 0.0)
        leaving = source.error("water_outlet_temperature", outlet[i], entering)
        own = with_uncertainty(0.0, temperature_uncertainty)
        rise = float(surface_temperature[i] - water[i]) - (entering + leaving) / 2
        rise += source.error("surface_temperature", surface_temperature[i], own)
        correction, influence = response(nominal(peclet))
        resistance = depth / conductivity * _surface_rise(peclet)
        corrected = resistance * correction * tolerance
        if water_coefficient is not None:
            film = pitch / (math.pi * tube_diameter * water_coefficient)
            corrected += film * math.exp(-nominal(peclet))
        flux = (rise - influence * float(inlet[i] - water[i])) / corrected
        check: Uncertain = math.nan
        if water_flow is not None and math.isfinite(water_flow[i] * water_rise[i]):
            own = with_uncertainty(0.0, water_rise_uncertainty)
            warmed = float(water_rise[i]) - entering
            warmed += source.error("water_outlet_temperature", outlet[i], own)
            read = float(water_flow[i])
            flow = read + source.error("water_flow", read, read * flow_error)
            check = WATER_HEAT_CAPACITY * flow * warmed / area
            check += capacity * (rise + float(water[i] - inlet[i]))
        speed = float((air[i] + fuel_flow[i]) * molar_volume[i]) / flow_area
        ratio = check / flux if nominal(flux) else math.nan
        points.append([speed, peclet, correction, rise / resistance, flux, check, ratio])

    warnings = judgement.thermal_warnings(coil, span[1], nominal(depth / disk_radius))
    flat, verdict = judgement.flatness_verdict(coil, judgement.FLATNESS, tube_diameter)
    if not flat:
        warnings.append(verdict)
    if skipped := len(usable) - len(rows):
        warnings.append(f"{skipped} of {len(usable)} rows lack a flow or a temperature.")
    return _present(points, warnings, RECORDED_NOTE if source.used else _TABLE_NOTE)


def _heat_capacity(fuel: Fuel, air: float, fuel_flow: float, temperature: float) -> float:
    parts = (AIR, air), (fuel.fractions, fuel_flow)
    return sum(float(moles) * gas.heat_capacity(species, temperature) for species, moles in parts)


def _surface_rise(peclet: Uncertain) -> Uncertain:
    return (
        wrapped(surface_rise, peclet) if std_uncertainty(peclet) else surface_rise(nominal(peclet))
    )


def _response(coil: Coil, least: float, most: float) -> Callable[[float], tuple[float, float]]:
    """The correction R and the inlet's influence as functions of the Péclet number.

    Both vary gently over a sweep, so they are interpolated.
    """
    nodes = np.linspace(least, most + 1e-3, 3 + math.ceil(4 * (most - least)))
    fields = [coil_field(coil, peclet) for peclet in nodes]
    series = [field.correction for field in fields], [field.inlet_influence for field in fields]
    return lambda peclet: (
        float(np.interp(peclet, nodes, series[0])),
        float(np.interp(peclet, nodes, series[1])),
    )


def _geometry_factor(coil: Coil, peclet: float, pitch: Uncertain, depth: Uncertain) -> Uncertain:
    """A factor of one, with the uncertainty that those of the two ratios give to R."""
    factor: Uncertain = 1.0
    for name, ratio in (("pitch_ratio", pitch), ("depth_ratio", depth)):
        if std_uncertainty(ratio):
            larger = replace(coil, **{name: 1.02 * nominal(ratio)})
            change = coil_field(larger, peclet).correction / coil_field(coil, peclet).correction - 1
            factor += change / 0.02 * (ratio / nominal(ratio) - 1)
    return factor


def _present(points: list[list[Uncertain]], warnings: list[str], note: str) -> Result:
    speeds, peclets, corrections, plain, fluxes, checks, ratios = zip(*points, strict=True)
    values = {
        "velocity": Value.of(speeds, "m/s", "Unburnt gas", "cm/s"),
        "heat_flux": Value.of(fluxes, "W/m^2", "From the surface temperature", "kW/m^2"),
        "heat_flux_1d": Value.of(plain, "W/m^2", "By the 1-D formula alone", "kW/m^2"),
        "correction": Value.of(corrections, "1", "2-D rise over 1-D rise, R"),
        "peclet": Value.of(peclets, "1", "Péclet number"),
    }
    curves = [
        curve("From the surface temperature", speeds, fluxes, "points"),
        curve("By the 1-D formula alone", speeds, [nominal(each) for each in plain], "points"),
    ]
    if min(map(nominal, fluxes)) <= 0:
        warnings.append("At some points the surface is no warmer than the water. Was it lit?")
    checked = [point for point in points if math.isfinite(nominal(point[-1]))]
    if checked and nominal(total := sum(point[4] for point in checked)):
        mean = sum(point[5] for point in checked) / total
        values["water_heat_flux"] = Value.of(checks, "W/m^2", "From the cooling water", "kW/m^2")
        values["balance_ratio"] = Value.of(mean, "1", "Water's flux over the surface's, in all")
        curves.append(curve("From the cooling water", speeds, checks, "points"))
        if off := sum(abs(nominal(r) - 1) > max(0.05, 2 * std_uncertainty(r)) for r in ratios):
            warnings.append(
                f"At {off} of {len(checked)} points the water disagrees with the surface; in all "
                f"it gives {nominal(mean):.2f} times the flux. Check conductivity, "
                "water_coefficient, the rim's insulation and the surface thermocouple's contact."
            )
    else:
        warnings.append("Nothing checks the flux: that needs the water's flow and outlet.")
    names = ("1-D flux", "Heat flux", "By the water")
    columns = [_VELOCITY, Axis("Pe"), Axis("R"), *map(flux_axis, names)]
    table = ResultTable("Points", [*columns, Axis("Water over surface")], points)
    figure = Figure("Heat flux into the burner", _VELOCITY, FLUX, curves)
    return Result(values, warnings, [*_NOTES, note], [table], [figure])
