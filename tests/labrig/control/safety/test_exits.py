"""Rules 1, 7 and 8: every way out leads to the safe state, and the watchdog backs that up."""

import pytest

from benchmarks.failsafe.referee import STALL
from labrig.control import commands as c
from labrig.control.states import State
from tests.labrig.control.safety.watched import SLPM, Rig


def is_off(plant):
    return not (plant.fuel_valve or plant.gas_demand or plant.igniter or plant.heater)


@pytest.mark.parametrize("command", [c.Stop(), c.EmergencyStop(), c.Shutdown()], ids=str)
def test_fuel_and_heat_go_off_first_and_the_air_last(lit, command):
    began = lit.set(heater=0.1).run(1).now
    lit.send(command).run(0.1)
    assert is_off(lit.plant)
    order = [output for output, _ in lit.written_since(began)]
    # The chassis and the flow controllers' port work side by side, each in this order.
    assert [o for o in order if o in ("fuel_valve", "heater")] == ["fuel_valve", "heater"]
    assert [o for o in order if "setpoint" in o] == ["gas_setpoint", "air_setpoint"]
    assert lit.until(lambda: not lit.plant.air_demand) >= 15


def test_a_hurried_shutdown_leaves_the_air_on(lit):
    lit.send(c.Shutdown("aborted", hurry=True)).until(lambda: lit.engine.phase == "closed", 1)
    assert is_off(lit.run(20).plant)
    assert lit.plant.air_flow > 140 * SLPM
    assert "air is left on" in lit.texts("warning")[0]


def test_connecting_shuts_the_fuel_and_leaves_the_air(make):
    rig = make(connect=False)
    port = rig.simulation.lines["COM3"]
    port.send(b"AS5\rBS300\r", 0.0)
    rig.simulation.devices["daq"]._backplane.drive("cDAQ1Mod6/ao0", 5.0)
    assert rig.plant.gas_demand and rig.plant.heater
    air = rig.plant.air_demand
    rig.referee.heard(c.LeakTest())  # the gas setpoint that a crash left behind
    rig.until(lambda: rig.engine.phase == "ready")
    assert is_off(rig.plant)
    assert rig.shut_down().status == "complete"
    assert rig.plant.air_demand == air
    assert len(rig.writes.of("air_setpoint")) == 1


def test_an_exception_in_the_control_step_makes_everything_safe(monkeypatch):
    rig = Rig().light().set(heater=0.1).run(1)
    monkeypatch.setattr(rig.engine.control.supervisor, "sequence", lambda now: 1 / 0)
    assert is_off(rig.run(0.2).plant)
    rig.until(lambda: rig.engine.phase == "closed", within=5)
    outcome = rig.engine.finish()
    assert (outcome.status, "ZeroDivisionError" in outcome.failure) == ("aborted", True)
    assert rig.run(20).plant.air_flow > 140 * SLPM
    assert rig.broken_rules() == {"engine"}


@pytest.mark.parametrize("where", ["engine", "driver"])
def test_each_step_of_a_shutdown_is_tried_even_if_the_valve_fails(monkeypatch, where):
    rig = Rig().light().set(heater=0.1).run(1)
    worker = rig.engine.links["daq"].worker
    owner = worker if where == "engine" else worker._driver
    write = owner.write

    def failing(output, *arguments):
        if getattr(output, "signal", output).endswith("Mod5/port0/line0"):
            raise RuntimeError("broken")
        return write(output, *arguments)

    monkeypatch.setattr(owner, "write", failing)
    rig.step(c.Shutdown())
    assert rig.run(0.2).plant.gas_demand == 0
    assert rig.plant.air_demand > 140 * SLPM
    assert rig.plant.fuel_valve
    rig.until(lambda: is_off(rig.plant), within=1)


def test_a_slow_instrument_does_not_turn_a_finished_run_into_a_trip(rig, monkeypatch):
    worker = rig.engine.links["voltmeter"].worker
    monkeypatch.setattr(worker._driver, "finish", lambda: worker._bus.clock.sleep(4))
    assert rig.shut_down().status == "complete"


