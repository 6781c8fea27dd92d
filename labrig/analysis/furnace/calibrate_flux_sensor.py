"""Calibration of a heat-flux sensor: before a black body, and across a thin layer of air."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from typing import Annotated, Literal

import numpy as np

from calibration.laws import Linear
from calibration.records import Record
from labrig.analysis.furnace.sensor_pair import FOULED_GOLD, fouling_warnings
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, usable
from labrig.analysis.methods.heat_flux import FLUX, flux_axis
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import (
    correlation,
    nominal,
    propagate,
    std_uncertainty,
    with_uncertainty,
)

UNIT, SHOWN = "V/(W/m^2)", "uV/(kW/m^2)"
SIGNAL = Axis("Signal", "V", "uV")

Signal = Annotated[Array, Column("V", "The sensor's output", ("voltage",))]
SensorTemperature = Annotated[Array, Column("K", "Of the sensor's face")]
Noise = Annotated[float, Quantity("V", "Of one reading; else from the fit", "uV", minimum=0)]
Offset = Annotated[bool, Option("Also fit the signal at no flux, for an input that was not zeroed")]
SourceError = Annotated[
    float,
    Quantity("K", "Of the source's thermometer, common to all rows", minimum=0, difference=True),
]


def air_conductivity(temperature: Array) -> Array:
    """Air's conductivity in W/(m K): a line within 0.6 % of kinetic theory from 300 to 700 K."""
    return 6.35e-5 * temperature + 7.47e-3


@method("calibrate", "black-body")
def black_body(
    source_temperature: Annotated[Array, Column("K", "Of the black body")],
    sensor_temperature: SensorTemperature,
    signal: Signal,
    emittance: Annotated[Uncertain, Quantity("1", "Of the sensor", above=0, maximum=1)] = 0.95,
    source_emittance: Annotated[Uncertain, Quantity("1", "Effective", above=0, maximum=1)] = 1.0,
    view_factor: Annotated[
        Uncertain, Quantity("1", "From sensor to aperture", above=0, maximum=1)
    ] = 1.0,
    signal_uncertainty: Noise = 0.0,
    source_uncertainty: SourceError = 0.0,
    fit_offset: Offset = False,
) -> Result:
    """Sensitivity of a black heat-flux sensor that faces a black body.

    This measures sensitivity × emittance, the radiative response, so the sensitivity is only as
    good as the emittance given. The rest of the view is taken to be at the sensor's temperature.
    """
    warnings: list[str] = []
    source, sensor, volts = usable(
        warnings,
        source_temperature=source_temperature,
        sensor_temperature=sensor_temperature,
        signal=signal,
        least=2,
        most=MOST_POINTS,
    )
    black = _black_flux(source, sensor)
    (slope,), volts, residuals = _fit(
        lambda warmer: [_black_flux(source + warmer, sensor)],
        volts,
        signal_uncertainty,
        fit_offset,
        warmer=source_uncertainty,
    )
    response = slope / (source_emittance * view_factor)
    sensitivity = _positive(response / emittance)
    incident = black * nominal(source_emittance * view_factor)
    if np.abs(residuals).max() > max(0.02 * np.abs(volts).max(), 3 * signal_uncertainty):
        warnings.append("The signal is over 2 % off a line through zero. Look for a draught.")
    data = {"source_temperature": source, "sensor_temperature": sensor, "signal": volts}
    absorbed = incident * nominal(emittance)
    note = f"sensitivity={_typed(sensitivity)} emittance={_typed(emittance)}"
    return Result(
        {
            "sensitivity": Value.of(sensitivity, UNIT, "Output per absorbed flux", SHOWN),
            "radiative_response": Value.of(response, UNIT, "Output per incident radiation", SHOWN),
        },
        warnings,
        tables=[_table(source, {"Radiative": incident}, volts, residuals)],
        figures=_figures(absorbed, volts, residuals),
        record=_record("Black-body calibration", note, sensitivity, absorbed, data),
    )


