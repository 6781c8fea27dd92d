"""Radiant efficiency from mixture and flow sweeps, after Speyer, Lin and Agarwal (1995)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from labrig.analysis.methods import Axis, Curve, Figure, Result, ResultTable, Value, method
from labrig.analysis.methods.budget import budget
from labrig.analysis.methods.heat_flux import flux_axis
from labrig.analysis.radiant.max_efficiency import efficiency_limit
from labrig.analysis.radiant.stack_check import check_mixture
from labrig.data.recording import Recording
from labrig.data.uncertain_points import (
    UncertainPoint,
    coverage_interval,
    rig_of,
    scatter_of,
    uncertain_points,
)
from labrig.errors import InputError
from labrig.physics.peaks import Peak, locate_peak
from labrig.physics.uncertain import Uncertain, average, interpolated, nominal, std_uncertainty

_NEEDED = ("radiosity", "intensity")
_EXCESS_GAS = Axis("Excess gas", "1", "%")
_INTENSITY = flux_axis("Combustion intensity")
_RADIOSITY = Axis("Radiosity", "W/m^2", "kW/m^2")
_EFFICIENCY = Axis("Radiant efficiency", "1", "%")
#: A series whose mixture spans more than this is a mixture sweep.
_MIXTURE_SPAN = 0.02


@method("reduce", "efficiency")
def efficiency(recording: Recording) -> Result:
    """Radiant efficiency against mixture and intensity.

    Efficiency is radiosity over combustion intensity. The best mixture is the mean of the
    efficiency's maxima in the mixture sweeps. The peak is that of the flow sweep, or without one
    the mean of those maxima. Where the stack analyzer ran, it shows the true mixture.
    """
    series = _series(recording)
    mixtures = {name: rows for name, rows in series.items() if _varies_mixture(rows)}
    flows = {name: rows for name, rows in series.items() if name not in mixtures}
    mixture_peaks = {name: _peak(rows, "excess_gas") for name, rows in mixtures.items()}
    warnings = [
        f"Efficiency in '{name}' is highest at the end of the sweep, so its peak may lie beyond."
        for name, peak in mixture_peaks.items()
        if peak.at_edge
    ]
    if flows:
        peaks = {name: _peak(rows, "intensity") for name, rows in flows.items()}
        name = max(peaks, key=lambda n: nominal(peaks[n].y))
        intensity, peak, at_edge = peaks[name]
        if at_edge:
            warnings.append(f"'{name}' has no peak inside it; its most efficient point is given.")
    else:
        peak = average([found.y for found in mixture_peaks.values()])
        intensity = average([_at(mixtures[n], "intensity", p.x) for n, p in mixture_peaks.items()])

    values = {
        "peak_efficiency": Value.of(peak, "1", "Peak radiant efficiency", "%"),
    }
    if std_uncertainty(peak):
        interval = list(coverage_interval(peak, intensity))
        values["peak_efficiency_interval"] = Value(
            interval, "1", None, "Its 95 % interval", "%", interval=True
        )
    values["peak_intensity"] = Value.of(intensity, "W/m^2", "Intensity at the peak", "kW/m^2")
    notes = _basis(recording, peak)
    held = [
        row.values["excess_gas"]
        for rows in flows.values()
        for row in rows
        if "excess_gas" in row.values
    ]
    best = None
    if mixtures:
        optima = [found.x for found in mixture_peaks.values()]
        best = average(optima)
        values |= _best_mixture(optima, mixtures)
        notes.append(
            "The indicated optimum is the setting to come back to with these controllers, and is "
            "known to its scatter, its steps and the lag between the sweeps. As a true mixture "
            "it is also uncertain by the controllers' errors."
        )
    elif held:
        best = average(held)
        values["best_excess_gas"] = Value.of(100 * best, "%", "Mixture of the flow sweep")
        warnings.append("No mixture was swept, so best_excess_gas is the one that was held.")
    if best is not None:
        rows = [row for rows in (mixtures or flows).values() for row in rows]
        from_stack, said = check_mixture(recording, rows, nominal(best), nominal(intensity))
        values |= from_stack
        notes += said
    shares = budget(peak, "Uncertainty of the peak efficiency", Axis("Contribution", "1", "%"))
    if shares.rows:
        source, _, share = shares.rows[0]
        notes.append(f"The largest uncertainty is the {source}, with {share:.0%} of the variance.")
    warnings += _point_warnings(recording)
    return Result(
        values,
        warnings,
        notes,
        tables=[shares, _points_table(series)] if shares.rows else [_points_table(series)],
        figures=[*_mixture_figures(mixtures), *_flow_figures(flows, recording)],
        simulated=recording.simulated,
    )


def _best_mixture(
    optima: Sequence[Uncertain], mixtures: dict[str, list[UncertainPoint]]
) -> dict[str, Value]:
    best = average(optima)
    # The settled burner's optimum lies between those of the two directions, and a curve's shape
    # is not known more finely than its steps.
    lag = float(np.ptp([nominal(optimum) for optimum in optima]))
    steps = np.concatenate([np.diff(_column(rows, "excess_gas")) for rows in mixtures.values()])
    method_u = math.hypot(lag, float(np.median(np.abs(steps)))) / math.sqrt(12)
    precision = math.hypot(scatter_of(best), method_u)
    whole = math.hypot(std_uncertainty(best), method_u)
    return {
        name: Value(100 * nominal(best), "%", 100 * u or None, label)
        for name, u, label in (
            ("best_excess_gas", whole, "Best excess gas, with the controllers' errors"),
            ("indicated_best_excess_gas", precision, "Best excess gas, as indicated"),
        )
    }


def _point_warnings(recording: Recording) -> list[str]:
    """Without those about channels that have no part in the efficiency."""
    rig = rig_of(recording)
    used = {channel.name for channel in rig.inputs_of((*_NEEDED, "excess_gas"))} if rig else set()
    warnings = (point.warnings_for(used or recording.channels) for point in recording.points)
    return list(dict.fromkeys(itertools.chain(*warnings)))


def _series(recording: Recording) -> dict[str, list[UncertainPoint]]:
    series: dict[str, list[UncertainPoint]] = {}
    for found in uncertain_points(recording):
        row = dict(found.values)
        lit = nominal(row.get("flame", 1.0)) == 1
        if lit and all(name in row for name in _NEEDED) and nominal(row["intensity"]) > 0:
            row["efficiency"] = row["radiosity"] / row["intensity"]
            series.setdefault(found.point.series, []).append(UncertainPoint(found.point, row))
    if not series:
        raise InputError(
            f"{recording.path.name} has no point with the burner lit and valid "
            f"{' and '.join(_NEEDED)}. Run a mixture or flow sweep, or take points by hand."
        )
    return series


def _column(rows: Sequence[UncertainPoint], name: str) -> list[float]:
    return [nominal(row.values[name]) for row in rows]


def _varies_mixture(rows: Sequence[UncertainPoint]) -> bool:
    if not all("excess_gas" in row.values for row in rows):
        return False
    return bool(np.ptp(_column(rows, "excess_gas")) > _MIXTURE_SPAN)


def _peak(rows: Sequence[UncertainPoint], over: str) -> Peak:
    return locate_peak(
        [row.values[over] for row in rows], [row.values["efficiency"] for row in rows]
    )


def _at(rows: Sequence[UncertainPoint], name: str, excess_gas: Uncertain) -> Uncertain:
    """A channel at this mixture, between the points on either side."""
    ordered = sorted(rows, key=lambda row: nominal(row.values["excess_gas"]))
    mixtures = _column(ordered, "excess_gas")
    values = [row.values[name] for row in ordered]
    return interpolated(nominal(excess_gas), mixtures, values)


def _basis(recording: Recording, peak: Uncertain) -> list[str]:
    rig = rig_of(recording)
    if rig is None or rig.fuel is None:
        return []
    used = rig.constants["heating_value"]
    fuel = rig.fuel
    higher, lower = (
        nominal(peak) * used / value
        for value in (fuel.higher_heating_value, fuel.lower_heating_value)
    )
    return [
        f"Intensity counts {used / 1e3:.1f} kJ per mole of fuel. On the fuel's higher heating "
        f"value the peak is {higher:.1%}, and on its lower {lower:.1%}."
    ]


def _curves(series: dict[str, list[UncertainPoint]], x: str, y: str, *, whole: bool) -> list[Curve]:
    bar = std_uncertainty if whole else scatter_of
    return [
        Curve(
            name,
            _column(rows, x),
            _column(rows, y),
            "linked-points",
            [bar(r.values[y]) for r in rows],
        )
        for name, rows in series.items()
    ]


def _mixture_figures(mixtures: dict[str, list[UncertainPoint]]) -> list[Figure]:
    caption = (
        "Bars are each point's own scatter. The instruments' errors move all points together, "
        "and are in the table."
    )
    return [
        Figure(
            f"{axis.label} against mixture",
            _EXCESS_GAS,
            axis,
            _curves(mixtures, "excess_gas", name, whole=False),
            caption=caption,
        )
        for name, axis in (("radiosity", _RADIOSITY), ("efficiency", _EFFICIENCY))
        if mixtures
    ]


def _flow_figures(flows: dict[str, list[UncertainPoint]], recording: Recording) -> list[Figure]:
    if not flows:
        return []
    measured = [x for rows in flows.values() for x in _column(rows, "intensity")]
    grid = np.linspace(0.9 * min(measured), 1.05 * max(measured), 25)
    rig = rig_of(recording)
    closed = rig.constants.get("closed_fraction", 0.0) if rig else 0.0
    basis = {}
    if rig and rig.fuel:
        basis = {"fuel": rig.fuel, "heating_value": rig.constants["heating_value"]}
    limit = efficiency_limit(grid, 1.0, closed, **basis)
    screen = f"with a screen {closed:.0%} closed" if closed else "without a screen"
    caption = (
        "Bars are standard uncertainties. The limit is what a black burner "
        f"{screen} would send to the load, releasing the fuel's lower heating value. "
        "A point above it shows an instrument's error."
    )
    return [
        Figure(
            f"{axis.label} against intensity",
            _INTENSITY,
            axis,
            [*_curves(flows, "intensity", name, whole=True), Curve("Limit", grid, most, "dashed")],
            caption=caption,
        )
        for name, axis, most in (
            ("radiosity", _RADIOSITY, limit * grid),
            ("efficiency", _EFFICIENCY, limit),
        )
    ]


def _points_table(series: dict[str, list[UncertainPoint]]) -> ResultTable:
    names = ("excess_gas", "intensity", "radiosity", "efficiency")
    return ResultTable(
        "Efficiency at each point",
        (Axis("Series"), _EXCESS_GAS, _INTENSITY, _RADIOSITY, _EFFICIENCY),
        [(name, *map(row.values.get, names)) for name, rows in series.items() for row in rows],
        "With standard uncertainties from the scatter, the calibration and each accuracy.",
    )
