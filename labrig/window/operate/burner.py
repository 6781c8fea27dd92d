"""Purge, light, stop and reset; the firing setpoints; and a point taken by hand."""

from __future__ import annotations

import math
from collections.abc import Sequence

from labrig.control import commands as c
from labrig.control.safety.rules import refusal
from labrig.control.status import Snapshot
from labrig.data.recording import Point
from labrig.errors import InputError, Refused
from labrig.physics.units import format_count
from labrig.rig import Rig
from labrig.rig.firing import GAS_TERMS, MIXTURE_TERMS
from labrig.rig.setpoints import settable
from labrig.window.dialogs import ask
from labrig.window.labels import label, set_tone
from labrig.window.live import LiveRig
from labrig.window.operate.entry import Entry
from labrig.window.operate.panel import Panel, PlainQuantity
from labrig.window.plots.earlier import EarlierData
from labrig.window.plots.point_curves import distinct
from labrig.window.settings import recall, remember
from labrig.window.units import display_units
from labrig.window.widgets import Card, Choice, button, column, grid, offer, row

TERM_TITLES = {
    "intensity": "Intensity",
    "power": "Power",
    "gas": "Gas flow",
    "air": "Air flow",
    "excess_gas": "Excess gas",
    "phi": "Ratio φ",
    "excess_air": "Excess air",
}


def setpoint(rig: Rig, name: str) -> PlainQuantity:
    return PlainQuantity(name, *settable(rig)[name])


def terms_of(rig: Rig, names: tuple[str, ...]) -> dict[str, str]:
    """The titles of those terms that this burner has, with its rig file's own terms first."""
    has_area = bool(rig.burner and rig.burner.spec.area)
    usable = [name for name in names if name != "intensity" or has_area]
    lit_by = rig.burner.spec.light if rig.burner else {}
    usable.sort(key=lambda name: (name not in rig.spec.readouts, name not in lit_by))
    return {name: TERM_TITLES[name] for name in usable}


