"""Any Modbus RTU device, with its registers declared in the rig file."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Literal, Self, cast

from pydantic import Field, model_validator

from drivers.declared import DeclaredSignal, naming_problems
from drivers.errors import Rejected, SetupError
from drivers.instrument import Environment, Identity, Instrument, Plan, Request, Row, Scan
from drivers.modbus_rtu import ModbusMaster, ModbusSettings, exchange_time
from drivers.quality import Quality
from drivers.serial_port import first_contact

_READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_FLOAT32_STEP = 2.0**-23


class GenericModbusSettings(ModbusSettings):
    """The settings of a Modbus device.

    Modbus devices do not name themselves, so `model` is what the recording will say.
    """

    model: str = Field(default="device", min_length=1, max_length=80)
    write_function: Literal[6, 16] = 6


class Register(DeclaredSignal):
    """Where a signal is in the device, and how its number is encoded.

    `register` is the address as sent, counted from 0. `invalid` lists fault codes.
    """

    address: int = Field(alias="register", ge=0, le=0xFFFF)
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    word_order: Literal["high-first", "low-first"] = "high-first"
    invalid: tuple[float, ...] = Field(default=(), max_length=32)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.is_bit and "type" in self.model_fields_set:
            raise ValueError(f"a {self.table} is one bit, so it has no type")
        if self.address + self.words > 0x10000:
            raise ValueError(f"a {self.type} does not fit into the last register")
        return self

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def words(self) -> int:
        return 1 if self.type.endswith("16") else 2

    def ordered(self, words: Sequence[int]) -> Sequence[int]:
        """The words turned between the device's order and high word first."""
        return words if self.word_order == "high-first" else words[::-1]


class GenericModbus(Instrument):
    """A Modbus RTU device whose signals are each one `Register`, read in a request of its own."""

    settings_type = GenericModbusSettings
    signal_options = Register

    def __init__(self, settings: GenericModbusSettings, requests: Sequence[Request]) -> None:
        self._registers = {r.signal: cast(Register, r.options) for r in requests}
        problems = naming_problems(requests)
        resolution = {}
        scans = []
        for request in requests:
            name = request.signal
            register = cast(Register, request.options)
            if not request.output:
                duration = exchange_time(settings, register.words)
                scans.append(Scan(name, (name,), request.rate, duration, duration))
            elif register.table in ("input", "discrete"):
                problems.append((name, f"the {register.table} table cannot be written"))
            else:
                resolution[name] = _resolution(register, request)
                try:
                    _encode(register, request.safe)
                except Rejected as error:
                    problems.append((name, f"its safe value cannot be sent: {error}"))
        if problems:
            raise SetupError(problems)
        self.plan = Plan(
            bus=settings.port,
            units={name: register.si[0] for name, register in self._registers.items()},
            scans=tuple(scans),
            resolution=resolution,
            write_duration=2 * exchange_time(settings, 2),
        )
        self._settings = settings
        self._master = ModbusMaster(settings)

    def identify(self, environment: Environment) -> Identity:
        settings = self._settings
        self._master.open(environment)
        with first_contact(
            settings,
            f"the Modbus device at address {settings.address}",
            "that it is set to this address and to RTU framing",
        ):
            for name, register in self._registers.items():
                try:
                    self._number(register)
                except Rejected as error:
                    raise Rejected(
                        f"{error}. Check the table and register of '{name}': addresses count "
                        "from 0, so a manual's 40001 is holding register 0"
                    ) from error
        return Identity("Modbus", settings.model, details={"address": str(settings.address)})

    def read(self, scan: Scan) -> Row:
        register = self._registers[scan.name]
        time = self._master.clock.now()
        number = self._number(register)
        fault = any(
            math.isclose(number, code, rel_tol=_tolerance(register)) for code in register.invalid
        )
        flags = (Quality.INVALID,) if fault or not math.isfinite(number) else None
        return Row(time, (register.to_si(number),), flags)

    def write(self, signal: str, value: float) -> float:
        if signal not in self.plan.resolution:
            return super().write(signal, value)
        register = self._registers[signal]
        words = _encode(register, value)
        if register.is_bit:
            self._master.write_bit(register.address, words[0])
        else:
            function = self._settings.write_function if len(words) == 1 else 16
            self._master.write_words(register.address, words, function)
        return self.read_back(signal)

    def read_back(self, signal: str) -> float:
        if signal not in self.plan.resolution:
            return super().read_back(signal)
        return self._registers[signal].to_si(self._number(self._registers[signal]))

    def close(self) -> None:
        self._master.close()

    def _number(self, register: Register) -> float:
        function = _READ_FUNCTIONS[register.table]
        if register.is_bit:
            return self._master.read_bit(register.address, function)
        words = self._master.read_words(register.address, register.words, function)
        data = struct.pack(f">{len(words)}H", *register.ordered(words))
        return float(struct.unpack(_FORMATS[register.type], data)[0])


def _encode(register: Register, value: float) -> Sequence[int]:
    """The words for an SI value. Raises `Rejected` if it does not fit."""
    number = register.from_si(value)
    if register.is_bit:
        if min(abs(number), abs(number - 1)) < 1e-9:
            return [round(number)]
        raise Rejected(f"a coil takes 0 or 1, not {number:g}")
    try:
        if not math.isfinite(number):
            raise OverflowError
        rounded = number if register.type == "float32" else round(number)
        data = struct.pack(_FORMATS[register.type], rounded)
    except (struct.error, OverflowError):
        raise Rejected(f"{number:g} does not fit the register's type, {register.type}") from None
    return register.ordered(struct.unpack(f">{register.words}H", data))


def _tolerance(register: Register) -> float:
    return _FLOAT32_STEP if register.type == "float32" else 0.0


def _resolution(register: Register, request: Request) -> float:
    """How far, in SI, encoding can move a value of this output."""
    step = 0.0 if register.is_bit else 0.501
    if register.type == "float32":
        span = [abs(register.from_si(value)) for value in (request.safe, *request.limits)]
        step = _FLOAT32_STEP * max(filter(math.isfinite, span), default=0.0)
    return step * abs(register.si[1])
