"""Rules 2, 3 and 6: the burner's sequence, the proof of flame, and who lights."""

import pytest

from labrig.control import commands as c
from labrig.control.states import MOVES, VALVE_OPEN, State
from labrig.errors import Refused
from tests.labrig.control.safety.watched import SLPM

FIVE_CHANGES = 5 * 4e-3


def test_fuel_is_only_ever_admitted_out_of_a_purge():
    into_fuel = {(a, b) for a in MOVES for b in MOVES[a] if b in VALVE_OPEN and a not in VALVE_OPEN}
    assert into_fuel == {(State.PURGE, State.TRIAL), (State.PURGE, State.VENTED)}


@pytest.mark.parametrize("ignition", ["labrig", "operator", "safeguard"])
def test_air_then_valve_and_spark_then_gas(make, ignition):
    rig = make(ignition=ignition)
    began = rig.now
    rig.light()
    first = list(dict.fromkeys(output for output, _ in rig.written_since(began)))
    spark = ["igniter"] if ignition == "labrig" else []
    assert first == ["air_setpoint", "fuel_valve", *spark, "gas_setpoint"]
    assert rig.plant.purge_before_fuel >= FIVE_CHANGES
    assert (rig.plant.flame, rig.plant.ignitions) == (1, 1)
    assert not (spark and rig.plant.igniter)


def test_lighting_by_hand_needs_the_operator_to_confirm(make):
    with pytest.raises(Refused, match="torch"):
        make(ignition="operator").send(c.Light())


@pytest.mark.parametrize(("ignition", "trial"), [("labrig", 5), ("operator", 8), ("safeguard", 8)])
def test_an_unproven_flame_ends_the_trial_and_nothing_tries_again(make, ignition, trial):
    rig = make(ignition=ignition).fault("failed-ignition").send(c.Light(confirmed=True))
    rig.reach(State.LOCKOUT)
    rig.fault("failed-ignition", active=False).run(25)
    assert trial - 1 < rig.plant.worst_unburnt_time <= trial + 0.1
    assert (rig.plant.fuel_admissions, rig.plant.igniter) == (1, 0)
    assert "No flame within" in rig.cause


def test_a_break_in_the_air_starts_the_purge_again(rig):
    rig.send(c.Light()).run(7).fault("air-loss").run(1).fault("air-loss", active=False)
    assert rig.until(lambda: rig.plant.fuel_valve) > FIVE_CHANGES / (150e-3 / 60)


def test_an_old_reading_adds_nothing_to_the_purge(rig):
    rig.send(c.Light()).run(7.5).fault("timeout", "air").fault("air-loss").run(30)
    assert (rig.state, rig.plant.fuel_admissions) == (State.LOCKOUT, 0)


def test_a_reading_frozen_high_does_not_shorten_the_purge(make):
    rig = make().send(c.Checkout()).set(air_setpoint="700 slpm").run(3)
    rig.fault("frozen", "air_flow").set(air_setpoint=0).send(c.Checkout(False)).run(3)
    rig.send(c.Light()).run(3).fault("frozen", "air_flow", active=False)
    assert rig.until(lambda: rig.plant.fuel_valve) > 4


def test_no_air_no_fuel(rig):
    rig.fault("air-loss").send(c.Light()).reach(State.LOCKOUT)
    assert "purge could not be proven" in rig.cause
    assert rig.plant.fuel_admissions == 0


def test_a_relight_purges_again(lit):
    with pytest.raises(Refused, match="only just stopped"):
        lit.send(c.Stop()).send(c.Light())
    lit.run(0.5).light()
    assert lit.plant.fuel_admissions == 2
    assert lit.plant.purge_before_fuel >= FIVE_CHANGES


