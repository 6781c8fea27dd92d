"""Stack readings at a reference oxygen, wet and dry, and for each unit of energy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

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
    method,
)
from labrig.analysis.methods.columns import (
    complete_rows,
    has_errors,
    plain,
    require_fraction,
    require_points,
)
from labrig.analysis.methods.heat_flux import flux_axis
from labrig.analysis.radiant.scans import Intensity, per_scan
from labrig.data.uncertain_points import rig_of
from labrig.errors import InputError
from labrig.physics.thermo import Fuel
from labrig.physics.thermo.flue import dry_products, water_fraction
from labrig.physics.uncertain import Uncertain, with_uncertainty
from labrig.physics.units import Standard

if TYPE_CHECKING:
    from labrig.data.recording import Recording

#: Regulations round the oxygen in air to this.
AMBIENT_OXYGEN = 0.209
#: kg/mol. NOx is counted as NO2.
MOLAR_MASS = {"nox": 46.0055e-3, "co": 28.0101e-3}
_METHOD_19 = Standard(293.15)
_NAMES = {"nox": "NOx", "co": "CO"}

Oxygen = Annotated[Measured, Column("1", "Oxygen in the flue gas", ("oxygen",), uncertain=True)]
Monoxide = Annotated[Measured | None, Column("1", "Carbon monoxide", uncertain=True)]
ExcessGas = Annotated[Array | None, Column("1", "As the flow controllers indicate it")]
FuelName = Annotated[str | None, Option("Like CH4:80,H2:20; else the run's own, or natural-gas")]
OxygenError = Annotated[
    float | None,
    Quantity("1", "Standard uncertainty of the oxygen; the run's own, or 0.1 %", "%", minimum=0),
]
ReadingError = Annotated[
    float | None,
    Quantity("1", "That of the other gases, of reading; the run's own, or 2 %", "%", minimum=0),
]


def at_reference_oxygen(
    concentration: Uncertain, o2: Uncertain, reference: float = 0.03
) -> Uncertain:
    """A dry concentration as it would be with `reference` oxygen in the flue gas."""
    return concentration * (AMBIENT_OXYGEN - reference) / (AMBIENT_OXYGEN - o2)


def f_factor(mass_fractions: Sequence[float], calorific_value: float) -> float:
    """EPA Method 19's Fd in m³/J at 20 °C, from C, H, N, S and O by mass and the gross J/kg."""
    if len(mass_fractions) != 5 or not 0 < sum(mass_fractions) < 1.02:
        raise InputError("give the analysis as C, H, N, S and O by mass, like 85,13,0,0.1,1.9 %")
    cubic_feet_per_pound = 100 * float(np.dot(mass_fractions, (1.53, 3.64, 0.14, 0.57, -0.46)))
    return cubic_feet_per_pound * 0.3048**3 / 0.45359237 / calorific_value


def fuel_burnt(typed: str | None, recording: Recording | None = None) -> tuple[Fuel, str]:
    """The fuel that was named, or else the recorded rig's, and what to call it."""
    rig = rig_of(recording) if recording is not None and typed is None else None
    if rig and rig.fuel:
        return rig.fuel, "that of the recorded rig"
    return Fuel.parse(typed or "natural-gas"), typed or "natural-gas"


def with_analyzer_errors(
    o2: Measured, gases: Sequence[Measured], u_oxygen: float | None, u_reading: float | None
) -> tuple[Measured, list[Measured], str]:
    """The oxygen with an offset and the other gases with a gain, each common to every row.

    Columns from a recording keep their own errors unless one is given. The text says which.
    """
    said = []
    if u_oxygen is not None or not has_errors(o2):
        u = 0.001 if u_oxygen is None else u_oxygen
        o2 = plain(o2).astype(object) + with_uncertainty(0.0, u, "oxygen analyzer")
        said.append(f"{u:.2%} O₂")
    if u_reading is not None or not all(map(has_errors, gases)):
        u = 0.02 if u_reading is None else u_reading
        gain = with_uncertainty(1.0, u, "gas analyzer")
        gases = [plain(column).astype(object) * gain for column in gases]
        said.append(f"{u:.1%} of reading")
    stated = f"u = {' and '.join(said)}" if said else "as the recorded rig file states"
    return o2, list(gases), f"Analyzer: {stated}."


