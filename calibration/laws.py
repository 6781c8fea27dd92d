"""Laws that turn a sensor's signal into a quantity and back, in SI on both sides."""

from __future__ import annotations

import bisect
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Values = TypeVar("Values", float, Array)
Companion: TypeAlias = float | Array | None

_SCALARS = (float, int, np.floating, np.integer)


class Law(ABC):
    """A conversion between a sensor's signal and the quantity that it measures.

    Floats give floats, arrays give arrays, and whatever is outside the law's range gives NaN.

    `companion` is a second input: a thermocouple's cold junction in K, or the wavelength of a
    spectral factor. Floats take a path without numpy, since they arrive one sample at a time. A
    subclass gives that path, and may give a faster one for arrays.
    """

    def to_quantity(self, signal: Values, companion: Companion = None) -> Values:
        result: Values = _dispatch(self._quantity, self._quantities, signal, companion)
        return result

    def to_signal(self, quantity: Values, companion: Companion = None) -> Values:
        result: Values = _dispatch(self._signal, self._signals, quantity, companion)
        return result

    @abstractmethod
    def _quantity(self, signal: float, companion: float | None) -> float: ...

    @abstractmethod
    def _signal(self, quantity: float, companion: float | None) -> float: ...

    def _quantities(self, signal: Array, companion: Array | None) -> Array:
        return _one_by_one(self._quantity, signal, companion)

    def _signals(self, quantity: Array, companion: Array | None) -> Array:
        return _one_by_one(self._signal, quantity, companion)


def _dispatch(
    one: Callable[[float, float | None], float],
    many: Callable[[Array, Array | None], Array],
    value: Any,
    companion: Any,
) -> Any:
    """Call `one` for scalars, or `many` for arrays, which it is given flat."""
    if isinstance(value, _SCALARS):
        if companion is None:
            return one(float(value), None)
        if isinstance(companion, _SCALARS):
            return one(float(value), float(companion))
    values = np.asarray(value, dtype=float)
    if companion is None:
        return many(values.ravel(), None).reshape(values.shape)
    values, companions = np.broadcast_arrays(values, np.asarray(companion, dtype=float))
    return many(values.ravel(), companions.ravel()).reshape(values.shape)


def _one_by_one(
    one: Callable[[float, float | None], float], values: Array, companions: Array | None
) -> Array:
    others = itertools.repeat(None) if companions is None else companions.tolist()
    return np.fromiter(map(one, values.tolist(), others), dtype=float, count=values.size)


def _finite(name: str, numbers: Sequence[float]) -> tuple[float, ...]:
    floats = tuple(map(float, numbers))
    if not all(map(math.isfinite, floats)):
        raise ValueError(f"{name} must be finite numbers")
    return floats


def _rising(numbers: Sequence[float]) -> bool:
    return all(a < b for a, b in itertools.pairwise(numbers))


