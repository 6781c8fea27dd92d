"""Puts a rig's simulators on pseudo-terminals and loopback ports, in real time."""

from __future__ import annotations

import contextlib
import copy
import sys
import threading
from collections.abc import Iterable
from typing import Any, Self

import tomlkit

from drivers.settings import VisaSettings
from labrig.control.commands import InjectFault
from labrig.engine.clock import RealClock
from labrig.rig.model import Rig
from labrig.runs.simulation.simulated_rig import SimulatedRig
from sim_instruments.hosting import host_on_pty, host_on_socket

_PLANT_STEP = 0.02


class ServedRig:
    """A simulated rig on real ports, for the length of a `with` block.

    Hold `lock` to look at or change `simulation`.
    """

    def __init__(
        self, rig: Rig, seed: int = 0, faults: Iterable[tuple[float, InjectFault]] = ()
    ) -> None:
        self.rig, self.simulation = rig, SimulatedRig(rig, seed)
        self.lock = threading.RLock()
        self.clock = RealClock()
        self._faults = sorted(faults, key=lambda timed: timed[0])
        for _, fault in self._faults:
            self.simulation.check_fault(fault.kind, fault.target)
        self._addresses: dict[str, tuple[str, str]] = {}
        self._running = contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as running:
            hosted: dict[str, tuple[str, str]] = {}
            for name, instrument in self.rig.instruments.items():
                if instrument.address not in hosted:
                    hosted[instrument.address] = self._host(name, running)
                self._addresses[name] = hosted[instrument.address]
            stopping = threading.Event()
            thread = threading.Thread(target=self._keep_time, args=(stopping,), daemon=True)
            thread.start()
            running.callback(thread.join)
            running.callback(stopping.set)
            self._running = running.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._running.close()

    @property
    def addresses(self) -> dict[str, str]:
        return {name: address for name, (_, address) in self._addresses.items()}

    def rig_file(self) -> str:
        """The rig with its options as chosen, pointing at these simulators."""
        table: dict[str, Any] = copy.deepcopy(dict(self.rig.table))
        table |= {"served": True, "folder": str(self.rig.folder or self.rig.spec.folder or "")}
        table["options"] = {name: {self.rig.settings[name]: {}} for name in self.rig.options}
        for name, (key, address) in self._addresses.items():
            table["instruments"][name][key] = address
            if key == "resource":
                table["instruments"][name]["library"] = "@py"
            elif key == "port" and hasattr(self.rig.instruments[name].settings, "parity"):
                # A pseudo-terminal refuses parity.
                table["instruments"][name] |= {"parity": "N", "data_bits": 8}
        notice = "# SIMULATED instruments. This file works while its `labrig serve` runs.\n"
        return notice + tomlkit.dumps(table)

    def _host(self, name: str, running: contextlib.ExitStack) -> tuple[str, str]:
        """The setting that holds the instrument's address, and the address."""
        instrument = self.rig.instruments[name]
        line = self.simulation.lines.get(instrument.address)
        is_visa = isinstance(instrument.settings, VisaSettings) or getattr(
            instrument.settings, "resource", None
        )
        if line is None:
            chassis: Any = self.simulation.devices[name]
            port, stop = chassis.listen(self.clock.now, self.lock)
            found = "server", f"127.0.0.1:{port}"
        elif is_visa:
            port, stop = host_on_socket(line, self.clock.now, self.lock)
            found = "resource", f"TCPIP::127.0.0.1::{port}::SOCKET"
        elif sys.platform == "win32":
            port, stop = host_on_socket(line, self.clock.now, self.lock)
            found = "port", f"socket://127.0.0.1:{port}"
        else:
            path, stop = host_on_pty(line, self.clock.now, self.lock)
            found = "port", path
        running.callback(stop)
        return found

    def _keep_time(self, stopping: threading.Event) -> None:
        while not stopping.wait(_PLANT_STEP):
            with self.lock:
                now = self.clock.now()
                self.simulation.advance(now)
                while self._faults and self._faults[0][0] <= now:
                    fault = self._faults.pop(0)[1]
                    self.simulation.set_fault(fault.kind, fault.target, fault.active)
