"""`RigControl`: the state of a running rig, and the one gate through which commands change it."""

from __future__ import annotations

import math

from drivers.instrument import Row
from labrig.control import commands as c
from labrig.control.averaging import Meter
from labrig.control.channels import ChannelTable
from labrig.control.event_log import EventLog
from labrig.control.loops import LoopController, OutputLoop, TrimLoop
from labrig.control.outbox import Outbox
from labrig.control.outputs import Outputs
from labrig.control.safety.burner import BurnerSupervisor
from labrig.control.safety.rules import NEEDS_A_FLAME, refusal, why_not_automatic
from labrig.control.safety.supervisor import Hazard, Supervisor
from labrig.control.situation import Situation, firing_terms
from labrig.control.states import STOPPED, State
from labrig.control.status import Phase
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import Resumed
from labrig.data.recording.model import Event, Point, Samples
from labrig.errors import Refused
from labrig.rig.model import OPERATOR, SHUT_OFF, Loop, Rig

#: Seconds after a segment's last sample at which its gap is marked.
_GAP_AFTER = 1.0


class RigControl:
    """Owns a rig's channel table, outputs, supervisor, loops, events and points.

    It touches no instrument and keeps no time: the engine feeds it readings, calls its parts in
    order, and carries its writes to the buses. `points` are those that the recording has already.
    `burner` is the supervisor again, on a rig that has a burner.
    """

    def __init__(
        self, rig: Rig, outbox: Outbox, start: float, points: list[Point], *, real_time: bool
    ) -> None:
        self.rig, self.outbox, self.points = rig, outbox, points
        self.now = start
        self.phase: Phase = "connecting"
        self.log = log = EventLog(outbox.add_event, start)
        self.table = table = ChannelTable(rig, log)
        self.outputs = outputs = Outputs(rig, table, start)
        self.burner = BurnerSupervisor(rig, table, outputs, log) if rig.burner else None
        self.supervisor = self.burner or Supervisor(rig, table, outputs, log)
        self.meter = Meter(table, log, self._add_point, may_wait=not real_time)
        self._interruptions = 0
        self.loops: dict[str, LoopController] = {}
        self._output_loops: dict[str, OutputLoop] = {}
        for name, loop in rig.loops.items():
            if loop.output:
                self._output_loops[name] = OutputLoop(
                    loop, self.supervisor, self._why_not_automatic
                )
                self.loops[name] = self._output_loops[name]
            elif self.burner:
                self.loops[name] = TrimLoop(loop, self.burner)

    def set_time(self, now: float) -> None:
        self.now = self.log.now = self.outputs.now = now

    # Commands

    def check(self, command: c.Command) -> None:
        """Raise `Refused` if the safety rules refuse this command now."""
        if found := refusal(self.rig, self.situation(), command):
            raise Refused(found.text)

    def apply(self, command: c.Command) -> None:
        """Carry out a command that `check` has passed."""
        supervisor, burner = self.supervisor, self.burner
        match command:
            case c.Set():
                self._set(command)
            case c.SetLoop(name):
                self.loops[name].change(command)
            case c.Purge() if burner:
                burner.start()
            case c.Light() if burner:
                burner.start(State.TRIAL)
            case c.Vent(duration) if burner:
                burner.start(State.VENTED, duration)
            case c.LeakTest(duration) if burner:
                burner.start(State.LEAK_TEST, duration)
            case c.ExpectFlameOut(on) if burner:
                burner.expect_flame_out = on
            case c.Stop():
                supervisor.stop()
            case c.EmergencyStop():
                text = "Emergency stop by the operator"
                supervisor.trip(Hazard(Cause.EMERGENCY_STOP, "emergency stop", text))
            case c.Reset():
                supervisor.reset()
            case c.Checkout(on):
                supervisor.checkout(on)
            case c.TryInterlock(name):
                supervisor.try_interlock(name)
            case c.Measure(key=key):
                self.void_if_interrupted()
                self.meter.begin(command, self.now, key or f"point/{len(self.points)}")
            case c.Zero():
                self.void_if_interrupted()
                self.meter.begin(command, self.now)
            case c.CancelMeasurement():
                self.meter.cancel()
            case c.Acknowledge(name):
                self.log.acknowledge(name)
            case _:
                raise Refused("That is not a command.")

    def _set(self, command: c.Set) -> None:
        terms = firing_terms(self.rig, command.values)
        if self.burner and terms:
            self.burner.fire(terms, command.hold, command.ramp)
        for name, value in command.values.items():
            if name in terms:
                continue
            if name in self._output_loops:
                self._output_loops[name].hold(value)
            elif name in self.rig.outputs:
                self.outputs.command(name, value)
            else:
                self.table.accept(self.table.rows_of[name], Row(self.now, [value]))

    def void_if_interrupted(self) -> None:
        """Cancel a measurement that began before the last stop or trip, but none begun since."""
        if self._interruptions != self.supervisor.interruptions:
            self._interruptions = self.supervisor.interruptions
            self.meter.cancel()

    def end_study(self) -> None:
        """Drop what a recipe had going as it ends: a measurement, or a study of the lean limit."""
        self.meter.cancel()
        if self.burner:
            self.burner.expect_flame_out = False

    # What the rules are told

    def commanded(self) -> Situation:
        """The rig as its commands have left it, without its readings. Any thread may ask."""
        automatic = {name for name, loop in self.loops.items() if loop.automatic}
        return self.supervisor.situation()._replace(automatic=automatic)

    def situation(self) -> Situation:
        """The rig as it is now."""
        blind = {
            name: self.table.describe([controller.loop.measure])
            for name, controller in self._output_loops.items()
            if math.isnan(self.table.value(controller.loop.measure))
        }
        measuring = self.meter.measurement is not None
        findings = self.supervisor.findings()._replace(blind_loops=blind, measuring=measuring)
        return self.commanded()._replace(findings=findings)

    def _why_not_automatic(self, loop: Loop) -> str:
        return why_not_automatic(self.rig, self.situation(), loop)

    def unavailable(self) -> dict[str, str]:
        """Why each of the operator's buttons would be refused or do nothing. Empty if it works."""
        situation, burner = self.situation(), self.burner
        buttons = {
            "purge": c.Purge(),
            "light": c.Light(confirmed=True),
            "vent": c.Vent(1.0, confirmed=True),
            "set": NEEDS_A_FLAME,
            "reset": c.Reset(),
            "checkout": c.Checkout(),
        }
        reasons = {}
        for name, command in buttons.items():
            found = refusal(self.rig, situation, command)
            reasons[name] = found.text if found else ""
        if situation.state is State.PURGE:
            reasons["purge"] = reasons["purge"] or "The purge is under way."
        if burner and burner.lights_after_purge:
            reasons["light"] = reasons["light"] or "It lights after the purge."
        if burner:
            reasons["stop"] = "The fuel is already off." if situation.state in STOPPED else ""
        return reasons

    @property
    def is_quiet(self) -> bool:
        """Whether nothing burns or heats, and every output that has a safe value is there."""
        outputs = (o for o in self.rig.outputs.values() if o.duty in (*SHUT_OFF, "other"))
        moved = (o for o in outputs if o.safe is not None and o.instrument != OPERATOR)
        safe = all(self.table.value(output.name) == output.safe for output in moved)
        return safe and self.supervisor.state in STOPPED

    # Recording

    def record(self) -> None:
        """Hand the waiting rows to the meter and the outbox. A recording that fails is a trip."""
        taken = self.table.take()
        self.meter.collect(taken)
        self.outbox.add_samples(taken)
        self.supervisor.recording_failed(self.outbox.failure)

    def mark_break(self, event: Event) -> None:
        """Log a resumption, put a gap in every channel, and take the earlier zeros up again."""
        resumed = event.detail
        assert isinstance(resumed, Resumed)
        self.log.event(event.text, resumed)
        for name, zero in resumed.zeros.items():
            if sensor := self.table.sensors.get(name):
                sensor.zero = zero
        if recorder := self.outbox.recorder:
            for number, group in enumerate(self.table.groups):
                time = resumed.stopped + _GAP_AFTER
                recorder.add(Samples.gap(number, time, len(group.channels)))

    def _add_point(self, point: Point) -> None:
        self.points.append(point)
        self.outbox.add_point(point)
