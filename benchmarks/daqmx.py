"""CPU cost of the NI-DAQmx driver together with its simulated chassis, in one process."""

from __future__ import annotations

from collections.abc import Sequence
from time import process_time

import numpy as np
from numpy.typing import NDArray

from drivers.daqmx import DaqmxChassis, DaqmxOptions, DaqmxSettings
from drivers.instrument import Request
from labrig.runs.simulation.environment import SimulatedEnvironment
from sim_instruments.daqmx import SimChassis
from sim_instruments.device import Setup

MODULES = {"tc": "9213", "rtd": "9217", "di": "9421", "do": "9472", "mic": "9234"}
VALVE = "do/port0/line0"
STEP = 0.1


class _Surroundings:
    """A clock, and terminals that cost next to nothing."""

    replaying = False
    time = 0.0

    def now(self) -> float:
        return self.time

    def sleep(self, seconds: float) -> None:
        self.time += seconds

    def read(self, signal: str, default: float = 0.0) -> float:
        return default + 1e-3 * self.time

    def read_block(self, signal: str, start: float, rate: float, count: int) -> NDArray[np.float64]:
        return np.linspace(-1.0, 1.0, count, dtype=np.float64)

    def write(self, signal: str, value: float) -> None:
        """Nothing is wired."""


def cost(inputs: Sequence[Request], seconds: float) -> float:
    """CPU seconds per simulated second, with a valve read back and the watchdog fed at 5 Hz."""
    settings = DaqmxSettings(chassis="cDAQ1", modules=MODULES, watchdog=1.0)
    driver = DaqmxChassis(settings, [*inputs, Request(VALVE, DaqmxOptions(), output=True)])
    world = _Surroundings()
    chassis = SimChassis(Setup(settings.model_dump(), {}, world))
    driver.identify(SimulatedEnvironment(world, {}, chassis))
    driver.start()
    scans = [(scan, round(1 / scan.rate / STEP)) for scan in driver.plan.scans]
    began = process_time()
    for step in range(round(seconds / STEP)):
        world.sleep(STEP)
        chassis.advance(world.now())
        for scan, every in scans:
            if step % every == 0:
                driver.read(scan)
        if step % 2 == 0:
            driver.read_back(VALVE)
            driver.feed_watchdog()
    return (process_time() - began) / seconds


def main() -> None:
    burner = [
        *(Request(f"di/port0/line{n}", DaqmxOptions(), 10) for n in range(5)),
        *(Request(f"tc/ai{n}", DaqmxOptions(thermocouple="K")) for n in range(6)),
        Request("rtd/ai0", DaqmxOptions(wires=4)),
    ]
    microphones = [Request(f"mic/ai{n}", DaqmxOptions(), 51200) for n in range(4)]
    print(f"Burner rig: {cost(burner, 3600) * 1e3:.2f} ms per simulated second")
    print(f"4 × 51.2 kS/s: {cost(microphones, 60) * 1e3:.1f} ms per simulated second")


if __name__ == "__main__":
    main()
