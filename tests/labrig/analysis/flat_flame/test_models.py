import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.flat_flame.flow_model import flat_flame
from labrig.analysis.flat_flame.temperature_model import flat_flame_temperature
from labrig.errors import InputError


def test_least_depth_needs_no_dimensions():
    result = flat_flame(pitch_ratio=2, flatness=0.01)
    assert result["minimum_depth_ratio"].value == approx(1.81961, rel=1e-4)
    assert not result.warnings
    assert flat_flame(pitch_ratio=1e6)["minimum_depth_ratio"].value == approx(5)


def test_verdict_on_own_dimensions():
    deep = flat_flame(tube_diameter=0.003, pitch=0.009, depth=0.007)
    assert deep["minimum_depth"].value == approx(2.29394 * 0.003, rel=1e-4)
    assert deep.notes[0].startswith("Flat") and not deep.warnings
    shallow = flat_flame(tube_diameter=0.003, pitch=0.009, depth=0.0045)
    assert shallow["deviation"].value == approx(1 - 0.94333, rel=1e-3)
    assert "at least 6.88 mm" in shallow.warnings[0]


def test_a_depth_that_only_the_papers_fit_allows_is_not_flat():
    assert "Not flat" in flat_flame(pitch_ratio=2.5, depth_ratio=0.9 + 0.45 * 2.5).warnings[0]


def test_a_tolerance_on_the_pitch_carries_through():
    result = flat_flame(pitch_ratio=ufloat(2.5, 0.1))
    assert result["minimum_depth_ratio"].u == approx(0.1 * (2.29394 - 1.81961), rel=0.01)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"pitch": 0.01}, "needs tube_diameter"),
        ({"pitch": 0.01, "pitch_ratio": 2, "tube_diameter": 0.003}, "not both"),
        ({"pitch": 0.002, "tube_diameter": 0.003}, "must exceed"),
        ({"depth": 0.001, "tube_diameter": 0.003}, "sticks out"),
        ({"pitch_ratio": 1e300}, "at most"),
    ],
)
def test_impossible_coils(inputs, message):
    with pytest.raises(InputError, match=message):
        flat_flame(**inputs)


def test_temperatures_in_kelvin():
    depth, conductivity = 0.0105, 12.0
    scale = 60e3 * depth / conductivity
    result = flat_flame_temperature(
        tube_diameter=0.003,
        pitch=0.0075,
        depth=depth,
        conductivity=conductivity,
        velocity=0.1 * conductivity / (depth * 1.15 * 1070),
        rim_coefficient=conductivity / 0.035,
        ambient_temperature=300.0,
        water_temperature=300 - 0.05 * scale,
    )

    def rise(name):
        return (result[name].value - 300) / scale

    assert rise("surface_temperature_1d") + 0.05 == approx(0.95163, rel=1e-4)
    assert rise("surface_temperature") + 0.05 == approx(0.9361 * 0.95163, rel=1e-3)
    assert (rise("centre_temperature"), rise("rim_temperature")) == approx((0.89838, 0.77264), 1e-3)
    assert ["Insulate" in warning for warning in result.warnings] == [True]


def test_warnings_outside_the_papers_range():
    assert not flat_flame_temperature().warnings
    text = " ".join(flat_flame_temperature(conductivity=2, pitch=0.02, disk_radius=0.02).warnings)
    for phrase in ("Péclet", "above the paper's 4.5", "cools the centre", "tube to gap"):
        assert phrase in text
    with pytest.raises(InputError, match="too high for this grid"):
        flat_flame_temperature(velocity=100)
