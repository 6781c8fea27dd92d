"""The `[burner]` and `[interlocks]` tables, held to the safety rules."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from labrig.errors import InputError, suggest
from labrig.physics.formula import Formula
from labrig.rig.firing import TERMS, FiringRules
from labrig.rig.model import (
    FUEL_DUTIES,
    KEPT_ON,
    OPERATOR,
    SHUT_OFF,
    Burner,
    Interlock,
    Output,
    Rig,
)
from labrig.rig.schema import BurnerSpec, InterlockSpec
from labrig.rig.validation import Problems

#: A flow counts as proven from this share of what was asked.
PROVEN = 0.9
#: A safeguard runs its own purge and trial, so labrig waits longer for its flame.
LONGEST_TRIAL = {"labrig": 10.0, "operator": 15.0, "safeguard": 180.0}
LONGEST_WATCHDOG = 2.0
#: The interlock that is waived while a lean study takes the mixture below its band.
LEAN_INTERLOCK = "lean_mixture"
_DEFAULT_LEAK_SHARE = 0.02
#: Of an output's range: what its calibration may give at 0 V and still count as off.
_OFFSET_SHARE = 0.05


def build_burner(rig: Rig, problems: Problems) -> Burner | None:
    """The burner, or None if the rig has none or it is faulty. Heaters' permits are checked too."""
    _check_heaters(rig, problems)
    if rig.spec.burner is None:
        for output in rig.outputs.values():
            if output.duty in FUEL_DUTIES:
                problems.add(f"outputs.{output.name}", "fuel and ignition need a [burner] table")
        return None
    if rig.spec.fuel is None:
        problems.add("fuel", "is missing; a burner needs the fuel's composition")
    spec = problems.validate(BurnerSpec, rig.spec.burner, "burner")
    if spec is None:
        return None
    before = len(problems.found)
    for key, unit in (("flame", "1"), ("gas_flow", "mol/s"), ("air_flow", "mol/s")):
        with problems.at(f"burner.{key}"):
            _check_input(rig, getattr(spec, key), unit)
    if spec.trial > (longest := LONGEST_TRIAL[spec.ignition]):
        problems.add("burner.trial", f"may be at most {longest:g} s with {spec.ignition} ignition")
    if spec.purge_air < spec.minimum_air:
        problems.add("burner.purge_air", "must be at least minimum_air")
    valve, gas, air = (_with_duty(rig, duty, problems) for duty in ("fuel-valve", "fuel", "air"))
    igniter = _with_duty(rig, "igniter", problems, needed=spec.ignition == "labrig")
    measured = all(name in rig.channels for name in (spec.flame, spec.gas_flow, spec.air_flow))
    if not (valve and gas and air and rig.fuel and measured) or len(problems.found) > before:
        return None

    rules = FiringRules(
        stoichiometric_ratio=rig.fuel.stoichiometric_ratio,
        heating_value=rig.constants["heating_value"],
        area=spec.area,
        gas_range=gas.range,
        air_range=(max(spec.minimum_air, air.range[0]), air.range[1]),
        mixture=spec.mixture,
        lean_study=spec.lean_study,
        ramp_rate=spec.ramp_rate,
        hold=spec.hold,
        flow_unit=gas.display or "mol/s",
        standard=rig.standard,
    )
    if spec.purge_air > air.range[1] or spec.idle_air > air.range[1]:
        problems.add("burner", f"purge_air and idle_air must be within the range of {air.name}")
    if (air.safe or 0) < PROVEN * spec.minimum_air:
        problems.add(f"outputs.{air.name}.safe", "must be at least minimum_air, for the post-purge")
    vital = [valve, gas, air, igniter, *rig.inputs_of((spec.flame, spec.gas_flow, spec.air_flow))]
    for name in sorted({str(signal.instrument) for signal in vital if signal}):
        if name in rig.instruments and rig.instruments[name].optional:
            problems.add(f"instruments.{name}.optional", "cannot be true: the burner depends on it")
    leak_limit = spec.leak_limit or _DEFAULT_LEAK_SHARE * gas.range[1]
    _check_watchdog(rig, spec, valve, problems)
    cool_down = None
    with problems.at("burner.cool_down"):
        cool_down = Formula(spec.cool_down, rig.standard) if spec.cool_down else None
        if cool_down:
            cool_down.check({**dict.fromkeys(rig.spec.channels), **rig.units})
    with problems.at("burner.light"):
        for term in spec.light.keys() - TERMS:
            raise InputError(f"'{term}' is no firing setpoint. {suggest(term, TERMS)}")
        light = rules.solve({t: problems.amount(v, TERMS[t]) for t, v in spec.light.items()}, None)
        rules.check(light)
        igniter_name = igniter.name if igniter else None
        return Burner(
            spec, rules, valve.name, gas.name, air.name, igniter_name, light, leak_limit, cool_down
        )
    return None


