"""Combustion efficiency from the gas's temperature (eq. 14), or from its pressure drop (eq. 13)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from labrig.analysis.methods import Array, Quantity, Result, Uncertain, Value, method
from labrig.analysis.resonant import inputs
from labrig.analysis.resonant.stream import Stream, bore_area
from labrig.errors import InputError
from labrig.physics.thermo import Fuel
from labrig.physics.uncertain import nominal, propagate, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE, GAS_CONSTANT

QUIET_LEVEL = 133.0
#: Pa. Our estimate for a water manometer read to half a millimetre.
MANOMETER_UNCERTAINTY = 5.0
COMPOSITION_NOTE = "What has not burnt is taken to be fuel and air still, with no CO."
PRESSURE_NOTE = (
    "The pressure-drop method rests on a small difference of two large readings: in Zartman's run "
    "48, 12 Pa moves the gas temperature by 100 K."
)

PressureDrop = Annotated[
    Uncertain | None, Quantity("Pa", "From before the flameholder to the last tap", above=0)
]
ManometerUncertainty = Annotated[
    float, Quantity("Pa", "Standard uncertainty of each pressure drop", minimum=0)
]
ColdPressureDrop = Annotated[
    Uncertain | None, Quantity("Pa", "The same without flame, at equal Re", minimum=0)
]


def efficiency_of(heat_capacity: float, rise: float, loss: float, heat_release: float) -> float:
    """The share burnt (eq. 14), with the heats per kilogram of mixture."""
    return (heat_capacity * rise + loss) / heat_release


def rise_at(efficiency: float, heat_capacity: float, loss: float, heat_release: float) -> float:
    """The gas's rise in temperature when this share is burnt: the inverse of `efficiency_of`."""
    return (efficiency * heat_release - loss) / heat_capacity


def temperature_ratio(
    pressure_ratio: float, molar_mass_ratio: float, area_ratio: float, drop: float, momentum: float
) -> float:
    """The outlet's temperature over the inlet's (eq. 13).

    Ratios are outlet over inlet; `drop` is that due to burning, `momentum` is ρ₁u₁².
    """
    return pressure_ratio * molar_mass_ratio * area_ratio * (1 + drop / momentum)


def friction_factor(mass_flux: float, diameter: float, temperature: Array) -> Array:
    """Fanning's friction factor, by Blasius, with the thesis's viscosity (eq. 26)."""
    viscosity = 1.71e-5 * 387.1 / (temperature + 114) * (temperature / 273.1) ** 1.5
    return 0.079 * (mass_flux * diameter / viscosity) ** -0.25


def segment_lengths(positions: Sequence[float], end: float) -> Array:
    """The length of tube nearest to each station, from the flameholder to `end`."""
    middles = np.add(positions[:-1], positions[1:]) / 2
    return np.diff(np.minimum([0.0, *middles, end], end))


def wall_drag(
    lengths: Array, friction: Array, density: Array, mass_flux: float, diameter: float
) -> float:
    """The pressure lost to the wall along these segments."""
    return float(lengths @ (2 * friction * mass_flux**2 / (diameter * density)))


@dataclass(frozen=True)
class HeatBalance:
    """The gas from the inlet to one level, up to which it has lost `heat_loss` watts."""

    stream: Stream
    inlet_temperature: float
    heat_loss: float
    heat_capacity: float | None = None

    def _capacity(self, efficiency: float, temperature: float) -> float:
        return self.heat_capacity or self.stream.mean_heat_capacity(
            efficiency, self.inlet_temperature, temperature
        )

    @property
    def _heats(self) -> tuple[float, float]:
        return self.heat_loss / self.stream.mass_flow, self.stream.heat_release

    def _settle(self, temperature_at: Callable[[float], float]) -> dict[str, float]:
        """Iterate for the efficiency, temperature and heat capacity that agree.

        The composition depends on the efficiency, though weakly.
        """
        efficiency = 0.8
        for _ in range(10):
            temperature = temperature_at(efficiency)
            capacity = self._capacity(efficiency, temperature)
            efficiency = efficiency_of(capacity, temperature - self.inlet_temperature, *self._heats)
        return {"efficiency": efficiency, "temperature": temperature, "heat_capacity": capacity}

    def from_temperature(self, bulk: float) -> dict[str, float]:
        """The efficiency, temperature and heat capacity, given the bulk temperature."""
        return self._settle(lambda _: bulk)

    def from_pressure_drop(
        self, total: float, burning: float, pressure: float, inlet_area: float, outlet_area: float
    ) -> dict[str, float]:
        """The same, given the pressure drop.

        `total` is the drop as read, and `burning` what is left without flameholder and wall.
        """
        cold = self.stream.molar_mass(0.0)
        upstream = pressure + total
        density = upstream * cold / (GAS_CONSTANT * self.inlet_temperature)
        momentum = (self.stream.mass_flow / inlet_area) ** 2 / density

        def temperature_at(efficiency: float) -> float:
            ratios = pressure / upstream, self.stream.molar_mass(efficiency) / cold
            heated = temperature_ratio(*ratios, outlet_area / inlet_area, burning, momentum)
            if not 200 < heated * self.inlet_temperature < 5000:
                raise InputError(
                    f"the {burning:.4g} Pa left of pressure_drop after cold_pressure_drop implies "
                    f"gas at {heated * self.inlet_temperature:.0f} K. Check both, and the flows."
                )
            return heated * self.inlet_temperature

        return self._settle(temperature_at)

    def temperature_at(self, efficiency: float) -> float:
        """The bulk temperature when this share is burnt."""
        temperature = 1500.0
        for _ in range(20):
            rise = rise_at(efficiency, self._capacity(efficiency, temperature), *self._heats)
            temperature = self.inlet_temperature + rise
        return temperature


