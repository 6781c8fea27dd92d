"""No loop, trim or ramp gets round a limit."""

import itertools

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.control import commands as c
from labrig.errors import Refused
from tests.labrig.control.test_loops import OPEN_LOOP, TRIM
from tests.labrig.harness import SteppedRig
from tests.labrig.rig.samples import SLPM, burner, simulation


def test_a_loop_in_manual_cannot_heat_without_air():
    rig = SteppedRig(burner_rig())
    with pytest.raises(Refused, match="permit"):
        rig.send(c.SetLoop("preheat", "manual", 0.5))
    assert rig.plant.heater == 0


@pytest.mark.parametrize("time", ["integral_time", "derivative_time"])
def test_a_loop_takes_no_negative_time(time):
    with pytest.raises(Refused, match="not below zero"):
        SteppedRig(simulation(OPEN_LOOP)).send(c.SetLoop("glow", **{time: -10.0}))


def test_a_loop_keeps_to_the_rig_files_rate_limit():
    rig = SteppedRig(simulation(OPEN_LOOP + "rate_limit = 0.01"))
    rig.send(c.Set({"glow": "4 A"}))
    rig.run(10)
    assert rig.value("lamp") == pytest.approx(0.01 * 10, abs=0.015)


def test_a_switch_takes_no_fraction():
    with pytest.raises(Refused, match="0 or 1"):
        SteppedRig(burner_rig()).send(c.Set({"shutter": 0.5}))


def test_a_trim_stops_at_the_top_of_the_outputs_range():
    rig = SteppedRig(burner(f'{TRIM}\noutputs.gas_setpoint.range = [0, "6 slpm"]')).light()
    rig.send(c.Set({"gas": "6 slpm"}))
    rig.send(c.SetLoop("trim", "manual", 0.04))
    rig.run(4)
    assert rig.plant.gas_demand == pytest.approx(6 * SLPM, rel=0.005)


def test_each_lighting_starts_untrimmed():
    rig = SteppedRig(burner(TRIM)).light()
    untrimmed = rig.plant.gas_demand
    rig.send(c.SetLoop("trim", "manual", 0.04))
    rig.send(c.Stop())
    rig.run(2)
    rig.light().run(1)
    assert rig.plant.gas_demand == pytest.approx(untrimmed)


def test_a_new_setpoint_in_mid_ramp_goes_on_from_where_the_flows_are():
    rig = SteppedRig(burner()).light()
    air = [rig.plant.air_demand]
    for power in ("6 kW", "5 kW"):
        rig.send(c.Set({"power": power}))
        for _ in range(4):
            rig.run(0.5)
            air.append(rig.plant.air_demand)
    assert air[-1] > 1.2 * air[0]
    # The flows may change by a tenth each second.
    assert max(after / before for before, after in itertools.pairwise(air)) < 1.06
