"""Expected values were recomputed independently from the equations of Pagni et al. (1979)."""

import math

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.flat_flame import temperature, velocity
from labrig.analysis.flat_flame.coil import Coil, coil_field
from labrig.errors import InputError

AXIS_AND_RIM = np.array([0.0, 1.0])


@pytest.mark.parametrize(
    ("pitch", "least"),
    [
        (1.5, 1.53742),
        (2, 1.81961),
        (2.5, 2.07020),
        (3, 2.29394),
        (4.5, 2.83988),
        (100, 4.97987),
        (math.inf, 5),
    ],
)
def test_least_depth(pitch, least):
    assert velocity.minimum_depth_ratio(pitch, 0.01) == approx(least, rel=1e-4)


@pytest.mark.parametrize(("pitch", "flatness"), [(1.2, 0.002), (2.5, 0.01), (9, 0.05)])
def test_the_field_is_just_flat_at_the_least_depth(pitch, flatness):
    depth = velocity.minimum_depth_ratio(pitch, flatness)
    speeds = velocity.speed(depth, np.linspace(0, pitch / 2, 200), pitch)
    assert np.abs(speeds - 1).max() == approx(flatness)
    assert velocity.deviation(depth, pitch) == approx(flatness)


def test_speeds():
    assert velocity.fastest_point(2) == approx((2.54688, 0.49224), rel=1e-4)
    assert velocity.speed(1.5, [0, 1.5], 3) == approx([0.94333, 1.04767], rel=1e-4)
    assert velocity.speed([-1e4, 1e4], 0.3, 2) == approx(1)


def test_velocity_follows_the_stream_function():
    x, y, step = -0.6, 0.4, 1e-6
    psi = velocity.stream_function([x, x + step, x], [y, y, y + step], 2)
    expected = complex(psi[2] - psi[0], psi[0] - psi[1]) / step
    assert velocity.velocity(x, y, 2) == approx(expected, rel=1e-4)


def test_one_dimensional_field():
    assert temperature.surface_rise(0.1) == approx(0.95163, rel=1e-4)
    assert temperature.surface_rise(0.5) == approx(0.78694, rel=1e-4)
    assert 12.1 * 50 / (0.011 * temperature.surface_rise(0.168955)) == approx(59777, rel=1e-4)
    xi = np.linspace(0, 1, 5)
    assert temperature.profile(xi, 0.5) == approx((np.exp(0.5 * xi) - 1) / (0.5 * math.exp(0.5)))
    assert temperature.profile(xi, 0) == approx(xi)
    assert temperature.profile(xi, 1e-14) == approx(xi)


def test_rim_loss():
    def surface(biot):
        return temperature.rim_profile(AXIS_AND_RIM, 0.1, 0.3, biot, -0.05)

    assert surface(1) == approx([0.89838, 0.77264], rel=1e-3)
    assert surface(0)[0] == approx(0.90163, rel=1e-3)
    assert surface(1e-9) == approx(surface(0))
    assert surface(10)[0] == approx(0.88889, rel=1e-3)
    centre, rim = surface(0.68)
    assert 1 - rim / centre == approx(0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("pitch", "depth", "correction"),
    [(1.5, 3.5, 0.8953), (2.5, 3.5, 0.9361), (4.8, 3.5, 1.0463), (2, 3, 0.9002)],
)
def test_correction(pitch, depth, correction):
    assert coil_field(Coil(pitch, depth), 0.1).correction == approx(correction, rel=1e-3)


def at_least_depth(pitch):
    return coil_field(Coil(pitch, velocity.minimum_depth_ratio(pitch, 0.01)), 0.1)


def test_the_shallowest_flat_burner():
    assert [at_least_depth(h).ripple for h in (2, 4)] == approx([0.0060, 0.0166], rel=0.03)
    corrections = [at_least_depth(h).correction for h in (1.5, 2, 3)]
    assert corrections == approx([0.76, 0.83, 0.94], abs=0.005)


def test_the_inlet_face_matters_only_at_a_wide_pitch():
    def change(pitch):
        near, far = (coil_field(Coil(pitch, 3.5, n), 0.1).correction for n in (1, 5))
        return far / near - 1

    assert abs(change(2.5)) < 1e-3
    assert change(4.8) == approx(0.03, abs=0.005)


def test_refining_the_grid_converges_at_second_order():
    coarse, default, fine = (coil_field(Coil(2.5, 3.5), 0.1, n).correction for n in (10, 20, 40))
    assert abs(default - fine) < 1e-4
    assert abs(coarse - default) > 3 * abs(default - fine)


@pytest.mark.parametrize("coil", [(1.001, 0.501, 0.501), (1.03, 0.52, 2), (2.5, 3.5, 0.51)])
def test_a_tube_that_nearly_touches_an_edge(coil):
    field = coil_field(Coil(*coil), 0.1)
    assert np.nanmin(field.from_flame) > -1e-9
    assert field.correction == approx(coil_field(Coil(*coil), 0.1, 40).correction, rel=0.03)
    assert -1e-9 <= field.inlet_influence < 1


def test_an_enormous_grid_is_refused():
    with pytest.raises(InputError, match="nodes"):
        coil_field(Coil(2500, 3500), 0.1)
