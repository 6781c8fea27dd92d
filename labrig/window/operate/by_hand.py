"""Stages, outputs, hand readings and instruments' own actions, worked one at a time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QLineEdit, QWidget

from labrig.control import commands as c
from labrig.control.status import Snapshot, Update
from labrig.data.recording import events_of
from labrig.data.recording.events import ActionDone
from labrig.errors import InputError
from labrig.physics.units import parse_si
from labrig.rig.model import FUEL_DUTIES, OPERATOR, Output, Rig, RigInstrument
from labrig.window.dialogs import ask
from labrig.window.labels import ElidedLabel, label, set_tone, title_of
from labrig.window.live import LiveRig
from labrig.window.operate.burner import setpoint
from labrig.window.operate.entry import Entry
from labrig.window.operate.panel import Panel, reading
from labrig.window.units import display_units
from labrig.window.widgets import GAP, Card, Choice, button, column, grid, row, scrolled


def is_axis(output: Output) -> bool:
    return output.unit in ("m", "rad") and output.instrument != OPERATOR


class _Rows(Panel):
    """A card of rows, each with a live value, which work only when the engine would listen."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        self.values: dict[str, QLabel] = {}
        self.entries: dict[str, Entry] = {}

    def refresh(self, snapshot: Snapshot) -> None:
        self.setEnabled(not self.why_not_by_hand(snapshot))
        for name, widget in self.values.items():
            now = reading(self.rig, snapshot, name)
            widget.setText(now.text)
            set_tone(widget, now.tone)
        for name, entry in self.entries.items():
            entry.follow(snapshot.values[name] if name in self.rig.outputs else math.nan)

    def _named(self, name: str, shown: str | None = None) -> list[QWidget]:
        value = self.values[shown or name] = label(role="strong")
        value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        value.setMinimumWidth(92)
        title = ElidedLabel(self.rig.signal(name).label)
        title.setMinimumWidth(110)
        return [title, value]

    def _typed(self, name: str, verb: str) -> list[QWidget]:
        entry = self.entries[name] = Entry(setpoint(self.rig, name), self.rig.standard)
        entry.setFixedWidth(130)
        send = button(verb, functools.partial(self._set, name, entry.value))
        entry.confirmed.connect(send.click)
        return [entry, send]

    def _set(self, name: str, value: Callable[[], float]) -> None:
        entry = self.entries.get(name)
        try:
            self.live.send(c.Set({name: value()}), on_accepted=entry.revert if entry else None)
        except InputError as error:
            self.live.refused.emit(str(error))


class Setters(_Rows):
    """Outputs to set, or channels to read by hand."""

    def __init__(self, live: LiveRig, title: str, names: Iterable[str]) -> None:
        super().__init__(live)
        self.switches: dict[tuple[str, int], QWidget] = {}
        rows = [[*self._named(name), *self._controls(name)] for name in names]
        self.setLayout(column(Card(title, grid(rows, stretch=0))))

    def _controls(self, name: str) -> list[QWidget]:
        output = self.rig.outputs.get(name)
        if output is None or not output.is_switch:
            return self._typed(name, "Set" if output else "Enter")
        for level, word in enumerate(("Off", "On")):
            act = functools.partial(self.live.send, c.Set({name: level}))
            self.switches[name, level] = button(word, act)
        pair = QWidget()
        pair.setLayout(row(self.switches[name, 0], self.switches[name, 1], gap=4))
        return [pair]


class Jog(_Rows):
    """The buttons that move a stage by steps.

    A step is counted from the last target, so that quick clicks add up.
    """

    def __init__(self, live: LiveRig, axes: list[Output]) -> None:
        super().__init__(live)
        self.steps: dict[str, Entry] = {}
        self.nudges: dict[tuple[str, int], QWidget] = {}
        self._unanswered: dict[str, float] = {}
        rows = [row for axis in axes for row in self._axis(axis)]
        self.setLayout(column(Card("Jog", grid(rows, stretch=0))))

    def _axis(self, axis: Output) -> list[list[QWidget | None]]:
        name = axis.name
        standard = self.rig.standard
        to_shown = display_units().conversion(axis, standard, difference=True)
        span = to_shown.apply(axis.range[1] - axis.range[0])
        size = 10 ** round(math.log10(span / 100)) if 0 < span < math.inf else 1.0
        step = self.steps[name] = Entry(axis, standard, to_shown.invert(size), difference=True)
        step.setFixedWidth(130)
        for sign, symbol in ((-1, "−"), (1, "+")):
            self.nudges[name, sign] = button(symbol, functools.partial(self._nudge, name, sign))
        pair = QWidget()
        pair.setLayout(row(self.nudges[name, -1], self.nudges[name, 1], gap=4))
        limits = " to ".join(self.rig.show(name, end) for end in axis.range)
        caption = label("step", "muted")
        caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        position = axis.arrives.channel if axis.arrives else name
        return [
            [*self._named(name, position), *self._typed(name, "Go")],
            [ElidedLabel(limits, "muted"), caption, step, pair],
        ]

    def _nudge(self, name: str, sign: int) -> None:
        values = self.live.present.values
        arrives = self.rig.outputs[name].arrives
        start = self._unanswered.get(name, values[name])
        if math.isnan(start) and arrives:
            start = values[arrives.channel]
        try:
            if math.isnan(start):
                raise InputError(f"Where {name} stands is not known. Home it, or type a position.")
            target = self._unanswered[name] = start + sign * abs(self.steps[name].value())
        except InputError as error:
            self.live.refused.emit(str(error))
            return

        def answered(refusal: str = "") -> None:
            if self._unanswered.get(name) == target:
                del self._unanswered[name]
            if refusal:
                self.live.refused.emit(refusal)

        self.live.send(c.Set({name: target}), answered, answered)


