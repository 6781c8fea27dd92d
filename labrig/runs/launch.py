"""All that is needed to start an engine, in a form that can be sent to its process."""

from __future__ import annotations

import contextlib
import datetime
import functools
import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from labrig.control.commands import MAX_SPEED, Command
from labrig.control.outbox import Outbox
from labrig.control.sample_groups import sample_groups
from labrig.data.recording.model import Header
from labrig.data.recording.recorder import FAULTS as DISK_FAULTS
from labrig.data.recording.recorder import Recorder
from labrig.engine.engine import Engine
from labrig.engine.steppable import Steppable
from labrig.engine.world import SERVED_FAULT, RealWorld
from labrig.errors import InputError, Refused
from labrig.recipes.runner import RecipeRunner
from labrig.rig import Rig, rig_from_documents
from labrig.runs.simulation.faults import parse_fault
from labrig.runs.simulation.simulated_rig import SimulatedRig

_BYTES_A_SAMPLE = 17


@dataclass(frozen=True, kw_only=True)
class Launch:
    """A run that is about to start: its rig, its recording, and whether it is simulated.

    `documents` and `settings` are a `Rig`'s. With a `recipe` the run ends when that does.
    `speed` None is as fast as possible. `unattended` lets a simulated rig answer its own prompts.
    """

    documents: Mapping[str, str]
    settings: Mapping[str, Any] = field(default_factory=dict)
    out: str | None = None
    overwrite: bool = False
    simulated: bool = False
    speed: float | None = None
    seed: int = 0
    faults: tuple[str, ...] = ()
    details: Mapping[str, str] = field(default_factory=dict)
    title: str = ""
    recipe: Command | None = None
    expected_duration: float = 3600.0
    unattended: bool = False
    forward_samples: bool = False
    client_timeout: float | None = None

    @contextlib.contextmanager
    def engine(self) -> Iterator[Steppable]:
        """A started engine, which holds the rig for itself until the block ends."""
        rig = rig_from_documents(self.documents, self.settings)
        if not (self.simulated or rig.spec.served) and (self.faults or self.unattended):
            raise Refused("--fault and --yes are refused on a real rig. Add --sim to simulate it.")
        if not self.simulated and self.speed not in (None, 1):
            raise Refused(
                "Only a simulation can change its speed. Add --sim, or leave out --speed."
            )
        with contextlib.nullcontext() if self.simulated else exclusive(rig):
            engine = self.build(rig)
            engine.set_speed(self.speed)
            for caution in rig.cautions(datetime.date.today(), simulated=self.simulated):
                engine.log.warning(caution)
            engine.start()
            yield engine

    def build(self, rig: Rig) -> Steppable:
        """The engine and its recording. Nothing is left behind if either cannot be made."""
        simulation = SimulatedRig(rig, self.seed) if self.simulated else None
        timed = [entry for text in self.faults for entry in parse_fault(text)]
        for _, fault in timed:
            if fault.kind not in DISK_FAULTS:
                if simulation is None:
                    raise Refused(SERVED_FAULT)
                simulation.check_fault(fault.kind, fault.target)
        recorder = self._recorder(rig)
        with discarded_on_error(recorder):
            engine = Engine(
                rig,
                simulation or RealWorld(rig),
                Outbox(recorder, forward_samples=self.forward_samples),
                runner=functools.partial(RecipeRunner, unattended=self.unattended),
            )
            if self.recipe:
                engine.run_and_end(self.recipe)
        for time, fault in timed:
            engine.schedule(time, fault, "simulation")
        return engine

    def header(self, rig: Rig) -> Header:
        return Header(
            started=datetime.datetime.now(datetime.UTC).isoformat(),
            simulated=self.simulated or rig.spec.served,
            streams=sample_groups(rig),
            title=self.title or rig.spec.title,
            rig=rig.name,
            real_time=not self.simulated,
            seed=self.seed if self.simulated else None,
            documents=dict(rig.documents),
            settings=dict(rig.settings),
            details={**rig.spec.details, **self.details},
            standard=(rig.standard.temperature, rig.standard.pressure) if rig.standard else None,
        )

    def _recorder(self, rig: Rig) -> Recorder | None:
        if self.out is None:
            return None
        return Recorder(
            self.out,
            self.header(rig),
            real_time=not self.simulated,
            overwrite=self.overwrite,
            expected_bytes=expected_bytes(rig, self.expected_duration),
        )


def parse_speed(speed: object) -> float | None:
    """A simulation's speed as the user gave it. "max", as fast as possible, becomes None."""
    if str(speed).lower() == "max":
        return None
    try:
        number = float(str(speed))
    except ValueError:
        number = 0.0
    if not 0 < number <= MAX_SPEED:
        raise Refused(f"The speed is above 0 and up to {MAX_SPEED:g}, or max, not '{speed}'.")
    return number


@contextlib.contextmanager
def discarded_on_error(recorder: Recorder | None) -> Iterator[None]:
    """Give the recording up if the block raises, so that a failed start leaves nothing."""
    try:
        yield
    except BaseException:
        if recorder:
            recorder.discard()
        raise


def expected_bytes(rig: Rig, seconds: float) -> int:
    """The size of a run this long, on the high side: derived channels count at the control rate."""
    scans = [channel.scan for channel in rig.channels.values()]
    rates = [(s.sample_rate or s.rate) if s else rig.spec.control_rate for s in scans]
    return int(seconds * _BYTES_A_SAMPLE * (sum(rates) + len(rig.outputs) * rig.spec.control_rate))


@contextlib.contextmanager
def exclusive(rig: Rig) -> Iterator[None]:
    """Hold the rig for one engine, with a lock a bus, so that no other rig file shares one."""
    import filelock
    import platformdirs

    folder = platformdirs.user_state_path("labrig", appauthor=False, ensure_exists=True)
    buses = {instrument.plan.bus: name for name, instrument in rig.instruments.items()}
    with contextlib.ExitStack() as held:
        for bus, name in sorted(buses.items()):
            digest = hashlib.sha256(bus.lower().encode()).hexdigest()[:16]
            try:
                held.enter_context(filelock.FileLock(folder / f"bus-{digest}.lock", timeout=0))
            except filelock.Timeout:
                raise InputError(
                    f"Another labrig is already running this rig: it holds {name} "
                    f"({rig.instruments[name].address}). End that run first."
                ) from None
        yield
