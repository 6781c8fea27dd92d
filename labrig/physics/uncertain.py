"""Arithmetic on numbers that may carry an uncertainty. A plain float counts as exact."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

Key = TypeVar("Key")

#: The tag of an error that is one reading's own, and shared with no other.
SCATTER = "scatter"


class Uncertain(Protocol):
    """A float, or a number of the `uncertainties` library: what can be done with either.

    That is arithmetic alone. For `math`, `float()` or a comparison, take `nominal` first, or go
    through `apply` to keep the uncertainty.
    """

    def __add__(self, other: Self, /) -> Uncertain: ...
    def __radd__(self, other: Self, /) -> Uncertain: ...
    def __sub__(self, other: Self, /) -> Uncertain: ...
    def __rsub__(self, other: Self, /) -> Uncertain: ...
    def __mul__(self, other: Self, /) -> Uncertain: ...
    def __rmul__(self, other: Self, /) -> Uncertain: ...
    def __truediv__(self, other: Self, /) -> Uncertain: ...
    def __rtruediv__(self, other: Self, /) -> Uncertain: ...
    def __pow__(self, other: Self, /) -> Uncertain: ...
    def __rpow__(self, other: Self, /) -> Uncertain: ...
    def __neg__(self) -> Uncertain: ...


#: For a formula that gives a float when all that it is given are floats.
Number = TypeVar("Number", float, Uncertain)


def nominal(number: Uncertain) -> float:
    """The value without its uncertainty."""
    value: Any = getattr(number, "nominal_value", number)
    return float(value)


def std_uncertainty(number: Uncertain) -> float:
    """The standard uncertainty, which is zero for a float."""
    return float(getattr(number, "std_dev", 0.0))


def error_components(number: Uncertain) -> dict[Any, float]:
    """What each of the library's independent variables adds to the standard uncertainty."""
    return number.error_components() if hasattr(number, "error_components") else {}


def with_uncertainty(value: Uncertain, u: float, source: str | None = None) -> Uncertain:
    """`value` with a further, independent error. `source` names it in an uncertainty budget."""
    from uncertainties import ufloat

    if not u > 0:
        return value
    # A float becomes the variable itself, which is quicker to compute with than a sum.
    number: Uncertain = (
        ufloat(value, u, source) if isinstance(value, float) else value + ufloat(0.0, u, source)
    )
    return number


def average(numbers: Sequence[Uncertain]) -> Uncertain:
    return sum(numbers) / len(numbers)


def interpolated(at: float, xs: Sequence[float], ys: Sequence[Uncertain]) -> Uncertain:
    """Linear interpolation between points whose `xs` rise, level beyond the outer two."""
    weights = [float(np.interp(at, xs, unit)) for unit in np.eye(len(xs))]
    return sum(weight * y for weight, y in zip(weights, ys, strict=True) if weight)


def correlated(values: NDArray[np.float64], covariance: NDArray[np.float64]) -> list[Uncertain]:
    """Numbers with this covariance, or plain floats where it is unknown or zero."""
    from uncertainties import correlated_values

    if not (np.isfinite(covariance).all() and np.diag(covariance).all()):
        return list(map(float, values))
    return list(correlated_values(values, covariance))


def correlation(a: Uncertain, b: Uncertain, if_exact: float = 0.0) -> float:
    """The library's correlation coefficient, or `if_exact` where it has none to give."""
    from uncertainties import correlation_matrix

    if not std_uncertainty(a) or not std_uncertainty(b):
        return if_exact
    return float(np.clip(correlation_matrix([a, b])[0, 1], -1, 1))


def propagate(
    function: Callable[..., Mapping[Key, float]], **inputs: Uncertain | None
) -> dict[Key, Uncertain]:
    """Call a function that takes only floats. To first order, its results keep the inputs' errors.

    An input that is None is passed on as it is.
    """
    centre = {name: getattr(number, "nominal_value", number) for name, number in inputs.items()}
    base = function(**centre)
    results: dict[Key, Uncertain] = dict(base)
    for name, number in inputs.items():
        if number is not None and (step := 1e-3 * std_uncertainty(number)):
            moved = function(**{**centre, name: nominal(number) + step})
            for key, value in base.items():
                if moved[key] != value:
                    results[key] += (moved[key] - value) / step * (number - nominal(number))
    return results


def wrapped(function: Callable[..., float], *numbers: Uncertain) -> Uncertain:
    """A function of floats at these numbers, differentiated by the library's central steps."""
    from uncertainties import wrap

    result: Uncertain = wrap(function)(*numbers)
    return result


def log(number: Uncertain) -> Uncertain:
    """The natural logarithm."""
    from uncertainties import umath

    result: Uncertain = umath.log(number)
    return result


def apply(function: Callable[[float], float], number: Uncertain) -> Uncertain:
    """`propagate` for a function of one number."""
    return propagate(lambda x: {"y": function(x)}, x=number)["y"]
