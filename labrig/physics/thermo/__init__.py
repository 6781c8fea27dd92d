"""Fuels, their products and radiation.

`species` is a table of gases. From it a `Fuel` works out the air that it needs, its heating values
and its products, and `flue` works back from a flue gas analysis to the mixture. `gas` gives
enthalpies and transport properties, and `planck` blackbody radiation. Only `gas` loads Cantera, and
on first use, so checking a rig file does not wait for it.
"""

from labrig.physics.thermo.fuel import AIR, AIR_MOLAR_MASS, NATURAL_GAS, OXYGEN_IN_AIR, Fuel

__all__ = ["AIR", "AIR_MOLAR_MASS", "NATURAL_GAS", "OXYGEN_IN_AIR", "Fuel"]
