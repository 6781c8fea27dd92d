"""Reductions, fits and models are declared once; commands, forms and reports come from that."""

from labrig.files import Progress
from labrig.methods.declaration import (
    Array,
    Column,
    Measured,
    Method,
    Option,
    Quantity,
    Series,
    method,
)
from labrig.methods.result import Axis, Curve, Field, Figure, Result, ResultTable, Value
from labrig.uncertain import Uncertain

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
