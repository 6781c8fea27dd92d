"""The Cornerstone's statements and replies, with or without its echo."""

from __future__ import annotations

import re
from collections import deque

from drivers.errors import BadReply, NoReply
from drivers.serial_port import ClockedLink
from drivers.settings import SerialSettings

_END = b"\r\n"
_INFO = ".*[A-Za-z].*,.*"
_ERRORS = {
    1: "it did not understand",
    2: "the value is not allowed",
    3: "the wavelength is beyond this grating's reach",
    6: "that accessory is not fitted",
    8: "the drive cannot find its home position",
}
_ALREADY_THERE = 7


class Port(ClockedLink):
    """The exchange of statements and replies with one Cornerstone.

    Asking and taking the answer are separate, because an answer waits for the motors.
    """

    def __init__(self, settings: SerialSettings) -> None:
        super().__init__(settings)
        self._timeout = settings.timeout
        self._recent: deque[str] = deque(maxlen=8)
        self._query = ""
        self._echoes = False
        self._echo_due = False
        self._in_step = True
        self._info = ""

    def introduce(self) -> str:
        """Returns the answer to INFO?, and learns whether this unit echoes."""
        self._echoes = False
        self._post("INFO?")
        first = self._line(self._timeout)
        self._echoes = first == "INFO?"
        self._info = self._checked(self._line(self._timeout) if self._echoes else first, _INFO)
        return self._info

    def tell(self, *statements: str) -> None:
        """Send statements that have no reply. Their echoes are skipped with the next answer."""
        for statement in statements:
            self._recent.append(statement)
            self.link.write(statement.encode("ascii") + _END)

    def catch_up(self, timeout: float) -> None:
        """Wait until everything sent has been carried out, and drop what it has answered."""
        self._post("INFO?")
        deadline = self.clock.now() + timeout
        while self._answer(deadline) != self._info:
            pass
        self._in_step = True

    def post(self, query: str) -> None:
        """Send a query, whose answer `collect` takes later."""
        if not self._in_step:
            self.catch_up(self._timeout)
        self._post(query)

    def collect(self, pattern: str, timeout: float) -> str:
        """The answer to what was posted. After `NoReply` it may be tried again."""
        return self._checked(self._answer(self.clock.now() + timeout), pattern)

    def ask(self, query: str, pattern: str) -> str:
        self.post(query)
        return self.collect(pattern, self._timeout)

    def error(self) -> str | None:
        """Why the status byte was not zero. Code 0 too means a fault then, on the older series."""
        code = int(self.ask("ERROR?", "[0-9]+"))
        if code == _ALREADY_THERE:
            return None
        return f"{_ERRORS.get(code, 'a system error; switch it off and on')} (error {code})"

    def _post(self, query: str) -> None:
        self._in_step = False
        self._query = query
        self._echo_due = self._echoes
        self.tell(query)

    def _answer(self, deadline: float) -> str:
        while (left := deadline - self.clock.now()) > 0:
            line = self._line(left)
            if line == self._query:
                self._echo_due = False
            elif not self._echo_due and line not in self._recent:
                return line
        raise NoReply(f"{self._query} was not answered in time")

    def _line(self, timeout: float) -> str:
        line = self.link.read_until(_END, timeout)
        if not line.isascii():
            raise BadReply(f"{self._query} was answered with {line[:60]!r}")
        return line.decode("ascii").strip()

    def _checked(self, line: str, pattern: str) -> str:
        if not re.fullmatch(pattern, line):
            raise BadReply(f"{self._query} was answered with {line[:60]!r}")
        self._in_step = True
        return line
