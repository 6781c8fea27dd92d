"""The gas burns along the tube and heats a wall that lags behind it."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from sim_instruments.plants.burner import BurnerPlant
from sim_instruments.plants.plant import lag
from sim_instruments.plants.resonant.gas import Mixture, between
from sim_instruments.plants.resonant.parameters import (
    DEPTHS,
    INCH,
    JUNCTIONS,
    LEVELS,
    ResonantParameters,
)
from sim_instruments.plants.resonant.sound import ROAR, Sound

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_BORE = 2.460 * INCH
_OUTSIDE = 2.9685 * INCH
_ROD = 0.3125 * INCH
_OPEN_AREA = math.pi * _BORE**2
_INLET_AREA = math.pi * (_BORE**2 - _ROD**2)
_WATER = 4.175e6  # J/(m³ K)
_ATMOSPHERE = 101325.0
_GAS_CONSTANT = 8.314463
_SIGMA = 5.670374e-8
_TAP_LEVEL = 2
_GAS_STEP = 0.5
_LEAST_FLOW = 0.05

# Zartman's run 48 along the tube: inches from the flameholder, and how far burning has got.
_INCHES = (0.0, 0.5, 2.5, 4.5, 7.5, 13.5, 20.0)
_PROGRESS = (0.0, 0.06, 0.245, 0.545, 0.97, 1.0, 1.0)
#: The first four cold ratios, over that at 7.5 in.
_WAKE = (2.32, 2.18, 1.64, 1.27)

_STATION_OUTPUTS = {
    "heat_flux": "W/m^2",
    "surface_temperature": "K",
    "bulk_temperature": "K",
    "core_temperature": "K",
    "coefficient": "W/(m^2 K)",
    "burnt": "1",
}


@dataclass
class _Ring:
    """The tube at one distance from the flameholder. `heat_flux` is what the gas gives it."""

    position: float
    progress: float
    cold_ratio: float
    surface_temperature: float
    bulk_temperature: float
    core_temperature: float
    heat_flux: float = 0.0
    coefficient: float = 0.0
    burnt: float = 0.0


class ResonantPlant(BurnerPlant):
    """The burner tube, with its wall thermocouples, cooling water and microphone.

    Outputs that end in a number belong to the station so many inches above the exhaust.

    Convection is scaled from Zartman's run 48 and rises with the sound by his eq. 19. Heat is
    conserved: what has burnt is in the gas, the wall or the flameholder.
    """

    parameters_type: ClassVar[type[Any]] = ResonantParameters
    outputs: ClassVar[Mapping[str, str]] = {
        **BurnerPlant.outputs,
        **dict.fromkeys(JUNCTIONS, "K"),
        **{f"{name}_{level}": unit for name, unit in _STATION_OUTPUTS.items() for level in LEVELS},
        "inlet_temperature": "K",
        "water_inlet_temperature": "K",
        "water_outlet_temperature": "K",
        "flameholder_flow": "m^3/s",
        "flameholder_outlet_temperature": "K",
        "water_heat": "W",
        "flameholder_heat": "W",
        "pressure_drop": "Pa",
        "microphone": "Pa",
        "sound_pressure": "Pa",
    }

    def __init__(
        self, parameters: ResonantParameters, fuel: Mapping[str, float], seed: int
    ) -> None:
        super().__init__(parameters, fuel, seed)
        p = parameters
        self.sound = Sound(p, seed)
        self.inlet_temperature = p.ambient_temperature
        self.water_inlet_temperature = water = p.water_temperature
        self.water_outlet_temperature = self.flameholder_outlet_temperature = water
        self.water_heat = self.flameholder_heat = self.pressure_drop = self.microphone = 0.0

        near = p.cold_ratio_near
        far = p.cold_ratio_far
        ratios = (*(near * share for share in _WAKE), near, far, 1 + 0.6 * (far - 1))
        length = p.burning_length / INCH
        self._levels = {}
        for level in sorted({*LEVELS, _TAP_LEVEL, length, 0}, reverse=True):
            x = length - level
            profile = (between(max(x, 0.0), _INCHES, ys) for ys in (_PROGRESS, ratios))
            self._levels[level] = _Ring(x * INCH, next(profile), next(profile), water, water, water)
        self._rings = [ring for ring in self._levels.values() if ring.position >= 0]

        self._steel = _BORE * math.log(_OUTSIDE / _BORE) / p.conductivity
        self._resistance = self._steel + _BORE / _OUTSIDE / p.water_coefficient
        draw = random.Random(f"{seed}/junctions")
        # The resistance from the bore to each junction, which cannot lie outside the wall.
        self._buried = {}
        for name, (_, depth) in JUNCTIONS.items():
            radius = max(DEPTHS[depth] + draw.gauss(0.0, p.position_error), _BORE)
            buried = _BORE * math.log(radius / _BORE) / p.conductivity
            self._buried[name] = math.nan if name in p.dead else buried
        self._coolant = water
        self._waited = 0.0

    def __getattr__(self, name: str) -> float:
        if name in JUNCTIONS:
            surface = self._levels[JUNCTIONS[name][0]].surface_temperature
            return surface - (surface - self._coolant) * self._buried[name] / self._resistance
        if name in self.outputs and name[-1].isdigit():
            quantity, _, level = name.rpartition("_")
            return float(getattr(self._levels[int(level)], quantity))
        raise AttributeError(name)

    @property
    def flameholder_flow(self) -> float:
        return float(self.parameters.flameholder_water_flow * self.water_ok)

    @property
    def sound_pressure(self) -> float:
        return self.sound.pressure

    def waveform(self, name: str) -> Callable[[float, float, int], NDArray[np.float64]] | None:
        return self.sound.samples if name == "microphone" else None

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        self.sound.advance(seconds, self.air_flow + self.gas_flow, self.phi * self.flame)
        self._waited += seconds
        if self._waited > _GAS_STEP - 1e-6:
            self._flow()
            self._cool(self._waited)
            self._waited = 0.0

    def _flow(self) -> None:
        """March the gas down the tube."""
        if self.air_flow < _LEAST_FLOW:
            self.pressure_drop = self.flameholder_heat = 0.0
            for ring in self._rings:
                ring.heat_flux = ring.coefficient = ring.burnt = 0.0
                ring.bulk_temperature = ring.core_temperature = ring.surface_temperature
            return
        p = self.parameters
        mixture = Mixture(self.fuel, self.gas_flow, self.air_flow, self.inlet_temperature)
        self.flameholder_heat = lost = p.flameholder_share * mixture.full_heat * self.flame
        enhancement = 1.08 + 0.044 * self.sound.pressure / ROAR if self.flame else 1.0
        scale = 40.3 * (mixture.mass_flow / _OPEN_AREA / 6.54) ** 0.8 * enhancement
        before = self._rings[0]
        for ring in self._rings:
            # A ring's own flux is the last step's, which is the same once the wall is steady.
            lost += _heat_between(before, ring, before.heat_flux, ring.heat_flux)
            ring.burnt = p.burnt_share * ring.progress * self.flame
            wall = ring.surface_temperature
            ring.bulk_temperature = bulk = max(mixture.temperature(ring.burnt, lost), 200.0)
            ring.core_temperature = core = bulk + 0.2195 * (bulk - wall)
            heating = (bulk / 1700.0) ** 0.33 * (wall / 369.0) ** -0.09
            ring.coefficient = scale * heating * ring.cold_ratio
            emissivity = 0.022 * (1991.0 / core) ** 1.3 * ring.progress * self.flame
            radiation = 0.8 * emissivity * _SIGMA * (core**4 - wall**4)
            ring.heat_flux = ring.coefficient * (bulk - wall) + radiation
            before = ring
        self.pressure_drop = self._drop(mixture)

    def _drop(self, mixture: Mixture) -> float:
        """The pressure drop from the inlet to the tap.

        The flameholder's loss, the gas's acceleration, friction, and what sound adds.
        """
        mass = mixture.mass_flow
        tap = self._levels[_TAP_LEVEL]

        def speed(ring: _Ring) -> float:
            volume = mixture.moles(ring.burnt) * _GAS_CONSTANT * ring.bulk_temperature
            return volume / _ATMOSPHERE / _OPEN_AREA

        upstream = _ATMOSPHERE + self.pressure_drop
        volume = mixture.moles(0.0) * _GAS_CONSTANT * self.inlet_temperature / upstream
        inlet_speed = volume / _INLET_AREA
        drop: float = self.parameters.loss_coefficient * mass / _INLET_AREA * inlet_speed
        drop += mass / _OPEN_AREA * (speed(tap) - inlet_speed)
        for before, ring in zip(self._rings, self._rings[1 : self._rings.index(tap) + 1]):  # noqa: B905
            mean_speed = (speed(before) + speed(ring)) / 2
            drop += (
                0.007 * mass / _OPEN_AREA * mean_speed * (ring.position - before.position) / _BORE
            )
        return drop + 0.08 * self.sound.tone

    def _cool(self, seconds: float) -> None:
        """Step the wall's temperatures, and warm the cooling water with what passes through."""
        p = self.parameters
        inlet = self.water_inlet_temperature
        passed = []
        for ring in self._levels.values():
            settled = self._coolant + ring.heat_flux * self._resistance
            ring.surface_temperature = lag(ring.surface_temperature, settled, seconds, p.wall_lag)
            if ring.position >= 0:
                passed.append((ring.surface_temperature - self._coolant) / self._resistance)
        self.water_heat = sum(map(_heat_between, self._rings, self._rings[1:], passed, passed[1:]))
        self.water_outlet_temperature = _warmed(
            self.water_outlet_temperature, inlet, self.water_heat, self.water_flow, 2e-3, seconds
        )
        self.flameholder_outlet_temperature = _warmed(
            self.flameholder_outlet_temperature,
            *(inlet, self.flameholder_heat, self.flameholder_flow, 1e-4, seconds),
        )
        self._coolant = (inlet + self.water_outlet_temperature) / 2


def _heat_between(first: _Ring, second: _Ring, first_flux: float, second_flux: float) -> float:
    return math.pi * _BORE * (second.position - first.position) * (first_flux + second_flux)


def _warmed(
    outlet: float, inlet: float, heat: float, flow: float, volume: float, seconds: float
) -> float:
    """The outlet of a stirred jacket, which boils at last if its water stops."""
    flushed = flow * seconds / volume
    return min(
        (outlet + flushed * inlet + heat * seconds / (_WATER * volume)) / (1 + flushed), 373.15
    )
