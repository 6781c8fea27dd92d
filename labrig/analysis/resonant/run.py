"""`labrig reduce resonant-run`: one steady run, from its readings to its coefficients."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Array,
    Column,
    Quantity,
    Result,
    Uncertain,
    method,
)
from labrig.analysis.resonant import efficiency, inputs, line_reversal, water_balance
from labrig.analysis.resonant.coefficient import Tube
from labrig.analysis.resonant.conduction import DeadStation, Wall
from labrig.analysis.resonant.efficiency import Feed
from labrig.analysis.resonant.steady import SteadyRun, TubeStation, reduce_run
from labrig.analysis.resonant.water_balance import burning_levels, water_heat
from labrig.errors import InputError
from labrig.physics.thermo import Fuel
from labrig.physics.uncertain import with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

_SAME_LEVEL = 1e-3
_EXACT_NOTE = "Flows, water rises and conductivity count as exact unless given with +/-."


@method("reduce", "resonant-run")
def resonant_run(
    *,
    level: water_balance.Level,
    heat_flux: Annotated[Array | None, Column("W/m^2", "Of a station's row", ("q",))] = None,
    surface_temperature: Annotated[
        Array | None, Column("K", "Of a station's row", ("T_surface",))
    ] = None,
    radius: Annotated[Array | None, Column("m", "Of a junction's row")] = None,
    temperature: Annotated[Array | None, Column("K", "Of a junction's row", ("T",))] = None,
    cold_ratio: Annotated[
        Array | None, Column("1", "Measured over baseline coefficient, unlit")
    ] = None,
    air_flow: inputs.AirFlow,
    fuel_flow: inputs.FuelFlow,
    inlet_temperature: inputs.InletTemperature,
    reversal_levels: Annotated[
        Sequence[float], Quantity("m", "Level of each line-reversal reading", "mm", minimum=0)
    ] = (),
    reversal_temperatures: Annotated[
        Sequence[float], inputs.kelvin("Those readings; repeats at a level are averaged")
    ] = (),
    assumed_efficiency: Annotated[
        Uncertain | None,
        Quantity("1", "At the last station, if there is no reading", "%", minimum=0.2, maximum=1),
    ] = None,
    water_flow: Annotated[Uncertain | None, water_balance.WaterFlow] = None,
    water_rise: Annotated[Uncertain | None, inputs.rise("Of the jacket water")] = None,
    no_flame_rise: water_balance.NoFlameRise = 0.0,
    flameholder_flow: water_balance.HolderFlow = None,
    flameholder_rise: water_balance.HolderRise = None,
    pressure_drop: efficiency.PressureDrop = None,
    cold_pressure_drop: efficiency.ColdPressureDrop = None,
    tap_level: Annotated[
        float, Quantity("m", "Of the last pressure tap", "mm", minimum=0)
    ] = 0.0508,
    manometer_uncertainty: efficiency.ManometerUncertainty = efficiency.MANOMETER_UNCERTAINTY,
    sound_level: inputs.SoundLevel = None,
    burning_length: inputs.BurningLength = inputs.BURNING_LENGTH,
    bore_radius: inputs.BoreRadius = inputs.BORE_RADIUS,
    rod_diameter: inputs.RodDiameter = inputs.ROD_DIAMETER,
    conductivity: inputs.Conductivity = None,
    conductivity_temperatures: inputs.ConductivityTemperatures = None,
    conductivity_values: inputs.ConductivityValues = None,
    fuel: inputs.FuelName = inputs.FUEL,
    humidity: inputs.Humidity = inputs.HUMIDITY,
    pressure: inputs.Pressure = ATMOSPHERE,
    heat_capacity: inputs.HeatCapacity = None,
    gas_emissivity: inputs.GasEmissivity = None,
    gas_absorptivity: inputs.GasAbsorptivity = None,
    wall_emissivity: inputs.WallEmissivity = inputs.WALL_EMISSIVITY,
    radius_uncertainty: inputs.RadiusUncertainty = inputs.RADIUS_UNCERTAINTY,
    temperature_uncertainty: inputs.JunctionUncertainty = inputs.JUNCTION_UNCERTAINTY,
    flux_uncertainty: Annotated[
        float, Quantity("1", "Relative, of each flux that the table gives", "%", minimum=0)
    ] = 0.028,
    reversal_uncertainty: line_reversal.MethodUncertainty = line_reversal.METHOD_UNCERTAINTY,
) -> Result:
    """One run of a water-cooled resonating burner.

    The table has a row for each junction (level, radius, temperature) or for each reduced station
    (level, heat_flux, surface_temperature). Single results are for the last station at which the
    gas's temperature is known. Dimensions and fuel default to Zartman's burner.
    """
    feed = Feed(Fuel.parse(fuel), air_flow, fuel_flow, inlet_temperature, humidity, heat_capacity)
    tube = Tube(bore_radius, pressure, wall_emissivity, gas_emissivity, gas_absorptivity)
    table = conductivity_temperatures, conductivity_values
    uncertainties = radius_uncertainty, temperature_uncertainty
    columns = [level, heat_flux, surface_temperature, radius, temperature, cold_ratio]
    stations, warnings = _stations(
        np.array([np.full(len(level), np.nan) if c is None else c for c in columns], dtype=float),
        lambda: Wall(bore_radius, conductivity, *table, *uncertainties),
        burning_length,
        flux_uncertainty,
    )
    cores, remarks = _cores(stations, reversal_levels, reversal_temperatures, reversal_uncertainty)
    run = SteadyRun(
        feed,
        tube,
        stations,
        burning_length,
        rod_diameter,
        cores,
        jacket=water_heat("water", water_flow, water_rise, no_flame_rise),
        flameholder=water_heat("flameholder", flameholder_flow, flameholder_rise),
        pressure_drop=pressure_drop,
        added_drop=efficiency.added_drop(pressure_drop, cold_pressure_drop, manometer_uncertainty),
        tap_level=tap_level,
        sound_level=sound_level,
        assumed_efficiency=assumed_efficiency,
    )
    return reduce_run(run, warnings + remarks, [_EXACT_NOTE])


def _stations(
    columns: Array, wall: Callable[[], Wall], burning_length: float, flux_uncertainty: float
) -> tuple[list[TubeStation], list[str]]:
    levels, warnings = burning_levels(columns[0], burning_length)
    stations = []
    for level in levels:
        _, flux, surface, radius, temperature, ratio = columns[:, columns[0] == level]
        place = inputs.level_name(level)
        reduced = np.isfinite(flux + surface)
        junction = np.isfinite(radius)
        if junction.any():
            try:
                station = wall().station(radius[junction], temperature[junction])
            except DeadStation as error:
                warnings.append(f"{place} is left out: {error}.")
                continue
            warnings += [f"{place}: {warning}" for warning in station.warnings]
            readings = station.heat_flux, station.surface_temperature
        elif reduced.any():
            given = float(flux[reduced].mean())
            readings = (
                with_uncertainty(given, abs(given) * flux_uncertainty),
                surface[reduced].mean(),
            )
        else:
            warnings.append(f"{place} is left out: it has no readings.")
            continue
        if (ratio <= 0).any():
            raise InputError(f"{place}: cold_ratio must be above zero")
        cold = float(np.nanmean(ratio)) if np.isfinite(ratio).any() else None
        stations.append(TubeStation(level, max(burning_length - level, 0.0), *readings, cold))
    if not stations:
        raise InputError(
            "no station has readings. Give columns radius and temperature, or heat_flux and "
            "surface_temperature."
        )
    return stations, warnings


def _cores(
    stations: list[TubeStation], levels: Sequence[float], readings: Sequence[float], u: float
) -> tuple[dict[float, Uncertain], list[str]]:
    """The core's temperature by the level of its station."""
    if len(levels) != len(readings):
        raise InputError("reversal_levels and reversal_temperatures must be lists of one length")
    grouped: dict[float, list[float]] = {}
    warnings = []
    for level, reading in zip(levels, readings, strict=True):
        nearest = min((abs(station.level - level), station.level) for station in stations)
        if nearest[0] < _SAME_LEVEL:
            grouped.setdefault(nearest[1], []).append(reading)
        else:
            warnings.append(f"The reversal reading at {level * 1e3:.4g} mm has no wall station.")
    return {at: line_reversal.mean_reading(some, u) for at, some in grouped.items()}, warnings
