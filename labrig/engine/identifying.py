"""Asks each instrument who it is. Moves no output."""

from __future__ import annotations

from collections.abc import Iterator

from drivers.transports import RealEnvironment
from labrig.engine.clock import RealClock
from labrig.engine.launch import exclusive
from labrig.engine.snapshot import InstrumentStatus
from labrig.engine.station import explain
from labrig.rig.model import Rig


def identify_instruments(rig: Rig) -> Iterator[tuple[str, InstrumentStatus]]:
    """Each instrument's name, with who answered or why nobody did."""
    with exclusive(rig):
        environment = RealEnvironment(RealClock())
        for name, instrument in rig.instruments.items():
            driver = instrument.create()
            try:
                status = InstrumentStatus("connected", str(driver.identify(environment)))
            except Exception as error:
                status = InstrumentStatus("failed", explain(error))
            finally:
                driver.close()
            yield name, status
