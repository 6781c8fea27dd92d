"""The instrument's side, which `--sim`, `serve` and `replay` put in the chiller's place."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from labrig import ByteDevice, Reply, Setup


class SimChiller(ByteDevice):
    """It shares no code with the driver, so that a mistake cannot cancel itself."""

    def __init__(self, setup: Setup) -> None:
        self._terminals = setup.terminals
        self._setpoint = 20.0
        self._heard = b""

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *requests, rest = (self._heard + data).split(b"\r")
        self._heard = rest[-80:]
        return [Reply(self._answer(request) + b"\r", delay=0.015) for request in requests]

    def _answer(self, request: bytes) -> bytes:
        if request == b"ID":
            return b"ID CHILLER SIMULATED"
        if request == b"TEMP":
            celsius = self._terminals.read("temperature", default=293.15) - 273.15
            return b"TEMP OPEN" if math.isnan(celsius) else b"TEMP %.1f" % celsius
        if (match := re.fullmatch(rb"SET (\d+\.\d)", request)) and 5 <= float(match[1]) <= 40:
            self._setpoint = float(match[1])
            self._terminals.write("setpoint", self._setpoint + 273.15)
        elif request != b"SET":
            return b"ERR"
        return b"SET %.1f" % self._setpoint
