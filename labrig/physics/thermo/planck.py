"""Blackbody radiation, with the exact constants of the SI."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

STEFAN_BOLTZMANN = 5.670374419e-8
#: 2πhc² in W m², and hc/k in m K.
FIRST_CONSTANT, SECOND_CONSTANT = 3.741771852e-16, 1.438776877e-2


def planck(wavelength: ArrayLike, temperature: ArrayLike) -> NDArray[np.float64]:
    """A blackbody's spectral radiosity, in W/m² per metre of wavelength."""
    metres = np.asarray(wavelength, dtype=float)
    x = SECOND_CONSTANT / (metres * np.asarray(temperature, dtype=float))
    return np.asarray(FIRST_CONSTANT / metres**5 * np.exp(-x) / -np.expm1(-x))


def planck_sensitivity(wavelength: ArrayLike, temperature: ArrayLike) -> NDArray[np.float64]:
    """The relative change of `planck` for each kelvin."""
    kelvin = np.asarray(temperature, dtype=float)
    x = SECOND_CONSTANT / (np.asarray(wavelength, dtype=float) * kelvin)
    return np.asarray(x / -np.expm1(-x) / kelvin)
