"""What every link has in common, real or simulated: buffering, deadlines and sharing a port."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from drivers.errors import BadReply, LinkLost, NoReply
from drivers.instrument import Link

MAX_REPLY_BYTES = 1 << 20


class BufferedLink(ABC):
    """A `Link` over anything that can hand over the bytes that have arrived."""

    def __init__(self, name: str, now: Callable[[], float]) -> None:
        self.name = name
        self.closed = False
        self._now = now
        self._buffer = b""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def _fetch(self, timeout: float, terminator: bytes) -> bytes:
        """Wait at most `timeout` for some bytes. `terminator` is empty when a count is read."""

    @abstractmethod
    def _drain(self) -> None:
        """Drop what has arrived but has not been fetched."""

    @abstractmethod
    def _release(self) -> None:
        """Give the port back. Never raises."""

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        deadline = self._now() + timeout
        remaining = timeout
        expired = False
        while (end := self._buffer.find(terminator)) < 0:
            if len(self._buffer) > MAX_REPLY_BYTES:
                self._buffer = b""
                raise BadReply(f"{self.name} sends without end; check the baud rate")
            if expired:
                partial = f", only {self._buffer[:40]!r}" if self._buffer else ""
                raise NoReply(f"no reply on {self.name} within {timeout:.3g} s{partial}")
            self._buffer += self._fetch(max(remaining, 0.0), terminator)
            remaining = deadline - self._now()
            expired = remaining < 1e-9
        return self._take(end + len(terminator))

    def read(self, count: int, timeout: float) -> bytes:
        deadline = self._now() + timeout
        remaining = timeout
        while len(self._buffer) < count:
            arrived = self._fetch(max(remaining, 0.0), b"")
            self._buffer += arrived
            remaining = deadline - self._now()
            if remaining < 1e-9 and not arrived:
                break
        return self._take(count)

    def discard_input(self) -> None:
        self._buffer = b""
        self._drain()

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._release()

    def _take(self, count: int) -> bytes:
        taken = self._buffer[:count]
        self._buffer = self._buffer[count:]
        return taken

    def _lost(self, reason: object) -> LinkLost:
        """Close the link, and return the error to raise.

        It closes at once, because Windows will not reopen a port while a dead handle holds it.
        """
        self.close()
        return LinkLost(f"the connection to {self.name} was lost ({reason}); check its cable")


class SharedPorts:
    """One link per address, which closes when its last user does."""

    def __init__(self) -> None:
        self._open: dict[str, tuple[BufferedLink, object, set[_User]]] = {}

    def join(self, address: str, framing: object, connect: Callable[[], BufferedLink]) -> Link:
        """A hold on the link at this address, which `connect` opens if nobody has yet.

        `framing` is whatever all users of the address must agree on.
        """
        if address not in self._open or self._open[address][0].closed:
            self._open[address] = (connect(), framing, set())
        link, agreed, users = self._open[address]
        if framing != agreed:
            raise LinkLost(
                f"{address} is already open with other settings; give all instruments on one "
                "port the same baud rate, data bits, parity, stop bits and flow control"
            )
        return _User(link, users)


class _User:
    """One instrument's hold on a shared link."""

    def __init__(self, link: BufferedLink, users: set[_User]) -> None:
        self._link = link
        self._users = users
        users.add(self)

    def write(self, data: bytes) -> None:
        self._held().write(data)

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        return self._held().read_until(terminator, timeout)

    def read(self, count: int, timeout: float) -> bytes:
        return self._held().read(count, timeout)

    def discard_input(self) -> None:
        self._held().discard_input()

    def close(self) -> None:
        self._users.discard(self)
        if not self._users:
            self._link.close()

    def _held(self) -> BufferedLink:
        if self._link.closed or self not in self._users:
            raise LinkLost(f"the connection to {self._link.name} is closed")
        return self._link
