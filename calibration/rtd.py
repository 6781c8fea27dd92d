"""Platinum resistance thermometers to IEC 60751 (α = 0.00385)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from calibration.laws import Array, Law, Values
from calibration.thermocouples import ICE_POINT

A, B, C = 3.9083e-3, -5.775e-7, -4.183e-12


def _ratio(t: Values) -> Values:
    """R/R0 at `t` °C, by the Callendar-Van Dusen equation."""
    return 1 + A * t + B * t**2 + (t < 0) * C * (t - 100) * t**3


def _celsius(ratio: Values) -> Values:
    """The temperature in °C at which R/R0 has this value."""
    # The quadratic's root is exact above 0 °C and within 2.5 K below, where Newton finishes.
    t: Values = 2 * (ratio - 1) / (A + (A * A + 4 * B * (ratio - 1)) ** 0.5)
    for _ in range(3):
        t = t - (_ratio(t) - ratio) / (A + 2 * B * t + (t < 0) * C * (4 * t - 300) * t**2)
    return t


_COLDEST, _HOTTEST = -200 - 1e-9, 850 + 1e-9
_LEAST, _MOST = _ratio(_COLDEST), _ratio(_HOTTEST)


@dataclass(frozen=True)
class Rtd(Law):
    """A platinum thermometer, between ohms and kelvin, from −200 to 850 °C.

    `r0` is the resistance at 0 °C.
    """

    r0: float = 100.0

    def __post_init__(self) -> None:
        if not 0 < self.r0 < math.inf:
            raise ValueError("the resistance at 0 °C must be above zero: 100 for a Pt100")

    def _quantity(self, signal: float, companion: float | None) -> float:
        ratio = signal / self.r0
        return _celsius(ratio) + ICE_POINT if _LEAST <= ratio <= _MOST else math.nan

    def _signal(self, quantity: float, companion: float | None) -> float:
        t = quantity - ICE_POINT
        return self.r0 * _ratio(t) if _COLDEST <= t <= _HOTTEST else math.nan

    def _quantities(self, signal: Array, companion: Array | None) -> Array:
        ratio = signal / self.r0
        return _celsius(np.where((ratio >= _LEAST) & (ratio <= _MOST), ratio, np.nan)) + ICE_POINT

    def _signals(self, quantity: Array, companion: Array | None) -> Array:
        t = quantity - ICE_POINT
        return self.r0 * _ratio(np.where((t >= _COLDEST) & (t <= _HOTTEST), t, np.nan))
