"""Finds a driver by the name that a rig file gives it."""

from __future__ import annotations

from importlib import import_module
from importlib.metadata import entry_points

from drivers.instrument import Instrument

ENTRY_POINT_GROUP = "labrig.drivers"

_BUNDLED = {
    "ak-analyzer": "drivers.ak:AkAnalyzer",
    "alicat": "drivers.alicat:Alicat",
    "bronkhorst": "drivers.bronkhorst:Bronkhorst",
    "cornerstone": "drivers.cornerstone:Cornerstone",
    "eurotherm": "drivers.eurotherm:Eurotherm",
    "keysight-34970a": "drivers.keysight:Keysight34970A",
    "modbus": "drivers.modbus:GenericModbus",
    "ni-daqmx": "drivers.daqmx:DaqmxChassis",
    "scpi": "drivers.scpi:GenericScpi",
    "sr830": "drivers.sr830:Sr830",
    "srs-rga": "drivers.rga:Rga",
    "zaber": "drivers.zaber:Zaber",
}


def driver_names() -> list[str]:
    """The names of the bundled drivers and of those that installed packages offer."""
    return sorted({*_BUNDLED, *entry_points(group=ENTRY_POINT_GROUP).names})


def find_driver(name: str) -> type[Instrument] | None:
    """A bundled driver, or one that an installed package offers. Files name no code."""
    driver: type[Instrument] | None = None
    if name in _BUNDLED:
        module, _, attribute = _BUNDLED[name].partition(":")
        driver = getattr(import_module(module), attribute)
    elif offered := entry_points(group=ENTRY_POINT_GROUP, name=name):
        driver = next(iter(offered)).load()
    return driver
