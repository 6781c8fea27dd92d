"""The device's end of Modbus RTU, in front of whatever holds its registers."""

from __future__ import annotations

import struct
from abc import abstractmethod
from collections.abc import Sequence

from sim_instruments.device import Reply, SettableDevice, Setup

BAD_FUNCTION = 1
BAD_ADDRESS = 2
BAD_VALUE = 3
_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_LONGEST_FRAME = 264
_LATENCY = 0.005


class ModbusFault(Exception):
    """A request that the device refuses. Its argument is the exception code to answer with."""


class ModbusSlave(SettableDevice):
    """The base of the simulated Modbus devices, which supply `load` and `store`.

    Bytes come without their timing, so a request is known by its address and checksum.
    """

    def __init__(self, setup: Setup) -> None:
        self._address: int = setup.settings.get("address", 1)
        self._echo: bool = setup.settings.get("echo", False)
        self._character_time: float = 10 / setup.settings.get("baud", 9600)
        self._heard = b""

    @abstractmethod
    def load(self, table: str, first: int, count: int) -> list[int]:
        """The values of `count` registers or bits of a table. Raises `ModbusFault`."""

    @abstractmethod
    def store(self, function: int, first: int, values: Sequence[int]) -> None:
        """Write registers, or with function 5 a coil. Raises `ModbusFault`."""

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        self.advance(now)
        self._heard += data
        replies = []
        while request := self._next_request():
            try:
                answer = request[1:2] + self._answer(request[1], request[2:-2])
            except ModbusFault as fault:
                answer = bytes([request[1] | 0x80, fault.args[0]])
            frame = request[:1] + answer
            frame += _checksum(frame)
            sending = len(request) * self._character_time
            if self._echo:
                replies.append(Reply(request, sending))
            replies.append(Reply(frame, sending + _LATENCY + len(frame) * self._character_time))
        self._heard = self._heard[-_LONGEST_FRAME:]
        return replies

    def _next_request(self) -> bytes:
        heard = self._heard
        start = -1
        while 0 <= (start := heard.find(self._address, start + 1)) <= len(heard) - 8:
            length = 9 + heard[start + 6] if heard[start + 1] in (15, 16) else 8
            frame = heard[start : start + length]
            if len(frame) == length and _checksum(frame[:-2]) == frame[-2:]:
                self._heard = heard[start + length :]
                return frame
        return b""

    def _answer(self, function: int, body: bytes) -> bytes:
        first, second = struct.unpack_from(">HH", body)
        if function in _TABLES:
            if not 1 <= second <= (125 if function > 2 else 2000):
                raise ModbusFault(BAD_VALUE)
            values = self.load(_TABLES[function], first, second)
            if function > 2:
                data = struct.pack(f">{second}H", *values)
            else:
                bits = sum(bit << place for place, bit in enumerate(values))
                data = bits.to_bytes((second + 7) // 8, "little")
            return bytes([len(data)]) + data
        if function == 5 and second in (0, 0xFF00):
            self.store(function, first, [second >> 15])
        elif function == 6:
            self.store(function, first, [second])
        elif function == 16 and second and body[4] == 2 * second:
            self.store(function, first, struct.unpack_from(f">{second}H", body, 5))
        else:
            raise ModbusFault(BAD_VALUE if function in (5, 16) else BAD_FUNCTION)
        return body[:4]


def _checksum(data: bytes) -> bytes:
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = (remainder >> 1) ^ 0xA001 if remainder & 1 else remainder >> 1
    return remainder.to_bytes(2, "little")
