"""The supervisor: finds hazards at every step, trips on them, and holds the lockout."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from labrig.control.channels import ChannelTable
from labrig.control.event_log import EventLog
from labrig.control.outputs import Outputs
from labrig.control.safety.interlocks import Interlocks, Watch
from labrig.control.safety.rules import heaters_on, why_not_cooled
from labrig.control.situation import Findings, Situation
from labrig.control.states import MOVES, VALVE_OPEN, State
from labrig.control.status import BurnerStatus
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import AlarmRaised, StateEntered, Trip
from labrig.rig.model import FUEL_DUTIES, SHUT_OFF, STATE_CHANNEL, Output, Rig

_TRIP_ALARM = "trip"


class Hazard(NamedTuple):
    """Something that trips the rig or raises an alarm. See `Trip` for the fields."""

    cause: Cause
    source: str
    text: str
    channels: Sequence[str] = ()
    carried_over: bool = False


class Supervisor:
    """Protects any rig: its interlocks, permits, cooling and read-backs.

    Its methods carry commands out and do not judge them. That is for `rules.refusal`, from the
    `situation` that the supervisor reports.
    """

    def __init__(self, rig: Rig, table: ChannelTable, outputs: Outputs, log: EventLog) -> None:
        self.rig, self.table, self.outputs, self.log = rig, table, outputs, log
        self.interlocks = Interlocks(rig, table)
        self.state = State.IDLE
        self.since = log.now
        #: The first cause of the lockout, in words, and whether it was an expected flame-out.
        self.cause = ""
        self.expected = False
        #: Counts trips and stops, after which loops are in manual and a measurement is void.
        self.interruptions = 0
        self._active_trips: dict[str, Hazard] = {}
        self._active_alarms: set[str] = set()
        self._outside_trips: dict[str, Hazard] = {}
        #: Trips on readings that a newer one replaced before the step could judge them.
        self._trips_between_steps: dict[str, Hazard] = {}
        self._permits = [
            (output, output.permit, table.condition(output.permit))
            for output in rig.outputs.values()
            if output.permit
        ]
        self._has_cooling = any(output.duty == "cooling" for output in rig.outputs.values())
        self._watching = True
        table.set_control(STATE_CHANNEL, self.state.code)

    def arm(self) -> None:
        """Let the interlocks begin to act, once every instrument is connected and read."""
        self.interlocks.arm(self.state, self.log.now)

    def disarm(self) -> None:
        """Stop watching, as the instruments are let go and their silence is no fault."""
        self._watching = False

    # The control step

    def protect(self, now: float) -> None:
        """Trip on whatever is wrong now. This comes before any command in a step."""
        if not self._watching:
            return
        trips = self._outside_trips | self._trips_between_steps
        alarms: dict[str, Hazard] = {}
        self._trips_between_steps.clear()
        for watch in self.interlocks.check(now):
            found = trips if watch.interlock.spec.action == "trip" else alarms
            name = watch.interlock.name
            found[name] = self._active_trips.get(name) or interlock_hazard(watch)
        for output, permit, permitted in self._permits:
            if self.table.value(output.name) != output.safe and not permitted():
                readings = self.table.describe(permit.names)
                text = f"{output.label} lost its permit, {permit} ({readings})"
                channels = [*permit.names, *self.table.to_blame(permit.names)]
                trips[output.name] = Hazard(Cause.PERMIT_LOST, output.name, text, channels)
        if self._has_cooling and (off := self._heating_uncooled()):
            text = f"A heater is on without cooling. {off}"
            trips["cooling"] = Hazard(Cause.COOLING_OFF, "cooling", text)
        if self.outputs.unconfirmed:
            for output in self.outputs.send_again():
                found = alarms if output.duty == "other" else trips
                found[output.name] = self._not_following(output)
        if flame := self._flame_hazard(now):
            trips[flame.source] = flame
        if trips or alarms or self._active_trips or self._active_alarms:
            self._act(trips, alarms)

    def check_between_steps(self, channels: Collection[str]) -> Callable[[], None] | None:
        """The check for a reading of these channels that a second replaces within one step."""
        watches = [w for w in self.interlocks.watches.values() if {*w.names} <= {*channels}]
        has_flame = bool(self.rig.burner and self.rig.burner.spec.flame in channels)

        def check() -> None:
            now = self.log.now
            for watch in watches:
                if watch.trips_at_once(now):
                    self._trips_between_steps[watch.interlock.name] = interlock_hazard(watch)
            if has_flame and self.state is State.RUNNING and (flame := self._flame_hazard(now)):
                self._trips_between_steps[flame.source] = flame

        return check if watches or has_flame else None

    def sequence(self, now: float) -> None:
        """Move the burner on. This comes after the commands in a step."""

    # Trips

    def trip(self, hazard: Hazard) -> None:
        """Make the outputs safe and lock out. In a lockout, a further hazard is an alarm."""
        expected = self._expects(hazard)
        self.outputs.make_safe()
        # An expected flame-out is a result, and must not hide a real trip that follows it.
        if self.state is State.LOCKOUT and not self.expected:
            alarm = AlarmRaised(hazard.cause, hazard.source, in_lockout=True)
            self.log.event(f"Also: {hazard.text}", alarm)
            return
        trip = Trip(
            cause=hazard.cause,
            source=hazard.source,
            state=str(self.state),
            expected=expected,
            channels=list(dict.fromkeys(hazard.channels)),
            carried_over=hazard.carried_over,
        )
        self.log.event(hazard.text, trip)
        self.lock_out(hazard.text, expected=expected)

    def lock_out(self, cause: str, *, expected: bool = False) -> None:
        """Set the latch alone, for outputs that have been made safe."""
        self.cause, self.expected = cause, expected
        self.interruptions += 1
        self.log.list_trip(_TRIP_ALARM, cause)
        if self.state is not State.LOCKOUT:
            self._enter(State.LOCKOUT)

    def recording_failed(self, why: str | None) -> None:
        """Hold a trip for as long as the recording fails. None ends it."""
        self._outside_trips = {}
        if why:
            hazard = Hazard(Cause.RECORDING_FAILED, "recording", f"The recording failed: {why}")
            self._outside_trips[hazard.source] = hazard

    # Commands

    def reset(self) -> None:
        self.cause, self.expected = "", False
        self.log.clear(_TRIP_ALARM)
        self.log.acknowledge(_TRIP_ALARM)
        self._enter(State.IDLE if self.at_rest else State.POST_PURGE)

    def checkout(self, on: bool) -> None:
        if on and self.state is State.IDLE:
            self._enter(State.CHECKOUT)
        elif not on and self.state is State.CHECKOUT:
            self.stop()

    def try_interlock(self, name: str) -> None:
        interlock = self.rig.interlocks[name]
        text = f"Test of '{name}': {interlock.message}"
        if interlock.spec.action == "trip":
            self.trip(Hazard(Cause.INTERLOCK_TEST, name, text))
        else:
            self.log.alarm(Cause.INTERLOCK_TEST, name, text)
            self.log.clear(name)

    def stop(self) -> None:
        self.outputs.make_safe(SHUT_OFF)
        self.interruptions += 1
        if self.state is State.CHECKOUT:
            self._enter(State.IDLE)

    # What others see

    @property
    def at_rest(self) -> bool:
        """Whether nothing is left to wait for before the engine may end."""
        return True

    @property
    def stuck(self) -> bool:
        """Whether waiting longer will not bring it to rest."""
        return False

    def situation(self) -> Situation:
        """The rig as its commands have left it, without its loops. Any thread may ask."""
        return Situation(self.state, self.outputs.commanded())

    def findings(self) -> Findings:
        """What the readings have against a command, apart from the loops and the meter."""
        # With the valve open there is nothing to start or reset, so the search is spared.
        obstacle = "" if self.state in VALVE_OPEN else next(self._obstacles(), "")
        lacking = {
            output.name: self.table.describe(permit.names)
            for output, permit, permitted in self._permits
            if not permitted()
        }
        return Findings(obstacle, absent=self.outputs.absent, lacking_permits=lacking)

    def status(self, now: float) -> BurnerStatus:
        return BurnerStatus(self.state, cause=self.cause, expected=self.expected)

    def _flame_hazard(self, now: float) -> Hazard | None:
        return None

    def _expects(self, hazard: Hazard) -> bool:
        return False

    def _act(self, trips: dict[str, Hazard], alarms: dict[str, Hazard]) -> None:
        for source, hazard in trips.items():
            # A cause that stands has had its effect, so the post-purge can come to its end.
            if source not in self._active_trips or self.state is not State.LOCKOUT:
                self.trip(hazard)
        self._active_trips = trips
        for name in self._active_alarms - alarms.keys():
            self.log.clear(name)
        for name, hazard in alarms.items():
            self.log.alarm(hazard.cause, name, hazard.text)
        self._active_alarms = set(alarms)

    def _obstacles(self) -> Iterator[str]:
        """What stands in the way of a reset or a start."""
        yield from (hazard.text for hazard in self._active_trips.values())
        yield from (watch.explain() for watch in self.interlocks.unmet("always", "shut"))
        for output in self.rig.outputs.values():
            if output.duty in FUEL_DUTIES and not self.outputs.confirmed(output.name):
                yield f"{output.label} has not confirmed that it is off"
            elif output.duty != "other" and self.outputs.failing(output.name):
                yield self._not_following(output).text

    def _heating_uncooled(self) -> str:
        commanded = self.outputs.commanded()
        return why_not_cooled(self.rig, commanded) if heaters_on(self.rig, commanded) else ""

    def _not_following(self, output: Output) -> Hazard:
        why = self.outputs.why_unconfirmed(output.name)
        text = f"{output.label} does not follow its command: {why}"
        return Hazard(Cause.OUTPUT_UNCONFIRMED, output.name, text)

    def _enter(self, state: State) -> None:
        if state is not State.LOCKOUT and state not in MOVES[self.state]:
            raise RuntimeError(f"the burner cannot go from {self.state} to {state}")
        self.state, self.since = state, self.log.now
        self.table.set_control(STATE_CHANNEL, state.code)
        self.interlocks.arm(state, self.log.now)
        self.log.event(state.capitalize(), StateEntered(str(state)))


def interlock_hazard(watch: Watch) -> Hazard:
    return Hazard(Cause.INTERLOCK, watch.interlock.name, watch.explain(), watch.to_blame())
