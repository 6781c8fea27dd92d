"""The maximum of a measured curve, by a local fit that is as wide as the noise allows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from labrig.errors import InputError
from labrig.physics.least_squares import Array, fit_linear, sensitivity
from labrig.physics.uncertain import SCATTER, Uncertain, nominal, std_uncertainty


class Peak(NamedTuple):
    """The top of a curve.

    `at_edge` means that the curve does not turn over: this is its highest point, at an end.
    """

    x: Uncertain
    y: Uncertain
    at_edge: bool


@dataclass(frozen=True)
class _Shape:
    """A polynomial, or a corner at point `split`: two lines, which at degree 2 share a bend."""

    degree: int
    split: int | None = None

    @property
    def size(self) -> int:
        return self.degree + (1 if self.split is None else 3)

    def design(self, x: Array) -> Array:
        powers = np.vander(x, self.degree + 1, increasing=True)
        if self.split is None:
            return np.asarray(powers, dtype=float)
        left = (np.arange(x.size) < self.split)[:, None]
        return np.hstack([powers[:, :2] * left, powers[:, :2] * ~left, powers[:, 2:]])

    def fit(self, x: Array, y: Array) -> tuple[float, float, float]:
        """The top's x and y, which are NaN if there is none, and the sum of squared residuals."""
        fit = fit_linear(self.design(x).T, y)
        c = fit.coefficients
        top = height = math.nan
        if self.split is not None:
            bend = c[4] if self.degree == 2 else 0.0
            crossing = (c[2] - c[0]) / (c[1] - c[3]) if c[1] > c[3] else math.nan
            if c[1] > -2 * bend * crossing > c[3]:
                top = crossing
                height = c[0] + c[1] * crossing + bend * crossing**2
                # Lines that cross away from the split misfit the points in between.
                corner = np.minimum(c[0] + c[1] * x, c[2] + c[3] * x) + bend * x**2
                return top, height, float(((y - corner) ** 2).sum())
        else:
            root = c[2] ** 2 - 3 * c[1] * (c[3] if self.degree == 3 else 0.0)
            if root > 0 and math.sqrt(root) - c[2] > 0:
                top = c[1] / (math.sqrt(root) - c[2])
                height = float(np.polyval(c[::-1], top))
        return top, height, float((fit.residuals**2).sum())


class _Fit(NamedTuple):
    shape: _Shape
    window: slice
    squares: float
    freedom: int


def locate_peak(x: Iterable[Uncertain], y: Iterable[Uncertain]) -> Peak:
    """Where `y` is greatest, between the points if need be. They may come in any order.

    A parabola, a cubic or a corner is fitted over the widest window that it matches to within the
    curve's own noise. `uncertainties` numbers give the same back, with their correlations kept
    and with any scatter about the fit that they do not explain added.
    """
    pairs = [p for p in zip(x, y, strict=True) if all(math.isfinite(nominal(n)) for n in p)]
    if not pairs:
        raise InputError("there are no valid points in which to look for a peak")
    pairs.sort(key=lambda pair: nominal(pair[0]))
    xs, ys = np.array([[nominal(n) for n in pair] for pair in pairs]).T
    best = int(ys.argmax())
    x_span, y_span = float(np.ptp(xs)), float(np.ptp(ys))
    if x_span == 0 or y_span == 0:
        return Peak(*pairs[best], True)
    u, v = (xs - xs[best]) / x_span, (ys - ys[best]) / y_span
    fit = _choose(u, v, best)
    if fit is None:
        return Peak(*pairs[best], bool(xs[best] in (xs[0], xs[-1])))
    u, v, pairs = u[fit.window], v[fit.window], pairs[fit.window]
    top: Uncertain
    height: Uncertain
    top, height = map(float, fit.shape.fit(u, v)[:2])
    if any(std_uncertainty(n) for pair in pairs for n in pair):
        du = [(a - nominal(a)) / x_span for a, _ in pairs]
        dv = [(b - nominal(b)) / y_span for _, b in pairs]
        errors = _errors(fit, u, v, du, dv)
        top, height = top + errors[0], height + errors[1]
    return Peak(float(xs[best]) + top * x_span, float(ys[best]) + height * y_span, False)


