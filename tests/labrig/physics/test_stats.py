import math

import numpy as np
import pytest
from scipy.signal import lfilter
from uncertainties import correlation_matrix, ufloat, umath

from labrig.errors import InputError
from labrig.physics.peaks import locate_peak
from labrig.physics.stats import joint_means, mean_and_uncertainty


@pytest.mark.parametrize(("lag", "count"), [(0, 10), (0, 300), (0.5, 30), (0.9, 100), (0.9, 600)])
def test_two_u_covers_the_mean_of_an_autocorrelated_series(lag, count):
    noise = np.random.default_rng(1).normal(size=(500, count + 100))
    results = np.array([mean_and_uncertainty(s) for s in lfilter([1], [1, -lag], noise)[:, 100:]])
    assert 0.91 <= np.mean(np.abs(results[:, 0]) < 2 * results[:, 1]) <= 0.99


def test_a_drift_is_not_averaged_away():
    _, u, scatter = mean_and_uncertainty(np.linspace(0, 1, 600))
    assert u == pytest.approx(scatter, rel=0.01)


def test_a_drift_beneath_noise_widens_u():
    noise = np.random.default_rng(2).normal(size=600)
    assert mean_and_uncertainty(noise + np.linspace(0, 2, 600))[1] > 4 / math.sqrt(600)


def test_the_shortest_series():
    assert all(map(math.isnan, mean_and_uncertainty([])))
    assert mean_and_uncertainty([3, math.nan]) == (3, 0, 0)
    assert mean_and_uncertainty([0.1] * 7) == (0.1, 0, 0)
    assert mean_and_uncertainty([1, 3]) == pytest.approx((2, 1, math.sqrt(2)))


def test_gum_h2_keeps_the_correlations_of_simultaneous_readings(reference_data):
    table = np.loadtxt(reference_data / "reference/gum_h2_impedance.csv", delimiter=",", skiprows=1)
    volts, milliamps, phase = joint_means(table.T[-3:], independent=True)
    z = volts / milliamps * 1e3
    results = [z * umath.cos(phase), z * umath.sin(phase), z]
    assert [r.n for r in results] == pytest.approx([127.7322, 219.8465, 254.2597], abs=5e-5)
    assert [r.s for r in results] == pytest.approx([0.0711, 0.2956, 0.2363], abs=5e-5)
    correlations = correlation_matrix(results)[np.triu_indices(3, 1)]
    assert correlations == pytest.approx([-0.588, -0.485, 0.993], abs=5e-4)


X = np.arange(-20.0, 21.0)
CURVES = {
    "parabola": lambda x: 0.5 - 2e-4 * (x - 5.6) ** 2,
    "corner": lambda x: 0.5 - np.where(x < 5.6, -0.002, 0.005) * (x - 5.6),
    "curved corner": lambda x: (
        0.5 - np.where(x < 5.6, -0.002, 0.005) * (x - 5.6) - 5e-5 * (x - 5.6) ** 2
    ),
    "skewed": lambda x: 0.5 * (x + 25) / 30.6 * np.exp(1 - (x + 25) / 30.6),
}


@pytest.mark.parametrize("name", CURVES)
def test_a_clean_peak_is_found_between_the_points(name):
    peak = locate_peak(X[::-1], CURVES[name](X[::-1]))
    assert peak == (pytest.approx(5.6, abs=0.05), pytest.approx(0.5, abs=1e-4), False)


@pytest.mark.parametrize("name", CURVES)
def test_a_noisy_peak_beats_the_highest_point(name):
    curves = CURVES[name](X) + np.random.default_rng(3).normal(0, 0.002, (25, X.size))
    fitted = np.array([locate_peak(X, y)[:2] for y in curves]) - (5.6, 0.5)
    highest = np.column_stack([X[curves.argmax(axis=1)], curves.max(axis=1)]) - (5.6, 0.5)
    assert ((fitted**2).mean(axis=0) < (highest**2).mean(axis=0)).all()


def test_common_errors_pass_through_a_peak_undiminished():
    gain, shift = ufloat(1, 0.03), ufloat(0, 2)
    peak = locate_peak([x + shift for x in X], [y * gain for y in CURVES["corner"](X)])
    assert (peak.x - shift).s == pytest.approx(0, abs=1e-5)
    assert (peak.y / gain).s == pytest.approx(0, abs=1e-7)


def test_unexplained_scatter_is_added():
    gain = ufloat(1, 0.03)
    noisy = CURVES["parabola"](X) + np.random.default_rng(4).normal(0, 0.002, X.size)
    peak = locate_peak(X, [y * gain for y in noisy])
    assert abs(peak.x.n - 5.6) < 3 * peak.x.s < 2


def test_curves_that_do_not_turn_over():
    assert locate_peak(X, 2 * X) == (20, 40, True)
    assert locate_peak([1, 2], [5, 4]) == (1, 5, True)
    assert locate_peak([1, 2, 3], [7, 7, 7]).at_edge
    assert locate_peak([0, 1, 2, 3], [0, 1, 0, math.nan]) == pytest.approx((1, 1, False))
    with pytest.raises(InputError):
        locate_peak([], [])
