"""Probes in the gas: the Pitot tube and a laser Doppler velocimeter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.gases import GasName, Pressure, composition, gas_state
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import usable
from labrig.errors import InputError
from labrig.physics.stats import mean_and_uncertainty
from labrig.physics.thermo.species import mass
from labrig.physics.uncertain import apply, nominal, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE, GAS_CONSTANT

SLOWEST = 5.0  # m/s
WIDEST_YAW = math.radians(36)
HALF_ANGLE = math.radians(4.956)
PYROMETER_LIMIT = 1973.15
NO_HEAD = "no positive pressure difference"

Zero = Annotated[Uncertain, Quantity("Pa", "The reading at the furnace's static pressure")]
ProbeDiameter = Annotated[float | None, Quantity("m", "Outer, to check Re", "mm", above=0)]


def yaw_constants(bore_ratio: float) -> tuple[float, float]:
    """m and K in Δp = ½ρu² [1 − K (sin²θ)^m], for a square-ended tube (Walter 2006, H.2)."""
    m = 1 + 0.225 * math.exp(2.25 * bore_ratio)
    return m, (0.853 + 0.08 * bore_ratio) * m


def pitot_velocity(
    head: Uncertain, temperature: Uncertain, pressure: Uncertain, gas: Mapping[str, float]
) -> Uncertain:
    """The gas's velocity from a Pitot tube's head.

    NaN where the head is not positive, since the tube cannot read reverse flow.
    """
    if nominal(head) <= 0:
        return math.nan
    return (2 * head * GAS_CONSTANT * temperature / (mass(gas) * pressure)) ** 0.5


def pitot_flags(
    velocity: float,
    temperature: float,
    pressure: float,
    gas: Mapping[str, float],
    diameter: float | None,
) -> list[str]:
    """The ways in which a reading is outside the probes' ranges, a few words each."""
    # With a ratio of heat capacities of 1.3, as in hot gas.
    sound = math.sqrt(1.3 * GAS_CONSTANT * temperature / mass(gas))
    viscous = (
        diameter is not None
        and gas_state(gas, temperature, pressure).reynolds(velocity, diameter) < 200
    )
    checks = {
        NO_HEAD: math.isnan(velocity),
        f"under {SLOWEST:g} m/s": velocity < SLOWEST,
        "over Mach 0.3": velocity > 0.3 * sound,
        "probe Re under 200": viscous,
        "over the pyrometer's 1700 °C": temperature > PYROMETER_LIMIT,
    }
    return [flag for flag, raised in checks.items() if raised]


@method("reduce", "pitot")
def pitot(
    pressure_difference: Annotated[Uncertain, Quantity("Pa", "Impact less static pressure")],
    temperature: Annotated[Uncertain, Quantity("K", "By suction pyrometer", "degC", above=0)],
    gas: GasName = "burnt",
    pressure: Pressure = ATMOSPHERE,
    zero: Zero = 0.0,
    yaw: Annotated[Uncertain, Quantity("rad", "Between probe and flow", "degree")] = 0.0,
    bore_ratio: Annotated[
        float, Quantity("1", "Inner over outer diameter", above=0, maximum=1)
    ] = 0.62,
    probe_diameter: ProbeDiameter = None,
) -> Result:
    """Gas velocity from a Pitot tube and the temperature at the same point.

    A bare thermocouple reads low, and so would the velocity. For a table, use `traverse`.
    """
    m, k = yaw_constants(bore_ratio)
    response = apply(lambda angle: 1 - k * abs(math.sin(angle)) ** (2 * m), yaw)
    if nominal(response) <= 0 or abs(nominal(yaw)) > math.pi / 2:
        raise InputError("At that yaw the tube reads nothing. Write degrees as in 30degree.")
    mixture = composition(gas)
    head = (pressure_difference - zero) / response
    velocity = pitot_velocity(head, temperature, pressure, mixture)
    state = nominal(velocity), nominal(temperature), nominal(pressure)
    flags = pitot_flags(*state, mixture, probe_diameter)
    if abs(nominal(yaw)) > WIDEST_YAW:
        flags.append("yaw over 36°")
    density = pressure * mass(mixture) / (GAS_CONSTANT * temperature)
    return Result(
        {
            "velocity": Value.of(velocity, "m/s"),
            "density": Value.of(density, "kg/m^3"),
            "yaw_factor": Value.of(response**0.5, "1", "Uncorrected over true velocity"),
        },
        [f"Outside the probes' range: {flag}." for flag in flags],
        status=NO_HEAD if math.isnan(nominal(velocity)) else "ok",
    )


