"""What a simulated fuel releases, and the flue gas it leaves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

OXYGEN_IN_AIR = 0.20946

# Atoms of carbon, hydrogen and oxygen, and the gas's enthalpy of formation at 298.15 K in kJ/mol.
_SPECIES = {
    "H2": (0, 2, 0, 0.0),
    "CO": (1, 0, 1, -110.53),
    "CH4": (1, 4, 0, -74.6),
    "C2H2": (2, 2, 0, 227.4),
    "C2H4": (2, 4, 0, 52.4),
    "C2H6": (2, 6, 0, -84.0),
    "C3H6": (3, 6, 0, 20.0),
    "C3H8": (3, 8, 0, -104.7),
    "C4H8": (4, 8, 0, -0.6),
    "C4H10": (4, 10, 0, -125.7),
    "C5H12": (5, 12, 0, -146.8),
    "C6H14": (6, 14, 0, -166.9),
    "C7H16": (7, 16, 0, -187.8),
    "C8H18": (8, 18, 0, -208.5),
    "NH3": (0, 3, 0, -45.94),
    "H2S": (0, 2, -2, -20.6 + 296.81),  # counted against the SO2 that it becomes
    "CO2": (1, 0, 2, -393.51),
    "H2O": (0, 2, 1, -241.83),
    "O2": (0, 0, 2, 0.0),
}
_INERT = ("N2", "Ar", "He")
_OTHER_DRY_PRODUCTS = {"NH3": 0.5, "H2S": 1.0}
_CO_HEAT = 282.98e3
_H2_HEAT = 241.83e3
_CO_FLOOR = 15e-6
_CO_SLIP = 2500e-6
_CO_SLIP_WIDTH = 0.003


class Flue(NamedTuple):
    """Mole fractions of the dry flue gas."""

    o2: float
    co: float
    co2: float


class Fuel:
    """A gas mixture's needs and yields, per mole. Isomers count as the straight chain."""

    def __init__(self, fractions: Mapping[str, float]) -> None:
        total = sum(fractions.values())
        if not total > 0 or min(fractions.values()) < 0:
            raise ValueError("the fuel needs mole fractions that are not negative, nor all zero")
        self.fractions = {name: share / total for name, share in fractions.items()}
        self.carbon = self.hydrogen = self.inert = oxygen = formation = 0.0
        for name, share in self.fractions.items():
            formula = name.removeprefix("neo").lstrip("in-")
            if formula in _INERT:
                self.inert += share
            elif formula in _SPECIES:
                c, h, o, enthalpy = _SPECIES[formula]
                self.carbon += share * c
                self.hydrogen += share * h
                self.inert += share * _OTHER_DRY_PRODUCTS.get(formula, 0.0)
                oxygen += share * o
                formation += share * enthalpy * 1e3
            else:
                known = ", ".join([*_SPECIES, *_INERT])
                raise ValueError(f"the simulated burner cannot burn '{name}'; it knows {known}")
        self.oxygen_demand = self.carbon + self.hydrogen / 4 - oxygen / 2
        if self.oxygen_demand <= 0:
            raise ValueError("the fuel holds nothing that burns")
        self.air_demand = self.oxygen_demand / OXYGEN_IN_AIR
        self.lower_heating_value = formation + 393.51e3 * self.carbon + _H2_HEAT * self.hydrogen / 2
        # Each missing O2 leaves two molecules of CO or H2, split as by the water-gas shift.
        self._co_share = 3 * self.carbon / (3 * self.carbon + self.hydrogen / 2)
        left_over = self._co_share * _CO_HEAT + (1 - self._co_share) * _H2_HEAT
        self._heat_per_missing_air = 2 * OXYGEN_IN_AIR * left_over

    def heat_release(self, gas: float, air: float) -> float:
        """Watts from flows in mol/s: the lower heating value, less what lacks the air to burn."""
        heat = gas * self.lower_heating_value
        missing = gas * self.air_demand - air
        if missing > 0.0:
            return max(0.0, heat - missing * self._heat_per_missing_air)
        return heat

    def flue(self, gas: float, air: float, *, burning: bool, co_onset: float = 1.0) -> Flue:
        """The dry flue gas from these flows, in mol/s.

        Poor mixing lets some CO through from the equivalence ratio `co_onset` upwards.
        """
        if not burning or gas <= 0.0 or air <= 0.0:
            total = gas + air
            share = gas / total if total > 0.0 else 0.0
            co, co2 = (share * self.fractions.get(name, 0.0) for name in ("CO", "CO2"))
            return Flue(OXYGEN_IN_AIR * (1 - share), co, co2)
        spare = air * OXYGEN_IN_AIR - gas * self.oxygen_demand
        o2 = max(spare, 0.0)
        unburnt = 2 * max(-spare, 0.0)
        carbon = gas * self.carbon
        co = min(unburnt * self._co_share, carbon)
        dry = air * (1 - OXYGEN_IN_AIR) + gas * self.inert + carbon + o2 + unburnt - co
        onset = smooth_step((gas * self.air_demand / air - co_onset) / _CO_SLIP_WIDTH)
        slip = min(dry * (_CO_FLOOR + _CO_SLIP * onset), (carbon - co) / 2)
        dry += slip / 2
        return Flue((o2 + slip / 2) / dry, (co + slip) / dry, (carbon - co - slip) / dry)


def smooth_step(x: float) -> float:
    """The logistic curve from 0 to 1, which cannot overflow."""
    return 0.5 + 0.5 * math.tanh(x / 2)
