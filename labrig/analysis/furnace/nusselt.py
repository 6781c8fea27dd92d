"""A furnace's own correlation for convection along its hearth."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.models.gases import GasName, composition, gas_state
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Quantity,
    Result,
    ResultTable,
    Value,
    method,
)
from labrig.analysis.methods.columns import MOST_POINTS, usable
from labrig.errors import InputError
from labrig.physics.least_squares import fit_linear
from labrig.physics.uncertain import correlation, nominal
from labrig.physics.units.conversion import ATMOSPHERE


@method("reduce", "nusselt-fit")
def nusselt_fit(
    reynolds: Annotated[Array | None, Column("1", "Reynolds number", ("Re",))] = None,
    nusselt: Annotated[Array | None, Column("1", "Nusselt number", ("Nu",))] = None,
    convective: Annotated[Array | None, Column("W/m^2", "Or: the convective flux")] = None,
    distance: Annotated[Array | None, Column("m", "From the leading edge", ("x",))] = None,
    velocity: Annotated[Array | None, Column("m/s", "The highest at that distance")] = None,
    gas_temperature: Annotated[Array | None, Column("K", "The highest at that distance")] = None,
    wall_temperature: Annotated[float, Quantity("K", "Of the plate", "degC", above=0)] = 300.0,
    gas: GasName = "burnt",
    pressure: Annotated[float, Quantity("Pa", "Absolute", "kPa", above=0)] = ATMOSPHERE,
) -> Result:
    """Fit Nu = a Re^b, as a straight line through the logarithms.

    Give the two numbers, or flux, distance, velocity and gas temperature; the properties are
    then those at the gas temperature. a and b are strongly correlated: quote them together.
    """
    warnings: list[str] = []
    measured = {
        "convective": convective,
        "distance": distance,
        "velocity": velocity,
        "gas_temperature": gas_temperature,
    }
    if reynolds is not None and nusselt is not None:
        re, nu = usable(warnings, reynolds=reynolds, nusselt=nusselt, least=3, most=MOST_POINTS)
    elif all(column is not None for column in measured.values()):
        flux, x, u, hot = usable(warnings, **measured, least=3, most=MOST_POINTS)
        if (hot <= wall_temperature).any():
            raise InputError("Every gas_temperature must be above wall_temperature.")
        states = [gas_state(composition(gas), t, pressure) for t in hot]
        re = u * x * np.array([state.reynolds(1, 1) for state in states])
        nu = flux * x / ((hot - wall_temperature) * [state.conductivity for state in states])
    else:
        raise InputError(
            "The table needs the columns reynolds and nusselt, or else convective, distance, "
            "velocity and gas_temperature."
        )
    positive = (re > 0) & (nu > 0)
    if positive.sum() < 3:
        raise InputError("The fit needs three or more rows with Re and Nu above zero.")
    if not positive.all():
        warnings.append(f"Rows left out because Re or Nu is not positive: {(~positive).sum()}.")
    re, nu = re[positive], nu[positive]
    fit = fit_linear([np.ones(re.size), np.log(re)], np.log(nu))
    intercept, b = fit.uncertain_coefficients()
    if abs(nominal(intercept)) > 100:
        raise InputError("Re varies too little for a power law. Measure over a wider range.")
    if re.max() < 2 * re.min():
        warnings.append("Re spans less than a factor of two, which says little about b.")
    a = math.e**intercept
    errors = np.expm1(-fit.residuals)
    ends = np.array([re.min(), re.max()])
    x_axis, y_axis = Axis("Re", log=True), Axis("Nu", log=True)
    curves = [
        Curve("Measured", re, nu, "points"),
        Curve(f"{nominal(a):.4g} Re^{nominal(b):.4f}", ends, nominal(a) * ends ** nominal(b)),
    ]
    columns = [Axis("Re"), Axis("Nu"), Axis("Error of the fit", "1", "%")]
    return Result(
        {
            "a": Value.of(a, "1", "Factor a"),
            "b": Value.of(b, "1", "Exponent b"),
            "correlation": Value.of(correlation(a, b), "1", "Correlation of a with b"),
            "mean_error": Value.of(np.abs(errors).mean(), "1", display="%"),
            "largest_error": Value.of(np.abs(errors).max(), "1", display="%"),
            "reynolds_range": Value.of(ends, "1", "Valid for Re from, to"),
        },
        warnings,
        tables=[ResultTable("Points", columns, np.column_stack([re, nu, errors]).tolist())],
        figures=[Figure("Nusselt against Reynolds number", x_axis, y_axis, curves)],
    )
