"""A flat flame on a sintered disk, in which a coil of water tube lies."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from sim_instruments.plants.burner import MOLAR_VOLUME, BurnerParameters, BurnerPlant, parameter
from sim_instruments.plants.plant import lag

_WATER = 4.175e6  # J/(m³ K)
_AIR_CAPACITY, _FUEL_CAPACITY, _BURNT_CAPACITY = 29.15, 36.8, 42.0  # J/(mol K)
_SLICES = 8


@dataclass(frozen=True)
class FlatFlameParameters(BurnerParameters):
    """What a rig file can set in the flat-flame burner.

    `burning_velocity` is the fuel's greatest, and `activation` is E/2R. Both are methane's.
    """

    flashback_flow: float = parameter(0.0, "mol/s")  # the cold sinter quenches the flame
    cooling_water_flow: float = parameter(8.33e-6, "m^3/s", 1e-7)
    water_temperature: float = parameter(295.0, "K", 274.0, 350.0)
    tube_diameter: float = parameter(3.175e-3, "m", 1e-4)
    pitch: float = parameter(7.9375e-3, "m", 1e-4)
    depth: float = parameter(11.1125e-3, "m", 1e-4)
    disk_radius: float = parameter(0.035, "m", 1e-3)
    conductivity: float = parameter(12.1, "W/(m K)", 0.1)
    water_coefficient: float = parameter(7500.0, "W/(m^2 K)", 100.0)
    disk_lag: float = parameter(12.0, "s", 0.1)
    burning_velocity: float = parameter(0.38, "m/s", 0.01)
    activation: float = parameter(12000.0, "K", 1000.0)
    blow_off_ratio: float = parameter(2.0, "1", 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.pitch, 2 * self.depth) <= self.tube_diameter:
            raise ValueError("pitch and twice the depth must be more than tube_diameter")


class FlatFlamePlant(BurnerPlant):
    """A cooled disk, to which the flame gives just the heat that slows it to the gas's speed.

    `heat_flux` enters the surface. Some warms the gas on its way there, and the rest is
    `water_heat`. Nothing is lost at the rim or by radiation.
    """

    parameters_type: ClassVar[type[Any]] = FlatFlameParameters
    outputs: ClassVar[Mapping[str, str]] = {
        **BurnerPlant.outputs,
        "surface_temperature": "K",
        "water_inlet_temperature": "K",
        "water_outlet_temperature": "K",
        "gas_temperature": "K",
        "heat_flux": "W/m^2",
        "water_heat": "W",
    }

    def __init__(
        self, parameters: FlatFlameParameters, fuel: Mapping[str, float], seed: int
    ) -> None:
        super().__init__(parameters, fuel, seed)
        p = parameters
        self.gas_temperature = p.ambient_temperature
        self.water_inlet_temperature = self.water_outlet_temperature = p.water_temperature
        self.surface_temperature = p.water_temperature
        self.heat_flux = self.water_heat = 0.0
        self._area = math.pi * p.disk_radius**2
        # A row of tubes cools like a plane this far behind their axes: Rayleigh's line sinks, and
        # the dipoles that make each tube's wall isothermal.
        filled = math.pi * p.tube_diameter / p.pitch
        behind = -math.log(filled) / (2 * math.pi) - filled**2 / (
            8 * math.pi * (1 + filled**2 / 12)
        )
        self._sinter = (p.depth + behind * p.pitch) / p.conductivity
        self._film = 1 / (filled * p.water_coefficient)

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        p = self.parameters
        area = self._area
        carried = (self.air_flow * _AIR_CAPACITY + self.gas_flow * _FUEL_CAPACITY) / area
        surface = self.surface_temperature
        entering = self.gas_temperature
        loss = self._flame_loss() if self.flame else 0.0
        self.heat_flux = loss + carried * (surface - entering) if self.flame else 0.0

        # From the coil up to the surface, each slice also conducts what warms the gas below it.
        self.water_heat = lag(self.water_heat, loss * area, seconds, p.disk_lag)
        passed = self.water_heat / area
        inlet = self.water_inlet_temperature
        outlet = self.water_outlet_temperature
        temperature = (inlet + outlet) / 2 + passed * self._film
        step = self._sinter / _SLICES
        for _ in range(_SLICES):
            conducted = passed + carried * (temperature - entering)
            temperature += step * conducted * (1 + carried * step / 2)
        self.surface_temperature = self.housing_temperature = temperature

        coil = 4e-5  # m³ of water that holds as much heat as the coil and what it touches
        flushed = self.water_flow * seconds / coil
        gained = self.water_heat * seconds / (_WATER * coil)
        self.water_outlet_temperature = min(
            (outlet + flushed * inlet + gained) / (1 + flushed), 373.15
        )

    def _flame_loss(self) -> float:
        """W/m² by which the burnt gas falls short of its adiabatic temperature."""
        p = self.parameters
        flow = self.air_flow + self.gas_flow
        phi = self.phi
        speed = flow * MOLAR_VOLUME * self.gas_temperature / 298.15 / self._area
        free = p.burning_velocity * math.exp(-5.2 * (phi - 1.07) ** 2)
        if speed > p.blow_off_ratio * free:
            self.set_fault("flame-out", True)
        if speed >= free:
            return 0.0
        mean_capacity = 24.6 + 15.0 * min(phi, 1.0)
        adiabatic = self.gas_temperature + self.heat_release / (flow * mean_capacity)
        burning = 1 / (1 / adiabatic + math.log(free / speed) / p.activation)
        return float(flow / self._area * _BURNT_CAPACITY * (adiabatic - burning))
