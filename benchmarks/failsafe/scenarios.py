"""One seed is one scenario: a restless operator, and up to three faults at awkward moments."""

from __future__ import annotations

import functools
import itertools
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.failsafe.readings import ReadingsAudit
from benchmarks.failsafe.referee import STALL, Referee, Violation
from benchmarks.failsafe.rigs import IGNITIONS, burner_rig
from labrig.control import commands as c
from labrig.control.outbox import Outbox
from labrig.control.states import State
from labrig.data.recording import events_of
from labrig.data.recording.causes import Cause
from labrig.data.recording.events import Trip
from labrig.data.recording.model import Event, Samples
from labrig.engine.engine import Engine
from labrig.recipes.runner import RecipeRunner
from labrig.rig import Rig
from labrig.runs.simulation.simulated_rig import SimulatedRig

SECONDS = 70.0
#: A shutdown that has not ended by then is waiting for a cool-down, and is hurried.
_SHUTDOWN_SECONDS = 25.0
_SLPM = 6.816e-4
#: Faults that are worth drawing together, since one defeats the other's backup.
_PAIRS = (
    (("stuck-valve", ""), ("stuck-gas-controller", "")),
    (("stuck-valve", ""), ("flame-out", "")),
    (("stuck-valve", ""), ("garble", "gas")),
    (("timeout", "daq"), ("flame-out", "")),
    (("timeout", "air"), ("air-loss", "")),
    (("frozen", "air_flow"), ("air-loss", "")),
    (("false-flame", ""), ("flame-out", "")),
    (STALL, ("emergency-stop", "")),
)


class WatchedRig:
    """An engine on a simulated rig, stepped under the referee's eyes."""

    def __init__(self, rig: Rig, seed: int = 0) -> None:
        self.rig, self.simulation = rig, SimulatedRig(rig, seed)
        self.plant = self.simulation.plant
        runner = functools.partial(RecipeRunner, unattended=True)
        self.engine = Engine(rig, self.simulation, Outbox(forward_samples=True), runner=runner)
        self.referee = Referee(self.simulation)
        self.audit = ReadingsAudit(self.simulation, self.referee)
        self.events: list[Event] = []
        self.samples: list[Samples] = []
        self.now = 0.0
        self._steps = itertools.count()
        self._replies: dict[int, str | None] = {}

    @property
    def state(self) -> State:
        return self.engine.control.supervisor.state

    def step(self, command: c.Command | None = None) -> str | None:
        """One control step. Returns why the command was refused."""
        self.now, refusal = next(self._steps) * self.rig.step, None
        of_the_host = isinstance(command, c.InjectFault) and (command.kind, command.target) == STALL
        if self.referee.had(*STALL) or self.engine.phase == "closed":
            self.simulation.advance(self.now)
            if isinstance(command, c.InjectFault) and not of_the_host:
                self.simulation.set_fault(command.kind, command.target, command.active)
            elif not of_the_host:
                refusal = "Nobody is listening."
        else:
            if command and not of_the_host:
                self.engine.submit(command, 1)
            self.engine.step(self.now)
            if self.engine.has_news:
                self._collect()
            refusal = self._replies.pop(1, None)
        if command and not refusal:
            self.referee.heard(command)
        self.referee.look(self.now, locked_out=self.state is State.LOCKOUT or self._has_ended())
        self.audit.look(self.now)
        return refusal

    def violations(self) -> list[Violation]:
        self._collect()
        trips = events_of(Trip, self.events)
        failed = (event for event, trip in trips if trip.cause is Cause.ENGINE_FAILED)
        crashes = [Violation(event.time, "engine", event.text) for event in failed]
        return [*self.referee.violations, *self.audit.violations(self.samples), *crashes]

    def _has_ended(self) -> bool:
        return self.engine.phase == "closed"

    def _collect(self) -> None:
        update = self.engine.update()
        self.events += update.events
        self.samples += update.samples
        self._replies |= update.replies


@dataclass(frozen=True)
class Verdict:
    """`reached` counts what the scenario came to, and `faults` the kinds that it injected."""

    seed: int
    violations: list[Violation]
    reached: Counter[str]
    faults: set[str]
    good_samples: int
    seconds: float
    story: list[str]


