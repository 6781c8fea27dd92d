"""A rig as the engine sees it: checked, immutable and in SI."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

from calibration.laws import Law
from calibration.records import Record
from drivers.instrument import Instrument, Plan, Request, Scan
from drivers.settings import Settings
from labrig.physics.formula import Formula
from labrig.physics.thermo import Fuel
from labrig.physics.units import Standard, format_quantity
from labrig.rig.firing import FiringRules, Flows
from labrig.rig.schema import BurnerSpec, Duty, InterlockSpec, LoopSpec, RigSpec, SpectrumSpec

#: The instrument name of what a person reads or sets.
OPERATOR = "operator"
#: The order in which outputs are made safe.
DUTY_ORDER: tuple[Duty, ...] = get_args(Duty)
FUEL_DUTIES: tuple[Duty, ...] = ("fuel-valve", "fuel", "igniter")
#: These go off on connecting and at every stop.
SHUT_OFF: tuple[Duty, ...] = (*FUEL_DUTIES, "heater")
#: These are left on when everything else goes off.
KEPT_ON: tuple[Duty, ...] = ("air", "cooling")
STATE_CHANNEL = "burner_state"


@dataclass(frozen=True)
class Calibration:
    """A law between a signal and a quantity, with their SI units and the record it came from.

    `record` is None for a law that is written in the rig file itself.
    """

    law: Law
    signal_unit: str
    unit: str
    record: Record | None = None


@dataclass(frozen=True)
class Accuracy:
    """A channel's limits of error, each taken as rectangular.

    `reading` is a fraction of the reading, `fixed` is in the channel's unit, and `signal` is in the
    raw signal's. `source` says where the figures are from.
    """

    reading: float
    fixed: float
    signal: float
    source: str


@dataclass(frozen=True, kw_only=True)
class Signal:
    """What inputs, derived channels and outputs have in common."""

    name: str
    unit: str
    label: str
    display: str | None = None
    instrument: str | None = None
    signal: str = ""
    calibration: Calibration | None = None


@dataclass(frozen=True, kw_only=True)
class Channel(Signal):
    """An input, or with `formula` a derived channel."""

    formula: Formula | None = None
    spectrum: SpectrumSpec | None = None
    scan: Scan | None = None
    max_age: float = 0.0
    frozen_after: float | None = None
    companion: str | None = None
    valid_when: Formula | None = None
    range: tuple[float, float] | None = None
    accuracy: Accuracy | None = None
    zero_with: Mapping[str, float] | None = None

    @property
    def is_fast(self) -> bool:
        """Whether it is sampled in blocks. A formula then sees the rms of the newest block."""
        return bool(self.scan and self.scan.sample_rate)

    @property
    def uses(self) -> list[str]:
        """The names in its formulas."""
        return [name for f in (self.formula, self.valid_when) if f for name in f.names]


@dataclass(frozen=True)
class Arrival:
    """How an output is known to have arrived: `channel` comes `within` so much of its value."""

    channel: str
    within: float
    timeout: float


@dataclass(frozen=True, kw_only=True)
class Output(Signal):
    """Something that labrig sets, with the range it may take and the value at which it is safe.

    `safe` is None for an output that is safest left where it is, such as a stage. `duty` sets its
    place in the order of shutdown, and `permit` must hold while it is away from `safe`.
    """

    safe: float | None
    range: tuple[float, float]
    duty: Duty
    permit: Formula | None = None
    arrives: Arrival | None = None

    @property
    def is_switch(self) -> bool:
        """Whether it is a plain digital line, either 0 or 1."""
        return self.unit == "1" and self.range == (0, 1) and self.calibration is None

    def to_signal(self, value: float) -> float:
        """What the instrument is sent for this value of the output."""
        return float(self.calibration.law.to_signal(value)) if self.calibration else value

    def from_signal(self, signal: float) -> float:
        """The value of the output when the instrument gives out this signal."""
        return float(self.calibration.law.to_quantity(signal)) if self.calibration else signal


@dataclass(frozen=True)
class RigInstrument:
    """An instrument of the rig: its driver, settings, and the plan for what is asked of it.

    `watchdog` is its hardware watchdog's timeout in seconds, if it has one. `on_trip` names an
    action of the driver to carry out at a trip.
    """

    name: str
    label: str
    driver: str
    driver_type: type[Instrument]
    settings: Settings
    requests: tuple[Request, ...]
    plan: Plan
    watchdog: float | None
    optional: bool
    on_trip: str | None

    @property
    def address(self) -> str:
        """Its port, VISA resource, server or chassis, whichever its settings have first."""
        found = (getattr(self.settings, key, None) for key in ADDRESS_KEYS)
        return str(next(filter(None, found), ""))

    def create(self) -> Instrument:
        """A new driver, not yet connected."""
        return self.driver_type(self.settings, self.requests)


ADDRESS_KEYS = ("port", "resource", "server", "chassis")


@dataclass(frozen=True)
class Loop:
    """A PID loop that holds the channel `measure` at a setpoint by driving `output`.

    A trim loop has no `output`: it measures a flow over its target, and scales the setpoint.
    """

    name: str
    label: str
    spec: LoopSpec
    measure: str
    output: str | None
    setpoint_range: tuple[float, float]
    output_range: tuple[float, float]
    deadband: float

    @property
    def setpoint_channel(self) -> str:
        return f"{self.name}_setpoint"


@dataclass(frozen=True)
class Interlock:
    """A condition, `require`, that must hold, or the rig trips or raises an alarm.

    It applies in the states that `spec.when` names, and only while `only_if` holds.
    """

    name: str
    message: str
    spec: InterlockSpec
    require: Formula
    only_if: Formula | None = None


@dataclass(frozen=True)
class Burner:
    """The `[burner]` table, with the outputs that have its duties."""

    spec: BurnerSpec
    rules: FiringRules
    valve: str
    gas: str
    air: str
    igniter: str | None
    light: Flows
    leak_limit: float
    cool_down: Formula | None


@dataclass(frozen=True)
class Rig:
    """A checked rig file.

    `documents` and `settings` are all that is needed to build it again. `channels` lists a
    derived channel after those it uses. `table` is the file's content with its options applied.
    """

    spec: RigSpec
    table: Mapping[str, Any]
    documents: Mapping[str, str]
    settings: Mapping[str, Any]
    options: Mapping[str, tuple[str, ...]]
    folder: Path | None
    standard: Standard | None
    fuel: Fuel | None
    constants: Mapping[str, float]
    constant_u: Mapping[str, float]
    instruments: Mapping[str, RigInstrument]
    channels: Mapping[str, Channel]
    outputs: Mapping[str, Output]
    loops: Mapping[str, Loop] = field(default_factory=dict)
    interlocks: Mapping[str, Interlock] = field(default_factory=dict)
    burner: Burner | None = None

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def step(self) -> float:
        """Seconds between control steps."""
        return 1.0 / self.spec.control_rate

    @property
    def units(self) -> dict[str, str | None]:
        """Everything that a formula may name, with its unit where that is known."""
        signals = {**self.channels, **self.outputs}
        return {**dict.fromkeys(self.constants), **{n: s.unit for n, s in signals.items()}}

    def signal(self, name: str) -> Signal:
        """The channel or output of this name."""
        return self.channels.get(name) or self.outputs[name]

    def show(self, name: str, value: float, *, difference: bool = False) -> str:
        """A value of this channel or output, in its display unit."""
        signal = self.signal(name)
        return format_quantity(
            value, signal.unit, signal.display, self.standard, difference=difference
        )

    def cautions(self, today: datetime.date, *, simulated: bool = False) -> Iterator[str]:
        """What anyone who runs this rig, or uses its data, should know."""
        for signal in (*self.channels.values(), *self.outputs.values()):
            record = signal.calibration.record if signal.calibration else None
            if record and record.expired(today):
                yield f"The calibration of {signal.name} expired on {record.expires}"
            if record and record.simulated and not (simulated or self.spec.served):
                yield f"The calibration of {signal.name} is from simulated data"
        if self.burner and (accepted := self.burner.spec.no_watchdog_acknowledged):
            yield f"Running without a hardware watchdog, as accepted by: {accepted}"

    def inputs_of(self, names: tuple[str, ...]) -> list[Channel]:
        """The measured channels on which these names depend."""
        found: dict[str, Channel] = {}
        waiting = list(names)
        while waiting:
            channel = self.channels.get(waiting.pop())
            if channel and channel.name not in found:
                found[channel.name] = channel
                waiting += channel.formula.names if channel.formula else ()
        return [channel for channel in found.values() if channel.formula is None]
