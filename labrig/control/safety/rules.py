"""The rules that say whether a command is refused in a situation.

`refusal` holds every rule about the state of the rig. It reads nothing but its arguments and
changes nothing, so the running rig, the dry run, resume and the window all judge by the same rules.

Three kinds of check are elsewhere. The ranges of single outputs hold in every situation, and
`read_setpoints` checks them. The `Dispatcher` turns commands away while the engine connects or
shuts down, or while a recipe has the rig. The `RecipeRunner` says whether a recipe can begin.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from labrig.control import commands as c
from labrig.control.situation import Situation, firing_terms
from labrig.control.states import ARMED, VALVE_OPEN, State
from labrig.errors import Refused, known_or_refused
from labrig.rig.model import FUEL_DUTIES, OPERATOR, SHUT_OFF, Burner, Loop, Output, Rig
from labrig.rig.setpoints import show_setpoints

LOCKED_OUT = "The rig is locked out. Clear the cause, then reset."
NO_BURNER = "This rig has no burner."
LONGEST_LEAK_TEST = 120.0
#: Stands for any change of the firing: its one rule is that the burner is lit.
NEEDS_A_FLAME = c.ExpectFlameOut(True)
#: The states in which fuel flows or is about to.
_FIRING = ARMED["fuel"] | {State.PURGE}
#: The burner's own outputs that may be set directly, by state.
_BY_HAND = {State.CHECKOUT: ("igniter", "air"), State.VENTED: ("fuel", "air")}


class Ground(Enum):
    """The kind of rule that a command breaks."""

    #: The order of purging, lighting and firing, and their limits.
    SEQUENCE = auto()
    #: An output that the burner alone may drive.
    OWNERSHIP = auto()
    #: Anything else that must hold at the moment.
    CONDITION = auto()


class Refusal(NamedTuple):
    """Why a command is refused. `text` names the cause and, where there is one, the remedy."""

    text: str
    ground: Ground = Ground.CONDITION


#: The rules that a command breaks, the most telling first.
_Broken: TypeAlias = Iterator[Refusal]


def refusal(rig: Rig, situation: Situation, command: c.Command) -> Refusal | None:
    """Why this command is refused in this situation, or None if it may be carried out."""
    return next(broken_rules(rig, situation, command), None)


def broken_rules(rig: Rig, situation: Situation, command: c.Command) -> _Broken:
    """Every reason to refuse the command, of which `refusal` gives the first."""
    try:
        yield from _broken_by(rig, situation, command)
    except Refused as unknown_name:
        yield Refusal(str(unknown_name))


def why_not_automatic(rig: Rig, situation: Situation, loop: Loop) -> str:
    """Why a loop may not take over its output, or stay in automatic. Empty if it may."""
    broken = next(_automatic(rig, situation, loop), None)
    return broken.text if broken else ""


def heaters_on(rig: Rig, outputs: Mapping[str, float]) -> list[Output]:
    heaters = (output for output in rig.outputs.values() if output.duty == "heater")
    return [heater for heater in heaters if outputs.get(heater.name, heater.safe) != heater.safe]


def why_not_cooled(rig: Rig, outputs: Mapping[str, float]) -> str:
    """Which cooling output is off. Empty if none is."""
    for name, output in rig.outputs.items():
        if output.duty == "cooling" and not outputs.get(name, math.inf) >= (output.safe or 0):
            return f"{output.label} is off. Turn it on first."
    return ""


def _broken_by(rig: Rig, now: Situation, command: c.Command) -> _Broken:
    match command:
        case c.Purge() | c.Light() | c.Vent() | c.LeakTest() if not rig.burner:
            yield Refusal(NO_BURNER, Ground.SEQUENCE)
        case c.ExpectFlameOut() if not rig.burner:
            yield Refusal(NO_BURNER)
        case c.Purge():
            yield from _start(rig, now)
        case c.Light(confirmed) if rig.burner:
            if rig.burner.spec.ignition == "operator" and not confirmed:
                yield Refusal("This burner is lit by hand. Confirm that the torch is ready.")
            yield from _start(rig, now)
        case c.Vent() if rig.burner:
            yield from _vent(rig, rig.burner, now, command)
        case c.LeakTest(duration):
            yield from _ready(rig, now) if now.state is State.CHECKOUT else _start(rig, now)
            if not 1 <= duration <= LONGEST_LEAK_TEST:
                yield Refusal(f"That may last from 1 to {LONGEST_LEAK_TEST:g} s.", Ground.SEQUENCE)
        case c.ExpectFlameOut(True):
            yield from _lit(now, Ground.CONDITION)
        case c.Reset():
            if now.state is not State.LOCKOUT:
                yield Refusal("Nothing has tripped.")
            if now.findings.obstacle:
                yield Refusal(f"The cause stands: {now.findings.obstacle}")
        case c.Checkout():
            if now.state is State.LOCKOUT:
                yield Refusal(LOCKED_OUT)
            if now.state not in (State.IDLE, State.CHECKOUT):
                yield Refusal("Stop, and wait for the post-purge.")
        case c.TryInterlock(name):
            known_or_refused("interlock", name, rig.interlocks)
            if now.state is not State.CHECKOUT:
                yield Refusal("Interlocks are tested in checkout.")
        case c.Set():
            yield from _set(rig, now, command)
        case c.SetLoop():
            yield from _set_loop(rig, now, command)
        case c.Measure() | c.Zero():
            yield from _measure(rig, now, command)
        case c.Perform():
            yield from _perform(rig, now, command)


# Starting the burner


def _start(rig: Rig, now: Situation) -> _Broken:
    if now.state is State.LOCKOUT:
        yield Refusal(LOCKED_OUT)
    elif now.state in VALVE_OPEN:
        yield Refusal("The fuel is on. Stop first.", Ground.SEQUENCE)
    elif now.state not in (State.IDLE, State.POST_PURGE, State.PURGE):
        yield Refusal(f"The burner is in its {now.state}. Stop first.")
    for hindrance in _ready(rig, now):
        if now.findings.just_stopped:
            yield Refusal("The burner has only just stopped. Try again in a moment.")
        yield hindrance


def _ready(rig: Rig, now: Situation) -> _Broken:
    if hindrance := why_not_cooled(rig, now.outputs) or now.findings.obstacle:
        yield Refusal(hindrance)


def _vent(rig: Rig, burner: Burner, now: Situation, command: c.Vent) -> _Broken:
    limit = burner.spec.vent_limit
    if not command.confirmed:
        yield Refusal("Confirm that the unlit fuel is led to a safe vent.")
    if limit is None:
        text = "This rig allows no unlit fuel. Set burner.vent_limit in the rig file."
        yield Refusal(text, Ground.SEQUENCE)
    elif not 1 <= command.duration <= limit:
        yield Refusal(f"That may last from 1 to {limit:g} s (burner.vent_limit).", Ground.SEQUENCE)
    yield from _start(rig, now)


def _lit(now: Situation, ground: Ground) -> _Broken:
    if now.state is State.LOCKOUT:
        yield Refusal(LOCKED_OUT)
    if now.state is not State.RUNNING:
        yield Refusal("Light the burner first.", ground)


# Setpoints


def _set(rig: Rig, now: Situation, command: c.Set) -> _Broken:
    if not all(map(math.isfinite, [*command.values.values(), command.ramp])):
        yield Refusal("A setpoint is not a number.")
    terms = firing_terms(rig, command.values)
    if rig.burner and terms:
        yield from _lit(now, Ground.SEQUENCE)
        try:
            flows = rig.burner.rules.solve(terms, now.firing, command.hold)
            rig.burner.rules.check(flows, lean_study=now.lean_study)
        except Refused as beyond_a_limit:
            yield Refusal(str(beyond_a_limit), Ground.SEQUENCE)
    for name, value in command.values.items():
        if name in terms:
            continue
        if name in rig.loops:
            yield from _automatic(rig, now, rig.loops[name])
        elif name in rig.outputs:
            yield from _drive(rig, now, rig.outputs[name], value)
            for loop in rig.loops.values():
                if loop.name in now.automatic and loop.output == name:
                    yield Refusal(f"{loop.label} drives {name}. Put it in manual first.")


def _drive(rig: Rig, now: Situation, output: Output, value: float) -> _Broken:
    """The rules for a command or a loop that sets one output to this value."""
    if output.instrument != OPERATOR:
        yield from _protections(rig, now, output, value)
    if rig.burner:
        yield from _burner_outputs(rig, rig.burner, now, output, value)


def _protections(rig: Rig, now: Situation, output: Output, value: float) -> _Broken:
    turns_on = value != output.safe
    if now.state is State.LOCKOUT:
        yield Refusal(LOCKED_OUT)
    if turns_on and output.name in now.findings.absent:
        yield Refusal(f"{output.label} needs {output.instrument}, which is not connected.")
    reduces_cooling = output.duty == "cooling" and value < (output.safe or 0)
    if reduces_cooling and (_is_hot(rig, now) or now.state not in (State.IDLE, State.CHECKOUT)):
        yield Refusal("Cooling stays on until the burner and heaters are off and cooled down.")
    if turns_on and output.duty in SHUT_OFF and (off := why_not_cooled(rig, now.outputs)):
        yield Refusal(off)
    if turns_on and output.name in now.findings.lacking_permits:
        readings = now.findings.lacking_permits[output.name]
        yield Refusal(f"{output.label} lacks its permit, {output.permit} ({readings})")


def _burner_outputs(
    rig: Rig, burner: Burner, now: Situation, output: Output, value: float
) -> _Broken:
    state, label, least_air = now.state, output.label, burner.spec.minimum_air
    if output.duty in (*FUEL_DUTIES, "air") and output.duty not in _BY_HAND.get(state, ()):
        if state is State.CHECKOUT:
            yield Refusal("Fuel is inhibited in checkout.", Ground.OWNERSHIP)
        text = f"{label} belongs to the burner. Set intensity, power, gas, air or phi."
        yield Refusal(text, Ground.OWNERSHIP)
    elif output.duty == "fuel" and now.findings.valve_opening:
        yield Refusal("The fuel valve is not open yet.")
    elif output.duty == "heater" and value != output.safe:
        if state in (State.IDLE, State.POST_PURGE):
            yield Refusal(f"{label} needs a purge, a flame or checkout, which keep the air on.")
        if state is State.VENTED:
            yield Refusal(f"{label} stays off while fuel flows unlit.")
    elif output.duty == "air" and value < least_air:
        least = rig.show(output.name, least_air)
        if heaters_on(rig, now.outputs):
            yield Refusal(f"A heater is on, and needs {least}.")
        if state is State.VENTED:
            yield Refusal(f"Vented fuel needs {least} of air.")
        if _is_hot(rig, now) and not value >= now.outputs.get(output.name, value):
            yield Refusal(f"The air stays on until the rig has cooled down ({burner.cool_down}).")


def _is_hot(rig: Rig, now: Situation) -> bool:
    return now.findings.cooling_down or bool(heaters_on(rig, now.outputs))


# Loops


def _automatic(rig: Rig, now: Situation, loop: Loop) -> _Broken:
    """A loop in automatic must be allowed all of its output's range. A trim drives no output."""
    if loop.output is None:
        return
    if loop.name in now.findings.blind_loops:
        yield Refusal(f"{loop.label} cannot run: {now.findings.blind_loops[loop.name]}")
    yield from _drive(rig, now, rig.outputs[loop.output], loop.output_range[1])


