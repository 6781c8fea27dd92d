"""Potential flow past a row of cooling tubes (the paper's eq. 5 and 6)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labrig.analysis.methods import Array


def _coth(x: ArrayLike, y: ArrayLike, pitch_ratio: float) -> NDArray[np.complex128]:
    # tanh stays finite far from the tubes, where sinh overflows.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(1 / np.tanh(np.pi * (np.asarray(x) + 1j * np.asarray(y)) / pitch_ratio))


def _strength(pitch_ratio: float) -> float:
    return math.sinh(math.pi / (2 * pitch_ratio)) ** 2


def velocity(x: ArrayLike, y: ArrayLike, pitch_ratio: float) -> NDArray[np.complex128]:
    """The complex velocity U + iV, in units of the velocity far from the tubes."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.conj(1 - _strength(pitch_ratio) * (_coth(x, y, pitch_ratio) ** 2 - 1)))


def speed(x: ArrayLike, y: ArrayLike, pitch_ratio: float) -> Array:
    return np.abs(velocity(x, y, pitch_ratio))


def stream_function(x: ArrayLike, y: ArrayLike, pitch_ratio: float) -> Array:
    images = pitch_ratio / math.pi * _strength(pitch_ratio) * _coth(x, y, pitch_ratio).imag
    return np.asarray(np.asarray(y) + images)


def deviation(depth_ratio: float, pitch_ratio: float) -> float:
    """The largest |S − 1| in a plane behind the coil, which lies straight behind a tube."""
    return _strength(pitch_ratio) / math.sinh(min(math.pi * depth_ratio / pitch_ratio, 300)) ** 2


def minimum_depth_ratio(pitch_ratio: float, flatness: float) -> float:
    """The least L/D at which the speed is everywhere within `flatness` of its mean."""
    if math.isinf(pitch_ratio):
        return 0.5 / math.sqrt(flatness)
    return pitch_ratio / math.pi * math.asinh(math.sqrt(_strength(pitch_ratio) / flatness))


def fastest_point(pitch_ratio: float) -> tuple[float, float]:
    """The greatest speed and its y: the top of the oval that stands in for the tube."""
    from scipy.optimize import brentq

    top = brentq(lambda y: float(stream_function(0.0, y, pitch_ratio)), 0.01, pitch_ratio / 2)
    return float(speed(0.0, top, pitch_ratio)), float(top)


def streamlines(x: Array, levels: Array, pitch_ratio: float) -> Array:
    """The y[level, x] of the streamlines that start at y = level, each below half the pitch."""
    low = np.zeros((len(levels), len(x)))
    high = low + pitch_ratio / 2
    for _ in range(30):
        middle = (low + high) / 2
        below = stream_function(x, middle, pitch_ratio) < levels[:, None]
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low
