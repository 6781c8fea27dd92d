"""A PID controller in the standard (ISA) form."""

from __future__ import annotations

import math
from dataclasses import dataclass

#: The derivative is filtered with this share of the derivative time.
_DERIVATIVE_FILTER = 0.1


@dataclass(frozen=True)
class Gains:
    """The tuning of a PID controller.

    output = gain (e + ∫e dt / integral_time − derivative_time dy/dt). A time of 0 is off.
    """

    gain: float
    integral_time: float = 0.0
    derivative_time: float = 0.0


class Pid:
    """A PID controller with limits on its output and on that output's rate.

    The derivative acts on the measurement, so a step of the setpoint gives no kick.

    The integral never pushes the output further past a limit or its rate limit, which is the
    anti-windup. After `take_over` or `retune` the next output starts from the last one.
    """

    def __init__(
        self,
        gains: Gains,
        limits: tuple[float, float],
        rate_limit: float | None = None,
        deadband: float = 0.0,
    ) -> None:
        self.gains = gains
        self.limits = limits
        self.rate_limit = rate_limit or math.inf
        self.deadband = deadband
        self.take_over(limits[0])

    def take_over(self, output: float) -> None:
        self.output = output
        self._integral = self._slope = 0.0
        self._last: tuple[float, float] | None = None

    def retune(self, gains: Gains) -> None:
        self.gains = gains
        self.take_over(self.output)

    def update(self, setpoint: float, measurement: float, time: float) -> float:
        """The output for a new sample, taken at `time`."""
        gains = self.gains
        error = setpoint - measurement
        error -= max(-self.deadband, min(self.deadband, error))
        if self._last is None:
            self._integral = self.output - gains.gain * error
            self._last = time, measurement
            return self.output
        seconds = time - self._last[0]
        if seconds <= 0:
            return self.output
        smoothing = seconds / (seconds + _DERIVATIVE_FILTER * gains.derivative_time)
        self._slope += smoothing * ((measurement - self._last[1]) / seconds - self._slope)
        self._last = time, measurement

        low = max(self.limits[0], self.output - self.rate_limit * seconds)
        high = min(self.limits[1], self.output + self.rate_limit * seconds)
        wanted = gains.gain * (error - gains.derivative_time * self._slope) + self._integral
        if gains.integral_time:
            growth = gains.gain * error * seconds / gains.integral_time
            growth = max(min(0.0, low - wanted), min(max(0.0, high - wanted), growth))
            self._integral += growth
            wanted += growth
        self.output = max(low, min(high, wanted))
        return self.output
