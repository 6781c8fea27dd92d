"""SRS RGA100, 200 and 300 quadrupole mass spectrometers.

The filament is switched by actions and is no output, so that no reconnection can light it.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from drivers.errors import BadReply, InstrumentError, NoReply, Rejected, SetupError, try_each
from drivers.instrument import Environment, Identity, Instrument, Plan, Request, Row, Scan
from drivers.quality import Quality
from drivers.serial_port import ClockedLink, first_contact
from drivers.settings import SerialSettings, measured_in

_TORR = 101325 / 760
_SECONDS_PER_MASS = (2.2, 1.1, 0.44, 0.22, 0.139, 0.05, 0.033, 0.0165)
_MULTIPLIER_PRESSURE = 5e-6 * _TORR
_SATURATED_COUNTS = 1.3e9
_EMISSION_TOLERANCE = 0.0201  # mA
_VOLTS_TOLERANCE = 10.0
_HARDWARE_TIME = 15.0
_ZEROING_TIME = 120.0
_RETURN_WAIT = 0.05
_LINK_BIT = 0x01
_FILAMENT_BIT = 0x02
_MULTIPLIER_BIT = 0x08
_HARDWARE_FAULTS = {
    _MULTIPLIER_BIT: "the electron multiplier has a fault or is not fitted",
    0x10: "the RF supply has a fault",
    0x20: "the electrometer has a fault",
    0x40: "the 24 V supply is out of range",
}
_FILAMENT_FAULTS = {
    0x20: "the pressure is too high for the filament; pump down below 0.013 Pa (1e-4 Torr)",
    0x40: "the filament does not reach its emission current",
    0x80: "no filament is detected; it may be burnt out",
}
_IDENTITY = re.compile(r"SRSRGA(\d{3})VER([\d.]+)SN(\w+)")
_DECIMAL = re.compile(r" *[-+]?(\d{1,9}\.?\d*|\.\d+)([eE][-+]?\d{1,2})? *")


class RgaSettings(SerialSettings):
    """An RGA's settings. A higher `noise_floor` is faster and noisier."""

    baud: Literal[28800] = 28800
    rts_cts: bool = True
    emission: Annotated[float, measured_in("A"), Field(ge=2e-5, le=3.5e-3)] = 1e-3
    noise_floor: int = Field(default=4, ge=0, le=7)
    multiplier: bool = False


