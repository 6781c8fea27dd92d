"""Starts a replay. It is always a simulation, so no address in the rig file is ever opened."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from labrig.control.outbox import Outbox
from labrig.data.recording import Header, Recording, SampleGroup, load
from labrig.data.recording.model import MEASURED
from labrig.data.recording.places import recording_path
from labrig.data.recording.recorder import Recorder
from labrig.data.recording.segments import Segment, segments_of
from labrig.engine.engine import Engine
from labrig.errors import InputError
from labrig.files import PathLike
from labrig.rig import Rig, load_rig, rig_from_documents, rig_settings
from labrig.rig.loading import RIG_FILE
from labrig.rig.model import OPERATOR, Channel
from labrig.runs.launch import Launch, discarded_on_error, expected_bytes
from labrig.runs.replay.engine import Replay
from labrig.runs.replay.logged import LogEngine, log_segment, logged_rig
from labrig.runs.replay.playback import Fidelity
from labrig.runs.replay.readings import Readings, RecordedRig
from labrig.runs.simulation.simulated_rig import SimulatedRig


@dataclass(frozen=True, kw_only=True)
class ReplayLaunch(Launch):
    """A replay that is about to start. Make it with `of`. `duration` is the source's, in seconds.

    `SetSpeed` plays, with 0 pauses, and `Shutdown` ends it; other commands are refused. To seek,
    close the link and start `dataclasses.replace(launch, seek=time)`: it runs flat out to that
    time, and then goes on at `speed`. Leave `out` None for a replay that is only looked at.
    """

    source: str
    duration: float
    plant: bool = False
    seek: float = 0.0

    @classmethod
    def of(
        cls,
        path: PathLike,
        out: PathLike | None = None,
        *,
        rig: PathLike | None = None,
        settings: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Self:
        """The replay of a recording, whose own `rig` and `settings` may be replaced."""
        source = load(path)
        header = source.header
        if RIG_FILE not in header.documents:
            raise InputError(
                f"{source.path} holds no rig file, so it cannot be replayed. Import the log with "
                "a mapping file that names its rig: --set mapping=FILE.toml."
            )
        if out is not None and recording_path(out).resolve() == source.path.resolve():
            raise InputError(f"{out} is the recording itself. Give the replay another name.")
        if rig is None:
            used = rig_from_documents(header.documents, {**header.settings, **(settings or {})})
        else:
            used = load_rig(rig, {**rig_settings(rig, header.settings), **(settings or {})})
        return cls(
            documents=used.documents,
            settings=used.settings,
            out=None if out is None else str(out),
            simulated=True,
            seed=header.seed or 0,
            source=str(source.path.absolute()),
            duration=source.duration,
            expected_duration=source.duration,
            **options,
        )

    def replayed_rig(self) -> Rig:
        """The rig whose channels the updates carry. An imported log may feed only some."""
        rig, source = rig_from_documents(self.documents, self.settings), load(self.source)
        return logged_rig(rig, source) if _is_log(source) and not self.plant else rig

    def build(self, rig: Rig) -> Replay:
        source = load(self.source)
        recorded = rig_from_documents(source.header.documents, source.header.settings)
        same_rig = (rig.documents, rig.settings) == (recorded.documents, recorded.settings)
        from_log = _is_log(source) and not self.plant
        if not self.plant:
            _check_inputs(rig, source, needs_all=not from_log)
        rig = logged_rig(rig, source) if from_log else rig
        if _is_log(source):
            segments = [log_segment(source, rig, on_plant=self.plant)]
        elif not (segments := segments_of(source)):
            raise InputError(f"{source.path} ends before its rig was connected: nothing to replay.")
        readings = None if self.plant or from_log else Readings(source, recorded, rig)

        def world_for(segment: Segment) -> SimulatedRig:
            if readings:
                return RecordedRig(readings, self.seed, segment.start, segment.end)
            return SimulatedRig(rig, self.seed, segment.start)

        recorder = self._new_recording(rig, source, recorded, same_rig=same_rig)
        with discarded_on_error(recorder):
            return Replay(
                source,
                segments,
                world_for,
                Outbox(recorder, forward_samples=self.forward_samples),
                Fidelity(source.header.real_time, same_rig, self.plant),
                seek=self.seek,
                make_engine=functools.partial(LogEngine, source) if from_log else Engine,
            )

    def _new_recording(
        self, rig: Rig, source: Recording, recorded: Rig, *, same_rig: bool
    ) -> Recorder | None:
        if self.out is None:
            return None
        old, header = source.header, self.header(rig)
        how = "Its commands, on the simulated plant" if self.plant else "Its recorded readings"
        measured = _measured_groups(source, recorded) if self.plant else {}
        kept = {
            name: text for name, text in old.documents.items() if name not in recorded.documents
        }
        header = dataclasses.replace(
            header,
            started=old.started,
            title=f"Replay of {old.title.removeprefix('Replay of ')}",
            streams=(*header.streams, *measured.values()),
            documents={**kept, **header.documents},
            details={
                **old.details,
                "replayed": how if same_rig else f"{how}, with a changed rig",
                "source_data": "simulated" if old.simulated else "measured",
            },
            source=source.path.name,
        )
        recorder = self._open(header, rig)
        with discarded_on_error(recorder):
            for number, group in enumerate(measured, len(header.streams) - len(measured)):
                for samples in source.samples(group):
                    recorder.add(samples._replace(stream=number))
        return recorder

    def _open(self, header: Header, rig: Rig) -> Recorder:
        assert self.out
        size = expected_bytes(rig, self.duration) * (1 + self.plant)
        return Recorder(
            self.out, header, real_time=False, overwrite=self.overwrite, expected_bytes=size
        )


def _is_log(source: Recording) -> bool:
    """An imported log or a replay of its readings, in which no instrument took part."""
    return bool(source.header.source) and not source.header.instruments


def _check_inputs(rig: Rig, source: Recording, *, needs_all: bool) -> None:
    def unit_of(channel: Channel) -> str:
        return channel.calibration.signal_unit if channel.calibration else channel.unit

    problems = []
    for name, channel in rig.channels.items():
        info = source.channels.get(name)
        if not channel.instrument or (info is None and not needs_all):
            continue
        if info is None or info.kind != "input":
            if needs_all and channel.instrument != OPERATOR:
                problems.append(f"it has no readings of {name}")
        elif needs_all and (info.raw_unit or info.unit) != unit_of(channel):
            problems.append(
                f"{name} was read in {info.raw_unit or info.unit}, not {unit_of(channel)}"
            )
    if problems:
        raise InputError(
            f"{source.path} cannot feed that rig: {'; '.join(problems)}. Change only calibrations, "
            "formulas and limits, or let the simulated plant give the readings with --plant."
        )


def _measured_groups(source: Recording, recorded: Rig) -> dict[int, SampleGroup]:
    """The source's groups that a report overlays, under the names that they take in the copy."""
    fast = {name for name, c in recorded.channels.items() if c.is_fast}
    return {
        number: SampleGroup(
            group.name + MEASURED,
            tuple(
                dataclasses.replace(c, name=c.name + MEASURED, label=f"{c.label or c.name}, source")
                for c in group.channels
            ),
        )
        for number, group in enumerate(source.header.streams)
        if not group.name.endswith(MEASURED)
        and any(c.kind in ("input", "derived") and c.name not in fast for c in group.channels)
    }
