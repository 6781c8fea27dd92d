"""What it takes to start an engine from the window: a new run, a resumed one or a replay."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from labrig.files import free_name, make_folder
from labrig.rig import Rig, load_rig
from labrig.runs.launch import Launch
from labrig.window.settings import recall

_MOST_STEPS_NAMED = 12


@dataclass(frozen=True)
class Run:
    """A run that is ready to start: its rig and its launch.

    It is made outside the window's thread, since that reads files. `question` is asked first.
    """

    rig: Rig
    launch: Launch
    question: str = ""


def recordings_folder() -> Path:
    return Path(recall("folder", "") or platformdirs.user_documents_path() / "labrig")


def new_run(
    source: str,
    folder: Path,
    *,
    simulated: bool,
    settings: Mapping[str, Any] | None = None,
    details: Mapping[str, str] | None = None,
) -> Run:
    rig = load_rig(source, settings)
    make_folder(folder)
    mark = "-sim" if simulated or rig.spec.served else ""
    out = free_name(folder, f"{rig.name}{mark}-{datetime.datetime.now():%Y%m%d-%H%M}")
    launch = Launch(
        documents=rig.documents,
        settings=rig.settings,
        out=str(out),
        simulated=simulated,
        speed=1.0,
        details=dict(details or {}),
        forward_samples=True,
    )
    return Run(rig, launch)


def resumed_run(path: Path) -> Run:
    from labrig.runs.resume import ResumeLaunch, plan_resume

    plan = plan_resume(path)
    steps = "".join(f"\n    {step}" for step in plan.steps[:_MOST_STEPS_NAMED])
    if len(plan.steps) > _MOST_STEPS_NAMED:
        steps += "\n    …"
    question = plan.summary + (f"\n\nFirst it will, by itself:{steps}" if steps else "")
    question += "".join(f"\n\nWarning: {text}" for text in plan.warnings[:_MOST_STEPS_NAMED])
    if plan.is_real:
        question += "\n\nLook over the rig before you resume."
    return Run(plan.rig, ResumeLaunch.of(plan, speed=1.0, forward_samples=True), question)


def replayed_run(path: Path) -> Run:
    from labrig.runs.replay import ReplayLaunch

    launch = ReplayLaunch.of(path, speed=1.0, forward_samples=True)
    return Run(launch.replayed_rig(), launch)
