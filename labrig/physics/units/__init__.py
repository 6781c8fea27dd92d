"""Units at the edges: text as people type it becomes SI, and SI becomes text.

Inside labrig every value is a plain number in SI, and a gas flow is in mol/s. `quantities` splits
text into a number and a unit, `spelling` rewrites the unit into a regular form, and `conversion`
finds the scale and offset between two units, which is then cached. Everyday units are in the table
of `common`; pint is started only for the rest. A standard litre is an amount of gas only once its
temperature and pressure are known, so it is refused without a `Standard`.
"""

from labrig.physics.units.conversion import (
    Conversion,
    Standard,
    conversion,
    is_common,
    si_conversion,
)
from labrig.physics.units.quantities import (
    format_count,
    format_quantity,
    parse_quantity,
    parse_si,
    pretty_unit,
)

__all__ = [
    "Conversion",
    "Standard",
    "conversion",
    "format_count",
    "format_quantity",
    "is_common",
    "parse_quantity",
    "parse_si",
    "pretty_unit",
    "si_conversion",
]
