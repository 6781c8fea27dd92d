"""Brings a log's columns into SI, as far as their units are unambiguous."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

from labrig.data.importing.table import Column
from labrig.errors import InputError
from labrig.physics.units import Conversion, Standard, is_common, si_conversion


def converted(column: Column, to_si: Conversion, *, in_place: bool = False) -> Column:
    """The column in the conversion's target. The unit it had becomes its display unit."""
    if to_si.scale == 1 and to_si.offset == 0:
        return replace(column, unit=to_si.target)
    raw = column.raw if column.raw is None or column.raw_unit else to_si.apply(column.raw)
    values = column.values if in_place else column.values.copy()
    values *= to_si.scale
    values += to_si.offset
    display = {"C": "degC", "F": "degF"}.get(column.unit, column.unit)
    return replace(column, unit=to_si.target, values=values, raw=raw, display=display)


def conversion_for(
    column: Column, standard: Standard | None, warn: Callable[[str], None], trusted: Collection[str]
) -> Conversion:
    """The conversion to SI, or none at all where the unit is missing or not understood.

    Loggers put all sorts of words in a units row, so a rare unit counts only if the user gave it.
    """
    remedy = "Give one with --set units= or a mapping file."
    if not (column.unit in trusted or is_common(column.unit)):
        warn(f"'{column.unit}' is no unit that labrig converts; its values are kept. {remedy}")
    elif column.unit:
        try:
            to_si = si_conversion(column.unit, standard)
        except InputError as error:
            warn(f"{error} Until then its values are kept as they are. {remedy}")
        else:
            if column.unit == "g":
                warn("'g' is taken as grams. For an acceleration, use --set units=NAME:g_0.")
            return to_si
    return Conversion(column.unit, 1.0)
