"""When an interlock acts: its delay, its grace, its states, and an input that cannot be read."""

from benchmarks.failsafe.rigs import burner_rig
from labrig.engine import commands as c
from labrig.safety.states import State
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
