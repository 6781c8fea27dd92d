"""What the pacer and a client's link need of an engine. A replay offers the same."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from drivers.instrument import Clock
from labrig.control.commands import Command
from labrig.control.event_log import EventLog
from labrig.control.status import Outcome, Phase, Update
from labrig.rig.model import Rig


class Steppable(Protocol):
    """A run from outside: `start` it, `step` it until its phase is closed, then `finish` it."""

    rig: Rig

    @property
    def now(self) -> float: ...

    @property
    def phase(self) -> Phase: ...

    @property
    def log(self) -> EventLog: ...

    @property
    def clock(self) -> Clock | None:
        """The clock to keep up with, or None in simulated time."""

    @property
    def speed(self) -> float | None:
        """Seconds of the rig's time per second, or None for as fast as possible."""

    @property
    def has_commands(self) -> bool:
        """Whether even a paused simulation should take a step."""

    @property
    def has_news(self) -> bool:
        """Whether the client should get an update now."""

    @property
    def is_quiet(self) -> bool:
        """Whether nothing burns, heats or runs, so that a silent client does no harm."""

    def start(self) -> None: ...

    def step(self, now: float) -> None: ...

    def submit(self, command: Command, ticket: int | None = None, source: str = "operator") -> None:
        """Take a command from any thread. An update carries the reply under its ticket."""

    def overtake(self, tickets: Iterable[int]) -> None:
        """Have these commands refused when they arrive, because a later stop has passed them."""

    def set_speed(self, speed: float | None) -> None:
        """Change the speed of simulated time, with no record of it. Real time keeps its own."""

    def update(self) -> Update:
        """The present state, and all that has happened since the last call."""

    def fail(self, error: Exception) -> None:
        """Make the rig safe and begin to close, after an error in labrig itself."""

    def finish(self) -> Outcome:
        """Stop the buses and seal the recording."""
