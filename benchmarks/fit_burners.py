"""Fit five simulated burners so that their instruments indicate what Speyer et al. (1995) read.

Prints TOML: each burner's plant, its instruments' errors, and the study as it then comes out.
A burner fitted to the report does not confirm the report.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import hypot, sqrt

import numpy as np
import tomlkit
from scipy.optimize import brentq

from sim_instruments.plants.burner import MOLAR_VOLUME
from sim_instruments.plants.burner_fuel import Fuel
from sim_instruments.plants.radiant import RadiantParameters, RadiantPlant
from sim_instruments.plants.radiant.balance import Balance

FUEL = {
    "CH4": 97.34,
    "C2H6": 1.61,
    "C3H8": 0.24,
    "C4H10": 0.05,
    "C5H12": 0.08,
    "C6H14": 0.04,
    "C7H16": 0.04,
    "CO2": 0.62,
}
AIR_PER_GAS = Fuel(FUEL).air_demand
LITRE_PER_MINUTE = 1e-3 / 60 / MOLAR_VOLUME
HEATING_VALUE = 38.19e6 * MOLAR_VOLUME
GAS_ACCURACY = 0.01 * 80 * LITRE_PER_MINUTE
AIR_ACCURACY = 0.01 * 750 * LITRE_PER_MINUTE
RADIOMETER_ACCURACY = 0.03
CO_JUMP = 1000e-6
FLOW_STEP = 20e3


@dataclass(frozen=True)
class Burner:
    """Reported figures, then what is assumed. Mixtures are indicated % excess gas."""

    size: tuple[float, float]
    efficiency: float
    best_mixture: float
    lean_limit: float | None
    co_jump: float | None
    mixture_intensity: float
    peak_intensity: float | None
    sweep: tuple[float, float]
    gas_offset: float = 0.0
    radiometer_gain: float = 0.0
    housing_temperature: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)


BURNERS = {
    "solaronics": Burner(
        (0.181, 0.116), 0.539, 6, -51, 8, 188.5e3, 188.5e3, (108.5e3, 508.5e3),
        gas_offset=-0.25 * LITRE_PER_MINUTE, radiometer_gain=0.02,
        fixed={"closed_fraction": 0.56, "transfer_exponent": 0.8},
    ),
    "krieger": Burner(
        (0.189, 0.133), 0.521, 6, None, 3, 200e3, 220e3, (120e3, 500e3),
        gas_offset=-0.15 * LITRE_PER_MINUTE, radiometer_gain=0.025, housing_temperature=452.15,
        fixed={
            "closed_fraction": 0.66, "transfer_exponent": 0.0, "heat_capacity": 16e3,
            "emittance": 0.95, "rod_emittance": 0.95, "rod_gap": 1e-3, "housing_conductance": 8.0,
        },
    ),
    "hi-tech": Burner(
        (0.132, 0.132), 0.394, 7.5, None, None, 340e3, 340e3, (160e3, 520e3),
        gas_offset=0.2 * LITRE_PER_MINUTE,
        fixed={"closed_fraction": 0.3, "transfer_exponent": 0.0},
    ),
    "acotech": Burner(
        (0.143, 0.143), 0.284, 7, -41, 5, 200e3, None, (140e3, 500e3),
        gas_offset=0.1 * LITRE_PER_MINUTE,
        fixed={"closed_fraction": 0, "emittance": 0.7, "heat_capacity": 7e3, "lift_flux": 40e3},
    ),
    "marsden": Burner(
        (0.61, 0.29), 0.255, 2, None, None, 160e3, 260e3, (120e3, 260e3),
        gas_offset=0.45 * LITRE_PER_MINUTE,
        fixed={"closed_fraction": 0, "transfer_exponent": 0, "radiometer_loss": 0.005},
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Rig:
    """A plant behind instruments that indicate true × (1 + gain) + offset."""

    plant: RadiantParameters
    gas_offset: float
    air_offset: float
    radiometer_gain: float

    def setpoints(self, intensity: float, mixture: float) -> tuple[float, float]:
        gas = intensity * self.plant.area / HEATING_VALUE
        return gas, gas * AIR_PER_GAS / (1 + mixture / 100)

    def true_flows(self, gas: float, air: float) -> tuple[float, float]:
        return gas - self.gas_offset, air - self.air_offset

    def true_phi(self, air: float, mixture: float) -> float:
        gas, air = self.true_flows(gas_for(air, mixture), air)
        return gas * AIR_PER_GAS / air

    def steady_efficiency(self, intensity: float, mixture: float) -> float:
        """As indicated."""
        flows = self.true_flows(*self.setpoints(intensity, mixture))
        radiosity = RadiantPlant(self.plant, FUEL, 0).steady_radiosity(*flows)
        return radiosity * (1 - self.plant.radiometer_loss) * (1 + self.radiometer_gain) / intensity

    def with_plant(self, **changes: float) -> Rig:
        return replace(self, plant=replace(self.plant, **changes))


def gas_for(air: float, mixture: float) -> float:
    return air / AIR_PER_GAS * (1 + mixture / 100)


def intensities(burner: Burner) -> list[float]:
    low, high = burner.sweep
    return [float(each) for each in np.arange(high, low - 1, -FLOW_STEP)]


def fit(burner: Burner) -> Rig:
    """Thermal lag puts the downward sweep's maximum a little lean of stoichiometric.

    So try several places for stoichiometric, and keep the middle one of those that come closest.
    """
    rigs = [fit_at(burner, burner.best_mixture + tenths / 10) for tenths in range(15)]
    misses = [abs(study(rig, burner)["best_excess_gas"] - burner.best_mixture) for rig in rigs]
    closest = [rig for rig, miss in zip(rigs, misses, strict=True) if miss == min(misses)]
    return closest[len(closest) // 2]


def fit_at(burner: Burner, stoichiometric: float) -> Rig:
    """The air's offset, lean limit and CO onset follow directly; the rest by bisection, in turn."""
    area = burner.size[0] * burner.size[1]
    plant = RadiantParameters(area=area, flashback_flow=0.2 * area, **burner.fixed)
    rig = Rig(plant, burner.gas_offset, 0.0, burner.radiometer_gain)
    _, air = rig.setpoints(burner.mixture_intensity, burner.best_mixture)
    true_air = (gas_for(air, stoichiometric) - rig.gas_offset) * AIR_PER_GAS
    rig = replace(rig, air_offset=air - true_air)
    # Half a step above the reported mixture, so that the step to it is the one that fails.
    lean_limit = rig.true_phi(air, (burner.lean_limit or -45) + 0.5)
    co_onset = 1.0 if burner.co_jump is None else rig.true_phi(air, burner.co_jump - 0.5)
    rig = rig.with_plant(lean_limit=lean_limit, co_onset=min(co_onset, 1.0))
    for _ in range(6):
        rig = _refine(rig, burner)
    return rig


