"""One steady run of the burner, reduced from its stations, wherever their readings came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labrig.analysis.methods import (
    Axis,
    Curve,
    Figure,
    Result,
    ResultTable,
    Uncertain,
    Value,
)
from labrig.analysis.methods.heat_flux import FLUX
from labrig.analysis.resonant import efficiency, inputs, line_reversal, water_balance
from labrig.analysis.resonant.coefficient import Convection, Tube, convection, convection_values
from labrig.analysis.resonant.efficiency import Feed
from labrig.analysis.resonant.stream import bore_area, reynolds, transport
from labrig.analysis.resonant.water_balance import FluxProfile
from labrig.errors import InputError
from labrig.physics.uncertain import nominal
from labrig.physics.units.conversion import GAS_CONSTANT


@dataclass
class TubeStation:
    """One wall station of a run.

    The last three fields are filled in where the gas's temperature is known or can be inferred.
    """

    level: float
    position: float
    flux: Uncertain
    surface: Uncertain
    cold_ratio: Uncertain | None
    convection: Convection | None = None
    efficiency: Uncertain | None = None
    gas_temperature: float | None = None


@dataclass(frozen=True)
class SteadyRun:
    """The readings of one steady run. What was not measured is None.

    `cores` has the reversal temperatures by level, and `added_drop` is that due to the flame.
    """

    feed: Feed
    tube: Tube
    stations: list[TubeStation]
    burning_length: float
    rod_diameter: float
    cores: Mapping[float, Uncertain]
    jacket: Uncertain | None = None
    flameholder: Uncertain | None = None
    pressure_drop: Uncertain | None = None
    added_drop: Uncertain | None = None
    tap_level: float = 0.0
    sound_level: Uncertain | None = None
    assumed_efficiency: Uncertain | None = None


def reduce_run(run: SteadyRun, warnings: Sequence[str], notes: Sequence[str]) -> Result:
    """Reduce a steady run, adding to the caller's warnings and notes.

    It fills in what each station has left open.
    """
    feed, tube, stations = run.feed, run.tube, run.stations
    burning_length, flameholder = run.burning_length, run.flameholder
    areas = efficiency.flow_areas(tube.bore_radius, run.rod_diameter)
    profile = FluxProfile(
        [s.position for s in stations], [s.flux for s in stations], tube.bore_radius
    )
    heats, remarks = water_balance.balance(profile, burning_length, run.jacket, flameholder)
    values = feed.values() | _inlet_values(feed, tube, areas[0]) | heats
    warnings = [*warnings, *remarks, *feed.stream.warnings()]
    notes = [tube.radiation_note, efficiency.COMPOSITION_NOTE, *notes]
    if flameholder is None:
        warnings.append("The flameholder's heat is not given, so the efficiencies read low.")

    def loss(position: float) -> Uncertain:
        return profile.heat_up_to(position) + (0.0 if flameholder is None else flameholder)

    cores = run.cores
    if not cores and run.assumed_efficiency is not None:
        last = stations[-1]
        bulk = feed.temperature_at(loss(last.position), run.assumed_efficiency)
        cores = {last.level: line_reversal.core_from_bulk(bulk, last.surface)}
        notes.append("The gas's temperature follows from the assumed efficiency.")
    known = [station for station in stations if station.level in cores]
    for station in known:
        warnings += _convect(station, feed, tube, cores[station.level], loss(station.position))
    if known and (found := known[-1].convection) and (burnt := known[-1].efficiency) is not None:
        values["position"] = Value.of(known[-1].position, "m", "Station of these results", "mm")
        values |= convection_values(found, known[-1].cold_ratio)
        values["efficiency"] = Value.of(burnt, "1", "Burnt, by temperature", "%")
        _infer_gas_temperatures(stations, known[-1], feed, tube)
    else:
        warnings.append("Coefficients need a line-reversal reading, or an assumed efficiency.")

    if run.added_drop is not None and run.pressure_drop is not None:
        if run.tap_level >= burning_length:
            raise InputError("tap_level must lie between the exhaust and the flameholder")
        end = burning_length - run.tap_level
        drag = _drag(stations, feed, tube, end)
        if drag is None:
            warnings.append("The wall's drag is left out: no gas temperature is known.")
        else:
            values["wall_pressure_drop"] = Value.of(drag, "Pa", "Friction on the wall")
        burning = run.added_drop - (drag or 0.0)
        by_drop = feed.by_pressure_drop(
            loss(end), run.pressure_drop, burning, tube.pressure, *areas
        )
        values |= efficiency.pressure_drop_values(by_drop, burning)
        level = None if run.sound_level is None else round(nominal(run.sound_level), 1)
        warnings += efficiency.pressure_method_warnings(by_drop["efficiency"], level)
        notes.append(efficiency.PRESSURE_NOTE)
    if run.sound_level is not None:
        values["sound_level"] = Value.of(run.sound_level, "dB", "Sound pressure level")
    values["level"] = Value.of([s.level for s in stations], "m", "Levels", "mm")
    values["heat_flux"] = Value.of(profile.fluxes, "W/m^2", "Fluxes", "kW/m^2")
    values["surface_temperature"] = Value.of([s.surface for s in stations], "K", "Bore", "degC")
    figures = [profile.figure(burning_length), _temperature_figure(stations)]
    return Result(values, list(dict.fromkeys(warnings)), notes, _tables(stations), figures)


def _inlet_values(feed: Feed, tube: Tube, area: Uncertain) -> dict[str, Value]:
    unburnt = feed.stream.composition(0.0)
    viscosity = transport(unburnt, nominal(feed.temperature)).viscosity
    mass_flux = feed.totals()["mass_flow"] / area
    return {
        "mass_flux": Value.of(mass_flux, "kg/(m^2 s)", "Mass flux round the rod"),
        "reynolds": Value.of(reynolds(mass_flux, 2 * tube.bore_radius, viscosity), "1", "Inlet Re"),
    }


def _convect(
    station: TubeStation, feed: Feed, tube: Tube, core: Uncertain, loss: Uncertain
) -> list[str]:
    bulk = line_reversal.bulk_from_core(core, station.surface)
    station.efficiency = feed.by_temperature(loss, bulk)["efficiency"]
    composition = feed.stream.composition(nominal(station.efficiency))
    readings = station.flux, station.surface, core
    station.convection = convection(tube, composition, feed.totals()["mass_flow"], *readings)
    station.gas_temperature = nominal(bulk)
    warnings = efficiency.efficiency_warnings(station.efficiency, "temperature")
    return warnings + station.convection.warnings


def _infer_gas_temperatures(
    stations: list[TubeStation], reference: TubeStation, feed: Feed, tube: Tube
) -> None:
    """Fill in the gas's temperature where there is no reading.

    The coefficient is taken to vary along the tube as it does unlit.
    """
    if not (reference.convection and reference.cold_ratio) or reference.efficiency is None:
        return
    scale = nominal(reference.convection.coefficient) / nominal(reference.cold_ratio)
    composition = feed.stream.composition(nominal(reference.efficiency))
    for station in stations:
        if station.gas_temperature is None and station.cold_ratio and scale > 0:
            coefficient = scale * nominal(station.cold_ratio)
            readings = nominal(station.flux), nominal(station.surface), coefficient
            station.gas_temperature = tube.gas_temperature(composition, *readings)


def _drag(stations: list[TubeStation], feed: Feed, tube: Tube, end: float) -> float | None:
    known = [station for station in stations if (station.gas_temperature or 0) > 0]
    if not known:
        return None
    temperatures = np.array([station.gas_temperature for station in known])
    radius = nominal(tube.bore_radius)
    flow = feed.stream.mass_flow / bore_area(radius), 2 * radius
    burnt = next(nominal(s.efficiency) for s in reversed(known) if s.efficiency is not None)
    density = tube.pressure * feed.stream.molar_mass(burnt) / (GAS_CONSTANT * temperatures)
    friction = efficiency.friction_factor(*flow, temperatures)
    lengths = efficiency.segment_lengths([station.position for station in known], end)
    return efficiency.wall_drag(lengths, friction, density, *flow)


def _tables(stations: list[TubeStation]) -> list[ResultTable]:
    wall = ResultTable(
        "Stations",
        [inputs.LEVEL, inputs.POSITION, FLUX, Axis("Bore", "K", "degC"), Axis("Gas", "K")],
        [[s.level, s.position, s.flux, s.surface, s.gas_temperature] for s in stations],
        "Where it was not read, the gas's temperature is inferred from the cold ratios.",
    )
    rows = [
        [s.level, c.radiant_flux, c.coefficient, c.baseline, normalised, s.efficiency]
        for s in stations
        if (c := s.convection)
        for normalised in [c.normalised(s.cold_ratio) if s.cold_ratio else None]
    ]
    columns = [
        inputs.LEVEL,
        Axis("Radiation", "W/m^2", "kW/m^2"),
        Axis("Coefficient", "W/(m^2 K)"),
        Axis("Baseline", "W/(m^2 K)"),
        Axis("Normalised"),
        Axis("Burnt", "1", "%"),
    ]
    return [wall, ResultTable("Convection", columns, rows)] if rows else [wall]


def _temperature_figure(stations: list[TubeStation]) -> Figure:
    x = [station.position for station in stations]
    curves = [Curve("Bore", x, [nominal(station.surface) for station in stations], "linked-points")]
    if known := [(s.position, s.gas_temperature) for s in stations if s.gas_temperature]:
        along, bulk = zip(*known, strict=True)
        curves.append(Curve("Gas", along, bulk, "linked-points"))
    return Figure("Temperatures along the tube", inputs.POSITION, Axis("Temperature", "K"), curves)
