"""What the stack analyzer says of the mixture at which a study found its best efficiency."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from labrig.analysis.methods import Value
from labrig.analysis.radiant.mixture import controller_note, true_phi
from labrig.data.recording import Recording
from labrig.data.uncertain_points import UncertainPoint, rig_of
from labrig.physics.uncertain import average, nominal

#: The controllers' error changes with the flows, so only points this near the best are used.
_NEAR_MIXTURE = 0.05
_NEAR_INTENSITY = 0.15


def check_mixture(
    recording: Recording, points: Sequence[UncertainPoint], best: float, intensity: float
) -> tuple[dict[str, Value], list[str]]:
    """The true mixture near the indicated `best`, as values and notes; none without an analyzer."""
    rig = rig_of(recording)
    analysed = [each for each in points if each.values.keys() >= {"o2", "excess_gas"}]
    if not (rig and rig.fuel and analysed and "o2" in rig.channels):
        return {}, []
    analyzer = rig.instruments.get(str(rig.channels["o2"].instrument))
    settings = analyzer.settings if analyzer else None
    delay = getattr(settings, "line_delay", 0.0) + 3 * getattr(settings, "response_time", 0.0)
    hurried = {b.key for a, b in itertools.pairwise(recording.points) if b.start - a.end < delay}
    rows = [each.values for each in analysed if each.point.key not in hurried]
    near = [row for row in rows if abs(nominal(row["excess_gas"]) - best) <= _NEAR_MIXTURE]
    near = [
        r for r in near if abs(nominal(r["intensity"]) / intensity - 1) <= _NEAR_INTENSITY
    ] or near
    ratios = [
        true_phi(rig.fuel, row["o2"], row.get("co", math.nan)) / (1 + nominal(row["excess_gas"]))
        for row in near
    ]
    ratios = [ratio for ratio in ratios if math.isfinite(nominal(ratio))]
    if not ratios:
        return {}, [
            "The flue gas does not show the true mixture: near the best one, no point had valid "
            f"readings and a hold of the {delay:g} s that the analyzer needs."
        ]
    ratio = average(ratios)
    true = 100 * (ratio * (1 + best) - 1)
    values = {
        "true_excess_gas": Value.of(true, "%", "That mixture, by the flue gas"),
        "ratio_error": Value.of(ratio - 1, "1", "True gas/air over indicated, less 1", "%"),
    }
    said = f"By its flue gas, the indicated {best:+.1%} excess gas is truly {nominal(true):+.1f}%."
    return values, [f"{said} {controller_note(nominal(ratio) - 1)}"]
