"""The commands `replay` and `resume`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from labrig.cli.common import (
    JsonOption,
    OverwriteOption,
    RecordingArgument,
    SetOption,
    SpeedOption,
    console,
    parse_settings,
    print_json,
    print_result,
)
from labrig.cli.progress import progress_bar


def register(app: typer.Typer) -> None:
    for command in (resume, replay):
        app.command()(command)


def resume(
    file: RecordingArgument,
    yes: Annotated[bool, typer.Option("--yes", help="Answer for a simulated rig.")] = False,
    speed: SpeedOption = "max",
    rig: Annotated[
        str | None, typer.Option("--rig", metavar="RIG", help="The same rig at other addresses.")
    ] = None,
) -> None:
    """Continue a run after a crash, trip or abort, at its first point not yet measured.

    It asks first, then purges, relights, restores the setpoints and soaks again.
    """
    from labrig.cli.resume import agreed_launch
    from labrig.cli.running import follow
    from labrig.runs.launch import parse_speed
    from labrig.runs.resume import NothingToResume, plan_resume

    pace = parse_speed(speed)
    try:
        plan = plan_resume(file, rig)
    except NothingToResume as finished:
        console.print(str(finished))
        return
    follow(plan.rig, agreed_launch(plan, yes=yes, speed=pace))


def replay(
    file: RecordingArgument,
    out: Annotated[Path, typer.Option(metavar="NEW.h5", help="The new recording.")],
    rig: Annotated[
        str | None,
        typer.Option("--rig", metavar="RIG", help="With other calibrations, formulas or limits."),
    ] = None,
    plant: Annotated[
        bool, typer.Option("--plant", help="Drive the simulated burner with the commands.")
    ] = False,
    speed: SpeedOption = "max",
    settings: SetOption = None,
    as_json: JsonOption = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Run a recording again on simulated instruments, and say what differs.

    --set chooses the rig's options and the simulation's values. A trip is a finding, and exits 0.
    """

    from labrig.api import replay_run
    from labrig.physics.units.durations import format_clock
    from labrig.runs.launch import parse_speed

    def describe(time: int, duration: int) -> str:
        return f"{format_clock(time)} of {format_clock(duration)}"

    with progress_bar("Replaying", describe) as show:
        result = replay_run(
            file,
            out,
            rig=rig,
            settings=parse_settings(settings),
            plant=plant,
            speed=parse_speed(speed) or "max",
            overwrite=overwrite,
            progress=lambda time, duration: show(int(time), int(duration)),
        )
    if as_json:
        print_json(result.as_json())
        return
    print_result(result)
    console.print(f"\nRecorded the replay in {out}")
    if plant:
        console.print(f"To overlay the two: labrig report {out} --out {out.with_suffix('.html')}")
