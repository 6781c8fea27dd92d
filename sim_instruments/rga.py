"""A simulated SRS RGA300 with an electron multiplier."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from sim_instruments.device import ByteDevice, Reply, Setup

_PASCALS_PER_TORR = 133.322368421
_FILAMENT_LIMIT = 1e-4 * _PASCALS_PER_TORR
_BACKGROUND = 1e-6  # Pa
_FULL_SCALE = 1_320_000_000
_DWELL = (2.2, 1.1, 0.44, 0.22, 0.139, 0.05, 0.033, 0.0165)
_BYTE_TIME = 10 / 28800
_LONGEST_COMMAND = 14
_BAD_COMMAND = 1
_BAD_PARAMETER = 2
_TOO_LONG = 4
_CONFLICT = 64
_OVERPRESSURE = 32
_NO_FILAMENT = 128


class _Setting(NamedTuple):
    """The default and the limits of one of the head's settings."""

    default: float
    low: float
    high: float
    decimals: int = 0
    takes: float | None = None
    """Seconds until the status byte comes back. Plain settings answer nothing."""


_SETTINGS = {
    "FL": _Setting(1.0, 0, 3.5, 2, 1.0),
    "HV": _Setting(1400, 0, 2490, 0, 0.2),
    "EE": _Setting(70, 25, 105, 0, 0.1),
    "IE": _Setting(1, 0, 1, 0, 0.1),
    "VF": _Setting(90, 0, 150, 0, 0.1),
    "NF": _Setting(4, 0, 7),
    "MI": _Setting(1, 1, 300),
    "MF": _Setting(300, 1, 300),
    "SA": _Setting(10, 10, 25),
    "SP": _Setting(0.1, 0, 10, 4),
    "ST": _Setting(0.01, 0, 100, 4),
    "MG": _Setting(1.02, 0, 2000, 4),
    "MV": _Setting(1400, 0, 2490),
}


class _Refused(Exception):
    """A command that the head refuses. Its argument is the bit for the link's error byte."""


