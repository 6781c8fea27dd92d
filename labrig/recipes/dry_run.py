"""Follows a recipe without a rig: checks every command, and adds up its time and fuel."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from labrig.control import commands as c
from labrig.control.safety.purge import purge_time
from labrig.control.safety.rules import NEEDS_A_FLAME, Ground, Refusal, broken_rules
from labrig.control.situation import (
    Situation,
    after,
    after_waiting,
    at_rest,
    firing_terms,
    known_outputs,
    stopped,
)
from labrig.control.states import VALVE_OPEN, State
from labrig.control.status import Prompt
from labrig.data.recording.model import Point
from labrig.errors import InputError, Refused
from labrig.recipes.context import Context
from labrig.recipes.expansion import TooLong, expand
from labrig.recipes.instructions import Action, Instruction, OutputRamp, Read, Soak, Steady, Until
from labrig.recipes.schema import Recipe
from labrig.rig.model import Rig
from labrig.rig.validation import Problems

#: Seconds allowed for a setpoint to be written and for a flame to be proven.
_SETTING = 0.5
LIGHTING = 3.0
_STARTS = (c.Purge, c.Light, c.Vent)


@dataclass(frozen=True)
class DryRun:
    """What following a recipe without a rig has shown.

    `duration` takes each open-ended wait at its shortest, and `longest` at its timeout.
    `fuel` is in mol and `energy` in J, both for `duration`. `times` has each instruction's share.
    `needs` has the optional instruments that the recipe lists, or that its steps use.
    `warnings` names the steps that the rig will refuse, although the file is allowed.
    """

    duration: float
    longest: float
    fuel: float
    energy: float
    points: int
    times: tuple[float, ...]
    prompts: int = 0
    needs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def dry_run(
    rig: Rig,
    recipe: Recipe,
    start: Situation | None = None,
    variables: Mapping[str, float] | None = None,
    points: Sequence[Point] = (),
    run: str = "dry",
    *,
    problems: Problems | None = None,
) -> DryRun:
    """Follow a recipe from the situation `start`, which by default is a rig just connected.

    Raises `InvalidFile` with every problem, after any that `problems` holds already.
    """
    problems = problems or Problems(f"{recipe.name}.toml")
    noted: set[str] = set()

    def note(place: str, error: InputError) -> None:
        # One line for a step, however often a sweep comes back to it.
        if place not in noted:
            problems.add(place, str(error))
        noted.add(place)
        context.faulty = True

    start = start or at_rest(rig)
    if recipe.text:
        # Loose steps may go on with a vented flow, but a whole recipe is no part of one.
        start = after_waiting(rig, start, math.inf)
    model = DryRig(rig, start, points, unsure=bool(problems.found))
    known = {**rig.constants, **(variables or {}), **recipe.parameters}
    context = Context(rig, run, known, model.points, note, dict(recipe.units), dry=True)
    times = []
    try:
        for instruction in expand(recipe.steps, context):
            model.warns = not context.branched
            try:
                times.append(model.follow(instruction))
            except InputError as error:
                note(instruction.place, InputError(f"{instruction.label}: {error}"))
    except TooLong as error:
        problems.add("steps", str(error))
    problems.raise_any()
    needed = {*recipe.needs, *model.instruments}
    return DryRun(
        duration=sum(times),
        longest=sum(times) + model.slack,
        fuel=model.fuel,
        energy=model.fuel * rig.constants.get("heating_value", 0.0),
        points=len(model.points) - len(points),
        times=tuple(times),
        prompts=model.prompts,
        needs=tuple(name for name, i in rig.instruments.items() if i.optional and name in needed),
        warnings=tuple(model.warnings.values()),
    )


class _VentClock(NamedTuple):
    """The seconds until a vent ends by itself, give or take `margin`. Negative once it has."""

    left: float
    margin: float

    def later(self, seconds: float, margin: float) -> _VentClock:
        return _VentClock(self.left - seconds, self.margin + margin)


class DryRig:
    """Stands in for a rig: puts each instruction to the safety rules, and estimates its time.

    A broken rule of the burner's sequence or its outputs is a problem of the recipe. Any other
    refusal is a warning, because format 1 allows a recipe that runs into one.
    `unsure` is set where a step could not be read, and may have lit or stopped the burner.
    """

    def __init__(
        self, rig: Rig, start: Situation, points: Sequence[Point] = (), *, unsure: bool = False
    ) -> None:
        # These end by themselves or with a reset, and a recipe starts from what follows them.
        passing = (State.TRIAL, State.LEAK_TEST, State.POST_PURGE, State.LOCKOUT)
        self._rig, self._unsure = rig, unsure
        # An output has no value until its instrument is connected.
        start = start._replace(outputs=known_outputs(start.outputs))
        self._now = stopped(rig, start) if start.state in passing else start
        self._purged = self._vent_ran_out = False
        self._vent: _VentClock | None = None
        self.points = list(points)
        self.fuel = self.slack = 0.0
        self.prompts = 0
        self.instruments: set[str | None] = set()
        #: Off once the rig may be otherwise than foreseen, when a warning could be a false one.
        self.warns = True
        #: One for each place in the recipe.
        self.warnings: dict[str, str] = {}

    def follow(self, instruction: Instruction) -> float:
        """The seconds that it takes. Raises `Refused` for a problem of the recipe."""
        if instruction.unless_lit and self._now.state is State.RUNNING:
            return 0.0
        rig, action, before = self._rig, instruction.action, self._now
        if isinstance(action, OutputRamp):
            action = c.Set(action.values, action.duration)
        if isinstance(action, c.Command):
            self._obey(action, instruction)
        estimate = self._time(action, before)
        seconds, margin = _known(estimate), _margin(action, estimate)
        self.instruments |= _instruments_used(rig, action)
        if not isinstance(action, c.Light | c.Stop):
            self.fuel += seconds * (self._gas(before) + self._gas(self._now)) / 2
        if not isinstance(action, c.Vent):
            was_venting = self._now.state is State.VENTED
            self._now = after_waiting(rig, self._now, seconds)
            self._vent_ran_out |= was_venting and self._now.state is not State.VENTED
            self._vent = self._vent and self._vent.later(seconds, margin)
            if was_venting and isinstance(instruction.action, OutputRamp):
                # A ramp writes until its end, which may be after the vent's.
                self._obey(c.Set(instruction.action.values), instruction)
        return seconds

    def _obey(self, command: c.Command, instruction: Instruction) -> None:
        rig, needed = self._rig, self._needed_by(command)
        is_start = isinstance(command, _STARTS)
        if self._unsure:
            self._now = needed
        broken = self._broken_by(command, self._now)
        alternatives = self._alternatives() if broken else []
        if is_start or isinstance(command, c.Stop):
            self._vent_ran_out = False
            self._vent = None
        if isinstance(command, c.Vent):
            self._vent = _VentClock(_known(command.duration), _margin(command, command.duration))
        if problem := next((rule for rule in broken if self._is_problem(rule, command)), None):
            # Go on as if the burner were as this step needs it, so that the problem is named once.
            self._now = after(rig, needed, command) if is_start else needed
            raise Refused(problem.text)
        if broken and self.warns and all(self._broken_by(command, now) for now in alternatives):
            warning = f"{instruction.place}: {instruction.label} will be refused: {broken[0].text}"
            self.warnings.setdefault(instruction.place, warning)
        self._now = after(rig, self._now, command)

    def _alternatives(self) -> list[Situation]:
        """How else the rig may stand, if the steps since a vent were quicker or slower."""
        if self._vent is None:
            return []
        left, margin = self._vent
        venting = self._now._replace(state=State.VENTED, time_left=left)
        return [after_waiting(self._rig, venting, error) for error in (-margin, margin)]

    def _needed_by(self, command: c.Command) -> Situation:
        """The present situation, with the burner stopped before a start and lit before a firing."""
        rig, now = self._rig, self._now
        if isinstance(command, _STARTS) and now.state in VALVE_OPEN:
            return stopped(rig, now)
        if self._needs_a_flame(command) and now.state is not State.RUNNING:
            return after(rig, now, c.Light())
        return now

    def _needs_a_flame(self, command: c.Command) -> bool:
        fires = isinstance(command, c.Set) and bool(firing_terms(self._rig, command.values))
        return fires or command == NEEDS_A_FLAME

    def _broken_by(self, command: c.Command, now: Situation) -> list[Refusal]:
        rig = self._rig
        broken = [*broken_rules(rig, now, self._as_far_as_known(command))]
        if self._needs_a_flame(command):
            # Whatever a firing term turns out to be, it needs a flame.
            broken += broken_rules(rig, now, NEEDS_A_FLAME)
        return broken

    def _is_problem(self, found: Refusal, command: c.Command) -> bool:
        if found.ground is Ground.OWNERSHIP and (self._unsure or self._vent_ran_out):
            # It may be venting after all, and the fuel and air would then be the recipe's.
            venting = self._now._replace(state=State.VENTED)
            return found in broken_rules(self._rig, venting, self._as_far_as_known(command))
        return found.ground is not Ground.CONDITION

    def _as_far_as_known(self, command: c.Command) -> c.Command:
        """The command with a harmless value for each that depends on a reading, and so is NaN."""
        rig = self._rig
        match command:
            case c.Set(values, ramp, hold):
                terms = firing_terms(rig, values)
                known = {n: v for n, v in values.items() if n not in terms or _all_known(terms)}
                for name in [name for name in known if math.isnan(known[name])]:
                    known[name] = (rig.outputs[name].safe or 0.0) if name in rig.outputs else 0.0
                return c.Set(known, _known(ramp), hold)
            case c.Vent() | c.Measure() | c.Zero() if math.isnan(command.duration):
                return dataclasses.replace(command, duration=1.0)
            case c.SetLoop(output=float(output)) if math.isnan(output):
                return dataclasses.replace(command, output=None)
        return command

    def _time(self, action: Action, before: Situation) -> float:
        burner = self._rig.burner
        match action:
            case c.Purge() | c.Light() | c.Vent() if burner:
                seconds = 0.0 if self._purged else purge_time(burner.spec)
                self._purged = isinstance(action, c.Purge)
                return seconds if self._purged else seconds + LIGHTING
            case c.Stop() if burner:
                self._purged = False
                return 0.0 if before.state is State.IDLE else burner.spec.post_purge
            case c.Set(ramp=seconds):
                if burner and before.firing and self._now.firing:
                    seconds = max(burner.rules.ramp_time(before.firing, self._now.firing), seconds)
                return seconds + _SETTING
            case c.Measure(duration, series, key, tags):
                self.points.append(Point(key, series, 0.0, duration, {}, tags))
                return duration
            case c.Zero(duration=duration) | Soak(duration):
                return duration
            case Steady(dwell=dwell, timeout=timeout):
                self.slack += _known(timeout - dwell)
                return dwell
            case Until(timeout=timeout):
                self.slack += _known(timeout)
            case Prompt():
                self.prompts += 1
        return 0.0

    def _gas(self, situation: Situation) -> float:
        return situation.outputs.get(self._rig.burner.gas, 0.0) if self._rig.burner else 0.0


def _margin(action: Action, estimate: float) -> float:
    """The seconds by which an action may take more or less than its estimate."""
    if math.isnan(estimate) or isinstance(action, Until | Steady | Prompt | c.Perform):
        return math.inf
    return 0.0 if isinstance(action, Soak) else _SETTING


def _all_known(values: Mapping[str, float]) -> bool:
    return not any(map(math.isnan, values.values()))


def _known(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _instruments_used(rig: Rig, action: Action) -> set[str | None]:
    names: list[str] = []
    match action:
        case c.Perform(instrument):
            return {instrument}
        case c.Set(values):
            names = list(values)
        case c.Zero(name) | Steady(name) | c.SetLoop(name):
            names = [name]
        case Until(formula) | Read(_, formula):
            names = list(formula.names)
    for loop in [rig.loops[name] for name in names if name in rig.loops]:
        names += [loop.measure, loop.output or ""]
    outputs = [rig.outputs[name] for name in names if name in rig.outputs]
    names += [output.arrives.channel for output in outputs if output.arrives]
    return {signal.instrument for signal in (*outputs, *rig.inputs_of(tuple(names)))}
