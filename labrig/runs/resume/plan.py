"""Whether a recording can be resumed, on which rig, and from which point. Nothing is changed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labrig.control.sample_groups import sample_groups
from labrig.data.recording import Recording, load, places
from labrig.data.recording.summary import first_cause
from labrig.errors import InputError, LabrigError
from labrig.files import PathLike
from labrig.physics.units.durations import format_clock, format_duration
from labrig.rig import Rig, load_rig, rig_from_documents
from labrig.rig.loading import RIG_FILE
from labrig.rig.model import ADDRESS_KEYS
from labrig.runs.resume.position import last_recipe, locate

#: An instrument's settings that say only how it is reached.
_CONNECTION_KEYS = (*ADDRESS_KEYS, "library", "baud", "parity", "data_bits", "stop_bits")


class NothingToResume(InputError):
    """The run reached its end."""


@dataclass(frozen=True)
class Resumption:
    """What resuming would do. `simulated` is simulated time; a served rig runs in real time.

    `cause` says how the run ended, `steps` how the rig is brought back, and `duration` how many
    seconds are then left in all. `warnings` names the steps that the rig will refuse.
    """

    path: Path
    rig: Rig
    title: str
    simulated: bool
    seed: int
    cause: str
    measured: int
    planned: int
    steps: tuple[str, ...]
    duration: float
    longest: float
    warnings: tuple[str, ...] = ()

    @property
    def is_real(self) -> bool:
        return not (self.simulated or self.rig.spec.served)

    @property
    def summary(self) -> str:
        rig = f"the {'' if self.is_real else 'SIMULATED '}{self.rig.name} rig"
        onward = (
            f"It goes on at point {self.measured + 1} of {self.planned}"
            if self.measured < self.planned
            else "Every point is measured, and only its last steps are left"
        )
        time = format_duration(self.duration)
        return f"{self.title} on {rig} {self.cause}. {onward}, for about {time}."


def plan_resume(path: PathLike, rig: PathLike | None = None) -> Resumption:
    """What resuming this recording would do. Raises `InputError` if it cannot be resumed.

    `rig` is the same rig with other addresses.
    """
    recording = load(path)
    check_resumable(recording)
    header = recording.header
    used = rig_from_documents(header.documents, header.settings)
    if rig is not None:
        used = _moved(used, load_rig(rig, header.settings))
    if sample_groups(used) != header.streams:
        raise InputError(
            f"{recording.path} has other channels than its rig has in this version of labrig. "
            f"Resume it with {header.software}."
        )
    position = locate(used, recording)
    return Resumption(
        path=recording.path,
        rig=used,
        title=position.recipe.title,
        simulated=not header.real_time,
        seed=header.seed or 0,
        cause=ending(recording),
        measured=position.measured,
        planned=position.dry.points,
        steps=position.restoring_labels,
        duration=position.dry.duration,
        longest=position.dry.longest,
        warnings=position.dry.warnings,
    )


def why_not_resume(path: PathLike) -> str:
    """Why the recording cannot be resumed. Empty if it can."""
    try:
        plan_resume(path)
    except LabrigError as error:
        return str(error)
    return ""


def check_resumable(recording: Recording) -> None:
    path, said = recording.path, last_recipe(recording.events)
    if recording.header.source:
        raise InputError(
            f"{path} was made from {recording.header.source}. Only a run itself can be resumed."
        )
    if places.is_live(path):
        raise InputError(f"{path} is still being recorded. End that run first.")
    finished = said and said[-1].change.state == "finished"
    seal = f" `labrig recover {path}` seals it." if recording.status == "unfinished" else ""
    if finished or (recording.status == "complete" and not said):
        raise NothingToResume(f"{path} reached its end, so there is nothing to resume.{seal}")
    if not said:
        raise InputError(f"No recipe had begun in {path}. Run it again from its start.{seal}")


def ending(recording: Recording) -> str:
    """How the run ended, such as `tripped at 0:10:00: Flame lost`."""
    if cause := first_cause(recording):
        return f"tripped at {format_clock(cause.time)}: {cause.text.rstrip('.')}"
    _, time, last = last_recipe(recording.events)[-1]
    if last.state in ("aborted", "failed"):
        stopped, problem = f"was stopped at {format_clock(time)}", last.problem.rstrip(".")
        return f"{stopped}: {problem}" if problem else stopped
    return f"broke off at {format_clock(recording.duration)}"


def _moved(before: Rig, after: Rig) -> Rig:
    """The rig at its new addresses. Nothing else may differ within one recording."""
    old, new = _apart_from_addresses(before), _apart_from_addresses(after)
    if changed := sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key)):
        raise InputError(
            f"That rig differs from the recording's in: {', '.join(changed)}. A run is resumed on "
            "the same rig, and only its instruments' addresses may have changed."
        )
    return after


def _apart_from_addresses(rig: Rig) -> Mapping[str, Any]:
    instruments = {
        name: {key: value for key, value in table.items() if key not in _CONNECTION_KEYS}
        for name, table in rig.table.get("instruments", {}).items()
    }
    return {**rig.documents, **rig.table, "instruments": instruments, "folder": "", RIG_FILE: ""}
