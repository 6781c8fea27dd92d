"""Calibration of flow controllers against a meter, and of analyzers against certified gases."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from calibration.records import Reference
from labrig.analysis.fits.common import Date, ValidDays, curve_result, dates, fit_curve, to_si
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Measured,
    Option,
    Quantity,
    Result,
    Series,
    Value,
    method,
)
from labrig.analysis.methods.columns import complete_rows, has_errors, plain, require_fraction
from labrig.data.recording import Recording, events_of
from labrig.data.recording.events import ActionDone
from labrig.data.uncertain_points import shared_error
from labrig.errors import InputError
from labrig.physics.uncertain import std_uncertainty

_LITRES = "L/min @ 25 degC"


def _shared_u(column: Measured) -> Array:
    return np.array([std_uncertainty(shared_error(number)) for number in column])


@method("calibrate", "flow-controller")
def flow_controller(
    indicated: Annotated[
        Measured, Column("mol/s", "What the controller reads", ("reading",), uncertain=True)
    ],
    reference: Annotated[
        Measured, Column("mol/s", "What the reference reads", ("reference_flow",), uncertain=True)
    ],
    degree: Annotated[int, Option("1 for a straight line", 1, 4)] = 1,
    full_scale: Annotated[
        float | None, Quantity("mol/s", "The controller's range", _LITRES, above=0)
    ] = None,
    accuracy: Annotated[
        float, Quantity("1", "The controller's specification, of full scale", "%", above=0)
    ] = 0.01,
    u_reference: Annotated[
        float | None,
        Quantity("1", "The reference's, of reading; the run's, or 0.25 %", "%", minimum=0),
    ] = None,
    date: Date = None,
    valid_days: ValidDays = 365,
    signal: Annotated[
        Series | None, Column(None, "What the record takes, if not the indicated flow")
    ] = None,
    recording: Recording | None = None,
) -> Result:
    """Flow controller against a reference meter.

    The record gives the true flow from the indicated one. Each column may count its litres at its
    own conditions, as in 'reference [L/min @ 0 degC]'.
    """
    (shown, true), warnings = complete_rows(
        degree + 1, indicated=plain(indicated), reference=plain(reference)
    )
    valid = np.isfinite(plain(indicated) + plain(reference))
    if u_reference is None:
        top = int(true.argmax())
        stated = has_errors(reference) and true[top] > 0
        u_reference = _shared_u(reference[valid])[top] / true[top] if stated else 0.0025
    if has_errors(indicated):
        limits = 3**0.5 * _shared_u(indicated[valid])
        if beyond := int(((np.abs(shown - true) > limits) & (limits > 0)).sum()):
            warnings.append(f"At {beyond} flow(s) it is outside the accuracy in the rig file.")
    fit = fit_curve(shown, true, degree)
    at_zero = fit.about(0.0)
    offset, gain = at_zero.coefficients[:2].tolist()
    u = at_zero.covariance.diagonal() ** 0.5
    worst = float(max(shown - true, key=abs))
    values = {
        "gain": Value(gain, "1", float(np.hypot(u[1], gain * u_reference)), "True over indicated"),
        "offset": Value(offset, "mol/s", float(u[0]), "True flow at an indicated zero", _LITRES),
        "largest_error": Value(worst, "mol/s", None, "Largest error as found", _LITRES),
    }
    if full_scale:
        share = worst / full_scale
        values["error_of_full_scale"] = Value(share, "1", None, "That error, of full scale", "%")
        if abs(share) > accuracy:
            warnings.append(f"It is off by {share:+.2%} of full scale, beyond its ±{accuracy:.2%}.")
    if abs(gain - 1) > 0.05:
        warnings.append(
            f"A gain of {gain:.3f} suggests the wrong gas, or other reference conditions."
        )
    x = Axis("Indicated flow", "mol/s", _LITRES)
    if signal is not None:
        in_si = to_si(signal, warnings)
        shown = in_si.apply(signal.values)[valid]
        x = x if in_si.target == x.unit else Axis("Signal", in_si.target)
        if not np.isfinite(shown).all():
            raise InputError(f"{signal.name} lacks a reading where the flows have one")
        fit = fit_curve(shown, true, degree)
    return curve_result(
        fit,
        (shown, true),
        (x, Axis("Reference flow", "mol/s", _LITRES)),
        values,
        warnings,
        title="Flow controller",
        reference=Reference("Reference flow meter", u_reference),
        **dates(date, valid_days, recording),
    )


def _zero_and_span(recording: Recording, species: str) -> list[Array]:
    """The readings before and after the last zero and the last span, and those gases' values."""
    keys = [f"{species}_{part}" for part in ("before", "after", "reference")]
    results = (done.values for _, done in events_of(ActionDone, recording.events))
    rows = {r[keys[2]] > 0: [r[key] for key in keys] for r in results if r.keys() >= {*keys}}
    if len(rows) < 2:
        raise InputError(
            f"{recording.path.name} has no zero and span of '{species[:20]}'. "
            "Run the recipe calibrate-analyzer, or set species to another gas."
        )
    return list(np.array([rows[False], rows[True]], float).T)


