"""The disk's temperature with the coil taken as a cold plane, in units of qL/λ."""

from __future__ import annotations

import math

import numpy as np

from labrig.analysis.methods import Array

_TERMS = 200


def surface_rise(peclet: float) -> float:
    """The temperature θ at the surface, without rim loss."""
    return -math.expm1(-peclet) / peclet if peclet else 1.0


def profile(depth_fraction: Array, peclet: float) -> Array:
    """θ from the coil's plane (0) to the surface (1): the paper's eq. 8."""
    if not peclet:
        return depth_fraction
    decay = np.exp(peclet * (depth_fraction - 1))
    return np.asarray(-decay * np.expm1(-peclet * depth_fraction) / peclet)


def rim_profile(radius: Array, peclet: float, aspect: float, biot: float, water: float) -> Array:
    """The surface's rise above ambient, from the axis (0) to the rim (1), which loses heat.

    `aspect` is L over the disk's radius, and `water` is the coil above ambient.
    """
    from scipy.special import j0, j1

    if biot < 1e-12:
        return np.full_like(radius, surface_rise(peclet) + water)
    roots = _eigenvalues(biot)
    weights = 2 * j1(roots) / (roots * (j0(roots) ** 2 + j1(roots) ** 2))
    s = np.hypot(peclet / 2, aspect * roots)
    from_coil = 2 * s * np.exp(peclet / 2 - s) / (1 + np.exp(-2 * s))
    modes = (np.tanh(s) + water * from_coil) / (s + peclet / 2 * np.tanh(s))
    return np.asarray(j0(np.outer(radius, roots)) @ (weights * modes))


def _eigenvalues(biot: float) -> Array:
    """Roots of β J1(β) = Bi J0(β), each between a zero of J1 and the next of J0."""
    from scipy.special import j0, j1, jn_zeros

    low, high = np.append(0.0, jn_zeros(1, _TERMS - 1)), jn_zeros(0, _TERMS)
    sign = (-1.0) ** np.arange(_TERMS)
    for _ in range(60):
        middle = (low + high) / 2
        below = sign * (middle * j1(middle) - biot * j0(middle)) < 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)