def test_the_watchdog_closes_the_fuel_and_the_air_survives_it_and_the_reset(lit):
    lit.set(heater=0.1).run(1).fault(*STALL)
    assert 0.7 < lit.until(lambda: not lit.plant.fuel_valve) <= 1.1
    assert not lit.plant.heater
    lit.run(1).fault(*STALL, active=False).run(8)
    assert lit.state is State.LOCKOUT
    assert any("watchdog" in text for text in lit.texts())
    assert lit.engine.links["daq"].status.state == "connected"
    assert min(signal for time, signal in lit.writes.of("air_setpoint") if time > 2) > 50 * SLPM
    assert (lit.plant.fuel_admissions, is_off(lit.plant)) == (1, True)
    assert lit.send(c.Reset()).light().plant.flame


def test_a_short_stall_costs_nothing(lit):
    lit.fault(*STALL).run(0.4).fault(*STALL, active=False).run(2)
    assert lit.state is State.RUNNING


def test_the_watchdog_starves_when_the_valve_ignores_its_command(lit, monkeypatch):
    driver = lit.engine.links["daq"].worker._driver
    monkeypatch.setattr(driver, "write", lambda signal, value: driver.read_back(signal))
    lit.referee.heard(c.InjectFault("late", "daq"))  # so the valve is left to the watchdog
    lit.send(c.Stop())
    assert lit.until(lambda: not lit.plant.fuel_valve) <= 1.1
    assert "Fuel valve does not follow its command" in lit.cause


def test_a_valve_that_drops_out_is_not_opened_again(lit):
    lit.simulation.devices["daq"]._backplane.drive("cDAQ1Mod5/port0/line0", 0.0)
    assert lit.run(3).state is State.LOCKOUT
    assert lit.plant.fuel_admissions == 1


@pytest.mark.parametrize("silent", ["voltmeter", "gas", "air"])
def test_closing_the_fuel_waits_for_no_silent_instrument(lit, silent):
    lit.fault("timeout", silent).run(0.3).send(c.Stop())
    assert not lit.plant.fuel_valve


def test_a_controller_whose_replies_are_lost_is_still_told_to_shut(lit):
    lit.fault("stuck-valve").fault("garble", "gas").until(lambda: not lit.plant.gas_demand, 3)
    assert lit.plant.valve_open


def test_with_valve_and_controller_both_stuck_labrig_does_what_it_can(lit):
    lit.fault("stuck-valve").fault("stuck-gas-controller").send(c.Stop()).run(30)
    assert lit.plant.gas_flow > SLPM
    assert (lit.state, is_off(lit.plant)) == (State.LOCKOUT, True)
    assert lit.step(c.Reset())
    assert lit.shut_down().status == "tripped"
    assert lit.plant.air_flow > 140 * SLPM


OPTIONAL_CONTROLLER = """
[instruments.spare]
driver = "alicat"
port = "COM98"
unit = "C"
full_scale = "10 slpm"
optional = true

[outputs.spare_flow]
output = { instrument = "spare", signal = "setpoint" }
range = ["0 slpm", "10 slpm"]
safe = "1 slpm"
"""


def test_an_absent_optional_instrument_warns_once_and_joins_when_it_turns_up(make):
    rig = make(OPTIONAL_CONTROLLER, connect=False)
    rig.simulation.set_fault("unplug", "spare", True)
    rig.run(35)
    assert (len(rig.texts("warning")), rig.texts("alarm")) == (1, [])
    assert "not connected" in rig.step(c.Set({"spare_flow": "2 slpm"}))
    rig.fault("unplug", "spare", active=False).run(30)
    assert rig.writes.of("spare_flow")[-1][1] == pytest.approx(SLPM, rel=0.01)
    assert rig.fault("unplug", "spare").set(spare_flow="2 slpm").run(1).texts("alarm")


@pytest.mark.parametrize(("safe", "first"), [('"2 V"', [2.0]), ('"hold"', [])])
def test_an_output_that_cannot_be_read_connects_at_its_safe_value(make, safe, first):
    wiring = 'output = { instrument = "daq", signal = "cDAQ1Mod6/ao2" }'
    rig = make(f'[outputs.lamp]\n{wiring}\nrange = ["0 V", "10 V"]\nsafe = {safe}').run(4)
    assert rig.texts("alarm") == []
    assert [signal for _, signal in rig.writes.of("lamp")] == first
    assert rig.set(lamp="5 V").writes.of("lamp")[-1][1] == 5
