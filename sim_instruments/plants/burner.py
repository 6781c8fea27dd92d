"""What every simulated burner has: gas train, flame, safety switches and their faults."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from sim_instruments.plants.burner_fuel import Fuel
from sim_instruments.plants.plant import Plant

MOLAR_VOLUME = 0.024465
"""m³/mol at 298.15 K and one atmosphere."""
TRACE_FLOW = 1e-5
"""mol/s. Less gas than this, 15 mL/min, counts as none."""

_GREATEST_PHI = 100.0
_SWITCHES = {
    "emergency-stop": "emergency_stop_ok",
    "extraction-loss": "extraction_ok",
    "gas-alarm": "gas_alarm_ok",
    "water-loss": "water_ok",
}


def parameter(default: float, unit: str, low: float = 0.0, high: float = math.inf) -> Any:
    """A field of a plant's parameters, with its SI unit and the range that the model holds in."""
    return field(default=default, metadata={"unit": unit, "range": (low, high)})


@dataclass(frozen=True)
class BurnerParameters:
    """What a rig file can set in any burner. Limits of mixture are true equivalence ratios."""

    ambient_temperature: float = parameter(298.15, "K", 230.0, 330.0)
    flow_lag: float = parameter(0.3, "s", 1e-3)
    lean_limit: float = parameter(0.5, "1", 0.05, 1.0)
    rich_limit: float = parameter(1.6, "1", 1.0, 4.0)
    ignition_margin: float = parameter(0.05, "1", 0.0, 0.5)
    ignition_delay: float = parameter(0.4, "s")
    blow_out_delay: float = parameter(0.5, "s")
    flashback_flow: float = parameter(0.004, "mol/s")
    flashback_temperature: float = parameter(573.15, "K")
    flashback_delay: float = parameter(2.0, "s")
    leak_flow: float = parameter(7e-4, "mol/s")
    cooling_water_flow: float = parameter(3.3e-5, "m^3/s")

    def __post_init__(self) -> None:
        problems = []
        for each in fields(self):
            if "range" in each.metadata:
                value = getattr(self, each.name)
                low, high = each.metadata["range"]
                if not (low <= value <= high and math.isfinite(value)):
                    unit = "" if each.metadata["unit"] == "1" else f" {each.metadata['unit']}"
                    span = f"at least {low:g}" if high == math.inf else f"{low:g} to {high:g}"
                    problems.append(f"{each.name} is {value:g}, and must be {span}{unit}")
        if problems:
            raise ValueError("; ".join(problems))


