"""Traverses: where the flame stands, what a bead's reading means, and how the face radiates."""

from __future__ import annotations

import math
from typing import Annotated, Literal

import numpy as np

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Measured,
    Option,
    Quantity,
    Result,
    ResultTable,
    Series,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import (
    complete_rows,
    mean_of,
    plain,
    require_points,
    split_scans,
)
from labrig.analysis.methods.heat_flux import flux_axis
from labrig.analysis.radiant.scans import Intensity, per_scan, scan_label
from labrig.data.recording import Recording
from labrig.data.uncertain_points import rig_of
from labrig.errors import InputError
from labrig.physics.thermo import NATURAL_GAS
from labrig.physics.thermo.gas import properties
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import nominal, with_uncertainty
from labrig.physics.units import Standard

_DISTANCE = Axis("Distance from the face", "m", "mm")
_POSITIONS = ("distance", "height", "probe_position", "probe_height", "z")
_METHANE = ("ch4", "mass_16", "probe_methane")


def _front(x: Measured, signal: Array, unburnt: float, burnt: float) -> Uncertain:
    """Where the signal last falls through halfway, or NaN if it is never above that."""
    half = (unburnt + burnt) / 2
    above = np.flatnonzero(signal > half)
    if above.size == 0 or above[-1] == x.size - 1:
        return math.nan
    i = above[-1]
    step = x[i + 1] - x[i]
    crossing = x[i] + step * (signal[i] - half) / (signal[i] - signal[i + 1])
    u = nominal(step) / math.sqrt(12)
    return with_uncertainty(crossing, u, "traverse step")


