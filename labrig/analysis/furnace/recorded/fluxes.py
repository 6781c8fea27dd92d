"""A furnace recording's flux scan, wall radiation and survey round an open flame."""

from __future__ import annotations

import dataclasses
from typing import Annotated

import numpy as np

from labrig.analysis.furnace.flux_scan import DriftUncertainty, scan_result
from labrig.analysis.furnace.gauges import radiant_fraction
from labrig.analysis.furnace.recorded.points import (
    FurnaceRun,
    SeriesName,
    middles,
    nominals,
    relative_uncertainty,
)
from labrig.analysis.furnace.sensor_pair import fouling_warnings
from labrig.analysis.furnace.wall_radiation import WallUncertainty, wall_radiation
from labrig.analysis.methods import Quantity, Result, Series, method
from labrig.data.recording import Recording
from labrig.errors import InputError
from labrig.physics.uncertain import average, nominal, with_uncertainty


@method("reduce", "furnace-scan")
def furnace_scan(
    recording: Recording,
    series: SeriesName = "scan",
    line: Annotated[float, Quantity("m", "The offset to report", "mm")] = 0.0,
    drift_uncertainty: DriftUncertainty = 0.58,
) -> Result:
    """Flux scan along the furnace's hearth.

    This is `flux-scan` with the calibrations and accuracies of a furnace recording. The drift
    reference is the rig file's `stagnation`. The right drift correction lies anywhere between
    scaling and subtracting, so `drift_uncertainty` is 1/√3.
    """
    run = FurnaceRun(recording)
    points = run.series(series, "convective_scan", "radiative_scan", "scan_position", "scan_offset")
    result = scan_result(
        [(each.values["convective_scan"], each.values["radiative_scan"]) for each in points],
        nominals(points, "scan_position"),
        nominals(points, "scan_offset"),
        middles(points),
        line,
        nominal(run.constant("stagnation")),
        run.constants.get("step_face"),
        drift_uncertainty,
    )
    fouling = fouling_warnings(run.constant("scan_gold_emittance"))
    return run.finished(dataclasses.replace(result, warnings=[*fouling, *result.warnings]))


@method("reduce", "furnace-walls")
def furnace_walls(
    recording: Recording,
    lit: SeriesName = "before stop",
    unlit: SeriesName = "burner off",
    wall_uncertainty: WallUncertainty = 10.0,
) -> Result:
    """Radiation from the furnace's flame and from its walls.

    This is `wall-radiation` at each fixed pair of a furnace recording. A buried junction lags the
    face, downward while firing and upward while cooling, which `wall_uncertainty` allows for.
    """
    run = FurnaceRun(recording)
    if not run.pairs:
        raise InputError("The rig file gives no fixed pair a place, as in position_1 = '230 mm'.")
    needed = ("wall_temperature", "flame", "inlet")
    firing = run.series(lit, *needed)
    points = firing + run.series(unlit, *needed)
    names = [f"radiative_{pair}" for pair in run.pairs]
    calibration = max(relative_uncertainty(firing[-1].values.get(name, 0.0)) for name in names)
    result = wall_radiation(
        np.concatenate([nominals(points, name) for name in names]),
        np.tile(nominals(points, "wall_temperature"), len(names)),
        Series("flame", "1", np.tile(nominals(points, "flame"), len(names))),
        np.repeat(list(run.pairs.values()), len(points)),
        sensor_temperature=firing[-1].values["inlet"],
        flux_uncertainty=calibration,
        wall_uncertainty=wall_uncertainty,
    )
    return run.finished(result)


@method("reduce", "furnace-survey")
def furnace_survey(
    recording: Recording,
    placement: Annotated[
        float, Quantity("m", "Uncertainty of the cylinder's radius", "mm", minimum=0)
    ] = 0.005,
) -> Result:
    """Radiant fraction of the furnace's burner in the open.

    This is `radiant-fraction` on the series `floor` and `side` of a furnace recording.
    """
    run = FurnaceRun(recording)
    needed = ("gauge_radiative", "gauge_radius", "gauge_height", "power")
    floor, side = run.series("floor", *needed), run.series("side", *needed)
    radii = nominals(side, "gauge_radius")
    if np.ptp(radii) > 1e-3:
        raise InputError("The points of the series 'side' must all be at one gauge_radius.")
    result = radiant_fraction(
        nominals(floor, "gauge_radius"),
        nominals(floor, "gauge_radiative"),
        nominals(side, "gauge_height"),
        nominals(side, "gauge_radiative"),
        with_uncertainty(float(radii[0]), placement),
        average([each.values["power"] for each in floor + side]),
        relative_uncertainty(sum(each.values["gauge_radiative"] for each in floor + side)),
    )
    note = (
        "Radiation to the burner and through the open top is not counted, so this is a little low."
    )
    return run.finished(dataclasses.replace(result, notes=[*result.notes, note]))
