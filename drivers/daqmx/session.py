"""The tasks that run on a chassis between `start` and `close`, and their watchdog."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from nidaqmx import constants as ni
from nidaqmx.errors import DaqError, Error
from nidaqmx.types import AOExpirationState, DOExpirationState

from drivers.daqmx.channels import Channel
from drivers.daqmx.connection import SETUP_DEADLINE, DaqmxClient, expiry
from drivers.daqmx.hardware import Kind, analog_task_limit
from drivers.daqmx.inputs import DigitalInputs, start_analog
from drivers.daqmx.outputs import AnalogOutput, DigitalOutput
from drivers.daqmx.planning import Layout
from drivers.daqmx.settings import DaqmxSettings
from drivers.instrument import Block, Clock, Row


class Session:
    """The watchdog, input and output tasks of one connection to a chassis.

    Its methods call `nidaqmx` directly, so they are run through `DaqmxClient.call`.
    """

    def __init__(
        self, client: DaqmxClient, settings: DaqmxSettings, layout: Layout, clock: Clock
    ) -> None:
        self._client = client
        self._settings = settings
        self._layout = layout
        self._clock = clock
        self._tasks: list[Any] = []
        self.watchdog: Any = None
        self.readers: dict[str, Callable[[], Row | Block | None]] = {}
        self.outputs: dict[str, DigitalOutput | AnalogOutput] = {}

    def clear(self) -> None:
        """Close our tasks, and any that a killed client left on the server."""
        self.close_tasks()
        if self._client.remote:
            self._clear_leftovers()

    def shut(self, values: Mapping[str, float]) -> None:
        """Write these outputs in order, each tried even if one fails.

        An earlier run's watchdog runs on meanwhile.
        """
        channels = {channel.signal: channel for channel in self._layout.outputs}
        errors = []
        for signal, value in values.items():
            try:
                self._open_output(channels[signal]).write(value)
            except DaqError as error:
                errors.append(error)
        self.close_tasks()
        if errors:
            raise errors[0]

    def reset(self) -> None:
        """Reset the chassis, which clears an expired watchdog and zeroes the outputs."""
        self.clear()
        self._client.system().devices[self._settings.chassis].reset_device()

    def start(self, *, restore: bool) -> None:
        """Arm the watchdog, then open outputs and inputs. `restore` writes the safe values."""
        if self._settings.watchdog is not None:
            self._arm(self._settings.watchdog)
        with self._fed_meanwhile():
            self._start_outputs(restore=restore)
            self._start_inputs()
        self.feed()

    def feed(self) -> None:
        if self.watchdog is not None:
            self.watchdog.reset_timer()

    def check_watchdog(self) -> None:
        """Raise `WatchdogExpired` if it has."""
        if self.watchdog is not None and self.watchdog.expired:
            raise expiry(self._settings.chassis)

    def disarm(self) -> None:
        """Stop the watchdog, unless it has expired, which raises."""
        self.check_watchdog()
        if self.watchdog is not None:
            self.watchdog.stop()
            self._clear_watchdog()

    def close_tasks(self) -> None:
        """Close inputs and outputs. Outputs keep their values, and the watchdog stays armed."""
        self.readers = {}
        self.outputs = {}
        while self._tasks:
            # A task of a lost chassis is cleared although it reports that loss.
            with suppress(DaqError):
                self._tasks.pop().close()

    def _clear_leftovers(self) -> None:
        """Close the tasks of a client that was killed, which a server still runs."""
        analog = [f"analog{index}" for index in range(analog_task_limit(None))]
        for purpose in ("digital", *analog, *(c.signal for c in self._layout.outputs)):
            with suppress(DaqError):
                self._client.task(purpose).close()

    def _clear_watchdog(self) -> None:
        watchdog, self.watchdog = self.watchdog, None
        with suppress(DaqError):
            watchdog.close()

    def _arm(self, timeout: float) -> None:
        """Start the watchdog, with the outputs' safe values as its expiry states.

        This must come first: a watchdog cannot start while any other task runs.
        """
        if self._client.remote:
            self._open_watchdog(timeout)
        if self.watchdog is not None:
            self._clear_watchdog()
        self._open_watchdog(timeout)
        lines = [
            DOExpirationState(signal, ni.Level.HIGH if safe else ni.Level.LOW)
            for signal, safe in self._expiry_values(Kind.DIGITAL).items()
        ]
        voltages = [
            AOExpirationState(signal, safe, ni.WatchdogAOExpirState.VOLTAGE)
            for signal, safe in self._expiry_values(Kind.ANALOG_OUT).items()
        ]
        if lines:
            self.watchdog.cfg_watchdog_do_expir_states(lines)
        if voltages:
            self.watchdog.cfg_watchdog_ao_expir_states(voltages)
        self.watchdog.start()
        self.check_watchdog()

    def _expiry_values(self, kind: Kind) -> dict[str, float]:
        """The value at expiry of each terminal of the output modules of this kind.

        NI wants one for every terminal of a module (-209813). Spare ones get a reset's 0.
        """
        outputs = [channel for channel in self._layout.outputs if channel.module.kind is kind]
        terminals = {
            f"{channel.device}/{kind.value}{number}": 0.0
            for channel in outputs
            for number in range(channel.module.channels)
        }
        return terminals | {channel.signal: channel.safe for channel in outputs}

    def _open_watchdog(self, timeout: float) -> None:
        self.watchdog = self._client.watchdog_task(timeout)
        # Clearing the task would disarm it, so it is left open on purpose: nothing to warn of.
        self.watchdog._close_on_exit = False

    @contextmanager
    def _fed_meanwhile(self) -> Iterator[None]:
        """Feeds the watchdog from another thread during the block, up to `SETUP_DEADLINE`.

        Committing a slow module takes a whole conversion, which can outlast the watchdog.
        """
        timeout = self._settings.watchdog
        if timeout is None or self._client.in_process:
            yield
            return
        done = threading.Event()
        deadline = monotonic() + SETUP_DEADLINE

        def keep_fed() -> None:
            with suppress(Error):
                while not done.wait(timeout / 4) and monotonic() < deadline:
                    self.feed()

        feeder = threading.Thread(target=keep_fed, name="daqmx start", daemon=True)
        feeder.start()
        try:
            yield
        finally:
            done.set()
            feeder.join(self._settings.timeout)

    def _start_outputs(self, *, restore: bool) -> None:
        # A reset has zeroed the outputs that expiry left safe: put those back first.
        for channel in sorted(self._layout.outputs, key=lambda channel: channel.safe == 0):
            output = self.outputs[channel.signal] = self._open_output(channel)
            if restore:
                output.write(channel.safe)

    def _open_output(self, channel: Channel) -> DigitalOutput | AnalogOutput:
        kind = DigitalOutput if channel.type == "digital" else AnalogOutput
        return kind(self._new_task(channel.signal), channel, self._settings.timeout)

    def _start_inputs(self) -> None:
        clock = self._clock
        timeout = self._settings.timeout
        if group := self._layout.digital:
            lines = DigitalInputs(self._new_task("digital"), group, clock, timeout)
            self.readers[group.scan().name] = lines.read
        for index, group in enumerate(self._layout.analog):
            inputs = start_analog(self._new_task(f"analog{index}"), group, clock, timeout)
            self.readers[group.scan().name] = inputs.read

    def _new_task(self, purpose: str) -> Any:
        self._tasks.append(self._client.task(purpose))
        return self._tasks[-1]