def _noise(x: Array, y: Array) -> float:
    """The scatter of points about the cubic through their four neighbours; blind to a corner."""
    misses = []
    for i in range(x.size - 4):
        gaps = x[i : i + 5, None] - x[i : i + 5] + np.eye(5)
        if np.abs(gaps).min() > 1e-9:
            weights = 1 / gaps.prod(axis=1)
            misses.append(abs(weights @ y[i : i + 5]) / np.linalg.norm(weights))
    misses += list(np.abs(np.diff(y))[np.diff(x) <= 1e-9] / math.sqrt(2))
    return float(np.median(misses)) / 0.6745 if len(misses) >= 6 else 0.0


def _candidates(x: Array, y: Array, best: int, reach: int) -> Iterator[_Fit]:
    """Each shape that has its top inside the window, the simplest first."""
    start = max(min(best - reach, x.size - 3), 0)
    window = slice(start, max(best + reach + 1, 3))
    x = x[window]
    y = y[window]
    middle = best - start
    distinct = 1 + int((np.diff(x) > 1e-9).sum())
    splits = range(max(2, middle - 5), min(x.size - 2, middle + 6) + 1)
    degrees = (1, 2) if distinct > 7 else (1,)
    corners = [_Shape(d, k) for d in degrees for k in splits if x[0] < x[k - 1] and x[k] < x[-1]]
    shapes = [_Shape(2)] if distinct >= 3 else []
    if distinct >= 5:
        shapes += [_Shape(3), *corners]
    for shape in shapes:
        top, _, squares = shape.fit(x, y)
        if x[0] < top < x[-1]:
            yield _Fit(shape, window, squares, x.size - shape.size)


def _choose(x: Array, y: Array, best: int) -> _Fit | None:
    """The best fit in the widest window that one matches, or None if the top is at an edge."""
    noise = max(_noise(x, y), 1e-9)
    reach = max(best, x.size - 1 - best, 2)
    while reach >= 2:
        fits = [f for f in _candidates(x, y, best, reach) if f.freedom > 0]
        # Akaike's criterion, with a further price on a corner, whose place was searched for.
        prices = [f.squares / noise**2 - 2 * f.freedom + 2 * bool(f.shape.split) for f in fits]
        if fits:
            fit = fits[int(np.argmin(prices))]
            if fit.squares <= noise**2 * (fit.freedom + math.sqrt(2 * fit.freedom)):
                return fit
        reach = min(reach - 1, int(reach * 0.8))
    if x[best] in (x[0], x[-1]):
        return None
    # The curve's shape outweighs its noise, so stay close to the top. A corner must be plain.
    wide = min(_candidates(x, y, best, 3), key=_penalised_squares, default=None)
    if wide is not None and wide.shape.split is not None and wide.freedom >= 2:
        corners = [f for f in _candidates(x, y, best, 2) if f.shape.split is not None]
        return min(corners, key=lambda f: f.squares, default=wide)
    return next((f for reach in (1, 2, 3) for f in _candidates(x, y, best, reach)), None)


def _penalised_squares(fit: _Fit) -> float:
    """The sum of squares, which counts fourfold against a corner."""
    return fit.squares * (1 if fit.shape.split is None else 4)


def _errors(
    fit: _Fit, x: Array, y: Array, dx: list[Uncertain], dy: list[Uncertain]
) -> list[Uncertain]:
    """The first-order errors of the top's x and y, given those of the points."""
    from uncertainties import covariance_matrix, ufloat

    def top(x: Array, y: Array) -> Array:
        return np.array(fit.shape.fit(x, y)[:2])

    step = 1e-7
    nudges = np.eye(x.size) * step
    by_x = np.array([top(x + h, y) - top(x - h, y) for h in nudges]) / (2 * step)
    by_y = np.array([top(x, y + h) - top(x, y - h) for h in nudges]) / (2 * step)
    if fit.freedom > 0:
        design = fit.shape.design(x)
        leftover = np.eye(x.size) - design @ sensitivity(design)
        uncertain = [i for i, error in enumerate(dy) if hasattr(error, "std_dev")]
        known = np.zeros_like(leftover)
        if uncertain:
            known[np.ix_(uncertain, uncertain)] = covariance_matrix([dy[i] for i in uncertain])
        unexplained = (fit.squares - np.trace(leftover @ known)) / fit.freedom
        if unexplained > 1e-24:
            dy = [error + ufloat(0, math.sqrt(unexplained), SCATTER) for error in dy]
    return [
        sum(float(w) * error for w, error in zip(weights, dx + dy, strict=True))
        for weights in np.vstack([by_x, by_y]).T
    ]
