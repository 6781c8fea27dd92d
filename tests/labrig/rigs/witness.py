"""Runs a bundled recipe in simulation, noting the plant's true outputs at each point."""

import itertools

from labrig.control.commands import RunRecipe
from labrig.data.recording import load
from labrig.recipes.recipe import recipes_of
from labrig.rig import load_rig
from labrig.runs.launch import Launch


def witnessed(name, recipe, out, settings=None, parameters=None, **launch):
    """The recording, and a dictionary of true values for each of its points."""
    rig = load_rig(name, settings)
    text = recipes_of(rig)[recipe].read_text(encoding="utf-8")
    command = RunRecipe(recipe, text, parameters or {})
    options = {"out": str(out), "simulated": True, "unattended": True, "recipe": command, **launch}
    truths = []
    with Launch(documents=rig.documents, settings=rig.settings, **options).engine() as engine:
        plant = engine.world.plant
        for step in itertools.takewhile(lambda _: engine.phase != "closed", range(50_000)):
            engine.step(step * rig.step)
            if len(engine.control.points) > len(truths):
                truths.append({output: getattr(plant, output) for output in plant.outputs})
        outcome = engine.finish()
    assert outcome.status == "complete", outcome
    return load(out), truths


def scores(value, truth):
    """How many standard uncertainties each of a result's numbers lies from the truth."""
    if isinstance(value.value, list):
        return [abs(v - t) / u for v, u, t in zip(value.value, value.u, truth, strict=True)]
    return [abs(value.value - truth) / value.u]