@method("reduce", "ldv")
def ldv(
    frequency: Annotated[Array | None, Column("Hz", "Doppler frequency of each burst")] = None,
    velocity: Annotated[Array | None, Column("m/s", "In place of the frequency", ("u",))] = None,
    transit_time: Annotated[Array | None, Column("s", "Of each burst, as its weight")] = None,
    wavelength: Annotated[Uncertain, Quantity("m", "Of the laser", "nm", above=0)] = 514.5e-9,
    half_angle: Annotated[
        Uncertain, Quantity("rad", "Between the beams", "degree", above=0, maximum=math.pi / 2)
    ] = HALF_ANGLE,
    frequency_shift: Annotated[Uncertain, Quantity("Hz", "Of the Bragg cell", "MHz")] = 0.0,
) -> Result:
    """Mean velocity and turbulence intensity from laser Doppler samples at one point.

    This is one component of the velocity, where a Pitot tube reads nearly the whole speed.
    """
    warnings: list[str] = []
    if frequency is None and velocity is None:
        raise InputError("The table needs a column named frequency or velocity.")
    samples, weights = usable(
        warnings, samples=velocity if frequency is None else frequency, transit_time=transit_time
    )
    weights = np.ones(samples.size) if weights is None else weights
    if weights.min() <= 0:
        raise InputError("Every transit_time must be above zero.")
    weights = weights / weights.mean()
    mean = float(np.mean(weights * samples))
    squares = (samples - mean) ** 2
    variance = float(np.sum(weights * squares)) / max(samples.size - 1, 1)
    values = {}
    scale: Uncertain = 1.0
    shift: Uncertain = 0.0
    if frequency is not None:
        sine = apply(math.sin, half_angle)
        scale = wavelength / (2 * sine)
        shift = frequency_shift
        values["fringe_spacing"] = Value.of(scale, "m", display="um")
    u_mean = mean_and_uncertainty(weights * (samples - mean))[1]
    u_variance = mean_and_uncertainty(weights * (squares - variance))[1]
    speed = scale * (with_uncertainty(mean, u_mean) - shift)
    rms = scale * with_uncertainty(variance, u_variance) ** 0.5
    intensity = rms / speed * math.copysign(1, nominal(speed)) if nominal(speed) else math.nan
    values |= {
        "velocity": Value.of(speed, "m/s", "Mean velocity"),
        "rms": Value.of(rms, "m/s", "Standard deviation"),
        "turbulence": Value.of(intensity, "1", "Turbulence intensity", "%"),
        "samples": Value.of(samples.size, "1"),
    }
    if samples.size < 100:
        warnings.append(f"Only {samples.size} samples: take some hundreds for the turbulence.")
    if nominal(intensity) > 0.1 and transit_time is None:
        warnings.append(
            "Fast gas brings more particles, so without transit_time the mean may be high by "
            f"{nominal(intensity) ** 2:.0%}."
        )
    if nominal(intensity) > 0.3 and frequency is not None and not nominal(shift):
        warnings.append("Without a frequency_shift, reverse flow is read as forward flow.")
    speeds = nominal(scale) * (samples - nominal(shift))
    counts, edges = np.histogram(speeds, min(40, math.isqrt(samples.size)), weights=weights)
    outline = Curve("Samples", np.repeat(edges, 2), np.r_[0, np.repeat(counts, 2), 0])
    figure = Figure("Velocity distribution", Axis("Velocity", "m/s"), Axis("Samples"), [outline])
    return Result(values, warnings, figures=[figure])
