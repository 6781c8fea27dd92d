"""The flame's own radiation, told from the walls' by readings taken after the burner stops."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.sensor_pair import SAME_PLACE
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Series,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.columns import groups, usable
from labrig.analysis.methods.heat_flux import flux_axis, flux_value
from labrig.analysis.methods.result import Numbers
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear, sensitivity
from labrig.physics.stats import mean_and_uncertainty
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.uncertain import nominal, with_uncertainty

MAX_POSITIONS = 200

WallUncertainty = Annotated[
    float,
    Quantity("K", "Of the wall while firing, against while cooling", minimum=0, difference=True),
]


@method("reduce", "wall-radiation")
def wall_radiation(
    radiative: Annotated[Array, Column("W/m^2", "Radiative flux", ("radiative_flux",))],
    wall_temperature: Annotated[Array, Column("K", "Of the walls' inner face")],
    burner: Annotated[
        Series, Column(None, "Zero while the burner is off", ("firing_rate", "gas", "flame"))
    ],
    position: Annotated[Array | None, Column("m", "Of the sensor, if several", ("x",))] = None,
    time: Annotated[Array | None, Column("s", "Needed only with start")] = None,
    start: Annotated[float | None, Quantity("s", "Leave out the heat-up before this", "h")] = None,
    sensor_temperature: Annotated[
        Uncertain, Quantity("K", "Of the sensor's face", "degC", above=0)
    ] = 293.15,
    flux_uncertainty: Annotated[
        float, Quantity("1", "Relative, of the sensor's calibration", "%", minimum=0)
    ] = 0.0,
    wall_uncertainty: WallUncertainty = 0.0,
) -> Result:
    """Direct radiation from the flame, and indirect radiation from the walls.

    With the burner off, flux = a σ (wall⁴ − sensor⁴) is fitted for each position. With it on,
    what that leaves over is direct. Results are means over the rows with the burner on.
    """
    if start is not None and time is None:
        raise InputError("start needs a time column. Name it with time=COLUMN.")
    warnings: list[str] = []
    flux, wall, firing, x, time = usable(
        warnings,
        radiative=radiative,
        wall_temperature=wall_temperature,
        burner=burner.values,
        position=position,
        time=time,
        least=3,
    )
    lit = firing > 0.02 * firing.max()
    wanted = np.full(lit.size, True) if start is None else time >= start
    places = [np.arange(lit.size)] if x is None else groups(x, SAME_PLACE)
    if len(places) > MAX_POSITIONS:
        raise InputError(f"This takes up to {MAX_POSITIONS} positions, not {len(places)}.")
    black = STEFAN_BOLTZMANN * (wall**4 - nominal(sensor_temperature) ** 4)
    shift = STEFAN_BOLTZMANN * (nominal(sensor_temperature) ** 4 - sensor_temperature**4)
    gain = with_uncertainty(1.0, flux_uncertainty)
    lag = with_uncertainty(0.0, wall_uncertainty)
    rows: list[tuple[float, Uncertain, Uncertain, Uncertain, Uncertain]] = []
    curves = []
    for place in places:
        where = np.nan if x is None else float(x[place].mean())
        at = "" if x is None else f" at {where:.4g} m"
        on, off = place[lit[place] & wanted[place]], place[~lit[place] & wanted[place]]
        if not on.size or off.size < 2:
            raise InputError(f"This needs a row with the burner on and two with it off{at}.")
        fit = fit_linear([black[off]], flux[off])
        (factor,) = fit.uncertain_coefficients()
        factor *= 1 - shift * float(sensitivity(fit.design).sum())
        slope = 4 * STEFAN_BOLTZMANN * float(np.mean(wall[on] ** 3))
        indirect = factor * (float(black[on].mean()) + shift + slope * lag)
        scatter = mean_and_uncertainty(flux[on] - nominal(factor) * black[on])[1]
        total = with_uncertainty(float(flux[on].mean()), scatter)
        share = indirect / total if nominal(total) else np.nan
        rows.append((where, factor * gain, (total - indirect) * gain, indirect * gain, share))
        if not 0 < nominal(factor) <= 1:
            warnings.append(
                f"The exchange factor{at} is {nominal(factor):.3g}, outside 0 to 1: the wall "
                "temperature is not that of the surface which the sensor sees."
            )
        if (beyond := wall[on].max() - wall[off].max()) > 50:
            warnings.append(f"The fit{at} is carried {beyond:.0f} K beyond the burner-off data.")
        if nominal(total - indirect) < 0:
            warnings.append(
                f"Direct radiation{at} is negative: the gas absorbs more than it emits."
            )
        span = np.linspace(wall[place].min(), wall[place].max(), 30)
        fitted = nominal(factor) * STEFAN_BOLTZMANN * (span**4 - nominal(sensor_temperature) ** 4)
        curves += [
            Curve(f"Burner on{at}", wall[on], flux[on], "points"),
            Curve(f"Burner off{at}", wall[off], flux[off], "points"),
            Curve(f"Walls alone{at}", span, fitted),
        ]
    found: Sequence[Numbers] = rows[0] if x is None else list(zip(*rows, strict=True))
    values = {
        "direct": flux_value(found[2], "From the flame"),
        "indirect": flux_value(found[3], "From the walls"),
        "wall_share": Value.of(found[4], "1", "The walls' share", "%"),
        "exchange_factor": Value.of(found[1], "1", "Exchange factor"),
    }
    tables = []
    if x is not None:
        values["position"] = Value.of(found[0], "m", "Position")
        columns = [Axis("Position", "m"), Axis("Exchange factor"), flux_axis("From the flame")]
        columns += [flux_axis("From the walls"), Axis("The walls' share", "1", "%")]
        tables.append(ResultTable("Radiation by position", columns, rows))
    axes = Axis("Wall temperature", "K", "degC"), flux_axis("Radiative flux")
    return Result(values, warnings, [], tables, [Figure("Wall radiation", *axes, curves)])