@method("calibrate", "analyzer")
def analyzer(
    reading: Annotated[Array | None, Column("1", "What the analyzer reads", ("indicated",))] = None,
    reference: Annotated[
        Array | None, Column("1", "What the gas holds", ("certified", "span_gas"))
    ] = None,
    u_reference: Annotated[
        float, Quantity("1", "The gases' standard uncertainty, of their value", "%", minimum=0)
    ] = 0.01,
    repeatability: Annotated[
        float, Quantity("1", "Least scatter of a reading, of the span gas", "%", minimum=0)
    ] = 0.0025,
    date: Date = None,
    valid_days: ValidDays = 1,
    species: Annotated[str, Option("Which gas of a run's zero and span")] = "o2",
    recording: Recording | None = None,
) -> Result:
    """Gas analyzer's zero and span.

    One row for the zero gas and one for the span gas are enough; gases in between check that the
    response is straight. An error beyond 2 % of the span gas is warned of, as in EPA Method 7E.
    A run that zeroed and spanned the analyzer gives the errors as found, and the record as left.
    """
    title, before = "Gas analyzer", None
    if reading is None and reference is None and recording is not None:
        before, reading, reference = _zero_and_span(recording, species)
        title = f"Gas analyzer, {species.upper()}"
    if reading is None or reference is None:
        raise InputError("this needs the columns reading and reference; name them with --set")
    (shown, true), warnings = complete_rows(2, reading=reading, reference=reference)
    require_fraction("reference", true)
    require_fraction("reading", shown, 1.5)
    span = float(true.max())
    fit = fit_curve(shown, true, 1, least_scatter=repeatability * span)
    line = fit.about(0.0)
    offset, gain = line.coefficients.tolist()
    u = line.covariance.diagonal() ** 0.5
    if gain <= 0 or span <= 0:
        raise InputError("the reading does not rise with the gas; are zero and span swapped?")
    display = "%" if span >= 0.01 else "ppm"
    values = {
        "gain": Value(gain, "1", float(np.hypot(u[1], gain * u_reference)), "True over indicated"),
        "offset": Value(offset, "1", float(u[0]), "True value at an indicated zero", display),
    }
    for name, level in (("zero", true.min()), ("span", span)):
        error = float(((shown if before is None else before) - true)[true == level].mean()) / span
        values[f"{name}_error"] = Value(error, "1", None, f"Error at {name}, of the span gas", "%")
        if abs(error) > 0.02:
            remedy = "adjust it" if before is None else "earlier readings are in doubt"
            warnings.append(f"The {name} is off by {error:+.1%} of the span gas; {remedy}.")
    return curve_result(
        fit,
        (shown, true),
        (Axis("Reading", "1", display), Axis("Certified value", "1", display)),
        values,
        warnings,
        title=title,
        reference=Reference("Certified gases", u_reference),
        **dates(date, valid_days, recording),
    )
