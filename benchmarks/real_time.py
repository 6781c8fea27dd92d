"""The engine in real time against served instruments: lateness, trip time and fast channels.

python benchmarks/real_time.py [lateness | flame | microphones]
"""

from __future__ import annotations

import contextlib
import functools
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import labrig
from benchmarks.failsafe.rigs import burner_rig
from benchmarks.failsafe.terminals import Terminals
from labrig.rig.loading import BUNDLED
from labrig.runs.simulation.serving import ServedRig

_SWITCHES = ("flame", "emergency_stop_ok", "extraction_ok", "gas_alarm_ok", "water_ok")
_SAMPLE_RATE = 51_200
_MICROPHONES = 4


def _rig_text(rate: int, changes: str = "") -> str:
    """The radiant burner, controlled and watched at this rate."""
    lines = [f"control_rate = {rate}", f"folder = '{BUNDLED / 'radiant'}'", changes]
    return "\n".join(lines + [f"channels.{name}.rate = {rate}" for name in _SWITCHES])


@contextlib.contextmanager
def _served(folder: Path, rig_text: str, *options: str) -> Iterator[Path]:
    """`labrig serve` in a process of its own, so that the client cannot hold it up."""
    rig, served = folder / "rig.toml", folder / "served.toml"
    rig.write_text(rig_text, encoding="utf-8")
    command = [sys.executable, "-m", "labrig", "serve", str(rig), "--out", str(served), *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            while not served.exists():
                if server.poll() is not None:
                    raise SystemExit("labrig serve ended")
                time.sleep(0.1)
            yield served
        finally:
            server.terminate()


def lateness(folder: Path, seconds: float = 60.0) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QSettings
    from PySide6.QtWidgets import QApplication

    from labrig.control.commands import Light, Shutdown
    from labrig.window.main import MainWindow
    from labrig.window.runs import new_run

    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    application = QApplication.instance() or QApplication([])
    text = burner_rig(_rig_text(100)).documents["rig.toml"]
    with _served(folder, text, "--fault", "timeout:voltmeter@20s") as served:
        window = MainWindow()
        window.resize(1366, 768)
        window.show()
        window.begin(functools.partial(new_run, str(served), folder, simulated=False))
        while not (window.run_view and window.run_view.live.present.phase == "ready"):
            application.processEvents()
            time.sleep(0.005)
        live = window.run_view.live
        live.send(Light())
        window.pages.open("Trends")
        redraws, end = 0, time.perf_counter() + seconds
        while time.perf_counter() < end:
            window.repaint()
            application.processEvents()
            redraws += 1
        state, silent = live.present.burner.state, live.present.instruments["voltmeter"].state
        live.send(Shutdown(hurry=True))
        while live.running:
            application.processEvents()
            time.sleep(0.005)
    timing = next(event for event in labrig.load(str(live.path)).events if event.kind == "timing")
    print(
        f"100 Hz, burner {state}, voltmeter {silent}, window redrawn without pause "
        f"({redraws / seconds:.0f} a second): {timing.text}"
    )


def flame(folder: Path, trials: int = 100) -> None:
    """From the flame relay dropping to the valve's terminal going off, both at the simulator."""
    brisk = 'burner.volume = "0.05 L"\nburner.post_purge = "0.2 s"\nburner.afterburn = "0.5 s"'
    delays, chance = [], random.Random(0)
    with ServedRig(burner_rig(_rig_text(20, brisk))) as served:
        writes = Terminals(served.simulation, served.clock.now)
        (folder / "served.toml").write_text(served.rig_file(), encoding="utf-8")
        with labrig.open_rig(folder / "served.toml", out=folder / "flame.h5") as rig:
            for _ in range(trials):
                rig.light()
                time.sleep(chance.uniform(0.05, 0.1))
                with served.lock:
                    served.simulation.set_fault("flame-out", "", True)
                    served.simulation.advance(lost := served.clock.now())
                with contextlib.suppress(labrig.Tripped):
                    rig.soak(5)
                time.sleep(0.1)
                closed, value = writes.of("fuel_valve")[-1]
                delays.append(math.inf if value else closed - lost)
                rig.reset()
    median, p99, worst = 1e3 * np.percentile(delays, [50, 99, 100])
    print(
        f"flame lost to valve off at 20 Hz, {trials} times: "
        f"median {median:.0f} ms, p99 {p99:.0f} ms, worst {worst:.0f} ms"
    )


def microphones(folder: Path, seconds: float = 600.0) -> None:
    lines = ['name = "microphones"', "[instruments.daq]", 'driver = "ni-daqmx"']
    lines += ['chassis = "cDAQ1"', 'modules = { cDAQ1Mod1 = "9234" }']
    for n in range(_MICROPHONES):
        lines += [f"[channels.m{n}]", f'input = {{instrument = "daq", signal = "cDAQ1Mod1/ai{n}"}}']
        lines += [
            f"rate = {_SAMPLE_RATE}",
            f"[simulation.sensors.m{n}]",
            "value = 0",
            "noise = 0.1",
        ]
    with _served(folder, "\n".join(lines)) as served:
        before, began = os.times(), time.perf_counter()
        with labrig.open_rig(served, out=folder / "sound.h5") as rig:
            rig.soak(seconds)
        time.sleep(1)
        after, elapsed = os.times(), time.perf_counter() - began
    # The engine has ended and the server had not, so the children's time is the engine's.
    cpu = sum(after[:4]) - sum(before[:4])
    recording, gaps, count = labrig.load(rig.path), 0, 0
    for name in recording.channels:
        if name.startswith("m"):
            channel = recording[name]
            gaps += int((np.abs(np.diff(channel.time) * _SAMPLE_RATE - 1) > 0.01).sum())
            gaps += int((channel.flags != 0).sum())
            count += len(channel.time)
    print(
        f"{_MICROPHONES} x {_SAMPLE_RATE} S/s for {count / _MICROPHONES / _SAMPLE_RATE:.0f} s: "
        f"{gaps} gaps, {cpu / elapsed:.0%} of a core for client and engine, sealing included"
    )


def main(*names: str) -> None:
    for measure in (lateness, flame, microphones):
        if not names or measure.__name__ in names:
            with tempfile.TemporaryDirectory() as folder:
                measure(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
