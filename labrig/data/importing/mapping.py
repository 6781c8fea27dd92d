"""The mapping file, which says what a log's columns are."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from drivers.settings import Duration, Settings, measured_in
from labrig.data.importing.options import MAX_COLUMNS, parse_options
from labrig.errors import InputError, suggest
from labrig.files import PathLike, parse_toml, read_text
from labrig.physics.units import Standard
from labrig.rig import Rig, load_rig
from labrig.rig.calibrations import build_calibration
from labrig.rig.model import Calibration
from labrig.rig.schema import StandardSpec
from labrig.rig.validation import Problems, check_format

FORMAT = 1
DOCUMENT = "mapping.toml"
#: As a channel's `calibration`: the one that the rig file gives it.
RIGS_OWN = "rig"

Seconds = Annotated[float, measured_in("s")]


class ChannelSpec(Settings):
    """An entry of `[channels]`: the column or formula that gives a channel.

    `unit` is that of the column or formula, before any calibration.
    """

    column: str | int | None = None
    formula: str | None = None
    unit: str | None = None
    difference: bool = False
    calibration: Any = None
    companion: str | float | None = None
    label: str = ""
    display: str | None = None


class Window(Settings):
    """One point, given by its times."""

    start: Seconds
    end: Seconds
    series: str | None = None
    tags: dict[str, Any] = Field(default_factory=dict)


class PointsSpec(Settings):
    """`[points]`: as `windows` of time, one `per_row`, or `by` runs of a column's value."""

    windows: tuple[Window, ...] = ()
    per_row: bool = False
    by: str | None = None
    last: Duration | None = None
    series: str = ""
    series_by: str | None = None
    tags: tuple[str, ...] = ()


class MappingSpec(Settings):
    """The top level of a mapping file."""

    format: int = FORMAT
    title: str = ""
    rig: str | None = None
    simulated: bool = False
    other_columns: Literal["keep", "drop"] = "keep"
    standard: StandardSpec | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    details: dict[str, str] = Field(default_factory=dict)
    read: dict[str, Any] = Field(default_factory=dict)
    channels: dict[str, ChannelSpec] = Field(default_factory=dict, max_length=MAX_COLUMNS)
    points: PointsSpec | None = None


@dataclass(frozen=True)
class LogMapping:
    """A checked mapping file. `documents` holds it and every file that it names."""

    file: str
    spec: MappingSpec
    rig: Rig | None
    standard: Standard | None
    calibrations: Mapping[str, Calibration]
    documents: Mapping[str, str]


def load_mapping(path: PathLike) -> LogMapping:
    """Read and check a mapping file, with the rig and the calibrations that it names."""
    file = Path(path)
    text = read_text(file, "mapping file")
    table = parse_toml(text, str(file))
    check_format(table, FORMAT, str(file))
    problems = Problems(str(file))
    spec = problems.validate(MappingSpec, table, "")
    problems.raise_any()
    assert spec is not None
    rig = None
    if spec.rig:
        with problems.at("rig"):
            beside = file.parent / spec.rig
            is_file = beside.is_file() or (beside / "rig.toml").is_file()
            rig = load_rig(beside if is_file else spec.rig, spec.settings)
    elif spec.settings:
        problems.add("settings", "chooses a rig's options, so it needs a rig")
    own = Standard(spec.standard.temperature, spec.standard.pressure) if spec.standard else None
    problems.standard = own or (rig.standard if rig else None)
    with problems.at("read"):
        parse_options(spec.read)
    documents = {**(rig.documents if rig else {}), DOCUMENT: text}

    def read_record(name: str) -> str:
        record = read_text(file.parent / name, "calibration")
        documents[f"mapping/{name}"] = record
        return record

    calibrations = {}
    for name, channel in spec.channels.items():
        key = f"channels.{name}"
        if channel.column is not None and channel.formula:
            problems.add(key, "give a column or a formula, not both")
        if channel.calibration == RIGS_OWN:
            with problems.at(f"{key}.calibration"):
                calibrations[name] = _rigs_calibration(rig, name)
        elif channel.calibration is not None:
            found = build_calibration(
                channel.calibration, f"{key}.calibration", problems, read_record
            )
            calibrations.update({name: found} if found else {})
        elif channel.companion is not None:
            problems.add(f"{key}.companion", "is the second input of a calibration; give one")
    if points := spec.points:
        if sum(map(bool, (points.windows, points.per_row, points.by))) != 1:
            problems.add("points", "give exactly one of windows, per_row and by")
        for number, window in enumerate(points.windows, 1):
            if window.end < window.start:
                problems.add(f"points.windows.{number}", "ends before it starts")
    problems.raise_any()
    return LogMapping(str(file), spec, rig, problems.standard, calibrations, documents)


def _rigs_calibration(rig: Rig | None, name: str) -> Calibration:
    if rig is None:
        raise InputError("is the rig's, so the mapping needs a rig")
    signals = {**rig.channels, **rig.outputs}
    if name not in signals:
        raise InputError(f"the rig has no channel '{name}'. {suggest(name, signals)}")
    if (calibration := signals[name].calibration) is None:
        raise InputError(f"the rig gives '{name}' no calibration. Remove this key.")
    return calibration