def efficiency_warnings(efficiency: Uncertain, by: str) -> list[str]:
    if 0 <= nominal(efficiency) <= 1:
        return []
    return [f"The efficiency by {by} is {nominal(efficiency):.0%}, which no flame can have."]


def pressure_method_warnings(efficiency: Uncertain, sound_level: float | None) -> list[str]:
    warnings = efficiency_warnings(efficiency, "pressure drop")
    if sound_level is None:
        warnings.append("The pressure-drop method holds only in a quiet burner: give sound_level.")
    elif sound_level > QUIET_LEVEL:
        warnings.append(
            f"At {sound_level:g} dB the pressure-drop method reads high. It holds up to "
            f"{QUIET_LEVEL:g} dB."
        )
    return warnings


def added_drop(
    hot: Uncertain | None, cold: Uncertain | None, reading_uncertainty: float
) -> Uncertain | None:
    """What the flame adds to the pressure drop, or None where that was not measured."""
    if hot is None and cold is None:
        return None
    if hot is None or cold is None:
        raise InputError("give both pressure_drop and cold_pressure_drop, or neither")
    return with_uncertainty(hot - cold, math.sqrt(2) * reading_uncertainty)


def flow_areas(bore_radius: Uncertain, rod_diameter: float) -> tuple[Uncertain, Uncertain]:
    """The flow's area round the flameholder's rod, and in the open bore."""
    if rod_diameter >= 2 * nominal(bore_radius):
        raise InputError("rod_diameter must be less than the bore's diameter")
    return bore_area(bore_radius, rod_diameter), bore_area(bore_radius)


def pressure_drop_values(found: dict[str, Uncertain], burning: Uncertain) -> dict[str, Value]:
    return {
        "efficiency_by_pressure": Value.of(
            found["efficiency"], "1", "Burnt, by pressure drop", "%"
        ),
        "temperature_by_pressure": Value.of(found["temperature"], "K", "Gas at the last tap"),
        "burning_pressure_drop": Value.of(burning, "Pa", "Pressure drop due to burning"),
    }


