"""Runs a recipe on a simulated rig, and keeps the plant's true state at each point."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from labrig.analysis.methods import Result
from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.calls import parse_call
from labrig.control.commands import RunRecipe
from labrig.control.status import Outcome
from labrig.recipes.recipe import load_recipe
from labrig.rig import Rig
from labrig.runs.launch import Launch

#: Solids that settle in seconds, where holds are cut short. The settled state is the same.
QUICK_PLANT = {
    "simulation.parameters.heat_capacity": 1000.0,
    "simulation.parameters.housing_heat_capacity": 1000.0,
    "simulation.parameters.blackbody_lag": 1.0,
}
_LONGEST_CONNECTING = 60.0


@dataclass(frozen=True)
class SimulatedRun:
    """`truths` has the plant's outputs at the end of each point, and that point's `series`."""

    rig: Rig
    path: Path
    outcome: Outcome
    plant: Any
    truths: list[dict[str, Any]]

    def result(self, name: str, **settings: Any) -> Result:
        call = parse_call(name)
        assert call.method, call.problem
        return run_method(call.method, [self.path], settings)

    def true(self, name: str) -> list[float]:
        return [truth[name] for truth in self.truths]

    def true_peak_efficiency(self) -> float:
        """The settled plant's best, anywhere along the true flows of the flow sweep."""
        flows = np.array(
            [[t["gas_flow"], t["air_flow"]] for t in self.truths if t["series"] == "flow"]
        )
        between = np.linspace(0, len(flows) - 1, 8 * len(flows) - 7)
        gas, air = (np.interp(between, np.arange(len(flows)), column) for column in flows.T)
        per_flow = self.rig.constants["heating_value"] / self.rig.constants["area"]
        radiosities = [self.plant.steady_radiosity(g, a) for g, a in zip(gas, air, strict=True)]
        return float(max(radiosities / (gas * per_flow)))


def simulate(
    rig: Rig,
    recipe: str,
    path: Path,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    faults: tuple[str, ...] = (),
) -> SimulatedRun:
    steps = load_recipe(rig, recipe, settings)
    launch = Launch(
        documents=rig.documents,
        settings=rig.settings,
        out=str(path),
        simulated=True,
        seed=seed,
        faults=faults,
        title=steps.title,
        recipe=RunRecipe(steps.name, steps.text, steps.settings),
        unattended=True,
    )
    truths: list[dict[str, Any]] = []
    state: dict[str, Any] = {}
    with launch.engine() as engine:
        plant, points = engine.world.plant, engine.control.points
        for step in itertools.count():
            now, measurement = step * rig.step, engine.control.meter.measurement
            # Before the step that ends a point, since that step also begins the next change.
            if measurement and now >= measurement.end - 1e-6:
                state = {name: getattr(plant, name) for name in plant.outputs}
            engine.step(now)
            if len(points) > len(truths):
                truths.append({**state, "series": points[-1].series})
            if engine.phase == "connecting" and now > _LONGEST_CONNECTING:
                raise RuntimeError(f"The rig does not connect: {engine.snapshot().instruments}")
            if engine.phase == "closed":
                break
        return SimulatedRun(rig, path, engine.finish(), plant, truths)
