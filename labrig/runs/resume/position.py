"""Finds the place in a recipe at which a recording broke off."""

from __future__ import annotations

import dataclasses
import datetime
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from labrig.control import commands as c
from labrig.control.situation import at_rest
from labrig.data.recording import Event, Point, Recording, events_of
from labrig.data.recording.events import (
    ActionDone,
    CommandAccepted,
    RecipeChanged,
    ResultFound,
    Resumed,
)
from labrig.errors import InputError, Refused
from labrig.physics.formula import Formula
from labrig.recipes.actions import Actions
from labrig.recipes.context import Context
from labrig.recipes.dry_run import DryRig, DryRun, dry_run
from labrig.recipes.expansion import expand
from labrig.recipes.instructions import (
    Action,
    Instruction,
    OutputRamp,
    Read,
    Report,
    Soak,
    Steady,
    Until,
)
from labrig.recipes.recipe import parse_recipe
from labrig.recipes.runner import STEPS
from labrig.recipes.schema import Recipe
from labrig.rig.model import Rig
from labrig.runs.resume.restore import RestoreState

#: Seconds that a simulated rig stands still. Its plant starts cold, however short this is.
_SIMULATED_BREAK = 60.0
_SHORTEST_BREAK = 2.0
#: The place of the instructions that bring the rig back, which are in no recipe.
RESUMING = "resume"


@dataclass(frozen=True)
class Position:
    """Where a recipe broke off, with all that it needs to go on.

    `restoring` brings the rig back to how it stood at the last point, and `rest` follows. `dry`
    estimates both. `measured` counts the recipe's points that are done. `rest` reads `variables`
    and `points` as it goes, so the engine must add to these very objects.
    """

    recipe: Recipe
    run: str
    measured: int
    dry: DryRun
    zeros: dict[str, float]
    results: dict[str, float]
    variables: dict[str, float]
    points: list[Point]
    restoring: tuple[Instruction, ...]
    restoring_labels: tuple[str, ...]
    rest: Iterator[Instruction]


class RecipeEvent(NamedTuple):
    """Something that a recipe said of itself, and its place among a recording's events."""

    number: int
    time: float
    change: RecipeChanged


def last_recipe(events: Sequence[Event]) -> list[RecipeEvent]:
    """All that the last recipe said of itself. Loose steps are no recipe."""
    said = [
        RecipeEvent(number, event.time, change)
        for number, event in enumerate(events)
        if isinstance(change := event.detail, RecipeChanged) and change.run != STEPS
    ]
    return [entry for entry in said if entry.change.run == said[-1].change.run]


def restart_time(recording: Recording) -> float:
    """The time at which the new segment starts.

    In real time the recording's one UTC anchor goes on holding, unless the clock went back.
    """
    if not recording.header.real_time:
        return float(math.ceil(recording.duration + _SIMULATED_BREAK))
    started = datetime.datetime.fromisoformat(recording.header.started)
    passed = (datetime.datetime.now(datetime.UTC) - started).total_seconds()
    return max(passed, recording.duration + _SHORTEST_BREAK)


def locate(rig: Rig, recording: Recording) -> Position:
    """Follow the last recipe up to its last point, and work out how to come back there."""
    events = recording.events
    began, _, first = last_recipe(events)[0]
    text = recording.header.documents[f"recipes/{first.name}.toml"]
    recipe = parse_recipe(rig, first.name, text, first.settings)
    own = [point for point in recording.points if point.key.startswith(f"{first.run}/")]
    variables = {**rig.constants, **recipe.parameters}
    points: list[Point] = []
    context = Context(rig, first.run, variables, points)
    rest = expand(recipe.steps, context)
    passed = _pass_over(rest, recording, own, context, points, began)

    state = RestoreState(rig, events[: _last_measuring(events, began, own)])
    ahead = _next_deed(rest) if own else []
    history = passed
    if own and (not ahead or isinstance(ahead[-1].action, Report | c.Note | c.Stop)):
        # The recipe was about to stop or end, and the burner is not lit again just for that.
        state.stop()
        history = []

    means = {name: mean.value for point in own[-1:] for name, mean in point.means.items()}
    output_ramps = (i.action for i in passed if isinstance(i.action, OutputRamp))
    ramps = {name: ramp.duration for ramp in output_ramps for name in ramp.values}
    way_back = [
        *state.restoration(ramps, restart_time(recording)),
        *_warming(history, {**variables, **means}),
    ]
    restoring = [Instruction(action, RESUMING, f"Resuming: {label}") for action, label in way_back]
    start = RestoreState(rig, events[:began]).situation
    dry = _estimate(rig, restoring, dry_run(rig, recipe, start), len(passed))
    results = {i.action.name: i.action.value for i in passed if isinstance(i.action, Report)}
    return Position(
        recipe=recipe,
        run=first.run,
        measured=len(own),
        dry=dry,
        zeros=state.zeros,
        results=results,
        variables=variables,
        points=points,
        restoring=tuple(restoring),
        restoring_labels=tuple(label for _, label in way_back),
        rest=itertools.chain(ahead, rest),
    )


