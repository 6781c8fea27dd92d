"""A burner's spectrum: the greybody that fits its surface, its gas bands, and a band's power."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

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
    Value,
    method,
)
from labrig.analysis.methods.columns import (
    Rows,
    complete_rows,
    has_errors,
    mean_of,
    plain,
    split_scans,
)
from labrig.analysis.methods.heat_flux import flux_axis
from labrig.analysis.radiant.scans import Intensity, per_scan, scan_label
from labrig.data.uncertain_points import shared_error
from labrig.errors import InputError
from labrig.physics.least_squares import covariance, fit_linear, sensitivity
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN, planck, planck_sensitivity
from labrig.physics.uncertain import (
    Uncertain,
    correlation,
    nominal,
    std_uncertainty,
    with_uncertainty,
)

#: Pairs of wavelengths between which neither water nor carbon dioxide emits.
GAS_FREE = (2100e-9, 2500e-9, 3000e-9, 4000e-9)
_NEAR = 0.5e-9
_COLDEST, _HOTTEST = 200.0, 10_000.0
_WAVELENGTH = Axis("Wavelength", "m", "nm")
_SPECTRAL = Axis("Spectral radiosity", "W/m^3", "W/(m^2 nm)")

Wavelength = Annotated[Array, Column("m", "Of each reading")]
Spectrum = Annotated[
    Measured, Column("W/m^3", "Per unit wavelength", ("irradiance",), uncertain=True)
]
ScaleError = Annotated[
    float, Quantity("1", "Standard uncertainty of the scale, beyond a run's own", "%", minimum=0)
]


def _scans(wavelength: Array, spectrum: Measured, least: int) -> tuple[list[Rows], list[str]]:
    spectrum = plain(spectrum)
    (valid, _), warnings = complete_rows(least, wavelength=wavelength, spectral_radiosity=spectrum)
    if valid.min() < 1e-8 or valid.max() > 1e-3:
        raise InputError("wavelengths must be 10 nm to 1 mm; name the unit: 'wavelength [nm]'")
    scans = [rows[np.isfinite(spectrum[rows])] for rows in split_scans(wavelength, _NEAR)]
    whole = [rows for rows in scans if rows.size >= least]
    if not whole:
        raise InputError(f"no scan has {least} or more valid wavelengths")
    if len(whole) < len(scans):
        warnings.append(f"{len(scans) - len(whole)} scan(s) too short to use are left out.")
    return whole, warnings


def fit_greybody(
    wavelength: Array, readings: Measured, *, relative: bool = False
) -> tuple[Uncertain, Uncertain]:
    """Temperature and emittance as correlated numbers; `relative` fits the logarithm.

    The scatter is taken from the residuals, and errors that the readings share are added.
    """
    from scipy.optimize import minimize_scalar
    from uncertainties import correlated_values

    spectrum = plain(readings)
    if np.unique(wavelength).size < 3:
        raise InputError("the fit needs three or more wavelengths inside its windows")
    if (spectrum.min() if relative else spectrum.sum()) <= 0:
        raise InputError("the spectrum must be above zero inside the windows")

    def best_at(temperature: float) -> tuple[float, Array]:
        black = planck(wavelength, temperature).clip(1e-100)
        if relative:
            logs = np.log(spectrum / black)
            return math.exp(logs.mean()), logs - logs.mean()
        fit = fit_linear([black], spectrum)
        return float(fit.coefficients[0]), fit.residuals

    def misfit(temperature: float) -> float:
        return float((best_at(temperature)[1] ** 2).sum())

    grid = np.geomspace(_COLDEST, _HOTTEST, 60)
    i = int(np.argmin([misfit(t) for t in grid]))
    if i in (0, grid.size - 1):
        raise InputError(f"no greybody from {_COLDEST:g} to {_HOTTEST:g} K has this shape")
    temperature = float(minimize_scalar(misfit, bounds=(grid[i - 1], grid[i + 1])).x)
    emittance, residuals = best_at(temperature)
    jacobian = np.column_stack(
        [planck_sensitivity(wavelength, temperature), np.ones_like(wavelength) / emittance]
    )
    if not relative:
        jacobian *= emittance * planck(wavelength, temperature)[:, None]
    inverse = sensitivity(jacobian)
    # HC3 weights, since a spectrometer's noise is neither even nor simply proportional.
    leverage = np.einsum("ij,ji->i", jacobian, inverse)
    variances = (residuals / (1 - leverage).clip(1e-6)) ** 2
    found = correlated_values(
        [temperature, emittance], covariance(jacobian, variances), tags=["greybody fit"] * 2
    )
    if has_errors(readings):
        shared = np.array([shared_error(reading) for reading in readings], object)
        found = found + inverse @ (shared / spectrum if relative else shared)
    return found[0], found[1]


def _inside(wavelength: Array, windows: Sequence[float]) -> NDArray[np.bool_]:
    if not windows or len(windows) % 2 or (np.diff(windows) <= 0).any():
        raise InputError("give windows as rising pairs, like 2100,2500,3000,4000 nm")
    pairs = zip(windows[::2], windows[1::2], strict=True)
    inside = [(wavelength >= a - _NEAR) & (wavelength <= b + _NEAR) for a, b in pairs]
    return np.asarray(np.any(inside, axis=0))


@method("reduce", "greybody")
def greybody(
    wavelength: Wavelength,
    spectral_radiosity: Spectrum,
    intensity: Intensity = None,
    total_radiosity: Annotated[
        Measured | None, Column("W/m^2", "The total radiometer's", ("radiosity",), uncertain=True)
    ] = None,
    windows: Annotated[
        Sequence[float] | None,
        Quantity("m", "Pairs of limits to fit between; 2100,2500,3000,4000 nm", "nm", above=0),
    ] = None,
    weighting: Annotated[
        Literal["auto", "absolute", "relative"],
        Option("Fit the values or their logarithms; auto is absolute in the default windows"),
    ] = "auto",
    u_scale: ScaleError = 0.0,
) -> Result:
    """Surface temperature and emittance from a spectrum.

    Fits Planck's law times an emittance where the gas does not emit. What is left over elsewhere
    is the gas's own emission. Several scans in one file give a list of each result, and the
    intensity and total radiosity, where present, give the efficiency by both radiometers.
    """
    scans, warnings = _scans(wavelength, spectral_radiosity, 3)
    scale = with_uncertainty(1.0, u_scale, "calibration")
    found, fits, leftovers = [], [], []
    for number, rows in enumerate(scans, 1):
        x, readings = wavelength[rows], spectral_radiosity[rows]
        y = plain(readings)
        used = _inside(x, windows or GAS_FREE)
        published = windows is None and used.sum() >= 3
        if windows is None and not published:
            used[:] = True
            warnings.append("The gas-free windows hold too few points, so all points are fitted.")
        # Elsewhere a spectrum may span decades, and its brightest end would decide alone.
        logarithms = weighting == "auto" and not published and bool((y[used] > 0).all())
        relative = logarithms or weighting == "relative"
        temperature, emittance = fit_greybody(x[used], readings[used], relative=relative)
        kelvin, grey = nominal(temperature), nominal(emittance)
        surface = grey * planck(x, kelvin)
        alone = temperature, emittance
        if has_errors(readings):
            alone = fit_greybody(x[used], y[used], relative=relative)
        radiosity = scale * emittance * STEFAN_BOLTZMANN * temperature**4
        weights = _trapezoid_weights(x, x[0], x[-1])
        beneath: Uncertain = float(weights @ surface)
        by_temperature = float(weights @ (surface * planck_sensitivity(x, kelvin)))
        beneath += beneath * (emittance / grey - 1)
        beneath += by_temperature * (temperature - kelvin)
        fired, total = mean_of(intensity, rows), mean_of(total_radiosity, rows)
        fired = fired if nominal(fired) > 0 else math.nan
        misfit = float(np.abs(y[used] / surface[used].clip(1e-100) - 1).max())
        found.append(
            {
                "intensity": fired,
                "temperature": temperature,
                "emittance": emittance * scale,
                "correlation": correlation(*alone, if_exact=math.nan),
                "radiosity": radiosity,
                "gas_radiosity": scale * (weights @ readings - beneath),
                "largest_misfit": misfit,
                "total_radiosity": total,
                "efficiency_spectral": radiosity / fired,
                "efficiency_total": total / fired,
                "agreement": radiosity / total if nominal(total) > 0 else math.nan,
            }
        )
        label = scan_label(number, len(scans), fired)
        if grey > 1 + 2 * std_uncertainty(emittance * scale) + 1e-6:
            warnings.append(f"{label}: an emittance above 1 points to the calibration or the unit.")
        if (
            total_radiosity is not None
            and abs(drift := _drift(plain(total_radiosity)[rows])) > 0.02
        ):
            warnings.append(
                f"{label}: the radiosity moved by {drift:+.0%} in the scan; hold longer."
            )
        if misfit > 0.1:
            warnings.append(f"{label}: the fit misses by up to {misfit:.0%}; it may not be grey.")
        fine = np.linspace(x[0], x[-1], 200)
        fits.append(Curve(label, x, y, "points"))
        fits.append(Curve(f"{kelvin:.0f} K", fine, grey * planck(fine, kelvin)))
        leftovers.append(Curve(label, x, y - surface, "linked-points"))
    values, tables = per_scan(
        found,
        intensity=flux_axis("Combustion intensity"),
        temperature=Axis("Temperature", "K"),
        emittance=Axis("Emittance"),
        correlation=Axis("Correlation of the two in the fit"),
        radiosity=flux_axis("Greybody radiosity"),
        gas_radiosity=flux_axis("Gas emission within the scan"),
        largest_misfit=Axis("Largest misfit", "1", "%"),
        total_radiosity=flux_axis("Total radiometer"),
        efficiency_spectral=Axis("Efficiency, spectral radiometer", "1", "%"),
        efficiency_total=Axis("Efficiency, total radiometer", "1", "%"),
        agreement=Axis("Greybody over total radiometer"),
    )
    whole = u_scale or has_errors(spectral_radiosity)
    return Result(
        values,
        list(dict.fromkeys(warnings)),
        [] if whole else ["The uncertainties are the fit's; u_scale adds the calibration's."],
        tables,
        [
            Figure("Spectrum and greybody", _WAVELENGTH, _SPECTRAL, fits),
            Figure("Gas emission: spectrum less greybody", _WAVELENGTH, _SPECTRAL, leftovers),
            *_both_radiometers(values),
        ],
    )


def _drift(readings: Array) -> float:
    """The relative change from the first fifth of a scan to the last."""
    fifth = max(1, readings.size // 5)
    return float(readings[-fifth:].mean() / readings[:fifth].mean() - 1)


def _both_radiometers(values: Mapping[str, Value]) -> list[Figure]:
    if "efficiency_total" not in values or np.size(values["intensity"].value) < 2:
        return []
    curves = [
        Curve(label, values["intensity"].value, values[key].value, "linked-points", values[key].u)
        for key, label in (("efficiency_total", "Total"), ("efficiency_spectral", "Spectral"))
    ]
    axes = flux_axis("Combustion intensity"), Axis("Radiant efficiency", "1", "%")
    caption = (
        "The greybody leaves out the gas's emission, so it should lie a little lower. Bars are "
        "standard uncertainties, of which the gas flow's part is common to both."
    )
    return [Figure("Efficiency by both radiometers", *axes, curves, caption=caption)]


def _trapezoid_weights(x: Array, start: float, end: float) -> Array:
    """Each point's share in the integral, from `start` to `end`, of the lines that join them."""
    low, high = x[:-1].clip(start, end), x[1:].clip(start, end)
    upper = (high - low) * ((low + high) / 2 - x[:-1]) / np.diff(x).clip(1e-300)
    return np.asarray(np.append(high - low - upper, 0) + np.append(0, upper))


