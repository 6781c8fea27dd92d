"""A first-order lag with dead time fitted to a step test, and the PID gains that suit it."""

from __future__ import annotations

import math
from typing import Annotated, Literal

import numpy as np

from labrig.analysis.fits.common import to_si
from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Option,
    Quantity,
    Result,
    Series,
    Value,
    method,
)
from labrig.analysis.methods.columns import complete_rows
from labrig.errors import InputError
from labrig.physics.least_squares import LinearFit, covariance, fit_linear
from labrig.physics.stats import mean_and_uncertainty
from labrig.physics.uncertain import Uncertain, nominal

_MOST_SAMPLES = 4000


class _Steps:
    """An input that holds its value between changes."""

    def __init__(self, times: Array, sizes: Array) -> None:
        self.times, self.sizes = times, sizes

    def response(self, time: Array, lag: float, delay: float) -> Array:
        """The response of a lag with unit gain: Σ size (1 − exp(−elapsed/lag)) over past steps."""
        last = np.searchsorted(self.times, time - delay, side="right") - 1
        total = np.cumsum(self.sizes)[last]
        for sign in (1, -1):
            # Summed as logarithms, since exp(time/lag) soon overflows.
            with np.errstate(divide="ignore"):
                terms = np.log((sign * self.sizes).clip(0)) + self.times / lag
            decay = np.maximum(time - delay, self.times[0]) / lag
            total = total - sign * np.exp(np.logaddexp.accumulate(terms)[last.clip(0)] - decay)
        return np.where(last >= 0, total, 0.0)


def _fit(
    steps: _Steps, time: Array, output: Array, *, delayed: bool
) -> tuple[list[Uncertain], Array]:
    """Fit (start, gain, lag, delay), and return them with their covariance and the curve."""
    from scipy.optimize import least_squares
    from uncertainties import correlated_values

    duration = float(time[-1] - steps.times[0])

    def line(lag: float, delay: float = 0.0) -> LinearFit:
        return fit_linear([np.ones_like(time), steps.response(time, lag, delay)], output)

    def misfit(shape: Array) -> Array:
        return np.asarray(-line(*shape * duration).residuals / np.ptp(output))

    size = 2 if delayed else 1
    grid = [
        np.array([lag, delay][:size])
        for lag in np.geomspace(1e-3, 3, 8)
        for delay in ((1e-3, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6) if delayed else (0,))
    ]
    start = min(grid, key=lambda shape: float(np.linalg.norm(misfit(shape))))
    bounds = ([1e-6, 0][:size], [100, 1][:size])
    shape = least_squares(misfit, start, bounds=bounds, x_scale=start[0]).x * duration
    lag = float(shape[0])
    delay = float(shape[1]) if delayed else 0.0
    best = line(lag, delay)
    design = best.design
    first, gain = best.coefficients
    fitted = first + gain * design[:, 1]
    h = lag * 1e-6
    nudged = [steps.response(time, lag + h, delay), steps.response(time, lag, delay + h)][:size]
    jacobian = np.column_stack([design, *(gain * (r - design[:, 1]) / h for r in nudged)])
    # Residuals that follow one another say less than their number suggests.
    variance = mean_and_uncertainty(output - fitted)[1] ** 2 * time.size
    variance *= (time.size - 1) / (time.size - 2 - size)
    found = correlated_values([first, gain, *shape], covariance(jacobian, variance))
    return [*found, 0.0][:4], fitted


def pid_gains(
    gain: float, lag: float, delay: float, closed_loop: float, derivative: bool
) -> list[float]:
    """Standard-form gain, integral and derivative time: Rivera's IMC PID or Skogestad's PI."""
    if derivative:
        integral = lag + delay / 2
        return [integral / gain / (closed_loop + delay / 2), integral, lag * delay / 2 / integral]
    return [lag / gain / (closed_loop + delay), min(lag, 4 * (closed_loop + delay)), 0.0]


def _per(unit: str, other: str) -> str:
    if other in (unit, "1"):
        return "1" if other == unit else unit
    above, below = (name if name.isalnum() else f"({name})" for name in (unit, other))
    return f"{above}/{below}"


