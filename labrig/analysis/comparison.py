"""Says what a replay changed: its trips, points, results and channels."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from labrig.analysis.differences import Difference, differences
from labrig.analysis.methods import Axis, Result, ResultTable, Value
from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.calls import calls_of, files_for
from labrig.analysis.methods.display import shown_unit, value_text
from labrig.data.recording import ChannelInfo, Event, Mean, Recording, events_of
from labrig.data.recording.events import AlarmRaised, Trip
from labrig.data.recording.model import MEASURED
from labrig.data.recording.summary import standard_of
from labrig.errors import LabrigError
from labrig.physics.units import Standard, pretty_unit
from labrig.physics.units.durations import format_clock

#: Seconds by which a sample of a real-time run, or of the plant, may be early or late.
SLACK = 0.5
#: Trips of one cause that are closer in time are the same trip.
_SAME_TRIP = 3.0
#: A point's mean has moved if it did so by more than this share of its value.
_ROUNDING = 1e-9
_MOST_LINES = 10
#: A mean of so few samples has no uncertainty to go by, so it must move by a share of itself.
_FEW_SAMPLES = 3
_NOTICEABLE = 0.01


def compare(source: Recording, replay: Recording) -> Result:
    """How a replay differs from its source.

    `max_difference` is 1 where two simulations disagree on whether a sample is valid.
    """
    on_plant = any(group.name.endswith(MEASURED) for group in replay.header.streams)
    exact = not (source.header.real_time or on_plant or not source.header.instruments)
    found = differences(source, replay, 0.0 if exact else SLACK)
    shares = [max(d.share, float(exact and d.unmatched > 0)) for d in found]
    largest, standard = max(shares, default=0.0), standard_of(source)
    warnings = [
        *_other_hazards(source, replay),
        *_refusals(source, replay),
        *_lost_points(source, replay),
    ]
    same = (source.points, source.header.documents) == (replay.points, replay.header.documents)
    notes = [] if same and not largest else [*_moved_results(source, replay)]
    notes += _moved_means(source, replay)
    changed = sorted((d for d in found if d.largest or d.unmatched), key=lambda d: -d.share)
    if exact and not (changed or warnings or notes):
        notes = ["The replay is identical to its source."]
    elif not warnings:
        notes.insert(0, "The replay has the same points and trips as its source.")
    notes += [
        f"No reading holds the cause of the trip at {_moment(source, event.time)}: {event.text}"
        for event, trip in events_of(Trip, replay.events)
        if trip.carried_over
    ]
    if not exact:
        notes.append(f"Samples are compared with all that the replay read within {SLACK:g} s.")
    if absent := [name for name in source if name not in replay and not name.endswith(MEASURED)]:
        notes.append(f"Not in the replay: {', '.join(absent)}.")
    counts = [
        len(replay.points),
        len(source.points),
        len(_trips_of(replay)),
        len(_trips_of(source)),
    ]
    labels = ("points", "source_points", "trips", "source_trips")
    values = {
        "max_difference": Value(largest, "1", label="Largest difference, of a channel's span"),
        **{
            name: Value(count, "1", label=name.replace("source_", "the source's ").capitalize())
            for name, count in zip(labels, counts, strict=True)
        },
    }
    tables = [_channel_table(changed, standard)] if changed else []
    return Result(values, warnings, notes, tables, simulated=True)


def _of_kind(recording: Recording, kind: str) -> list[Event]:
    return [event for event in recording.events if event.kind == kind]


def _moment(source: Recording, time: float) -> str:
    """A time in the run, with the time of day where the source had one."""
    with contextlib.suppress(ValueError, OverflowError):
        if source.header.real_time:
            began = datetime.fromisoformat(source.header.started).astimezone()
            return f"{began + timedelta(seconds=time):%H:%M:%S} ({format_clock(time)} into the run)"
    return format_clock(time)


class _Hazard(NamedTuple):
    """A trip or an alarm, with the name of what caused it."""

    name: str
    time: float
    text: str

    def is_among(self, others: Sequence[_Hazard]) -> bool:
        return any(o.name == self.name and abs(o.time - self.time) <= _SAME_TRIP for o in others)


def _trips_of(run: Recording) -> list[_Hazard]:
    return [_Hazard(trip.source, e.time, e.text) for e, trip in events_of(Trip, run.events)]


def _alarms_of(run: Recording, *, in_lockout: bool) -> list[_Hazard]:
    alarms = events_of(AlarmRaised, run.events)
    return [_Hazard(a.name, e.time, e.text) for e, a in alarms if a.in_lockout == in_lockout]


def _other_hazards(source: Recording, replay: Recording) -> Iterator[str]:
    """The trips that only one of the two has, and the alarms that only the replay has."""

    def lockout_causes(run: Recording) -> list[_Hazard]:
        # In real time either of two causes that come together may be first. The other is an alarm.
        also = _alarms_of(run, in_lockout=True) if source.header.real_time else []
        return _trips_of(run) + also

    def missing(hazards: Sequence[_Hazard], known: Sequence[_Hazard]) -> list[_Hazard]:
        return [hazard for hazard in hazards if not hazard.is_among(known)][:_MOST_LINES]

    for name, time, text in missing(_trips_of(replay), lockout_causes(source)):
        yield f"'{name}' would have tripped at {_moment(source, time)}: {text}"
    reached = [trip for trip in _trips_of(source) if trip.time <= replay.duration]
    for _, time, text in missing(reached, lockout_causes(replay)):
        yield f"The trip at {_moment(source, time)} would not have come: {text}"
    raised = _alarms_of(source, in_lockout=False) + _alarms_of(source, in_lockout=True)
    for name, time, text in missing(_alarms_of(replay, in_lockout=False), raised):
        yield f"'{name}' would have raised an alarm at {_moment(source, time)}: {text}"


def _refusals(source: Recording, replay: Recording) -> Iterator[str]:
    known = {event.text for event in _of_kind(source, "refused")}
    new = [event for event in _of_kind(replay, "refused") if event.text not in known]
    for event in new[:_MOST_LINES]:
        yield f"At {_moment(source, event.time)}: {event.text}"
    if len(new) > _MOST_LINES:
        yield f"{len(new) - _MOST_LINES} more commands were refused."


def _lost_points(source: Recording, replay: Recording) -> Iterator[str]:
    old, new = ({point.key for point in run.points} for run in (source, replay))
    if old - new:
        yield f"{len(old - new)} of the source's {len(old)} points would not have been measured."
    if new - old:
        yield f"The replay has {len(new - old)} point(s) that the source has not."


def _amount(quantity: Value | ChannelInfo, change: float, standard: Standard | None) -> str:
    """A change in its display unit. That of a percentage is in points."""
    axis = Axis("", quantity.unit, quantity.display, difference=True)
    shown = shown_unit(axis, standard)
    unit = "points" if shown.target == "%" else pretty_unit(shown.target)
    return f"{float(f'{change * shown.scale:.3g}'):+g} {unit}".rstrip()


def _moved_results(source: Recording, replay: Recording) -> Iterator[str]:
    """The results that moved, of the reductions that the recipe and the rig name."""
    for call in calls_of(replay):
        if call.method is None:
            continue
        try:
            old, new = (
                run_method(call.method, files_for(call.method, run), call.settings).values
                for run in (source, replay)
            )
        except LabrigError:
            continue
        for name in [name for name in old if name in new]:
            before, after = old[name].value, new[name].value
            if isinstance(before, list) or isinstance(after, list) or not _moved(before, after):
                continue
            change = _amount(old[name], after - before, standard_of(source))
            yield (
                f"{old[name].label or name} moves by {change}, "
                f"from {value_text(old[name])} to {value_text(new[name])}."
            )


def _moved(before: float, after: float) -> bool:
    return abs(after - before) > _ROUNDING * max(abs(before), abs(after))


def _moved_means(source: Recording, replay: Recording) -> Iterator[str]:
    """The channels whose mean at some point moved by more than its own uncertainty."""

    def noise(mean: Mean) -> float:
        if not source.header.real_time:
            return mean.u
        # The replay's window may hold one sample more or fewer.
        return 3 * mean.u if mean.count > _FEW_SAMPLES else _NOTICEABLE * abs(mean.value)

    again = {point.key: point.means for point in replay.points}
    pairs = [(point.means, again[point.key]) for point in source.points if point.key in again]
    for name, info in source.channels.items():
        means = [(old[name], new[name]) for old, new in pairs if name in old and name in new]
        changes = [new.value - old.value for old, new in means]
        if info.kind in ("input", "derived") and any(
            _moved(old.value, new.value) and abs(new.value - old.value) > noise(old)
            for old, new in means
        ):
            mean, most = (
                _amount(info, change, standard_of(source))
                for change in (math.fsum(changes) / len(changes), max(changes, key=abs))
            )
            yield f"At the points, {name} moves by {mean} on average, and by {most} at most."


def _channel_table(changed: Sequence[Difference], standard: Standard | None) -> ResultTable:
    headings = ("Channel", "Largest", "Of its span", "At", "Valid in one only")
    rows = [
        (
            d.info.name,
            _amount(d.info, d.largest, standard).lstrip("+"),
            f"{100 * d.share:.3g} %",
            format_clock(d.time) if d.largest else "",
            str(d.unmatched or ""),
        )
        for d in changed
    ]
    return ResultTable("Channels that differ", [Axis(heading) for heading in headings], rows)
