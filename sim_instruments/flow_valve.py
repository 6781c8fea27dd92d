"""The part of a simulated flow controller that every make has: a setpoint, a valve, a sensor."""

from __future__ import annotations

from sim_instruments.device import SettableDevice, Setup


class SimFlowController(SettableDevice):
    """The base of the simulated flow controllers.

    Writes the terminals `setpoint` (mol/s demanded) and `tare`, and reads `flow`.
    """

    def __init__(self, setup: Setup) -> None:
        self.terminals = setup.terminals


def moles_per_litre(temperature: float, pressure: float) -> float:
    """The moles in a litre of ideal gas, from the Boltzmann and Avogadro constants."""
    return 1e-3 * pressure / (1.380649e-23 * 6.02214076e23 * temperature)
