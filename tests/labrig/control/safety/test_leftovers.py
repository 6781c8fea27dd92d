"""What one state of the burner must not carry into the next."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import Refused
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import burner


def test_a_flame_out_is_expected_only_of_the_flame_that_burned_when_it_was_announced():
    rig = SteppedRig(burner()).light()
    rig.send(c.ExpectFlameOut())
    rig.send(c.Stop())
    rig.run(2)
    rig.light().fault("flame-out")
    rig.run(1)
    assert rig.shut_down().status == "tripped"


def test_expecting_a_flame_out_excuses_no_other_trip():
    rig = SteppedRig(burner()).light()
    rig.send(c.ExpectFlameOut())
    rig.fault("emergency-stop")
    rig.run(1)
    assert rig.shut_down().status == "tripped"


def test_a_spark_tried_in_checkout_is_off_for_the_leak_test():
    rig = SteppedRig(burner())
    rig.send(c.Checkout())
    rig.send(c.Set({"igniter": 1}))
    assert rig.plant.igniter
    rig.send(c.LeakTest())
    assert not rig.plant.igniter


def test_the_spark_ends_with_the_trial_however_late_the_flame_comes():
    rig = SteppedRig(burner('burner.trial = "1.5 s"'))
    rig.send(c.Light())
    rig.until(lambda: rig.plant.igniter)
    rig.run(1.6)
    assert rig.state is State.RUNNING
    assert not rig.plant.igniter


def test_a_flame_that_comes_back_in_the_next_purge_is_no_afterburn():
    rig = SteppedRig(burner('burner.afterburn = "30 s"')).light()
    rig.send(c.Stop())
    rig.run(3)
    rig.send(c.Light())
    rig.fault("false-flame")
    rig.until(lambda: rig.state is State.LOCKOUT, within=0.5)
    assert "Flame signal with no fuel on" in rig.texts("trip")[0]


def test_a_flame_signal_between_the_valve_and_the_gas_is_false():
    rehearsal = SteppedRig(burner())
    rehearsal.send(c.Light())
    rehearsal.until(lambda: rehearsal.state is State.TRIAL)

    rig = SteppedRig(burner())
    rig.send(c.Light())
    rig.run(rehearsal.now - rig.now - rig.rig.step)
    rig.fault("false-flame")
    rig.until(lambda: rig.state is not State.TRIAL)
    [trip] = (event.detail for event in rig.events if event.kind == "trip")
    assert (trip.cause, trip.state) == ("false-flame", State.TRIAL)
    assert not rig.plant.gas_demand


def test_a_leak_test_fails_even_within_the_grace_that_follows_a_stop():
    # So small a chamber is purged and tested before the leak's own interlock acts.
    rig = SteppedRig(burner_rig('burner.volume = "0.2 L"')).light()
    rig.fault("stuck-valve")
    rig.send(c.Stop())
    rig.run(2)
    rig.send(c.LeakTest(1))
    rig.until(lambda: rig.state is State.LOCKOUT, within=3)
    assert "Leak test failed" in rig.texts("trip")[0]


def test_a_lockout_holds_even_the_outputs_that_guard_nothing():
    rig = SteppedRig(burner_rig())
    rig.send(c.EmergencyStop())
    with pytest.raises(Refused, match="locked out"):
        rig.send(c.Set({"shutter": 0}))


@pytest.mark.parametrize("command", [c.Stop(), c.EmergencyStop()], ids=str)
def test_a_measurement_that_a_stop_or_trip_cuts_into_gives_no_point(command):
    rig = SteppedRig(burner()).light()
    rig.send(c.Measure(2))
    rig.run(1)
    rig.send(command)
    rig.run(2)
    assert rig.points == []
    assert "interrupted" in rig.texts("warning")[0]


def test_nothing_lights_during_a_shutdown():
    rig = SteppedRig(burner()).light()
    rig.send(c.Shutdown())
    rig.run(3)
    with pytest.raises(Refused, match="shutting down"):
        rig.send(c.Light())


def test_a_rig_that_is_about_to_light_needs_its_client():
    rig = SteppedRig(burner())
    assert rig.engine.is_quiet
    rig.send(c.Light())
    assert not rig.engine.is_quiet
