"""The paper's gas: air, with polynomial properties, for floats and arrays alike."""

from __future__ import annotations

from typing import TypeVar

from labrig.analysis.methods import Array
from labrig.physics.units.conversion import ATMOSPHERE, GAS_CONSTANT

Kelvin = TypeVar("Kelvin", float, Array)

AMBIENT = 300.0
VALID_TEMPERATURES = (300.0, 2500.0)
#: The paper takes the fuel's mass fraction as φ divided by this.
MIXTURE_PER_FUEL = 18.12

_C0, _C1, _C2, _C3, _C4 = 1066.2, -0.44833, 1.0395e-3, -6.5412e-7, 1.3958e-10
_K0, _K1, _K2, _K3, _K4 = 0.033158, -6.4181e-5, 2.0396e-7, -1.3208e-10, 2.930e-14
_SUTHERLAND = 110.4


def heat_capacity(t: Kelvin) -> Kelvin:
    return _C0 + t * (_C1 + t * (_C2 + t * (_C3 + t * _C4)))


def heat_capacity_slope(t: Kelvin) -> Kelvin:
    return _C1 + t * (2 * _C2 + t * (3 * _C3 + t * (4 * _C4)))


def enthalpy(t: Kelvin) -> Kelvin:
    """The integral of `heat_capacity` from 0 K, in J/kg. Only its differences mean anything."""
    return t * (_C0 + t * (_C1 / 2 + t * (_C2 / 3 + t * (_C3 / 4 + t * (_C4 / 5)))))


def conductivity(t: Kelvin) -> Kelvin:
    return _K0 + t * (_K1 + t * (_K2 + t * (_K3 + t * _K4)))


def conductivity_slope(t: Kelvin) -> Kelvin:
    return _K1 + t * (2 * _K2 + t * (3 * _K3 + t * (4 * _K4)))


def viscosity(t: Kelvin) -> Kelvin:
    """The viscosity by Sutherland's law; the paper gives none."""
    root: Kelvin = t**0.5
    return 1.458e-6 * t * root / (t + _SUTHERLAND)


def viscosity_log_slope(t: Kelvin) -> Kelvin:
    return 1.5 / t - 1 / (t + _SUTHERLAND)


def density(t: Kelvin) -> Kelvin:
    return ATMOSPHERE * 0.02897 / GAS_CONSTANT / t


def temperature_at(specific_enthalpy: float, guess: float = 1500.0) -> float:
    """The inverse of `enthalpy`."""
    t = guess
    for _ in range(100):
        step = (specific_enthalpy - enthalpy(t)) / heat_capacity(t)
        t += step
        if abs(step) < 1e-3:  # the error that is left goes with the square of this
            break
    return t


AMBIENT_DENSITY = density(AMBIENT)
