import math

import pytest

from labrig.control.commands import Answer, ControlRecipe, RunRecipe
from labrig.control.states import State
from labrig.engine.engine import Engine
from labrig.errors import Refused
from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import parse_recipe
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import SLPM, burner, carried_out, finish, simulation, started

LIGHT = '{do = "light"}'
MEASURE = '{do = "measure", duration = 2}'
#: Goes from 0 to 1 V with the flame, and lags by 20 s.
LAGGING = """
instruments.daq.modules.cDAQ1Mod3 = "9205"
simulation.sensors.heat = { source = "flame", lag = "20 s" }
channels.heat.input = { instrument = "daq", signal = "cDAQ1Mod3/ai0", type = "voltage" }
"""


def means(stepped, name):
    return [point.means[name].value for point in stepped.points]


def results(stepped):
    return stepped.engine.runner.status().results


def time_of(stepped, text):
    return next(event.time for event in stepped.events if event.text == text)


def test_a_burner_is_purged_lit_set_and_stopped():
    stepped = carried_out(
        burner(),
        f"""{{do = "purge"}}, {{do = "light", power = "4 kW"}}, {LIGHT},
        {{do = "set", phi = 1.1, hold = "gas"}}, {{do = "mark", text = "rich"}},
        {{do = "soak", duration = 2}}, {MEASURE}, {{do = "stop"}}""",
    )
    assert stepped.texts("state") == ["Purge", "Ignition trial", "Running", "Post-purge", "Idle"]
    assert stepped.texts("mark") == ["rich"]
    assert (*means(stepped, "power"), *means(stepped, "phi")) == pytest.approx((4e3, 1.1), rel=2e-3)


def test_a_burner_lit_by_hand_asks_for_the_torch_after_the_purge():
    stepped = carried_out(burner('burner.ignition = "operator"', ("outputs.igniter",)), LIGHT)
    asked = time_of(stepped, "Hold the lit torch at the burner, then confirm.")
    assert asked - time_of(stepped, "Purge") >= 5 * 2 / 100 * 60
    assert stepped.plant.flame


def test_a_firing_ramp_is_half_way_at_half_time():
    stepped = started(SteppedRig(burner()).light(), '{do = "ramp", duration = 20, power = "5 kW"}')
    stepped.run(10)
    power = stepped.value("gas_setpoint") * stepped.rig.constants["heating_value"]
    assert power == pytest.approx(4e3, abs=60)
    assert finish(stepped)


def test_an_output_ramps_in_a_straight_line():
    stepped = started(simulation(), '{do = "ramp", duration = 20, lamp = "10 V"}')
    stepped.run(10.5)
    assert stepped.value("lamp") == pytest.approx(5, abs=0.1)
    finish(stepped)
    assert stepped.value("lamp") == 10


def test_vented_fuel_flows_unlit():
    steps = f"""{{do = "vent", duration = 60}}, {{do = "set", gas_setpoint = "5 slpm"}},
        {{do = "soak", duration = 3}}, {MEASURE}, {{do = "stop"}}"""
    stepped = carried_out(burner('burner.vent_limit = "1 min"'), steps)
    assert means(stepped, "gas_flow") == pytest.approx([5 * SLPM], rel=2e-3)
    assert stepped.plant.ignitions == 0


def test_a_zero_removes_an_offset():
    rig = simulation(
        'channels.current.zero_with = {}\nsimulation.sensors.current = {value = 0, offset = "3 mA"}'
    )
    stepped = carried_out(rig, f'{MEASURE}, {{do = "zero", channel = "current"}}, {MEASURE}')
    assert means(stepped, "current") == pytest.approx([0.003, 0])


def test_the_operator_reads_and_sets_by_hand():
    stepped = SteppedRig(simulation(), connect=False)
    stepped.engine = Engine(stepped.rig, stepped.simulation)
    stepped.until(lambda: stepped.engine.phase == "ready")
    started(
        stepped,
        f'{{do = "prompt", read = ["barometer"]}}, {{do = "set", needle = "2 mm"}}, {MEASURE}',
    )
    stepped.run(30)
    for wrong in ({"lamp": 1}, {"barometer": "99 mbar"}):
        with pytest.raises(Refused):
            stepped.send(Answer(wrong))
    stepped.send(Answer({"barometer": "990 mbar"}))
    assert stepped.engine.runner.status().prompt.text == "Set needle = 2 mm by hand."
    stepped.send(Answer())
    finish(stepped)
    assert (*means(stepped, "barometer"), *means(stepped, "needle")) == pytest.approx((99e3, 2e-3))


def test_a_loop_is_put_in_manual():
    rig = simulation(
        'loops.a = {measure = "current", output = "lamp", setpoint_range = [0, 4], gain = 1}'
    )
    steps = '{do = "set", a = 3}, {do = "loop", name = "a", mode = "manual", output = "7 V"}'
    stepped = carried_out(rig, steps)
    stepped.run(3)
    assert (stepped.value("lamp"), stepped.engine.control.loops["a"].automatic) == (7, False)


