"""The engine's client, adapted to Qt."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

from labrig.control.commands import Command
from labrig.control.safety.rules import heaters_on
from labrig.control.sample_groups import sample_groups
from labrig.control.situation import at_rest
from labrig.control.states import State
from labrig.control.status import BurnerStatus, Outcome, Snapshot, Update
from labrig.data.recording.model import Event, Point
from labrig.errors import LabrigError
from labrig.rig.model import Output, Rig
from labrig.runs.client import Client
from labrig.runs.link import EngineDied, EngineLink

POLL_MS = 50
MOST_EVENTS = 20_000
NOT_CONNECTED = "The rig is not connected."
IS_A_REPLAY = "This is a replay."
#: Counted in polls, so that a stall of the window itself is not blamed on the engine.
_POLLS_UNTIL_SILENT = 40
_COMMANDS = ("purge", "light", "stop", "reset", "checkout", "vent", "set")


class LiveRig(QObject):
    """A `Client` that a timer polls, and whose news comes as signals.

    The polling is also the heartbeat. `updated` carries each `Update`, once `snapshot`, `points`
    and `events` include it. `ended` comes once, with `outcome` set or, if the engine died or never
    started, `error`. `refused` carries the refusals that no sender asked to hear. `silenced` comes
    when updates stop.
    """

    updated = Signal(object)
    refused = Signal(str)
    silenced = Signal()
    ended = Signal()

    def __init__(
        self,
        rig: Rig,
        link: EngineLink,
        path: str | None = None,
        *,
        simulated: bool = True,
        replaying: bool = False,
        parent: QObject | None = None,
    ) -> None:
        super().__init__(parent)
        self.rig = rig
        self.path = path
        self.simulated = simulated
        self.replaying = replaying
        self.groups = sample_groups(rig)
        #: Where each channel's samples come: its group's number, and its column there.
        self.columns = {
            info.name: (number, column)
            for number, group in enumerate(self.groups)
            for column, info in enumerate(group.channels)
        }
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self.error: LabrigError | None = None
        self._client = Client(rig, link, self._on_update)
        self._empty_polls = 0
        self._timer = QTimer(self, interval=POLL_MS)
        self._timer.timeout.connect(self.poll)
        self._timer.start()

    @property
    def snapshot(self) -> Snapshot | None:
        return self._client.snapshot

    @property
    def outcome(self) -> Outcome | None:
        return self._client.outcome

    @property
    def points(self) -> list[Point]:
        return self._client.points

    @property
    def running(self) -> bool:
        return self.outcome is None and self.error is None

    @property
    def died(self) -> bool:
        return isinstance(self.error, EngineDied)

    @property
    def is_live(self) -> bool:
        """Whether `snapshot` is the rig as it is now."""
        heard = self.snapshot is not None and self._empty_polls < _POLLS_UNTIL_SILENT
        return self.running and heard

    @property
    def present(self) -> Snapshot:
        """What to show: the snapshot while it is live, and otherwise one that knows nothing."""
        if self.snapshot and self.is_live and self.replaying:
            unavailable = dict.fromkeys(_COMMANDS, IS_A_REPLAY)
            return dataclasses.replace(self.snapshot, unavailable=unavailable)
        if self.snapshot and self.is_live:
            return self.snapshot
        return Snapshot(
            time=self.snapshot.time if self.snapshot else 0.0,
            phase="closed",
            burner=BurnerStatus(State.IDLE),
            values=dict.fromkeys(self.columns, math.nan),
            raw={},
            flags={},
            unavailable=dict.fromkeys(_COMMANDS, IS_A_REPLAY if self.replaying else NOT_CONNECTED),
            alarms=(),
            instruments={},
            interlocks={},
            loops={},
            recipe=None,
            measuring=None,
            recording_failure=None,
            speed=None,
            faults=(),
            situation=at_rest(self.rig),
        )

    def heaters_on(self, snapshot: Snapshot) -> list[Output]:
        """The heaters that are known to be on."""
        known = {name: value for name, value in snapshot.values.items() if not math.isnan(value)}
        return heaters_on(self.rig, known)

    def send(
        self,
        command: Command,
        on_refused: Callable[[str], object] | None = None,
        on_accepted: Callable[[], object] | None = None,
    ) -> None:
        """Send a command, and return at once. A refusal goes to `on_refused`, or to `refused`."""

        def on_reply(refusal: str | None) -> None:
            if refusal is not None:
                (on_refused or self.refused.emit)(refusal)
            elif on_accepted:
                on_accepted()

        if self.running:
            self._client.send(command, on_reply)
        else:
            on_reply(NOT_CONNECTED)

    def poll(self) -> None:
        """Take in the engine's next update, and notice its silence or its end."""
        if not self.running:
            return
        try:
            update = self._client.poll(0)
        except LabrigError as error:
            self.error = error
            self._end()
            return
        if self.outcome:
            self.path = self.outcome.path or self.path
            self._end()
        elif update is None and self.snapshot:
            self._empty_polls += 1
            if self._empty_polls == _POLLS_UNTIL_SILENT:
                self.silenced.emit()

    def close(self) -> None:
        """Close the link. An engine that is still running shuts down in order by itself."""
        self._timer.stop()
        self._client.link.close()

    def _on_update(self, update: Update) -> None:
        self._empty_polls = 0
        self.events += update.events
        self.updated.emit(update)

    def _end(self) -> None:
        self.close()
        self.ended.emit()
