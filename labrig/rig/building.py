"""Turns a rig file's tables into a `Rig`, reporting all of its problems together."""

from __future__ import annotations

import dataclasses
import graphlib
import keyword
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from labrig.errors import InputError, suggest
from labrig.physics.formula import Formula
from labrig.physics.thermo import Fuel
from labrig.physics.thermo.planck import STEFAN_BOLTZMANN
from labrig.physics.units import Standard, parse_si
from labrig.physics.units.conversion import GAS_CONSTANT
from labrig.rig.firing import TERMS
from labrig.rig.instruments import check_served
from labrig.rig.loops import build_loops
from labrig.rig.model import STATE_CHANNEL, Rig
from labrig.rig.protection import build_burner, build_interlocks
from labrig.rig.schema import ConstantSpec, FuelSpec, RigSpec, StandardSpec
from labrig.rig.signals import SignalBuilder
from labrig.rig.timing import check_rates
from labrig.rig.validation import Problems, is_formula

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")
_NAMED_TABLES = ("constants", "channels", "outputs", "loops")
_TABLES = (*_NAMED_TABLES, "instruments", "interlocks")
_FUEL_CONSTANTS = (
    "stoichiometric_ratio", "heating_value", "higher_heating_value", "lower_heating_value",
)  # fmt: skip
_PHYSICAL_CONSTANTS = {"pi": math.pi, "sigma": STEFAN_BOLTZMANN, "gas_constant": GAS_CONSTANT}


def build_rig(
    table: Mapping[str, Any], problems: Problems, read: Callable[[str], str], **origin: Any
) -> Rig:
    """Build the rig, or raise `InvalidFile` with every problem found.

    `read` gives a calibration file's text, and `origin` the fields of `Rig` that say where it is
    from.
    """
    spec = _top_level(table, problems)
    if spec.standard is not None:
        stated = problems.validate(StandardSpec, spec.standard, "standard")
        # After a problem, any standard will do for checking the rest.
        problems.standard = (
            Standard(stated.temperature, stated.pressure) if stated else Standard(298)
        )
    problems.constants.update(_PHYSICAL_CONSTANTS)
    constant_u: dict[str, float] = {}
    fuel = _fuel(spec, problems, constant_u)
    if fuel is None and not (spec.fuel is None and spec.burner is None):
        problems.constants.update(dict.fromkeys(_FUEL_CONSTANTS, math.nan))
    _check_names(spec, problems)
    _constants(spec, problems, constant_u)
    signals = SignalBuilder(spec, problems, read)
    rig = Rig(
        spec=spec,
        table=table,
        standard=problems.standard,
        fuel=fuel,
        constants=problems.constants,
        constant_u=constant_u,
        instruments=signals.instruments,
        channels=signals.channels,
        outputs=signals.outputs,
        **origin,
    )
    rig = dataclasses.replace(rig, burner=build_burner(rig, problems))
    rig = dataclasses.replace(
        rig,
        loops=build_loops(rig, problems),
        interlocks=build_interlocks(rig, signals.units, problems),
    )
    for name in sorted(set(spec.readouts) - {*spec.channels, *spec.outputs}):
        problems.add("readouts", f"there is no channel '{name}'. {suggest(name, spec.channels)}")
    check_rates(rig, problems)
    if spec.served:
        check_served(rig.instruments, problems)
    problems.raise_any()
    return rig


def _top_level(table: Mapping[str, Any], problems: Problems) -> RigSpec:
    """Validate the top level. After a problem there, go on with the keys that are sound."""
    spec = problems.validate(RigSpec, table, "")
    if spec is None:
        faulty = {problem.key.partition(".")[0] for problem in problems.found}
        # Without one of its tables, everything that refers to it would seem faulty too.
        if not any(isinstance(table.get(key), dict) or key in _TABLES for key in faulty):
            sound = {key: value for key, value in table.items() if key not in faulty}
            spec = problems.validate(RigSpec, {"name": "unnamed", **sound}, "")
    if spec is None:
        problems.raise_any()
    assert spec is not None
    return spec


