"""The host's side: signals in SI, and no waiting except through the link."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from labrig import (
    BadReply,
    Environment,
    FixedSignals,
    Identity,
    Link,
    NoReply,
    Plan,
    Quality,
    Rejected,
    Request,
    Row,
    Scan,
    SerialSettings,
)

ICE_POINT = 273.15
CELSIUS = r"-?\d+\.\d"
EXCHANGE_TIME = 0.02


class ChillerSettings(SerialSettings):
    """The keys of the instrument's table in the rig file."""

    baud: int = 19200


class Chiller(FixedSignals):
    settings_type = ChillerSettings
    inputs: ClassVar[Mapping[str, str]] = {"temperature": "K"}
    outputs: ClassVar[Mapping[str, str]] = {"setpoint": "K"}

    def __init__(self, settings: ChillerSettings, requests: Sequence[Request]) -> None:
        # No I/O yet: `labrig check` builds the driver just to read its plan.
        self.plan = Plan(
            bus=settings.port,
            units=self.units_of(requests),
            scans=tuple(
                Scan(request.signal, (request.signal,), request.rate, EXCHANGE_TIME)
                for request in requests
                if not request.output
            ),
            resolution={"setpoint": 0.051},
            write_duration=EXCHANGE_TIME,
        )
        self._settings = settings
        self._link: Link | None = None

    def identify(self, environment: Environment) -> Identity:
        self._clock = environment.clock
        self._link = environment.open_serial(self._settings)
        try:
            return Identity("Example", "chiller", self._ask("ID", r"CHILLER (\S+)"))
        except NoReply as error:
            raise NoReply(f"{error}; check its port and baud rate") from error

    def read(self, scan: Scan) -> Row:
        time, answer = self._clock.now(), self._ask("TEMP", f"({CELSIUS}|OPEN)")
        if answer == "OPEN":
            return Row(time, [math.nan], [Quality.OPEN])
        return Row(time, [float(answer) + ICE_POINT])

    def write(self, signal: str, value: float) -> float:
        return float(self._ask(f"SET {value - ICE_POINT:.1f}", f"({CELSIUS})")) + ICE_POINT

    def read_back(self, signal: str) -> float:
        return float(self._ask("SET", f"({CELSIUS})")) + ICE_POINT

    def close(self) -> None:
        if self._link is not None:
            self._link.close()

    def _ask(self, request: str, answer: str) -> str:
        assert self._link is not None, "labrig calls identify first"
        self._link.discard_input()
        self._link.write(f"{request}\r".encode("ascii"))
        reply = self._link.read_until(b"\r", self._settings.timeout).decode("ascii", "replace")
        if reply == "ERR\r":
            raise Rejected(f"it refused '{request}'")
        if match := re.fullmatch(f"{request.split()[0]} {answer}\r", reply):
            return match[1]
        raise BadReply(f"{reply[:40]!r} is no answer to '{request}'")
