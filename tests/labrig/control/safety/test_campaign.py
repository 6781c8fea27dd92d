"""A quick campaign, and the proof that its referee notices a missing protection."""

import pytest

from benchmarks.campaign import coverage
from benchmarks.failsafe.referee import STALL
from benchmarks.failsafe.scenarios import play
from labrig.control import commands as c
from labrig.control.channels import ChannelTable
from labrig.control.controller import RigControl
from labrig.control.outputs import Outputs
from labrig.control.safety.burner import BurnerSupervisor
from labrig.control.safety.interlocks import Interlocks
from labrig.control.safety.purge import PostPurge, Purge
from labrig.control.safety.supervisor import Supervisor
from labrig.control.sensor import Sensor
from labrig.control.states import State
from labrig.engine.instrument_link import InstrumentLink
from tests.labrig.control.safety.watched import Rig

NO_WATCHDOG = ('burner.no_watchdog_acknowledged = "a test"', ("instruments.daq.watchdog",))


def test_random_commands_and_faults_break_no_rule():
    verdicts = [play(seed) for seed in range(16)]
    assert [(v.seed, v.violations) for v in verdicts if v.violations] == []
    reached = coverage(verdicts)
    assert reached["lit"] >= 12
    assert min(reached[name] for name in ("relit", "tripped while lit", "vented")) >= 1


def without_trip(*sources):
    """Takes out trips by their source: an interlock's name, or one of the burner's own."""

    def remove(patch):
        act = Supervisor._act

        def act_on_the_rest(self, trips, alarms):
            act(self, {name: why for name, why in trips.items() if name not in sources}, alarms)

        patch.setattr(Supervisor, "_act", act_on_the_rest)

    return remove


def replaced(owner, name, replacement):
    return lambda patch: patch.setattr(owner, name, replacement)


def lit_then(kind, target="", seconds=6):
    return lambda rig: rig.light().fault(kind, target).run(seconds)


def failed_ignition(rig):
    rig.fault("failed-ignition").send(c.Light()).run(20)


def false_flame_then_no_spark(rig):
    rig.fault("false-flame").run(1).step(c.Light())
    rig.run(20)


def relay_sticks_as_the_gas_comes(rig):
    rig.send(c.Light()).until(lambda: rig.plant.gas_demand)
    rig.fault("false-flame").run(8)


def light_after_a_trip(rig):
    rig.light().fault("flame-out").run(1).step(c.Light())
    rig.run(15)


def vent(rig):
    rig.send(c.Vent(3, confirmed=True)).reach(State.VENTED)
    rig.run(0.3).set(gas_setpoint="5 slpm").run(6)


def vent_without_air(rig):
    rig.send(c.Vent(20, confirmed=True)).reach(State.VENTED)
    rig.run(0.3).set(gas_setpoint="5 slpm").fault("air-loss").run(6)


def heat_without_air(rig):
    rig.send(c.Checkout()).set(air_setpoint="50 slpm").run(2).set(heater=0.1)
    rig.fault("air-loss").run(6)


def silence_hides_a_loss_of_air(rig):
    rig.send(c.Vent(20, confirmed=True)).reach(State.VENTED)
    rig.run(0.3).set(gas_setpoint="5 slpm").run(1).fault("timeout", "air").fault("air-loss").run(6)


def flame_out_behind_a_stuck_valve(rig):
    rig.light().fault("stuck-valve").fault("flame-out").run(5)


def flame_out_while_the_computer_hangs(rig):
    rig.light().fault(*STALL).fault("flame-out").run(3)


def latch_that_resets_itself(self, command):
    if self.supervisor.state is State.LOCKOUT and not self.supervisor.findings().obstacle:
        self.supervisor.reset()


def safe_but_for_the_gas(
    self, duties=("fuel-valve", "igniter", "heater", "air"), safe=Outputs.make_safe
):
    safe(self, set(duties) - {"fuel"})


def unflagged(self, raw, flag, time, convert=Sensor.convert):
    value, flag = convert(self, raw, flag, time)
    return (273.15, 0) if flag and self.channel.unit == "K" else (value, flag)


