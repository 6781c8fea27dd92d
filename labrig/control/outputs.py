"""Commands outputs, and knows for each whether the instrument has confirmed it."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from labrig.control.channels import ChannelTable
from labrig.rig.model import DUTY_ORDER, KEPT_ON, OPERATOR, Output, Rig

#: Seconds for which a command may go unconfirmed.
VALVE_TIMEOUT = 0.5
CONFIRM_TIMEOUT = 3.0
_VALVE_RETRY = 0.1
_RETRY = 0.7


@dataclass
class _Slot:
    """One output's last signal, when it was commanded and sent, and how that went."""

    output: Output
    tolerance: float
    send: Callable[[Output, float], None]
    signal: float = math.nan
    confirmed: bool = False
    commanded: float = -math.inf
    sent: float = -math.inf
    why: str = ""


class Outputs:
    """A rig's outputs, in the order in which they are made safe.

    The commanded values live in the channel table, so that they are recorded.
    """

    def __init__(self, rig: Rig, table: ChannelTable, now: float) -> None:
        self.now = now
        self._rig, self._table = rig, table
        self._slots: dict[str, _Slot] = {}
        self._places = {name: table.index[name] for name in rig.outputs}
        #: Outputs whose last command is not confirmed, each with the time since when.
        self.unconfirmed: dict[str, float] = {}
        #: Outputs of an optional instrument that has never been there. Nothing is sent to them.
        self.absent: set[str] = set()

    def attach(self, output: Output, send: Callable[[Output, float], None]) -> None:
        tolerance = 1e-9 * abs(output.to_signal(output.range[1]))
        if instrument := self._rig.instruments.get(str(output.instrument)):
            tolerance += instrument.plan.resolution.get(output.signal, 0.0)
        self._slots[output.name] = _Slot(output, tolerance, send)
        self._slots = dict(
            sorted(self._slots.items(), key=lambda item: DUTY_ORDER.index(item[1].output.duty))
        )
        if output.safe is not None and output.duty != "air":
            self.command(output.name, output.safe)

    def command(self, name: str, value: float) -> None:
        slot = self._slots[name]
        # A stage may have been homed or stopped since it was last given this value.
        if value != self._table.value(name) or slot.output.arrives:
            self._table.set_control(name, value)
            slot.signal = slot.output.to_signal(value)
            self._send(slot)

    def commanded(self) -> dict[str, float]:
        """The value that each output was last given."""
        values = self._table.values
        return {name: values[place] for name, place in self._places.items()}

    def confirmed(self, name: str) -> bool:
        return self._slots[name].confirmed

    def failing(self, name: str) -> bool:
        """Whether it is unconfirmed by an error or a wrong read-back, and not just on its way."""
        return bool(self._slots[name].why)

    def why_unconfirmed(self, name: str) -> str:
        return self._slots[name].why or "it does not answer"

    def make_safe(self, duties: Collection[str] = DUTY_ORDER) -> None:
        """Command the safe values in the order of the safety rules, each tried even if one fails.

        Air and cooling may be raised, never reduced.
        """
        errors = []
        for name, slot in self._slots.items():
            output = slot.output
            if output.duty not in duties or output.safe is None or output.instrument == OPERATOR:
                continue
            if not (output.duty in KEPT_ON and self._table.value(name) > output.safe):
                try:
                    self.command(name, output.safe)
                except Exception as error:
                    errors.append(error)
        if errors:
            raise errors[0]

    def connected(self, name: str, found: float, *, first: bool) -> None:
        """Take up an output whose instrument has it at `found`, which is NaN if it cannot say."""
        self.absent.discard(name)
        slot = self._slots[name]
        output, value = slot.output, self._table.value(name)
        if math.isnan(found):
            self.unconfirmed.pop(name, None)
            slot.why = ""
            if not math.isnan(value):
                self._send(slot)
            elif output.safe is not None:
                self.command(name, output.safe)
            return
        present = output.from_signal(found)
        if output.safe is None or (first and output.duty in KEPT_ON and not present < value):
            self._table.set_control(name, present)
            slot.signal = found
        if abs(found - slot.signal) <= slot.tolerance:
            self.reported(name, slot.signal, found, "")
        else:
            self.unconfirmed.pop(name, None)
            self._send(slot)

    def never_found(self, name: str) -> None:
        self.absent.add(name)
        self.unconfirmed.pop(name, None)

    def lost(self, name: str, why: str) -> None:
        self.reported(name, math.nan, math.nan, why)

    def reported(self, name: str, written: float, reported: float, why: str) -> None:
        """Judge a read-back against what was written, and against the newest command."""
        slot = self._slots[name]
        agrees = abs(reported - written) <= slot.tolerance
        slot.confirmed = agrees and abs(written - slot.signal) <= slot.tolerance
        slot.why = ""
        if slot.confirmed:
            self.unconfirmed.pop(name, None)
        elif agrees and slot.commanded >= self.unconfirmed.get(name, math.inf):
            # The instrument follows, and a newer command is on its way.
            self.unconfirmed[name] = slot.commanded
        else:
            self.unconfirmed.setdefault(name, self.now)
            read = self._rig.show(name, slot.output.from_signal(reported))
            slot.why = why or f"it reads back {read}"

    def send_again(self) -> list[Output]:
        """Repeat unconfirmed commands, and return the outputs that have been so for too long."""
        overdue = []
        for name, since in list(self.unconfirmed.items()):
            slot = self._slots[name]
            is_valve = slot.output.duty == "fuel-valve"
            late = self.now - since > (VALVE_TIMEOUT if is_valve else CONFIRM_TIMEOUT)
            worth_sending = not (math.isnan(slot.signal) or (late and slot.output.safe is None))
            if worth_sending and self.now - slot.sent > (_VALVE_RETRY if is_valve else _RETRY):
                slot.sent = self.now
                # It stays unconfirmed, and must not keep the others from being sent again.
                with contextlib.suppress(Exception):
                    slot.send(slot.output, slot.signal)
            if late:
                overdue.append(slot.output)
        return overdue

    def _send(self, slot: _Slot) -> None:
        if slot.output.name in self.absent:
            return
        slot.commanded = slot.sent = self.now
        slot.confirmed = slot.output.instrument == OPERATOR
        if not slot.confirmed:
            self.unconfirmed.setdefault(slot.output.name, self.now)
        slot.send(slot.output, slot.signal)
