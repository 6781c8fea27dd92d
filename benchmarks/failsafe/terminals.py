"""Notes every change at a simulated rig's output terminals."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from labrig.runs.simulation.simulated_rig import SimulatedRig


class Write(NamedTuple):
    time: float
    output: str
    signal: float


class Terminals:
    """`changes` is in the order in which they arrived."""

    def __init__(self, simulation: SimulatedRig, now: Callable[[], float]) -> None:
        self.changes: list[Write] = []
        self._now = now
        self._present: dict[str, float] = {}
        for name, output in simulation.rig.outputs.items():
            actuators = simulation.wired.wirings[str(output.instrument)].actuators
            signal = output.signal or name
            actuators[signal] = functools.partial(self._write, name, actuators.get(signal))

    def of(self, output: str) -> list[tuple[float, float]]:
        return [(write.time, write.signal) for write in self.changes if write.output == output]

    def _write(self, output: str, drive: Callable[[float], None] | None, signal: float) -> None:
        if self._present.get(output) != signal:
            self._present[output] = signal
            self.changes.append(Write(self._now(), output, signal))
        if drive:
            drive(signal)
