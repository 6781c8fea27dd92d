"""One instrument on its bus: connects, polls, writes, and connects again after a failure."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, cast, runtime_checkable

from drivers.errors import (
    BadReply,
    InstrumentError,
    NeverWritten,
    NoReply,
    Rejected,
    WatchdogExpired,
)
from drivers.instrument import Block, Environment, Identity, Row, Scan
from drivers.roles import Watchdog
from labrig.engine.bus import TICK, Bus, Job
from labrig.rig.model import DUTY_ORDER, SHUT_OFF, Output, RigInstrument

MOST_FAILURES_IN_A_ROW = 3
RECONNECT_AFTER = 2.0
LOOK_FOR_ABSENT_AFTER = 30.0
_VALVE_CHECK_PERIOD = 0.2
_OUTPUT_CHECK_PERIOD = 5.0
_FEED_RANK = 0.5
_ACTION_RANK = 10
_RELEASE_RANK = 20
_FAILED: Any = object()


class Listener(Protocol):
    """Hears from a worker, in the control thread."""

    def connected(self, identity: Identity, epoch: int, found: Mapping[str, float]) -> None: ...

    def failed(self, why: str, watchdog_expired: bool) -> None: ...

    def released(self) -> None: ...

    def reader(self, scan: Scan) -> Callable[[Row | Block], None]: ...

    def missed(self, scan: Scan, time: float, why: str) -> None: ...

    def reported(self, output: str, written: float, reported: float, why: str) -> None: ...


@runtime_checkable
class StartsShut(Protocol):
    """A driver whose start is slow, or holds its watchdog off, shuts these outputs before it."""

    def start_shut(self, shut: Mapping[str, float]) -> Identity | None:
        """Start, in place of `start`. Gives the identity if `identify` could not tell it all."""


class InstrumentWorker:
    """Runs one instrument's driver on its bus.

    The public methods queue orders from the control thread, and the rest run on the bus.
    Each connection has an `epoch`. A write that was ordered for an earlier connection is dropped,
    so a valve that the watchdog closed is never opened by an order that was still on its way.
    """

    def __init__(
        self,
        instrument: RigInstrument,
        outputs: Sequence[Output],
        bus: Bus,
        environment: Environment,
        listener: Listener,
    ) -> None:
        self._name, self._optional = instrument.name, instrument.optional
        self._driver = instrument.create()
        self._outputs = sorted(outputs, key=lambda output: DUTY_ORDER.index(output.duty))
        self._bus, self._environment, self._listener = bus, environment, listener
        self._epoch = self._failures = 0
        self._connected = False
        self._written: dict[str, float] = {}
        self._why = ""
        self._connecting = Job(self._connect, bus.clock.now())
        self._polling = [
            Job(functools.partial(self._read, scan, listener.reader(scan)))
            for scan in instrument.plan.scans
        ] + [Job(functools.partial(self._check, o)) for o in self._outputs if o.duty != "other"]
        bus.jobs += [self._connecting, *self._polling]

    def write(self, output: Output, signal: float, epoch: int) -> None:
        work = functools.partial(self._write, output, signal, epoch)
        self._bus.order(output.name, DUTY_ORDER.index(output.duty), work)

    def feed_watchdog(self) -> None:
        self._bus.order((self._name, "feed"), _FEED_RANK, self._feed)

    def perform(
        self,
        action: str,
        arguments: Mapping[str, float | str],
        done: Callable[[Mapping[str, float] | None, str], None],
    ) -> None:
        def work() -> None:
            self._why = "it is not connected"
            result = self._try(self._driver.perform, action, arguments)
            self._bus.post(done, None if result is _FAILED else result, self._why)

        self._bus.order(work, _ACTION_RANK, work)

    def release(self, *, disarm: bool) -> None:
        """Disconnect, after any waiting writes. Without `disarm` a watchdog is left to expire."""

        def work() -> None:
            if disarm:
                self._try(self._driver.finish)
            self._disconnect()
            self._connecting.due = math.inf
            self._bus.post(self._listener.released)

        self._bus.order((self._name, "release"), _RELEASE_RANK, work)

    def _connect(self, job: Job) -> None:
        job.due = math.inf
        try:
            identity = self._driver.identify(self._environment)
            identity = self._start() or identity
            found = self._shut_off_and_read()
        except Exception as error:
            self._lose(error)
            return
        self._epoch += 1
        self._failures, self._connected = 0, True
        self._bus.post(self._listener.connected, identity, self._epoch, found)
        for polling in self._polling:
            polling.due = self._bus.clock.now()

    def _start(self) -> Identity | None:
        """Set it up, or failing that shut it off: an earlier run may have left its fuel on."""
        try:
            if isinstance(self._driver, StartsShut):
                hot = (output for output in self._outputs if output.duty in SHUT_OFF)
                return self._driver.start_shut({o.signal: o.to_signal(o.range[0]) for o in hot})
            self._driver.start()
        except Exception:
            self._shut_off_blind()
            raise
        return None

    def _shut_off_and_read(self) -> dict[str, float]:
        """Shut fuel, igniter and heaters, each even if one fails, and only read the rest."""
        found, errors = {}, []
        for output in self._outputs:
            try:
                if output.duty in SHUT_OFF:
                    signal = self._written[output.name] = output.to_signal(output.range[0])
                    found[output.name] = self._driver.write(output.signal, signal)
                else:
                    found[output.name] = self._written[output.name] = self._present(output)
            except Exception as error:
                errors.append(error)
        if errors:
            raise errors[0]
        return found

    def _present(self, output: Output) -> float:
        """An output's signal, or NaN where it cannot say, as an analog one until it is written."""
        try:
            return self._driver.read_back(output.signal)
        except NeverWritten:
            return math.nan

    def _read(self, scan: Scan, receive: Callable[[Row | Block], None], job: Job) -> None:
        bus = self._bus
        reading = self._try(self._driver.read, scan)
        now = bus.clock.now()
        if reading is _FAILED:
            bus.post(self._listener.missed, scan, now, self._why)
        elif reading is not None:
            bus.post(receive, reading)
        if self._connected:
            job.due = (math.floor((now + bus.lead + TICK) * scan.rate) + 1) / scan.rate - bus.lead
            if reading is None:
                job.due = min(job.due, now + max(0.1, 0.2 / scan.rate))

    def _write(self, output: Output, signal: float, epoch: int) -> None:
        if epoch == self._epoch and self._connected:
            self._written[output.name] = signal
            reported = self._try(self._driver.write, output.signal, signal)
            answer = (math.nan, self._why) if reported is _FAILED else (reported, "")
            self._bus.post(self._listener.reported, output.name, signal, *answer)

    def _check(self, output: Output, job: Job) -> None:
        reported = self._try(self._driver.read_back, output.signal)
        answer = (math.nan, self._why) if reported is _FAILED else (reported, "")
        self._bus.post(self._listener.reported, output.name, self._written[output.name], *answer)
        if self._connected:
            period = _VALVE_CHECK_PERIOD if output.duty == "fuel-valve" else _OUTPUT_CHECK_PERIOD
            job.due = self._bus.clock.now() + period

    def _feed(self) -> None:
        self._try(cast(Watchdog, self._driver).feed_watchdog)

    def _try(self, call: Callable[..., Any], *arguments: Any) -> Any:
        """The call's result, or `_FAILED` with the reason in `_why`."""
        if not self._connected:
            return _FAILED
        try:
            result = call(*arguments)
        except Rejected as error:
            self._why = str(error)
        except (NoReply, BadReply) as error:
            self._why = str(error)
            self._failures += 1
            if self._failures >= MOST_FAILURES_IN_A_ROW:
                self._lose(error)
        except Exception as error:
            self._lose(error)
        else:
            self._failures = 0
            return result
        return _FAILED

    def _lose(self, error: Exception) -> None:
        self._why = explain(error)
        self._bus.post(self._listener.failed, self._why, isinstance(error, WatchdogExpired))
        if self._connected and isinstance(error, NoReply | BadReply):
            self._shut_off_blind()
        self._disconnect()
        wait = LOOK_FOR_ABSENT_AFTER if self._optional and not self._epoch else RECONNECT_AFTER
        self._connecting.due = self._bus.clock.now() + wait

    def _shut_off_blind(self) -> None:
        """Shut off with no read-back, since an instrument whose answers are lost may still hear."""
        for output in self._outputs:
            if output.duty in SHUT_OFF:
                with contextlib.suppress(Exception):
                    self._driver.write(output.signal, output.to_signal(output.range[0]))

    def _disconnect(self) -> None:
        self._connected = False
        for job in self._polling:
            job.due = math.inf
        with contextlib.suppress(Exception):
            self._driver.close()


def explain(error: Exception) -> str:
    """A driver's error as the end of a sentence about its instrument."""
    if isinstance(error, InstrumentError):
        return str(error)
    return f"its driver failed with {type(error).__name__}: {error}"
