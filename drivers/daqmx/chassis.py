"""The driver of one CompactDAQ chassis and its modules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from drivers.daqmx.planning import chassis_problems, lay_out
from drivers.daqmx.settings import DaqmxOptions, DaqmxSettings
from drivers.errors import InstrumentError, LinkLost, Rejected, WatchdogExpired
from drivers.instrument import Block, Environment, Identity, Instrument, Request, Row, Scan

if TYPE_CHECKING:
    from drivers.daqmx.connection import DaqmxClient
    from drivers.daqmx.outputs import AnalogOutput, DigitalOutput
    from drivers.daqmx.session import Session

_MAKER = "National Instruments"
_NOT_RUNNING = "the chassis has not been connected and started"


class DaqmxChassis(Instrument):
    """A CompactDAQ chassis: analog and digital inputs and outputs, and the `Watchdog` role."""

    settings_type = DaqmxSettings
    signal_options = DaqmxOptions

    def __init__(self, settings: DaqmxSettings, requests: Sequence[Request]) -> None:
        self._settings = settings
        self._layout = lay_out(settings, requests)
        self.plan = self._layout.plan
        self._open: tuple[DaqmxClient, Session] | None = None
        self._armed_watchdog: Any = None

    @property
    def watchdog_timeout(self) -> float | None:
        return self._settings.watchdog

    def identify(self, environment: Environment) -> Identity:
        from drivers.daqmx.connection import DaqmxClient
        from drivers.daqmx.session import Session

        self.close()
        client = DaqmxClient(self._settings, environment.daqmx_channel())
        session = Session(client, self._settings, self._layout, environment.clock)
        if not client.remote:
            session.watchdog = self._armed_watchdog
        self._open = client, session
        try:
            return client.call(self._survey, client, slow=True)
        except WatchdogExpired:
            # Only `start` may reset it, so this must not keep the engine from getting there.
            return Identity(_MAKER, self._settings.chassis, details={"watchdog": "expired"})

    def start(self) -> None:
        self.start_shut({})

    def start_shut(self, shut: Mapping[str, float]) -> Identity | None:
        """Start, after writing the outputs in `shut`.

        Those come first because starting can take seconds and feeds the watchdog. A chassis whose
        watchdog has expired is reset, and its identity is then returned.
        """
        client, session = self._connected()
        try:
            client.call(session.clear, slow=True)
            client.call(session.shut, shut, slow=True)
            client.call(partial(session.start, restore=False), slow=True)
        except WatchdogExpired:
            client.call(session.reset, slow=True)
            # An expired chassis may not have told its modules, so nothing is written unchecked.
            identity = client.call(self._survey, client, slow=True)
            client.call(partial(session.start, restore=True), slow=True)
            return replace(identity, details={**identity.details, "watchdog": "expired"})
        return None

    def read(self, scan: Scan) -> Row | Block | None:
        client, session = self._connected()
        if scan.name not in session.readers:
            raise LinkLost(_NOT_RUNNING)
        return client.call(session.readers[scan.name])

    def write(self, signal: str, value: float) -> float:
        client, session = self._connected()
        return client.call(self._output(session, signal).write, value)

    def read_back(self, signal: str) -> float:
        client, session = self._connected()
        output = self._output(session, signal)
        if self.plan.units[signal] == "V":
            client.call(session.check_watchdog)
        return client.call(output.read_back)

    def feed_watchdog(self) -> None:
        client, session = self._connected()
        if session.watchdog is None and self._settings.watchdog is not None:
            raise LinkLost("the watchdog is not armed")
        client.call(session.feed)

    def finish(self) -> None:
        client, session = self._connected()
        client.call(session.disarm)

    def close(self) -> None:
        if self._open is None:
            return
        (client, session), self._open = self._open, None
        self._armed_watchdog = session.watchdog
        with suppress(InstrumentError):
            client.call(session.close_tasks, slow=True)
        client.close()

    def _connected(self) -> tuple[DaqmxClient, Session]:
        if self._open is None:
            raise LinkLost(_NOT_RUNNING)
        return self._open

    def _output(self, session: Session, signal: str) -> DigitalOutput | AnalogOutput:
        if signal in session.outputs:
            return session.outputs[signal]
        if signal in self.plan.resolution:
            raise LinkLost(_NOT_RUNNING)
        raise Rejected(f"'{signal}' is not an output")

    def _survey(self, client: DaqmxClient) -> Identity:
        """Compare what is plugged in with the rig file, and describe it."""
        settings = self._settings
        system = client.system()
        present = [name for name in system.devices.device_names if name]
        known = {name.casefold() for name in present}
        missing = [n for n in (settings.chassis, *settings.modules) if n.casefold() not in known]
        if missing:
            raise LinkLost(
                f"NI-DAQmx has no device named {', '.join(missing)}; it has "
                f"{', '.join(present) or 'none'}. Check power, cable and the names in NI MAX"
            )
        chassis = system.devices[settings.chassis]
        product = chassis.product_type
        simulated = chassis.is_simulated
        model = product.rpartition("-")[2]
        problems = [text for _, text in chassis_problems(settings, model, self._layout.analog)]
        if settings.model not in (None, model):
            problems.append(f"{settings.chassis} is a {product}, not a {settings.model}")
        details = {}
        for name, expected in settings.modules.items():
            module = system.devices[name]
            found = module.product_type
            if expected not in found:
                problems.append(f"{name} is an {found}, not an NI {expected}")
            details[name] = f"{found}, serial {module.serial_num:08X}"
        if problems:
            raise Rejected("; ".join(problems) + ". Correct the rig file")
        for group in self._layout.analog:
            for name in {c.device for c in group.channels if c.module.slow}:
                details[name] += ", high speed" if group.high_speed(name) else ", high resolution"
        if simulated:
            details["simulated"] = "yes"
        version = "NI-DAQmx " + ".".join(str(part) for part in system.driver_version)
        return Identity(_MAKER, product, f"{chassis.serial_num:08X}", version, details)
