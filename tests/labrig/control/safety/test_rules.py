"""The running rig, the dry run and resume come to the same answers."""

import functools
import random

import pytest

from labrig.control import commands as c
from labrig.control.safety.rules import refusal
from labrig.control.situation import after, at_rest
from labrig.control.states import State
from labrig.errors import InvalidFile
from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import load_recipe, parse_recipe, recipes_of
from labrig.rig import load_rig
from tests.labrig.control.safety.watched import COOLING, SLPM, Rig

COMMANDS = [
    c.Purge(),
    c.Light(),
    c.Light(),
    c.Stop(),
    c.Vent(25.0, confirmed=True),
    c.Vent(1e6, confirmed=True),
    c.Checkout(),
    c.Checkout(False),
    c.Reset(),
    c.ExpectFlameOut(),
    c.ExpectFlameOut(False),
    c.Set({"intensity": 220e3}),
    c.Set({"phi": 1.05}),
    c.Set({"phi": 3.0}),
    c.Set({"gas_setpoint": 0.0}),
    c.Set({"air_setpoint": 0.0}),
    c.Set({"fuel_valve": 1.0}),
    c.Set({"water": 0.0}),
    c.Set({"water": 1.0}),
    c.Perform("gas", "zero"),
    c.Perform("gas", "dance"),
    c.SetLoop("gas_trim", "manual", 0.01),
    c.SetLoop("gas_trim", "auto"),
]


@pytest.mark.parametrize("seed", range(8))
def test_the_foreseen_situation_draws_the_refusals_of_the_running_rig(seed):
    chance, live = random.Random(seed), Rig(COOLING)
    rig, control = live.rig, live.engine.control
    foreseen = at_rest(rig)
    answers = set()
    for _ in range(24):
        command = chance.choice(COMMANDS)
        if live.state is State.VENTED and not isinstance(command, c.Set):
            command = c.Stop()  # before the vent ends by itself
        expected = refusal(rig, foreseen, command)
        assert live.step(command) == (expected and expected.text), command
        answers.add(expected is None)
        if expected is None:
            foreseen = after(rig, foreseen, command)
            live.reach(foreseen.state)
            live.run(1.5)
        assert (live.state, control.commanded().firing) == (foreseen.state, foreseen.firing)
    assert answers == {True, False}


@pytest.mark.parametrize(
    ("before", "command", "words"),
    [
        ([], c.Set({"preheat": 400.0}), "needs a purge"),
        ([], c.SetLoop("preheat", "auto"), "needs a purge"),
        ([], c.SetLoop("preheat", gain=0.0), "keep the sign"),
        ([c.Checkout(), c.Set({"heater": 0.1})], c.Perform("gas", "zero"), "depends on gas's bus"),
    ],
)
def test_the_rules_for_a_heater_hold_with_no_flame(before, command, words):
    rig = load_rig("radiant")
    situation = functools.reduce(functools.partial(after, rig), before, at_rest(rig))
    assert words in refusal(rig, situation, command).text


def test_judging_a_command_changes_nothing():
    rig = Rig(COOLING, connect=False).rig
    lit = after(rig, at_rest(rig), c.Light())
    before = repr(lit)
    for command in COMMANDS:
        assert refusal(rig, lit, command) == refusal(rig, lit, command)
    assert repr(lit) == before


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ('{do = "light"}, {do = "action", instrument = "gas", action = "zero"}', "Stop first"),
        ('{do = "light"}, {do = "set", water = 0}', "Cooling stays on"),
        ('{do = "set", water = 0}, {do = "light"}', "Turn it on first"),
        ('{do = "vent", duration = 20}, {do = "set", heater = 0.1}', "while fuel flows unlit"),
        ('{do = "stop"}, {do = "loop", name = "gas_trim", mode = "manual", output = 0}', "Light"),
    ],
)
def test_the_dry_run_warns_of_the_refusal_that_ends_the_run(steps, words):
    live, text = Rig(COOLING), f"steps = [{steps}]"
    [warning] = dry_run(live.rig, parse_recipe(live.rig, "mine", text)).warnings
    assert warning.startswith("steps.2: ")
    assert words in warning

    live.send(c.RunRecipe("mine", text))
    assert warning in live.texts("warning")
    live.until(lambda: not live.engine.runner.active)
    status = live.engine.runner.status()
    assert status.state == "failed"
    assert words in status.problem


VENT = '{do = "vent", duration = 5}'
TARE_AIR = '{do = "action", instrument = "air", action = "zero"}'
NO_WATER = '{do = "set", water = 0}'


