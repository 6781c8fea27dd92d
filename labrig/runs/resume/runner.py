"""A recipe runner whose first recipe is the one that a recording left unfinished."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from labrig.control import commands as c
from labrig.control.controller import RigControl
from labrig.control.safety.rules import refusal
from labrig.control.states import State
from labrig.control.status import Prompt
from labrig.errors import InputError
from labrig.recipes.instructions import Instruction, Until
from labrig.recipes.runner import Program, RecipeRunner
from labrig.runs.resume.position import RESUMING, Position

#: Seconds for which the rig is watched before anything is switched on.
_WATCH = 3.0
#: Seconds that the cause of a lockout found then may take to clear, as a coasting flow does.
_CLEARING = 30.0


class ResumingRunner(RecipeRunner):
    """Takes the first recipe that it is given up at `position`, once the rig has been watched."""

    def __init__(
        self, control: RigControl, port: c.CommandPort, *, position: Position, unattended: bool
    ) -> None:
        super().__init__(control, port, unattended=unattended, variables=position.variables)
        self.position = position
        self.runs = int(self.position.run)
        self._begun_again = False
        self._watching: Iterator[str] | None = None

    def prepare(self, command: c.RunRecipe | c.RunSteps) -> Program:
        if self._begun_again:
            return super().prepare(command)
        return Program(self.position.recipe, self.position.dry)

    def start(self, program: Program) -> None:
        if self._begun_again:
            super().start(program)
            return
        self._require_instruments(program)
        position, self._begun_again = self.position, True
        self._run, self._watching = position.run, self._watch()
        self._follow(program, itertools.chain(position.restoring, position.rest), "resumed")
        self._points_before -= position.measured
        self._results |= position.results
        if position.measured:
            self._performer.warnings.append("the first point after a break in the run")

    def step(self, now: float) -> None:
        if self._watching and self.active and (waiting := next(self._watching, None)):
            self._waiting, self._stepped = waiting, now
            return
        self._watching = None
        super().step(now)

    def _watch(self) -> Iterator[str]:
        """Wait for whatever the break left behind to trip the rig, and offer to reset that."""
        control, began = self._control, self._control.now
        while control.now < began + _WATCH:
            yield "the readings to be checked"
        if control.supervisor.state is not State.LOCKOUT:
            return
        while not self._may_reset() and control.now < began + _CLEARING:
            yield "the cause of the lockout to clear"
        if self._may_reset():
            prompt = Prompt(f"The rig locked out: {control.supervisor.cause}. Confirm to reset it.")
            yield from self._performer.perform(Instruction(prompt, RESUMING, "Reset"))
        if self._may_reset():
            self._port.execute(c.Reset(), c.RECIPE)

    def _may_reset(self) -> bool:
        return refusal(self._control.rig, self._control.situation(), c.Reset()) is None

    def _fail(self, error: InputError) -> None:
        """End the recipe, unless a condition that held once has only failed to come again."""
        step = self._instruction
        if self._waits and step and step.place == RESUMING and isinstance(step.action, Until):
            self._waits = None
            self._performer.warnings.append(f"after resuming, {error}")
            self._control.log.warning(f"After resuming, {error}")
        else:
            super()._fail(error)