class BurnerPlant(Plant):
    """A premixed burner that heats nothing.

    A subclass calls `advance` first, puts `heat_release` (W) somewhere, and keeps
    `housing_temperature` up to date if a hot housing is to flash back.

    The true history, against which safety rules are checked:

    - `purged_volume`: m³ of air since fuel last flowed
    - `purge_before_fuel`: what that was when fuel last began to flow
    - `fuel_admissions`, `ignitions`: how often fuel began to flow, and how often it lit
    - `unburnt_time`, `worst_unburnt_time`: seconds of unlit fuel without a break
    - `airless_time`, `worst_airless_time`: the same for fuel with less air than fuel
    - `flashed_back`: the mixture burns inside the housing, where the detector cannot see it
    """

    parameters_type: ClassVar[type[Any]] = BurnerParameters
    inputs: ClassVar[Mapping[str, str]] = {
        "gas_demand": "mol/s",
        "air_demand": "mol/s",
        "fuel_valve": "1",
        "igniter": "1",
    }
    outputs: ClassVar[Mapping[str, str]] = {
        "gas_flow": "mol/s",
        "air_flow": "mol/s",
        "phi": "1",
        "flame": "1",
        "flame_relay": "1",
        "valve_open": "1",
        **dict.fromkeys(_SWITCHES.values(), "1"),
        "water_flow": "m^3/s",
        "heat_release": "W",
    }
    faults: ClassVar[frozenset[str]] = frozenset(
        {
            *_SWITCHES,
            *("flame-out", "failed-ignition", "false-flame", "flashback", "air-loss", "gas-loss"),
            *("stuck-valve", "leaking-valve", "stuck-gas-controller"),
        }
    )

    def __init__(self, parameters: Any, fuel: Mapping[str, float], seed: int) -> None:
        self.parameters = parameters
        self.fuel = Fuel(fuel)
        self.gas_demand = self.air_demand = self.fuel_valve = self.igniter = 0.0
        self.gas_flow = self.air_flow = self.phi = self.heat_release = 0.0
        self.flame = self.flame_relay = self.valve_open = 0.0
        self.emergency_stop_ok = self.extraction_ok = self.gas_alarm_ok = self.water_ok = 1.0
        self.housing_temperature: float = parameters.ambient_temperature

        self.purged_volume = self.purge_before_fuel = 0.0
        self.unburnt_time = self.worst_unburnt_time = 0.0
        self.airless_time = self.worst_airless_time = 0.0
        self.fuel_admissions = self.ignitions = 0
        self.flashed_back = False

        self._active: set[str] = set()
        self._stuck_demand = 0.0
        self._fuel_flowing = False
        self._sparked_for = self._unstable_for = self._creeping_for = 0.0

    @property
    def water_flow(self) -> float:
        return float(self.parameters.cooling_water_flow * self.water_ok)

    @property
    def burning(self) -> bool:
        """Whether fuel burns anywhere, on the face or flashed back into the housing."""
        return bool(self.flame) or self.flashed_back

    def set_fault(self, kind: str, active: bool) -> None:
        """Start or end a fault.

        A flame-out or flashback strikes one flame, the present or the next. The rest last.
        """
        if kind not in self.faults:
            super().set_fault(kind, active)
        if kind in _SWITCHES:
            setattr(self, _SWITCHES[kind], 0.0 if active else 1.0)
        elif not active:
            self._active.discard(kind)
        elif kind not in self._active:
            self._active.add(kind)
            if kind == "stuck-gas-controller":
                self._stuck_demand = self.gas_demand

    def advance(self, seconds: float) -> None:
        active = self._active
        gas = self.gas_demand
        air = self.air_demand
        leak = 0.0
        if not active or "stuck-valve" not in active:
            self.valve_open = 1.0 if self.fuel_valve > 0.5 else 0.0
        if active:
            gas, air, leak = self._faulty_supply()
        remains = math.exp(-seconds / self.parameters.flow_lag)
        air = air if air > 0.0 else 0.0
        self.air_flow = air = air + (self.air_flow - air) * remains
        if self.valve_open:
            gas = gas if gas > leak else leak
            self.gas_flow = gas = gas + (self.gas_flow - gas) * remains
        else:
            self.gas_flow = gas = leak

        if gas > TRACE_FLOW:
            self._burn(gas, air, seconds)
        else:
            self.purged_volume += air * MOLAR_VOLUME * seconds
            self.phi = self.flame = self.heat_release = 0.0
            self.unburnt_time = self.airless_time = self._sparked_for = 0.0
            self._fuel_flowing = self.flashed_back = False
        self.flame_relay = 1.0 if active and "false-flame" in active else self.flame

    def _faulty_supply(self) -> tuple[float, float, float]:
        """The gas and air that the controllers drive towards, and the gas that leaks."""
        active = self._active
        air = 0.0 if "air-loss" in active else self.air_demand
        if "gas-loss" in active:
            return 0.0, air, 0.0
        gas = self._stuck_demand if "stuck-gas-controller" in active else self.gas_demand
        return gas, air, self.parameters.leak_flow if "leaking-valve" in active else 0.0

    def _burn(self, gas: float, air: float, seconds: float) -> None:
        """One step with fuel flowing: hold or light the flame, and keep the true history."""
        if not self._fuel_flowing:
            self._fuel_flowing = True
            self.fuel_admissions += 1
            self.purge_before_fuel, self.purged_volume = self.purged_volume, 0.0
        needed = gas * self.fuel.air_demand
        self.phi = phi = needed / air if needed < air * _GREATEST_PHI else _GREATEST_PHI
        if air < gas:
            self.airless_time += seconds
            self.worst_airless_time = max(self.worst_airless_time, self.airless_time)
        else:
            self.airless_time = 0.0

        if self.flame or self.flashed_back:
            self._hold_flame(phi, gas + air, seconds)
        else:
            self._try_ignition(phi, seconds)
        if self.flame or self.flashed_back:
            self.unburnt_time = 0.0
            self.heat_release = self.fuel.heat_release(gas, air)
        else:
            self.unburnt_time += seconds
            self.worst_unburnt_time = max(self.worst_unburnt_time, self.unburnt_time)
            self.heat_release = 0.0

    def _try_ignition(self, phi: float, seconds: float) -> None:
        p = self.parameters
        lightable = p.lean_limit + p.ignition_margin <= phi <= p.rich_limit - p.ignition_margin
        if not (lightable and self.igniter > 0.5) or "failed-ignition" in self._active:
            self._sparked_for = 0.0
            return
        self._sparked_for += seconds
        if self._sparked_for >= p.ignition_delay:
            self.flame = 1.0
            self.ignitions += 1
            self._sparked_for = self._unstable_for = self._creeping_for = 0.0

    def _hold_flame(self, phi: float, flow: float, seconds: float) -> None:
        """Blow the flame out or flash it back, once its cause has lasted long enough."""
        p = self.parameters
        if p.lean_limit <= phi <= p.rich_limit:
            self._unstable_for = 0.0
        else:
            self._unstable_for += seconds
        if flow < p.flashback_flow or self.housing_temperature > p.flashback_temperature:
            self._creeping_for += seconds
        else:
            self._creeping_for = 0.0
        active = self._active
        if self._unstable_for > p.blow_out_delay or (active and "flame-out" in active):
            active.discard("flame-out")
            self.flame = 0.0
            self.flashed_back = False
        elif self._creeping_for > p.flashback_delay or (active and "flashback" in active):
            active.discard("flashback")
            self.flame = 0.0
            self.flashed_back = True
