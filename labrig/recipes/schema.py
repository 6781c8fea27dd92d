"""The steps of a recipe, as they are written. A value may be `=formula` wherever it is a number."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import ConfigDict, Field

from drivers.settings import Settings
from labrig.rig.schema import Amount

FORMAT = 1


class RecipeSpec(Settings):
    """The top level of a recipe's file."""

    format: int = FORMAT
    title: str = ""
    description: str = ""
    reduce: tuple[Any, ...] = ()
    needs: tuple[str, ...] = ()
    parameters: dict[str, Amount] = Field(default_factory=dict, max_length=200)
    steps: tuple[Any, ...] = Field(min_length=1)


class Step(Settings):
    """What every step has: its kind, and a condition under which it is done."""

    do: str
    only_if: str | None = None


class WithValues(Step):
    """A step whose further keys are names, each with a value."""

    model_config = ConfigDict(extra="allow")

    @property
    def values(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class PurgeStep(Step):
    """Purges, and leaves the air on."""


class StopStep(Step):
    """Shuts the fuel and heaters, and waits for the post-purge."""


class SetStep(WithValues):
    """Goes to setpoints."""

    hold: Literal["air", "gas"] | None = None


class LightStep(SetStep):
    """Purges and lights unless the burner is lit, then goes to setpoints."""


class RampStep(SetStep):
    """Goes to setpoints along a straight line."""

    duration: Amount


class LetStep(WithValues):
    """Names values, from the last point's means."""


class ReadStep(LetStep):
    """Names values, from the present readings."""


class SoakStep(Step):
    """Waits for a time."""

    duration: Amount


class VentStep(Step):
    """Lets fuel flow unlit, for at most a time."""

    duration: Amount


class WaitStep(Step):
    """Waits for a condition on the channels."""

    until: str
    timeout: Amount


class SteadyStep(Step):
    """Waits for a channel to settle."""

    channel: str
    slope: Amount = None
    scatter: Amount = None
    dwell: Amount
    timeout: Amount
    on_timeout: Literal["continue", "stop"] = "continue"


class MeasureStep(Step):
    """Records a point."""

    duration: Amount = 10.0
    series: str | None = None
    tags: dict[str, Amount] = Field(default_factory=dict, max_length=20)


class ZeroStep(Step):
    """Takes a channel's zero."""

    channel: str
    duration: Amount = 20.0
    settle: Amount = 5.0


class PromptStep(Step):
    """Asks the operator."""

    text: str = Field(default="", max_length=2000)
    read: tuple[str, ...] = ()


class MarkStep(Step):
    """Names the phase of the run that begins now."""

    text: str = Field(min_length=1, max_length=200)


class LoopStep(Step):
    """Puts a loop in automatic or manual."""

    name: str
    mode: Literal["manual", "auto"]
    output: Amount = None


class ActionStep(Step):
    """Performs one of an instrument's own actions."""

    instrument: str
    action: str
    arguments: dict[str, Amount] = Field(default_factory=dict)
    gives: tuple[str, ...] = ()


class BestStep(Step):
    """Names the swept value at which a channel peaked."""

    name: str
    maximize: str | None = None
    minimize: str | None = None
    over: str
    series: tuple[str, ...] = Field(min_length=1)


class Block(Step):
    """A step that holds others, which are validated in their turn."""

    steps: tuple[Any, ...] = Field(min_length=1)
    series: str | None = None


class RepeatStep(Block):
    """Runs its steps a number of times."""

    times: Amount


class SweepStep(Block):
    """Sets `vary` to each value, or with `variable` only names the value for the inner steps."""

    vary: str | None = None
    variable: str | None = None
    start: Amount = Field(default=None, alias="from")
    to: Amount = None
    step: Amount = None
    points: Amount = None
    values: tuple[Amount, ...] | None = None
    hold: Literal["air", "gas"] | None = None
    until_flame_out: bool = False


class Unreadable(Step):
    """Stands for a step with a problem, so that the rest of the recipe can still be checked."""

    names: tuple[str, ...] = ()


def names_given(step: Step) -> list[str]:
    """The variables that this step, or one inside it, gives a value."""
    match step:
        case Unreadable(names=names):
            return list(names)
        case BestStep(name=name):
            return [name]
        case ActionStep(instrument=instrument, gives=gives):
            return [f"{instrument}_{name}" for name in gives]
        case LetStep():
            return list(step.values)
        case Block(steps=steps):
            return [name for inner in steps for name in names_given(inner)]
    return []


STEPS: dict[str, type[Step]] = {
    "purge": PurgeStep,
    "light": LightStep,
    "stop": StopStep,
    "vent": VentStep,
    "set": SetStep,
    "ramp": RampStep,
    "soak": SoakStep,
    "wait": WaitStep,
    "steady": SteadyStep,
    "measure": MeasureStep,
    "zero": ZeroStep,
    "sweep": SweepStep,
    "repeat": RepeatStep,
    "prompt": PromptStep,
    "mark": MarkStep,
    "loop": LoopStep,
    "action": ActionStep,
    "best": BestStep,
    "let": LetStep,
    "read": ReadStep,
}


@dataclass(frozen=True)
class Recipe:
    """A recipe that has been read, with the text and the settings that it was read from.

    `parameters` are in SI, and `units` has the unit of each that states one.
    """

    name: str
    steps: tuple[Step, ...]
    title: str = ""
    description: str = ""
    text: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    needs: tuple[str, ...] = ()
