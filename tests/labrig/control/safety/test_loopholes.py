"""Ways round a rule that random commands at the control rate do not find."""

import math

import pytest

from benchmarks.failsafe.rigs import burner_rig
from drivers.daqmx import session
from drivers.instrument import Row
from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import InputError, Refused
from labrig.rig.timing import response_times
from tests.labrig.control.safety.watched import COOLING, Rig

WAIT_THEN_LIGHT = c.RunSteps(({"do": "soak", "duration": 1}, {"do": "light"}))
SECOND_CHASSIS = """
[instruments.second]
driver = "ni-daqmx"
chassis = "cDAQ2"
watchdog = "1 s"
modules = { cDAQ2Mod1 = "9263" }
[outputs.heater]
output = { instrument = "second", signal = "cDAQ2Mod1/ao0" }
"""


def test_a_command_of_the_wrong_type_is_refused_and_the_flame_stays(lit):
    for command in (
        c.Note(123),
        c.Set({"phi": 0.9}, ramp="slowly"),
        c.Set({"phi": 0.9}, hold="fuel"),
        c.Set([("phi", 0.9)]),
        c.Set({1: 2}),
        c.Measure(None),
        c.Measure(1, tags={"depth": "deep"}),
        c.SetLoop("preheat", output="1"),
        c.SetLoop("preheat", mode="on"),
        c.SetDetails({"operator": None}),
        c.Perform("gas", "zero", {"to": math.nan}),
        c.RunSteps(None),
    ):
        with pytest.raises(Refused, match="cannot be"):
            lit.send(command)
    assert lit.state is State.RUNNING


def test_a_word_does_not_confirm_a_vent(rig):
    with pytest.raises(Refused, match="cannot be"):
        rig.send(c.Vent(10, confirmed="no"))


def test_a_recipe_does_not_outlive_a_trip_that_is_reset_at_once(rig):
    rig.send(WAIT_THEN_LIGHT)
    rig.engine.submit(c.EmergencyStop())
    rig.engine.submit(c.Reset())
    rig.run(2)
    assert (rig.engine.runner.state, rig.state) == ("aborted", State.POST_PURGE)


def test_a_stop_while_connecting_cancels_the_recipe_that_waits(make):
    rig = make(connect=False)
    rig.engine.run_and_end(WAIT_THEN_LIGHT)
    rig.send(c.Stop()).run(4)
    assert "Purge" not in rig.texts("state")
    assert rig.engine.finish().status == "aborted"


@pytest.mark.parametrize(
    ("channel", "cause"), [("flame", "Flame lost"), ("emergency_stop_ok", "emergency stop")]
)
def test_a_bad_reading_trips_although_a_good_one_follows_within_the_step(channel, cause):
    rig = Rig().light()
    table, daq = rig.engine.control.table, rig.engine.links["daq"]
    rows = table.rows_of[channel]
    bad = [float(name != channel) for name in table.names[rows.span]]
    receive = daq.reader(rig.rig.channels[channel].scan)
    for values in (bad, [1.0] * rows.width):
        daq.worker._bus.post(receive, Row(rig.now, values))
    assert cause in rig.run(0.2).cause


def test_a_fraction_is_no_flame_signal():
    rig = Rig()
    rig.engine.control.table.values[rig.engine.control.table.index["flame"]] = 0.21
    rig.engine.control.supervisor.protect(rig.now)
    assert "flame signal has no valid reading" in rig.cause


def test_checkout_keeps_air_and_cooling_on_until_the_heater_is_cool(make):
    rig = make(COOLING).send(c.Checkout()).set(air_setpoint="150 slpm").run(3).set(heater=1)
    rig.until(lambda: rig.engine.control.table.value("heater_temperature") > 340)
    rig.set(heater=0)
    for name in ("air_setpoint", "water"):
        with pytest.raises(Refused, match="cooled down"):
            rig.set(**{name: 0})


def test_an_interlock_cannot_be_zeroed_away_under_fuel(make):
    rig = make("channels.housing_temperature.zero_with = {}").light()
    with pytest.raises(Refused, match="interlock"):
        rig.send(c.Zero("housing_temperature", 1))


def test_a_heater_does_not_come_back_after_its_own_watchdog_dropped_it():
    rig = Rig(SECOND_CHASSIS).send(c.Purge()).run(3).set(heater=0.5).run(0.5)
    rig.fault("unplug", "second").run(0.3).fault("unplug", "second", False).run(4)
    assert (rig.state, rig.engine.control.table.value("heater")) == (State.LOCKOUT, 0)


def test_a_heater_that_a_chassis_reset_would_turn_on_is_refused():
    with pytest.raises(InputError, match="would go on"):
        burner_rig('outputs.heater.calibration.signal = ["10 V", "0 V"]')


def test_connecting_shuts_the_valve_before_the_watchdog_is_touched(monkeypatch):
    rig = Rig().light()
    arm, seen = session.Session._arm, []

    def noted(self, timeout):
        seen.append(dict(rig.written_since(0))["fuel_valve"])
        arm(self, timeout)

    monkeypatch.setattr(session.Session, "_arm", noted)
    worker = rig.engine.links["daq"].worker
    worker._connect(worker._connecting)
    assert seen == [0]


def test_worst_times_count_the_grace_and_the_watchdog():
    changes = 'interlocks.housing.grace = "40 s"\ninstruments.daq.watchdog = "2 s"'
    worst = {response.name: response for response in response_times(burner_rig(changes))}
    assert worst["housing"].answering > 40
    assert worst["flame"].silent >= 2


def test_a_silent_chassis_without_a_watchdog_has_no_worst_time():
    rig = burner_rig('burner.no_watchdog_acknowledged = "me"', ("instruments.daq.watchdog",))
    worst = {response.name: response.silent for response in response_times(rig)}
    assert worst["minimum_air"] < worst["flame"] == math.inf
