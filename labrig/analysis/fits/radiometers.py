"""Calibration of the total and the spectral radiometer, each against a blackbody cavity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from calibration.laws import SpectralFactors
from calibration.record_file import MAX_PARAMETERS
from calibration.records import Record, Reference
from labrig.analysis.fits.common import Date, ValidDays, curve_result, dates, fit_curve
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Measured,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import complete_rows, has_errors, plain
from labrig.data.recording import Recording
from labrig.data.uncertain_points import rig_of
from labrig.errors import InputError
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN, planck, planck_sensitivity
from labrig.physics.uncertain import nominal, std_uncertainty

_CAVITY = ("blackbody_temperature", "cavity_temperature", "blackbody")
_DETECTOR = ("spectral_radiosity.signal", "lockin_signal")
CavityEmittance = Annotated[
    Uncertain, Quantity("1", "The cavity's effective emittance", above=0, maximum=1)
]
CavityError = Annotated[
    float | None,
    Quantity(
        "K", "The cavity's standard uncertainty; the run's, or 2 K", minimum=0, difference=True
    ),
]
Check = Annotated[
    Measured | None, Column("K", "A second thermometer", ("blackbody_check",), uncertain=True)
]


def _cavity_errors(temperature: Measured, stated: float | None) -> Array:
    """The thermometer's standard uncertainty at each row."""
    if stated is None and has_errors(temperature):
        return np.array([std_uncertainty(reading) for reading in temperature])
    return np.full(len(temperature), 2.0 if stated is None else stated)


def _disagreement(temperature: Measured, check: Measured | None) -> list[str]:
    gaps: list[Uncertain] = [] if check is None else list(check - temperature)
    allowed = (2 * getattr(gap, "std_dev", 2.5) for gap in gaps)
    wide = [nominal(g) for g, most in zip(gaps, allowed, strict=True) if abs(nominal(g)) > most]
    if not wide:
        return []
    return [f"The cavity's second thermometer reads {max(wide, key=abs):+.1f} K from the first."]


def _changes(recording: Recording | None) -> list[float]:
    """Where the recorded rig's monochromator changes grating or filter."""
    rig = None if recording is None else rig_of(recording)
    for instrument in rig.instruments.values() if rig else ():
        gratings, filters = (getattr(instrument.settings, n, {}) for n in ("gratings", "filters"))
        if gratings or filters:
            # A grating is still in use at its own limit.
            limits = [limit + SpectralFactors.TOLERANCE for limit in gratings.values()]
            return [*sorted(limits)[:-1], *sorted(filters.values())[1:]]
    return [2000e-9]


def _cavity(emittance: Uncertain, u_temperature: float) -> tuple[float, Reference]:
    grey = nominal(emittance)
    description = f"Blackbody cavity of emittance {grey:g}, u(T) = {u_temperature:.2g} K"
    return grey, Reference(description, std_uncertainty(emittance) / grey)


def _check_kelvin(temperature: Array) -> None:
    if temperature.min() < 200 or temperature.max() > 4000:
        raise InputError("the cavity must be between 200 and 4000 K; check the temperature's unit")


@method("calibrate", "radiometer")
def radiometer(
    signal: Annotated[Array, Column("V", "The radiometer's output", ("radiosity.signal",))],
    temperature: Annotated[Measured, Column("K", "The cavity's wall", _CAVITY, uncertain=True)],
    zero: Annotated[
        Uncertain, Quantity("V", "The shuttered output; a run has its own", "uV")
    ] = 0.0,
    emittance: CavityEmittance = 1.0,
    u_temperature: CavityError = None,
    date: Date = None,
    valid_days: ValidDays = 365,
    check: Check = None,
    recording: Recording | None = None,
) -> Result:
    """Total radiometer against a blackbody.

    Fits a straight line of εσT⁴ against the signal, less its zero. The error of the cavity's
    thermometer is common to all points, and goes into the line's covariance.
    """
    (volts, kelvin), warnings = complete_rows(2, signal=signal, temperature=plain(temperature))
    warnings += _disagreement(temperature, check)
    u_kelvin = _cavity_errors(temperature, u_temperature)[np.isfinite(signal + plain(temperature))]
    _check_kelvin(kelvin)
    grey, reference = _cavity(emittance, u_kelvin.max())
    volts = volts - nominal(zero)
    radiosity = grey * STEFAN_BOLTZMANN * kelvin**4
    zero_error = fit_curve(volts, radiosity, 1).coefficients[1] * std_uncertainty(zero)
    common = [4 * radiosity / kelvin * u_kelvin, np.full_like(volts, zero_error)]
    fit = fit_curve(volts, radiosity, 1, common=common)
    line = fit.about(0.0)
    intercept, slope = line.coefficients.tolist()
    uncertainties = np.hypot(
        line.covariance.diagonal() ** 0.5, line.coefficients * reference.relative
    )
    if slope < 0:
        warnings.append("The signal falls as the cavity heats: the leads may be swapped.")
    if fit.freedom == 0:
        warnings.append("Two points cannot show the scatter or whether the response is straight.")
    return curve_result(
        fit,
        (volts, radiosity),
        (Axis("Signal", "V", "uV"), Axis("Radiosity", "W/m^2", "kW/m^2")),
        {
            "slope": Value(slope, "W/(m^2 V)", float(uncertainties[1]), "Slope", "kW/(m^2 mV)"),
            "intercept": Value(intercept, "W/m^2", float(uncertainties[0]), "Intercept", "kW/m^2"),
        },
        warnings,
        title="Total radiometer",
        reference=reference,
        **dates(date, valid_days, recording),
    )


