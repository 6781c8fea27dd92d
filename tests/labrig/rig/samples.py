"""Two small rigs, which cost little to simulate, and a way to run recipes on them."""

import functools
from pathlib import Path

import pytest

from benchmarks.edited_rigs import edited
from labrig.control.commands import RunRecipe
from labrig.errors import InvalidFile
from labrig.files import parse_toml
from tests.labrig.harness import SteppedRig, edited_rig

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
SMALL_BURNER = EXAMPLES / "small_burner"
#: mol/s, as an ideal gas at 25 °C and one atmosphere.
SLPM = 101325 * 1e-3 / (8.314462618 * 298.15) / 60

BENCH = """
name = "bench"

[instruments.supply]
driver = "scpi"
port = "COM7"

[channels.current]
input = { instrument = "supply", signal = "amps", query = "MEAS:CURR?", unit = "A" }

[channels.barometer]
input = { instrument = "operator" }
unit = "Pa"
display = "mbar"
range = ["800 mbar", "1100 mbar"]

[channels.watts]
formula = "current * lamp"
unit = "W"

[outputs.lamp]
output = { instrument = "supply", signal = "v", write = "V {value}", query = "V?", unit = "V" }
range = [0, "12 V"]
safe = 0

[outputs.needle]
output = { instrument = "operator" }
unit = "m"
display = "mm"
range = [0, "10 mm"]
safe = "hold"

[simulation.sensors]
current.value = "2 A"
barometer.value = "1 bar"
"""


@functools.cache
def burner(changes="", without=()):
    return edited_rig(changes, SMALL_BURNER, without=without)


@functools.cache
def simulation(changes=""):
    return edited(parse_toml(BENCH, "bench"), {}, changes)


def faults_of(build, *arguments, **options):
    with pytest.raises(InvalidFile) as raised:
        build(*arguments, **options)
    return {problem.key: problem.message for problem in raised.value.problems}


def started(rig, steps, head="", **settings):
    stepped = rig if isinstance(rig, SteppedRig) else SteppedRig(rig)
    stepped.send(RunRecipe("test", f"steps = [{steps}]\n{head}", settings))
    return stepped


def finish(stepped, state="finished"):
    stepped.until(lambda: not stepped.engine.runner.active, within=600)
    status = stepped.engine.runner.status()
    assert status.state == state, status.problem
    return status


def carried_out(rig, steps, head="", **settings):
    stepped = started(rig, steps, head, **settings)
    finish(stepped)
    return stepped
