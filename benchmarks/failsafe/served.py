"""A served rig, real labrig processes against it, and a witness on the instruments' side.

It finds processes through /proc, so it needs Linux.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from benchmarks.failsafe.rigs import burner_rig
from benchmarks.failsafe.terminals import Terminals
from labrig.rig.loading import BUNDLED
from labrig.runs.simulation.serving import ServedRig

#: Under 2 s of purge, 1 s of post-purge, and a flow meter that reads how often it has been asked.
BRISK = """
burner.volume = "0.5 L"
burner.post_purge = "1 s"
burner.trial = "10 s"
instruments.counter = { driver = "alicat", port = "COM99", unit = "C", full_scale = "750 slpm" }
channels.count = { input = { instrument = "counter", signal = "flow" }, rate = "20 Hz" }
simulation.sensors.count.value = 0
"""
#: What the meter's reading rises by each time, in mol/s: about 0.1 slpm.
COUNT = 7e-5
_TIMEOUT = 90.0

Result = TypeVar("Result")


class Disturbed(Exception):
    """The run tripped or ended before its fault was applied, as it may on a busy machine."""


class ServedRun:
    """`writes` is what the outputs were set to, and `counts` the time of each reading."""

    def __init__(self, served: ServedRig, folder: Path) -> None:
        self.served, self.plant, self.now = served, served.simulation.plant, served.clock.now
        self.folder, self.rig_file, self.out = folder, folder / "served.toml", folder / "run.h5"
        self.counts: list[float] = []
        self.client: subprocess.Popen[bytes] | None = None
        self._engine = 0
        self.rig_file.write_text(served.rig_file(), encoding="utf-8")
        served.simulation.wired.sensors["count"].truth = self._count
        self.writes = Terminals(served.simulation, self.now)

    def _count(self) -> float:
        self.counts.append(self.now())
        return len(self.counts) * COUNT

    def start(self, *arguments: str, environment: Mapping[str, str] | None = None) -> None:
        """Python with these arguments, in a process group of its own as in a terminal."""
        with (self.folder / "output.txt").open("wb") as output:
            self.client = subprocess.Popen(
                [sys.executable, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=self.folder,
                env={**os.environ, "XDG_STATE_HOME": str(self.folder), **(environment or {})},
                start_new_session=True,
            )

    def run_recipe(
        self, recipe: str, *options: str, environment: Mapping[str, str] | None = None
    ) -> None:
        (self.folder / "recipe.toml").write_text(recipe, encoding="utf-8")
        command = ("run", self.rig_file.name, "recipe.toml", "--out", self.out.name, *options)
        self.start("-m", "labrig", *command, environment=environment)

    @property
    def output(self) -> str:
        return " ".join((self.folder / "output.txt").read_text(encoding="utf-8").split())

    @property
    def engine(self) -> int:
        """The process id of the client's child, or 0 while it has none."""
        assert self.client
        if not self._engine:
            children = (p.name for p in Path("/proc").glob("[0-9]*"))
            parent = str(self.client.pid)
            self._engine = next((int(p) for p in children if _status(p)[1] == parent), 0)
        return self._engine

    @property
    def engine_has_ended(self) -> bool:
        return _status(str(self.engine))[0] == "Z"

    def wait(self, done: Callable[[], object], *, poll: float = 0.02) -> None:
        deadline = self.now() + _TIMEOUT
        while not done():
            if self.now() > deadline:
                raise TimeoutError(f"still waiting. The client said: {self.output}")
            time.sleep(poll)

    def reach(self, done: Callable[[], object], *, poll: float = 0.02) -> None:
        """Wait for something that an undisturbed run comes to."""
        client = self.client
        assert client
        self.wait(lambda: done() or client.poll() is not None, poll=poll)
        if client.poll() is not None or not self.engine:
            raise Disturbed(self.output)

    def reach_flame(self) -> None:
        """Lit, and far enough on for the engine to know it."""
        self.reach(lambda: self.plant.flame and not self.plant.igniter)

    def exit_status(self) -> int:
        assert self.client
        return self.client.wait(_TIMEOUT)

    def closed_at(self) -> float:
        """When the fuel valve's terminal last went off, or infinity while it is on."""
        when, value = (self.writes.of("fuel_valve") or [(-math.inf, 0.0)])[-1]
        return math.inf if value else when

    def end(self) -> None:
        if self.client:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.client.pid, signal.SIGKILL)
            self.client.wait()


def _status(process: str) -> list[str]:
    """A process's state and its parent. One that is gone counts as a zombie."""
    try:
        return Path("/proc", process, "stat").read_bytes().rpartition(b")")[2].decode().split()[:2]
    except OSError:
        return ["Z", ""]


@contextlib.contextmanager
def served_run(folder: Path, changes: str = "", seed: int = 0) -> Iterator[ServedRun]:
    folder.mkdir(parents=True)
    rig = dataclasses.replace(burner_rig(BRISK + changes), folder=BUNDLED / "radiant")
    with ServedRig(rig, seed) as served:
        run = ServedRun(served, folder)
        try:
            yield run
        finally:
            run.end()


def undisturbed(attempt: Callable[[int], Result], tries: int = 4) -> Result:
    """The first attempt that gets as far as its fault. What follows the fault is never retried."""
    for number in range(tries - 1):
        with contextlib.suppress(Disturbed):
            return attempt(number)
    return attempt(tries - 1)
