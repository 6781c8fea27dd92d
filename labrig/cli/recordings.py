"""The commands `info` and `recover`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from labrig.cli.common import (
    JsonOption,
    SetOption,
    console,
    parse_settings,
    print_json,
    print_simulated,
    print_table,
    print_warnings,
)
from labrig.errors import InputError

MAX_PRINTED_EVENTS = 40
_ALWAYS_PRINTED = ("trip", "resume")


def register(app: typer.Typer) -> None:
    app.command()(info)
    app.command()(recover)


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording or a log.")],
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Summarise a recording, or any log that import reads."""
    from labrig.data.recording import is_live, is_recording, load
    from labrig.data.recording.summary import facts, summary

    options = parse_settings(settings)
    about: list[tuple[str, str]] = []
    advice = ""
    if is_recording(file):
        if options:
            raise InputError(f"--set says how to read a log, and {file} is a recording.")
        recording = load(file)
        found = summary(recording)
        about = facts(recording)
        if is_live(file):
            advice = "It is still being recorded."
        elif recording.status == "unfinished":
            advice = "Continue it with `labrig resume`, or seal it with `labrig recover`."
    else:
        from labrig.data import importing

        found = importing.summary(file, options)
    if as_json:
        print_json(found)
        return
    console.print(f"{file}: {found['status']}", style="bold")
    if found["simulated"]:
        print_simulated()
    print_table((), about, text_columns=2)
    _print_channels(found["channels"])
    _print_events(found["events"])
    print_warnings(found.get("warnings", ()))
    if advice:
        console.print(f"\n{advice}")


def _print_channels(channels: list[dict[str, Any]]) -> None:
    from labrig.analysis.methods.display import MISSING, number_text

    console.print()
    rows = [
        (
            channel["name"],
            channel["unit"] or "",
            str(channel["samples"]),
            str(channel["valid"]),
            MISSING if channel["mean"] is None else number_text(channel["mean"], digits=6),
        )
        for channel in channels
    ]
    print_table(("Channel", "Unit", "Samples", "Valid", "Mean"), rows, text_columns=2)


def _print_events(events: list[dict[str, Any]]) -> None:
    from labrig.physics.units.durations import format_moment

    if not events:
        return
    half = MAX_PRINTED_EVENTS // 2
    rows = [
        (format_moment(event["time"]), event["kind"], event["text"])
        for number, event in enumerate(events)
        if not half <= number < len(events) - half or event["kind"] in _ALWAYS_PRINTED
    ]
    console.print()
    print_table(("Time", "Event", ""), rows, text_columns=3)
    if len(rows) < len(events):
        console.print(f"  {len(events) - len(rows)} events in between are left out; see --json")


def recover(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="The run's --out file.")],
) -> None:
    """Seal an unfinished run into an ordinary recording."""
    from labrig.data import recording
    from labrig.physics.units.durations import format_moment

    was_unfinished = recording.load(file).status == "unfinished"
    sealed = recording.load(recording.recover(file))
    outcome = "is now sealed" if was_unfinished else "was already sealed"
    console.print(
        f"{sealed.path} {outcome}: {sealed.status}, {format_moment(sealed.duration)} long, "
        f"{len(sealed.points)} points."
    )
