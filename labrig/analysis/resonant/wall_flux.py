"""`labrig reduce wall-flux`, for a table of junctions or for a recording's points."""

from __future__ import annotations

import math
from collections.abc import Sequence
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
    ResultTable,
    Value,
    method,
)
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX
from labrig.analysis.resonant import inputs
from labrig.analysis.resonant.conduction import THESIS_HOLE_EFFECT, DeadStation, Station, Wall
from labrig.errors import InputError
from labrig.physics.uncertain import nominal

_MOST_STATIONS = 2000
_RADIUS = Axis("Radius", "m", "mm")
_TEMPERATURE = Axis("Temperature", "K", "degC")
_SURFACE = Axis("Surface temperature", "K", "degC")


def _notes(wall: Wall) -> list[str]:
    return [
        f"Each junction is taken as known to {wall.radius_uncertainty * 1e3:.2g} mm and "
        f"{wall.temperature_uncertainty:.2g} K; set radius_uncertainty and "
        "temperature_uncertainty to your own.",
        "The wall must be steady. The junctions' holes are not corrected for; in Zartman's wall "
        f"they change the flux by {1 - THESIS_HOLE_EFFECT:.1%}.",
    ]


def _values(stations: Sequence[Station], single: bool) -> dict[str, Value]:
    flux = [station.heat_flux for station in stations]
    surface = [station.surface_temperature for station in stations]
    return {
        "heat_flux": Value.of(flux[0] if single else flux, "W/m^2", "Into the bore", "kW/m^2"),
        "surface_temperature": Value.of(surface[0] if single else surface, "K", "Bore", "degC"),
    }


def _reduced(
    wall: Wall, cases: Sequence[tuple[Array, Array, Sequence[int]]], names: Sequence[str]
) -> tuple[list[Station], list[str]]:
    """Every station, with NaN for a dead one, and each warning once with where it applies."""
    if len(cases) > _MOST_STATIONS:
        raise InputError(f"at most {_MOST_STATIONS} stations or points are reduced at once")
    stations = []
    places: dict[str, list[str]] = {}
    for name, case in zip(names, cases, strict=True):
        try:
            stations.append(wall.station(*case))
        except DeadStation as error:
            stations.append(Station(math.nan, math.nan, warnings=[f"No result: {error}."]))
        for warning in stations[-1].warnings:
            places.setdefault(warning, []).append(name)
    if not any(station.radii for station in stations):
        raise InputError(
            "a flux needs working junctions at two different radii. Check the temperatures and "
            "their unit."
        )
    if len(cases) == 1:
        return stations, list(places)
    return stations, [
        f"{', '.join(where[:4])}{' and others' if len(where) > 4 else ''}: {warning}"
        for warning, where in places.items()
    ]


