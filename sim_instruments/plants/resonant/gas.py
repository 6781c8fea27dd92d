"""The temperature and molar mass of a partly burnt mixture, from tabulated enthalpies."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence

from sim_instruments.plants.burner_fuel import OXYGEN_IN_AIR, Fuel

_KELVINS = (298.15, 600.0, 1000.0, 1400.0, 1800.0, 2200.0)
# kJ/mol above 298.15 K, of N2, O2, CO2 and H2O as in the JANAF tables, then argon and propane.
_ENTHALPIES = (
    (0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    (8.894, 9.244, 12.907, 10.501, 6.274, 30.9),
    (21.463, 22.703, 33.397, 26.000, 14.589, 92.5),
    (34.936, 36.957, 55.896, 43.493, 22.903, 168.0),
    (48.978, 51.673, 79.431, 62.693, 31.218, 251.6),
    (63.361, 66.769, 103.562, 83.153, 39.532, 340.0),
)
_ARGON_IN_AIR = 0.00934
_AIR_MOLAR_MASS = 0.028965
_ATOMS_IN_PROPANE = 11


def between(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """Straight lines through the points, carried on beyond the ends."""
    i = min(max(bisect(xs, x), 1), len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


class Mixture:
    """A flow of fuel and air, of which any share may have burnt.

    Flows in mol/s. Unburnt fuel holds heat as propane does, atom for atom.
    """

    def __init__(self, fuel: Fuel, gas: float, air: float, inlet_temperature: float) -> None:
        self._fuel = fuel
        self._gas = gas
        self._air = air
        molar_mass = 0.012011 * fuel.carbon + 0.001008 * fuel.hydrogen + 0.028 * fuel.inert
        self.mass_flow = air * _AIR_MOLAR_MASS + gas * molar_mass
        self._burnable = min(gas, air / fuel.air_demand)
        self.full_heat = self._burnable * fuel.lower_heating_value
        self._inlet_heat = between(inlet_temperature, _KELVINS, self._heats(0.0))

    def moles(self, share: float) -> float:
        """The molar flow with this share burnt."""
        fuel = self._fuel
        gained = fuel.carbon + fuel.hydrogen / 2 + fuel.inert - fuel.oxygen_demand - 1
        return self._air + self._gas + share * self._burnable * gained

    def temperature(self, share: float, lost: float) -> float:
        """The temperature with this share burnt, and so many watts given away."""
        heat = self._inlet_heat + share * self.full_heat - lost
        return between(heat, self._heats(share), _KELVINS)

    def _heats(self, share: float) -> list[float]:
        fuel = self._fuel
        air = self._air
        burnt = share * self._burnable
        n2 = air * (1 - OXYGEN_IN_AIR - _ARGON_IN_AIR) + self._gas * fuel.inert
        o2 = air * OXYGEN_IN_AIR - burnt * fuel.oxygen_demand
        co2 = burnt * fuel.carbon
        h2o = burnt * fuel.hydrogen / 2
        argon = air * _ARGON_IN_AIR
        left = (self._gas - burnt) * (fuel.carbon + fuel.hydrogen) / _ATOMS_IN_PROPANE
        return [
            1e3 * (n2 * a + o2 * b + co2 * c + h2o * d + argon * e + left * f)
            for a, b, c, d, e, f in _ENTHALPIES
        ]
