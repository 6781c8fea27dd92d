"""Shares a chassis's timing engines among the requested signals. No I/O."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import combinations

from drivers.daqmx.channels import Channel, Problems, check_channels
from drivers.daqmx.hardware import (
    CHASSIS_SLOTS,
    MODULES,
    RATES_9234,
    WATCHDOG_CHASSIS,
    Kind,
    analog_task_limit,
)
from drivers.daqmx.settings import DaqmxSettings
from drivers.errors import SetupError
from drivers.instrument import Plan, Request, Scan

CALL_TIME = 0.002
"""The allowance for one round trip to the chassis, in seconds."""
_TRANSFER_TIME = 1e-7
_FASTEST_POLL = 200.0
_BLOCKS_PER_SECOND = 10.0


class Timing(Enum):
    """How the samples of an input task are taken."""

    ON_DEMAND = auto()
    """Converted when asked for, which takes microseconds."""
    NEWEST = auto()
    """A slow module converts on the chassis's clock, and a read takes the newest sample."""
    STREAM = auto()
    """Every clocked sample is kept."""


@dataclass(frozen=True)
class InputGroup:
    """The channels of one input task."""

    channels: tuple[Channel, ...]

    @cached_property
    def rate(self) -> float:
        return max(channel.rate for channel in self.channels)

    @cached_property
    def timing(self) -> Timing:
        if any(channel.module.slow for channel in self.channels):
            return Timing.NEWEST
        if self.rate > _FASTEST_POLL or self.channels[0].model == "9234":
            return Timing.STREAM
        return Timing.ON_DEMAND

    @property
    def reports_open(self) -> bool:
        return any(c.module.reports_open and c.type == "thermocouple" for c in self.channels)

    def high_speed(self, device: str) -> bool:
        """Whether this module must give up its high-resolution mode to keep the rate."""
        mine = [channel for channel in self.channels if channel.device == device]
        module = mine[0].module
        too_slow = module.scan_time(len(mine), high_speed=False) * self.rate > 1
        return module.slow > module.fast and too_slow

    @cached_property
    def conversion_time(self) -> float:
        """The seconds for one scan. Modules convert side by side, so the slowest decides."""
        counts = Counter((channel.device, channel.model) for channel in self.channels)
        return max(
            MODULES[model].scan_time(count, high_speed=self.high_speed(device))
            for (device, model), count in counts.items()
        )

    @property
    def deliverable(self) -> bool:
        """Whether the modules can convert as often as the rate asks."""
        return self.conversion_time * self.rate <= 1

    @property
    def clock_rate(self) -> float:
        """The rate of the task's sample clock, which may be above that of its reads."""
        if self.channels[0].model == "9234":
            return next(rate for rate in RATES_9234 if rate >= self.rate * (1 - 1e-4))
        # At twice the rate of the reads, each of them finds a new sample despite jitter.
        if self.timing is Timing.NEWEST and self.conversion_time * self.rate <= 0.5:
            return 2 * self.rate
        return self.rate

    def scan(self) -> Scan:
        """The group as the engine reads it."""
        name = "+".join(dict.fromkeys(channel.device for channel in self.channels))
        signals = tuple(channel.signal for channel in self.channels)
        if self.timing is Timing.ON_DEMAND:
            return Scan(name, signals, self.rate, CALL_TIME + self.conversion_time)
        if self.timing is Timing.NEWEST:
            # A conversion is handed over at the next tick, and then waits to be read.
            calls = 3 if self.reports_open else 2
            return Scan(name, signals, self.rate, calls * CALL_TIME, 2 / self.clock_rate)
        samples = len(signals) * self.clock_rate / _BLOCKS_PER_SECOND
        duration = 2 * CALL_TIME + samples * _TRANSFER_TIME
        latency = 1 / _BLOCKS_PER_SECOND
        return Scan(name, signals, _BLOCKS_PER_SECOND, duration, latency, self.clock_rate)


@dataclass(frozen=True)
class Layout:
    """The tasks that serve a rig file: all digital inputs in one, and one for each output."""

    analog: tuple[InputGroup, ...]
    digital: InputGroup | None
    outputs: tuple[Channel, ...]
    plan: Plan


