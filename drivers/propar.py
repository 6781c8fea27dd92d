"""Bronkhorst's ProPar messages in their ASCII framing (manual 9.17.027). No I/O."""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from drivers.errors import BadReply, Rejected

_STATUS = 0
_WRITE = 1
_ANSWER = 2
_READ = 4
_CHAINED = 0x80
BYTE = 0x00
WORD = 0x20
FLOAT = 0x40
TEXT = 0x60
_FORMATS = {BYTE: struct.Struct(">B"), WORD: struct.Struct(">H"), FLOAT: struct.Struct(">f")}
_FRAME = re.compile(rb":((?:[0-9A-F]{2})+)\r\n\Z")
_REFUSALS = {
    0x01: "another master has claimed it", 0x02: "unknown command", 0x03: "no such process",
    0x04: "no such parameter", 0x05: "wrong type", 0x06: "value out of range",
    0x0D: "read-only", 0x11: "write-only", 0x19: "no answer on its bus",
}  # fmt: skip
_LINK_ERRORS = {3: "protocol error", 4: "protocol error", 5: "no such node", 9: "no answer"}


class Parameter(NamedTuple):
    """The address of a value in the instrument, and its type: BYTE, WORD, FLOAT or TEXT."""

    process: int
    number: int
    kind: int


def read_request(node: int, parameters: Sequence[Parameter], shift: int = 0) -> bytes:
    """A request for parameters of one process. The reply repeats each number plus `shift`."""
    message = [_READ, parameters[0].process]
    for tag, (process, number, kind) in zip(_tags(parameters, shift), parameters, strict=True):
        message += [tag, process, kind | number, *([0] if kind == TEXT else [])]
    return _frame(node, bytes(message))


def write_request(node: int, parameter: Parameter, value: float) -> bytes:
    """A request to set a numeric parameter, which is answered with a status."""
    process, number, kind = parameter
    return _frame(node, bytes([_WRITE, process, kind | number]) + _FORMATS[kind].pack(value))


def message_from(node: int, line: bytes) -> bytes | None:
    """The message in a line, or None where another node sent it. A refusal raises."""
    match = _FRAME.search(line)
    body = bytes.fromhex(match[1].decode()) if match else b""
    if len(body) < 2 or body[0] != len(body) - 1:
        raise BadReply(f"the reply {line[:60]!r} is damaged")
    if len(body) == 2:
        raise BadReply(f"its interface reports: {_LINK_ERRORS.get(body[1], f'error {body[1]}')}")
    if body[1] != node:
        return None
    if body[2] == _STATUS and (status := int.from_bytes(body[3:4])):
        raise Rejected(f"it refused the request: {_REFUSALS.get(status, f'status {status}')}")
    return body[2:]


def acknowledges(message: bytes) -> bool:
    """Whether the message is the status that answers a write."""
    return len(message) == 3 and message[0] == _STATUS


def values_in(message: bytes, parameters: Sequence[Parameter], shift: int = 0) -> list[Any] | None:
    """The parameters' values, or None where the message answers some other request."""
    if message[:2] != bytes([_ANSWER, parameters[0].process]):
        return None
    rest = message[2:]
    values: list[Any] = []
    for tag, parameter in zip(_tags(parameters, shift), parameters, strict=True):
        if len(rest) < 2 or rest[0] != tag:
            return None
        if parameter.kind == TEXT:
            length = rest[1]
            rest = rest[2:]
            text, rest = (rest[:length], rest[length:]) if length else rest.partition(b"\0")[::2]
            values.append(text.decode("latin-1").strip(" \0"))
        else:
            layout = _FORMATS[parameter.kind]
            if len(rest) <= layout.size:
                return None
            values.append(layout.unpack_from(rest, 1)[0])
            rest = rest[1 + layout.size :]
    return None if rest else values


def _tags(parameters: Sequence[Parameter], shift: int) -> list[int]:
    """The byte that marks each parameter in the reply. All but the last say that more follow."""
    tags = [_CHAINED | kind | (number + shift) % 32 for _, number, kind in parameters]
    tags[-1] &= ~_CHAINED
    return tags


def _frame(node: int, message: bytes) -> bytes:
    return f":{len(message) + 1:02X}{node:02X}{message.hex().upper()}\r\n".encode("ascii")
