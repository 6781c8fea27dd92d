"""What each step that holds no others asks of the engine, with the words that name it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from labrig.control import commands as c
from labrig.control.safety.rules import zero_setting
from labrig.control.status import Prompt
from labrig.errors import InputError, known_or_refused
from labrig.physics.formula import Formula
from labrig.recipes import schema as s
from labrig.recipes.best import best_value
from labrig.recipes.context import Context, Scope
from labrig.recipes.instructions import Action, OutputRamp, Read, Report, Soak, Steady, Until
from labrig.rig.firing import TERMS
from labrig.rig.model import OPERATOR, Rig
from labrig.rig.setpoints import read_setpoints, settable, show_setpoints
from labrig.rig.validation import amount, is_formula

#: Each with its label.
Actions: TypeAlias = Iterator[tuple[Action, str]]

ASK_FOR_TORCH = Prompt("Hold the lit torch at the burner, then confirm.")
ASK_FOR_VENT = Prompt("Confirm that the unlit fuel is led to a safe vent.")


def actions_of(step: s.Step, context: Context, scope: Scope) -> Actions:
    """A step's actions. For `light`, only the setpoints that follow the lighting."""
    rig = context.rig
    match step:
        case s.PurgeStep():
            yield c.Purge(), "Purge"
        case s.StopStep():
            yield c.Stop(), "Stop"
        case s.VentStep():
            yield ASK_FOR_VENT, "Confirm the vent"
            yield c.Vent(context.duration(step.duration), confirmed=True), "Vent unlit fuel"
        case s.LightStep() if not step.values:
            pass
        case s.RampStep():
            yield from setting(step.values, context, step.hold, context.duration(step.duration))
        case s.SetStep():
            yield from setting(step.values, context, step.hold)
        case s.SoakStep():
            yield Soak(context.duration(step.duration)), "Soak"
        case s.WaitStep():
            condition = _live_formula(step.until, context)
            yield Until(condition, context.duration(step.timeout)), f"Wait until {condition}"
        case s.SteadyStep():
            yield _steady(step, context), f"Wait for steady {step.channel}"
        case s.MeasureStep():
            duration = context.duration(step.duration, c.LONGEST_MEASUREMENT)
            tags = {**scope.tags, **{n: context.number(v, None) for n, v in step.tags.items()}}
            yield c.Measure(duration, step.series or scope.series, scope.key, tags), "Measure"
        case s.ZeroStep():
            yield from _zero(step, context)
        case s.PromptStep():
            yield _prompt(step, rig), "Ask the operator"
        case s.MarkStep():
            yield c.Note(step.text, "mark"), step.text
        case s.LoopStep():
            yield _loop(step, context), f"{rig.loops[step.name].label} to {step.mode}"
        case s.ActionStep():
            instrument = known_or_refused("instrument", step.instrument, rig.instruments)
            known_or_refused("action", step.action, instrument.driver_type.actions)
            arguments = {name: _argument(v, context) for name, v in step.arguments.items()}
            label = f"{instrument.label}: {step.action}"
            yield c.Perform(step.instrument, step.action, arguments), label
            if context.dry:
                context.variables.update(dict.fromkeys(s.names_given(step), math.nan))
        case s.BestStep():
            context.check_new_name(step.name)
            context.variables[step.name], text = best_value(step, context)
            yield Report(step.name, context.variables[step.name], text), "Find the best"
        case s.LetStep():
            yield from _let(step, context)


def lighting(rig: Rig) -> Actions:
    """Purging and lighting, with the question for the torch where the burner is lit by hand."""
    by_hand = bool(rig.burner and rig.burner.spec.ignition == "operator")
    if by_hand:
        yield c.Purge(), "Purge"
        yield ASK_FOR_TORCH, "Ask for the torch"
    yield c.Light(confirmed=by_hand), "Purge and light"


def setting(
    written: Mapping[str, Any], context: Context, hold: Any = None, ramp: float = 0.0
) -> Actions:
    """Going to these setpoints, with a prompt first for those that are set by hand."""
    if not written:
        raise InputError('names nothing to set; add a key such as intensity = "200 kW/m^2"')
    rig, known = context.rig, settable(context.rig)
    for name in written.keys() & known.keys():
        context.check_unit(written[name], known[name][0])
    values = read_setpoints(rig, written, context.variables)
    by_hand = {
        name: value
        for name, value in values.items()
        if name in rig.outputs and rig.outputs[name].instrument == OPERATOR
    }
    if by_hand:
        yield Prompt(f"Set {show_setpoints(rig, by_hand)} by hand."), "Ask the operator"
    ramped = {n: v for n, v in values.items() if ramp and n not in TERMS and n not in by_hand}
    if ramped and ramped != values:
        raise InputError("ramp the firing and other setpoints in separate steps")
    for name in ramped.keys() & rig.outputs:
        if rig.outputs[name].is_switch:
            raise InputError(f"{name} is a switch, and cannot ramp; use a set step")
    action = OutputRamp(ramped, ramp) if ramped else c.Set(values, ramp, hold)
    yield action, f"Set {show_setpoints(rig, values)}"


