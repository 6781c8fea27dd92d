"""The page on which an operator spends the day."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from labrig.control.status import Snapshot
from labrig.window.labels import ElidedLabel, label, set_tip, set_tone, title_of
from labrig.window.live import LiveRig
from labrig.window.operate.burner import BurnerButtons, Firing, TakePoint
from labrig.window.operate.diagram import FlowDiagram
from labrig.window.operate.diagram_plan import plan_diagram
from labrig.window.operate.panel import Panel
from labrig.window.operate.readouts import LargeReadout, ReadoutColumns
from labrig.window.settings import recall_state, remember_state
from labrig.window.widgets import GAP, Card, add, column, grid, row, scrolled

_CONTROLS_WIDTH = 330


class Overview(Panel):
    """The Overview page: readouts, the flow diagram, interlocks and the burner's controls."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        rig = self.rig
        plan = plan_diagram(self.rig)
        self.readouts = {
            name: LargeReadout(rig, name, crowded=len(plan.large) > 4) for name in plan.large
        }
        self.diagram = FlowDiagram(rig, plan) if rig.burner else None
        self.burner = BurnerButtons(live)
        self.point = TakePoint(live)
        self.firing = Firing(live) if rig.burner else None
        self._others = ReadoutColumns(rig, plan.others)
        self.interlocks = {name: ElidedLabel(role="muted") for name in rig.interlocks}

        picture = column(row(*((readout, 1) for readout in self.readouts.values()), gap=GAP))
        self.split = QSplitter(Qt.Orientation.Vertical, handleWidth=GAP, childrenCollapsible=False)
        if self.diagram:
            self.split.addWidget(Card("", self.diagram))
        if plan.others or not self.diagram:
            self.split.addWidget(Card("", scrolled(column(self._others, None))))
        self.split.setSizes([3200, 1900 if len(plan.others) > 12 else 1000])
        key = f"overview/{rig.name}"
        self.split.restoreState(recall_state(key))
        self.split.splitterMoved.connect(lambda: remember_state(key, self.split.saveState()))
        add(picture, (self.split, 1))
        for problem in plan.problems[:3]:
            note = label(f"⚠ {problem}", wrap=True)
            set_tone(note, "warning")
            add(picture, note)
        controls = column(*filter(None, (self.burner, self.firing, self.point)))
        marks = list(self.interlocks.values())
        pairs = grid((marks[n : n + 2] for n in range(0, len(marks), 2)), stretch=0)
        pairs.setColumnStretch(1, 1)
        pairs.setVerticalSpacing(1)
        add(controls, (Card("Interlocks", pairs, None), 1) if marks else None)
        self.setLayout(row((picture, 1), scrolled(controls, _CONTROLS_WIDTH), gap=GAP))

    def refresh(self, snapshot: Snapshot) -> None:
        for part in (*self.readouts.values(), self._others, self.diagram):
            if part:
                part.refresh(snapshot)
        for name, mark in self.interlocks.items():
            status = snapshot.interlocks.get(name)
            interlock = self.rig.interlocks[name]
            sign, tone, tip = "–", "stale", "It does not act now." if status else "Unknown."
            if status and status.armed:
                bad = "alarm" if interlock.spec.action == "trip" else "warning"
                sign, tone, tip = ("✓", "", "Met.") if status.met else ("⚠", bad, "Not met.")
            mark.setText(f"{sign} {title_of(name)}")
            set_tip(mark, f"{tip} Requires {interlock.spec.require}")
            set_tone(mark, tone)
