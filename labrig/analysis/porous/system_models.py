"""`labrig model` for the superadiabatic burner: its rods, the whole system, and its map."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from labrig.analysis.methods import (
    Axis,
    Curve,
    Field,
    Figure,
    Option,
    Progress,
    Quantity,
    Result,
    ResultTable,
    Value,
    method,
)
from labrig.analysis.methods.parallel import parallel_map
from labrig.analysis.porous import presentation, published
from labrig.analysis.porous.burner_models import MOST_POINTS
from labrig.analysis.porous.design import PAPER_BURNER, PAPER_RECUPERATOR, Burner, Recuperator
from labrig.analysis.porous.flame import NoFlame
from labrig.analysis.porous.inputs import design_fields
from labrig.analysis.porous.recuperator import Flows, Recovery, recover
from labrig.analysis.porous.system import System, held_system, resolved_system
from labrig.errors import InputError, LabrigError

_PHI = Quantity("1", "Equivalence ratio as supplied, lean only", minimum=0.01, maximum=1)
_AIR_VELOCITY = Quantity("m/s", "Of cold air at the face", "cm/s", minimum=0.002, maximum=20)
FlameKind = Annotated[
    Literal["held", "resolved"], Option("Assume a flame inside the foam, or solve for it")
]
_EFFICIENCY = Axis("Radiant efficiency", "1", "%")
_VELOCITY = Axis("Air velocity", "m/s", "cm/s")


def _recovery_values(recovery: Recovery) -> dict[str, Value]:
    lead = recovery.disk_temperature - recovery.flue_outlet
    return {
        "radiated_heat": Value.of(recovery.radiated, "W", "Radiated by the disks"),
        "fin_heat": Value.of(recovery.through_fins, "W", "Taken up by the fins"),
        "disk_temperature": Value.of(recovery.disk_temperature, "K", "Mean of the disks"),
        "flue_temperature": Value.of(recovery.flue_outlet, "K", "Flue gas at the exit"),
        "disk_above_flue": Value.of(lead, "K", "Disks above the flue gas", difference=True),
        "air_temperature": Value.of(recovery.air_outlet, "K", "Preheated air"),
        "effectiveness": Value.of(recovery.effectiveness, "1", "Preheater effectiveness"),
    }


@method("model", "porous-rods")
@design_fields
def porous_rods(
    *,
    phi: Annotated[float, _PHI] = published.BASE_PHI,
    air_velocity: Annotated[float, _AIR_VELOCITY] = published.BASE_AIR_VELOCITY,
    gas_temperature: Annotated[
        float, Quantity("K", "Of the gas that reaches the fins", above=300, maximum=3000)
    ] = 1500.0,
    flue_inlet_temperature: Annotated[
        float | None,
        Quantity("K", "At the preheater; gas_temperature if not given", above=300, maximum=3000),
    ] = None,
    burner: Burner = PAPER_BURNER,
    recuperator: Recuperator = PAPER_RECUPERATOR,
) -> Result:
    """Radiation rods and air preheater alone.

    What the finned rods radiate and how hot the air gets, for given gas temperatures.
    """
    flue = flue_inlet_temperature or gas_temperature
    flows = Flows.of(recuperator, phi, air_velocity)
    recovery = recover(burner, recuperator, flows, gas_temperature, flue)
    return Result(
        _recovery_values(recovery),
        [
            published.NO_OPERATING_LIMIT,
            *presentation.temperature_warnings(gas_temperature, flue),
            *presentation.recovery_warnings(recovery),
        ],
        published.RECUPERATOR_ASSUMPTIONS,
        figures=presentation.recovery_figures(burner, recovery),
    )


def _notes(flame: str) -> list[str]:
    if flame not in published.FLAME_ASSUMPTIONS:
        raise InputError(f"flame is 'held' or 'resolved', not {flame!r:.40}")
    return [
        published.FLAME_ASSUMPTIONS[flame],
        *(published.BURNER_ASSUMPTIONS if flame == "resolved" else ()),
        *published.RECUPERATOR_ASSUMPTIONS,
        *published.COUPLING_ASSUMPTIONS,
    ]


def _system_warnings(system: System) -> list[str]:
    warnings = presentation.recovery_warnings(system.recovery)
    if system.flame is None:
        if system.interface_temperature < 1300:
            warnings.append("The held flame is below 1300 K, too cool to stay in the foam.")
        return warnings + presentation.temperature_warnings(system.interface_temperature)
    return warnings + presentation.flame_warnings(system.flame)


@method("model", "superadiabatic")
@design_fields
def superadiabatic(
    *,
    phi: Annotated[float, _PHI] = published.BASE_PHI,
    air_velocity: Annotated[float, _AIR_VELOCITY] = published.BASE_AIR_VELOCITY,
    flame: FlameKind = "resolved",
    burner: Burner = PAPER_BURNER,
    recuperator: Recuperator = PAPER_RECUPERATOR,
) -> Result:
    """Superadiabatic porous burner with radiation rods and preheater.

    The share of the fuel's heat that the rods radiate, and where the rest goes. A held flame is
    assumed to stay inside the foam and gives an upper bound; a resolved flame is solved for.
    """
    notes = _notes(flame)
    system = held = held_system(burner, recuperator, phi, air_velocity)
    if flame == "resolved":
        try:
            system = resolved_system(burner, recuperator, phi, held)
        except NoFlame as reason:
            return presentation.no_flame(reason, [published.NO_OPERATING_LIMIT], notes)
    values = {
        "efficiency": Value.of(system.efficiency, "1", "Radiant efficiency", "%"),
        "inlet_loss": Value.of(system.inlet_loss, "1", "Lost at the inlet", "%"),
        "flue_loss": Value.of(system.flue_loss, "1", "Lost with the flue gas", "%"),
        "energy_imbalance": Value.of(system.imbalance, "1", "Energy not accounted for"),
        "firing_rate": Value.of(system.firing_rate, "W", "Firing rate"),
        "reduced_phi": Value.of(system.conditions.phi, "1", "φ that the burner runs at"),
        "inlet_temperature": Value.of(system.conditions.inlet_temperature, "K", "Inlet mixture"),
        "interface_temperature": Value.of(system.interface_temperature, "K", "Gas at the fins"),
        **_recovery_values(system.recovery),
    }
    figures = presentation.recovery_figures(burner, system.recovery)
    if system.flame is not None:
        values["position"] = Value.of(system.flame.position, "m", "Flame position", "mm")
        figures = presentation.flame_figures(system.flame) + figures
        if system.flame.position < burner.upstream_length / 2:
            notes.insert(0, "The flow is slower than the flame, which sits on the inlet face.")
    return Result(
        values,
        [published.NO_OPERATING_LIMIT, *_system_warnings(system)],
        notes,
        [_beside_the_paper(held, system)],
        figures,
    )


def _beside_the_paper(held: System, system: System) -> ResultTable:
    def row(name: str, one: System) -> list[object]:
        lead = one.recovery.disk_temperature - one.recovery.flue_outlet
        return [name, one.efficiency, one.conditions.phi, lead, one.flame and one.flame.position]

    printed = [
        published.BASE_EFFICIENCY,
        published.BASE_REDUCED_PHI,
        published.BASE_DISK_LEAD,
        published.BASE_FLAME_POSITION,
    ]
    rows = [["Printed, at φ = 0.5 and 6 cm/s", *printed], row("Ours, held flame", held)]
    if system is not held:
        rows.append(row("Ours, resolved flame", system))
    columns = [
        Axis("Case"),
        _EFFICIENCY,
        Axis("Reduced φ"),
        Axis("Disks above flue gas", "K", difference=True),
        Axis("Flame position", "m", "mm"),
    ]
    caption = (
        "The printed efficiency follows from the paper's two values of φ. Its headline of "
        f"{published.BEST_EFFICIENCY:.0%} belongs to another operating point."
    )
    return ResultTable("Beside the paper's base case", columns, rows, caption)


class _MapPoint(NamedTuple):
    """The outcome at one operating point of the map. Its efficiency is NaN unless it is "ok"."""

    efficiency: float
    status: str
    warnings: Sequence[str] = ()


def _map_point(
    burner: Burner, recuperator: Recuperator, flame: str, air_velocity: float, phi: float
) -> _MapPoint:
    try:
        system = held_system(burner, recuperator, phi, air_velocity)
        if flame == "resolved":
            system = resolved_system(burner, recuperator, phi, system)
    except NoFlame:
        return _MapPoint(math.nan, presentation.NO_FLAME)
    except LabrigError as error:
        return _MapPoint(math.nan, "not solved", [str(error)])
    return _MapPoint(system.efficiency, "ok", _system_warnings(system))


@method("model", "superadiabatic-map")
@design_fields
def superadiabatic_map(
    *,
    phi: Annotated[Sequence[float], _PHI] = (0.3, 0.4, 0.5, 0.6, 0.7),
    air_velocity: Annotated[Sequence[float], _AIR_VELOCITY] = (0.03, 0.04, 0.06, 0.08, 0.10),
    flame: FlameKind = "resolved",
    burner: Burner = PAPER_BURNER,
    recuperator: Recuperator = PAPER_RECUPERATOR,
    progress: Progress | None = None,
) -> Result:
    """Efficiency map of the superadiabatic burner.

    Radiant efficiency at every pair of φ and air velocity, computed on all cores. A point with no
    flame is left empty.
    """
    notes = _notes(flame)
    phis, velocities = sorted(set(phi)), sorted(set(air_velocity))
    if not 0 < len(phis) * len(velocities) <= MOST_POINTS:
        raise InputError(f"a map has from 1 to {MOST_POINTS} pairs of phi and air_velocity")
    cases = list(itertools.product(velocities, phis))
    points = parallel_map(lambda at: _map_point(burner, recuperator, flame, *at), cases, progress)
    rows = [
        [p, u, share if status == "ok" else None, status, " ".join(remarks)]
        for (u, p), (share, status, remarks) in zip(cases, points, strict=True)
    ]
    columns = [presentation.PHI, _VELOCITY, _EFFICIENCY, Axis("Status"), Axis("Warnings")]
    tables = [ResultTable("Every point", columns, rows)]
    warnings = [published.NO_OPERATING_LIMIT]
    if remarks := [found.warnings[0] for found in points if found.warnings]:
        warnings.append(f"{len(remarks)} of {len(points)} points have warnings, as: {remarks[0]}")
    if dark := sum(found.status == presentation.NO_FLAME for found in points):
        warnings.append(f"{dark} of {len(points)} points have no flame.")
    efficiency = np.array([found.efficiency for found in points])
    if np.isnan(efficiency).all():
        return Result({}, warnings, notes, tables, status=points[0].status)

    best = int(np.nanargmax(efficiency))
    values = {
        "best_efficiency": Value.of(efficiency[best], "1", "Highest efficiency", "%"),
        "best_phi": Value.of(cases[best][1], "1", "At φ"),
        "best_air_velocity": Value.of(cases[best][0], "m/s", "At air velocity", "cm/s"),
        "phi": Value.of([p for _, p in cases], "1", "Equivalence ratio"),
        "air_velocity": Value.of([u for u, _ in cases], "m/s", "Air velocity", "cm/s"),
        "efficiency": Value.of(efficiency, "1", "Radiant efficiency", "%"),
    }
    grid = efficiency.reshape(len(velocities), len(phis))
    curves = [
        Curve(f"{100 * u:g} cm/s", phis, row, "linked-points")
        for u, row in zip(velocities, grid, strict=True)
    ]
    base = [published.BASE_PHI], [published.BASE_EFFICIENCY]
    curves.append(Curve("Printed, 6 cm/s", *base, "points"))
    caption = f"The paper claims over {published.BEST_EFFICIENCY:.0%}, with a peak near φ = 0.5."
    title = f"Efficiency with a {flame} flame"
    figures = [Figure(title, presentation.PHI, _EFFICIENCY, curves, caption=caption)]
    if min(grid.shape) > 1:
        field = Field(_EFFICIENCY, phis, velocities, grid)
        caption = "Blank where there is no flame."
        figures.insert(0, Figure("Efficiency map", presentation.PHI, _VELOCITY, (), field, caption))
    return Result(values, warnings, notes, tables, figures)
