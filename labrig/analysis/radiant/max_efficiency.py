"""The most that a radiant burner can radiate: its products leave at the surface's temperature.

After Speyer, Lin and Agarwal (1995), equations 1 to 6 of the first paper.
"""

from __future__ import annotations

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labrig.analysis.methods import (
    Array,
    Axis,
    Curve,
    Figure,
    Option,
    Quantity,
    Result,
    Uncertain,
    Value,
    method,
)
from labrig.errors import InputError
from labrig.physics.thermo import NATURAL_GAS, Fuel, gas
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import nominal, wrapped
from labrig.physics.units import Standard

LOAD_TEMPERATURE = 298.0
#: J/mol. The paper applies 38.19 MJ/m³, a higher heating value at 60 °F, to flows at 298 K.
PUBLISHED_HEATING_VALUE = 38.19e6 * Standard(LOAD_TEMPERATURE).molar_volume


class Limit(NamedTuple):
    """The temperatures at the limit, and its efficiency as the paper counts it and to the load."""

    base_temperature: float
    screen_temperature: float
    as_published: float
    to_load: float


def solve_limit(
    intensity: float,
    emittance: float = 1.0,
    closed_fraction: float = 0.0,
    *,
    fuel: Fuel = NATURAL_GAS,
    heating_value: float | None = None,
    released: float | None = None,
    phi: float = 1.0,
    preheat: float = 0.0,
) -> Limit:
    """Solve the energy balance of a base and its screen, for a mixture that is not rich.

    `heating_value` (J/mol, the higher one unless given) is what `intensity` is counted on.
    `released` is what a mole gives up to the surface: the lower heating value unless given.
    """
    from scipy.optimize import brentq

    if not (intensity > 0 and emittance > 0 and 0 <= closed_fraction <= 1.001 and phi <= 1.001):
        raise InputError(
            "the model needs an intensity and emittance above zero, a closed fraction from 0 to 1 "
            "and a mixture that is not rich"
        )
    fuel_flow = intensity / (heating_value or fuel.higher_heating_value)
    products = fuel.products(phi)
    warmth = gas.sensible_enthalpy(
        fuel.reactants(phi), LOAD_TEMPERATURE + preheat, LOAD_TEMPERATURE
    )
    supplied = fuel_flow * ((released or fuel.lower_heating_value) + warmth)

    def emitted(temperature: float) -> float:
        return emittance * STEFAN_BOLTZMANN * (temperature**4 - LOAD_TEMPERATURE**4)

    def temperature_losing(flux: float) -> float:
        def surplus(temperature: float) -> float:
            exhaust = fuel_flow * gas.sensible_enthalpy(products, temperature, LOAD_TEMPERATURE)
            return emitted(temperature) + exhaust - flux

        if surplus(gas.HOTTEST) < 0:
            raise InputError(f"the surface would be above {gas.HOTTEST:g} K; check the inputs")
        return float(brentq(surplus, gas.COLDEST, gas.HOTTEST, xtol=1e-10))

    base_loss = supplied / (1 - closed_fraction / 2)
    base, screen = temperature_losing(base_loss), temperature_losing(base_loss / 2)
    through_gaps = (1 - closed_fraction) * emitted(base)
    return Limit(
        base,
        screen,
        (through_gaps + closed_fraction * (emitted(base) - emitted(screen))) / intensity,
        (through_gaps + closed_fraction * emitted(screen)) / intensity,
    )


def efficiency_limit(
    intensities: ArrayLike, emittance: float = 1.0, closed_fraction: float = 0.0, **options: Any
) -> Array:
    """The efficiency to the load at each intensity. `options` are those of `solve_limit`."""
    return np.array(
        [
            solve_limit(float(intensity), emittance, closed_fraction, **options).to_load
            for intensity in np.atleast_1d(np.asarray(intensities, dtype=float))
        ]
    )