class BurnerButtons(Panel):
    """The burner's buttons, each beside what it does or why it cannot be used now."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        actions = {
            "purge": (lambda: live.send(c.Purge()), "Clear the burner with air"),
            "light": (self._light, "Purge if need be, then ignite"),
            "stop": (lambda: live.send(c.Stop()), "Shut the fuel, then post-purge"),
            "reset": (lambda: live.send(c.Reset()), "Release the lockout"),
        }
        if not self.rig.burner:
            actions = {
                "stop": (actions["stop"][0], "Switch heaters off"),
                "reset": actions["reset"],
            }
        self._purposes = {name: purpose for name, (_, purpose) in actions.items()}
        self.buttons = {name: button(name.title(), act) for name, (act, _) in actions.items()}
        self.reasons = {name: label(role="muted", wrap=True) for name in actions}
        for name, widget in self.buttons.items():
            widget.setFixedSize(76, 34)
            self.reasons[name].setMinimumHeight(34)
        rows = grid(zip(self.buttons.values(), self.reasons.values(), strict=True))
        self.setLayout(column(Card("Burner" if self.rig.burner else "Rig", rows)))

    def refresh(self, snapshot: Snapshot) -> None:
        for name, widget in self.buttons.items():
            why_not = snapshot.unavailable.get(name, "")
            if name == "stop" and not self.live.replaying and self._stop_has_work(snapshot):
                why_not = ""
            widget.setEnabled(not why_not)
            self.reasons[name].setText(why_not or self._purposes[name])

    def _light(self) -> None:
        if self.rig.burner and self.rig.burner.spec.ignition == "operator":
            text = (
                "This burner is lit by hand. The fuel comes on as soon as the purge is over.\n"
                "Is the lit torch at the burner?"
            )
            ask(self, "Light", text, "Torch is ready", lambda: self.live.send(c.Light(True)))
        else:
            self.live.send(c.Light())

    def _stop_has_work(self, snapshot: Snapshot) -> bool:
        """Whether a stop with the fuel off would still end a recipe or switch a heater off."""
        return bool(self.live.heaters_on(snapshot) or (snapshot.recipe and snapshot.recipe.active))


class Firing(Panel):
    """The entries for the burner's setpoints.

    A flow and a mixture, each in the user's own terms. What is not edited is held.
    """

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        rig = self.rig
        kinds = (terms_of(rig, (*GAS_TERMS, "air")), terms_of(rig, MIXTURE_TERMS))
        self.terms = [Choice(k, recall(f"terms/{rig.name}/{n}", "")) for n, k in enumerate(kinds)]
        self.entries = [Entry(setpoint(rig, term.key), rig.standard) for term in self.terms]
        self.note = label(role="muted", wrap=True)
        self.note.setMinimumHeight(34)
        self.apply = button("Apply", self._apply, "primary")
        self._refusal = ""
        for term, entry in zip(self.terms, self.entries, strict=True):
            term.setMinimumWidth(118)
            term.currentIndexChanged.connect(self._change_terms)
            entry.changed.connect(self._edited)
            entry.confirmed.connect(self.apply.click)
        fields = grid(zip(self.terms, self.entries, strict=True))
        self.setLayout(column(Card("Setpoints", fields, row((self.note, 1), self.apply))))

    def refresh(self, snapshot: Snapshot) -> None:
        why_not = snapshot.unavailable.get("set", "")
        for term, entry in zip(self.terms, self.entries, strict=True):
            # What was typed for one flame must not wait there for the next.
            if why_not and entry.edited:
                entry.revert()
            entry.follow(snapshot.burner.target.get(term.key, math.nan))
            entry.setEnabled(not why_not)
        problem = ""
        note = why_not
        try:
            note = why_not or self._preview(snapshot)
        except InputError as error:
            problem = str(error)
        self.apply.setEnabled(any(entry.edited for entry in self.entries) and not problem)
        self.note.setText(problem or self._refusal or note)
        set_tone(self.note, "warning" if problem or self._refusal else "")

    def _values(self) -> dict[str, float]:
        return {t.key: entry.value() for t, entry in zip(self.terms, self.entries, strict=True)}

    def _preview(self, snapshot: Snapshot) -> str:
        rig = self.rig
        burner = self.rig.burner
        assert burner
        flows = burner.rules.solve(self._values(), None)
        edited = any(entry.edited for entry in self.entries)
        if edited and (found := refusal(rig, snapshot.situation, c.Set(self._values()))):
            raise Refused(found.text)
        gas, air = (
            display_units().text(setpoint(rig, name), flow, rig.standard)
            for name, flow in flows._asdict().items()
        )
        return f"Gas {gas}\nAir {air}"

    def _apply(self) -> None:
        self.live.send(c.Set(self._values()), self._refused, self._accepted)

    def _accepted(self) -> None:
        for entry in self.entries:
            entry.revert()

    def _refused(self, why: str) -> None:
        self._refusal = why
        self.redraw()

    def _edited(self) -> None:
        self._refusal = ""
        self.redraw()

    def _change_terms(self) -> None:
        for number, (term, entry) in enumerate(zip(self.terms, self.entries, strict=True)):
            remember(f"terms/{self.rig.name}/{number}", term.key)
            if term is self.sender():
                entry.measure(setpoint(self.rig, term.key))


class TakePoint(Panel):
    """The button that measures a point by hand, with its averaging time and a count."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        self.duration = Entry(PlainQuantity("averaging time", "s"), value=10.0)
        self.take = button("Take a point", self._take)
        self.take.setMinimumWidth(118)
        self.note = label(role="muted")
        fields = row(self.take, label("over", "muted"), (self.duration, 1))
        self.setLayout(column(Card("", fields, self.note)))
        self._earlier: Sequence[Point] = ()
        EarlierData(self, live, lambda recording, _: recording.points).found.connect(
            self._take_earlier
        )

    def _take_earlier(self, points: Sequence[Point]) -> None:
        self._earlier = points

    def refresh(self, snapshot: Snapshot) -> None:
        why_not = self.why_not_by_hand(snapshot)
        count = len(distinct(self._earlier, self.live.points))
        points = format_count(count, "point") if count else "No points"
        measuring = snapshot.measuring is not None
        offer(self.take, why_not)
        self.take.setText("Cancel" if measuring and not why_not else "Take a point")
        self.note.setText(
            f"Averaging every channel: {snapshot.measuring:.0f} s left"
            if measuring
            else f"{points} recorded"
        )

    def _take(self) -> None:
        if self.live.present.measuring is not None:
            self.live.send(c.CancelMeasurement())
            return
        try:
            self.live.send(c.Measure(self.duration.value()))
        except InputError as error:
            self.live.refused.emit(str(error))
