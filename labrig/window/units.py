"""The units that the user has chosen to see, and numbers whose digits hold still."""

from __future__ import annotations

import functools
import math
from typing import Protocol

from PySide6.QtCore import QObject, Signal

from labrig.errors import InputError
from labrig.physics.units import Conversion, Standard, conversion, parse_quantity, pretty_unit
from labrig.window.settings import recall, remember

NO_VALUE = "—"
#: For each SI unit, what it measures and the units on offer.
FAMILIES: dict[str, tuple[str, tuple[str, ...]]] = {
    "K": ("Temperature", ("degC", "K", "degF")),
    "mol/s": ("Gas flow", ("slpm", "sccm", "scfh", "mmol/s", "mol/s")),
    "W/m^2": ("Heat flux", ("kW/m^2", "W/cm^2", "W/m^2", "Btu/(h ft^2)")),
    "W": ("Power", ("kW", "W", "Btu/h")),
    "Pa": ("Pressure", ("Pa", "kPa", "mbar", "bar", "psi", "inwc")),
    "m": ("Length", ("mm", "cm", "m", "um", "nm", "in")),
    "m/s": ("Speed", ("m/s", "cm/s", "ft/s")),
    "m^3/s": ("Volume flow", ("L/min", "m^3/h", "gal/min")),
    "kg/s": ("Mass flow", ("g/s", "kg/s", "kg/h", "lb/h")),
    "V": ("Voltage", ("V", "mV", "uV")),
}
_FRACTIONS = ("%", "ppm", "1")
_READINGS_BEFORE_MORE_DIGITS = 50


class Quantity(Protocol):
    """A rig's channel or output, or a recording's `ChannelInfo`."""

    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def display(self) -> str | None: ...


class SteadyDigits:
    """A formatter for one live value.

    Four figures. Decimals go as soon as the value grows, and return only once it stays small.
    """

    def __init__(self) -> None:
        self._decimals: int | None = None
        self._small_for = 0

    def __call__(self, number: float) -> str:
        if not math.isfinite(number):
            return NO_VALUE
        if abs(number) >= 1e7:
            return f"{number:.3e}".replace("-", "−")
        wanted = 3 - math.floor(math.log10(abs(number))) if number else 2
        wanted = max(0, min(wanted, 6 if abs(number) < 0.01 else 3))
        if self._decimals is None or wanted <= self._decimals:
            self._decimals = wanted
            self._small_for = 0
        else:
            self._small_for += 1
            if self._small_for > _READINGS_BEFORE_MORE_DIGITS:
                self._decimals = self._decimals + 1
                self._small_for = 0
        return f"{number:z.{self._decimals}f}".replace("-", "−")


class DisplayUnits(QObject):
    """The unit in which each quantity is shown.

    A choice for one channel comes first, then one for its SI unit, then the rig file's.
    """

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._chosen: dict[str, str] = recall("units", {})
        self._digits: dict[tuple[str, str], SteadyDigits] = {}

    def unit(self, quantity: Quantity, standard: Standard | None = None) -> str:
        """The unit to show, as it is typed; `symbol` gives it as it is printed."""
        own = self._chosen.get(_key(quantity))
        family = self._chosen.get(quantity.unit)
        for shown in (own, family, quantity.display):
            if isinstance(shown, str) and _converts(quantity.unit, shown, standard):
                return shown
        return quantity.unit

    def symbol(self, quantity: Quantity, standard: Standard | None = None) -> str:
        return pretty_unit(self.unit(quantity, standard))

    def conversion(
        self, quantity: Quantity, standard: Standard | None = None, *, difference: bool = False
    ) -> Conversion:
        """The conversion from SI to what is shown. Its `apply` takes arrays."""
        return conversion(quantity.unit, self.unit(quantity, standard), standard, difference)

    def number(self, quantity: Quantity, value: float, standard: Standard | None = None) -> str:
        """A live value without its unit, or a dash for a bad one."""
        to_shown = self.conversion(quantity, standard)
        digits = self._digits.setdefault((quantity.name, to_shown.target), SteadyDigits())
        return digits(to_shown.apply(value))

    def forget_digits(self) -> None:
        """Start the digits afresh, lest a new run show a cold rig with a hot one's decimals."""
        self._digits.clear()

    def text(self, quantity: Quantity, value: float, standard: Standard | None = None) -> str:
        return f"{self.number(quantity, value, standard)} {self.symbol(quantity, standard)}".strip()

    def parse(self, quantity: Quantity, typed: str, standard: Standard | None = None) -> float:
        """Read a typed quantity in SI. A bare number is in the unit that is shown."""
        to_shown = self.conversion(quantity, standard)
        return to_shown.invert(parse_quantity(typed, to_shown.target, standard))

    def choices(self, quantity: Quantity, standard: Standard | None = None) -> list[str]:
        usual = _FRACTIONS if quantity.unit == "1" else FAMILIES.get(quantity.unit, ("", ()))[1]
        offered = dict.fromkeys((quantity.display or quantity.unit, *usual, quantity.unit))
        return [shown for shown in offered if _converts(quantity.unit, shown, standard)]

    def chosen_for(self, si_unit: str) -> str | None:
        return self._chosen.get(si_unit)

    def choose(self, target: Quantity | str, shown: str | None) -> None:
        """Choose the unit for one channel, or for everything in an SI unit.

        None goes back to the rig file's.
        """
        if isinstance(target, str):
            self._chosen = {k: v for k, v in self._chosen.items() if k.split("|")[0] != target}
        key = target if isinstance(target, str) else _key(target)
        self._chosen.pop(key, None)
        if shown:
            self._chosen[key] = shown
        remember("units", self._chosen)
        self.changed.emit()


@functools.cache
def display_units() -> DisplayUnits:
    return DisplayUnits()


def _key(quantity: Quantity) -> str:
    return f"{quantity.unit}|{quantity.name}"


@functools.lru_cache(maxsize=1024)
def _converts(unit: str, shown: str, standard: Standard | None) -> bool:
    try:
        conversion(unit, shown, standard)
    except InputError:
        return False
    return True
