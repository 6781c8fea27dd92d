import numpy as np
import pytest
from pytest import approx
from uncertainties import ufloat

from calibration.records import Record
from labrig.analysis.furnace.calibrate_flux_sensor import air_conductivity, black_body, flux_sensor
from labrig.errors import InputError
from labrig.physics.thermo.gas import properties

SIGMA = 5.670374419e-8
HEATER, SENSOR = np.array([400.0, 500, 600, 700]), np.full(4, 293.15)
SIGNAL = np.array([11.747, 25.827, 43.329, 64.776]) * 1e-6
RADIATED = SIGMA * (HEATER**4 - SENSOR**4)


def test_thin_layer():
    result = flux_sensor(HEATER, SENSOR, SIGNAL, fixed_gap=2e-3)
    assert result["sensitivity"].value == approx(7e-9, rel=1e-3)
    assert result["emittance"].value == approx(0.1, rel=1e-3)
    assert result.tables[0].rows[1][1:3] == approx([3377.1, 3125.2], rel=1e-3)
    assert not result.warnings
    record = Record.from_toml(result.record.to_toml())
    assert record.law.to_quantity(25.827e-6) == approx(3377.1 + 312.52, rel=1e-3)


def test_one_gap_leaves_the_two_constants_entangled():
    result = flux_sensor(HEATER, SENSOR, SIGNAL, fixed_gap=2e-3, signal_uncertainty=0.5e-6)
    assert result["emittance"].u == approx(0.028, abs=0.001)
    assert result["sensitivity"].u == approx(0.036 * 7e-9, rel=0.03)
    assert result["correlation"].value < -0.95 and "Vary the gap" in result.warnings[0]

    gap = np.array([1, 4, 1, 4]) * 1e-3
    signal = (SIGNAL - 7e-10 * RADIATED) * 2e-3 / gap + 7e-10 * RADIATED
    varied = flux_sensor(HEATER, SENSOR, signal, gap, signal_uncertainty=0.5e-6)
    assert varied["emittance"].value == approx(0.1, rel=1e-3) and varied["emittance"].u < 0.01


def test_a_wrong_gap_leaves_the_radiative_response_alone():
    result = flux_sensor(HEATER, SENSOR, SIGNAL, fixed_gap=ufloat(2e-3, 1e-4))
    assert result["sensitivity"].u == approx(0.05 * 7e-9, rel=0.01)
    assert result["radiative_response"].u < 1e-3 * 7e-10


def test_fouled_gold():
    result = flux_sensor(HEATER, SENSOR, SIGNAL + 7e-10 * RADIATED, fixed_gap=2e-3)
    assert result["emittance"].value == approx(0.2, rel=1e-3) and "fouled" in result.warnings[0]


def test_airs_conductivity_follows_cantera():
    for temperature in (300, 400, 500, 600, 700):
        expected = properties({"N2": 78.08, "O2": 20.95, "Ar": 0.93}, temperature).conductivity
        assert air_conductivity(temperature) == approx(expected, rel=0.006)


def test_black_body():
    signal = 7.4e-9 * 0.95 * 0.5 * RADIATED
    result = black_body(HEATER, SENSOR, signal, ufloat(0.95, 0.019), view_factor=0.5)
    assert (result["sensitivity"].value, result["sensitivity"].u) == approx(
        (7.4e-9, 1.48e-10), rel=1e-6, abs=0
    )
    assert result.record.u(1e-3) == approx(0.02 * 1e-3 / 7.4e-9)
    assert "line through zero" in black_body(HEATER, SENSOR, signal + 1e-5).warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HEATER, SENSOR, SIGNAL), "fixed_gap"),
        ((HEATER, SENSOR, -SIGNAL, None, 2e-3), "polarity"),
        ((HEATER * 0 + 500, SENSOR, SIGNAL, None, 2e-3), "too alike"),
        ((HEATER, SENSOR - 273.15, SIGNAL, None, 2e-3), "degC"),
        ((HEATER[:2], SENSOR[:2], SIGNAL[:2], None, 2e-3), "3 or more"),
    ],
)
def test_bad_calibrations_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        flux_sensor(*arguments)
