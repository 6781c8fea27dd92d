"""A flame at its target, and what a correlation for the heat flux there consists of."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from labrig.analysis.furnace.models.gases import GasState, gas_state
from labrig.physics.thermo.gas import sensible_enthalpy
from labrig.physics.thermo.species import mass


class NotGiven(Exception):
    """A correlation asked for an input that the user left out. The argument is its name."""


class Flow:
    """A flame at its target: the inputs, as in `flow["velocity"]`, and the groups made of them."""

    def __init__(self, gas: Mapping[str, float], inputs: Mapping[str, float | None]) -> None:
        self._gas, self._inputs = gas, inputs

    def __getitem__(self, name: str) -> float:
        if (value := self._inputs[name]) is None:
            raise NotGiven(name)
        return value

    def _at(self, temperature: float) -> GasState:
        return gas_state(self._gas, temperature, self["pressure"])

    @cached_property
    def edge(self) -> GasState:
        """The gas at the edge of the boundary layer."""
        return self._at(self["gas_temperature"])

    @cached_property
    def wall(self) -> GasState:
        return self._at(self["wall_temperature"])

    @cached_property
    def film(self) -> GasState:
        """The gas at the mean of the gas's and the wall's temperatures."""
        return self._at((self["gas_temperature"] + self["wall_temperature"]) / 2)

    @cached_property
    def nozzle(self) -> GasState:
        return self._at(self["nozzle_temperature"])

    @property
    def excess_temperature(self) -> float:
        return self["gas_temperature"] - self["wall_temperature"]

    @cached_property
    def excess_enthalpy(self) -> float:
        """The gas's enthalpy above that at the wall's temperature, in J/kg."""
        heat = sensible_enthalpy(self._gas, self["gas_temperature"], self["wall_temperature"])
        return heat / mass(self._gas)

    @property
    def total_enthalpy(self) -> float:
        """The sensible and chemical enthalpy above the recombined gas at 25 °C, in J/kg."""
        heat = sensible_enthalpy(self._gas, self["gas_temperature"])
        return heat / mass(self._gas) + self["dissociation_enthalpy"]

    @property
    def spacing(self) -> float:
        """L: from nozzle to target, in nozzle diameters."""
        return self["distance"] / self["nozzle_diameter"]

    @property
    def past_core(self) -> float:
        """L − X: from the end of the potential core to the target, in nozzle diameters."""
        return self.spacing - self["core_length_ratio"]

    @property
    def nozzle_reynolds(self) -> float:
        return self.nozzle.reynolds(self["nozzle_velocity"], self["nozzle_diameter"])

    @property
    def rayleigh(self) -> float:
        gas = self.edge
        diffusion = gas.density * gas.heat_capacity * (gas.viscosity / gas.density) ** 3
        return 9.81 * self["firing_rate"] * self["distance"] ** 2 / (gas.temperature * diffusion)

    def reynolds(self, gas: GasState, length: str) -> float:
        """Re on the input named `length`, with the velocity at the target, never the nozzle's."""
        return gas.reynolds(self["velocity"], self[length])


@dataclass(frozen=True)
class Limit:
    """The span of one quantity over which a correlation was measured."""

    name: str
    of: Callable[[Flow], float]
    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        if self.low == -math.inf:
            return f"{self.name} ≤ {self.high:g}"
        if self.high == math.inf:
            return f"{self.name} ≥ {self.low:g}"
        return f"{self.name} {self.low:g} to {self.high:g}"


@dataclass(frozen=True)
class Verdict:
    """How a flow stands to a correlation's range, which is "unknown" if none is published."""

    kind: Literal["inside", "outside", "unchecked", "unknown"]
    reason: str = ""

    def __str__(self) -> str:
        return f"{self.kind}: {self.reason}" if self.reason else self.kind


@dataclass(frozen=True)
class Correlation:
    """One published law for a heat flux, with the `limits` within which it was measured.

    `equation` is its number in Walter (2006). `gives` says which flux `flux` returns.
    """

    name: str
    equation: str
    target: str
    flux: Callable[[Flow], float]
    limits: tuple[Limit, ...] = ()
    gives: str = "convective"
    remark: str = ""

    def evaluate(self, flow: Flow) -> float:
        """The flux in W/m², or NaN where the formula is singular, complex or negative."""
        try:
            flux = self.flux(flow)
        except (ZeroDivisionError, OverflowError):
            return math.nan
        return math.nan if isinstance(flux, complex) or flux < 0 else flux

    def verdict(self, flow: Flow) -> Verdict:
        """Whether the flow is within the correlation's published range."""
        outside, missing = [], []
        for limit in self.limits:
            try:
                if not limit.low <= (value := limit.of(flow)) <= limit.high:
                    outside.append(f"{limit.name} = {value:.4g}")
            except NotGiven as absent:
                missing.append(str(absent))
        if outside:
            return Verdict("outside", ", ".join(outside))
        if missing:
            return Verdict("unchecked", f"needs {missing[0]}")
        return Verdict("inside" if self.limits else "unknown")
