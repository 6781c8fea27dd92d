import concurrent.futures
import math

import numpy as np
import pytest

import labrig
from tests.labrig.rig.samples import BENCH, SMALL_BURNER


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bench.toml").write_text(BENCH, encoding="utf-8")


def burner(**options):
    return labrig.open_rig(SMALL_BURNER, sim=True, **options)


def test_a_script_from_lighting_to_the_recording():
    with burner(out="run.h5", details={"operator": "test", "batch": 7}) as rig:
        rig.light(power="4 kW")
        rig.ramp("5 s", phi=1.0)
        rig.wait_until("phi > 0.995", timeout="10 s")
        rig.wait_steady("power", scatter="1 W", dwell=3, timeout=20)
        rig.note("blue")
        point = rig.measure("2 s", height="30 mm")
        assert (rig.state, rig.read()["flame"]) == ("running", 1)
        assert rig.do("let", kilowatts="=power / 1000") == {
            "kilowatts": pytest.approx(4.44, abs=0.01)
        }
    assert point.tags == {"height": 0.03}
    run = labrig.load("run.h5")
    assert (run.status, run.simulated, run.points) == ("complete", True, (point,))
    assert run.header.details == {"operator": "test", "batch": "7"}
    assert run["fuel_valve"].values[-1] == 0
    for call in (rig.read, rig.light):
        with pytest.raises(labrig.LabrigError, match="shut down"):
            call()


def test_a_sweep_takes_a_span_or_any_sequence():
    with labrig.open_rig("bench.toml", sim=True) as rig:
        steady = {"channel": "current", "scatter": "1 mA", "dwell": 3, "timeout": 9}
        spanned = rig.sweep("lamp", start="1 V", to="2 V", points=np.int64(3), steady=steady)
        listed = rig.sweep("lamp", np.arange(3, 5), soak=1, measure=2, series="more")
    assert [p.means["watts"].value for p in spanned + listed] == [2, 3, 4, 6, 8]
    assert [p.series for p in labrig.load(rig.path).points] == ["lamp"] * 3 + ["more"] * 2


def test_a_refused_call_changes_nothing():
    with labrig.open_rig("bench.toml", sim=True) as rig:
        for values in ([1, 13], [1, math.nan], [1, "2 kg"], [object()], []):
            with pytest.raises(labrig.Refused):
                rig.sweep("lamp", values)
        assert (rig.read()["lamp"], rig.points) == (0, [])


def test_a_whole_recipe_with_a_parameter():
    with burner() as rig:
        rig.run("power-sweep", highest="4 kW")
        assert [point.tags["power"] for point in rig.points] == [3e3, 4e3]


def test_an_exception_shuts_down_and_keeps_the_data():
    with pytest.raises(ZeroDivisionError), burner(out="run.h5") as rig:
        rig.light()
        rig.measure(1)
        1 / 0  # noqa: B018
    run = labrig.load("run.h5")
    assert (run.status, len(run.points), run["fuel_valve"].values[-1]) == ("aborted", 1, 0)


def test_a_trip_raises_once_and_needs_a_reset():
    with burner(faults="flame-out@20s..25s") as rig:
        rig.light()
        with pytest.raises(labrig.Tripped, match=r"(?i)flame"):
            rig.soak(60)
        with pytest.raises(labrig.Refused, match="locked out"):
            rig.light()
        rig.reset()
        rig.soak(10)
        rig.light()
        assert rig.state == "running"


def test_prompts_go_to_the_scripts_own_function():
    answers = iter([{"barometer": "1 V"}, {"barometer": "990 mbar"}])
    with labrig.open_rig("bench.toml", sim=True, ask=lambda prompt: next(answers)) as rig:
        with pytest.raises(labrig.Refused, match="barometer"):
            rig.do("prompt", read=["barometer"])
        rig.do("prompt", read=["barometer"])
        assert rig.read()["barometer"] == pytest.approx(99e3)


def test_a_typed_reading_is_in_the_unit_shown_and_is_asked_until_sound(monkeypatch, capsys):
    typed = iter(["", "1,5", "99", "990"])
    monkeypatch.setattr("builtins.input", lambda question: next(typed))
    monkeypatch.setattr("labrig.runs.script.has_terminal", lambda: True)
    with labrig.open_rig("bench.toml", sim=True) as rig:
        rig.do("prompt", read=["barometer"])
        assert rig.read()["barometer"] == pytest.approx(99e3)
    assert "800 mbar to 1100 mbar" in capsys.readouterr().out


def test_a_seed_gives_the_same_data_in_any_thread():
    def noise(seed):
        settings = {"simulation.sensors.current.noise": "0.1 A"}
        with labrig.open_rig("bench.toml", sim=True, seed=seed, settings=settings) as rig:
            return rig.measure().means["current"]

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        assert pool.submit(noise, 1).result() == noise(1) != noise(2)


@pytest.mark.parametrize(
    "options",
    [
        {"seed": -1},
        {"speed": 0},
        {"client_timeout": "0 s"},
        {"faults": ["x@1"]},
        {"out": "bench.toml"},
    ],
    ids=str,
)
def test_bad_options_are_refused_and_leave_no_file(options, tmp_path):
    with pytest.raises(labrig.InputError):
        labrig.open_rig("bench.toml", sim=True, **options)
    assert [file.name for file in tmp_path.iterdir()] == ["bench.toml"]
