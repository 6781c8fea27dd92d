"""Checks each command, carries it out and records it. A refused command changes nothing."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from labrig.control import commands as c
from labrig.control.controller import RigControl
from labrig.data.recording.events import ActionDone, CommandRefused
from labrig.data.recording.recorder import FAULTS as DISK_FAULTS
from labrig.engine.instrument_link import InstrumentLink
from labrig.engine.lifecycle import Lifecycle
from labrig.engine.world import World
from labrig.errors import InputError, Refused
from labrig.recipes.runner import Program, RecipeRunner
from labrig.rig.setpoints import read_setpoints, show_setpoints

MAX_TEXT = 10_000
_ANY_TIME = (
    c.Shutdown, c.EmergencyStop, c.Stop, c.Note, c.SetDetails, c.Acknowledge, c.SetSpeed,
    c.InjectFault,
)  # fmt: skip
#: What would spoil a recipe's points if someone else did it meanwhile.
_NOT_BESIDE_A_RECIPE = (
    c.Purge, c.Light, c.Vent, c.LeakTest, c.Checkout, c.Set, c.SetLoop, c.Measure, c.Zero,
    c.CancelMeasurement, c.Perform, c.ExpectFlameOut,
)  # fmt: skip
_RECIPE_RUNS = "A recipe is running. Pause it first."

#: Makes what gives the engine its sequence of commands: a recipe, a resumed one, or a recording.
RunnerFactory: TypeAlias = Callable[[RigControl, "Dispatcher"], RecipeRunner]


class Prepared(NamedTuple):
    """A command with its slow checks done: its units read, and its recipe dry-run.

    `error` is what those checks raised. It is recorded when the command's turn comes.
    """

    command: c.Command
    program: Program | None = None
    error: InputError | None = None


class Dispatcher:
    """The way in for every command, whoever gives it.

    The rig's own commands go to the `RigControl`. The rest are for the recipe runner, an
    instrument, the recording or the simulation. The runner knows this only as a `CommandPort`.
    """

    def __init__(
        self,
        control: RigControl,
        links: Mapping[str, InstrumentLink],
        lifecycle: Lifecycle,
        world: World,
        make_runner: RunnerFactory,
    ) -> None:
        self._control, self._links, self._lifecycle, self._world = control, links, lifecycle, world
        self._rig, self._log = control.rig, control.log
        #: Simulated seconds per second, or None for as fast as possible.
        self.speed: float | None = 1.0 if world.clock else None
        #: Injected faults, as (kind, target).
        self.faults: list[tuple[str, str]] = []
        self.actions_pending = 0
        self.action_failure = ""
        self.runner = make_runner(control, self)

    def prepare(self, command: c.Command) -> Prepared:
        """Do what is too slow for the control step. Any thread may call this."""
        try:
            c.check_arguments(command)
            if isinstance(command, c.Set | c.Answer):
                values = read_setpoints(self._rig, command.values)
                return Prepared(dataclasses.replace(command, values=values))
            if isinstance(command, c.RunRecipe | c.RunSteps):
                return Prepared(command, self.runner.prepare(command))
        except InputError as error:
            return Prepared(command, error=error)
        return Prepared(command)

    def execute(self, command: c.Command, source: str) -> None:
        """Carry out and record a command whose values are in SI, or raise `Refused`."""
        self.execute_prepared(Prepared(command), source)

    def execute_prepared(self, prepared: Prepared, source: str) -> None:
        command, error = prepared.command, prepared.error
        if isinstance(error, c.Dropped):
            title = command.title if isinstance(command, c.Command) else "A command"
            self._log.warning(f"{title} was refused: {error}")
            raise error
        recorded = command.recorded(source)
        with self._log.causing() as log_first:
            try:
                if error:
                    raise error
                if why := self._why_not_now(command, source):
                    raise Refused(why)
                self._control.check(command)
                self._carry_out(prepared, source)
            except InputError as refusal:
                text = f"{command.title} was refused: {refusal}"
                log_first(text, CommandRefused(**vars(recorded)))
                raise
            log_first(self._describe(command), recorded)

    def shut_down(self, command: c.Shutdown) -> None:
        self._lifecycle.shut_down(command)
        self.runner.abort(command.reason or "The rig was shut down")
        if command.hurry:
            self._lifecycle.stop_waiting()

    def perform(self, instrument: str, action: str, arguments: Mapping[str, float | str]) -> None:
        """Have an instrument begin one of its actions. Its results become recipe variables."""

        def done(result: Mapping[str, float] | None, why: str) -> None:
            self.actions_pending -= 1
            if result is None:
                self.action_failure = f"{instrument} could not {action}: {why}"
                self._log.warning(self.action_failure)
                return
            self.runner.variables.update({f"{instrument}_{k}": v for k, v in result.items()})
            text = f"{instrument}: {action} done"
            self._log.event(text, ActionDone(instrument, action, dict(result)))

        self.actions_pending += 1
        self.action_failure = ""
        self._links[instrument].worker.perform(action, arguments, done)

    def is_connected(self, instrument: str) -> bool:
        return self._links[instrument].status.state == "connected"

    def read_by_hand(self, channels: Sequence[str]) -> dict[str, float] | None:
        return self._world.read_by_hand(channels)

    def unavailable(self) -> dict[str, str]:
        """The operator's buttons that would be refused now, each with the reason."""
        reasons = self._control.unavailable()
        if blocked := self._why_not_now(c.Purge(), "operator"):
            open_to_all = ("stop", "reset") if self._control.phase == "ready" else ("stop",)
            reasons = {k: why if k in open_to_all else blocked for k, why in reasons.items()}
        return {name: reason for name, reason in reasons.items() if reason}

    def _why_not_now(self, command: c.Command, source: str) -> str:
        """Why the engine, whatever the rig's state, cannot take this command now."""
        phase = self._control.phase
        if isinstance(command, _ANY_TIME):
            return ""
        if phase == "connecting":
            return "Not every instrument is connected."
        if phase != "ready":
            return "The rig is shutting down."
        if source != c.RECIPE and self.runner.running and isinstance(command, _NOT_BESIDE_A_RECIPE):
            return _RECIPE_RUNS
        return ""

    def _carry_out(self, prepared: Prepared, source: str) -> None:
        match command := prepared.command:
            case c.Stop():
                self._control.apply(command)
                if source != c.RECIPE:
                    self.runner.abort("The operator stopped the burner")
            case c.Shutdown():
                self.shut_down(command)
            case c.RunRecipe() | c.RunSteps() if prepared.program:
                self.runner.start(prepared.program)
            case c.ControlRecipe(action):
                self.runner.steer(action)
            case c.Answer(values):
                self.runner.answer(values)
            case c.Perform(instrument, action, arguments):
                self.perform(instrument, action, arguments)
            case c.Note(text, kind):
                self._log.remark(kind, _limited(text))
            case c.SetDetails(details):
                limited = {_limited(name): _limited(text) for name, text in details.items()}
                self._control.outbox.amend(details=limited)
            case c.InjectFault():
                self._inject(command)
            case c.SetSpeed(speed):
                if self._world.clock or not (speed is None or 0 <= speed <= c.MAX_SPEED):
                    raise Refused(f"A simulation's speed is from 0 to {c.MAX_SPEED:g}, or max.")
                self.speed = speed
            case _:
                self._control.apply(command)

    def _inject(self, fault: c.InjectFault) -> None:
        if self._world.clock and not self._rig.spec.served:
            raise Refused("Faults can be injected only into a simulated rig.")
        if fault.kind not in DISK_FAULTS:
            self._world.set_fault(fault.kind, fault.target, fault.active)
        elif recorder := self._control.outbox.recorder:
            recorder.inject(fault.kind, fault.active)
        self.faults = [f for f in self.faults if f != (fault.kind, fault.target)]
        if fault.active:
            self.faults.append((fault.kind, fault.target))

    def _describe(self, command: c.Command) -> str:
        match command:
            case c.Set(values):
                return f"Set {show_setpoints(self._rig, values)}"
            case c.InjectFault(kind, target, active):
                return f"Simulated fault {kind}{target and ':'}{target} {'on' if active else 'off'}"
            case c.RunRecipe(name):
                return f"Run the recipe {name}"
            case c.RunSteps(steps):
                return f"Run {', '.join(str(step.get('do')) for step in steps)}"
            case c.Measure(duration):
                return f"Measure for {duration:g} s"
            case c.Note() | c.Light() | c.Shutdown():
                return command.title
        given = [f"{k} = {v}" for k, v in vars(command).items() if v not in (None, {}, "")]
        return f"{command.title}: {', '.join(given)}" if given else command.title


def _limited(text: str) -> str:
    if len(text) > MAX_TEXT:
        raise Refused(f"A note may have at most {MAX_TEXT} characters.")
    return text
