"""The commands `demo`, `init`, `check`, `run` and `serve`."""

from __future__ import annotations

import dataclasses
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labrig.cli.common import (
    OverwriteOption,
    SetOption,
    SpeedOption,
    console,
    parse_settings,
    print_table,
)

if TYPE_CHECKING:
    from labrig.recipes.schema import Recipe
    from labrig.rig import Rig

RigArgument = Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or a bundled name.")]
SeedOption = Annotated[int, typer.Option(min=0, max=2**62, help="Of a simulation's noise.")]
FaultOption = Annotated[
    list[str] | None,
    typer.Option("--fault", metavar="KIND[:TARGET]@TIME", help="Such as flame-out@600s."),
]

#: `--set` names that describe the run. `details.NAME` adds any other.
DETAILS = ("operator", "specimen", "room_temperature", "room_pressure", "room_humidity", "notes")


def register(app: typer.Typer) -> None:
    for command in (demo, init, check, run, serve):
        app.command()(command)


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results.")] = Path("demo-out"),
    overwrite: OverwriteOption = False,
) -> None:
    """Run the radiant-burner study on the simulated rig, and write its report."""
    from labrig.analysis.radiant.efficiency import efficiency
    from labrig.analysis.reports import write_report
    from labrig.cli.common import print_result
    from labrig.cli.running import run_recipe
    from labrig.data.recording import load

    recording, report = _demo_files(out, overwrite)
    rig, recipe, _ = _load("radiant", "study", {})
    assert recipe
    run_recipe(rig, recipe, out=str(recording), simulated=True, overwrite=overwrite)
    console.print()
    print_result(dataclasses.replace(efficiency(load(recording)), tables=()))
    write_report([load(recording)], report, overwrite=overwrite)
    console.print(f"\nReport: {report.absolute()}")


def _demo_files(folder: Path, overwrite: bool) -> tuple[Path, Path]:
    """The demo's recording and report: the first pair of names of which neither is taken."""
    suffixes = ("" if n == 1 else f"-{n}" for n in itertools.count(1))
    pairs = ((folder / f"study{s}.h5", folder / f"report{s}.html") for s in suffixes)
    return next(
        pair for pair in pairs if overwrite or not any(any(folder.glob(f"{f.name}*")) for f in pair)
    )


def init(
    rig: RigArgument, folder: Annotated[Path, typer.Argument(metavar="DIR", help="For the copy.")]
) -> None:
    """Make an editable copy of a rig, with its recipes and calibrations."""
    from labrig.rig.copying import copy_rig

    files = copy_rig(rig, folder)
    for file in files:
        console.print(f"  {file}")
    console.print(f"Put your instruments' addresses into {files[0]}, then run:")
    quote = '"' if " " in str(files[0]) else ""
    console.print(f"  labrig check {quote}{files[0]}{quote} --connect")


def check(
    rig: RigArgument,
    recipe: Annotated[str | None, typer.Argument(metavar="[RECIPE]", help="To dry-run.")] = None,
    connect: Annotated[
        bool, typer.Option("--connect", help="Ask each instrument who it is. Moves nothing.")
    ] = False,
    settings: SetOption = None,
) -> None:
    """Validate a rig file, dry-run a recipe, and identify the instruments."""
    from labrig.cli.checking import examine, print_dry_run, print_identities, print_rig

    loaded, steps, _ = _load(rig, recipe, parse_settings(settings))
    dry = examine(loaded, steps)
    print_rig(loaded)
    if steps and dry:
        print_dry_run(loaded, steps, dry)
    if connect and not print_identities(loaded):
        raise typer.Exit(1)


def run(
    rig: RigArgument,
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A file, or one of the rig's.")],
    out: Annotated[Path, typer.Option(metavar="FILE.h5", help="The recording.")],
    sim: Annotated[bool, typer.Option("--sim", help="Simulate the rig.")] = False,
    speed: SpeedOption = "max",
    seed: SeedOption = 0,
    faults: FaultOption = None,
    settings: SetOption = None,
    yes: Annotated[bool, typer.Option("--yes", help="Let a simulation answer prompts.")] = False,
    overwrite: OverwriteOption = False,
) -> None:
    """Run a recipe and record it. Ctrl-C shuts down in order and keeps the data.

    --set chooses the rig's options (burner=krieger), replaces the recipe's parameters, and
    describes the run (operator=NAME, specimen=TEXT).
    """
    from labrig.cli.running import run_recipe
    from labrig.runs.launch import parse_speed

    loaded, steps, details = _load(rig, recipe, parse_settings(settings))
    assert steps
    run_recipe(
        loaded,
        steps,
        out=str(out),
        overwrite=overwrite,
        simulated=sim,
        speed=parse_speed(speed),
        seed=seed,
        faults=tuple(faults or ()),
        details=details,
        unattended=yes,
    )


def serve(
    rig: RigArgument,
    out: Annotated[Path, typer.Option(metavar="SERVED.toml", help="The rig file to write.")],
    seed: SeedOption = 0,
    faults: FaultOption = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Put a rig's simulators on ports, and write a rig file that points at them."""
    import threading

    from labrig.rig import load_rig
    from labrig.rig.served_file import served_file
    from labrig.runs.link import signals_handled
    from labrig.runs.simulation.faults import parse_fault
    from labrig.runs.simulation.serving import ServedRig

    loaded = load_rig(rig, parse_settings(settings))
    timed = [entry for text in faults or () for entry in parse_fault(text)]
    ended = threading.Event()
    with (
        signals_handled(lambda *_: ended.set(), "SIGINT", "SIGTERM", "SIGHUP"),
        served_file(out, overwrite) as write,
        ServedRig(loaded, seed, timed) as served,
    ):
        write(served.rig_file())
        print_table(("SIMULATED instrument", "Address"), served.addresses.items(), text_columns=2)
        console.print(f"Serving {out}. Ctrl-C ends it.")
        while not ended.wait(0.2):
            pass


def _load(
    rig: str, recipe: str | None, settings: dict[str, str]
) -> tuple[Rig, Recipe | None, dict[str, str]]:
    """Load the rig and recipe, sharing the `--set` values among them and the run's details."""
    from labrig.recipes.recipe import load_recipe
    from labrig.rig import load_rig, rig_settings

    of_run = [key for key in settings if key in DETAILS or key.startswith("details.")]
    details = {key.removeprefix("details."): settings.pop(key) for key in of_run}
    of_rig = rig_settings(rig, settings) if recipe is not None else settings
    loaded = load_rig(rig, of_rig)
    rest = {key: value for key, value in settings.items() if key not in of_rig}
    return loaded, None if recipe is None else load_recipe(loaded, recipe, rest), details
