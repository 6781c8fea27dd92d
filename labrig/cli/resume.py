"""Resuming from a terminal or a script, once the operator has agreed to the plan."""

from __future__ import annotations

import contextlib
from typing import Literal

from labrig.cli.common import console
from labrig.cli.running import follow
from labrig.data.recording import Recording, load
from labrig.errors import LabrigError, Refused
from labrig.files import PathLike
from labrig.runs.launch import parse_speed
from labrig.runs.resume.launch import ResumeLaunch
from labrig.runs.resume.plan import NothingToResume, Resumption, plan_resume
from labrig.runs.terminal import has_terminal


def agreed_launch(plan: Resumption, *, yes: bool, speed: float | None) -> ResumeLaunch:
    """Show the plan at the terminal, and raise unless the operator agrees to it."""
    if yes and plan.is_real:
        raise Refused("--yes is refused on a real rig: someone must be there to relight it.")
    if not plan.simulated and speed not in (None, 1):
        raise Refused("Only a simulation can change its speed. Leave out --speed.")
    console.print(plan.summary, style="bold")
    for step in plan.steps:
        console.print(f"  {step}")
    for warning in plan.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    answer = "yes" if yes else None
    if not yes and (has_terminal() or not plan.is_real):
        with contextlib.suppress(EOFError, OSError):
            answer = input("Is the cause cleared, and the rig safe to light? [y/N] ")
    if answer is None:
        remedy = "Run it from a terminal" + ("" if plan.is_real else ", or give --yes")
        raise Refused(f"Resuming needs the operator's answer. {remedy}.")
    if answer.strip().lower() not in ("y", "yes"):
        raise LabrigError("Not resumed. The recording is as it was.")
    unattended = yes or not (plan.is_real or has_terminal())
    return ResumeLaunch.of(plan, speed=speed, unattended=unattended)


def resume_run(
    path: PathLike,
    *,
    yes: bool = False,
    speed: float | Literal["max"] = "max",
    rig: PathLike | None = None,
) -> Recording:
    """Continue a run at its first unmeasured point, after asking at the terminal.

    `yes` answers for a simulated or served rig, and `rig` is the same rig at other addresses.
    A run that is complete is returned as it is. Raises `Tripped` if the rig trips again.
    """
    pace = parse_speed(speed)
    with contextlib.suppress(NothingToResume):
        plan = plan_resume(path, rig)
        follow(plan.rig, agreed_launch(plan, yes=yes, speed=pace))
    return load(path)
