"""Starts a replay. It is always a simulation, so no address in the rig file is ever opened."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Self

from labrig.engine.engine import Engine
from labrig.engine.launch import Launch, expected_bytes
from labrig.errors import InputError, LabrigError
from labrig.files import PathLike
from labrig.recording import Header, Recording, Stream, load
from labrig.recording.model import MEASURED
from labrig.recording.places import recording_path
from labrig.recording.recorder import Recorder
from labrig.replay.engine import ReplayEngine
from labrig.replay.logged import LogEngine, log_sitting, logged_rig
from labrig.replay.readings import Readings, RecordedBench
from labrig.replay.sittings import Sitting, sittings_of
from labrig.rig import Rig, load_rig, rig_from_documents, rig_settings
from labrig.rig.loading import RIG_FILE
from labrig.rig.model import OPERATOR, Channel
from labrig.simulation.bench import Bench

if TYPE_CHECKING:
    from labrig.methods import Result


@dataclass(frozen=True, kw_only=True)
class ReplayLaunch(Launch):
    """Make it with `of`. `duration` is the source's, in seconds.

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
        """`rig` and `settings` replace the recording's own. `options` are the other fields."""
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

    def build(self, rig: Rig) -> Engine:
        source = load(self.source)
        recorded = rig_from_documents(source.header.documents, source.header.settings)
        same_rig = (rig.documents, rig.settings) == (recorded.documents, recorded.settings)
        from_log = _is_log(source) and not self.plant
        if not self.plant:
            _check_inputs(rig, source, needs_all=not from_log)
        rig = logged_rig(rig, source) if from_log else rig
        if _is_log(source):
            sittings = [log_sitting(source, rig, on_plant=self.plant)]
        elif not (sittings := sittings_of(source)):
            raise InputError(f"{source.path} ends before its rig was connected: nothing to replay.")
        readings = None if self.plant or from_log else Readings(source, recorded, rig)

        def bench_for(sitting: Sitting) -> Bench:
            if readings:
                return RecordedBench(readings, self.seed, sitting.start, sitting.end)
            return Bench(rig, self.seed, sitting.start)

        recorder = self._new_recording(rig, source, recorded, same_rig=same_rig)
        try:
            engine = (LogEngine if from_log else ReplayEngine)(
                source,
                sittings,
                bench_for,
                recorder,
                recorded=recorded,
                same_rig=same_rig,
                on_plant=self.plant,
                seek=self.seek,
                forward_samples=self.forward_samples,
            )
            if isinstance(engine, LogEngine):
                engine.feed_from(source)
        except BaseException:
            if recorder:
                recorder.discard()
            raise
        return engine

    def _new_recording(
        self, rig: Rig, source: Recording, recorded: Rig, *, same_rig: bool
    ) -> Recorder | None:
        if self.out is None:
            return None
        old, header = source.header, self.header(rig)
        how = "Its commands, on the simulated plant" if self.plant else "Its recorded readings"
        measured = _measured_streams(source, recorded) if self.plant else {}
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
                "replayed": how + ", with a changed rig" * (not same_rig),
                "source_data": "simulated" if old.simulated else "measured",
            },
            source=source.path.name,
        )
        recorder = self._open(header, rig)
        try:
            for number, stream in enumerate(measured, len(header.streams) - len(measured)):
                for samples in source.samples(stream):
                    recorder.add(samples._replace(stream=number))
        except BaseException:
            recorder.discard()
            raise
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


def _measured_streams(source: Recording, recorded: Rig) -> dict[int, Stream]:
    """The source's streams that a report overlays, under the names that they take in the copy."""
    fast = {name for name, c in recorded.channels.items() if c.is_fast}
    return {
        number: Stream(
            stream.name + MEASURED,
            tuple(
                dataclasses.replace(c, name=c.name + MEASURED, label=f"{c.label or c.name}, source")
                for c in stream.channels
            ),
        )
        for number, stream in enumerate(source.header.streams)
        if not stream.name.endswith(MEASURED)
        and any(c.kind in ("input", "derived") and c.name not in fast for c in stream.channels)
    }


def replay_run(
    path: PathLike,
    out: PathLike,
    *,
    rig: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    plant: bool = False,
    speed: float | Literal["max"] = "max",
    overwrite: bool = False,
    progress: Callable[[float, float], None] = lambda time, duration: None,
) -> Result:
    """Replay a recording into `out`, and say how the two differ.

    With `rig` or `settings` the same readings meet other calibrations, formulas and limits. With
    `plant` the same commands drive the simulated burner. A trip is a finding here, not an error.
    """
    from labrig.replay.comparison import compare
    from labrig.session.client import Client
    from labrig.session.link import connect
    from labrig.session.script import parse_speed

    launch = ReplayLaunch.of(
        path,
        out,
        rig=rig,
        settings=settings,
        plant=plant,
        speed=parse_speed(speed),
        overwrite=overwrite,
    )
    client = Client(launch.replayed_rig(), connect(launch))
    client.on_update = lambda update: progress(update.snapshot.time, launch.duration)
    try:
        outcome = client.end()
    finally:
        client.link.close()
    if outcome.failure or not outcome.path:
        raise LabrigError(outcome.failure or f"The replay could not connect. {outcome.reason}")
    return compare(load(launch.source), load(outcome.path))
