"""Runs the furnace's twelve-hour recipe in full: python benchmarks/furnace.py [FLAME]

Prints its CPU time, and each result beside the simulated plant's true value.
"""

from __future__ import annotations

import itertools
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.calls import reductions_of
from labrig.control.commands import RunRecipe
from labrig.data.recording import load
from labrig.recipes.recipe import load_recipe
from labrig.rig import load_rig
from labrig.runs.launch import Launch
from sim_instruments.plants.furnace import FurnacePlant
from sim_instruments.plants.furnace.flames import PORTS

HOLES = (0.23, 0.56, 0.7, 0.775, 0.92, 1.08, 1.25, 1.4)

Truth = dict[str, list[float]]


def true_values(plant: FurnacePlant) -> Truth:
    fixed, scan = ([plant.fluxes(x) for x in places] for places in (PORTS, HOLES))
    return {
        "mean_convective": [statistics.fmean(flux[0] for flux in fixed)],
        "mean_radiative": [statistics.fmean(flux[1] for flux in fixed)],
        "load": [sum(map(plant.plate_heat, range(5)))],
        "wall_temperature": [plant.wall_temperature],
        "convective": [flux[0] for flux in scan],
        "radiative": [flux[1] for flux in scan],
        "indirect": [plant.wall_radiation] * len(fixed),
        "direct": [flux[1] - plant.wall_radiation for flux in fixed],
    }


def simulate(flame: str, out: Path) -> list[Truth]:
    """The truth in the middle of each point."""
    rig = load_rig("furnace", {"flame": flame})
    recipe = load_recipe(rig, "twelve-hours")
    launch = Launch(
        documents=rig.documents,
        settings=rig.settings,
        out=str(out),
        simulated=True,
        unattended=True,
        recipe=RunRecipe(recipe.name, recipe.text, {}),
    )
    truths: dict[float, Truth] = {}
    with launch.engine() as engine:
        for step in itertools.takewhile(lambda _: engine.phase != "closed", itertools.count()):
            engine.step(step * rig.step)
            point = engine.control.meter.measurement
            if point and point.start not in truths and 2 * engine.now > point.start + point.end:
                truths[point.start] = true_values(engine.world.plant)
        engine.finish()
    return list(truths.values())


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out, start = Path(folder) / "run.h5", time.process_time()
        truths = simulate(sys.argv[1] if len(sys.argv) > 1 else "high-velocity", out)
        recording = load(out)
        print(f"{recording.duration / 3600:.1f} h in {time.process_time() - start:.0f} s of CPU")
        series = [point.series for point in recording.points]
        first_visit = series.index("scan")
        for (method, settings), point, names in zip(
            reductions_of(recording),
            (first_visit - 1, first_visit, series.index("before stop")),
            (
                ("mean_convective", "mean_radiative", "load", "wall_temperature"),
                ("convective", "radiative"),
                ("indirect", "direct"),
            ),
            strict=False,
        ):
            result = run_method(method, [recording], settings)
            for name in names:
                true = np.array(truths[point][name])
                found, u = np.atleast_1d(result[name].value), np.atleast_1d(result[name].u or 0.0)
                worst = np.argmax(np.abs(found - true) / u)
                print(
                    f"{method.name:14} {name:17} {found[worst]:9.0f} ± {u[worst]:5.0f}"
                    f"   true {true[worst]:9.0f} {result[name].unit}"
                )


if __name__ == "__main__":
    main()
