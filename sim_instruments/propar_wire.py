"""An instrument's end of a ProPar link: both framings, and chained reads and writes."""

from __future__ import annotations

import contextlib
import io
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_FRAME = re.compile(rb":([0-9A-Fa-f]+)\r\n|\x10\x02((?:[^\x10]|\x10\x10)*)\x10\x03")
_LONGEST_FRAME = 200
_TYPE_BITS = 0x60
_NUMBER_BITS = 0x1F
_MORE = 0x80
_STRING = 0x60
_SIZES = {0x00: 1, 0x20: 2, 0x40: 4}

BAD_COMMAND = 0x02
BAD_PARAMETER = 0x04
BAD_VALUE = 0x06
READ_ONLY = 0x0D


class Refusal(Exception):
    """A request that the instrument refuses. Its argument is the status code to answer with."""


class Address(NamedTuple):
    """Which parameter a request means."""

    process: int
    number: int
    type_bits: int


class Packet(NamedTuple):
    """One message with its node. `sequence` is None in the ASCII framing."""

    node: int
    message: bytes
    sequence: int | None

    def framed(self) -> bytes:
        if self.sequence is None:
            body = bytes([len(self.message) + 1, self.node]) + self.message
            return b":" + body.hex().upper().encode() + b"\r\n"
        body = bytes([self.sequence, self.node, len(self.message)]) + self.message
        return b"\x10\x02" + body.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


class Unframer:
    """Finds whole packets in bytes that arrive in any pieces. Damaged ones are dropped."""

    def __init__(self) -> None:
        self._heard = b""

    def packets(self, data: bytes) -> list[Packet]:
        heard = self._heard + data
        end = 0
        packets = []
        for match in _FRAME.finditer(heard):
            end = match.end()
            if match[1] and len(match[1]) % 2 == 0:
                body = bytes.fromhex(match[1].decode())
                if len(body) > 2 and body[0] == len(body) - 1:
                    packets.append(Packet(body[1], body[2:], None))
            elif match[2]:
                body = match[2].replace(b"\x10\x10", b"\x10")
                if len(body) > 3 and body[2] == len(body) - 3:
                    packets.append(Packet(body[1], body[3:], body[0]))
        self._heard = heard[end:][-_LONGEST_FRAME:]
        return packets


def respond(
    message: bytes, get: Callable[[Address], bytes], put: Callable[[Address, bytes], None]
) -> bytes:
    """The answer to one message, which is empty for a write that asks for none."""
    stream = io.BytesIO(message)
    command = stream.read(1)[0]
    try:
        if command == 4:
            return _read(stream, get)
        if command == 1:
            _write(stream, put)
            return bytes([0, 0, len(message)])
        if command == 2:
            with contextlib.suppress(Refusal):
                _write(stream, put)
            return b""
        raise Refusal(BAD_COMMAND)
    except Refusal as refusal:
        return bytes([0, refusal.args[0], stream.tell()])


def _read(stream: io.BytesIO, get: Callable[[Address], bytes]) -> bytes:
    answer = b"\x02"
    for process_tag in _chain(stream):
        answer += bytes([process_tag])
        for tag in _chain(stream):
            process, parameter = _next(stream, 2)
            value = get(Address(process & ~_MORE, parameter & _NUMBER_BITS, parameter & _TYPE_BITS))
            if parameter & _TYPE_BITS == _STRING:
                (length,) = _next(stream, 1)
                value = bytes([length]) + (value.ljust(length)[:length] or value + b"\0")
            answer += bytes([tag]) + value
    if len(answer) > _LONGEST_FRAME:
        raise Refusal(BAD_COMMAND)
    return answer


def _write(stream: io.BytesIO, put: Callable[[Address, bytes], None]) -> None:
    for process in _chain(stream):
        for parameter in _chain(stream):
            if (type_bits := parameter & _TYPE_BITS) == _STRING:
                raise Refusal(READ_ONLY)
            address = Address(process & ~_MORE, parameter & _NUMBER_BITS, type_bits)
            put(address, _next(stream, _SIZES[type_bits]))


def _chain(stream: io.BytesIO) -> Iterator[int]:
    more = True
    while more:
        (byte,) = _next(stream, 1)
        more = bool(byte & _MORE)
        yield byte


def _next(stream: io.BytesIO, count: int) -> bytes:
    if len(data := stream.read(count)) < count:
        raise Refusal(BAD_COMMAND)
    return data
