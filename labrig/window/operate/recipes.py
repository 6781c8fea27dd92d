"""Choose or build a recipe, see what it will take, run it, and watch its points come in."""

from __future__ import annotations

import functools

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QMenu, QProgressBar

from labrig.analysis.methods.calls import Call, calls_of
from labrig.control import commands as c
from labrig.control.situation import Situation
from labrig.control.states import State
from labrig.control.status import RecipeStatus, Snapshot, Update
from labrig.data.recording import load
from labrig.data.recording.events import RecipeChanged, ResultFound
from labrig.errors import InputError
from labrig.physics.units import format_count, format_quantity
from labrig.physics.units.durations import format_duration
from labrig.recipes.dry_run import DryRun, dry_run
from labrig.recipes.recipe import parse_recipe
from labrig.rig import Rig
from labrig.window.dialogs import ask
from labrig.window.labels import ElidedLabel, label, set_tip, set_tone, without_mnemonics
from labrig.window.live import LiveRig
from labrig.window.operate.burner import TakePoint
from labrig.window.operate.panel import Panel, abort_recipe
from labrig.window.operate.recipe_forms import FileForm, SweepForm
from labrig.window.plots.points import PointsPlot
from labrig.window.tasks import Task, in_background
from labrig.window.widgets import GAP, Card, Tabs, button, column, offer, row

_TYPING_PAUSE_MS = 200
_FORM_WIDTH = 370
_MOST_PROBLEM_CHARACTERS = 320


def check_recipe(rig: Rig, command: c.RunRecipe, start: Situation | None = None) -> DryRun:
    """The recipe's dry run. Raises `InputError` if the engine would refuse to start it."""
    return dry_run(rig, parse_recipe(rig, command.name, command.text, command.settings), start)


def describe_dry_run(rig: Rig, dry: DryRun) -> str:
    """Its points, time and fuel, in two or three lines."""
    text = f"{format_count(dry.points, 'point')} in about {format_duration(dry.duration)}"
    if dry.longest > 1.05 * dry.duration:
        text += f",\nat most {format_duration(dry.longest)}"
    if not dry.fuel:
        return f"{text}.\nIt burns no fuel."
    fuel = format_quantity(dry.fuel, "mol", digits=3)
    if rig.standard:
        fuel = f"{format_quantity(1e3 * dry.fuel * rig.standard.molar_volume, '1', digits=3)} "
        fuel += "standard litres"
    return f"{text}.\nFuel: {fuel}, {format_quantity(dry.energy, 'J', 'kWh', digits=3)}."


def _gist(rig: Rig, start: Situation | None) -> object:
    """What a dry run depends on, without the values that loops change at every step."""
    if start is None:
        return None
    at_rest = {name for name, value in start.outputs.items() if value == rig.outputs[name].safe}
    return start.state, start.firing, start.automatic, at_rest


class Recipes(Panel):
    """The page for choosing, checking and running a recipe.

    `results_wanted` carries the recipe's `reduce` entry to work out, or None for the file.
    """

    results_wanted = Signal(object)

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        self.file = FileForm(self.rig)
        self.sweep = SweepForm(self.rig)
        self.summary = label(wrap=True)
        self.run = button("Run", self._run, "primary")
        self.progress = RecipeProgress(live)
        self.plot = PointsPlot(live)
        self.results_menu = QMenu(self)
        self._checked: c.RunRecipe | None = None
        self._task: Task | None = None
        self._start: Situation | None = None
        self._has_checked = False
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._check)
        self.tabs = Tabs({"Recipe": self.file, "Sweep": self.sweep})
        for changed in (self.file.changed, self.sweep.changed, self.tabs.stack.currentChanged):
            changed.connect(self._check_soon)
        self.progress.results.clicked.connect(self._offer_results)
        forms = Card("", self.tabs)
        plan = Card(
            "", row((column(label("Dry run", "heading"), self.summary, gap=3), 1), self.run)
        )
        for card in (forms, plan):
            card.setFixedWidth(_FORM_WIDTH)
        point = TakePoint(live)
        point.setFixedWidth(_FORM_WIDTH)
        results = column(self.progress, (Card("", self.plot), 1))
        self.setLayout(row(column((forms, 1), plan, point), (results, 1), gap=GAP))

    def refresh(self, snapshot: Snapshot) -> None:
        # A dry run starts from the rig as it is, unless another recipe is still moving it.
        start = None if snapshot.recipe and snapshot.recipe.active else snapshot.situation
        if _gist(self.rig, start) != _gist(self.rig, self._start) or not self._has_checked:
            self._start = start
            self._has_checked = True
            self._check_soon()
        why_not = "" if self._checked else "The dry run has not passed."
        if snapshot.recipe and snapshot.recipe.active:
            why_not = "A recipe is under way."
        elif snapshot.phase != "ready" or snapshot.burner.state is State.LOCKOUT:
            why_not = snapshot.unavailable.get("checkout", "The rig is not ready.")
        offer(self.run, why_not)

    def _check_soon(self) -> None:
        self._checked = None
        self.run.setEnabled(False)
        if self._task:
            self._task.cancel()
        self._pause.start()

    def _check(self) -> None:
        try:
            command = (self.file, self.sweep)[self.tabs.stack.currentIndex()].command()
        except InputError as error:
            self._show_problem(str(error))
            return
        start = self._start
        rig = self.rig
        self._task = in_background(
            self,
            lambda _: check_recipe(rig, command, start),
            functools.partial(self._passed, command),
            self._show_problem,
        )

    def _passed(self, command: c.RunRecipe, dry: DryRun) -> None:
        self._checked = command
        self.summary.setText(describe_dry_run(self.rig, dry))
        set_tip(self.summary, "")
        set_tone(self.summary, "")
        if dry.warnings:
            self._show_problem("\n".join(dry.warnings))
        self.redraw()

    def _show_problem(self, problem: str) -> None:
        cut = problem[:_MOST_PROBLEM_CHARACTERS]
        self.summary.setText(f"⚠ {cut}{'…' if cut != problem else ''}")
        set_tip(self.summary, problem[:4000])
        set_tone(self.summary, "warning")

    def _offer_results(self) -> None:
        path = str(self.live.path)
        in_background(
            self, lambda _: calls_of(load(path)), self._list_results, self.live.refused.emit
        )

    def _list_results(self, calls: list[Call]) -> None:
        menu = self.results_menu
        anchor = self.progress.results
        menu.clear()
        for call in calls:
            if call.method:
                series = f" ({call.settings['series']})" if "series" in call.settings else ""
                title = without_mnemonics(call.method.title.rstrip(".") + series)
                menu.addAction(title, functools.partial(self.results_wanted.emit, call))
        menu.addAction("Open the recording", functools.partial(self.results_wanted.emit, None))
        menu.popup(anchor.mapToGlobal(anchor.rect().bottomLeft()))

    def _run(self) -> None:
        if self._checked:
            self.live.send(self._checked)


