"""What is always in sight: the burner's state, alarms, the recording and the emergency stop."""

from __future__ import annotations

import math
from pathlib import Path

from PySide6.QtWidgets import QFrame

from labrig.control import commands as c
from labrig.control.states import State
from labrig.control.status import Alarm, Snapshot
from labrig.physics.units.durations import format_clock, format_duration
from labrig.window.emergency import EmergencyButton
from labrig.window.labels import ElidedLabel, set_tone
from labrig.window.live import LiveRig
from labrig.window.operate.panel import Panel
from labrig.window.widgets import Card, boxed, button, column, row


def by_urgency(alarms: tuple[Alarm, ...]) -> list[Alarm]:
    """The alarms, most urgent first. The trip leads, since it has the first cause."""
    return sorted(alarms, key=lambda a: (not a.active, not a.is_trip, a.acknowledged, a.since))


class Header(Panel):
    """The strip above every page of a run."""

    def __init__(self, live: LiveRig) -> None:
        super().__init__(live)
        self.state = ElidedLabel(role="state")
        self.detail = ElidedLabel(role="muted")
        self.alarm = ElidedLabel(role="strong")
        self.more_alarms = ElidedLabel(role="muted")
        self.acknowledge = button("Acknowledge", lambda: live.send(c.Acknowledge()))
        self.file = ElidedLabel()
        self.recording = ElidedLabel(role="muted")
        self.emergency = EmergencyButton()
        self.emergency.triggered.connect(lambda: live.send(c.EmergencyStop()))
        alarms = column(self.alarm, self.more_alarms, gap=0)
        self._alarm_card = Card("", row((alarms, 1), self.acknowledge))
        self._alarm_card.body.setContentsMargins(12, 4, 8, 4)
        bar = QFrame()
        bar.setProperty("role", "bar")
        parts = row(
            (boxed(column(self.state, self.detail, gap=0)), 5),
            (self._alarm_card, 9),
            (boxed(column(None, self.file, self.recording, None, gap=0)), 5),
            self.emergency,
            gap=16,
        )
        parts.setContentsMargins(16, 7, 10, 7)
        bar.setLayout(parts)
        self.setLayout(column(bar))

    def refresh(self, snapshot: Snapshot) -> None:
        state, detail, tone = self._state(snapshot)
        self.state.setText(state)
        self.detail.setText(detail)
        set_tone(self.state, tone)
        self._show_alarms(by_urgency(snapshot.alarms))
        recording, tone = self._recording(snapshot)
        self.file.setText(Path(self.live.path).name if self.live.path else "No recording")
        self.recording.setText(recording)
        set_tone(self.recording, tone)
        self.emergency.setEnabled(self.live.running and not self.live.replaying)

    def _state(self, snapshot: Snapshot) -> tuple[str, str, str]:
        live = self.live
        burner = snapshot.burner
        if live.replaying and not live.is_live:
            return "Replay", "Starting" if live.running else "It has ended.", ""
        if live.died:
            return "⚠ ENGINE LOST", "Nothing here is live. Check the rig.", "alarm"
        if not live.running:
            return "Disconnected", "Nothing here is live.", ""
        if live.snapshot is None:
            return "Connecting", "Starting the engine", ""
        if not live.is_live and live.snapshot.phase != "closing":
            return "⚠ NO ANSWER", "The engine is silent. Check the rig.", "alarm"
        if not live.is_live:
            return "Shutting down", "Waiting for the engine", ""
        if snapshot.phase == "connecting":
            count = sum(status.state == "connected" for status in snapshot.instruments.values())
            return "Connecting", f"{count} of {len(snapshot.instruments)} instruments", ""
        left = "" if burner.countdown is None else format_duration(math.ceil(burner.countdown))
        details = ["Shutting down" if snapshot.phase == "closing" else "", burner.detail]
        if snapshot.recipe and snapshot.recipe.active and not burner.detail:
            recipe = snapshot.recipe
            details.append(f"{recipe.name}: {recipe.state}, {recipe.done:.0%} done")
        detail = " · ".join(filter(None, details))
        if burner.state is State.LOCKOUT:
            return f"⚠ LOCKOUT  {left}".strip(), detail or "Fuel and heaters are off", "alarm"
        tone = "warning" if burner.state is State.VENTED else ""
        name = {State.VENTED: "⚠ Unlit fuel"}.get(burner.state, burner.state.capitalize())
        return f"{name}  {left}".strip(), detail or self.rig.spec.title or self.rig.name, tone

    def _show_alarms(self, alarms: list[Alarm]) -> None:
        tone = ""
        more = ""
        text = "No alarms" if self.live.is_live else "Alarms unknown"
        if alarms:
            first = alarms[0]
            tone = "alarm" if first.is_trip and first.active else "warning"
            kind = "Cleared" if not first.active else "Trip" if first.is_trip else "Alarm"
            text = f"⚠ {kind}: {first.text}"
            more = f"{'First cause, at' if first.is_trip else 'At'} {format_clock(first.since)}"
            more += f", and {len(alarms) - 1} more in the log" if len(alarms) > 1 else ""
        unseen = any(not alarm.acknowledged for alarm in alarms)
        self.alarm.setText(text)
        self.more_alarms.setText(more)
        self.more_alarms.setVisible(bool(more))
        self.acknowledge.setVisible(unseen and not self.live.replaying)
        set_tone(self.alarm, tone or "stale")
        set_tone(self._alarm_card, tone)

    def _recording(self, snapshot: Snapshot) -> tuple[str, str]:
        live = self.live
        if live.replaying:
            return "", ""
        if snapshot.recording_failure or (live.outcome and live.outcome.failure):
            return f"⚠ Failed: {snapshot.recording_failure or 'see the log'}", "alarm"
        if live.outcome:
            return f"Sealed: {live.outcome.status}" if live.outcome.path else "Not kept", ""
        if live.error:
            return ("⚠ Unfinished", "warning") if live.died else ("Not begun", "")
        return f"● Recording  {format_clock(snapshot.time)}" if live.is_live else "", ""
