"""Calibration of the furnace's scan pair, from a recording of its calibration recipe."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np

from labrig.analysis.furnace.calibrate_flux_sensor import black_body, flux_sensor
from labrig.analysis.furnace.recorded.points import FurnaceRun, nominals
from labrig.analysis.methods import Option, Quantity, Result, Uncertain, method
from labrig.data.recording import Recording
from labrig.physics.uncertain import std_uncertainty


@method("calibrate", "furnace-calibration")
def furnace_calibration(
    recording: Recording,
    series: Annotated[Literal["air-layer", "black-body"], Option("Of the points")] = "air-layer",
    face: Annotated[Literal["gold", "black"], Option("Which sensor of the scan pair")] = "gold",
    view_factor: Annotated[
        Uncertain | None, Quantity("1", "From sensor to the black body", above=0, maximum=1)
    ] = None,
    gap_uncertainty: Annotated[float, Quantity("m", "Of the spacers", "um", minimum=0)] = 5e-6,
    conductivity_uncertainty: Annotated[
        float, Quantity("1", "Of the air's", "%", minimum=0)
    ] = 0.01,
) -> Result:
    """Calibration of one sensor of the furnace's scan pair.

    This is `black-body` or `flux-sensor` on the raw signals of a furnace recording, with the
    accuracy of its thermometers. The input's offset is fitted too.
    """
    run = FurnaceRun(recording)
    sensor = f"{face}_scan"
    source = "black_body" if series == "black-body" else "hot_plate"
    points = run.series(series, sensor, source, "sensor_temperature")
    columns = (
        nominals(points, source),
        nominals(points, "sensor_temperature"),
        np.array([each.point.means[sensor].raw for each in points]),
    )
    source_uncertainty = max(std_uncertainty(each.values[source]) for each in points)
    if series == "air-layer":
        result = flux_sensor(
            *columns,
            nominals(points, "gap"),
            face=face,
            source_uncertainty=source_uncertainty,
            gap_uncertainty=gap_uncertainty,
            conductivity_uncertainty=conductivity_uncertainty,
            fit_offset=True,
        )
        return run.finished(result)
    result = black_body(
        *columns,
        run.constant(f"scan_{face}_emittance"),
        view_factor=run.constant("black_body_view") if view_factor is None else view_factor,
        source_uncertainty=source_uncertainty,
        fit_offset=True,
    )
    return run.finished(result)
