"""The premixed gas in the tube: its flow, its heat, and what it is when partly burnt."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from labrig.analysis.methods import Uncertain
from labrig.errors import InputError
from labrig.physics.thermo import AIR_MOLAR_MASS, Fuel, gas
from labrig.physics.thermo.species import SPECIES, mass
from labrig.physics.uncertain import Number
from labrig.physics.units.conversion import ATMOSPHERE


def equivalence_ratio(fuel_flow: Number, air_flow: Number, air_per_fuel: float) -> Number:
    return air_per_fuel * fuel_flow / air_flow


def heat_release(heating_value: float, phi: float, air_per_fuel_by_mass: float) -> float:
    """The heat that a kilogram of mixture gives when all of it burns.

    In a rich mixture, only the fuel that finds air counts.
    """
    return heating_value * min(phi, 1.0) / (air_per_fuel_by_mass + phi)


def bore_area(bore_radius: Number, rod_diameter: float = 0.0) -> Number:
    return math.pi * (bore_radius**2 - rod_diameter**2 / 4)


def reynolds(mass_flux: Uncertain, diameter: Uncertain, viscosity: float) -> Uncertain:
    return mass_flux * diameter / viscosity


def transport(
    composition: Mapping[str, float], temperature: float, pressure: float = ATMOSPHERE
) -> gas.Properties:
    """The gas's properties, with propane for the heavier fuels, which have no transport data."""
    light: dict[str, float] = defaultdict(float)
    for name, fraction in composition.items():
        light["C3H8" if SPECIES[name].atoms.get("C", 0) > 2 else name] += fraction
    return gas.properties(light, temperature, pressure)


@dataclass(frozen=True)
class Stream:
    """A flow of premixed fuel and air, in mol/s.

    `humidity` enters the composition, and is too small to enter the flow.
    """

    fuel: Fuel
    air_flow: float
    fuel_flow: float
    humidity: float = 0.0

    def __post_init__(self) -> None:
        if not 0.01 < self.phi < 3:
            raise InputError(f"these flows give φ = {self.phi:.3g}. Check them and their units.")

    @property
    def phi(self) -> float:
        air_per_fuel = 1 / self.fuel.stoichiometric_ratio
        return float(equivalence_ratio(self.fuel_flow, self.air_flow, air_per_fuel))

    @property
    def mass_flow(self) -> float:
        return self.air_flow * AIR_MOLAR_MASS + self.fuel_flow * self.fuel.molar_mass

    @property
    def heat_release(self) -> float:
        fuel = self.fuel
        by_mass = AIR_MOLAR_MASS / (fuel.stoichiometric_ratio * fuel.molar_mass)
        return heat_release(fuel.lower_heating_value / fuel.molar_mass, self.phi, by_mass)

    def composition(self, efficiency: float) -> dict[str, float]:
        """Mole fractions when this share is burnt and the rest is still fuel and air."""
        burnt = min(max(efficiency, 0.0), 1.0) / max(self.phi, 1.0)
        moles = self.fuel.reactants(self.phi)
        moles["H2O"] = moles.get("H2O", 0.0) + self.humidity * self.air_flow / self.fuel_flow
        for side, sign in ((self.fuel.products(), burnt), (self.fuel.reactants(), -burnt)):
            for name, amount in side.items():
                moles[name] = max(moles.get(name, 0.0) + sign * amount, 0.0)
        total = sum(moles.values())
        return {name: amount / total for name, amount in moles.items()}

    def molar_mass(self, efficiency: float) -> float:
        return mass(self.composition(efficiency))

    def mean_heat_capacity(self, efficiency: float, cold: float, hot: float) -> float:
        """The mean heat capacity in J/(kg K) between two temperatures, with this share burnt."""
        hot = hot if abs(hot - cold) > 1 else cold + 1
        heat = gas.sensible_enthalpy(self.composition(efficiency), hot, cold)
        return heat / (self.molar_mass(efficiency) * (hot - cold))

    def warnings(self) -> list[str]:
        if self.phi <= 1:
            return []
        return [
            f"At φ = {self.phi:.3g} the mixture is rich; the heat balance ignores its CO and H₂."
        ]
