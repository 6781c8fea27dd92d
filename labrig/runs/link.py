"""Commands down and updates up, to an engine in this process or in its own."""

from __future__ import annotations

import contextlib
import itertools
import pickle
import queue
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from labrig.control.commands import Command, Shutdown
from labrig.control.status import Update
from labrig.errors import LabrigError
from labrig.runs.mailbox import Mailbox
from labrig.runs.spawning import engine_process

if TYPE_CHECKING:
    from labrig.runs.launch import Launch

_PING_PERIOD = 0.2
#: Less than the pacer's least stride takes, so that `poll(0)` advances alike on any computer.
_SHORTEST_ADVANCE = 2e-5


class EngineDied(LabrigError):
    """The engine's process ended without saying how the run ended.

    `cause` is the message without the commands that recover the run.
    """

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        remedy = "`labrig recover` seals the recording, and `labrig resume` continues it."
        return f"{self.cause} {remedy}"


class EngineLink(ABC):
    """A client's way to its engine. Poll it often, which also shows that the client is alive."""

    def __init__(self) -> None:
        self._tickets = itertools.count(1)

    @abstractmethod
    def send(self, command: Command) -> int:
        """Send a command, and return the ticket under which an update has the reply."""

    @abstractmethod
    def poll(self, timeout: float) -> Update | None:
        """What has happened, if anything within the time. The last update has an `outcome`.

        Raises the `LabrigError` that kept the engine from starting, or `EngineDied`.
        """

    @abstractmethod
    def close(self) -> None:
        """Let go. An engine that is still running shuts down in order."""


def connect(launch: Launch) -> EngineLink:
    """Start an engine: here for a simulation at full speed, and otherwise in its own process."""
    return LocalLink(launch) if launch.simulated and launch.speed is None else ProcessLink(launch)


class LocalLink(EngineLink):
    """A link to an engine in this process.

    Time passes only inside `poll`, which makes a script's simulation repeatable.
    """

    def __init__(self, launch: Launch) -> None:
        from labrig.engine.pacing import Pacer

        super().__init__()
        self._held = contextlib.ExitStack()
        self.engine = self._held.enter_context(launch.engine())
        self._pacer = Pacer(self.engine)
        self._ended = False

    def send(self, command: Command) -> int:
        ticket = next(self._tickets)
        self.engine.submit(command, ticket)
        return ticket

    def poll(self, timeout: float) -> Update | None:
        if self._ended:
            return None
        with signals_deferred():
            update = self._pacer.advance(max(timeout, _SHORTEST_ADVANCE))
            self._ended = update.outcome is not None
        return update

    def close(self) -> None:
        if not self._ended:
            self.engine.set_speed(None)
            self.send(Shutdown("aborted", "The program that ran the rig has ended"))
        while self.poll(1.0):
            pass
        self._held.close()


class ProcessLink(EngineLink):
    """A link to an engine in a process of its own, which starts in the background."""

    def __init__(self, launch: Launch) -> None:
        super().__init__()
        self._held = contextlib.ExitStack()
        self.process = self._held.enter_context(engine_process())
        self._mailbox = Mailbox()
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._error: LabrigError | None = None
        self._pinged = 0.0
        self._outgoing.put(pickle.dumps(launch))
        for work in (self._write, self._read):
            threading.Thread(target=work, name="engine link", daemon=True).start()

    def send(self, command: Command) -> int:
        ticket = next(self._tickets)
        self._outgoing.put(pickle.dumps((ticket, command)))
        return ticket

    def poll(self, timeout: float) -> Update | None:
        if time.perf_counter() - self._pinged > _PING_PERIOD and self._outgoing.empty():
            self._pinged = time.perf_counter()
            self._outgoing.put(pickle.dumps(None))
        closed = self._mailbox.closed
        update = self._mailbox.get(timeout)
        if update is None and closed and self._error:
            raise self._error
        return update

    def close(self) -> None:
        self._outgoing.put(None)

    def _write(self) -> None:
        """Fill the pipe from a thread, so that a full pipe never holds up the client."""
        assert self.process.stdin
        with contextlib.suppress(OSError), self.process.stdin as pipe:
            while message := self._outgoing.get():
                pipe.write(message)
                pipe.flush()

    def _read(self) -> None:
        assert self.process.stdout
        ended = False
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), self.process.stdout:
            while not ended:
                message = pickle.load(self.process.stdout)
                if isinstance(message, LabrigError):
                    self._error, ended = message, True
                else:
                    self._mailbox.put(message)
                    ended = message.outcome is not None
        status = self.process.wait()
        self._held.close()
        if not ended:
            how = f" (status {status})" if status else ""
            self._error = EngineDied(
                f"The engine's process ended unexpectedly{how}. The hardware watchdog "
                "closes the fuel valve, but flow controllers keep their setpoints: check the rig."
            )
        self._mailbox.close()
        self.close()


@contextlib.contextmanager
def signals_handled(handler: Callable[[int, Any], None], *names: str) -> Iterator[None]:
    """Handle these signals during the block. Outside the main thread this does nothing."""
    main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if main and hasattr(signal, name)]
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


@contextlib.contextmanager
def signals_deferred() -> Iterator[None]:
    """Put Ctrl-C off until after the block, so that it never lands inside a control step."""
    caught: list[int] = []
    with signals_handled(lambda number, _: caught.append(number), "SIGINT"):
        yield
    if caught:
        signal.raise_signal(signal.SIGINT)
