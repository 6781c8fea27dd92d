"""The burner's sequence, one step for each state of the table in `states`."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping

from labrig.control.channels import ChannelTable
from labrig.control.event_log import EventLog
from labrig.control.outputs import Outputs
from labrig.control.safety.purge import AIR_TIMEOUT, PostPurge, Purge
from labrig.control.safety.supervisor import Hazard, Supervisor, interlock_hazard
from labrig.control.situation import Findings, Situation
from labrig.control.states import STOPPED, VALVE_OPEN, State
from labrig.control.status import BurnerStatus
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import ResultFound
from labrig.rig.firing import Flows, Ramp
from labrig.rig.model import FUEL_DUTIES, SHUT_OFF, Rig
from labrig.rig.protection import LEAN_INTERLOCK, PROVEN

#: Seconds between new setpoints on a ramp. Each pair of writes takes time from the readings.
RAMP_PERIOD = 0.5
LONGEST_SPARK = 10.0
#: The spark outlasts the first flame signal by so many seconds, within the trial. A signal that
#: comes too early, as from a relay that has just stuck, then still has a flame behind it.
SPARK_OVERLAP = 1.5
#: Seconds for the measured mixture to be back in its band after a lean study's last ramp.
_LEAN_RECOVERY = 3.0
#: Seconds after a stop in which the readings may still show fuel and flame.
_DYING_AWAY = 2.0


class BurnerSupervisor(Supervisor):
    """A supervisor that also watches the flame, and runs the burner's sequence.

    It alone opens the fuel valve, and sets the flows of a lit burner.
    """

    def __init__(self, rig: Rig, table: ChannelTable, outputs: Outputs, log: EventLog) -> None:
        super().__init__(rig, table, outputs, log)
        assert rig.burner
        self.burner, self.spec = rig.burner, rig.burner.spec
        self.ramp = Ramp(self.burner.light, self.burner.light)
        #: The share by which each flow's setpoint is raised, set by the trim loops.
        self.trims = {"gas": 0.0, "air": 0.0}
        self.expect_flame_out = False
        self._flame, self._gas_flow, self._air_flow = (
            table.index[name] for name in (self.spec.flame, self.spec.gas_flow, self.spec.air_flow)
        )
        self._purge = Purge(self.burner, log.now)
        self._post_purge: PostPurge | None = None
        self._after_purge: State | None = None
        self._duration = 0.0
        self._waiting_since = self._spark_since = self._flows_written = log.now
        self._flame_allowed_until = self._spark_until = self._lean_until = -math.inf
        self._lean_watch = self.interlocks.watches.get(LEAN_INTERLOCK)
        self._leak: list[float] = []
        self._cool = table.condition(self.burner.cool_down) if self.burner.cool_down else None
        self._steps: dict[State, Callable[[float], None]] = {
            State.PURGE: self._step_purge,
            State.TRIAL: self._step_trial,
            State.RUNNING: self._step_running,
            State.VENTED: self._step_vented,
            State.LEAK_TEST: self._step_leak_test,
            State.POST_PURGE: self._step_post_purge,
            State.LOCKOUT: self._step_post_purge,
            State.CHECKOUT: self._step_checkout,
            State.IDLE: lambda now: None,
        }

    # Commands

    def start(self, then: State | None = None, duration: float = 0.0) -> None:
        """Purge, and then go on to a trial, a vented flow or a leak test, or wait."""
        self._after_purge, self._duration = then, duration
        self._waiting_since = self.log.now
        if self.state is not State.PURGE:
            self.outputs.make_safe(SHUT_OFF)
            if self.state is State.CHECKOUT:
                self.interruptions += 1
            self._purge, self._post_purge = Purge(self.burner, self.log.now), None
            self._enter(State.PURGE)

    def fire(self, terms: Mapping[str, float], hold: str | None, duration: float) -> None:
        """Begin a ramp to these firing terms, no quicker than `duration` and the rig allow."""
        rules, now = self.burner.rules, self.log.now
        start, end = self.ramp.at(now), rules.solve(terms, self.ramp.end, hold)
        self.ramp = Ramp(start, end, now, max(duration, rules.ramp_time(start, end)))

    def stop(self) -> None:
        self.outputs.make_safe(SHUT_OFF)
        self.interruptions += 1
        if self.state is State.CHECKOUT and self.table.value(self.burner.air) <= self.spec.idle_air:
            self._enter(State.IDLE)
        elif self.state not in STOPPED:
            self.outputs.make_safe(("air",))
            self._enter(State.POST_PURGE)

    # The control step

    def sequence(self, now: float) -> None:
        self._steps[self.state](now)

    def _flame_hazard(self, now: float) -> Hazard | None:
        flame, state = self.table.values[self._flame], self.state
        if flame == 1:
            fuelled = state is State.TRIAL and self.table.value(self.burner.gas) > 0
            if state is State.RUNNING or fuelled or now < self._flame_allowed_until:
                return None
            unlit = "while fuel is vented" if state is State.VENTED else "with no fuel on"
            return Hazard(Cause.FALSE_FLAME, "flame", f"Flame signal {unlit}")
        if flame != 0:
            text = "The flame signal has no valid reading"
            return self._hazard(Cause.FLAME_SIGNAL_INVALID, "flame signal", text, self.spec.flame)
        if state is State.RUNNING:
            return Hazard(Cause.FLAME_LOST, "flame", "Flame lost (flame-out)")
        if state is State.TRIAL and now - self.since >= self.spec.trial - 1e-7:
            text = f"No flame within the ignition trial of {self.spec.trial:g} s"
            return Hazard(Cause.IGNITION_FAILED, "ignition", text)
        return None

    def _expects(self, hazard: Hazard) -> bool:
        return hazard.cause is Cause.FLAME_LOST and self.expect_flame_out

    def _hazard(self, cause: Cause, source: str, text: str, *channels: str) -> Hazard:
        """A hazard whose text ends with these channels' readings."""
        text = f"{text} ({self.table.describe(channels)})"
        return Hazard(cause, source, text, self.table.to_blame(channels))

    def _step_purge(self, now: float) -> None:
        air = self.table.values[self._air_flow]
        sampled = self.table.rows_of[self.spec.air_flow].sampled
        # A reading above the setpoint may have frozen there, so it earns no more than that.
        counted = min(air, self.table.value(self.burner.air))
        if not self._purge.count(counted, sampled, self._fuel_is_off(), now):
            text, flows = "The purge could not be proven", (self.spec.air_flow, self.spec.gas_flow)
            self.trip(self._hazard(Cause.PURGE_UNPROVEN, "purge", text, *flows))
            return
        ready = self._purge.complete and self._after_purge
        lighting = ready is State.TRIAL
        wanted = self.burner.light.air if lighting else self.spec.purge_air
        self.outputs.command(self.burner.air, wanted)
        if not ready:
            self._waiting_since = now
        elif abs(air - wanted) <= (1 - PROVEN) * wanted and self._confirmed(FUEL_DUTIES):
            self._admit(ready)
        elif now - self._waiting_since > AIR_TIMEOUT:
            text = "The air did not reach its flow after the purge"
            self.trip(self._hazard(Cause.PURGE_UNPROVEN, "purge", text, self.spec.air_flow))

    def _admit(self, state: State) -> None:
        """Let fuel in, after a last look at every interlock, whatever its delay or grace."""
        if watch := next(self.interlocks.unmet("always", "shut", "fuel"), None):
            self.trip(interlock_hazard(watch)._replace(source="start"))
            return
        self._enter(state)
        self._leak = []
        if state is State.VENTED:
            self.outputs.make_safe(("heater",))
        if state is State.TRIAL and self.burner.igniter:
            self.outputs.command(self.burner.igniter, 1.0)
        if state in VALVE_OPEN:
            self.outputs.command(self.burner.valve, 1.0)

    def _step_trial(self, now: float) -> None:
        """Give gas only once the valve and the spark are confirmed, so none gathers unlit."""
        burner = self.burner
        if self.table.value(burner.gas) == 0:
            if self._valve_is(1.0) and (
                not burner.igniter or self.outputs.confirmed(burner.igniter)
            ):
                self.outputs.command(burner.gas, burner.light.gas)
        elif self.table.values[self._flame] >= 0.5:
            self._spark_until = min(now + SPARK_OVERLAP, self.since + self.spec.trial)
            self.ramp = Ramp(burner.light, burner.light, now)
            self.trims = {"gas": 0.0, "air": 0.0}
            self._enter(State.RUNNING)

    def _step_running(self, now: float) -> None:
        if now >= self._spark_until and self.burner.igniter:
            self.outputs.command(self.burner.igniter, 0.0)
        if now - self._flows_written < RAMP_PERIOD - 1e-7:
            return
        self._flows_written, flows = now, self.ramp.at(now)
        if self._lean_watch:
            if self.burner.rules.phi(flows) < self.spec.mixture[0] - 1e-6:
                self._lean_until = now + _LEAN_RECOVERY
            self._lean_watch.waived = now < self._lean_until
        for name, output, flow in zip(
            Flows._fields, (self.burner.gas, self.burner.air), flows, strict=True
        ):
            highest = self.rig.outputs[output].range[1]
            self.outputs.command(output, min(highest, flow * (1 + self.trims[name])))

    def _step_vented(self, now: float) -> None:
        if now - self.since >= self._duration:
            self.stop()

    def _step_leak_test(self, now: float) -> None:
        self.outputs.command(self.burner.gas, self.burner.light.gas)
        if now - self.since > self._duration / 2:
            self._leak.append(self.table.values[self._gas_flow])
        if now - self.since < self._duration:
            return
        leak, limit = sum(self._leak) / len(self._leak), self.burner.leak_limit
        flow, most = (self.rig.show(self.spec.gas_flow, value) for value in (leak, limit))
        passed = leak < limit
        text = f"Leak test {'passed' if passed else 'failed'}: {flow} with a limit of {most}"
        self.log.event(text, ResultFound("leak_test", value=leak, passed=passed))
        if passed:
            self.stop()
        else:
            self.trip(Hazard(Cause.LEAK_TEST_FAILED, "leak test", text))

    def _step_post_purge(self, now: float) -> None:
        if self._post_purge is None:
            return
        all_off = self._fuel_is_off() and self._confirmed(SHUT_OFF)
        if self._post_purge.finished(self.table.values[self._air_flow], all_off, now):
            self._post_purge = None
            self.outputs.command(self.burner.air, self.spec.idle_air)
            if self.state is State.POST_PURGE:
                self._enter(State.IDLE)

    def _step_checkout(self, now: float) -> None:
        if not (self.burner.igniter and self.table.value(self.burner.igniter)):
            self._spark_since = now
        elif now - self._spark_since >= LONGEST_SPARK:
            self.outputs.make_safe(("igniter",))

    def trip(self, hazard: Hazard) -> None:
        super().trip(hazard)
        # A trip turns the air on, even in a lockout whose post-purge is over.
        self._post_purge = self._post_purge or PostPurge(self.burner, self.table, self.log.now)

    def _enter(self, state: State) -> None:
        if self.state in (State.TRIAL, State.RUNNING) and state is not State.RUNNING:
            self._flame_allowed_until = self.log.now + self.spec.afterburn
        elif state is State.PURGE and self.table.values[self._flame] < 0.5:
            self._flame_allowed_until = -math.inf
        if state is State.POST_PURGE and self._post_purge is None:
            self._post_purge = PostPurge(self.burner, self.table, self.log.now)
        self.expect_flame_out = False
        self._spark_since = self.log.now
        super()._enter(state)

    def _valve_is(self, value: float) -> bool:
        valve = self.burner.valve
        return self.table.value(valve) == value and self.outputs.confirmed(valve)

    def _fuel_is_off(self) -> bool:
        values = self.table.values
        no_flow = values[self._gas_flow] < self.burner.leak_limit
        return no_flow and values[self._flame] < 0.5 and self._valve_is(0.0)

    def _confirmed(self, duties: Collection[str]) -> bool:
        return not any(self.rig.outputs[name].duty in duties for name in self.outputs.unconfirmed)

    def _obstacles(self) -> Iterator[str]:
        yield from super()._obstacles()
        if not self.table.values[self._flame] < 0.5:
            yield f"The flame signal is not off ({self.table.describe([self.spec.flame])})"

    # What others see

    def situation(self) -> Situation:
        state, vent_ends = self.state, self.since + self._duration
        return Situation(
            state,
            self.outputs.commanded(),
            firing=self.ramp.end if state is State.RUNNING else None,
            lean_study=self.expect_flame_out,
            time_left=vent_ends - self.log.now if state is State.VENTED else math.inf,
        )

    def findings(self) -> Findings:
        found = super().findings()
        return found._replace(
            just_stopped=self.state is State.POST_PURGE and self.log.now - self.since < _DYING_AWAY,
            cooling_down=bool(self._cool and not self._cool()),
            valve_opening=self.state is State.VENTED and not self.valve_is_open,
        )

    @property
    def lights_after_purge(self) -> bool:
        """Whether the purge under way goes on by itself to a state with fuel."""
        return self.state is State.PURGE and self._after_purge is not None

    @property
    def purged(self) -> bool:
        return self.state is State.PURGE and self._purge.complete

    @property
    def valve_is_open(self) -> bool:
        return self._valve_is(1.0)

    @property
    def at_rest(self) -> bool:
        return self._post_purge is None

    @property
    def stuck(self) -> bool:
        return bool(self._post_purge and self._post_purge.stuck(self.log.now))

    def status(self, now: float) -> BurnerStatus:
        state, detail, countdown, target = self.state, "", None, {}
        if self.purged:
            detail = "Setting the air" if self._after_purge else "Purged: ready to light"
        elif state is State.PURGE:
            detail = f"{self._purge.changes:.1f} of {self.spec.purge_changes:g} volume changes"
            countdown = self._purge.time_left
        elif state in (State.TRIAL, State.VENTED, State.LEAK_TEST):
            allowed = self.spec.trial if state is State.TRIAL else self._duration
            countdown = max(0.0, self.since + allowed - now)
        elif state is State.RUNNING:
            target = self.burner.rules.terms(self.ramp.end)
            if now < self.ramp.finish:
                detail, countdown = "Ramping", self.ramp.finish - now
        elif self._post_purge:
            detail, countdown = (
                self._post_purge.waiting_for,
                self._post_purge.time_left(now) or None,
            )
        return BurnerStatus(state, detail, countdown, self.cause, self.expected, target)
