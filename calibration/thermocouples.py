"""Thermocouples on ITS-90: NIST's reference functions, inverted exactly by Newton's method."""

from __future__ import annotations

import bisect
import functools
import math
from dataclasses import dataclass

import numpy as np

from calibration.its90 import PIECES, TYPE_K_BUMP
from calibration.laws import Array, Law

ICE_POINT = 273.15
TYPES = tuple(PIECES)

#: Type B gives each EMF twice below 42 °C, so it is read only from here up.
_TYPE_B_LOWEST = 50.0
#: Slack at the ends of a range, in °C and mV, for the rounding of a unit conversion.
_SLACK = 1e-10
#: Convergence is quadratic, so what is left after a step this small (K) is far smaller.
_LAST_STEP = 1e-5
_MOST_STEPS = 12


class _ReferenceFunction:
    """One type's EMF in mV against temperature in °C.

    Methods named in the singular take a float, and their plurals an array.
    """

    def __init__(self, letter: str) -> None:
        pieces = PIECES[letter]
        self.low, self.high = pieces[0][0], pieces[-1][1]
        self.joins = [piece[1] for piece in pieces[:-1]]
        self.polynomials = [piece[2][::-1] for piece in pieces]
        self.bump = letter == "K"
        self.lowest_read = _TYPE_B_LOWEST if letter == "B" else self.low
        grid = np.linspace(self.lowest_read, self.high, 1024)
        self.grid: list[float] = grid.tolist()
        self.grid_emf: list[float] = self.with_slopes(grid)[0].tolist()

    def with_slope(self, t: float) -> tuple[float, float]:
        """The EMF at `t` and its derivative, in mV/K, with no check of the range."""
        emf = slope = 0.0
        for coefficient in self.polynomials[bisect.bisect_left(self.joins, t)]:
            slope = slope * t + emf
            emf = emf * t + coefficient
        if self.bump and t > 0:
            height, width, centre = TYPE_K_BUMP
            bump = height * math.exp(width * (t - centre) ** 2)
            return emf + bump, slope + 2 * width * (t - centre) * bump
        return emf, slope

    def with_slopes(self, t: Array) -> tuple[Array, Array]:
        emf, slope = np.empty_like(t), np.empty_like(t)
        piece = np.searchsorted(self.joins, t)
        for i, polynomial in enumerate(self.polynomials):
            here = piece == i
            emf[here] = np.polyval(polynomial, t[here])
            slope[here] = np.polyval(np.polyder(polynomial), t[here])
        if self.bump:
            height, width, centre = TYPE_K_BUMP
            bump = np.where(t > 0, height * np.exp(width * (t - centre) ** 2), 0.0)
            return emf + bump, slope + 2 * width * (t - centre) * bump
        return emf, slope

    def emf(self, t: float) -> float:
        return self.with_slope(t)[0] if self.low - _SLACK <= t <= self.high + _SLACK else math.nan

    def emfs(self, t: Array) -> Array:
        inside = (t >= self.low - _SLACK) & (t <= self.high + _SLACK)
        return self.with_slopes(np.where(inside, t, np.nan))[0]

    def temperature(self, emf: float) -> float:
        """The inverse: a first guess from the grid, refined by Newton's method."""
        table = self.grid_emf
        grid = self.grid
        if not table[0] - _SLACK <= emf <= table[-1] + _SLACK:
            return math.nan
        i = bisect.bisect_left(table, emf, 1, len(table) - 1)
        t = grid[i - 1] + (grid[i] - grid[i - 1]) * (emf - table[i - 1]) / (table[i] - table[i - 1])
        for _ in range(_MOST_STEPS):
            value, slope = self.with_slope(t)
            step = (emf - value) / slope
            t += step
            if abs(step) < _LAST_STEP:
                break
        return t

    def temperatures(self, emf: Array) -> Array:
        inside = (emf >= self.grid_emf[0] - _SLACK) & (emf <= self.grid_emf[-1] + _SLACK)
        t = np.where(inside, np.interp(emf, self.grid_emf, self.grid), np.nan)
        for _ in range(_MOST_STEPS):
            value, slope = self.with_slopes(t)
            step = (emf - value) / slope
            t += step
            if not (np.abs(step) >= _LAST_STEP).any():
                break
        return t


_reference_function = functools.cache(_ReferenceFunction)


@dataclass(frozen=True)
class Thermocouple(Law):
    """A standard thermocouple, between volts and kelvin.

    The companion is the cold junction in K; None means an ice point.
    """

    type: str

    def __post_init__(self) -> None:
        if self.type.upper() not in TYPES:
            raise ValueError(f"{self.type!r} is no thermocouple type; use {', '.join(TYPES)}")
        object.__setattr__(self, "type", self.type.upper())

    @property
    def range(self) -> tuple[float, float]:
        """The temperatures that can be read, in K."""
        function = _reference_function(self.type)
        return function.lowest_read + ICE_POINT, function.high + ICE_POINT

    def _quantity(self, signal: float, companion: float | None) -> float:
        function = _reference_function(self.type)
        cold = 0.0 if companion is None else function.emf(companion - ICE_POINT)
        return function.temperature(signal * 1e3 + cold) + ICE_POINT

    def _signal(self, quantity: float, companion: float | None) -> float:
        function = _reference_function(self.type)
        cold = 0.0 if companion is None else function.emf(companion - ICE_POINT)
        return (function.emf(quantity - ICE_POINT) - cold) * 1e-3

    def _quantities(self, signal: Array, companion: Array | None) -> Array:
        function = _reference_function(self.type)
        cold = 0.0 if companion is None else function.emfs(companion - ICE_POINT)
        return function.temperatures(signal * 1e3 + cold) + ICE_POINT

    def _signals(self, quantity: Array, companion: Array | None) -> Array:
        function = _reference_function(self.type)
        cold = 0.0 if companion is None else function.emfs(companion - ICE_POINT)
        return (function.emfs(quantity - ICE_POINT) - cold) * 1e-3
