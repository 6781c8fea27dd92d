"""What the chassis's watchdog is left to do when labrig cannot do it."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.engine import commands as c
from tests.labrig.harness import SteppedRig


def ignore_writes(rig, output, monkeypatch):
    """From here on only the watchdog moves this output of the chassis."""
    backplane = rig.bench.devices["daq"]._backplane
    drive = backplane.drive
    terminal = rig.rig.outputs[output].signal

    def deaf(name, value):
        if name != terminal or backplane.expired:
            drive(name, value)

    monkeypatch.setattr(backplane, "drive", deaf)


@pytest.mark.parametrize("output", ["igniter", "heater"])
def test_the_watchdog_stays_armed_at_exit_unless_fuel_and_heat_are_confirmed_off(
    output, monkeypatch
):
    # The heater is on a relay, because an analog output cannot be read back.
    relay = 'outputs.heater.output.signal = "cDAQ1Mod5/port0/line3"'
    rig = SteppedRig(burner_rig(relay, ("outputs.heater.calibration", "loops.preheat")))
    rig.send(c.Checkout())
    rig.send(c.Set({"air_setpoint": "50 slpm"}))
    rig.run(2)
    rig.send(c.Set({output: 1}))
    ignore_writes(rig, output, monkeypatch)
    rig.send(c.Shutdown("aborted", hurry=True))
    rig.until(lambda: rig.engine.phase == "closed", within=4)
    assert getattr(rig.plant, output)
    rig.bench.advance(rig.now + 1.1)
    assert not getattr(rig.plant, output)
