"""Uncertain numbers as the points of a figure."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal

from labrig.analysis.methods import Curve, Uncertain
from labrig.physics.uncertain import nominal, std_uncertainty


def curve(
    label: str,
    x: Iterable[Uncertain],
    y: Sequence[Uncertain],
    style: Literal["points", "linked-points"] = "linked-points",
) -> Curve:
    """A curve of these numbers, with error bars in y if any of them is uncertain."""
    bars = [*map(std_uncertainty, y)]
    return Curve(label, [*map(nominal, x)], [*map(nominal, y)], style, bars if any(bars) else None)