def _interpolate(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    if not xs[0] <= x <= xs[-1]:
        return math.nan
    i = min(bisect.bisect_right(xs, x), len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


@dataclass(frozen=True)
class Linear(Law):
    """A straight line: quantity = slope × signal + intercept."""

    slope: float
    intercept: float = 0.0

    def __post_init__(self) -> None:
        if _finite("the slope and intercept", (self.slope, self.intercept))[0] == 0:
            raise ValueError("a slope of zero would give one reading for every signal")

    def _quantity(self, signal: float, companion: float | None) -> float:
        return self.slope * signal + self.intercept

    def _signal(self, quantity: float, companion: float | None) -> float:
        return (quantity - self.intercept) / self.slope

    def _quantities(self, signal: Array, companion: Array | None) -> Array:
        return self.slope * signal + self.intercept

    def _signals(self, quantity: Array, companion: Array | None) -> Array:
        return (quantity - self.intercept) / self.slope


@dataclass(frozen=True)
class Polynomial(Law):
    """A polynomial: quantity = Σ c[k] (signal − origin)^k.

    The inverse stays on the stretch without a turning point that holds the signal `near`, which
    is the origin unless given.
    """

    coefficients: Sequence[float]
    origin: float = 0.0
    near: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "coefficients", _finite("coefficients", self.coefficients))
        if not any(self.coefficients[1:]):
            raise ValueError("give at least a constant and one coefficient that is not zero")

    @cached_property
    def monotonic_range(self) -> tuple[float, float]:
        """The signals, around `near`, between which the law can be inverted."""
        roots = np.polynomial.Polynomial(self.coefficients).deriv().trim().roots()
        turns = sorted(float(root.real) + self.origin for root in roots if root.imag == 0)
        # A double root of the derivative is a pause, not a turn.
        edges = [-math.inf, *(t for t in turns if turns.count(t) % 2), math.inf]
        i = bisect.bisect_right(edges, self.origin if self.near is None else self.near)
        return edges[i - 1], edges[i]

    def _quantity(self, signal: float, companion: float | None) -> float:
        x = signal - self.origin
        total = 0.0
        for coefficient in reversed(self.coefficients):
            total = total * x + coefficient
        return total

    def _quantities(self, signal: Array, companion: Array | None) -> Array:
        return np.asarray(np.polyval(self.coefficients[::-1], signal - self.origin), dtype=float)

    def _signal(self, quantity: float, companion: float | None) -> float:
        """Invert the polynomial by bisection, within `monotonic_range`."""
        if not math.isfinite(quantity):
            return math.nan
        constant, *middle, leading = np.trim_zeros(np.array(self.coefficients), "b").tolist()
        if not middle:
            return float(self.origin + (quantity - constant) / leading)
        # Fujiwara's bound holds every root.
        lower = enumerate(reversed([constant - quantity, *middle]), 1)
        reach = 2 * max(abs(c / leading) ** (1 / k) for k, c in lower)
        low = max(self.monotonic_range[0], self.origin - reach)
        high = min(self.monotonic_range[1], self.origin + reach)
        at_low, at_high = (self._quantity(end, None) - quantity for end in (low, high))
        if low > high or at_low * at_high > 0:
            return math.nan
        for _ in range(100):
            half = (low + high) / 2
            if half in (low, high):
                break
            if (self._quantity(half, None) < quantity) == (at_low < at_high):
                low = half
            else:
                high = half
        return float((low + high) / 2)


@dataclass(frozen=True)
class Interpolated(Law):
    """Straight lines between tabulated points, and NaN beyond them."""

    signals: Sequence[float]
    quantities: Sequence[float]

    def __post_init__(self) -> None:
        signals = _finite("signals", self.signals)
        quantities = _finite("quantities", self.quantities)
        if len(signals) != len(quantities) or len(signals) < 2:
            raise ValueError("give two or more signals, and a quantity for each")
        if not all(_rising(column) or _rising(column[::-1]) for column in (signals, quantities)):
            raise ValueError("signals and quantities must each only rise or only fall")
        object.__setattr__(self, "signals", signals)
        object.__setattr__(self, "quantities", quantities)

    @cached_property
    def _forward(self) -> tuple[Sequence[float], Sequence[float]]:
        step = 1 if self.signals[0] < self.signals[1] else -1
        return self.signals[::step], self.quantities[::step]

    @cached_property
    def _backward(self) -> tuple[Sequence[float], Sequence[float]]:
        step = 1 if self.quantities[0] < self.quantities[1] else -1
        return self.quantities[::step], self.signals[::step]

    def _quantity(self, signal: float, companion: float | None) -> float:
        return _interpolate(signal, *self._forward)

    def _signal(self, quantity: float, companion: float | None) -> float:
        return _interpolate(quantity, *self._backward)

    def _quantities(self, signal: Array, companion: Array | None) -> Array:
        return np.asarray(np.interp(signal, *self._forward, left=np.nan, right=np.nan))

    def _signals(self, quantity: Array, companion: Array | None) -> Array:
        return np.asarray(np.interp(quantity, *self._backward, left=np.nan, right=np.nan))


@dataclass(frozen=True)
class SpectralFactors(Law):
    """A spectrometer's response: quantity = factor × signal, with the wavelength as companion.

    The factor jumps at each of `changes`, the wavelengths from which the next grating or filter is
    in use. Between the last point before a change and the first after it there is no factor.
    """

    wavelengths: Sequence[float]
    factors: Sequence[float]
    changes: Sequence[float] = ()

    #: A monochromator lands within a step of where it was sent, so this near counts as there.
    TOLERANCE = 1e-9

    def __post_init__(self) -> None:
        for name in ("wavelengths", "factors", "changes"):
            object.__setattr__(self, name, _finite(name, getattr(self, name)))
        if not self.wavelengths or len(self.wavelengths) != len(self.factors):
            raise ValueError("give one factor for each wavelength")
        if not _rising(self.wavelengths) or not _rising(self.changes):
            raise ValueError("wavelengths must rise, with none repeated")
        if min(self.factors) <= 0:
            raise ValueError("factors must be above zero")

    def weights(self, wavelength: float | None) -> dict[int, float]:
        """The share of each tabulated factor, by index, at this wavelength. Empty where none."""
        if wavelength is None or math.isnan(wavelength):
            return {}
        table = self.wavelengths
        i = bisect.bisect_left(table, wavelength)
        beside = [k for k in (i - 1, i) if 0 <= k < len(table)]
        if len(beside) == 2 and self._grating(table[i - 1]) == self._grating(table[i]):
            share = (wavelength - table[i - 1]) / (table[i] - table[i - 1])
            return {i - 1: 1 - share, i: share}
        nearest = min(beside, key=lambda k: abs(table[k] - wavelength))
        return {nearest: 1.0} if abs(table[nearest] - wavelength) <= self.TOLERANCE else {}

    def _grating(self, wavelength: float) -> int:
        return bisect.bisect_right(self.changes, wavelength * (1 + 1e-9))

    def _factor(self, wavelength: float | None) -> float:
        weights = self.weights(wavelength)
        return sum(self.factors[i] * w for i, w in weights.items()) if weights else math.nan

    def _quantity(self, signal: float, companion: float | None) -> float:
        return signal * self._factor(companion)

    def _signal(self, quantity: float, companion: float | None) -> float:
        return quantity / self._factor(companion)