@method("reduce", "band-power")
def band_power(
    wavelength: Wavelength,
    spectral_radiosity: Spectrum,
    intensity: Intensity = None,
    shortest: Annotated[float, Quantity("m", "The band's short end", "nm", above=0)] = 2700e-9,
    longest: Annotated[float, Quantity("m", "The band's long end", "nm", above=0)] = 5000e-9,
    u_scale: ScaleError = 0.0,
) -> Result:
    """Radiosity within a band of wavelengths.

    Integrates each scan by trapezoids. A band is never extrapolated beyond the scan.
    """
    if shortest >= longest:
        raise InputError("shortest must be less than longest")
    scans, warnings = _scans(wavelength, spectral_radiosity, 2)
    scale = with_uncertainty(1.0, u_scale, "calibration")
    found, curves = [], []
    for number, rows in enumerate(scans, 1):
        x = wavelength[rows]
        y = spectral_radiosity[rows]
        fired = mean_of(intensity, rows)
        label = scan_label(number, len(scans), fired)
        power: Uncertain = math.nan
        if shortest < x[0] - _NEAR or longest > x[-1] + _NEAR:
            warnings.append(f"{label} covers only {x[0] * 1e9:.0f} to {x[-1] * 1e9:.0f} nm.")
        else:
            power = _trapezoid_weights(x, shortest, longest) @ y
        found.append({"intensity": fired, "band_power": power * scale})
        curves.append(Curve(label, x, plain(y), "linked-points"))
    band = f"{shortest * 1e9:.0f} to {longest * 1e9:.0f} nm"
    values, tables = per_scan(
        found,
        intensity=flux_axis("Combustion intensity"),
        band_power=flux_axis(f"Radiosity, {band}"),
    )
    if "band_power" not in values:
        raise InputError(f"{warnings[-1]} Set shortest and longest inside that, not {band}.")
    return Result(
        values, warnings, [], tables, [Figure("Spectrum", _WAVELENGTH, _SPECTRAL, curves)]
    )