@method("reduce", "emissions")
def emissions(
    o2: Oxygen,
    co: Monoxide = None,
    nox: Annotated[Measured | None, Column("1", "NO and NO2 together", uncertain=True)] = None,
    no: Annotated[
        Measured | None, Column("1", "NO, if there is no NOx column", uncertain=True)
    ] = None,
    no2: Annotated[Measured | None, Column("1", "NO2, added to the NO", uncertain=True)] = None,
    intensity: Intensity = None,
    excess_gas: ExcessGas = None,
    reference_oxygen: Annotated[
        float, Quantity("1", "To restate the readings at", "%", minimum=0, maximum=0.2)
    ] = 0.03,
    sample: Annotated[Literal["dry", "wet"], Option("How the analyzer saw the gas")] = "dry",
    fuel: FuelName = None,
    analysis: Annotated[
        Sequence[float] | None,
        Quantity("1", "C, H, N, S and O by mass, for Method 19's F factor", "%", minimum=0),
    ] = None,
    calorific_value: Annotated[
        float | None, Quantity("J/kg", "Gross, of the fuel in that analysis", "MJ/kg", above=0)
    ] = None,
    stack_flow: Annotated[
        float | None, Quantity("mol/s", "Dry, for mass rates", "m^3/h @ 20 degC", above=0)
    ] = None,
    u_oxygen: OxygenError = None,
    u_reading: ReadingError = None,
    recording: Recording | None = None,
) -> Result:
    """NOx and CO at a reference oxygen, and for each unit of energy.

    Follows EPA Method 19, on the higher heating value and with NOx counted as NO2. The F factor
    comes from the fuel's stoichiometry, or from a mass analysis. Each row gives one result.
    """
    require_points(o2)
    warnings = complete_rows(1, o2=plain(o2))[1]
    if nox is None and no is not None:
        nox = no if no2 is None else no + no2
        if no2 is None:
            warnings.append("There is no NO2 column, so NOx is the NO alone.")
    gases = {name: column for name, column in (("nox", nox), ("co", co)) if column is not None}
    if not gases:
        raise InputError("there is no column of NOx, NO or CO; name one, as in nox='NOx [ppm]'")
    oxygens, columns, errors = with_analyzer_errors(o2, [*gases.values()], u_oxygen, u_reading)
    o2 = plain(o2)
    gases = dict(zip(gases, columns, strict=True))
    require_fraction("o2", o2, 0.25)
    for name, column in gases.items():
        require_fraction(name, plain(column), 0.2)
    burnt, fuel = fuel_burnt(fuel, recording)
    volume_per_joule = dry_products(burnt) * _METHOD_19.molar_volume / burnt.higher_heating_value
    if analysis is not None or calorific_value is not None:
        if analysis is None or calorific_value is None or sample == "wet":
            raise InputError("a mass analysis needs its calorific_value, and a dry sample")
        volume_per_joule = f_factor(analysis, calorific_value)
    found = []
    for i, reading in enumerate(o2.tolist()):
        oxygen = oxygens[i] if reading < 0.2 else math.nan
        water = water_fraction(burnt, oxygen, dry=sample == "dry") if not analysis else math.nan
        drying = 1 / (1 - water) if sample == "wet" else 1.0
        row = {"o2_dry": oxygen * drying, "water": water}
        for name, column in gases.items():
            dry = column[i] * drying
            undiluted = at_reference_oxygen(dry, row["o2_dry"], 0.0) * MOLAR_MASS[name]
            row |= {
                f"{name}_dry": dry,
                f"{name}_wet": dry * (1 - water),
                f"{name}_at_reference": at_reference_oxygen(dry, row["o2_dry"], reference_oxygen),
                f"{name}_per_energy": undiluted * volume_per_joule / _METHOD_19.molar_volume,
                f"{name}_rate": dry * MOLAR_MASS[name] * (stack_flow or math.nan),
            }
        found.append(row)
    if not (o2 < 0.2).any():
        raise InputError("the oxygen is 20 % or more throughout: this is air, not flue gas")
    if (o2 >= 0.2).any():
        warnings.append(f"{(o2 >= 0.2).sum()} row(s) with 20 % oxygen or more are air: left out.")
    if ((o2 > 0.17) & (o2 < 0.2)).any():
        warnings.append(
            "Above 17 % oxygen the correction magnifies every error; is air leaking in?"
        )
    at = f"at {100 * reference_oxygen:g} % O₂"
    axes = {"o2_dry": Axis("O₂, dry", "1", "%"), "water": Axis("Water", "1", "%")}
    for name in gases:
        axes |= {
            f"{name}_dry": Axis(f"{_NAMES[name]}, dry", "1", "ppm"),
            f"{name}_wet": Axis(f"{_NAMES[name]}, wet", "1", "ppm"),
            f"{name}_at_reference": Axis(f"{_NAMES[name]} {at}", "1", "ppm"),
            f"{name}_per_energy": Axis(f"{_NAMES[name]} by energy", "kg/J", "ng/J"),
            f"{name}_rate": Axis(f"{_NAMES[name]} rate", "kg/s", "g/h"),
        }
    values, tables = per_scan(found, **axes)
    values |= per_scan([{"f_factor": volume_per_joule}], f_factor=_F_FACTOR)[0]
    figures = []
    for x_axis, x in _swept(None if intensity is None else plain(intensity), excess_gas):
        for key in (f"{name}_at_reference" for name in gases):
            if key in values:
                curve = Curve(axes[key].label, x, values[key].value, "points", values[key].u)
                figures.append(Figure(axes[key].label, x_axis, axes[key], [curve]))
    basis = "from its mass analysis" if analysis else fuel
    notes = [f"Fuel: {basis}. {errors}"]
    return Result(values, warnings, notes, tables, figures)


_F_FACTOR = Axis("Dry F factor at 20 °C", "m^3/J", "m^3/GJ")


def _swept(intensity: Array | None, excess_gas: Array | None) -> list[tuple[Axis, Array]]:
    """The axis and values of whichever of intensity and mixture the study varied."""
    if excess_gas is not None and np.isfinite(excess_gas).any() and np.nanstd(excess_gas) > 0.005:
        return [(Axis("Excess gas", "1", "%"), excess_gas)]
    if intensity is None or not np.isfinite(intensity).any():
        return []
    varied = np.nanstd(intensity) > 0.02 * np.nanmean(intensity)
    return [(flux_axis("Combustion intensity"), intensity)] if varied else []
