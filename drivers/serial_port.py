"""Small things that the drivers of serial instruments share."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from drivers.errors import BadReply, LinkLost, NoReply
from drivers.instrument import Environment, Link
from drivers.settings import SerialSettings, VisaSettings


class ClockedLink:
    """One instrument's link together with its clock, which drivers hold from construction on.

    Until `open`, and after `close`, `link` raises `LinkLost`.
    """

    def __init__(self, settings: SerialSettings | VisaSettings) -> None:
        self._settings = settings
        self._link: Link | None = None

    def open(self, environment: Environment) -> None:
        self.close()
        self.clock = environment.clock
        if isinstance(self._settings, SerialSettings):
            self._link = environment.open_serial(self._settings)
        else:
            self._link = environment.open_visa(self._settings)

    @property
    def link(self) -> Link:
        if self._link is None:
            raise LinkLost("the instrument is not connected")
        return self._link

    def send(self, request: bytes) -> float:
        """Drop whatever is left of earlier replies, send, and return the time of sending."""
        link = self.link
        link.discard_input()
        sent = self.clock.now()
        link.write(request)
        return sent

    def close(self) -> None:
        link, self._link = self._link, None
        if link is not None:
            link.close()


def wire_time(settings: SerialSettings, characters: int) -> float:
    """The seconds that so many characters take on the line."""
    bits = 1 + settings.data_bits + (settings.parity != "N") + settings.stop_bits
    return characters * bits / settings.baud


@contextlib.contextmanager
def first_contact(
    settings: SerialSettings | VisaSettings, who: str, also_check: str
) -> Iterator[None]:
    """Turns silence or nonsense in answer to the first request into advice."""
    if isinstance(settings, SerialSettings):
        place = settings.port
        framing = f"{settings.data_bits}{settings.parity}{settings.stop_bits}"
        check = f"that this is its port, that its baud rate is {settings.baud} ({framing})"
    else:
        place = settings.resource
        check = "that this is its address"
        if settings.is_serial:
            check += f", that its baud rate is {settings.baud}"
    try:
        yield
    except NoReply as error:
        raise NoReply(
            f"{who} does not answer on {place} ({error}). "
            f"Check that it is powered, {check}, and {also_check}"
        ) from error
    except BadReply as error:
        raise BadReply(
            f"what answers on {place} does not sound like {who} ({error}). "
            f"Check {check}, and {also_check}"
        ) from error