class Actions(Panel):
    """The actions that the drivers declare. All but a stop are confirmed first."""

    def __init__(self, live: LiveRig, instruments: list[RigInstrument]) -> None:
        super().__init__(live)
        self.instrument = Choice({i.name: i.label for i in instruments})
        self.action = Choice()
        self.arguments = QLineEdit(placeholderText="Arguments, if any: name=value, name=value")
        self._help = label(role="muted", wrap=True)
        self.result = label(wrap=True)
        self.run = button("Do it…", self._run)
        self._stops = [
            button(f"Stop {i.label}", functools.partial(self._stop, i.name))
            for i in instruments
            if "stop" in i.driver_type.actions
        ]
        self.instrument.currentIndexChanged.connect(self._list_actions)
        self.action.currentIndexChanged.connect(self._explain)
        self._list_actions()
        choices = row((self.instrument, 1), (self.action, 1))
        parts = (choices, self._help, row((self.arguments, 1), self.run), self.result)
        self.setLayout(column(Card("Instrument actions", *parts, row(*self._stops, None))))
        self.result.hide()

    def refresh(self, snapshot: Snapshot) -> None:
        self.run.setEnabled(not self.why_not_by_hand(snapshot))
        for stop in self._stops:
            stop.setEnabled(self.live.is_live)

    def _list_actions(self) -> None:
        actions = self.rig.instruments[self.instrument.key].driver_type.actions
        self.action.fill({name: title_of(name) for name in actions})

    def _explain(self) -> None:
        actions = self.rig.instruments[self.instrument.key].driver_type.actions
        self._help.setText(actions.get(self.action.key, "").replace("`", ""))

    def _stop(self, instrument: str) -> None:
        recipe = self.live.present.recipe
        if recipe and recipe.state == "running":
            self.live.send(c.ControlRecipe("pause"))
        self.live.send(c.Perform(instrument, "stop"))

    def _run(self) -> None:
        try:
            arguments = read_arguments(self.rig, self.arguments.text())
        except InputError as error:
            self.live.refused.emit(str(error))
            return
        command = c.Perform(self.instrument.key, self.action.key, arguments)
        text = f"{self.instrument.currentText()}: {self._help.text()}."
        ask(
            self,
            "Instrument action",
            text,
            self.action.currentText(),
            lambda: self.live.send(command),
        )

    def take_update(self, update: Update) -> None:
        for event, done in events_of(ActionDone, update.events):
            values = (f"{name} = {value:.5g}" for name, value in done.values.items())
            self.result.setText(", ".join([event.text, *values]))
            self.result.show()


def read_arguments(rig: Rig, text: str) -> dict[str, float | str]:
    """An action's arguments, from text such as `axis=x, level=5 V`.

    As in a recipe, what begins with a letter is a word.
    """
    arguments: dict[str, float | str] = {}
    for part in filter(str.strip, text.split(",")):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not (name and equals and value):
            raise InputError(f"'{part.strip()}' is no argument. Write it as name=value.")
        arguments[name] = value if value[0].isalpha() else parse_si(value, rig.standard)[0]
    return arguments


class Zeros(_Rows):
    """Runs a recipe's zero step, which also works a shutter."""

    def __init__(self, live: LiveRig, names: list[str]) -> None:
        super().__init__(live)
        steps = {name: c.RunSteps(({"do": "zero", "channel": name},)) for name in names}
        rows = [
            [*self._named(name), button("Take its zero", functools.partial(live.send, command))]
            for name, command in steps.items()
        ]
        self.setLayout(column(Card("Zeros", grid(rows, stretch=0))))


class ByHand(Panel):
    """The page for working outputs, readings and instruments one at a time."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        rig = self.rig
        free = [o for o in rig.outputs.values() if not (rig.burner and _is_burners(o))]
        axes = [output for output in free if is_axis(output)]
        outputs = [o.name for o in free if not is_axis(o) and o.instrument != OPERATOR]
        moved = [output.name for output in free if output.instrument == OPERATOR]
        read = [name for name, channel in rig.channels.items() if channel.instrument == OPERATOR]
        zeroed = [name for name, channel in rig.channels.items() if channel.zero_with is not None]
        acting = [i for i in rig.instruments.values() if i.driver_type.actions]
        acting.sort(key=lambda i: all(axis.instrument != i.name for axis in axes))
        self.jog = Jog(live, axes) if axes else None
        self.actions_card = Actions(live, acting) if acting else None
        self.outputs = Setters(live, "Outputs", outputs) if outputs else None
        self.readings = Setters(live, "Read by hand", read) if read else None
        zeros = Zeros(live, zeroed) if zeroed else None
        told = Setters(live, "Set at the rig by hand, and recorded here", moved) if moved else None
        sides = ((self.jog, self.actions_card, zeros), (self.outputs, told, self.readings))
        self._why_not = label(role="muted")
        columns = row(*((column(*filter(None, side), None), 1) for side in sides), gap=GAP)
        self.setLayout(column(self._why_not, (scrolled(columns), 1)))

    def refresh(self, snapshot: Snapshot) -> None:
        self._why_not.setText(self.why_not_by_hand(snapshot))
        self._why_not.setVisible(bool(self._why_not.text()))


def _is_burners(output: Output) -> bool:
    return output.duty in (*FUEL_DUTIES, "air")