def test_an_instrument_does_its_action():
    stepped = carried_out(burner(), '{do = "action", instrument = "gas", action = "zero"}')
    assert stepped.texts("action") == ["gas: zero done"]


def test_a_later_step_uses_what_an_action_gives(monkeypatch):
    stepped = SteppedRig(burner())
    driver = stepped.rig.instruments["gas"].driver_type
    monkeypatch.setattr(driver, "perform", lambda *_: {"offset": 1.5})
    action = '{do = "action", instrument = "gas", action = "zero", gives = ["offset"]}'
    carried_out(stepped, f'{action}, {{do = "let", twice = "=2 * gas_offset"}}')
    assert results(stepped) == {"twice": 3}


def test_nested_sweeps_tag_and_key_their_points():
    stepped = carried_out(
        simulation(),
        """{do = "sweep", variable = "level", values = [1, 2], series = "grid", steps = [
            {do = "sweep", vary = "lamp", from = "=3 * level", to = "=level", points = 2, steps = [
                {do = "repeat", times = 2, steps = [{do = "measure", duration = 1}]}]}]}""",
    )
    grid = [(1, 3), (1, 1), (2, 6), (2, 2)]
    tags = [{"level": a, "lamp": b, "repeat": n} for a, b in grid for n in (1, 2)]
    assert [point.tags for point in stepped.points] == tags
    assert means(stepped, "watts") == [2 * tag["lamp"] for tag in tags]
    assert {point.series for point in stepped.points} == {"grid"}
    assert len({point.key for point in stepped.points}) == 8


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ("from = 0.3, to = 0, step = 0.1", [0.3, 0.2, 0.1, 0]),
        ("from = 1, to = 2, step = 0.4", [1, 1.4, 1.8]),
        ("from = 1, to = 2, step = 1e300", [1]),
        ("from = 0.3, to = 0, points = 4", [0.3, 0.2, 0.1, 0]),
    ],
)
def test_a_sweep_never_passes_its_end(span, expected):
    steps = f'{{do = "sweep", vary = "lamp", {span}, steps = [{MEASURE}]}}'
    assert means(carried_out(simulation(), steps), "lamp") == expected


def test_a_sweep_gives_a_parameter_of_its_name_back():
    sweep = (
        f'{{do = "sweep", vary = "lamp", from = "=lamp", to = 2, step = 1, steps = [{MEASURE}]}}'
    )
    stepped = carried_out(simulation(), f"{sweep}, {sweep}", "parameters.lamp = 1")
    assert means(stepped, "lamp") == [1, 2, 1, 2]


@pytest.mark.parametrize(("goal", "sign"), [("maximize", "-"), ("minimize", "")])
def test_a_later_step_goes_to_the_best_of_a_sweep(goal, sign):
    stepped = carried_out(
        simulation(f'channels.watts.formula = "{sign}(lamp - 4.3)**2"'),
        f"""{{do = "sweep", vary = "lamp", from = 1, to = 8, step = 1, steps = [{MEASURE}]}},
        {{do = "best", name = "top", {goal} = "watts", over = "lamp", series = ["points"]}},
        {{do = "set", lamp = "=top"}}""",
    )
    assert results(stepped)["top"] == stepped.value("lamp") == pytest.approx(4.3)


def test_let_takes_the_last_point_and_read_the_present_value():
    stepped = carried_out(
        simulation(),
        f"""{{do = "set", lamp = 1}}, {{do = "let", first = "=watts"}}, {MEASURE},
        {{do = "set", lamp = "=first + 1"}}, {{do = "let", mean = "=watts"}},
        {{do = "read", now = "=watts"}}, {{do = "repeat", times = "=now / 3", steps = [{MEASURE}]}},
        {{do = "measure", only_if = "now < mean"}}""",
    )
    assert results(stepped) == {"first": 2, "mean": 2, "now": 6}
    assert len(stepped.points) == 3


def test_reading_a_flagged_channel_fails():
    stepped = started(simulation(), '{do = "read", p = "=barometer"}')
    assert "barometer is stale" in finish(stepped, "failed").problem


def test_waits_end_when_a_first_order_lag_says():
    steps = f"""{LIGHT}, {{do = "wait", until = "heat > 0.5", timeout = 60}},
        {{do = "mark", text = "half"}},
        {{do = "steady", channel = "heat", slope = "0.06 V/min", dwell = 10, timeout = 200}},
        {{do = "mark", text = "steady"}}"""
    stepped = carried_out(burner(LAGGING), steps)
    lit = time_of(stepped, "Running")
    assert time_of(stepped, "half") - lit == pytest.approx(20 * math.log(2), abs=1.5)
    # The slope, exp(-t / 20) / 20, is that of the middle of the dwell.
    assert time_of(stepped, "steady") - lit == pytest.approx(20 * math.log(50) + 5, abs=2.5)


