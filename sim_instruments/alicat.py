"""An Alicat MC mass flow controller with firmware 10v20, as its serial port sees it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from sim_instruments.device import Reply, Setup
from sim_instruments.flow_valve import SimFlowController, moles_per_litre

_GASES = {
    0: "Air", 1: "Ar", 2: "CH4", 3: "CO", 4: "CO2", 5: "C2H6", 6: "H2", 7: "He", 8: "N2",
    11: "O2", 12: "C3H8",
}  # fmt: skip
_FIRST_MIX = 236
_PASCALS_PER_PSI = 6894.757293168
_READS_UP_TO = 1.28
_LONGEST_COMMAND = 128
_FIRMWARE = "10v20.0-R24"


class SimAlicat(SimFlowController):
    """A simulated Alicat, with the range, gas and reference conditions of the rig file."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._letter: str = settings.get("unit", "A")
        self._character_time = 10 / settings.get("baud", 19200)
        self._answers_setpoints = settings.get("answers_setpoints", True)
        self._celsius = round((settings.get("reference_temperature") or 298.15) - 273.15, 2)
        self._psia = round((settings.get("reference_pressure") or 101325.0) / _PASCALS_PER_PSI, 5)
        slpm = moles_per_litre(self._celsius + 273.15, self._psia * _PASCALS_PER_PSI) / 60
        small = settings["full_scale"] / slpm < 0.999
        self._code, self._label, self._molar = (
            (12, "SCCM", slpm / 1000) if small else (7, "SLPM", slpm)
        )
        self._full_scale = float(f"{settings['full_scale'] / self._molar:.5g}")
        self._decimals = max(1, 4 - math.floor(math.log10(self._full_scale)))
        self._format = f"+07.{self._decimals}f"

        gas = settings.get("gas") or "Air"
        known = [number for number, name in _GASES.items() if name.lower() == gas.lower()]
        self._gases = _GASES if known else {**_GASES, _FIRST_MIX: gas}
        self._gas = known[0] if known else _FIRST_MIX
        self._setpoint = 0.0
        self._held_at: float | None = None
        self._locked = False
        self._source = "U"
        self._heard = b""

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *requests, rest = (self._heard + data).split(b"\r")
        self._heard = rest[-_LONGEST_COMMAND:]
        replies = []
        characters = 0
        for request in requests:
            text = request[:_LONGEST_COMMAND].decode("latin-1").strip().upper()
            if text[:1] != self._letter:
                continue
            characters += len(request) + 1
            for line in self._answer(text[1:].removeprefix("$$").strip()):
                characters += len(line) + 1
                replies.append(Reply(f"{line}\r".encode(), characters * self._character_time))
        return replies

    def _answer(self, command: str) -> list[str]:
        if not command:
            return [self._frame()]
        if match := re.fullmatch(r"S *([-+]?(?:\d+\.?\d*|\.\d+))|(\d+)", command):
            self._set(float(match[1]) if match[1] else int(match[2]) / 64000 * self._full_scale)
            return [self._frame()] if self._answers_setpoints else []
        if self._obey(command):
            return [self._frame()]
        lines = self._table(command) or [self._setting(command)]
        return [f"{self._letter} {line}" if line else "?" for line in lines]

    def _set(self, setpoint: float) -> None:
        if not self.ignores_setpoints and self._source != "A":
            self._setpoint = round(min(max(setpoint, 0.0), self._full_scale), self._decimals)
            self._drive()

    def _demand(self) -> float:
        return self._setpoint if self._held_at is None else self._held_at

    def _drive(self) -> None:
        self.terminals.write("setpoint", self._demand() * self._molar)

    def _obey(self, command: str) -> bool:
        """Carry out a command that a data frame answers. False if it is no such command."""
        if command in ("HC", "HP", "H", "C"):
            self._held_at = {"HC": 0.0, "C": None}.get(command, self._demand())
            self._drive()
        elif command == "V":
            self.terminals.write("tare", 1.0)
        elif command in ("L", "U"):
            self._locked = command == "L"
        elif (match := re.fullmatch(r"G *(\d+)", command)) and int(match[1]) in self._gases:
            self._gas = int(match[1])
        else:
            return False
        return True

    def _setting(self, command: str) -> str:
        """The one-line answer to a query, or nothing for a command that is refused."""
        if match := re.fullmatch(r"R(\d+)|W(\d+)=(\d+)", command):
            register = int(match[1] or match[2])
            if match[3] and register == 46 and int(match[3]) in self._gases:
                self._gas = int(match[3])
            values = {20: 9239, 21: 200, 22: 5000, 23: 0, 46: self._gas, 85: 1, 122: 37}
            return f"  {register:03} = {values[register]}" if register in values else ""
        if match := re.fullmatch(r"LSS *([ASU])?", command):
            self._source = match[1] or self._source
            return self._source
        unit = f"{self._code} {self._label}"
        setpoint = format(self._setpoint, self._format)
        return {
            "VE": f"  {_FIRMWARE} Jan  1 2024,00:00:00",
            "LS": f"{setpoint} {setpoint} {unit}",
            "LV": "37",
            "FPF 5": f"{self._full_scale:{self._format}} {unit}",
            "DCFRT S": f"{self._celsius:+07.2f} 2 `C",
            "DCFRT N": "+000.00 2 `C",
            "DCFRP S": f"{self._psia:+.5f} 10 PSIA",
            "DCFRP N": "+14.69595 10 PSIA",
        }.get(command, "")

    def _frame(self) -> str:
        flow = self.terminals.read("flow") / self._molar
        status = ""
        if math.isnan(flow):
            flow = 0.0
            status = " ADC"
        elif abs(flow) > _READS_UP_TO * self._full_scale:
            flow = math.copysign(_READS_UP_TO * self._full_scale, flow)
            status = " MOV"
        if self._held_at is not None:
            status += " HLD"
        if self._locked:
            status += " LCK"
        # The gas is at the reference conditions, so its volume flow and mass flow read alike.
        shown = format(flow, self._format)
        return (
            f"{self._letter} {self._psia:+07.2f} {self._celsius:+07.2f} {shown} {shown} "
            f"{self._setpoint:{self._format}} {self._gases[self._gas]:>6}{status}"
        )

    def _table(self, command: str) -> list[str]:
        if command == "??M*":
            plate = [
                "ALICAT SCIENTIFIC", "simulated", "simulated", "simulated",
                f"Model Number MC-{self._full_scale:g}{self._label}-D",
                f"Serial Number SIMULATED-{self._letter}", "Date Manufactured 01/01/2024",
                "Date Calibrated   01/01/2024", "Calibrated By     SIM",
                f"Software Revision {_FIRMWARE}",
            ]  # fmt: skip
            return [f" M{number:02} {row}" for number, row in enumerate(plate)]
        if command != "??D*":
            return []
        flow = f"7/{self._decimals} {self._code:03} 02"
        fields = [
            (700, "Unit ID", "string", "  1"),
            (2, "Abs Press", "s decimal", "7/2 010 02 PSIA"),
            (3, "Flow Temp", "s decimal", "7/2 002 02 `C"),
            (4, "Volu Flow", "s decimal", f"{flow} {self._label[1:]}"),
            (5, "Mass Flow", "s decimal", f"{flow} {self._label}"),
            (37, "Mass Flow Setpt", "s decimal", f"{flow} {self._label}"),
            (703, "Gas", "string", "  6"),
            (701, "*Error", "string", "  3 ADC"),
            *((702, "*Status", "string", f"  3 {word}") for word in ("MOV", "HLD", "LCK")),
        ]
        rows = [f"ID_ {'NAME':_<26} {'TYPE':_<11} WIDTH {'NOTES':_<24}"]
        rows += [f"{code:03} {name:<26} {kind:<13} {notes}" for code, name, kind, notes in fields]
        return [f"D{number:02} {row}" for number, row in enumerate(rows)]
