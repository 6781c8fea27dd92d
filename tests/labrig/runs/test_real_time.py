"""Real processes in real time, through pyserial, pyvisa and nidaqmx, against served simulators.

These mostly wait, so each test runs several side by side.
"""

import functools
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import labrig
from benchmarks import kills
from benchmarks.failsafe.rigs import burner_rig
from benchmarks.failsafe.served import BRISK, Disturbed, served_run, undisturbed
from labrig.rig import load_rig
from labrig.runs.identifying import identify_instruments

if sys.platform != "linux":
    pytest.skip("these signal processes, and find them through /proc", allow_module_level=True)

from tests.labrig.runs import host_faults

pytestmark = pytest.mark.real_time

#: As much time as the safety rules allow, since other tests compete for the processor.
PATIENT = """
instruments.daq.watchdog = "2 s"
channels.flame.max_age = "2 s"
channels.emergency_stop_ok.max_age = "5 s"
channels.extraction_ok.max_age = "5 s"
channels.gas_alarm_ok.max_age = "5 s"
channels.water_ok.max_age = "5 s"
"""
SWEEP = """
[[steps]]
do = "light"

[[steps]]
do = "sweep"
vary = "excess_gas"
values = ["-20 %", "-16 %", "-12 %"]
steps = [{ do = "soak", duration = "0.7 s" }, { do = "measure", duration = "0.5 s" }]
"""


def side_by_side(*works):
    with ThreadPoolExecutor(len(works)) as pool:
        return [future.result() for future in [pool.submit(work) for work in works]]


def suffer(folder, fault):
    def attempt(number):
        with served_run(folder / f"{fault.__name__}-{number}", PATIENT) as run:
            fault(run)

    return functools.partial(undisturbed, attempt)


def test_signals_and_scripts_that_go_wrong_shut_down_in_order(tmp_path):
    faults = (
        host_faults.ctrl_c,
        host_faults.wall_clock_jumps_and_then_sigterm,
        host_faults.client_killed,
        host_faults.script_raises,
        host_faults.script_never_ends,
    )
    side_by_side(*(suffer(tmp_path, fault) for fault in faults))


def test_a_failing_disk_or_engine_closes_the_fuel_and_keeps_the_data(tmp_path):
    faults = (
        host_faults.disk_fills,
        host_faults.disk_stalls,
        host_faults.engine_suspended,
        host_faults.engine_fails_between_steps,
    )
    side_by_side(*(suffer(tmp_path, fault) for fault in faults))


def test_kills_and_a_sweep_through_labrig_serve(tmp_path):
    engine, both, sealing, _ = side_by_side(
        functools.partial(kills.kill, 0, "fuelled", PATIENT),
        functools.partial(kills.kill, 1, "fuelled", PATIENT),
        functools.partial(kills.kill, 2, "sealing", PATIENT),
        functools.partial(undisturbed, lambda number: sweep(tmp_path / str(number))),
    )
    assert [kill.problems for kill in (engine, both, sealing)] == [[], [], []]
    assert min(engine.samples, both.samples) > 20
    assert "fuel on" in (engine.found, both.found)
    assert sealing.points == kills.POINTS


def sweep(folder):
    """As a user would, with the command line alone. Meanwhile this process reads the run."""
    for name, text in {**burner_rig(BRISK + PATIENT).documents, "sweep.toml": SWEEP}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")

    def start(*arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "labrig", *arguments],
            cwd=folder,
            env={**os.environ, "XDG_STATE_HOME": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
        )

    with start("serve", "rig.toml", "--out", "served.toml") as server:
        try:
            while not (folder / "served.toml").exists():
                assert server.poll() is None
                time.sleep(0.05)
            seen = set()
            with start("run", "served.toml", "sweep.toml", "--out", "run.h5") as client:
                while client.poll() is None:
                    if (folder / "run.h5.journal").exists():
                        live = labrig.load(folder / "run.h5")
                        seen.add((live.status, len(live["gas_flow"].values) > 0, len(live.points)))
                    time.sleep(0.3)
                if client.returncode:
                    raise Disturbed(client.stdout.read())
        finally:
            server.terminate()
    assert server.returncode == 0
    assert seen & {("unfinished", True, 1), ("unfinished", True, 2)}
    run = labrig.load(folder / "run.h5")
    assert (run.status, run.simulated, run.header.real_time) == ("complete", True, True)
    measured = [point.means["excess_gas"].value for point in run.points]
    assert measured == pytest.approx([-0.20, -0.16, -0.12], abs=0.02)
    assert run.points[-1].means["radiosity"].value > 0
    addresses = {name: entry["address"] for name, entry in run.header.instruments.items()}
    assert addresses["gas"].startswith("/dev/pts/")
    assert addresses["voltmeter"].startswith("TCPIP::127.0.0.1::")
    assert addresses["daq"].startswith("127.0.0.1:")


def test_identifying_the_instruments_moves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_state_path", lambda *_, **__: tmp_path)
    with served_run(tmp_path / "rig", PATIENT) as run:
        with run.served.lock:
            run.served.simulation.lines["COM3"].send(b"AS5\rBS300\r", run.now())
        before = list(run.writes.changes)
        statuses = dict(identify_instruments(load_rig(run.rig_file)))
        assert {status.state for status in statuses.values()} == {"connected"}
        assert len(before) == 2
        assert run.writes.changes == before
