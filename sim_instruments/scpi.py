"""A text instrument that knows exactly the commands that the rig file declares."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from sim_instruments.device import Reply, SettableDevice, Setup

_LONGEST_COMMAND = 512


class SimScpi(SettableDevice):
    """A simulated text instrument.

    A signal shows its terminal until it is written, and then what was written.
    """

    def __init__(self, setup: Setup) -> None:
        self._settings = settings = setup.settings
        self._signals = setup.signals
        self._terminals = setup.terminals
        self._ending: bytes = settings["terminator"].encode()
        self._reply_ending: str = settings["reply_terminator"] or settings["terminator"]
        serial = settings["port"] or settings["resource"].upper().startswith("ASRL")
        self._character_time = 10 / settings["baud"] if serial else 0.0
        self._written: dict[tuple[str, int], float] = {}
        self._errors: deque[str] = deque(maxlen=20)
        self._heard = b""

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *lines, rest = (self._heard + data).split(self._ending)
        self._heard = rest[-_LONGEST_COMMAND:]
        replies = []
        delay = 0.0
        for line in lines:
            if answer := self._answer(line[:_LONGEST_COMMAND].decode("latin-1").strip()):
                reply = (answer + self._reply_ending).encode()
                delay += self._settings["reply_time"] + len(line + reply) * self._character_time
                replies.append(Reply(reply, delay))
        return replies

    def _answer(self, line: str) -> str:
        settings = self._settings
        if not line:
            return ""
        if asked := {n: o for n, o in self._signals.items() if _same(line, o["query"])}:
            return self._report(asked)
        if _same(line, settings["identify"]):
            return f"Simulated,{settings['expect'] or 'text instrument'},SIMULATED,1.0"
        if _same(line, settings["error_query"]):
            return self._errors.popleft() if self._errors else '+0,"No error"'
        fixed = (*settings["start"], *settings["finish"])
        if self._set(line) or any(_same(line, command) for command in fixed):
            return str(settings["acknowledge"])
        self._errors.append('-113,"Undefined header"')
        return ""

    def _report(self, asked: Mapping[str, Mapping[str, Any]]) -> str:
        fields = ["0"] * max(options["field"] for options in asked.values())
        for name, options in asked.items():
            number = self._written.get((options["query"], options["field"]))
            if number is None:
                _, gain, shift = options["si"]
                number = float(f"{(self._terminals.read(name, shift) - shift) / gain:.9g}")
            number = 9.91e37 if math.isnan(number) else min(max(number, -9.9e37), 9.9e37)
            text = f"{options['prefix']}{number:.15G}{options['suffix']}"
            fields[options["field"] - 1] = text
        return str(next(iter(asked.values()))["separator"].join(fields))

    def _set(self, line: str) -> bool:
        for name, options in self._signals.items():
            before, found, after = options["write"].strip().upper().partition("{VALUE}")
            text = line.upper()
            if not (found and text.startswith(before) and text.endswith(after)):
                continue
            try:
                number = float(text[len(before) : len(text) - len(after)])
            except ValueError:
                continue
            if math.isfinite(number) and not self.ignores_setpoints:
                self._written[options["query"], options["field"]] = number
                _, gain, shift = options["si"]
                self._terminals.write(name, number * gain + shift)
            return True
        return False


def _same(line: str, command: str) -> bool:
    return line.upper() == command.strip().upper()
