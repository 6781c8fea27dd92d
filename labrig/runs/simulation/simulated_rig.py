"""A whole simulated rig: the plant, and a simulator on a wire for each instrument."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from labrig.engine.bus import SimulatedBus
from labrig.engine.clock import SimulatedClock
from labrig.errors import InputError, Refused, known_or_refused
from labrig.rig.model import OPERATOR, Output, Rig, RigInstrument
from labrig.runs.simulation.environment import SimulatedEnvironment
from labrig.runs.simulation.plant import WiredPlant
from sim_instruments.catalog import find_device
from sim_instruments.device import ByteDevice, Device, Setup, Terminals
from sim_instruments.line import Line
from sim_instruments.wiring import SENSOR_FAULTS

_LONGEST_PLANT_STEP = 0.1 + 1e-6


class SimulatedRig:
    """The `World` of a simulation, in which time waits for the engine.

    `terminals` may put something else, such as a recording, behind each instrument.
    """

    clock = None

    def __init__(
        self,
        rig: Rig,
        seed: int = 0,
        start: float = 0.0,
        terminals: Callable[[str, Terminals], Terminals] = lambda name, wired: wired,
    ) -> None:
        self.rig, self.now = rig, start
        self.wired = WiredPlant(rig, seed, lambda: self.now)
        self.plant: Any = self.wired.plant
        self._by_hand = terminals(OPERATOR, self.wired.wirings[OPERATOR])
        self.devices: dict[str, Device] = {}
        for name, instrument in rig.instruments.items():
            device_type = find_device(instrument.driver)
            if device_type is None:
                raise InputError(f"The driver '{instrument.driver}' of {name} has no simulator.")
            signals = {r.signal: r.options.model_dump() for r in instrument.requests}
            behind = terminals(name, self.wired.wirings[name])
            self.devices[name] = device_type(
                Setup(instrument.settings.model_dump(), signals, behind)
            )
        sharing: dict[str, list[ByteDevice]] = {}
        for name, device in self.devices.items():
            if isinstance(device, ByteDevice):
                sharing.setdefault(rig.instruments[name].address, []).append(device)
        self.lines = {
            address: Line(devices, seed + n) for n, (address, devices) in enumerate(sharing.items())
        }
        self._ageing = [
            d.advance for d in self.devices.values() if type(d).advance != Device.advance
        ]

    def open_bus(self, instrument: RigInstrument) -> tuple[SimulatedBus, SimulatedEnvironment]:
        clock = SimulatedClock(self.now)
        device: Any = self.devices[instrument.name]
        chassis = None if isinstance(device, ByteDevice) else device
        return SimulatedBus(clock), SimulatedEnvironment(clock, self.lines, chassis)

    def advance(self, now: float) -> None:
        while self.now < now:
            step = min(now - self.now, _LONGEST_PLANT_STEP)
            if self.plant:
                self.plant.advance(step)
            self.now = now if step < _LONGEST_PLANT_STEP else self.now + step
            for advance in self._ageing:
                advance(self.now)

    def set_by_hand(self, output: Output, signal: float) -> None:
        self._by_hand.write(output.signal or output.name, signal)

    def read_by_hand(self, channels: Sequence[str]) -> dict[str, float]:
        return {n: self._by_hand.read(self.rig.channels[n].signal or n) for n in channels}

    def faults(self) -> Mapping[str, tuple[str, ...]]:
        """Each kind of fault, with its possible targets. The plant's have none."""
        kinds: dict[str, tuple[str, ...]] = dict.fromkeys(
            sorted(self.plant.faults) if self.plant else (), ()
        )
        for name, device in self.devices.items():
            on_line = Line.faults if isinstance(device, ByteDevice) else ()
            for kind in sorted({*device.faults, *on_line}):
                kinds[kind] = (*kinds.get(kind, ()), name)
        for kind in SENSOR_FAULTS if self.wired.sensors else ():
            kinds[kind] = (*kinds.get(kind, ()), *self.wired.sensors)
        return kinds

    def check_fault(self, kind: str, target: str) -> str:
        """The target, which may be left out where there is only one."""
        targets = known_or_refused("fault", kind, self.faults())
        if len(targets) == 1 and not target:
            return targets[0]
        if target in targets or not (target or targets):
            return target
        wanted = f"one of these targets: {', '.join(targets)}" if targets else "no target"
        raise Refused(f"The fault '{kind}' takes {wanted}.")

    def set_fault(self, kind: str, target: str, active: bool) -> None:
        target = self.check_fault(kind, target)
        if not target:
            self.plant.set_fault(kind, active)
        elif kind in SENSOR_FAULTS and target in self.wired.sensors:
            self.wired.sensors[target].set_fault(kind, active)
        elif kind in (device := self.devices[target]).faults:
            device.set_fault(kind, active, self.now)
        elif isinstance(device, ByteDevice):
            self.lines[self.rig.instruments[target].address].set_fault(kind, active, device)
