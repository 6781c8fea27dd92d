"""The mixture that was burnt, worked back from an analysis of its flue gas."""

from __future__ import annotations

from labrig.physics.thermo.fuel import OXYGEN_IN_AIR, SHIFT_CONSTANT, Fuel
from labrig.physics.uncertain import Uncertain


def dry_products(fuel: Fuel) -> float:
    """Moles of dry flue gas from a mole of fuel, burnt with no air to spare."""
    products = fuel.products()
    return sum(products.values()) - products["H2O"]


def phi_from_flue_gas(fuel: Fuel, o2: Uncertain, co: Uncertain = 0.0) -> Uncertain:
    """The equivalence ratio from the flue gas's dry mole fractions, which may be uncertain.

    The H2 that goes with the CO is inferred.
    """
    carbon, hydrogen, least = fuel.atoms["C"], fuel.atoms["H"] / 2, dry_products(fuel)
    h2: Uncertain = 0.0
    for _ in range(8):
        spare_oxygen = o2 - (co + h2) / 2
        moles = least / (1 - co / 2 - 1.5 * h2 - spare_oxygen / OXYGEN_IN_AIR)
        if carbon:
            h2 = co * hydrogen / (SHIFT_CONSTANT * (carbon - co * moles) + co * moles)
    return 1 / (1 + spare_oxygen * moles / fuel.oxygen_demand)


def water_fraction(fuel: Fuel, o2: Uncertain, *, dry: bool = True) -> Uncertain:
    """The mole fraction of water in the wet flue gas of a lean flame in dry air.

    `o2` is the flue gas's oxygen, on a `dry` basis or a wet one.
    """
    water, burnt_share = fuel.atoms["H"] / 2, 1 - o2 / OXYGEN_IN_AIR
    if dry:
        return water / (water + dry_products(fuel) / burnt_share)
    return water * burnt_share / (water + dry_products(fuel))
