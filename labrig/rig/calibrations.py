"""A channel's `calibration`: the name of a record file, or a law written in place."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import Field

from calibration.errors import RecordError
from calibration.laws import Interpolated, Linear, Polynomial
from calibration.records import Record
from calibration.rtd import Rtd
from calibration.thermocouples import Thermocouple
from drivers.settings import Settings, measured_in
from labrig.errors import InputError, InvalidFile, Problem, suggest
from labrig.physics.units import parse_si, si_conversion
from labrig.rig.model import Calibration
from labrig.rig.schema import Amount, Flow
from labrig.rig.validation import Problems

Volts = Annotated[float, measured_in("V")]


class _Points(Settings):
    """A straight line through two points, or straight lines between more."""

    signal: tuple[Amount, ...] = Field(min_length=2, max_length=10_000)
    quantity: tuple[Amount, ...] = Field(min_length=2, max_length=10_000)

    def build(self, problems: Problems) -> Calibration:
        signal_unit, unit = (
            parse_si(column[-1], problems.standard)[1] or "1"
            for column in (self.signal, self.quantity)
        )
        x = [problems.amount(value, signal_unit) for value in self.signal]
        y = [problems.amount(value, unit) for value in self.quantity]
        table = Interpolated(x, y)
        return Calibration(_line(x, y) if len(x) == 2 else table, signal_unit, unit)


class _Polynomial(Settings):
    """A polynomial law.

    Coefficients from the constant up, for a signal and a quantity in the stated units.
    """

    coefficients: tuple[float, ...] = Field(min_length=2, max_length=20)
    signal_unit: str
    unit: str

    def build(self, problems: Problems) -> Calibration:
        signal, quantity = (
            si_conversion(u, problems.standard) for u in (self.signal_unit, self.unit)
        )
        scaled = [c * quantity.scale / signal.scale**k for k, c in enumerate(self.coefficients)]
        scaled[0] += quantity.offset
        return Calibration(Polynomial(scaled, signal.offset), signal.target, quantity.target)


class _Thermocouple(Settings):
    """A standard thermocouple, by its letter."""

    type: Literal["B", "E", "J", "K", "N", "R", "S", "T"]

    def build(self, problems: Problems) -> Calibration:
        return Calibration(Thermocouple(self.type), "V", "K")


class _Rtd(Settings):
    """A platinum resistance thermometer, by its resistance at 0 °C."""

    r0: Annotated[float, measured_in("ohm"), Field(gt=0)] = 100.0

    def build(self, problems: Problems) -> Calibration:
        return Calibration(Rtd(self.r0), "ohm", "K")


class _AnalogFlow(Settings):
    """A thermal flow controller. `gas_factor` is this gas's factor over the calibration gas's."""

    full_scale: Flow
    span: tuple[Volts, Volts] = (0.0, 5.0)
    gas_factor: float = Field(default=1.0, gt=0)

    def build(self, problems: Problems) -> Calibration:
        if self.span[0] >= self.span[1]:
            raise InputError("span should give the voltage at no flow, then at full scale")
        flows = [0.0, self.full_scale * self.gas_factor]
        return Calibration(_line(list(self.span), flows), "V", "mol/s")


_LAWS: dict[str, Any] = {
    "linear": _Points,
    "polynomial": _Polynomial,
    "thermocouple": _Thermocouple,
    "rtd": _Rtd,
    "analog-flow": _AnalogFlow,
}


def build_calibration(
    entry: Any, key: str, problems: Problems, read: Callable[[str], str]
) -> Calibration | None:
    """The calibration that an entry names or states, or None after noting a problem.

    `read` gives the text of a record file.
    """
    with problems.at(key):
        if isinstance(entry, str):
            return from_record(read(entry), entry)
        if not isinstance(entry, dict):
            raise InputError('should be a file name, or a table such as {law = "linear", ...}')
        law = str(entry.get("law", ""))
        if law not in _LAWS:
            raise InputError(f"there is no law '{law}'. {suggest(law, _LAWS)}")
        stated = problems.validate(_LAWS[law], {k: v for k, v in entry.items() if k != "law"}, key)
        try:
            return stated.build(problems) if stated else None
        except ValueError as error:
            raise InputError(str(error)) from error
    return None


def from_record(text: str, name: str) -> Calibration:
    """The calibration in the text of a record file. `name` is what errors call the file."""
    try:
        record = Record.from_toml(text)
    except RecordError as error:
        raise InvalidFile(name, [Problem(*problem) for problem in error.problems]) from error
    return Calibration(record.law, record.signal_unit, record.unit, record)


def _line(x: list[float], y: list[float]) -> Linear:
    slope = (y[1] - y[0]) / (x[1] - x[0])
    return Linear(slope, y[0] - slope * x[0])
