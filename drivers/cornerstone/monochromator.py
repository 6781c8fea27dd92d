"""Moves grating, filter, wavelength and shutter in a safe order, without waiting for them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from drivers.cornerstone.port import Port
from drivers.errors import InstrumentError, NoReply, Rejected, SetupError
from drivers.instrument import Environment, Identity, Plan, Request, Row, Scan
from drivers.quality import Quality
from drivers.roles import FixedSignals
from drivers.serial_port import first_contact, wire_time
from drivers.settings import SerialSettings, measured_in

Length = Annotated[float, measured_in("m"), Field(ge=0, le=1e-4)]

_SIGNALS = {"wavelength": "m", "grating": "1", "filter": "1", "shutter": "1"}
_POSITIONS = {"grating": (1, 2, 3), "filter": (1, 2, 3, 4, 5, 6), "shutter": (0, 1)}
_LONGEST_WAVELENGTH = 1e-4
_DEADLINES = {"wavelength": 20.0, "grating": 30.0, "filter": 10.0, "shutter": 3.0}
_STATUS = "[0-9]{1,3}"
# How long one call goes on with a move, and waits for the shutter, which is quick.
_MOVE_TIMEOUT = 0.3
# How long it waits for the status of a slower move.
_POLL_TIMEOUT = 0.03
_CHARACTERS_PER_QUERY = 30


class CornerstoneSettings(SerialSettings):
    """A monochromator's settings.

    `gratings` gives each one's longest wavelength, and `filters` each one's shortest.
    """

    series: Literal["classic", "B"] = "classic"
    gratings: dict[Annotated[int, Field(ge=1, le=3)], Length] = Field(default_factory=dict)
    filters: dict[Annotated[int, Field(ge=1, le=6)], Length] = Field(default_factory=dict)
    tolerance: Annotated[float, measured_in("m"), Field(gt=0)] = 1e-9


@dataclass
class _Move:
    """The one step that the motors are making now."""

    signal: str
    target: float
    deadline: float


class Cornerstone(FixedSignals):
    """A Cornerstone monochromator, with its grating turret, filter wheel and shutter.

    `write` starts a move, and every later call carries it on. Shutter 1 is open.
    """

    settings_type = CornerstoneSettings
    inputs: ClassVar[Mapping[str, str]] = _SIGNALS
    outputs: ClassVar[Mapping[str, str]] = _SIGNALS

    def __init__(self, settings: CornerstoneSettings, requests: Sequence[Request]) -> None:
        units = self.units_of(requests)
        self._settings = settings
        self._port = Port(settings)
        self._overlaps = settings.series == "B"
        self._commanded = {request.signal for request in requests if request.output}
        self._wanted: dict[str, float] = {}
        self._last_seen: dict[str, float] = {}
        self._move: _Move | None = None
        self._astray = False

        sensed = tuple(dict.fromkeys(r.signal for r in requests if not r.output))
        rate = max((request.rate for request in requests if not request.output), default=0.0)
        query = wire_time(settings, _CHARACTERS_PER_QUERY)
        duration = len(sensed) * query
        problems = list(self._problems(requests, sensed))
        if rate * duration > 1:
            problems.append((sensed[0], f"the port allows {1 / duration:.3g} Hz; lower the rate"))
        if problems:
            raise SetupError(problems)
        self.plan = Plan(
            bus=settings.port,
            units=units,
            scans=(Scan("position", sensed, rate, duration, duration),) if sensed else (),
            resolution={name: self._tolerance(name) for name in self._commanded},
            write_duration=2 * _MOVE_TIMEOUT + 8 * query,
        )

    def identify(self, environment: Environment) -> Identity:
        self._port.open(environment)
        advice = "that its cable is a straight one and its hand controller is not active"
        with first_contact(self._settings, "the Cornerstone", advice):
            info = self._port.introduce()
        if not re.search("cornerstone|CS(130|260)", info, re.IGNORECASE):
            raise Rejected(
                f"{self._settings.port} is '{info}', not a Cornerstone; correct the port"
            )
        self._overlaps = self._settings.series == "B" or bool(re.search("(130|260)B", info))
        maker, model, serial, firmware, *_ = [*map(str.strip, info.split(",")), "", ""]
        return Identity(maker, model, serial.removeprefix("SN"), firmware.removeprefix("V"))

    def start(self) -> None:
        self._wanted = {}
        self._move = None
        self._port.tell("HANDSHAKE 0", "UNITS NM")
        self._port.catch_up(self._settings.timeout)
        if (units := self._port.ask("UNITS?", "[A-Z]+")) != "NM":
            raise Rejected(f"it stays in the unit {units}; set it to nanometres by hand")
        for signal in sorted(self._commanded):
            self._position(signal)

    def write(self, signal: str, value: float) -> float:
        if signal not in self._commanded:
            return super().write(signal, value)
        self._wanted.update(self._targets(signal, value))
        self._astray &= signal == "shutter"
        return self.read_back(signal)

    def read_back(self, signal: str) -> float:
        """The target while on the way there, and the position reported once at rest."""
        if signal not in self._commanded:
            return super().read_back(signal)
        if self._at_rest():
            return self._position(signal)
        return self._wanted.get(signal, self._last_seen.get(signal, math.nan))

    def read(self, scan: Scan) -> Row:
        at_rest = self._at_rest()
        invalid = int(Quality.INVALID)
        time = self._port.clock.now()
        if not at_rest or self._astray:
            return Row(time, [math.nan] * len(scan.signals), [invalid] * len(scan.signals))
        values = [self._position(signal) for signal in scan.signals]
        # Filter 0 is a wheel that is absent, or between two positions.
        flags = [
            invalid if pair == ("filter", 0) else 0
            for pair in zip(scan.signals, values, strict=True)
        ]
        return Row(time, values, flags if any(flags) else None)

    def finish(self) -> None:
        self._wanted = {}
        self._move = None
        self._port.tell("ABORT", "SHUTTER C")
        self._port.catch_up(_DEADLINES["grating"])
        if self._position("shutter"):
            raise Rejected("the shutter stays open; cover the detector")

    def close(self) -> None:
        self._port.close()

    def _problems(
        self, requests: Sequence[Request], sensed: Sequence[str]
    ) -> Iterator[tuple[str, str]]:
        for request in requests:
            if not request.output:
                continue
            if request.signal != "shutter" and not sensed:
                yield (
                    request.signal,
                    "add the input 'wavelength', which tells when a move has ended",
                )
            try:
                self._targets(request.signal, request.safe)
            except Rejected as error:
                yield request.signal, f"its safe value cannot be set: {error}"

    def _tolerance(self, signal: str) -> float:
        return self._settings.tolerance if signal == "wavelength" else 0.0

    def _targets(self, signal: str, value: float) -> dict[str, float]:
        """The positions that a write of this value asks for. Raises `Rejected` if out of reach.

        A wavelength brings its grating and filter along, unless those are outputs too.
        """
        if signal != "wavelength":
            if value not in _POSITIONS[signal]:
                allowed = ", ".join(map(str, _POSITIONS[signal]))
                raise Rejected(f"the {signal} takes {allowed}, not {value:g}")
            return {signal: value}
        gratings = self._settings.gratings
        filters = self._settings.filters
        shortest = min(filters.values(), default=0.0)
        longest = max(gratings.values(), default=_LONGEST_WAVELENGTH)
        # Sums such as 1000 nm + 10 × 100 nm must not fall on the wrong side of a change-over.
        below, above = value - 1e-15, value + 1e-15
        if not (shortest <= above and below <= longest):
            span = f"{shortest * 1e9:g} to {longest * 1e9:g} nm"
            raise Rejected(f"{value * 1e9:g} nm is outside the {span} of its gratings and filters")
        targets = {"wavelength": max(value, 0.0)}
        if gratings and "grating" not in self._commanded:
            targets["grating"] = min((end, n) for n, end in gratings.items() if end >= below)[1]
        if filters and "filter" not in self._commanded:
            targets["filter"] = max((start, n) for n, start in filters.items() if start <= above)[1]
        return targets

    def _position(self, signal: str) -> float:
        ask = self._port.ask
        if signal == "wavelength":
            position = float(ask("WAVE?", r"-?[0-9]{1,6}(\.[0-9]*)?") + "e-9")
        elif signal == "grating":
            position = float(ask("GRAT?", "[1-3],.*")[0])
        elif signal == "filter":
            position = float(ask("FILTER?", "[0-6]"))
        else:
            position = float(ask("SHUTTER?", "[OC]") == "O")
        self._last_seen[signal] = position
        return position

    def _at_rest(self) -> bool:
        """Carry the move on as far as it goes without a long wait. True if nothing is left."""
        if not (self._move or self._wanted):
            return True
        until = self._port.clock.now() + _MOVE_TIMEOUT
        try:
            while (move := self._move or self._begin_next()) is not None:
                if not self._has_ended(move) or self._port.clock.now() > until:
                    break
        except InstrumentError:
            self._move = None
            raise
        return not (self._move or self._wanted)

    def _begin_next(self) -> _Move | None:
        """Start the next step, if any: close the shutter, grating, filter, wavelength, open it."""
        wanted = self._wanted
        if wanted.get("shutter") == 0:
            return self._begin("shutter", 0)
        if "grating" in wanted and wanted["grating"] != self._position("grating"):
            if "wavelength" not in wanted:
                wanted["wavelength"] = self._position("wavelength")
            # The turning turret sweeps white light across the detector.
            if self._position("shutter"):
                wanted["shutter"] = 1
                return self._begin("shutter", 0)
            return self._begin("grating", wanted["grating"])
        wanted.pop("grating", None)
        if "filter" in wanted and wanted["filter"] == self._position("filter"):
            del wanted["filter"]
        for signal in ("filter", "wavelength", "shutter"):
            if signal in wanted:
                return self._begin(signal, wanted[signal])
        return None

    def _begin(self, signal: str, target: float) -> _Move:
        port = self._port
        # An error from before would be taken for this move's.
        if int(port.ask("STB?", _STATUS)):
            port.error()
        port.tell(_statement(signal, target))
        # The older series answers nothing until it has moved. The B series must be asked.
        port.post("*OPC?" if self._overlaps else "STB?")
        self._move = _Move(signal, target, port.clock.now() + _DEADLINES[signal])
        return self._move

    def _has_ended(self, move: _Move) -> bool:
        """Whether the step is over. Raises if it is overdue, failed or ended somewhere else."""
        port = self._port
        statement = _statement(move.signal, move.target)
        try:
            status = int(
                port.collect(_STATUS, _MOVE_TIMEOUT if move.signal == "shutter" else _POLL_TIMEOUT)
            )
        except NoReply:
            status = None
        if status is None or (self._overlaps and status == 0):
            if port.clock.now() > move.deadline:
                raise NoReply(f"{statement} has not ended after {_DEADLINES[move.signal]:g} s")
            if status is not None:
                port.post("*OPC?")
            return False

        self._move = None
        if self._overlaps:
            status = int(port.ask("STB?", _STATUS))
        fault = port.error() if status else None
        miss = abs(self._position(move.signal) - move.target)
        if self._wanted.get(move.signal) == move.target:
            del self._wanted[move.signal]
        if fault is None and miss <= self._tolerance(move.signal):
            return True
        # The rest of the move rested on this step. Only the shutter is still put as it was.
        self._wanted = {"shutter": self._wanted["shutter"]} if "shutter" in self._wanted else {}
        self._astray = True
        found = _statement(move.signal, self._last_seen[move.signal])
        raise Rejected(f"{statement} failed: {fault or f'it stands as after {found}'}")


def _statement(signal: str, value: float) -> str:
    if signal == "wavelength":
        return f"GOWAVE {value * 1e9:.3f}"
    if signal == "shutter":
        return "SHUTTER O" if value else "SHUTTER C"
    return f"{'GRAT' if signal == 'grating' else 'FILTER'} {value:.0f}"
