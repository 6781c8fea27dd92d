"""The commands: everything that can be asked of a running rig.

People, scripts and recipes all give these same commands. Each is recorded under the name that it
is `stored_as`, with its fields as the arguments, so that a replay can give it again. Neither may
ever be renamed.
"""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Protocol

from pydantic import ConfigDict, FiniteFloat, TypeAdapter, ValidationError

from labrig.data.recording.events import CommandAccepted, Status
from labrig.errors import InputError, Refused

#: The source of the commands that a recipe gives.
RECIPE = "recipe"
MAX_SPEED = 10_000.0
LONGEST_MEASUREMENT = 3600.0

_STORED: dict[str, type[Command]] = {}


@dataclass(frozen=True)
class Command:
    """Something asked of the rig. It is carried out whole, or refused and changes nothing."""

    stored_as: ClassVar[str]
    __pydantic_config__ = ConfigDict(strict=True, revalidate_instances="always")

    def __init_subclass__(cls, stored_as: str) -> None:
        cls.stored_as, _STORED[stored_as] = stored_as, cls

    @property
    def title(self) -> str:
        """Its name in a sentence, such as "Leak test"."""
        return re.sub(r"(?<!^)(?=[A-Z])", " ", self.stored_as).capitalize()

    def recorded(self, source: str) -> CommandAccepted:
        return CommandAccepted(self.stored_as, dataclasses.asdict(self), source)


class CommandPort(Protocol):
    """The engine as a recipe sees it: somewhere to give commands, and to learn how they went."""

    #: How many actions the instruments have not finished, and why the last one failed.
    actions_pending: int
    action_failure: str

    def execute(self, command: Command, source: str) -> None:
        """Carry out and record a command whose values are in SI, or raise `Refused`."""

    def is_connected(self, instrument: str) -> bool: ...

    def read_by_hand(self, channels: Sequence[str]) -> dict[str, float] | None:
        """What a simulated rig's dials show, or None where only a person can tell."""


class Dropped(Refused):
    """A command that never reached the rig. It is not recorded for a replay to issue again."""


@dataclass(frozen=True)
class Purge(Command, stored_as="Purge"):
    """Purge, and keep the air on afterwards."""


@dataclass(frozen=True)
class Light(Command, stored_as="Light"):
    """Purge if that is not done, then try to light. An operator confirms that the torch is in."""

    confirmed: bool = False


@dataclass(frozen=True)
class Stop(Command, stored_as="Stop"):
    """Close the fuel at once, switch heaters off, and post-purge."""


@dataclass(frozen=True)
class EmergencyStop(Command, stored_as="EmergencyStop"):
    """Trip the rig, which then needs a reset."""


@dataclass(frozen=True)
class Reset(Command, stored_as="Reset"):
    """Leave a lockout whose cause is gone. Nothing lights by itself afterwards."""


@dataclass(frozen=True)
class Checkout(Command, stored_as="Checkout"):
    """Enter or leave the state in which fuel is inhibited and outputs can be tried by hand."""

    on: bool = True


@dataclass(frozen=True)
class TryInterlock(Command, stored_as="TryInterlock"):
    """In checkout, have an interlock trip as if its condition had failed."""

    name: str


@dataclass(frozen=True)
class Vent(Command, stored_as="Vent"):
    """Purge, then let fuel flow unlit for calibration. The operator confirms that it is vented."""

    duration: float
    confirmed: bool = False


@dataclass(frozen=True)
class LeakTest(Command, stored_as="LeakTest"):
    """Purge, then open the gas controller behind the shut fuel valve and watch for flow."""

    duration: float = 20.0


@dataclass(frozen=True)
class Set(Command, stored_as="Set"):
    """Set firing terms, outputs, loop setpoints and hand-read channels by name, all or none.

    Values are SI numbers or text with a unit. `ramp` is the least time that the firing takes.
    """

    values: Mapping[str, Any]
    ramp: float = 0.0
    hold: Literal["air", "gas"] | None = None


