"""The manual names every key, and its examples are sound."""

import re

import pytest

from labrig.recipes import schema as recipe_schema
from labrig.recipes.dry_run import dry_run
from labrig.recipes.recipe import parse_recipe
from labrig.rig import load_rig, schema
from labrig.runs.simulation import plant
from labrig.runs.simulation.simulated_rig import SimulatedRig
from tests.labrig.rig.samples import EXAMPLES, burner


def page(name):
    return (EXAMPLES.parent / "docs" / f"{name}.md").read_text(encoding="utf-8")


def first_example(name):
    return page(name).split("```toml")[1].split("```")[0]


@pytest.mark.parametrize(
    ("module", "name"), [(schema, "rig-files"), (recipe_schema, "recipes"), (plant, "simulation")]
)
def test_every_key_is_in_the_manual(module, name):
    models = [m for m in vars(module).values() if getattr(m, "__module__", "") == module.__name__]
    models = [m for m in models if m is not recipe_schema.Unreadable]
    keys = {f.alias or n for m in models for n, f in getattr(m, "model_fields", {}).items()}
    quoted = " ".join(re.findall(r"`([^`\n]+)`", page(name)) + re.findall(r"(\w+) =", page(name)))
    assert keys
    assert not {*keys, *getattr(module, "STEPS", ())} - set(re.findall(r"\w+", quoted))


def test_the_example_recipe_passes_its_dry_run():
    rig = load_rig("radiant")
    assert dry_run(rig, parse_recipe(rig, "mine", first_example("recipes"))).points == 7


def test_the_additions_to_ones_own_rig_are_sound():
    rig = burner('instruments.daq.modules.cDAQ1Mod3 = "9213"' + first_example("your-own-rig"))
    assert SimulatedRig(rig).read_by_hand(["barometer"]) == {"barometer": 1e5}
