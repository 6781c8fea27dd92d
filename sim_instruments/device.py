"""The contract of a simulated instrument: a wire protocol in front of terminals.

A device adds no noise or error of its own, only its format's rounding. Whatever stands behind the
terminals, a plant with its sensors or a recording, decides what is read. A reading that has been
through a device once therefore comes through it again unchanged, which replay relies on.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Terminals(Protocol):
    """One instrument's signals, named as the rig file names them, in the driver's SI units."""

    @property
    def replaying(self) -> bool:
        """Whether the readings are recorded ones, which must not be filtered or delayed again."""

    def read(self, signal: str, default: float = 0.0) -> float:
        """What the instrument senses now: NaN for an open circuit, `default` if not wired."""

    def read_block(self, signal: str, start: float, rate: float, count: int) -> NDArray[np.float64]:
        """`count` samples of a fast signal, the first at time `start`."""

    def write(self, signal: str, value: float) -> None:
        """Say what the instrument now drives or has moved to. Ignored if not wired."""


@dataclass(frozen=True)
class Setup:
    """The instrument as the rig file describes it, in SI and as plain data.

    `settings` is its validated table, and `signals` the options of each signal that is used.
    """

    settings: Mapping[str, Any]
    signals: Mapping[str, Mapping[str, Any]]
    terminals: Terminals


class Reply(NamedTuple):
    """Bytes that the instrument has sent `delay` seconds after the request, wire time included."""

    data: bytes
    delay: float = 0.0


class Device(ABC):
    """Base of every simulated instrument."""

    faults: frozenset[str] = frozenset()
    """The kinds of fault that `set_fault` knows, beyond those of the link and the terminals."""

    @abstractmethod
    def __init__(self, setup: Setup) -> None: ...

    def advance(self, now: float) -> None:  # noqa: B027
        """Let time pass unasked: a move goes on, a watchdog runs out. Called every plant step."""

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        """Start or end one of `faults`. Any other kind raises ValueError."""
        raise ValueError(f"this instrument cannot have the fault '{kind}'")


class ByteDevice(Device):
    """An instrument on a serial port or socket."""

    @abstractmethod
    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        """Take bytes, split anywhere. Devices that share a port each hear every byte."""


class SettableDevice(ByteDevice):
    """An instrument that takes setpoints, and with "ignored-setpoint" only seems to."""

    faults = frozenset({"ignored-setpoint"})
    ignores_setpoints = False

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        if kind != "ignored-setpoint":
            super().set_fault(kind, active, now)
        self.ignores_setpoints = active
