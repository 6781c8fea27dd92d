"""A traverse of Pitot tube and suction pyrometer, paired point by point."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labrig.analysis.furnace.models.gases import GasName, Pressure, composition
from labrig.analysis.furnace.probes import ProbeDiameter, Zero, pitot_flags, pitot_velocity
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Field,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Series,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, Rows, groups, usable
from labrig.analysis.methods.curves import curve
from labrig.errors import InputError
from labrig.physics.uncertain import nominal, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

GRID = 61
X, Y, Z = Axis("x", "m"), Axis("y", "m", "mm"), Axis("z", "m", "mm")
SHOWN = {"velocity": Axis("Velocity", "m/s"), "temperature": Axis("Temperature", "K", "degC")}

AirBelow = Annotated[
    float | None, Quantity("K", "Colder gas is air, as in an envelope flame's core", "degC")
]


class Spot(NamedTuple):
    """One point of a traverse. A reading that is missing is NaN."""

    x: float
    y: float
    z: float
    head: Uncertain
    temperature: Uncertain
    velocity: Uncertain
    wall: float
    flags: str


@method("reduce", "traverse")
def traverse(
    x: Annotated[Array, Column("m", "From the nozzle", ("port",))],
    y: Annotated[Array, Column("m", "Across the furnace, from the axis", ("radius", "r"))],
    pressure_difference: Annotated[Array, Column("Pa", "Of the Pitot tube", ("pitot", "dp"))],
    temperature: Annotated[Array, Column("K", "Of the suction pyrometer", ("pyrometer",))],
    z: Annotated[Array | None, Column("m", "Above the axis")] = None,
    probe: Annotated[
        Series | None, Column(None, "Which was in place: 0 the Pitot tube, 1 the pyrometer")
    ] = None,
    wall_temperature: Annotated[Array | None, Column("K", "At the time of each row")] = None,
    gas: GasName = "burnt",
    air_below: AirBelow = None,
    pressure: Pressure = ATMOSPHERE,
    zero: Zero = 0.0,
    pressure_uncertainty: Annotated[float, Quantity("Pa", "Of one reading", minimum=0)] = 0.0,
    temperature_uncertainty: Annotated[
        float, Quantity("K", "Of one reading", minimum=0, difference=True)
    ] = 0.0,
    tolerance: Annotated[
        float, Quantity("m", "Rows this close are one point", "mm", minimum=0)
    ] = 1e-3,
    probe_diameter: ProbeDiameter = None,
) -> Result:
    """Velocity and temperature fields from a Pitot tube and a suction pyrometer.

    The two readings of a point may stand in one row or in separate rows: they are paired by
    position, and repeats are averaged. A point that lacks either has no velocity.
    """
    warnings: list[str] = []
    x, y, z, rows = usable(
        warnings,
        x=x,
        y=y,
        z=np.zeros(len(x)) if z is None else z,
        row=np.arange(0.0, len(x)),
        most=MOST_POINTS,
    )
    heads, temperatures = np.asarray(pressure_difference), np.asarray(temperature)
    if probe is not None:
        heads = np.where(np.round(probe.values) == 0, heads, np.nan)
        temperatures = np.where(np.round(probe.values) == 1, temperatures, np.nan)
    if (temperatures <= 0).any():
        raise InputError("A temperature is at or below 0 K. State the column's unit, as in [degC].")
    readings = []
    for place, same in places([x, y, z], np.arange(x.size), tolerance):
        at = rows[same].astype(int)
        head = _mean(heads[at], pressure_uncertainty) - zero
        hot = _mean(temperatures[at], temperature_uncertainty)
        wall = math.nan if wall_temperature is None else nominal(_mean(wall_temperature[at], 0.0))
        readings.append((place, head, hot, wall))
    return traverse_result(readings, warnings, gas, air_below, pressure, probe_diameter)


def traverse_result(
    readings: Sequence[tuple[Sequence[float], Uncertain, Uncertain, float]],
    warnings: list[str],
    gas: str,
    air_below: float | None,
    pressure: Uncertain,
    probe_diameter: float | None,
) -> Result:
    """A traverse's result, from each point's (x, y, z), head, temperature and wall temperature."""
    mixture = composition(gas)
    air = composition("air")
    spots = []
    flagged = Counter[str]()
    for place, head, hot, wall in readings:
        velocity: Uncertain = math.nan
        flags = ["a reading is missing"]
        if math.isfinite(nominal(head + hot)):
            here = air if air_below is not None and nominal(hot) < air_below else mixture
            velocity = pitot_velocity(head, hot, pressure, here)
            state = nominal(velocity), nominal(hot), nominal(pressure)
            flags = pitot_flags(*state, here, probe_diameter)
        spots.append(
            Spot(place[0], place[1], place[2], head, hot, velocity, wall, "; ".join(flags))
        )
        flagged.update(flags)
    warnings += [f"At {count} of {len(spots)} points: {flag}." for flag, count in flagged.items()]
    walls = [spot.wall for spot in spots if math.isfinite(spot.wall)]
    if walls and (change := max(walls) - min(walls)) > 50:
        warnings.append(
            f"The walls changed by {change:.0f} K during the traverse. Gas near them follows, "
            "and this is not corrected."
        )

    values = {
        name: Value.of([getattr(spot, name) for spot in spots], axis.unit, axis.label, axis.display)
        for name, axis in {"x": X, "y": Y, "z": Z, **SHOWN}.items()
    }
    for name, axis in SHOWN.items():
        known = [n for spot in spots if math.isfinite(nominal(n := getattr(spot, name)))]
        peak = max(known, key=nominal, default=math.nan)
        values[f"peak_{name}"] = Value.of(peak, axis.unit, f"Peak {name}", axis.display)
    columns = [X, Y, Z, Axis("Pressure difference", "Pa"), SHOWN["temperature"], SHOWN["velocity"]]
    columns += [Axis("Wall", "K", "degC"), Axis("Flags")]
    cells = [
        [*(n if math.isfinite(nominal(n)) else None for n in spot[:-1]), spot.flags]
        for spot in spots
    ]
    figures = [figure for name in SHOWN for figure in _figures(spots, name)]
    return Result(values, warnings, [], [ResultTable("Traverse", columns, cells)], figures)


def places(
    coordinates: Sequence[Array], rows: Rows, tolerance: float
) -> Iterator[tuple[tuple[float, ...], Rows]]:
    """Each distinct place, and the rows that were taken there."""
    if not coordinates:
        yield (), rows
        return
    first = coordinates[0][rows]
    for same in groups(first, tolerance):
        for rest, found in places(coordinates[1:], rows[same], tolerance):
            yield (float(np.median(first[same])), *rest), found


def _mean(readings: Array, u: float) -> Uncertain:
    """The mean of repeats, uncertain by their own scatter where that is more than `u`."""
    readings = readings[np.isfinite(readings)]
    if not readings.size:
        return math.nan
    scatter = float(readings.std(ddof=1)) if readings.size > 1 else 0.0
    return with_uncertainty(float(readings.mean()), max(u, scatter) / math.sqrt(readings.size))


def _figures(spots: Sequence[Spot], name: str) -> list[Figure]:
    """Profiles across the furnace, and contours in the plane that the points cover."""
    axis = SHOWN[name]
    by_port = len({spot.x for spot in spots}) > 1
    lines: dict[float, list[Spot]] = {}
    for spot in spots:
        lines.setdefault(spot.x if by_port else round(spot.z, 3), []).append(spot)
    if by_port:
        for key, line in lines.items():
            level = min((spot.z for spot in line), key=abs)
            lines[key] = [spot for spot in line if abs(spot.z - level) < 2e-3]
    along = X if by_port else Z
    curves = [
        curve(f"{along.label} = {key:.4g} m", [s.y for s in line], [getattr(s, name) for s in line])
        for key, line in sorted(lines.items())
    ]
    figures = [Figure(f"{axis.label} profiles", Y, axis, curves)]
    ys = [spot.y for line in lines.values() for spot in line]
    if len(lines) > 1 and min(ys) < max(ys):
        keys = sorted(lines)
        across = np.union1d(ys, np.linspace(min(ys), max(ys), GRID))
        between = np.union1d(keys, np.linspace(keys[0], keys[-1], GRID))
        profiles = np.array([_resampled(across, c.x, c.y) for c in curves])
        grid = np.array([_resampled(between, keys, row) for row in profiles.T])
        if np.isfinite(grid).any():
            field = (
                Field(axis, between, across, grid)
                if by_port
                else Field(axis, across, between, grid.T)
            )
            axes = (X, Y) if by_port else (Y, Z)
            caption = "Linear between the measured points, and blank where there is no value."
            figures.append(Figure(f"{axis.label} field", *axes, field=field, caption=caption))
    return figures


def _resampled(at: Array, x: ArrayLike, y: ArrayLike) -> Array:
    return np.asarray(np.interp(at, np.asarray(x), np.asarray(y), left=np.nan, right=np.nan))
