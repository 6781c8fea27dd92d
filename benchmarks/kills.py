"""SIGKILL at random moments of `labrig run` against served instruments. Linux only.

python benchmarks/kills.py [KILLS] [SIDE_BY_SIDE]

The witness is on the instruments' side: a meter whose reading counts up at every request, the
fuel valve's terminal, and a shutter that the recipe moves after each point.
"""

from __future__ import annotations

import functools
import math
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from benchmarks.failsafe.served import COUNT, Disturbed, ServedRun, served_run, undisturbed
from labrig.data.recording import Recording, load, recover
from labrig.data.recording.places import beside
from labrig.errors import LabrigError

KILLS = 100
MOST_LOST = 0.2
#: The watchdog's second, and the served plant's own step and scheduling.
MOST_OPEN = 1.25
POINTS = 4
RECIPE = f"""
[[steps]]
do = "light"

[[steps]]
do = "repeat"
times = {POINTS // 2}
steps = [
    {{ do = "measure", duration = "0.5 s" }}, {{ do = "set", shutter = 0 }},
    {{ do = "measure", duration = "0.5 s" }}, {{ do = "set", shutter = 1 }},
]
"""

Stage = Literal["starting", "fuelled", "ending", "sealing"]
#: Each stage, its share of the kills, and the seconds after its beginning in which they fall.
STAGES: dict[Stage, tuple[int, float]] = {
    "starting": (2, 3.5),
    "fuelled": (5, 3.5),
    "ending": (1, 1.5),
    "sealing": (2, 0.15),
}


@dataclass(frozen=True)
class Kill:
    """`found` is what the kill left, and `open_for` the seconds until the watchdog acted."""

    seed: int
    found: str
    open_for: float | None
    lost: float
    samples: int
    points: int
    attempts: int
    problems: list[str]


def kill(seed: int, stage: Stage | None = None, changes: str = "") -> Kill:
    with tempfile.TemporaryDirectory() as folder:
        return undisturbed(functools.partial(_attempt, Path(folder), seed, stage, changes), 8)


def _attempt(folder: Path, seed: int, stage: Stage | None, changes: str, attempt: int) -> Kill:
    chance = random.Random(f"{seed}/{attempt}")
    stage = stage or random.Random(seed).choices([*STAGES], [s[0] for s in STAGES.values()])[0]
    with served_run(folder / str(attempt), changes, seed) as run:
        run.run_recipe(RECIPE)
        committed = _await_stage(run, stage)
        time.sleep(chance.uniform(0, STAGES[stage][1]) / (attempt + 1))
        assert run.client
        if run.engine_has_ended:
            raise Disturbed("the run ended before the kill")
        if seed % 2:
            os.killpg(run.client.pid, signal.SIGKILL)
        else:
            os.kill(run.engine, signal.SIGKILL)
        killed, was_open = run.now(), run.closed_at() == math.inf
        run.wait(lambda: run.engine_has_ended)
        watchdog = run.served.rig.instruments["daq"].watchdog or 0.0
        run.wait(lambda: run.now() > killed + (3 * watchdog if run.plant.fuel_valve else 0.1))
        open_for = run.closed_at() - killed if was_open else None
        found = "fuel on" if was_open else _files_left(run)
        problems = ["the fuel valve stayed open"] if run.plant.fuel_valve else []
        try:
            recording = load(run.out)
            problems += _compare(run, recording, committed, killed)
            counts, points = _counts(recording), recording.points
            sealed = load(recover(run.out))
            if _counts(sealed) != counts or sealed.points != points:
                problems.append("recovery changed the data")
            if sealed.status == "complete" and len(points) != POINTS:
                problems.append("an unfinished run is called complete")
        except LabrigError as error:
            return Kill(seed, found, open_for, 0.0, 0, 0, attempt + 1, [f"unreadable: {error}"])
        # The meter's first answer goes to identifying it, and is no sample.
        unrecorded = run.counts[max(counts, default=1) :]
        lost = max(0.0, killed - unrecorded[0]) if unrecorded else 0.0
        return Kill(seed, found, open_for, lost, len(counts), len(points), attempt + 1, problems)


