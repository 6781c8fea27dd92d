import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from uncertainties import correlated_values_norm, ufloat

from labrig.analysis.furnace.drift import drift
from labrig.analysis.furnace.flux_scan import flux_scan
from labrig.analysis.furnace.sensor_pair import two_radiometer
from labrig.analysis.furnace.wall_radiation import wall_radiation
from labrig.data.recording import ChannelInfo, Header, Mean, Point, SampleGroup, write_recording
from labrig.errors import InputError
from tests.labrig.analysis.furnace.helpers import SIGMA, array, reduce, series

PAIR = {
    "black_sensitivity": 7.4e-9,
    "gold_sensitivity": 7.0e-9,
    "black_emittance": 0.95,
    "gold_emittance": 0.10,
}


def signals(convective, radiative, gold=0.10):
    return 7.4e-9 * (convective + 0.95 * radiative), 7.0e-9 * (convective + gold * radiative)


def parts(result):
    return [result[name].value for name in ("convective", "radiative", "total")]


def test_stagnation_point_of_the_high_velocity_flame():
    result = reduce("two-radiometer", black_signal="1.626568mV", gold_signal="0.813519mV", **PAIR)
    assert parts(result) == approx([104.03e3, 121.87e3, 225.90e3], rel=1e-5)
    assert not result.warnings


@given(st.floats(-5e4, 2e5), st.floats(1, 3e5))
def test_the_split_undoes_the_sensors_and_never_clips(convective, radiative):
    result = two_radiometer(*signals(convective, radiative), **PAIR)
    assert parts(result)[:2] == approx([convective, radiative], abs=1e-6)
    assert bool(result.warnings) == (result["convective"].value < 0)


def test_unnoticed_soot_moves_the_split_but_hardly_the_total():
    sooty = signals(104.03e3, 121.87e3, gold=0.20)
    assert parts(two_radiometer(*sooty, **PAIR)) == approx([118e3, 108e3, 225.9e3], abs=800)
    assert "fouled" in two_radiometer(*sooty, **PAIR | {"gold_emittance": 0.2}).warnings[0]


@pytest.mark.parametrize("gold", [0.9, 0.95, 1.0])
def test_like_faces_are_refused(gold):
    with pytest.raises(InputError, match="swapped"):
        two_radiometer(1e-3, 1e-3, **PAIR | {"gold_emittance": gold})


def test_the_parts_are_anticorrelated():
    result = two_radiometer(*signals(1e5, 1e5), **PAIR | {"gold_emittance": ufloat(0.1, 0.02)})
    assert result["radiative"].u == approx(1e5 * 0.02 / 0.85)
    assert result["total"].u == approx(0.05 * result["radiative"].u)
    assert result["correlation"].value == approx(-1)


def test_a_typed_correlation_equals_a_kept_one():
    numbers = [(7e-9, 2.5e-10), (0.1, 0.028)]
    names = "gold_sensitivity", "gold_emittance"
    kept = dict(
        zip(names, correlated_values_norm(numbers, np.array([[1, -0.99], [-0.99, 1]])), strict=True)
    )
    typed = {name: ufloat(*number) for name, number in zip(names, numbers, strict=True)}
    u = [
        two_radiometer(*signals(1e5, 1e5), **PAIR | gold)["convective"].u
        for gold in (kept, typed | {"gold_correlation": -0.99}, typed)
    ]
    assert u[1] == approx(u[0]) and u[2] > 2 * u[0]


X = array(0.775, 0.5, 0.7, 0.775, 0.9, 1.1, 0.775)
TIME = np.arange(7) * 900.0
CONVECTIVE = array(100, 60, 10, 100, 80, 50, 100) * 1e3
RADIATIVE = array(120, 70, 10, 120, 90, 40, 120) * 1e3
SCAN = signals(CONVECTIVE * (1 - 5e-6 * TIME), RADIATIVE * (1 + 3e-5 * TIME))


def test_a_scan_loses_its_drift_and_its_peak_skips_the_vertical_face():
    result = flux_scan(*SCAN, X, **PAIR, time=TIME, reference_position=0.775, face_position=0.7)
    assert result["convective"].value == approx([60e3, 10e3, 100e3, 80e3, 50e3])
    assert result["radiative"].value == approx([70e3, 10e3, 120e3, 90e3, 40e3])
    assert result["relative_peak_total"].value == approx(220e3 - 150e3)
    assert result["mean_total"].value == approx(126e3)
    assert not result.warnings
    assert "not corrected" in flux_scan(*SCAN, X, **PAIR, reference_position=0.775).warnings[0]
    with pytest.raises(InputError, match="No row"):
        flux_scan(*SCAN, X, **PAIR, reference_position=0.3)


def test_a_line_beside_the_centreline_takes_the_centrelines_drift():
    offset = array(0, 0.12, 0, 0, 0.12, 0, 0)
    scan = {"time": TIME, "offset": offset, "reference_position": 0.775} | PAIR
    assert flux_scan(*SCAN, X, line=0.12, **scan)["total"].value == approx([130e3, 170e3])
    assert flux_scan(*SCAN, X, **scan)["position"].value == approx([0.7, 0.775, 1.1])


def test_a_scan_from_a_recordings_points(tmp_path):
    columns = {"black": SCAN[0], "gold": SCAN[1], "x": X}
    stream = SampleGroup("all", tuple(map(ChannelInfo, columns, ("V", "V", "m"))))
    points = [
        Point(str(i), "scan", t, t + 60, {n: Mean(c[i], 0, 0, 1, c[i]) for n, c in columns.items()})
        for i, t in enumerate(TIME)
    ]
    header = Header("2026-01-01T00:00:00+00:00", True, (stream,))
    file = write_recording(tmp_path / "scan.h5", header, [], points=points)
    result = reduce("flux-scan", file, series="scan", reference_position="775mm", **PAIR)
    assert result["total"].value == approx([130e3, 20e3, 220e3, 170e3, 90e3])
    assert result.simulated


def test_drift_of_any_reading():
    result = drift(
        array(0, 1, 2, 3), series([10, 5.5, 12, 6], "kW/m^2"), series([1, 0, 1, np.nan]), 0.01
    )
    assert result["corrected"].value == approx([10e3, 5e3, 10e3, 5e3])
    assert result["corrected"].u[3] == approx(50 * 3**0.5)
    assert "after the last" in result.warnings[0]
    with pytest.raises(InputError, match="two or more visits"):
        drift(array(0, 1), series([1, 1]), series([1, 0]))
    with pytest.raises(InputError, match="changes sign"):
        drift(array(0, 1), series([1, -1]), series([1, 1]))


def test_wall_radiation_is_fitted_for_each_position_with_the_burner_off():
    wall = np.tile(array(1290, 1300, 1280, 1200, 1100), 2)
    burner = np.tile(array(70, 70, 0.1, 0, 0), 2)
    factor, direct = np.repeat([0.3, 0.4], 5), np.repeat([50e3, 20e3], 5)
    flux = factor * SIGMA * (wall**4 - 293.15**4) + direct * (burner > 1)
    result = wall_radiation(
        flux, wall, series(burner), np.repeat([0.2, 0.9], 5), flux_uncertainty=0.03
    )
    assert result["exchange_factor"].value == approx([0.3, 0.4])
    assert result["direct"].value == approx([50e3, 20e3])
    assert result["direct"].u == approx([1500, 600])
    assert not result.warnings
    with pytest.raises(InputError, match="two with it off"):
        wall_radiation(flux, wall, series(burner + 70))
