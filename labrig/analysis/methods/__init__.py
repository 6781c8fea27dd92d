"""Reductions, fits and models are declared once; commands, forms and reports come from that.

A method is a plain typed function under `@method` (`declaration`), found by name in `catalog`.
`signature` reads its annotations as a list of inputs. `binding` fills those from typed settings
(`settings`) and from FILE (`sources`), reports all problems together, and calls the function. It
returns a `Result`, which is only data: `display` turns it into text, and `sweeps` gathers many.
"""

from labrig.analysis.methods.declaration import (
    Array,
    Column,
    Measured,
    Method,
    Option,
    Quantity,
    Series,
    method,
)
from labrig.analysis.methods.result import Axis, Curve, Field, Figure, Result, ResultTable, Value
from labrig.files import Progress
from labrig.physics.uncertain import Uncertain

__all__ = [
    "Array",
    "Axis",
    "Column",
    "Curve",
    "Field",
    "Figure",
    "Measured",
    "Method",
    "Option",
    "Progress",
    "Quantity",
    "Result",
    "ResultTable",
    "Series",
    "Uncertain",
    "Value",
    "method",
]