def _await_stage(run: ServedRun, stage: Stage) -> tuple[list[int], int]:
    """Returns the counts and the number of points that another process could read by then."""
    run.reach(beside(run.out, ".journal").exists)
    if stage != "starting":
        run.reach(lambda: run.plant.fuel_valve)
    if stage in ("ending", "sealing"):
        run.reach(lambda: not run.plant.fuel_valve)
    seen = load(run.out)
    committed = _counts(seen), len(seen.points)
    if stage == "sealing":
        run.reach(beside(run.out, ".partial").exists, poll=0.002)
    return committed


def _files_left(run: ServedRun) -> str:
    if run.out.exists():
        return "sealed"
    return "half sealed" if beside(run.out, ".partial").exists() else "fuel off"


def _counts(recording: Recording) -> list[int]:
    channel = recording["count"]
    return [round(value / COUNT) for value in channel.values[channel.flags == 0]]


def _compare(
    run: ServedRun, recording: Recording, committed: tuple[list[int], int], killed: float
) -> Iterator[str]:
    channel, counts, points = recording["count"], _counts(recording), recording.points
    if counts[: len(committed[0])] != committed[0] or len(points) < committed[1]:
        yield "something that had been committed is missing"
    if counts != sorted(set(counts)) or not all(1 < n <= len(run.counts) for n in counts):
        yield "a sample appears that the meter never gave"
    # Only a reply that was recorded as missed may leave a number out.
    if counts and counts[-1] - 1 - len(counts) > np.count_nonzero(channel.flags):
        yield "samples are missing, and no gap is marked"
    # Before the fuel and after the kill, the shutter moves only to its safe state.
    opened = next((when for when, value in run.writes.of("fuel_valve") if value), math.inf)
    finished = [when for when, _ in run.writes.of("shutter") if opened < when < killed + 0.1]
    if len(points) < sum(when < killed - MOST_LOST for when in finished):
        yield "a finished point is missing"
    if len(points) > len(finished) + 1 or len({point.key for point in points}) < len(points):
        yield "a point appears that was never finished"
    for point in points:
        inside = (channel.time >= point.start) & (channel.flags == 0)
        mean = point.means["count"]
        if not math.isclose(mean.value, channel.values[inside][: mean.count].mean(), rel_tol=1e-3):
            yield "a point is not the mean of its recorded samples"


def main(kills: int = KILLS, side_by_side: int = 3) -> int:
    began, done = time.perf_counter(), []
    with ThreadPoolExecutor(side_by_side) as pool:
        for each in pool.map(kill, range(kills)):
            if each.lost > MOST_LOST:
                each.problems.append(f"the last {each.lost:.2f} s were lost")
            if (each.open_for or 0.0) > MOST_OPEN:
                each.problems.append(f"the valve was open for {each.open_for:.2f} s")
            print(f"{each.seed:4} {each.found:12} {'; '.join(each.problems) or 'ok'}", flush=True)
            done.append(each)
    waits = [each.open_for for each in done if each.open_for is not None] or [math.nan]
    lost, failed = [each.lost for each in done], sum(bool(each.problems) for each in done)
    print(f"State at the kill: {dict(Counter(each.found for each in done))}")
    print(f"Valve closed after: median {np.median(waits):.2f} s, longest {max(waits):.2f} s")
    print(f"Data lost: median {np.median(lost):.3f} s, most {max(lost):.3f} s")
    print(f"Checked {sum(k.samples for k in done)} samples, {sum(k.points for k in done)} points")
    print(f"Runs begun again, having ended before the kill: {sum(k.attempts - 1 for k in done)}")
    print(f"{failed} of {kills} kills broke a promise, in {time.perf_counter() - began:.0f} s.")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
