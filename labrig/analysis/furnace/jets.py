"""A measured jet: its decay along the axis and its profiles across it."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.jet import HALF_WIDTH_FACTOR, radial_shape
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Series,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import groups, in_si, usable
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear, fit_nonlinear
from labrig.physics.uncertain import nominal, with_uncertainty

#: Positions within this fraction of the largest are the same.
SAME = 1e-3
CORE_END = 0.95
LEAST_POINTS = 4
MAX_PROFILES = 200

Distance = Annotated[Series, Column(None, "From the nozzle", ("x", "x/D", "x/Dj"))]
Velocity = Annotated[Series, Column(None, "Mean axial velocity", ("u", "u/Uj"))]
RADIUS = Column(None, "From the axis, to either side", ("r", "y", "r/D", "y/D", "y/Dj"))


def _merged(position: Array, *columns: Array) -> list[Array]:
    """The columns in order of position, with repeated readings averaged."""
    places = groups(position, SAME * np.abs(position).max())
    return [np.array([column[rows].mean() for rows in places]) for column in (position, *columns)]


def _crossing(position: Array, velocity: Array, level: Uncertain, u: float) -> Uncertain | None:
    """Where the velocity first falls below `level`, or None if it starts below or never does."""
    below = np.flatnonzero(velocity < nominal(level))
    if not below.size or not below[0]:
        return None
    i = below[0]
    high, low = (with_uncertainty(float(v), u) for v in velocity[i - 1 : i + 1])
    start, end = map(float, position[i - 1 : i + 1])
    return start + (end - start) * (high - level) / (high - low)


@method("reduce", "jet-decay")
def jet_decay(
    distance: Distance,
    velocity: Velocity,
    radius: Annotated[Series | None, RADIUS] = None,
    nozzle_velocity: Annotated[
        Uncertain | None, Quantity("m/s", "On the axis; else the highest reading", above=0)
    ] = None,
    nozzle_diameter: Annotated[
        Uncertain | None, Quantity("m", "1 if distances are in diameters", above=0)
    ] = None,
    density_ratio: Annotated[Uncertain, Quantity("1", "Nozzle over surroundings", above=0)] = 1.0,
    fit_below: Annotated[
        float, Quantity("1", "Fit where u/u_nozzle is below this", above=0, maximum=1)
    ] = 0.8,
) -> Result:
    """Decay constant, virtual origin and core length of a jet, from the velocity on its axis.

    u_nozzle/u is fitted by a straight line in x. The core ends where u falls to 0.95 u_nozzle.
    Columns without units, such as x/D, give results without units.
    """
    warnings: list[str] = []
    (x, length), (u, speed) = in_si(distance), in_si(velocity)
    x, u, r = usable(
        warnings,
        distance=x,
        velocity=u,
        radius=None if radius is None else in_si(radius)[0],
        least=2,
    )
    if r is not None:
        on_axis = np.abs(r) <= 5 * SAME * np.abs(r).max()
        if not on_axis.any():
            raise InputError("No row lies on the axis, where the radius is zero.")
        x, u = x[on_axis], u[on_axis]
    x, u = _merged(x, u)
    start = int(np.argmax(u))
    nozzle = float(u[start]) if nozzle_velocity is None else nozzle_velocity
    if nozzle_velocity is None and np.count_nonzero(u >= CORE_END * u[start]) < 2:
        warnings.append("No core was measured, so the highest reading is a poor nozzle_velocity.")
    far = (x >= x[start]) & (u > 0) & (u < fit_below * nominal(nozzle))
    if far.sum() < 2:
        raise InputError("The fit needs two or more points beyond the core. Check fit_below.")
    fit = fit_linear([np.ones(far.sum()), x[far]], 1 / u[far])
    offset, rate = fit.uncertain_coefficients()
    if nominal(rate) <= 0:
        raise InputError("The velocity does not fall with distance, so this is no decaying jet.")
    if far.sum() == 2:
        warnings.append("A line through two points has no uncertainty of its own.")
    elif np.abs(fit.residuals * u[far]).max() > 0.1:
        warnings.append("The decay is over 10 % off a straight line: the jet may not be free.")
    origin = -offset / rate
    values = {
        "virtual_origin": Value.of(origin, length, "Virtual origin, downstream of the nozzle"),
        "slope": Value.of(rate * nozzle, "1/m" if length == "m" else "1", "Slope of u_nozzle/u"),
        "fitted_core_length": Value.of(origin + 1 / (rate * nozzle), length, "Core by the fit"),
    }
    if (core := _crossing(x[start:], u[start:], CORE_END * nozzle, 0.0)) is not None:
        values["core_length"] = Value.of(core, length)
    if nozzle_diameter is not None:
        equivalent = nozzle_diameter * density_ratio**0.5
        label = "Decay constant (0.16 in a free jet)"
        values["decay_constant"] = Value.of(rate * nozzle * equivalent, "1", label)
    line = np.linspace(x[far].min(), x[far].max(), 60)
    curves = [
        Curve("Measured", x, u, "points"),
        Curve("Fit", line, 1 / np.maximum(nominal(offset) + nominal(rate) * line, 1 / u.max())),
    ]
    axes = Axis(distance.name, length), Axis(velocity.name, speed)
    return Result(values, warnings, figures=[Figure("Decay on the axis", *axes, curves)])


def _half_width(r: Array, u: Array, noise: float) -> Uncertain:
    """Half the width between the two sides; from the axis if only one side falls that far."""
    top = int(np.argmax(u))
    half = with_uncertainty(float(u[top]), noise) / 2
    right = _crossing(r[top:], u[top:], half, noise)
    left = _crossing(r[top::-1], u[top::-1], half, noise)
    if left is not None and right is not None:
        return (right - left) / 2
    side = right if left is None else left
    return math.nan if side is None else side * math.copysign(1, nominal(side))


def _fit_shape(r: Array, u: Array, guess: float) -> list[Uncertain]:
    """Velocity on the axis, half-width and centre. A one-sided profile is centred on zero."""

    def shape(r: Array, peak: float, width: float, centre: float = 0.0) -> Array:
        return np.asarray(peak * radial_shape(r - centre, width))

    start = [u.max(), guess if guess > 0 else np.ptp(r) / 2]
    if min(-r[0], r[-1]) > 0.1 * np.ptp(r):
        start.append(r[np.argmax(u)] + start[1] / 100)
    fitted = fit_nonlinear(shape, r, u, start)
    if fitted is None:
        return [math.nan] * 3
    peak, width, *centre = fitted
    return [peak, width * math.copysign(1, nominal(width)), *(centre or [0.0])]


@method("reduce", "jet-profile")
def jet_profile(
    distance: Distance,
    radius: Annotated[Series, RADIUS],
    velocity: Velocity,
    temperature: Annotated[Array | None, Column("K", "To fit T/T_axis = (u/u_axis)^e")] = None,
    virtual_origin: Annotated[Uncertain, Quantity("m", "From jet-decay")] = 0.0,
    velocity_uncertainty: Annotated[float, Quantity("m/s", "Of one reading", minimum=0)] = 0.0,
) -> Result:
    """Half-width and radial fit of a jet at each distance where it was traversed.

    The half-width is interpolated between readings. The fit is u/u_axis = [1 + r²/(C x²)]⁻²,
    with x from the virtual origin; C is 0.016 in a cold jet and up to 0.040 in a burning one.
    """
    warnings: list[str] = []
    (x, length), (r, width_unit), (u, speed) = in_si(distance), in_si(radius), in_si(velocity)
    if length != width_unit:
        raise InputError("Give distance and radius both as lengths, or both without a unit.")
    x, r, u, hot = usable(
        warnings, distance=x, radius=r, velocity=u, temperature=temperature, least=LEAST_POINTS
    )
    stations = [rows for rows in groups(x, SAME * np.abs(x).max()) if rows.size >= LEAST_POINTS]
    if len(stations) > MAX_PROFILES:
        raise InputError(f"This takes up to {MAX_PROFILES} profiles, not {len(stations)}.")
    rows, curves, similar, exponents = [], [], [], []
    for station in stations:
        across, profile = _merged(r[station], u[station])
        if across.size < LEAST_POINTS or profile.max() <= 0:
            continue
        where = float(np.median(x[station]))
        at = f"{distance.name} = {where:.4g}{' m' if length == 'm' else ''}"
        half = _half_width(across, profile, velocity_uncertainty)
        peak, fitted, centre = _fit_shape(across, profile, nominal(half))
        reach = where - virtual_origin
        constant = (fitted / reach) ** 2 / HALF_WIDTH_FACTOR if nominal(reach) > 0 else math.nan
        top = with_uncertainty(float(profile.max()), velocity_uncertainty)
        rows.append([where, top, half, fitted, centre, constant])
        shape = nominal(peak) * radial_shape(across - nominal(centre), nominal(fitted))
        if math.isnan(nominal(half)):
            warnings.append(
                f"At {at} the velocity never falls to half, so only the fit has a width."
            )
        if not np.sqrt(np.mean((shape - profile) ** 2)) < 0.05 * profile.max():
            warnings.append(
                f"At {at} the fit is over 5 % off: the jet is not developed or not free."
            )
        curves.append(Curve(at, across, profile, "linked-points"))
        reduced = (across - nominal(centre)) / nominal(fitted)
        similar.append(Curve(at, reduced, profile / nominal(peak), "points"))
        if hot is not None:
            exponents.append(_exponent(profile, _merged(r[station], hot[station])[1]))
    if not rows:
        raise InputError(f"No distance has a profile of {LEAST_POINTS} or more radii.")

    axes = {
        "distance": Axis("Distance", length),
        "peak_velocity": Axis("Peak velocity", speed),
        "half_width": Axis("Half-width", length),
        "fitted_half_width": Axis("Fitted half-width", length),
        "centre": Axis("Centre", length),
        "spread_constant": Axis("Spread constant C"),
    }
    if exponents:
        axes["temperature_exponent"] = Axis("Temperature exponent e")
        rows = [[*row, exponent] for row, exponent in zip(rows, exponents, strict=True)]
    values = {
        name: Value.of(column, axis.unit, axis.label)
        for (name, axis), column in zip(axes.items(), zip(*rows, strict=True), strict=True)
    }
    cells = [[n if math.isfinite(nominal(n)) else None for n in row] for row in rows]
    fine = np.linspace(-3, 3, 121)
    similar.append(Curve("Fit", fine, radial_shape(fine, 1)))
    figures = [
        Figure("Radial profiles", Axis(radius.name, length), Axis(velocity.name, speed), curves),
        Figure("Similarity", Axis("Radius / fitted half-width"), Axis("u / fitted peak"), similar),
    ]
    return Result(values, warnings, [], [ResultTable("Profiles", [*axes.values()], cells)], figures)


def _exponent(velocity: Array, temperature: Array) -> Uncertain:
    top = np.argmax(velocity)
    jet = (velocity > 0.1 * velocity.max()) & (temperature > 0)
    slowing = np.log(velocity[jet] / velocity[top])
    if not jet[top] or not slowing.any():
        return math.nan
    cooling = np.log(temperature[jet] / temperature[top])
    return fit_linear([slowing], cooling).uncertain_coefficients()[0]
