"""A polynomial calibration of any sensor against any reference."""

from __future__ import annotations

import math
from typing import Annotated

from calibration.record_file import MAX_DEGREE
from calibration.records import Reference
from labrig.analysis.fits.common import Date, ValidDays, curve_result, dates, fit_curve, to_si
from labrig.analysis.methods import Axis, Column, Option, Quantity, Result, Series, Value, method
from labrig.analysis.methods.columns import complete_rows
from labrig.data.recording import Recording
from labrig.data.uncertain_points import rig_of
from labrig.errors import InputError


@method("calibrate", "polynomial")
def polynomial(
    x: Annotated[Series, Column(None, "The sensor's signal", ("signal", "reading"))],
    y: Annotated[Series, Column(None, "The reference's value", ("reference",))],
    degree: Annotated[int, Option("1 for a straight line", 1, MAX_DEGREE)] = 1,
    origin: Annotated[float, Quantity("1", "Report powers of (x − origin), in x's unit")] = 0.0,
    at: Annotated[float | None, Quantity("1", "An x at which to evaluate, in x's unit")] = None,
    difference: Annotated[bool, Option("y is a difference, so 1 °C of it is 1 K")] = False,
    u_relative: Annotated[
        float, Quantity("1", "The reference's standard uncertainty, of reading", "%", minimum=0)
    ] = 0.0,
    u_absolute: Annotated[
        float, Quantity("1", "The reference's standard uncertainty, in y's unit", minimum=0)
    ] = 0.0,
    date: Date = None,
    valid_days: ValidDays = 365,
    recording: Recording | None = None,
) -> Result:
    """Polynomial calibration of any sensor.

    Ordinary least squares of y on x. The coefficients are given in the columns' own units,
    constant first; the record holds the same curve in SI. A recording gives its reference's
    uncertainty, unless that is set.
    """
    rig = None if recording is None else rig_of(recording)
    limits = rig.channels[y.name].accuracy if rig and y.name in rig.channels else None
    if limits and not (u_relative or u_absolute):
        u_relative, u_absolute = limits.reading / math.sqrt(3), limits.fixed / math.sqrt(3)
    (xs, ys), warnings = complete_rows(degree + 1, x=x.values, y=y.values)
    own = fit_curve(xs, ys, degree)
    shown = own.about(origin)
    u = shown.covariance.diagonal() ** 0.5
    units = f" ({y.unit or '1'} against {x.unit or '1'})" if x.unit or y.unit else ""
    values = {
        "coefficients": Value(
            shown.coefficients.tolist(),
            "1",
            u.tolist() if own.freedom else None,
            f"Coefficients, constant first{units}",
        ),
        "r_squared": Value(float(1 - own.residuals.var() / ys.var()), "1", None, "R²"),
    }
    if degree == 1 and u.all():
        correlation = float(shown.covariance[0, 1] / u.prod())
        values["correlation"] = Value(correlation, "1", None, "Correlation of the coefficients")
    x_si, y_si = to_si(x, warnings), to_si(y, warnings, difference=difference)
    if at is not None:
        there = own.about(at)
        value = y_si.apply(float(there.coefficients[0]))
        u_there = math.sqrt(there.covariance[0, 0]) * y_si.scale
        u_there = math.hypot(u_there, u_relative * value, u_absolute * y_si.scale)
        shown_in = y.unit if y_si.target != "1" else None
        values["value_at"] = Value(value, y_si.target, u_there, f"At {at:g}", shown_in, difference)
        if not xs.min() <= at <= xs.max():
            warnings.append(f"{at:g} is outside the calibrated {xs.min():g} to {xs.max():g}.")
    if x.name == y.name:
        raise InputError(f"x and y are the same column, '{x.name}'")
    points = x_si.apply(xs), y_si.apply(ys)
    return curve_result(
        fit_curve(*points, degree),
        points,
        (
            Axis(x.name, x_si.target, x.unit if x_si.target != "1" else None),
            Axis(y.name, y_si.target, y.unit if y_si.target != "1" else None, False, difference),
        ),
        values,
        warnings,
        title=f"{y.name} from {x.name}",
        reference=Reference(y.name, u_relative, u_absolute * y_si.scale),
        **dates(date, valid_days, recording),
    )
