"""The arguments that come from FILE: columns, a table, or recordings."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from labrig.analysis.methods.calls import reductions_of
from labrig.analysis.methods.declaration import Method, Series
from labrig.analysis.methods.recording_table import (
    CALIBRATIONS,
    RECORDING_OPTIONS,
    TIME,
    column_names,
    recording_table,
)
from labrig.analysis.methods.signature import Parameter, UnsetInput
from labrig.data import importing
from labrig.data.importing.table import match_name
from labrig.data.recording import Point, Recording, as_recording, is_recording
from labrig.data.recording.summary import standard_of
from labrig.errors import InputError, Problem, suggest
from labrig.files import PathLike
from labrig.physics.units import Standard, conversion, pretty_unit


@dataclass
class FromFiles:
    """What the files gave, and what was noticed in reading them."""

    arguments: dict[str, Any] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    standard: Standard | None = None


def file_options(
    wanted: Sequence[Parameter], files: Sequence[PathLike | Recording]
) -> Mapping[str, str]:
    """The settings, with their help, that say how to read these files for these inputs."""
    if not any(p.is_column or p.kind == "table" for p in wanted):
        return CALIBRATIONS if any(p.kind == "recording" for p in wanted) else {}
    if not files:
        return {**importing.READ_OPTIONS, **RECORDING_OPTIONS}
    return RECORDING_OPTIONS if _is_recording(files[0]) else importing.READ_OPTIONS


def recipe_settings(method: Method, recording: Recording) -> Mapping[str, Any]:
    """What the run's own `reduce` array gives this method, if it names it just once."""
    own = [settings for named, settings in reductions_of(recording) if named == method]
    return own[0] if len(own) == 1 else {}


def only_recording(files: Sequence[PathLike | Recording]) -> Recording | None:
    """FILE as a recording, if it is exactly one.

    It is None too where that cannot be loaded, which `read_files` then explains.
    """
    with contextlib.suppress(InputError):
        if len(files) == 1 and _is_recording(files[0]):
            return as_recording(files[0])
    return None


def _is_recording(file: PathLike | Recording) -> bool:
    return isinstance(file, Recording) or is_recording(file)


def read_files(
    wanted: Sequence[Parameter],
    files: Sequence[PathLike | Recording],
    settings: Mapping[str, Any],
    options: Mapping[str, Any],
) -> FromFiles:
    """Read the arguments that the `wanted` inputs take from these files.

    `settings` may name the columns, and `options` are those of `file_options`.
    """
    found = FromFiles()
    recordings = []
    if _is_recording(files[0]) or any(p.kind == "recording" and p.required for p in wanted):
        recordings = [as_recording(file) for file in files]
        if "calibrations" in options:
            recordings = _recalibrated(recordings, str(options["calibrations"]), found)
        found.simulated = any(recording.simulated for recording in recordings)
        found.standard = standard_of(recordings[0])
        found.warnings += [
            f"{recording.path.name} is a run that did not reach its end ({recording.status})."
            for recording in recordings
            if recording.status in ("aborted", "tripped", "unfinished")
        ]
    for parameter in wanted:
        if parameter.kind == "recording" and recordings:
            found.arguments[parameter.name] = recordings if parameter.many else recordings[0]
    columns = [p for p in wanted if p.is_column]
    whole = [p.name for p in wanted if p.kind == "table"]
    if not columns and not whole:
        return found
    if isinstance(file := recordings[0] if recordings else files[0], Recording):
        asked = [*map(str, settings.values()), *(name for p in columns for name in p.aliases)]
        offered = column_names(file, asked)
        chosen = _choose(columns, offered, settings, file.path.name, found)
        names = [name for name, _ in offered] if whole else list(chosen.values())
        if found.problems or not names:
            return found
        timed = TIME in chosen.values() and not any(p.of_points for p in columns)
        table, points = recording_table(file, names, options, timed=timed)
    else:
        table = importing.read_table(file, **options)
        points = []
        axis = next((column.name for column in table.columns if column.is_time), None)
        offered = [(column.name, column.unit) for column in table.columns]
        chosen = _choose(columns, offered, settings, table.source, found, axis)
    found.simulated |= table.simulated
    found.warnings += table.warnings
    found.arguments |= dict.fromkeys(whole, table)
    _take_columns(table, [(p, chosen[p.name]) for p in columns if p.name in chosen], found)
    if points and not found.problems:
        uncertain = {p.name: chosen[p.name] for p in columns if p.uncertain and p.name in chosen}
        found.arguments |= _with_errors(recordings[0], points, uncertain)
    return found