@method("reduce", "flame-position")
def flame_position(
    position: Annotated[Measured, Column("m", "From the face", _POSITIONS, uncertain=True)],
    methane: Annotated[Series, Column(None, "The signal of unburnt fuel", _METHANE)],
    intensity: Intensity = None,
    unburnt: Annotated[
        float | None, Quantity("1", "The signal in fresh mixture, in the column's unit", above=0)
    ] = None,
) -> Result:
    """Flame position from profiles of unburnt fuel.

    The flame is where the fuel's signal has fallen halfway from fresh mixture to burnt gas. Fresh
    mixture is the file's highest reading unless given. Each pass of the probe gives one position.
    """
    places = position
    position = plain(position)
    (_, valid), warnings = complete_rows(4, position=position, methane=methane.values)
    scans = [rows[np.isfinite(methane.values[rows])] for rows in split_scans(position, 2e-5)]
    scans = [rows for rows in scans if rows.size >= 4]
    if not scans:
        raise InputError("no pass of the probe has four or more valid positions")
    fresh = unburnt or float(valid.max())
    found = []
    curves = []
    notes = []
    for number, rows in enumerate(scans, 1):
        x = position[rows]
        signal = methane.values[rows]
        fired = mean_of(intensity, rows)
        label = scan_label(number, len(scans), fired)
        burnt = float(np.median(signal[-max(2, x.size // 5) :]))
        noise = float(np.median(np.abs(np.diff(signal[x.size // 2 :]))))
        falls = fresh - burnt > max(6 * noise, 0.2 * abs(fresh))
        front = _front(places[rows], signal, fresh, burnt) if falls else math.nan
        if not falls:
            warnings.append(f"{label}: the signal does not fall, so the probe crossed no flame.")
        elif math.isnan(nominal(front)):
            notes.append(f"{label}: the fuel is mostly burnt before the first position.")
        elif unburnt is None and signal[0] == fresh and signal[1] - burnt < 0.8 * (fresh - burnt):
            warnings.append(f"{label}: the fall starts before the first position; give unburnt.")
        found.append({"intensity": fired, "flame_position": front})
        curves.append(Curve(label, x, signal / (fresh or 1), "linked-points"))
    values, tables = per_scan(
        found,
        intensity=flux_axis("Combustion intensity"),
        flame_position=Axis("Flame position", "m", "mm"),
    )
    figure = Figure("Unburnt fuel", _DISTANCE, Axis("Signal over that of fresh mixture"), curves)
    status = "ok" if "flame_position" in values else "no flame front within the traverse"
    return Result(values, warnings, notes, tables, [figure], status)


def platinum_emittance(temperature: float) -> float:
    """The emittance of clean platinum, by Shaddix's (1999) fit."""
    return -0.1 + 3.24e-4 * temperature - 1.25e-7 * temperature**2 + 2.18e-11 * temperature**3


def _molar_flux(air: Array | None, gas: Array | None, recording: Recording | None) -> Array:
    rig = None if recording is None else rig_of(recording)
    area = rig.burner.spec.area if rig and rig.burner else None
    if air is None or gas is None or area is None:
        raise InputError("give the hot gas's velocity, as in velocity=0.5m/s")
    return np.asarray((air + gas).clip(0) / area)


@method("reduce", "bead-radiation")
def bead_radiation(
    temperature: Annotated[
        Measured, Column("K", "What the bead reads", ("probe_temperature",), uncertain=True)
    ],
    diameter: Annotated[Uncertain, Quantity("m", "Of the bead or wire", "mm", above=0)],
    velocity: Annotated[
        Uncertain | None, Quantity("m/s", "Of the hot gas; else from the run's flows", minimum=0)
    ] = None,
    position: Annotated[Array | None, Column("m", "For the figure", _POSITIONS)] = None,
    emittance: Annotated[
        Uncertain | None, Quantity("1", "Clean platinum's if left out", above=0, maximum=1)
    ] = None,
    surroundings: Annotated[Uncertain, Quantity("K", "What the bead sees", above=0)] = 298.0,
    burner_temperature: Annotated[
        Uncertain | None, Quantity("K", "Radiant temperature of a face close by", above=0)
    ] = None,
    shape: Annotated[Literal["sphere", "wire"], Option("Which sets the convection")] = "sphere",
    u_model: Annotated[
        float, Quantity("1", "Standard uncertainty of the correction itself", "%", minimum=0)
    ] = 0.2,
    radiosity: Annotated[Array | None, Column("W/m^2", "Of the face, for its temperature")] = None,
    air_flow: Annotated[Array | None, Column("mol/s", "For the velocity")] = None,
    gas_flow: Annotated[Array | None, Column("mol/s", "For the velocity")] = None,
    recording: Recording | None = None,
) -> Result:
    """Gas temperature from a bare thermocouple, corrected for radiation.

    A steady balance of convection and radiation, with Ranz and Marshall's correlation for a sphere
    or Kramers' for a wire, in the products of natural gas. A face close by fills half the view.
    """
    require_points(temperature)
    beads = temperature.tolist()
    temperature = plain(temperature)
    (readings,), warnings = complete_rows(1, temperature=temperature)
    fluxes = _molar_flux(air_flow, gas_flow, recording) if velocity is None else None
    model = with_uncertainty(1.0, u_model, "heat transfer")
    products = NATURAL_GAS.flue_gas(dry=False)
    found = []
    fastest = 0.0
    for i, bead in enumerate(beads):
        seen = surroundings**4
        speed = math.nan if velocity is None else velocity
        if burner_temperature is not None:
            seen = (seen + burner_temperature**4) / 2
        elif radiosity is not None and math.isfinite(radiosity[i]):
            seen = (seen + float(radiosity[i]) / STEFAN_BOLTZMANN) / 2
        if fluxes is not None:
            speed = float(fluxes[i]) * Standard(298.15).molar_volume * nominal(bead) / 298.15
        known = math.isfinite(nominal(bead) + nominal(speed))
        rise: Uncertain = 0.0 if known else math.nan
        for _ in range(3 if known else 0):
            film = properties(products, nominal(bead + rise / 2))
            reynolds = film.density * speed * diameter / film.viscosity
            forced = reynolds**0.5 * film.prandtl ** (1 / 3) if nominal(reynolds) else 0.0
            nusselt = 2 + 0.6 * forced
            if shape == "wire":
                nusselt = 0.42 * film.prandtl**0.2 + 0.57 * forced
            grey = max(platinum_emittance(nominal(bead)), 0.03) if emittance is None else emittance
            lost = grey * STEFAN_BOLTZMANN * (bead**4 - seen)
            rise = model * lost * diameter / (nusselt * film.conductivity)
            fastest = max(fastest, nominal(reynolds))
        found.append({"bead": bead, "correction": rise, "gas_temperature": bead + rise})
    if fastest > (200 if shape == "sphere" else 1e4):
        warnings.append(f"A Reynolds number of {fastest:.0f} is beyond the correlation's range.")
    if readings.max() > 2041:
        warnings.append("A reading is above the melting point of platinum; check its unit.")
    values, tables = per_scan(
        found,
        bead=Axis("Bead", "K"),
        correction=Axis("Correction", "K", difference=True),
        gas_temperature=Axis("Gas temperature", "K"),
    )
    x_axis, x = (Axis("Row"), np.arange(1.0, len(found) + 1))
    if position is not None:
        x_axis, x = _DISTANCE, position
    gas = values["gas_temperature"]
    curves = [
        Curve("Bead", x, temperature, "points"),
        Curve("Gas", x, np.atleast_1d(gas.value), "points", gas.u),
    ]
    notes = [
        "Bare platinum catalyses unburnt mixture and can then read some 200 K high. Neither that "
        "nor conduction along the wires is corrected."
    ]
    figure = Figure("Radiation correction", x_axis, Axis("Temperature", "K"), curves)
    return Result(values, warnings, notes, tables, [figure])


@method("reduce", "diffuse-emitter")
def diffuse_emitter(
    angle: Annotated[Array, Column("rad", "From the face's normal", ("view_angle",))],
    radiosity: Annotated[Measured, Column("W/m^2", "As indicated", uncertain=True)],
    tolerance: Annotated[
        float, Quantity("1", "How far a reading may stray and still be diffuse", "%", above=0)
    ] = 0.05,
) -> Result:
    """Whether the burner is a diffuse emitter, which reads the same from every angle.

    Readings are compared with the one nearest the normal. The hemispherical factor turns that
    reading into the true radiosity, holding the last reading out to 90°.
    """
    (angles, readings), warnings = complete_rows(3, angle=angle, radiosity=plain(radiosity))
    measured = radiosity[np.isfinite(angle + plain(radiosity))]
    if np.abs(angles).max() > math.pi / 2 + 1e-9:
        raise InputError("angles must be within 90° of the normal; name the unit: 'angle [deg]'")
    order = np.argsort(np.abs(angles))
    angles = np.abs(angles)[order]
    readings = readings[order]
    measured = measured[order]
    if np.ptp(angles) < math.radians(5):
        raise InputError("the angles span less than 5°, which cannot show a diffuse emitter")
    normal = mean_of(measured, angles < angles[0] + 1e-3)
    if nominal(normal) <= 0:
        raise InputError("the reading nearest the normal must be above zero")
    deviations = measured / normal - 1
    deviation = plain(deviations)
    within = int(np.append(np.abs(deviation) <= tolerance, False).argmin())
    # Equal steps of sin²θ carry equal shares of the hemisphere's flux.
    directions = np.arcsin(np.sqrt((np.arange(2000) + 0.5) / 2000))
    places = np.interp(directions, angles, np.arange(angles.size))
    below = places.astype(int)
    beyond = places % 1
    shares = np.bincount(np.r_[below, below + 1], np.r_[1 - beyond, beyond], angles.size + 1)
    factor = 1 + (shares[:-1] * deviations).sum() / directions.size
    verdict = f"Diffuse within {tolerance:.0%} out to {math.degrees(angles[-1]):.0f}°."
    if within < angles.size:
        verdict = f"Not diffuse within {tolerance:.0%} at {math.degrees(angles[within]):.0f}°."
        if (deviation[within:] < 0).all() and angles[within] > math.radians(45):
            warnings.append("Readings fall at steep angles: the face may no longer fill the view.")
    x, y = Axis("Angle from the normal", "rad", "deg"), Axis("Deviation", "1", "%")
    ends = [angles[0], angles[-1], np.nan] * 2
    curves = [
        Curve("Measured", angles, deviation, "linked-points"),
        Curve("Tolerance", ends, [tolerance] * 3 + [-tolerance] * 3, "dashed"),
    ]
    reach = float(angles[within - 1]) if within else math.nan
    rows = np.column_stack([angles, measured, deviations]).tolist()
    largest = deviations[np.abs(deviation).argmax()]
    return Result(
        {
            "largest_deviation": Value.of(largest, "1", "Largest deviation", "%"),
            "diffuse_up_to": Value(reach, "rad", None, "Diffuse up to", "deg"),
            "hemispherical_factor": Value.of(factor, "1", "Radiosity over the normal reading"),
        },
        warnings,
        [verdict],
        [ResultTable("Readings", [x, Axis("Radiosity", "W/m^2", "kW/m^2"), y], rows)],
        [Figure("Reading against angle", x, y, curves)],
    )
