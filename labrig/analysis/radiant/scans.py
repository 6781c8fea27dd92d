"""Results that come once for each scan or point of a file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

from labrig.analysis.methods import Axis, Column, Measured, ResultTable, Value
from labrig.physics.uncertain import Uncertain, nominal

Intensity = Annotated[Measured | None, Column("W/m^2", "Combustion intensity", uncertain=True)]


def scan_label(number: int, count: int, intensity: Uncertain) -> str:
    """What to call a scan: its intensity where that is known, or else its number."""
    if math.isfinite(nominal(intensity)):
        return f"{nominal(intensity) / 1000:.0f} kW/m²"
    return f"Scan {number}" if count > 1 else "Measured"


def per_scan(
    found: Sequence[Mapping[str, Uncertain]], **axes: Axis
) -> tuple[dict[str, Value], list[ResultTable]]:
    """Values and tables from a row of numbers for each scan.

    One scan gives numbers; several give lists and a table. What no scan has is left out.
    """

    def known(number: Uncertain) -> bool:
        return math.isfinite(nominal(number))

    axes = {name: axis for name, axis in axes.items() if any(known(row[name]) for row in found)}
    rows = [[row[name] if known(row[name]) else None for name in axes] for row in found]
    values = {}
    for name, axis in axes.items():
        numbers = [row[name] if known(row[name]) else math.nan for row in found]
        values[name] = Value.of(
            numbers if len(found) > 1 else numbers[0],
            axis.unit,
            axis.label,
            axis.display,
            difference=axis.difference,
        )
    return values, [ResultTable("Results", list(axes.values()), rows)] if len(found) > 1 else []
