"""The phases of a run: connecting, ready, closing and closed."""

from __future__ import annotations

import contextlib
import traceback
from collections.abc import Mapping

from labrig.control.commands import Shutdown
from labrig.control.controller import RigControl
from labrig.control.outputs import CONFIRM_TIMEOUT
from labrig.control.states import State
from labrig.control.status import Outcome
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import RunEnded, Trip
from labrig.engine.instrument_link import InstrumentLink
from labrig.errors import LabrigError
from labrig.rig.model import SHUT_OFF

#: Seconds that instruments get to take their last writes and disconnect.
_RELEASE_TIMEOUT = 8.0


class Lifecycle:
    """Moves a run from phase to phase, and says how it ended.

    Closing has three stages. The outputs are made safe at once, and the post-purge runs. Then the
    last writes get time to be confirmed. Only then are the instruments released, each with its
    watchdog left armed unless the fuel is known to be off. The rig is not ready before `ready_at`.
    """

    def __init__(
        self, control: RigControl, links: Mapping[str, InstrumentLink], ready_at: float
    ) -> None:
        self._control, self._links, self._ready_at = control, links, ready_at
        self.was_ready = False
        #: An error in labrig itself, after which the control step runs no more.
        self.failure = ""
        self._shutdown: Shutdown | None = None
        self._confirm_by: float | None = None
        self._release_by: float | None = None

    @property
    def has_released(self) -> bool:
        return self._release_by is not None

    def await_instruments(self) -> bool:
        """Make the rig ready once every instrument has been read, and say whether it is."""
        control = self._control
        control.outputs.send_again()
        if control.now < self._ready_at or not all(
            link.is_absent or link.has_been_read for link in self._links.values()
        ):
            return False
        control.phase, self.was_ready = "ready", True
        control.supervisor.arm()
        control.log.remark("ready", "Every instrument is connected")
        return True

    def shut_down(self, command: Shutdown) -> None:
        """Make the outputs safe, and begin to close. The first shutdown gives the status."""
        control = self._control
        if self._shutdown is None:
            self._shutdown, control.phase = command, "closing"
            if control.supervisor.state is not State.LOCKOUT:
                control.supervisor.stop()
            control.outputs.make_safe((*SHUT_OFF, "other"))

    def fail(self, error: Exception) -> None:
        """Close after an error in labrig itself, with the watchdog unfed and the air left on."""
        if self.failure:
            return
        control = self._control
        self.failure = f"The engine failed with {type(error).__name__}: {error}"
        control.phase, state = "closing", str(control.supervisor.state)
        with contextlib.suppress(Exception):
            control.outputs.make_safe()
        with contextlib.suppress(Exception):
            control.supervisor.lock_out(self.failure)
            control.table.record_control(control.now)
        trip = Trip(Cause.ENGINE_FAILED, "engine", state, trace=traceback.format_exc())
        control.log.event(self.failure, trip)
        self.stop_waiting()

    def stop_waiting(self) -> None:
        """Wait no longer for the post-purge, and leave the air as it is."""
        control = self._control
        if self._confirm_by is None:
            self._confirm_by = control.now + CONFIRM_TIMEOUT
            if control.burner and (self.failure or not control.burner.at_rest):
                control.log.warning("The air is left on, because the post-purge is not over")

    def wind_down(self, now: float) -> None:
        """Take the closing one step further."""
        control, links = self._control, self._links.values()
        if self._confirm_by is None:
            if control.supervisor.at_rest or control.supervisor.stuck:
                self.stop_waiting()
        elif self._release_by is None:
            if self.failure:
                # The control step, which sends an unconfirmed write again, is not running.
                control.outputs.send_again()
            if now >= self._confirm_by or not any(link.awaits_confirmation for link in links):
                self._release(now)
        elif now >= self._release_by or all(link.status.state == "closed" for link in links):
            control.phase = "closed"

    def break_off(self, reason: str) -> None:
        """Close at once, with no shutdown. Only for a replay whose readings have run out."""
        self._shutdown = self._shutdown or Shutdown("aborted", reason)
        self._control.phase = "closed"

    def finish(self) -> Outcome:
        """Log the end and seal the recording. That of a rig that never connected is given up."""
        control, asked = self._control, self._shutdown or Shutdown("aborted")
        status, reason, failure = asked.status, asked.reason, self.failure
        if failure:
            status = "aborted"
        elif control.supervisor.state is State.LOCKOUT and not control.supervisor.expected:
            status, reason = "tripped", control.supervisor.cause
        text = f"Run {status}: {reason}" if reason else f"Run {status}"
        control.log.event(text, RunEnded(status, reason))
        control.record()
        path, recorder = None, control.outbox.recorder
        if recorder and not self.was_ready:
            recorder.discard()
        elif recorder:
            try:
                path = str(recorder.close(status))
            except LabrigError as error:
                path, failure = str(recorder.path), str(error)
        return Outcome(status, path, reason, failure)

    def _release(self, now: float) -> None:
        self._release_by = now + _RELEASE_TIMEOUT
        for name in self._control.outputs.unconfirmed if self.was_ready else ():
            self._control.log.warning(f"{name} did not confirm its last command. Check it.")
        for link in self._links.values():
            link.release()
