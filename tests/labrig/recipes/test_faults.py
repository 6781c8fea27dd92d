import pytest

from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import parse_recipe
from tests.labrig.rig.samples import burner, faults_of

LIGHT = '{do = "light"}'
MEASURE = 'steps = [{do = "measure"}]'


@pytest.fixture(scope="module")
def rig():
    return burner()


def check(rig, steps, head="", **settings):
    return dry_run(rig, parse_recipe(rig, "test", f"steps = [{steps}]\n{head}", settings))


@pytest.mark.parametrize(
    ("step", "key", "words"),
    [
        ("3", "", "should be a table"),
        ("{}", ".do", "is missing"),
        ('{do = "soke"}', ".do", "Did you mean 'soak'"),
        ('{do = "soak", duraton = 1}', ".duraton", "Did you mean 'duration'"),
        ('{do = "soak", duration = nan}', "", "finite"),
        ('{do = "soak", duration = "=1/0"}', "", "no finite value"),
        ('{do = "soak", duration = "1 kg"}', "", "cannot be converted"),
        ('{do = "soak", duration = -1}', "", "from 0 to 720 h"),
        ('{do = "set"}', "", "names nothing"),
        ('{do = "set", powr = 1}', "", "Did you mean 'power'"),
        ('{do = "set", phi = 1.5}', "", "mixture band"),
        ('{do = "set", intensity = 1}', "", "burner.area"),
        ('{do = "set", fuel_valve = 1}', "", "belongs to the burner"),
        ('{do = "ramp", duration = 5, gas_setpoint = 0}', "", "belongs to the burner"),
        ('{do = "purge"}', "", "Stop first"),
        ('{do = "wait", until = "power > \'3 K\'", timeout = 1}', "", "check the units"),
        ('{do = "steady", channel = "power", dwell = 5, timeout = 9}', "", "needs a limit"),
        ('{do = "steady", channel = "power", slope = 1, dwell = 1, timeout = 9}', "", "three"),
        ('{do = "prompt", read = ["power"]}', "", "no hand-read channel"),
        ('{do = "action", instrument = "gas", action = "x"}', "", "zero"),
        ('{do = "let", pi = 3}', "", "no constant"),
        ('{do = "best", name = "b", maximize = "power", over = "phi", series = ["a"]}', "", "phi"),
        (f'{{do = "sweep", vary = "phi", from = 1, to = 2, step = 0.1, {MEASURE}}}', "", "φ = 1.3"),
        (f'{{do = "sweep", vary = "phi", from = 1, to = 2, step = 0, {MEASURE}}}', "", "zero"),
        (f'{{do = "sweep", vary = "phi", from = 1, to = 2, step = 1e-9, {MEASURE}}}', "", "10000"),
        (f'{{do = "sweep", vary = "phi", from = 1, {MEASURE}}}', "", "from, to"),
        (f'{{do = "repeat", times = 1.5, {MEASURE}}}', "", "whole number"),
        ('{do = "repeat", times = 9, steps = [{do = "mark"}]}', ".steps.1.text", "missing"),
    ],
)  # fmt: skip
def test_one_mistake_is_one_fault(rig, step, key, words):
    found = faults_of(check, rig, f"{LIGHT}, {step}")
    assert list(found) == [f"steps.2{key}"]
    assert words in found[f"steps.2{key}"]


@pytest.mark.parametrize(
    "steps",
    [
        '{do = "set", phi = 1}, {do = "set", phi = 0.9}',
        '{do = "ligth"}, {do = "set", phi = 1}',
        '{do = "let", x = "=y"}, {do = "soak", duration = "=x"}',
        '{do = "best", name = "x"}, {do = "soak", duration = "=x"}',
        f'{{do = "sweep", variable = "v", {MEASURE}}}, {{do = "soak", duration = 1}},'
        '{do = "best", name = "x", maximize = "power", over = "v", series = ["points"]}',
    ],
)
def test_a_fault_causes_no_others(rig, steps):
    assert {key[:7] for key in faults_of(check, rig, steps)} == {"steps.1"}


def test_faults_of_every_kind_come_together(rig):
    steps = f'{LIGHT}, {{do = "soke"}}, {{do = "set", phi = 2}}, {{do = "soak", duration = "=t"}}'
    found = faults_of(check, rig, steps, 'titel = ""\nparameters.t = "1 s"', t="1 kg", u="1")
    assert found.keys() == {"titel", "steps.2.do", "steps.3", "--set t", "--set u"}


def test_a_parameter_is_used_as_its_kind(rig):
    found = faults_of(check, rig, '{do = "soak", duration = "=t"}', 'parameters.t = "1 kW"')
    assert "is used as s" in found["steps.1"]


def test_settings_replace_parameters_and_what_follows_from_them(rig):
    head = '[parameters]\nt = "1 min"\ntwice = "=2 * t"\nlong = false'
    steps = '{do = "soak", duration = "=twice"}, {do = "soak", duration = 7, only_if = "long"}'
    assert check(rig, steps, head).duration == 120
    assert check(rig, steps, head, t="5", long="true").duration == 17


def test_nesting_is_bounded(rig):
    steps = '{do = "stop"}'
    for _ in range(8):
        steps = f'{{do = "repeat", times = 1, steps = [{steps}]}}'
    assert "nested at most" in str(faults_of(check, rig, steps))


def test_length_is_bounded(rig, monkeypatch):
    monkeypatch.setattr("labrig.recipes.expansion.MAX_STEPS", 500)
    steps = '{do = "stop"}'
    for _ in range(3):
        steps = f'{{do = "repeat", times = 10000, steps = [{steps}]}}'
    assert "at most 500 steps" in faults_of(check, rig, steps)["steps"]
