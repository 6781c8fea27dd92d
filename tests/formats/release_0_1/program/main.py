"""Runs, replays and reduces a simulated chiller, through the package beside this file."""

import json

import labrig

with labrig.open_rig("rig.toml", sim=True, out="run.h5") as rig:
    rig.set(water_target="10 degC")
    rig.soak("2 s")
    point = rig.measure("3 s")

rise = labrig.reduce("water-rise", "run.h5", supply="280+/-0.5 K")["rise"]
found = {
    "model": labrig.load("run.h5").header.instruments["chiller"]["model"],
    "target": point.means["water_target"].value,
    "max_difference": labrig.replay_run("run.h5", "again.h5")["max_difference"].value,
    "rise": rise.value,
    "u": rise.u,
}
print(json.dumps(found))
