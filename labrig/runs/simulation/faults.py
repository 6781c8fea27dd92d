"""Faults as the command line writes them: `KIND[:TARGET]@TIME`, or `@START..END` for a while."""

from __future__ import annotations

import re

from labrig.control.commands import InjectFault
from labrig.errors import InputError
from labrig.physics.units import parse_quantity

_FAULT = re.compile(r"([\w-]+)(?::(\w+))?@(.+?)(?:\.\.(.+))?")


def parse_fault(text: str) -> list[tuple[float, InjectFault]]:
    """The commands that switch it on, and off again if it has an end, each with its time."""
    match = _FAULT.fullmatch(text.strip()[:200])
    if match is None:
        raise InputError(
            f"'{text:.60}' is not a fault. Write KIND[:TARGET]@TIME, "
            "such as flame-out@600s or timeout:gas@10min."
        )
    kind, target, *written = match.groups()
    times = [parse_quantity(time, "s") for time in written if time]
    if times[0] < 0 or times != sorted(times):
        raise InputError(f"The fault '{text}' begins before the run, or ends before it begins.")
    return [(time, InjectFault(kind, target or "", n == 0)) for n, time in enumerate(times)]
