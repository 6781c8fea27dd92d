"""What a channel's keys do to its samples in a running rig."""

import itertools
import math

import numpy as np
import pytest

import labrig
from drivers.quality import Quality
from labrig.control.commands import Set
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import BENCH, SMALL_BURNER, burner, simulation

THERMOCOUPLE = """
instruments.daq.modules.cDAQ1Mod3 = "9213"
simulation.sensors.wall.value = "400 K"
[channels.wall]
input = { instrument = "daq", signal = "cDAQ1Mod3/ai0", type = "thermocouple", thermocouple = "K" }
[channels.excess]
formula = "wall - 300"
unit = "K"
"""


def flag(stepped, name):
    found = Quality(stepped.engine.snapshot().flags.get(name, 0))
    assert math.isnan(stepped.value(name)) == bool(found)
    return found


def test_each_channel_keeps_its_own_rate(tmp_path):
    with labrig.open_rig(SMALL_BURNER, sim=True, out=tmp_path / "run.h5") as rig:
        rig.soak(10)
    recording = labrig.load(rig.path)
    for name, rate in (("flame", 10), ("gas_flow", 2), ("power", 2)):
        assert np.median(np.diff(recording[name].time)) == pytest.approx(1 / rate, rel=0.01)


def test_an_open_thermocouple_does_not_look_cold():
    stepped = SteppedRig(burner(THERMOCOUPLE))
    stepped.run(2)
    assert stepped.value("excess") == pytest.approx(100, abs=0.1)
    stepped.fault("open", "wall")
    stepped.run(3)
    assert flag(stepped, "wall") == flag(stepped, "excess") == Quality.OPEN


def test_a_silent_instrument_leaves_gaps_then_goes_stale_then_recovers(tmp_path):
    (tmp_path / "rig.toml").write_text(BENCH, encoding="utf-8")
    faults = ["timeout:supply@3s..12s"]
    with labrig.open_rig(tmp_path, sim=True, faults=faults, out=tmp_path / "run.h5") as rig:
        rig.soak(25)
    current = labrig.load(rig.path)["current"]
    order = [flag for flag, _ in itertools.groupby(current.flags)]
    assert order[:3] == [Quality.GOOD, Quality.GAP, Quality.STALE]
    assert order[-1] == Quality.GOOD
    assert np.array_equal(np.isnan(current.values), current.flags != 0)


@pytest.mark.parametrize(
    ("changes", "name", "expected"),
    [
        ('channels.current.range = [0, "1 A"]', "current", Quality.OVER_RANGE),
        ('channels.watts.range = ["1 W", "2 W"]', "watts", Quality.OVER_RANGE),
        ('channels.current.frozen_after = "3 s"', "current", Quality.STALE),
        ('channels.current.valid_when = "lamp > 0"', "current", Quality.INVALID),
        ('channels.watts.formula = "current / lamp"', "watts", Quality.INVALID),
        ("", "watts", Quality.GOOD),
    ],
)
def test_flags(changes, name, expected):
    stepped = SteppedRig(simulation(changes))
    stepped.run(5)
    assert flag(stepped, name) == expected


def test_a_reading_by_hand_stands_until_it_is_too_old():
    stepped = SteppedRig(simulation('channels.barometer.max_age = "10 s"'))
    assert flag(stepped, "barometer") == Quality.STALE
    stepped.send(Set({"barometer": "990 mbar"}))
    stepped.run(9)
    assert stepped.value("barometer") == pytest.approx(99e3)
    stepped.run(2)
    assert flag(stepped, "barometer") == Quality.STALE