@method("calibrate", "spectral")
def spectral(
    wavelength: Annotated[Array, Column("m", "The monochromator's setting")],
    signal: Annotated[Array, Column("V", "The detector's output", _DETECTOR)],
    temperature: Annotated[
        float | None, Quantity("K", "The cavity's wall, if no column has it", "degC", above=0)
    ] = None,
    cavity_temperature: Annotated[
        Measured | None, Column("K", "The cavity's wall", _CAVITY, uncertain=True)
    ] = None,
    dark: Annotated[float, Quantity("V", "The shuttered output; a run has its own", "uV")] = 0.0,
    noise: Annotated[
        float, Quantity("V", "Standard uncertainty of one reading", "uV", minimum=0)
    ] = 0.0,
    changes: Annotated[
        Sequence[float] | None,
        Quantity("m", "Where gratings and filters change; the run's, or 2000 nm", "nm", above=0),
    ] = None,
    emittance: CavityEmittance = 1.0,
    u_temperature: CavityError = None,
    date: Date = None,
    valid_days: ValidDays = 365,
    check: Check = None,
    recording: Recording | None = None,
) -> Result:
    """Spectral radiometer against a blackbody.

    Gives one factor for each wavelength: Planck's spectral radiosity over the signal. Repeated
    wavelengths are averaged, and their scatter is used where it exceeds the stated noise.
    """
    if temperature is not None:
        cavity_temperature = np.full(len(signal), temperature)
    if cavity_temperature is None:
        raise InputError("give the cavity's temperature, as in temperature=945.5degC")
    (metres, volts, kelvin), warnings = complete_rows(
        1, wavelength=wavelength, signal=signal, temperature=plain(cavity_temperature)
    )
    warnings += _disagreement(cavity_temperature, check)
    u_temperature = float(_cavity_errors(cavity_temperature, u_temperature).max())
    changes = _changes(recording) if changes is None else changes
    _check_kelvin(kelvin)
    if metres.min() < 1e-7 or metres.max() > 1e-3:
        raise InputError("wavelengths must be 100 nm to 1 mm; name the unit: 'wavelength [nm]'")
    grey, reference = _cavity(emittance, u_temperature)
    lit = volts - dark > 3 * noise
    if not lit.any():
        raise InputError("no signal stands above the dark reading; was the shutter open?")
    if not lit.all():
        warnings.append(f"{(~lit).sum()} readings do not stand above the dark and are left out.")
    order = np.flatnonzero(lit)[np.argsort(metres[lit])]
    metres = metres[order]
    volts = volts[order] - dark
    kelvin = kelvin[order]
    radiosity = grey * planck(metres, kelvin)
    starts = np.flatnonzero(np.diff(metres) > SpectralFactors.TOLERANCE / 2) + 1
    groups = np.split(np.arange(metres.size), starts)
    if len(groups) > MAX_PARAMETERS // 8:
        raise InputError(f"a calibration takes at most {MAX_PARAMETERS // 8} wavelengths")
    centres = np.array([metres[g].mean() for g in groups])
    factors = np.array([radiosity[g].sum() / volts[g].sum() for g in groups])
    each = np.repeat(factors, [g.size for g in groups])
    residuals = radiosity - each * volts
    spare = metres.size - len(groups)
    noise = max(noise, float(np.linalg.norm(residuals / each)) / spare**0.5 if spare else 0.0)
    if noise == 0:
        warnings.append("The readings' noise is not counted: state it, or repeat the scan.")
    if not factors.all():
        raise InputError("the cavity is too cold to radiate at the shortest wavelength")
    random = factors * noise * np.array([g.size**0.5 / volts[g].sum() for g in groups])
    shared = factors * planck_sensitivity(centres, kelvin.mean()) * u_temperature
    record = Record(
        SpectralFactors(centres.tolist(), factors.tolist(), sorted(set(changes))),
        "V",
        "W/m^3",
        covariance=(np.diag(random**2) + np.outer(shared, shared)).tolist(),
        reference=reference,
        data={
            "wavelength": metres.tolist(),
            "signal": volts.tolist(),
            "temperature": kelvin.tolist(),
        },
        residuals=residuals.tolist(),
        title="Spectral radiometer",
        **dates(date, valid_days, recording),
    )
    u = record.u(np.ones_like(centres), centres)
    x, y = Axis("Wavelength", "m", "nm"), Axis("Factor", "W/(m^3 V)", "W/(m^2 nm V)", log=True)
    rows = np.column_stack([centres, factors, u / factors]).tolist()
    return Result(
        {
            "wavelengths": Value(centres.tolist(), x.unit, None, "Wavelengths", x.display),
            "factors": Value(factors.tolist(), y.unit, u.tolist(), "Factors", y.display),
        },
        warnings,
        notes=["Gas in the cavity or the path absorbs at 2400-2900 and 4200-4700 nm."],
        tables=[ResultTable("Factors", [x, y, Axis("Uncertainty", "1", "%")], rows)],
        figures=[Figure(record.title, x, y, [Curve("Factors", centres, factors, "points", u)])],
        record=record,
    )