def _check_heaters(rig: Rig, problems: Problems) -> None:
    """Note each heater whose permit depends on nothing that an instrument measures."""
    for output in rig.outputs.values():
        if output.duty != "heater" or output.permit is None:
            continue
        names = output.permit.names
        faulty = any(name in rig.spec.channels and name not in rig.channels for name in names)
        if not (faulty or any(c.instrument != OPERATOR for c in rig.inputs_of(names))):
            problems.add(
                f"outputs.{output.name}.permit",
                "must use a flow that an instrument measures; a setpoint proves nothing",
            )


def _check_input(rig: Rig, name: str, unit: str) -> None:
    """Raise unless the channel can prove the flame (`unit` is "1") or a flow."""
    if name not in rig.spec.channels:
        raise InputError(f"there is no channel '{name}'. {suggest(name, rig.spec.channels)}")
    channel = rig.channels.get(name)
    if channel is None:
        return
    if unit == "1" and (channel.formula or channel.calibration or channel.unit != "1"):
        raise InputError(
            "must be a digital input from a UV or ionisation relay. Temperature and radiosity "
            "stay high after the flame is gone."
        )
    if channel.unit != unit:
        raise InputError(f"'{name}' is in {channel.unit}, which is no gas flow")
    sources = rig.inputs_of((name,))
    if not sources or any(source.instrument == OPERATOR for source in sources):
        raise InputError(f"'{name}' must be measured by an instrument")


def _with_duty(rig: Rig, duty: str, problems: Problems, *, needed: bool = True) -> Output | None:
    """The burner's one output of this duty. If it is not `needed`, there must be none."""
    declared = [n for n, t in rig.spec.outputs.items() if type(t) is dict and t.get("duty") == duty]
    if len(declared) != needed:
        wanted = "exactly one output" if needed else "no output, unless labrig lights it,"
        problems.add("outputs", f'the burner takes {wanted} with duty = "{duty}"')
        return None
    output = rig.outputs.get(declared[0]) if declared else None
    is_flow = duty in ("fuel", "air")
    if output and not (output.unit == "mol/s" if is_flow else output.is_switch):
        problems.add(
            f"outputs.{output.name}", f"must be {'a flow' if is_flow else 'a digital line'}"
        )
    elif output and output.permit:
        problems.add(
            f"outputs.{output.name}", "belongs to the burner; use an interlock, not a permit"
        )
    return output


def _check_watchdog(rig: Rig, spec: BurnerSpec, valve: Output, problems: Problems) -> None:
    """Check that the fuel valve would shut if this computer died, and that a reset is safe.

    Recovering from an expiry resets the instrument to 0 V, which must leave fuel and heaters off,
    and air and cooling on.
    """
    holder = rig.instruments[str(valve.instrument)]
    if holder.watchdog is None and not spec.no_watchdog_acknowledged.strip():
        problems.add(
            f"instruments.{holder.name}",
            "holds the fuel valve but has no watchdog, so fuel would flow on if this computer "
            'died. Set watchdog = "1 s", or state who accepts that, and why, in '
            "burner.no_watchdog_acknowledged.",
        )
    if holder.watchdog and holder.watchdog > LONGEST_WATCHDOG:
        problems.add(
            f"instruments.{holder.name}.watchdog", f"may be at most {LONGEST_WATCHDOG:g} s"
        )
    if holder.watchdog and holder.watchdog < 3 * rig.step:
        problems.add(
            f"instruments.{holder.name}.watchdog",
            f"must be at least three control steps, {3 * rig.step:g} s, or it expires unasked",
        )
    for other in rig.instruments.values():
        if other is not holder and other.plan.bus == holder.plan.bus:
            problems.add(
                f"instruments.{other.name}",
                "shares its bus with the fuel valve, which must never wait. Give it its own port.",
            )
    for output in rig.outputs.values():
        guarded = rig.instruments.get(str(output.instrument))
        low, high = output.range
        is_reset = guarded and guarded.watchdog and output.duty in SHUT_OFF
        if is_reset and output.from_signal(0.0) > low + _OFFSET_SHARE * (high - low):
            problems.add(
                f"outputs.{output.name}",
                f"would go on when {output.instrument} is reset after its watchdog expires. "
                "Wire it to be off at 0 V.",
            )
        if guarded and guarded.watchdog and output.duty in KEPT_ON:
            assert output.safe is not None
            if output.from_signal(0.0) < output.safe:
                problems.add(
                    f"outputs.{output.name}",
                    f"would go off when {guarded.name} is reset after its watchdog expires. "
                    "Move it to an instrument without a watchdog, or wire it to be on at 0 V.",
                )


