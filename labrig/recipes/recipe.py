"""Finds and reads recipes."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from labrig.errors import InputError, known_or_refused, suggest
from labrig.files import parse_toml, read_text
from labrig.physics.units import parse_si
from labrig.recipes.dry_run import dry_run
from labrig.recipes.schema import (
    FORMAT,
    STEPS,
    Block,
    Recipe,
    RecipeSpec,
    Step,
    Unreadable,
    names_given,
)
from labrig.rig.loading import BUNDLED, bundled_rigs, is_file
from labrig.rig.model import Rig
from labrig.rig.validation import Problems, check_format, is_formula

MAX_NESTING = 8
_SWITCH = {"true": 1.0, "yes": 1.0, "on": 1.0, "false": 0.0, "no": 0.0, "off": 0.0}


def recipes_of(rig: Rig) -> dict[str, Path]:
    """A rig's recipes by name: in its `recipes` folder, or bundled with the rig of its name."""
    folders = [BUNDLED / rig.name] if rig.name in bundled_rigs() else []
    folders += [rig.folder] if rig.folder else []
    return {p.stem: p for folder in folders for p in sorted((folder / "recipes").glob("*.toml"))}


def load_recipe(
    rig: Rig, recipe: str | os.PathLike[str], settings: Mapping[str, Any] | None = None
) -> Recipe:
    """The recipe at a path or of a name. `settings` replace the recipe's parameters."""
    known = recipes_of(rig)
    path = Path(recipe) if is_file(Path(recipe)) else known.get(str(recipe))
    if path is None:
        raise InputError(
            f"There is no recipe file '{recipe!s:.200}', and the rig has no recipe of that name. "
            f"{suggest(str(recipe), known)}"
        )
    return parse_recipe(rig, path.stem, read_text(path, "recipe"), settings)


def parse_recipe(
    rig: Rig, name: str, text: str, settings: Mapping[str, Any] | None = None
) -> Recipe:
    """Read a recipe's text. One with a problem is dry-run too, to report all problems together."""
    file = f"{name}.toml"
    table = parse_toml(text, file)
    check_format(table, FORMAT, file)
    problems = Problems(file, rig.standard)
    spec = problems.validate(RecipeSpec, table, "")
    written, defaults = table.get("steps"), table.get("parameters", {})
    steps = parse_steps(written if isinstance(written, list) else (), problems)
    if spec is None and any(problem.key.startswith("param") for problem in problems.found):
        problems.raise_any()
    settings = dict(settings or {})
    parameters, units = _parameters(rig, defaults, settings, problems)
    for key in [key for key in settings if key not in defaults]:
        remedy = suggest(key, [*defaults, *rig.options])
        problems.add(
            f"--set {key:.60}", f"is no parameter of {name} or option of the rig. {remedy}"
        )
    for needed in spec.needs if spec else ():
        with problems.at("needs"):
            known_or_refused("instrument", needed, rig.instruments)
    if problems.found:
        dry_run(rig, Recipe(name, steps, parameters=parameters, units=units), problems=problems)
    assert spec
    title = spec.title or name
    return Recipe(
        name, steps, title, spec.description, text, settings, parameters, units, spec.needs
    )


def parse_steps(tables: Sequence[Any], problems: Problems, key: str = "") -> tuple[Step, ...]:
    """Read a list of steps. Problems are keyed by place, counted from 1: `steps.3.steps.1`."""
    if key.count("steps") >= MAX_NESTING:
        problems.add(key, f"steps may be nested at most {MAX_NESTING} deep")
        return ()
    return tuple(
        _parse_step(table, problems, f"{key}.steps.{number}".lstrip("."))
        for number, table in enumerate(tables, 1)
    )


def _parse_step(table: Any, problems: Problems, key: str) -> Step:
    if not isinstance(table, Mapping):
        problems.add(key, 'should be a table, such as { do = "soak", duration = "1 min" }')
        return Unreadable(do="")
    kind, step = str(table.get("do", "")), None
    if kind in STEPS:
        step = problems.validate(STEPS[kind], table, key)
    else:
        what = f"there is no step '{kind:.60}'" if kind else "is missing"
        problems.add(f"{key}.do", f"{what}. {suggest(kind, STEPS)}")
    written = table.get("steps")
    inner = parse_steps(written, problems, key) if isinstance(written, list | tuple) else ()
    if step is None:
        names = [*table, table.get("name"), *(n for each in inner for n in names_given(each))]
        return Unreadable(do=kind, names=tuple(map(str, names)))
    return step.model_copy(update={"steps": inner}) if isinstance(step, Block) else step


def _parameters(
    rig: Rig, defaults: Mapping[str, Any], settings: Mapping[str, Any], problems: Problems
) -> tuple[dict[str, float], dict[str, str]]:
    problems.constants.update(rig.constants)
    values, units = {}, {}
    for name, default in defaults.items():
        if name in rig.constants:
            problems.add(f"parameters.{name}", "is a constant of the rig; choose another name")
            continue
        given, values[name] = settings.get(name, default), math.nan
        if isinstance(default, bool) or isinstance(given, bool):
            given = _SWITCH.get(str(given).lower(), given)
        with problems.at(f"--set {name}" if name in settings else f"parameters.{name}"):
            stated = (v for v in (default, given) if isinstance(v, str) and not is_formula(v))
            if unit := next(filter(None, (parse_si(v, rig.standard)[1] for v in stated)), None):
                units[name] = unit
            values[name] = problems.amount(given, unit or "1")
        problems.constants[name] = values[name]
    return values, units
