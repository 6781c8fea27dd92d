"""Taking a slow drift out of a scan, by a reference point that was visited again and again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Series,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, groups, in_si, usable
from labrig.analysis.methods.curves import curve
from labrig.errors import InputError
from labrig.physics.uncertain import average, nominal, with_uncertainty

LARGE_DRIFT = 0.25
TIME = Axis("Time", "s")


def drift_factors(
    time: Array, readings: Sequence[Uncertain], is_visit: NDArray[np.bool_], warnings: list[str]
) -> list[Uncertain]:
    """Each row's correction: the reference at its first visit over that at the row's time."""
    rows = np.flatnonzero(is_visit)
    visits = [rows[same] for same in groups(time[rows], 0.0)]
    if len(visits) < 2:
        raise InputError("A drift needs two or more visits to the reference, at different times.")
    when = np.array([time[visit[0]] for visit in visits])
    level = [average([readings[i] for i in visit]) for visit in visits]
    if any(nominal(value) * nominal(level[0]) <= 0 for value in level):
        raise InputError("The reference reads zero or changes sign, so it cannot scale a scan.")
    factors = []
    for place in np.interp(time, when, np.arange(when.size)).tolist():
        i = min(int(place), when.size - 2)
        factors.append(level[0] / (level[i] + (level[i + 1] - level[i]) * (place - i)))
    found = []
    if outside := int(((time < when[0]) | (time > when[-1])).sum()):
        found.append(
            f"Readings before the first or after the last reference visit: {outside}. They take "
            "the nearest visit's correction."
        )
    if max(abs(nominal(value / level[0]) - 1) for value in level) > LARGE_DRIFT:
        found.append(
            f"The reference drifts by over {LARGE_DRIFT:.0%}; the profile's shape may change too."
        )
    warnings += [text for text in found if text not in warnings]
    return factors


@method("reduce", "drift")
def drift(
    time: Annotated[Array, Column("s", "Of each reading", of_points=True)],
    reading: Annotated[Series, Column(None, "What drifts in proportion", ("flux", "heat_flux"))],
    reference: Annotated[Series, Column(None, "1 in rows taken at the reference point")],
    reading_uncertainty: Annotated[
        float, Quantity("1", "Relative, of one reading", "%", minimum=0)
    ] = 0.0,
) -> Result:
    """Readings of a slow scan, scaled to the time of the first visit to a reference point.

    The reference is taken to change linearly between visits.
    """
    warnings: list[str] = []
    values, unit = in_si(reading)
    marks = np.nan_to_num(reference.values)
    time, values, marks = usable(
        warnings, time=time, reading=values, reference=marks, least=2, most=MOST_POINTS
    )
    readings = [
        with_uncertainty(value, abs(value) * reading_uncertainty) for value in values.tolist()
    ]
    factors = drift_factors(time, readings, marks != 0, warnings)
    corrected = [value * factor for value, factor in zip(readings, factors, strict=True)]
    shown = reading.unit or None
    columns = [TIME, Axis("Read", unit, shown), Axis("Factor"), Axis("Corrected", unit, shown)]
    curves = [
        curve("As read", time, readings, "points"),
        curve("Corrected", time, corrected, "points"),
    ]
    rows = list(zip(time.tolist(), readings, factors, corrected, strict=True))
    return Result(
        {"corrected": Value.of(corrected, unit, display=shown), "factor": Value.of(factors, "1")},
        warnings,
        tables=[ResultTable("Drift correction", columns, rows)],
        figures=[Figure("Drift correction", TIME, Axis(reading.name, unit, shown), curves)],
    )
