"""The client's end of an engine link, for the window, the command line and scripts."""

from __future__ import annotations

from collections.abc import Callable

from labrig.control.commands import Command, Shutdown
from labrig.control.status import Outcome, Snapshot, Update
from labrig.data.recording.model import Point
from labrig.errors import LabrigError, Refused
from labrig.rig.model import Rig
from labrig.runs.link import EngineLink

_POLL = 0.1

#: Is told why a command was refused, or None if it was accepted.
ReplyHandler = Callable[[str | None], object]


class Client:
    """Sends commands to an engine, and keeps what its updates have said so far.

    `send` and `poll` wait for no reply, which suits a caller with an event loop. `command`,
    `wait`, `await_connection` and `end` poll until they are done. `on_update` sees every update,
    in the caller's thread, once `snapshot`, `outcome` and `points` include it.
    """

    def __init__(
        self, rig: Rig, link: EngineLink, on_update: Callable[[Update], None] | None = None
    ) -> None:
        self.rig = rig
        self.link = link
        self.on_update = on_update
        self.snapshot: Snapshot | None = None
        self.outcome: Outcome | None = None
        self.points: list[Point] = []
        self.interrupted = False
        self._reply_handlers: dict[int, ReplyHandler] = {}

    def send(self, command: Command, on_reply: ReplyHandler) -> None:
        """Send a command. A later `poll` hands the engine's reply to `on_reply`."""
        self._reply_handlers[self.link.send(command)] = on_reply

    def interrupt(self, reason: str) -> None:
        """Shut down in order. A second call ends at once and leaves the air on."""
        self.link.send(Shutdown("aborted", reason, hurry=self.interrupted))
        self.interrupted = True

    def poll(self, timeout: float = _POLL) -> Update | None:
        """Take in the next update, if one comes within the time, and return it."""
        update = self.link.poll(timeout)
        if update is None:
            return None
        self.snapshot = update.snapshot
        self.outcome = update.outcome
        self.points += update.points
        if self.on_update:
            self.on_update(update)
        for ticket, refusal in update.replies.items():
            if on_reply := self._reply_handlers.pop(ticket, None):
                on_reply(refusal)
        return update

    def wait(self, done: Callable[[Snapshot], object]) -> Snapshot:
        """Poll until `done` says so, or the run is over."""
        while not (self.snapshot and (self.outcome or done(self.snapshot))):
            self.poll()
        return self.snapshot

    def command(self, command: Command) -> None:
        """Send a command and wait for its reply. Raises `Refused` if the engine declines it."""
        replies: list[str | None] = []
        self.send(command, replies.append)
        self.wait(lambda _: replies)
        if not replies:
            reason = self.outcome.reason if self.outcome else ""
            raise LabrigError(f"The rig has been shut down. {reason}".strip())
        if refusal := replies[0]:
            raise Refused(refusal)

    def await_connection(self) -> None:
        """Wait for the instruments. Raises, with each that failed, once all have been tried."""

        def failures(snapshot: Snapshot) -> list[str]:
            statuses = snapshot.instruments
            if any(status.state == "connecting" for status in statuses.values()):
                return []
            return [
                f"{name} ({self.rig.instruments[name].address}): {status.text}"
                for name, status in statuses.items()
                if status.state == "failed" and not self.rig.instruments[name].optional
            ]

        snapshot = self.wait(lambda s: s.phase != "connecting" or failures(s))
        if snapshot.phase == "connecting":
            self.end(Shutdown("aborted", "Not every instrument answered"))
            lines = "".join(f"\n  {failure}" for failure in failures(snapshot))
            raise LabrigError(
                f"The rig could not be connected:{lines}\n"
                "Correct the addresses in the rig file, or simulate the rig with --sim."
            )

    def end(self, shutdown: Shutdown | None = None) -> Outcome:
        """Wait for the run's end, which `shutdown` asks for, and close the link."""
        if shutdown and not self.outcome:
            self.link.send(shutdown)
        self.wait(lambda _: False)
        self.link.close()
        assert self.outcome
        return self.outcome
