"""Zaber stages on one daisy chain, over the ASCII protocol. No call waits for a move."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from drivers.errors import BadReply, NoReply, Rejected, SetupError, try_each
from drivers.instrument import Environment, Identity, Instrument, Plan, Request, Row, Scan
from drivers.quality import Quality
from drivers.serial_port import ClockedLink, first_contact
from drivers.settings import SerialSettings, Settings, measured_in

_SPEED_UNIT = 1.6384
_EXCHANGE_TIME = 0.01
_AXIS_NAME = re.compile(r"([1-9][0-9]?)/([1-9])")
_REPLY = re.compile(r"@(\d\d) (\d) (?:(\d\d) )?(OK|RJ) (IDLE|BUSY) ([A-Z]{2}|--) ([ -9;-~]+)")
_REJECTIONS = {
    "BADDATA": "the value is out of range, or the axis is not homed",
    "BADCOMMAND": "its firmware does not know the command",
    "BADAXIS": "the device has no such axis",
    "PARKED": "it is parked; unpark it in Zaber Launcher",
    "STATUSBUSY": "it is moving",
    "DRIVERDISABLED": "its motor driver is off; check the supply and the emergency stop",
}
_UNHOMED = {"WR", "WH"}
# Warnings after which the step count no longer says where the carriage is.
_POSITION_LOST = {
    **dict.fromkeys(_UNHOMED, "is not homed"),
    "FS": "has stalled",
    "FE": "has a limit sensor error",
    "FQ": "has an encoder error",
    "FF": "has a system error",
    "FD": "has its motor driver off",
    "FH": "is in an emergency stop",
    "WL": "has hit a limit sensor",
    "WM": "was displaced at rest",
}


class AxisSettings(Settings):
    """How one axis's microsteps become metres.

    Position = `origin` ± microsteps × `microstep`, so `origin` is where homing leads.
    """

    microstep: Annotated[float, measured_in("m"), Field(ge=1e-10, le=1e-3)]
    origin: Annotated[float, measured_in("m")] = 0.0
    travel: Annotated[float, measured_in("m"), Field(gt=0, le=10)] | None = None
    reversed: bool = False
    speed: Annotated[float, measured_in("m/s"), Field(gt=0, le=10)] | None = None


class ZaberSettings(SerialSettings):
    """A daisy chain's port, and its axes, each named as "device/axis"."""

    baud: int = Field(default=115200, gt=0)
    axes: Mapping[str, AxisSettings] = Field(min_length=1, max_length=32)


class Answer(NamedTuple):
    """One reply. `flag` is the axis's gravest warning, or "--" for none."""

    device: int
    axis: int
    message_id: int | None
    accepted: bool
    busy: bool
    flag: str
    data: str


def checksum(body: str) -> str:
    """The two hex digits that bring the sum of a message's bytes to zero."""
    return f"{-sum(body.encode()) % 256:02X}"


def parse_line(line: bytes) -> Answer | None:
    """The reply in a line, or None for alerts and information lines, which answer nothing."""
    text, marked, stated = line.decode("ascii", "replace").strip().partition(":")
    if text.startswith(("!", "#")):
        return None
    found = _REPLY.fullmatch(text)
    if found is None:
        raise BadReply(f"{line[:60]!r} is no Zaber ASCII reply; check the port and baud rate")
    if marked and stated != checksum(text[1:]):
        raise BadReply(f"the checksum of {line[:60]!r} is wrong; check the cable")
    device, axis, message_id, verdict, state, flag, data = found.groups()
    number = None if message_id is None else int(message_id)
    return Answer(int(device), int(axis), number, verdict == "OK", state == "BUSY", flag, data)


@dataclass
class _Axis:
    """One axis, and what the driver last asked of it."""

    name: str
    device: int
    number: int
    settings: AxisSettings
    output: Request | None = None
    travel: tuple[float, float] = (-math.inf, math.inf)
    target: float | None = None
    bound_for_target: bool = False
    homing: bool = False

    @property
    def step(self) -> float:
        return -self.settings.microstep if self.settings.reversed else self.settings.microstep

    def position(self, answer: Answer) -> float:
        if not re.fullmatch(r"-?\d{1,12}", answer.data):
            raise BadReply(f"axis {self.name} sent {answer.data[:20]!r} in place of a position")
        return self.settings.origin + int(answer.data) * self.step


