"""Means of measured series, with their uncertainties."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labrig.physics.uncertain import Uncertain


def mean_and_uncertainty(values: ArrayLike) -> tuple[float, float, float]:
    """The mean of evenly spaced samples, its standard uncertainty, and their standard deviation.

    Samples that follow one another count for less, so `u` lies between scatter/√n and the scatter
    itself, which is what a drift gives. NaN is skipped. One sample shows no scatter and gives
    zeros; none gives NaN.
    """
    samples = np.asarray(values, dtype=float)
    samples = samples[np.isfinite(samples)]
    if samples.size == 0:
        return math.nan, math.nan, math.nan
    if samples.min() == samples.max():
        return float(samples[0]), 0.0, 0.0
    mean = float(samples.mean())
    scatter = float(samples.std(ddof=1))
    count = samples.size
    independent = count / _correlation_time((samples - mean) / scatter)
    # The scatter about a series' own mean falls short of the process's by one independent sample.
    return mean, scatter * math.sqrt((count - 1) / count / max(independent - 1, 1)), scatter


def _correlation_time(deviations: NDArray[np.float64]) -> float:
    """How many samples are worth one independent one: the larger of two estimates."""
    count = deviations.size
    if count < 5:
        return 1.0
    power = np.abs(np.fft.rfft(deviations, 2 * count)) ** 2
    correlation = np.fft.irfft(power)[:count]
    correlation /= correlation[0]
    # A first-order lag, with Marriott and Pope's correction for the bias of a short series.
    lag = min((count * correlation[1] + 1) / (count - 4), 0.999999)
    first_order = (1 + lag) / (1 - lag)
    # Geyer's initial monotone sequence also sees a slow wander beneath fast noise.
    pairs = correlation[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    summed = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(max(1.0, first_order, summed))


def joint_means(columns: Sequence[ArrayLike], *, independent: bool = False) -> list[Uncertain]:
    """Means of simultaneous readings, as `uncertainties` numbers that keep their correlations.

    Rows with a gap are left out. `independent` declares that rows do not follow one another, as
    in GUM 5.2.3.
    """
    from uncertainties import correlated_values_norm

    table = np.array(columns, dtype=float)
    table = table[:, np.isfinite(table).all(axis=0)]
    means, uncertainties, scatters = np.array([mean_and_uncertainty(row) for row in table]).T
    if independent:
        uncertainties = scatters / math.sqrt(table.shape[1])
    scores = (table - means[:, None]) / np.where(scatters > 0, scatters, 1.0)[:, None]
    correlation = scores @ scores.T / max(table.shape[1] - 1, 1)
    np.fill_diagonal(correlation, 1.0)
    pairs = list(zip(means, uncertainties, strict=True))
    return list(correlated_values_norm(pairs, correlation, tags=["scatter"] * len(pairs)))
