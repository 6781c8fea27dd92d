"""`labrig reduce sound`: level, spectrum, tones and modes from a microphone's samples."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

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
from labrig.analysis.resonant import inputs, modes
from labrig.analysis.resonant.enhancement import PRINTED_REFERENCE, ReferenceLevel
from labrig.errors import InputError
from labrig.physics import acoustics
from labrig.physics.uncertain import with_uncertainty

_LEVEL = Axis("Level", "dB")
_FREQUENCY = Axis("Frequency", "Hz", log=True)
_LEAST_RATE = 20e3


@method("reduce", "sound")
def sound(
    microphone: Annotated[Array, Column("Pa", "Sound pressure", ("sound_pressure", "pressure"))],
    time: Annotated[Array | None, Column("s", "Time of each sample")] = None,
    rate: Annotated[
        float | None, Quantity("Hz", "Samples a second, in place of a time column", above=0)
    ] = None,
    resolution: Annotated[float, Quantity("Hz", "Width of the spectrum's bands", above=0)] = 5.0,
    level_uncertainty: Annotated[
        float, Quantity("dB", "Standard uncertainty of the microphone", minimum=0, maximum=20)
    ] = 0.0,
    reference_level: ReferenceLevel = PRINTED_REFERENCE,
    least_tone: Annotated[
        float, Quantity("1", "Weakest tone listed, by pressure", "%", above=0, maximum=1)
    ] = 0.1,
    burning_length: inputs.BurningLength = inputs.BURNING_LENGTH,
    bore_radius: inputs.BoreRadius = inputs.BORE_RADIUS,
    gas_temperature: modes.GasTemperature = modes.GAS_TEMPERATURE,
    sound_speed: modes.SoundSpeed = None,
) -> Result:
    """Sound level, spectrum and tones of a burner, with each tone's acoustic mode.

    From a recording's microphone channel or a table of samples. Levels are unweighted, in dB re
    20 µPa. Choose a steady part of a recording with start and end.
    """
    samples = np.asarray(microphone, dtype=float)
    warnings = []
    if bad := int((~np.isfinite(samples)).sum()):
        warnings.append(f"{bad} of {samples.size} samples are flagged or empty, and left out.")
    if rate is None:
        if time is None:
            raise InputError("give rate, or a table with a time column")
        rate, gaps = _rate_and_gaps(time)
        samples = np.insert(samples, gaps, np.nan)
        if gaps.size:
            warnings.append(f"The samples have {gaps.size} gaps, which no spectrum spans.")
    bands = acoustics.spectrum(samples, rate, resolution)
    level = acoustics.sound_level(samples)
    if bands is None or not math.isfinite(level):
        raise InputError("the microphone needs 64 valid samples in a row that are not all equal")
    warnings += _signal_warnings(samples, rate)
    if bands.resolution > 2 * resolution:
        warnings.append(f"So short a signal resolves only {bands.resolution:.3g} Hz.")

    parts = np.array_split(samples, int(np.clip(samples.size / rate / 0.1, 1, 200)))
    history = np.array([acoustics.sound_level(part) for part in parts])
    steady = history[np.isfinite(history)]
    scatter = float(steady.std(ddof=1)) if steady.size > 1 else 0.0
    if scatter > 2:
        warnings.append(
            f"The level runs from {steady.min():.0f} to {steady.max():.0f} dB. Use a steady part."
        )
    u_level = math.hypot(level_uncertainty, scatter / math.sqrt(max(steady.size, 1)))
    uncertain = with_uncertainty(level, u_level)
    amplitude = acoustics.pressure_of(uncertain)
    ratio = amplitude / acoustics.pressure_of(reference_level)
    values = {
        "sound_level": Value.of(uncertain, "dB", "Sound pressure level"),
        "sound_pressure": Value.of(amplitude, "Pa", "Sound pressure, rms"),
        "pressure_ratio": Value.of(ratio, "1", "P/P₀"),
    }

    tones = acoustics.tones(bands, least_tone)
    frequencies = [tone.frequency for tone in tones]
    cavity = modes.Cavity.of(burning_length, bore_radius, gas_temperature, sound_speed)
    matched, remarks, notes, table = modes.identify(cavity, frequencies)
    curves = [Curve("Spectrum", bands.frequency[1:], bands.levels[1:])]
    tables = []
    if tones:
        values["frequency"] = Value.of(frequencies[0], "Hz", "Strongest tone")
        values["tone_frequencies"] = Value.of(frequencies, "Hz", "Tones")
        values["tone_levels"] = Value.of([tone.level for tone in tones], "dB", "Their levels")
        values |= matched
        rows = [[row[0], tone.level, *row[1:]] for tone, row in zip(tones, table.rows, strict=True)]
        tables.append(ResultTable("Tones", [table.columns[0], _LEVEL, *table.columns[1:]], rows))
        curves.append(Curve("Tones, summed", frequencies, [t.level for t in tones], "points"))
    else:
        notes.append("No tone stands clear of the noise.")
    if not level_uncertainty:
        notes.append("The uncertainty is the scatter in time alone. Set level_uncertainty.")
    caption = f"Bands of {bands.resolution:.3g} Hz, averaged over {bands.averages} segments."
    figures = [Figure("Spectrum", _FREQUENCY, _LEVEL, curves, caption=caption)]
    if len(parts) > 2:
        times = (np.arange(len(parts)) + 0.5) * samples.size / rate / len(parts)
        course = Curve("Level", times, np.where(np.isfinite(history), history, np.nan))
        figures.append(Figure("Level in time", Axis("Time sampled", "s"), _LEVEL, [course]))
    return Result(values, warnings + remarks, notes, tables, figures)


def _rate_and_gaps(time: Array) -> tuple[float, np.typing.NDArray[np.intp]]:
    """The sample rate, and the index of the first sample after each gap.

    The rate comes from the mean step, since a table's times are rounded.
    """
    steps = np.diff(time)
    if not steps.size or not (steps > 0).all():
        raise InputError("the times do not rise from each sample to the next. Give rate instead.")
    gaps = steps > 1.75 * np.median(steps)
    return float(1 / steps[~gaps].mean()), np.flatnonzero(gaps) + 1


def _signal_warnings(samples: Array, rate: float) -> list[str]:
    warnings = []
    if rate < _LEAST_RATE * 0.999:
        warnings.append(
            f"At {rate:.5g} samples a second, sound above {rate / 2:.5g} Hz is lost or aliased. "
            "Screech needs 20 000 or more."
        )
    # A clipped wave dwells at its extreme, which a free one only touches.
    at_limit = (samples == np.nanmax(samples)) | (samples == np.nanmin(samples))
    if (at_limit[2:] & at_limit[1:-1] & at_limit[:-2]).mean() > 0.001:
        warnings.append("The signal is clipped, so the level reads low and false tones appear.")
    return warnings
