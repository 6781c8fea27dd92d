"""Runs the rig file's loops. Each advances only when its measurement has a new sample."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from labrig.control.channels import ChannelTable
from labrig.control.commands import SetLoop
from labrig.control.pid import Gains, Pid
from labrig.control.safety.burner import BurnerSupervisor
from labrig.control.safety.supervisor import Supervisor
from labrig.control.states import State
from labrig.control.status import LoopStatus
from labrig.data.recording.causes import Cause
from labrig.rig.model import Loop

#: Seconds after a ramp before a flow's error is taken as lasting.
_SETTLING = 3.0


class LoopController(ABC):
    """A PID loop on a running rig, in manual or automatic."""

    automatic: bool
    _setpoint: float

    def __init__(self, loop: Loop, table: ChannelTable) -> None:
        spec = loop.spec
        self.loop, self._table = loop, table
        gains = Gains(spec.gain, spec.integral_time, spec.derivative_time)
        self._pid = Pid(gains, loop.output_range, spec.rate_limit, loop.deadband)
        self._rows = table.rows_of[loop.measure]
        self._sampled = self._rows.sampled

    def change(self, command: SetLoop) -> None:
        names = ("gain", "integral_time", "derivative_time")
        given = {n: value for n in names if (value := getattr(command, n)) is not None}
        if given:
            self._pid.retune(dataclasses.replace(self._pid.gains, **given))
        if command.mode == "auto" and not self.automatic:
            self._take_over()
        elif command.mode == "manual":
            self.automatic = False
        if command.output is not None:
            self._drive(command.output)

    def status(self) -> LoopStatus:
        return LoopStatus(
            self.automatic, self._setpoint, self._measurement(), self._present(), self._pid.gains
        )

    @abstractmethod
    def step(self, now: float) -> None: ...

    def _take_over(self) -> None:
        self.automatic = True
        self._sampled = self._rows.sampled
        self._pid.take_over(self._present())

    def _measurement(self) -> float:
        return self._table.value(self.loop.measure)

    @abstractmethod
    def _present(self) -> float:
        """Where the loop's output stands."""

    @abstractmethod
    def _drive(self, value: float) -> None: ...


class OutputLoop(LoopController):
    """Holds a measurement by driving an output. A trip or stop puts it in manual.

    So does any reason that `why_not_automatic` gives, which then also makes the output safe.
    """

    def __init__(
        self, loop: Loop, supervisor: Supervisor, why_not_automatic: Callable[[Loop], str]
    ) -> None:
        super().__init__(loop, supervisor.table)
        self._supervisor, self._why_not_automatic = supervisor, why_not_automatic
        self._output = supervisor.rig.outputs[str(loop.output)]
        #: The supervisor's count of interruptions when it went to automatic.
        self._automatic_at: int | None = None
        self._has_setpoint = False
        self._set_setpoint(loop.setpoint_range[0])

    @property
    def automatic(self) -> bool:
        """False from the moment of a stop or trip, so a command in the same step finds it so."""
        return self._automatic_at == self._supervisor.interruptions

    @automatic.setter
    def automatic(self, on: bool) -> None:
        self._automatic_at = self._supervisor.interruptions if on else None

    def hold(self, setpoint: float) -> None:
        """Go to automatic, without a bump, and then to this setpoint."""
        if not self.automatic:
            self._take_over()
            self._pid.update(self._measurement(), self._measurement(), self._sampled)
        self._set_setpoint(setpoint)
        self._has_setpoint = True

    def step(self, now: float) -> None:
        if not self.automatic:
            return
        if reason := self._why_not_automatic(self.loop):
            self.automatic = False
            self._drive(self._output.safe or 0.0)
            log, name = self._supervisor.log, self.loop.name
            log.alarm(Cause.LOOP_DROPPED, name, f"{self.loop.label} went to manual: {reason}")
            log.clear(name)
        elif self._rows.sampled != self._sampled:
            self._sampled = self._rows.sampled
            self._drive(self._pid.update(self._setpoint, self._measurement(), self._sampled))

    def _take_over(self) -> None:
        super()._take_over()
        if not self._has_setpoint:
            low, high = self.loop.setpoint_range
            self._set_setpoint(max(low, min(high, self._measurement())))

    def _set_setpoint(self, setpoint: float) -> None:
        self._setpoint = setpoint
        self._table.set_control(self.loop.setpoint_channel, setpoint)

    def _present(self) -> float:
        return self._table.value(self._output.name)

    def _drive(self, value: float) -> None:
        self._supervisor.outputs.command(self._output.name, value)


class TrimLoop(LoopController):
    """Nudges a flow's setpoint, within its limit, until the measured flow meets its target."""

    def __init__(self, loop: Loop, burner: BurnerSupervisor) -> None:
        super().__init__(loop, burner.table)
        self._burner, self._flow = burner, str(loop.spec.trims)
        self._setpoint = 1.0
        self.automatic = self._resting = True

    def step(self, now: float) -> None:
        if self._rows.sampled == self._sampled or not self.automatic:
            return
        self._sampled = self._rows.sampled
        ratio = self._measurement()
        if now < self._burner.ramp.finish + _SETTLING or math.isnan(ratio):
            self._resting = True
            return
        if self._resting:
            self._resting = False
            self._pid.take_over(self._present())
        self._drive(self._pid.update(1.0, ratio, self._sampled))

    def _measurement(self) -> float:
        if self._burner.state is not State.RUNNING:
            return math.nan
        return float(super()._measurement() / getattr(self._burner.ramp.end, self._flow))

    def _present(self) -> float:
        return self._burner.trims[self._flow]

    def _drive(self, value: float) -> None:
        self._burner.trims[self._flow] = value
