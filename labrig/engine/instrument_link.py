"""The control thread's side of an instrument: sends it orders, and takes in its answers."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping

from drivers.instrument import Block, Environment, Identity, Row, Scan
from labrig.control.controller import RigControl
from labrig.control.safety.supervisor import Hazard
from labrig.control.sample_groups import scan_group
from labrig.control.states import ARMED
from labrig.control.status import InstrumentStatus
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import InstrumentConnected
from labrig.engine.bus import Bus
from labrig.engine.instrument_worker import InstrumentWorker
from labrig.rig.model import FUEL_DUTIES, SHUT_OFF, Output, RigInstrument

_FEEDS_PER_TIMEOUT = 5


class InstrumentLink:
    """One instrument as the control step knows it."""

    def __init__(
        self, control: RigControl, instrument: RigInstrument, bus: Bus, environment: Environment
    ) -> None:
        self.instrument = instrument
        self.status = InstrumentStatus()
        self.connected_at = math.inf
        self._control = control
        self._epoch = 0
        self._next_feed = 0.0
        self._outputs = [o for o in control.rig.outputs.values() if o.instrument == instrument.name]
        self._valves = [o.name for o in self._outputs if o.duty == "fuel-valve"]
        self.worker = InstrumentWorker(instrument, self._outputs, bus, environment, self)
        for output in self._outputs:
            control.outputs.attach(output, self._send)

    @property
    def is_absent(self) -> bool:
        """Whether it is optional, and did not answer."""
        return self.instrument.optional and self.status.state == "failed"

    @property
    def awaits_confirmation(self) -> bool:
        """Whether it is connected, and has yet to confirm a write."""
        unconfirmed = self._control.outputs.unconfirmed
        return self.status.state == "connected" and any(
            o.name in unconfirmed for o in self._outputs
        )

    @property
    def has_been_read(self) -> bool:
        """Whether every scan has answered once since connecting, or has had its time to."""
        table, name, now = self._control.table, self.instrument.name, self._control.now
        scans = (table.rows[scan_group(name, scan.name)] for scan in self.instrument.plan.scans)
        return self.status.state == "connected" and all(
            rows.sampled > -math.inf or now > self.connected_at + 2 * rows.max_age for rows in scans
        )

    def feed_watchdog(self, now: float) -> None:
        """Feed it when due, but only while the valve's read-back matches its command."""
        if now >= self._next_feed and all(map(self._control.outputs.confirmed, self._valves)):
            self._next_feed = now + (self.instrument.watchdog or 0) / _FEEDS_PER_TIMEOUT - 1e-6
            self.worker.feed_watchdog()

    def release(self) -> None:
        """Disconnect. A watchdog stays armed unless fuel and heaters are known to be off."""
        hot = [output for output in self._outputs if output.duty in SHUT_OFF]
        table, outputs = self._control.table, self._control.outputs
        off = all(outputs.confirmed(o.name) and table.value(o.name) == o.safe for o in hot)
        self._control.supervisor.disarm()
        self.worker.release(disarm=off or not self.instrument.watchdog)

    def _send(self, output: Output, signal: float) -> None:
        self.worker.write(output, signal, self._epoch)

    # What the worker reports

    def connected(self, identity: Identity, epoch: int, found: Mapping[str, float]) -> None:
        control, name = self._control, self.instrument.name
        first, self._epoch = not self._epoch, epoch
        self.status, self.connected_at = InstrumentStatus("connected", str(identity)), control.now
        for output, signal in found.items():
            control.outputs.connected(output, signal, first=first)
        control.log.clear(f"instrument {name}")
        control.log.event(f"{name} connected: {identity}", InstrumentConnected(name))
        described = {**dataclasses.asdict(identity), "driver": self.instrument.driver}
        control.outbox.amend(instruments={name: {**described, "address": self.instrument.address}})
        # NI MAX can stand in for a chassis, and its readings are then made up.
        if identity.details.get("simulated"):
            control.outbox.amend(simulated=True)

    def failed(self, why: str, watchdog_expired: bool) -> None:
        """Take a loss of contact: an alarm, and a trip where fuel or a heater depends on it."""
        control, name = self._control, self.instrument.name
        is_news, self.status = self.status.state != "failed", InstrumentStatus("failed", why)
        # A heater that cannot be reached may be on, so its instrument is never simply absent.
        harmless = all(output.duty == "other" for output in self._outputs)
        if self.instrument.optional and not self._epoch and harmless:
            for output in self._outputs:
                control.outputs.never_found(output.name)
            if is_news:
                control.log.remark("warning", f"{name} is optional and absent: {why}", name=name)
            return
        for output in self._outputs:
            control.outputs.lost(output.name, f"{name} is not connected")
        supervisor = control.supervisor
        holds_fuel = any(output.duty in FUEL_DUTIES for output in self._outputs)
        heaters = (output for output in self._outputs if output.duty == "heater")
        # It goes unfed while it connects again, and that resets it without a word of the expiry.
        will_expire = self.instrument.watchdog and any(
            control.table.value(heater.name) != heater.safe for heater in heaters
        )
        if watchdog_expired and control.phase != "connecting":
            text = f"The hardware watchdog of {name} expired"
            supervisor.trip(Hazard(Cause.WATCHDOG_EXPIRED, "watchdog", text))
        elif will_expire or (holds_fuel and supervisor.state in ARMED["fuel"]):
            text = f"Contact with {name} was lost: {why}"
            supervisor.trip(Hazard(Cause.INSTRUMENT_LOST, name, text))
        text = f"{name} is not connected: {why}"
        control.log.alarm(Cause.INSTRUMENT_LOST, f"instrument {name}", text)

    def released(self) -> None:
        self.status = InstrumentStatus("closed")

    def reader(self, scan: Scan) -> Callable[[Row | Block], None]:
        """What puts a scan's readings into the table, so that none escapes the interlocks."""
        control, table = self._control, self._control.table
        rows = table.rows[scan_group(self.instrument.name, scan.name)]
        accept: Callable[..., None] = table.accept_block if scan.sample_rate else table.accept
        check = control.supervisor.check_between_steps(table.names[rows.span])
        if check is None:
            return functools.partial(accept, rows)
        received = -math.inf

        def receive(reading: Row | Block) -> None:
            nonlocal received
            if received == control.now:
                check()
            received = control.now
            accept(rows, reading)

        return receive

    def missed(self, scan: Scan, time: float, why: str) -> None:
        table = self._control.table
        table.missed(table.rows[scan_group(self.instrument.name, scan.name)], time)

    def reported(self, output: str, written: float, reported: float, why: str) -> None:
        self._control.outputs.reported(output, written, reported, why)
