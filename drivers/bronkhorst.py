"""Bronkhorst digital mass flow controllers and meters, over ProPar on RS-232."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pydantic import Field

from drivers import propar
from drivers.errors import BadReply, NoReply, Rejected
from drivers.flow_control import FlowSettings, FlowUnit, check_setpoint, flow_plan
from drivers.instrument import Environment, Identity, Request, Row, Scan
from drivers.propar import BYTE, FLOAT, TEXT, WORD, Parameter
from drivers.quality import Quality
from drivers.roles import FlowController
from drivers.serial_port import ClockedLink, first_contact, wire_time
from drivers.settings import Duration
from drivers.thermometers import ICE_POINT

_UNLOCK = Parameter(0, 10, BYTE)
_MEASURE = Parameter(1, 0, WORD)
_SETPOINT = Parameter(1, 1, WORD)
_MODE = Parameter(1, 4, BYTE)
_CAPACITY = Parameter(1, 13, FLOAT)
_FLUID = Parameter(1, 17, TEXT)
_ALARMS = Parameter(1, 20, BYTE)
_UNIT = Parameter(1, 31, TEXT)
_CAPACITY_AT_ZERO = Parameter(33, 22, FLOAT)
_MODEL = Parameter(113, 2, TEXT)
_SERIAL = Parameter(113, 3, TEXT)
_FIRMWARE = Parameter(113, 5, TEXT)
_CALIBRATION = Parameter(115, 1, BYTE)

_DIGITAL = 0
_ANALOG = 1
_CLOSED = 3
_ZEROING = 9
_RS232 = 18
_FULL = 32000
#: What the modes that override the setpoint command instead, in counts.
_OVERRIDES = {_CLOSED: 0, 12: 0, 7: _FULL, 8: _FULL}
_HIGHEST_MEASURE = 41942
_LOWEST_MEASURE = -23593
_ERROR_ALARMS = 0b1000_0001
_UNLOCKED = 64
_LOCKED = 82
_ZEROING_FAILED = 255
_LONGEST_ZEROING = 30.0
_POLL_CHARACTERS = 44
_SETPOINT_CHARACTERS = 74

_Answer = TypeVar("_Answer")


class BronkhorstSettings(FlowSettings):
    """A Bronkhorst's settings. Node 128 is whichever instrument is on the cable."""

    baud: int = Field(default=38400, gt=0)
    timeout: Duration = 0.5
    node: int = Field(default=128, ge=1, le=128)
    gas: str | None = Field(default=None, pattern="^[!-~]([ -~]{0,8}[!-~])?$")


