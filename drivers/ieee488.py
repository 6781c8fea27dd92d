"""Text queries to an IEEE 488.2 instrument, whose replies do not say what they answer."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from drivers.errors import BadReply, NoReply
from drivers.serial_port import ClockedLink
from drivers.settings import VisaSettings

T = TypeVar("T")


class Conversation(ClockedLink):
    """Commands and queries to one instrument, kept in step with its replies.

    After a failed query, a numbered marker keeps its late reply from answering the next.
    """

    def __init__(self, settings: VisaSettings, reply_end: bytes) -> None:
        super().__init__(settings)
        self._timeout = settings.timeout
        self._reply_end = reply_end
        self._marker = 0
        self.in_step = True

    def tell(self, command: str) -> None:
        """Send a command that has no reply."""
        self.link.write(command.encode("ascii") + b"\n")

    def ask(self, query: str, parse: Callable[..., T], *, replies: int = 1, takes: float = 0) -> T:
        """Send a query, and return what `parse` makes of its replies.

        `parse` raises ValueError for a bad one. `takes` is added to the timeout. Afterwards
        `asked_at` is the query's time.
        """
        timeout = self._timeout + takes
        if not self.in_step:
            self._catch_up(timeout)
        self.in_step = False
        self.asked_at = self.send(query.encode("ascii") + b"\n")
        lines = [self.link.read_until(self._reply_end, timeout) for _ in range(replies)]
        try:
            answer = parse(*(line.decode("ascii").strip() for line in lines))
        except ValueError:
            raise BadReply(f"{query} was answered with {b''.join(lines)[:80]!r}") from None
        self.in_step = True
        return answer

    def _catch_up(self, timeout: float) -> None:
        """Have the instrument repeat a new number, and skip everything before that."""
        # The event mask holds any byte, and matters only to service requests, which are not used.
        self._marker = self._marker % 155 + 1
        number = b"%d" % (100 + self._marker)
        deadline = self.send(b"*ESE " + number + b";*ESE?\n") + timeout
        while (left := deadline - self.clock.now()) > 0:
            if self.link.read_until(self._reply_end, left).strip().lstrip(b"+") == number:
                return
        raise NoReply("the instrument sends other things than were asked for")


def identity_fields(reply: str) -> list[str]:
    """Maker, model, serial number and firmware, from the answer to *IDN?."""
    fields = [field.strip() for field in reply.split(",")]
    if len(fields) != 4 or not fields[0][:1].isalpha():
        raise ValueError(reply)
    return fields
