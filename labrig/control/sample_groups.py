"""Groups a rig's channels into the streams that a recording holds."""

from __future__ import annotations

from typing import Any

from labrig.data.recording.model import ChannelInfo, Stream
from labrig.rig.model import STATE_CHANNEL, Channel, Rig, Signal

CONTROL_STREAM = "control"


def rig_streams(rig: Rig) -> tuple[Stream, ...]:
    """One stream for each scan and hand-read channel, one for the outputs, then derived ones.

    Derived channels share a stream when they depend on the same others, and each of those streams
    comes after all that it uses.
    """
    streams = []
    for instrument in rig.instruments.values():
        wired = {c.signal: c for c in rig.channels.values() if c.instrument == instrument.name}
        for scan in instrument.plan.scans:
            channels = tuple(_info(wired[signal], "input") for signal in scan.signals)
            streams.append(Stream(scan_stream(instrument.name, scan.name), channels))
    streams += [
        Stream(f"operator_{channel.name}", (_info(channel, "input"),))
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
    streams.append(Stream(CONTROL_STREAM, tuple(control)))

    sources = {c.name: frozenset([n]) for n, s in enumerate(streams) for c in s.channels}
    groups: dict[frozenset[int], list[ChannelInfo]] = {}
    for channel in rig.channels.values():
        if channel.formula:
            used = frozenset().union(*(sources.get(name, ()) for name in channel.uses))
            sources[channel.name] = used or sources[STATE_CHANNEL]
            groups.setdefault(sources[channel.name], []).append(_info(channel, "derived"))
    ordered = sorted(groups.items(), key=lambda group: len(group[0]))
    streams += [Stream(f"derived_{infos[0].name}", tuple(infos)) for _, infos in ordered]
    return tuple(streams)


def scan_stream(instrument: str, scan: str) -> str:
    return f"{instrument}_{scan}"


def _info(signal: Signal, kind: Any) -> ChannelInfo:
    raw_unit = None
    if isinstance(signal, Channel) and (signal.calibration or signal.zero_with is not None):
        raw_unit = signal.calibration.signal_unit if signal.calibration else signal.unit
    return ChannelInfo(signal.name, signal.unit, kind, signal.label, signal.display, raw_unit)
