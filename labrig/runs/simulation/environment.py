"""Connects drivers to simulated instruments, in simulated time. Nothing real is ever opened."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

from drivers.errors import LinkLost
from drivers.instrument import Clock, Link
from drivers.links import BufferedLink, SharedPorts
from drivers.settings import SerialSettings, VisaSettings
from sim_instruments.line import Line


class _Chassis(Protocol):
    def channel(self, clock: Any, /) -> Any: ...


class SimulatedEnvironment:
    """The `Environment` of one bus. `lines` is keyed by serial port or VISA resource."""

    def __init__(
        self, clock: Clock, lines: Mapping[str, Line], chassis: _Chassis | None = None
    ) -> None:
        self.clock = clock
        self._lines = lines
        self._chassis = chassis
        self._ports = SharedPorts()

    def open_serial(self, settings: SerialSettings) -> Link:
        return self._open(settings.port, settings.baud)

    def open_visa(self, settings: VisaSettings) -> Link:
        return self._open(settings.resource, settings.baud)

    def daqmx_channel(self) -> Any:
        if self._chassis is None:
            # None would send the driver to the real NI-DAQmx.
            raise LinkLost("this simulation has no NI chassis")
        return self._chassis.channel(self.clock)

    def _open(self, address: str, baud: int) -> Link:
        line = self._lines.get(address)
        if line is None:
            raise LinkLost(f"cannot open {address}: no simulated instrument is there")
        if line.unplugged:
            raise LinkLost(f"cannot open {address}: there is no such port. Check its cable")
        return self._ports.join(address, baud, lambda: _SimulatedLink(address, line, self.clock))


class _SimulatedLink(BufferedLink):
    def __init__(self, name: str, line: Line, clock: Clock) -> None:
        super().__init__(name, clock.now)
        self._line = line
        self._sleep = clock.sleep
        self._times_unplugged = line.times_unplugged
        line.take(clock.now())

    def write(self, data: bytes) -> None:
        self._plugged_line().send(data, self._now())

    def _fetch(self, timeout: float, terminator: bytes) -> bytes:
        line, now = self._plugged_line(), self._now()
        due = line.next_arrival()
        if due is None or due > now + timeout:
            self._sleep(timeout)
            return b""
        if due > now:
            self._sleep(due - now)
        return line.take(max(due, now))

    def _drain(self) -> None:
        self._plugged_line().take(self._now())

    def _release(self) -> None:
        """A simulated port holds nothing."""

    def _plugged_line(self) -> Line:
        if self._line.times_unplugged != self._times_unplugged:
            raise self._lost("it was unplugged")
        return self._line
