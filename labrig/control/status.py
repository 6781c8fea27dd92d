"""What the engine tells its client: the rig's state at one step, and the news since the last."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from labrig.control.pid import Gains
from labrig.control.situation import Situation
from labrig.control.states import State
from labrig.data.recording.events import RecipeState, Status
from labrig.data.recording.model import Event, Point, Samples

Phase: TypeAlias = Literal["connecting", "ready", "closing", "closed"]


@dataclass(frozen=True)
class Alarm:
    """A hazard in the operator's list. It stays until it has both cleared and been acknowledged."""

    name: str
    text: str
    since: float
    is_trip: bool = False
    active: bool = True
    acknowledged: bool = False


@dataclass(frozen=True)
class BurnerStatus:
    """Where the burner is in its sequence.

    `cause` is a lockout's first cause. `target` has every firing term while the burner runs.
    """

    state: State
    detail: str = ""
    countdown: float | None = None
    cause: str = ""
    expected: bool = False
    target: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class InstrumentStatus:
    """Whether an instrument is connected. `text` is who answered, or why nobody did."""

    state: Literal["connecting", "connected", "failed", "closed"] = "connecting"
    text: str = ""


@dataclass(frozen=True)
class InterlockStatus:
    """Whether an interlock is met, and whether it acts in the burner's present state."""

    met: bool
    armed: bool


@dataclass(frozen=True)
class LoopStatus:
    """A control loop's mode, its three signals and its gains."""

    automatic: bool
    setpoint: float
    measurement: float
    output: float
    gains: Gains


@dataclass(frozen=True)
class Prompt:
    """A question for the operator. `channels` are those to read by hand."""

    text: str
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class RecipeStatus:
    """How far a recipe has come.

    `waiting` says what the step waits for, and `problem` why the recipe ended early.
    """

    name: str
    state: RecipeState
    step: str = ""
    waiting: str = ""
    done: float = 0.0
    time_left: float = 0.0
    points: int = 0
    planned_points: int = 0
    prompt: Prompt | None = None
    problem: str = ""
    results: Mapping[str, float] = field(default_factory=dict)

    @property
    def active(self) -> bool:
        return self.state in ("running", "paused")


@dataclass(frozen=True)
class Snapshot:
    """The rig at one control step. Values are SI, and NaN where `flags` has an entry.

    A fast channel's value is the root mean square of its newest block. `unavailable` gives, for
    each of purge, light, stop, reset, checkout, vent and set that would be refused now, the reason.
    `situation` is the rig as its commands have left it, from which a dry run would start.
    """

    time: float
    phase: Phase
    burner: BurnerStatus
    values: Mapping[str, float]
    raw: Mapping[str, float]
    flags: Mapping[str, int]
    unavailable: Mapping[str, str]
    alarms: tuple[Alarm, ...]
    instruments: Mapping[str, InstrumentStatus]
    interlocks: Mapping[str, InterlockStatus]
    loops: Mapping[str, LoopStatus]
    recipe: RecipeStatus | None
    measuring: float | None
    recording_failure: str | None
    speed: float | None
    faults: tuple[tuple[str, str], ...]
    situation: Situation


@dataclass(frozen=True)
class Outcome:
    """How a run ended. `failure` is set where labrig itself or the disk failed."""

    status: Status
    path: str | None
    reason: str = ""
    failure: str = ""


@dataclass
class Update:
    """What has happened since the last update. `replies` has None for each accepted command."""

    snapshot: Snapshot
    samples: list[Samples] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    replies: dict[int, str | None] = field(default_factory=dict)
    outcome: Outcome | None = None
