"""Output tasks. Each output has its own, so that a write cannot touch another."""

from __future__ import annotations

from typing import Any

from nidaqmx.stream_readers import DigitalSingleChannelReader
from nidaqmx.stream_writers import AnalogSingleChannelWriter, DigitalSingleChannelWriter

from drivers.daqmx.channels import Channel
from drivers.errors import NeverWritten, Rejected


class DigitalOutput:
    """One digital line, read back from the module after each write."""

    def __init__(self, task: Any, channel: Channel, timeout: float) -> None:
        task.do_channels.add_do_chan(channel.signal)
        self._writer = DigitalSingleChannelWriter(task.out_stream, auto_start=False)
        self._reader = DigitalSingleChannelReader(task.in_stream)
        self._signal = channel.signal
        self._timeout = timeout
        task.start()

    def write(self, value: float) -> float:
        if value not in (0, 1):
            raise Rejected(f"{self._signal} takes 0 or 1, not {value:g}")
        self._writer.write_one_sample_one_line(bool(value), self._timeout)
        return self.read_back()

    def read_back(self) -> float:
        return 1.0 if self._reader.read_one_sample_one_line(self._timeout) else 0.0


class AnalogOutput:
    """One voltage output.

    The module cannot be read, so the read-back is the last value that it accepted.
    """

    def __init__(self, task: Any, channel: Channel, timeout: float) -> None:
        low, high = channel.span
        task.ao_channels.add_ao_voltage_chan(channel.signal, min_val=low, max_val=high)
        self._writer = AnalogSingleChannelWriter(task.out_stream, auto_start=False)
        self._task = task
        self._channel = channel
        self._timeout = timeout
        self._accepted: float | None = None
        task.start()

    def write(self, value: float) -> float:
        low, high = self._channel.span
        if not low <= value <= high:
            raise Rejected(f"{self._channel.signal} gives {low:g} to {high:g} V, not {value:g} V")
        self._accepted = None
        self._writer.write_one_sample(value, self._timeout)
        self._accepted = value
        return value

    def read_back(self) -> float:
        # Raises if the task has been aborted, as by a lost chassis.
        self._task.is_task_done()
        if self._accepted is None:
            raise NeverWritten(f"the voltage of {self._channel.signal} is unknown until written")
        return self._accepted
