"""Faults as a user gives them to `labrig run`."""

import subprocess
import sys

import labrig


def test_a_flame_out_closes_the_fuel_exits_3_and_leaves_a_whole_recording(tmp_path):
    out = tmp_path / "run.h5"
    command = ["run", "radiant", "mixture-sweep", "--sim", "--fault", "flame-out@600s"]
    done = subprocess.run(
        [sys.executable, "-m", "labrig", *command, "--out", str(out)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert (done.returncode, "Flame lost" in done.stderr) == (3, True)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
    run = labrig.load(out)
    trip = next(event for event in run.events if event.kind == "trip")
    assert (run.status, trip.text) == ("tripped", "Flame lost (flame-out)")
    assert 600 < trip.time < 600.31
    valve, gas, air = run["fuel_valve"], run["gas_flow"], run["air_flow"]
    assert valve.values[valve.time < trip.time][-1] == 1
    assert not valve.values[valve.time >= trip.time].any()
    assert gas.values[gas.time > trip.time + 0.5].max() < 0.02 * gas.values.max()
    assert air.values[(air.time > trip.time + 2) & (air.time < trip.time + 15)].min() > 0.09
    assert run.duration > trip.time + 15