def _check_names(spec: RigSpec, problems: Problems) -> None:
    """Note each name that a formula could not use, or that is taken."""
    taken = dict.fromkeys([*problems.constants, STATE_CHANNEL, "time"], "labrig itself")
    taken |= {f"{name}_setpoint": f"the loop {name}" for name in spec.loops}
    for section in _TABLES:
        for name in getattr(spec, section):
            key = f"{section}.{name}"
            if not _NAME.fullmatch(name) or keyword.iskeyword(name):
                problems.add(key, "a name is a letter, then up to 63 letters, digits or _")
            elif section in ("outputs", "loops") and name in TERMS:
                problems.add(key, "is the name of a firing setpoint; choose another")
            elif section in _NAMED_TABLES and taken.setdefault(name, key) != key:
                problems.add(key, f"this name is already used by {taken[name]}; choose another")


def _fuel(spec: RigSpec, problems: Problems, constant_u: dict[str, float]) -> Fuel | None:
    """Build the fuel, and add its stoichiometric ratio and heating values to the constants."""
    stated = None if spec.fuel is None else problems.validate(FuelSpec, spec.fuel, "fuel")
    if stated is None:
        return None
    with problems.at("fuel.composition"):
        total = sum(stated.composition.values())
        if not (abs(total - 1) <= 0.02 or abs(total - 100) <= 2):
            raise InputError(f"adds up to {total:g}; give mole fractions or mole per cent")
        fuel = Fuel(stated.composition)
        higher, lower = fuel.higher_heating_value, fuel.lower_heating_value
        heating_value = stated.heating_value or (higher if stated.basis == "higher" else lower)
        if not 0.8 * lower <= heating_value <= 1.2 * higher:
            problems.add("fuel.heating_value", "is far from the composition's; check its unit")
            return None
        constant_u["heating_value"] = stated.heating_value_u * heating_value
        problems.constants.update(
            stoichiometric_ratio=fuel.stoichiometric_ratio,
            heating_value=heating_value,
            higher_heating_value=higher,
            lower_heating_value=lower,
        )
        return fuel
    return None


def _in_working_order(
    entries: Mapping[str, Any], problems: Problems
) -> list[tuple[str, ConstantSpec]]:
    """The constants, each after those it uses.

    The file's order is no guide: options, and tools that rewrite TOML, change it.
    """
    stated = {}
    uses = {}
    for name, entry in entries.items():
        key = f"constants.{name}"
        table = entry if type(entry) is dict else {"value": entry}
        with problems.at(key):
            if constant := problems.validate(ConstantSpec, table, key):
                in_value, in_u = (
                    Formula(text[1:], problems.standard).names if is_formula(text) else ()
                    for text in (constant.value, constant.u)
                )
                uses[name] = [*in_value, *(used for used in in_u if used != name)]
                stated[name] = constant
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1]
        problems.add(f"constants.{circle[0]}", f"depends on itself: {' > '.join(circle)}")
        order = list(stated)
    return [(name, stated[name]) for name in order if name in stated]


def _constants(spec: RigSpec, problems: Problems, constant_u: dict[str, float]) -> None:
    """Evaluate the constants into `problems.constants`, and their uncertainties too."""
    problems.constants.update(dict.fromkeys(spec.constants, math.nan))
    for name, stated in _in_working_order(spec.constants, problems):
        with problems.at(f"constants.{name}"):
            if is_formula(stated.value):
                value, unit = problems.amount(stated.value, "1"), None
            else:
                value, unit = parse_si(stated.value, problems.standard)
            problems.constants[name] = value
            if isinstance(stated.u, str) and stated.u.rstrip().endswith("%"):
                constant_u[name] = abs(value * problems.amount(stated.u, "1"))
            elif stated.u is not None:
                constant_u[name] = abs(problems.amount(stated.u, unit or "1", difference=True))
