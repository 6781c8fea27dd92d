"""A Modbus RTU device that has exactly the registers that the rig file declares."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping, Sequence
from typing import Any

from sim_instruments.device import Setup
from sim_instruments.modbus_slave import BAD_ADDRESS, ModbusFault, ModbusSlave


class SimModbus(ModbusSlave):
    """A simulated Modbus device.

    A register shows its signal's terminal until it is written, and then what was written.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._terminals = setup.terminals
        self._signals = setup.signals
        self._owners: dict[tuple[str, int], list[str]] = {}
        for name, options in setup.signals.items():
            for index in range(2 if options["type"].endswith("32") else 1):
                place = (options["table"], options["address"] + index)
                self._owners.setdefault(place, []).append(name)
        self._written: dict[tuple[str, int], int] = {}

    def load(self, table: str, first: int, count: int) -> list[int]:
        # Each signal is sensed once, so that the halves of a 32-bit number belong together.
        sensed: dict[tuple[str, int], int] = {}
        places = [(table, register) for register in range(first, first + count)]
        for place in places:
            if place not in self._written and place not in sensed:
                name = self._owners_of(place)[0]
                options = self._signals[name]
                words = _words(options, self._terminals.read(name, options["si"][2]))
                sensed |= {(table, r): word for r, word in enumerate(words, options["address"])}
        return [self._written.get(place, sensed.get(place, 0)) for place in places]

    def store(self, function: int, first: int, values: Sequence[int]) -> None:
        table = "coil" if function == 5 else "holding"
        changes = {(table, register): value for register, value in enumerate(values, first)}
        names = dict.fromkeys(name for place in changes for name in self._owners_of(place))
        if self.ignores_setpoints:
            return
        self._written |= changes
        for name in names:
            options = self._signals[name]
            words = self.load(table, options["address"], 2 if options["type"].endswith("32") else 1)
            self._terminals.write(name, _value(options, words))

    def _owners_of(self, place: tuple[str, int]) -> list[str]:
        if place not in self._owners:
            raise ModbusFault(BAD_ADDRESS)
        return self._owners[place]


def _words(options: Mapping[str, Any], value: float) -> list[int]:
    _, gain, shift = options["si"]
    number = (value - shift) / gain
    kind = options["type"]
    if options["table"] in ("coil", "discrete"):
        return [int(number >= 0.5)]
    if math.isnan(number) and options["invalid"]:
        number = options["invalid"][0]
    if kind == "float32":
        data = struct.pack(">f", math.copysign(math.inf, number) if abs(number) > 3e38 else number)
    else:
        bits = int(kind[-2:])
        signed = kind.startswith("int")
        low = -(2 ** (bits - 1)) if signed else 0
        high = low + 2**bits - 1
        # With no fault code declared, a broken sensor drives the register upscale.
        whole = high if math.isnan(number) else round(min(max(number, low), high))
        data = whole.to_bytes(bits // 8, signed=signed)
    words = [int.from_bytes(data[start : start + 2]) for start in range(0, len(data), 2)]
    return words[::-1] if options["word_order"] == "low-first" else words


def _value(options: Mapping[str, Any], words: list[int]) -> float:
    ordered = words[::-1] if options["word_order"] == "low-first" else words
    data = b"".join(word.to_bytes(2) for word in ordered)
    if options["type"] == "float32":
        number = struct.unpack(">f", data)[0]
    else:
        number = int.from_bytes(data, signed=options["type"].startswith("int"))
    _, gain, shift = options["si"]
    return float(number * gain + shift)
