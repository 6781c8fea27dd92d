"""The sections that say what a run was: its points, events, instruments and calibrations."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

from calibration.records import Record
from labrig.analysis.methods import Axis
from labrig.analysis.methods.display import MISSING, column_text, heading, number_text, shown_unit
from labrig.analysis.reports.page import MAX_TABLE_ROWS, Section, TextTable
from labrig.analysis.reports.trends import by_readouts
from labrig.data.recording import ChannelInfo, Point, Recording, events_of
from labrig.data.recording.events import RunEnded
from labrig.data.recording.summary import first_cause, standard_of
from labrig.physics.units import pretty_unit
from labrig.physics.units.durations import format_moment

COLUMNS_IN_A_TABLE = 6
MAX_EVENTS = 500
MAX_POINT_WARNINGS = 30

_STRESSED = ("trip", "alarm", "fault", "refused", "resume", "warning")
_ROUTINE = ("command", "step", "instrument", "action", "prompt", "timing")
_OUTCOMES = {
    "complete": "The run reached its end.",
    "aborted": "The run was stopped before its end.",
    "tripped": "The burner locked out.",
    "unfinished": "The run is still going, or stopped without being sealed.",
    "imported": "Imported from another program's log.",
}
_NO_MEAN = (math.nan, 0.0)


def outcome(recording: Recording) -> str:
    """How the run ended, in a sentence or two, with the first cause of a trip."""
    text = _OUTCOMES.get(recording.status, "")
    if cause := first_cause(recording):
        text += f" First cause, at {format_moment(cause.time)}: {cause.text.rstrip('.')}."
    ends = [end.reason for _, end in events_of(RunEnded, recording.events)]
    if recording.status == "aborted" and ends and (reason := ends[-1]):
        text += f" {reason.rstrip('.')}."
    if resumes := sum(event.kind == "resume" for event in recording.events):
        times = {1: "once", 2: "twice"}.get(resumes, f"{resumes} times")
        text += f" It was resumed {times}."
    return text


def points_section(recording: Recording) -> Section | None:
    """The means of every point, a few channels to a table, or None without points."""
    points = recording.points
    if not points:
        return None
    measured = {name for point in points for name in point.means}
    order = {"derived": 0, "input": 1, "setpoint": 2, "output": 3}
    rank = by_readouts(recording)
    channels = sorted(
        (c for c in recording.channels.values() if c.name in measured and c.kind in order),
        # A channel that never changes, such as a switch, tells the least.
        key=lambda c: (rank(c.name), _is_constant(points, c.name), order[c.kind]),
    )
    tables = [
        _points_table(recording, channels[first : first + COLUMNS_IN_A_TABLE], folded=first > 0)
        for first in range(0, max(1, len(channels)), COLUMNS_IN_A_TABLE)
    ]
    flagged: dict[str, list[str]] = {}
    for number, point in enumerate(points, 1):
        for warning in point.warnings:
            flagged.setdefault(warning, []).append(str(number))
    warnings = [f"Point {', '.join(numbers)}: {text}" for text, numbers in flagged.items()]
    if len(warnings) > MAX_POINT_WARNINGS:
        warnings[MAX_POINT_WARNINGS:] = [f"{len(warnings) - MAX_POINT_WARNINGS} more like these."]
    lead = "Means ± their standard uncertainty from scatter alone, without the calibrations' share."
    return Section("Points", lead, warnings=warnings, tables=tables)


def _is_constant(points: tuple[Point, ...], name: str) -> bool:
    means = [point.means[name] for point in points if name in point.means]
    return all(mean.value == means[0].value and not mean.scatter for mean in means)


def _points_table(
    recording: Recording, channels: Sequence[ChannelInfo], *, folded: bool
) -> TextTable:
    points = recording.points[:MAX_TABLE_ROWS]
    standard = standard_of(recording)
    axes = [Axis(c.label or c.name, c.unit, c.display) for c in channels]
    columns = [
        [str(number + 1) for number in range(len(points))],
        [point.series for point in points],
        [format_moment(point.start) for point in points],
    ]
    for channel, axis in zip(channels, axes, strict=True):
        shown = shown_unit(axis, standard)
        means = (point.means.get(channel.name) for point in points)
        pairs = [(shown.apply(m.value), abs(shown.scale) * m.u) if m else _NO_MEAN for m in means]
        columns.append(column_text(pairs))
    return TextTable(
        ", ".join(axis.label for axis in axes) if folded else "",
        ["Point", "Series", "Start", *(heading(axis, standard) for axis in axes)],
        list(zip(*columns, strict=True)),
        [False, False, False, *[True] * len(axes)],
        "`labrig export --points` gives the rest." if len(points) < len(recording.points) else "",
        folded=folded,
    )


def events_section(recording: Recording) -> Section | None:
    """The events in two tables, the routine ones folded, or None without events."""
    events = sorted(recording.events, key=lambda event: event.time)
    if not events:
        return None
    tables = []
    for routine in (False, True):
        some = [event for event in events if (event.kind in _ROUTINE) == routine]
        ranked = sorted(some, key=lambda e: (e.kind != "trip", e.kind not in _STRESSED))
        shown = sorted(ranked[:MAX_EVENTS], key=lambda event: event.time)
        left_out = f"{len(some) - len(shown):,} more are in `labrig info --json`."
        table = TextTable(
            f"Commands, recipe steps and connections ({len(some):,})"
            if routine
            else f"Log ({len(some):,})",
            ("Time", "Kind", "Event"),
            [(format_moment(event.time), event.kind, event.text) for event in shown],
            caption=left_out if len(shown) < len(some) else "",
            stressed=frozenset(n for n, event in enumerate(shown) if event.kind in _STRESSED),
            folded=routine,
        )
        if some:
            tables.append(table)
    return Section("Events", tables=tables)


def equipment_section(recording: Recording) -> Section | None:
    """The instruments, calibrations and files of the run, or None if it names none."""
    header = recording.header
    section = Section("Instruments and calibrations", documents=list(header.documents.items()))
    if header.instruments:
        rows = [_instrument_row(name, identity) for name, identity in header.instruments.items()]
        columns = ("Name", "Instrument", "Serial", "Address", "Details")
        section.tables.append(TextTable("Instruments", columns, rows, [False] * len(columns)))
    calibrations = [
        _calibration_row(name, text, header.started, section.warnings)
        for name, text in header.documents.items()
        if name.startswith("calibrations/")
    ]
    if calibrations:
        headings = ("Name", "Title", "Date", "Expires", "Valid signal", "RMS residual", "Reference")
        section.tables.append(
            TextTable("Calibrations", headings, calibrations, [False] * len(headings))
        )
    if standard := standard_of(recording):
        section.notes.append(f"Standard gas volumes are counted at {standard}.")
    return section if section.tables or section.documents else None


def _instrument_row(name: str, identity: Mapping[str, Any]) -> list[str]:
    rest = dict(identity)
    maker, model, serial, address = (
        _identity(rest.pop(key, None) or "") for key in ("maker", "model", "serial", "address")
    )
    details = rest.pop("details", None) or ""
    said = "; ".join(filter(None, (_identity(rest), _identity(details))))
    return [name, f"{maker} {model}".strip(), serial, address, said]


def _identity(identity: Any) -> str:
    if isinstance(identity, Mapping):
        parts = ((key, _identity(value)) for key, value in identity.items() if value is not None)
        return "; ".join(f"{key.replace('_', ' ')}: {text}" for key, text in parts if text)
    return ", ".join(map(_identity, identity)) if isinstance(identity, list) else str(identity)


def _calibration_row(document: str, text: str, started: str, warnings: list[str]) -> list[str]:
    name = PurePosixPath(document).stem
    try:
        record = Record.from_toml(text)
    except ValueError as error:
        warnings.append(f"The calibration {name} cannot be read: {error}")
        return [name, *[MISSING] * 6]
    with contextlib.suppress(ValueError):
        if record.expired(datetime.fromisoformat(started).date()):
            warnings.append(f"The calibration {name} had expired, on {record.expires}.")
    span = residual = MISSING
    if record.valid_range:
        low, high = map(number_text, record.valid_range)
        span = f"{low} to {high} {pretty_unit(record.signal_unit)}"
    if record.residuals:
        rms = math.hypot(*record.residuals) / math.sqrt(len(record.residuals))
        residual = f"{number_text(rms, digits=2)} {pretty_unit(record.unit)}"
    title = f"{record.title} (simulated)" if record.simulated else record.title
    dates = str(record.date), str(record.expires or MISSING)
    return [name, title, *dates, span, residual, record.reference.description or MISSING]