@dataclass(frozen=True)
class Feed:
    """What enters the burner, as measured. Its methods carry the uncertainties through."""

    fuel: Fuel
    air_flow: Uncertain
    fuel_flow: Uncertain
    temperature: Uncertain
    humidity: float = inputs.HUMIDITY
    heat_capacity: Uncertain | None = None

    @property
    def stream(self) -> Stream:
        return Stream(self.fuel, nominal(self.air_flow), nominal(self.fuel_flow), self.humidity)

    def _through(
        self, solve: Callable[..., dict[str, float]], loss: Uncertain, **more: Uncertain
    ) -> dict[str, Uncertain]:
        def plain(
            air: float, gas: float, inlet: float, lost: float, cp: float | None, **rest: float
        ) -> dict[str, float]:
            stream = Stream(self.fuel, air, gas, self.humidity)
            return solve(HeatBalance(stream, inlet, lost, cp), **rest)

        flows = {"air": self.air_flow, "gas": self.fuel_flow, "inlet": self.temperature}
        return propagate(plain, lost=loss, cp=self.heat_capacity, **flows, **more)

    def totals(self) -> dict[str, Uncertain]:
        """The mixture's `phi`, `mass_flow` and `heat_release`."""
        names = "phi", "mass_flow", "heat_release"
        return self._through(lambda at: {name: getattr(at.stream, name) for name in names}, 0.0)

    def values(self) -> dict[str, Value]:
        totals = self.totals()
        return {
            "phi": Value.of(totals["phi"], "1", "Equivalence ratio"),
            "mass_flow": Value.of(totals["mass_flow"], "kg/s", "Mixture flow"),
            "heat_release": Value.of(totals["heat_release"], "J/kg", "If all burnt", "MJ/kg"),
        }

    def by_temperature(self, loss: Uncertain, bulk: Uncertain) -> dict[str, Uncertain]:
        return self._through(HeatBalance.from_temperature, loss, bulk=bulk)

    def by_pressure_drop(
        self,
        loss: Uncertain,
        total: Uncertain,
        burning: Uncertain,
        pressure: float,
        inlet_area: Uncertain,
        outlet_area: Uncertain,
    ) -> dict[str, Uncertain]:
        drops = {"total": total, "burning": burning, "pressure": pressure}
        areas = {"inlet_area": inlet_area, "outlet_area": outlet_area}
        return self._through(HeatBalance.from_pressure_drop, loss, **drops, **areas)

    def temperature_at(self, loss: Uncertain, efficiency: Uncertain) -> Uncertain:
        def solve(balance: HeatBalance, share: float) -> dict[str, float]:
            return {"bulk": balance.temperature_at(share)}

        return self._through(solve, loss, share=efficiency)["bulk"]


@method("reduce", "combustion-efficiency")
def combustion_efficiency(
    air_flow: inputs.AirFlow,
    fuel_flow: inputs.FuelFlow,
    inlet_temperature: inputs.InletTemperature,
    heat_loss: Annotated[
        Uncertain, Quantity("W", "To wall and flameholder, up to the level measured", "kW")
    ],
    bulk_temperature: Annotated[Uncertain | None, inputs.kelvin("Mixed mean of the gas")] = None,
    pressure_drop: PressureDrop = None,
    cold_pressure_drop: ColdPressureDrop = None,
    wall_pressure_drop: Annotated[
        Uncertain, Quantity("Pa", "Friction of the hot gas on the wall", minimum=0)
    ] = 0.0,
    manometer_uncertainty: ManometerUncertainty = MANOMETER_UNCERTAINTY,
    sound_level: inputs.SoundLevel = None,
    heat_capacity: inputs.HeatCapacity = None,
    fuel: inputs.FuelName = inputs.FUEL,
    humidity: inputs.Humidity = inputs.HUMIDITY,
    pressure: inputs.Pressure = ATMOSPHERE,
    bore_radius: inputs.BoreRadius = inputs.BORE_RADIUS,
    rod_diameter: inputs.RodDiameter = inputs.ROD_DIAMETER,
) -> Result:
    """Combustion efficiency in a burner tube.

    The share of the fuel's lower heating value released so far: from the bulk temperature, from
    the pressure drop that accelerates the gas, or both.
    """
    added = added_drop(pressure_drop, cold_pressure_drop, manometer_uncertainty)
    if bulk_temperature is None and added is None:
        raise InputError("give bulk_temperature, or pressure_drop and cold_pressure_drop")
    feed = Feed(Fuel.parse(fuel), air_flow, fuel_flow, inlet_temperature, humidity, heat_capacity)
    values = feed.values()
    warnings = feed.stream.warnings()
    if bulk_temperature is not None:
        found = feed.by_temperature(heat_loss, bulk_temperature)
        values["efficiency"] = Value.of(found["efficiency"], "1", "By temperature", "%")
        values["heat_capacity"] = Value.of(found["heat_capacity"], "J/(kg K)", "Mean of the gas")
        warnings += efficiency_warnings(found["efficiency"], "temperature")
    notes = [COMPOSITION_NOTE]
    if added is not None and pressure_drop is not None:
        burning = added - wall_pressure_drop
        areas = flow_areas(bore_radius, rod_diameter)
        found = feed.by_pressure_drop(heat_loss, pressure_drop, burning, pressure, *areas)
        values |= pressure_drop_values(found, burning)
        warnings += pressure_method_warnings(found["efficiency"], sound_level)
        notes.append(PRESSURE_NOTE)
    return Result(values, warnings, notes)
