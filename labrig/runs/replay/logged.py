"""Replays an imported log, which has readings but no commands and met none of labrig's drivers."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from drivers.instrument import Row
from labrig.control import commands as c
from labrig.control.safety.purge import purge_time
from labrig.control.states import State
from labrig.data.recording import Event, Recording
from labrig.data.recording.cursor import Cursor, places_of
from labrig.data.recording.events import StateEntered
from labrig.data.recording.segments import Segment
from labrig.engine.bus import TICK
from labrig.engine.engine import Engine
from labrig.errors import InputError
from labrig.physics.formula import Formula
from labrig.recipes.dry_run import LIGHTING
from labrig.rig.model import OPERATOR, Channel, Rig

#: Seconds between the firing commands that stand for a log's flows.
_FIRING_PERIOD = 2.0
#: A smaller share of a flow is taken for noise.
_LEAST_CHANGE = 0.003


def logged_rig(rig: Rig, log: Recording) -> Rig:
    """What the log can feed of the rig: no instruments or burner sequence, and no other input."""
    known = {*rig.constants, *(name for name in rig.outputs if name in log)}
    channels: dict[str, Channel] = {}

    def usable(formula: Formula | None) -> Formula | None:
        return formula if formula and known.issuperset(formula.names) else None

    inputs = [name for name, channel in rig.channels.items() if channel.instrument and name in log]
    # Formulas work on a fast channel's blocks, which a log does not have.
    known.update(name for name in inputs if not rig.channels[name].is_fast)
    for name, channel in rig.channels.items():
        changes: dict[str, Any] = {"valid_when": usable(channel.valid_when)}
        if name in inputs:
            changes |= {"instrument": OPERATOR, "scan": None, "max_age": math.inf}
            changes |= {"frozen_after": None, "zero_with": None}
            if channel.companion and channel.companion not in known:
                changes |= {"calibration": None, "companion": None}
            channels[name] = dataclasses.replace(channel, **changes)
        elif usable(channel.formula):
            channels[name] = dataclasses.replace(channel, **changes)
            known.add(name)
    if not inputs:
        raise InputError(f"{log.path} has none of the channels of the {rig.name} rig.")
    outputs = {
        name: dataclasses.replace(
            output, instrument=OPERATOR, duty="other", permit=None, arrives=None
        )
        for name, output in rig.outputs.items()
        if name in log
    }
    interlocks = {
        name: interlock
        for name, interlock in rig.interlocks.items()
        if interlock.spec.when == "always"
        and usable(interlock.require)
        and usable(interlock.only_if) is interlock.only_if
    }
    readouts = tuple(name for name in rig.spec.readouts if name in channels)
    return dataclasses.replace(
        rig,
        spec=rig.spec.model_copy(update={"simulation": {}, "readouts": readouts}),
        instruments={},
        channels=channels,
        outputs=outputs,
        loops={},
        interlocks=interlocks,
        burner=None,
    )


class LogEngine(Engine):
    """Hands each logged reading to its channel as its time comes, and takes the log's points."""

    def __init__(self, log: Recording, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        rig, places = self.rig, places_of(log)
        self._columns: dict[int, list[tuple[int, str, bool]]] = {}
        for name in (*rig.outputs, *self.control.table.sensors):
            group, column = places[name]
            is_raw = name in rig.channels and bool(rig.channels[name].calibration)
            self._columns.setdefault(group, []).append((column, name, is_raw))
        self._cursors = {group: Cursor(log, group) for group in self._columns}
        self._fed = -math.inf
        self._windows = {point.key: point for point in log.points}

    def _control(self, now: float) -> None:
        table = self.control.table
        for group, cursor in self._cursors.items():
            cursor.reach(self._fed, now + TICK)
            for row in range(cursor.after(self._fed), cursor.after(now + TICK)):
                time = float(cursor.time[row])
                for column, name, is_raw in self._columns[group]:
                    number = float((cursor.raw if is_raw else cursor.values)[row, column])
                    if name in self.rig.outputs:
                        table.set_control(name, number)
                        continue
                    flags = None if cursor.flags is None else [int(cursor.flags[row, column])]
                    table.accept(table.rows_of[name], Row(time, [number], flags))
                table.refresh(time)
        self._fed = now + TICK
        super()._control(now)
        measurement = self.control.meter.measurement
        if measurement and isinstance(measurement.command, c.Measure):
            window = self._windows[measurement.command.key]
            measurement.start, measurement.end = window.start, window.end


def log_segment(log: Recording, rig: Rig, *, on_plant: bool) -> Segment:
    """The commands that would have taken its points, and on the plant those that give its flows."""
    first = min(
        (float(next(log.samples(n)).time[0]) for n, rows in enumerate(log.rows) if rows),
        default=0.0,
    )
    start, step = math.floor(first / rig.step + TICK) * rig.step, rig.step
    timed: list[tuple[float, c.Command]] = [*_firing(log, rig)] if on_plant else []
    for point in log.points:
        seconds = min(point.end - point.start, c.LONGEST_MEASUREMENT)
        # Begun a step early, so that the measurement is there when the first row comes.
        measure = c.Measure(seconds, point.series, point.key, point.tags)
        timed.append((point.start - step * (not on_plant), measure))
    timed.append((log.duration + 2 * step, c.Shutdown()))
    events = [Event(start, "ready", "")]
    for time, command in sorted(timed, key=lambda entry: entry[0]):
        events.append(Event.of(time, "", command.recorded(c.RECIPE)))
        if isinstance(command, c.Light):
            events.append(Event.of(time + _lighting(rig), "", StateEntered(State.RUNNING)))
    return Segment(start, log.duration + 10 * step, tuple(events))


def _lighting(rig: Rig) -> float:
    assert rig.burner
    return purge_time(rig.burner.spec) + LIGHTING


def _firing(log: Recording, rig: Rig) -> Iterator[tuple[float, c.Command]]:
    burner = rig.burner
    if not burner or burner.spec.gas_flow not in log or burner.spec.air_flow not in log:
        raise InputError(
            f"{log.path} has no commands, and not both flows of a burner to take them from. "
            "Leave out --plant."
        )
    times = np.arange(0.0, log.duration, _FIRING_PERIOD)
    flows = []
    for name in (burner.spec.gas_flow, burner.spec.air_flow):
        channel = log[name]
        good = channel.flags == 0
        if not good.any():
            raise InputError(f"{log.path} has no valid reading of {name}. Leave out --plant.")
        rows = channel.time[good].searchsorted(times + TICK, "right") - 1
        flows.append(channel.values[good][np.maximum(rows, 0)].tolist())
    last: tuple[float, float] | None = None
    for time, gas, air in zip(times.tolist(), *flows, strict=True):
        if gas <= max(2 * burner.leak_limit, 0.1 * burner.light.gas):
            if last:
                yield time, c.Stop()
            last = None
            continue
        if last is None:
            yield max(time - _lighting(rig), 0.0), c.Light(confirmed=True)
        elif max(abs(gas / last[0] - 1), abs(air - last[1]) / max(air, TICK)) < _LEAST_CHANGE:
            continue
        last = gas, air
        yield time, c.Set({"gas": gas, "air": air})
