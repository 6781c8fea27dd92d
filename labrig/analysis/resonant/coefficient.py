"""The convective coefficient with radiation taken out, and its baseline (eq. 18, 23 to 25)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

from labrig.analysis.methods import Quantity, Result, Uncertain, Value, method
from labrig.analysis.resonant import inputs
from labrig.analysis.resonant.efficiency import Feed
from labrig.analysis.resonant.line_reversal import bulk_from_core, core_from_bulk
from labrig.analysis.resonant.stream import bore_area, reynolds, transport
from labrig.errors import InputError
from labrig.physics.thermo import Fuel, gas
from labrig.physics.thermo.emissivity import gas_to_wall
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import nominal, propagate, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

#: The mean beam length of the hot core, in bore diameters.
BEAM_LENGTH = 0.61
#: Relative. Our estimate for gas emissivities at these short paths and high temperatures.
EMISSIVITY_UNCERTAINTY = 0.25


def radiant_flux(
    core: Uncertain, surface: Uncertain, emissivity: Uncertain, absorbed: Uncertain, wall: Uncertain
) -> Uncertain:
    """The net radiation from the gas's core into a bore whose emissivity is `wall`."""
    return STEFAN_BOLTZMANN * (1 + wall) / 2 * (emissivity * core**4 - absorbed * surface**4)


def convective_coefficient(
    flux: Uncertain, radiant: Uncertain, bulk: Uncertain, surface: Uncertain
) -> Uncertain:
    """The flux without its radiation, for each kelvin between the bulk gas and the bore."""
    if nominal(bulk) <= nominal(surface):
        raise InputError("the gas must be hotter than the wall. Check both temperatures' units.")
    return (flux - radiant) / (bulk - surface)


def baseline_nusselt(reynolds: Uncertain, prandtl: float, bulk_over_wall: Uncertain) -> Uncertain:
    """Nu of fully developed turbulent flow, with the gas's properties at the wall's temperature."""
    return 0.023 * reynolds**0.8 * math.pow(prandtl, 1 / 3) * bulk_over_wall**0.33


@dataclass(frozen=True)
class Tube:
    """The bore, and how the gas in it radiates. Leckner's values serve unless both are given."""

    bore_radius: Uncertain
    pressure: float = ATMOSPHERE
    wall_emissivity: Uncertain = inputs.WALL_EMISSIVITY
    gas_emissivity: Uncertain | None = None
    gas_absorptivity: Uncertain | None = None
    #: One, with the error of Leckner's values. Every station and run in this tube shares it.
    radiation_factor: Uncertain = field(
        default_factory=lambda: with_uncertainty(1.0, EMISSIVITY_UNCERTAINTY)
    )

    def __post_init__(self) -> None:
        if (self.gas_emissivity is None) != (self.gas_absorptivity is None):
            raise InputError("give both gas_emissivity and gas_absorptivity, or neither")

    @property
    def radiation_note(self) -> str:
        source = "as given"
        if self.gas_emissivity is None:
            source = f"Leckner's, taken as uncertain by {EMISSIVITY_UNCERTAINTY:.0%}"
        return f"Radiation comes from the core, without soot. The gas's emissivity is {source}."

    def radiation(
        self, composition: Mapping[str, float], core: Uncertain, surface: Uncertain
    ) -> Uncertain:
        """The gas's net radiation into the bore, without the error of `radiation_factor`."""
        if self.gas_emissivity is not None and self.gas_absorptivity is not None:
            given = self.gas_emissivity, self.gas_absorptivity
            return radiant_flux(core, surface, *given, self.wall_emissivity)
        found = propagate(
            gas_to_wall,
            gas=core,
            wall=surface,
            water=composition["H2O"],
            dioxide=composition["CO2"],
            pressure=self.pressure,
            length=BEAM_LENGTH * 2 * self.bore_radius,
        )
        computed = found["emissivity"], found["absorptivity"]
        return radiant_flux(core, surface, *computed, self.wall_emissivity)

    def gas_temperature(
        self, composition: Mapping[str, float], flux: float, surface: float, coefficient: float
    ) -> float:
        """The bulk temperature at which radiation and this coefficient give the flux (eq. 25)."""
        from scipy.optimize import brentq

        def surplus(bulk: float) -> float:
            radiant = nominal(self.radiation(composition, core_from_bulk(bulk, surface), surface))
            return coefficient * (bulk - surface) + radiant - flux

        low, high = surface, min(surface + flux / coefficient, 3000.0)
        if low < high and surplus(low) < 0 < surplus(high):
            return float(brentq(surplus, low, high, xtol=1e-3))
        return surface + flux / coefficient


