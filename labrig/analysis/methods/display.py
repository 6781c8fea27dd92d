"""Results as people read them: in display units, rounded to match their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from labrig.analysis.methods.result import Axis, ResultTable, Value
from labrig.errors import InputError
from labrig.physics.uncertain import nominal, std_uncertainty
from labrig.physics.units import Conversion, Standard, conversion, pretty_unit

MISSING = "–"


def shown_unit(quantity: Axis | Value, standard: Standard | None = None) -> Conversion:
    """The conversion to the display unit, or to the quantity's own if that cannot be reached."""
    try:
        target = quantity.display or quantity.unit
        return conversion(quantity.unit, target, standard, quantity.difference)
    except InputError:
        return Conversion(quantity.unit, 1.0)


def heading(axis: Axis, standard: Standard | None = None) -> str:
    """A column's or axis's label with its unit, as in `Heat flux [kW/m²]`."""
    unit = pretty_unit(shown_unit(axis, standard).target)
    return f"{axis.label} [{unit}]" if unit and axis.label else axis.label or unit


def number_text(value: float, u: float | None = None, digits: int = 5) -> str:
    """A number as `1.234 ± 0.012`: two digits of its uncertainty, and the value to that place."""
    if not math.isfinite(value):
        return MISSING
    if not u or not math.isfinite(u) or u < 1e-10 * abs(value):
        whole = float(value).is_integer() and abs(value) < 1e9
        return f"{float(value if whole else f'{value:.{digits}g}') + 0.0:.12g}"
    place = int(f"{u:.1e}".partition("e")[2]) - 1
    size = math.floor(math.log10(max(abs(value), u)))
    if -4 <= size < 7:
        return f"{_to_place(value, place)} ± {_to_place(u, place)}"
    value, u = value / 10.0**size, u / 10.0**size
    return f"({_to_place(value, place - size)} ± {_to_place(u, place - size)})e{size}"


def column_text(pairs: Sequence[tuple[float, float]]) -> list[str]:
    """A column of (value, u) as text, all rounded to the same place.

    That is the place of the usual u, within six digits of the value.
    """
    finite = [(value, u) for value, u in pairs if math.isfinite(value)]
    largest = max((abs(value) for value, _ in finite), default=0.0)
    uncertainties = sorted(u for _, u in finite if 1e-10 * largest < u < math.inf)
    if not uncertainties or not 1e-4 <= largest < 1e7:
        return [number_text(value, u) for value, u in pairs]
    usual = uncertainties[len(uncertainties) // 2]
    place = max(math.floor(math.log10(usual)) - 1, math.floor(math.log10(largest)) - 5)

    def cell(value: float, u: float) -> str:
        if not math.isfinite(value):
            return MISSING
        if u >= uncertainties[0]:
            return f"{_to_place(value, place)} ± {_to_place(max(u, 10.0**place), place)}"
        return _to_place(value, place)

    return [cell(value, u) for value, u in pairs]


def _to_place(number: float, place: int) -> str:
    return f"{round(number, -place) + 0.0:.{max(0, -place)}f}"


def value_text(value: Value, most: int = 12) -> str:
    """The value with its uncertainty and unit. A list is cut after `most` numbers."""
    shown = shown_unit(value)
    numbers = value.value if isinstance(value.value, list) else [value.value]
    if value.interval:
        low, high = map(shown.apply, numbers)
        ends = (number_text(end, (high - low) / 4).partition(" ± ")[0] for end in (low, high))
        if 1e-4 <= high < 1e7:
            return f"{' to '.join(ends)} {pretty_unit(shown.target)}".rstrip()
    uncertainties = value.u if isinstance(value.u, list) else [value.u or 0.0] * len(numbers)
    parts = [
        number_text(shown.apply(number), abs(shown.scale) * u, 5 if len(numbers) == 1 else 7)
        for number, u in zip(numbers[:most], uncertainties, strict=False)
    ]
    if parts in ([], [MISSING]):
        return MISSING
    rest = f" ({len(numbers)} values in all)" if len(numbers) > most else ""
    return f"{', '.join(parts)} {pretty_unit(shown.target)}".rstrip() + rest


def table_text(
    table: ResultTable, standard: Standard | None = None
) -> tuple[list[str], list[list[str]]]:
    """The table's headings and cells as text."""
    units = [shown_unit(column, standard) for column in table.columns]
    digits = [column.digits for column in table.columns]
    rows = [[_cell_text(*c) for c in zip(row, units, digits, strict=False)] for row in table.rows]
    return [heading(column, standard) for column in table.columns], rows


def _cell_text(cell: Any, shown: Conversion, digits: int) -> str:
    if cell is None:
        return MISSING
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    number = shown.apply(nominal(cell))
    return number_text(number, abs(shown.scale) * std_uncertainty(cell), digits)
