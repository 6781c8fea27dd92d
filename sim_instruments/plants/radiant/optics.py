"""Spectra, and what monochromator, filters and detector make of them."""

from __future__ import annotations

import math
from collections.abc import Callable

from sim_instruments.plants.burner_fuel import smooth_step

_FIRST_RADIATION = 3.741771852e-16
_SECOND_RADIATION = 1.438776877e-2

# Centre, standard deviation and share of the gas emission: H2O, H2O with CO2, and CO2.
_BANDS = ((1.87e-6, 50e-9, 0.08), (2.75e-6, 70e-9, 0.32), (4.40e-6, 110e-9, 0.60))

GRATING_BLAZES = {1: 1.3e-6, 2: 3.5e-6}
FILTER_CUT_ONS = {1: 0.9e-6, 2: 1.6e-6, 3: 2.8e-6}
"""Long-pass filters by wheel position. Any other position is empty."""

_VOLTS_PER_RADIOSITY = 2e-13
_ORDER_STRENGTHS = ((1, 1.0), (2, 0.3), (3, 0.1))


def blackbody(wavelength: float, temperature: float) -> float:
    """A blackbody's spectral radiosity in W/m³."""
    if wavelength * temperature < _SECOND_RADIATION / 700:
        return 0.0
    photons = 1 / math.expm1(_SECOND_RADIATION / (wavelength * temperature))
    return _FIRST_RADIATION * photons / wavelength**5


def gas_bands(wavelength: float) -> float:
    """The share of the gas emission per metre of wavelength."""
    return sum(
        share * math.exp(-(((wavelength - centre) / width) ** 2) / 2) / width
        for centre, width, share in _BANDS
    ) / math.sqrt(math.tau)


def detector_signal(
    spectrum: Callable[[float], float], wavelength: float, grating: int, filter_position: int
) -> float:
    """The detector's volts for this spectrum, at these settings of the monochromator.

    The grating also passes a half and a third of its wavelength, unless filtered.
    """
    if grating not in GRATING_BLAZES or wavelength <= 0.0:
        return 0.0
    efficiency = math.exp(-2 * math.log(wavelength / GRATING_BLAZES[grating]) ** 2)
    cut_on = FILTER_CUT_ONS.get(filter_position)
    signal = 0.0
    for order, strength in _ORDER_STRENGTHS:
        passed = wavelength / order
        transmittance = 1.0 if cut_on is None else 0.9 * smooth_step((passed - cut_on) / 10e-9)
        lead_selenide = passed / 4e-6 * smooth_step((5.1e-6 - passed) / 0.2e-6)
        signal += strength * transmittance * lead_selenide * spectrum(passed)
    return _VOLTS_PER_RADIOSITY * efficiency * signal
