"""Commissioning with the fuel inhibited: raw signals, outputs, interlocks, zeros and leaks."""

from __future__ import annotations

import functools
import math

from labrig.control import commands as c
from labrig.control.states import State
from labrig.control.status import Snapshot, Update
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import ActionDone, AlarmRaised, ResultFound, StateEntered, Trip
from labrig.data.recording.model import Event
from labrig.physics.units import format_quantity
from labrig.physics.units.durations import format_clock
from labrig.rig.model import OPERATOR
from labrig.window.dialogs import ask
from labrig.window.labels import ElidedLabel, label, set_tip, set_tone, title_of
from labrig.window.live import LiveRig
from labrig.window.operate.by_hand import Setters, is_axis
from labrig.window.operate.panel import Panel, reading
from labrig.window.table import Row, Table
from labrig.window.units import NO_VALUE
from labrig.window.widgets import GAP, Card, Tabs, add, boxed, button, column, grid, offer, row

_ENTER_FIRST = "Enter checkout first."
_LEAK_GUIDE = (
    "1. Open the hand valve of the gas supply, and keep the extraction running.\n"
    "2. labrig purges, then opens the gas controller while the fuel valve stays shut.\n"
    "3. A flow above {limit} in the second half of {duration:g} s fails the test and locks out."
)


