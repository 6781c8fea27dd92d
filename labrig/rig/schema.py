"""The tables of a rig file, as they are written."""

from __future__ import annotations

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import ConfigDict, Field, field_validator

from drivers.settings import Duration, Settings, measured_in
from labrig.physics.units.conversion import ATMOSPHERE

FORMAT = 1
MAX_ENTRIES = 1000

#: A quantity whose unit depends on its channel, and so is read once that is known.
Amount: TypeAlias = Any
Entries = Annotated[dict[str, Any], Field(max_length=MAX_ENTRIES)]
Delay = Annotated[float, measured_in("s"), Field(ge=0)]
Rate = Annotated[float, measured_in("Hz"), Field(gt=0)]
Flow = Annotated[float, measured_in("mol/s"), Field(gt=0)]
Fraction = Annotated[float, measured_in("1"), Field(ge=0, le=1)]

Duty: TypeAlias = Literal["fuel-valve", "fuel", "igniter", "heater", "other", "air", "cooling"]
When: TypeAlias = Literal["always", "fuel", "running", "shut"]


class StandardSpec(Settings):
    """`[standard]`: the temperature and pressure at which the rig's standard litres count."""

    temperature: Annotated[float, measured_in("K"), Field(gt=200, lt=400)]
    pressure: Annotated[float, measured_in("Pa"), Field(gt=5e4, lt=2e5)] = ATMOSPHERE


class RigSpec(Settings):
    """The top level of a rig file.

    Each entry of its tables is validated alone, to find every problem at once.
    """

    format: int = FORMAT
    name: str = Field(min_length=1, max_length=100)
    title: str = ""
    control_rate: Annotated[Rate, Field(ge=5, le=1000)] = 10.0
    client_timeout: Duration = 60.0
    served: bool = False
    folder: str | None = None
    reduce: tuple[Any, ...] = ()
    readouts: tuple[str, ...] = ()
    standard: Any = None
    details: dict[str, str] = Field(default_factory=dict)
    fuel: Any = None
    burner: Any = None
    constants: Entries = Field(default_factory=dict)
    instruments: Entries = Field(default_factory=dict)
    channels: Entries = Field(default_factory=dict)
    outputs: Entries = Field(default_factory=dict)
    loops: Entries = Field(default_factory=dict)
    interlocks: Entries = Field(default_factory=dict)
    simulation: dict[str, Any] = Field(default_factory=dict)
    diagram: dict[str, Any] = Field(default_factory=dict)


class FuelSpec(Settings):
    """`[fuel]`: the gas that is burnt, by its mole fractions.

    `heating_value` overrides the computed one, which is otherwise taken on `basis`.
    """

    composition: dict[str, float]
    basis: Literal["higher", "lower"] = "higher"
    heating_value: Annotated[float, measured_in("J/mol"), Field(gt=0)] | None = None
    heating_value_u: Fraction = 0.0


class ConstantSpec(Settings):
    """An entry of `[constants]`: a value, its standard uncertainty and where it is from."""

    value: Amount
    u: Amount = None
    source: str = ""


class InstrumentSpec(Settings):
    """The keys that every instrument has. The rest belong to its driver."""

    model_config = ConfigDict(extra="allow")

    driver: str
    label: str = ""
    optional: bool = False
    on_trip: str | None = None


class WiringSpec(Settings):
    """Where a channel or output is connected. Further keys are the driver's options for it."""

    model_config = ConfigDict(extra="allow")

    instrument: str
    signal: str = ""


class AccuracySpec(Settings):
    """Limits of error: a share of the reading, a fixed part, and a part of the raw signal."""

    reading: Fraction = 0.0
    fixed: Amount = 0.0
    signal: Amount = 0.0
    source: str = Field(min_length=1)


class SpectrumSpec(Settings):
    """What to take from a fast channel's newest block: a band's rms, or its strongest frequency."""

    gives: Literal["rms", "frequency"]
    band: tuple[Rate, Rate]


