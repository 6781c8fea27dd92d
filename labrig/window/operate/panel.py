"""What every live part of the window shares: when it redraws, and how it words a reading."""

from __future__ import annotations

import math
from typing import NamedTuple

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from drivers.quality import Quality
from labrig.control.commands import ControlRecipe, Stop
from labrig.control.states import State
from labrig.control.status import Snapshot, Update
from labrig.rig.model import OPERATOR, Channel, Output, Rig, Signal
from labrig.window.live import LiveRig
from labrig.window.theme import theme
from labrig.window.units import NO_VALUE, display_units

#: Digits that change faster than this cannot be read. News is shown at once.
_REDRAW_MS = 250


class _NoValue(NamedTuple):
    """Why a channel has no value. With a `remark`, that is normal unless an interlock uses it."""

    problem: str
    remark: str = ""


_NOT_CONNECTED = _NoValue("not connected", "not connected")
_FLAGGED = {
    Quality.OPEN: _NoValue("open circuit"),
    Quality.OVER_RANGE: _NoValue("over range"),
    Quality.STALE: _NoValue("stale"),
    Quality.GAP: _NoValue("no reply"),
    # An instrument disowns its reading while it is parked, unhomed or warming up.
    Quality.INVALID: _NoValue("invalid", "no reading"),
}


class Panel(QWidget):
    """The base of every part of the window that shows the running rig.

    `refresh` is called while it is visible, with a blank snapshot once the rig is not live.
    """

    def __init__(self, live: LiveRig) -> None:
        super().__init__()
        self.live = live
        self.rig = live.rig
        self._due = QTimer(self, singleShot=True, interval=_REDRAW_MS)
        self._due.timeout.connect(self.redraw)
        live.updated.connect(self._on_update)
        for signal in (live.ended, live.silenced, display_units().changed, theme().changed):
            signal.connect(self.redraw)

    def refresh(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def take_update(self, update: Update) -> None:
        """Take note of an update. It is called with every one, visible or not."""

    def why_not_by_hand(self, snapshot: Snapshot) -> str:
        """Why the engine would refuse anything done by hand just now."""
        if snapshot.phase != "ready" or self.live.replaying:
            return snapshot.unavailable.get("checkout") or "The rig is not ready."
        if snapshot.recipe and snapshot.recipe.state == "running":
            return "A recipe is running. Pause it first."
        return ""

    def redraw(self) -> None:
        if self.isVisible():
            self.refresh(self.live.present)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh(self.live.present)

    def _on_update(self, update: Update) -> None:
        self.take_update(update)
        if update.events or update.replies:
            self.redraw()
        elif not self._due.isActive():
            self._due.start()


class PlainQuantity(NamedTuple):
    """A quantity that is no channel, such as a firing term."""

    name: str
    unit: str
    display: str | None = None


class Reading(NamedTuple):
    """A signal's value as text.

    `problem` says why there is no number, where that is abnormal, and `remark` where not.
    """

    number: str
    unit: str = ""
    problem: str = ""
    remark: str = ""

    @property
    def text(self) -> str:
        return self.why_none or f"{self.number} {self.unit}".strip()

    @property
    def why_none(self) -> str:
        return f"⚠ {self.problem}" if self.problem else self.remark

    @property
    def tone(self) -> str:
        return "warning" if self.problem else "stale" if self.number == NO_VALUE else ""


def reading(rig: Rig, snapshot: Snapshot, name: str) -> Reading:
    signal = rig.signal(name)
    value = snapshot.values.get(name, math.nan)
    if math.isnan(value):
        unit = display_units().symbol(signal, rig.standard)
        why = _why_none(rig, snapshot, signal)
        if why and why.remark and not _protects(rig, name):
            return Reading(NO_VALUE, unit, remark=why.remark)
        return Reading(NO_VALUE, unit, why.problem if why else "")
    if is_switch(signal) and value in (0, 1):
        return Reading("on" if value else "off")
    return Reading(
        display_units().number(signal, value, rig.standard),
        display_units().symbol(signal, rig.standard),
    )


def is_switch(signal: Signal) -> bool:
    if isinstance(signal, Output):
        return signal.is_switch
    plain = signal.unit == "1" and not (signal.display or signal.calibration)
    return plain and signal.instrument not in (None, OPERATOR)


def _protects(rig: Rig, name: str) -> bool:
    used = tuple(n for interlock in rig.interlocks.values() for n in interlock.require.names)
    return any(channel.name == name for channel in rig.inputs_of(used))


def _why_none(rig: Rig, snapshot: Snapshot, signal: Signal) -> _NoValue | None:
    """Why a channel has no value, or None where that is by design.

    An efficiency has none without a flame, nor has a dial that is not yet read.
    """
    flags = snapshot.flags.get(signal.name, 0)
    if snapshot.phase != "ready" or not isinstance(signal, Channel) or signal.scan is None:
        return None
    instrument = rig.instruments[str(signal.instrument)]
    status = snapshot.instruments.get(instrument.name)
    if instrument.optional and status and status.state != "connected":
        return _NOT_CONNECTED
    if flags == Quality.INVALID and signal.valid_when:
        return None
    return next((why for flag, why in _FLAGGED.items() if flags & flag), None)


def abort_recipe(live: LiveRig) -> None:
    """Abort the recipe, and stop the burner too if it is venting.

    A flame stays as it is, but unlit fuel has no use once its recipe is gone.
    """
    vented = live.present.burner.state is State.VENTED
    live.send(Stop() if vented else ControlRecipe("abort"))
