"""What a method returns: values with uncertainties, warnings, tables and figures, all as data."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labrig.physics.uncertain import Uncertain, nominal, std_uncertainty, with_uncertainty

#: One number or several.
Numbers: TypeAlias = Uncertain | Sequence[Uncertain] | NDArray[Any]


@dataclass(frozen=True)
class Value:
    """A number or list in `unit` (SI), its standard uncertainty, and the unit to show it in."""

    value: float | list[float]
    unit: str
    u: float | list[float] | None = None
    label: str = ""
    display: str | None = None
    difference: bool = False
    #: The value is the two ends of an interval.
    interval: bool = False

    @classmethod
    def of(
        cls,
        number: Numbers,
        unit: str,
        label: str = "",
        display: str | None = None,
        *,
        difference: bool = False,
    ) -> Value:
        """The value of a float, an `uncertainties` number, or a sequence of either."""
        given = np.asarray(number, dtype=object)
        single = given.ndim == 0
        numbers = np.atleast_1d(given)
        values = [nominal(n) for n in numbers]
        uncertainties = [std_uncertainty(n) for n in numbers]
        u = (uncertainties[0] if single else uncertainties) if any(uncertainties) else None
        return cls(values[0] if single else values, unit, u, label, display, difference)


def number_of(value: Value) -> Uncertain:
    """A single value as a number again, without the correlations that it had."""
    if isinstance(value.value, list) or isinstance(value.u, list):
        raise TypeError("this value is a list, not one number")
    return with_uncertainty(value.value, value.u or 0.0)


@dataclass(frozen=True)
class Axis:
    """A plotted or tabulated quantity: data in `unit`, shown in `display`."""

    label: str
    unit: str = "1"
    display: str | None = None
    log: bool = False
    difference: bool = False
    #: Significant digits of a table's cells that have no uncertainty.
    digits: int = 5


@dataclass(frozen=True)
class Curve:
    """One set of points. The `u` arrays are standard uncertainties, drawn as error bars."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points", "linked-points"] = "line"
    u_y: ArrayLike | None = None
    u_x: ArrayLike | None = None


@dataclass(frozen=True)
class Field:
    """Filled contours of `z[j, i]` over `x[i]` and `y[j]`. NaN is left blank."""

    axis: Axis
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike


@dataclass(frozen=True)
class Figure:
    """A plot, described so that a report and the window can each draw it."""

    title: str
    x: Axis
    y: Axis
    curves: Sequence[Curve] = ()
    field: Field | None = None
    caption: str = ""
    equal_scales: bool = False


@dataclass(frozen=True)
class ResultTable:
    """Rows of cells: text, None, floats or `uncertainties` numbers, in their column's unit."""

    title: str
    columns: Sequence[Axis]
    rows: Sequence[Sequence[Any]]
    caption: str = ""


@dataclass(frozen=True)
class Result:
    """The outcome of a reduction, fit or model. `result["name"].value` reads one value.

    `status` is "ok", or a few words for why there is no number, such as "no flame". `notes`
    state assumptions and verdicts. `record` is the calibration record that a fit produced.
    """

    values: Mapping[str, Value]
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    tables: Sequence[ResultTable] = ()
    figures: Sequence[Figure] = ()
    status: str = "ok"
    simulated: bool = False
    record: Any = field(default=None, repr=False)

    def __getitem__(self, name: str) -> Value:
        return self.values[name]

    def as_json(self) -> dict[str, Any]:
        """The form that `--json` prints. A value that is not finite becomes null."""
        results = {
            name: {"value": _json_number(v.value), "unit": v.unit, "u": _json_number(v.u)}
            for name, v in self.values.items()
        }
        return {
            "results": results,
            "warnings": list(self.warnings),
            "status": self.status,
            "simulated": self.simulated,
        }


def _json_number(number: float | list[float] | None) -> Any:
    if isinstance(number, list):
        return [_json_number(item) for item in number]
    return number if number is not None and math.isfinite(number) else None
