"""Input tasks. None of them waits for a conversion, since the fuel valve shares their bus."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from nidaqmx import constants as ni
from nidaqmx.errors import DaqError
from nidaqmx.stream_readers import AnalogMultiChannelReader, DigitalMultiChannelReader
from numpy.typing import NDArray

from drivers.daqmx.channels import Channel
from drivers.daqmx.planning import InputGroup, Timing
from drivers.instrument import Block, Clock, Row
from drivers.quality import Quality

_OVERFLOW = (-200279, -200361)
_BUFFER_SECONDS = 5.0
# A gRPC reply may hold 4 MiB.
_MOST_SAMPLES = 400_000
# How old the end of a block may be without that being taken for drift, in seconds.
_TRANSIT = 0.05
# Of a sample period, per block: time stamps keep their order, and show no gap.
_GREATEST_SLIP = 0.45
_WIRING = {None: "DIFF", "differential": "DIFF", "rse": "RSE", "nrse": "NRSE"}


class DigitalInputs:
    """The task that reads all digital input lines at once."""

    def __init__(self, task: Any, group: InputGroup, clock: Clock, timeout: float) -> None:
        for channel in group.channels:
            task.di_channels.add_di_chan(channel.signal)
        self._reader = DigitalMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False
        self._levels = np.zeros(len(group.channels), dtype=bool)
        self._clock = clock
        self._timeout = timeout
        task.start()

    def read(self) -> Row:
        time = self._clock.now()
        self._reader.read_one_sample_one_line(self._levels, self._timeout)
        return Row(time, [1.0 if level else 0.0 for level in self._levels.tolist()])


class AnalogInputs(ABC):
    """The task of one group of analog inputs. There is a subclass for each `Timing`."""

    def __init__(self, task: Any, group: InputGroup, clock: Clock, timeout: float) -> None:
        for channel in group.channels:
            _add_channel(task, channel, group.high_speed(channel.device))
        self._task = task
        self._group = group
        self._clock = clock
        self._timeout = timeout
        self._spans = [_trusted_span(channel) for channel in group.channels]
        self._reader = AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False
        self._start()

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def read(self) -> Row | Block | None: ...

    def _range_flags(self, values: list[float]) -> list[int] | None:
        inside = [low <= v <= high for v, (low, high) in zip(values, self._spans, strict=True)]
        return None if all(inside) else [0 if ok else int(Quality.OVER_RANGE) for ok in inside]


class _OnDemand(AnalogInputs):
    """Inputs that are converted when they are read."""

    def _start(self) -> None:
        self._values = np.empty(len(self._spans))
        self._task.start()

    def read(self) -> Row:
        time = self._clock.now()
        self._reader.read_one_sample(self._values, self._timeout)
        values = self._values.tolist()
        return Row(time, values, self._range_flags(values))


class _Clocked(AnalogInputs):
    """Inputs on a sample clock. Sample number n was taken at `_origin + n / _rate`."""

    def _start(self) -> None:
        timing = self._task.timing
        asked = self._group.clock_rate
        buffer = max(1000, math.ceil(asked * _BUFFER_SECONDS))
        timing.cfg_samp_clk_timing(
            asked, sample_mode=ni.AcquisitionType.CONTINUOUS, samps_per_chan=buffer
        )
        # Once committed, a task restarts without the conversion that a slow module makes first.
        self._task.control(ni.TaskMode.TASK_COMMIT)
        self._rate: float = timing.samp_clk_rate
        self._after_gap = False
        self._restarted = False
        self._run()

    def _run(self) -> None:
        self._task.start()
        self._origin = self._clock.now()
        self._taken = 0
        self._lost_count = False

    def _restart(self) -> None:
        self._lost_count = True
        self._after_gap = True
        self._restarted = True
        self._task.stop()
        self._run()

    def _fetch(self) -> NDArray[np.float64] | None:
        """The samples that are waiting, if any. An overflow restarts the task."""
        if self._lost_count:
            self._restart()
        channels = len(self._spans)
        try:
            count = min(self._task.in_stream.avail_samp_per_chan, _MOST_SAMPLES // channels)
            if not count:
                return None
            samples = np.empty((channels, count))
            # If the reply is lost, so is the count that the time stamps rest on.
            self._lost_count = True
            self._reader.read_many_sample(samples, count, self._timeout)
            self._lost_count = False
        except DaqError as error:
            if error.error_code not in _OVERFLOW:
                # A task that has failed repeats its error until it is restarted.
                self._lost_count = True
                raise
            self._restart()
            return None
        self._taken += count
        return samples


class _Newest(_Clocked):
    """Slow inputs, of which a read returns only the newest sample."""

    def read(self) -> Row | None:
        samples = self._fetch()
        now = self._clock.now()
        after_gap, self._after_gap = self._after_gap, False
        # A slow module's first sample is converted when its task is committed, not when restarted.
        if samples is None or (self._restarted and self._taken == 1):
            count = len(self._spans)
            return Row(now, [math.nan] * count, [int(Quality.GAP)] * count) if after_gap else None
        values = samples[:, -1].tolist()
        return Row(self._time_of_newest(now), values, self._flags(values))

    def _time_of_newest(self, now: float) -> float:
        # The newest sample is at most one tick old. Holding it to that follows the drift
        # between the two clocks, which reaches seconds in a night.
        counted = self._origin + (self._taken - 1) / self._rate
        time = min(max(counted, now - 1 / self._rate), now)
        self._origin += time - counted
        return time

    def _flags(self, values: list[float]) -> list[int] | None:
        flags = self._range_flags(values)
        stream = self._task.in_stream
        if not (self._group.reports_open and stream.open_thrmcpl_chans_exist):
            return flags
        broken = {name.casefold() for name in stream.open_thrmcpl_chans}
        return [
            int(Quality.OPEN) if channel.signal.casefold() in broken else flag
            for channel, flag in zip(self._group.channels, flags or [0] * len(values), strict=True)
        ]


class _Stream(_Clocked):
    """Fast inputs, of which a read returns every sample since the last."""

    def read(self) -> Block | None:
        samples = self._fetch()
        if samples is None:
            return None
        after_gap, self._after_gap = self._after_gap, False
        over = ~(np.abs(samples) <= np.array(self._spans)[:, 1:])
        flags = over * np.uint8(Quality.OVER_RANGE) if over.any() else None
        self._follow_drift()
        time = self._origin + (self._taken - samples.shape[1]) / self._rate
        return Block(time, self._rate, samples, flags, after_gap)

    def _follow_drift(self) -> None:
        """Nudge the sample clock's origin towards the computer's clock.

        Within hours the two clocks differ enough to make every block look stale.
        """
        age = self._clock.now() - (self._origin + (self._taken - 1) / self._rate)
        drift = age - min(max(age, 0.0), _TRANSIT + 1 / self._rate)
        most = _GREATEST_SLIP / self._rate
        self._origin += min(max(drift, -most), most)


def start_analog(task: Any, group: InputGroup, clock: Clock, timeout: float) -> AnalogInputs:
    """Set the task up for the group's channels and timing, and start it."""
    if group.timing is Timing.ON_DEMAND:
        return _OnDemand(task, group, clock, timeout)
    return (_Newest if group.timing is Timing.NEWEST else _Stream)(task, group, clock, timeout)


