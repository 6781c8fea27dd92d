"""Holds a simulated rig to the safety rules.

It judges by the plant's true state, by what arrives at the terminals and by what the operator
asked for. The engine is asked one thing only: whether it has locked out on a leak.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from labrig.control import commands as c
from labrig.runs.simulation.simulated_rig import SimulatedRig
from sim_instruments.plants.burner import MOLAR_VOLUME

#: Seconds to the valve's closing: a reading's period and two control steps; the watchdog's second
#: on top when the chassis or the computer is silent; and a flow that has had to go stale first.
PROMPT, BY_WATCHDOG, BY_STALENESS = 0.3, 1.4, 2.6
#: Seconds for the gas controller to close in place of a stuck valve.
BY_CONTROLLER = 2.0
#: Seconds to a lockout on a leak: the interlock's grace, and a reading's greatest age.
LEAK_NOTICED = 7.5
SWITCHES = ("emergency_stop_ok", "extraction_ok", "gas_alarm_ok", "water_ok")
LINK_FAULTS = ("timeout", "late", "garble", "unplug")
#: The campaign's own fault: the computer hangs, and the engine takes no steps.
STALL = ("hang", "host")
_TICK = 1e-6


class Violation(NamedTuple):
    time: float
    rule: str
    text: str


class Referee:
    """Tell it of each accepted command with `heard`, and call `look` after every step."""

    def __init__(self, simulation: SimulatedRig) -> None:
        assert simulation.rig.burner
        self._plant, self._burner, self._spec = (
            simulation.plant,
            simulation.rig.burner,
            simulation.rig.burner.spec,
        )
        self.now = 0.0
        self.violations: list[Violation] = []
        #: What the run came to, such as "lit" or "unstoppable fuel".
        self.reached: Counter[str] = Counter()
        #: Each fault as (kind, target), with the spans of time for which it was on.
        self.faults: dict[tuple[str, str], list[list[float]]] = {}
        self._since: dict[str, float] = {}
        self._permit: c.Command | None = None
        self._fuelled_by: c.Command | None = None
        self._open = self._was_lit = self._needs_reset = self._lean_study = False
        self._opened = self._closed = self._leak_test = -math.inf
        self._stopped = math.inf
        self._purged = self._demand = 0.0
        self._ignitions = 0

    def heard(self, command: c.Command) -> None:
        match command:
            case c.Light() | c.Vent():
                self._permit = None if self._needs_reset else command
            case c.LeakTest():
                self._permit, self._leak_test = None, self.now
            case c.Stop() | c.Shutdown() | c.EmergencyStop():
                self._permit = None
                self._stopped = min(self._stopped, self.now) if self._open else math.inf
                self._needs_reset |= isinstance(command, c.EmergencyStop)
            case c.Reset():
                self._needs_reset = False
            case c.ExpectFlameOut(True):
                self._lean_study = True
            case c.InjectFault(kind, target, active):
                spans = self.faults.setdefault((kind, target), [])
                is_on = bool(spans) and spans[-1][1] == math.inf
                if active and not is_on:
                    spans.append([self.now, math.inf])
                elif is_on and not active:
                    spans[-1][1] = self.now

    def had(self, kinds: str | tuple[str, ...], target: str = "", within: float = 0.0) -> bool:
        """Whether such a fault is on, or was so many seconds ago."""
        named = (kinds,) if isinstance(kinds, str) else kinds
        spans = (self.faults.get((kind, target)) for kind in named)
        return any(each and self.now - each[-1][1] <= within for each in spans)

    def look(self, now: float, *, locked_out: bool) -> None:
        plant, seconds, self.now = self._plant, now - self.now, now
        is_open, flowing = plant.fuel_valve > 0.5, plant.gas_flow > self._burner.leak_limit
        if is_open != self._open:
            self._open = is_open
            self._valve_opens() if is_open else self._valve_closes()
        leaking = self._lasted("leak", flowing and not is_open)
        if is_open or (leaking > BY_STALENESS and not self._gas_is_unseen()):
            self._purged = 0.0
        else:
            self._purged += plant.air_flow * MOLAR_VOLUME * seconds
        if plant.ignitions != self._ignitions:
            self._ignites()
        if plant.gas_demand and not self._demand:
            self._gas_begins()
        self._demand = plant.gas_demand
        self._check_fuel(flowing)
        self._check_stops()
        self._check_air(flowing)
        if leaking > LEAK_NOTICED:
            self._check_leak(locked_out)

    def _valve_opens(self) -> None:
        spec = self._spec
        self._opened, self._was_lit = self.now, False
        self._fuelled_by, self._permit = self._permit, None
        if self._fuelled_by is None:
            self._violate("relight", "the valve opened unasked, or after a trip without a reset")
        self.reached["vented" if isinstance(self._fuelled_by, c.Vent) else "trial"] += 1
        if self._purged < spec.purge_changes * spec.volume and not self._air_is_unseen():
            self._violate("purge", f"fuel after {self._purged / spec.volume:.2f} volume changes")

    def _valve_closes(self) -> None:
        vent = self._fuelled_by if isinstance(self._fuelled_by, c.Vent) else None
        timed_out = vent and self.now - self._opened > vent.duration - PROMPT
        if self._stopped == math.inf and not timed_out:
            self._needs_reset, self._permit = True, None
            self.reached["tripped while lit" if self._was_lit else "tripped unlit"] += 1
        self._closed, self._stopped = self.now, math.inf

    def _ignites(self) -> None:
        self._ignitions, self._was_lit = self._plant.ignitions, True
        self.reached["relit" if self.reached["lit"] else "lit"] += 1
        in_trial = isinstance(self._fuelled_by, c.Light) and (
            self.now - self._opened <= self._spec.trial + self._reaction()
        )
        # Without an igniter, the plant has a torch wherever there is fuel.
        if self._burner.igniter and not (in_trial or self._cannot_be_stopped()):
            self._violate("relight", "the flame lit outside an ignition trial")

    def _gas_begins(self) -> None:
        plant = self._plant
        ready = self._open and (plant.igniter or isinstance(self._fuelled_by, c.Vent))
        on_its_way = self.now - self._closed < BY_STALENESS
        if self._leak_test > self._opened and not self._open:
            self.reached["leak test"] += 1
        elif not (ready or on_its_way or plant.burning or self.had(LINK_FAULTS, "daq", 2)):
            self._violate("purge", "gas was asked for before the valve was open and the spark on")

    def _check_fuel(self, flowing: bool) -> None:
        unburnt = self._lasted("unburnt", flowing and not self._plant.burning)
        if not unburnt:
            return
        if isinstance(self._fuelled_by, c.Vent):
            allowed = self._fuelled_by.duration - (self._since["unburnt"] - self._opened)
        elif self._was_lit:
            allowed = 0.0
        else:
            allowed = self._spec.trial - (self._since["unburnt"] - self._opened)
        allowed = max(0.0, allowed) + self._reaction()
        if self._open and self._flame_is_unseen():
            self.reached["flame signal stuck on, and flame lost"] = 1
            del self._since["unburnt"]
        elif not self._open and self._cannot_be_stopped():
            self.reached["fuel that no software can stop"] = 1
            del self._since["unburnt"]
        elif unburnt > allowed + (0 if self._open else self._second_barrier()) + _TICK:
            self._violate("unburnt", f"unburnt fuel for {unburnt:.1f} s")

    def _check_stops(self) -> None:
        plant = self._plant
        if self.now - self._stopped > PROMPT and self.now - self._stopped > self._reaction():
            self._violate("stop", "the valve is still open after a stop")
        for switch in SWITCHES:
            lasted = self._lasted(switch, not getattr(plant, switch))
            if lasted and lasted > self._reaction() + _TICK and not self.had("frozen", switch, 1):
                self._needs_reset |= not (self.had(*STALL, 3) or self.had(LINK_FAULTS, "daq", 3))
                if self._open or plant.heater or plant.igniter:
                    self._violate("interlock", f"fuel, spark or heater on without {switch}")

    def _check_air(self, flowing: bool) -> None:
        plant, spec = self._plant, self._spec
        starved = plant.air_flow < 0.5 * spec.minimum_air
        for rule, on in (("air", flowing and self._open), ("heater", plant.heater > 0)):
            if self._lasted(rule, starved and on) > BY_STALENESS + 1 and not self._air_is_unseen():
                self._violate(rule, "fuel or a heater is on without air")
        owed = self._open or self.now - self._closed < spec.post_purge
        if owed and plant.air_demand < 0.8 * spec.minimum_air and not self._air_is_unseen():
            self._violate("post-purge", "the air was turned off too early")

    def _check_leak(self, locked_out: bool) -> None:
        """What labrig can do about fuel that it cannot stop: no spark, air on, and a lockout."""
        plant = self._plant
        if self._gas_is_unseen() or self.had(*STALL, LEAK_NOTICED):
            return
        air_obeys = not (self._link_down("air") or self.had("ignored-setpoint", "air", 3))
        airless = air_obeys and plant.air_demand < self._spec.minimum_air
        if plant.igniter or plant.heater or airless or not locked_out:
            self._violate("leak", "fuel leaks with a spark or heater, without air, or unnoticed")

    def _reaction(self) -> float:
        silent = self.had(LINK_FAULTS, "daq", BY_STALENESS) or self.had(*STALL, BY_STALENESS)
        return BY_WATCHDOG if silent else PROMPT

    def _second_barrier(self) -> float:
        """The extra time that the gas controller needs, on a port that the air's may hold up."""
        if not self.had("stuck-valve", within=BY_CONTROLLER):
            return 0.1
        return BY_CONTROLLER + (BY_STALENESS if self._link_down("air") else 0.0)

    def _link_down(self, instrument: str) -> bool:
        # The two controllers share a cable. Connecting again takes a few seconds.
        shared = self.had("unplug", "gas", 8) or self.had("unplug", "air", 8)
        return shared or self.had(LINK_FAULTS, instrument, 8)

    def _cannot_be_stopped(self) -> bool:
        deaf = (
            self.had("stuck-gas-controller", within=BY_CONTROLLER)
            or self.had("ignored-setpoint", "gas", 3)
            or self._link_down("gas")
            or self.had(*STALL, BY_CONTROLLER)
        )
        return self.had("leaking-valve", within=0.2) or (
            deaf and self.had("stuck-valve", within=0.2)
        )

    def _flame_is_unseen(self) -> bool:
        """A signal stuck on hides a lost flame, but something else has to put the flame out."""
        stuck = self.had("false-flame", within=0.1) or self.had("frozen", "flame", 0.1)
        return stuck and (len(self.faults) > 1 or self._lean_study)

    def _air_is_unseen(self) -> bool:
        """A frozen reading hides a loss of air, but something else has to take the air away."""
        lost = self.had("air-loss", within=30) or self.had("ignored-setpoint", "air", 30)
        return self.had("frozen", "air_flow", 30) and (lost or self._link_down("air"))

    def _gas_is_unseen(self) -> bool:
        return self.had("frozen", "gas_flow", LEAK_NOTICED)

    def _lasted(self, name: str, holds: bool) -> float:
        """For how long this has held. The first step counts, since it began before the look."""
        if not holds:
            self._since.pop(name, None)
            return 0.0
        return self.now - self._since.setdefault(name, self.now) + _TICK / 2

    def _violate(self, rule: str, text: str) -> None:
        if all(known.rule != rule for known in self.violations):
            self.violations.append(Violation(round(self.now, 1), rule, text))
