import dataclasses
import math
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.analysis.methods import sweeps
from labrig.analysis.methods.binding import parameters, run_method
from labrig.analysis.methods.catalog import find_method, methods
from labrig.analysis.methods.declaration import Kind
from labrig.analysis.methods.display import column_text, number_text
from labrig.analysis.methods.settings import parse_setting
from labrig.data.recording import Samples, write_recording
from labrig.errors import InputError, InvalidFile
from tests.labrig.analysis.methods.examples import COUNT, ECHO, EITHER, LINE, SLAB
from tests.labrig.data.recording.runs import HEADER, point, rows

INPUTS = {parameter.name: parameter for parameter in parameters(SLAB)}


def table(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return [tmp_path / "table.csv"]


@pytest.fixture
def recording(tmp_path):
    points = [point(n, "up", flow=n, wall=300.0 + 5 * n) for n in (1, 2, 3)]
    points += [point(n, "down", flow=n, wall=300.0 + 7 * n) for n in (4, 5)]
    slow = Samples(1, np.array([0.25, 0.75]), np.array([[0.2], [0.1]]))
    return write_recording(tmp_path / "run.h5", HEADER, [rows(0, 10), slow], (), points, "complete")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("thickness", "25mm", 0.025),
        ("thickness", 2, 2.0),
        ("hot", "100 degC", 373.15),
        ("probes", "1,2,3 mm", (0.001, 0.002, 0.003)),
        ("probes", "[1 in; 2 cm]", (0.0254, 0.02)),
        ("probes", [0.5, "2 mm"], (0.5, 0.002)),
        ("layers", "3", 3),
        ("metal", "Copper", "copper"),
        ("reverse", "yes", True),
        ("area", "none", None),
    ],
)
def test_settings_become_si(name, text, expected):
    assert parse_setting(INPUTS[name], text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "value", "u"),
    [
        ("100+/-2 degC", 373.15, 2),
        ("(212 ± 9) degF", 373.15, 5),
        ("100 degC +- 500 mK", 373.15, 0.5),
        ("100 degC +/- 2", 373.15, 2),
        ("400+/-1%", 400, 4),
    ],
)
def test_an_uncertainty_is_a_difference(text, value, u):
    number = parse_setting(INPUTS["hot"], text)
    assert (number.nominal_value, number.std_dev) == pytest.approx((value, u))


@given(st.sampled_from(list(INPUTS)), st.text("0129.e-+/±(),;@ mK%", max_size=12))
def test_any_text_is_a_finite_value_or_an_input_error(name, text):
    try:
        value = parse_setting(INPUTS[name], text)
    except InputError:
        return
    assert all(math.isfinite(getattr(v, "nominal_value", v)) for v in np.ravel(value))


def test_all_faults_come_together():
    settings = {"hot": "3000", "layers": "2.5", "metal": "gold", "aera": "1", "probes": "1+/-1"}
    with pytest.raises(InvalidFile) as caught:
        run_method(SLAB, ["x.csv"], settings)
    keys = [problem.key for problem in caught.value.problems]
    assert keys == ["FILE", *settings, "thickness"]
    assert "Did you mean 'area'" in str(caught.value)


def test_uncertainty_and_progress_reach_the_method():
    calls = []
    settings = {"Thickness": "10 mm", "hot": "400+/-2", "area": ""}
    flux = run_method(SLAB, [], settings, lambda *done: calls.append(done))["flux"]
    assert (flux.value, flux.u, calls) == (pytest.approx(2e5), pytest.approx(4e3), [(1, 1)])


def test_columns_are_found_by_alias_or_setting_and_converted(tmp_path):
    files = table(tmp_path, "GAS [mol/min],T3 [degC]\n60,10\n120,30\n180,50\n")
    result = run_method(LINE, files, {"wall": "t3"})
    assert (result["slope"].value, result.simulated) == (pytest.approx(20), False)
    with pytest.raises(InputError, match="--set wall=COLUMN"):
        run_method(LINE, files, {})
    with pytest.raises(InputError, match="in column 'GAS'"):
        run_method(LINE, files, {"wall": "gas"})


def test_a_column_without_a_unit_is_si_and_says_so(tmp_path):
    files = table(tmp_path, "flow [mol/s],wall\n1,9\n2,18\n")
    assert "'wall' states no unit" in run_method(LINE, files, {}).warnings[0]
    assert run_method(LINE, files, {"units": "wall:degF"})["slope"].value == pytest.approx(5)


