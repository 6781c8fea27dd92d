"""Runs set side by side at one time since ignition, since a furnace never becomes steady."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from labrig.analysis.methods import (
    Array,
    Axis,
    Curve,
    Figure,
    Option,
    Quantity,
    Result,
    ResultTable,
    Uncertain,
    Value,
    method,
)
from labrig.data.recording import Mean, Point, Recording, events_of
from labrig.data.recording.events import StateEntered
from labrig.data.uncertain_points import rig_of, uncertain_points
from labrig.errors import InputError
from labrig.physics.stats import mean_and_uncertainty
from labrig.physics.uncertain import nominal, std_uncertainty, with_uncertainty

MAX_FIGURES = 8
CURVE_POINTS = 400
SINCE_IGNITION = Axis("Time since ignition", "s", "h")


@dataclass(frozen=True)
class Run:
    """One recording, timed from its first ignition.

    `burns` holds the start and end of each spell of firing, counted from the first ignition.
    """

    recording: Recording
    name: str
    ignition: float
    burns: list[tuple[float, float]]

    @classmethod
    def of(cls, recording: Recording, name: str) -> Run:
        changes: list[float] = []
        for event, entered in events_of(StateEntered, recording.events):
            was_lit = len(changes) % 2 == 1
            if entered.is_lit != was_lit:
                changes.append(event.time)
        if not changes:
            raise InputError(f"{name} records no ignition, so it has no time since ignition.")
        times = [time - changes[0] for time in (*changes, recording.duration)]
        return cls(recording, name, changes[0], list(zip(times[::2], times[1::2], strict=False)))

    @property
    def marks(self) -> list[tuple[float, str]]:
        """The time since ignition and the text of each mark."""
        events = self.recording.events
        return [
            (event.time - self.ignition, event.text) for event in events if event.kind == "mark"
        ]


@method("reduce", "compare-flames")
def compare_flames(
    recordings: Sequence[Recording],
    channels: Annotated[str, Option("With commas between; else all that the runs share")] = "",
    at: Annotated[
        float | None, Quantity("s", "Since ignition; else the latest in common", "h", above=0)
    ] = None,
    window: Annotated[float, Quantity("s", "To average, ending then", "min", above=0)] = 600.0,
) -> Result:
    """Channels at one time since ignition, run by run.

    Each result lists the runs in the order given. Its uncertainty comes from the rig file's
    calibrations and accuracies, and from the scatter and drift within the window. Ratios have
    only the last two, since a calibration that the runs share cancels.
    """
    stems = [recording.path.stem for recording in recordings]
    runs = [
        Run.of(recording, stem if stems.count(stem) == 1 else str(recording.path))
        for recording, stem in zip(recordings, stems, strict=True)
    ]
    end = min(run.burns[-1][1] for run in runs) if at is None else at
    start = end - window
    warnings = [text for run in runs for text in _check(run, start, end)]
    if len({recording.simulated for recording in recordings}) > 1:
        warnings.append("Simulated and measured runs are compared.")

    values = {"time_since_ignition": Value.of(end, "s", "Time since ignition", "h")}
    rows, figures = [], []
    names = _channels(recordings, channels)
    errors = [_instrument_errors(run, names, start, end) for run in runs]
    for name in names:
        info = recordings[0].channels[name]
        axis = Axis(info.label or name, info.unit, info.display)
        means, curves = [], []
        for run in runs:
            channel = run.recording[name]
            time = channel.time - run.ignition
            mean, u, _ = mean_and_uncertainty(channel.values[(time > start) & (time <= end)])
            if math.isnan(mean):
                warnings.append(f"{run.name} has no valid sample of {name} in the window.")
            means.append(with_uncertainty(mean, u))
            curves.append(Curve(run.name, *_thinned(time, channel.values)))
        stated = [with_uncertainty(m, u.get(name, 0.0)) for m, u in zip(means, errors, strict=True)]
        values[name] = Value.of(stated, info.unit, axis.label, info.display)
        rows.append([axis.label, *(_ratio(mean, means[0]) for mean in means[1:])])
        figures.append(Figure(axis.label, SINCE_IGNITION, axis, curves))

    phases = [
        [run.name, run.ignition, next((text for t, text in run.marks[::-1] if t <= start), "")]
        for run in runs
    ]
    tables = [ResultTable("Runs", [Axis("Run"), Axis("Ignition", "s"), Axis("Phase")], phases)]
    if len(runs) > 1:
        columns = [Axis("Channel"), *(Axis(run.name) for run in runs[1:])]
        caption = (
            "Ratios of SI values, so of temperatures in kelvin. The runs are taken to share "
            "their calibrations, which then cancel."
        )
        tables.append(ResultTable(f"Relative to {runs[0].name}", columns, rows, caption))
    if marks := [[run.name, time, text] for run in runs for time, text in run.marks]:
        tables.append(
            ResultTable("Phase marks", [Axis("Run"), SINCE_IGNITION, Axis("Mark")], marks)
        )
    notes = [f"Runs, in order: {', '.join(run.name for run in runs)}."]
    if len(figures) > MAX_FIGURES:
        notes.append(f"The first {MAX_FIGURES} channels are drawn. Set channels to choose others.")
    simulated = any(recording.simulated for recording in recordings)
    return Result(values, warnings, notes, tables, figures[:MAX_FIGURES], simulated=simulated)


def _instrument_errors(run: Run, names: list[str], start: float, end: float) -> dict[str, float]:
    """Standard uncertainties apart from scatter, with the window taken as one measured point."""
    rig = rig_of(run.recording)
    if rig is None:
        return {}
    start, end = start + run.ignition, end + run.ignition
    unknown = Mean(math.nan, 0.0, 0.0, 0, math.nan)
    means = {name: unknown for name, channel in rig.channels.items() if channel.formula}
    for source in rig.inputs_of(tuple(name for name in names if name in rig.channels)):
        if source.name in run.recording:
            _, time, values, raw, flags = run.recording[source.name]
            if (rows := (time > start) & (time <= end) & (flags == 0)).any():
                means[source.name] = Mean(
                    float(values[rows].mean()), 0.0, 0.0, 1, float(raw[rows].mean())
                )
    windowed = copy.copy(run.recording)
    windowed.points = (Point("window", "", start, end, means),)
    return {
        name: std_uncertainty(number)
        for name, number in uncertain_points(windowed)[0].values.items()
    }


def _check(run: Run, start: float, end: float) -> list[str]:
    if not any(lit <= start and end <= out for lit, out in run.burns):
        spells = ", ".join(f"{lit:.6g} to {out:.6g} s" for lit, out in run.burns[:5])
        raise InputError(
            f"{run.name} did not burn throughout {start:.6g} to {end:.6g} s after ignition, but "
            f"from {spells}. Change at or window."
        )
    warnings = [
        f"In {run.name} the mark '{text}' falls inside the window, which so spans two phases."
        for time, text in run.marks
        if start < time < end
    ]
    if run.burns[0][1] < end:
        warnings.append(
            f"{run.name} was relit, so its walls have had less heat than its time says."
        )
    return warnings


def _channels(recordings: Sequence[Recording], typed: str) -> list[str]:
    names = [name.strip() for name in typed.split(",") if name.strip()] or [
        name
        for name, info in recordings[0].channels.items()
        if info.kind in ("input", "derived") and all(name in other for other in recordings)
    ]
    if not names:
        raise InputError("The recordings have no measured channel in common.")
    for name in names:
        # Indexing raises the error that names the file and the nearest channel.
        units = {(r.channels.get(name) or r[name].info).unit for r in recordings}
        if len(units) > 1:
            raise InputError(f"Channel '{name}' is in {' and '.join(sorted(units))} in these runs.")
    return names


def _ratio(mean: Uncertain, first: Uncertain) -> Uncertain | None:
    return mean / first if nominal(first) and math.isfinite(nominal(mean + first)) else None


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """A series thinned to the means of equal blocks. One with a flagged sample is a gap."""
    size = max(1, math.ceil(time.size / CURVE_POINTS))
    whole = time.size // size * size
    return (
        np.mean(time[:whole].reshape(-1, size), axis=1),
        np.mean(values[:whole].reshape(-1, size), axis=1),
    )
