"""All that the furnace's fixed instruments say at one time since ignition."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.balance import furnace_balance
from labrig.analysis.furnace.calorimetry import INSULATED
from labrig.analysis.furnace.flames import SINCE_IGNITION, Run
from labrig.analysis.furnace.recorded.points import FurnaceRun, SeriesName, middles
from labrig.analysis.furnace.sensor_pair import PARTS, fouling_warnings, split_warnings
from labrig.analysis.methods import (
    Array,
    Axis,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.budget import budget
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX, flux_axis, flux_value
from labrig.data.recording import Recording
from labrig.data.uncertain_points import UncertainPoint
from labrig.errors import InputError
from labrig.physics.thermo import OXYGEN_IN_AIR
from labrig.physics.uncertain import average, nominal

ALONG = Axis("From the nozzle", "m")
_AS_READ = ("power", "wall_temperature", "coldest_wall", "stack_temperature", "o2", "co", "no")
_FROM_BALANCE = ("excess_air", "stack_loss", "load", "wall")

Readings = Mapping[str, Uncertain]


@method("reduce", "furnace-state")
def furnace_state(
    recording: Recording,
    series: SeriesName = "",
    at: Annotated[
        float | None, Quantity("s", "Since ignition; else the last point", "h", minimum=0)
    ] = None,
    reference_oxygen: Annotated[
        float, Quantity("1", "To restate CO and NO at", "%", minimum=0, maximum=0.2)
    ] = 0.03,
) -> Result:
    """Fluxes, energy balance and flue gas of the furnace.

    It takes the lit point nearest to `at` in a recording of the furnace rig. Uncertainties come
    from the rig file's calibrations, constants and accuracies, and from the point's scatter.
    """
    run = FurnaceRun(recording)
    lit = [each for each in run.series(series, "flame") if nominal(each.values["flame"]) == 1]
    if not lit:
        raise InputError(f"{recording.path.name} has no point with the burner lit.")
    times = middles(lit) - Run.of(recording, recording.path.name).ignition
    chosen = len(lit) - 1 if at is None else int(np.argmin(np.abs(times - at)))
    read = lit[chosen].values
    warnings = [*run.warnings, *lit[chosen].point.warnings]
    if at is not None and abs(times[chosen] - at) > 0.02 * at:
        warnings.append(f"The nearest point is {times[chosen] / 3600:.3g} h after ignition.")

    places = {name: x for name, x in run.pairs.items() if f"total_{name}" in read}
    warnings += [f"Pair {name} has no valid reading." for name in run.pairs if name not in places]
    fluxes = {part: [read[f"{part}_{name}"] for name in places] for part in PARTS}
    values = {"time_since_ignition": Value.of(times[chosen], "s", "Time since ignition", "h")}
    tables, figures = [], []
    if places:
        values |= {
            f"mean_{part}": flux_value(average(q), f"{part.capitalize()}, mean of the fixed pairs")
            for part, q in fluxes.items()
        }
        warnings += split_warnings(fluxes["convective"], fluxes["radiative"])
        warnings += fouling_warnings(run.constant("gold_emittance"))
        columns = [ALONG, *(flux_axis(part.capitalize()) for part in PARTS)]
        rows = list(zip(places.values(), *fluxes.values(), strict=True))
        tables.append(ResultTable("Fixed pairs", columns, rows))
        curves = [curve(p.capitalize(), list(places.values()), q) for p, q in fluxes.items()]
        figures += [
            Figure("Heat flux along the hearth", ALONG, FLUX, curves),
            _warming(lit, times, places),
        ]
    others = [f"{part}_scan" for part in PARTS] + [f"gauge_{part}" for part in PARTS[:2]]
    for name in (*others, *_AS_READ):
        if name in read:
            channel = run.rig.channels[name]
            values[name] = Value.of(read[name], channel.unit, channel.label, channel.display)
    values |= _emissions(read, reference_oxygen)
    tables += _plates(run, read)
    if run.rig.fuel and read.keys() >= {"gas_flow", "stack_temperature", "o2", "load"}:
        fuel = ",".join(f"{name}:{share}" for name, share in run.rig.fuel.fractions.items())
        to_lower = run.constants["lower_heating_value"] / run.constants["heating_value"]
        balance = furnace_balance(
            read["power"] * to_lower,
            read["stack_temperature"],
            read["o2"],
            load=read["load"],
            fuel=fuel,
        )
        values |= {name: balance[name] for name in _FROM_BALANCE}
        warnings += balance.warnings
        tables += balance.tables
    else:
        warnings.append("No energy balance: it needs gas_flow, stack_temperature, o2 and load.")
    for part in PARTS[:2] if places else ():
        title = f"Uncertainty of the mean {part} flux"
        sources = budget(average(fluxes[part]), title, flux_axis("Standard uncertainty"))
        caption = f"The largest sources. {sources.caption}"
        tables.append(dataclasses.replace(sources, rows=sources.rows[:6], caption=caption))
    notes = ["Wall temperatures are extrapolated from buried junctions, and read low in heat-up."]
    return Result(values, warnings, notes, tables, figures, simulated=recording.simulated)


def _warming(lit: Sequence[UncertainPoint], times: Array, pairs: Mapping[str, float]) -> Figure:
    curves = []
    for part in PARTS:
        means = [average([each.values.get(f"{part}_{n}", np.nan) for n in pairs]) for each in lit]
        curves.append(curve(part.capitalize(), times, means))
    return Figure("Mean heat flux as the furnace warms", SINCE_IGNITION, FLUX, curves)


def _emissions(read: Readings, reference: float) -> dict[str, Value]:
    if "o2" not in read or nominal(read["o2"]) >= OXYGEN_IN_AIR:
        return {}
    dilution = (OXYGEN_IN_AIR - reference) / (OXYGEN_IN_AIR - read["o2"])
    return {
        f"{gas}_at_reference": Value.of(
            read[gas] * dilution, "1", f"{gas.upper()} at {100 * reference:g} % oxygen", "ppm"
        )
        for gas in ("co", "no")
        if gas in read
    }


def _plates(run: FurnaceRun, read: Readings) -> list[ResultTable]:
    rows = []
    for n in itertools.takewhile(lambda n: f"area_{n}" in run.constants, itertools.count(1)):
        heat = read.get(f"plate_{n}")
        rows.append([str(n), heat, None if heat is None else heat / run.constant(f"area_{n}")])
    columns = [Axis("Plate"), Axis("Heat flow", "W", "kW"), FLUX]
    return [ResultTable("Plates", columns, rows, INSULATED)] if rows else []