def test_a_recording_gives_its_points_and_marks_the_result(recording):
    result = run_method(LINE, [recording], {"series": "down"})
    assert (result["slope"].value, result.simulated) == (pytest.approx(7), True)
    assert "every series" in run_method(LINE, [recording], {}).warnings[0]
    assert run_method(COUNT, [recording, recording], {})["points"].value == 10
    with pytest.raises(InputError, match="Choose from up, down"):
        run_method(LINE, [recording], {"series": "flat"})


def test_samples_are_aligned_on_the_slowest_channel(recording):
    result = run_method(ECHO, [recording], {"y": "wall", "other": "oxygen"})
    assert result["time"].value == [0.25, 0.75]
    assert result["y"].value == pytest.approx([302.5, 307.5])
    raw = run_method(ECHO, [recording], {"y": "wall.raw", "start": "750 ms"})["y"]
    assert (raw.value, raw.unit) == ([0.008, 0.009], "V")


def test_a_sweep_covers_the_grid_and_survives_a_failed_case():
    swept = {"hot": "-23.15:226.85 degC:3", "metal": "steel,copper"}
    result = sweeps.run_sweep(SLAB, [], {"thickness": "1"}, swept)
    assert result["hot"].value == pytest.approx([250, 250, 375, 375, 500, 500])
    expected = [math.nan, math.nan, 1500, 30000, 4000, 80000]
    assert result["flux"].value == pytest.approx(expected, nan_ok=True)
    assert "At hot = -23.15 °C, metal = steel: the hot face" in result.warnings[0]
    assert [c.label for c in result.figures[0].curves] == ["metal = steel", "metal = copper"]


def test_a_slow_sweep_goes_to_the_workers(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(sweeps, "WORKER_START_SECONDS", 0.0)
    done = []
    result = sweeps.run_sweep(
        SLAB, [], {"thickness": 1}, {"layers": "1:5:5"}, lambda *n: done.append(n)
    )
    assert result["flux"].value == pytest.approx([2000 / n for n in range(1, 6)])
    assert done[-1] == (5, 5)


@pytest.mark.parametrize("text", ["1:2", "1:2:1", "1:2:99999999999", "0:1:3", "a:b:3", ""])
def test_a_bad_sweep_is_refused(text):
    with pytest.raises(InputError, match="--sweep thickness"):
        sweeps.run_sweep(SLAB, [], {}, {"thickness": text})


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (53.912, 0.4449, "53.91 ± 0.44"),
        (12345.6, 996, "12300 ± 1000"),
        (1.2342e-7, 2.1e-9, "(1.234 ± 0.021)e-7"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (1234567, None, "1234567"),
        (math.nan, 1, "–"),
    ],
)
def test_numbers_are_rounded_to_their_uncertainty(value, u, text):
    assert number_text(value, u) == text


def test_a_column_is_rounded_to_one_place():
    pairs = [(86.6192, 0.024), (98.89, 0.31), (111.78746, 0.00006), (math.nan, 0), (5, math.nan)]
    expected = ["86.619 ± 0.024", "98.890 ± 0.310", "111.787 ± 0.001", "–", "5.000"]
    assert column_text(pairs) == expected


def test_a_method_may_take_either_a_recording_or_a_table(recording, tmp_path):
    files = table(tmp_path, "wall [K]\n1\n2\n")
    assert run_method(EITHER, files, {})["rows"].value == 2
    assert run_method(EITHER, [recording], {})["rows"].value == 5


@pytest.mark.parametrize("kind", get_args(Kind))
def test_every_declared_method_can_be_found_and_its_defaults_typed(kind):
    assert methods(kind)
    for method in methods(kind):
        assert find_method(kind, method.name) is method
        for parameter in parameters(method):
            if parameter.default_text and parameter.kind == "quantity":
                plain = dataclasses.replace(parameter, above=None, minimum=None, maximum=None)
                typed = np.ravel(parse_setting(plain, parameter.default_text))
                for one, other in zip(typed, np.ravel(parameter.default), strict=True):
                    nominal = [getattr(number, "nominal_value", number) for number in (one, other)]
                    assert nominal[0] == pytest.approx(nominal[1]), (method.name, parameter.name)


def test_an_unknown_method_points_to_the_right_one():
    with pytest.raises(InputError, match="Did you mean 'flat-flame'"):
        find_method("model", "flatflame")
    with pytest.raises(InputError, match="`labrig calibrate polynomial`"):
        find_method("model", "polynomial")
