"""Excess air from the flue's oxygen, and where a furnace's heat goes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Literal

from labrig.analysis.methods import (
    Axis,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.errors import InputError
from labrig.physics.thermo import OXYGEN_IN_AIR, Fuel
from labrig.physics.thermo.gas import sensible_enthalpy, temperature_after
from labrig.physics.thermo.species import mass
from labrig.physics.uncertain import nominal, propagate
from labrig.physics.units.conversion import ATMOSPHERE

#: Walter (2006), table B.1.
NATURAL_GAS = "CH4:95.2, C2H6:2.2, C3H8:0.2, CO2:0.4, N2:2"

FuelName = Annotated[str, Option("Such as CH4 or CH4:80,H2:20; a natural gas if left out")]
Basis = Annotated[Literal["dry", "wet"], Option("Whether the analyzer's sample is dried")]
AirOxygen = Annotated[float, Quantity("1", "Oxygen in the air", "%", above=0, maximum=1)]


def flue_products(fuel: Fuel, excess: float, air_oxygen: float) -> dict[str, float]:
    """The moles of each product of a mole of fuel, burnt with the fraction `excess` of spare air.

    Combustion is taken as complete.
    """
    products = fuel.products()
    demand = fuel.oxygen_demand
    products["N2"] += demand * ((1 + excess) * (1 / air_oxygen - 1) - (1 / OXYGEN_IN_AIR - 1))
    return products | {"O2": demand * excess}


def _excess(fuel: Fuel, oxygen: Uncertain, basis: str, air_oxygen: float) -> Uncertain:
    if nominal(oxygen) >= air_oxygen:
        raise InputError(
            f"The flue cannot hold {nominal(oxygen):.1%} oxygen when the air has {air_oxygen:.1%}. "
            "Write a percentage with its sign, as in 2%."
        )
    products = flue_products(fuel, 0.0, air_oxygen)
    sampled = sum(products.values()) - (products["H2O"] if basis == "dry" else 0.0)
    return oxygen * sampled / (fuel.oxygen_demand * (1 - oxygen / air_oxygen))


def _lean_warnings(excess: Uncertain) -> list[str]:
    if nominal(excess) >= 0.02:
        return []
    return [
        "With under 2 % excess air, combustion is seldom complete, as is assumed. Check the CO."
    ]


def _flame_temperature(products: Mapping[str, float], heat: float) -> float:
    """The products' equilibrium temperature after taking up the fuel's heat from 25 °C."""
    import cantera

    wanted = {"CO2", "H2O", "N2", "O2", "CO", "H2", "OH", "O", "H", "NO", "AR"}
    species = [s for s in cantera.Species.list_from_file("gri30.yaml") if s.name in wanted]
    gas = cantera.Solution(thermo="ideal-gas", species=species)
    moles = dict.fromkeys(wanted, 0.0)
    for name, amount in products.items():
        moles[name if name in wanted else "AR"] += amount
    gas.TPX = temperature_after(products, heat), ATMOSPHERE, moles
    gas.equilibrate("HP")
    return float(gas.T)


@method("reduce", "excess-air")
def excess_air(
    oxygen: Annotated[Uncertain, Quantity("1", "In the flue gas", "%", minimum=0)],
    basis: Basis = "dry",
    fuel: FuelName = NATURAL_GAS,
    air_oxygen: AirOxygen = OXYGEN_IN_AIR,
) -> Result:
    """Excess air, flue gas and adiabatic flame temperature from the oxygen in the flue.

    Combustion is taken as complete. 2 % oxygen is about 10 % excess air.
    """
    burnt = Fuel.parse(fuel)
    excess = _excess(burnt, oxygen, basis, air_oxygen)

    def flue(excess: float) -> dict[str, float]:
        products = flue_products(burnt, excess, air_oxygen)
        wet = sum(products.values())
        return {
            "dry_oxygen": products["O2"] / (wet - products["H2O"]),
            "wet_oxygen": products["O2"] / wet,
            "dry_carbon_dioxide": products["CO2"] / (wet - products["H2O"]),
            "water": products["H2O"] / wet,
            "molar_mass": mass(products) / wet,
            "flame": _flame_temperature(products, burnt.lower_heating_value),
        }

    found = propagate(flue, excess=excess)
    molar_mass, flame = found.pop("molar_mass"), found.pop("flame")
    values = {
        "excess_air": Value.of(excess, "1", display="%"),
        "phi": Value.of(1 / (1 + excess), "1", "Equivalence ratio"),
        **{name: Value.of(fraction, "1", display="%") for name, fraction in found.items()},
        "molar_mass": Value.of(molar_mass, "kg/mol", "Molar mass of the flue gas", "g/mol"),
        "adiabatic_temperature": Value.of(flame, "K", "Adiabatic flame temperature, from 25 °C"),
    }
    return Result(values, _lean_warnings(excess))


@method("reduce", "furnace-balance")
def furnace_balance(
    firing_rate: Annotated[Uncertain, Quantity("W", "By the lower heating value", "kW", above=0)],
    stack_temperature: Annotated[Uncertain, Quantity("K", "Of the flue gas", "degC", above=0)],
    oxygen: Annotated[Uncertain | None, Quantity("1", "In the flue gas", "%", minimum=0)] = None,
    excess_air: Annotated[
        Uncertain | None, Quantity("1", "In place of the oxygen", "%", minimum=0)
    ] = None,
    load: Annotated[Uncertain | None, Quantity("W", "Heat to the plates", "kW", minimum=0)] = None,
    basis: Basis = "dry",
    fuel: FuelName = NATURAL_GAS,
    reference_temperature: Annotated[
        Uncertain, Quantity("K", "Of the incoming gas and air", "degC", above=0)
    ] = 293.15,
    air_oxygen: AirOxygen = OXYGEN_IN_AIR,
) -> Result:
    """Energy balance of a furnace: stack loss, load and walls.

    The walls' part is what remains, so it includes the heat that they are still storing.
    """
    given = excess_air if oxygen is None else oxygen
    if given is None or (oxygen is not None and excess_air is not None):
        raise InputError("Give either oxygen or excess_air.")
    burnt = Fuel.parse(fuel)
    excess = given if oxygen is None else _excess(burnt, oxygen, basis, air_oxygen)

    def per_mole(excess: float, stack: float, start: float) -> dict[str, float]:
        products = flue_products(burnt, excess, air_oxygen)
        return {"heat": sensible_enthalpy(products, stack, start), "moles": sum(products.values())}

    flue = propagate(per_mole, excess=excess, stack=stack_temperature, start=reference_temperature)
    gas_flow = firing_rate / burnt.lower_heating_value
    stack = gas_flow * flue["heat"]
    parts = {"stack_loss": stack, "net": firing_rate - stack}
    if load is not None:
        parts |= {"load": load, "wall": firing_rate - stack - load}
    labels = {
        "stack_loss": "Stack loss",
        "net": "Left in the furnace",
        "load": "Load",
        "wall": "Walls, lost and stored",
    }
    values = {name: Value.of(heat, "W", labels[name], "kW") for name, heat in parts.items()}
    for name, heat in parts.items():
        values[f"{name}_share"] = Value.of(heat / firing_rate, "1", f"{labels[name]}: share", "%")
    values["excess_air"] = Value.of(excess, "1", "Excess air", "%")
    values["gas_flow"] = Value.of(gas_flow, "mol/s")
    values["flue_flow"] = Value.of(gas_flow * flue["moles"], "mol/s")
    warnings = _lean_warnings(excess)
    if nominal(stack) < 0:
        warnings.append("The stack is colder than reference_temperature. Check its unit.")
    if nominal(parts.get("wall", parts["net"])) < 0:
        warnings.append("More heat leaves than the fuel brings. Only cooling walls could give it.")
    if nominal(stack_temperature) < 333.15:
        warnings.append("Below 60 °C the flue's water may condense, which is not counted.")
    columns = [Axis("Part"), Axis("Heat flow", "W", "kW"), Axis("Share", "1", "%")]
    rows = [[labels[name], heat, heat / firing_rate] for name, heat in parts.items()]
    return Result(values, warnings, tables=[ResultTable("Energy balance", columns, rows)])
