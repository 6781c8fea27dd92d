"""A simulated AK exhaust analyzer behind a sample line."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from sim_instruments.device import ByteDevice, Reply, Setup

_FULL_SCALES = {"o2": 0.25, "co": 8000e-6, "co2": 0.20, "no": 500e-6, "no2": 100e-6}
_RANGES = {"M1": 0.1, "M2": 0.25, "M3": 0.5, "M4": 1.0}
_NAMES = ("SIMULATED", "AK-600", "SIM0001")
_GAS_PATHS = ("SMGA", "SNGA", "SEGA", "SSPL", "STBY", "SPAU")
_SAMPLING_STEP = 0.99
_AUTO_CALIBRATION_TIME = 60.0
_SAVING_TIME = 2.0
_LONGEST_FRAME = 256
_FLOW_FAULT = "1"


@dataclass
class _Cell:
    """One measuring channel, in mole fractions."""

    species: str
    channel: int
    unit: float
    top: float
    gas: float
    span_gas: float
    range: str = "M4"
    offset: float = 0.0
    gain: float = 1.0

    def reading(self) -> float:
        return self.gas * self.gain + self.offset


class SimAkAnalyzer(ByteDevice):
    """A simulated analyzer, which starts in standby and manual mode, full of room air.

    `decalibrated` shifts zero and span until they are calibrated, `empty-bottle` leaves room air
    in place of calibration gas, `no-sample-flow` raises fault 1, and `manual` is a hand on the
    panel.
    """

    faults = frozenset({"decalibrated", "empty-bottle", "no-sample-flow", "manual"})

    def __init__(self, setup: Setup) -> None:
        settings = setup.settings
        self._terminals = setup.terminals
        species = settings.get("species", tuple(_FULL_SCALES))
        channels = settings.get("channels") or range(1, len(species) + 1)
        in_percent = settings.get("in_percent", ("o2", "co2"))
        self._cells = []
        for name, channel in zip(species, channels, strict=True):
            top = _FULL_SCALES.get(name, 500e-6)
            unit = 1e-2 if name in in_percent else 1e-6
            self._cells.append(_Cell(name, channel, unit, top, _room_air(name), 0.8 * top))
        self._stamped = settings.get("timestamp", True)
        self._line_delay = settings.get("line_delay", 10.0)
        self._time_constant = settings.get("response_time", 3.0) / math.log(10)
        self._byte_time = 10 / settings.get("baud", 9600)
        self._line: deque[tuple[float, list[float]]] = deque()
        self._arriving = [cell.gas for cell in self._cells]
        self._time = -math.inf
        self._busy_until = -math.inf
        self._heard = b""
        self._active: set[str] = set()
        self._changes = 0
        self.remote = False
        self.autorange = False
        self.path = "STBY"

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        if kind not in self.faults:
            super().set_fault(kind, active, now)
        if kind == "no-sample-flow" and active != (kind in self._active):
            self._changes = self._changes % 9 + 1
        (self._active.add if active else self._active.discard)(kind)
        if kind == "manual" and active:
            self.remote = False
        if kind == "decalibrated":
            for cell in self._cells:
                cell.offset, cell.gain = (0.02 * cell.top, 0.96) if active else (0.0, 1.0)

    def advance(self, now: float) -> None:
        if now - self._time >= _SAMPLING_STEP:
            self._flow_until(now)

    def _flow_until(self, now: float) -> None:
        """Move the gas along the sample line and mix it into the cells, up to `now`."""
        if now <= self._time:
            return
        remains = math.exp((self._time - now) / self._time_constant)
        self._time = now
        if self._terminals.replaying:
            return
        if self.path == "SMGA" and "no-sample-flow" not in self._active:
            self._line.append((now + self._line_delay, self._inlet()))
            while self._line and self._line[0][0] <= now:
                self._arriving = self._line.popleft()[1]
        for cell, arriving in zip(self._cells, self._arriving, strict=True):
            mixed = arriving + (cell.gas - arriving) * remains
            cell.gas = arriving if math.isnan(mixed) else mixed

    def _inlet(self) -> list[float]:
        return [self._terminals.read(cell.species, _room_air(cell.species)) for cell in self._cells]

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *frames, rest = (self._heard + data).split(b"\x03")
        self._heard = rest[-_LONGEST_FRAME:]
        replies = []
        delay = 0.0
        for frame in frames:
            if b"\x02" not in frame:
                continue
            self._flow_until(now)
            code, *words = frame.rpartition(b"\x02")[2][1:].decode("latin-1").split() or [""]
            answer = self._answer(code, words, now)
            status = self._changes if "no-sample-flow" in self._active else 0
            text = "???? 0" if answer is None else f"{code} {status} {answer}".strip()
            delay += 0.005 + (len(frame) + len(text) + 4) * self._byte_time
            delay += _SAVING_TIME if code in ("SNKA", "SEKA") and answer == "" else 0.0
            replies.append(Reply(b"\x02 " + text.encode() + b"\x03", delay))
        return replies

    def _answer(self, code: str, words: list[str], now: float) -> str | None:
        reads = ("AKON", "ASTZ", "ASTF", "AEMB", "AMBE", "AKAK", "AKEN")
        controls = ("SREM", "SMAN", "SRES", "SATK", "SARE", "SARA", "SEMB", "SNKA", "SEKA", "EKAK")
        if code not in (*reads, *controls, *_GAS_PATHS):
            return None
        if not words or words[0][0] != "K" or not words[0][1:].isdecimal() or len(words[0]) > 3:
            return "SE"
        channel = int(words[0][1:])
        if code == "AKEN":
            return _NAMES[channel] if channel < len(_NAMES) else "NA"
        cells = [cell for cell in self._cells if channel in (0, cell.channel)]
        if not cells:
            return f"{channel} NA"
        if code in reads:
            return self._report(code, cells, now)
        if code == "SREM" and "manual" not in self._active:
            self.remote = True
            return ""
        if not self.remote:
            return f"K{channel} OF"
        if now < self._busy_until and code not in ("SRES", "STBY"):
            return "BS"
        return self._control(code, cells, words[1:], now)

    def _report(self, code: str, cells: list[_Cell], now: float) -> str:
        first = cells[0]
        if code == "AKON":
            values = [self._concentration(cell) for cell in cells]
            return " ".join([*values, str(int(now * 10))] if self._stamped else values)
        if code == "ASTZ":
            path = "SATK" if now < self._busy_until else self.path
            return f"{'SREM' if self.remote else 'SMAN'} {path} SAR{'E' if self.autorange else 'A'}"
        if code == "ASTF":
            return _FLOW_FAULT if "no-sample-flow" in self._active else ""
        if code == "AEMB":
            return first.range
        if code == "AKAK":
            return f"{first.range} {first.span_gas / first.unit:.6g}"
        return " ".join(f"{m} {share * first.top / first.unit:g}" for m, share in _RANGES.items())

    def _concentration(self, cell: _Cell) -> str:
        value = self._terminals.read(cell.species) if self._terminals.replaying else cell.reading()
        if math.isnan(value):
            return "#"
        limit = cell.top * (1.0 if self.autorange else _RANGES[cell.range])
        return f"{'#' if value > limit else ''}{round(min(value, 1.1 * limit) / cell.unit, 6):.6g}"

    def _control(self, code: str, cells: list[_Cell], words: list[str], now: float) -> str:
        if code in ("SEMB", "EKAK"):
            return self._set(code, cells, words)
        if code == "SMAN":
            self.remote = False
        elif code in ("SARE", "SARA"):
            self.autorange = code == "SARE"
        elif code == "SNKA":
            for cell in cells:
                cell.offset -= cell.reading()
        elif code == "SEKA":
            if any(not cell.gas > 0 for cell in cells):
                return "DF"
            for cell in cells:
                cell.gain = (cell.span_gas - cell.offset) / cell.gas
        else:
            self._admit(code if code in _GAS_PATHS else "STBY")
            self._busy_until = now + _AUTO_CALIBRATION_TIME if code == "SATK" else -math.inf
            if code == "SATK":
                for cell in cells:
                    cell.offset = 0.0
                    cell.gain = 1.0
        return ""

    def _set(self, code: str, cells: list[_Cell], words: list[str]) -> str:
        if len(words) != (1 if code == "SEMB" else 2):
            return "SE"
        if words[0] not in _RANGES:
            return "DF"
        for cell in cells:
            if code == "SEMB":
                cell.range = words[0]
                self.autorange = False
                continue
            try:
                value = float(words[1]) * cell.unit
            except ValueError:
                return "SE"
            if not 0 < value <= cell.top * _RANGES[words[0]]:
                return "DF"
            cell.span_gas = value
        return ""

    def _admit(self, path: str) -> None:
        """Switch to another gas path.

        Calibration gas enters at the analyzer, so it is spared the line's delay.
        """
        if path != self.path:
            self._line.clear()
        self.path = path
        if path == "SSPL" or (path in ("SNGA", "SEGA") and "empty-bottle" in self._active):
            self._arriving = [_room_air(cell.species) for cell in self._cells]
        elif path in ("SNGA", "SEGA"):
            self._arriving = [cell.span_gas if path == "SEGA" else 0.0 for cell in self._cells]


def _room_air(species: str) -> float:
    return 0.20946 if species == "o2" else 0.0