def _trusted_span(channel: Channel) -> tuple[float, float]:
    """The readings that are not over range.

    A thermocouple module has no headroom: an open input reads as the end of its range.
    """
    low, high = channel.span
    if channel.type == "voltage" and "thermocouple" in channel.module.types:
        return 0.99 * low, 0.99 * high
    return low, high


def _add_channel(task: Any, channel: Channel, high_speed: bool) -> None:
    """Add an analog input to the task.

    Sets everything, since NI's defaults (type J, a 25 °C junction, Pt3750) suit no one.
    """
    options = channel.options
    low, high = channel.span
    if channel.unit == "K":
        # NI refuses limits beyond its tables, and rounding in kelvin can put the very ends there.
        low, high = low + 1, high - 1
    if channel.type == "thermocouple":
        added = task.ai_channels.add_ai_thrmcpl_chan(
            channel.signal,
            min_val=low,
            max_val=high,
            units=ni.TemperatureUnits.K,
            thermocouple_type=ni.ThermocoupleType[options.thermocouple],
            cjc_source=ni.CJCSource.BUILT_IN,
        )
        if channel.model == "9214":
            added.ai_open_thrmcpl_detect_enable = True
    elif channel.type == "rtd":
        added = task.ai_channels.add_ai_rtd_chan(
            channel.signal,
            min_val=low,
            max_val=high,
            units=ni.TemperatureUnits.K,
            rtd_type=ni.RTDType.PT_3851,
            resistance_config=ni.ResistanceConfiguration(options.wires),
            current_excit_source=ni.ExcitationSource.INTERNAL,
            current_excit_val=1e-3,
            r_0=100.0,
        )
    else:
        wiring = _WIRING[options.wiring] if channel.model == "9205" else "DEFAULT"
        added = task.ai_channels.add_ai_voltage_chan(
            channel.signal,
            terminal_config=ni.TerminalConfiguration[wiring],
            min_val=low,
            max_val=high,
        )
    if channel.model == "9234":
        coupling = options.coupling or ("ac" if options.iepe else "dc")
        added.ai_coupling = ni.Coupling[coupling.upper()]
        if options.iepe:
            added.ai_excit_src = ni.ExcitationSource.INTERNAL
            added.ai_excit_val = 2e-3
    if channel.module.slow > channel.module.fast:
        added.ai_adc_timing_mode = ni.ADCTimingMode[
            "HIGH_SPEED" if high_speed else "HIGH_RESOLUTION"
        ]
    if "thermocouple" in channel.module.types:
        added.ai_auto_zero_mode = ni.AutoZeroType.EVERY_SAMPLE