@pytest.mark.parametrize("purging", [0, 4])
def test_flame_seen_before_fuel_locks_out(rig, purging):
    if purging:
        rig.send(c.Light()).run(purging)
    rig.fault("false-flame").reach(State.LOCKOUT, within=0.3)
    with pytest.raises(Refused, match="no fuel"):
        rig.send(c.Reset())
    assert rig.run(10).plant.fuel_admissions == 0


def test_a_flame_relay_that_sticks_as_the_gas_comes_still_has_a_flame_behind_it(rig):
    rig.send(c.Light()).until(lambda: rig.plant.gas_demand)
    rig.fault("false-flame").run(10)
    assert rig.plant.flame
    rig.send(c.Stop()).reach(State.LOCKOUT, within=5.3)
    assert "Flame signal" in rig.cause


def test_a_hot_burner_proves_no_flame(lit):
    lit.run(30).fault("flame-out").run(0.3)
    assert lit.plant.radiosity > 5 * 450  # five times that of the room
    assert not lit.plant.fuel_valve


def test_venting_is_confirmed_purged_timed_and_cold(rig):
    with pytest.raises(Refused, match="safe vent"):
        rig.send(c.Vent(10))
    with pytest.raises(Refused, match="1 to 1200 s"):
        rig.send(c.Vent(1201, confirmed=True))
    rig.send(c.Vent(10, confirmed=True)).run(2).set(heater=0.1).reach(State.VENTED)
    rig.run(0.3).set(gas_setpoint="5 slpm").run(3)
    assert rig.plant.gas_flow == pytest.approx(5 * SLPM, rel=0.1)
    assert (rig.plant.heater, rig.plant.igniter) == (0, 0)
    for name, value in (("igniter", 1), ("heater", 0.1), ("air_setpoint", 0)):
        with pytest.raises(Refused):
            rig.set(**{name: value})
    rig.reach(State.POST_PURGE)
    assert rig.run(1).plant.worst_unburnt_time <= 10
    assert (rig.plant.gas_flow, rig.plant.gas_demand, rig.plant.ignitions) == (0, 0, 0)


def test_vented_fuel_that_catches_fire_locks_out(rig):
    rig.send(c.Vent(10, confirmed=True)).reach(State.VENTED)
    rig.fault("false-flame").until(lambda: not rig.plant.fuel_valve, within=0.3)
    assert "while fuel is vented" in rig.cause


def test_a_rig_without_a_vent_limit_never_vents(make):
    with pytest.raises(Refused, match="no unlit fuel"):
        make(without=("burner.vent_limit",)).send(c.Vent(5, confirmed=True))


def test_a_leak_test_passes_a_sound_valve_without_any_fuel(rig):
    rig.send(c.LeakTest(4)).reach(State.POST_PURGE)
    assert "Leak test passed" in rig.texts("result")[0]
    assert any(signal for _, signal in rig.writes.of("gas_setpoint"))
    assert (rig.run(1).plant.fuel_admissions, rig.plant.gas_demand) == (0, 0)


def test_a_leak_test_finds_a_valve_that_stuck_open_unnoticed(lit):
    lit.fault("stuck-valve").send(c.Stop()).run(6)
    assert lit.state is State.POST_PURGE
    lit.send(c.LeakTest(20)).reach(State.LEAK_TEST)
    assert lit.reach(State.LOCKOUT) < 1
    assert "valve is shut" in lit.cause
    assert lit.run(3).plant.gas_flow < 0.01 * SLPM


def test_checkout_tries_outputs_but_never_fuel(rig):
    rig.send(c.Checkout())
    for values in ({"fuel_valve": 1}, {"gas_setpoint": "1 slpm"}, {"power": "2 kW"}):
        with pytest.raises(Refused):
            rig.set(**values)
    rig.set(igniter=1).run(0.2)
    assert rig.plant.igniter
    assert rig.until(lambda: not rig.plant.igniter) == pytest.approx(10, abs=0.4)
    rig.send(c.TryInterlock("housing"))
    assert (rig.state, rig.plant.fuel_admissions) == (State.LOCKOUT, 0)
