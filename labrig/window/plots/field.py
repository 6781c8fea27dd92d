"""A field as an image of filled contours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from labrig.window.plots.canvas import round_step
from labrig.window.plots.history import Array

PIXELS = 480
_MOST_BANDS = 16
#: Contours need neighbours, so a coarser map shows each cell as it is.
_FEWEST_FOR_CONTOURS = 8


class Bands(NamedTuple):
    """A field cut into bands between `levels`.

    `image[j, i]` holds each pixel's band, from 0, or NaN. `box` is x, y, width and height.
    """

    image: Array
    levels: Array
    box: tuple[float, float, float, float]


def banded(x: Array, y: Array, z: Array) -> Bands | None:
    """Cut a field into bands, or return None if it has no values.

    It is `z[j, i]` over `x[i]` and `y[j]`, which need be neither even nor rising.
    """
    z = z[np.isfinite(y)][:, np.isfinite(x)]
    x, y = x[np.isfinite(x)], y[np.isfinite(y)]
    if not np.isfinite(z).any():
        return None
    z = np.where(np.isfinite(z), z, np.nan)
    smooth = min(z.shape) >= _FEWEST_FOR_CONTOURS
    image, bottom, top = _resampled(y, z, smooth)
    image, left, right = _resampled(x, image.T, smooth)
    levels = _levels(float(np.nanmin(z)), float(np.nanmax(z)))
    band = np.clip(np.floor((image.T - levels[0]) / (levels[1] - levels[0])), 0, len(levels) - 2)
    return Bands(band, levels, (left, bottom, right - left, top - bottom))


def _resampled(place: Array, rows: Array, smooth: bool) -> tuple[Array, float, float]:
    """The rows at even steps, and where those begin and end."""
    order = np.argsort(place)
    place, rows = place[order], rows[order]
    low, high = place[0], place[-1]
    if low == high:
        low, high = low - (abs(low) or 1) / 20, high + (abs(high) or 1) / 20
    elif not smooth:
        low, high = low - (place[1] - low) / 2, high + (high - place[-2]) / 2
    centres = low + (np.arange(PIXELS) + 0.5) * (high - low) / PIXELS
    index = np.interp(centres, place, np.arange(len(place)))
    if not smooth:
        return rows[np.rint(index).astype(int)], low, high
    below = np.minimum(index.astype(int), len(place) - 2)
    share = (index - below)[:, None]
    return rows[below] * (1 - share) + rows[below + 1] * share, low, high


def _levels(low: float, high: float) -> Array:
    least = (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1.0) / _MOST_BANDS
    step = round_step(least)
    first = np.floor(low / step)
    return step * np.arange(first, max(np.ceil(high / step), first + 1) + 1, dtype=np.float64)