def test_a_point_after_too_much_scatter_carries_a_warning():
    rig = simulation('simulation.sensors.current.noise = "0.1 A"')
    wait = '{{do = "steady", channel = "current", scatter = {}, dwell = 10, timeout = 20}}'
    stepped = carried_out(rig, f"{wait.format(0.01)}, {MEASURE}, {wait.format(0.3)}, {MEASURE}")
    (warning,), none = (point.warnings for point in stepped.points)
    assert "scatter of current" in warning
    assert none == ()


@pytest.mark.parametrize(
    "wait",
    [
        '{do = "wait", until = "heat > 2", timeout = 5}',
        '{do = "steady", channel = "heat", slope = 0, dwell = 4, timeout = 5, on_timeout = "stop"}',
    ],
)
def test_a_wait_that_times_out_puts_the_burner_out(wait):
    stepped = started(burner(LAGGING), f"{LIGHT}, {wait}, {MEASURE}")
    assert "heat" in finish(stepped, "failed").problem
    assert (stepped.state, stepped.points) == (State.POST_PURGE, [])


def test_an_expected_flame_out_is_a_result():
    sweep = """{do = "sweep", vary = "phi", from = 0.72, to = 0.42, step = 0.05,
        until_flame_out = true, steps = [{do = "soak", duration = 4}]}""".replace("\n", "")
    stepped = carried_out(burner("burner.lean_study = 0.4"), f"{LIGHT}, {sweep}")
    assert 0 < stepped.plant.parameters.lean_limit - results(stepped)["flame_out_phi"] < 0.05


def test_a_pause_stops_the_clock_and_starts_a_measurement_again():
    stepped = started(simulation(), '{do = "soak", duration = 10}, {do = "measure", duration = 10}')
    began = stepped.now
    for running in (4, 11):
        stepped.run(running)
        stepped.send(ControlRecipe("pause"))
        stepped.run(20)
        stepped.send(ControlRecipe("continue"))
    finish(stepped)
    (point,) = stepped.points
    assert (point.start - began, point.end - began) == pytest.approx((55, 65), abs=0.6)


def test_a_pause_starts_a_dwell_again():
    steps = '{do = "steady", channel = "current", scatter = 1, dwell = 10, timeout = 60}'
    stepped = started(simulation(), steps)
    stepped.send(ControlRecipe("pause"))
    stepped.run(20)
    stepped.send(ControlRecipe("continue"))
    continued = stepped.now
    finish(stepped)
    assert stepped.now - continued == pytest.approx(10, abs=0.3)


def test_a_skipped_soak_marks_the_next_point():
    stepped = started(simulation(), f'{{do = "soak", duration = "1 h"}}, {MEASURE}')
    stepped.send(ControlRecipe("skip"))
    finish(stepped)
    assert "skipped" in stepped.points[0].warnings[0]


def test_an_abort_leaves_the_burner_lit_and_takes_no_point():
    stepped = started(SteppedRig(burner()).light(), MEASURE)
    with pytest.raises(Refused, match="under way"):
        stepped.send(RunRecipe("second", f"steps = [{MEASURE}]"))
    stepped.send(ControlRecipe("abort"))
    stepped.run(5)
    assert finish(stepped, "aborted")
    assert (stepped.state, stepped.points) == (State.RUNNING, [])


def test_the_dry_run_foretells_time_and_fuel():
    rig = burner()
    text = f"""steps = [{LIGHT}, {{do = "ramp", duration = 40, power = "8 kW"}},
        {{do = "sweep", vary = "phi", values = [0.8, 1.1], steps = [{{do = "measure"}}]}},
        {{do = "soak", duration = 30}}, {{do = "stop"}}]"""
    dry = dry_run(rig, parse_recipe(rig, "test", text))
    stepped = SteppedRig(rig)
    stepped.send(RunRecipe("test", text))
    began, fuel = stepped.now, 0.0
    while stepped.engine.runner.active:
        stepped.step()
        fuel += stepped.plant.gas_flow * rig.step
    assert dry.duration == pytest.approx(stepped.now - began, rel=0.03)
    assert dry.fuel == pytest.approx(fuel, rel=0.03)
    assert dry.points == len(stepped.points) == 2


@pytest.mark.parametrize(
    ("steps", "head"),
    [
        ('{do = "set", lamp = 1}', ""),
        ('{do = "wait", until = "watts > 0", timeout = 1}', ""),
        (MEASURE, 'needs = ["supply"]'),
    ],
)
def test_a_recipe_does_not_begin_without_an_instrument_it_needs(steps, head):
    stepped = SteppedRig(simulation("instruments.supply.optional = true"), connect=False)
    stepped.simulation.set_fault("unplug", "supply", True)
    stepped.until(lambda: stepped.engine.phase == "ready")
    with pytest.raises(Refused, match="supply"):
        started(stepped, f'{{do = "mark", text = "begun"}}, {steps}', head)
    assert stepped.texts("mark") == []
    carried_out(stepped, MEASURE)
