"""How every reduction shows a heat flux."""

from __future__ import annotations

from labrig.analysis.methods import Axis, Value
from labrig.analysis.methods.result import Numbers

FLUX = Axis("Heat flux", "W/m^2", "kW/m^2")


def flux_axis(label: str) -> Axis:
    return Axis(label, FLUX.unit, FLUX.display)


def flux_value(number: Numbers, label: str) -> Value:
    return Value.of(number, FLUX.unit, label, FLUX.display)
