import dataclasses

import pytest

from labrig.control import commands as c
from labrig.data.recording import Event, Point
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import AlarmRaised, RecipeChanged, RunEnded, Trip
from tests.labrig.control.safety.watched import Rig

#: As recordings store them.
CODES = """interlock interlock-test emergency-stop flame-lost false-flame flame-signal-invalid
ignition-failed purge-unproven leak-test-failed permit-lost cooling-off loop-dropped
output-unconfirmed instrument-lost watchdog-expired recording-failed engine-failed"""
#: The keys of a trip and an alarm in release 0.1.
RELEASED_KEYS = {"trip": ("source", "state", "expected"), "alarm": ("name",)}


def test_a_stored_cause_code_keeps_its_meaning():
    assert Cause.UNKNOWN not in map(Cause, CODES.split())
    later = Event(1.0, "trip", "…", {"cause": "meteor", "source": "sky", "state": "idle", "x": 1})
    assert later.detail == Trip(Cause.UNKNOWN, "sky", "idle")


def test_a_command_is_stored_under_its_declared_name_whatever_its_class_is_called(monkeypatch):
    monkeypatch.setattr(c, "_STORED", {})

    @dataclasses.dataclass(frozen=True)
    class Renamed(c.Command, stored_as="AsReleased"):
        duration: float

    stored = Renamed(5.0).recorded("operator")
    assert (stored.command, stored.arguments) == ("AsReleased", {"duration": 5.0})
    assert c.command_from(stored) == Renamed(5.0)


def test_an_event_without_its_fields_has_no_detail():
    assert Event(0.0, "zero", "Zero of x").detail is None
    assert Event(0.0, "note", "Lunch").detail is None


SCENARIOS = {
    Cause.INTERLOCK: lambda rig: rig.fault("gas-alarm"),
    Cause.INTERLOCK_TEST: lambda rig: rig.send(c.Checkout()).send(c.TryInterlock("gas_alarm")),
    Cause.EMERGENCY_STOP: lambda rig: rig.send(c.EmergencyStop()),
    Cause.FLAME_LOST: lambda rig: rig.light().fault("flame-out"),
    Cause.FALSE_FLAME: lambda rig: rig.fault("false-flame"),
    Cause.IGNITION_FAILED: lambda rig: rig.fault("failed-ignition").send(c.Light()),
    Cause.PERMIT_LOST: lambda rig: (
        rig.send(c.Checkout()).set(air_setpoint="50 slpm").run(2).set(heater=0.1).fault("air-loss")
    ),
}


@pytest.mark.parametrize("cause", SCENARIOS)
def test_a_trip_has_its_cause_also_without_the_stored_code(cause):
    SCENARIOS[cause](rig := Rig())
    rig.until(lambda: rig.texts("trip"))
    rig.run(3)
    hazards = [event for event in rig.events if event.kind in RELEASED_KEYS]
    assert hazards[0].detail.cause is cause
    assert hazards[0].data["cause"] == cause.value
    for event in hazards:
        data = {key: event.data[key] for key in RELEASED_KEYS[event.kind]}
        assert dataclasses.replace(event, data=data).detail.cause is event.detail.cause


def test_an_interlock_is_no_other_cause_whatever_its_message_says():
    lock = '[interlocks.gas_alarm]\nmessage = "The heater lost its permit, says the gas alarm"'
    rig = Rig(lock).fault("gas-alarm")
    rig.until(lambda: rig.texts("trip"))
    [trip] = [event for event in rig.events if event.kind == "trip"]
    assert "lost its permit" in trip.text
    assert trip.detail.cause is Cause.INTERLOCK


def test_what_release_0_1_said_only_in_words_is_read_from_them():
    also = Event(2.0, "alarm", "Also: Contact with daq was lost: timeout", {"name": "daq"})
    assert also.detail == AlarmRaised(Cause.INSTRUMENT_LOST, "daq", in_lockout=True)
    end = Event(3.0, "end", "Run aborted: Lunch: at last", {"status": "aborted"})
    assert end.detail == RunEnded("aborted", "Lunch: at last")
    data = {"name": "s", "run": "1", "state": "failed", "settings": {}}
    failed = Event(1.0, "recipe", "Sweep failed: Soak: too hot", data)
    assert failed.detail == RecipeChanged("s", "1", "failed", {}, "Soak: too hot")


def test_a_points_warnings_are_sifted_by_channel():
    warnings = ("a: 1 of 9 samples were flagged", "b: 2 of 9 samples were flagged", "skipped")
    point = Point("1/1", "up", 0.0, 1.0, {}, warnings=warnings)
    assert point.warnings_for(["b"]) == list(warnings[1:])
