import numpy as np
import pytest
from pytest import approx
from scipy.optimize import curve_fit
from uncertainties import ufloat

from labrig.errors import InputError
from labrig.physics.least_squares import covariance, fit_linear, line_through
from labrig.physics.uncertain import correlation


def test_the_thermometer_of_gum_annex_h3():
    read = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    corrections = -1e-3 * np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160])
    fit = fit_linear([np.ones(11), np.array(read) - 20], corrections)
    intercept, slope = fit.uncertain_coefficients()
    assert (intercept.n, intercept.s) == approx((-0.1712, 0.0029), abs=5e-5)
    assert (slope.n, slope.s) == approx((0.00218, 0.00067), abs=5e-6)
    assert correlation(intercept, slope) == approx(-0.930, abs=5e-4)


def test_stated_noise_is_a_floor_under_the_scatter():
    fit = fit_linear([np.ones(4)], np.array([1.0, 1.0, 3.0, 3.0]))
    assert fit.uncertain_coefficients(noise=0.1)[0].s == approx(3**-0.5)
    assert fit.uncertain_coefficients(noise=6.0)[0].s == approx(3.0)


@pytest.mark.parametrize("second", [np.full(3, 5.0), np.zeros(3)])
def test_coefficients_that_are_not_determined_are_refused(second):
    with pytest.raises(InputError, match="too alike"):
        fit_linear([np.ones(3), second], np.arange(3.0)).uncertain_coefficients()


def test_the_covariance_of_a_non_linear_fit_is_scipys():
    t = np.linspace(0, 5e-3, 30)
    y = 2e6 * np.exp(-700 * t) + np.random.default_rng(0).normal(0, 1e4, t.size)
    (a, k), expected = curve_fit(
        lambda t, a, k: a * np.exp(-k * t), t, y, (2e6, 700), np.full(30, 1e4), absolute_sigma=True
    )
    jacobian = np.column_stack([np.exp(-k * t), -a * t * np.exp(-k * t)])
    assert covariance(jacobian, 1e8) == approx(expected, rel=1e-3)


def test_each_observation_may_have_its_own_variance():
    assert covariance(np.ones((2, 1)), np.array([1.0, 9.0])).item() == approx((1 + 9) / 4)


def test_a_line_keeps_the_errors_of_x():
    _, slope = line_through([0.0, ufloat(2, 0.02)], [1.0, 7.0])
    assert (slope.n, slope.s) == approx((3, 0.03))
