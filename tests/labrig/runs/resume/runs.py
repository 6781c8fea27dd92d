"""Short simulated runs to replay and resume."""

import copy
import functools
import tomllib

from benchmarks.edited_rigs import edited
from labrig.control.commands import RunRecipe
from labrig.data.recording import load
from labrig.rig import load_rig
from labrig.rig.options import merge
from labrig.runs.launch import Launch

#: A quick purge, a channel read by hand, and a fast one.
EXTRAS = """
burner.volume = "1 L"
burner.post_purge = "2 s"
channels.barometer = { input = { instrument = "operator" }, unit = "Pa" }
simulation.sensors.barometer = { value = "99 kPa", noise = "10 Pa" }
"""
FAST = """
instruments.daq.modules.cDAQ1Mod7 = "9234"
channels.sound.input = { instrument = "daq", signal = "cDAQ1Mod7/ai0", type = "voltage" }
channels.sound.rate = "2048 Hz"
simulation.sensors.sound = { value = "0 V", noise = "0.1 V" }
"""
RECIPE = """
title = "Short sweep"
reduce = ["efficiency"]

[[steps]]
do = "repeat"
times = 1
steps = [
    { do = "prompt", read = ["barometer"] },
    { do = "zero", channel = "radiosity", duration = 3, settle = 1 },
    { do = "light", air = "=study_air", excess_gas = "-10 %" },
    { do = "set", preheat = "40 degC" },
    { do = "soak", duration = 5 },
]

[[steps]]
do = "sweep"
series = "mixture"
vary = "excess_gas"
values = ["-10 %", "0 %", "10 %"]
hold = "air"
steps = [{ do = "soak", duration = 2 }, { do = "measure", duration = 3 }]

[[steps]]
do = "best"
name = "best"
maximize = "efficiency"
over = "excess_gas"
series = ["mixture"]

[[steps]]
do = "let"
twice = "=2 * intensity"

[[steps]]
do = "sweep"
series = "flow"
variable = "share"
values = [0.6, 0.65]
steps = [
    { do = "set", intensity = "=share * twice", excess_gas = "=best" },
    { do = "measure", duration = 3 },
]

[[steps]]
do = "stop"
"""
CHANNELS = "gas_flow air_flow flame power intensity excess_gas"
OUTPUTS = "fuel_valve gas_setpoint igniter air_setpoint"
BARE = {"instruments": "gas air daq", "channels": CHANNELS, "outputs": OUTPUTS, "loops": ""}
SMALL = {
    "instruments": "gas air daq voltmeter",
    "channels": f"{CHANNELS} radiosity efficiency heater_temperature stack_temperature",
    "outputs": f"{OUTPUTS} heater shutter",
    "loops": "gas_trim air_trim preheat",
}


def small_rig(changes="", parts=SMALL):
    """Only these parts of the radiant rig, which is several times quicker to simulate."""
    radiant = _radiant()
    table = copy.deepcopy(dict(radiant.table))
    for section, names in parts.items():
        table[section] = {name: table[section][name] for name in names.split()}
    simulation = table["simulation"]
    sensors = {n: s for n, s in simulation["sensors"].items() if n in table["channels"]}
    table["simulation"] = {key: simulation[key] for key in ("plant", "parameters")}
    table["simulation"]["sensors"] = sensors
    table |= {"interlocks": {}, "readouts": ["intensity"]}
    del table["burner"]["cool_down"]
    merge(table, tomllib.loads(EXTRAS))
    return edited(table, radiant.documents, changes)


@functools.cache
def _radiant():
    return load_rig("radiant")


def launch_of(out, rig=None, recipe=RECIPE, **options):
    rig = rig or small_rig()
    options = {"simulated": True, "unattended": True, **options}
    command = RunRecipe("short", recipe)
    return Launch(
        documents=rig.documents, settings=rig.settings, out=str(out), recipe=command, **options
    )


def carry_out(launch, each=lambda engine: None):
    """`each` is called before every step, and may submit commands."""
    with launch.engine() as engine:
        count = round(engine.now / engine.rig.step)
        while engine.phase != "closed":
            each(engine)
            engine.step(count * engine.rig.step)
            count += 1
        return load(engine.finish().path)


def record(out, rig=None, recipe=RECIPE, **options):
    return carry_out(launch_of(out, rig, recipe, **options))


def write_rig(rig, folder):
    for name, text in rig.documents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "rig.toml"


def of_kind(recording, kind):
    return [event for event in recording.events if event.kind == kind]
