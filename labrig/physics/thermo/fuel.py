"""A fuel gas: the air it needs, the heat it gives and what it burns to."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from labrig.errors import InputError
from labrig.physics.thermo.species import SPECIES, find_species, mass

OXYGEN_IN_AIR = 0.20946
#: Dry air for stoichiometry, with its argon and carbon dioxide counted as nitrogen.
AIR: Mapping[str, float] = {"O2": OXYGEN_IN_AIR, "N2": 1 - OXYGEN_IN_AIR}
#: kg/mol, of real dry air.
AIR_MOLAR_MASS = 28.9655e-3
#: J/mol, of water at 25 °C.
LATENT_HEAT = 44_004.0
#: The water-gas equilibrium frozen near 1740 K, as is usual for exhaust.
SHIFT_CONSTANT = 3.5


@dataclass(frozen=True)
class Fuel:
    """A mixture by mole fractions or percentages, which are normalised.

    Heating values are in J/mol, for an ideal gas burnt at 25 °C.
    """

    fractions: Mapping[str, float]

    def __post_init__(self) -> None:
        amounts: dict[str, float] = {}
        for name, amount in self.fractions.items():
            formula = find_species(name).formula
            if not 0 <= amount < math.inf:
                raise InputError(f"the fraction of {name} must be zero or more, not {amount}")
            amounts[formula] = amounts.get(formula, 0.0) + amount
        total = sum(amounts.values())
        object.__setattr__(self, "fractions", {k: v / total for k, v in amounts.items() if v})
        if self.oxygen_demand <= 1e-12:
            raise InputError("this fuel needs no air: give it something that burns, such as CH4")

    def __hash__(self) -> int:
        return hash(frozenset(self.fractions.items()))

    @classmethod
    def parse(cls, text: str) -> Fuel:
        """Read a fuel written as `CH4`, `propane`, `CH4:80, H2:20` or `natural-gas`."""
        if text.strip().lower().replace(" ", "-") == "natural-gas":
            return NATURAL_GAS
        amounts: dict[str, float] = {}
        parts = re.split(r"[,;]", text)
        for part in parts:
            name, *amount = re.split(r"[:=]", part.strip(), maxsplit=1)
            try:
                number = float(amount[0].rstrip("%")) if amount or len(parts) > 1 else 1.0
            except (ValueError, IndexError):
                raise InputError(f"write a fuel like 'CH4:80, H2:20', not '{text:.60}'") from None
            amounts[name] = amounts.get(name, 0.0) + number
        return cls(amounts)

    @cached_property
    def atoms(self) -> Mapping[str, float]:
        """Moles of each element in a mole of fuel; zero for one it lacks."""
        atoms: dict[str, float] = dict.fromkeys(("C", "H", "O", "N", "S", "Ar", "He"), 0.0)
        for formula, fraction in self.fractions.items():
            for element, count in SPECIES[formula].atoms.items():
                atoms[element] += fraction * count
        return atoms

    @cached_property
    def molar_mass(self) -> float:
        return mass(self.fractions)

    @cached_property
    def oxygen_demand(self) -> float:
        """Moles of O2 that burn a mole of fuel."""
        atoms = self.atoms
        return atoms["C"] + atoms["H"] / 4 + atoms["S"] - atoms["O"] / 2

    @cached_property
    def stoichiometric_ratio(self) -> float:
        """The ratio of gas to air, by moles, that leaves neither over."""
        return OXYGEN_IN_AIR / self.oxygen_demand

    @cached_property
    def lower_heating_value(self) -> float:
        """The heat of combustion with all the water left as vapour."""
        return _formation_enthalpy(self.fractions) - _formation_enthalpy(self.products())

    @cached_property
    def higher_heating_value(self) -> float:
        """The heat of combustion with the water that it forms condensed.

        The fuel's own water stays a vapour.
        """
        formed = self.atoms["H"] / 2 - self.fractions.get("H2O", 0.0)
        return self.lower_heating_value + LATENT_HEAT * formed

    def reactants(self, phi: float = 1.0) -> dict[str, float]:
        """A mole of fuel and its air, in moles, at the equivalence ratio `phi`."""
        air = {name: x * self._air(phi) for name, x in AIR.items()}
        return dict(Counter(self.fractions) + Counter(air))

    def products(
        self, phi: float = 1.0, *, shift_constant: float = SHIFT_CONSTANT
    ) -> dict[str, float]:
        """Moles of each product from a mole of fuel burnt in dry air, without dissociation.

        A rich mixture shares its oxygen by the water-gas shift, [CO][H2O]/([CO2][H2]) =
        `shift_constant`.
        """
        atoms, air = self.atoms, self._air(phi)
        carbon, hydrogen = atoms["C"], atoms["H"] / 2
        spare = self.oxygen_demand * (1 / phi - 1)
        unburnt = max(-2 * spare, 0.0)
        if unburnt > carbon + hydrogen:
            raise InputError(f"at phi = {phi:g} there is too little air to turn the carbon to CO")
        # CO + H2 = unburnt, with the shift, is a quadratic in CO.
        k = shift_constant
        b = hydrogen - unburnt + k * (carbon + unburnt)
        c = k * carbon * unburnt
        co = 2 * c / (b + math.sqrt(b * b - 4 * (k - 1) * c)) if c else 0.0
        products = {
            "CO2": carbon - co,
            "H2O": hydrogen - (unburnt - co),
            "N2": atoms["N"] / 2 + air * AIR["N2"],
            "O2": max(spare, 0.0),
        }
        others = {"CO": co, "H2": unburnt - co, "SO2": atoms["S"]}
        others |= {name: atoms[name] for name in ("Ar", "He")}
        return products | {name: moles for name, moles in others.items() if moles > 1e-15}

    def flue_gas(self, phi: float = 1.0, *, dry: bool = True) -> dict[str, float]:
        """Mole fractions of the products, as an analyzer sees them with or without a dryer."""
        products = self.products(phi)
        if dry:
            del products["H2O"]
        total = sum(products.values())
        return {name: moles / total for name, moles in products.items()}

    def _air(self, phi: float) -> float:
        if not 0 < phi < math.inf:
            raise InputError(f"the equivalence ratio must be above zero, not {phi}")
        return 1 / (self.stoichiometric_ratio * phi)


def _formation_enthalpy(moles: Mapping[str, float]) -> float:
    return sum(SPECIES[name].formation_enthalpy * n for name, n in moles.items())


#: The natural gas of Speyer, Lin and Agarwal (1995).
NATURAL_GAS = Fuel(
    {
        "CH4": 97.34, "C2H6": 1.61, "C3H8": 0.24, "C4H10": 0.05, "C5H12": 0.08, "C6H14": 0.04,
        "C7H16": 0.04, "CO2": 0.62,
    }
)  # fmt: skip
