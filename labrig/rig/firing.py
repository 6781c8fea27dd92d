"""Gas and air flows from setpoints as users think of them, and the limits on those flows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from labrig.errors import Refused
from labrig.physics.units import Standard, format_quantity

#: The firing terms, each with its SI unit.
TERMS = {
    "intensity": "W/m^2",
    "power": "W",
    "gas": "mol/s",
    "air": "mol/s",
    "excess_gas": "1",
    "phi": "1",
    "excess_air": "1",
}
GAS_TERMS = ("intensity", "power", "gas")
MIXTURE_TERMS = ("excess_gas", "phi", "excess_air")
#: Lets a setpoint that is exactly on a limit survive the arithmetic.
_ROUNDING = 1e-9


class Flows(NamedTuple):
    """A burner's gas and air, in mol/s."""

    gas: float
    air: float


@dataclass(frozen=True)
class FiringRules:
    """One burner's conversions and limits. `mixture` and `lean_study` are equivalence ratios."""

    stoichiometric_ratio: float
    heating_value: float
    area: float | None
    gas_range: tuple[float, float]
    air_range: tuple[float, float]
    mixture: tuple[float, float]
    lean_study: float | None
    ramp_rate: float
    hold: str
    flow_unit: str = "mol/s"
    standard: Standard | None = None

    def show_flow(self, flow: float) -> str:
        return format_quantity(flow, "mol/s", self.flow_unit, self.standard)

    def phi(self, flows: Flows) -> float:
        return flows.gas / flows.air / self.stoichiometric_ratio

    def terms(self, flows: Flows) -> dict[str, float]:
        """These flows in every term."""
        phi, power = self.phi(flows), flows.gas * self.heating_value
        terms = {"power": power, "gas": flows.gas, "air": flows.air}
        terms |= {"excess_gas": phi - 1, "phi": phi, "excess_air": 1 / phi - 1}
        return {"intensity": power / self.area, **terms} if self.area else terms

    def solve(
        self, terms: Mapping[str, float], present: Flows | None, hold: str | None = None
    ) -> Flows:
        """The flows for any two of fuel, air and mixture.

        A mixture alone keeps the flow named by `hold`; a flow alone keeps the mixture.
        """
        gas, air, phi = self._gas(terms), terms.get("air"), _phi(terms)
        if None not in (gas, air, phi):
            raise Refused("Fuel, air and mixture are all given. Give two, and the third follows.")
        if [gas, air, phi].count(None) > 1:
            if present is None:
                raise Refused("Give two of fuel (intensity, power or gas), air and mixture.")
            if phi is None:
                phi = self.phi(present)
            if gas is None and air is None:
                gas, air = (
                    (present.gas, None) if (hold or self.hold) == "gas" else (None, present.air)
                )
        if phi is not None and air is not None:
            gas = air * phi * self.stoichiometric_ratio
        elif phi is not None and gas is not None:
            air = gas / (phi * self.stoichiometric_ratio)
        if not (gas and air and gas > 0 and air > 0):
            raise Refused("Gas and air must both be above zero. To put the flame out, stop.")
        return Flows(gas, air)

    def check(self, flows: Flows, *, lean_study: bool = False) -> None:
        """Refuse flows beyond a limit. Nothing is clipped."""
        lean, rich = self.mixture
        if lean_study and self.lean_study:
            lean = self.lean_study
        phi = self.phi(flows)
        if not lean - _ROUNDING <= phi <= rich + _ROUNDING:
            raise Refused(
                f"φ = {phi:.4g} ({100 * (phi - 1):+.3g} % excess gas) is outside the burner's "
                f"mixture band, φ = {lean:g} to {rich:g}. Choose a mixture inside it."
            )
        for name, flow, (low, high) in (
            ("gas", flows.gas, self.gas_range),
            ("air", flows.air, self.air_range),
        ):
            if not low * (1 - _ROUNDING) <= flow <= high * (1 + _ROUNDING):
                raise Refused(
                    f"That needs {self.show_flow(flow)} of {name}, and the limits are "
                    f"{self.show_flow(low)} to {self.show_flow(high)}. "
                    f"{'Raise' if flow < low else 'Lower'} the firing rate."
                )

    def ramp_time(self, start: Flows, end: Flows) -> float:
        """The shortest ramp in which neither flow changes faster than `ramp_rate` of itself."""
        change = max(abs(a - b) / min(a, b) for a, b in zip(start, end, strict=True))
        return change / self.ramp_rate

    def _gas(self, terms: Mapping[str, float]) -> float | None:
        match _only(terms, GAS_TERMS):
            case "intensity" if self.area:
                return terms["intensity"] * self.area / self.heating_value
            case "intensity":
                raise Refused("An intensity needs burner.area in the rig file. Set power instead.")
            case "power":
                return terms["power"] / self.heating_value
        return terms.get("gas")


@dataclass(frozen=True)
class Ramp:
    """A straight line between two pairs of flows, on which the mixture cannot overshoot."""

    start: Flows
    end: Flows
    began: float = 0.0
    duration: float = 0.0

    @property
    def finish(self) -> float:
        return self.began + self.duration

    def at(self, now: float) -> Flows:
        if now >= self.finish:
            return self.end
        done = (now - self.began) / self.duration
        return Flows(*(a + (b - a) * done for a, b in zip(self.start, self.end, strict=True)))


def _phi(terms: Mapping[str, float]) -> float | None:
    name = _only(terms, MIXTURE_TERMS)
    if name is None:
        return None
    ratio = terms[name] + (name != "phi")
    if ratio <= 0:
        raise Refused(f"{name} = {terms[name]:g} is no mixture. Write a percentage like '-20 %'.")
    return 1 / ratio if name == "excess_air" else ratio


def _only(terms: Mapping[str, float], names: tuple[str, ...]) -> str | None:
    given = [name for name in names if name in terms]
    if len(given) > 1:
        raise Refused(f"{' and '.join(given)} set the same thing. Give one of them.")
    return given[0] if given else None
