import math

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.furnace.probes import ldv, pitot, yaw_constants
from labrig.analysis.furnace.traverse import traverse
from labrig.errors import InputError
from tests.labrig.analysis.furnace.helpers import array, reduce, series


def test_pitot():
    result = pitot(38, 1600, zero=-12)
    assert result["velocity"].value == approx(21.747, rel=1e-4)
    assert not result.warnings


@pytest.mark.parametrize(("temperature", "velocity"), [(1273.15, 3.06), (1773.15, 3.61)])
def test_the_manometers_last_digit(temperature, velocity):
    result = pitot(1.245, temperature)
    assert result["velocity"].value == approx(velocity, abs=0.01)
    assert "under 5 m/s" in result.warnings[0]


def test_yaw():
    assert yaw_constants(0.62) == approx((1.9079, 1.7220), rel=1e-3)
    result = reduce("pitot", pressure_difference=50, temperature=1600, yaw="-30degree")
    assert result["yaw_factor"].value == approx(0.9369, rel=1e-3)
    assert result["velocity"].value == approx(21.747 / 0.9369, rel=1e-3)
    assert "yaw" in pitot(50, 1600, yaw=0.7).warnings[0]
    with pytest.raises(InputError, match="degree"):
        pitot(50, 1600, yaw=30)


def test_readings_out_of_range():
    reverse = pitot(-2, 1600)
    assert math.isnan(reverse["velocity"].value) and reverse.status != "ok"
    text = " ".join(pitot(9000, 2100, probe_diameter=1e-4).warnings)
    assert "Mach" in text and "1700" in text and "Re under" in text


def test_ldv_fringes():
    result = ldv(array(50e6, 50e6), frequency_shift=40e6)
    assert result["fringe_spacing"].value == approx(2.9778e-6, rel=1e-3)
    assert result["velocity"].value == approx(29.778, rel=1e-3)
    assert "Only 2" in result.warnings[0]


def test_ldv_transit_times_remove_the_velocity_bias():
    random = np.random.default_rng(1)
    gas = random.normal(10, 2, 20000)
    seen = gas[random.uniform(0, 20, gas.size) < gas]
    biased, weighted = ldv(velocity=seen), ldv(velocity=seen, transit_time=1 / seen)
    assert biased["velocity"].value == approx(10.4, abs=0.06) and "high by 4%" in biased.warnings[0]
    assert weighted["velocity"].value == approx(10, abs=3 * weighted["velocity"].u)
    assert weighted["turbulence"].value == approx(0.2, abs=3 * weighted["turbulence"].u)
    assert biased["velocity"].u == approx(2 / seen.size**0.5, rel=0.1)


def test_a_traverse_pairs_each_probe_with_the_other_at_the_same_point():
    x, y = (
        np.repeat(c.ravel(), 2) for c in np.meshgrid([0.23, 0.56], [-0.05, 0, 0.05], indexing="ij")
    )
    probe = np.tile([0.0, 1.0], 6)
    velocity, hot = 20 / x * np.exp(-200 * y**2), 1700 - 400 * x - 3e4 * y**2
    head = 101325 * 0.02776 / (8.314462618 * hot) * velocity**2 / 2
    # The probe that is withdrawn still reads something.
    head, hot = np.where(probe, 0.1, head), np.where(probe, hot, 300)
    result = traverse(x, y + 2e-4 * probe, head, hot, probe=series(probe), pressure_uncertainty=1)
    assert result["velocity"].value == approx(velocity[::2], rel=1e-4)
    assert result["velocity"].u == approx(velocity[::2] / head[::2] / 2, rel=1e-4)
    assert not result.warnings
    field = result.figures[1].field
    assert (field.z[0, 0], field.z[-1, -1]) == approx((velocity[0], velocity[-1]), rel=1e-4)
    assert field.z[0, 30] == approx((velocity[0] + velocity[6]) / 2, rel=1e-4)


def test_a_traverse_flags_what_it_cannot_use():
    result = traverse(
        array(1, 1, 1, 1) / 4,
        array(0, 0.1, 0, 0.1),
        array(50, -1, 50, 50),
        array(1600, 1600, np.nan, 480),
        array(0, 0, 0.1, 0.1),
        wall_temperature=array(1100, 1150, 1200, 1250),
        air_below=600,
    )
    air = (100 * 8.314462618 * 480 / (101325 * 0.02885)) ** 0.5
    assert result["velocity"].value == approx([21.747, np.nan, np.nan, air], rel=1e-4, nan_ok=True)
    assert len(result.warnings) == 3 and result.figures[1].y.label == "z"
