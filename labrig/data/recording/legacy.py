"""Reads the facts that a stored recording holds only as sentences.

The events of release 0.1 have no cause code, and say some things only in words. A point's warnings
are words in every recording of format 1. This is the one place where labrig interprets its own
wording, so the patterns describe what is on disk and must not follow a change of the messages.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from labrig.data.recording.causes import Cause

_CARRIED_OVER = " (as in the source)"
_IN_LOCKOUT = "Also: "
#: The cause, the pattern of its source's name, and the pattern that its sentence starts with.
#: An interlock's sentence is the rig file's own, so whatever matches nothing here is an interlock.
_CAUSES = (
    (Cause.INTERLOCK_TEST, ".*", r"Test of '[^']*': "),
    (Cause.EMERGENCY_STOP, "emergency stop", ""),
    (Cause.FLAME_LOST, "flame", r"Flame lost \(flame-out\)"),
    (Cause.FALSE_FLAME, "flame", r"Flame signal (while fuel is vented|with no fuel on)"),
    (Cause.FLAME_SIGNAL_INVALID, "flame signal", ""),
    (Cause.IGNITION_FAILED, "ignition", r"No flame within the ignition trial"),
    (Cause.PURGE_UNPROVEN, "purge", r"The (purge could not be proven|air did not reach its flow)"),
    (Cause.LEAK_TEST_FAILED, "leak test", ""),
    (Cause.COOLING_OFF, "cooling", r"A heater is on without cooling\."),
    (Cause.WATCHDOG_EXPIRED, "watchdog", r"The hardware watchdog of \S+ expired"),
    (Cause.RECORDING_FAILED, "recording", r"The recording failed: "),
    (Cause.ENGINE_FAILED, "engine", r"The engine failed with "),
    (Cause.INSTRUMENT_LOST, "instrument .+", ""),
    (Cause.INSTRUMENT_LOST, ".*", r"Contact with \S+ was lost: "),
    (Cause.LOOP_DROPPED, ".*", r".* went to manual: "),
    (Cause.PERMIT_LOST, ".*", r".* lost its permit, "),
    (Cause.OUTPUT_UNCONFIRMED, ".*", r".* does not follow its command: "),
)
_FLAGGED_SAMPLES = re.compile(r"(.+): \d+ of \d+ samples were flagged")


def inferred_fields(kind: str, text: str, data: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of an event's detail that release 0.1 did not store, from its sentence."""
    match kind:
        case "trip" if "cause" not in data:
            return {
                "cause": _cause(data.get("source", ""), text),
                "source": "",
                "state": "",
                # Any word may be a channel's name, and whoever reads this knows which are.
                "channels": re.findall(r"\w+", text),
                "carried_over": text.endswith(_CARRIED_OVER),
            }
        case "alarm" if "cause" not in data:
            cause = _cause(data.get("name", ""), text.removeprefix(_IN_LOCKOUT))
            return {"cause": cause, "in_lockout": text.startswith(_IN_LOCKOUT)}
        case "result" if "carried_over" not in data:
            return {"carried_over": text.endswith(_CARRIED_OVER)}
        case "action" if "action" not in data:
            return {"action": text.partition(": ")[2].removesuffix(" done")}
        case "recipe" if "problem" not in data:
            ended_early = data.get("state") in ("aborted", "failed")
            return {"problem": text.partition(f" {data['state']}: ")[2] if ended_early else ""}
        case "end" if "reason" not in data:
            return {"reason": text.partition(": ")[2]}
    return {}


def flagged_channel(warning: str) -> str | None:
    """The channel whose flagged samples a point's warning counts, if it is such a warning."""
    match = _FLAGGED_SAMPLES.fullmatch(warning)
    return match[1] if match else None


def _cause(source: str, text: str) -> Cause:
    for cause, source_pattern, text_pattern in _CAUSES:
        if re.fullmatch(source_pattern, source) and re.match(text_pattern, text):
            return cause
    return Cause.INTERLOCK
