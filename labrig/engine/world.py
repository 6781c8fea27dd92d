"""What an engine runs against: the laboratory itself, or a simulation of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from drivers.instrument import Clock, Environment
from labrig.engine.bus import Bus, ThreadedBus
from labrig.engine.clock import RealClock
from labrig.errors import Refused
from labrig.rig.model import Output, Rig, RigInstrument

SERVED_FAULT = "Give a served instrument's fault to `labrig serve --fault`."


class World(Protocol):
    """Gives an engine its buses, its clock, and whatever is read or set by hand."""

    @property
    def clock(self) -> Clock | None:
        """The clock that the steps must keep up with. None where time waits for the engine."""

    def open_bus(self, instrument: RigInstrument) -> tuple[Bus, Environment]:
        """A new bus for this instrument and any that share it, and what their drivers open."""

    def advance(self, now: float) -> None:
        """Let everything outside the engine catch up with this time."""

    def set_by_hand(self, output: Output, signal: float) -> None: ...

    def read_by_hand(self, channels: Sequence[str]) -> dict[str, float] | None:
        """What these dials show, or None where only a person can tell."""

    def set_fault(self, kind: str, target: str, active: bool) -> None:
        """Switch a fault of an instrument, a sensor or the plant, or raise `Refused`."""


class RealWorld:
    """The instruments at the rig's addresses, in real time, with a thread for each bus."""

    def __init__(self, rig: Rig, start: float = 0.0) -> None:
        self.clock = RealClock(start)
        self._lead = min(0.02, 0.4 * rig.step)

    def open_bus(self, instrument: RigInstrument) -> tuple[Bus, Environment]:
        # The transports' libraries are slow to import, and a simulation needs none of them.
        from drivers.transports import RealEnvironment

        return ThreadedBus(self.clock, instrument.plan.bus, self._lead), RealEnvironment(self.clock)

    def advance(self, now: float) -> None:
        pass

    def set_by_hand(self, output: Output, signal: float) -> None:
        pass

    def read_by_hand(self, channels: Sequence[str]) -> None:
        return None

    def set_fault(self, kind: str, target: str, active: bool) -> None:
        raise Refused(SERVED_FAULT)