class RecipeProgress(Panel):
    """A running recipe's step and progress, with its pause, skip and abort."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        self.title = ElidedLabel(role="strong")
        self.step = ElidedLabel()
        self.waiting = ElidedLabel(role="muted")
        self.count = label(role="muted")
        self.pause = button("Pause", self._pause_or_continue)
        self.pause.setMinimumWidth(88)
        self.skip = button("Skip", lambda: live.send(c.ControlRecipe("skip")), tip="End this wait")
        self.abort = button("Abort…", self._abort)
        self.results = button("Results…", lambda: None, tip="Of the points so far")
        self._bar = QProgressBar(maximum=1000, textVisible=False)
        self._bar.setFixedHeight(6)
        self._result = ""
        top = row((self.title, 1), self.pause, self.skip, self.abort, self.results, gap=4)
        words = column(self.step, row((self.waiting, 1), self.count), gap=2)
        self.setLayout(column(Card("", top, words, self._bar)))

    def take_update(self, update: Update) -> None:
        for event in update.events:
            match event.detail:
                case ResultFound():
                    self._result = event.text
                case RecipeChanged(state="running"):
                    self._result = ""

    def refresh(self, snapshot: Snapshot) -> None:
        recipe = snapshot.recipe
        active = bool(recipe and recipe.active)
        for widget in (self.pause, self.skip, self.abort):
            widget.setEnabled(active)
        self.results.setEnabled(bool(self.live.path and (self.live.points or recipe)))
        self.pause.setText("Continue" if recipe and recipe.state == "paused" else "Pause")
        self.title.setText(f"{recipe.name}: {recipe.state}" if recipe else "No recipe is running")
        self._bar.setValue(round(1000 * recipe.done) if recipe else 0)
        step, waiting, count = self._words(recipe) if recipe else ("", "", "")
        self.step.setText(step)
        self.waiting.setText(waiting)
        self.count.setText(count)
        set_tone(self.step, "warning" if recipe and recipe.problem else "")

    def _words(self, recipe: RecipeStatus) -> tuple[str, str, str]:
        count = f"{recipe.points} of {recipe.planned_points} points"
        if not recipe.active:
            return f"⚠ {recipe.problem}" if recipe.problem else self._result, "", count
        waiting = f"Waiting for {recipe.waiting}" if recipe.waiting else ""
        if recipe.state == "paused":
            waiting = "Paused. The burner stays as it is, and can be worked by hand."
        return recipe.step, waiting, f"{count} · {format_duration(recipe.time_left)} left"

    def _pause_or_continue(self) -> None:
        recipe = self.live.present.recipe
        self.live.send(
            c.ControlRecipe("continue" if recipe and recipe.state == "paused" else "pause")
        )

    def _abort(self) -> None:
        text = "Abort the recipe? Its points so far are kept, and a lit burner stays lit."
        ask(self, "Abort", text, "Abort the recipe", lambda: abort_recipe(self.live))