@pytest.mark.parametrize(
    ("steps", "refused"),
    [
        ('{do = "ramp", duration = 8, gas_setpoint = "3 slpm"}', True),
        ('{do = "ramp", duration = 20, gas_setpoint = "3 slpm"}', True),
        ('{do = "ramp", duration = 3, gas_setpoint = "3 slpm"}', False),
        # The post-purge takes the 15 s after the vent.
        (f'{{do = "soak", duration = 8}}, {TARE_AIR}', True),
        (f'{{do = "soak", duration = 8}}, {NO_WATER}', True),
        (f'{{do = "soak", duration = 23}}, {TARE_AIR}', False),
        (f'{{do = "soak", duration = 23}}, {NO_WATER}', False),
        # How long these take cannot be known, or not closely enough.
        (f'{{do = "wait", until = "air_flow < 1e-4", timeout = 60}}, {NO_WATER}', False),
        (
            f'{{do = "read", x = "=air_flow"}}, {{do = "soak", duration = "=23+x"}}, {NO_WATER}',
            False,
        ),
        ('{do = "set", gas_setpoint = 0}, ' * 11 + '{do = "set", gas_setpoint = 0}', False),
    ],
)
def test_the_dry_run_and_the_rig_agree_on_what_follows_a_vent(steps, refused):
    live, text = Rig(COOLING), f"steps = [{VENT}, {steps}]"
    warnings = dry_run(live.rig, parse_recipe(live.rig, "mine", text)).warnings
    live.send(c.RunRecipe("mine", text)).until(lambda: not live.engine.runner.active)
    assert (live.engine.runner.state == "failed", bool(warnings)) == (refused, refused)


def test_a_flow_that_is_not_known_before_connecting_draws_no_warning():
    live = Rig(connect=False)
    program = live.engine.runner.prepare(c.RunRecipe("mine", f"steps = [{TARE_AIR}]"))
    assert program.dry.warnings == ()


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ('{do = "set", water = 0}, {do = "set", fuel_valve = 1}', "belongs to the burner"),
        ('{do = "light"}, {do = "set", water = 0, fuel_valve = 1}', "belongs to the burner"),
        ('{do = "set", water = 0}, {do = "set", heater = 0.1, phi = 1}', "Light the burner"),
    ],
)
def test_a_lesser_refusal_does_not_hide_a_problem_of_the_recipe(steps, words):
    rig = Rig(COOLING, connect=False).rig
    with pytest.raises(InvalidFile, match=f"steps.2: .*{words}"):
        dry_run(rig, parse_recipe(rig, "mine", f"steps = [{steps}]"))


READ = '{do = "read", x = "=air_flow"}'
BEST = """
{do = "light"},
{do = "sweep", series = "s", vary = "phi", values = [0.9, 1, 1.1], steps = [{do = "measure"}]},
{do = "best", name = "x", maximize = "efficiency", over = "phi", series = ["s"]},
{do = "stop"}"""


@pytest.mark.parametrize(
    ("steps", "warnings"),
    [
        (READ + ', {do = "set", water = 0, only_if = "x > 9"}', 0),
        (READ + ', {do = "repeat", times = "=x", steps = [{do = "set", water = 0}]}', 0),
        (BEST + ', {do = "set", water = 0, only_if = "x < 1.05"}', 0),
        (READ + ', {do = "set", water = 0, only_if = "2 > 1"}', 1),
        (BEST + ', {do = "repeat", times = 1, steps = [{do = "set", water = 0}]}', 1),
    ],
)
def test_no_warning_rests_on_a_step_that_may_be_left_out(steps, warnings):
    rig = Rig(COOLING, connect=False).rig
    dry = dry_run(rig, parse_recipe(rig, "mine", f'steps = [{steps}, {{do = "light"}}]'))
    assert len(dry.warnings) == warnings


def test_a_firing_that_depends_on_a_reading_still_needs_a_flame():
    rig = Rig(connect=False).rig
    text = 'steps = [{do = "read", now = "=air_flow"}, {do = "set", air = "=now"}]'
    [warning] = dry_run(rig, parse_recipe(rig, "mine", text)).warnings
    assert warning.startswith("steps.2: Set air will be refused: ")
    assert warning.endswith("Light the burner first.")


def test_the_fuel_of_a_vent_is_counted_while_it_flows():
    rig = Rig(connect=False).rig
    steps = '{do = "vent", duration = 20}, {do = "set", gas_setpoint = "5 slpm"}'
    text = f'steps = [{steps}, {{do = "soak", duration = 10}}]'
    dry = dry_run(rig, parse_recipe(rig, "mine", text))
    assert dry.warnings == ()
    assert dry.fuel == pytest.approx(5 * SLPM * 10, rel=0.03)


@pytest.mark.parametrize("name", ["radiant", "furnace", "resonant", "flat-flame"])
def test_no_bundled_recipe_draws_a_warning(name):
    rig = load_rig(name)
    recipes = recipes_of(rig)
    assert recipes
    assert {r: dry_run(rig, load_recipe(rig, r)).warnings for r in recipes} == dict.fromkeys(
        recipes, ()
    )