def _last_measuring(events: Sequence[Event], began: int, own: Sequence[Point]) -> int:
    """The place of the command that took the recipe's last point, or else of its beginning."""
    for number in range(len(events) - 1, began, -1) if own else ():
        command = events[number].detail
        if isinstance(command, CommandAccepted) and command.arguments.get("key") == own[-1].key:
            return number
    return began


def _estimate(rig: Rig, restoring: Sequence[Instruction], whole: DryRun, passed: int) -> DryRun:
    """The dry run of the restoring steps, followed by what is left of the whole recipe's.

    A step that the rules would refuse is a warning, since a recording is never beyond resuming.
    """
    model, times, refused = DryRig(rig, at_rest(rig)), [], []
    for number, instruction in enumerate(restoring, 1):
        place = f"{RESUMING}.{number}"
        try:
            times.append(model.follow(dataclasses.replace(instruction, place=place)))
        except Refused as fault:
            times.append(0.0)
            refused.append(f"{place}: {instruction.label} will be refused: {fault}")
    times += whole.times[passed:]
    return dataclasses.replace(
        whole,
        duration=sum(times),
        longest=sum(times) + whole.longest - whole.duration,
        times=tuple(times),
        warnings=(*refused, *model.warnings.values(), *whole.warnings),
    )


def _pass_over(
    instructions: Iterator[Instruction],
    recording: Recording,
    own: Sequence[Point],
    context: Context,
    points: list[Point],
    began: int,
) -> list[Instruction]:
    """Expands the recipe up to its last point, giving each step what it had the first time."""
    passed, variables = [], context.variables
    events = _in_force(recording.events[began:], own)
    actions = events_of(ActionDone, events)
    results: dict[str, deque[float]] = defaultdict(deque)
    for _, result in events_of(ResultFound, events):
        if result.value is not None:
            results[result.name].append(result.value)
    points += [point for point in recording.points if point.end <= recording.events[began].time]
    for point in own:
        for instruction in instructions:
            passed.append(instruction)
            match instruction.action:
                case c.Measure(key=point.key):
                    break
                case Read(name) if results[name]:
                    variables[name] = results[name][0]
                case Report(name) if results[name]:
                    results[name].popleft()
                case c.Perform(name):
                    for event, done in actions:
                        if event.time <= point.start and done.name == name:
                            variables |= {f"{name}_{k}": v for k, v in done.values.items()}
        else:
            raise InputError(
                f"{recording.path} has the point {point.key}, which its recipe does not lead to. "
                "Run the recipe again from its start."
            )
        while not points or points[-1] is not point:
            points.append(recording.points[len(points)])
    points += recording.points[len(points) :]
    return passed


def _in_force(events: Sequence[Event], own: Sequence[Point]) -> list[Event]:
    """The events without those after a segment's last point, whose steps were done again."""
    kept: list[Event] = []
    for event in events:
        if isinstance(event.detail, Resumed):
            last = max((p.start for p in own if p.end <= event.time), default=-math.inf)
            kept = [earlier for earlier in kept if earlier.time <= last]
        kept.append(event)
    return kept


def _next_deed(instructions: Iterator[Instruction]) -> list[Instruction]:
    """Takes the instructions up to and including the first that concerns the rig."""
    taken = []
    for instruction in instructions:
        taken.append(instruction)
        if not isinstance(instruction.action, Report | c.Note):
            break
    return taken


def _warming(passed: Sequence[Instruction], known: Mapping[str, float]) -> Actions:
    """The waits that warm the rig again: its longest soak, and its last wait of each kind.

    Only those since the burner was lit count. A condition that no longer held at the last point,
    such as a parked stage, is left out.
    """
    soak, waits = 0.0, dict[str, tuple[Action, str]]()
    for instruction in passed:
        match action := instruction.action:
            case c.Stop():
                soak, waits = 0.0, {}
            case Soak(duration):
                soak = max(soak, duration)
            case Steady(channel):
                waits[channel] = action, f"Wait for steady {channel}"
            case Until(condition) if _held(condition, known):
                waits[str(condition)] = action, f"Wait until {condition}"
    if soak:
        yield Soak(soak), "Soak"
    yield from sorted(waits.values(), key=lambda wait: isinstance(wait[0], Steady))


def _held(condition: Formula, known: Mapping[str, float]) -> bool:
    return all(name in known for name in condition.names) and condition.evaluate(known) > 0
