"""Real and simulated time."""

from __future__ import annotations

import time


class RealClock:
    """Seconds since the run began. It is monotonic, so a change of the wall clock moves nothing."""

    def __init__(self, start: float = 0.0) -> None:
        # Before Python 3.13, time.monotonic ticks only every 16 ms on Windows.
        self._origin = time.perf_counter() - start

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))


class SimulatedClock:
    """One bus's time. Waiting costs that bus simulated time, and nobody anything else."""

    def __init__(self, start: float = 0.0) -> None:
        self.time = start

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self.time += seconds
