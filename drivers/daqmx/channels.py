"""Checks each requested signal against the module that it names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from drivers.daqmx.hardware import MODULES, Kind, Module
from drivers.daqmx.settings import DaqmxOptions
from drivers.instrument import Request
from drivers.thermometers import RTD_SPAN, THERMOCOUPLE_SPANS

Problems = list[tuple[str, str]]


@dataclass(frozen=True)
class Channel:
    """A signal that its module can serve. Readings outside `span` are over range."""

    signal: str
    device: str
    model: str
    number: int
    rate: float
    safe: float
    options: DaqmxOptions
    type: str = "digital"
    span: tuple[float, float] = (0.0, 1.0)

    @property
    def module(self) -> Module:
        return MODULES[self.model]

    @property
    def unit(self) -> str:
        return {"digital": "1", "voltage": "V"}.get(self.type, "K")

    @property
    def differential(self) -> bool:
        """Whether it also takes the input eight above it, as its negative lead."""
        return self.model == "9205" and self.options.wiring in (None, "differential")


class _Refusal(Exception):
    """Why one request cannot be served."""


def check_channels(
    modules: Mapping[str, str], requests: Sequence[Request], problems: Problems
) -> list[Channel]:
    """The sound requests, each signal once. What is wrong with the rest joins `problems`."""
    channels: dict[str, Channel] = {}
    for request in requests:
        try:
            channel = _check(modules, request)
            if earlier := channels.get(request.signal):
                if request.output or earlier.options != channel.options:
                    raise _Refusal("two channels use this signal in different ways; keep one")
                channel = replace(channel, rate=max(channel.rate, earlier.rate))
            channels[request.signal] = channel
        except _Refusal as refusal:
            problems.append((request.signal, str(refusal)))
    for channel in channels.values():
        partner = f"{channel.device}/ai{channel.number + 8}"
        if channel.differential and partner in channels:
            remedy = 'use another input, or wiring = "rse" on both'
            problems.append((partner, f"is the negative lead of {channel.signal}; {remedy}"))
    return list(channels.values())


def _check(modules: Mapping[str, str], request: Request) -> Channel:
    device, _, terminal = request.signal.partition("/")
    if device not in modules:
        raise _Refusal(f"'{device}' is not one of the modules: {', '.join(modules)}")
    model = modules[device]
    module = MODULES[model]
    prefix = module.kind.value
    match = re.fullmatch(f"{prefix}(0|[1-9][0-9]?)", terminal)
    if not match or int(match[1]) >= module.channels:
        raise _Refusal(f"an NI {model} has {prefix}0 to {prefix}{module.channels - 1}")
    if request.output != module.output:
        raise _Refusal(f"an NI {model} has only {'outputs' if module.output else 'inputs'}")

    options = request.options if isinstance(request.options, DaqmxOptions) else DaqmxOptions()
    channel = Channel(
        request.signal, device, model, int(match[1]), request.rate, request.safe, options
    )
    if module.kind is Kind.ANALOG_IN:
        return _check_analog_input(channel)
    if module.kind is Kind.DIGITAL:
        _allow_options(channel, set())
        if request.output and request.safe not in (0, 1):
            raise _Refusal(f"a line's safe value is 0 or 1, not {request.safe:g}")
        return channel
    _allow_options(channel, {"type"} if options.type == "voltage" else set())
    most = module.ranges[-1]
    if max(abs(value) for value in (*request.limits, request.safe)) > most:
        raise _Refusal(f"an NI {model} gives ±{most:g} V; narrow the limits and the safe value")
    return replace(channel, type="voltage", span=(-most, most))


def _check_analog_input(channel: Channel) -> Channel:
    module = channel.module
    options = channel.options
    kind = options.type or module.types[0]
    if kind not in module.types:
        raise _Refusal(f"on an NI {channel.model} the type is {' or '.join(module.types)}")
    if kind == "thermocouple":
        _allow_options(channel, {"type", "thermocouple"})
        if options.thermocouple is None:
            raise _Refusal('say which thermocouple this is, such as thermocouple = "K"')
        return replace(channel, type=kind, span=THERMOCOUPLE_SPANS[options.thermocouple])
    if kind == "rtd":
        _allow_options(channel, {"type", "wires"})
        if options.wires is None:
            raise _Refusal("say how the RTD is connected: wires = 3 or wires = 4")
        return replace(channel, type=kind, span=RTD_SPAN)

    special = {"9205": {"wiring"}, "9234": {"coupling", "iepe"}}.get(channel.model, set())
    _allow_options(channel, {"type", "range", *special})
    if channel.differential and channel.number % 16 >= 8:
        raise _Refusal('differential inputs are ai0 to ai7 and ai16 to ai23; or set wiring = "rse"')
    # The margin is for the rounding of a unit conversion.
    asked = (options.range or module.ranges[-1]) * (1 - 1e-9)
    wide_enough = [each for each in module.ranges if each >= asked]
    if not wide_enough:
        raise _Refusal(f"the widest range of an NI {channel.model} is {module.ranges[-1]:g} V")
    return replace(channel, type=kind, span=(-wide_enough[0], wide_enough[0]))


def _allow_options(channel: Channel, allowed: set[str]) -> None:
    if extra := sorted(channel.options.model_dump(exclude_none=True).keys() - allowed):
        raise _Refusal(f"remove {' and '.join(extra)}, which this signal has no use for")
