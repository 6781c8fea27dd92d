"""Unrolls sweeps and repeats, one instruction at a time, so that a step can use a result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence

from labrig.control import commands as c
from labrig.errors import InputError, known_or_refused
from labrig.recipes import schema as s
from labrig.recipes.actions import actions_of, lighting, setting
from labrig.recipes.context import MAX_REPEATS, Context, Scope
from labrig.recipes.instructions import Action, Instruction
from labrig.rig.setpoints import settable, show_setpoints

MAX_STEPS = 10 * MAX_REPEATS
#: Steps that do nothing are passed within one control step, which must stay short.
_MOST_IDLE_STEPS = 1000


class TooLong(InputError):
    """A recipe has too many steps. This ends the expansion, where other problems end one step."""


def expand(steps: Sequence[s.Step], context: Context, first: int = 1) -> Iterator[Instruction]:
    """The instructions of these steps. `first` numbers the first step in the points' keys."""
    return _Expansion(context).steps(steps, Scope(key=context.run), first)


class _Expansion:
    def __init__(self, context: Context) -> None:
        self._context, self._rig = context, context.rig
        self._variables = context.variables
        self._visited = self._idle = 0

    def steps(self, steps: Sequence[s.Step], outer: Scope, first: int = 1) -> Iterator[Instruction]:
        for number, step in enumerate(steps):
            place = f"{outer.place}.steps.{number + 1}".lstrip(".")
            scope = dataclasses.replace(outer, place=place, key=f"{outer.key}/{number + first}")
            self._visited += 1
            if self._visited > MAX_STEPS:
                raise TooLong(f"a recipe may expand to at most {MAX_STEPS} steps; split it")
            self._idle += not self._context.faulty
            if self._idle > _MOST_IDLE_STEPS:
                raise TooLong(
                    f"more than {_MOST_IDLE_STEPS} steps in a row do nothing; "
                    "put only_if on the block around them"
                )
            try:
                if step.only_if is None or self._context.holds(step.only_if):
                    for instruction in self._step(step, scope):
                        self._idle = 0
                        yield instruction
            except TooLong:
                raise
            except InputError as error:
                self._context.fault(place, error)
                self._pass_over(step)

    def _pass_over(self, step: s.Step) -> None:
        """Leave a faulty step out. What it would have named is there, but not known."""
        self._context.faulty = True
        for name in s.names_given(step):
            self._variables.setdefault(name, math.nan)

    def _step(self, step: s.Step, scope: Scope) -> Iterator[Instruction]:
        if isinstance(step, s.Unreadable):
            self._pass_over(step)
        elif isinstance(step, s.SweepStep):
            yield from self._sweep(step, scope)
        elif isinstance(step, s.RepeatStep):
            times = self._context.count(step.times, "times", least=0)
            for n in range(1, times + 1):
                inner = _inside(scope, step, n, f"{n} of {times}", {"repeat": float(n)})
                yield from self.steps(step.steps, inner)
        else:
            for action, label in lighting(self._rig) if isinstance(step, s.LightStep) else ():
                yield dataclasses.replace(_instruction(action, label, scope), unless_lit=True)
            for action, label in actions_of(step, self._context, scope):
                yield _instruction(action, label, scope)

    def _sweep(self, step: s.SweepStep, scope: Scope) -> Iterator[Instruction]:
        name = step.vary or step.variable
        if name is None or (step.vary and step.variable):
            raise InputError("needs either vary (a setpoint) or variable (a name for inner steps)")
        unit = known_or_refused("setpoint", name, settable(self._rig))[0] if step.vary else None
        if step.variable:
            self._context.check_new_name(name)
        values = _sweep_values(step, unit, self._context)
        hidden = self._variables.get(name)
        if step.until_flame_out:
            yield _instruction(c.ExpectFlameOut(True), "Expect a flame-out", scope)
        for n, value in enumerate(values, 1):
            shown = show_setpoints(self._rig, {name: value}) if unit else f"{name} = {value:.4g}"
            inner = _inside(scope, step, n, f"{shown} ({n} of {len(values)})", {name: value})
            self._variables[name] = value
            if step.vary:
                for action, _ in setting({name: f"={name}"}, self._context, step.hold):
                    yield _instruction(action, "Set", inner)
            yield from self.steps(step.steps, inner)
        # A parameter or an outer sweep of the same name has its own value again.
        if hidden is None:
            del self._variables[name]
        else:
            self._variables[name] = hidden
        if step.until_flame_out:
            yield _instruction(c.ExpectFlameOut(False), "The flame held to the end", scope)


def _sweep_values(step: s.SweepStep, unit: str | None, context: Context) -> list[float]:
    ranged = [v is not None for v in (step.start, step.to, step.step, step.points)]
    if step.values and not any(ranged):
        context.count(len(step.values), "the number of values")
        return [context.number(value, unit) for value in step.values]
    if step.values or not all(ranged[:2]) or ranged[2] == ranged[3]:
        raise InputError("needs from, to and either step or points; or a list of values")
    start, end = context.number(step.start, unit), context.number(step.to, unit)
    if step.points is not None:
        count = context.count(step.points, "points", least=2)
        size = abs(end - start) / (count - 1)
    else:
        size = abs(context.number(step.step, unit, difference=True))
        if size == 0:
            raise InputError("its step is zero")
        strides = min(abs(end - start) / size + 1e-9, 1e9) // 1
        count = 1 if math.isnan(strides) else context.count(strides + 1, "the number of points")
    if not 0 < size < math.inf:
        return [start] * count
    stride = math.copysign(size, end - start)
    # Rounded far below the step, so that -20 % and twenty steps of 1 % make exactly 0.
    digits = 10 - math.floor(math.log10(size))
    values = [start, *(round(start + n * stride, digits) + 0.0 for n in range(1, count))]
    # The end may be a limit, which rounding must not pass.
    return [end if abs(value - end) < 1e-8 * min(size, abs(end)) else value for value in values]


def _inside(scope: Scope, block: s.Block, n: int, label: str, tags: Mapping[str, float]) -> Scope:
    return Scope(
        place=scope.place,
        key=f"{scope.key}.{n}",
        label=", ".join(filter(None, (scope.label, block.series, label))),
        series=block.series or scope.series,
        tags={**scope.tags, **tags},
    )


def _instruction(action: Action, label: str, scope: Scope) -> Instruction:
    return Instruction(action, scope.place, f"{scope.label}: {label}".lstrip(": "), scope.tags)
