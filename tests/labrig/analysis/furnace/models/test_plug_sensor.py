import math

import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.models import plug_sensor as module
from labrig.analysis.furnace.models.plug_sensor import plug_sensor
from labrig.errors import InputError


def test_signal_and_time_constant():
    result = plug_sensor(3e-3, 3.5e-3, 15e-3, 1e5, ufloat(0.25, 0.01))
    assert result["radial_estimate"].value == approx(18.50, rel=1e-3)
    assert result["time_constant"].value == approx(9.54, rel=1e-3)
    assert result["temperature_difference"].value == approx(18.55, rel=0.01)
    assert result["temperature_difference"].u == approx(18.5 * 0.04, rel=0.01)
    assert not result.warnings


def test_the_thesis_arithmetic_mean_would_read_a_fifth_low(monkeypatch):
    monkeypatch.setattr(module, "conductance", lambda a, ka, b, kb: (ka + kb) / 2 / (a + b))
    assert plug_sensor()["temperature_difference"].value == approx(14.84, rel=0.01)


def test_a_wide_face_gathers_more():
    assert plug_sensor(face_radius=6e-3)["temperature_difference"].value == approx(74.0, rel=0.01)


def test_convection_and_radiation_balance_at_the_face():
    result = plug_sensor(
        flux=0,
        heat_transfer_coefficient=80,
        gas_temperature=1500,
        emittance=0.9,
        surroundings_temperature=1300,
    )
    face = result["face_temperature"].value
    flux = 80 * (1500 - face) + 0.9 * 5.670374419e-8 * (1300**4 - face**4)
    assert result["heat_flow"].value == approx(flux * math.pi * 9e-6, rel=1e-6)
    assert result["temperature_difference"].value == approx(18.5 * flux / 1e5, rel=0.01)


def test_an_exposed_ring_overheats():
    assert "PTFE" in plug_sensor(flux=5e5, ring_exposed=True).warnings[0]
    assert not plug_sensor(flux=5e5).warnings


@pytest.mark.parametrize(
    "inputs",
    [{"ring_radius": 2e-3}, {"face_radius": 1e-3}, {"face_radius": 5e-3, "ring_exposed": True}],
)
def test_impossible_shapes_are_refused(inputs):
    with pytest.raises(InputError):
        plug_sensor(**inputs)
