"""A recording's points as they would be with other calibrations. The file is not touched."""

from __future__ import annotations

import copy
import dataclasses
import datetime
from collections.abc import Iterator, Mapping
from pathlib import Path

import tomlkit

from labrig.data.recording import Channel, Point, Recording
from labrig.data.uncertain_points import rig_of, uncertain_points, zeroed_signals
from labrig.errors import InputError, known_or_refused
from labrig.files import read_text
from labrig.physics.uncertain import nominal
from labrig.rig import Rig
from labrig.rig.calibrations import from_record
from labrig.rig.loading import RIG_FILE
from labrig.rig.model import Calibration


class Recalibrated(Recording):
    """A recording whose points are converted again with other calibration records.

    `cautions` says where a new record does not suit this run.
    """

    def __init__(self, original: Recording, files: Mapping[str, Path]) -> None:
        vars(self).update(vars(original))
        rig = rig_of(original)
        if rig is None:
            raise InputError(f"{original.path.name} holds no rig file, so it has no calibrations.")
        table = copy.deepcopy(dict(rig.table))
        documents = dict(original.header.documents)
        self.channels = dict(original.channels)
        self.cautions: list[str] = []
        for name, file in files.items():
            text = documents[f"recalibrated/{name}.toml"] = read_text(file, "calibration")
            new = from_record(text, str(file))
            _check_units(original, rig, name, new, file)
            entry = table["channels"][name]
            entry["calibration"] = f"recalibrated/{name}.toml"
            if "accuracy" in entry and _states_uncertainty(new):
                entry["accuracy"] |= {"reading": 0.0, "fixed": 0.0}
            info = self.channels[name]
            self.channels[name] = dataclasses.replace(info, raw_unit=new.signal_unit)
            self.cautions += _cautions(original, name, new)
        documents[RIG_FILE] = tomlkit.dumps(table)
        self.header = dataclasses.replace(original.header, documents=documents, settings={})
        self._changed = {
            name for name in rig.channels if any(c.name in files for c in rig.inputs_of((name,)))
        }
        vars(self)["points"] = original.points
        vars(self)["points"] = tuple(self._converted())

    def _converted(self) -> Iterator[Point]:
        for found in uncertain_points(self):
            means = dict(found.point.means)
            for name in self._changed & means.keys():
                mean = means.pop(name)
                if (number := found.values.get(name)) is not None:
                    value = nominal(number)
                    means[name] = dataclasses.replace(mean, value=value)
            yield dataclasses.replace(found.point, means=means)

    def __getitem__(self, name: str) -> Channel:
        if name in self._changed:
            raise InputError(
                f"New calibrations apply to points, and this needs the samples of {name}. "
                "Convert those with `labrig replay FILE --rig RIG`."
            )
        return super().__getitem__(name)


def parse_calibrations(text: str) -> dict[str, Path]:
    """Each channel's record file, from `radiosity:new.toml,gas_flow:gas.toml`."""
    pairs = [[word.strip() for word in part.partition(":")] for part in text.split(",")]
    if not all(name and file for name, _, file in pairs):
        raise InputError("calibrations: write CHANNEL:RECORD.toml, with commas between several")
    return {name: Path(file) for name, _, file in pairs}


def _check_units(recording: Recording, rig: Rig, name: str, new: Calibration, file: Path) -> None:
    measured = {n: c for n, c in rig.channels.items() if c.instrument and n in recording}
    channel = known_or_refused("measured channel", name, measured)
    if channel.calibration and not recording.channels[name].raw_unit:
        raise InputError(f"{recording.path.name} holds no raw signal of {name} to convert again.")
    signal_unit = channel.calibration.signal_unit if channel.calibration else channel.unit
    if (new.signal_unit, new.unit) != (signal_unit, channel.unit):
        raise InputError(
            f"{file} turns {new.signal_unit} into {new.unit}, but {name} needs a record from "
            f"{signal_unit} to {channel.unit}."
        )


def _states_uncertainty(calibration: Calibration) -> bool:
    """Whether the record states an uncertainty, which then replaces the maker's specification."""
    record = calibration.record
    return bool(record and (record.reference.relative or record.reference.absolute))


def _cautions(recording: Recording, name: str, calibration: Calibration) -> Iterator[str]:
    record = calibration.record
    assert record
    if record.expired(datetime.date.fromisoformat(recording.header.started[:10])):
        yield f"The new calibration of {name} had expired before this run, on {record.expires}."
    if record.simulated and not recording.simulated:
        yield f"The new calibration of {name} is from simulated data."
    signals = zeroed_signals(recording, name)
    if beyond := sum(not record.covers(signal) for signal in signals if signal is not None):
        yield f"{name} is outside the range of its new calibration at {beyond} point(s)."
