"""The event log, and the list of alarms."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from labrig.control.status import Alarm
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import AlarmCleared, AlarmRaised, Detail, RemarkKind
from labrig.data.recording.model import Event


class EventLog:
    """Stamps events with the control step's time, and keeps the alarms that are still listed."""

    def __init__(self, publish: Callable[[Event], None], now: float) -> None:
        self.now = now
        self.alarms: dict[str, Alarm] = {}
        self._publish = publish

    def event(self, text: str, detail: Detail) -> None:
        self._publish(Event.of(self.now, text, detail))

    def remark(self, kind: RemarkKind, text: str, *, name: str = "") -> None:
        """Log an event that is a sentence alone. `name` is the instrument that it is about."""
        self._publish(Event(self.now, kind, text, {"name": name} if name else {}))

    def repeat(self, event: Event) -> None:
        """Log a recorded event again, at the present time."""
        self._publish(dataclasses.replace(event, time=self.now))

    def warning(self, text: str) -> None:
        self.remark("warning", text)

    @contextmanager
    def causing(self) -> Iterator[Callable[[str, Detail], None]]:
        """Hold back the block's events, so that one logged by the yielded call comes first."""
        publish, effects = self._publish, list[Event]()
        self._publish = effects.append
        try:
            yield lambda text, detail: publish(Event.of(self.now, text, detail))
        finally:
            self._publish = publish
            for event in effects:
                publish(event)

    def alarm(self, cause: Cause, name: str, text: str) -> None:
        """Raise an alarm, unless it is already active."""
        if name not in self.alarms or not self.alarms[name].active:
            self.alarms[name] = Alarm(name, text, self.now)
            self.event(text, AlarmRaised(cause, name))

    def list_trip(self, name: str, text: str) -> None:
        """Put a trip, which has an event of its own, in the list in place of the last one."""
        self.clear(name)
        self.alarms[name] = Alarm(name, text, self.now, is_trip=True)

    def clear(self, name: str) -> None:
        alarm = self.alarms.get(name)
        if alarm and alarm.active:
            self.event(f"Cleared: {alarm.text}", AlarmCleared(name))
            self._keep(dataclasses.replace(alarm, active=False))

    def acknowledge(self, name: str | None) -> None:
        for alarm in list(self.alarms.values()):
            if name in (None, alarm.name):
                self._keep(dataclasses.replace(alarm, acknowledged=True))

    def _keep(self, alarm: Alarm) -> None:
        self.alarms[alarm.name] = alarm
        if alarm.acknowledged and not alarm.active:
            del self.alarms[alarm.name]
