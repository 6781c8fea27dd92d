"""Carries out one instruction. Each is a generator that yields, once a step, what it waits for."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from labrig.control import commands as c
from labrig.control.controller import RigControl
from labrig.control.outputs import CONFIRM_TIMEOUT
from labrig.control.safety.burner import RAMP_PERIOD
from labrig.control.situation import firing_terms
from labrig.control.states import State
from labrig.control.status import Prompt
from labrig.data.recording.events import PromptOpened, ResultFound, StepBegun
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear
from labrig.recipes.instructions import Instruction, OutputRamp, Read, Report, Soak, Steady, Until

Waiting: TypeAlias = Iterator[str]

_TICK = 1e-6
_LOOK_EVERY = 1.0
_LONGEST_ACTION = 1800.0
_READING_TIMEOUT = 10.0


class Performer:
    """Gives an instruction's commands, and watches the rig until it is done.

    `elapsed` is the time spent in the present instruction, pauses left out.
    """

    def __init__(
        self,
        control: RigControl,
        port: c.CommandPort,
        variables: dict[str, float],
        unattended: bool,
    ) -> None:
        self._control, self._port = control, port
        self._variables, self._unattended = variables, unattended
        self.elapsed = 0.0
        self.prompt: Prompt | None = None
        #: What the next point should be marked with.
        self.warnings: list[str] = []

    def perform(self, instruction: Instruction) -> Waiting:
        control, action = self._control, instruction.action
        self.elapsed, self.prompt = 0.0, None
        if instruction.unless_lit and control.supervisor.state is State.RUNNING:
            return
        if not isinstance(action, c.Command | Read | Report | Prompt):
            control.log.event(instruction.label, StepBegun(instruction.place))
        match action:
            case Soak(duration):
                while self.elapsed < duration - _TICK:
                    yield "the soak to end"
            case Report(name, value, text):
                control.log.event(text, ResultFound(name, value=value))
            case Read():
                yield from self._read(action)
            case Prompt():
                yield from self._ask(action)
            case Until():
                yield from self._until(action)
            case Steady():
                yield from self._steady(action)
            case OutputRamp():
                yield from self._ramp(action)
            case c.Measure():
                yield from self._measure(action)
            case c.Command():
                self._issue(action)
                yield from self._completion(action)

    def answer(self, values: Mapping[str, float]) -> None:
        if self.prompt is None:
            raise InputError("No prompt is open.")
        if not values:
            # A simulated rig has no dial to look at, so an empty answer reads it.
            values = self._port.read_by_hand(self.prompt.channels) or {}
        if values.keys() != set(self.prompt.channels):
            raise InputError(
                f"The prompt asks for {', '.join(self.prompt.channels) or 'no value'}."
            )
        if values:
            self._issue(c.Set(values))
        self.prompt = None

    def _issue(self, command: c.Command) -> None:
        self._port.execute(command, c.RECIPE)

    def _completion(self, command: c.Command) -> Waiting:
        control, port = self._control, self._port
        supervisor, burner, meter = control.supervisor, control.burner, control.meter
        match command:
            case c.Purge() if burner:
                while not burner.purged:
                    yield "the purge"
            case c.Light():
                while supervisor.state is not State.RUNNING:
                    yield "the purge" if supervisor.state is State.PURGE else "the flame"
            case c.Vent() if burner:
                while not burner.valve_is_open:
                    yield "the purge"
            case c.Stop():
                while not (supervisor.at_rest or supervisor.stuck):
                    yield "the post-purge"
            case c.Set(values):
                if burner and firing_terms(control.rig, values):
                    while control.now < burner.ramp.finish + RAMP_PERIOD - _TICK:
                        yield "the flows to ramp"
                yield from self._arrival(values)
            case c.Zero():
                known = meter.zeros_taken
                while meter.zeros_taken == known:
                    if meter.measurement is None:
                        self._issue(command)
                    yield "the zero reading"
                if meter.zero_failure:
                    raise InputError(meter.zero_failure)
            case c.Perform(instrument, action):
                while port.actions_pending:
                    self._within(_LONGEST_ACTION, f"{instrument} did not finish its {action}")
                    yield f"{instrument} to {action}"
                if port.action_failure:
                    raise InputError(port.action_failure)

    def _arrival(self, values: Mapping[str, float]) -> Waiting:
        control, began = self._control, self.elapsed
        for name in [name for name in values if name in control.rig.outputs]:
            output = control.rig.outputs[name]
            while not control.outputs.confirmed(name):
                why = control.outputs.why_unconfirmed(name)
                self._within(
                    began + 3 * CONFIRM_TIMEOUT, f"{output.label} did not take its setpoint: {why}"
                )
                yield f"{name} to be confirmed"
            if arrives := output.arrives:
                while (
                    not abs(control.table.value(arrives.channel) - values[name]) <= arrives.within
                ):
                    if self.elapsed > began + arrives.timeout:
                        reading = control.table.describe([arrives.channel])
                        raise InputError(f"{output.label} did not arrive in time ({reading})")
                    yield f"{arrives.channel} to arrive"

    def _measure(self, command: c.Measure) -> Waiting:
        """Take a point, and begin it again after a pause, which cancels the measurement."""
        control = self._control
        taken, warnings, self.warnings = len(control.points), tuple(self.warnings), []
        while not any(point.key == command.key for point in control.points[taken:]):
            if control.meter.measurement is None:
                self._issue(dataclasses.replace(command, warnings=warnings))
            yield "the point's samples"

    def _ask(self, prompt: Prompt) -> Waiting:
        control = self._control
        self.prompt = prompt
        control.log.event(prompt.text, PromptOpened(list(prompt.channels)))
        if self._unattended:
            read = self._port.read_by_hand(prompt.channels)
            if prompt.channels and read is None:
                raise InputError("a reading by hand needs someone at a terminal or the window")
            self._issue(c.Answer(read or {}))
        while self.prompt:
            yield "the operator"

    def _read(self, read: Read) -> Waiting:
        table, names = self._control.table, read.formula.names
        while True:
            live = {name: table.value(name) for name in names if name in table.index}
            value = float(read.formula.evaluate({**self._variables, **live}))
            if math.isfinite(value):
                self._variables[read.name] = value
                return
            self._within(_READING_TIMEOUT, f"{read.formula} has no value ({table.describe(names)})")
            yield "a valid reading"

    def _until(self, wait: Until) -> Waiting:
        table = self._control.table
        holds = table.condition(wait.condition, self._variables)
        while not holds():
            if self.elapsed > wait.timeout:
                readings = table.describe(wait.condition.names)
                raise InputError(f"{wait.condition} did not come true in time ({readings})")
            yield str(wait.condition)

    def _steady(self, wait: Steady) -> Waiting:
        control, name = self._control, wait.channel
        rows, seen = control.table.rows_of[name], deque[tuple[float, float]]()
        sampled, since, looked = rows.sampled, control.now, -math.inf
        text, paused = f"{name} to be steady", control.now - self.elapsed
        while self.elapsed <= wait.timeout + _TICK:
            value = control.table.value(name)
            if control.now - self.elapsed > paused + _TICK:
                # Nothing was watched during the pause, so the dwell begins again.
                seen.clear()
                since, paused = control.now, control.now - self.elapsed
            if math.isnan(value):
                seen.clear()
                since, text = control.now, f"a valid reading of {name}"
            elif rows.sampled != sampled:
                sampled = rows.sampled
                seen.append((sampled, value))
            while seen and seen[0][0] < control.now - wait.dwell - _TICK:
                seen.popleft()
            due = control.now - looked >= _LOOK_EVERY - _TICK
            if due and control.now - since >= wait.dwell - _TICK and len(seen) >= 3:
                looked, text = control.now, self._unsteadiness(wait, np.array(seen))
                if not text:
                    return
            yield text
        warning = f"{name} was not steady after {wait.timeout:g} s: it waited for {text}"
        if wait.stop_on_timeout:
            raise InputError(warning)
        self.warnings.append(warning)
        control.log.warning(warning)

    def _unsteadiness(self, wait: Steady, seen: np.ndarray) -> str:
        times, values = (column - column.mean() for column in seen.T)
        line = fit_linear([times], values)
        slope, scatter = float(line.coefficients[0]), float(np.std(line.residuals, ddof=2))
        drift_limit = None if wait.slope is None else 60 * wait.slope
        for what, found, limit, per in (
            ("drift", 60 * abs(slope), drift_limit, " a minute"),
            ("scatter", scatter, wait.scatter, ""),
        ):
            if limit is not None and found > limit:
                show = self._control.rig.show
                now, most = (show(wait.channel, x, difference=True) for x in (found, limit))
                return f"the {what} of {wait.channel} to fall from {now} to {most}{per}"
        return ""

    def _ramp(self, ramp: OutputRamp) -> Waiting:
        control, starts = self._control, {}
        for name in ramp.values:
            loop = control.loops.get(name)
            status = loop.status() if loop else None
            present = control.table.value(name) if status is None else status.setpoint
            if loop and status and not status.automatic:
                low, high = loop.loop.setpoint_range
                present = max(low, min(high, status.measurement))
            starts[name] = present
        written = -math.inf
        while self.elapsed < ramp.duration - _TICK:
            if self.elapsed - written >= _LOOK_EVERY - _TICK:
                written, done = self.elapsed, self.elapsed / ramp.duration
                self._issue(c.Set({n: a + (ramp.values[n] - a) * done for n, a in starts.items()}))
            yield "the ramp to end"
        self._issue(c.Set(ramp.values))
        yield from self._arrival(ramp.values)

    def _within(self, seconds: float, complaint: str) -> None:
        if self.elapsed > seconds:
            raise InputError(complaint)
