"""A recording's points as uncertain numbers, with every instrument's errors kept correlated."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from labrig.data.recording import Mean, Point, Recording, events_of
from labrig.data.recording.events import ZeroTaken
from labrig.physics.uncertain import (
    SCATTER,
    Uncertain,
    error_components,
    interpolated,
    nominal,
    with_uncertainty,
    wrapped,
)
from labrig.rig import Rig, rig_from_documents
from labrig.rig.loading import RIG_FILE
from labrig.rig.model import Calibration, Channel

RECORDED_NOTE = (
    "Uncertainties come from the rig file's accuracies, constants and calibrations, and from each "
    "point's scatter."
)
_DRAWS = 100_000
_ROOT_3 = math.sqrt(3)


class _LimitOfError(str):
    """The tag of an error that is rectangular between stated limits. All others are normal."""


@dataclass(frozen=True)
class UncertainPoint:
    """A measured point, with its channels as uncertain numbers.

    `values` has each channel with a valid mean, as an `uncertainties` number or a float.
    """

    point: Point
    values: Mapping[str, Uncertain]


def rig_of(recording: Recording) -> Rig | None:
    """The rig that made a recording, or None for a log that was imported without one."""
    header = recording.header
    if RIG_FILE not in header.documents:
        return None
    return _rig(json.dumps([dict(header.documents), dict(header.settings)], default=str))


@functools.lru_cache(maxsize=8)
def _rig(documents_and_settings: str) -> Rig:
    """Build a recorded rig. It is cached, since a report asks once for each reduction."""
    return rig_from_documents(*json.loads(documents_and_settings))


def uncertain_points(recording: Recording) -> list[UncertainPoint]:
    """A recording's points, with the errors of their instruments and calibrations.

    Each input is converted again from its raw mean, and each formula worked out from those.

    A channel's limits of error count as rectangular and as the same at every point. Its zero is
    interpolated between its readings.
    """
    rig = rig_of(recording)
    channels = rig.channels.values() if rig else ()
    sensors = {
        channel.name: _sensor(channel, recording)
        for channel in sorted(channels, key=lambda channel: bool(channel.companion))
        if not channel.formula
    }
    formulas = {c.name: c.formula for c in channels if c.formula and not _is_fast(rig, c)}
    constants = {
        name: with_uncertainty(value, rig.constant_u.get(name, 0.0), name)
        for name, value in (rig.constants.items() if rig else ())
        if rig
    }
    points = []
    for point in recording.points:
        values = {name: with_uncertainty(m.value, m.u, SCATTER) for name, m in point.means.items()}
        for name, convert in sensors.items():
            if name in values:
                values[name] = convert(point, values)
        for name, formula in formulas.items():
            known = {**constants, **values}
            # An imported log may hold a formula's inputs alone, or only its result.
            wanted = name in values or name not in recording.channels
            if wanted and known.keys() >= {*formula.names}:
                try:
                    values[name] = formula.evaluate(known)
                except (ArithmeticError, ValueError):
                    values[name] = math.nan
        points.append(
            UncertainPoint(point, {n: v for n, v in values.items() if math.isfinite(nominal(v))})
        )
    return points


def zeroed_signals(recording: Recording, name: str) -> list[float | None]:
    """The channel's raw mean at each point, less its zero at that time."""
    zeros = _zeros(recording, name)
    times = [time for time, _ in zeros] or [0]
    values = [zero.value for _, zero in zeros] or [0]
    return [
        point.means[name].raw - float(np.interp((point.start + point.end) / 2, times, values))
        if name in point.means
        else None
        for point in recording.points
    ]


def coverage_interval(number: Uncertain, divisor: Uncertain | None = None) -> tuple[float, float]:
    """The 95 % interval, by drawing each error from its own distribution (JCGM 101).

    Twice the standard uncertainty is too wide where one rectangular limit dominates. Where the
    number is a quotient, the errors of its `divisor` act as that, which skews the interval.
    """
    random = np.random.default_rng(0)
    value = nominal(number)
    dividing = getattr(divisor, "derivatives", {})
    errors = np.zeros((2, _DRAWS))
    normal = np.zeros(2)
    for variable, part in error_components(number).items():
        side = int(variable in dividing)
        if isinstance(variable.tag, _LimitOfError):
            errors[side] += part * _ROOT_3 * random.uniform(-1, 1, _DRAWS)
        else:
            normal[side] += part**2
    errors += np.sqrt(normal)[:, None] * random.standard_normal(errors.shape)
    drawn = (value + errors[0]) / (1 - errors[1] / (value or math.inf)).clip(1e-6)
    low, high = np.quantile(drawn, [0.025, 0.975]).tolist()
    return low, high


def scatter_of(number: Uncertain) -> float:
    """The part of the uncertainty that is not shared with other points."""
    parts = error_components(number).items()
    return math.hypot(*(part for variable, part in parts if variable.tag == SCATTER))


def shared_error(number: Uncertain) -> Uncertain:
    """The number's error without its scatter: zero, and still correlated with other points'."""
    slopes = getattr(number, "derivatives", {}).items()
    return sum(slope * (x - x.nominal_value) for x, slope in slopes if x.tag != SCATTER)


def _is_fast(rig: Rig | None, channel: Channel) -> bool:
    inputs = rig.inputs_of((channel.name,)) if rig else ()
    return any(source.is_fast for source in inputs)


def _zeros(recording: Recording, name: str) -> list[tuple[float, ZeroTaken]]:
    taken = events_of(ZeroTaken, recording.events)
    return [(event.time, zero) for event, zero in taken if zero.channel == name]


def _sensor(
    channel: Channel, recording: Recording
) -> Callable[[Point, Mapping[str, Uncertain]], Uncertain]:
    name, limits, calibration = channel.name, channel.accuracy, channel.calibration
    info = recording.channels.get(name)
    # A log that was imported already converted has no signal to convert again.
    has_raw = bool(info and (info.raw_unit or not calibration))
    record = calibration.record if calibration else None
    law = record.uncertain_law(f"{name} calibration") if record else None
    gain, offset, signal_offset = (
        with_uncertainty(0.0, limit / _ROOT_3, _LimitOfError(f"{name} accuracy"))
        for limit in ((limits.reading, limits.fixed, limits.signal) if limits else (0, 0, 0))
    )
    zeros = _zeros(recording, name)
    zero_times = [time for time, _ in zeros]
    zero_values = [with_uncertainty(zero.value, zero.u, f"{name} zero") for _, zero in zeros]

    def convert(point: Point, others: Mapping[str, Uncertain]) -> Uncertain:
        mean: Mean = point.means[name]
        scatter = with_uncertainty(0.0, mean.u, SCATTER)
        companion = others.get(channel.companion or "")
        if not has_raw:
            implied = record.law.to_signal(mean.value) if record else math.nan
            value: Uncertain = law(implied) if law and math.isfinite(implied) else mean.value
            return value * (1 + gain) + offset + scatter
        middle = (point.start + point.end) / 2
        zero = interpolated(middle, zero_times, zero_values) if zeros else signal_offset
        signal = mean.raw - zero
        if law:
            value = law(signal, companion)
        elif calibration:
            value = _through(calibration, signal, companion)
        else:
            value = signal
        return value * (1 + gain) + offset + scatter

    return convert


def _through(calibration: Calibration, signal: Uncertain, companion: Uncertain | None) -> Uncertain:
    arguments = (signal,) if companion is None else (signal, companion)
    return wrapped(calibration.law.to_quantity, *arguments)
