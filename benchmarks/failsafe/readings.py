"""Compares every sample that was recorded as good with what was true in the plant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from benchmarks.failsafe.referee import STALL, Referee, Violation
from labrig.control.sample_groups import sample_groups
from labrig.data.recording.model import Samples
from labrig.rig.model import Channel
from labrig.runs.simulation.simulated_rig import SimulatedRig

_COMPARED = ("gas_flow", "air_flow", "heater_temperature", "housing_temperature")
_UNREADABLE = ("timeout", "unplug", "garble")
#: Seconds by which a sample's time and the plant's step can differ.
_SLACK = 0.25


class ReadingsAudit:
    """Call `look` after every step, and `violations` at the end."""

    def __init__(self, simulation: SimulatedRig, referee: Referee) -> None:
        self._simulation, self._referee = simulation, referee
        self._true = attrgetter(*_COMPARED)
        self._history: list[tuple[float, ...]] = []
        self.good_samples = 0

    def look(self, now: float) -> None:
        self._history.append((now, *self._true(self._simulation.plant)))

    def violations(self, recorded: Iterable[Samples]) -> Iterator[Violation]:
        rig, history = self._simulation.rig, np.array(self._history)
        blocks: dict[int, list[Samples]] = {}
        for samples in recorded:
            blocks.setdefault(samples.stream, []).append(samples)
        for number, stream in enumerate(sample_groups(rig)):
            if number not in blocks:
                continue
            time = np.concatenate([block.time for block in blocks[number]])
            values = np.concatenate([block.values for block in blocks[number]])
            flags = np.concatenate(
                [np.zeros(b.values.shape) if b.flags is None else b.flags for b in blocks[number]]
            )
            if (np.isnan(values) != (flags != 0)).any():
                yield Violation(0.0, "reading", f"{stream.name}: a flag and its value disagree")
            for column, info in enumerate(stream.channels):
                channel, good = rig.channels.get(info.name), flags[:, column] == 0
                if channel and channel.scan:
                    self.good_samples += int(good.sum())
                    yield from self._while_broken(channel, time[good])
                    if channel.name in _COMPARED:
                        yield from self._untrue(channel, time[good], values[good, column], history)

    def _while_broken(self, channel: Channel, time: NDArray[np.float64]) -> Iterator[Violation]:
        assert channel.scan
        settle = channel.scan.latency + 1 / channel.scan.rate + _SLACK
        detectable = {(kind, str(channel.instrument)): settle for kind in _UNREADABLE}
        if channel.unit != "1":
            # A broken wire to a switch reads as a sound zero.
            detectable["open", channel.name] = settle
        if channel.frozen_after:
            detectable["frozen", channel.name] = channel.frozen_after + 2 * settle
        for fault, delay in detectable.items():
            for start, end in self._referee.faults.get(fault, ()):
                for moment in time[(time > start + delay) & (time < end - settle)][:1]:
                    yield Violation(moment, "reading", f"{channel.name} is good during {fault}")

    def _untrue(
        self,
        channel: Channel,
        time: NDArray[np.float64],
        values: NDArray[np.float64],
        history: NDArray[np.float64],
    ) -> Iterator[Violation]:
        """Beyond the channel's stated accuracy of anything that was true around its time."""
        assert channel.scan and channel.accuracy
        faults = self._referee.faults
        undetectable = [("frozen", channel.name), ("drift", channel.name), STALL]
        judged = np.ones(len(time), bool)
        for start, end in (span for fault in undetectable for span in faults.get(fault, ())):
            judged &= (time < start - _SLACK) | (time > end + channel.max_age)
        true = history[:, 1 + _COMPARED.index(channel.name)]
        steps = round((channel.scan.latency + _SLACK) / self._simulation.rig.step)
        around = np.searchsorted(history[:, 0], time)[:, None] + np.arange(-steps - 1, steps + 1)
        window = true[around.clip(0, len(true) - 1)]
        beyond = np.maximum(window.min(axis=1) - values, values - window.max(axis=1))
        for moment in time[judged & (beyond > channel.accuracy.fixed)][:1]:
            yield Violation(moment, "reading", f"{channel.name} is good, but was never true")