def build_interlocks(
    rig: Rig, units: Mapping[str, str | None], problems: Problems
) -> dict[str, Interlock]:
    """The rig file's interlocks, then those that every burner has."""
    built_in = dict(_burner_interlocks(rig.burner)) if rig.burner else {}
    interlocks = {}
    for name, table in [*rig.spec.interlocks.items(), *built_in.items()]:
        key = f"interlocks.{name}"
        if name in built_in and table is not built_in[name]:
            problems.add(key, "is the name of an interlock that every burner has; choose another")
            continue
        spec = problems.validate(InterlockSpec, table, key)
        if spec is None:
            continue
        with problems.at(key):
            if spec.when != "always" and rig.spec.burner is None:
                raise InputError(f'when = "{spec.when}" needs a [burner] table')
            require = Formula(spec.require, rig.standard)
            only_if = Formula(spec.only_if, rig.standard) if spec.only_if else None
            for formula in filter(None, (require, only_if)):
                formula.check(units)
            if not {*require.names} - {*rig.constants}:
                raise InputError("depends on no channel, so it could never change")
            message = spec.message or f"Interlock '{name}' is not met"
            interlocks[name] = Interlock(name, message, spec, require, only_if)
    return interlocks


def _burner_interlocks(burner: Burner) -> Iterator[tuple[str, dict[str, Any]]]:
    """The interlocks that every burner has, each as the table that a rig file would hold."""
    spec = burner.spec
    gas = spec.gas_flow
    air = spec.air_flow
    margin = spec.mixture_margin
    lean, rich = min(spec.mixture[0], spec.lean_study or spec.mixture[0]), spec.mixture[1]
    phi = f"{gas} / {air} / stoichiometric_ratio"
    for name, message, require, timing in (
        (
            "minimum_air",
            "Air flow is below its minimum",
            f"{air} >= {PROVEN * spec.minimum_air:.6g}",
            {"when": "fuel"},
        ),
        (
            "mixture",
            "The measured mixture is outside its band",
            f"{lean - margin:.6g} <= {phi} <= {rich + margin:.6g}",
            {"when": "running", "grace": 3},
        ),
        (
            "gas_follows",
            "Gas flow does not follow its setpoint",
            f"abs({gas} - {burner.gas}) <= 0.25 * {burner.gas} + {burner.leak_limit / 4:.6g}",
            # Behind a safeguard's own valve, no gas flows until the safeguard lights it.
            {
                "when": "running" if spec.ignition == "safeguard" else "fuel",
                "only_if": burner.valve,
                "delay": 5,
            },
        ),
        (
            "air_follows",
            "Air flow does not follow its setpoint",
            f"abs({air} - {burner.air}) <= 0.25 * {burner.air}",
            {"when": "fuel", "delay": 5},
        ),
        (
            "fuel_leak",
            "Gas flows although the fuel valve is shut",
            f"{gas} < {burner.leak_limit:.6g}",
            {"when": "shut", "grace": 5},
        ),
    ):
        yield name, {"require": require, "message": message, **timing}
    if lean < spec.mixture[0]:
        too_lean = {"message": "The measured mixture is too lean", "when": "running", "grace": 3}
        yield LEAN_INTERLOCK, {"require": f"{phi} >= {spec.mixture[0] - margin:.6g}", **too_lean}
