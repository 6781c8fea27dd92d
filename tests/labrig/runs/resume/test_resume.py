import dataclasses
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from drivers.quality import Quality
from labrig.analysis.reports.composing import run_page
from labrig.cli import app
from labrig.cli.resume import agreed_launch, resume_run
from labrig.control import commands as c
from labrig.data.recording import load
from labrig.errors import InputError, Refused
from labrig.runs.resume import ResumeLaunch, plan_resume, why_not_resume
from tests.labrig.runs.resume.runs import (
    carry_out,
    launch_of,
    of_kind,
    record,
    small_rig,
    write_rig,
)


def after_points(count, *commands, delay=1.0):
    """Submits the commands a while after the recording has this many points."""
    due = []

    def each(engine):
        if len(engine.control.points) == count and not due:
            due.append(engine.now + delay)
        if due and engine.now >= due[0]:
            due[0] = np.inf
            for command in commands:
                engine.submit(command)

    return each


def resumed(path, each=lambda engine: None):
    return carry_out(ResumeLaunch.of(plan_resume(path), unattended=True), each)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return record(tmp_path_factory.mktemp("whole") / "run.h5")


@pytest.fixture(scope="module")
def tripped_once(tmp_path_factory):
    launch = launch_of(tmp_path_factory.mktemp("tripped") / "run.h5")
    return carry_out(launch, after_points(2, c.InjectFault("flame-out"))).path


@pytest.fixture
def tripped(tripped_once, tmp_path):
    return shutil.copy(tripped_once, tmp_path)


def test_a_trip_and_then_an_abort_lose_no_point_and_take_none_twice(whole, tripped):
    first = load(tripped).points
    assert (load(tripped).status, plan_resume(tripped).measured) == ("tripped", 2)
    assert resumed(tripped, after_points(4, c.Shutdown("aborted", "Lunch"))).status == "aborted"
    assert ": Lunch. It goes on at point 5 of 5" in plan_resume(tripped).summary
    run = resumed(tripped)

    assert run.status == "complete"
    assert [(p.key, p.tags) for p in run.points] == [(p.key, p.tags) for p in whole.points]
    assert run.points[:2] == first
    assert len(of_kind(run, "trip")) == 1
    assert [bool(point.warnings) for point in run.points] == [False, False, True, False, True]
    states = [event.data["state"] for event in of_kind(run, "state")]
    assert states.count("purge") == states.count("running") == 3

    # The last point rests on a result and a variable from the segment before.
    results = {event.data["name"]: event.data["value"] for event in of_kind(run, "result")}
    last = [e for e in of_kind(run, "command") if e.data["command"] == "Set"][-1]
    wanted = {"intensity": 0.65 * results["twice"], "excess_gas": results["best"]}
    assert last.data["arguments"]["values"] == wanted
    for name in ("barometer", "preheat_setpoint"):
        assert run.points[-1].means[name].value == first[0].means[name].value
    assert run.points[-1].means["heater"].value > 0
    radiosity, zero = run["radiosity"], of_kind(run, "zero")[0].data["value"]
    law = small_rig().channels["radiosity"].calibration.law
    row = np.flatnonzero(radiosity.flags == 0)[-1]
    assert radiosity.values[row] == law.to_quantity(radiosity.raw[row] - zero, None)

    for event in of_kind(run, "resume"):
        for name in run:
            channel = run[name]
            inside = (channel.time > event.data["stopped"]) & (channel.time < event.time)
            assert channel.flags[inside].tolist() == [Quality.GAP]
        following = next(point for point in run.points if point.start > event.time)
        lit = next(e for e in of_kind(run, "state") if e.time > event.time and e.text == "Running")
        assert following.start - lit.time > 5


def test_what_the_operator_changed_in_a_pause_is_restored(tmp_path):
    changes = c.SetLoop("preheat", gain=0.02), c.Set({"preheat": "50 degC"})
    pause = after_points(1, c.ControlRecipe("pause"), *changes, c.ControlRecipe("continue"))
    abort, seen = after_points(2, c.Shutdown("aborted")), []
    run = carry_out(launch_of(tmp_path / "run.h5"), lambda engine: (pause(engine), abort(engine)))
    finish = after_points(3, c.Shutdown("aborted"))

    def watch(engine):
        finish(engine)
        if engine.control.meter.measurement:
            seen.append(engine.control.loops["preheat"].status())

    resumed(run.path, watch)
    assert {(s.automatic, s.setpoint, s.gains.gain) for s in seen} == {(True, 323.15, 0.02)}


def test_a_live_reading_keeps_its_value_and_a_last_stop_lights_nothing(tmp_path):
    recipe = """steps = [
        { do = "light" }, { do = "soak", duration = 2 },
        { do = "read", stack = "=stack_temperature" },
        { do = "measure", duration = 1 }, { do = "let", again = "=stack" }, { do = "stop" },
    ]"""
    launch = launch_of(tmp_path / "run.h5", recipe=recipe)
    run = resumed(carry_out(launch, after_points(1, c.EmergencyStop(), delay=0.5)).path)
    assert run.status == "complete"
    assert len({event.data["value"] for event in of_kind(run, "result")}) == 1
    assert [event.text for event in of_kind(run, "state")].count("Running") == 1