def lay_out(settings: DaqmxSettings, requests: Sequence[Request]) -> Layout:
    """Group the requests into tasks, and plan them.

    Raises `SetupError` with everything that the modules or the chassis cannot do.
    """
    known = ", ".join(MODULES)
    problems = [
        ("modules", f"{device}: '{model}' is not a supported module; choose from {known}")
        for device, model in settings.modules.items()
        if model not in MODULES
    ]
    if problems:
        raise SetupError(problems)
    channels = check_channels(settings.modules, requests, problems)
    outputs = tuple(channel for channel in channels if channel.module.output)
    lines = tuple(c for c in channels if c.module.kind is Kind.DIGITAL and not c.module.output)
    problems += [
        (line.signal, f"a digital input can be read at most {_FASTEST_POLL:g} times a second")
        for line in lines
        if line.rate > _FASTEST_POLL
    ]
    analog = _share_engines(_by_module(channels, problems), analog_task_limit(settings.model))
    if settings.model is not None and settings.model not in CHASSIS_SLOTS:
        problems.append(("model", f"choose from {', '.join(CHASSIS_SLOTS)}, or leave it out"))
    else:
        problems += chassis_problems(settings, settings.model, analog)
    if problems:
        raise SetupError(problems)

    digital = InputGroup(lines) if lines else None
    plan = Plan(
        bus=f"daqmx:{settings.server or 'local'}:{settings.chassis}",
        units={channel.signal: channel.unit for channel in channels},
        scans=tuple(group.scan() for group in (digital, *analog) if group),
        resolution={c.signal: 0.0 if c.type == "digital" else 20 / 2**16 for c in outputs},
        write_duration=max((2 * CALL_TIME + c.module.switch_time for c in outputs), default=0.0),
    )
    return Layout(analog, digital, outputs, plan)


def chassis_problems(
    settings: DaqmxSettings, model: str | None, analog: Sequence[InputGroup]
) -> Problems:
    """What a chassis of this model cannot do. An unknown model is taken to be a capable one."""
    problems = []
    if len(analog) > (limit := analog_task_limit(model)):
        rates = ", ".join(f"{group.scan().name} at {group.rate:g} Hz" for group in analog)
        text = f"{len(analog)} analog input tasks are needed ({rates}) and the chassis runs {limit}"
        problems.append(("modules", f"{text}; give more modules the same rate"))
    if model in CHASSIS_SLOTS:
        if len(settings.modules) > CHASSIS_SLOTS[model]:
            problems.append(("modules", f"a cDAQ-{model} holds only {CHASSIS_SLOTS[model]}"))
        if settings.watchdog is not None and model not in WATCHDOG_CHASSIS:
            able = ", ".join(WATCHDOG_CHASSIS)
            problems.append(("watchdog", f"a cDAQ-{model} has no watchdog; these do: {able}"))
    return problems


def _by_module(channels: Sequence[Channel], problems: Problems) -> list[InputGroup]:
    """A group for each analog input module whose rate can be met.

    A module belongs to one task, so all its channels share a clock.
    """
    inputs = [channel for channel in channels if channel.module.kind is Kind.ANALOG_IN]
    groups = []
    for device in dict.fromkeys(channel.device for channel in inputs):
        group = InputGroup(tuple(channel for channel in inputs if channel.device == device))
        if problem := _rate_problem(group):
            problems.append((max(group.channels, key=lambda c: c.rate).signal, problem))
        else:
            groups.append(group)
    return groups


def _rate_problem(group: InputGroup) -> str | None:
    model = group.channels[0].model
    count = len(group.channels)
    if model == "9234" and not RATES_9234[0] - 1 <= group.rate <= RATES_9234[-1]:
        return f"an NI 9234 samples at {RATES_9234[0]:.0f} to 51200 Hz, not {group.rate:g} Hz"
    if not group.deliverable or (group.timing is Timing.NEWEST and group.rate > _FASTEST_POLL):
        most = 1 / group.conversion_time
        if group.timing is Timing.NEWEST:
            most = min(most, _FASTEST_POLL)
        return f"an NI {model} with {count} in use gives at most {most:.6g} Hz; lower the rate"
    if group.timing is Timing.STREAM and any(c.rate != group.rate for c in group.channels):
        return f"the channels of a module share one clock; give them all {group.rate:g} Hz"
    return None


def _share_engines(modules: Sequence[InputGroup], limit: int) -> tuple[InputGroup, ...]:
    """Join the modules' groups into at most `limit` tasks, if that can be done.

    Modules alike in timing share a task. If that is not enough, slower ones are read faster.
    """
    alike: dict[object, tuple[Channel, ...]] = {}
    for group in modules:
        key = (group.timing, group.rate, group.channels[0].model == "9234")
        alike[key] = alike.get(key, ()) + group.channels
    groups = [InputGroup(channels) for channels in alike.values()]
    while len(groups) > limit:
        pairs = [
            (first, second)
            for first, second in combinations(groups, 2)
            if Timing.STREAM not in (first.timing, second.timing)
            and InputGroup(first.channels + second.channels).deliverable
        ]
        if not pairs:
            break
        first, second = min(pairs, key=lambda pair: _cost_of_joining(*pair))
        groups = [group for group in groups if group not in (first, second)]
        groups.append(InputGroup(first.channels + second.channels))
    return tuple(groups)


def _cost_of_joining(first: InputGroup, second: InputGroup) -> tuple[int, bool, float]:
    """A key to sort by: lost resolution first, then unlike timing, then unlike rates."""
    joined = InputGroup(first.channels + second.channels)
    noisier = sum(joined.high_speed(channel.device) for channel in joined.channels)
    return noisier, first.timing is not second.timing, abs(first.rate - second.rate)
