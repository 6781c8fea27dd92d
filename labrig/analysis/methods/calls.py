"""The methods that a recording's recipes and rig file name in their `reduce` arrays."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, get_args

from labrig.analysis.methods.catalog import find_method
from labrig.analysis.methods.declaration import Kind, Method
from labrig.analysis.methods.signature import parameters
from labrig.errors import InputError
from labrig.files import parse_toml

if TYPE_CHECKING:
    from labrig.data.recording import Recording

MAX_CALLS = 100


@dataclass(frozen=True)
class Call:
    """One entry of a `reduce` array. Where `method` is None, `problem` says why."""

    name: str
    method: Method | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    problem: str = ""


def reductions_of(recording: Recording) -> list[tuple[Method, dict[str, Any]]]:
    """Each method that a recording names, with its settings: the recipes' before the rig's."""
    return [(call.method, dict(call.settings)) for call in calls_of(recording) if call.method]


def calls_of(recording: Recording) -> list[Call]:
    """Every entry of a recording's `reduce` arrays, including those that cannot be used."""
    documents = recording.header.documents
    names = [name for name in documents if name.startswith("recipes/") and name.endswith(".toml")]
    calls: list[Call] = []
    for name in [*names, "rig.toml"]:
        try:
            entries = parse_toml(documents.get(name, ""), name).get("reduce", [])
        except InputError as error:
            calls.append(Call(name, problem=str(error)))
            continue
        for entry in entries[:MAX_CALLS] if isinstance(entries, list) else [entries]:
            if (call := parse_call(entry)) not in calls:
                calls.append(call)
    return calls


def parse_call(entry: object) -> Call:
    """Parse one entry: `"efficiency"` or `{method = "greybody", series = "spectrum"}`.

    A name that is no reduction is looked for among the other kinds, and `"calibrate polynomial"`
    says which.
    """
    settings = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
    name = settings.pop("method", None)
    if not isinstance(name, str):
        example = '"efficiency" or {method = "greybody", series = "spectrum"}'
        return Call("reduce", problem=f"Each entry of `reduce` names a method, as in {example}.")
    try:
        return Call(name, _find(name), settings)
    except InputError as error:
        return Call(name, None, settings, str(error))


def _find(name: str) -> Method:
    stated, _, bare = name.strip().rpartition(" ")
    for kind in get_args(Kind):
        if stated in ("", kind):
            with contextlib.suppress(InputError):
                return find_method(kind, bare)
    return find_method("reduce", name)


def files_for(method: Method, recording: Recording) -> list[Recording]:
    """The recording as the method's FILE, unless it reads none."""
    return [recording] if any(parameter.from_file for parameter in parameters(method)) else []