class Zaber(Instrument):
    """The stages of one daisy chain. Each axis is a signal: its position, in metres.

    A write starts a move and returns. A position is flagged, and a move refused, while the axis is
    not homed or may have lost count.
    """

    settings_type = ZaberSettings
    actions: ClassVar[Mapping[str, str]] = {
        "home": "Send `axis`, or every axis, to its home sensor; the path must be clear",
        "stop": "Stop `axis`, or every axis",
    }

    def __init__(self, settings: ZaberSettings, requests: Sequence[Request]) -> None:
        self._settings = settings
        self._axes: dict[str, _Axis] = {}
        problems = []
        for name, table in settings.axes.items():
            if found := _AXIS_NAME.fullmatch(name):
                self._axes[name] = _Axis(name, int(found[1]), int(found[2]), table)
            else:
                problems.append(("axes", f"write '{name}' as device/axis, such as \"1/1\""))
        for request in requests:
            if request.signal not in self._axes:
                known = ", ".join(self._axes) or "none"
                problems.append((request.signal, f"no such axis; `axes` has {known}"))
            elif request.output:
                self._axes[request.signal].output = request
        if problems:
            raise SetupError(problems)
        inputs = [request for request in requests if not request.output]
        signals = tuple(dict.fromkeys(request.signal for request in inputs))
        rate = max((request.rate for request in inputs), default=1.0)
        self.plan = Plan(
            settings.port,
            {request.signal: "m" for request in requests},
            (Scan("positions", signals, rate, len(signals) * _EXCHANGE_TIME),) if signals else (),
            {name: abs(axis.step) for name, axis in self._axes.items() if axis.output},
            write_duration=2 * _EXCHANGE_TIME,
        )
        self._port = ClockedLink(settings)
        self._message_id = 0

    def identify(self, environment: Environment) -> Identity:
        self._port.open(environment)
        devices = []
        details = {}
        for device in dict.fromkeys(axis.device for axis in self._axes.values()):
            advice = "that it has that address and speaks the ASCII protocol, not the binary one"
            with first_contact(self._settings, f"Zaber device {device}", advice):
                names = ("deviceid", "system.serial", "version")
                devices.append([self._ask(device, 0, f"get {name}").data for name in names])
        for axis in self._axes.values():
            ends = [axis.position(self._tell(axis, f"get limit.{end}")) for end in ("min", "max")]
            axis.travel = (min(ends), max(ends))
            details[f"{axis.name} travel"] = "{:g} to {:g} m".format(*axis.travel)
        model, serial, firmware = (", ".join(column) for column in zip(*devices, strict=True))
        return Identity("Zaber", f"device {model}", serial, firmware, details)

    def start(self) -> None:
        for axis in self._axes.values():
            if axis.settings.speed is not None:
                native = max(1, round(axis.settings.speed / abs(axis.step) * _SPEED_UNIT))
                self._tell(axis, f"set maxspeed {native}")

    def read(self, scan: Scan) -> Row:
        values, flags = [], []
        for name in scan.signals:
            axis = self._axes[name]
            answer = self._tell(axis, "get pos")
            values.append(axis.position(answer))
            flags.append(Quality.INVALID if self._position_faults(axis, answer) else Quality.GOOD)
        return Row(self._port.clock.now(), values, flags if any(flags) else None)

    def write(self, signal: str, value: float) -> float:
        axis = self._axes.get(signal)
        if axis is None or axis.output is None:
            return super().write(signal, value)
        for name, (low, high), slack in (
            ("limits", axis.output.limits, 0.0),
            ("travel", axis.travel, abs(axis.step) / 2),
        ):
            if not low - slack <= value <= high + slack:
                raise Rejected(
                    f"{value:g} m is outside the {name} of axis {signal}, {low:g} to {high:g} m"
                )
        steps = round((value - axis.settings.origin) / axis.step)
        faults = self._position_faults(axis, self._tell(axis, "get pos"))
        if not faults:
            self._tell(axis, f"move abs {steps}")
        elif value == axis.output.safe:
            # An axis that does not know where it is has only one safe thing to do.
            self._tell(axis, "stop")
        elif axis.homing:
            raise Rejected(f"axis {signal} is still homing; wait until its position is valid")
        else:
            raise Rejected(f"axis {signal} {' and '.join(faults)}; clear its path and home it")
        axis.bound_for_target = not faults
        axis.target = axis.settings.origin + steps * axis.step
        return axis.target

    def read_back(self, signal: str) -> float:
        """The target of the last move, or the position once that move has ended.

        The device cannot be asked for its target, so a finished move reads as where it ended.
        """
        axis = self._axes.get(signal)
        if axis is None or axis.output is None:
            return super().read_back(signal)
        answer = self._tell(axis, "get pos")
        if axis.target is None or (axis.bound_for_target and not answer.busy):
            return axis.position(answer)
        return axis.target

    def perform(self, action: str, arguments: Mapping[str, float | str]) -> Mapping[str, float]:
        if action not in self.actions:
            return super().perform(action, arguments)
        chosen = arguments.get("axis")
        axes = [axis for axis in self._axes.values() if chosen in (None, axis.name)]
        if not axes or arguments.keys() - {"axis"}:
            raise Rejected(f"'{action}' takes only `axis`, one of {', '.join(self._axes)}")
        if action == "stop":
            self._stop(axes)
            return {}
        for axis in axes:
            self._tell(axis, "warnings clear")
            self._tell(axis, "home")
            axis.homing = True
            axis.bound_for_target = False
        return {}

    def finish(self) -> None:
        """Stop every axis, except one that is on its way to its safe position."""
        self._stop(
            axis
            for axis in self._axes.values()
            if axis.output is None
            or axis.target is None
            or not axis.bound_for_target
            or abs(axis.target - axis.output.safe) > abs(axis.step)
        )

    def close(self) -> None:
        self._port.close()

    def _stop(self, axes: Iterable[_Axis]) -> None:
        def stop(axis: _Axis) -> None:
            axis.bound_for_target = False
            self._tell(axis, "stop")

        try_each(stop, axes)

    def _position_faults(self, axis: _Axis, answer: Answer) -> list[str]:
        """Why the position cannot be trusted, if it cannot."""
        axis.homing = axis.homing and answer.busy
        if axis.homing:
            return ["is homing"]
        flags = [answer.flag]
        if answer.flag not in ("--", "NI", "NC", *_POSITION_LOST):
            # A reply shows only the gravest flag, which may hide one that matters here.
            flags = self._tell(axis, "warnings").data.split()
        return list(dict.fromkeys(_POSITION_LOST[f] for f in flags if f in _POSITION_LOST))

    def _tell(self, axis: _Axis, command: str) -> Answer:
        return self._ask(axis.device, axis.number, command)

    def _ask(self, device: int, axis: int, command: str) -> Answer:
        for _ in range(3):
            answer = self._exchange(device, axis, command)
            if answer.accepted:
                return answer
            if answer.data != "AGAIN":
                break
        reason = _REJECTIONS.get(answer.data, answer.data)
        raise Rejected(f"{device}/{axis} refused '{command}': {reason}")

    def _exchange(self, device: int, axis: int, command: str) -> Answer:
        """Send a numbered message, and wait for the reply that has its number."""
        self._message_id = (self._message_id + 1) % 100
        body = f"{device} {axis} {self._message_id:02d} {command}"
        self._port.send(f"/{body}:{checksum(body)}\n".encode())
        deadline = self._port.clock.now() + self._settings.timeout
        remaining = self._settings.timeout
        while remaining > 0:
            answer = parse_line(self._port.link.read_until(b"\n", remaining))
            if answer is not None and answer[:3] == (device, axis, self._message_id):
                return answer
            remaining = deadline - self._port.clock.now()
        raise NoReply(f"device {device} talks, but does not answer '{command}'")