def _refine(rig: Rig, burner: Burner) -> Rig:
    mixture, peak = burner.best_mixture, burner.peak_intensity

    def slope(lift_flux: float) -> float:
        trial = rig.with_plant(lift_flux=lift_flux)
        assert peak is not None
        above, below = (trial.steady_efficiency(peak + step, mixture) for step in (1e4, -1e4))
        return above - below

    def housing_excess(conductance: float) -> float:
        gas, air = rig.true_flows(*rig.setpoints(burner.mixture_intensity, mixture))
        p = replace(rig.plant, back_conductance=conductance)
        heat = Fuel(FUEL).heat_release(gas, air)
        rise = Balance(p).settle(gas / p.area, air / p.area, 1.0, heat / p.area)[2]
        return p.ambient_temperature + rise - (burner.housing_temperature or 0.0)

    def efficiency_excess(units: float) -> float:
        trial = rig.with_plant(transfer_units=units)
        best = max(trial.steady_efficiency(each, mixture) for each in intensities(burner))
        return best - burner.efficiency

    if peak is not None:
        rig = rig.with_plant(lift_flux=brentq(slope, 0.1 * peak, 0.75 * peak, rtol=1e-5))
    if burner.housing_temperature is not None:
        rig = rig.with_plant(back_conductance=brentq(housing_excess, 0.1, 50, rtol=1e-5))
    most = 6.0
    units = (
        most if efficiency_excess(most) < 0 else brentq(efficiency_excess, 0.02, most, rtol=1e-5)
    )
    return rig.with_plant(transfer_units=units)


