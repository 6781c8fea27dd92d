"""The contract between the engine and a driver.

An instrument offers named signals, all in SI. Building a driver does no I/O: it checks what the
rig file asks of it and publishes a `Plan`. The engine then calls, from one thread per bus,

    identify -> start -> (read | write | read_back | perform)* -> finish -> close

and after `LinkLost`, or several failures in a row, `close` and the same again. Every call has a
deadline and raises only `InstrumentError`. Time comes from `environment.clock`, never from `time`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from drivers.errors import Rejected
from drivers.settings import SerialSettings, Settings, VisaSettings

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Clock(Protocol):
    """Monotonic seconds since the run began, real or simulated."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class Link(Protocol):
    """Bytes to and from a port. A port that is gone raises `LinkLost`."""

    def write(self, data: bytes) -> None: ...

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        """Read up to and including the terminator. Raises `NoReply`, or `BadReply` if endless."""

    def read(self, count: int, timeout: float) -> bytes:
        """Read `count` bytes, or fewer when the time is up."""

    def discard_input(self) -> None:
        """Drop whatever has arrived and has not been read."""

    def close(self) -> None: ...


class Environment(Protocol):
    """Where a driver gets its clock and its connection, so that one code serves both worlds."""

    @property
    def clock(self) -> Clock: ...

    def open_serial(self, settings: SerialSettings) -> Link:
        """Open a serial port. Instruments on one share a link, which closes with its last user."""

    def open_visa(self, settings: VisaSettings) -> Link:
        """Open a VISA resource, which is shared in the same way."""

    def daqmx_channel(self) -> Any | None:
        """A gRPC channel to a simulated chassis, or None where the settings decide."""


@dataclass(frozen=True)
class Request:
    """One signal that the rig file uses.

    `options` is the channel's `input` table, validated by the driver's `signal_options`. An
    output states its `safe` raw value and its `limits`; an input, its `rate` in Hz.
    """

    signal: str
    options: Settings
    rate: float = 1.0
    output: bool = False
    safe: float = 0.0
    limits: tuple[float, float] = (0.0, 1.0)


@dataclass(frozen=True)
class Scan:
    """Inputs that are read together, `rate` times a second.

    `duration` is how long one `read` holds the bus, and `latency` how old a reading can already
    be when it is returned. With a `sample_rate`, each read returns a `Block`.
    """

    name: str
    signals: tuple[str, ...]
    rate: float
    duration: float = 0.0
    latency: float = 0.0
    sample_rate: float | None = None


@dataclass(frozen=True)
class Plan:
    """What a driver will do for the requests it was given.

    Instruments with the same `bus` share a worker. `units` has the SI unit of every requested
    signal, and `resolution` how far an output's read-back may sit from its command.
    """

    bus: str
    units: Mapping[str, str]
    scans: tuple[Scan, ...] = ()
    resolution: Mapping[str, float] = field(default_factory=dict)
    write_duration: float = 0.0


class Row(NamedTuple):
    """One reading of each signal of a scan. `flags` holds `Quality` values; None is all good."""

    time: float
    values: Sequence[float]
    flags: Sequence[int] | None = None


class Block(NamedTuple):
    """Evenly clocked samples, `values[signal, sample]`, the first taken at `time`."""

    time: float
    sample_rate: float
    values: NDArray[np.float64]
    flags: NDArray[np.uint8] | None = None
    after_gap: bool = False


@dataclass(frozen=True)
class Identity:
    """What an instrument says it is. `details` holds settings worth recording."""

    maker: str
    model: str
    serial: str = ""
    firmware: str = ""
    details: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        serial = f", serial {self.serial}" if self.serial else ""
        return f"{self.maker} {self.model}{serial}".strip()


class Instrument(ABC):
    """Base of every driver. `__init__` raises `SetupError` and sets `plan`."""

    settings_type: ClassVar[type[Settings]]
    signal_options: ClassVar[type[Settings]] = Settings
    actions: ClassVar[Mapping[str, str]] = {}
    """What `perform` can do: name and one line of help."""

    plan: Plan

    @abstractmethod
    def __init__(self, settings: Any, requests: Sequence[Request]) -> None: ...

    @abstractmethod
    def identify(self, environment: Environment) -> Identity:
        """Open the connection and ask who is there. Moves no output and changes no setting."""

    def start(self) -> None:  # noqa: B027
        """Configure for the run. Outputs keep their values: the engine writes them next."""

    @abstractmethod
    def read(self, scan: Scan) -> Row | Block | None:
        """The scan's newest reading, or None while nothing new is ready. Never a repeat."""

    def write(self, signal: str, value: float) -> float:
        """Set an output, and return what the instrument then says it is set to."""
        raise Rejected(f"'{signal}' is not an output")

    def read_back(self, signal: str) -> float:
        """What an output is set to now, asked of the instrument."""
        raise Rejected(f"'{signal}' is not an output")

    def perform(self, action: str, arguments: Mapping[str, float | str]) -> Mapping[str, float]:
        """Carry out one of `actions`, and return any numbers that it produced."""
        raise Rejected(f"there is no action '{action}'")

    def finish(self) -> None:  # noqa: B027
        """Leave the instrument as it should stand unattended, once its outputs are safe."""

    @abstractmethod
    def close(self) -> None:
        """Release the connection. Never raises, and may be called at any time."""
