"""The traverse of a furnace recording, and the jet that it shows."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from labrig.analysis.furnace.jets import jet_decay, jet_profile
from labrig.analysis.furnace.models.gases import GasName, Pressure
from labrig.analysis.furnace.probes import SLOWEST, ProbeDiameter
from labrig.analysis.furnace.recorded.points import FurnaceRun, nominals
from labrig.analysis.furnace.traverse import AirBelow, places, traverse_result
from labrig.analysis.methods import Result, Series, Uncertain, Value, method
from labrig.analysis.methods.result import number_of
from labrig.data.recording import Recording
from labrig.data.uncertain_points import UncertainPoint
from labrig.physics.uncertain import average, nominal, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

#: Gas this cold in an envelope flame has not burnt.
AIR_CORE = 700.0


@method("reduce", "furnace-traverse")
def furnace_traverse(
    recording: Recording,
    gas: GasName = "burnt",
    air_below: AirBelow = None,
    pressure: Pressure = ATMOSPHERE,
    probe_diameter: ProbeDiameter = None,
) -> Result:
    """Gas velocity and temperature across the furnace.

    This is `traverse` on the series `pitot` and `pyrometer` of a furnace recording, paired by
    where each probe's tip was. With the envelope flame, gas below 700 K is taken as air.
    """
    run = FurnaceRun(recording)
    place = ("port", "stage_y", "stage_z")
    heads, temperatures = (run.series(probe, probe, *place) for probe in ("pitot", "pyrometer"))
    points = heads + temperatures
    x, y, z = (nominals(points, name) for name in place)
    z[len(heads) :] += nominal(run.constant("probe_spacing"))
    readings = []
    for where, rows in places([x, y, z], np.arange(len(points)), 1e-3):
        here = [points[row] for row in rows]
        readings.append(
            (
                np.round(where, 5) + 0.0,
                _mean([each for each in here if each.point.series == "pitot"], "pitot"),
                _mean([each for each in here if each.point.series != "pitot"], "pyrometer"),
                nominal(_mean(here, "wall_temperature")),
            )
        )
    if air_below is None and (nominals(points, "envelope") == 1).any():
        air_below = AIR_CORE
    return run.finished(traverse_result(readings, [], gas, air_below, pressure, probe_diameter))


@method("reduce", "furnace-jet")
def furnace_jet(recording: Recording) -> Result:
    """Decay and spread of the furnace's jet.

    This is `jet-decay` and then `jet-profile` on the traverse's velocities, without those too slow
    for the Pitot tube. Positions and widths do not depend on its calibration.
    """
    field = furnace_traverse(recording)
    x, y, z, speed = (np.array(field[name].value) for name in ("x", "y", "z", "velocity"))
    trusted = (speed >= SLOWEST) & (np.abs(z) < 2e-3)
    distance, radius = Series("x", "m", x[trusted]), Series("y", "m", y[trusted])
    velocity = Series("Velocity", "m/s", speed[trusted])
    decay = jet_decay(distance, velocity, radius)
    u = np.broadcast_to(field["velocity"].u or 0.0, speed.shape)
    profiles = jet_profile(
        distance,
        radius,
        velocity,
        virtual_origin=number_of(decay["virtual_origin"]),
        velocity_uncertainty=float(np.median(u[trusted])),
    )
    # The peaks take their uncertainty from the traverse, which knows the tube's calibration.
    (table,) = profiles.tables
    tops = [np.flatnonzero(speed == nominal(row[1]))[:1] for row in table.rows]
    peaks = [
        with_uncertainty(nominal(r[1]), float(u[top].sum()))
        for r, top in zip(table.rows, tops, strict=True)
    ]
    rows = [[row[0], peak, *row[2:]] for row, peak in zip(table.rows, peaks, strict=True)]
    return Result(
        {
            **decay.values,
            **profiles.values,
            "peak_velocity": Value.of(peaks, "m/s", "Peak velocity"),
        },
        [*decay.warnings, *profiles.warnings],
        [
            "Free-jet laws fail for a nozzle over a tenth of the furnace's width, and near a step.",
            "A half-width is interpolated, and its uncertainty leaves out the grid's coarseness.",
        ],
        [dataclasses.replace(table, rows=rows)],
        [*decay.figures, *profiles.figures],
        simulated=recording.simulated,
    )


def _mean(points: Sequence[UncertainPoint], name: str) -> Uncertain:
    return average([each.values.get(name, math.nan) for each in points]) if points else math.nan
