"""A Eurotherm 3216 temperature controller that displays one decimal."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence

from sim_instruments.device import Setup
from sim_instruments.modbus_slave import BAD_ADDRESS, BAD_VALUE, ModbusFault, ModbusSlave

_PV = 1
_SETPOINT = 2
_OUTPUT = 3
_WORKING_OUTPUT = 4
_WORKING_SETPOINT = 5
_REMOTE = 26
_STATUS = 75
_HIGH = 111
_LOW = 112
_MANUAL = 273
_USE_REMOTE = 276
_UNIT = 516
_WITH_DECIMAL = (_PV, _SETPOINT, _OUTPUT, _WORKING_OUTPUT, _WORKING_SETPOINT, _REMOTE, _HIGH, _LOW)
_FLOATS = 0x8000
_ROOM = 293.15
_HOTTEST = 3273.15
_REMOTE_TIMEOUT = 5.0
_PERCENT_PER_DEGREE = 5.0


class SimEurotherm(ModbusSlave):
    """A simulated Eurotherm. It reads the terminal `temperature` and writes `setpoint`, in K.

    The loop itself is the plant's. With the heat off, `setpoint` is room temperature at most.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.memory_writes = 0
        self._terminals = setup.terminals
        self._unit = setup.settings.get("unit") or "degC"
        room = round(self._shown(_ROOM), 1)
        self._settable: dict[int, float] = {
            _SETPOINT: room, _OUTPUT: 0, _REMOTE: room, _MANUAL: 0, _USE_REMOTE: 0,
        }  # fmt: skip
        self._fixed: dict[int, float] = {
            107: 0x0213, 122: 0x3216, 525: 1, _UNIT: ("degC", "degF", "K").index(self._unit),
            _LOW: self._shown(0.0), _HIGH: self._shown(_HOTTEST),
        }  # fmt: skip
        self._remote_failed = False
        self._now = 0.0
        self._remote_written = 0.0

    def advance(self, now: float) -> None:
        self._now = now
        overdue = self._settable[_USE_REMOTE] and now - self._remote_written > _REMOTE_TIMEOUT
        if overdue and not self._remote_failed:
            self._remote_failed = True
            self._drive()

    def load(self, table: str, first: int, count: int) -> list[int]:
        if table not in ("holding", "input"):
            raise ModbusFault(BAD_ADDRESS)
        if first < _FLOATS:
            return [self._word(register) for register in range(first, first + count)]
        if first % 2 or count % 2:
            raise ModbusFault(BAD_ADDRESS)
        values = [self._value((first - _FLOATS) // 2 + index) for index in range(count // 2)]
        return list(struct.unpack(f">{count}H", struct.pack(f">{len(values)}f", *values)))

    def store(self, function: int, first: int, values: Sequence[int]) -> None:
        data = struct.pack(f">{len(values)}H", *values)
        if first < _FLOATS and function != 5:
            words = enumerate(struct.unpack(f">{len(values)}h", data), first)
            changes = [(r, word / 10 if r in _WITH_DECIMAL else word) for r, word in words]
        elif function == 16 and first % 2 == 0 and len(values) % 2 == 0:
            numbers = struct.unpack(f">{len(values) // 2}f", data)
            changes = list(enumerate(numbers, (first - _FLOATS) // 2))
        else:
            raise ModbusFault(BAD_ADDRESS)
        for register, value in changes:
            if register in self._settable:
                self._set(register, value)
            elif function == 6:  # function 16 acknowledges what it discards
                raise ModbusFault(BAD_ADDRESS)
        self._drive()

    def _set(self, register: int, value: float) -> None:
        is_setpoint = register in (_SETPOINT, _REMOTE)
        low, high = (0.0, 100.0 if register == _OUTPUT else 1.0)
        if is_setpoint:
            low, high = self._fixed[_LOW] - 0.01, self._fixed[_HIGH] + 0.01
        if not low <= value <= high or (register == _OUTPUT and not self._settable[_MANUAL]):
            raise ModbusFault(BAD_VALUE)
        if register == _MANUAL and value:
            self._settable[_OUTPUT] = self._value(_WORKING_OUTPUT)
        if register == _REMOTE:
            self._remote_written = self._now
            self._remote_failed = False
        self.memory_writes += register == _SETPOINT
        if not (is_setpoint and self.ignores_setpoints):
            self._settable[register] = round(value, 2)

    def _drive(self) -> None:
        shown = self._value(_WORKING_SETPOINT)
        kelvins = {"degC": shown + 273.15, "degF": (shown + 459.67) / 1.8, "K": shown}[self._unit]
        heat_off = self._settable[_MANUAL] and not self._settable[_OUTPUT]
        self._terminals.write("setpoint", min(kelvins, _ROOM) if heat_off else kelvins)

    def _word(self, register: int) -> int:
        value = round(self._value(register) * (10 if register in _WITH_DECIMAL else 1))
        return min(max(value, -32768), 32767) % 65536

    def _value(self, register: int) -> float:
        settable = self._settable
        if register in settable or register in self._fixed:
            return settable.get(register, self._fixed.get(register, 0.0))
        if register == _WORKING_SETPOINT:
            remote = settable[_USE_REMOTE] and not self._remote_failed
            return settable[_REMOTE if remote else _SETPOINT]
        kelvins = self._terminals.read("temperature", _ROOM)
        broken = math.isnan(kelvins)
        in_range = 0 < kelvins <= _HOTTEST
        shown = round(self._shown(kelvins if in_range else _HOTTEST), 3)
        if register == _PV:
            return shown
        if register == _STATUS:
            bits = {4: settable[_MANUAL], 5: broken, 10: not in_range, 14: self._remote_failed}
            return sum(1 << place for place, is_set in bits.items() if is_set)
        if register != _WORKING_OUTPUT:
            raise ModbusFault(BAD_ADDRESS)
        if settable[_MANUAL]:
            return settable[_OUTPUT]
        return min(max(_PERCENT_PER_DEGREE * (self._value(_WORKING_SETPOINT) - shown), 0.0), 100.0)

    def _shown(self, kelvins: float) -> float:
        return {"degC": kelvins - 273.15, "degF": kelvins * 1.8 - 459.67, "K": kelvins}[self._unit]
