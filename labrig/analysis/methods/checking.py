"""Checks the `reduce` list of a rig file or recipe, which otherwise only a report reads."""

from __future__ import annotations

from collections.abc import Sequence

from labrig.analysis.methods.binding import input_name
from labrig.analysis.methods.calls import MAX_CALLS, parse_call
from labrig.analysis.methods.recording_table import RECORDING_OPTIONS
from labrig.analysis.methods.settings import parse_setting
from labrig.analysis.methods.signature import parameters
from labrig.errors import InputError, suggest
from labrig.rig.validation import Problems


def check_reductions(entries: Sequence[object], problems: Problems) -> None:
    """Note each entry that names no method, or sets an input that is unknown or unreadable."""
    if len(entries) > MAX_CALLS:
        problems.add("reduce", f"may have at most {MAX_CALLS} entries")
    for number, entry in enumerate(entries[:MAX_CALLS], 1):
        call = parse_call(entry)
        if call.method is None:
            problems.add(f"reduce.{number}", call.problem)
            continue
        inputs = {p.name: p for p in parameters(call.method) if p.settable}
        reads_table = any(p.is_column or p.kind == "table" for p in parameters(call.method))
        known = [*inputs, *(RECORDING_OPTIONS if reads_table else ())]
        for typed, value in call.settings.items():
            name = input_name(typed, inputs)
            with problems.at(f"reduce.{number}.{typed}"):
                if name not in known:
                    raise InputError(f"{call.name} has no such input. {suggest(name, known)}")
                if name in inputs and not inputs[name].is_column and value != "":
                    parse_setting(inputs[name], value, problems.standard)
