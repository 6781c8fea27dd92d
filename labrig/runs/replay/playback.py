"""Stands where the recipe runner does, and issues one segment's recorded commands again."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from labrig.control import commands as c
from labrig.control.controller import RigControl
from labrig.control.safety.supervisor import Hazard
from labrig.control.states import State
from labrig.data.recording import Event, events_of
from labrig.data.recording.events import (
    CommandAccepted,
    CommandRefused,
    Detail,
    PromptOpened,
    RecipeChanged,
    ResultFound,
    StateEntered,
    StepBegun,
    Trip,
)
from labrig.data.recording.recorder import FAULTS as DISK_FAULTS
from labrig.data.recording.segments import Segment
from labrig.engine.bus import TICK
from labrig.engine.dispatch import Dispatcher
from labrig.errors import InputError
from labrig.recipes.runner import RecipeRunner
from labrig.runs.replay.readings import RecordedRig
from labrig.runs.simulation.simulated_rig import SimulatedRig

#: Ends the sentence of a trip or result that is taken from the source.
_CARRIED_OVER = " (as in the source)"
#: These steered the recipe, whose own commands are in the recording too.
_OF_THE_RECIPE = (c.RunRecipe, c.RunSteps, c.ControlRecipe, c.Answer)
#: Seconds by which the burner's sequence may trail the source's: on its readings, on the plant.
_STATE_TIMEOUT = 2.0
_PLANT_TIMEOUT = 30.0
#: Seconds by which a trip may trail that of a source in real time.
_TRIP_TIMEOUT = 1.2


class Fidelity(NamedTuple):
    """How closely a replay can be expected to keep to its source.

    `real_time` is the source's, and with `same_rig` no calibration, formula or limit has changed.
    """

    real_time: bool
    same_rig: bool
    on_plant: bool

    @property
    def is_faithful(self) -> bool:
        return self.same_rig and not self.on_plant

    @property
    def state_timeout(self) -> float:
        if self.on_plant:
            return _PLANT_TIMEOUT
        return 0.0 if self.same_rig and not self.real_time else _STATE_TIMEOUT

    @property
    def trip_timeout(self) -> float:
        return _TRIP_TIMEOUT if self.real_time else 0.0


class Playback(RecipeRunner):
    """Gives each recorded command at its time, or once the burner is in the source's state.

    It calls `give_up` after a lockout that the source did not have. `label` is the source's step.
    """

    def __init__(
        self,
        control: RigControl,
        dispatcher: Dispatcher,
        *,
        segment: Segment,
        world: SimulatedRig,
        fidelity: Fidelity,
        give_up: Callable[[str], None],
    ) -> None:
        super().__init__(control, dispatcher, unattended=True)
        self._dispatcher, self._world = dispatcher, world
        self._fidelity, self._give_up = fidelity, give_up
        self._events = deque((event, event.detail) for event in segment.events)
        self._trips = deque(event.time for event, _ in events_of(Trip, segment.events))
        self._source_state = State.IDLE
        self._source_measures_until = -math.inf
        self._parted = False
        self.label = ""
        self._hold_readings()

    def _hold_readings(self) -> None:
        """Stop the readings at the source's next trip, whose effects must not overtake it."""
        if isinstance(self._world, RecordedRig) and self._fidelity.trip_timeout:
            self._world.hold_readings_at(self._trips[0] if self._trips else math.inf)

    @property
    def has_more(self) -> bool:
        return bool(self._events)

    def step(self, now: float) -> None:
        # A step in real time begins a little after its moment.
        events, until = self._events, now + self._control.rig.step / 2
        while events and events[0][0].time <= until and not self._must_wait(*events[0], now):
            self._play(*events.popleft())
        if self._control.supervisor.state is State.LOCKOUT and not self._parted:
            due = self._trips and self._trips[0] <= until + self._fidelity.state_timeout
            if not (due or self._source_state is State.LOCKOUT):
                self._parted = True
                events.clear()
                self._give_up("The rest of the source could not follow this lockout")

    def _must_wait(self, event: Event, detail: Detail | None, now: float) -> bool:
        state = self._control.supervisor.state
        if isinstance(detail, Trip):
            waited = now >= event.time + self._fidelity.trip_timeout - TICK
            return not (waited or state is State.LOCKOUT or self._is_carried_over(detail))
        if now >= event.time + self._fidelity.state_timeout - TICK:
            return False
        match detail:
            case StateEntered(State.RUNNING | State.IDLE as wanted):
                return state not in (wanted, State.LOCKOUT)
            case (
                RecipeChanged() | CommandAccepted(source=c.RECIPE) | CommandRefused(source=c.RECIPE)
            ):
                # The measurement began late here, and the source's has just ended.
                measurement = self._control.meter.measurement
                return bool(measurement and measurement.end <= now + self._fidelity.state_timeout)
        return event.kind == "ready" and self._control.phase == "connecting"

    def _is_carried_over(self, trip: Trip) -> bool:
        return not (self._fidelity.on_plant or trip.cause.shows_in_readings)

    def _play(self, event: Event, detail: Detail | None) -> None:
        log = self._control.log
        match detail:
            case CommandAccepted():
                self._issue(event, detail)
            case StateEntered(state):
                self._source_state = State(state)
            case Trip():
                self._follow_trip(event, detail)
            case ResultFound(passed=None):
                # A leak test is not copied: the supervisor comes to its own verdict again.
                carried_over = not self._fidelity.is_faithful
                text = _marked(event.text, carried_over=carried_over)
                log.event(text, dataclasses.replace(detail, carried_over=carried_over))
            case StepBegun():
                self.label = event.text
                log.repeat(event)
            case PromptOpened() | CommandRefused():
                log.repeat(event)
            case RecipeChanged(state=state):
                log.repeat(event)
                if state not in ("running", "paused"):
                    self._control.end_study()

    def _follow_trip(self, event: Event, trip: Trip) -> None:
        supervisor = self._control.supervisor
        self._trips.popleft()
        self._hold_readings()
        if supervisor.state is State.LOCKOUT:
            return
        if self._is_carried_over(trip):
            text = _marked(event.text, carried_over=True)
            supervisor.trip(Hazard(trip.cause, trip.source, text, carried_over=True))
        else:
            # Its fuel was shut off here, and the readings that follow show that.
            supervisor.stop()

    def _issue(self, event: Event, accepted: CommandAccepted) -> None:
        control, command = self._control, c.command_from(accepted)
        if isinstance(command, c.ControlRecipe) and command.action != "continue":
            control.meter.cancel()
        if isinstance(command, c.Measure | c.Zero):
            # The source gave its last one up, as release 0.1 did straight after a stop.
            if event.time < self._source_measures_until - control.rig.step / 2:
                control.meter.cancel()
            self._source_measures_until = event.time + command.duration
        of_disk = isinstance(command, c.InjectFault) and command.kind in DISK_FAULTS
        if of_disk or isinstance(command, _OF_THE_RECIPE):
            control.log.repeat(event)
            return
        needless = isinstance(command, c.Reset) and control.supervisor.state is not State.LOCKOUT
        if needless or isinstance(command, c.SetSpeed):
            return
        if isinstance(command, c.Set) and self._fidelity.on_plant:
            command = self._read_from_plant(command)
        # A refusal is recorded, and the comparison names it.
        with contextlib.suppress(InputError):
            self._dispatcher.execute_prepared(self._dispatcher.prepare(command), accepted.source)
            measurement = control.meter.measurement
            if measurement and measurement.command is command and not self._fidelity.on_plant:
                # One that began late still ends with the readings that it is meant to average.
                ended = event.time + measurement.command.duration
                if ended < measurement.end - control.rig.step / 2:
                    measurement.end = ended - control.rig.step / 2

    def _read_from_plant(self, command: c.Set) -> c.Set:
        dials = [name for name in command.values if name in self._world.wired.sensors]
        values = {**command.values, **self._world.read_by_hand(dials)}
        return dataclasses.replace(command, values=values)


def _marked(text: str, *, carried_over: bool) -> str:
    # The source may be a replay itself, and is not marked twice.
    plain = text.removesuffix(_CARRIED_OVER)
    return plain + _CARRIED_OVER if carried_over else plain
