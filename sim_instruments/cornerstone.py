"""A Cornerstone 260 monochromator with three gratings, a filter wheel and a shutter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sim_instruments.device import ByteDevice, Reply, Setup

_LONGEST_STATEMENT = 128
_LINES = {1: 600, 2: 300, 3: 150}
# At 1200 lines/mm, in nm and nm/s. A coarser grating scales all three.
_REACH = 1600.0
_SLEW = 200.0
_STEP = 0.05
_GRATING_TIME = 6.0
_FILTER_TIME = 1.0
_SHUTTER_TIME = 0.1
_NOT_UNDERSTOOD = 1
_BAD_PARAMETER = 2
_OUT_OF_REACH = 3
_ALREADY_THERE = 7


@dataclass
class _Motion:
    """One move of one part, from `origin` at time `start` to `target` at `end`.

    Values are those of the terminal. Only the wavelength passes through those between.
    """

    terminal: str
    start: float
    end: float
    origin: float
    target: float

    def at(self, time: float) -> float:
        if time >= self.end:
            return self.target
        if self.terminal == "wavelength" and time > self.start:
            share = (time - self.start) / (self.end - self.start)
            return self.origin + share * (self.target - self.origin)
        return self.origin


class _Refused(Exception):
    """A statement that the unit refuses. Its argument is the error code."""


class SimCornerstone(ByteDevice):
    """A simulated Cornerstone, whose moves take time.

    The older series finishes a move before its next statement; the B series overlaps them.
    """

    def __init__(self, setup: Setup) -> None:
        self._terminals = setup.terminals
        self._series_b = setup.settings.get("series") == "B"
        self._character_time = 10 / setup.settings.get("baud", 9600)
        self._lines = dict(_LINES)
        for number, longest in setup.settings.get("gratings", {}).items():
            while (
                self._lines[int(number)] > 10 and self._scale(int(number)) * _REACH < longest * 1e9
            ):
                self._lines[int(number)] //= 2
        # Where everything will stand once the motions under way have ended.
        self._goal = {"wavelength": 1e-6, "grating": 1.0, "filter": 1.0, "shutter": 0.0}
        self._motions = [
            _Motion(name, -math.inf, -math.inf, v, v) for name, v in self._goal.items()
        ]
        self._modes = {"UNITS": "NM", "HANDSHAKE": "0", "OUTPORT": "1", "ECHO": "1"}
        self._status = 0
        self._error = 0
        self._time = -math.inf
        self._still_at = -math.inf
        self._sent_until = -math.inf
        self._heard = b""

    def advance(self, now: float) -> None:
        while self._motions and (motion := self._motions[0]).start <= now:
            self._terminals.write(motion.terminal, motion.at(now))
            if motion.end > now:
                break
            del self._motions[0]

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        self.advance(now)
        replies = []

        def send(text: bytes, earliest: float) -> None:
            self._sent_until = max(self._sent_until, earliest) + len(text) * self._character_time
            replies.append(Reply(text, self._sent_until - now))

        *statements, rest = data.split(b"\n")
        for piece in [*(statement + b"\n" for statement in statements), rest]:
            if piece and self._modes["ECHO"] == "1":
                send(piece, now)
            self._heard = (self._heard + piece)[-_LONGEST_STATEMENT:]
            if self._heard.endswith(b"\r\n" if self._series_b else b"\n"):
                words = self._heard.decode("latin-1").upper().split()
                self._heard = b""
                for line in self._obey(words, now) if words else ():
                    send(line.encode("ascii") + b"\r\n", self._time)
        return replies

    def _obey(self, words: list[str], now: float) -> list[str]:
        self._time = now if self._series_b else max(now, self._still_at)
        lines = []
        try:
            if words == ["ABORT"]:
                self._abort(now)
            elif words[0].endswith("?") and len(words) == 1:
                lines.append(self._query(words[0][:-1]))
            else:
                self._command(words)
        except _Refused as refusal:
            self._status = 32
            self._error = refusal.args[0]
        if self._modes["HANDSHAKE"] == "1":
            self._time = self._time if self._series_b else max(self._time, self._still_at)
            lines.append(self._query("STB"))
        return lines

    def _query(self, name: str) -> str:
        match name:
            case "INFO":
                model = "Cornerstone 260B" if self._series_b else "74100 Cornerstone 260"
                return f"Oriel,Model {model},SN0,V04.40"
            case "WAVE":
                return f"{self._convert(self._now_at('wavelength') * 1e9, to_nm=False):.3f}"
            case "GRAT":
                number = int(self._now_at("grating"))
                return f"{number},{self._lines[number]},IR{number}"
            case "FILTER":
                return f"{self._now_at('filter'):.0f}"
            case "SHUTTER":
                return "O" if self._now_at("shutter") else "C"
            case "STB":
                status, self._status = self._status, 0
                return f"{status:02d}"
            case "ERROR":
                error, self._error = self._error, 0
                return str(error)
            case "*OPC" if self._series_b:
                self._time = max(self._time, self._still_at)
                return "1"
            case _ if name in self._modes:
                return self._modes[name]
        raise _Refused(_NOT_UNDERSTOOD)

    def _command(self, words: list[str]) -> None:
        match words:
            case ["GOWAVE", text]:
                self._go_to(text)
            case ["GRAT", "1" | "2" | "3" as number]:
                before = self._scale()
                self._turn("grating", float(number), _GRATING_TIME)
                # The drive keeps its angle, which is another wavelength on this grating.
                self._move("wavelength", self._goal["wavelength"] * self._scale() / before, 0)
            case ["FILTER", "1" | "2" | "3" | "4" | "5" | "6" as position]:
                self._turn("filter", float(position), _FILTER_TIME)
            case ["SHUTTER", "O" | "C" as state]:
                self._move("shutter", float(state == "O"), _SHUTTER_TIME)
            case ["UNITS", "NM" | "UM" | "WN"] | ["HANDSHAKE", "0" | "1"] | ["OUTPORT", "1" | "2"]:
                self._modes[words[0]] = words[1]
            case ["ECHO", "0" | "1" as state] if self._series_b:
                self._modes["ECHO"] = state
            case ["GOWAVE" | "GRAT" | "FILTER" | "SHUTTER" | "UNITS" | "HANDSHAKE" | "OUTPORT", *_]:
                raise _Refused(_BAD_PARAMETER)
            case _:
                raise _Refused(_NOT_UNDERSTOOD)

    def _scale(self, grating: int | None = None) -> float:
        return 1200 / self._lines[grating or int(self._goal["grating"])]

    def _convert(self, value: float, *, to_nm: bool) -> float:
        if self._modes["UNITS"] == "WN":
            return 1e7 / value if value else 0.0
        per_unit = 1e3 if self._modes["UNITS"] == "UM" else 1.0
        return value * per_unit if to_nm else value / per_unit

    def _go_to(self, text: str) -> None:
        try:
            nanometres = self._convert(float(text), to_nm=True)
        except ValueError:
            raise _Refused(_BAD_PARAMETER) from None
        scale = self._scale()
        if not 0 <= nanometres <= _REACH * scale:
            raise _Refused(_OUT_OF_REACH)
        target = round(nanometres / (_STEP * scale)) * _STEP * scale * 1e-9
        self._move(
            "wavelength", target, abs(target - self._goal["wavelength"]) * 1e9 / _SLEW / scale
        )

    def _turn(self, terminal: str, target: float, seconds: float) -> None:
        if self._goal[terminal] != target:
            self._move(terminal, target, seconds)
        elif not self._series_b:
            raise _Refused(_ALREADY_THERE)

    def _move(self, terminal: str, target: float, seconds: float) -> None:
        start = max(self._time, self._still_at)
        self._still_at = start + seconds
        self._motions.append(_Motion(terminal, start, self._still_at, self._goal[terminal], target))
        self._goal[terminal] = target
        if terminal != "wavelength":
            self._time = self._still_at

    def _now_at(self, terminal: str) -> float:
        unfinished = (m for m in self._motions if m.terminal == terminal and m.end > self._time)
        return next((motion.at(self._time) for motion in unfinished), self._goal[terminal])

    def _abort(self, now: float) -> None:
        """Stops the wavelength drive, unless further moves already wait behind it."""
        if len(self._motions) == 1 and (motion := self._motions[0]).terminal == "wavelength":
            self._goal["wavelength"] = motion.target = motion.at(now)
            self._time = self._still_at = motion.end = now
