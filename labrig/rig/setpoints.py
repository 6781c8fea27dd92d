"""Reads named setpoints into SI, and refuses those beyond a limit of the rig file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from labrig.errors import InputError, Refused, suggest
from labrig.physics.units import format_quantity
from labrig.rig.firing import TERMS
from labrig.rig.model import OPERATOR, Rig
from labrig.rig.validation import amount

_TERM_DISPLAY = {"intensity": "kW/m^2", "power": "kW", "excess_gas": "%", "excess_air": "%"}


def settable(rig: Rig) -> dict[str, tuple[str, str | None]]:
    """Every name that can be set, with its SI unit and the unit to show it in."""
    found: dict[str, tuple[str, str | None]] = {}
    if rig.burner:
        flow = rig.burner.rules.flow_unit
        found |= {
            term: (unit, flow if unit == "mol/s" else _TERM_DISPLAY.get(term))
            for term, unit in TERMS.items()
        }
    hand_read = {n: c for n, c in rig.channels.items() if c.instrument == OPERATOR}
    loops = {n: rig.channels[loop.measure] for n, loop in rig.loops.items() if loop.output}
    found |= {n: (s.unit, s.display) for n, s in {**rig.outputs, **loops, **hand_read}.items()}
    for name, channel in hand_read.items():
        if channel.calibration:
            found[name] = channel.calibration.signal_unit, None
    return found


def read_setpoints(
    rig: Rig, values: Mapping[str, Any], variables: Mapping[str, float] | None = None
) -> dict[str, float]:
    """These setpoints in SI, each checked against its range.

    With `variables`, a value may be `=formula`, and is NaN if that cannot be known yet.
    """
    known, numbers = settable(rig), {}
    for name, value in values.items():
        if name not in known:
            raise Refused(f"'{name:.60}' cannot be set. {suggest(name, known)}")
        try:
            typed = float(value) if isinstance(value, bool) and known[name][0] == "1" else value
            numbers[name] = amount(typed, known[name][0], rig.standard, variables or {})
        except InputError as error:
            raise Refused(f"{name}: {error}") from error
        if not math.isnan(numbers[name]):
            _check_range(rig, name, numbers[name])
    return numbers


def show_setpoints(rig: Rig, values: Mapping[str, float]) -> str:
    """Each name with its value. A dry run does not know what depends on a reading, and has NaN."""
    known = settable(rig)
    return ", ".join(
        name
        if math.isnan(value)
        else f"{name} = {format_quantity(value, *known[name], rig.standard)}"
        for name, value in values.items()
    )


def _check_range(rig: Rig, name: str, value: float) -> None:
    if output := rig.outputs.get(name):
        shown, (low, high) = name, output.range
        if output.is_switch and value not in (0, 1):
            raise Refused(f"{name} is a switch. Set it to 0 or 1.")
    elif loop := rig.loops.get(name):
        shown, (low, high) = loop.measure, loop.setpoint_range
    elif (channel := rig.channels.get(name)) and channel.range and not channel.calibration:
        shown, (low, high) = name, channel.range
    else:
        return
    slack = 1e-12 * (high - low)
    if not low - slack <= value <= high + slack:
        asked, least, most = (rig.show(shown, number) for number in (value, low, high))
        raise Refused(f"{name} = {asked} is beyond its limits. Choose from {least} to {most}.")