def _set_loop(rig: Rig, now: Situation, command: c.SetLoop) -> _Broken:
    loop = known_or_refused("loop", command.name, rig.loops)
    times = [t for t in (command.integral_time, command.derivative_time) if t is not None]
    gain = loop.spec.gain if command.gain is None else command.gain
    if not all(map(math.isfinite, [gain, *times])) or min(times, default=0) < 0:
        yield Refusal("Gains must be finite, and their times not below zero.")
    if gain * loop.spec.gain <= 0:
        yield Refusal("The gain must keep the sign that it has in the rig file.")
    was_automatic = loop.name in now.automatic
    automatic = was_automatic if command.mode is None else command.mode == "auto"
    if command.output is not None:
        low, high = loop.output_range
        if automatic or not low <= command.output <= high:
            yield Refusal(f"The output is set in manual, from {low:g} to {high:g}.")
        if loop.output:
            yield from _drive(rig, now, rig.outputs[loop.output], command.output)
        else:
            yield from _lit(now, Ground.CONDITION)
    if automatic and not was_automatic:
        yield from _automatic(rig, now, loop)


# Measurements, and the instruments' own actions


def _measure(rig: Rig, now: Situation, command: c.Measure | c.Zero) -> _Broken:
    if now.findings.measuring:
        yield Refusal("A measurement is under way.")
    if not 0 <= command.duration <= c.LONGEST_MEASUREMENT:
        yield Refusal(f"A measurement takes from 0 to {c.LONGEST_MEASUREMENT:g} s.")
    if isinstance(command, c.Zero):
        needed = zero_setting(rig, command.channel)
        trips = (i for i in rig.interlocks.values() if i.spec.action == "trip")
        guarded = {channel.name for i in trips for channel in rig.inputs_of(i.require.names)}
        if now.state in _FIRING and command.channel in guarded:
            yield Refusal(f"A zero would move the interlock on {command.channel}. Stop first.")
        if any(now.outputs.get(name, value) != value for name, value in needed.items()):
            yield Refusal(f"Its zero is read with {show_setpoints(rig, needed)}.")