@method("calibrate", "flux-sensor")
def flux_sensor(
    heater_temperature: Annotated[Array, Column("K", "Of the black plate above the sensor")],
    sensor_temperature: SensorTemperature,
    signal: Signal,
    gap: Annotated[Array | None, Column("m", "Of the air layer, if it varies")] = None,
    fixed_gap: Annotated[Uncertain | None, Quantity("m", "If it does not", "mm", above=0)] = None,
    face: Annotated[Literal["gold", "black"], Option("The sensor's coating")] = "gold",
    heater_emittance: Annotated[Uncertain, Quantity("1", "Of the plate", above=0, maximum=1)] = 1.0,
    signal_uncertainty: Noise = 0.0,
    fouled_above: Annotated[
        float, Quantity("1", "Emittance at which gold counts as fouled", above=0, maximum=1)
    ] = FOULED_GOLD,
    source_uncertainty: SourceError = 0.0,
    gap_uncertainty: Annotated[
        float, Quantity("m", "Of the gaps in the column, common to all", "um", minimum=0)
    ] = 0.0,
    conductivity_uncertainty: Annotated[float, Quantity("1", "Of the air's", "%", minimum=0)] = 0.0,
    fit_offset: Offset = False,
) -> Result:
    """Sensitivity and emittance of a heat-flux sensor, by the thin air layer.

    A hot plate above the sensor sends it known fluxes by conduction and by radiation, and
    signal = sensitivity × (conducted + emittance × radiated) is fitted. The two fluxes rise
    together, so vary the gap too, and pass the correlation on to `two-radiometer`.
    """
    if (gap is None) == (fixed_gap is None):
        raise InputError("Give either a column named gap, or fixed_gap.")
    warnings: list[str] = []
    heater, sensor, volts, gaps = usable(
        warnings,
        heater_temperature=heater_temperature,
        sensor_temperature=sensor_temperature,
        signal=signal,
        gap=gap,
        least=3,
        most=MOST_POINTS,
    )
    gap_error: Uncertain = 1.0
    if fixed_gap is not None:
        gaps = np.full(volts.size, nominal(fixed_gap))
        gap_error = fixed_gap / nominal(fixed_gap)
    if gaps.min() <= 0:
        raise InputError("Every gap must be above zero.")
    mean = (heater + sensor) / 2

    def fluxes(warmer: float, wider: float) -> list[Array]:
        conducted = (
            air_conductivity(mean + warmer / 2) * (heater + warmer - sensor) / (gaps + wider)
        )
        return [conducted, nominal(heater_emittance) * _black_flux(heater + warmer, sensor)]

    conducted, radiated = fluxes(0.0, 0.0)
    (a, b), volts, residuals = _fit(
        fluxes,
        volts,
        signal_uncertainty,
        fit_offset,
        warmer=source_uncertainty,
        wider=gap_uncertainty,
    )
    sensitivity = _positive(a * gap_error * with_uncertainty(1.0, conductivity_uncertainty))
    emittance = b * nominal(heater_emittance) / heater_emittance / sensitivity
    rho = correlation(sensitivity, emittance)

    if mean.min() < 300 or mean.max() > 700:
        warnings.append("The air's mean temperature leaves 300 to 700 K, where its k is fitted.")
    if (heater < sensor).any():
        warnings.append("The plate is colder than the sensor in a row, so the air may circulate.")
    if gaps.max() > 0.01:
        warnings.append("A gap over 10 mm is no thin layer. Check its unit.")
    warnings += _emittance_warnings(emittance, face, fouled_above)
    settings = (
        f"{face}_sensitivity={_typed(sensitivity)} {face}_emittance={_typed(emittance)} "
        f"{face}_correlation={rho:.6f}"
    )
    data = {"heater_temperature": heater, "sensor_temperature": sensor, "gap": gaps}
    absorbed = conducted + nominal(emittance) * radiated
    title = f"Thin-layer calibration of a {face} sensor"
    return Result(
        {
            "sensitivity": Value.of(sensitivity, UNIT, "Output per absorbed flux", SHOWN),
            "emittance": Value.of(emittance, "1"),
            "correlation": Value.of(rho, "1", "Correlation of the two"),
            "covariance": Value.of(
                rho * std_uncertainty(sensitivity) * std_uncertainty(emittance), UNIT
            ),
            "radiative_response": Value.of(
                sensitivity * emittance, UNIT, "Output per incident radiation", SHOWN
            ),
        },
        warnings,
        [f"For two-radiometer and flux-scan: {settings}"],
        [_table(heater, {"Conducted": conducted, "Radiated": radiated}, volts, residuals)],
        _figures(absorbed, volts, residuals),
        record=_record(title, settings, sensitivity, absorbed, data | {"signal": volts}),
    )


