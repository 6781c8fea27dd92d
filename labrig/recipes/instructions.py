"""What a recipe expands into: commands for the engine, and waits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from labrig.control.commands import Command
from labrig.control.status import Prompt
from labrig.physics.formula import Formula


@dataclass(frozen=True)
class Soak:
    """Waits for this many seconds."""

    duration: float


@dataclass(frozen=True)
class OutputRamp:
    """Moves outputs and loop setpoints to these values along a straight line."""

    values: Mapping[str, float]
    duration: float


@dataclass(frozen=True)
class Until:
    """Waits until a condition on the channels holds, and fails after the timeout."""

    condition: Formula
    timeout: float


@dataclass(frozen=True)
class Steady:
    """Waits until a channel's slope and scatter over the last `dwell` seconds are within limits."""

    channel: str
    slope: float | None
    scatter: float | None
    dwell: float
    timeout: float
    stop_on_timeout: bool


@dataclass(frozen=True)
class Read:
    """Gives a variable the value that a formula over the channels has now."""

    name: str
    formula: Formula


@dataclass(frozen=True)
class Report:
    """A result that later steps can use."""

    name: str
    value: float
    text: str


Action: TypeAlias = Command | Soak | OutputRamp | Until | Steady | Prompt | Read | Report


@dataclass(frozen=True)
class Instruction:
    """One action of a recipe, with where it came from.

    `place` is the step's key in the file, and `tags` the values of the sweeps around it.
    """

    action: Action
    place: str
    label: str
    tags: Mapping[str, float] = field(default_factory=dict)
    unless_lit: bool = False
