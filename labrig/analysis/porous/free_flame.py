"""The free flame's speed under each reading of the paper's rate law, by shooting.

With heat and fuel diffusing alike, enthalpy is linear in the share burnt, c. The diffusive flux
p = (k/c_p) dc/dx then obeys p dp/dc = G p − w k/c_p, and vanishes at both ends.
"""

from __future__ import annotations

import math
from typing import Annotated, Literal, TypeAlias

import numpy as np

from labrig.analysis.methods import Quantity, Result, Value, method
from labrig.analysis.porous import air
from labrig.analysis.porous.design import PAPER_BURNER, Burner
from labrig.analysis.porous.equations import Conditions
from labrig.errors import InputError
from labrig.physics.units.conversion import GAS_CONSTANT

Reading: TypeAlias = Literal["first_order", "zeroth_order", "zeroth_order_with_density"]
_LABELS: dict[Reading, str] = {
    "first_order": "Rate ρ Y a exp(−E/RT), which the other models use",
    "zeroth_order": "Rate a exp(−E/RT)",
    "zeroth_order_with_density": "Rate ρ a exp(−E/RT)",
}
#: Below this share burnt, the gas is too cold to react, and p = G c.
_COLD = 0.1


def shot_flame_speed(burner: Burner, conditions: Conditions, reading: Reading) -> float:
    """The free flame's speed under one reading of the rate law, at ambient density."""
    from scipy.optimize import brentq

    burnt = np.linspace(_COLD, 1.0, 1001)
    start, heat = air.enthalpy(conditions.inlet_temperature), conditions.heat_release(burner)
    t = np.array([air.temperature_at(start + heat * share) for share in burnt.tolist()])
    rate = burner.rate_factor * np.exp(-burner.activation_energy / (GAS_CONSTANT * t))
    if reading != "zeroth_order":
        rate *= air.density(t)
    rate *= 1 - burnt if reading == "first_order" else air.MIXTURE_PER_FUEL / conditions.phi
    source = rate * air.conductivity(t) / air.heat_capacity(t)
    # No convection at all gives the least flux, which scales the rest.
    scale = math.sqrt(2 * float(np.trapezoid(source, burnt)))
    if not scale > 1e-12:
        raise InputError("this mixture is too cold to burn at any speed")
    step = float(burnt[1] - burnt[0])
    made = (step * (source[:-1] + source[1:]) / scale**2).tolist()[::-1]

    def surplus(flow: float) -> float:
        """The mismatch at the cold end for this mass flux, which is zero at the flame's speed.

        From the burnt end by the trapezoid rule in p², whose every step is a quadratic.
        """
        flux, half = 0.0, flow * step / 2
        for each in made:
            flux = math.sqrt((flux - half) ** 2 + each) - half
        return flux - flow * _COLD

    return float(brentq(surplus, 0.9, 1 / _COLD, rtol=1e-6)) * scale / air.AMBIENT_DENSITY


@method("model", "porous-free-flame")
def porous_free_flame(
    phi: Annotated[float, Quantity("1", "Equivalence ratio", minimum=0.3, maximum=1)] = 0.6,
) -> Result:
    """Speed of the porous-burner paper's flame without its foam.

    The paper calls its reaction zeroth order, but gives the factor a in 1/s. This shows each
    reading, for its methane at 300 K.
    """
    values: dict[str, Value] = {
        name: Value.of(shot_flame_speed(PAPER_BURNER, Conditions(phi), name), "m/s", label)
        for name, label in _LABELS.items()
    }
    warning = "This model sets no operating or safety limit."
    return Result(values, [warning], ["At φ = 0.6, GRI-Mech 3.0 gives 0.116 m/s."])
