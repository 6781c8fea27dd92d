"""Outputs that do not follow their commands, and what is left to the watchdog."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.control import commands as c
from labrig.control.states import State
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import burner


def ignore_writes(rig, output, monkeypatch):
    """From here on only the watchdog moves this output of the chassis."""
    backplane = rig.simulation.devices["daq"]._backplane
    drive = backplane.drive
    terminal = rig.rig.outputs[output].signal

    def deaf(name, value):
        if name != terminal or backplane.expired:
            drive(name, value)

    monkeypatch.setattr(backplane, "drive", deaf)


@pytest.mark.parametrize("output", ["igniter", "heater"])
def test_the_watchdog_stays_armed_at_exit_unless_fuel_and_heat_are_confirmed_off(
    output, monkeypatch
):
    # The heater is on a relay, because an analog output cannot be read back.
    relay = 'outputs.heater.output.signal = "cDAQ1Mod5/port0/line3"'
    rig = SteppedRig(burner_rig(relay, ("outputs.heater.calibration", "loops.preheat")))
    rig.send(c.Checkout())
    rig.send(c.Set({"air_setpoint": "50 slpm"}))
    rig.run(2)
    rig.send(c.Set({output: 1}))
    ignore_writes(rig, output, monkeypatch)
    rig.send(c.Shutdown("aborted", hurry=True))
    rig.until(lambda: rig.engine.phase == "closed", within=4)
    assert getattr(rig.plant, output)
    rig.simulation.advance(rig.now + 1.1)
    assert not getattr(rig.plant, output)


def test_no_gas_flows_until_the_igniter_is_confirmed_on(monkeypatch):
    rig = SteppedRig(burner())
    ignore_writes(rig, "igniter", monkeypatch)
    rig.send(c.Light())
    rig.until(lambda: rig.state is State.LOCKOUT)
    assert rig.plant.fuel_admissions == 0
    assert "Igniter does not follow" in rig.texts("trip")[0]


def test_a_valve_that_stays_open_trips_in_half_a_second(monkeypatch):
    rig = SteppedRig(burner('instruments.daq.watchdog = "2 s"')).light()
    ignore_writes(rig, "fuel_valve", monkeypatch)
    rig.send(c.Stop())
    rig.until(lambda: rig.state is State.LOCKOUT, within=0.7)
    assert "Fuel valve does not follow" in rig.texts("trip")[0]


def test_an_output_that_guards_nothing_only_alarms(monkeypatch):
    rig = SteppedRig(burner_rig())
    ignore_writes(rig, "shutter", monkeypatch)
    rig.send(c.Set({"shutter": 0}))
    rig.run(4)
    assert rig.state is State.IDLE
    assert "does not follow its command" in rig.texts("alarm")[0]


def test_a_gas_setpoint_that_someone_else_changed_is_found_and_put_back():
    rig = SteppedRig(burner())
    rig.run(1)
    rig.simulation.lines["COM3"].send(b"AS5\r", rig.now)
    assert rig.plant.gas_demand
    rig.until(lambda: not rig.plant.gas_demand, within=6)


def test_the_air_stays_on_while_the_igniter_will_not_go_off(monkeypatch):
    rig = SteppedRig(burner())
    rig.send(c.Checkout())
    rig.send(c.Set({"igniter": 1}))
    ignore_writes(rig, "igniter", monkeypatch)
    rig.send(c.EmergencyStop())
    rig.run(20)  # twice the post-purge
    assert rig.plant.igniter
    assert rig.plant.air_demand
