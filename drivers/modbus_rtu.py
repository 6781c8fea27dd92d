"""A Modbus RTU master: minimalmodbus builds and checks the frames, and a `Link` carries them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import TypeVar

import minimalmodbus
from pydantic import Field

from drivers.errors import BadReply, NoReply, Rejected
from drivers.late_replies import LateReplies
from drivers.serial_port import ClockedLink, wire_time
from drivers.settings import SerialSettings

_READS = (1, 2, 3, 4)
_EXCEPTION = 0x80
_LONGEST_FRAME = 256
_QUIET = 0.05
_LATENCY = 0.01

_Result = TypeVar("_Result")


class ModbusSettings(SerialSettings):
    """A serial port and a device's address on it.

    `echo` is for two-wire adapters that hand every request back.
    """

    address: int = Field(default=1, ge=1, le=247)
    echo: bool = False


def exchange_time(settings: ModbusSettings, words: int) -> float:
    """The seconds that reading so many words holds the bus.

    Request, reply, the silence before each, and a typical device's latency.
    """
    return wire_time(settings, 8 + 5 + 2 * words + 7) + _LATENCY


class ModbusMaster(ClockedLink):
    """Talks to one address. A damaged reply is asked for once more; silence is not."""

    def __init__(self, settings: ModbusSettings) -> None:
        super().__init__(settings)
        self._modbus = settings
        self._library = _Library(settings.address, self._transact)
        self._frame_gap = max(wire_time(settings, 7) / 2, 0.00175)
        self._late = LateReplies(settings.timeout)

    def read_words(self, register: int, count: int, function: int = 3) -> list[int]:
        return self._attempt(
            register, lambda: list(self._library.read_registers(register, count, function))
        )

    def write_words(self, register: int, words: Sequence[int], function: int) -> None:
        if function == 6:
            self._attempt(register, lambda: self._library.write_register(register, words[0], 0, 6))
        else:
            self._attempt(register, lambda: self._library.write_registers(register, list(words)))

    def read_bit(self, register: int, function: int) -> int:
        return self._attempt(register, lambda: int(self._library.read_bit(register, function)))

    def write_bit(self, register: int, value: int) -> None:
        self._attempt(register, lambda: self._library.write_bit(register, value, 5))

    def _attempt(self, register: int, call: Callable[[], _Result], retry: bool = True) -> _Result:
        """Make a call into minimalmodbus, with its errors turned into ours."""
        try:
            return call()
        except minimalmodbus.SlaveReportedException as error:
            cause = str(error).removeprefix("Slave reported ")
            raise Rejected(f"it refused register {register}: {cause}") from error
        except minimalmodbus.ModbusException as error:
            self.link.read(_LONGEST_FRAME, _QUIET)
            if not retry:
                raise BadReply(f"the reply for register {register} is damaged") from error
        return self._attempt(register, call, retry=False)

    def _transact(self, request: bytes) -> bytes:
        """Send one request frame and return its reply frame."""
        late = self._late
        is_read = request[1] in _READS
        if is_read:
            late.catch_up(self.clock, lambda deadline: self._reply(_READS, deadline))
        self.clock.sleep(self._frame_gap)
        sent = self.send(request)
        timeout = self._modbus.timeout
        sure = not is_read and late.commanded(sent)
        if is_read:
            late.asked(sent)
        if self._modbus.echo and self.link.read(len(request), timeout) != request:
            raise BadReply("the request did not come back; unless the adapter echoes, unset echo")
        frame = self._reply((request[1],), sent + timeout)
        if _is_echo(frame, request):
            raise BadReply("the adapter hands each request back; set echo = true")
        if is_read:
            late.answered()
        else:
            late.acknowledged(sure)
        return frame

    def _reply(self, functions: Sequence[int], deadline: float) -> bytes:
        """The next frame that answers one of these function codes.

        Skips late answers to other requests, and what is left of those that were cut.
        """
        while (frame := self._own_frame(deadline))[1] & ~_EXCEPTION not in functions:
            pass
        return frame

    def _own_frame(self, deadline: float) -> bytes:
        """The next frame from this address. Its first three bytes tell its length."""
        link = self.link
        now = self.clock.now
        stray = b""
        while (remaining := deadline - now()) > 0 and (frame := link.read(1, remaining)):
            if frame == b"\0":  # the line turning round
                continue
            frame += link.read(2, max(deadline - now(), _QUIET))
            frame += link.read(_bytes_after(frame), max(deadline - now(), _QUIET))
            if frame[0] == self._modbus.address and len(frame) > 1:
                return frame
            stray = frame
        heard = f", only {stray[:12].hex(' ')}" if stray else ""
        raise NoReply(f"no reply on {self._modbus.port} in time{heard}")


def _is_echo(frame: bytes, request: bytes) -> bool:
    """Whether the frame is our own read request, handed back by the adapter.

    Read as a reply, an echo has the register's high byte for its length, which may be zero.
    """
    return request[1] in _READS and (
        frame[:8] == request or frame == request[:2] + b"\0" + request[3:5]
    )


def _bytes_after(head: bytes) -> int:
    """How many bytes of a reply follow its first three."""
    if len(head) < 3 or head[1] & _EXCEPTION:
        return 2
    return head[2] + 2 if head[1] in _READS else 5


class _Library(minimalmodbus.Instrument):  # type: ignore[misc]
    """minimalmodbus's instrument, sending through a function of ours.

    Replaces the one method that touches a port, and that waits by the wall clock.
    """

    def __init__(self, address: int, transact: Callable[[bytes], bytes]) -> None:
        no_port = SimpleNamespace(open=None, close=None, read=None, write=None, is_open=True)
        super().__init__(no_port, address)
        self.precalculate_read_size = False
        self._transact = transact

    def _communicate(self, request: bytes, number_of_bytes_to_read: int) -> bytes:
        return self._transact(request)
