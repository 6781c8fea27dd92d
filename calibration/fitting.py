"""Least-squares polynomials with the covariance of their coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.laws import Array, Law, Linear, Polynomial


@dataclass(frozen=True)
class PolynomialFit:
    """A fitted polynomial, y = Σ c[k] (x − origin)^k, with the covariance of its coefficients.

    `scatter` is the residuals' standard deviation, or NaN with no degrees of `freedom`.
    """

    coefficients: Array
    covariance: Array
    origin: float
    residuals: Array
    scatter: float
    freedom: int

    def about(self, origin: float) -> PolynomialFit:
        """The same curve in powers of (x − origin)."""
        shift = origin - self.origin
        powers = range(self.coefficients.size)
        change = np.array(
            [[math.comb(k, j) * shift ** max(k - j, 0) for k in powers] for j in powers]
        )
        covariance = change @ self.covariance @ change.T
        return replace(
            self,
            coefficients=change @ self.coefficients,
            covariance=(covariance + covariance.T) / 2,
            origin=origin,
        )

    def as_law(self) -> tuple[Law, Array]:
        """The law and its covariance. A curve stays centred on its data, where it is precise."""
        if self.coefficients.size == 2:
            line = self.about(0.0)
            intercept, slope = line.coefficients.tolist()
            return Linear(slope, intercept), line.covariance
        return Polynomial(self.coefficients.tolist(), self.origin, self.origin), self.covariance


def fit_polynomial(
    x: Array, y: Array, degree: int, *, least_scatter: float = 0.0, common: Sequence[Array] = ()
) -> PolynomialFit:
    """Ordinary least squares, with the points' scatter taken from the residuals.

    `least_scatter` is a floor under that scatter, for fits with few points to spare. Each of
    `common` is the change in every y for one standard uncertainty of an error that they share.
    """
    if np.unique(x).size <= degree:
        raise ValueError(
            f"a fit of degree {degree} needs {degree + 1} different signals, and there are "
            f"{np.unique(x).size}"
        )
    origin = float(x.min() + x.max()) / 2
    half_span = float(np.ptp(x)) / 2
    design = np.vander((x - origin) / half_span, degree + 1, increasing=True)
    inverse = np.linalg.pinv(design)
    residuals = y - design @ (inverse @ y)
    inverse /= half_span ** np.arange(degree + 1.0)[:, None]
    freedom = x.size - degree - 1
    scatter = math.sqrt(residuals @ residuals / freedom) if freedom else math.nan
    covariance = inverse @ inverse.T * max(scatter if freedom else 0.0, least_scatter) ** 2
    for change in common:
        covariance += np.outer(inverse @ change, inverse @ change)
    return PolynomialFit(inverse @ y, covariance, origin, residuals, scatter, freedom)