def _fit(
    fluxes: Callable[..., list[Array]],
    volts: Array,
    noise: float,
    fit_offset: bool,
    **errors: float,
) -> tuple[list[Uncertain], Array, Array]:
    """A coefficient for each flux, the signals less their offset, and the residuals.

    `errors` are the standard uncertainties of the shifts that `fluxes` takes.
    """
    ones = [np.ones(volts.size)] if fit_offset else []

    def solve(**shifts: float) -> tuple[list[Uncertain], Array]:
        fit = fit_linear(fluxes(**shifts) + ones, volts)
        return fit.uncertain_coefficients(noise), fit.residuals

    best, residuals = solve(**dict.fromkeys(errors, 0.0))
    if fit_offset and volts.size <= len(best):
        raise InputError(f"With fit_offset this needs {len(best) + 1} or more rows.")
    shifted = propagate(
        lambda **shifts: dict(enumerate(map(nominal, solve(**shifts)[0]))),
        **{name: with_uncertainty(0.0, u) for name, u in errors.items()},
    )
    found = [number + shifted[n] - nominal(number) for n, number in enumerate(best)]
    return found, volts - (nominal(found.pop()) if fit_offset else 0.0), residuals


def _black_flux(source: Array, sensor: Array) -> Array:
    if min(source.min(), sensor.min()) < 200:
        raise InputError("A temperature is below 200 K. State its column's unit, as in [degC].")
    return STEFAN_BOLTZMANN * (source**4 - sensor**4)


def _positive(sensitivity: Uncertain) -> Uncertain:
    if nominal(sensitivity) <= 0:
        raise InputError("The fitted sensitivity is not above zero. Check the signal's polarity.")
    return sensitivity


def _emittance_warnings(emittance: Uncertain, face: str, fouled_above: float) -> list[str]:
    found = fouling_warnings(emittance, fouled_above) if face == "gold" else []
    if not 0 <= nominal(emittance) <= 1:
        found.append("The emittance is outside 0 to 1. Check the gap and the temperatures.")
    elif face == "black" and nominal(emittance) < 0.85:
        found.append("The black face's emittance is under 0.85: its paint may be worn.")
    if (u := std_uncertainty(emittance)) > 0.02:
        found.append(
            f"The emittance is uncertain by {u:.3f}. Vary the gap as well as the "
            "temperature, to tell conduction from radiation."
        )
    return found


def _typed(number: Uncertain) -> str:
    u = std_uncertainty(number)
    return f"{nominal(number):.6g}" + (f"+/-{u:.3g}" if u else "")


def _record(
    title: str, notes: str, sensitivity: Uncertain, absorbed: Array, data: Mapping[str, Array]
) -> Record:
    """A sensor's record, whose law gives the absorbed flux: convective + emittance × radiative."""
    slope = 1 / sensitivity
    signal = data["signal"]
    return Record(
        Linear(nominal(slope)),
        "V",
        FLUX.unit,
        datetime.date.today(),
        valid_range=(min(0.0, signal.min()), signal.max()),
        covariance=[[0.0, 0.0], [0.0, std_uncertainty(slope) ** 2]],
        data={name: column.tolist() for name, column in data.items()},
        residuals=(absorbed - nominal(slope) * signal).tolist(),
        title=title,
        notes=f"Gives the absorbed flux. {notes}",
    )


def _table(hot: Array, fluxes: Mapping[str, Array], signal: Array, residuals: Array) -> ResultTable:
    columns = [Axis("Source", "K"), *map(flux_axis, fluxes), SIGNAL, Axis("Residual", "V", "uV")]
    rows = np.column_stack([hot, *fluxes.values(), signal, residuals]).tolist()
    return ResultTable("Calibration points", columns, rows)


def _figures(absorbed: Array, signal: Array, residuals: Array) -> list[Figure]:
    x = flux_axis("Absorbed flux")
    order = np.argsort(absorbed)
    fit = Curve("Fit", absorbed[order], (signal - residuals)[order])
    left = Curve("Measured less fit", absorbed, residuals, "points")
    return [
        Figure("Calibration", x, SIGNAL, [Curve("Measured", absorbed, signal, "points"), fit]),
        Figure("Residuals", x, Axis("Residual", "V", "uV"), [left]),
    ]
