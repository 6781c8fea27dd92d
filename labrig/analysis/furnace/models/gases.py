"""The gases that the furnace's methods know by name, and their state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

from labrig.analysis.methods import Option, Quantity, Uncertain
from labrig.errors import InputError
from labrig.physics.thermo.gas import Properties, properties

#: Moles per mole of natural gas, with 10 % excess air (Walter 2006, table B.1).
GASES: Mapping[str, Mapping[str, float]] = {
    "burnt": {"CO2": 1.006, "H2O": 1.978, "N2": 8.255, "O2": 0.199},
    "unburnt": {"CH4": 0.952, "C2H6": 0.022, "C3H8": 0.002, "CO2": 0.004, "N2": 8.255, "O2": 2.19},
    "air": {"O2": 0.21, "N2": 0.79},
}

GasName: TypeAlias = Annotated[
    str,
    Option("burnt or unburnt (natural gas, 10 % excess air), air, or moles as in N2:79,O2:21"),
]
Pressure: TypeAlias = Annotated[Uncertain, Quantity("Pa", "Absolute pressure", "kPa", above=0)]


@dataclass(frozen=True)
class GasState(Properties):
    """A gas's properties together with the temperature at which they hold."""

    temperature: float

    def reynolds(self, velocity: float, length: float) -> float:
        return self.density * velocity * length / self.viscosity


def gas_state(moles: Mapping[str, float], temperature: float, pressure: float) -> GasState:
    return GasState(**vars(properties(moles, temperature, pressure)), temperature=temperature)


def composition(gas: str) -> Mapping[str, float]:
    """Mole fractions by species, from a name or from a list such as `N2:79, O2:21`."""
    try:
        parts = (part.split(":") for part in gas.split(","))
        moles = GASES.get(gas) or {species.strip(): float(amount) for species, amount in parts}
    except ValueError:
        moles = {}
    total = sum(moles.values())
    if not 0 < total < math.inf or min(moles.values()) < 0:
        raise InputError(
            f"'{gas[:60]}' is not a gas. Write {', '.join(GASES)}, or moles as in N2:79,O2:21."
        )
    return {species: amount / total for species, amount in moles.items()}