def _zero(step: s.ZeroStep, context: Context) -> Actions:
    rig = context.rig
    needed = zero_setting(rig, step.channel)
    duration = context.duration(step.duration, c.LONGEST_MEASUREMENT)
    if needed:
        yield from setting(needed, context)
        yield Soak(context.duration(step.settle)), f"Let {step.channel} settle"
    yield c.Zero(step.channel, duration), f"Zero {step.channel}"
    # A switch that was set for the zero, such as a shutter, goes to its other position.
    if switches := {n: 1 - value for n, value in needed.items() if rig.outputs[n].is_switch}:
        yield from setting(switches, context)


def _steady(step: s.SteadyStep, context: Context) -> Steady:
    unit = known_or_refused("channel", step.channel, context.rig.channels).unit
    if step.slope is None and step.scatter is None:
        raise InputError("needs a limit on the slope, the scatter or both")
    slope, scatter = (
        None if limit is None else abs(context.number(limit, per, difference=True))
        for limit, per in ((step.slope, f"({unit})/s"), (step.scatter, unit))
    )
    dwell = context.duration(step.dwell, c.LONGEST_MEASUREMENT)
    timeout = context.duration(step.timeout)
    if dwell == 0 or dwell > timeout:
        raise InputError("the dwell must be above zero, and no longer than the timeout")
    rates = [source.scan.rate for source in context.rig.inputs_of((step.channel,)) if source.scan]
    if rates and dwell * max(rates) < 3 - 1e-9:
        raise InputError(f"the dwell must hold three readings, which take {3 / max(rates):.3g} s")
    return Steady(step.channel, slope, scatter, dwell, timeout, step.on_timeout == "stop")


def _prompt(step: s.PromptStep, rig: Rig) -> Prompt:
    by_hand = {n: channel for n, channel in rig.channels.items() if channel.instrument == OPERATOR}
    labels = [known_or_refused("hand-read channel", name, by_hand).label for name in step.read]
    if not (step.text or labels):
        raise InputError("a prompt needs a text, or channels to read")
    return Prompt(step.text or f"Read {', '.join(labels)}.", step.read)


def _loop(step: s.LoopStep, context: Context) -> c.SetLoop:
    loop = known_or_refused("loop", step.name, context.rig.loops)
    if step.output is None:
        return c.SetLoop(step.name, step.mode)
    unit = context.rig.outputs[loop.output].unit if loop.output else "1"
    output, (low, high) = context.number(step.output, unit), loop.output_range
    if step.mode == "auto" or output < low or output > high:
        raise InputError(f'an output goes with mode = "manual", and is from {low:g} to {high:g}')
    return c.SetLoop(step.name, step.mode, output)


def _argument(value: Any, context: Context) -> float | str:
    is_word = isinstance(value, str) and value[:1].isalpha()
    return value if is_word else context.number(value, None)


def _live_formula(text: str, context: Context) -> Formula:
    formula = Formula(text.removeprefix("="), context.rig.standard)
    formula.check({**dict.fromkeys(context.variables), **context.rig.units})
    return formula


def _let(step: s.LetStep, context: Context) -> Actions:
    """The actions that give names to values.

    A channel stands for its mean in the last point; in `read`, or before any point, for its value.
    """
    if not step.values:
        raise InputError('names nothing; add a key such as ambient = "=housing_temperature"')
    for name, value in step.values.items():
        context.check_new_name(name)
        measured = bool(context.points) and context.owns(context.points[-1])
        if isinstance(step, s.ReadStep) or (not measured and _names_channel(value, context)):
            context.variables.setdefault(name, math.nan)
            yield Read(name, _live_formula(str(value), context)), f"Read {name}"
            if context.dry:
                context.variables[name] = math.nan
        else:
            context.variables[name] = _from_last_point(value, context)
        number = context.variables[name]
        yield Report(name, number, f"{name} = {number:.6g}"), f"Work out {name}"


def _names_channel(value: Any, context: Context) -> bool:
    names = Formula(value[1:], context.rig.standard).names if is_formula(value) else ()
    return any(name not in context.variables for name in names)


def _from_last_point(value: Any, context: Context) -> float:
    if not is_formula(value):
        return context.number(value, None)
    rig = context.rig
    known = dict.fromkeys([*rig.channels, *rig.outputs], math.nan)
    if context.points:
        known |= {name: mean.value for name, mean in context.points[-1].means.items()}
    number = amount(value, "1", rig.standard, {**known, **context.variables})
    if math.isnan(number) and not context.dry:
        raise InputError(f"{value} has no value, because the last point lacks a valid reading")
    return number