class Bronkhorst(FlowController):
    """A Bronkhorst mass flow controller or meter.

    Flows travel as counts, 32000 at full scale. The setpoint acts only in some control modes, so
    the mode is read back with it.
    """

    settings_type = BronkhorstSettings

    def __init__(self, settings: BronkhorstSettings, requests: Sequence[Request]) -> None:
        self.plan = flow_plan(
            settings,
            requests,
            resolution=1 / _FULL,
            read_time=wire_time(settings, _POLL_CHARACTERS),
            write_time=wire_time(settings, _SETPOINT_CHARACTERS),
        )
        self._settings = settings
        self._controls = any(request.output for request in requests)
        self._port = ClockedLink(settings)
        self._tag_shift = 0
        self._flow_at_zero = 0.0
        self._flow_per_count = settings.full_scale / _FULL
        self._told_to_close = False

    def identify(self, environment: Environment) -> Identity:
        settings = self._settings
        self._port.open(environment)
        with first_contact(
            settings,
            f"Bronkhorst node {settings.node}",
            "that the node address is right (128 is the instrument on the cable)",
        ):
            (serial,) = self._get(_SERIAL)
        model, firmware, fluid, label, capacity, at_zero, mode = (
            self._get(parameter)[0]
            for parameter in (_MODEL, _FIRMWARE, _FLUID, _UNIT, _CAPACITY, _CAPACITY_AT_ZERO, _MODE)
        )
        unit = _flow_unit(label)
        unit.check_full_scale(capacity, settings)
        if settings.gas and settings.gas.lower() != fluid.lower():
            raise Rejected(f"its active calibration is for {fluid}; select {settings.gas} on it")
        if at_zero != 0 and self._controls:
            raise Rejected(f"its range starts at {at_zero:g} {label}; set its 'capacity 0 %' to 0")
        self._flow_at_zero = at_zero * unit.molar
        self._flow_per_count = (capacity - at_zero) * unit.molar / _FULL
        details = {
            "full scale": f"{capacity:g} {label}",
            "reference conditions": f"{unit.conditions} (as {label} is defined)",
            "gas": fluid,
            "control mode": str(mode),
        }
        return Identity("Bronkhorst", model, serial, firmware, details)

    def read(self, scan: Scan) -> Row:
        time = self._port.clock.now()
        counts, alarms = self._get(_MEASURE, _ALARMS)
        if counts > _HIGHEST_MEASURE:
            counts -= 0x10000
        quality = Quality.INVALID if alarms & _ERROR_ALARMS else 0
        if counts in (_HIGHEST_MEASURE, _LOWEST_MEASURE):
            quality |= Quality.OVER_RANGE
        flow = self._flow_at_zero + counts * self._flow_per_count
        return Row(time, (flow,), (quality,) if quality else None)

    def set_flow(self, flow: float) -> float:
        check_setpoint(flow, self._settings)
        self._told_to_close = flow == 0
        if flow == 0:
            return self._shut()
        wanted = round(flow / self._flow_per_count)
        self._put(_SETPOINT, wanted)
        counts, mode = self._get(_SETPOINT, _MODE)
        # A power cut leaves it in its default mode, often analog. A closed valve is let go only
        # once the new setpoint stands, so that an old one is never revived.
        if mode not in (_DIGITAL, _RS232) and (mode != _CLOSED or counts == wanted):
            self._put(_MODE, _DIGITAL)
            self._put(_SETPOINT, wanted)
            counts, mode = self._get(_SETPOINT, _MODE)
            if mode != _DIGITAL:
                raise Rejected(f"it stays in control mode {mode}, and so ignores its setpoint")
        return self._commanded(counts, mode)

    def flow_setpoint(self) -> float:
        counts, mode = self._get(_SETPOINT, _MODE)
        if mode not in (_DIGITAL, _ANALOG, _RS232, *_OVERRIDES):
            raise Rejected(f"it ignores its setpoint in control mode {mode}; set it to mode 0")
        return self._commanded(counts, mode)

    def zero(self) -> None:
        """Run the instrument's own zeroing, and leave its valve closed.

        Takes about ten seconds, during which nothing else on the port is served.
        """
        if self.flow_setpoint() > 0:
            raise Rejected("it can be zeroed only without flow; set its setpoint to 0 first")
        clock = self._port.clock
        self._put(_SETPOINT, 0)
        self._put(_UNLOCK, _UNLOCKED)
        try:
            self._put(_MODE, _ZEROING)
            self._put(_CALIBRATION, 0)
            self._put(_CALIBRATION, _ZEROING)
            deadline = clock.now() + _LONGEST_ZEROING
            while (state := self._get(_CALIBRATION)[0]) == _ZEROING and clock.now() < deadline:
                clock.sleep(0.5)
        finally:
            self._put(_MODE, _CLOSED)
            self._put(_UNLOCK, _LOCKED)
        if state in (_ZEROING, _ZEROING_FAILED):
            raise Rejected("it could not zero itself; shut off the gas and let it warm up")

    def finish(self) -> None:
        """Put the valve in its closed mode, if the last setpoint was zero."""
        if self._told_to_close:
            self._put(_MODE, _CLOSED)
            if self._get(_MODE) != [_CLOSED]:
                raise Rejected("it did not hold its valve closed")

    def close(self) -> None:
        self._port.close()

    def _shut(self) -> float:
        """Set the flow to zero, and force the valve closed if that alone would not shut it."""
        with contextlib.suppress(Rejected):
            self._put(_SETPOINT, 0)
        counts, mode = self._get(_SETPOINT, _MODE)
        if mode != _CLOSED and (counts or mode not in (_DIGITAL, _RS232)):
            self._put(_MODE, _CLOSED)
            if mode not in (_DIGITAL, _RS232):
                self._put(_SETPOINT, 0)
                return self.flow_setpoint()
        return self._commanded(counts, mode)

    def _commanded(self, counts: int, mode: int) -> float:
        """The flow that this setpoint commands in this control mode."""
        return _OVERRIDES.get(mode, counts) * self._flow_per_count

    def _get(self, *parameters: Parameter) -> list[Any]:
        shift = self._tag_shift
        request = propar.read_request(self._settings.node, parameters, shift)
        return self._exchange(request, lambda message: propar.values_in(message, parameters, shift))

    def _put(self, parameter: Parameter, value: int) -> None:
        request = propar.write_request(self._settings.node, parameter, value)
        self._exchange(request, lambda message: propar.acknowledges(message) or None)

    def _exchange(self, request: bytes, answer_in: Callable[[bytes], _Answer | None]) -> _Answer:
        """Send a request, and read messages until `answer_in` finds its answer in one."""
        port = self._port
        timeout = self._settings.timeout
        deadline = port.send(request) + timeout
        try:
            while (remaining := deadline - port.clock.now()) > 0:
                line = port.link.read_until(b"\n", remaining)
                message = propar.message_from(self._settings.node, line)
                if message and (answer := answer_in(message)) is not None:
                    return answer
            raise NoReply(f"only other answers came within {timeout:.3g} s")
        except (NoReply, BadReply, Rejected):
            # New tags from here on, so that the answer, should it still come, fits nothing.
            self._tag_shift += 1
            raise


def _flow_unit(label: str) -> FlowUnit:
    """The unit of this label: normal litres (ln) are at 0 °C, and standard ones (ls) at 20 °C."""
    spelt_out = {"sccm": "mln/min", "slm": "ln/min"}.get(label, label)
    match = re.fullmatch(r"(ul|ml|l|cc|m3)([ns])/(s|min|h)", spelt_out)
    if not match:
        raise Rejected(f"it counts flow in '{label}'; set its capacity unit to ln/min or mln/min")
    volume = {"ul": 1e-9, "ml": 1e-6, "cc": 1e-6, "l": 1e-3, "m3": 1.0}[match[1]]
    seconds = {"s": 1, "min": 60, "h": 3600}[match[3]]
    return FlowUnit(label, volume / seconds, ICE_POINT + (20.0 if match[2] == "s" else 0.0))
