"""The types of event: what each kind says besides its sentence.

An event is stored as a time, a kind, a sentence and a JSON object. The sentence is for people.
Code reads `Event.detail`, which is that object as one of the classes here. A field's name is its
stored key, so fields may be added but never renamed. Warnings, notes, marks and `ready` are a
sentence alone.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

from labrig.data.recording.causes import Cause
from labrig.data.recording.legacy import inferred_fields

Status: TypeAlias = Literal["complete", "aborted", "tripped", "unfinished", "imported"]
RecipeState: TypeAlias = Literal["running", "paused", "finished", "aborted", "failed"]
#: The kinds of event that have no detail.
RemarkKind: TypeAlias = Literal["warning", "note", "mark", "ready"]

_TYPES: dict[str, type[Detail]] = {}


@dataclass(frozen=True)
class Detail:
    """What an event says in a form that code can rely on. Each subclass declares its `kind`."""

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str) -> None:
        cls.kind, _TYPES[kind] = kind, cls

    def as_data(self) -> dict[str, Any]:
        """The stored form, which is plain JSON and leaves out what is None."""
        fields = {name: value for name, value in vars(self).items() if value is not None}
        if "cause" in fields:
            fields["cause"] = str(fields["cause"])
        return fields


@dataclass(frozen=True)
class CommandAccepted(Detail, kind="command"):
    """A command that was carried out, under its stored name, and who gave it."""

    command: str
    arguments: Mapping[str, Any]
    source: str


@dataclass(frozen=True)
class CommandRefused(Detail, kind="refused"):
    """A command that changed nothing. The event's sentence says why."""

    command: str
    arguments: Mapping[str, Any]
    source: str


@dataclass(frozen=True)
class StateEntered(Detail, kind="state"):
    """The burner moved to another state."""

    state: str

    @property
    def is_lit(self) -> bool:
        return self.state == "running"


@dataclass(frozen=True)
class Trip(Detail, kind="trip"):
    """The first cause of a lockout.

    `source` names the interlock, output or instrument, and `channels` the readings at fault.
    `state` is the burner's just before. A trip is `expected` in a study of the lean limit, and
    `carried_over` where a replay took it from its source because no reading holds its cause.
    """

    cause: Cause
    source: str
    state: str
    expected: bool = False
    channels: Sequence[str] = ()
    carried_over: bool = False
    trace: str | None = None


@dataclass(frozen=True)
class AlarmRaised(Detail, kind="alarm"):
    """A hazard that did not trip the rig, or with `in_lockout` one that found it tripped."""

    cause: Cause
    name: str
    in_lockout: bool = False


@dataclass(frozen=True)
class AlarmCleared(Detail, kind="cleared"):
    """The hazard behind an alarm is gone."""

    name: str


@dataclass(frozen=True)
class InstrumentConnected(Detail, kind="instrument"):
    """An instrument answered, for the first time or after a loss of contact."""

    name: str


@dataclass(frozen=True)
class ActionDone(Detail, kind="action"):
    """The instrument `name` finished one of its own actions, and gave these values."""

    name: str
    action: str
    values: Mapping[str, float]


@dataclass(frozen=True)
class ZeroTaken(Detail, kind="zero"):
    """The raw signal that is subtracted from a channel from here on, and its uncertainty."""

    channel: str
    value: float
    u: float


@dataclass(frozen=True)
class RecipeChanged(Detail, kind="recipe"):
    """A recipe began, paused, went on or ended.

    `run` is the first part of its points' keys, and `problem` says why it ended early.
    """

    name: str
    run: str
    state: RecipeState
    settings: Mapping[str, Any]
    problem: str


@dataclass(frozen=True)
class StepBegun(Detail, kind="step"):
    """A recipe began to wait, at this place in its file."""

    place: str


@dataclass(frozen=True)
class PromptOpened(Detail, kind="prompt"):
    """The operator was asked something, and to read these channels by hand."""

    channels: Sequence[str]


@dataclass(frozen=True)
class ResultFound(Detail, kind="result"):
    """A value that a recipe worked out, the setting of a flame-out, or a leak test's verdict.

    Only a leak test has `passed`. A replay that could not work it out again marks it
    `carried_over`.
    """

    name: str
    carried_over: bool = False
    value: float | None = None
    tags: Mapping[str, float] | None = None
    passed: bool | None = None


@dataclass(frozen=True)
class Resumed(Detail, kind="resume"):
    """A new segment began. The last one `stopped` at this time, and its zeros still hold."""

    stopped: float
    zeros: Mapping[str, float]


@dataclass(frozen=True)
class StepTiming(Detail, kind="timing"):
    """How well the control steps kept real time. `p99` is their lateness in seconds."""

    steps: int
    p99: float
    skipped: int


@dataclass(frozen=True)
class RunEnded(Detail, kind="end"):
    """The engine shut down in order."""

    status: Status
    reason: str


def read_detail(kind: str, text: str, data: Mapping[str, Any]) -> Detail | None:
    """The detail of a stored event, or None for a kind that has none or data that lacks it."""
    if kind not in _TYPES:
        return None
    names = [field.name for field in dataclasses.fields(_TYPES[kind])]
    given = {**inferred_fields(kind, text, data), **data}
    if "cause" in given:
        given["cause"] = Cause(given["cause"])
    try:
        return _TYPES[kind](**{name: given[name] for name in names if name in given})
    except TypeError:
        return None
