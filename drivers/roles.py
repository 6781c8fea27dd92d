"""Roles: what instruments of one kind have in common, so that makes can be swapped."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Protocol, runtime_checkable

from drivers.errors import SetupError
from drivers.instrument import Instrument, Request


@runtime_checkable
class Watchdog(Protocol):
    """An instrument that drops its outputs to their safe values unless it is fed.

    `start` arms it, first resetting a device that is still expired, and `finish` disarms it.
    `close` alone leaves it armed. While it is expired every call raises `WatchdogExpired`.
    """

    @property
    def watchdog_timeout(self) -> float | None:
        """Seconds without feeding until it expires, or None if the rig file configures none."""

    def feed_watchdog(self) -> None:
        """Restart the watchdog's timer."""


class FixedSignals(Instrument):
    """An instrument whose signals have fixed names, each with its SI unit."""

    inputs: ClassVar[Mapping[str, str]] = {}
    outputs: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def units_of(cls, requests: Sequence[Request]) -> dict[str, str]:
        """The unit of each requested signal. Raises `SetupError` for those that do not exist."""
        units = {}
        problems = []
        for request in requests:
            kind, offered = ("output", cls.outputs) if request.output else ("input", cls.inputs)
            if request.signal in offered:
                units[request.signal] = offered[request.signal]
            else:
                choices = ", ".join(offered) or "none"
                problems.append((request.signal, f"no such {kind}; this instrument has {choices}"))
        if problems:
            raise SetupError(problems)
        return units


class FlowController(FixedSignals):
    """A mass flow controller. Flows are mol/s, whatever standard litre its maker counts in."""

    inputs: ClassVar[Mapping[str, str]] = {"flow": "mol/s"}
    outputs: ClassVar[Mapping[str, str]] = {"setpoint": "mol/s"}
    actions: ClassVar[Mapping[str, str]] = {"zero": "Take the present reading as no flow"}

    @abstractmethod
    def set_flow(self, flow: float) -> float:
        """Command a flow, and return the setpoint that the controller reports."""

    @abstractmethod
    def flow_setpoint(self) -> float:
        """Ask the controller for its present setpoint."""

    @abstractmethod
    def zero(self) -> None:
        """Take the present reading as no flow."""

    def write(self, signal: str, value: float) -> float:
        return self.set_flow(value)

    def read_back(self, signal: str) -> float:
        return self.flow_setpoint()

    def perform(self, action: str, arguments: Mapping[str, float | str]) -> Mapping[str, float]:
        if action != "zero":
            return super().perform(action, arguments)
        self.zero()
        return {}
