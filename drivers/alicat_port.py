"""Requests and replies for one Alicat on a port that others may share."""

from __future__ import annotations

import itertools
import re

from drivers.errors import BadReply, InstrumentError, NoReply, Rejected
from drivers.serial_port import ClockedLink
from drivers.settings import SerialSettings

_MAX_TABLE_ROWS = 100
_TABLE_SILENCE = 0.25
#: Registers that every firmware can be asked for, and whose reply repeats their number.
_MARKER_REGISTERS = (46, 122, 20, 21, 22)


class AlicatPort(ClockedLink):
    """Finds the unit's answer among late, foreign and damaged lines.

    A late data frame looks just like a fresh one. So after a request goes unanswered, `catch_up`
    asks for a register and waits for that: a unit answers in order, so nothing older can follow.
    """

    def __init__(self, settings: SerialSettings, unit: str) -> None:
        super().__init__(settings)
        self.behind = False
        self.sent = 0.0
        self._unit = unit
        self._timeout = settings.timeout
        self._markers = itertools.cycle(_MARKER_REGISTERS)
        self._marker: int | None = None

    def tell(self, command: str) -> None:
        """Send a command and wait for nothing."""
        self._marker = None
        self._send(command)

    def ask(self, command: str, reply: re.Pattern[str]) -> re.Match[str]:
        """Send a command and wait for the line that `reply` matches in full."""
        try:
            self.tell(command)
            return self._await(command, reply, self._timeout)
        except InstrumentError:
            self.behind = True
            raise

    def query(self, command: str, reply: str) -> re.Match[str]:
        """As `ask`, where `reply` describes only what follows the unit's letter."""
        return self.ask(command, re.compile(f"{self._unit} +{reply}"))

    def table(self, letter: str, length: int = _MAX_TABLE_ROWS) -> list[str]:
        """The rows of `??D*` or `??M*`, which end after `length` or by silence."""
        command = f"??{letter}*"
        row = rf"{letter}(\d\d) *(.*)"
        rows = [self.query(command, row)]
        while len(rows) < length:
            try:
                rows.append(self._await(command, rows[0].re, _TABLE_SILENCE))
            except NoReply:
                break
        numbers = [int(row[1]) for row in rows]
        if len(rows) < 3 or numbers != list(range(numbers[0], numbers[0] + len(rows))):
            raise BadReply(f"rows are missing from the answer to {self._unit}{command}")
        return [row[2] for row in rows]

    def catch_up(self) -> None:
        """If a request went unanswered, skip all that the unit still had to say."""
        if not self.behind:
            return
        # The same marker serves until something else is sent, however late its answer is.
        self._marker = self._marker or next(self._markers)
        command = f"R{self._marker}"
        self._send(command)
        try:
            self._await(command, re.compile(rf"{self._unit} +0*{self._marker} *=.*"), self._timeout)
        except Rejected:
            self._marker = None
            raise
        self.behind = False

    def _send(self, command: str) -> None:
        self.sent = self.send(f"{self._unit}{command}\r".encode("ascii"))

    def _await(self, command: str, reply: re.Pattern[str], timeout: float) -> re.Match[str]:
        """Read lines until one matches. If none does in time, raise the most telling error."""
        link = self.link
        now = self.clock.now
        deadline = now() + timeout
        remaining = timeout
        failure: InstrumentError | None = None
        while remaining > 0:
            try:
                data = link.read_until(b"\r", remaining)
            except NoReply as silence:
                raise failure or silence from None
            if not data.isascii():
                raise BadReply(f"the reply {data[:60]!r} is damaged")
            line = data.replace(b"\0", b"").decode("ascii").strip()
            if match := reply.fullmatch(line):
                return match
            if line in ("?", f"{self._unit} ?"):
                raise Rejected(f"it refused the command {self._unit}{command}")
            if line.startswith(("+", "-", "@")):
                failure = BadReply(f"a unit is streaming; stop it by sending @@={self._unit}")
            elif line.startswith(f"{self._unit} ") or line[1:2].strip():
                failure = BadReply(f"{line[:60]!r} is no answer to {self._unit}{command}")
            remaining = deadline - now()
        raise failure or NoReply(f"only other units spoke within {timeout:.3g} s")
