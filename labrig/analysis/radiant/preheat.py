"""What preheating the mixture adds to the radiant efficiency."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Axis,
    Column,
    Curve,
    Figure,
    Measured,
    Result,
    ResultTable,
    Value,
    method,
)
from labrig.analysis.methods.columns import (
    complete_rows,
    mean_of,
    plain,
    require_fraction,
    require_points,
)
from labrig.analysis.radiant.max_efficiency import LOAD_TEMPERATURE, solve_limit
from labrig.analysis.radiant.scans import Intensity
from labrig.data.recording import Recording
from labrig.data.uncertain_points import rig_of
from labrig.errors import InputError
from labrig.physics.uncertain import nominal

_PREHEAT = Axis("Mixture temperature", "K", "degC")
_GAIN = Axis("Gain in efficiency", "1", "%")
_LEAST_RISE = 5.0


@method("reduce", "preheat-gain")
def preheat_gain(
    preheat_temperature: Annotated[
        Measured, Column("K", "Of the mixture behind the face", ("temperature",), uncertain=True)
    ],
    efficiency: Annotated[Measured, Column("1", "Radiant efficiency", uncertain=True)],
    intensity: Intensity = None,
    recording: Recording | None = None,
) -> Result:
    """Gain in radiant efficiency from preheat.

    Each point is compared with the coolest, so errors that they share cancel. The heater's power
    is not counted as fuel. With the intensity, the gain of an ideal black burner is given too.
    """
    require_points(efficiency)
    kelvin, shown = plain(preheat_temperature), plain(efficiency)
    warnings = complete_rows(2, preheat_temperature=kelvin, efficiency=shown)[1]
    require_fraction("efficiency", shown, 1.5)
    rows = np.flatnonzero(np.isfinite(kelvin + shown))
    rows = rows[np.argsort(kelvin[rows])]
    kelvin, temperatures, efficiencies = kelvin[rows], preheat_temperature[rows], efficiency[rows]
    if kelvin[0] < 200 or kelvin[-1] > 1300:
        raise InputError(
            "the mixture must be at 200 to 1300 K; name the unit: 'temperature [degC]'"
        )
    if np.ptp(kelvin) < _LEAST_RISE:
        raise InputError(f"the temperatures span less than {_LEAST_RISE:g} K; was the heater on?")
    gains = efficiencies - efficiencies[0]
    rise = temperatures[-1] - temperatures[0]
    values = {
        "gain": Value.of(gains[-1], "1", "Gain from the coolest to the hottest", "%"),
        "temperature_rise": Value.of(rise, "K", "Rise in temperature", difference=True),
        "gain_per_100_kelvin": Value.of(100 * gains[-1] / rise, "1", "Gain for 100 K", "%"),
    }
    measured = Value.of(gains, "1")
    curves = [Curve("Measured", kelvin, measured.value, "points", measured.u)]
    fired = nominal(mean_of(intensity, rows))
    if intensity is not None and fired > 0:
        if np.nanmax(np.abs(plain(intensity)[rows] / fired - 1)) > 0.02:
            warnings.append("The intensity was not held, so the gain is not the preheat's alone.")
        span = np.linspace(kelvin[0], kelvin[-1], 6)
        ideal = np.array([_limit(fired, temperature, recording) for temperature in span])
        ideal -= ideal[0]
        values["ideal_gain"] = Value(ideal[-1], "1", None, "That of an ideal burner", "%")
        curves.append(Curve("Ideal burner", span, ideal, "dashed"))
    columns = _PREHEAT, Axis("Radiant efficiency", "1", "%"), _GAIN
    table = ResultTable(
        "Points", columns, list(zip(temperatures, efficiencies, gains, strict=True))
    )
    figure = Figure("Gain from preheat", _PREHEAT, _GAIN, curves)
    return Result(values, warnings, ["Gains are in percentage points."], [table], [figure])


def _limit(intensity: float, temperature: float, recording: Recording | None) -> float:
    rig = None if recording is None else rig_of(recording)
    preheat = temperature - LOAD_TEMPERATURE
    if rig is None or rig.fuel is None:
        return solve_limit(intensity, preheat=preheat).to_load
    closed = rig.constants.get("closed_fraction", 0.0)
    counted = rig.constants["heating_value"]
    return solve_limit(
        intensity, 1.0, closed, fuel=rig.fuel, heating_value=counted, preheat=preheat
    ).to_load
