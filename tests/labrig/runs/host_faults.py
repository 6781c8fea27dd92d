"""What can go wrong on the computer, each done to real processes that run a served rig."""

import os
import resource
import signal

import numpy as np

import labrig
from benchmarks.failsafe.served import Disturbed
from labrig.data.recording import is_live

BURN = """
steps = [
    { do = "light" },
    { do = "repeat", times = 200, steps = [{ do = "measure", duration = "0.5 s" }] },
]
"""
SCRIPT = """
import labrig

with labrig.open_rig("served.toml", out="run.h5", client_timeout="2 s") as rig:
    rig.light()
    rig.measure(0.3)
    open("measured", "w").close()
    {fault}
"""
#: Moves Python's wall clock by the seconds in the file `jump`. gRPC compares it with the C
#: library's, which a real jump would move too, so gRPC is left out.
JUMPING_CLOCK = """
import os, sys, time

def jump():
    return int(open("jump").read() or 0) if os.path.exists("jump") else 0

def wall(true=time.time):
    return true() + (0 if sys._getframe(1).f_globals["__name__"].startswith("grpc") else jump())

time.time, time.time_ns = wall, lambda true=time.time_ns: true() + jump() * 10**9
"""
#: Makes every commit wait while the file `stall` exists, as a drive that has stopped would.
STALLING_DISK = """
import os, time
from labrig.data.recording import backlog, journal

def append(*arguments, write=journal.Journal.append):
    while os.path.exists("stall"):
        time.sleep(0.05)
    write(*arguments)

journal.Journal.append, backlog.STALL_SECONDS = append, 2.0
"""
BROKEN_SNAPSHOT = """
import os
from labrig.engine.engine import Engine

sound = Engine.snapshot
Engine.snapshot = lambda self: 1 / 0 if os.path.exists("bug") else sound(self)
"""


def burning(run, prelude=""):
    """Starts `labrig run`, with this code run first in each of its processes."""
    (run.folder / "sitecustomize.py").write_text(prelude, encoding="utf-8")
    path = os.pathsep.join([str(run.folder), os.environ.get("PYTHONPATH", "")])
    run.run_recipe(BURN, environment={"PYTHONPATH": path})
    run.reach_flame()
    run.reach(lambda: labrig.load(run.out).points, poll=0.1)


def scripted(run, fault):
    (run.folder / "script.py").write_text(SCRIPT.format(fault=fault), encoding="utf-8")
    run.start("script.py")
    run.wait(lambda: (run.folder / "measured").exists() or run.client.poll() is not None)
    if not (run.folder / "measured").exists():
        raise Disturbed(run.output)


def ended_in_order(run, status, words):
    """Fuel off, then a whole post-purge, then the air off, and a recording that says why."""
    run.wait(lambda: not is_live(run.out))
    assert (run.plant.fuel_valve, run.plant.gas_demand, run.plant.air_demand) == (0, 0, 0)
    assert run.writes.of("air_setpoint")[-1][0] - run.closed_at() >= 1.0
    assert run.plant.fuel_admissions == 1
    recording = labrig.load(run.out)
    assert recording.points
    assert (recording.status, recording.simulated) == (status, True)
    assert words in recording.events[-1].text
    return recording


def ctrl_c(run):
    burning(run)
    os.killpg(run.client.pid, signal.SIGINT)
    assert run.exit_status() == 1
    assert "Traceback" not in run.output
    ended_in_order(run, "aborted", "Ctrl-C")


def wall_clock_jumps_and_then_sigterm(run):
    burning(run, JUMPING_CLOCK)
    for seconds in (86400, -86400):
        (run.folder / "jump").write_text(str(seconds), encoding="utf-8")
        points = len(labrig.load(run.out).points)
        run.wait(lambda n=points: len(labrig.load(run.out).points) > n, poll=0.1)
    os.killpg(run.client.pid, signal.SIGTERM)
    assert run.exit_status() == 1
    recording = ended_in_order(run, "aborted", "SIGTERM")
    assert 0 <= np.diff(recording["count"].time).min() <= recording.duration < run.now()
    assert all(0.499 < point.end - point.start < 0.501 for point in recording.points)


def client_killed(run):
    burning(run)
    run.client.kill()
    ended_in_order(run, "aborted", "program that ran the rig has ended")


def script_raises(run):
    scripted(run, "raise ValueError('a slip')")
    assert run.exit_status() == 1
    ended_in_order(run, "aborted", "ValueError: a slip")


def script_never_ends(run):
    scripted(run, "while True: pass")
    ended_in_order(run, "aborted", "silent for 2 s")
    assert run.client.poll() is None


def engine_suspended(run):
    burning(run)
    os.kill(run.engine, signal.SIGSTOP)
    run.wait(lambda: not run.plant.fuel_valve)
    assert run.plant.air_demand
    os.kill(run.engine, signal.SIGCONT)
    assert run.exit_status() == 3
    ended_in_order(run, "tripped", "tripped")


def disk_stalls(run):
    burning(run, STALLING_DISK)
    (run.folder / "stall").touch()
    run.wait(lambda: not run.plant.air_demand)
    (run.folder / "stall").unlink()
    assert run.exit_status() == 3
    ended_in_order(run, "tripped", "disk has stalled")


def disk_fills(run):
    """The system refuses to let any of the engine's files grow."""
    burning(run)
    points = labrig.load(run.out).points
    resource.prlimit(run.engine, resource.RLIMIT_FSIZE, (1, 1))
    assert run.exit_status() == 1
    assert "labrig recover" in run.output
    assert (run.plant.fuel_valve, run.plant.gas_demand, run.plant.air_demand) == (0, 0, 0)
    assert run.writes.of("air_setpoint")[-1][0] - run.closed_at() >= 1.0
    assert labrig.load(run.out).points[: len(points)] == points


def engine_fails_between_steps(run):
    burning(run, BROKEN_SNAPSHOT)
    (run.folder / "bug").touch()
    assert run.exit_status() == 1
    assert (run.plant.fuel_valve, run.plant.gas_demand) == (0, 0)
    assert run.plant.air_demand
    assert any("ZeroDivisionError" in event.text for event in labrig.load(run.out).events)
