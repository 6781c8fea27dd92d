"""Eurotherm 2200, 2400 and 3200 temperature controllers over Modbus RTU (handbook HA026230)."""

from __future__ import annotations

import contextlib
import math
import struct
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

from drivers.errors import Rejected, SetupError
from drivers.instrument import Environment, Identity, Plan, Request, Row, Scan
from drivers.modbus_rtu import ModbusMaster, ModbusSettings, exchange_time
from drivers.quality import Quality
from drivers.roles import FixedSignals
from drivers.serial_port import first_contact

_PROCESS_VALUE = 1
_LOCAL_SETPOINT = 2
_MANUAL_OUTPUT = 3
_WORKING_OUTPUT = 4
_REMOTE_SETPOINT = 26
_STATUS = 75
_VERSION = 107
_HIGH_LIMIT = 111
_LOW_LIMIT = 112
_MODEL = 122
_MANUAL = 273
_USE_REMOTE = 276
_UNIT = 516
_SENSOR_BREAK = 1 << 5
_OUT_OF_RANGE = 1 << 10
_REMOTE_FAILED = 1 << 14
#: Kelvin = (shown + offset) * scale, in the order of the unit register's values.
_SCALES = {"degC": (273.15, 1.0), "degF": (459.67, 5 / 9), "K": (0.0, 1.0)}
# A controller that shows whole degrees may round its setpoint to them.
_RESOLUTION = 0.501
# The memory behind the local setpoint lasts some 100,000 writes, and then the controller is dead.
_WRITE_ALLOWANCE = 1000
_SECONDS_PER_WRITE = 60.0
_REMOTE_REFRESH = 1.0


class EurothermSettings(ModbusSettings):
    """A Eurotherm's settings.

    `unit` is what the controller displays, for those that cannot be asked.
    """

    unit: Literal["degC", "degF", "K"] | None = None
    remote_setpoint: bool = False


