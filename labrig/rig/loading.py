"""Finds a rig file, reads it with the files that it names, and builds the rig."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from labrig.errors import InputError, suggest
from labrig.files import parse_toml, read_text
from labrig.rig.building import build_rig
from labrig.rig.model import Rig
from labrig.rig.options import SIMULATION_PREFIX, apply_settings, option_choices
from labrig.rig.schema import FORMAT
from labrig.rig.validation import Problems, check_format

BUNDLED = Path(__file__).resolve().parents[1] / "rigs"
RIG_FILE = "rig.toml"


def bundled_rigs() -> list[str]:
    """The names of the rigs that come with labrig."""
    return sorted(path.parent.name for path in BUNDLED.glob(f"*/{RIG_FILE}"))


def is_file(path: Path) -> bool:
    """As `Path.is_file`, but False where that would raise, for a name that no file can have."""
    return os.path.isfile(path)  # noqa: PTH113


def find_rig(rig: str | os.PathLike[str]) -> Path:
    """The rig file at this path, in this folder, or bundled under this name."""
    path = Path(rig)
    for candidate in (path, path / RIG_FILE):
        if is_file(candidate):
            return candidate
    if str(rig) in bundled_rigs():
        return BUNDLED / str(rig) / RIG_FILE
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"The folder '{rig}' has no {RIG_FILE}. Name the rig file itself.")
    raise InputError(
        f"There is no rig file '{rig!s:.200}', and no bundled rig of that name. "
        f"{suggest(str(rig), bundled_rigs())}"
    )


def load_rig(rig: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Rig:
    """Read and check a rig. `settings` choose its options, such as {"burner": "krieger"}."""
    path = find_rig(rig)
    text = read_text(path, "rig file")
    table = parse_toml(text, str(path))
    folder = (path.parent / str(table.get("folder", "")).replace("\0", "")).resolve()
    return _build(
        str(path), text, table, folder, settings, lambda n: read_text(folder / n, "calibration")
    )


def rig_from_documents(
    documents: Mapping[str, str], settings: Mapping[str, Any] | None = None
) -> Rig:
    """Build the rig again from the files that a recording holds. Reads nothing from the disk."""

    def stored(name: str) -> str:
        if name not in documents:
            raise InputError(f"the recording does not hold '{name}'")
        return documents[name]

    text = stored(RIG_FILE)
    return _build(RIG_FILE, text, parse_toml(text, RIG_FILE), None, settings, stored)


def rig_settings(rig: str | os.PathLike[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `--set` values that are meant for the rig rather than the recipe."""
    path = find_rig(rig)
    options = option_choices(parse_toml(read_text(path, "rig file"), str(path)), Problems(""))
    return {k: v for k, v in settings.items() if k in options or k.startswith(SIMULATION_PREFIX)}


def _build(
    name: str,
    text: str,
    table: Mapping[str, Any],
    folder: Path | None,
    settings: Mapping[str, Any] | None,
    read: Callable[[str], str],
) -> Rig:
    check_format(table, FORMAT, name)
    problems = Problems(name)
    choices = option_choices(table, problems)
    problems.raise_any()
    merged, chosen = apply_settings(table, choices, settings or {})
    documents = {RIG_FILE: text}

    def read_and_keep(document: str) -> str:
        documents[document] = read(document)
        return documents[document]

    return build_rig(
        merged,
        problems,
        read_and_keep,
        documents=documents,
        settings=chosen,
        options=choices,
        folder=folder,
    )