class Shown(Settings):
    """The keys that channels and outputs share."""

    label: str = ""
    unit: str | None = None
    display: str | None = None
    calibration: Any = None


class ChannelSpec(Shown):
    """An entry of `[channels]`: read from an `input`, or derived by a `formula`."""

    input: WiringSpec | None = None
    formula: str | None = None
    spectrum: SpectrumSpec | None = None
    rate: Rate = 1.0
    max_age: Duration | None = None
    frozen_after: Duration | None = None
    companion: str | None = None
    valid_when: str | None = None
    range: tuple[Amount, Amount] | None = None
    accuracy: AccuracySpec | None = None
    zero_with: dict[str, Amount] | None = None


class ArrivalSpec(Settings):
    """An output's `arrives`: the channel that shows it has got there, how closely and how soon."""

    channel: str
    within: Amount
    timeout: Duration = 60.0


class OutputSpec(Shown):
    """An entry of `[outputs]`. Each must declare its `safe` value."""

    output: WiringSpec
    safe: Amount
    range: tuple[Amount, Amount] | None = None
    duty: Duty = "other"
    permit: str | None = None
    arrives: ArrivalSpec | None = None


class LoopSpec(Settings):
    """An entry of `[loops]`: either `measure` and `output`, or `trims` for a flow of the burner."""

    label: str = ""
    measure: str | None = None
    output: str | None = None
    trims: Literal["gas", "air"] | None = None
    setpoint_range: tuple[Amount, Amount] | None = None
    limit: Annotated[Fraction, Field(le=0.1)] = 0.05
    gain: float
    integral_time: Delay = 0.0
    derivative_time: Delay = 0.0
    rate_limit: Annotated[float, Field(gt=0)] | None = None
    deadband: Amount = 0.0

    @field_validator("gain")
    @classmethod
    def _acts(cls, gain: float) -> float:
        if gain == 0:
            raise ValueError("should be above zero, or below it for an output that cools")
        return gain


class InterlockSpec(Settings):
    """An entry of `[interlocks]`: a condition, when it applies, and what its failure does."""

    require: str
    message: str = ""
    when: When = "always"
    only_if: str | None = None
    delay: Annotated[Delay, Field(le=60)] = 0.0
    grace: Annotated[Delay, Field(le=600)] = 0.0
    action: Literal["trip", "alarm"] = "trip"


class BurnerSpec(Settings):
    """`[burner]`: how the burner is purged, lit, proven, kept in its mixture band and stopped."""

    ignition: Literal["labrig", "operator", "safeguard"]
    flame: str
    gas_flow: str
    air_flow: str
    area: Annotated[float, measured_in("m^2"), Field(gt=0)] | None = None
    volume: Annotated[float, measured_in("m^3"), Field(gt=0, le=1000)]
    purge_changes: float = Field(default=5.0, ge=4, le=1000)
    purge_air: Flow
    trial: Duration = 5.0
    light: dict[str, Amount]
    mixture: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(le=5)]]
    lean_study: Annotated[float, Field(gt=0)] | None = None
    mixture_margin: Annotated[Fraction, Field(le=0.3)] = 0.1
    minimum_air: Flow
    leak_limit: Flow | None = None
    ramp_rate: Annotated[float, Field(gt=0, le=0.2)] = 0.1
    hold: Literal["air", "gas"] = "air"
    post_purge: Annotated[Duration, Field(le=86400)] = 30.0
    afterburn: Annotated[Duration, Field(le=30)] = 5.0
    cool_down: str | None = None
    cool_down_limit: Duration = 1800.0
    idle_air: Annotated[float, measured_in("mol/s"), Field(ge=0)] = 0.0
    vent_limit: Annotated[Duration, Field(le=3600)] | None = None
    no_watchdog_acknowledged: str = ""

    @field_validator("mixture")
    @classmethod
    def _lean_then_rich(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise ValueError("should give the leanest equivalence ratio, then the richest")
        return band
