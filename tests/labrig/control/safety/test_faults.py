"""Each simulated fault, and what a user sees of it."""

import re

import numpy as np
import pytest

import labrig
from benchmarks.failsafe.rigs import burner_rig
from drivers.quality import Quality
from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import Refused
from labrig.runs.launch import Launch
from tests.labrig.harness import SteppedRig

FAST = """
channels.water_flow.rate = "1000 Hz"
"""


def recorded(rig, name):
    """A channel's times, values and flags."""
    rig.violations()
    rows = rig.engine.control.table.rows_of[name]
    column = rig.engine.control.table.index[name] - rows.span.start
    blocks = [block for block in rig.samples if block.stream == rows.number]
    flags = [np.zeros(len(b.time), int) if b.flags is None else b.flags[:, column] for b in blocks]
    values = np.concatenate([block.values[:, column] for block in blocks])
    return np.concatenate([block.time for block in blocks]), values, np.concatenate(flags)


@pytest.mark.parametrize(
    ("kind", "target", "within", "cause"),
    [
        ("flame-out", "", 0.2, "Flame lost"),
        ("flashback", "", 0.2, "Flame lost"),
        ("air-loss", "", 0.7, "mixture|Air flow"),
        ("gas-loss", "", 0.7, "mixture"),
        ("timeout", "gas", 2.3, "gas"),
        ("timeout", "air", 2.3, "air"),
        ("timeout", "daq", 1.1, "no valid reading|daq|valve"),
        ("late", "gas", 2.3, "gas"),
        ("garble", "air", 2.3, "air"),
        ("unplug", "gas", 0.4, "Contact with gas"),
        ("unplug", "daq", 1.1, "Contact with daq"),
        ("open", "housing_temperature", 2.5, "housing_temperature is open"),
        ("open", "air_flow", 0.4, "air_flow is invalid"),
        ("open", "flame", 0.2, "Flame lost"),
        ("frozen", "housing_temperature", 33, "housing_temperature is stale"),
    ],
)
def test_it_closes_the_fuel_and_the_rig_lights_again_once_it_is_mended(
    lit, kind, target, within, cause
):
    lit.fault(kind, target).until(lambda: not lit.plant.fuel_valve, within)
    lit.reach(State.LOCKOUT, within=1.2)
    assert re.search(cause, lit.cause)
    lit.run(2).fault(kind, target, active=False).until(lambda: not lit.step(c.Reset()), within=12)
    assert lit.plant.fuel_admissions == 1
    lit.run(3).send(c.Light()).reach(State.RUNNING)


@pytest.mark.parametrize("target", ["gas", "voltmeter"])
def test_split_replies_lose_nothing(lit, target):
    began = lit.fault("split", target).now
    time, _, flags = recorded(lit.run(5), "gas_flow" if target == "gas" else "radiosity")
    assert (time > began).sum() >= 4
    assert not flags[time > began].any()
    assert lit.state is State.RUNNING


@pytest.mark.parametrize("kind", ["timeout", "late", "garble", "unplug"])
def test_an_instrument_that_guards_nothing_leaves_a_flagged_gap_and_comes_back(lit, kind):
    began = lit.fault(kind, "voltmeter").now
    mended = lit.run(12).fault(kind, "voltmeter", active=False).now
    time, values, flags = recorded(lit.run(12), "radiosity")
    assert flags[(time > began) & (time < mended)].any()
    unzeroed = 2.5e-3 * 2543.92e3  # the simulated offset in mV, and W/m² for each mV
    assert values[flags == 0][-1] - unzeroed == pytest.approx(lit.plant.radiosity, rel=0.15)
    assert time[flags == 0][-1] > lit.now - 2
    assert lit.state is State.RUNNING


@pytest.mark.parametrize("controller", ["gas", "air"])
def test_an_ignored_setpoint_is_found_by_reading_back(lit, controller):
    lit.fault("ignored-setpoint", controller).set(air="62 slpm").reach(State.LOCKOUT, within=4.2)
    assert f"{controller.title()} setpoint does not follow its command: it reads back" in lit.cause


def test_a_stuck_gas_controller_is_found_by_its_flow(lit):
    lit.set(phi=1.25).run(8).fault("stuck-gas-controller").set(phi=0.8)
    lit.reach(State.LOCKOUT, within=12)
    assert "does not follow its setpoint" in lit.cause


def test_a_valve_stuck_shut_fails_the_trial(rig):
    rig.fault("stuck-valve").send(c.Light()).reach(State.LOCKOUT)
    assert "No flame" in rig.cause


def test_behind_a_valve_stuck_open_the_controller_stops_the_gas(lit):
    lit.fault("stuck-valve").fault("flame-out").run(3)
    assert (lit.plant.valve_open, lit.plant.unburnt_time) == (1, 0)
    assert lit.plant.worst_unburnt_time < 2.5


def test_a_leaking_valve_locks_out_and_turns_the_air_on(rig):
    rig.run(5).fault("leaking-valve").run(40)
    assert "valve is shut" in rig.cause
    assert rig.plant.air_flow > 100 * rig.plant.gas_flow


def test_an_open_thermocouple_never_looks_cold(lit):
    began = lit.fault("open", "stack_temperature").now
    time, values, flags = recorded(lit.run(6), "stack_temperature")
    assert set(flags[time > began + 2]) == {Quality.OPEN}
    assert np.isnan(values[time > began + 2]).all()
    assert lit.state is State.RUNNING


def test_drift_is_not_detected(rig):
    _, values, flags = recorded(
        rig.fault("drift", "housing_temperature").run(50), "housing_temperature"
    )
    assert rig.plant.housing_temperature - values[-1] == pytest.approx(298 * 50e-4, abs=0.3)
    assert not flags.any()


def test_an_overflow_marks_a_gap_in_a_fast_channel(make):
    rig = make(FAST).run(2)
    began = rig.fault("overflow", "daq").now
    time, _, flags = recorded(rig.run(1).fault("overflow", "daq", False).run(3), "water_flow")
    assert Quality.GAP in flags[time > began - 0.5]
    assert not flags[time > rig.now - 1].any()
    assert (np.diff(time) >= 0).all()


def test_an_unknown_fault_or_target_is_refused_with_the_choices(rig):
    with pytest.raises(Refused, match="flame-out"):
        rig.fault("flameout")
    with pytest.raises(Refused, match="gas, air"):
        rig.fault("timeout")


@pytest.mark.parametrize(("kind", "words"), [("disk-full", "is full"), ("disk-stall", "stalled")])
def test_a_simulated_disk_fault_trips_and_the_recording_says_so(tmp_path, kind, words):
    out = tmp_path / "run.h5"
    launch = Launch(documents=burner_rig().documents, out=str(out), simulated=True)
    with launch.engine() as engine:
        rig = SteppedRig(engine.rig, recorder=engine.control.outbox.recorder).light()
        rig.fault(kind)
        rig.until(lambda: not rig.plant.fuel_valve, within=0.2)
        assert rig.shut_down().status == "tripped"
    assert words in labrig.load(out).events[-1].text
