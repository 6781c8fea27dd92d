"""Follows a run in the terminal: progress, live values, prompts and Ctrl-C."""

from __future__ import annotations

import math
import signal
from typing import Any

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from labrig.cli.common import console
from labrig.control.commands import RunRecipe, Shutdown
from labrig.control.status import Outcome, Snapshot, Update
from labrig.errors import InputError, LabrigError, Tripped
from labrig.physics.units import format_count
from labrig.physics.units.durations import format_clock, format_duration
from labrig.recipes.dry_run import dry_run
from labrig.recipes.schema import Recipe
from labrig.rig import Rig
from labrig.runs.asking import NO_TERMINAL, answer_prompt
from labrig.runs.client import Client
from labrig.runs.launch import Launch
from labrig.runs.link import connect, signals_handled
from labrig.runs.resume import ResumeLaunch
from labrig.runs.terminal import clicks_ignored, has_terminal

_EVENT_STYLES = {
    "state": None, "result": "bold", "zero": None, "mark": None, "resume": None, "prompt": None,
    "warning": "yellow", "alarm": "yellow", "refused": "yellow", "trip": "bold red",
}  # fmt: skip
#: Without a terminal, a line of progress is printed after each such share of the run, but at
#: most once in so many seconds of the rig's time.
_PROGRESS_STRIDE = 0.1
_PROGRESS_PERIOD = 300.0


def run_recipe(rig: Rig, recipe: Recipe, *, unattended: bool = False, **options: Any) -> Outcome:
    """Run a recipe to its end. `options` are those of a `Launch`."""
    dry = dry_run(rig, recipe)
    simulated = options.get("simulated") or rig.spec.served
    if dry.prompts and not (simulated or unattended or has_terminal()):
        raise InputError(NO_TERMINAL)
    launch = Launch(
        documents=rig.documents,
        settings=rig.settings,
        title=recipe.title,
        recipe=RunRecipe(recipe.name, recipe.text, recipe.settings),
        expected_duration=dry.longest,
        unattended=unattended or (simulated and not has_terminal()),
        **options,
    )
    kind = "the SIMULATED " if simulated else "the "
    plan = f"{format_count(dry.points, 'point')} in about {format_duration(dry.duration)}"
    return follow(rig, launch, f"{recipe.title} on {kind}{rig.name} rig: {plan}")


def follow(rig: Rig, launch: Launch, heading: str = "") -> Outcome:
    """Show a launched run until it ends. Raises if it tripped, failed or was aborted."""
    client = Client(rig, connect(launch))

    def interrupt(number: int, _: object) -> None:
        client.interrupt("Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name)

    display = _Display(client, heading)
    client.on_update = display.show
    try:
        with signals_handled(interrupt, "SIGINT", "SIGTERM", "SIGBREAK"), clicks_ignored():
            display.show_panel()
            client.await_connection()
            while not client.outcome:
                recipe = client.wait(lambda s: s.recipe and s.recipe.prompt).recipe
                if recipe and recipe.prompt:
                    display.hide_panel()
                    try:
                        answer_prompt(client, recipe.prompt)
                    except LabrigError as error:
                        client.end(Shutdown("aborted", str(error)))
                    display.show_panel()
    finally:
        display.hide_panel()
        client.link.close()
    noun = "more point" if isinstance(launch, ResumeLaunch) else "point"
    return _conclude(rig, client.outcome, format_count(len(client.points), noun))


def _conclude(rig: Rig, outcome: Outcome, points: str) -> Outcome:
    if outcome.path:
        console.print(f"Recorded {points} in {outcome.path}")
    resume = f"\nTo go on from here: labrig resume {outcome.path}" if outcome.path else ""
    if outcome.failure:
        raise LabrigError(outcome.failure)
    if outcome.status == "tripped":
        fuel = " The fuel was shut off." if rig.burner else ""
        raise Tripped(f"Tripped: {outcome.reason.rstrip('.')}.{fuel}{resume}")
    if outcome.status != "complete":
        raise LabrigError(f"Aborted: {outcome.reason or 'the recipe could not start'}{resume}")
    return outcome


class _Display:
    def __init__(self, client: Client, heading: str) -> None:
        self._client = client
        self._heading = heading
        self._reported = 0.0
        self._reported_at = 0.0
        self._said_closing = False
        self._live: Live | None = None

    def show_panel(self) -> None:
        """Start the live panel, on a terminal.

        It is a new one each time: a restarted panel would erase the lines where it last stood.
        """
        if console.is_terminal:
            self._live = Live(
                console=console, transient=True, refresh_per_second=4, get_renderable=self._panel
            )
            self._live.start()

    def hide_panel(self) -> None:
        if self._live:
            self._live.stop()
        self._live = None

    def show(self, update: Update) -> None:
        snapshot = update.snapshot
        if self._heading:
            console.print(self._heading, style="bold")
            self._heading = ""
        for event in update.events:
            if event.kind == "prompt" and snapshot.recipe and snapshot.recipe.prompt:
                continue  # It is about to be asked.
            if event.kind in _EVENT_STYLES and (
                snapshot.phase != "connecting" or event.kind == "warning"
            ):
                line = f"{format_clock(event.time):>9}  {event.text}"
                console.print(line, style=_EVENT_STYLES[event.kind])
        if self._client.interrupted and not self._said_closing:
            self._said_closing = True
            console.print("Shutting down. Ctrl-C again ends at once, and leaves the air on.")
        recipe = snapshot.recipe
        due = recipe and recipe.active and recipe.done >= self._reported + _PROGRESS_STRIDE
        late = snapshot.time >= self._reported_at + _PROGRESS_PERIOD
        if recipe and due and late and not console.is_terminal:
            self._reported = recipe.done
            self._reported_at = snapshot.time
            console.print(f"{format_clock(snapshot.time):>9}  {self._progress(snapshot)}")
            console.print(f"{'':11}{self._values(snapshot)}")

    def _panel(self) -> Group | Text:
        snapshot = self._client.snapshot
        if snapshot is None or snapshot.phase == "connecting":
            return Text("Connecting")
        burner = snapshot.burner
        recipe = snapshot.recipe
        countdown = f"{burner.countdown:.0f} s" if burner.countdown else ""
        state = ", ".join(filter(None, (burner.state.capitalize(), burner.detail, countdown)))
        lines: list[Any] = [f"{format_clock(snapshot.time)}  {state}", self._values(snapshot)]
        lines += [Text(alarm.text, style="yellow") for alarm in snapshot.alarms if alarm.active]
        if recipe and recipe.active:
            lines.append(
                recipe.step + (f", waiting for {recipe.waiting}" if recipe.waiting else "")
            )
            bar = Table.grid(padding=(0, 2))
            bar.add_row(ProgressBar(1.0, recipe.done, width=30), self._progress(snapshot))
            lines.append(bar)
        return Group("", *lines)

    def _progress(self, snapshot: Snapshot) -> str:
        recipe = snapshot.recipe
        assert recipe
        points = f"point {recipe.points} of {recipe.planned_points}"
        return f"{recipe.done:.0%}, {points}, {format_duration(recipe.time_left)} left"

    def _values(self, snapshot: Snapshot) -> str:
        rig = self._client.rig
        shown = {name: snapshot.values[name] for name in rig.spec.readouts or [*rig.channels][:4]}
        return "   ".join(
            f"{name} {'--' if math.isnan(value) else rig.show(name, value)}"
            for name, value in shown.items()
        )