@dataclass(frozen=True)
class SetLoop(Command, stored_as="SetLoop"):
    """Change a loop's mode, output or gains.

    Manual keeps the output where it is. Whatever is None stays as it was.
    """

    name: str
    mode: Literal["manual", "auto"] | None = None
    output: float | None = None
    gain: float | None = None
    integral_time: float | None = None
    derivative_time: float | None = None


@dataclass(frozen=True)
class ExpectFlameOut(Command, stored_as="ExpectFlameOut"):
    """Begin or end a study of the lean limit.

    While on, the mixture may go down to the rig's `lean_study`, and a flame-out is a result.
    """

    on: bool = True


@dataclass(frozen=True)
class Measure(Command, stored_as="Measure"):
    """Average every channel for this long, and record the point."""

    duration: float = 10.0
    series: str = "manual"
    key: str = ""
    tags: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Zero(Command, stored_as="Zero"):
    """Average a channel's raw signal, and subtract that from now on."""

    channel: str
    duration: float = 20.0


@dataclass(frozen=True)
class CancelMeasurement(Command, stored_as="CancelMeasurement"):
    """End the measurement under way, which then gives no point."""


@dataclass(frozen=True)
class Perform(Command, stored_as="Perform"):
    """Perform one of an instrument's own actions, such as homing a stage."""

    instrument: str
    action: str
    arguments: Mapping[str, FiniteFloat | str] = field(default_factory=dict)


@dataclass(frozen=True)
class Acknowledge(Command, stored_as="Acknowledge"):
    """Acknowledge one alarm, or with no name all of them."""

    name: str | None = None


@dataclass(frozen=True)
class Note(Command, stored_as="Note"):
    """Record a note, or a mark, which names the phase of the run that begins now."""

    text: str
    kind: Literal["note", "mark"] = "note"


@dataclass(frozen=True)
class SetDetails(Command, stored_as="SetDetails"):
    """Add to the recording's details: operator, specimen, room conditions."""

    details: Mapping[str, str]


@dataclass(frozen=True)
class RunRecipe(Command, stored_as="RunRecipe"):
    """Start a recipe. `text` is its file, and `settings` replace its parameters."""

    name: str
    text: str
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class RunSteps(Command, stored_as="RunSteps"):
    """Run steps as a recipe writes them. They share their variables with earlier `RunSteps`."""

    steps: Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class ControlRecipe(Command, stored_as="ControlRecipe"):
    """Steer the recipe. Skipping ends the present wait, and aborting leaves the burner as it is."""

    action: Literal["pause", "continue", "skip", "abort"]


@dataclass(frozen=True)
class Answer(Command, stored_as="Answer"):
    """Confirm the open prompt, with a value for each channel that it asks for."""

    values: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class InjectFault(Command, stored_as="InjectFault"):
    """Switch a simulated fault on or off."""

    kind: str
    target: str = ""
    active: bool = True


@dataclass(frozen=True)
class SetSpeed(Command, stored_as="SetSpeed"):
    """Set the simulated seconds per second. None is as fast as possible."""

    speed: float | None


@dataclass(frozen=True)
class Shutdown(Command, stored_as="Shutdown"):
    """Make everything safe, post-purge and end. `hurry` ends at once and leaves the air on."""

    status: Status = "complete"
    reason: str = ""
    hurry: bool = False


def command_from(recorded: CommandAccepted) -> Command:
    """The command that an event recorded."""
    try:
        return _STORED[recorded.command](**recorded.arguments)
    except (KeyError, TypeError) as error:
        raise InputError(f"the recorded command {recorded.command!r} is not known") from error


def check_arguments(command: Command) -> None:
    """Hold a command's arguments to their types, before the control step meets them.

    Nothing is converted, so that "no" cannot pass for a confirmation. A shutdown is never dropped.
    """
    if isinstance(command, Shutdown):
        return
    kind: type = type(command)
    if kind not in _STORED.values():
        raise Dropped("That is not a command.")
    try:
        _validator(kind).validate_python(command)
    except ValidationError as error:
        first = error.errors()[0]
        name = next(part for part in reversed(first["loc"][:2]) if isinstance(part, str))
        raise Dropped(f"'{name}' cannot be {first['input']!r:.80}.") from error


@functools.cache
def _validator(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