def zero_setting(rig: Rig, channel: str) -> Mapping[str, float]:
    """The outputs with which a channel's zero is read. Raises for a channel that takes none."""
    settings = {n: ch.zero_with for n, ch in rig.channels.items() if ch.zero_with is not None}
    return known_or_refused("channel with zero_with", channel, settings)


def _perform(rig: Rig, now: Situation, command: c.Perform) -> _Broken:
    instrument = known_or_refused("instrument", command.instrument, rig.instruments)
    name = instrument.name
    known_or_refused(f"action of {name}", command.action, instrument.driver_type.actions)
    if now.state is State.LOCKOUT and command.action != instrument.on_trip:
        yield Refusal("The rig is locked out. Reset it first.")
    # An action can keep its bus busy for minutes, and a write to the fuel would wait behind it.
    sharing = {i.name for i in rig.instruments.values() if i.plan.bus == instrument.plan.bus}
    vital = any(o.duty != "other" and o.instrument in sharing for o in rig.outputs.values())
    if vital and (now.state in _FIRING or heaters_on(rig, now.outputs)):
        yield Refusal(f"The burner depends on {name}'s bus. Stop first.")
    flows = (o for o in rig.outputs.values() if o.instrument == name and o.unit == "mol/s")
    if command.action == "zero" and any(now.outputs.get(flow.name) for flow in flows):
        yield Refusal(f"{name} is zeroed with no flow. Set its setpoint to 0 first.")
