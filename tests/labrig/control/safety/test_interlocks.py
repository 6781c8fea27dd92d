"""When an interlock acts: its delay, its grace, its states, and an input that cannot be read."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import Refused
from tests.labrig.harness import SteppedRig


def with_interlock(settings):
    """The burner with one more interlock, 'extra', which no other interlock gets ahead of."""
    changes = f'interlocks.extra = {{ message = "Extra has failed", {settings} }}'
    return SteppedRig(burner_rig(changes, ("interlocks.cooling_water",)))


def test_an_invalid_input_trips_without_waiting_out_the_delay():
    rig = with_interlock("""require = "stack_temperature < '900 degC'", delay = "30 s" """)
    rig.fault("open", "stack_temperature")
    rig.until(lambda: rig.state is State.LOCKOUT, within=3)
    assert "'extra' has no valid reading" in rig.texts("trip")[0]


def test_fuel_is_never_admitted_against_an_interlock_that_only_the_fuel_arms():
    rig = with_interlock('require = "water_ok", when = "fuel"')
    rig.send(c.Light())
    rig.fault("water-loss")
    rig.until(lambda: rig.state is State.LOCKOUT or rig.plant.fuel_valve)
    assert not rig.plant.fuel_valve
    assert "Extra has failed" in rig.texts("trip")[0]


def test_a_delay_starts_afresh_with_each_failure():
    rig = with_interlock('require = "water_ok", delay = "2 s"')
    for active in (True, False, True, False, True):
        rig.fault("water-loss", active=active)
        rig.run(1.4)
    assert rig.state is State.IDLE
    rig.until(lambda: rig.state is State.LOCKOUT, within=0.8)


def test_a_change_of_state_does_not_renew_the_grace():
    rig = with_interlock('require = "water_ok", grace = "4 s"')
    rig.run(3)
    rig.send(c.Checkout())
    rig.fault("water-loss")
    rig.run(0.5)
    assert rig.state is State.CHECKOUT
    rig.until(lambda: rig.state is State.LOCKOUT, within=0.5)


def test_an_interlock_trips_when_it_cannot_tell_whether_it_applies():
    rig = with_interlock("""require = "water_ok", only_if = "stack_temperature > '900 degC'" """)
    rig.fault("open", "stack_temperature")
    rig.until(lambda: rig.state is State.LOCKOUT, within=3)
    assert "'extra' has no valid reading" in rig.texts("trip")[0]


def test_an_interlock_that_only_alarms_lets_the_burner_light():
    rig = with_interlock('require = "water_ok", action = "alarm"')
    rig.fault("water-loss")
    rig.run(0.3)
    assert rig.light().plant.flame
    assert "Extra has failed" in rig.texts("alarm")[0]


def test_a_reset_is_refused_while_a_failed_interlock_waits_out_its_delay():
    rig = with_interlock('require = "water_ok", delay = "30 s"')
    rig.fault("water-loss")
    rig.send(c.EmergencyStop())
    rig.run(1)
    with pytest.raises(Refused, match="Extra has failed"):
        rig.send(c.Reset())


def test_a_leak_test_is_guarded_as_if_fuel_flowed():
    rig = SteppedRig(burner_rig())
    rig.send(c.LeakTest(20))
    rig.until(lambda: rig.state is State.LEAK_TEST)
    rig.fault("air-loss")
    rig.until(lambda: rig.state is State.LOCKOUT, within=2)
    assert "Air flow is below its minimum" in rig.texts("trip")[0]


def test_a_heater_loses_a_permit_that_cannot_be_read():
    rig = SteppedRig(burner_rig())
    rig.send(c.Checkout())
    rig.send(c.Set({"air_setpoint": "50 slpm"}))
    rig.run(2)
    rig.send(c.Set({"heater": 0.2}))
    rig.fault("open", "heater_temperature")
    rig.until(lambda: rig.state is State.LOCKOUT, within=3)
    assert rig.plant.heater == 0
    assert "lost its permit" in rig.texts("trip")[0]
