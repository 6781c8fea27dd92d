"""`Replay`: follows a recording with one engine for each of its segments."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from labrig.control.commands import Command, SetSpeed, Shutdown
from labrig.control.event_log import EventLog
from labrig.control.outbox import Outbox
from labrig.control.status import Outcome, Phase, RecipeStatus, Update
from labrig.data.recording import Point, Recording
from labrig.data.recording.segments import Segment
from labrig.engine.bus import TICK
from labrig.engine.engine import Engine
from labrig.errors import Refused
from labrig.runs.launch import parse_speed
from labrig.runs.replay.playback import Fidelity, Playback
from labrig.runs.simulation.simulated_rig import SimulatedRig

#: Seconds before the next segment by which the plant must have given up its post-purge.
_CLEAR_OF_NEXT = 2.0


class Replay:
    """A `Steppable` that only plays, pauses and ends.

    Each segment gets a new engine, as it did when it was recorded, in the world that `world_for`
    gives. All of them write to the one `outbox`. Until `seek`, and over a break, it runs flat out.
    """

    clock = None
    is_quiet = True

    def __init__(
        self,
        source: Recording,
        segments: Sequence[Segment],
        world_for: Callable[[Segment], SimulatedRig],
        outbox: Outbox,
        fidelity: Fidelity,
        *,
        seek: float = 0.0,
        make_engine: Callable[..., Engine] = Engine,
    ) -> None:
        self._source, self._outbox, self._fidelity = source, outbox, fidelity
        self._segments = deque(segments)
        self._world_for, self._make_engine = world_for, make_engine
        self._points: list[Point] = []
        self._asked_speed: float | None = None
        self._flat_out_until = seek
        self._is_between = self._pace_changed = False
        self._leaving = ""
        self._replies: deque[tuple[int, str | None]] = deque()
        self._begin_segment()
        self.rig = self._engine.rig

    def _begin_segment(self) -> None:
        self._segment = segment = self._segments.popleft()
        world, fidelity = self._world_for(segment), self._fidelity
        self._engine = self._make_engine(
            world.rig,
            world,
            self._outbox,
            runner=functools.partial(
                Playback, segment=segment, world=world, fidelity=fidelity, give_up=self._give_up
            ),
            start=segment.start,
            points=self._points,
            resumed=segment.resumed,
            # Real instruments may have taken longer to connect, and gave no readings until then.
            ready_at=-math.inf if fidelity.on_plant else segment.ready - world.rig.step / 2,
        )
        assert isinstance(self._engine.runner, Playback)
        self._playback = self._engine.runner
        self._is_between = False

    def step(self, now: float) -> None:
        self._pace_changed = self.now < self._flat_out_until - TICK <= now
        if self._leaving:
            self._is_between = False
            self._engine.lifecycle.break_off(self._leaving)
            return
        if self._is_between:
            self._engine.control.set_time(now)
            if now < self._segments[0].start - TICK:
                return
            self._begin_segment()
        engine = self._engine
        engine.step(now)
        if engine.phase != "closed" and now >= self._segment.end - TICK:
            self._outlast_source(now)
        if engine.phase == "closed" and self._segments:
            engine.control.record()
            self._is_between = True
            self._flat_out_until = max(self._flat_out_until, self._segments[0].start)

    def _give_up(self, reason: str) -> None:
        """End here, because the rest of the source cannot be followed."""
        self._segments.clear()
        if self._fidelity.on_plant:
            self._engine.dispatcher.shut_down(Shutdown("aborted", reason))
        else:
            self._engine.lifecycle.break_off(reason)

    def _outlast_source(self, now: float) -> None:
        """End a segment. The plant can post-purge by itself, where readings simply run out."""
        reason = "The source ends here"
        next_start = self._segments[0].start if self._segments else math.inf
        if not self._fidelity.on_plant or now >= next_start - _CLEAR_OF_NEXT:
            self._engine.lifecycle.break_off(reason)
        elif now >= self._segment.end + self._fidelity.state_timeout or not self._playback.has_more:
            self._engine.dispatcher.shut_down(Shutdown("aborted", reason))

    def submit(self, command: Command, ticket: int | None = None, source: str = "operator") -> None:
        """Obey at once and record nothing, so that playing and pausing leave no trace."""
        refusal = None
        try:
            if isinstance(command, Shutdown):
                self._leaving = command.reason or "The replay was stopped"
            elif isinstance(command, SetSpeed):
                self.set_speed(command.speed and parse_speed(command.speed))
            else:
                raise Refused("A replay takes no commands but its speed and its end.")
        except Refused as error:
            refusal = str(error)
        if ticket is not None:
            self._replies.append((ticket, refusal))

    def update(self) -> Update:
        while self._replies:
            self._outbox.reply(*self._replies.popleft())
        update = self._engine.update()
        update.snapshot = dataclasses.replace(
            update.snapshot, phase=self.phase, speed=self.speed, recipe=self._progress()
        )
        return update

    def _progress(self) -> RecipeStatus:
        duration = self._source.duration
        return RecipeStatus(
            name="replay",
            state="finished" if self.phase == "closed" else "running",
            step=self._playback.label,
            done=min(1.0, self.now / duration) if duration else 1.0,
            time_left=max(0.0, duration - self.now),
            points=len(self._points),
            planned_points=len(self._source.points),
        )

    def start(self) -> None:
        self._engine.start()

    def overtake(self, tickets: Iterable[int]) -> None:
        pass

    def fail(self, error: Exception) -> None:
        self._segments.clear()
        self._is_between = False
        self._engine.fail(error)

    def finish(self) -> Outcome:
        return self._engine.finish()

    def set_speed(self, speed: float | None) -> None:
        self._asked_speed = speed

    @property
    def speed(self) -> float | None:
        return None if self.now < self._flat_out_until - TICK else self._asked_speed

    @property
    def now(self) -> float:
        return self._engine.now

    @property
    def phase(self) -> Phase:
        return "ready" if self._is_between else self._engine.phase

    @property
    def log(self) -> EventLog:
        return self._engine.log

    @property
    def has_commands(self) -> bool:
        return bool(self._leaving)

    @property
    def has_news(self) -> bool:
        return self._pace_changed or self._outbox.has_news