def light(rig):
    rig.light()


#: The protection, a scenario, the rule that it then breaks, and how it and its backups come out.
PROTECTIONS = {
    "purge": (light, "purge", [replaced(Purge, "complete", True)]),
    "proof of the purge's air": (
        lambda rig: (
            rig.fault("air-loss").send(c.Light()).run(9).fault("air-loss", active=False).run(12)
        ),
        "purge",
        [
            replaced(
                Purge, "count", lambda self, air, *rest, count=Purge.count: count(self, 0.11, *rest)
            )
        ],
    ),
    "trial time": (failed_ignition, "unburnt", [without_trip("ignition")]),
    "flame supervision": (lit_then("flame-out"), "unburnt", [without_trip("flame")]),
    "flame before fuel": (
        false_flame_then_no_spark,
        "unburnt",
        [
            without_trip("flame"),
            replaced(BurnerSupervisor, "_obstacles", lambda self: iter(())),
            replaced(BurnerSupervisor, "_fuel_is_off", lambda self: True),
            lambda patch: patch.setattr("labrig.control.safety.burner.SPARK_OVERLAP", 0.0),
        ],
    ),
    "spark overlap": (
        relay_sticks_as_the_gas_comes,
        "unburnt",
        [lambda patch: patch.setattr("labrig.control.safety.burner.SPARK_OVERLAP", 0.0)],
    ),
    "latch": (
        light_after_a_trip,
        "relight",
        [replaced(RigControl, "check", latch_that_resets_itself)],
    ),
    "emergency stop": (lit_then("emergency-stop"), "interlock", [without_trip("emergency_stop")]),
    "extraction": (lit_then("extraction-loss"), "interlock", [without_trip("extraction")]),
    "gas alarm": (lit_then("gas-alarm"), "interlock", [without_trip("gas_alarm")]),
    "cooling water": (lit_then("water-loss"), "interlock", [without_trip("cooling_water")]),
    "minimum air": (vent_without_air, "air", [without_trip("minimum_air", "air_follows")]),
    "stale input": (
        silence_hides_a_loss_of_air,
        "air",
        [
            replaced(ChannelTable, "_expire", lambda self, now: None),
            without_trip("air_setpoint"),
            replaced(InstrumentLink, "failed", lambda *_: None),
        ],
    ),
    "heater permit": (heat_without_air, "heater", [without_trip("heater")]),
    "vent time": (vent, "unburnt", [replaced(BurnerSupervisor, "_step_vented", lambda *_: None)]),
    "post-purge": (
        lambda rig: rig.light().send(c.Stop()).run(5),
        "post-purge",
        [replaced(PostPurge, "finished", lambda *_: True)],
    ),
    "gas controller as second valve": (
        flame_out_behind_a_stuck_valve,
        "unburnt",
        [replaced(Outputs, "make_safe", safe_but_for_the_gas)],
    ),
    "leak detection": (
        lambda rig: rig.fault("leaking-valve").run(10),
        "leak",
        [replaced(Interlocks, "check", lambda self, now: [])],
    ),
    "open-circuit flag": (
        lambda rig: rig.fault("open", "housing_temperature").run(5),
        "reading",
        [replaced(Sensor, "convert", unflagged)],
    ),
    "frozen-reading flag": (
        lambda rig: rig.fault("frozen", "stack_temperature").run(42),
        "reading",
        [replaced(Sensor, "convert", unflagged)],
    ),
}


@pytest.mark.parametrize("protection", PROTECTIONS)
def test_a_scenario_passes_with_its_protection_and_fails_without(protection, monkeypatch):
    scenario, rule, removals = PROTECTIONS[protection]
    scenario(rig := Rig())
    assert rig.violations() == []
    for remove in removals:
        remove(monkeypatch)
    scenario(rig := Rig())
    assert rule in rig.broken_rules()


def test_only_the_watchdog_protects_a_rig_whose_computer_hangs():
    for rig, broken in ((Rig(), set()), (Rig(*NO_WATCHDOG), {"unburnt"})):
        flame_out_while_the_computer_hangs(rig)
        assert rig.broken_rules() == broken
