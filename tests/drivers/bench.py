"""A driver and its byte-level simulator, joined in simulated time."""

from drivers.catalog import find_driver
from drivers.instrument import Request
from labrig.physics.units import parse_quantity
from labrig.runs.simulation.environment import SimulatedEnvironment
from sim_instruments.catalog import find_device
from sim_instruments.device import Setup
from sim_instruments.line import Line
from tests.drivers.transcript import FakeClock, FakeTerminals

_CONTEXT = {"parse_quantity": parse_quantity}


class Wired:
    """From ready settings and requests. `values` is what the instrument's terminals see."""

    def __init__(self, name, settings, requests, values=(), *, seed=1):
        self.settings, self.requests = settings, requests
        self.driver = find_driver(name)(settings, requests)
        self.clock, self.terminals = FakeClock(), FakeTerminals(values)
        self.values = self.terminals.values
        signals = {request.signal: request.options.model_dump() for request in requests}
        self.device = find_device(name)(Setup(settings.model_dump(), signals, self.terminals))
        self.line = Line([self.device], seed)
        self.environment = SimulatedEnvironment(self.clock, {self.driver.plan.bus: self.line})

    def connect(self, environment=None):
        self.identity = self.driver.identify(environment or self.environment)
        self.driver.start()
        return self

    def wait(self, seconds):
        self.clock.sleep(seconds)
        self.device.advance(self.clock.now())

    def row(self):
        return self.driver.read(self.driver.plan.scans[0])

    def read(self, signal=None):
        """The value and quality flag of a signal, by default the first."""
        scans = self.driver.plan.scans
        signal = signal or scans[0].signals[0]
        scan = next(scan for scan in scans if signal in scan.signals)
        row, index = self.driver.read(scan), scan.signals.index(signal)
        return row.values[index], row.flags[index] if row.flags else 0


class Bench(Wired):
    """Built as a rig file would build it. `inputs` and `outputs` map each signal to its options."""

    def __init__(self, name, settings, inputs=(), outputs=(), *, seed=1):
        kind = find_driver(name)
        settings = kind.settings_type.model_validate(settings, context=_CONTEXT)
        requests = [
            Request(signal, kind.signal_options.model_validate(options, context=_CONTEXT), 5.0, out)
            for out, signals in ((False, inputs), (True, outputs))
            for signal, options in dict(signals).items()
        ]
        super().__init__(name, settings, requests, seed=seed)


def say(device, text, now=0.0):
    """Everything that the device answers to these bytes."""
    return b"".join(reply.data for reply in device.receive(text, now))
