"""Divides a rig's channels into the sample groups that a recording holds."""

from __future__ import annotations

from typing import Any

from labrig.data.recording.model import ChannelInfo, SampleGroup
from labrig.rig.model import STATE_CHANNEL, Channel, Rig, Signal

CONTROL_GROUP = "control"


def sample_groups(rig: Rig) -> tuple[SampleGroup, ...]:
    """One group for each scan and hand-read channel, one for the outputs, then derived ones.

    Derived channels share a group when they depend on the same others, and each of those groups
    comes after all that it uses.
    """
    groups = []
    for instrument in rig.instruments.values():
        wired = {c.signal: c for c in rig.channels.values() if c.instrument == instrument.name}
        for scan in instrument.plan.scans:
            channels = tuple(_info(wired[signal], "input") for signal in scan.signals)
            groups.append(SampleGroup(scan_group(instrument.name, scan.name), channels))
    groups += [
        SampleGroup(f"operator_{channel.name}", (_info(channel, "input"),))
        for channel in rig.channels.values()
        if channel.instrument and not channel.scan
    ]
    control = [ChannelInfo(STATE_CHANNEL, "1", "state", "Burner state")]
    control += [_info(output, "output") for output in rig.outputs.values()]
    for loop in rig.loops.values():
        if loop.output:
            measured = rig.channels[loop.measure]
            label = f"{loop.label} setpoint"
            control.append(
                ChannelInfo(
                    loop.setpoint_channel, measured.unit, "setpoint", label, measured.display
                )
            )
    groups.append(SampleGroup(CONTROL_GROUP, tuple(control)))

    sources = {c.name: frozenset([n]) for n, s in enumerate(groups) for c in s.channels}
    derived: dict[frozenset[int], list[ChannelInfo]] = {}
    for channel in rig.channels.values():
        if channel.formula:
            used = frozenset().union(*(sources.get(name, ()) for name in channel.uses))
            sources[channel.name] = used or sources[STATE_CHANNEL]
            derived.setdefault(sources[channel.name], []).append(_info(channel, "derived"))
    ordered = sorted(derived.items(), key=lambda entry: len(entry[0]))
    groups += [SampleGroup(f"derived_{infos[0].name}", tuple(infos)) for _, infos in ordered]
    return tuple(groups)


def scan_group(instrument: str, scan: str) -> str:
    return f"{instrument}_{scan}"


def _info(signal: Signal, kind: Any) -> ChannelInfo:
    raw_unit = None
    if isinstance(signal, Channel) and (signal.calibration or signal.zero_with is not None):
        raw_unit = signal.calibration.signal_unit if signal.calibration else signal.unit
    return ChannelInfo(signal.name, signal.unit, kind, signal.label, signal.display, raw_unit)
