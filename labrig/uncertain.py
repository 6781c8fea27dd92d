"""Arithmetic on numbers that may carry an uncertainty. A plain float counts as exact."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

#: A float or an `uncertainties` number; that package has no types of its own.
Uncertain: TypeAlias = Any
Key = TypeVar("Key")


def nominal(number: Uncertain) -> float:
    return float(number.nominal_value if hasattr(number, "nominal_value") else number)


def std_uncertainty(number: Uncertain) -> float:
    """The standard uncertainty."""
    return float(getattr(number, "std_dev", 0.0))


def with_uncertainty(value: Uncertain, u: float, source: str | None = None) -> Uncertain:
    """`value` with a further, independent error. `source` names it in an uncertainty budget."""
    from uncertainties import ufloat

    if not u > 0:
        return value
    if isinstance(value, float):
        return ufloat(value, u, source)
    return value + ufloat(0.0, u, source)


def average(numbers: Sequence[Uncertain]) -> Uncertain:
    return sum(numbers) / len(numbers)


def interpolated(at: float, xs: Sequence[float], ys: Sequence[Uncertain]) -> Uncertain:
    """Straight between the points, whose `xs` rise, and level beyond the outer two."""
    weights = [float(np.interp(at, xs, unit)) for unit in np.eye(len(xs))]
    return sum(weight * y for weight, y in zip(weights, ys, strict=True) if weight)


def correlated(values: NDArray[np.float64], covariance: NDArray[np.float64]) -> list[Uncertain]:
    """Plain floats where the covariance is unknown or zero."""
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


def propagate(function: Callable[..., Mapping[Key, float]], **inputs: Any) -> dict[Key, Uncertain]:
    """Call a function that takes only floats. To first order, its results keep the inputs' errors.

    An input that is no number, such as None, is passed on as it is.
    """
    centre = {name: getattr(number, "nominal_value", number) for name, number in inputs.items()}
    base = function(**centre)
    results: dict[Key, Uncertain] = dict(base)
    for name, number in inputs.items():
        if step := 1e-3 * std_uncertainty(number):
            moved = function(**{**centre, name: centre[name] + step})
            for key, value in base.items():
                if moved[key] != value:
                    results[key] += (moved[key] - value) / step * (number - centre[name])
    return results


def apply(function: Callable[[float], float], number: Uncertain) -> Uncertain:
    """`propagate` for a function of one number."""
    return propagate(lambda x: {"y": function(x)}, x=number)["y"]
