"""Passes a client's commands to the engine in order, except that a stop waits for nothing."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable

from labrig.control import commands as c
from labrig.engine.steppable import Steppable

_STOPS = (c.EmergencyStop, c.Stop, c.Shutdown)
#: Reading units or dry-running a recipe can take seconds.
_SLOW = (c.Set, c.Answer, c.RunRecipe, c.RunSteps)
#: These may still be carried out after a stop that was sent later.
_HARMLESS = (c.Note, c.SetDetails, c.Acknowledge, c.SetSpeed, c.InjectFault)


class CommandQueue:
    """The commands that wait their turn behind a slow check, which a thread of its own does.

    `put` never waits. What a stop overtakes is refused, so that it cannot undo the stop.
    """

    def __init__(self, engine: Steppable, on_error: Callable[[Exception], None]) -> None:
        self._engine, self._on_error = engine, on_error
        #: The first is the one being prepared.
        self._waiting: deque[tuple[c.Command, int]] = deque()
        self._changed = threading.Condition()
        threading.Thread(target=self._prepare, name="command queue", daemon=True).start()

    def put(self, command: c.Command, ticket: int) -> None:
        with self._changed:
            if isinstance(command, _STOPS):
                overtaken = (
                    t for earlier, t in self._waiting if not isinstance(earlier, _HARMLESS)
                )
                self._engine.overtake(overtaken)
            elif self._waiting or isinstance(command, _SLOW):
                self._waiting.append((command, ticket))
                self._changed.notify()
                return
        self._engine.submit(command, ticket)

    def _prepare(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                command, ticket = self._waiting[0]
            try:
                self._engine.submit(command, ticket)
            except Exception as error:
                self._on_error(error)
            with self._changed:
                self._waiting.popleft()
