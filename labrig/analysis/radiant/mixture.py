"""What mixture really burnt, how wrong the flow controllers could make it, and where it fails."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, TypeVar

import numpy as np

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Measured,
    Option,
    Quantity,
    Result,
    Value,
    method,
)
from labrig.analysis.methods.columns import (
    complete_rows,
    has_errors,
    plain,
    require_fraction,
    require_points,
)
from labrig.analysis.radiant.emissions import (
    ExcessGas,
    FuelName,
    Monoxide,
    Oxygen,
    OxygenError,
    ReadingError,
    fuel_burnt,
    with_analyzer_errors,
)
from labrig.analysis.radiant.scans import per_scan
from labrig.data.recording import events_of
from labrig.data.recording.events import Trip
from labrig.errors import InputError
from labrig.physics.stats import mean_and_uncertainty
from labrig.physics.thermo import Fuel
from labrig.physics.thermo.flue import phi_from_flue_gas
from labrig.physics.uncertain import (
    SCATTER,
    Uncertain,
    average,
    nominal,
    std_uncertainty,
    with_uncertainty,
    wrapped,
)

if TYPE_CHECKING:
    from labrig.data.recording import Recording

_LITRES = "L/min @ 25 degC"
_INDICATED = Axis("Indicated excess gas", "1", "%")
#: With less oxygen than this a flame may be rich, which only its CO can show.
_SURELY_LEAN = 0.003

_Flow = TypeVar("_Flow", float, Array)


def true_phi(fuel: Fuel, o2: Uncertain, co: Uncertain) -> Uncertain:
    """The equivalence ratio that a dry flue gas's O₂ and CO show.

    NaN for air, and for a flame that may be rich while there is no CO reading to say so.
    """
    has_co = math.isfinite(nominal(co))
    if nominal(o2) < 0.2 and ((has_co and fuel.atoms["C"] > 0) or nominal(o2) > _SURELY_LEAN):
        # Differentiated as a whole, since uncertain numbers are slow to take through its loop.
        return wrapped(
            lambda a, b: nominal(phi_from_flue_gas(fuel, a, b)), o2, co if has_co else 0.0
        )
    return math.nan


def controller_note(ratio_error: float) -> str:
    """A sentence on which errors of the two controllers would give this error of gas/air."""
    return (
        f"Either the gas flow is {ratio_error:+.1%} from its reading or the air flow is "
        f"{1 / (1 + ratio_error) - 1:+.1%} from its own, or they share the error."
    )


@method("reduce", "flue-mixture")
def flue_mixture(
    o2: Oxygen,
    co: Monoxide = None,
    excess_gas: ExcessGas = None,
    fuel: FuelName = None,
    u_oxygen: OxygenError = None,
    u_reading: ReadingError = None,
    recording: Recording | None = None,
) -> Result:
    """True mixture from dry flue gas, and the flow-controller error that it implies.

    An atom balance on the O2 and CO. It takes the sample to be free of room air and unburnt fuel.
    The analysis shows the error of the gas/air ratio, but not which controller has it.
    """
    require_points(o2)
    warnings = complete_rows(1, o2=plain(o2))[1]
    gases = [] if co is None else [co]
    oxygens, gases, analyzer = with_analyzer_errors(o2, gases, u_oxygen, u_reading)
    o2 = plain(o2)
    monoxides = gases[0] if gases else np.full_like(o2, np.nan)
    monoxide = plain(monoxides)
    require_fraction("o2", o2, 0.25)
    require_fraction("co", monoxide, 0.2)
    indicated = np.full_like(o2, np.nan) if excess_gas is None else excess_gas
    require_fraction("excess_gas", indicated, 2)
    burnt, fuel = fuel_burnt(fuel, recording)
    phis = [true_phi(burnt, *row) for row in zip(oxygens, monoxides, strict=True)]
    usable = np.isfinite([nominal(phi) for phi in phis])
    if not usable.any():
        raise InputError("no row shows the mixture: each is air, or has no oxygen and no valid CO")
    if unusable := int((~usable & np.isfinite(o2)).sum()):
        warnings.append(f"{unusable} row(s) are air, or rich without a valid CO, and are left out.")
    found = []
    for phi, shown in zip(phis, indicated.tolist(), strict=True):
        error = phi / (1 + shown) - 1 if shown > -1 else math.nan
        found.append({"indicated": shown, "phi": phi, "true_excess_gas": phi - 1, "errors": error})
    true_axis = Axis("True excess gas", "1", "%")
    values, tables = per_scan(
        found,
        indicated=_INDICATED,
        phi=Axis("True equivalence ratio"),
        true_excess_gas=true_axis,
        errors=Axis("True gas/air over indicated, less 1", "1", "%"),
    )
    notes = [f"Fuel: {fuel}. {analyzer}"]
    errors = [row["errors"] for row in found if math.isfinite(nominal(row["errors"]))]
    if not errors:
        return Result(values, warnings, notes, tables)
    _, u, scatter = mean_and_uncertainty([nominal(error) for error in errors])
    mean = with_uncertainty(average(errors), u, SCATTER)
    del values["indicated"], values["errors"]
    values = {
        "ratio_error": Value.of(mean, "1", "True gas/air over indicated, less 1", "%"),
        "stoichiometric_at": Value.of(
            1 / (1 + mean) - 1, "1", "Stoichiometric at an indicated", "%"
        ),
        **values,
    }
    notes.append(controller_note(nominal(mean)))
    if scatter > 0.01:
        warnings.append(
            f"The error varies by {scatter:.1%} between rows, as an offset would make it."
        )
    true = values["true_excess_gas"]
    ends = [np.nanmin(indicated), np.nanmax(indicated)]
    curves = [
        Curve("From the flue gas", indicated, np.atleast_1d(true.value), "points", true.u),
        Curve("Without error", ends, ends, "dashed"),
    ]
    figure = Figure("True against indicated mixture", _INDICATED, true_axis, curves)
    return Result(values, warnings, notes, tables, [figure])


@method("model", "mixture-error")
def mixture_error(
    gas: Annotated[float, Quantity("mol/s", "Indicated gas flow", _LITRES, above=0)],
    gas_full_scale: Annotated[float, Quantity("mol/s", "Of its controller", _LITRES, above=0)],
    air_full_scale: Annotated[float, Quantity("mol/s", "Of its controller", _LITRES, above=0)],
    accuracy: Annotated[
        float, Quantity("1", "Of both controllers, ± of full scale", "%", minimum=0, maximum=0.2)
    ] = 0.01,
    phi: Annotated[float, Quantity("1", "Indicated equivalence ratio", above=0)] = 1.0,
    fuel: FuelName = None,
) -> Result:
    """Worst-case error of the mixture from two flow controllers.

    Gas and air are each off by their whole specification, in opposite directions.
    """
    ratio = phi * fuel_burnt(fuel)[0].stoichiometric_ratio
    gas_error, air_error = accuracy * gas_full_scale, accuracy * air_full_scale
    least = max(gas_error, air_error * ratio)
    if gas <= least:
        raise InputError("this flow is within a controller's own error, so any mixture is possible")

    def error(flow: _Flow, sign: int) -> _Flow:
        return (1 + sign * gas_error / flow) / (1 - sign * air_error * ratio / flow) - 1

    most = min(gas_full_scale, air_full_scale * ratio)
    span = np.geomspace(min(gas, max(5 * least, most / 20)), max(gas, most), 60)
    typical = math.hypot(gas_error, air_error * ratio) / gas / math.sqrt(3)
    curves = [
        Curve("Richest", span, error(span, 1)),
        Curve("Leanest", span, error(span, -1)),
        Curve("This flow", [gas, gas], [error(gas, 1), error(gas, -1)], "points"),
    ]
    axes = Axis("Gas flow", "mol/s", _LITRES), Axis("Error of gas/air", "1", "%")
    return Result(
        {
            "richest": Value(error(gas, 1), "1", None, "Worst error to the rich side", "%"),
            "leanest": Value(error(gas, -1), "1", None, "Worst error to the lean side", "%"),
            "standard_uncertainty": Value(typical, "1", None, "Standard uncertainty", "%"),
            "air": Value(gas / ratio, "mol/s", None, "Air flow", _LITRES),
        },
        warnings=["This flow is beyond a controller's full scale."] if gas > most else [],
        figures=[Figure("Worst-case mixture error", *axes, curves)],
    )


@method("reduce", "lean-limit")
def lean_limit(
    excess_gas: Annotated[Measured, Column("1", "At each step, in order", uncertain=True)],
    flame: Annotated[Array | None, Column("1", "1 while it burns, 0 once it is out")] = None,
    radiosity: Annotated[Array | None, Column("W/m^2", "For the figure")] = None,
    went_out: Annotated[bool, Option("The flame failed in the step after the last row")] = False,
    u_mixture: Annotated[
        float | None,
        Quantity("1", "Standard uncertainty of gas/air, relative; else the run's", "%", minimum=0),
    ] = None,
    recording: Recording | None = None,
) -> Result:
    """Lean limit from steps toward blow-out.

    The limit lies between the last step that held and the one that failed. It is given as their
    middle, with the uncertainty of a rectangular distribution between them. A recording shows by
    itself whether the flame went out.
    """
    if recording is not None and recording.points:
        last = recording.points[-1].start
        trips = events_of(Trip, recording.events)
        went_out = went_out or any(trip.expected for event, trip in trips if event.time >= last)
    if u_mixture is None and has_errors(excess_gas) and np.isfinite(plain(excess_gas)).any():
        leanest = excess_gas[np.nanargmin(plain(excess_gas))]
        u_mixture = std_uncertainty(leanest) / max(1 + nominal(leanest), 0.01)
    excess_gas = plain(excess_gas)
    lit = np.ones_like(excess_gas) if flame is None else flame
    (excess, lit), warnings = complete_rows(1, excess_gas=excess_gas, flame=lit)
    require_fraction("excess_gas", excess, 2)
    burning = lit > 0.999
    if not burning.any():
        return Result({}, warnings, status="no flame")
    first = int(burning.argmax())
    end = first + int(np.append(burning[first:], False).argmin())
    held = float(excess[first:end].min())
    values = {"leanest_stable": Value(held, "1", None, "Leanest excess gas that held", "%")}
    figures = []
    if radiosity is not None:
        curve = Curve("Measured", excess_gas, radiosity, "linked-points")
        y = Axis("Radiosity", "W/m^2", "kW/m^2")
        figures.append(Figure("Approach to the lean limit", _INDICATED, y, [curve]))
    if end < excess.size:
        failed = float(excess[end])
    elif went_out and end - first > 1:
        failed = held - float(np.median(np.abs(np.diff(excess[first:end]))))
    else:
        warnings.append("No row shows the flame out. If it failed in the next step, set went_out.")
        return Result(values, warnings, figures=figures, status="limit not reached")
    if failed > held + 0.002:
        warnings.append("The flame failed at a mixture richer than one it had held: not a limit.")
        return Result(values, warnings, figures=figures, status="limit not reached")
    limit = (held + failed) / 2
    u_step = abs(held - failed) / math.sqrt(12)
    u = math.hypot(u_step, (u_mixture or 0.0) * (1 + limit))
    values = {
        "lean_limit": Value(limit, "1", u, "Lean limit, excess gas", "%"),
        "phi": Value(1 + limit, "1", u, "Lean limit, equivalence ratio"),
        "indicated_limit": Value(limit, "1", u_step, "As indicated, to the step's size", "%"),
        **values,
    }
    notes = [] if u_mixture else ["The mixture is as indicated; u_mixture adds the flows' error."]
    return Result(values, warnings, notes, figures=figures)
