"""The commands `import` and `export`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from labrig.cli.common import (
    OverwriteOption,
    RecordingArgument,
    SetOption,
    console,
    parse_settings,
    print_warnings,
)
from labrig.cli.progress import progress_bar


def register(app: typer.Typer) -> None:
    app.command("import")(import_log)
    app.command()(export)


def import_log(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="Another program's log or table.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE.h5", help="The recording to make.")],
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Make a recording of another program's log.

    It reads delimited text, LabVIEW .lvm and .tdms, BenchLink, TOA5, PicoLog, xlsx and Parquet.
    --set mapping=FILE.toml gives the columns their channels, units and calibrations. Where a file
    is ambiguous, the message names the --set option that settles it.
    """
    from labrig.data import importing

    with progress_bar(f"Importing {log.name}", or_lines=True) as progress:
        recording = importing.import_log(log, out, parse_settings(settings), progress, overwrite)
    print_warnings(event.text for event in recording.events if event.kind == "warning")
    mark = ", SIMULATED" if recording.simulated else ""
    points = f", {len(recording.points)} points" if recording.points else ""
    console.print(
        f"{recording.path}: {len(recording.channels)} channels, "
        f"{max(recording.rows, default=0)} rows{points}{mark}."
    )


def export(
    file: RecordingArgument,
    out: Annotated[
        Path, typer.Option("--out", metavar="TABLE", help="A .csv, .xlsx or .parquet file.")
    ],
    points: Annotated[
        bool, typer.Option("--points", help="One row for each measured point.")
    ] = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Write a recording as a table, with units and flags."""
    from labrig.data import exporting

    with progress_bar(f"Exporting {file.name}", or_lines=True) as progress:
        path = exporting.export(file, out, points=points, overwrite=overwrite, progress=progress)
    console.print(f"Wrote {path}.")
