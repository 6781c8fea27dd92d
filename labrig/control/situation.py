"""What the rules know of a rig when they judge a command, and how commands change that."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from labrig.control import commands as c
from labrig.control.states import State
from labrig.rig.firing import TERMS, Flows
from labrig.rig.model import SHUT_OFF, Rig


class Findings(NamedTuple):
    """What only the readings of a running rig can tell. By default nothing is amiss.

    `obstacle` stands in the way of a start or a reset. `lacking_permits` has the readings behind
    each output's permit that fails, and `blind_loops` those of each loop without a measurement.
    `absent` has the outputs of optional instruments that were never there.
    """

    obstacle: str = ""
    just_stopped: bool = False
    cooling_down: bool = False
    valve_opening: bool = False
    measuring: bool = False
    absent: Set[str] = frozenset()
    lacking_permits: Mapping[str, str] = {}
    blind_loops: Mapping[str, str] = {}


class Situation(NamedTuple):
    """A rig as its commands have left it, together with what its readings show.

    `outputs` has the commanded values that are known, and `automatic` the loops in automatic.
    `firing` is the flows that a lit burner is heading for. `time_left` is the seconds after which
    a vented flow, or the post-purge that follows it, ends by itself.
    """

    state: State
    outputs: Mapping[str, float]
    automatic: Set[str] = frozenset()
    firing: Flows | None = None
    lean_study: bool = False
    time_left: float = math.inf
    findings: Findings = Findings()


def at_rest(rig: Rig) -> Situation:
    """A rig that has just been connected. Connecting leaves the air as it finds it."""
    safe = {n: o.safe for n, o in rig.outputs.items() if o.safe is not None and o.duty != "air"}
    return Situation(
        State.IDLE, safe, {name for name, loop in rig.loops.items() if not loop.output}
    )


def firing_terms(rig: Rig, values: Mapping[str, float]) -> dict[str, float]:
    """Those of a command's setpoints that are for the burner's flows."""
    return {name: value for name, value in values.items() if rig.burner and name in TERMS}


def after(rig: Rig, before: Situation, command: c.Command) -> Situation:
    """The situation once an accepted command has run its course, if nothing trips.

    A setpoint that is NaN is not known yet. It leaves the firing as it was, and its output unknown.
    """
    burner = rig.burner
    match command:
        case c.Purge() if burner:
            return _started(rig, before, State.PURGE, {burner.air: burner.spec.purge_air})
        case c.Light() if burner:
            flows = {burner.valve: 1.0, burner.gas: burner.light.gas, burner.air: burner.light.air}
            return _started(rig, before, State.RUNNING, flows)._replace(firing=burner.light)
        case c.Vent(duration) if burner:
            flows = {burner.valve: 1.0, burner.air: burner.spec.purge_air}
            vented = _started(rig, _shut_off(rig, before), State.VENTED, flows)
            return vented._replace(time_left=duration)
        case c.Checkout(True):
            return before._replace(state=State.CHECKOUT)
        case c.Checkout(False) if before.state is State.CHECKOUT:
            return stopped(rig, before)
        case c.Stop() | c.LeakTest():
            return stopped(rig, before)
        case c.ExpectFlameOut(on):
            return before._replace(lean_study=on)
        case c.Set():
            return _set(rig, before, command)
        case c.SetLoop():
            return _set_loop(rig, before, command)
    return before


def after_waiting(rig: Rig, before: Situation, seconds: float) -> Situation:
    """The situation so much later. A vented flow ends by itself, and then its post-purge does."""
    if not rig.burner or before.state not in (State.VENTED, State.POST_PURGE):
        return before
    if not seconds >= before.time_left:
        return before._replace(time_left=before.time_left - seconds)
    at_the_end = stopped(rig, before)
    if before.state is State.POST_PURGE or math.isinf(seconds):
        return at_the_end
    post_purge = at_the_end._replace(
        state=State.POST_PURGE,
        outputs=_shut_off(rig, before).outputs,
        time_left=rig.burner.spec.post_purge,
    )
    return after_waiting(rig, post_purge, seconds - before.time_left)


def stopped(rig: Rig, before: Situation) -> Situation:
    """The situation after a stop and its post-purge."""
    off = _shut_off(rig, before)
    outputs = dict(off.outputs)
    if rig.burner and before.state is not State.IDLE:
        outputs[rig.burner.air] = rig.burner.spec.idle_air
    trims = {name for name in off.automatic if not rig.loops[name].output}
    return Situation(State.IDLE, outputs, trims)


def _shut_off(rig: Rig, before: Situation) -> Situation:
    """With fuel, igniter and heaters off, and the heaters' loops in manual."""
    off = {n: o.safe for n, o in rig.outputs.items() if o.duty in SHUT_OFF and o.safe is not None}
    automatic = {name for name in before.automatic if rig.loops[name].output not in off}
    return before._replace(outputs={**before.outputs, **off}, automatic=automatic)


def _started(rig: Rig, before: Situation, state: State, flows: Mapping[str, float]) -> Situation:
    # A heater that was switched on during the purge stays on.
    purging = before if before.state is State.PURGE else _shut_off(rig, before)
    return Situation(state, {**purging.outputs, **flows}, purging.automatic)


def _set(rig: Rig, before: Situation, command: c.Set) -> Situation:
    firing, automatic = before.firing, set(before.automatic)
    changed = {name: value for name, value in command.values.items() if name in rig.outputs}
    terms = firing_terms(rig, command.values)
    if rig.burner and terms and not any(map(math.isnan, terms.values())):
        firing = rig.burner.rules.solve(terms, firing, command.hold)
        changed |= {rig.burner.gas: firing.gas, rig.burner.air: firing.air}
    for name in command.values.keys() & rig.loops:
        automatic.add(name)
        changed[str(rig.loops[name].output)] = math.nan
    return before._replace(outputs=_with(before, changed), automatic=automatic, firing=firing)


def _set_loop(rig: Rig, before: Situation, command: c.SetLoop) -> Situation:
    name, output = command.name, rig.loops[command.name].output
    automatic, changed = set(before.automatic), {}
    if command.mode == "auto":
        automatic.add(name)
    elif command.mode == "manual":
        automatic.discard(name)
    if output and name in automatic:
        changed[output] = math.nan
    elif output and command.output is not None:
        changed[output] = command.output
    return before._replace(outputs=_with(before, changed), automatic=automatic)


def _with(before: Situation, changed: Mapping[str, float]) -> dict[str, float]:
    return known_outputs({**before.outputs, **changed})


def known_outputs(outputs: Mapping[str, float]) -> dict[str, float]:
    """The outputs without those that are NaN, and so not known."""
    return {name: value for name, value in outputs.items() if not math.isnan(value)}
