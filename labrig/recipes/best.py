"""The `best` step: where a channel peaked in earlier sweeps."""

from __future__ import annotations

import math
import statistics

from labrig.data.recording.model import Point
from labrig.errors import InputError, known_or_refused
from labrig.physics.peaks import locate_peak
from labrig.physics.uncertain import nominal
from labrig.physics.units import format_quantity
from labrig.recipes.context import Context
from labrig.recipes.schema import BestStep
from labrig.rig.setpoints import settable


def best_value(step: BestStep, context: Context) -> tuple[float, str]:
    """The mean over the series of the swept value at each one's peak, and a sentence about it.

    A dry run has no readings, and takes the middle of the sweep.
    """
    channel = step.maximize or step.minimize
    if channel is None or (step.maximize and step.minimize):
        raise InputError("needs either maximize or minimize")
    rig, sign = context.rig, 1 if step.maximize else -1
    known_or_refused("channel", channel, rig.channels)
    if context.faulty:
        return math.nan, ""
    swept = [point for point in context.points if context.owns(point) and step.over in point.tags]
    found, at_edge = [], False
    for series in step.series:
        known_or_refused(f"earlier sweep of {step.over} with the series", series, _by_series(swept))
        points = [p for p in swept if p.series == series and (context.dry or channel in p.means)]
        if not points:
            raise InputError(f"the series '{series}' has no valid reading of {channel}")
        x = [point.tags[step.over] for point in points]
        if context.dry:
            context.guessed = True
            found.append(statistics.median(x))
            continue
        peak = locate_peak(x, [sign * point.means[channel].value for point in points])
        found.append(nominal(peak.x))
        at_edge |= peak.at_edge
    best = statistics.fmean(found)
    shown = format_quantity(best, *settable(rig).get(step.over, ("1", None)), rig.standard)
    edge = ", at the end of the sweep" if at_edge else ""
    return best, f"{step.name}: {channel} is best at {step.over} = {shown}{edge}"


def _by_series(points: list[Point]) -> dict[str, None]:
    return dict.fromkeys(point.series for point in points)
