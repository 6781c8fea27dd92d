"""Asks each instrument who it is. Moves no output."""

from __future__ import annotations

from collections.abc import Iterator

from drivers.transports import RealEnvironment
from labrig.control.status import InstrumentStatus
from labrig.engine.clock import RealClock
from labrig.engine.instrument_worker import explain
from labrig.rig.model import Rig
from labrig.runs.launch import exclusive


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
