"""Steps a recipe along inside the engine."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from labrig.control import commands as c
from labrig.control.controller import RigControl
from labrig.control.safety.rules import LOCKED_OUT
from labrig.control.states import State
from labrig.control.status import RecipeStatus
from labrig.data.recording.events import RecipeChanged, RecipeState, ResultFound
from labrig.errors import InputError, InvalidFile, Problem, Refused
from labrig.recipes.context import Context
from labrig.recipes.dry_run import DryRun, dry_run
from labrig.recipes.expansion import expand
from labrig.recipes.instructions import Instruction, Report
from labrig.recipes.performer import Performer, Waiting
from labrig.recipes.recipe import parse_recipe, parse_steps
from labrig.recipes.schema import Recipe
from labrig.rig.setpoints import settable, show_setpoints
from labrig.rig.validation import Problems

#: The name under which loose steps run, from a script or a button.
STEPS = "steps"
#: So that a long row of instant instructions cannot hold up the control step.
_MOST_INSTRUCTIONS_A_STEP = 10


@dataclass(frozen=True)
class Program:
    """A recipe that has passed its dry run. It is loose if it is steps without a file."""

    recipe: Recipe
    dry: DryRun

    @property
    def is_loose(self) -> bool:
        return not self.recipe.text


class RecipeRunner:
    """Follows one recipe at a time, a little further at every control step.

    It reads the rig through `control`, and moves it only with commands, through `port`. An
    `unattended` simulation answers its own prompts.
    """

    def __init__(
        self,
        control: RigControl,
        port: c.CommandPort,
        *,
        unattended: bool = False,
        variables: dict[str, float] | None = None,
    ) -> None:
        self._control, self._port = control, port
        #: How many recipes the recording has begun.
        self.runs = 0
        self.variables = {} if variables is None else variables
        self.state: RecipeState = "finished"
        self._performer = Performer(control, port, self.variables, unattended)
        self._loose_steps = 0
        self._program: Program | None = None
        self._instructions: Iterator[Instruction] = iter(())
        self._instruction: Instruction | None = None
        self._waits: Waiting | None = None
        self._run = self._waiting = self._problem = ""
        self._left: list[float] = []
        self._begun = self._points_before = 0
        self._stepped = control.now
        self._results: dict[str, float] = {}

    @property
    def running(self) -> bool:
        return self.state == "running"

    @property
    def active(self) -> bool:
        return self.state in ("running", "paused")

    def prepare(self, command: c.RunRecipe | c.RunSteps) -> Program:
        """Read and dry-run it, from the rig's present state. Any thread may call this."""
        rig, start = self._control.rig, self._control.commanded()
        if isinstance(command, c.RunRecipe):
            recipe = parse_recipe(rig, command.name, command.text, command.settings)
            return Program(recipe, dry_run(rig, recipe, start))
        try:
            problems = Problems(STEPS, rig.standard)
            recipe = Recipe(STEPS, parse_steps(command.steps, problems))
            problems.raise_any()
            known, points = dict(self.variables), self._control.points
            return Program(recipe, dry_run(rig, recipe, start, known, points, STEPS))
        except InvalidFile as error:
            # Loose steps are in no file, so the first one's number would only confuse.
            within = (Problem(_within_first_step(p.key), p.message) for p in error.problems)
            raise Refused("\n".join(map(str, within))) from error

    def start(self, program: Program) -> None:
        control, recipe = self._control, program.recipe
        if self.active:
            raise Refused("A recipe is under way. Abort it, or wait for its end.")
        if control.supervisor.state is State.LOCKOUT:
            raise Refused(LOCKED_OUT)
        self._require_instruments(program)
        if program.is_loose:
            self._run, first = STEPS, self._loose_steps + 1
            self._loose_steps += len(recipe.steps)
        else:
            self.runs += 1
            self._run, first = str(self.runs), 1
            self.variables.clear()
            control.outbox.amend(documents={f"recipes/{recipe.name}.toml": recipe.text})
        self.variables.update({**control.rig.constants, **recipe.parameters})
        context = Context(control.rig, self._run, self.variables, self._control.points)
        self._follow(program, expand(recipe.steps, context, first))

    def _require_instruments(self, program: Program) -> None:
        for name in program.dry.needs:
            if not self._port.is_connected(name):
                instrument = self._control.rig.instruments[name]
                raise Refused(
                    f"It needs {instrument.label} ({name}), which is not connected at "
                    f"{instrument.address}. Connect it, or correct its address in the rig file."
                )

    def _follow(
        self, program: Program, instructions: Iterator[Instruction], words: str = "started"
    ) -> None:
        self._program, self._instructions = program, instructions
        self._instruction = self._waits = None
        self._left = [*itertools.accumulate(reversed(program.dry.times), initial=0.0)][::-1]
        self._begun, self._points_before = 0, len(self._control.points)
        self._waiting = self._problem = ""
        self._results, self._performer.warnings = {}, []
        self._change("running", words)
        # Loose steps come to their refusal soon enough, with their caller waiting.
        for warning in () if program.is_loose else program.dry.warnings:
            self._control.log.warning(warning)

    def steer(self, action: str) -> None:
        """Pause, continue, skip or abort, as `ControlRecipe` asks."""
        if not self.active:
            raise Refused("No recipe is under way.")
        if action != "continue":
            self._control.meter.cancel()
        if action == "abort":
            self.abort("Aborted by the operator")
        elif action == "skip":
            self._waits = self._performer.prompt = None
            self._performer.warnings.append("a step before this point was skipped")
        elif action == "pause":
            self._change("paused", "paused")
        else:
            self._change("running", "continued")

    def answer(self, values: Mapping[str, float]) -> None:
        self._performer.answer(values)

    def abort(self, reason: str) -> None:
        if self.active:
            self._end("aborted", reason)

    def step(self, now: float) -> None:
        passed, self._stepped = now - self._stepped, now
        if not self.active:
            return
        if self._control.supervisor.state is State.LOCKOUT:
            self._end_in_lockout()
        elif self.running:
            self._performer.elapsed += passed
            try:
                self._advance()
            except InputError as error:
                self._fail(error)

    def _advance(self) -> None:
        for _ in range(_MOST_INSTRUCTIONS_A_STEP):
            if self._waits and (waiting := next(self._waits, None)):
                self._waiting = waiting
                return
            self._waits, self._waiting = None, ""
            instruction = next(self._instructions, None)
            if instruction is None:
                self._end("finished")
                return
            self._begun += 1
            self._instruction, self._waits = instruction, self._performer.perform(instruction)
            if isinstance(instruction.action, Report):
                self._results[instruction.action.name] = instruction.action.value

    def _fail(self, error: InputError) -> None:
        """End a recipe that cannot go on, and put the burner out, since nobody may be there."""
        assert self._program
        if self._program.is_loose:
            self._end("failed", str(error))
            return
        label = f"{self._instruction.label}: " if self._instruction and self._waits else ""
        self._end("failed", f"{label}{error}")
        self._port.execute(c.Stop(), c.RECIPE)

    def _end_in_lockout(self) -> None:
        control = self._control
        if not control.supervisor.expected:
            self._end("aborted", control.supervisor.cause)
            return
        tags = dict(self._instruction.tags) if self._instruction else {}
        setpoints = {name: value for name, value in tags.items() if name in settable(control.rig)}
        text = f"The flame went out at {show_setpoints(control.rig, setpoints) or 'this step'}"
        control.log.event(text, ResultFound("flame_out", tags=tags))
        self._results |= {f"flame_out_{name}": value for name, value in tags.items()}
        self._end("finished")

    def _end(self, state: RecipeState, problem: str = "") -> None:
        self._problem, self._waiting = problem, ""
        self._waits = self._performer.prompt = None
        self._control.end_study()
        self._change(state, f"{state}: {problem}" if problem else state)

    def _change(self, state: RecipeState, words: str) -> None:
        assert self._program
        self.state, recipe = state, self._program.recipe
        changed = RecipeChanged(recipe.name, self._run, state, dict(recipe.settings), self._problem)
        self._control.log.event(f"{recipe.title or 'Steps'} {words}", changed)

    def status(self) -> RecipeStatus | None:
        if self._program is None:
            return None
        dry, left = self._program.dry, 0.0
        if self.state != "finished":
            present = min(max(self._begun - 1, 0), len(self._left) - 1)
            after = self._left[min(present + 1, len(self._left) - 1)]
            left = max(after, self._left[present] - self._performer.elapsed)
        return RecipeStatus(
            name=self._program.recipe.name,
            state=self.state,
            step=self._instruction.label if self._instruction else "",
            waiting=self._waiting,
            done=1 - left / dry.duration if dry.duration else float(not self.active),
            time_left=left,
            points=len(self._control.points) - self._points_before,
            planned_points=dry.points,
            prompt=self._performer.prompt,
            problem=self._problem,
            results=dict(self._results),
        )


def _within_first_step(key: str) -> str:
    parts = key.split(".")
    return ".".join(parts[2:]) if parts[:2] == ["steps", "1"] else key