class SimRga(ByteDevice):
    """A simulated RGA, which puts its filament out when the pressure is too high.

    Terminals `mass1` to `mass300` hold partial pressures in the vacuum chamber.
    """

    faults = frozenset({"overpressure", "burnt-filament"})

    def __init__(self, setup: Setup) -> None:
        self._terminals = setup.terminals
        self._wired = tuple(setup.signals)
        self._heard = b""
        self._active: set[str] = set()
        self._link_error = 0
        self._filament_error = 0
        self._electrometer_fault = False
        self._free_at = -math.inf
        self.values: dict[str, float] = {}
        self.rf_on = False
        self._load_defaults()

    def _load_defaults(self) -> None:
        self.values = {name: each.default for name, each in _SETTINGS.items()} | {"FL": 0, "HV": 0}

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        if kind not in self.faults:
            super().set_fault(kind, active, now)
        (self._active.add if active else self._active.discard)(kind)
        self._protect()

    def _protect(self) -> None:
        if not self.values["FL"]:
            return
        if "burnt-filament" in self._active:
            self._filament_error = _NO_FILAMENT
        elif "overpressure" in self._active or self._total_pressure() > _FILAMENT_LIMIT:
            self._filament_error = _OVERPRESSURE
        if self._filament_error:
            self.values.update(FL=0, HV=0)

    def _total_pressure(self) -> float:
        pressures = (self._terminals.read(name) for name in self._wired)
        return _BACKGROUND + sum(each for each in pressures if each > 0)

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *lines, rest = (self._heard + data.replace(b"\n", b"")).split(b"\r")
        self._heard = rest[: _LONGEST_COMMAND + 1]
        replies = []
        for line in filter(None, lines):
            self._free_at = max(self._free_at, now) + (len(line) + 1) * _BYTE_TIME
            try:
                if len(line) > _LONGEST_COMMAND:
                    raise _Refused(_TOO_LONG)
                text = line.upper().decode("latin-1")
                for piece, takes in self._execute(text[:2], text[2:].strip()):
                    self._free_at += takes + len(piece) * _BYTE_TIME
                    replies.append(Reply(piece, self._free_at - now))
            except _Refused as refusal:
                self._link_error |= refusal.args[0]
        return replies

    def _execute(self, name: str, argument: str) -> list[tuple[bytes, float]]:
        """The pieces of the reply, each with the time that it takes."""
        dwell = _DWELL[int(self.values["NF"])]
        if name == "TP" and argument == "?":
            return [(self._total_current(), dwell)]
        if argument == "?":
            return [(f"{self._query(name)}\n\r".encode(), 0.001)]
        if name in _SETTINGS:
            return self._set(name, argument)
        if name == "MR":
            mass = int(_parse(argument, 0, 300))
            self.rf_on = mass > 0
            self._protect()
            return [(self._ion_current(mass), dwell)] if mass else []
        if name in ("HS", "SC"):
            return self._scan(name, dwell) if _parse(argument or "1", 0, 1) else []
        if name == "IN":
            if _parse(argument, 0, 2) == 2:
                self._load_defaults()
            self._link_error = 0
            return self._status_after(0.1)
        if name in ("CA", "CL") and not argument:
            return self._status_after(3.0)
        raise _Refused(_BAD_COMMAND)

    def _query(self, name: str) -> str:
        values = self.values
        if name in _SETTINGS:
            return f"{values[name]:.{_SETTINGS[name].decimals}f}"
        span = int(values["MF"] - values["MI"])
        answers = {
            "ID": "SRSRGA300VER0.24SNSIM01",
            "MO": 1,
            "HP": span + 1,
            "AP": span * int(values["SA"]) + 1,
            "ER": self._status(),
            "EC": self._link_error,
            "EF": self._filament_error,
            "ED": 2 * self._electrometer_fault,
            **dict.fromkeys(("EM", "EQ", "EP"), 0),
        }
        if name not in answers:
            raise _Refused(_BAD_COMMAND)
        if name == "EC":
            self._link_error = 0
        if name == "ER":
            self._electrometer_fault = False
        return str(answers[name])

    def _set(self, name: str, argument: str) -> list[tuple[bytes, float]]:
        setting = _SETTINGS[name]
        value = setting.default
        if argument != "*":
            value = _parse(argument, setting.low, setting.high, whole=not setting.decimals)
        if (name == "FL" and 0 < value < 0.02) or (name == "HV" and 0 < value < 10):
            raise _Refused(_BAD_PARAMETER)
        if (name == "MI" and value > self.values["MF"]) or (
            name == "MF" and value < self.values["MI"]
        ):
            raise _Refused(_CONFLICT)
        self.values[name] = value
        if name == "FL" and value:
            self._filament_error = 0
            self._protect()
        if setting.takes is None:
            return []
        return self._status_after(setting.takes if value else 0.01)

    def _status(self) -> int:
        return (
            bool(self._link_error) + 2 * bool(self._filament_error) + 32 * self._electrometer_fault
        )

    def _status_after(self, seconds: float) -> list[tuple[bytes, float]]:
        return [(f"{self._status()}\n\r".encode(), seconds)]

    def _scan(self, name: str, dwell: float) -> list[tuple[bytes, float]]:
        self._protect()
        steps = int(self.values["SA"]) if name == "SC" else 1
        first = int(self.values["MI"])
        last = int(self.values["MF"])
        pieces = []
        for step in range(first * steps, last * steps + 1):
            mass = round(step / steps)
            shape = math.exp(-(((step / steps - mass) / 0.3) ** 2))
            pieces.append((self._ion_current(mass, shape), dwell / steps))
        return [*pieces, (self._total_current(), dwell)]

    def _ion_current(self, mass: int, shape: float = 1.0) -> bytes:
        pressure = self._terminals.read(f"mass{mass}")
        if math.isnan(pressure):
            self._electrometer_fault = True
            pressure = 0.0
        gain = 1000 * self.values["MG"] if self.values["HV"] else 1.0
        return self._counts(pressure * shape * gain * self.values["SP"])

    def _total_current(self) -> bytes:
        return self._counts(0 if self.values["HV"] else self._total_pressure() * self.values["ST"])

    def _counts(self, pressure_times_sensitivity: float) -> bytes:
        amperes = pressure_times_sensitivity / _PASCALS_PER_TORR * 1e-3 if self.values["FL"] else 0
        return struct.pack("<i", round(max(-_FULL_SCALE, min(amperes / 1e-16, _FULL_SCALE))))


def _parse(argument: str, low: float, high: float, whole: bool = True) -> float:
    try:
        value = float(argument)
    except ValueError:
        raise _Refused(_BAD_PARAMETER) from None
    if not low <= value <= high or (whole and not value.is_integer()):
        raise _Refused(_BAD_PARAMETER)
    return value