class Checkout(Panel):
    """The page for trying the rig with its fuel inhibited."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        rig = self.rig
        self.switch = button("Enter checkout", self._switch, "primary")
        self._note = label(role="muted", wrap=True)
        self._inputs = [c for c in rig.channels.values() if c.scan]
        headings = {"Signal": 0, "Wired to": 195, "Raw": 130, "Value": 125}
        self.signals = Table(headings, numbers=("Raw", "Value"))
        tried = [o for o in rig.outputs.values() if o.duty not in ("fuel", "fuel-valve")]
        self.outputs = Setters(
            live, "Outputs", (o.name for o in tried if o.instrument != OPERATOR and not is_axis(o))
        )
        self.interlocks = InterlockTests(live)
        self.gas = GasTests(live)
        # A wrapper, since the outputs enable themselves whenever the engine would listen.
        self._only_in_checkout = boxed(column(self.outputs, None))
        tests = self.tabs = Tabs(
            {"Interlocks": self.interlocks, "Outputs": self._only_in_checkout, "Gas": self.gas}
        )
        self.setLayout(
            column(
                Card("", row(self.switch, (self._note, 1), gap=GAP)),
                (row((Card("Raw signals", self.signals), 4), (tests, 3), gap=GAP), 1),
            )
        )

    def refresh(self, snapshot: Snapshot) -> None:
        inside = snapshot.burner.state is State.CHECKOUT
        why_not = snapshot.unavailable.get("checkout", "")
        self.switch.setText("Leave checkout" if inside else "Enter checkout")
        self.switch.setEnabled(not why_not)
        purpose = "In checkout the fuel is inhibited, and outputs and interlocks can be tried."
        self._note.setText(why_not or ("The fuel is inhibited." if inside else purpose))
        self._only_in_checkout.setEnabled(inside)
        rows = []
        for channel in self._inputs:
            now = reading(self.rig, snapshot, channel.name)
            raw = snapshot.raw.get(channel.name)
            unit = channel.calibration.signal_unit if channel.calibration else channel.unit
            known = raw is not None and math.isfinite(raw)
            signal = format_quantity(raw or 0.0, unit, digits=5) if known else NO_VALUE
            wiring = f"{channel.instrument} {channel.signal}"
            rows.append(Row((channel.label, wiring, signal, now.text), now.tone))
        self.signals.show_rows(rows)

    def _switch(self) -> None:
        self.live.send(c.Checkout(self.live.present.burner.state is not State.CHECKOUT))


class InterlockTests(Panel):
    """The list of interlocks, each with a button that tries it.

    An interlock counts as tried once it has acted, by its button or by its real cause.
    """

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        names = list(self.rig.interlocks)
        self.states = {name: label() for name in names}
        self.results = {name: label(role="muted") for name in names}
        self.buttons = {
            name: button("Test", functools.partial(live.send, c.TryInterlock(name)))
            for name in names
        }
        self.go_on = button("Reset and go on", self._go_on, "primary")
        self._tested = False
        self._returning = False
        rows = []
        for name, interlock in self.rig.interlocks.items():
            title = ElidedLabel(title_of(name))
            set_tip(title, f"Requires {interlock.spec.require}")
            rows.append([title, self.results[name], self.states[name], self.buttons[name]])
        advice = label(
            "Test trips the rig as the interlock would. To prove its sensor and wiring too, "
            "provoke the real cause.",
            "muted",
            wrap=True,
        )
        self.setLayout(
            column(Card("Interlocks", row((advice, 1), self.go_on), grid(rows, 0)), None)
        )

    def refresh(self, snapshot: Snapshot) -> None:
        inside = snapshot.burner.state is State.CHECKOUT
        for name, widget in self.states.items():
            status = snapshot.interlocks.get(name)
            unmet = status is not None and status.armed and not status.met
            normal = NO_VALUE if status is None else "met" if status.armed else "not armed"
            widget.setText("⚠ not met" if unmet else normal)
            set_tone(widget, "alarm" if unmet else "")
            offer(self.buttons[name], "" if inside else _ENTER_FIRST)
        self.go_on.setVisible(self._tested and snapshot.burner.state is State.LOCKOUT)
        offer(self.go_on, snapshot.unavailable.get("reset", ""))

    def _tick_off(self, interlock: str, cause: Cause, time: float) -> None:
        if interlock in self.results:
            how = "tested" if cause is Cause.INTERLOCK_TEST else "acted"
            self.results[interlock].setText(f"✓ {how} at {format_clock(time)}")

    def take_update(self, update: Update) -> None:
        for event in update.events:
            match event.detail:
                case Trip(cause, name, before):
                    self._tested = before == State.CHECKOUT
                    self._tick_off(name, cause, event.time)
                case AlarmRaised(cause, name):
                    self._tick_off(name, cause, event.time)
        state = update.snapshot.burner.state
        if self._returning and state is not State.POST_PURGE:
            self._returning = False
            if state is State.IDLE:
                self.live.send(c.Checkout())

    def _go_on(self) -> None:
        def return_after_post_purge() -> None:
            self._returning = True

        self.live.send(c.Reset(), on_accepted=return_after_post_purge)


class GasTests(Panel):
    """The leak test, and the zeroing of the flow controllers."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        rig = self.rig
        metered = {o.instrument: o for o in rig.outputs.values() if o.unit == "mol/s"}
        controllers = [
            i
            for i in rig.instruments.values()
            if i.name in metered and "zero" in i.driver_type.actions
        ]
        self.zeros = {
            i.name: button("Zero…", functools.partial(self._zero, i.name)) for i in controllers
        }
        self.zeroed = {i.name: label(role="muted") for i in controllers}
        self.leak = button("Leak test…", self._test_for_leaks)
        self.verdict = label("Not tested in this run.", wrap=True)
        self._shows_a_test = False
        rows = [
            [ElidedLabel(i.label), self.zeroed[i.name], self.zeros[i.name]] for i in controllers
        ]
        self.setLayout(layout := column())
        if rows:
            add(layout, Card("Flow controllers", grid(rows, 0)))
        if rig.burner:
            add(layout, Card("Fuel valve", row((self.verdict, 1), self.leak)))
        add(layout, None)

    def refresh(self, snapshot: Snapshot) -> None:
        inside = snapshot.burner.state is State.CHECKOUT
        for widget in (*self.zeros.values(), self.leak):
            offer(widget, self.why_not_by_hand(snapshot) or ("" if inside else _ENTER_FIRST))
        if snapshot.burner.state is State.LEAK_TEST and self.rig.burner:
            flow = reading(self.rig, snapshot, self.rig.burner.spec.gas_flow).text
            self.verdict.setText(f"Testing: {flow} passes the shut valve.")
            self._shows_a_test = True

    def _zero(self, name: str) -> None:
        text = (
            f"{self.rig.instruments[name].label} will take its present reading as no flow.\n"
            "Let it warm up, and make sure that nothing flows through it."
        )
        ask(self, "Zero", text, "Zero it", lambda: self.live.send(c.Perform(name, "zero")))

    def _test_for_leaks(self) -> None:
        assert self.rig.burner
        burner = self.rig.burner
        command = c.LeakTest()
        limit = self.rig.show(burner.spec.gas_flow, burner.leak_limit)
        text = _LEAK_GUIDE.format(limit=limit, duration=command.duration)
        ask(self, "Leak test", text, "Start the test", lambda: self.live.send(command))

    def take_update(self, update: Update) -> None:
        for event in update.events:
            self._note(event)

    def _note(self, event: Event) -> None:
        match event.detail:
            case ResultFound(passed=bool(passed)):
                self.verdict.setText(f"{'✓' if passed else '⚠'} {event.text}")
                set_tone(self.verdict, "" if passed else "alarm")
                self._shows_a_test = False
            case StateEntered() if self._shows_a_test:
                self._shows_a_test = False
                self.verdict.setText("The test was interrupted.")
            case ActionDone(name, "zero") if name in self.zeroed:
                self.zeroed[name].setText(f"✓ zeroed at {format_clock(event.time)}")
