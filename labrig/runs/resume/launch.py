"""Starts an engine that adds to an existing recording."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, Self

from labrig.control.commands import RunRecipe
from labrig.control.outbox import Outbox
from labrig.data.recording import Event, load
from labrig.data.recording.events import Resumed
from labrig.data.recording.recorder import Recorder
from labrig.engine.engine import Engine
from labrig.engine.world import RealWorld
from labrig.rig import Rig
from labrig.rig.loading import RIG_FILE
from labrig.runs.launch import Launch, discarded_on_error, expected_bytes
from labrig.runs.resume.plan import Resumption, check_resumable, ending
from labrig.runs.resume.position import locate, restart_time
from labrig.runs.resume.runner import ResumingRunner
from labrig.runs.simulation.simulated_rig import SimulatedRig


@dataclass(frozen=True, kw_only=True)
class ResumeLaunch(Launch):
    """A run that goes on in its own recording, and ends when its recipe does."""

    @classmethod
    def of(cls, plan: Resumption, **options: Any) -> Self:
        """The launch of a plan that the operator has agreed to. `options` are a `Launch`'s."""
        return cls(
            documents=plan.rig.documents,
            settings=plan.rig.settings,
            out=str(plan.path),
            simulated=plan.simulated,
            seed=plan.seed,
            title=plan.title,
            expected_duration=plan.longest,
            **options,
        )

    def build(self, rig: Rig) -> Engine:
        assert self.out
        recording = load(self.out)
        check_resumable(recording)
        position, start = locate(rig, recording), restart_time(recording)
        text = f"Resumed after {position.measured} of {position.dry.points} points"
        text += f". The run {ending(recording)}"
        size = expected_bytes(rig, self.expected_duration)
        recorder = Recorder.extend(self.out, real_time=not self.simulated, expected_bytes=size)
        with discarded_on_error(recorder):
            used = recording.header.documents[RIG_FILE]
            if rig.documents[RIG_FILE] != used:
                earlier = f"rig-until-{recording.duration:.0f}s.toml"
                recorder.amend(documents={**rig.documents, earlier: used})
            engine = Engine(
                rig,
                SimulatedRig(rig, self.seed, start) if self.simulated else RealWorld(rig, start),
                Outbox(recorder, forward_samples=self.forward_samples),
                runner=functools.partial(
                    ResumingRunner, position=position, unattended=self.unattended
                ),
                start=start,
                points=position.points,
                resumed=Event.of(start, text, Resumed(recording.duration, position.zeros)),
            )
            recipe = position.recipe
            engine.run_and_end(RunRecipe(recipe.name, recipe.text, recipe.settings))
        return engine
