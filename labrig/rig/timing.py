"""What each bus can deliver, and how long each protection can take to close the fuel."""

from __future__ import annotations

import math
from dataclasses import dataclass

from labrig.rig.model import Channel, Rig
from labrig.rig.validation import Problems

#: The rest of a bus's time is kept for writes, read-backs and retries.
MOST_READING = 0.8
LONGEST_FLAME_AGE = 2.0
LONGEST_FLOW_AGE = 10.0


@dataclass(frozen=True)
class Response:
    """Worst times from a change at the sensor to the fuel valve's write being done.

    `silent` is for a sensor that stops answering, and infinite if the valve would then be out of
    reach with no watchdog. Neither counts the sensor's own lag.
    """

    name: str
    answering: float
    silent: float


def bus_loads(rig: Rig) -> dict[str, float]:
    """The share of each bus's time that reading takes."""
    loads: dict[str, float] = {}
    for instrument in rig.instruments.values():
        plan = instrument.plan
        loads[plan.bus] = loads.get(plan.bus, 0) + sum(s.rate * s.duration for s in plan.scans)
    return loads


def check_rates(rig: Rig, problems: Problems) -> None:
    """Note overloaded buses, and each `max_age` too short to be met or too long to be safe."""
    for bus, load in bus_loads(rig).items():
        if load > MOST_READING:
            sharing = [name for name, i in rig.instruments.items() if i.plan.bus == bus]
            problems.add(
                f"instruments.{sharing[0]}",
                f"reading {' and '.join(sharing)} at these rates takes {load:.0%} of the bus's "
                f"time, and at most {MOST_READING:.0%} is free. Lower the rates, raise the baud "
                "rate or use another port.",
            )
    for channel in rig.channels.values():
        if channel.scan and channel.max_age <= (oldest := _oldest_reading(rig, channel)):
            problems.add(
                f"channels.{channel.name}.max_age",
                f"a sound reading can be {oldest:.2f} s old; raise max_age or the rate",
            )
    if rig.burner and (flame := rig.channels[rig.burner.spec.flame]).max_age > LONGEST_FLAME_AGE:
        problems.add(
            f"channels.{flame.name}",
            f"the flame signal may be at most {LONGEST_FLAME_AGE:g} s old; "
            f'read it at the control rate, rate = "{rig.spec.control_rate:g} Hz"',
        )
    flows = (rig.burner.spec.gas_flow, rig.burner.spec.air_flow) if rig.burner else ()
    for channel in rig.inputs_of(flows):
        if channel.name in flows and channel.max_age > LONGEST_FLOW_AGE:
            problems.add(
                f"channels.{channel.name}",
                f"the burner's flows may be at most {LONGEST_FLOW_AGE:g} s old; "
                "raise the rate or lower max_age",
            )


def response_times(rig: Rig) -> list[Response]:
    """The worst response of the flame signal and of each interlock that trips."""
    if rig.burner is None:
        return []
    holder = rig.instruments[str(rig.outputs[rig.burner.valve].instrument)]
    busy = max([holder.plan.write_duration, *(scan.duration for scan in holder.plan.scans)])
    acting = rig.step + busy + holder.plan.write_duration
    watched = [("flame", (rig.burner.spec.flame,), 0.0, 0.0)] + [
        (name, i.require.names + (i.only_if.names if i.only_if else ()), i.spec.delay, i.spec.grace)
        for name, i in rig.interlocks.items()
        if i.spec.action == "trip"
    ]
    responses = []
    for name, names, delay, grace in watched:
        inputs = rig.inputs_of(names)
        ages = (_oldest_reading(rig, channel) + _writing(rig, channel) for channel in inputs)
        # A delay starts at one step, and its end is noticed at another.
        sensing = max(ages, default=0.0) + (delay and delay + rig.step)
        silence = max((channel.max_age for channel in inputs), default=0.0)
        if any(channel.instrument == holder.name for channel in inputs):
            # What cannot be read may not hear the valve's command either.
            silence = max(silence, holder.watchdog or math.inf)
        responses.append(Response(name, max(sensing, grace) + acting, silence + acting))
    return responses


def _writing(rig: Rig, channel: Channel) -> float:
    """The time of a write to each output on the channel's bus, which a reading may wait for."""
    plans = {name: instrument.plan for name, instrument in rig.instruments.items()}
    own = plans.get(str(channel.instrument))
    written = (plans.get(str(output.instrument)) for output in rig.outputs.values())
    return sum(plan.write_duration for plan in written if plan and own and plan.bus == own.bus)


def _oldest_reading(rig: Rig, channel: Channel) -> float:
    """The greatest age of a sound reading, in seconds.

    That is a whole period, the instrument's latency, and a turn for every scan on the bus.
    """
    if channel.scan is None:
        return channel.max_age
    bus = rig.instruments[str(channel.instrument)].plan.bus
    plans = [i.plan for i in rig.instruments.values() if i.plan.bus == bus]
    queue = sum(scan.duration for plan in plans for scan in plan.scans)
    return 1 / channel.scan.rate + channel.scan.latency + queue
