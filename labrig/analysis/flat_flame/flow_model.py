"""`labrig model flat-flame`: the flow round the coil, and the least depth for a flat flame."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.flat_flame import judgement, velocity
from labrig.analysis.flat_flame.coil import Coil
from labrig.analysis.methods import (
    Axis,
    Curve,
    Field,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.errors import InputError
from labrig.physics.uncertain import nominal, wrapped

ALONG, ACROSS = Axis("Distance behind the coil, x/D"), Axis("Distance across, y/D")
_SPEED = Axis("Speed over its mean")
_MOST_RATIO = 1e9
_PRINTED_DEPTHS = {2.0: 1.82, 2.5: 2.1, 3.0: 2.3, math.inf: 5.0}


@method("model", "flat-flame")
def flat_flame(
    *,
    pitch_ratio: Annotated[
        Uncertain | None,
        Quantity("1", "Pitch over tube diameter, H/D; 2.5 if not given", above=1),
    ] = None,
    flatness: Annotated[
        float,
        Quantity("1", "Allowed deviation of the speed", "%", minimum=1e-9, maximum=0.5),
    ] = judgement.FLATNESS,
    depth_ratio: Annotated[
        Uncertain | None, Quantity("1", "Depth over tube diameter, L/D, to be judged", above=0.5)
    ] = None,
    tube_diameter: Annotated[Uncertain | None, judgement.DIAMETER_INPUT] = None,
    pitch: Annotated[Uncertain | None, judgement.PITCH_INPUT] = None,
    depth: Annotated[Uncertain | None, judgement.DEPTH_INPUT] = None,
) -> Result:
    """Flat-flame burner: flow round the cooling coil.

    The least depth of the coil at which its wake has died out at the surface. Give your own
    burner's tube_diameter, pitch and depth, or their ratios, for a verdict on it.
    """
    spacing = _ratio("pitch", pitch_ratio, pitch, tube_diameter)
    if spacing is None:
        spacing = judgement.PITCH_RATIO
    own_depth = _ratio("depth", depth_ratio, depth, tube_diameter)
    h = nominal(spacing)
    coil = Coil(h, judgement.DEPTH_RATIO if own_depth is None else nominal(own_depth))
    least = wrapped(velocity.minimum_depth_ratio, spacing, flatness)
    peak, peak_height = velocity.fastest_point(h)
    values = {
        "minimum_depth_ratio": Value.of(least, "1", "Least depth over tube diameter"),
        "peak_speed_ratio": Value.of(peak, "1", "Greatest speed over the mean"),
        "peak_speed_position": Value.of(peak_height, "1", "Its distance from the tube's axis, y/D"),
    }
    if tube_diameter is not None:
        values["minimum_depth"] = Value.of(least * tube_diameter, "m", "Least depth", "mm")
    warnings = judgement.pitch_warnings(h)
    notes = [
        "Assumed: Darcy flow at constant density through a uniform sinter, past a row of straight "
        "tubes. It does not depend on the gas or the flow rate."
    ]
    depths = {"At the least depth": nominal(least)}
    if own_depth is not None:
        found = wrapped(velocity.deviation, own_depth, spacing)
        values["deviation"] = Value.of(found, "1", "Deviation of the speed at the surface", "%")
        values["depth_margin"] = Value.of(own_depth / least - 1, "1", "Depth to spare", "%")
        diameter = None if tube_diameter is None else nominal(tube_diameter)
        flat, verdict = judgement.flatness_verdict(coil, flatness, diameter)
        (notes if flat else warnings).insert(0, verdict)
        depths["This burner"] = coil.depth_ratio
    figures = [
        _field_figure(h, max(depths.values())),
        _surface_figure(h, depths),
        _depth_figure(h, flatness, depths),
    ]
    return Result(values, warnings, notes, [_beside_the_paper()], figures)


def _ratio(
    name: str, ratio: Uncertain | None, size: Uncertain | None, diameter: Uncertain | None
) -> Uncertain | None:
    """A length in tube diameters, given either as that ratio or as a size."""
    if size is not None:
        if ratio is not None:
            raise InputError(f"give {name} or {name}_ratio, not both")
        if diameter is None:
            raise InputError(f"{name} needs tube_diameter too; or give {name}_ratio instead")
        ratio = size / diameter
    if nominal(ratio or 0) > _MOST_RATIO:
        raise InputError(f"{name} may be at most {_MOST_RATIO:g} tube diameters")
    return ratio


def tube_outline() -> Curve:
    """The upper half of a tube, to draw over a field."""
    angle = np.linspace(0, np.pi, 60)
    return Curve("Tube", np.cos(angle) / 2, np.sin(angle) / 2)


def _field_figure(pitch_ratio: float, depth_ratio: float) -> Figure:
    x, y = np.linspace(-2, min(depth_ratio, 8), 200), np.linspace(0, min(pitch_ratio / 2, 4), 80)
    speed = velocity.speed(x, y[:, None], pitch_ratio)
    speed[np.hypot(x, y[:, None]) < 0.5] = np.nan
    lines = velocity.streamlines(x, y[-1] * np.linspace(0.1, 0.9, 5), pitch_ratio)
    # A NaN between the lines lets them share one entry in the legend.
    joined = np.column_stack([lines, np.full(len(lines), np.nan)]).ravel()
    curves = [Curve("Streamlines", np.tile(np.append(x, np.nan), len(lines)), joined)]
    return Figure(
        "Speed round a cooling tube",
        ALONG,
        ACROSS,
        [*curves, tube_outline()],
        Field(_SPEED, x, y, speed),
        "The gas flows from left to right. The pattern is mirrored about y = 0 and y = H/2.",
        equal_scales=True,
    )


def _surface_figure(pitch_ratio: float, depths: dict[str, float]) -> Figure:
    y = np.linspace(-1, 1, 161) * min(pitch_ratio, 20)
    curves = [
        Curve(f"{name}, L/D = {depth:.3g}", y, velocity.speed(depth, y, pitch_ratio))
        for name, depth in depths.items()
    ]
    return Figure("Speed at the surface", ACROSS, _SPEED, curves)


def _depth_figure(pitch_ratio: float, flatness: float, depths: dict[str, float]) -> Figure:
    pitches = np.geomspace(1, max(6, 1.2 * pitch_ratio), 80)
    least = [velocity.minimum_depth_ratio(h, flatness) for h in pitches]
    fitted = np.array([1.5, 4.5])
    curves = [
        Curve(f"Flat within {100 * flatness:g} %", pitches, least),
        Curve("The paper's fit for 1 %", fitted, 0.9 + 0.45 * fitted, "dashed"),
        *(Curve(name, [pitch_ratio], [depth], "points") for name, depth in depths.items()),
    ]
    caption = "A burner above the curve is flat. The paper's fit is 2 % short near H/D = 2.5."
    across = Axis("Pitch, H/D", log=pitch_ratio > 20)
    return Figure("Least depth of the coil", across, Axis("Depth, L/D"), curves, caption=caption)


def _beside_the_paper() -> ResultTable:
    rows = [
        [f"Least L/D for 1 % {case}", printed, velocity.minimum_depth_ratio(h, 0.01)]
        for h, printed in _PRINTED_DEPTHS.items()
        for case in ["with a single tube" if math.isinf(h) else f"at H/D = {h:g}"]
    ]
    slowest, fastest = velocity.speed(1.5, [0, 1.5], 3)
    rows += [
        ["Greatest speed over the mean at H/D = 2", 2.55, velocity.fastest_point(2)[0]],
        ["Spread of the speed at H/D = 3, L/D = 1.5", 0.2, float(fastest - slowest)],
    ]
    return ResultTable("Beside the paper", [Axis("Quantity"), Axis("Printed"), Axis("Ours")], rows)
