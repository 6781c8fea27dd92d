"""Least squares: linear and non-linear fits, and the covariance of any fit's parameters.

Near its optimum a non-linear fit is a linear one whose regressors are the columns of its Jacobian,
so `sensitivity` and `covariance` serve both. The sensor laws in `calibration` fit by themselves,
because that package imports nothing of `labrig`.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from labrig.errors import InputError
from labrig.physics.uncertain import Uncertain, average, correlated

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True)
class LinearFit:
    """The outcome of a linear fit: observed = design @ coefficients + residuals."""

    design: Array
    coefficients: Array
    residuals: Array

    def uncertain_coefficients(self, noise: float = 0.0) -> list[Uncertain]:
        """The coefficients with their covariance. Raises InputError if they are not determined.

        Each observation is as uncertain as `noise` or as the residuals show, whichever is more.
        """
        rank = np.linalg.matrix_rank(self.design / _norms(self.design), tol=1e-9)
        if rank < self.coefficients.size:
            raise InputError("The rows are too alike to fit. Measure at more different settings.")
        freedom = self.residuals.size - self.coefficients.size
        variance = float(self.residuals @ self.residuals) / freedom if freedom else 0.0
        return correlated(self.coefficients, covariance(self.design, max(noise**2, variance)))


def fit_linear(regressors: Sequence[Array] | Array, observed: Array) -> LinearFit:
    """The weighted sum of `regressors`, each as long as `observed`, that comes closest to it."""
    design = np.asarray(regressors, dtype=float).T
    coefficients = np.asarray(np.linalg.lstsq(design, observed)[0], dtype=float)
    return LinearFit(design, coefficients, observed - design @ coefficients)


def fit_nonlinear(
    model: Callable[..., Array], x: Array, observed: Array, start: Sequence[float]
) -> list[Uncertain] | None:
    """The parameters with which `model(x, *parameters)` comes closest, or None if none are found.

    Their covariance is taken from the residuals. Where that cannot be done they are plain floats.
    """
    from scipy.optimize import OptimizeWarning, curve_fit

    try:
        with warnings.catch_warnings(action="ignore", category=OptimizeWarning):
            return correlated(*curve_fit(model, x, observed, start))
    except RuntimeError:
        return None


def sensitivity(jacobian: Array) -> Array:
    """How far each fitted parameter (a row) moves for a unit change in each observation.

    This is the pseudo-inverse, taken with the columns scaled alike so that units do not matter.
    """
    norms = _norms(jacobian)
    return np.asarray(np.linalg.pinv(jacobian / norms) / norms[:, None])


def covariance(jacobian: Array, variance: float | Array) -> Array:
    """The parameters' covariance, given one variance for all observations or one for each."""
    effects = sensitivity(jacobian) * np.sqrt(variance)
    return np.asarray(effects @ effects.T)


def line_through(x: Sequence[Uncertain], y: Sequence[Uncertain]) -> tuple[Uncertain, Uncertain]:
    """Intercept and slope of uncertain points, with the errors of x and y but not their scatter.

    It is the closed form, since the errors of x cannot pass through a matrix of floats.
    """
    mean_x, mean_y = average(x), average(y)
    products = sum((a - mean_x) * (b - mean_y) for a, b in zip(x, y, strict=True))
    slope = products / sum((a - mean_x) * (a - mean_x) for a in x)
    return mean_y - slope * mean_x, slope


def _norms(matrix: Array) -> Array:
    return np.asarray(np.linalg.norm(matrix, axis=0).clip(1e-300))