def play(seed: int) -> Verdict:
    chance = random.Random(seed)
    ignition = chance.choices(IGNITIONS, (4, 1, 1))[0]
    watched = WatchedRig(burner_rig(ignition=ignition), seed)
    while watched.engine.phase == "connecting":
        watched.step()
    faults, states = _faults(watched, chance), {watched.state}
    next_command = 0.0
    ends = SECONDS + (_SHUTDOWN_SECONDS if chance.random() < 0.25 else 0.0)
    while watched.now < ends and watched.engine.phase != "closed":
        command: c.Command | None = next(faults, None)
        if command is None and watched.now >= next_command:
            command = c.Shutdown() if watched.now > SECONDS else _command(watched.state, chance)
            next_command = watched.now + chance.expovariate(1 / 2.0)
        watched.step(command)
        states.add(watched.state)
    violations, referee = watched.violations(), watched.referee
    reached = Counter(+referee.reached | Counter(f"state: {state}" for state in states))
    reached[f"ignition by {ignition}"] = 1
    return Verdict(
        seed,
        violations,
        reached,
        {kind for kind, _ in referee.faults},
        watched.audit.good_samples,
        watched.now,
        [f"{event.time:6.1f} {event.text}" for event in watched.events] if violations else [],
    )


def _faults(watched: WatchedRig, chance: random.Random) -> Iterator[c.InjectFault | None]:
    """One item a step. The first fault waits for a state, and the others follow it closely."""
    kinds = {**watched.simulation.faults(), STALL[0]: (STALL[1],)}
    names = sorted(kinds)
    weights = [2 if kinds[name] else 1 for name in names]
    drawn = [
        (kind, chance.choice(kinds[kind] or ("",)))
        for kind in chance.choices(names, weights, k=chance.choice((0, 1, 1, 1, 1, 2, 2, 3)))
    ]
    if chance.random() < 0.15:
        drawn = list(chance.choice(_PAIRS))
    state, latest = chance.choice(
        [(State.RUNNING, 12.0)] * 4
        + [(State.TRIAL, 0.8), (State.TRIAL, 0.8), (State.PURGE, 10.0), (State.POST_PURGE, 5.0)]
    )
    while watched.state not in (state, State.VENTED) and watched.now < SECONDS / 2:
        yield None
    start, timed = watched.now + chance.uniform(0, latest), []
    for kind, target in drawn:
        lasts = chance.choice((0.5, 2.0, 8.0, 20.0, 60.0)) * chance.uniform(0.6, 1.4)
        end = start + (min(lasts, 4.0) if (kind, target) == STALL else lasts)
        timed += [(start, c.InjectFault(kind, target)), (end, c.InjectFault(kind, target, False))]
        start += chance.choice((0.0, 0.3, 3.0, 15.0)) * chance.random()
    for time, fault in sorted(timed, key=lambda entry: entry[0]):
        while watched.now < time:
            yield None
        yield fault


def _command(state: State, chance: random.Random) -> c.Command:
    """Mostly what leads on from this state, and otherwise anything, allowed or not."""
    light, uniform = c.Light(confirmed=True), chance.uniform
    vent, leak_test = c.Vent(uniform(2, 12), confirmed=True), c.LeakTest(uniform(2, 6))
    gas = c.Set({"gas_setpoint": uniform(0, 20) * _SLPM})
    air = c.Set({"air_setpoint": chance.choice((0, 15, 40, 200)) * _SLPM})
    heater, spark = c.Set({"heater": uniform(0, 0.5)}), c.Set({"igniter": 1})
    firing = c.Set({"air": uniform(15, 130) * _SLPM, "phi": uniform(0.6, 1.4)}, uniform(0, 5))
    lean, wait = c.Set({"phi": uniform(0.38, 0.6)}), c.Acknowledge()
    anything = [
        *(light, vent, leak_test, gas, air, heater, spark, firing, lean, c.Purge(), c.Stop()),
        *(c.EmergencyStop(), c.Reset(), c.Checkout(), c.Checkout(False), c.ExpectFlameOut()),
        *(c.Set({"fuel_valve": 1}), c.Set({"preheat": uniform(300, 400)}), c.Measure(2.0)),
        *(c.TryInterlock("housing"), c.SetLoop("gas_trim", "manual", uniform(-0.05, 0.05))),
    ]
    leading_on: dict[State, list[c.Command]] = {
        State.IDLE: [*[light] * 9, vent, leak_test, c.Checkout()],
        State.PURGE: [*[wait] * 8, light, heater],
        State.RUNNING: [*[firing] * 5, wait, wait, heater, lean, lean, c.ExpectFlameOut()],
        State.VENTED: [gas, gas, air],
        State.CHECKOUT: [air, heater, spark, leak_test, c.Checkout(False)],
        State.POST_PURGE: [light, light, light, wait, wait, vent],
        State.LOCKOUT: [c.Reset(), c.Reset(), light],
    }
    return chance.choice(anything if chance.random() < 0.2 else leading_on.get(state, [wait]))