class SimulatedRig:
    """The plant, lit, and run in time from indicated setpoints."""

    def __init__(self, rig: Rig, air: float) -> None:
        self.rig, self.air = rig, air
        self.plant = RadiantPlant(rig.plant, FUEL, 0)
        self.plant.fuel_valve = self.plant.igniter = 1.0
        self.hold(gas_for(air, -20), air, 3)
        self.plant.igniter = 0.0

    def hold(self, gas: float, air: float, seconds: float) -> float:
        """The indicated efficiency at the end."""
        plant = self.plant
        plant.gas_demand, plant.air_demand = self.rig.true_flows(gas, air)
        for _ in range(round(seconds * 10)):
            plant.advance(0.1)
        radiosity = plant.radiometer_view * (1 + self.rig.radiometer_gain)
        return radiosity * self.rig.plant.area / (gas * HEATING_VALUE)

    def mixtures(self, steps: Iterable[int]) -> dict[int, tuple[float, float]]:
        """Efficiency and CO at each step, until the flame goes out."""
        points: dict[int, tuple[float, float]] = {}
        for mixture in steps:
            efficiency = self.hold(gas_for(self.air, mixture), self.air, 60 if points else 300)
            points[mixture] = efficiency, self.plant.co
            if not self.plant.flame:
                break
        return points


def study(rig: Rig, burner: Burner) -> dict[str, float]:
    """The report's procedures with its soaks and holds, and what the instruments indicate."""
    _, air = rig.setpoints(burner.mixture_intensity, burner.best_mixture)
    simulation = SimulatedRig(rig, air)
    up, down = simulation.mixtures(range(-20, 21)), simulation.mixtures(range(20, -21, -1))
    best = sum(max(way, key=way.__getitem__) for way in (up, down)) / 2
    curve: dict[float, float] = {}
    for intensity in intensities(burner):
        curve[intensity] = simulation.hold(*rig.setpoints(intensity, best), 120 if curve else 480)
    peak = max(curve, key=curve.__getitem__)
    gas, peak_air = rig.setpoints(peak, best)
    true_gas, true_air = rig.true_flows(gas, peak_air)
    true_radiosity = simulation.plant.steady_radiosity(true_gas, true_air)
    return {
        "best_excess_gas": best,
        "peak_efficiency": curve[peak],
        "peak_intensity": peak,
        "true_efficiency": true_radiosity * rig.plant.area / (true_gas * HEATING_VALUE),
        "standard_uncertainty": curve[peak]
        * hypot(GAS_ACCURACY / gas, RADIOMETER_ACCURACY)
        / sqrt(3),
        "efficiency_at_highest": curve[burner.sweep[1]],
        "co_jump": min(mixture for mixture, (_, co) in up.items() if co > CO_JUMP),
        "lean_limit": min(simulation.mixtures(range(0, -100, -1))),
    }


def shortfalls(rig: Rig, burner: Burner, found: Mapping[str, float]) -> list[str]:
    notes = [
        f"{name} is {found[name]:.4g}, reported {reported:g}"
        for name, reported, tolerance in (
            ("peak_efficiency", burner.efficiency, 0.002),
            ("best_excess_gas", burner.best_mixture, 0.25),
            ("lean_limit", burner.lean_limit, 0.5),
            ("co_jump", burner.co_jump, 0.5),
        )
        if reported is not None and abs(found[name] - reported) > tolerance
    ]
    if abs(rig.air_offset) > AIR_ACCURACY or abs(rig.gas_offset) > GAS_ACCURACY:
        notes.append("a flow controller is outside its specification")
    if abs(found["peak_efficiency"] - found["true_efficiency"]) > 2 * found["standard_uncertainty"]:
        notes.append("the true efficiency is beyond twice the standard uncertainty")
    return notes


def _rounded(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(f"{value:.5g}") for name, value in values.items()}


def main() -> None:
    print("# Simulated burners. SI units; mixtures in indicated % excess gas.")
    for name, burner in BURNERS.items():
        rig = fit(burner)
        found = study(rig, burner)
        defaults = vars(RadiantParameters())
        plant = {k: v for k, v in vars(rig.plant).items() if v != defaults[k] or k in burner.fixed}
        errors = tomlkit.table()
        for signal, gain, offset in (
            ("gas_flow", 0.0, rig.gas_offset),
            ("air_flow", 0.0, rig.air_offset),
            ("radiometer", rig.radiometer_gain, 0.0),
        ):
            errors[signal] = tomlkit.inline_table()
            errors[signal].update(_rounded({"gain": gain, "offset": offset}))
        settings = {
            "mixture_intensity": burner.mixture_intensity,
            "mixture_air_flow": rig.setpoints(burner.mixture_intensity, burner.best_mixture)[1],
            "lowest_intensity": burner.sweep[0],
            "highest_intensity": burner.sweep[1],
            "intensity_step": FLOW_STEP,
        }
        tables = {
            "plant": _rounded(plant),
            "errors": errors,
            "study": _rounded(settings),
            "result": {**_rounded(found), "not_met": shortfalls(rig, burner, found)},
        }
        print(f"\n{tomlkit.dumps({name: tables})}", end="")


if __name__ == "__main__":
    main()
