"""Signals that a rig file declares itself: how an instrument's numbers become SI."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

from pydantic import Field, PrivateAttr, ValidationInfo, computed_field, model_validator

from drivers.instrument import Request
from drivers.settings import Settings

MAX_SIGNALS = 256
_SI_UNITS = (
    "1", "K", "Pa", "V", "A", "W", "mol/s", "m^3/s", "kg/s", "m", "m/s", "s", "Hz", "kg", "ohm",
    "N", "J", "mol", "m^3", "W/m^2", "kg/m^3", "K/s", "J/kg", "J/mol", "Pa s",
)  # fmt: skip


class _Line(NamedTuple):
    """The straight line to an SI unit: SI = gain * number + shift."""

    unit: str
    gain: float
    shift: float


class DeclaredSignal(Settings):
    """The options that say what a declared signal's numbers mean.

    The instrument's number, times `scale`, plus `offset`, is a quantity in `unit`.
    """

    unit: str = Field(default="1", min_length=1, max_length=80)
    scale: float = 1.0
    offset: float = 0.0
    _line: _Line = PrivateAttr()

    @model_validator(mode="after")
    def _find_si(self, info: ValidationInfo) -> Self:
        if not 1e-30 < abs(self.scale) < 1e30:
            raise ValueError("scale should be a factor such as 0.1, and not zero")
        unit, gain, shift = _in_si(self.unit, (info.context or {}).get("parse_quantity"))
        self._line = _Line(unit, gain * self.scale, gain * self.offset + shift)
        return self

    @computed_field  # type: ignore[prop-decorator]
    @property
    def si(self) -> tuple[str, float, float]:
        """Unit, gain and shift, where SI = gain * number + shift. Simulators are given this."""
        return self._line

    def to_si(self, number: float) -> float:
        _, gain, shift = self._line
        return number * gain + shift

    def from_si(self, value: float) -> float:
        _, gain, shift = self._line
        return (value - shift) / gain


def naming_problems(requests: Sequence[Request]) -> list[tuple[str, str]]:
    """What is wrong with the declared signals' names: too many, empty, or used for two things."""
    problems = []
    if len(requests) > MAX_SIGNALS:
        problems.append((requests[-1].signal, f"an instrument has at most {MAX_SIGNALS} signals"))
    first: dict[str, Settings] = {}
    for request in requests:
        if not request.signal:
            problems.append(("", 'give the signal a name of your choice, as in signal = "level"'))
        elif first.setdefault(request.signal, request.options) != request.options:
            problems.append((request.signal, "is declared twice, differently; rename one"))
    return problems


def _in_si(unit: str, parse: Callable[..., float] | None) -> _Line:
    """The line from a unit to SI. Drivers know no units, so the rig file's parser is asked."""
    if unit in _SI_UNITS:
        return _Line(unit, 1.0, 0.0)
    if parse is not None:
        for target in ("rad",) if unit in ("rad", "deg", "°") else _SI_UNITS:
            with contextlib.suppress(ValueError):
                gain = parse(f"1 {unit}", target, difference=True)
                return _Line(target, gain, parse(f"0 {unit}", target, difference=False))
    raise ValueError(
        f"'{unit}' is not a unit that this instrument can use. Write it like degC, kPa, % or "
        "'slpm @ 25 degC', or leave it out and give the channel a calibration"
    )