class Eurotherm(FixedSignals):
    """A Eurotherm temperature controller, which runs its own loop to the setpoint it is given.

    A setpoint at or below the output's safe value also switches the heat off.
    """

    settings_type = EurothermSettings
    inputs: ClassVar[Mapping[str, str]] = {"temperature": "K"}
    outputs: ClassVar[Mapping[str, str]] = {"setpoint": "K"}

    def __init__(self, settings: EurothermSettings, requests: Sequence[Request]) -> None:
        units = self.units_of(requests)
        rate = max((request.rate for request in requests if not request.output), default=0.0)
        self._output = next((request for request in requests if request.output), None)
        self._remote = settings.remote_setpoint and self._output is not None
        if self._remote and rate < 0.5:
            remedy = "is kept alive by reading 'temperature', so read that at 0.5 Hz or faster"
            raise SetupError([("remote_setpoint", remedy)])
        exchange = exchange_time(settings, 2)
        read_time = (3 if self._remote else 2) * exchange
        self.plan = Plan(
            bus=settings.port,
            units=units,
            scans=(Scan("temperature", ("temperature",), rate, read_time, read_time),)
            if rate
            else (),
            resolution={"setpoint": _RESOLUTION},
            write_duration=6 * exchange,
        )
        self._settings = settings
        self._master = ModbusMaster(settings)
        self._offset, self._scale = _SCALES["degC"]
        self._limits = (-math.inf, math.inf)
        self._commanded: float | None = None
        self._stored = math.nan
        self._written_at = 0.0
        self._writes_left = float(_WRITE_ALLOWANCE)

    def identify(self, environment: Environment) -> Identity:
        settings = self._settings
        self._master.open(environment)
        with first_contact(
            settings,
            f"the Eurotherm at address {settings.address}",
            "that its panel shows this address, and Modbus rather than EI-Bisynch",
        ):
            self._word(_STATUS)
        unit = settings.unit or self._displayed_unit()
        self._offset, self._scale = _SCALES[unit]
        details = {"unit": unit}
        if self._output:
            low, high = self._limits = self._kelvins(_LOW_LIMIT), self._kelvins(_HIGH_LIMIT)
            details["setpoint limits"] = f"{low:.1f} to {high:.1f} K"
            self._check_limits(self._output.safe, "the safe value")
        model = firmware = ""
        with contextlib.suppress(Rejected):
            model, firmware = f"{self._word(_MODEL):04X}", f"{self._word(_VERSION):04X}"
        return Identity("Eurotherm", model or "controller", "", firmware, details)

    def start(self) -> None:
        if self._remote:
            self._write_remote(self.read_back("setpoint"))
            self._select(_USE_REMOTE, 1)

    def read(self, scan: Scan) -> Row:
        time = self._master.clock.now()
        temperature = self._kelvins(_PROCESS_VALUE)
        status = self._word(_STATUS)
        due = self._remote and time - self._written_at >= _REMOTE_REFRESH
        if due and self._commanded is not None:
            self._write_remote(self._commanded)
        quality = Quality.GOOD
        if status & _SENSOR_BREAK:
            quality = Quality.OPEN
        elif status & _OUT_OF_RANGE:
            quality = Quality.OVER_RANGE
        elif not 0 < temperature < math.inf:
            quality = Quality.INVALID
        return Row(time, (temperature,), (quality,) if quality else None)

    def write(self, signal: str, value: float) -> float:
        if self._output is None:
            return super().write(signal, value)
        if value <= self._output.safe + 1e-6:
            # Two ways to stop the heat, each tried even if the other fails.
            try:
                self._switch_heat_off()
            finally:
                reported = self._set(value, rationed=False)
            return reported
        reported = self._set(value, rationed=True)
        # Only once the new setpoint stands, so that an old one is never heated to.
        if abs(reported - value) <= _RESOLUTION:
            self._select(_MANUAL, 0)
        return reported

    def read_back(self, signal: str) -> float:
        remote = self._word(_USE_REMOTE) == 1 if self._remote else False
        if remote and not self._word(_STATUS) & _REMOTE_FAILED:
            return self._kelvins(_REMOTE_SETPOINT)
        return self._kelvins(_LOCAL_SETPOINT)

    def finish(self) -> None:
        if self._remote:
            self._commanded = None
            self._select(_USE_REMOTE, 0)

    def close(self) -> None:
        self._master.close()

    def _set(self, kelvins: float, *, rationed: bool) -> float:
        """Write the setpoint and read it back. A `rationed` write may be refused for wear."""
        self._check_limits(kelvins, "the setpoint")
        if self._remote:
            self._write_remote(kelvins)
        else:
            self._write_local(kelvins, rationed)
        self._stored = self.read_back("setpoint")
        return self._stored

    def _switch_heat_off(self) -> None:
        """Put the controller in manual at zero output, and see that its output goes off.

        By hand, because a low setpoint alone is approached at the controller's ramp rate.
        """
        # Written unasked: a read could have to wait for an earlier, missing answer.
        self._master.write_words(_MANUAL, [1], 6)
        self._master.write_words(_MANUAL_OUTPUT, [0], 6)
        for _ in range(5):
            if (output := self._word(_WORKING_OUTPUT)) == 0 or output >= 0x8000:
                return
            self._master.clock.sleep(0.1)
        raise Rejected("its output stays on in manual; check its output low limit")

    def _write_local(self, kelvins: float, rationed: bool) -> None:
        """Write the stored setpoint if it differs, within an allowance that spares its memory."""
        present = self._kelvins(_LOCAL_SETPOINT)
        if abs(present - kelvins) < 0.005 or (kelvins, present) == (self._commanded, self._stored):
            return
        now = self._master.clock.now()
        earned = (now - self._written_at) / _SECONDS_PER_WRITE
        allowance = min(self._writes_left + earned, _WRITE_ALLOWANCE)
        if rationed and allowance < 1:
            raise Rejected(
                "so many setpoints would wear its memory out. Step the setpoint and let the "
                "controller's own rate limit ramp it, or on a 3200 set remote_setpoint = true"
            )
        self._writes_left = allowance - 1
        self._written_at = now
        self._write_kelvins(_LOCAL_SETPOINT, kelvins)

    def _write_remote(self, kelvins: float) -> None:
        self._written_at = self._master.clock.now()
        self._write_kelvins(_REMOTE_SETPOINT, kelvins)

    def _select(self, register: int, choice: int) -> None:
        """Set a register unless it has this value already, and read it back."""
        if self._word(register) != choice:
            self._master.write_words(register, [choice], 6)
            if self._word(register) != choice:
                raise Rejected(f"register {register} does not take the value {choice}")

    def _check_limits(self, kelvins: float, what: str) -> None:
        low, high = self._limits
        if not low - 0.005 <= kelvins <= high + 0.005:
            raise Rejected(
                f"{what}, {kelvins:.1f} K, is outside the controller's own setpoint limits of "
                f"{low:.1f} to {high:.1f} K; change one or the other"
            )

    def _displayed_unit(self) -> str:
        with contextlib.suppress(Rejected, IndexError):
            return tuple(_SCALES)[self._word(_UNIT)]
        raise Rejected('it does not state its temperature unit; give it, as in unit = "degC"')

    def _word(self, register: int) -> int:
        return self._master.read_words(register, 1)[0]

    # Temperatures go through the float copies: a word's decimal point depends on the display.
    def _kelvins(self, register: int) -> float:
        words = self._master.read_words(0x8000 + 2 * register, 2)
        shown: float = struct.unpack(">f", struct.pack(">2H", *words))[0]
        return (shown + self._offset) * self._scale

    def _write_kelvins(self, register: int, kelvins: float) -> None:
        self._commanded = kelvins
        shown = round(kelvins / self._scale - self._offset, 4)
        words = struct.unpack(">2H", struct.pack(">f", shown))
        self._master.write_words(0x8000 + 2 * register, words, 16)
