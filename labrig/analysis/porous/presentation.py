"""Figures, tables and range warnings that the porous-burner models share."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from labrig.analysis.methods import Axis, Curve, Figure, Result, ResultTable
from labrig.analysis.porous import air, published
from labrig.analysis.porous.design import Burner
from labrig.analysis.porous.equations import FUEL, GAS, SOLID
from labrig.analysis.porous.flame import Flame, NoFlame
from labrig.analysis.porous.recuperator import Recovery
from labrig.physics.units.conversion import GAS_CONSTANT

DEPTH = Axis("Distance from the inlet face", "m", "mm")
TEMPERATURE = Axis("Temperature", "K")
PHI = Axis("Equivalence ratio φ")
NO_FLAME = "no flame"


def no_flame(reason: NoFlame, warnings: Sequence[str], notes: Sequence[str]) -> Result:
    """The result of a model that found no flame: no values, and the reason as a warning."""
    return Result({}, [str(reason), *warnings], notes, status=NO_FLAME)


def temperature_warnings(*temperatures: float) -> list[str]:
    """Warnings for temperatures beyond the range of the gas's properties."""
    low, high = air.VALID_TEMPERATURES
    outside = [t for t in (min(temperatures), max(temperatures)) if not low - 0.5 <= t <= high]
    return [
        f"The gas reaches {t:.0f} K; its properties hold from {low:.0f} to {high:.0f} K."
        for t in dict.fromkeys(outside)
    ]


def _burnt_on_the_way(flame: Flame) -> float:
    """The share of the fuel that would react at the inlet's temperature alone."""
    burner, inlet = flame.grid.burner, flame.conditions.inlet_temperature
    rate = burner.rate_factor * math.exp(-burner.activation_energy / (GAS_CONSTANT * inlet))
    return rate * burner.upstream_porosity * air.density(inlet) * flame.position / flame.mass_flux


def flame_warnings(*flames: Flame) -> list[str]:
    """Warnings that these flames are too hot, too coarsely resolved or not cleanly burnt."""
    gas = np.concatenate([flame.state[:, GAS] for flame in flames])
    warnings = temperature_warnings(float(gas.min()), float(gas.max()))
    grid = flames[0].grid
    steepest = max(float(np.abs(np.diff(flame.state[:, FUEL])).max()) for flame in flames)
    if steepest > 0.35 or min(flame.position for flame in flames) < 4 * grid.width[0]:
        warnings.append(
            "The flame, or its distance from the inlet face, spans only a few cells. "
            f"Repeat with cells={2 * grid.burner.cells} and compare."
        )
    if _burnt_on_the_way(flames[0]) > 0.01:
        warnings.append("The inlet is so hot that the mixture reacts before it reaches the flame.")
    if (unburnt := flames[0].unburnt) > 0.01:
        warnings.append(f"{unburnt:.0%} of the fuel leaves the burner unburnt.")
    return warnings


def recovery_warnings(recovery: Recovery) -> list[str]:
    """Warnings that the fins, rods or target are outside the model's range."""
    warnings = []
    if recovery.fin_transfer_units > 1:
        warnings.append(
            "Each fin cools the gas to below the rod's own temperature, so the paper's fin model "
            "is outside its range. Use smaller fins or fewer rods."
        )
    if (hottest := recovery.rod_temperatures.max()) > 1750:
        warnings.append(f"The rods reach {hottest:.0f} K; the paper's steel melts at 1750 K.")
    if recovery.radiated <= 0:
        warnings.append("The target is hotter than the disks, so it heats the burner.")
    return warnings


def interface_line(burner: Burner, low: float, high: float) -> Curve:
    return Curve("Interface", [burner.upstream_length] * 2, [low, high], "dashed")


def flame_figures(flame: Flame) -> list[Figure]:
    grid, terms = flame.grid, flame.balances
    gas, fuel, solid = (flame.state[:, column] for column in (GAS, FUEL, SOLID))
    adiabatic = flame.conditions.adiabatic_temperature(grid.burner)
    temperatures = [
        Curve("Gas", grid.x, gas),
        Curve("Solid", grid.x, solid),
        Curve("Adiabatic", grid.faces[[0, -1]], [adiabatic] * 2, "dashed"),
        interface_line(grid.burner, float(gas.min()), float(gas.max())),
    ]
    near = np.abs(grid.x - flame.position) < 3 * grid.burner.downstream_pore_size
    reaction = [
        Curve("Fuel left", grid.x[near], fuel[near]),
        Curve("Reaction rate", grid.x[near], terms.burning[near] / terms.burning.max()),
    ]
    radiative = terms.radiative_conductivity
    share = np.interp(grid.faces, grid.x, radiative / (radiative + grid.solid_conductivity))
    fluxes = [
        Curve("Radiation in the solid", grid.faces, share * terms.solid_flux.value),
        Curve("Conduction in the solid", grid.faces, (1 - share) * terms.solid_flux.value),
        Curve("Conduction and dispersion in the gas", grid.faces, terms.gas_conduction.value),
    ]
    gains = [
        Curve("Convection from the gas", grid.x, terms.exchange / grid.width),
        *(Curve(c.label, grid.x, -np.diff(np.asarray(c.y)) / grid.width) for c in fluxes[:2]),
    ]
    return [
        Figure("Temperatures", DEPTH, TEMPERATURE, temperatures),
        Figure("Reaction zone", DEPTH, Axis("Share of the greatest value"), reaction),
        Figure(
            "Heat fluxes",
            DEPTH,
            Axis("Heat flux", "W/m^2", "kW/m^2"),
            fluxes,
            caption="Negative values carry heat upstream, where it preheats the mixture.",
        ),
        Figure(
            "Heat gained by the solid",
            DEPTH,
            Axis("Heat per volume", "W/m^3", "MW/m^3"),
            gains,
            caption="The paper's three terms, which sum to zero in every cell.",
        ),
    ]


def recovery_figures(burner: Burner, recovery: Recovery) -> list[Figure]:
    x = burner.upstream_length + recovery.node_positions
    rods = recovery.rod_temperatures
    along = [
        Curve("First rod, at the air inlet", x, rods[0], "linked-points"),
        Curve("Last rod", x, rods[-1], "linked-points"),
    ]
    passed = np.arange(len(rods) + 1)
    tubes = [
        Curve(f"Tube {row}", passed, [air.AMBIENT, *temperatures], "linked-points")
        for row, temperatures in enumerate(recovery.air_temperatures, 1)
    ]
    return [
        Figure("Radiation rods", DEPTH, TEMPERATURE, along, caption="Fins, sleeves, then disk."),
        Figure("Air in the preheater", Axis("Rods passed"), TEMPERATURE, tubes),
    ]


def limits_table(ours: Sequence[tuple[float, float | None, float | None]]) -> ResultTable:
    """Our (φ, least, greatest) speeds beside the paper's Table 3."""
    names = ("Ours, least", "Ours, greatest", "Measured, least", "Measured, greatest")
    columns = [
        Axis(name, "m/s", "cm/s") for name in (*names, "Printed, least", "Printed, greatest")
    ]
    found = {round(phi, 6): limits for phi, *limits in ours}
    rows = [
        [phi, *found.get(phi, (None, None)), *published.LIMITS.get(phi, [None] * 4)]
        for phi in sorted({*found, *published.LIMITS})
    ]
    return ResultTable(
        "Stability limits beside the paper's",
        [PHI, *columns],
        rows,
        "Measured by Khanna and printed by Vandadi et al. for the default burner at 300 K. Their "
        "table swaps its labels and has lost a row, which we restore by subtraction.",
    )
