"""`labrig model` for the plain two-layer burner: one flame, its stability curve, its limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.methods import Axis, Curve, Figure, Progress, Quantity, Result, Value, method
from labrig.analysis.methods.parallel import parallel_map
from labrig.analysis.porous import air, presentation, published
from labrig.analysis.porous.design import PAPER_BURNER, Burner
from labrig.analysis.porous.equations import GAS, Conditions
from labrig.analysis.porous.flame import Flame, NoFlame, free_flame_speed, plateau_flame
from labrig.analysis.porous.inputs import design_fields
from labrig.analysis.porous.stability import (
    StabilityCurve,
    flame_at_position,
    interface_flame,
    stability_curve,
)
from labrig.errors import InputError

PHI = Quantity("1", "Equivalence ratio, lean only", minimum=0.01, maximum=1)
MOST_POINTS = 2500
InletTemperature = Annotated[float, Quantity("K", "Of the mixture", minimum=250, maximum=1200)]
Surroundings = Annotated[
    float, Quantity("K", "That the exit face radiates to", minimum=250, maximum=2500)
]
_SPEED = Axis("Superficial velocity", "m/s", "cm/s")
_NOTES = published.BURNER_ASSUMPTIONS


@method("model", "porous-flame")
@design_fields
def porous_flame(
    *,
    phi: Annotated[float, PHI] = 0.6,
    velocity: Annotated[
        float | None, Quantity("m/s", "Superficial, at 300 K; finds the position", "cm/s", above=0)
    ] = None,
    position: Annotated[
        float | None, Quantity("m", "Of the flame; finds the velocity", "mm", above=0)
    ] = None,
    inlet_temperature: InletTemperature = air.AMBIENT,
    surroundings: Surroundings = air.AMBIENT,
    burner: Burner = PAPER_BURNER,
) -> Result:
    """Flame in a two-layer porous burner.

    Gas and solid temperatures, fuel and heat fluxes through both foams. Give the velocity to find
    the stable flame at the interface, or the position to find the velocity that keeps a flame
    there. With neither, the flame stands in the middle of the fine foam.
    """
    if velocity is not None and position is not None:
        raise InputError("give velocity or position, not both: each follows from the other")
    if position is not None and not 0 < position < burner.length:
        raise InputError(f"position must lie inside the {burner.length * 1e3:g} mm of foam")
    conditions = Conditions(phi, inlet_temperature, surroundings)
    try:
        if position is not None:
            flame = flame_at_position(burner, conditions, position)
        else:
            flame = plateau_flame(burner, conditions)
        if velocity is not None:
            flame = interface_flame(flame, velocity * air.AMBIENT_DENSITY)
    except NoFlame as reason:
        return presentation.no_flame(reason, [published.NO_OPERATING_LIMIT], _NOTES)
    values = _flame_values(flame)
    if (free := free_flame_speed(burner, conditions)) is not None:
        values["free_flame_speed"] = Value(free, "m/s", None, "Speed without foam", "cm/s")
    return Result(
        values,
        [published.NO_OPERATING_LIMIT, *presentation.flame_warnings(flame)],
        _NOTES,
        figures=presentation.flame_figures(flame),
    )


def _flame_values(flame: Flame) -> dict[str, Value]:
    gas, fired = flame.state[:, GAS], flame.firing_rate
    adiabatic = flame.conditions.adiabatic_temperature(flame.grid.burner)
    return {
        "velocity": Value.of(flame.velocity, "m/s", "Superficial velocity", "cm/s"),
        "position": Value.of(flame.position, "m", "Flame position", "mm"),
        "peak_temperature": Value.of(gas.max(), "K", "Peak gas temperature"),
        "adiabatic_temperature": Value.of(adiabatic, "K", "Adiabatic temperature of this model"),
        "exit_gas_temperature": Value.of(gas[-1], "K", "Gas at the exit"),
        "exit_solid_temperature": Value.of(flame.balances.exit_face, "K", "Exit face"),
        "firing_rate": Value.of(fired, "W/m^2", "Firing rate", "kW/m^2"),
        "radiant_flux": Value.of(flame.exit_radiation, "W/m^2", "Exit radiation", "kW/m^2"),
        "efficiency": Value.of(flame.exit_radiation / fired, "1", "Radiant efficiency", "%"),
        "inlet_loss": Value.of(flame.inlet_loss / fired, "1", "Lost at the inlet", "%"),
        "energy_imbalance": Value.of(flame.imbalance, "1", "Energy not accounted for"),
    }


def _curve_warnings(curve: StabilityCurve) -> list[str]:
    warnings = presentation.flame_warnings(*curve.flames)
    if curve.peak is curve.flames[-1]:
        warnings.append("The speed was still rising where the curve ends, so its peak is higher.")
    return warnings


@method("model", "porous-stability")
@design_fields
def porous_stability(
    *,
    phi: Annotated[float, PHI] = 0.6,
    inlet_temperature: InletTemperature = air.AMBIENT,
    surroundings: Surroundings = air.AMBIENT,
    burner: Burner = PAPER_BURNER,
) -> Result:
    """Stability curve of a two-layer porous burner.

    The velocity that keeps a flame at each position. Below its dip the flame flashes back, and
    above its peak it blows off. These are the model's limits and never a real burner's.
    """
    try:
        curve = stability_curve(burner, Conditions(phi, inlet_temperature, surroundings))
    except NoFlame as reason:
        return presentation.no_flame(reason, [published.NO_OPERATING_LIMIT], _NOTES)
    dip, peak = curve.dip, curve.peak
    x, speeds = [f.position for f in curve.flames], [f.velocity for f in curve.flames]
    curves = [
        Curve("Steady flames", x, speeds, "linked-points"),
        Curve("Limits", [dip.position, peak.position], [dip.velocity, peak.velocity], "points"),
        presentation.interface_line(burner, min(speeds), max(speeds)),
    ]
    return Result(
        {
            "minimum_velocity": Value.of(dip.velocity, "m/s", "Flashback below", "cm/s"),
            "maximum_velocity": Value.of(peak.velocity, "m/s", "Blow-off above", "cm/s"),
            "plateau_velocity": Value.of(speeds[0], "m/s", "Speed in the fine foam", "cm/s"),
            "dip_position": Value.of(dip.position, "m", "Position of the slowest flame", "mm"),
            "peak_position": Value.of(peak.position, "m", "Position of the fastest flame", "mm"),
        },
        [published.NO_OPERATING_LIMIT, *_curve_warnings(curve)],
        _NOTES,
        [presentation.limits_table([(phi, dip.velocity, peak.velocity)])],
        [Figure("Flame speed against position", presentation.DEPTH, _SPEED, curves)],
    )


def _limits(burner: Burner, conditions: Conditions) -> tuple[float | None, float | None, list[str]]:
    """The least and greatest speed of a stable flame, or None without one, and any warnings."""
    try:
        curve = stability_curve(burner, conditions)
    except NoFlame as reason:
        return None, None, [f"No flame. {reason}"]
    return curve.dip.velocity, curve.peak.velocity, _curve_warnings(curve)


@method("model", "porous-limits")
@design_fields
def porous_limits(
    *,
    phi: Annotated[Sequence[float], PHI] = tuple(published.LIMITS),
    inlet_temperature: InletTemperature = air.AMBIENT,
    surroundings: Surroundings = air.AMBIENT,
    burner: Burner = PAPER_BURNER,
    progress: Progress | None = None,
) -> Result:
    """Stability limits of a two-layer porous burner against φ.

    The dip and peak of each stability curve, computed on all cores, beside the paper's values and
    Khanna's measurements.
    """
    if not 0 < len(phi) <= MOST_POINTS:
        raise InputError(f"give from 1 to {MOST_POINTS} values of phi")
    cases = [Conditions(each, inlet_temperature, surroundings) for each in phi]
    least, greatest, remarks = zip(
        *parallel_map(lambda case: _limits(burner, case), cases, progress), strict=True
    )
    warnings = [published.NO_OPERATING_LIMIT]
    warnings += [
        f"φ = {p:g}: {text}" for p, some in zip(phi, remarks, strict=True) for text in some
    ]
    if not any(least):
        return Result({}, warnings, _NOTES, status=presentation.NO_FLAME)
    low, high = np.array(least, dtype=float), np.array(greatest, dtype=float)
    order, printed_phi = np.argsort(phi), list(published.LIMITS)
    printed = np.array(list(published.LIMITS.values())).T
    curves = [
        Curve("Ours, greatest", np.sort(phi), high[order], "linked-points"),
        Curve("Ours, least", np.sort(phi), low[order], "linked-points"),
        Curve("Printed, greatest", printed_phi, printed[3], "dashed"),
        Curve("Printed, least", printed_phi, printed[2], "dashed"),
        Curve("Measured by Khanna", printed_phi * 2, printed[:2].ravel(), "points"),
    ]
    return Result(
        {
            "phi": Value.of(phi, "1", "Equivalence ratio"),
            "minimum_velocity": Value.of(low, "m/s", "Flashback below", "cm/s"),
            "maximum_velocity": Value.of(high, "m/s", "Blow-off above", "cm/s"),
        },
        warnings,
        _NOTES,
        [presentation.limits_table(list(zip(phi, least, greatest, strict=True)))],
        [Figure("Stability limits", presentation.PHI, _SPEED, curves)],
    )
