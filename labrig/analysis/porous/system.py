"""Burner, rods and preheater together.

As in the paper, the burner runs at φ reduced by the share of heat that the rods radiate. That
takes out the heat which the sleeves remove once more, so this part is given back to the flue gas.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labrig.analysis.porous import air
from labrig.analysis.porous.design import Burner, Recuperator
from labrig.analysis.porous.equations import GAS, Conditions
from labrig.analysis.porous.flame import Flame, change
from labrig.analysis.porous.recuperator import Flows, Recovery, recover
from labrig.analysis.porous.stability import settled_flame
from labrig.errors import LabrigError

_RELAXATION = 0.5
_TOLERANCE = 1e-6
_PASSES = 200


@dataclass(frozen=True)
class System:
    """A converged operating point. `flame` is None where the flame is held. Losses are shares."""

    conditions: Conditions
    recovery: Recovery
    flame: Flame | None
    flows: Flows
    firing_rate: float
    interface_temperature: float

    @property
    def efficiency(self) -> float:
        """The share of the firing rate that the disks radiate."""
        return self.recovery.radiated / self.firing_rate

    @property
    def inlet_loss(self) -> float:
        if self.flame is None:
            return 0.0
        return self.flame.inlet_loss / self.flame.mass_flux * self.flows.total / self.firing_rate

    @property
    def flue_loss(self) -> float:
        """The share of the firing rate that leaves as sensible heat and unburnt fuel."""
        heat = air.enthalpy(self.recovery.flue_outlet) - air.enthalpy(air.AMBIENT)
        if self.flame is not None:
            heat += self.flame.unburnt * self.flame.balances.heat_release
        return heat * self.flows.total / self.firing_rate

    @property
    def imbalance(self) -> float:
        """The share of the firing rate that the efficiency and the losses leave unexplained."""
        return 1 - self.efficiency - self.inlet_loss - self.flue_loss


def held_system(
    burner: Burner,
    design: Recuperator,
    phi: float,
    air_velocity: float,
    *,
    cooled_twice: bool = False,
) -> System:
    """The system with complete burning and no inlet loss. Nothing checks that the flame exists.

    `cooled_twice` takes the fins' heat from the flue gas again, as the paper's eq. 29 and 35 may
    mean. That loses energy, and serves only to compare with its printed figures.
    """
    return _converge(burner, design, phi, Flows.of(design, phi, air_velocity), None, cooled_twice)


def resolved_system(burner: Burner, design: Recuperator, phi: float, held: System) -> System:
    """The system with the flame solved for, starting from the held one. Raises `NoFlame`."""
    return _converge(burner, design, phi, held.flows, held)


def _converge(
    burner: Burner,
    design: Recuperator,
    phi: float,
    flows: Flows,
    held: System | None,
    cooled_twice: bool = False,
) -> System:
    """Iterate between burner and recuperator, with relaxation, until they agree."""
    firing_rate = flows.total * flows.fuel_fraction * burner.heating_value
    mass_flux = flows.total / design.face_area
    scale = np.array([phi, 1000.0, 1000.0, firing_rate])

    def implied_by(recovery: Recovery) -> list[float]:
        """Reduced φ, inlet temperature, what the exit face sees, and the sleeves' heat."""
        mixture = (1 - flows.fuel_fraction) * air.enthalpy(recovery.air_outlet)
        mixture += flows.fuel_fraction * air.enthalpy(air.AMBIENT)
        return [
            phi * (1 - recovery.radiated / firing_rate),
            air.temperature_at(mixture),
            float(recovery.air_temperatures.mean()),
            (0.0 if cooled_twice else recovery.radiated) - recovery.through_fins,
        ]

    recovery, flame = held.recovery if held else None, None
    unknowns = np.array(implied_by(recovery) if recovery else [0.6 * phi, 600.0, 500.0, 0.0])
    relaxation, last_error = _RELAXATION, np.inf
    for _ in range(_PASSES):
        *feed, sleeve_heat = unknowns.tolist()
        conditions = Conditions(*feed)
        if held is None:
            fin_gas = conditions.adiabatic_temperature(burner)
            leaving = air.enthalpy(fin_gas)
        else:
            flame = change(flame, conditions, mass_flux=mass_flux) if flame else None
            flame = flame or settled_flame(burner, conditions, mass_flux)
            fin_gas = flame.gas_temperature_at(burner.upstream_length)
            leaving = air.enthalpy(float(flame.state[-1, GAS])) + flame.exit_radiation / mass_flux
        flue_inlet = air.temperature_at(leaving + sleeve_heat / flows.total)
        recovery = recover(burner, design, flows, fin_gas, flue_inlet, recovery)
        step = implied_by(recovery) - unknowns
        error = float(np.abs(step / scale).max())
        if error < _TOLERANCE:
            return System(conditions, recovery, flame, flows, firing_rate, fin_gas)
        if error > last_error:
            relaxation = max(0.8 * relaxation, 0.1)
        unknowns, last_error = unknowns + relaxation * step, error
    raise LabrigError(
        f"Burner and preheater did not settle in {_PASSES} passes. Try a nearby φ or air velocity."
    )
