"""A furnace recording's points, found by the channel names of the bundled rig file."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from labrig.analysis.methods import Array, Option, Result, Uncertain
from labrig.data.recording import Recording
from labrig.data.uncertain_points import UncertainPoint, rig_of, uncertain_points
from labrig.errors import InputError, suggest
from labrig.physics.uncertain import nominal, std_uncertainty, with_uncertainty

SeriesName = Annotated[str, Option("Of the points to use")]


class FurnaceRun:
    """A furnace recording with its rig and uncertain points.

    `constants` are the rig file's, and `pairs` the places of its fixed sensor pairs by name.
    """

    def __init__(self, recording: Recording) -> None:
        rig = rig_of(recording)
        if rig is None:
            raise InputError(
                f"{recording.path.name} holds no rig file. For your own table, use flux-scan, "
                "traverse or another method that reads columns."
            )
        self.recording = recording
        self.rig = rig
        self.constants = rig.constants
        self.points = uncertain_points(recording)
        self.warnings: list[str] = []
        pairs = {
            name.removeprefix("position_"): place
            for name, place in rig.constants.items()
            if name.startswith("position_")
        }
        self.pairs = dict(sorted(pairs.items(), key=lambda item: item[1]))

    def constant(self, name: str) -> Uncertain:
        """A constant of the rig file, with its stated uncertainty."""
        if name not in self.constants:
            raise InputError(f"The rig file of {self.recording.path.name} has no constant {name}.")
        return with_uncertainty(self.constants[name], self.rig.constant_u.get(name, 0.0))

    def series(self, name: str, *needed: str) -> list[UncertainPoint]:
        """The points of a series, or of all if it has no name, that hold every needed channel."""
        file = self.recording.path.name
        points = [each for each in self.points if name in ("", each.point.series)]
        if not points:
            known = dict.fromkeys(each.point.series for each in self.points)
            remedy = suggest(name, known) if known else "Measure some first."
            where = f" in a series {name!r}" if name else ""
            raise InputError(f"{file} has no points{where}. {remedy}")
        whole = [each for each in points if each.values.keys() >= {*needed}]
        if not whole:
            raise InputError(f"No point of {file} has valid readings of {', '.join(needed)}.")
        if lacking := len(points) - len(whole):
            self.warnings.append(f"Points left out for want of a valid reading: {lacking}.")
        return whole

    def finished(self, result: Result) -> Result:
        """The result with this run's warnings, and marked as simulated if the run was."""
        warnings = list(dict.fromkeys([*self.warnings, *result.warnings]))
        return dataclasses.replace(result, warnings=warnings, simulated=self.recording.simulated)


def nominals(points: Sequence[UncertainPoint], name: str) -> Array:
    """A channel's value at each point, without its uncertainty, or NaN."""
    return np.array([nominal(each.values.get(name, np.nan)) for each in points])


def middles(points: Sequence[UncertainPoint]) -> Array:
    """The time at the middle of each point."""
    return np.array([(each.point.start + each.point.end) / 2 for each in points])


def relative_uncertainty(number: Uncertain) -> float:
    """The standard uncertainty over the value's size, or zero for a value of zero."""
    return std_uncertainty(number) / abs(nominal(number)) if nominal(number) else 0.0
