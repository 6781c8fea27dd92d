import datetime

import numpy as np
import pytest
from scipy.constants import c, h, k, pi, sigma
from uncertainties import ufloat

from calibration.records import Record
from labrig.analysis.fits.gas_instruments import analyzer, flow_controller
from labrig.analysis.fits.polynomial import polynomial
from labrig.analysis.fits.radiometers import radiometer, spectral
from labrig.analysis.methods import Series
from labrig.errors import InputError


def series(values, unit="", name=None):
    return Series(name or f"column {id(values)}", unit, np.asarray(values, dtype=float))


def test_norris_gives_nists_certified_values(reference_data):
    y, x = np.loadtxt(reference_data / "reference/Norris.dat", skiprows=60).T
    result = polynomial(series(x), series(y))
    coefficients = result["coefficients"]
    assert coefficients.value == pytest.approx([-0.262323073774029, 1.00211681802045], rel=1e-10)
    assert coefficients.u == pytest.approx([0.232818234301152, 0.000429796848199937], rel=1e-10)
    assert result["residual_scatter"].value == pytest.approx(0.884796396144373, rel=1e-10)
    assert result["r_squared"].value == pytest.approx(0.999993745883712, rel=1e-13)


def test_gum_h3_thermometer(reference_data):
    file = reference_data / "reference/gum_h3_thermometer.csv"
    x, y = np.loadtxt(file, delimiter=",", skiprows=1).T
    result = polynomial(series(x, "degC"), series(y, "degC"), origin=20, at=30, difference=True)
    assert result["coefficients"].value == pytest.approx([-0.1712038, 0.0021827], abs=1e-7)
    assert result["coefficients"].u == pytest.approx([0.0028776, 0.0006679], abs=1e-7)
    assert result["correlation"].value == pytest.approx(-0.93043, abs=1e-5)
    assert result["residual_scatter"].value == pytest.approx(0.0034976, abs=1e-7)
    assert any("outside" in warning for warning in result.warnings)
    saved = Record.from_toml(result.record.to_toml()).uncertain_law()(303.15)
    for found in [(saved.n, saved.s), (result["value_at"].value, result["value_at"].u)]:
        assert found == pytest.approx((-0.1493768, 0.0041386), abs=1e-7)


def test_a_curve_far_from_zero_keeps_its_precision():
    x = np.linspace(1000, 1010, 30)
    y = np.sin((x - 1000) / 8)
    record = Record.from_toml(polynomial(series(x, "mV"), series(y, "kPa"), 7).record.to_toml())
    assert (record.signal_unit, record.unit, record.valid_range) == ("V", "Pa", (1, 1.01))
    assert record.law.to_quantity(x / 1e3) == pytest.approx(y * 1e3, abs=1e-4)
    assert record.law.to_signal(y[7] * 1e3) == pytest.approx(x[7] / 1e3, abs=1e-9)
    assert 0 < record.u(1.005) < 1e-4


@pytest.mark.parametrize(
    ("y", "degree", "warning"),
    [
        (np.arange(8.0) ** 2, 1, "degree 2 fits"),
        ((np.arange(8.0) - 3) ** 2, 2, "turns over"),
        ([1, 2], 1, "unknown"),
        ([1, 2, np.nan, 4], 1, "1 of 4 rows"),
    ],
)
def test_a_doubtful_fit_says_so(y, degree, warning):
    result = polynomial(series(range(len(y)), name="x"), series(y), degree)
    assert warning in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        ([1, 1, 1], [1, 2, 3], {}, "different signals"),
        ([1, 2, 3], [2, 2, 2], {}, "one value"),
        ([1, 2], [1, 2], {"degree": 2}, "3 or more rows"),
        ([1, 2], [1, 2], {"date": "31/3/25"}, "write the date"),
    ],
)
def test_what_cannot_be_fitted_is_refused(x, y, options, message):
    with pytest.raises(InputError, match=message):
        polynomial(series(x, name="x"), series(y), **options)


KELVIN = np.linspace(900, 1300, 9)
VOLTS = (sigma * KELVIN**4 - 11_160) / 2.54392e9


def test_radiometer_recovers_its_line_and_is_dated():
    result = radiometer(VOLTS + 3e-6, KELVIN, zero=3e-6, date="2025-03-31", valid_days=30)
    assert (result["intercept"].value, result["slope"].value) == pytest.approx((11_160, 2.54392e9))
    assert result.record.expires == datetime.date(2025, 4, 30)
    assert not result.warnings


def test_radiometers_uncertainty_matches_its_spread_over_many_calibrations():
    rng, errors, stated = np.random.default_rng(0), [], []
    for _ in range(100):
        volts = VOLTS * rng.normal(1, 0.005) + rng.normal(0, 0.3e-6, VOLTS.size)
        record = radiometer(volts, KELVIN + rng.normal(0, 2), emittance=ufloat(1, 0.005)).record
        errors.append(record.law.to_quantity(VOLTS[5]) - sigma * KELVIN[5] ** 4)
        stated.append(record.u(VOLTS[5]))
    assert np.std(errors) == pytest.approx(np.mean(stated), rel=0.2)


def test_spectral_factors_recover_a_response_that_jumps():
    def black(kelvin):
        return 2 * pi * h * c**2 / metres**5 / np.expm1(h * c / (metres * k * kelvin))

    metres = np.tile(np.arange(1000, 5001, 100) * 1e-9, 2)
    response = np.where(metres < 1999e-9, 1e-13, 4e-13) * metres / 2e-6
    result = spectral(metres, black(1218.65) * response + 1e-6, 1218.65, dark=1e-6)
    record = Record.from_toml(result.record.to_toml())
    assert record.law.to_quantity(black(1000) * response, metres) == pytest.approx(black(1000))
    assert np.isnan(record.law.to_quantity(1.0, 1950e-9))
    two_kelvin = (black(1219.65) - black(1217.65)) / black(1218.65)
    assert record.u(1.0, metres) * response == pytest.approx(two_kelvin, rel=1e-3)


def test_spectral_needs_a_temperature_and_light():
    metres = np.array([1e-6, 2e-6])
    with pytest.raises(InputError, match="temperature"):
        spectral(metres, np.ones(2))
    with pytest.raises(InputError, match="shutter"):
        spectral(metres, np.zeros(2), 1200)


def test_flow_controller():
    shown = np.linspace(0.005, 0.05, 8)
    result = flow_controller(shown, 1.02 * shown - 2e-4, full_scale=0.05)
    assert (result["gain"].value, result["offset"].value) == pytest.approx((1.02, -2e-4))
    assert result["error_of_full_scale"].value == pytest.approx(-0.016)
    assert "beyond" in result.warnings[0]
    assert result.record.u(0.01) == pytest.approx(0.0025 * 0.01)


def test_analyzer_zero_and_span():
    result = analyzer(np.array([1e-6, 97e-6]), np.array([0, 100e-6]))
    assert result.record.law.to_quantity(49e-6) == pytest.approx(50e-6)
    assert (result["zero_error"].value, result["span_error"].value) == pytest.approx((0.01, -0.03))
    assert result.record.u(1e-6) == pytest.approx(0.25e-6)
    assert len(result.warnings) == 1
    with pytest.raises(InputError, match="unit"):
        analyzer(np.array([1.0, 97]), np.array([0.0, 100]))