class Rga(Instrument):
    """A residual gas analyzer, whose signals are partial pressures, named as in `mass28`."""

    settings_type = RgaSettings
    actions: ClassVar[Mapping[str, str]] = {
        "filament_on": "Light the filament; the chamber must be below 0.013 Pa (1e-4 Torr)",
        "filament_off": "Switch off the multiplier and the filament",
        "zero": "Zero the detector",
    }

    def __init__(self, settings: RgaSettings, requests: Sequence[Request]) -> None:
        self._settings = settings
        self._masses: dict[str, int] = {}
        problems = []
        for request in requests:
            named = re.fullmatch(r"mass([1-9][0-9]{0,2})", request.signal)
            if request.output:
                problems.append((request.signal, "there are no outputs; use the filament actions"))
            elif named is None or int(named[1]) > 300:
                problems.append((request.signal, "no such input; there are mass1 to mass300"))
            else:
                self._masses[request.signal] = int(named[1])
        if problems:
            raise SetupError(problems)
        self._mass_time = _SECONDS_PER_MASS[settings.noise_floor]
        duration = len(self._masses) * (self._mass_time + 0.005) + 0.02
        rate = max((request.rate for request in requests), default=1.0)
        scan = Scan("masses", tuple(self._masses), rate, duration, latency=duration)
        units = dict.fromkeys(self._masses, "Pa")
        self.plan = Plan(settings.port, units, (scan,) if units else ())
        self._port = ClockedLink(settings)
        self._aligned = False
        self._has_multiplier = False
        self._sensitivity = 1.0
        self._gain = 1.0
        self._stored_gain = 1.0

    def identify(self, environment: Environment) -> Identity:
        self._port.open(environment)
        advice = "that its cable is a straight one with the RTS and CTS wires"
        with first_contact(self._settings, "the RGA", advice):
            highest, firmware, serial = self._align()
        if beyond := [name for name, mass in self._masses.items() if mass > int(highest)]:
            raise Rejected(f"this head ends at mass {highest}, so it has no {', '.join(beyond)}")
        self._sensitivity = self._number("SP?")
        self._has_multiplier = self._number("MO?") == 1
        details = {"sensitivity": f"{self._sensitivity:g} mA/Torr"}
        if self._has_multiplier:
            self._stored_gain = 1000 * self._number("MG?")
            details["stored multiplier gain"] = f"{self._stored_gain:g}"
        elif self._settings.multiplier:
            raise Rejected("this head has no electron multiplier; set multiplier = false")
        if self._sensitivity <= 0 or (self._settings.multiplier and self._stored_gain <= 0):
            raise Rejected("the head has no stored sensitivity or gain; calibrate it first")
        return Identity("SRS", f"RGA{highest}", serial, firmware, details)

    def start(self) -> None:
        # A filament fault stays set until the next attempt to light it, and must not bar that.
        self._command("IN0", ignore=_FILAMENT_BIT)
        self._send(f"NF{self._settings.noise_floor}")
        if self._number("NF?") != self._settings.noise_floor:
            raise Rejected("the head did not take its noise floor setting")
        self._gain = 1.0
        if self._has_multiplier and (volts := self._number("HV?")) > 0:
            # The stored gain holds only at the stored voltage.
            if self._settings.multiplier and abs(volts - self._number("MV?")) <= _VOLTS_TOLERANCE:
                self._gain = self._stored_gain
            else:
                self._command("HV0", ignore=_FILAMENT_BIT)

    def read(self, scan: Scan) -> Row:
        began = self._port.clock.now()
        counts = [self._current(f"MR{self._masses[name]}") for name in scan.signals]
        time = (began + self._port.clock.now()) / 2
        # Currents have no framing, so these replies also prove that none was out of step.
        healthy = not int(self._number("ER?")) & ~_LINK_BIT
        flag = Quality.GOOD if self._emitting() and healthy else Quality.INVALID
        flags = [
            flag or (Quality.OVER_RANGE if abs(each) > _SATURATED_COUNTS else Quality.GOOD)
            for each in counts
        ]
        values = [each * 1e-13 / self._sensitivity / self._gain * _TORR for each in counts]
        return Row(time, values, flags if any(flags) else None)

    def perform(self, action: str, arguments: Mapping[str, float | str]) -> Mapping[str, float]:
        if action not in self.actions:
            return super().perform(action, arguments)
        if arguments:
            raise Rejected(f"'{action}' takes no arguments")
        if action == "filament_off":
            self.finish()
        elif action == "zero":
            self._command("CA", _ZEROING_TIME, ignore=_FILAMENT_BIT)
        else:
            try:
                self._light()
            except BaseException:
                with contextlib.suppress(InstrumentError):
                    self.finish()
                raise
        return {}

    def finish(self) -> None:
        """Switch off the multiplier, the filament and the mass filter, and see the filament out."""
        try:
            try_each(self._switch_off, ("HV0", "FL0") if self._has_multiplier else ("FL0",))
        finally:
            self._gain = 1.0
        self._send("MR0")
        if self._number("FL?") > _EMISSION_TOLERANCE:
            raise Rejected("the filament is still lit; switch the head off before venting")

    def close(self) -> None:
        self._aligned = False
        self._port.close()

    def _switch_off(self, command: str) -> None:
        try:
            self._command(command, ignore=0xFF)
        except InstrumentError:
            # Switching off does not wait for the replies to be back in step.
            with contextlib.suppress(InstrumentError):
                self._port.link.write(f"{command}\r".encode())
            raise

    def _light(self) -> None:
        """Light the filament, then the multiplier if the pressure allows, and zero the detector."""
        if self._gain != 1.0:
            # The total pressure can be measured only on the Faraday cup.
            self._command("HV0", ignore=_FILAMENT_BIT)
            self._gain = 1.0
        self._command(f"FL{self._settings.emission * 1e3:.2f}")
        if not self._emitting():
            raise Rejected(_FILAMENT_FAULTS[0x40])
        if self._settings.multiplier:
            counts = self._current("TP?")
            sensitivity = self._number("ST?")
            if sensitivity <= 0 or counts * 1e-13 / sensitivity * _TORR > _MULTIPLIER_PRESSURE:
                raise Rejected(
                    "the pressure is too high for the multiplier; pump down below 6.7e-4 Pa "
                    "(5e-6 Torr), or set multiplier = false"
                )
            self._command(f"HV{self._number('MV?'):.0f}")
            self._gain = self._stored_gain
        self._command("CA", _ZEROING_TIME)

    def _emitting(self) -> bool:
        emission = self._number("FL?")
        return emission > 0 and abs(emission - self._settings.emission * 1e3) <= _EMISSION_TOLERANCE

    def _command(self, command: str, seconds: float = _HARDWARE_TIME, ignore: int = 0) -> None:
        """Send a command that moves hardware, and answers with the status byte when it is done.

        A fault in that byte raises, unless its bit is in `ignore`.
        """
        try:
            status = int(self._number(command, seconds))
        except NoReply:
            if self._aligned_again() and self._number("EC?"):
                raise Rejected(f"the head did not accept '{command}'") from None
            raise
        status &= ~ignore
        reasons = [text for bit, text in _HARDWARE_FAULTS.items() if status & bit]
        if status & _FILAMENT_BIT:
            detail = int(self._number("EF?"))
            reasons += [text for bit, text in _FILAMENT_FAULTS.items() if detail & bit]
        if reasons:
            raise Rejected(f"'{command}' failed: {', and '.join(reasons)}")

    def _aligned_again(self) -> bool:
        with contextlib.suppress(NoReply, BadReply):
            self._align()
        return self._aligned

    def _number(self, request: str, seconds: float = 0.0) -> float:
        self._send(request)
        self._aligned = False
        text = self._line(seconds + self._settings.timeout)
        if not _DECIMAL.fullmatch(text):
            raise BadReply(f"the RGA answered {text[:40]!r} to {request}")
        self._aligned = True
        return float(text)

    def _current(self, request: str) -> int:
        """Ask for an ion current, which comes as four binary bytes, in units of 1e-16 A."""
        self._send(request)
        self._aligned = False
        data = self._port.link.read(4, self._mass_time + self._settings.timeout)
        if len(data) < 4:
            error = BadReply if data else NoReply
            raise error(f"the RGA sent {len(data)} of 4 bytes in answer to {request}")
        self._aligned = True
        return int.from_bytes(data, "little", signed=True)

    def _align(self) -> tuple[str, ...]:
        """Skip whatever is still on its way, up to a reply that can be recognised."""
        link = self._port.link
        link.discard_input()
        link.write(b"ID?\r")
        text = ""
        for _ in range(8):
            try:
                text = self._line(self._settings.timeout)
            except NoReply:
                if text:
                    break
                raise
            if found := _IDENTITY.search(text):
                self._aligned = True
                return found.groups()
        raise BadReply(f"{text[:40]!r} is not how an SRS RGA names itself; check the port")

    def _line(self, timeout: float) -> str:
        link = self._port.link
        data = link.read_until(b"\n", timeout)
        # A CR follows the LF of most replies, and would pass for a byte of the next current.
        data += link.read(1, _RETURN_WAIT)
        return data.decode("ascii", "replace").strip("\r\n")

    def _send(self, request: str) -> None:
        if not self._aligned:
            self._align()
        self._port.link.write(f"{request}\r".encode())
