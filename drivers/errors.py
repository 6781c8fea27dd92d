"""What a driver raises. Messages name the cause and the remedy; the engine adds the name."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Item = TypeVar("Item")


class InstrumentError(Exception):
    """An exchange with an instrument failed."""


class NoReply(InstrumentError):
    """The instrument stayed silent past its deadline."""


class BadReply(InstrumentError):
    """The reply was damaged, or answers some other request."""


class Rejected(InstrumentError):
    """The instrument, or its driver, declined a request. The link is sound."""


class NeverWritten(Rejected):
    """An output that cannot be asked for its value has not been given one since connecting."""


class LinkLost(InstrumentError):
    """The port or device is gone. The engine closes the driver and connects again."""


class WatchdogExpired(InstrumentError):
    """The hardware watchdog has put the outputs into their expiry states."""


class SetupError(Exception):
    """The rig file asks what this instrument cannot do: (signal or setting, message) pairs."""

    def __init__(self, problems: Iterable[tuple[str, str]]) -> None:
        self.problems = tuple(problems)
        super().__init__("; ".join(f"{where}: {what}" for where, what in self.problems))


def try_each(
    step: Callable[[Item], object],
    items: Iterable[Item],
    despite: tuple[type[InstrumentError], ...] = (InstrumentError,),
) -> None:
    """Call `step` for every item, and raise the first failure only at the end.

    This is for shutting down, where one failure must not stop the rest.
    """
    failures = []
    for item in items:
        try:
            step(item)
        except despite as error:
            failures.append(error)
    if failures:
        raise failures[0]
