"""What `check` looks at, and what it prints."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from labrig.cli.common import console, print_table, print_warnings
from labrig.errors import InputError
from labrig.files import parse_toml
from labrig.physics.units import format_count, format_quantity
from labrig.physics.units.durations import format_duration
from labrig.recipes.dry_run import DryRun, dry_run
from labrig.recipes.recipe import recipes_of
from labrig.recipes.schema import Recipe
from labrig.rig import Rig
from labrig.rig.timing import bus_loads, response_times
from labrig.rig.validation import Problems
from labrig.runs.identifying import identify_instruments
from labrig.runs.simulation.plant import WiredPlant


def examine(rig: Rig, recipe: Recipe | None) -> DryRun | None:
    """Checks what loading leaves for later: the simulation, the reductions and the steps."""
    messages: list[str] = []
    dry = None
    with _collected(messages):
        if rig.spec.simulation:
            WiredPlant(rig, 0, lambda: 0.0)
    with _collected(messages):
        _reductions(rig, f"the rig '{rig.name}'", rig.spec.reduce).raise_any()
    with _collected(messages):
        if recipe:
            file = f"{recipe.name}.toml"
            problems = _reductions(rig, file, parse_toml(recipe.text, file).get("reduce", ()))
            dry = dry_run(rig, recipe, problems=problems)
    if messages:
        raise InputError("\n".join(messages))
    return dry


def _reductions(rig: Rig, file: str, entries: Sequence[object]) -> Problems:
    problems = Problems(file, rig.standard)
    if entries:
        from labrig.analysis.methods.checking import check_reductions

        check_reductions(entries, problems)
    return problems


@contextmanager
def _collected(messages: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        messages.append(str(error))


def print_rig(rig: Rig) -> None:
    chosen = "".join(f", {name} = {rig.settings[name]}" for name in rig.options)
    console.print(f"{rig.spec.title or rig.name}{chosen}: the rig file is sound.", style="bold")
    channels = format_count(len(rig.channels), "channel")
    outputs = format_count(len(rig.outputs), "output")
    loops = format_count(len(rig.loops), "loop")
    interlocks = format_count(len(rig.interlocks), "interlock")
    console.print(
        f"{channels}, {outputs}, {loops} and {interlocks}, "
        f"controlled at {rig.spec.control_rate:g} Hz."
    )
    loads = bus_loads(rig)
    rows = [
        (n, i.driver, i.address, f"{loads[i.plan.bus]:.0%}") for n, i in rig.instruments.items()
    ]
    if rows:
        console.print()
        print_table(("Instrument", "Driver", "Address", "Bus load"), rows, text_columns=3)
    if responses := response_times(rig):
        console.print("\nWorst time from sensor to fuel valve, without the sensor's own lag:")
        print_table(
            ("Interlock", "Answering", "Silent"),
            [(r.name, _seconds(r.answering), _seconds(r.silent)) for r in responses],
        )
    if recipes := recipes_of(rig):
        console.print(f"\nRecipes: {', '.join(recipes)}")
    print_warnings(rig.cautions(datetime.date.today()))


def _seconds(time: float) -> str:
    return f"{time:.2f} s" if time < float("inf") else "no bound"


def print_dry_run(rig: Rig, recipe: Recipe, dry: DryRun) -> None:
    verdict = "the rig would refuse a step" if dry.warnings else "the dry run is within every limit"
    console.print(f"\n{recipe.title}: {verdict}.", style="bold")
    for warning in dry.warnings:
        console.print(f"Warning: {warning}", style="yellow")
    longest = f" (up to {format_duration(dry.longest)})" if dry.longest > dry.duration else ""
    fuel = ""
    if dry.fuel:
        amount = format_quantity(dry.fuel, "mol", "sl" if rig.standard else None, rig.standard)
        amount = amount.replace("sl", "standard litres")
        fuel = f", using {amount} of fuel ({dry.energy / 3.6e6:.3g} kWh)"
    points = format_count(dry.points, "point")
    console.print(f"{points} in {format_duration(dry.duration)}{longest}{fuel}.")
    if dry.prompts:
        console.print(
            f"The operator is asked {format_count(dry.prompts, 'time')}, which is not timed."
        )
    if dry.needs:
        console.print(f"It needs these optional instruments: {', '.join(dry.needs)}.")
    if recipe.parameters:
        console.print(f"Parameters for --set: {', '.join(recipe.parameters)}.")


def print_identities(rig: Rig) -> bool:
    """Ask each instrument who it is, and return whether all that are needed answered."""
    console.print()
    sound = True
    for name, status in identify_instruments(rig):
        failed = status.state == "failed"
        sound &= not failed or rig.instruments[name].optional
        verdict = "FAILED" if failed else "ok"
        console.print(f"  {verdict:6} {name}: {status.text}", style="red" if failed else None)
    return sound
