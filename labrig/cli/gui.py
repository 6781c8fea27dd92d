"""The command `gui`, which opens the window."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Annotated

import typer

from labrig.cli.common import SetOption, parse_settings
from labrig.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(gui)


def gui(
    rig: Annotated[
        str | None, typer.Argument(metavar="[RIG]", help="A rig file, or a bundled name.")
    ] = None,
    sim: Annotated[bool, typer.Option("--sim", help="Simulate the rig.")] = False,
    settings: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the recording; else the last folder.")
    ] = None,
) -> None:
    """Open the window. With a rig it connects at once, and without one it offers a choice.

    --set chooses the rig's options (burner=krieger).
    """
    from labrig.window.preflight import require_a_window

    source = rig or ("radiant" if sim else None)
    chosen = parse_settings(settings)
    if source:
        from labrig.rig import load_rig

        load_rig(source, chosen)
    elif chosen or out:
        raise InputError("--set and --out need a rig, as in: labrig gui radiant --sim --out runs")
    require_a_window()

    from labrig.window.app import run_window
    from labrig.window.runs import new_run, recordings_folder
    from labrig.window.start import remember_rig

    prepare = None
    if source:
        remember_rig(source)
        folder = out.absolute() if out else recordings_folder()
        prepare = functools.partial(new_run, source, folder, simulated=sim, settings=chosen)
    raise typer.Exit(run_window(prepare))
