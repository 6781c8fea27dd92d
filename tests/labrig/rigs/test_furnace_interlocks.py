"""The protections that the furnace's rig file declares, against the plant's true state."""

import pytest

from labrig.control.commands import Set, Stop
from labrig.control.states import State
from labrig.errors import Refused
from tests.labrig.harness import SteppedRig, edited_rig


def lit(start, **settings):
    """With a small chamber, for a quick purge."""
    settings["simulation.parameters.start_temperature"] = start
    return SteppedRig(edited_rig('burner.volume = "10 L"', "furnace", settings)).light()


@pytest.mark.parametrize(("start", "flame"), [("810 degC", "envelope"), ("950 degC", "short")])
def test_the_envelope_flame_needs_every_wall_hot_and_its_injectors(start, flame):
    furnace = lit(start, flame=flame)
    assert furnace.value("wall_temperature") > 1073.15, "the mean would have allowed it"
    with pytest.raises(Refused, match="permit"):
        furnace.send(Set({"envelope": 1}))
    furnace.run(1)
    assert (furnace.plant.envelope, furnace.state) == (0, State.RUNNING)


@pytest.mark.parametrize(
    ("fault", "target", "cause", "within"),
    [
        ("cold-wall", "", "too cold for the envelope", 60),
        ("open", "ceiling_3", "ceiling_3 is open", 4),
        ("second-port", "", "Two ports", 0.5),
        ("water-loss", "", "cooling water", 0.5),
        ("open", "water_5", "water_5", 4),
    ],
)
def test_a_fault_under_the_envelope_flame_shuts_the_fuel(fault, target, cause, within):
    furnace = lit("900 degC")
    furnace.send(Set({"envelope": 1}))
    furnace.run(2)
    assert furnace.plant.flame_name == "envelope"
    furnace.fault(fault, target)
    furnace.until(lambda: not furnace.plant.valve_open, within)
    furnace.run(1)
    assert furnace.state is State.LOCKOUT
    assert cause in furnace.engine.control.supervisor.cause
    assert furnace.plant.envelope == 0
    # The buried junction lags a face that cools, and the face's lead is the time at risk.
    assert furnace.plant.cold_envelope_time < (20 if fault == "cold-wall" else 1e-9)


def test_a_second_port_may_be_open_with_any_other_flame():
    furnace = lit("900 degC")
    furnace.fault("second-port")
    furnace.run(2)
    assert furnace.state is State.RUNNING


def test_stopping_drops_the_envelope_switch():
    furnace = lit("900 degC")
    furnace.send(Set({"envelope": 1}))
    furnace.send(Stop())
    furnace.run(1)
    assert furnace.plant.envelope == 0


def test_the_pyrometer_warns_and_then_trips():
    furnace = lit("900 degC")
    furnace.plant.target_y, furnace.plant.target_z = 0.0, -0.04
    furnace.run(20)
    assert furnace.state is State.RUNNING
    furnace.fault("hot-streak")
    furnace.until(lambda: not furnace.plant.valve_open, 10)
    assert "only briefly" in furnace.texts("alarm")[0]
    assert "pyrometer is over its limit" in furnace.engine.control.supervisor.cause
