"""One control step after another, from connecting to the sealed recording."""

from __future__ import annotations

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from drivers.instrument import Clock, Environment
from labrig.control.commands import RECIPE, Command, Dropped, Reset, Shutdown, Stop
from labrig.control.controller import RigControl
from labrig.control.event_log import EventLog
from labrig.control.outbox import Outbox
from labrig.control.states import State
from labrig.control.status import Outcome, Phase, Snapshot, Update
from labrig.data.recording.model import Event, Point
from labrig.engine.bus import TICK, Bus
from labrig.engine.dispatch import Dispatcher, Prepared, RunnerFactory
from labrig.engine.instrument_link import InstrumentLink
from labrig.engine.lifecycle import Lifecycle
from labrig.engine.world import World
from labrig.errors import InputError
from labrig.recipes.runner import RecipeRunner
from labrig.rig.model import OPERATOR, Rig

#: These bound the rows that wait for the recorder when simulated time runs fast.
_MOST_UNRECORDED_STEPS = 500
_MOST_UNRECORDED_VALUES = 100_000


class _Submitted(NamedTuple):
    prepared: Prepared
    source: str
    ticket: int | None = None


class Engine:
    """Runs a rig in a `World` for one segment of a recording, from connecting to closing.

    A later segment is given its `start`, the recording's `points` so far, and the event with
    which it is `resumed`. The rig is not ready before `ready_at`.

    `submit` and `overtake` may be called from any thread, the rest only from the one that steps.
    """

    def __init__(
        self,
        rig: Rig,
        world: World,
        outbox: Outbox | None = None,
        *,
        runner: RunnerFactory = RecipeRunner,
        start: float = 0.0,
        points: list[Point] | None = None,
        resumed: Event | None = None,
        ready_at: float = -math.inf,
    ) -> None:
        self.rig, self.world = rig, world
        points = [] if points is None else points
        real_time = world.clock is not None
        self.control = RigControl(rig, outbox or Outbox(), start, points, real_time=real_time)
        self._buses, self.links = _connect(self.control, world)
        self.lifecycle = Lifecycle(self.control, self.links, ready_at)
        self.dispatcher = Dispatcher(self.control, self.links, self.lifecycle, world, runner)
        self.runner = self.dispatcher.runner
        if resumed:
            self.control.mark_break(resumed)

        self._period = rig.step
        self._with_watchdog = [link for link in self.links.values() if link.instrument.watchdog]
        self._submitted: deque[_Submitted] = deque()
        self._scheduled: list[tuple[float, int, Command, str]] = []
        self._order = itertools.count()
        self._overtaken: set[int] = set()
        #: The recipe with which the run ends, if there is one, and why it could not begin.
        self._only_recipe: _Submitted | None = None
        self._its_refusal = ""
        self._was_stopped = self._trip_is_new = False
        self._unrecorded_steps = self._interruptions = 0

    # The control step

    def step(self, now: float) -> None:
        """Take in what the instruments have said, control the rig, and send the writes off."""
        control, until = self.control, now + self._period - TICK
        control.set_time(now)
        try:
            self.world.advance(now)
            for bus in self._buses:
                bus.work(now, until)
                bus.deliver(now + TICK)
            if not self.lifecycle.failure:
                self._control(now)
        except Exception as error:
            self.lifecycle.fail(error)
        if control.phase == "closing":
            self.lifecycle.wind_down(now)
        for bus in self._buses:
            if bus.orders:
                bus.work(now, until)

    def _control(self, now: float) -> None:
        """Control the rig for one step. The order of these parts is what keeps it safe.

        1. Readings are aged and derived first, so that nothing below acts on a stale value.
        2. The supervisor trips before any command is looked at. A hazard therefore shuts the fuel
           in the step that sees it, and a command given meanwhile meets a rig that is locked out.
           A trip also voids a measurement, before that could be concluded as a point.
        3. People's commands come before the recipe's, so that a stop ends the recipe before it
           can take another step.
        4. The burner's sequence comes after all commands, so that it never opens the valve in the
           step in which a stop arrived.
        5. The loops come after everything that can trip or stop, and find themselves in manual
           before they could turn a heater back on.
        6. The watchdog is fed only once all that is done. If anything above raises, `step` shuts
           the fuel and ends the run. If it hangs, the watchdog goes unfed, and on a rig that has
           one the hardware drops the fuel valve by itself.

        Rows gather over several steps, and are recorded here only if a point needs them or many
        wait. Nothing here blocks: writes are queued for the buses, and rows for the recorder.
        """
        control = self.control
        # 1. Readings
        control.table.refresh(now)
        # 2. Hazards
        if self.lifecycle.was_ready:
            control.supervisor.protect(now)
            self._notice_interruption()
            if control.meter.is_due(now):
                self._record()
                control.meter.conclude()
        elif control.phase == "connecting":
            self._await_instruments()
        # 3. Commands
        if self._submitted or self._scheduled:
            self._take_commands(now)
        self._trip_is_new = False  # the recipe sees the lockout now, so a reset need wait no longer
        self.runner.step(now)
        if self._only_recipe and control.phase == "ready" and not self.runner.active:
            self._end_with_recipe()
        # 4. The sequence
        control.supervisor.sequence(now)
        self._notice_interruption()
        # 5. Loops
        for loop in control.loops.values():
            loop.step(now)
        # 6. The watchdog
        if not self.lifecycle.has_released:
            for link in self._with_watchdog:
                link.feed_watchdog(now)
        control.table.record_control(now)
        self._unrecorded_steps += 1
        bulky = control.table.unrecorded_block_values >= _MOST_UNRECORDED_VALUES
        if bulky or self._unrecorded_steps >= _MOST_UNRECORDED_STEPS:
            self._record()

    def _await_instruments(self) -> None:
        if self.lifecycle.await_instruments() and self._only_recipe:
            self._submitted.append(self._only_recipe)

    def _take_commands(self, now: float) -> None:
        while self._scheduled and self._scheduled[0][0] <= now + TICK:
            _, _, command, source = heapq.heappop(self._scheduled)
            self.submit(command, source=source)
        # Only those that are there now, so that a flood of commands cannot keep the step going.
        for _ in range(len(self._submitted)):
            # A recipe must see the lockout, or it would go on after the reset and light again.
            unseen = self._trip_is_new and self.runner.active
            if unseen and isinstance(self._submitted[0].prepared.command, Reset):
                break
            self._answer(self._submitted.popleft())

    def _answer(self, submitted: _Submitted) -> None:
        prepared, source, ticket = submitted
        is_only_recipe = submitted is self._only_recipe
        self._was_stopped |= isinstance(prepared.command, Stop)
        if ticket in self._overtaken or (is_only_recipe and self._was_stopped):
            dropped = Dropped("The rig was stopped before that could begin.")
            prepared = prepared._replace(error=dropped)
        refusal = None
        try:
            self.dispatcher.execute_prepared(prepared, source)
        except InputError as error:
            refusal = str(error)
            if is_only_recipe:
                self._its_refusal = refusal
        self._notice_interruption()
        if ticket is not None:
            self.control.outbox.reply(ticket, refusal)

    def _notice_interruption(self) -> None:
        """After a stop or trip, void the measurement. After a trip, run the `on_trip` actions."""
        supervisor = self.control.supervisor
        if self._interruptions == supervisor.interruptions:
            return
        self._interruptions = supervisor.interruptions
        self.control.void_if_interrupted()
        if supervisor.state is State.LOCKOUT:
            self._trip_is_new = True
            for name, instrument in self.rig.instruments.items():
                if instrument.on_trip:
                    self.dispatcher.perform(name, instrument.on_trip, {})

    def _end_with_recipe(self) -> None:
        recipe = self.runner.status()
        if recipe and recipe.state == "finished":
            shutdown = Shutdown()
        else:
            shutdown = Shutdown("aborted", recipe.problem if recipe else self._its_refusal)
        self.dispatcher.execute(shutdown, RECIPE)

    def _record(self) -> None:
        self._unrecorded_steps = 0
        self.control.record()

    # Commands from outside the step

    def submit(self, command: Command, ticket: int | None = None, source: str = "operator") -> None:
        """Queue a command for the next step. Slow checks are done here, in the caller's thread."""
        self._submitted.append(_Submitted(self.dispatcher.prepare(command), source, ticket))

    def overtake(self, tickets: Iterable[int]) -> None:
        """Have these commands refused when they arrive, because a later stop has passed them."""
        self._overtaken.update(tickets)

    def schedule(self, time: float, command: Command, source: str) -> None:
        heapq.heappush(self._scheduled, (time, next(self._order), command, source))

    def run_and_end(self, command: Command) -> None:
        """Start this recipe once the rig is ready, and shut down when it ends."""
        prepared = self.dispatcher.prepare(command)
        if prepared.error:
            raise prepared.error
        self._only_recipe = _Submitted(prepared, "operator")

    # For whoever steps it: see `Steppable`

    def start(self) -> None:
        for bus in self._buses:
            bus.start()

    def fail(self, error: Exception) -> None:
        self.lifecycle.fail(error)

    def finish(self) -> Outcome:
        for bus in self._buses:
            bus.stop()
        return self.lifecycle.finish()

    @property
    def now(self) -> float:
        return self.control.now

    @property
    def phase(self) -> Phase:
        return self.control.phase

    @property
    def log(self) -> EventLog:
        return self.control.log

    @property
    def clock(self) -> Clock | None:
        return self.world.clock

    @property
    def speed(self) -> float | None:
        return self.dispatcher.speed

    def set_speed(self, speed: float | None) -> None:
        if self.world.clock is None:
            self.dispatcher.speed = speed

    @property
    def has_commands(self) -> bool:
        return bool(self._submitted)

    @property
    def has_news(self) -> bool:
        return self.control.outbox.has_news

    @property
    def is_quiet(self) -> bool:
        return self.control.is_quiet and not self.runner.active

    def update(self) -> Update:
        self._record()
        return self.control.outbox.take(self.snapshot())

    def snapshot(self) -> Snapshot:
        control = self.control
        table, measurement = control.table, control.meter.measurement
        return Snapshot(
            time=control.now,
            phase=control.phase,
            burner=control.supervisor.status(control.now),
            values=dict(zip(table.names, map(float, table.values), strict=True)),
            raw={
                name: float(raw)
                for rows in table.rows.values()
                if rows.sensors
                for name, raw in zip(table.names[rows.span], rows.raw, strict=True)
            },
            flags={name: flag for name, flag in zip(table.names, table.flags, strict=True) if flag},
            unavailable=self.dispatcher.unavailable(),
            alarms=tuple(control.log.alarms.values()),
            instruments={name: link.status for name, link in self.links.items()},
            interlocks=control.supervisor.interlocks.statuses(),
            loops={name: loop.status() for name, loop in control.loops.items()},
            recipe=self.runner.status(),
            measuring=max(0.0, measurement.end - control.now) if measurement else None,
            recording_failure=control.outbox.failure,
            speed=self.speed,
            faults=tuple(self.dispatcher.faults),
            situation=control.commanded(),
        )


def _connect(control: RigControl, world: World) -> tuple[list[Bus], dict[str, InstrumentLink]]:
    """Put every instrument on its bus, and give every output its way to the rig."""
    buses: dict[str, tuple[Bus, Environment]] = {}
    links = {}
    for name, instrument in control.rig.instruments.items():
        if instrument.plan.bus not in buses:
            buses[instrument.plan.bus] = world.open_bus(instrument)
        links[name] = InstrumentLink(control, instrument, *buses[instrument.plan.bus])
    for output in control.rig.outputs.values():
        if output.instrument == OPERATOR:
            control.outputs.attach(output, world.set_by_hand)
    return [bus for bus, _ in buses.values()], links
