"""Steps a loop's output, fits the response as `labrig tune` does, and proposes gains."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from labrig.control import commands as c
from labrig.control.pid import Gains
from labrig.control.status import Snapshot, Update
from labrig.errors import InputError
from labrig.physics.units.durations import format_duration
from labrig.rig.model import Loop
from labrig.window.labels import label, set_tone
from labrig.window.live import LiveRig
from labrig.window.operate.entry import Entry
from labrig.window.operate.panel import Panel, PlainQuantity
from labrig.window.plots.figure import FigurePlot
from labrig.window.tasks import in_background
from labrig.window.units import display_units
from labrig.window.widgets import button, column, offer, row

if TYPE_CHECKING:
    from labrig.analysis.methods import Result

#: The share of the test's length that is watched before the step.
_BASELINE = 0.1
_Rows = list[NDArray[np.float64]]


class StepTest(Panel):
    """The controls of one loop's step test.

    The engine runs the steps, so they are recorded and end by themselves.
    """

    def __init__(self, live: LiveRig, loop: Loop, on_gains: Callable[[Gains], None]) -> None:
        super().__init__(live)
        self._loop = loop
        self._on_gains = on_gains
        self._output = self.rig.outputs[str(loop.output)]
        span = loop.output_range[1] - loop.output_range[0]
        self.step_size = Entry(self._output, self.rig.standard, span / 10, difference=True)
        self.duration = Entry(PlainQuantity("length of the step test", "s", "min"), value=600.0)
        self.start = button("Run a step test", self._start_or_cancel)
        self.note = label("Start it from a steady state.", "muted", wrap=True)
        self._rows: dict[str, _Rows] | None = None
        self._before = 0.0
        self._columns = {name: live.columns[name] for name in (loop.measure, self._output.name)}
        fields = row(
            label("Step by", "muted"), self.step_size, label("for", "muted"), self.duration, gap=5
        )
        title = row(label("Tuning", "heading"), None, self.start)
        self.plot = FigurePlot()
        self.plot.setFixedHeight(200)
        self.setLayout(column(title, fields, self.note, self.plot, gap=6))
        self.plot.hide()

    def refresh(self, snapshot: Snapshot) -> None:
        testing = self._rows is not None and self.live.is_live
        self.start.setText("Cancel the test" if testing else "Run a step test")
        offer(self.start, "" if testing else self.why_not_by_hand(snapshot))
        if testing and snapshot.recipe:
            self._say(f"Testing: {format_duration(snapshot.recipe.time_left)} left.")

    def _start_or_cancel(self) -> None:
        name = self._loop.name
        if self._rows is not None:
            self._rows = None
            # Only if the test still ran: after a stop, this would switch a heater back on.
            put_back = c.SetLoop(name, "manual", self._before)
            self.live.send(c.ControlRecipe("abort"), on_accepted=lambda: self.live.send(put_back))
            self._say("Cancelled. The output is put back, in manual.")
            return
        self._before = self.live.present.loops[name].output
        try:
            stepped = self._before + self.step_size.value()
            duration = self.duration.value()
            low, high = self._loop.output_range
            if not low <= stepped <= high or stepped == self._before:
                least, most = (self.rig.show(self._output.name, end) for end in (low, high))
                raise InputError(f"The step must move the output, within {least} to {most}.")
        except InputError as error:
            self._show_problem(str(error))
            return
        manual = {"do": "loop", "name": name, "mode": "manual"}
        steps = (
            {**manual, "output": self._before},
            {"do": "soak", "duration": _BASELINE * duration},
            {**manual, "output": stepped},
            {"do": "soak", "duration": duration},
            {**manual, "output": self._before},
        )
        self.live.send(c.RunSteps(steps), self._show_problem, self._begin)

    def _begin(self) -> None:
        self._rows = {name: [] for name in self._columns}

    def take_update(self, update: Update) -> None:
        rows = self._rows
        recipe = update.snapshot.recipe
        if rows is None or recipe is None:
            return
        for samples in update.samples:
            for name, (group, index) in self._columns.items():
                if samples.stream == group:
                    rows[name].append(np.column_stack([samples.time, samples.values[:, index]]))
        if recipe.active:
            return
        self._rows = None
        if recipe.state != "finished":
            self._show_problem(f"The test ended early, in manual. {recipe.problem}")
            return
        self._say("Fitting the response…")
        in_background(self, lambda _: self._fit(rows), self._propose, self._show_problem)

    def _fit(self, rows: dict[str, _Rows]) -> Result:
        from labrig.analysis.fits.step import step
        from labrig.analysis.methods import Series
        from labrig.analysis.methods.columns import complete_rows

        measured = self.rig.channels[self._loop.measure]
        if not all(rows.values()):
            raise InputError("The test gave no readings. Make it longer.")
        response, drive = (np.concatenate(rows[s.name]) for s in (measured, self._output))
        # One table with both signals' times, so that the step keeps its own moment.
        edges = drive[np.flatnonzero(np.diff(drive[:, 1], prepend=math.nan))]
        table = np.full((len(response) + len(edges), 3), math.nan)
        table[: len(response), :2] = response
        table[len(response) :, ::2] = edges
        table = table[np.argsort(table[:, 0], kind="stable")]
        result = step(
            table[:, 0],
            Series(measured.label, measured.unit, table[:, 1]),
            Series(self._output.label, self._output.unit, table[:, 2]),
        )
        # That table has gaps by design, so their warning is not the operator's concern.
        _, of_gaps = complete_rows(1, time=table[:, 0], output=table[:, 1])
        warnings = [text for text in result.warnings if text not in of_gaps]
        return dataclasses.replace(result, warnings=warnings)

    def _propose(self, result: Result) -> None:
        found = {name: float(np.ravel(value.value)[0]) for name, value in result.values.items()}
        self._on_gains(Gains(found["pid_gain"], found["integral_time"], found["derivative_time"]))
        figure = result.figures[0]
        shown = display_units().unit(self.rig.channels[self._loop.measure], self.rig.standard)
        figure = dataclasses.replace(
            figure, title="", y=dataclasses.replace(figure.y, display=shown)
        )
        self.plot.show_figure(
            figure, self.rig.standard, simulated=self.live.simulated or self.rig.spec.served
        )
        self.plot.show()
        advice = "The proposed gains are above: Apply takes them."
        fit = f"Time constant {found['time_constant']:.3g} s, dead time {found['dead_time']:.1f} s."
        self._say(" ".join([fit, advice, *result.warnings]))

    def _say(self, text: str) -> None:
        self.note.setText(text)
        set_tone(self.note, "")

    def _show_problem(self, text: str) -> None:
        self.note.setText(text)
        set_tone(self.note, "warning")
