"""The uncertainty budget of a result, as a table."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

from labrig.analysis.methods.result import Axis, ResultTable
from labrig.physics.uncertain import Uncertain, error_components


def budget(number: Uncertain, title: str, axis: Axis) -> ResultTable:
    """Which source contributes how much to this number's uncertainty, the largest first."""
    variances: dict[str, float] = defaultdict(float)
    for variable, part in error_components(number).items():
        variances[str(variable.tag or "other")] += part**2
    total = sum(variances.values())
    ranked = sorted(variances.items(), key=lambda item: -item[1])
    return ResultTable(
        title,
        (Axis("Source"), replace(axis, digits=2), Axis("Share of variance", "1", "%", digits=3)),
        [(tag, math.sqrt(part), part / total) for tag, part in ranked if part > 1e-4 * total],
        "Limits of error are taken as rectangular, and as common to all points.",
    )
