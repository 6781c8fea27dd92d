import math

import pytest
from pytest import approx

from labrig.analysis.resonant.rotameter import rotameter
from labrig.errors import InputError

SCALE = {"scale_pressure": 344e3, "scale_temperature": 294.0}


def test_the_float_feels_the_same_momentum_as_on_the_scale():
    def momentum(flow, pressure, temperature, molar_mass):
        density = pressure * molar_mass / (8.314 * temperature)
        return (flow * molar_mass) ** 2 / density

    result = rotameter(2.0, 250e3, 310.0, **SCALE, molar_mass=0.044, scale_molar_mass=0.029)
    felt = momentum(result["flow"].value, 250e3, 310.0, 0.044)
    assert felt == approx(momentum(2.0, 344e3, 294.0, 0.029))
    assert not result.warnings


def test_accuracy_and_range():
    result = rotameter(0.2, 344e3, 294.0, **SCALE, full_scale=3.0)
    assert (result["flow"].value, result["flow"].u) == approx((0.2, 0.03 / math.sqrt(3)))
    assert "a tenth" in result.warnings[0]
    assert "absolute" in rotameter(1.0, 20e3, 294.0, **SCALE).warnings[0]
    with pytest.raises(InputError, match="both molar_mass"):
        rotameter(1.0, 344e3, 294.0, **SCALE, molar_mass=0.044)
