"""Applies `--set` to a rig file: the choice of each option, and settings of the simulation.

Nothing else can be set from outside, so that no command line gets round a limit.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

from labrig.errors import InputError, suggest
from labrig.rig.validation import Problems

SIMULATION_PREFIX = "simulation."


def option_choices(table: Mapping[str, Any], problems: Problems) -> dict[str, tuple[str, ...]]:
    """The choices of each `[options.NAME.CHOICE]` table. The first is the default."""
    options = table.get("options", {})
    choices = {}
    for name, tables in options.items() if isinstance(options, dict) else [("", None)]:
        if isinstance(tables, dict) and tables and all(type(t) is dict for t in tables.values()):
            choices[name] = tuple(tables)
        else:
            key = f"options.{name}".rstrip(".")
            problems.add(key, "should hold a table for each choice, as in [options.burner.krieger]")
    return choices


def apply_settings(
    table: Mapping[str, Any], choices: Mapping[str, tuple[str, ...]], settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The table with its options merged in, and the settings with every default filled in."""
    merged = copy.deepcopy({key: value for key, value in table.items() if key != "options"})
    chosen = {name: str(settings.get(name, names[0])) for name, names in choices.items()}
    for name, choice in chosen.items():
        if choice not in choices[name]:
            raise InputError(f"There is no {name} '{choice}'. {suggest(choice, choices[name])}")
        merge(merged, table["options"][name][choice])
    for key, value in settings.items():
        if key.startswith(SIMULATION_PREFIX):
            for part in reversed(key.split(".", 8)):
                value = {part: value}  # noqa: PLW2901
            merge(merged, value)
        elif key not in choices:
            raise InputError(f"The rig has no option '{key}'. {suggest(key, choices)}")
    return merged, {**settings, **chosen}


def merge(table: dict[str, Any], changes: Mapping[str, Any]) -> None:
    """Merge `changes` into `table`: tables key by key, and anything else by replacing it."""
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            merge(table[key], value)
        else:
            table[key] = copy.deepcopy(value)
