"""Instruments that miss an answer, come back, are absent, or are asked to act."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from benchmarks.failsafe.terminals import Terminals
from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import Refused
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import burner, simulation

OPTIONAL_HEATER = """
[instruments.second]
driver = "ni-daqmx"
chassis = "cDAQ2"
optional = true
modules = { cDAQ2Mod1 = "9263" }
[outputs.heater]
output = { instrument = "second", signal = "cDAQ2Mod1/ao0" }
"""


def is_connected(rig, name):
    return rig.engine.snapshot().instruments[name].state == "connected"


def test_only_failures_in_a_row_lose_an_instrument():
    rig = SteppedRig(simulation())
    for _ in range(4):
        rig.fault("timeout", "supply")
        rig.until(lambda: "current" in rig.engine.snapshot().flags, within=5)
        rig.fault("timeout", "supply", active=False)
        rig.until(lambda: "current" not in rig.engine.snapshot().flags, within=5)
    assert rig.texts("alarm") == []


def test_an_order_given_before_an_instrument_is_known_to_be_back_is_dropped():
    rig = SteppedRig(simulation())
    rig.fault("unplug", "supply")
    rig.until(lambda: not is_connected(rig, "supply"))
    rig.fault("unplug", "supply", active=False)
    terminals = Terminals(rig.simulation, lambda: rig.now)
    volts = 1.0
    while not is_connected(rig, "supply"):
        assert terminals.of("lamp") == []
        volts += 0.1
        rig.send(c.Set({"lamp": volts}))
    rig.run(1)
    assert terminals.of("lamp")[-1][1] == pytest.approx(volts)


def test_an_optional_instrument_with_a_heater_is_never_simply_absent():
    rig = SteppedRig(burner_rig(OPTIONAL_HEATER), connect=False)
    rig.simulation.set_fault("unplug", "second", True)
    rig.until(lambda: rig.state is State.LOCKOUT, within=10)
    assert "second is not connected" in rig.texts("trip")[0]


def test_a_shutdown_makes_every_output_safe():
    rig = SteppedRig(simulation())
    terminals = Terminals(rig.simulation, lambda: rig.now)
    rig.send(c.Set({"lamp": "5 V"}))
    rig.run(1)
    rig.shut_down()
    assert [volts for _, volts in terminals.of("lamp")] == [5, 0]


def test_a_trip_stops_the_stage_where_it_is():
    rig = SteppedRig()
    rig.send(c.Perform("stage", "home"))
    rig.until(lambda: rig.texts("action"))
    rig.send(c.Set({"probe_setpoint": "0 mm"}))
    rig.until(lambda: 0.02 < rig.plant.probe_height < 0.045)
    rig.send(c.EmergencyStop())
    rig.run(5)
    assert rig.plant.probe_height > 0.015


def test_no_action_holds_up_the_bus_that_the_burner_depends_on():
    rig = SteppedRig(burner())
    rig.send(c.Light())
    with pytest.raises(Refused, match="Stop first"):
        rig.send(c.Perform("gas", "zero"))


def test_a_controller_is_not_zeroed_while_it_passes_a_flow():
    rig = SteppedRig(burner())
    rig.send(c.Checkout())
    rig.send(c.Set({"air_setpoint": "50 slpm"}))
    with pytest.raises(Refused, match="no flow"):
        rig.send(c.Perform("air", "zero"))