@method("model", "max-efficiency")
def max_efficiency(
    intensity: Annotated[
        Uncertain, Quantity("W/m^2", "Combustion intensity", "kW/m^2", minimum=1, maximum=1e8)
    ],
    emittance: Annotated[Uncertain, Quantity("1", "Of base and screen", above=0, maximum=1)] = 1.0,
    closed_fraction: Annotated[
        Uncertain, Quantity("1", "Of the screen; 0 for none", minimum=0, maximum=1)
    ] = 0.0,
    preheat: Annotated[
        float,
        Quantity("K", "Of the mixture, above 298 K", minimum=0, maximum=1000, difference=True),
    ] = 0.0,
    phi: Annotated[float, Quantity("1", "Equivalence ratio", minimum=0.1, maximum=1)] = 1.0,
    fuel: Annotated[str, Option("Such as propane or CH4:80,H2:20")] = "natural-gas",
    basis: Annotated[
        Literal["published", "higher", "lower"], Option("The heating value behind the intensity")
    ] = "published",
) -> Result:
    """Maximum radiant efficiency of a burner, with or without a screen.

    The products leave at the temperature of the last surface they pass, and the load is at 298 K.
    The published basis releases the paper's whole 38.19 MJ/m³; the other two release the lower
    heating value, as a real flame does.
    """
    burnt = Fuel.parse(fuel)
    higher, lower = burnt.higher_heating_value, burnt.lower_heating_value
    published = PUBLISHED_HEATING_VALUE * higher / NATURAL_GAS.higher_heating_value
    counted = {"published": published, "higher": higher, "lower": lower}[basis]
    real: dict[str, Any] = {"fuel": burnt, "heating_value": counted, "phi": phi, "preheat": preheat}
    chosen: dict[str, Any] = real | {"released": published if basis == "published" else lower}
    inputs = (intensity, emittance, closed_fraction)

    def value(field: str, options: dict[str, Any], unit: str, label: str) -> Value:
        def solved(flux: float, grey: float, closed: float) -> float:
            return float(getattr(solve_limit(flux, grey, closed, **options), field))

        return Value.of(wrapped(solved, *inputs), unit, label, "%" if unit == "1" else None)

    values = {
        "base_temperature": value("base_temperature", chosen, "K", "Base temperature"),
        "screen_temperature": value("screen_temperature", chosen, "K", "Screen temperature"),
        "efficiency_as_published": value("as_published", chosen, "1", "Efficiency by equation 6"),
        "efficiency_to_load": value("to_load", chosen, "1", "Efficiency to the load"),
    }
    flux, grey, closed = map(nominal, inputs)
    span = flux * np.geomspace(0.25, 3, 25)
    curves = [Curve("To the load", span, efficiency_limit(span, grey, closed, **chosen))]
    notes = ["Without a screen, the screen temperature is that of a single wire in the exhaust."]
    if closed:
        notes = ["Equation 6 counts what the base sends to the screen, not what the load gets."]
        printed = [solve_limit(x, grey, closed, **chosen).as_published for x in span]
        curves.append(Curve("Equation 6", span, printed, "dashed"))
    if basis == "published":
        label = "To the load, releasing only the lower heating value"
        values["efficiency_attainable"] = value("to_load", real, "1", label)
        curves.append(Curve(label, span, efficiency_limit(span, grey, closed, **real), "dashed"))
        notes.append("The published basis releases the water's latent heat, which no flame does.")
    curves.append(Curve("This case", [flux], [values["efficiency_to_load"].value], "points"))
    hot = solve_limit(flux, grey, closed, **chosen).base_temperature > 2000
    axes = Axis("Combustion intensity", "W/m^2", "kW/m^2"), Axis("Efficiency", "1", "%")
    return Result(
        values,
        warnings=["Above 2000 K the products dissociate, which the model leaves out."]
        if hot
        else [],
        notes=notes,
        figures=[Figure("Maximum radiant efficiency", *axes, curves)],
    )