def _recalibrated(recordings: Sequence[Recording], text: str, found: FromFiles) -> list[Recording]:
    from labrig.data.recalibration import Recalibrated, parse_calibrations

    files = parse_calibrations(text)
    converted = [Recalibrated(recording, files) for recording in recordings]
    found.warnings += [caution for recording in converted for caution in recording.cautions]
    return list(converted)


def _with_errors(
    recording: Recording, points: Sequence[Point], channels: Mapping[str, str]
) -> dict[str, Any]:
    """Each input's channel as uncertain numbers, where the recorded rig describes that channel."""
    if not channels:
        return {}
    from labrig.data.uncertain_points import rig_of, uncertain_points

    rig = rig_of(recording)
    values = {id(each.point): each.values for each in uncertain_points(recording)}
    return {
        name: np.array([values[id(point)].get(channel, np.nan) for point in points], object)
        for name, channel in channels.items()
        if rig and channel in rig.channels
    }


def _choose(
    wanted: Sequence[Parameter],
    offered: Sequence[tuple[str, str]],
    settings: Mapping[str, Any],
    source: str,
    found: FromFiles,
    time_axis: str | None = None,
) -> dict[str, str]:
    """Each input's column, by its exact name in the file."""
    chosen = {}
    for parameter in wanted:
        named = parameter.name in settings
        aliases = (alias.partition(" [")[0] for alias in parameter.aliases)
        names = [str(settings[parameter.name])] if named else [parameter.name, *aliases]
        if not named and parameter.name == TIME and time_axis:
            names.append(time_axis)
        matches = next(filter(None, (match_name(name, offered) for name in names)), [])
        if len(matches) == 1:
            chosen[parameter.name] = offered[matches[0]][0]
        elif matches:
            choices = " or ".join(f"'{offered[index][0]}'" for index in matches)
            found.problems.append(Problem(parameter.name, f"it could be {choices}. Name one."))
        elif named or parameter.required:
            remedy = suggest(names[0], (name for name, _ in offered))
            message = f"{source} has no numeric column '{names[0][:60]}'. {remedy}"
            with_flag = f"{message} Name it with --set {parameter.name}=COLUMN."
            found.problems.append(
                Problem(parameter.name, message)
                if named
                else UnsetInput(parameter.name, with_flag, for_a_form=message)
            )
    return chosen


def _take_columns(
    table: importing.Table, chosen: Sequence[tuple[Parameter, str]], found: FromFiles
) -> None:
    lengths = {name: len(table.column(name).values) for _, name in chosen}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"'{name}' has {count}" for name, count in lengths.items())
        found.problems.append(Problem("", f"the columns differ in their number of rows: {counts}"))
    for parameter, name in chosen:
        column = table.column(name)
        values = column.values.copy()
        implied = (a[len(name) + 2 : -1] for a in parameter.aliases if a.startswith(f"{name} ["))
        unit = column.unit or next(implied, "")
        if parameter.kind == "series":
            found.arguments[parameter.name] = Series(name, unit, values)
            continue
        # Reading the file has already warned of a time axis without a unit.
        unstated = not (unit or column.is_time or table.format == "recording")
        if unstated and parameter.unit != "1":
            found.warnings.append(
                f"Column '{name}' states no unit, and is read as {pretty_unit(parameter.unit)}. "
                f"If that is wrong, give --set units={name}:UNIT."
            )
        try:
            to_si = conversion(unit or parameter.unit, parameter.unit, found.standard)
            found.arguments[parameter.name] = to_si.apply(values)
        except InputError as error:
            found.problems.append(Problem(parameter.name, f"in column '{name}', {error}"))
