"""What every calibration shares: its dates, and the record and figures of a fitted curve."""

from __future__ import annotations

import datetime
from typing import Annotated, Any

import numpy as np

from calibration.fitting import PolynomialFit, fit_polynomial
from calibration.laws import Polynomial
from calibration.records import Record
from labrig.analysis.methods import (
    Array,
    Axis,
    Curve,
    Figure,
    Option,
    Result,
    ResultTable,
    Series,
    Value,
)
from labrig.data.recording import Recording
from labrig.errors import InputError
from labrig.physics.units import Conversion, si_conversion

Date = Annotated[
    str | None, Option("When it was measured, like 2025-03-31; else the run's, or today")
]
ValidDays = Annotated[int, Option("Days until it expires; 0 for never", 0, 36500)]

_MOST_ROWS = 10_000


def dates(date: str | None, valid_days: int, recording: Recording | None = None) -> dict[str, Any]:
    """A record's `date` and `expires`."""
    if not date and recording is not None:
        date = recording.header.started[:10]
    try:
        day = datetime.date.fromisoformat(date) if date else datetime.date.today()
        return {
            "date": day,
            "expires": day + datetime.timedelta(valid_days) if valid_days else None,
        }
    except (ValueError, OverflowError):
        raise InputError(f"write the date like 2025-03-31, not '{date!s:.40}'") from None


def to_si(column: Series, warnings: list[str], *, difference: bool = False) -> Conversion:
    """The conversion of a column to SI. One that cannot be converted stays a plain number."""
    try:
        found = si_conversion(column.unit or "1")
    except InputError as error:
        warnings.append(f"{column.name} is kept as a plain number. {error}")
        return Conversion("1", 1.0)
    return Conversion(found.target, found.scale) if difference else found


def fit_curve(signal: Array, reference: Array, degree: int, **options: Any) -> PolynomialFit:
    """`fit_polynomial`, with what it cannot use reported as bad input."""
    if signal.size > _MOST_ROWS:
        raise InputError(f"a calibration takes at most {_MOST_ROWS} rows; average them into points")
    if np.ptp(reference) == 0:
        raise InputError("the reference has one value throughout; calibrate at two or more levels")
    try:
        return fit_polynomial(signal, reference, degree, **options)
    except ValueError as error:
        raise InputError(str(error)) from None


def curve_result(
    fit: PolynomialFit,
    points: tuple[Array, Array],
    axes: tuple[Axis, Axis],
    values: dict[str, Value],
    warnings: list[str],
    **details: Any,
) -> Result:
    """The result of a fit of reference against signal, in SI. `details` go into its record."""
    (signal, reference), (x, y) = points, axes
    try:
        law, covariance = fit.as_law()
    except ValueError as error:
        raise InputError(f"the reference does not follow the signal: {error}") from None
    record = Record(
        law,
        x.unit,
        y.unit,
        valid_range=(signal.min(), signal.max()),
        covariance=covariance.tolist(),
        data={"signal": signal.tolist(), "reference": reference.tolist()},
        residuals=fit.residuals.tolist(),
        **details,
    )
    error_axis = Axis("Reference less fit", y.unit, y.display, difference=True)
    span = np.linspace(signal.min(), signal.max(), 101)
    u = record.u(span)
    values = values | {
        "residual_scatter": Value(fit.scatter, y.unit, None, "Residual scatter", y.display, True),
        "largest_u": Value(float(u.max()), y.unit, None, "Largest uncertainty", y.display, True),
    }
    fitted = [Curve("Points", *points, "points"), Curve("Fit", span, law.to_quantity(span))]
    residuals = [
        Curve("Residuals", signal, fit.residuals, "points"),
        Curve("± u", [*span, np.nan, *span], [*u, np.nan, *-u], "dashed"),
    ]
    rows = np.column_stack([signal, reference, fit.residuals]).tolist()
    return Result(
        values,
        warnings=[*warnings, *_fit_warnings(fit, record, signal)],
        tables=[ResultTable("Calibration points", [x, y, error_axis], rows)],
        figures=[Figure(record.title, x, y, fitted), Figure("Residuals", x, error_axis, residuals)],
        record=record,
    )


def _fit_warnings(fit: PolynomialFit, record: Record, signal: Array) -> list[str]:
    from scipy.special import stdtrit

    warnings = []
    if fit.freedom == 0 and not fit.covariance.any():
        warnings.append("The curve passes through every point, so its own uncertainty is unknown.")
    elif 0 < fit.freedom < 3:
        warnings.append(f"Only {fit.freedom} point(s) to spare: the uncertainty is itself rough.")
    if isinstance(record.law, Polynomial):
        low, high = record.law.monotonic_range
        if low > signal.min() or high < signal.max():
            warnings.append("The curve turns over inside its range; a lower degree may be better.")
    degree = fit.coefficients.size
    visible = fit.scatter > 1e-9 * np.ptp(record.data["reference"])
    if visible and fit.freedom >= 3 and np.unique(signal).size > degree:
        higher = fit_polynomial(signal, fit.residuals, degree)
        threshold = stdtrit(higher.freedom, 0.995) * higher.covariance[-1, -1] ** 0.5
        if abs(higher.coefficients[-1]) > threshold:
            warnings.append(f"The residuals are not random: degree {degree} fits clearly better.")
    return warnings
