"""Emissivity and absorptivity of flue gas (Leckner, Combustion and Flame 19, 1972)."""

from __future__ import annotations

import math
from typing import Literal

from labrig.physics.thermo.planck import STEFAN_BOLTZMANN

BAR_CM = 1e3  # Pa m

#: ln ε = Σ c[i][j] (log10 path)^i (T / 1000 K)^j, at 1 bar and vanishing partial pressure.
LECKNER = {
    "H2O": (
        (-2.2118, -1.1987, 0.035596),
        (0.85667, 0.93048, -0.14391),
        (-0.10838, -0.17156, 0.045915),
    ),
    "CO2": (
        (-3.9893, 2.7669, -2.1081, 0.39163),
        (1.271, -1.109, 1.0195, -0.21897),
        (-0.23678, 0.19731, -0.19544, 0.044644),
    ),
}


def species_emissivity(
    species: Literal["H2O", "CO2"], temperature: float, partial: float, total: float, length: float
) -> float:
    """The emissivity of one gas at a `partial` and `total` pressure (Pa), over `length` (m)."""
    path, t = partial * length / BAR_CM, temperature / 1000
    if path <= 0:
        return 0.0
    exponent = sum(
        c * math.log10(path) ** i * t**j
        for i, row in enumerate(LECKNER[species])
        for j, c in enumerate(row)
    )
    if species == "H2O":
        effective = (total + 2.56 * partial / math.sqrt(t)) / 1e5
        peak_path = 13.2 * t**2
        a, b, c = 2.144 if t < 0.75 else 1.888 - 2.053 * math.log10(t), 1.10 / t**1.4, 0.5
    else:
        effective = (total + 0.28 * partial) / 1e5
        peak_path = 0.054 / t**2 if t < 0.7 else 0.225 * t**2
        a, b, c = 1 + 0.1 / t**1.45, 0.23, 1.47
    broadening = (a - 1) * (1 - effective) / (a + b - 1 + effective)
    correction: float = 1 - broadening * math.exp(-c * math.log10(peak_path / path) ** 2)
    return math.exp(exponent) * correction


def band_overlap(water: float, carbon_dioxide: float, length: float) -> float:
    """The emissivity that the two gases' shared bands count twice. Partial pressures in Pa."""
    path = (water + carbon_dioxide) * length / BAR_CM
    if path <= 1 or not water or not carbon_dioxide:
        return 0.0
    share = water / (water + carbon_dioxide)
    return float((share / (10.7 + 101 * share) - 0.0089 * share**10.4) * math.log10(path) ** 2.76)


def gas_to_wall(
    gas: float, wall: float, water: float, dioxide: float, pressure: float, length: float
) -> dict[str, float]:
    """The gas's emissivity and absorptivity, their parts, and its net flux to a black wall.

    `gas` and `wall` are temperatures, and `water` and `dioxide` mole fractions.
    """
    water, dioxide = water * pressure, dioxide * pressure

    def parts(temperature: float, path: float) -> tuple[float, float, float]:
        return (
            species_emissivity("H2O", temperature, water, pressure, path),
            species_emissivity("CO2", temperature, dioxide, pressure, path),
            band_overlap(water, dioxide, path),
        )

    of_water, of_dioxide, overlap = parts(gas, length)
    emissivity = of_water + of_dioxide - overlap
    *absorbed, absorbed_twice = parts(wall, length * wall / gas)
    absorptivity = math.sqrt(gas / wall) * sum(absorbed) - absorbed_twice
    return {
        "emissivity": emissivity,
        "absorptivity": absorptivity,
        "water_emissivity": of_water,
        "carbon_dioxide_emissivity": of_dioxide,
        "overlap": overlap,
        "net_flux": STEFAN_BOLTZMANN * (emissivity * gas**4 - absorptivity * wall**4),
    }
