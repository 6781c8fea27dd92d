"""Heat flux along a target, from a pair of sensors that is moved from place to place."""

from __future__ import annotations

import dataclasses
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from labrig.analysis.furnace.drift import drift_factors
from labrig.analysis.furnace.sensor_pair import (
    PARTS,
    SAME_PLACE,
    Correlation,
    Emittance,
    Pair,
    RecordFile,
    Sensitivity,
    Sensor,
    split_warnings,
)
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, groups, usable
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX, flux_axis, flux_value
from labrig.errors import InputError
from labrig.physics.uncertain import average, nominal, with_uncertainty

DriftUncertainty = Annotated[
    float,
    Quantity("1", "Share of the gap between scaling the drift out and subtracting it", minimum=0),
]


@method("reduce", "flux-scan")
def flux_scan(
    black_signal: Annotated[Array, Column("V", "Black sensor's output", ("black",))],
    gold_signal: Annotated[Array, Column("V", "Gold sensor's output", ("gold",))],
    position: Annotated[Array, Column("m", "Of the pair along the target", ("x",))],
    black_sensitivity: Sensitivity = None,
    gold_sensitivity: Sensitivity = None,
    black_emittance: Emittance = None,
    gold_emittance: Emittance = None,
    time: Annotated[
        Array | None, Column("s", "Of each reading, for the drift", of_points=True)
    ] = None,
    offset: Annotated[Array | None, Column("m", "Of the pair, from the centreline")] = None,
    line: Annotated[float, Quantity("m", "The offset to report")] = 0.0,
    reference_position: Annotated[
        float | None, Quantity("m", "The stagnation point, revisited to follow the drift")
    ] = None,
    face_position: Annotated[
        float | None, Quantity("m", "A sensor on a vertical face, which is no neighbour")
    ] = None,
    signal_uncertainty: Annotated[float, Quantity("V", "Of one reading", "uV", minimum=0)] = 0.0,
    black_correlation: Correlation = 0.0,
    gold_correlation: Correlation = 0.0,
    black_record: RecordFile = None,
    gold_record: RecordFile = None,
    drift_uncertainty: DriftUncertainty = 0.0,
) -> Result:
    """Flux along a target from a black and gold pair, corrected for the furnace's drift.

    Readings at one position are averaged. If the reference position was read more than once,
    all readings are scaled to its first visit, convection and radiation each by its own drift.
    """
    pair = Pair(
        Sensor.given("black", black_record, black_sensitivity, black_emittance, black_correlation),
        Sensor.given("gold", gold_record, gold_sensitivity, gold_emittance, gold_correlation),
    )
    warnings: list[str] = []
    offset = np.zeros(len(position)) if offset is None else offset
    black, gold, x, y, time = usable(
        warnings,
        black_signal=black_signal,
        gold_signal=gold_signal,
        position=position,
        offset=offset,
        time=time,
        most=MOST_POINTS,
    )
    split = [
        pair.split(with_uncertainty(b, signal_uncertainty), with_uncertainty(g, signal_uncertainty))
        for b, g in zip(black.tolist(), gold.tolist(), strict=True)
    ]
    result = scan_result(
        split, x, y, time, line, reference_position, face_position, drift_uncertainty
    )
    return dataclasses.replace(
        result,
        warnings=[*warnings, *pair.warnings(), *result.warnings],
        tables=[*result.tables, pair.table()],
        simulated=pair.simulated,
    )


def scan_result(
    split: list[tuple[Uncertain, Uncertain]],
    x: Array,
    y: Array,
    time: Array | None,
    line: float,
    reference_position: float | None,
    face_position: float | None,
    drift_uncertainty: float,
) -> Result:
    """A scan's result, from the convective and radiative flux of each reading."""
    if not (on_line := np.flatnonzero(np.abs(y - line) <= SAME_PLACE)).size:
        raise InputError(f"No row has an offset of {line:g} m. Set line to one that was measured.")
    warnings: list[str] = []
    notes = []
    parts = [[row[0] for row in split], [row[1] for row in split]]
    if reference_position is not None:
        visits = np.hypot(x - reference_position, y) <= SAME_PLACE
        if not visits.any():
            raise InputError(f"No row is at the reference_position, {reference_position:g} m.")
        if visits.sum() == 1 or time is None:
            warnings.append("Drift is not corrected: that takes times, and two reference visits.")
        else:
            parts = _without_drift(parts, time, visits, drift_uncertainty, warnings)
            notes.append(f"Fluxes are scaled to the first visit, at {time[visits].min():.6g} s.")

    places = [on_line[rows] for rows in groups(x[on_line], SAME_PLACE)]
    where = [float(x[rows].mean()) for rows in places]
    convective, radiative = (
        [average([part[i] for i in rows]) for rows in places] for part in parts
    )
    total = [c + r for c, r in zip(convective, radiative, strict=True)]
    fluxes = dict(zip(PARTS, (convective, radiative, total), strict=True))
    values = {"position": Value.of(where, "m", "Position")}
    values |= {part: flux_value(q, f"{part.capitalize()} flux") for part, q in fluxes.items()}
    values |= {f"mean_{part}": flux_value(average(q), f"Mean {part}") for part, q in fluxes.items()}
    if reference_position is not None and not line:
        values |= _relative_peak(where, fluxes, reference_position, face_position)
    along = Axis("Position", "m")
    columns = [along, *(flux_axis(f"{part.capitalize()} flux") for part in PARTS)]
    table = ResultTable("Heat flux", columns, list(zip(where, *fluxes.values(), strict=True)))
    curves = [curve(part.capitalize(), where, q) for part, q in fluxes.items()]
    return Result(
        values,
        warnings + split_warnings(convective, radiative),
        notes,
        [table],
        [Figure("Heat flux along the target", along, FLUX, curves)],
    )


def _without_drift(
    parts: list[list[Uncertain]],
    time: Array,
    visits: NDArray[np.bool_],
    u_rule: float,
    warnings: list[str],
) -> list[list[Uncertain]]:
    total = [c + r for c, r in zip(*parts, strict=True)]
    corrected = []
    for name, part in zip(PARTS, parts, strict=False):
        # The ratio of two fluxes near zero would be mostly noise.
        slight = any(nominal(part[i]) < 0.05 * nominal(total[i]) for i in np.flatnonzero(visits))
        if slight:
            warnings.append(f"The reference's {name} flux is slight, so the total's drift is used.")
        factors = drift_factors(time, total if slight else part, visits, warnings)
        # Warming walls add much the same flux everywhere, which scaling takes out only in part.
        first = nominal(part[int(np.flatnonzero(visits)[np.argmin(time[visits])])])
        rule_error = with_uncertainty(0.0, u_rule)
        corrected.append(
            [
                flux * factor
                + rule_error * (first / nominal(factor) - nominal(flux)) * (nominal(factor) - 1)
                for flux, factor in zip(part, factors, strict=True)
            ]
        )
    return corrected


def _relative_peak(
    where: list[float], fluxes: dict[str, list[Uncertain]], peak: float, face: float | None
) -> dict[str, Value]:
    at = int(np.argmin(np.abs(np.array(where) - peak)))
    others = [i for i, x in enumerate(where) if face is None or abs(x - face) > SAME_PLACE]
    before, after = [i for i in others if i < at], [i for i in others if i > at]
    if not before or not after:
        return {}
    return {
        f"relative_peak_{part}": flux_value(
            q[at] - (q[before[-1]] + q[after[0]]) / 2, f"Peak over its neighbours, {part}"
        )
        for part, q in fluxes.items()
    }
