"""The reductions of a resonating burner's recordings: one point in full, or all in a table."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Axis,
    Curve,
    Figure,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.analysis.methods.curves import curve
from labrig.analysis.methods.heat_flux import FLUX
from labrig.analysis.methods.result import number_of
from labrig.analysis.resonant import inputs, modes
from labrig.analysis.resonant.enhancement import (
    PRINTED_REFERENCE,
    ReferenceLevel,
    sound_enhancement,
)
from labrig.analysis.resonant.recorded import (
    Assumptions,
    BurnerRecording,
    Heard,
    RecordedRun,
    SharedErrors,
)
from labrig.analysis.resonant.steady import TubeStation
from labrig.data.recording import Recording
from labrig.errors import InputError
from labrig.physics import acoustics
from labrig.physics.least_squares import line_through
from labrig.physics.uncertain import nominal, std_uncertainty, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

Exclude = Annotated[str, Option("Junctions to leave out, as in wall_4_inner,wall_10_outer")]
_DECIBELS = Axis("Level", "dB")
_HERTZ = Axis("Frequency", "Hz", log=True)
_SAME_PLACE = 1e-3
#: A spectrum is drawn with at most this many bands.
_DRAWN_BANDS = 500


@method("reduce", "resonant-recording")
def resonant_recording(
    recording: Recording,
    point: Annotated[
        int | None, Option("Which lit point, from 1; the last if not given", minimum=1)
    ] = None,
    exclude: Exclude = "",
    humidity: inputs.Humidity = inputs.HUMIDITY,
    pressure: inputs.Pressure = ATMOSPHERE,
    wall_emissivity: inputs.WallEmissivity = inputs.WALL_EMISSIVITY,
    gas_emissivity: inputs.GasEmissivity = None,
    gas_absorptivity: inputs.GasAbsorptivity = None,
) -> Result:
    """One point of a resonating burner's recording.

    Wall fluxes, heat balance, coefficients, efficiency by both methods, and the sound with its
    modes. Dimensions and uncertainties come from the rig file that the recording holds.
    """
    radiation = wall_emissivity, gas_emissivity, gas_absorptivity
    burner = BurnerRecording(
        recording, Assumptions(humidity, pressure, *radiation, _names(exclude))
    )
    count = len(burner.lit)
    if (number := point or count) > count:
        raise InputError(f"point: {recording.path.name} has {count} lit points")
    (found,) = burner.reduce([burner.lit[number - 1]])
    result = found.result
    if count > 1:
        notes = [f"This is lit point {number} of {count}. Set point for another.", *result.notes]
        result = dataclasses.replace(result, notes=notes)
    return _with_sound(result, found, found.heard) if found.heard else result


def _with_sound(result: Result, found: RecordedRun, heard: Heard) -> Result:
    run, tones = found.run, heard.tones
    figures = [*result.figures, Figure("Spectrum", _HERTZ, _DECIBELS, [_spectrum("", heard)])]
    if not tones:
        notes = [*result.notes, "No tone stands clear of the noise."]
        return dataclasses.replace(result, notes=notes, figures=figures)
    hottest = max(station.gas_temperature or 0.0 for station in run.stations)
    cavity = modes.Cavity.of(
        run.burning_length, run.tube.bore_radius, hottest or modes.GAS_TEMPERATURE, None
    )
    matched, warnings, notes, table = modes.identify(cavity, [tone.frequency for tone in tones])
    strongest = Value.of(tones[0].frequency, "Hz", "Strongest tone")
    return Result(
        {**result.values, "frequency": strongest, **matched},
        [*result.warnings, *warnings],
        [*result.notes, *notes],
        [*result.tables, table],
        figures,
    )


def _spectrum(label: str, heard: Heard) -> Curve:
    """The loudest band of each of some hundreds, spaced evenly on a logarithmic axis."""
    bands = heard.spectrum
    first = min(math.ceil(20 / bands.resolution), len(bands.power) - 1)
    starts = np.unique(np.geomspace(first, len(bands.power) - 1, _DRAWN_BANDS).astype(int))
    return Curve(label, bands.frequency[starts], np.maximum.reduceat(bands.levels, starts))


@method("reduce", "resonant-survey")
def resonant_survey(
    recordings: Sequence[Recording],
    level: Annotated[
        float | None,
        Quantity("m", "Of the station; the last with a reversal reading", "mm", minimum=0),
    ] = None,
    reference_level: ReferenceLevel = PRINTED_REFERENCE,
    exclude: Exclude = "",
    humidity: inputs.Humidity = inputs.HUMIDITY,
    pressure: inputs.Pressure = ATMOSPHERE,
    wall_emissivity: inputs.WallEmissivity = inputs.WALL_EMISSIVITY,
    gas_emissivity: inputs.GasEmissivity = None,
    gas_absorptivity: inputs.GasAbsorptivity = None,
) -> Result:
    """Heat transfer against sound amplitude, across recordings.

    A row for each lit point of one or more recordings of a resonating burner. With three rows or
    more, it fits h_norm = slope × P/P₀ + intercept at one station.
    """
    radiation = wall_emissivity, gas_emissivity, gas_absorptivity
    assumed = Assumptions(humidity, pressure, *radiation, _names(exclude), use_pressure_drop=False)
    shared: SharedErrors = {}
    runs: dict[str, RecordedRun] = {}
    for recording in recordings:
        burner = BurnerRecording(recording, assumed, shared)
        for found in burner.reduce(burner.lit):
            source = f" ({recording.path.stem})" if len(recordings) > 1 else ""
            runs[f"{len(runs) + 1}{source}"] = found
    if level is None:
        read = [s.level for found in runs.values() for s in found.run.stations if s.convection]
        level = min(read or [s.level for found in runs.values() for s in found.run.stations])
    stations = [_station_at(level, found) for found in runs.values()]
    if not any(stations):
        raise InputError(f"level: no station with a flux lies at {level * 1e3:.4g} mm")

    rows = [_row(found, at) for found, at in zip(runs.values(), stations, strict=True)]
    columns = {name: [row[name] for row in rows] for name in _COLUMNS}
    values = {"level": Value.of(level, "m", "Level of the station", "mm")}
    warnings = _gathered({name: found.result.warnings for name, found in runs.items()})
    notes = list(dict.fromkeys(note for found in runs.values() for note in found.result.notes))
    cells = [
        [name, *(None if math.isnan(nominal(cell)) else cell for cell in row.values())]
        for name, row in zip(runs, rows, strict=True)
    ]
    caption = f"Flux, coefficients and the share burnt are at level {level * 1e3:.4g} mm."
    tables = [ResultTable("Runs", [Axis("Run"), *_COLUMNS.values()], cells, caption)]
    figures: list[Figure] = []
    try:
        fit = _fit(columns, [found.run.burning_length for found in runs.values()], reference_level)
    except InputError as error:
        warnings.append(f"There is no line: {error}.")
    else:
        values |= fit.values
        warnings += fit.warnings
        notes += fit.notes
        figures += fit.figures
    values |= {
        name: Value.of(columns[name], axis.unit, axis.label, axis.display)
        for name, axis in _COLUMNS.items()
    }
    profiles = [
        curve(f"Run {name}", [s.position for s in at], [s.flux for s in at])
        for name, found in runs.items()
        for at in [found.run.stations]
    ]
    figures.append(Figure("Heat flux in each run", inputs.POSITION, FLUX, profiles))
    return Result(values, warnings, notes, tables, figures)


_COLUMNS = {
    "phi": Axis("φ"),
    "sound_level": Axis("Sound", "dB"),
    "frequency": Axis("Tone", "Hz"),
    "heat_flux": FLUX,
    "coefficient": Axis("Coefficient", "W/(m^2 K)"),
    "normalised_coefficient": Axis("Normalised"),
    "efficiency": Axis("Burnt", "1", "%"),
    "balance_ratio": Axis("Water over wall"),
}


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _station_at(level: float, found: RecordedRun) -> TubeStation | None:
    return next((s for s in found.run.stations if abs(s.level - level) < _SAME_PLACE), None)


def _row(found: RecordedRun, station: TubeStation | None) -> dict[str, Uncertain]:
    row: dict[str, Uncertain] = dict.fromkeys(_COLUMNS, math.nan)
    for name in row.keys() & {"phi", "balance_ratio"} & found.result.values.keys():
        row[name] = number_of(found.result[name])
    if heard := found.heard:
        row["sound_level"] = heard.level
        row["frequency"] = round(heard.tones[0].frequency) if heard.tones else math.nan
    if station:
        row["heat_flux"] = station.flux
    if station and (convection := station.convection) and station.efficiency is not None:
        row |= {"coefficient": convection.coefficient, "efficiency": station.efficiency}
        if station.cold_ratio:
            row["normalised_coefficient"] = convection.normalised(station.cold_ratio)
    return row


def _fit(columns: dict[str, list[Uncertain]], lengths: list[float], reference: float) -> Result:
    """The line from the scatter, widened by the errors that the rows carry, common ones too."""
    plain = {name: np.array([*map(nominal, column)]) for name, column in columns.items()}
    fit = sound_enhancement(
        plain["sound_level"],
        plain["normalised_coefficient"],
        burning_length=np.array(lengths),
        frequency=plain["frequency"],
        reference_level=reference,
    )
    used = np.flatnonzero(np.isfinite(plain["sound_level"] + plain["normalised_coefficient"]))
    quiet = acoustics.pressure_of(reference)
    x = [acoustics.pressure_of(columns["sound_level"][i]) / quiet for i in used]
    intercept, slope = line_through(x, [columns["normalised_coefficient"][i] for i in used])
    values = dict(fit.values)
    for name, number in (("slope", slope), ("intercept", intercept)):
        scatter = std_uncertainty(number_of(fit[name]))
        values[name] = Value.of(with_uncertainty(number, scatter), "1", fit[name].label)
    note = (
        "The line's uncertainty is that of its rows, and their scatter about it. Recordings share "
        "the errors of equal constants, of the microphone and of radiation, but of no other sensor."
    )
    return dataclasses.replace(fit, values=values, notes=[note])


def _gathered(warnings: dict[str, Sequence[str]]) -> list[str]:
    """Each warning once, with its runs unless all have it."""
    texts = dict.fromkeys(text for own in warnings.values() for text in own)
    return [
        text if len(names) == len(warnings) else f"Run {', '.join(names)}: {text}"
        for text in texts
        for names in [[name for name, own in warnings.items() if text in own]]
    ]