@method("tune", "step")
def step(
    time: Annotated[Array, Column("s", "Of each sample", ("t",))],
    output: Annotated[Series, Column(None, "What responded, such as a temperature")],
    input: Annotated[Series | None, Column(None, "What was stepped, such as a heater")] = None,
    controller: Annotated[Literal["pid", "pi"], Option("The kind of loop to propose")] = "pid",
    closed_loop: Annotated[
        float | None, Quantity("s", "Time constant wanted of the loop; longer is gentler", above=0)
    ] = None,
) -> Result:
    """PID gains from a step test.

    Fits a first-order lag with dead time to any number of steps, starting from a steady state.
    An input that never changes is taken to have stepped from zero at the first sample. Without an
    input, it fits a sensor's time constant alone.
    """
    (t, y), warnings = complete_rows(6, time=time, output=output.values)
    if (np.diff(t) < 0).any() or t[0] == t[-1]:
        raise InputError("the time column must rise")
    if np.ptp(y) == 0:
        raise InputError(f"{output.name} never changes, so there is no response to fit")
    y_si = to_si(output, warnings)
    start = t[0]
    stride = math.ceil(t.size / _MOST_SAMPLES)
    t = t[::stride] - start
    y = y_si.apply(y[::stride])
    steps = _Steps(np.zeros(1), np.ones(1))
    per = "1"
    if input is not None:
        (when, level), _ = complete_rows(1, time=time, input=input.values)
        u_si = to_si(input, warnings, difference=True)
        level = u_si.apply(level)
        per = u_si.target
        changed = np.flatnonzero(np.diff(level))
        if changed.size:
            steps = _Steps(when[changed + 1] - start, np.diff(level)[changed])
        else:
            steps = _Steps(np.zeros(1), level[:1])
            warnings.append(
                f"{input.name} never changes; a step from zero is assumed at the start."
            )
        if not steps.sizes.any() or (t > steps.times[0]).sum() < 5:
            raise InputError(f"{input.name} has no step with five or more samples after it")
    (first, gain, lag, delay), fitted = _fit(steps, t, y, delayed=input is not None)
    rms = float(np.sqrt(np.mean((y - fitted) ** 2)))
    if np.ptp(fitted) < 3 * rms:
        raise InputError(f"{output.name} does not respond beyond its noise; make a larger step")
    if rms > 0.05 * np.ptp(fitted):
        warnings.append(f"The fit misses by {rms / np.ptp(fitted):.0%} of the response.")
    if t[-1] - steps.times[0] < nominal(delay + 3 * lag):
        warnings.append("The test ends within three time constants, so the gain is extrapolated.")
    interval = float(t[-1] / (t.size - 1))
    if nominal(lag) < interval:
        warnings.append("The response is quicker than the sampling, so its lag is not resolved.")
    shown = output.unit if y_si.target != "1" else None
    values = {
        "gain": Value.of(gain, _per(y_si.target, per), "Process gain", difference=True),
        "time_constant": Value.of(lag, "s", "Time constant"),
        "dead_time": Value.of(delay, "s", "Dead time"),
        "initial_output": Value.of(first, y_si.target, "Before the step", shown),
        "rms_residual": Value(rms, y_si.target, None, "RMS residual", shown, True),
    }
    notes = ["Without an input, the gain is the whole change and no dead time is fitted."]
    if input is not None:
        # A sampled loop acts half an interval late.
        late = nominal(delay) + interval / 2
        wanted = closed_loop or max(1.5 * late, 0.2 * nominal(lag))
        if wanted < 0.8 * late:
            warnings.append("A loop asked to be quicker than its dead time will ring.")
        kp, ti, td = pid_gains(nominal(gain), nominal(lag), late, wanted, controller == "pid")
        values |= {
            "pid_gain": Value(kp, _per(per, y_si.target), None, "PID gain", difference=True),
            "integral_time": Value(ti, "s", None, "Integral time"),
            "derivative_time": Value(td, "s", None, "Derivative time"),
        }
        notes = [f"Standard-form gains, for a closed-loop time constant of {wanted:.3g} s."]
    curves = [Curve("Measured", t, y), Curve("First order with dead time", t, fitted, "dashed")]
    figure = Figure(
        "Step response", Axis("Time", "s"), Axis(output.name, y_si.target, shown), curves
    )
    return Result(values, warnings, notes, figures=[figure])
