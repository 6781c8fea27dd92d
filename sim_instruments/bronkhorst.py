"""A Bronkhorst digital mass flow controller, calibrated in normal litres."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence

from sim_instruments import propar_wire as wire
from sim_instruments.device import Reply, Setup
from sim_instruments.flow_valve import SimFlowController, moles_per_litre
from sim_instruments.propar_wire import Address, Refusal

_INIT_RESET = Address(0, 10, 0x00)
_MEASURE = Address(1, 0, 0x20)
_SETPOINT = Address(1, 1, 0x20)
_MODE = Address(1, 4, 0x00)
_ALARM_INFO = Address(1, 20, 0x00)
_FMEASURE = Address(33, 0, 0x40)
_FSETPOINT = Address(33, 3, 0x40)
_CALIBRATION_MODE = Address(115, 1, 0x00)

_ANALOG = 1
_ZEROING = 9
_FOLLOWS_SETPOINT = (0, 18)
#: The share of full scale demanded in the other modes. Nothing is wired to the analog input.
_FIXED_DEMAND = {_ANALOG: 0.0, 3: 0.0, 7: 1.0, 8: 1.3107, _ZEROING: 0.0, 12: 0.0, 22: 0.0}
_ZEROING_TIME = 10.0


class SimBronkhorst(SimFlowController):
    """A simulated Bronkhorst. Like many real ones, it starts in analog mode."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._node = settings.get("node", 128)
        self._character_time = 10 / settings.get("baud", 38400)
        molar = moles_per_litre(273.15, 101325.0) / 60
        label = b"ln/min "
        if settings["full_scale"] < molar:
            molar = molar / 1000
            label = b"mln/min"
        self._capacity = float(f"{settings['full_scale'] / molar:.6g}")
        self._flow_per_count = self._capacity * molar / 32000
        self._fixed = {
            Address(1, 13, 0x40): struct.pack(">f", self._capacity),
            Address(1, 16, 0x00): b"\0",
            Address(1, 17, 0x60): (settings.get("gas") or "AiR").encode().ljust(10),
            Address(1, 31, 0x60): label,
            Address(33, 22, 0x40): bytes(4),
            Address(113, 1, 0x60): b"DMFC",
            Address(113, 2, 0x60): b"F-201CV",
            Address(113, 3, 0x60): b"SIMULATED-%d" % self._node,
            Address(113, 5, 0x60): b"V8.37",
        }
        self._stored = {_INIT_RESET: 82, _SETPOINT: 0, _MODE: _ANALOG, _CALIBRATION_MODE: 0}
        self._zeroed_at = math.inf
        self._now = 0.0
        self._unframer = wire.Unframer()

    def advance(self, now: float) -> None:
        self._now = now
        if now >= self._zeroed_at:
            self._zeroed_at = math.inf
            self._stored[_CALIBRATION_MODE] = self._stored[_MODE] = 0
            self.terminals.write("tare", 1.0)

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        self.advance(now)
        replies = []
        characters = len(data)
        for packet in self._unframer.packets(data):
            if packet.node != self._node:
                continue
            if answer := wire.respond(packet.message, self._get, self._put):
                framed = packet._replace(message=answer).framed()
                characters += len(framed)
                replies.append(Reply(framed, characters * self._character_time))
        return replies

    def _get(self, address: Address) -> bytes:
        if address in self._fixed:
            return self._fixed[address]
        if address in self._stored:
            return self._stored[address].to_bytes(2 if address.type_bits else 1)
        if address == _FSETPOINT:
            return struct.pack(">f", self._stored[_SETPOINT] * self._capacity / 32000)
        if address not in (_MEASURE, _FMEASURE, _ALARM_INFO):
            raise Refusal(wire.BAD_PARAMETER)
        exact = self.terminals.read("flow") / self._flow_per_count
        if address == _ALARM_INFO:
            return bytes([math.isnan(exact)])
        counts = 0 if math.isnan(exact) else round(min(max(exact, -23593), 41942))
        if address == _FMEASURE:
            return struct.pack(">f", counts * self._capacity / 32000)
        return (counts % 65536).to_bytes(2)

    def _put(self, address: Address, data: bytes) -> None:
        value = int.from_bytes(data)
        if address == _FSETPOINT:
            share = struct.unpack(">f", data)[0] / self._capacity
            address = _SETPOINT
            value = round(share * 32000) if 0 <= share < 2 else -1
        if address not in self._stored:
            self._get(address)
            raise Refusal(wire.READ_ONLY)
        if address == _SETPOINT:
            if not 0 <= value <= 32000:
                raise Refusal(wire.BAD_VALUE)
            if self.ignores_setpoints or self._stored[_MODE] == _ANALOG:
                return
        elif address == _MODE and value not in (*_FOLLOWS_SETPOINT, *_FIXED_DEMAND):
            raise Refusal(wire.BAD_VALUE)
        elif address == _CALIBRATION_MODE:
            if (self._stored[_INIT_RESET], self._stored[_MODE]) != (64, _ZEROING):
                raise Refusal(wire.READ_ONLY)
            self._zeroed_at = self._now + _ZEROING_TIME if value == _ZEROING else math.inf
        self._stored[address] = value
        if address in (_SETPOINT, _MODE):
            fixed = _FIXED_DEMAND.get(self._stored[_MODE])
            counts = self._stored[_SETPOINT] if fixed is None else fixed * 32000
            self.terminals.write("setpoint", counts * self._flow_per_count)