@dataclass(frozen=True)
class Convection:
    """The convective heat transfer at one station, beside its baseline."""

    bulk_temperature: Uncertain
    radiant_flux: Uncertain
    coefficient: Uncertain
    nusselt: Uncertain
    reynolds: Uncertain
    baseline: Uncertain
    warnings: list[str]

    def normalised(self, cold_ratio: Uncertain) -> Uncertain:
        """The coefficient over the baseline, and over what the flameholder adds to that unlit."""
        return self.coefficient / (self.baseline * cold_ratio)


def convection(
    tube: Tube,
    composition: Mapping[str, float],
    mass_flow: Uncertain,
    flux: Uncertain,
    surface: Uncertain,
    core: Uncertain,
) -> Convection:
    """Split one station's flux into radiation and convection.

    Radiation goes with the core's temperature, and convection with the bulk's.
    """
    bulk = bulk_from_core(core, surface)
    diameter = 2 * tube.bore_radius
    radiant = tube.radiation(composition, core, surface)
    if tube.gas_emissivity is None:
        radiant *= tube.radiation_factor
    coefficient = convective_coefficient(flux, radiant, bulk, surface)
    at_wall = transport(composition, nominal(surface), tube.pressure)
    number = reynolds(mass_flow / bore_area(tube.bore_radius), diameter, at_wall.viscosity)
    per_nusselt = at_wall.conductivity / diameter
    baseline = per_nusselt * baseline_nusselt(number, at_wall.prandtl, bulk / surface)
    warnings = []
    if nominal(number) < 1e4:
        warnings.append(f"Re is {nominal(number):.0f}; the baseline holds above 10 000.")
    if nominal(radiant) > 0.5 * nominal(flux):
        warnings.append("Radiation is over half of the flux, so its estimate decides the result.")
    if nominal(core) > 2500 and tube.gas_emissivity is None:
        warnings.append("The gas is above 2500 K, where Leckner's emissivity ends.")
    nusselt = coefficient / per_nusselt
    return Convection(bulk, radiant, coefficient, nusselt, number, baseline, warnings)


def convection_values(found: Convection, cold_ratio: Uncertain | None) -> dict[str, Value]:
    values = {
        "bulk_temperature": Value.of(found.bulk_temperature, "K", "Bulk temperature"),
        "radiant_flux": Value.of(found.radiant_flux, "W/m^2", "Radiation from the gas", "kW/m^2"),
        "coefficient": Value.of(found.coefficient, "W/(m^2 K)", "Convective coefficient"),
        "baseline_coefficient": Value.of(found.baseline, "W/(m^2 K)", "In developed pipe flow"),
        "nusselt": Value.of(found.nusselt, "1", "Nusselt number"),
        "wall_reynolds": Value.of(found.reynolds, "1", "Re at the wall's temperature"),
    }
    if cold_ratio is not None:
        label = "Coefficient over baseline and cold ratio"
        values["normalised_coefficient"] = Value.of(found.normalised(cold_ratio), "1", label)
    return values


@method("reduce", "wall-coefficient")
def wall_coefficient(
    heat_flux: Annotated[Uncertain, Quantity("W/m^2", "Into the wall", "kW/m^2", above=0)],
    surface_temperature: Annotated[Uncertain, inputs.kelvin("Of the bore")],
    reversal_temperature: Annotated[Uncertain, inputs.kelvin("Of the gas's core")],
    air_flow: inputs.AirFlow,
    fuel_flow: inputs.FuelFlow,
    cold_ratio: Annotated[
        Uncertain | None, Quantity("1", "Measured over baseline coefficient, unlit", above=0)
    ] = None,
    efficiency: Annotated[
        float, Quantity("1", "Share burnt, for the gas's composition", "%", above=0, maximum=1)
    ] = 0.75,
    gas_emissivity: inputs.GasEmissivity = None,
    gas_absorptivity: inputs.GasAbsorptivity = None,
    wall_emissivity: inputs.WallEmissivity = inputs.WALL_EMISSIVITY,
    fuel: inputs.FuelName = inputs.FUEL,
    humidity: inputs.Humidity = inputs.HUMIDITY,
    pressure: inputs.Pressure = ATMOSPHERE,
    bore_radius: inputs.BoreRadius = inputs.BORE_RADIUS,
) -> Result:
    """Convective coefficient in a burner tube, beside the Nusselt baseline.

    The gas's radiation is taken out of the measured flux. The baseline is fully developed
    turbulent flow, and the cold ratio allows for the flameholder's wake.
    """
    feed = Feed(Fuel.parse(fuel), air_flow, fuel_flow, gas.ROOM, humidity)
    tube = Tube(bore_radius, pressure, wall_emissivity, gas_emissivity, gas_absorptivity)
    composition = feed.stream.composition(efficiency)
    mass_flow = feed.totals()["mass_flow"]
    readings = heat_flux, surface_temperature, reversal_temperature
    found = convection(tube, composition, mass_flow, *readings)
    return Result(convection_values(found, cold_ratio), found.warnings, [tube.radiation_note])
