"""The banner that marks a simulation, with its speed and the faults that can be injected."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtWidgets import QDialog, QFrame, QListWidget

from labrig.control import commands as c
from labrig.control.status import Snapshot, Update
from labrig.data.recording.recorder import FAULTS as DISK_FAULTS
from labrig.rig import Rig
from labrig.window.labels import ElidedLabel, label
from labrig.window.live import LiveRig
from labrig.window.operate.panel import Panel
from labrig.window.tasks import in_background
from labrig.window.widgets import Choice, Part, button, column, grid, row

SPEEDS = {"1": "Real time", **{str(n): f"{n} ×" for n in (2, 5, 10, 30, 100)}, "max": "Fastest"}


def banner(title: str, *parts: Part) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "banner")
    layout = row(label(title, "strong"), *parts, gap=10)
    layout.setContentsMargins(16, 3, 10, 3)
    frame.setLayout(layout)
    return frame


def speed_of(key: str) -> float | None:
    return None if key == "max" else float(key)


class SimulationBanner(Panel):
    """The controls of a simulation.

    A served rig is simulated too, but keeps real time and takes its faults from its server.
    """

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        self.speed = Choice({"0": "Paused", **SPEEDS}, "1")
        self.speed.activated.connect(self._choose_speed)
        self._was_asking = False
        self._after_prompt: c.SetSpeed | None = None
        self.faults_button = button("Faults…", self._open_faults)
        self.faults: FaultPanel | None = None
        self._note = ElidedLabel()
        controls = (label("Speed"), self.speed, self.faults_button) if live.simulated else ()
        self.setLayout(column(banner("SIMULATION", (self._note, 1), *controls)))

    def refresh(self, snapshot: Snapshot) -> None:
        injected = ", ".join(map(_fault_name, snapshot.faults))
        normal = "No real instrument is connected, and the recording is marked as simulated."
        if not self.live.running:
            normal = "It has ended."
        self._note.setText(f"⚠ Injected: {injected}" if injected else normal)
        for widget in (self.speed, self.faults_button):
            widget.setEnabled(self.live.is_live)
        if self.live.is_live and not self.speed.view().isVisible():
            self.speed.choose("max" if snapshot.speed is None else f"{snapshot.speed:g}")
        if self.faults:
            self.faults.list_active(snapshot.faults)

    def take_update(self, update: Update) -> None:
        """Slow to real time while a recipe waits for an answer, and speed up again after it."""
        recipe = update.snapshot.recipe
        speed = update.snapshot.speed
        asking = bool(recipe and recipe.prompt)
        if asking and not self._was_asking and self.live.simulated and speed not in (0, 1):
            self._after_prompt = c.SetSpeed(speed)
            self.live.send(c.SetSpeed(1.0))
        elif self._after_prompt and not asking:
            if update.snapshot.phase == "ready":
                self.live.send(self._after_prompt)
            self._after_prompt = None
        self._was_asking = asking

    def _choose_speed(self) -> None:
        self._after_prompt = None
        self.live.send(c.SetSpeed(speed_of(self.speed.key)))

    def _open_faults(self) -> None:
        self.faults = self.faults or FaultPanel(self)
        self.faults.show()
        self.faults.raise_()
        self.redraw()


class FaultPanel(QDialog):
    """The dialog that injects faults into the simulation, and clears them."""

    def __init__(self, parent: SimulationBanner) -> None:
        super().__init__(parent)
        self.setWindowTitle("Faults of the simulation")
        self._live = parent.live
        self._known: Mapping[str, tuple[str, ...]] = {}
        self._active: tuple[tuple[str, str], ...] = ()
        self.kind = Choice()
        self.target = Choice()
        self.active = QListWidget()
        self.inject = button("Inject", self._inject, "primary")
        self.clear = button("Clear", self._clear, tip="The chosen fault, or all of them")
        for widget in (self.inject, self.clear):
            widget.setAutoDefault(False)
            widget.setEnabled(False)
        self.kind.currentIndexChanged.connect(self._list_targets)
        fields = grid([[label("Fault"), self.kind], [label("In"), self.target]])
        listed = (label("Active", "heading"), self.active, row(None, self.clear))
        layout = column(fields, row(None, self.inject), *listed)
        layout.setContentsMargins(14, 14, 14, 14)
        self.setLayout(layout)
        self.resize(340, 300)
        rig = parent.rig
        in_background(self, lambda _: _faults_of(rig), self._offer, self._live.refused.emit)

    def list_active(self, faults: tuple[tuple[str, str], ...]) -> None:
        if faults != self._active:
            self._active = faults
            self.active.clear()
            self.active.addItems([_fault_name(fault) for fault in faults])
        self.clear.setEnabled(bool(faults))

    def _offer(self, known: Mapping[str, tuple[str, ...]]) -> None:
        self._known = known
        self.kind.fill(list(known))
        self.kind.choose("flame-out")
        self.inject.setEnabled(True)

    def _list_targets(self) -> None:
        targets = self._known.get(self.kind.key, ())
        self.target.fill(targets or {"": "the rig"})
        self.target.setEnabled(len(targets) > 1)

    def _inject(self) -> None:
        self._live.send(c.InjectFault(self.kind.key, self.target.key))

    def _clear(self) -> None:
        chosen = [self._active[self.active.row(item)] for item in self.active.selectedItems()]
        for kind, target in chosen or self._active:
            self._live.send(c.InjectFault(kind, target, active=False))


def _faults_of(rig: Rig) -> dict[str, tuple[str, ...]]:
    from labrig.runs.simulation.simulated_rig import SimulatedRig

    return {**SimulatedRig(rig).faults(), **dict.fromkeys(DISK_FAULTS, ())}


def _fault_name(fault: tuple[str, str]) -> str:
    return " in ".join(filter(None, fault))
