"""Builds the PID loops of a rig from its `[loops]` tables."""

from __future__ import annotations

from labrig.errors import InputError, suggest
from labrig.rig.model import Loop, Rig
from labrig.rig.schema import LoopSpec
from labrig.rig.validation import Problems, under


def build_loops(rig: Rig, problems: Problems) -> dict[str, Loop]:
    """The loops that are sound. No two may drive the same output or flow."""
    loops: dict[str, Loop] = {}
    driven: dict[str | None, str] = {}
    for name, table in rig.spec.loops.items():
        key = f"loops.{name}"
        spec = problems.validate(LoopSpec, table, key)
        if spec is None:
            continue
        with problems.at(key):
            if driven.setdefault(spec.trims or spec.output, name) != name:
                raise InputError(f"drives what {driven[spec.trims or spec.output]} drives")
            label = spec.label or name.replace("_", " ").capitalize()
            if loop := (_trim if spec.trims else _plain)(name, label, spec, rig, problems):
                loops[name] = loop
    return loops


def _trim(name: str, label: str, spec: LoopSpec, rig: Rig, problems: Problems) -> Loop | None:
    """A loop that corrects the burner's gas or air setpoint by a small fraction."""
    if spec.measure or spec.output or spec.setpoint_range or rig.spec.burner is None:
        raise InputError("a trim takes its measurement, output and setpoint from the [burner]")
    if spec.gain < 0:
        raise InputError("a trim's gain is above zero, or it would drive the flow away")
    if rig.burner is None:
        return None
    flow = rig.burner.spec.gas_flow if spec.trims == "gas" else rig.burner.spec.air_flow
    deadband = abs(problems.amount(spec.deadband, "1"))
    return Loop(name, label, spec, flow, None, (1.0, 1.0), (-spec.limit, spec.limit), deadband)


def _plain(name: str, label: str, spec: LoopSpec, rig: Rig, problems: Problems) -> Loop | None:
    """A loop that drives a heater or an ordinary output."""
    if not (spec.measure and spec.output and spec.setpoint_range):
        raise InputError("needs measure, output and setpoint_range, or trims")
    for wanted, kind, known in (
        (spec.measure, "channel", rig.spec.channels),
        (spec.output, "output", rig.spec.outputs),
    ):
        if wanted not in known:
            raise InputError(f"there is no {kind} '{wanted}'. {suggest(wanted, known)}")
    measured = rig.channels.get(spec.measure)
    output = rig.outputs.get(spec.output)
    if measured is None or output is None:
        return None
    if output.duty not in ("heater", "other") or output.safe is None:
        raise InputError(
            "a loop drives a heater or an ordinary output with a safe value. "
            'For gas or air, write trims = "gas" or "air".'
        )
    with under("setpoint_range"):
        low, high = (problems.amount(end, measured.unit) for end in spec.setpoint_range)
    if low >= high:
        raise InputError("setpoint_range should give the lowest value, then the highest")
    with under("deadband"):
        deadband = abs(problems.amount(spec.deadband, measured.unit, difference=True))
    return Loop(name, label, spec, spec.measure, spec.output, (low, high), output.range, deadband)
