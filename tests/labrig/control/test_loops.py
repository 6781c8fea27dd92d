import itertools

import pytest

from labrig.control.commands import RunRecipe, Set, SetLoop, Stop
from labrig.errors import Refused
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import burner, simulation

TRIM = 'loops.trim = { trims = "gas", gain = 0.1, integral_time = "1 s" }'
#: The current is a steady 2 A, whatever the lamp does, so the loop is open.
OPEN_LOOP = """
[loops.glow]
measure = "current"
output = "lamp"
setpoint_range = [0, "4 A"]
gain = 0.5
integral_time = "10 s"
"""


def with_gas_short_by(share, changes):
    """The controller delivers too little, and the meter is right."""
    stepped = SteppedRig(burner(changes)).light()
    actuators = stepped.simulation.wired.wirings["gas"].actuators
    drive = actuators["setpoint"]
    actuators["setpoint"] = lambda flow: drive((1 - share) * flow)
    stepped.send(Set({"power": "4 kW"}))
    stepped.run(80)
    return stepped.plant.gas_flow * stepped.rig.constants["heating_value"] / 4e3


@pytest.mark.parametrize(
    ("share", "changes", "delivered"),
    [(0.03, "", 0.97), (0.03, TRIM, 1.0), (0.1, TRIM, 0.9 * 1.05)],
)
def test_a_trim_corrects_a_lasting_error_up_to_its_limit(share, changes, delivered):
    assert with_gas_short_by(share, changes) == pytest.approx(delivered, abs=0.002)


def test_the_preheat_holds_through_a_change_of_flow():
    stepped = SteppedRig().light()
    stepped.send(Set({"preheat": "120 degC"}))
    stepped.run(200)
    assert stepped.plant.heater_temperature == pytest.approx(393.15, abs=1)
    before = stepped.value("heater")
    stepped.send(Set({"air": "80 slpm"}))
    stepped.run(120)
    assert stepped.plant.heater_temperature == pytest.approx(393.15, abs=1)
    assert stepped.value("heater") > 1.1 * before
    stepped.send(Stop())
    stepped.run(1)
    assert (stepped.value("heater"), stepped.engine.control.loops["preheat"].automatic) == (
        0,
        False,
    )


@pytest.fixture
def stepped():
    return SteppedRig(simulation(OPEN_LOOP))


def test_a_loop_moves_only_on_a_new_sample(stepped):
    stepped.send(Set({"glow": "3 A"}))
    stepped.run(2)
    seen = [stepped.step() or stepped.value("lamp") for _ in range(51)]
    moves = [b - a for a, b in itertools.pairwise(seen) if a != b]
    assert moves == pytest.approx([0.5 * 1 / 10] * 5, rel=0.01)


def after_a_stop(stepped, step):
    """On a rig with no burner a stop takes no time, so the next step shares its control step."""
    steps = '{do = "set", glow = "3 A"}, {do = "soak", duration = 3}, {do = "stop"}'
    stepped.send(RunRecipe("mine", f'steps = [{steps}, {step}, {{do = "soak", duration = 60}}]'))
    stepped.run(15)
    assert stepped.engine.runner.active


def test_a_setpoint_straight_after_a_stop_is_held(stepped):
    after_a_stop(stepped, '{do = "set", glow = "4 A"}')
    before = stepped.value("lamp")
    stepped.run(10)
    assert stepped.value("lamp") - before == pytest.approx(0.5 * 2 / 10 * 10, rel=0.01)


def test_an_output_is_free_straight_after_a_stop(stepped):
    after_a_stop(stepped, '{do = "set", lamp = 2}')
    assert stepped.value("lamp") == 2


def test_a_stop_does_not_void_the_point_that_follows_it(stepped):
    after_a_stop(stepped, '{do = "measure", duration = 2}')
    assert (len(stepped.points), stepped.texts("warning")) == (1, [])


def test_manual_and_auto_hand_over_without_a_bump(stepped):
    stepped.send(SetLoop("glow", "manual", 5.0))
    stepped.send(SetLoop("glow", "auto"))
    stepped.run(5)
    assert stepped.value("lamp") == 5
    with pytest.raises(Refused, match="manual first"):
        stepped.send(Set({"lamp": 1}))
    stepped.send(Set({"glow": 3}))
    stepped.run(5)
    before = stepped.value("lamp")
    stepped.send(SetLoop("glow", gain=4.0, integral_time=0.0))
    stepped.run(5)
    stepped.send(SetLoop("glow", "manual"))
    stepped.run(5)
    assert stepped.value("lamp") == pytest.approx(before)
    assert before > 5.5


def test_a_loop_without_its_measurement_goes_to_manual_and_safe(stepped):
    stepped.send(Set({"glow": 3}))
    stepped.run(3)
    stepped.fault("open", "current")
    stepped.run(6)
    assert (stepped.value("lamp"), stepped.engine.control.loops["glow"].automatic) == (0, False)
    assert "went to manual" in " ".join(stepped.texts("alarm"))


@pytest.mark.parametrize(
    "command",
    [Set({"glow": "5 A"}), SetLoop("glow", gain=-1.0), SetLoop("glow", "manual", 13.0)],
    ids=str,
)
def test_refusals(stepped, command):
    with pytest.raises(Refused):
        stepped.send(command)
    assert stepped.value("lamp") == 0