def test_a_lockout_found_on_connecting_is_reset_only_once_its_cause_has_gone(tripped):
    def false_flame(until):
        def each(engine):
            since = engine.now - began.setdefault(until, engine.now)
            engine.world.set_fault("false-flame", "", since < until)

        return each

    began = {}
    run = resumed(tripped, false_flame(1000))
    assert (run.status, len(run.points)) == ("tripped", 2)
    run = resumed(tripped, false_flame(6))
    assert (run.status, len(run.points)) == ("complete", 5)
    assert "Confirm to reset" in of_kind(run, "prompt")[-1].text


def test_it_asks_and_leaves_the_file_alone_without_a_yes(tripped):
    before = load(tripped).path.read_bytes()
    declined = CliRunner().invoke(app, ["resume", tripped], input="n\n")
    assert declined.exit_code == 1
    assert "Flame lost" in declined.output
    assert "point 3 of 5" in declined.output
    assert CliRunner().invoke(app, ["resume", tripped], input="").exit_code == 2
    assert load(tripped).path.read_bytes() == before
    assert CliRunner().invoke(app, ["resume", tripped], input="y\n").exit_code == 0
    assert len(load(tripped).points) == 5


def test_a_complete_run_has_nothing_to_do(whole):
    said = CliRunner().invoke(app, ["resume", str(whole.path), "--yes"])
    assert (said.exit_code, "nothing to resume" in said.output) == (0, True)
    assert "nothing to resume" in why_not_resume(whole.path)
    assert resume_run(whole.path).events == whole.events


def test_only_the_addresses_may_change(tripped, tmp_path):
    hotter = small_rig("interlocks.stack.require = \"stack_temperature < '900 degC'\"")
    with pytest.raises(InputError, match="differs from the recording's in: interlocks"):
        plan_resume(tripped, write_rig(hotter, tmp_path))
    moved = small_rig('instruments.voltmeter.resource = "ASRL9::INSTR"')
    plan = plan_resume(tripped, write_rig(moved, tmp_path))
    assert plan.rig.instruments["voltmeter"].address == "ASRL9::INSTR"


def test_yes_is_refused_for_a_real_rig(tripped):
    real = dataclasses.replace(plan_resume(tripped), simulated=False)
    with pytest.raises(Refused, match="refused on a real rig"):
        agreed_launch(real, yes=True, speed=None)
    with pytest.raises(Refused, match="Run it from a terminal"):
        agreed_launch(real, yes=False, speed=None)


def test_a_reading_by_hand_that_has_grown_too_old_is_asked_for_again(tmp_path):
    launch = launch_of(tmp_path / "run.h5", small_rig('channels.barometer.max_age = "1 min"'))
    run = carry_out(launch, after_points(1, c.EmergencyStop()))
    assert plan_resume(run.path).steps[0] == "Ask for barometer again"


def test_the_report_shows_the_trip_and_then_the_break(tripped):
    close_up = next(s for s in run_page(load(tripped)).sections if s.title == "The trip")
    gas = next(p.figure.curves[0] for p in close_up.plots if p.figure.title == "Gas flow")
    before, after = np.interp([-1.0, 2.0], gas.x, gas.y)
    assert after < 0.1 * before

    run = resumed(tripped)
    (resumption,) = of_kind(run, "resume")
    for plot in next(s for s in run_page(run).sections if s.title == "Trends").plots:
        assert plot.look.bands == [(resumption.data["stopped"], resumption.time)]
        for curve in plot.figure.curves:
            assert np.isnan(np.interp(resumption.time - 10, curve.x, curve.y))


def test_only_a_condition_that_still_held_is_waited_for_again(tmp_path):
    recipe = """steps = [
        { do = "light" }, { do = "wait", until = "intensity < '150 kW/m^2'", timeout = 9 },
        { do = "set", intensity = "170 kW/m^2" },
        { do = "wait", until = "intensity > '165 kW/m^2'", timeout = 9 },
        { do = "measure", duration = 1 }, { do = "measure", duration = 5 },
    ]"""
    run = carry_out(launch_of(tmp_path / "run.h5", recipe=recipe), after_points(1, c.Stop()))
    waits = [step for step in plan_resume(run.path).steps if step.startswith("Wait")]
    assert waits == ["Wait until intensity > '165 kW/m^2'"]


def test_the_plan_warns_of_a_step_that_will_be_refused_and_of_nothing_else(tripped, tmp_path):
    assert plan_resume(tripped).warnings == ()
    zero = '{do = "action", instrument = "gas", action = "zero"}'
    recipe = f'steps = [{{do = "light"}}, {{do = "measure", duration = 1}}, {zero}]'
    run = record(tmp_path / "refused.h5", recipe=recipe)
    [warning] = plan_resume(run.path).warnings
    assert warning.startswith("steps.3: ")
    assert warning.partition("refused: ")[2] in of_kind(run, "refused")[0].text


@pytest.mark.parametrize("heating", ["heater = 0.1", 'preheat = "40 degC"'])
def test_a_heater_that_a_vent_switched_off_stays_off(tmp_path, heating):
    start = f'{{do = "purge"}}, {{do = "set", {heating}}}, {{do = "vent", duration = 60}}'
    point = '{do = "measure", duration = 3}'
    launch = launch_of(tmp_path / "run.h5", recipe=f"steps = [{start}, {point}, {point}]")
    path = carry_out(launch, after_points(1, c.EmergencyStop())).path
    assert not plan_resume(path).warnings
    recording = resumed(path)
    assert (recording.status, len(recording.points)) == ("complete", 2)