@method("reduce", "wall-flux")
def wall_flux(
    radius: Annotated[Array, Column("m", "Radius of each junction", ("r",))],
    temperature: Annotated[Array, Column("K", "Its reading; empty if it is dead", ("T",))],
    bore_radius: inputs.BoreRadius,
    conductivity: inputs.Conductivity = None,
    level: Annotated[Array | None, Column("m", "Tells several stations apart")] = None,
    zero: Annotated[Array | None, Column("K", "Each junction's reading with no heat flow")] = None,
    exclude: Annotated[Sequence[float], Quantity("1", "Rows to leave out, from 1", minimum=1)] = (),
    conductivity_temperatures: inputs.ConductivityTemperatures = None,
    conductivity_values: inputs.ConductivityValues = None,
    radius_uncertainty: inputs.RadiusUncertainty = inputs.RADIUS_UNCERTAINTY,
    temperature_uncertainty: inputs.JunctionUncertainty = inputs.JUNCTION_UNCERTAINTY,
) -> Result:
    """Heat flux and surface temperature from thermocouples in a tube's wall.

    One row to a junction. Two working junctions are enough, and a third checks them. The flux is
    per area of the bore, by steady radial conduction.
    """
    table = conductivity_temperatures, conductivity_values
    wall = Wall(bore_radius, conductivity, *table, radius_uncertainty, temperature_uncertainty)
    radius, temperature = np.asarray(radius, dtype=float), np.asarray(temperature, dtype=float)
    if not set(exclude) <= set(range(1, len(radius) + 1)):
        raise InputError(f"exclude takes row numbers from 1 to {len(radius)}")
    if zero is not None and np.isfinite(zero).any():
        temperature = temperature - np.nan_to_num(zero - np.nanmedian(zero))
    level = np.zeros(len(radius)) if level is None else np.asarray(level, dtype=float)
    if np.isnan(level[np.isfinite(radius)]).any():
        raise InputError("every junction needs a level, or none: fill in the empty cells")
    levels = np.unique(level[np.isfinite(level)]).tolist()
    names = [inputs.level_name(each) for each in levels]
    cases = []
    for each in levels[: _MOST_STATIONS + 1]:
        rows = np.flatnonzero(level == each)
        left_out = np.flatnonzero(np.isin(rows + 1, exclude)).tolist()
        cases.append((radius[rows], temperature[rows], left_out))
    stations, warnings = _reduced(wall, cases, names)

    single = len(stations) == 1
    values = _values(stations, single)
    junctions, pairs, curves = [], [], []
    for at, name, station in zip(levels, names, stations, strict=True):
        if not station.radii:
            continue
        rows_of = zip(station.radii, station.temperatures, station.residuals, strict=True)
        junctions += [[at, nominal(r), nominal(t), round(miss, 6)] for r, t, miss in rows_of]
        pairs += [[at, *pair] for pair in station.pair_fluxes]
        label = "Junctions" if single else name
        curves += [curve(label, station.radii, station.temperatures, "points")]
        curves += [_profile(nominal(bore_radius), station, "Conduction" if single else "")]
    residual = Axis("Residual", "K", difference=True)
    ends = Axis("From radius", "m", "mm"), Axis("To radius", "m", "mm")
    first = 1 if single else 0  # one station needs no column of levels
    tables = [
        ResultTable(title, columns[first:], [row[first:] for row in cells])
        for title, columns, cells in (
            ("Junctions", [inputs.LEVEL, _RADIUS, _TEMPERATURE, residual], junctions),
            ("Flux from each pair", [inputs.LEVEL, *ends, FLUX], pairs),
        )
    ]
    figures = [Figure("Temperature in the wall", _RADIUS, _TEMPERATURE, curves)]
    if not single:
        values["level"] = Value.of(levels, "m", "Level", "mm")
        flux = curve("Stations", levels, [station.heat_flux for station in stations], "points")
        figures.append(Figure("Flux along the tube", inputs.LEVEL, FLUX, [flux]))
    return Result(values, warnings, _notes(wall), tables, figures)


def _profile(bore: float, station: Station, label: str) -> Curve:
    outer = nominal(station.radii[-1])
    surface = nominal(station.surface_temperature)
    drop = nominal(station.temperatures[-1]) - station.residuals[-1] - surface
    radii = np.linspace(bore, outer, 30)
    return Curve(label, radii, surface + drop * np.log(radii / bore) / math.log(outer / bore))


@method("reduce", "wall-flux-points")
def wall_flux_points(
    inner_temperature: Annotated[Array, Column("K", "The junction nearest the bore")],
    outer_temperature: Annotated[Array, Column("K", "The junction furthest from it")],
    radii: Annotated[Sequence[float], Quantity("m", "Of the junctions, outwards", "mm", above=0)],
    bore_radius: inputs.BoreRadius,
    conductivity: inputs.Conductivity = None,
    middle_temperature: Annotated[Array | None, Column("K", "A junction between them")] = None,
    conductivity_temperatures: inputs.ConductivityTemperatures = None,
    conductivity_values: inputs.ConductivityValues = None,
    radius_uncertainty: inputs.RadiusUncertainty = inputs.RADIUS_UNCERTAINTY,
    temperature_uncertainty: inputs.JunctionUncertainty = inputs.JUNCTION_UNCERTAINTY,
) -> Result:
    """Heat flux at one wall station, point by point.

    As wall-flux, for a recording's points or a log with one column to a junction.
    """
    table = conductivity_temperatures, conductivity_values
    wall = Wall(bore_radius, conductivity, *table, radius_uncertainty, temperature_uncertainty)
    columns = [inner_temperature, middle_temperature, outer_temperature]
    readings = np.column_stack([column for column in columns if column is not None])
    if len(radii) != readings.shape[1] or (np.diff(radii) <= 0).any():
        raise InputError(f"radii must be {readings.shape[1]} rising values, one to a junction")
    points = list(range(1, len(readings) + 1))
    cases = [(np.array(radii), row, ()) for row in readings]
    stations, warnings = _reduced(wall, cases, [f"Point {number}" for number in points])
    rows = [[n, s.heat_flux, s.surface_temperature] for n, s in zip(points, stations, strict=True)]
    flux = curve("Points", points, [station.heat_flux for station in stations], "points")
    return Result(
        _values(stations, len(stations) == 1),
        warnings,
        _notes(wall),
        [ResultTable("Points", [Axis("Point"), FLUX, _SURFACE], rows)],
        [Figure("Heat flux", Axis("Point"), FLUX, [flux])],
    )
