"""The table across runs, and the fit of heat transfer against sound amplitude (eq. 19 to 21)."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Value,
    method,
)
from labrig.analysis.resonant import inputs
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear

#: Zartman's lines, h_norm = A P/P₀ + B with P₀ at 130 dB: distance in inches, A and B.
PRINTED_LINES = ((13.5, 0.044, 1.08), (9.5, 0.050, 1.02), (7.5, 0.069, 0.93))
PRINTED_REFERENCE, PRINTED_LOUDEST = 130.0, 160.0
#: Hz. Between Zartman's longitudinal and transverse tones.
_SCREECH_ABOVE = 1500.0
_AMPLITUDE = Axis("Sound pressure, P/P₀")
_NORMALISED = Axis("Normalised coefficient")


ReferenceLevel = Annotated[
    float, Quantity("dB", "Of the stable burner, which is P₀", minimum=0, maximum=220)
]


def _limit(text: str) -> Quantity:
    return Quantity("m", text, "mm", above=0)


@method("reduce", "sound-enhancement")
def sound_enhancement(
    sound_level: Annotated[Array, Column("dB", "Of each run", ("SPL", "SPL_dB [dB]"))],
    normalised_coefficient: Annotated[
        Array, Column("1", "h over baseline and cold ratio", ("h_norm", "h_norm_L4"))
    ],
    run: Annotated[Array | None, Column("1", "Number of each run")] = None,
    burning_length: Annotated[
        Array | None, Column("m", "From flameholder to exhaust", ("burning_length_in [in]",))
    ] = None,
    phi: Annotated[Array | None, Column("1", "Equivalence ratio")] = None,
    frequency: Annotated[Array | None, Column("Hz", "Of the tone", ("f_cps [Hz]",))] = None,
    water_heat: Annotated[
        Array | None, Column("W", "Taken by the jacket", ("Q_water_Btu_hr [Btu/hr]",))
    ] = None,
    wall_heat: Annotated[
        Array | None, Column("W", "Fluxes summed", ("Q_integrated_Btu_hr [Btu/hr]",))
    ] = None,
    shortest: Annotated[float | None, _limit("Leave out shorter burning lengths")] = None,
    longest: Annotated[float | None, _limit("Leave out longer burning lengths")] = None,
    reference_level: ReferenceLevel = PRINTED_REFERENCE,
    screech_above: Annotated[
        float, Quantity("Hz", "Tones above this are plotted as transverse", above=0)
    ] = _SCREECH_ABOVE,
) -> Result:
    """Heat transfer against sound amplitude, across runs.

    One row to a run. Fits h_norm = slope × P/P₀ + intercept by least squares, beside Zartman's
    lines. The runs should share a distance from flameholder to station.
    """
    chosen = np.ones(len(sound_level), dtype=bool)
    if shortest is not None or longest is not None:
        if burning_length is None:
            raise InputError("shortest and longest need a burning_length column")
        chosen = (burning_length >= (shortest or 0) - 1e-6) & (
            burning_length <= (longest or math.inf) + 1e-6
        )
    used = chosen & np.isfinite(sound_level + normalised_coefficient)
    levels, y = sound_level[used], normalised_coefficient[used]
    if len(y) < 3 or np.ptp(levels) == 0:
        raise InputError(
            f"the fit needs three runs and two different sound levels; {len(y)} runs have both a "
            "level and a coefficient"
        )
    if not 0 <= levels.min() <= levels.max() <= 220:
        raise InputError("sound_level must be in dB re 20 µPa, from 0 to 220")
    x = 10 ** ((levels - reference_level) / 20)
    fit = fit_linear([x, np.ones_like(x)], y)
    slope, intercept = fit.uncertain_coefficients()
    misses = y / (y - fit.residuals) - 1

    values = {
        "slope": Value.of(slope, "1", "Slope A"),
        "intercept": Value.of(intercept, "1", "Intercept B"),
        "runs": Value.of(len(y), "1", "Runs fitted"),
        "scatter": Value.of(np.sqrt(np.mean(misses**2)), "1", "Scatter about the line, rms", "%"),
    }
    if water_heat is not None and wall_heat is not None:
        both = chosen & np.isfinite(water_heat) & (wall_heat > 0)
        if (ratios := water_heat[both] / wall_heat[both]).size > 1:
            u = float(ratios.std(ddof=1)) / math.sqrt(ratios.size)
            label = f"Water heat over wall heat, mean of {ratios.size} runs"
            values["balance_ratio"] = Value(float(ratios.mean()), "1", u, label)

    warnings = []
    if missing := int((chosen & ~used).sum()):
        warnings.append(f"{missing} runs lack a level or a coefficient and are left out.")
    if levels.min() < PRINTED_REFERENCE - 2 or levels.max() > PRINTED_LOUDEST:
        warnings.append("The straight line was established only from about 130 to 160 dB.")
    if np.ptp(levels) < 10:
        warnings.append("The levels span less than 10 dB, which fixes the slope poorly.")
    if burning_length is not None and np.isfinite(lengths := burning_length[used]).any():
        low, high = np.nanmin(lengths), np.nanmax(lengths)
        if high > 1.1 * low:
            warnings.append(
                f"The burning lengths run from {low * 1e3:.0f} to {high * 1e3:.0f} mm, and the "
                "slope depends on the distance from the flameholder. Set shortest or longest."
            )
    notes = [
        "Uncertainties come from the scatter. An error of 2 dB in the meter scales every P by "
        "+26 or −21 %, and the slope the other way."
    ]

    given = [
        (Axis("Run"), np.arange(1.0, len(used) + 1) if run is None else run),
        (Axis("Burning length", "m", "mm"), burning_length),
        (Axis("φ"), phi),
        (Axis("Tone", "Hz"), frequency),
        (Axis("Level", "dB"), sound_level),
    ]
    columns = [(axis, column[used]) for axis, column in given if column is not None]
    columns += [
        (_AMPLITUDE, x),
        (_NORMALISED, y),
        (Axis("Off the line", "1", "%"), misses.round(3)),
    ]
    rows = np.column_stack([column for _, column in columns]).tolist()
    tables = [ResultTable("Runs", [axis for axis, _ in columns], rows), _printed(levels, y)]

    groups = {"Runs": np.ones(len(y), dtype=bool)}
    if frequency is not None:
        tone = frequency[used]
        groups = {
            "No tone": ~(tone > 0),
            "Longitudinal": (tone > 0) & (tone <= screech_above),
            "Transverse": tone > screech_above,
        }
    curves = [
        Curve(name, x[some], y[some], "points") for name, some in groups.items() if some.any()
    ]
    ends = np.array([x.min(), x.max()])
    curves.append(Curve("Least squares", ends, np.polyval(fit.coefficients, ends)))
    as_printed = ends * 10 ** ((reference_level - PRINTED_REFERENCE) / 20)
    curves += [
        Curve(f"Zartman, {distance:g} in", ends, a * as_printed + b, "dashed")
        for distance, a, b in PRINTED_LINES
    ]
    figure = Figure("Heat transfer against sound amplitude", _AMPLITUDE, _NORMALISED, curves)
    return Result(values, warnings, notes, tables, [figure])


def _printed(levels: Array, coefficients: Array) -> ResultTable:
    rows = []
    for distance, a, b in PRINTED_LINES:
        misses = coefficients / (a * 10 ** ((levels - PRINTED_REFERENCE) / 20) + b) - 1
        within = int((np.abs(misses) <= 0.1).sum())
        rms = float(np.sqrt(np.mean(misses**2)))
        rows.append([distance * inputs.INCH, a, b, within, round(rms, 3)])
    columns = [inputs.POSITION, Axis("A"), Axis("B"), Axis("Runs within 10 %")]
    return ResultTable(
        "These runs against Zartman's printed lines",
        [*columns, Axis("Scatter, rms", "1", "%")],
        rows,
        "His lines have P₀ at 130 dB, and are not least-squares fits of his table.",
    )
