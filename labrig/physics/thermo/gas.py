"""Enthalpies and transport properties of ideal-gas mixtures, from Cantera's data.

A mixture is a mapping of formula to moles, as `Fuel.products` and `Fuel.reactants` give.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from labrig.errors import InputError
from labrig.physics.thermo.species import find_species
from labrig.physics.units.conversion import ATMOSPHERE

ROOM = 298.15
COLDEST, HOTTEST = 200.0, 5000.0

#: Species that the NASA data lack take the mean heat capacity of their neighbours.
_STAND_INS = {"C6H14": ("C5H12", "C7H16"), "neo-C5H12": ("i-C5H12",)}
_transport_lock = threading.Lock()


@dataclass(frozen=True)
class Properties:
    """A gas's properties at one state, in SI units, with the heat capacity per kilogram."""

    density: float
    heat_capacity: float
    viscosity: float
    conductivity: float

    @property
    def prandtl(self) -> float:
        return self.heat_capacity * self.viscosity / self.conductivity


def sensible_enthalpy(moles: Mapping[str, float], temperature: float, start: float = ROOM) -> float:
    """The heat that takes these moles from `start` to `temperature`: J, or W for mol/s."""
    _check(temperature, start)
    return float(sum(n * (fit.h(temperature) - fit.h(start)) for fit, n in _fits(moles)) / 1000)


def heat_capacity(moles: Mapping[str, float], temperature: float) -> float:
    """The heat capacity of these moles at constant pressure, in J/K."""
    _check(temperature)
    return float(sum(n * fit.cp(temperature) for fit, n in _fits(moles)) / 1000)


def temperature_after(moles: Mapping[str, float], heat: float, start: float = ROOM) -> float:
    """The temperature to which `heat` takes these moles from `start`, with no reaction."""
    from scipy.optimize import brentq

    def surplus(temperature: float) -> float:
        return sensible_enthalpy(moles, temperature, start) - heat

    if not surplus(COLDEST) <= 0 <= surplus(HOTTEST):
        raise InputError(f"that heat takes the gas outside {COLDEST:g} to {HOTTEST:g} K")
    return float(brentq(surplus, COLDEST, HOTTEST))


def properties(
    moles: Mapping[str, float], temperature: float, pressure: float = ATMOSPHERE
) -> Properties:
    """Mixture-averaged properties from GRI-Mech 3.0, which has air, products and light fuels."""
    _check(temperature)
    gas = _transport()
    fractions = {find_species(name).formula.upper(): n for name, n in moles.items() if n > 0}
    missing = {name: fractions.pop(name) for name in set(fractions) - set(gas.species_names)}
    if sum(missing.values()) > 0.01 * sum(fractions.values()):
        raise InputError(f"there are no transport data for {', '.join(sorted(missing))}")
    with _transport_lock:
        gas.TPX = temperature, pressure, fractions
        return Properties(gas.density, gas.cp_mass, gas.viscosity, gas.thermal_conductivity)


def _check(*temperatures: float) -> None:
    for temperature in temperatures:
        if not COLDEST <= temperature <= HOTTEST:
            raise InputError(
                f"gas properties are known from {COLDEST:g} to {HOTTEST:g} K, not at "
                f"{temperature:.4g} K. Check the temperature's unit."
            )


def _fits(moles: Mapping[str, float]) -> list[tuple[Any, float]]:
    """Each species' NASA polynomial, with its moles."""
    fits = []
    for name, amount in moles.items():
        formula = find_species(name).formula
        parts = _STAND_INS.get(formula, (formula,))
        fits += [(_nasa()[find_species(p).nasa_name], amount / len(parts)) for p in parts]
    return fits


@functools.cache
def _nasa() -> dict[str | None, Any]:
    import cantera

    return {s.name: s.thermo for s in cantera.Species.list_from_file("nasa_gas.yaml")}


@functools.cache
def _transport() -> Any:
    import cantera

    species = cantera.Species.list_from_file("gri30.yaml")
    return cantera.Solution(thermo="ideal-gas", species=species, transport_model="mixture-averaged")
