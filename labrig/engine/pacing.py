"""Calls the engine's step at the right moments, in real or simulated time."""

from __future__ import annotations

import math
import time
from collections import Counter

from drivers.instrument import Clock
from labrig.control.status import Update
from labrig.data.recording.events import StepTiming
from labrig.engine.steppable import Steppable

#: Wall seconds between updates. Rows reach the recorder at least this often.
UPDATE_PERIOD = 0.04
_LATENESS_BIN = 1e-4
_STEPS_BETWEEN_LOOKS = 20
#: In one update, so that a client sees progress however quick the computer is.
_MOST_LOOKS = 50


class Pacer:
    """Steps an engine: by the clock in real time, and otherwise at its speed or flat out."""

    def __init__(self, engine: Steppable) -> None:
        self._engine = engine
        self._period = engine.rig.step
        self._count = math.ceil(engine.now / self._period - 1e-6)
        self._speed: float | None = math.nan
        self._anchor = (0.0, 0.0)
        self._lateness: Counter[int] = Counter()
        self._skipped = 0

    def advance(self, seconds: float = UPDATE_PERIOD) -> Update:
        """Step for about this much wall time, or until there is news, and say what happened."""
        engine, until = self._engine, time.perf_counter() + seconds
        if clock := engine.clock:
            self._in_real_time(clock, until)
        elif engine.speed is None:
            self._flat_out(until)
        else:
            self._at_speed(until)
        if engine.phase != "closed":
            return engine.update()
        if engine.clock:
            self._report_timing()
        outcome = engine.finish()
        update = engine.update()
        update.outcome = outcome
        return update

    def _step(self, now: float) -> bool:
        """Take one step, and say whether to go on without an update."""
        self._count += 1
        self._engine.step(now)
        return not (self._engine.has_news or self._engine.phase == "closed")

    def _flat_out(self, until: float) -> None:
        self._speed = None
        for _ in range(_MOST_LOOKS):
            for _ in range(_STEPS_BETWEEN_LOOKS):
                if not self._step(self._count * self._period):
                    return
            if time.perf_counter() >= until:
                return

    def _at_speed(self, until: float) -> None:
        engine = self._engine
        while (wall := time.perf_counter()) < until and engine.speed is not None:
            # A paused simulation still has to answer commands and to shut down.
            speed = engine.speed or float(engine.phase != "ready")
            now = self._count * self._period
            due = self._anchor[0] + (now - self._anchor[1]) / speed if speed else math.inf
            if speed != self._speed or due < wall - 0.5:
                self._speed, self._anchor = speed, (wall, now)
            elif due <= wall or (not speed and engine.has_commands):
                if not self._step(now):
                    return
            else:
                time.sleep(min(due, until) - wall)

    def _in_real_time(self, clock: Clock, until: float) -> None:
        while (left := until - time.perf_counter()) > 0:
            wait = self._count * self._period - clock.now()
            if wait > left + 0.1 * UPDATE_PERIOD:
                time.sleep(left)
                return
            clock.sleep(wait)
            now = clock.now()
            late = max(0.0, now - self._count * self._period)
            missed = int(late / self._period)
            self._count += missed
            if self._engine.phase == "ready":
                self._skipped += missed
                self._lateness[int(min(late, 10.0) / _LATENESS_BIN)] += 1
            if not self._step(now):
                return

    def _report_timing(self) -> None:
        steps = self._lateness.total()
        if not steps:
            return
        counted, p99 = 0, 0.0
        for bin_number in sorted(self._lateness):
            if counted < 0.99 * steps:
                p99 = (bin_number + 1) * _LATENESS_BIN
            counted += self._lateness[bin_number]
        text = f"{steps} control steps, 99 % within {1e3 * p99:.1f} ms, {self._skipped} skipped"
        self._engine.log.event(text, StepTiming(steps, p99, self._skipped))
