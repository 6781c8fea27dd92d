"""The gases a fuel may hold."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from labrig.errors import InputError, suggest

#: kg/mol, IUPAC's conventional values.
ATOMIC_MASS = {
    "C": 12.011e-3, "H": 1.008e-3, "O": 15.999e-3, "N": 14.007e-3, "S": 32.06e-3,
    "Ar": 39.95e-3, "He": 4.002602e-3,
}  # fmt: skip


@dataclass(frozen=True)
class Species:
    """One gas.

    `formation_enthalpy` is in J/mol at 25 °C. `nasa_name` is its entry in Cantera's data.
    """

    formula: str
    name: str
    formation_enthalpy: float
    nasa_name: str | None

    @cached_property
    def atoms(self) -> Mapping[str, int]:
        return {e: int(n or 1) for e, n in re.findall(r"([A-Z][a-z]?)(\d*)", self.formula)}

    @cached_property
    def molar_mass(self) -> float:
        return sum(ATOMIC_MASS[element] * count for element, count in self.atoms.items())


# Enthalpies are from McBride, Gordon and Reno (NASA TM-4513). Cantera's copy lacks hexane and
# neopentane, which have their usual handbook values.
SPECIES = {
    species.formula: species
    for species in (
        Species("CH4", "methane", -74_600, "CH4"),
        Species("C2H6", "ethane", -83_851, "C2H6"),
        Species("C3H8", "propane", -104_679, "C3H8"),
        Species("C4H10", "butane", -125_789, "C4H10,n-butane"),
        Species("i-C4H10", "isobutane", -134_989, "C4H10,isobutane"),
        Species("C5H12", "pentane", -146_755, "C5H12,n-pentane"),
        Species("i-C5H12", "isopentane", -153_759, "C5H12,i-pentane"),
        Species("neo-C5H12", "neopentane", -168_000, None),
        Species("C6H14", "hexane", -166_900, None),
        Species("C7H16", "heptane", -187_799, "C7H16,n-heptane"),
        Species("C8H18", "octane", -208_749, "C8H18,n-octane"),
        Species("C2H4", "ethylene", 52_500, "C2H4"),
        Species("C3H6", "propylene", 19_710, "C3H6,propylene"),
        Species("C4H8", "butene", -540, "C4H8,1-butene"),
        Species("C2H2", "acetylene", 228_199, "C2H2,acetylene"),
        Species("H2", "hydrogen", 0, "H2"),
        Species("CO", "carbon monoxide", -110_529, "CO"),
        Species("NH3", "ammonia", -45_940, "NH3"),
        Species("H2S", "hydrogen sulfide", -20_502, "H2S"),
        Species("CO2", "carbon dioxide", -393_508, "CO2"),
        Species("H2O", "water", -241_825, "H2O"),
        Species("SO2", "sulfur dioxide", -296_833, "SO2"),
        Species("N2", "nitrogen", 0, "N2"),
        Species("O2", "oxygen", 0, "O2"),
        Species("Ar", "argon", 0, "Ar"),
        Species("He", "helium", 0, "He"),
    )
}
_SPELLINGS = {text.lower(): s for s in SPECIES.values() for text in (s.formula, s.name)}


def find_species(name: str) -> Species:
    """The gas with this formula or name, in any letter case. Raises `InputError`."""
    if species := _SPELLINGS.get(name.strip().lower().removeprefix("n-")):
        return species
    known = [*SPECIES, *(species.name for species in SPECIES.values())]
    raise InputError(f"'{name:.40}' is not a known gas. {suggest(name, known, len(SPECIES))}")


def mass(moles: Mapping[str, float]) -> float:
    """The mass of these moles, in kg, or in kg/s for mol/s."""
    return sum(find_species(species).molar_mass * amount for species, amount in moles.items())
