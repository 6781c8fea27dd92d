"""An SR830 lock-in amplifier. The terminal `signal` is rms volts in phase with the chopper."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from sim_instruments.device import ByteDevice, Reply, Setup

_DARK_VOLTS = 1e-5
_DARK_STEP = 2.0
_BUFFER = 256
_CLIPS_AT = 1.09
_CHOPPER_FREQUENCY = 170.0
_INPUT_OVERLOAD = 1
_OUTPUT_OVERLOAD = 4
_UNLOCKED = 8
_EXECUTION_ERROR = 16
_COMMAND_ERROR = 32

# The lowest value, the highest, and the one after a reset.
_SETTINGS: dict[str, tuple[float, float, float]] = {
    "SENS": (0, 26, 26), "OFLT": (0, 19, 8), "OFSL": (0, 3, 1), "FMOD": (0, 1, 1),
    "RSLP": (0, 2, 0), "ISRC": (0, 3, 0), "ICPL": (0, 1, 0), "IGND": (0, 1, 0), "ILIN": (0, 3, 0),
    "RMOD": (0, 2, 2), "SYNC": (0, 1, 0), "HARM": (1, 19999, 1), "SRAT": (0, 14, 4),
    "FREQ": (0.001, 102e3, 1000), "PHAS": (-360, 729.99, 0), "SLVL": (0.004, 5, 1),
}  # fmt: skip
_REAL_VALUED = ("FREQ", "PHAS", "SLVL")


class SimSr830(ByteDevice):
    """A simulated SR830, with its output filter, ranges and status bits.

    With the fault "unlock" the chopper has stopped.
    """

    faults = frozenset({"unlock"})

    def __init__(self, setup: Setup) -> None:
        self._terminals = setup.terminals
        self._on_gpib = self._answers_on_gpib = setup.settings.get("interface") == "gpib"
        self._character_time = 0.0 if self._on_gpib else 10 / setup.settings.get("baud", 9600)
        self._values = {name: limits[2] for name, limits in _SETTINGS.items()}
        self._registers = {"LIAS": 0, "*ESR": 0, "*ESE": 0}
        self._stages = [0.0] * 4
        self._chopper_stopped = False
        self._filtered_until: float | None = None
        self._busy_until = -math.inf
        self._next_look = -math.inf
        self._heard = b""

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        if kind != "unlock":
            super().set_fault(kind, active, now)
        self._chopper_stopped = active

    def advance(self, now: float) -> None:
        if now >= self._next_look and not self._terminals.replaying:
            self._sense(now)

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *lines, rest = re.split(rb"[\r\n]", self._heard + data)
        self._heard = rest[:_BUFFER]
        replies = []
        for line in lines:
            self._busy_until = max(self._busy_until, now) + (len(line) + 1) * self._character_time
            self._sense(now)
            for command in line[:_BUFFER].decode("latin-1").replace(" ", "").upper().split(";"):
                answer = self._obey(command, now) if command else None
                if answer is not None and self._answers_on_gpib == self._on_gpib:
                    reply = answer.encode("ascii") + (b"\n" if self._on_gpib else b"\r")
                    self._busy_until += 0.001 + len(reply) * self._character_time
                    replies.append(Reply(reply, self._busy_until - now))
        return replies

    @property
    def _full_scale(self) -> float:
        decade, step = divmod(int(self._values["SENS"]) + 1, 3)
        return (1, 2, 5)[step] * 10.0 ** (decade - 9)

    @property
    def _time_constant(self) -> float:
        decade, step = divmod(int(self._values["OFLT"]), 2)
        return (1, 3)[step] * 10.0 ** (decade - 5)

    @property
    def _frequency(self) -> float:
        return self._values["FREQ"] if self._values["FMOD"] else _CHOPPER_FREQUENCY

    @property
    def _output(self) -> float:
        return self._stages[int(self._values["OFSL"])]

    def _sense(self, now: float) -> None:
        """Read the input, and bring the filter and the status bits up to `now`."""
        volts = self._terminals.read("signal")
        if not abs(volts) < 1.4:
            self._registers["LIAS"] |= _INPUT_OVERLOAD
            volts = volts if math.isfinite(volts) else 1.4
        if self._chopper_stopped:
            self._registers["LIAS"] |= 0 if self._values["FMOD"] else _UNLOCKED
            volts = 0.0
        if self._filtered_until is None or self._terminals.replaying:
            self._stages = [volts] * 4
            self._filtered_until = now
        elif now > self._filtered_until:
            # The exact response of equal poles in series to an input that is held.
            x = (now - self._filtered_until) / self._time_constant
            a, b, c, d = (stage - volts for stage in self._stages)
            left = (a, b + x * a, c + x * (b + x * a / 2), d + x * (c + x * (b + x * a / 3) / 2))
            decay = math.exp(-x)
            self._stages = [volts + decay * each for each in left]
            self._filtered_until = now
        full_scale = self._full_scale
        if abs(self._output) > full_scale:
            self._registers["LIAS"] |= _OUTPUT_OVERLOAD
        # Most runs leave it in the dark, where following every step would only cost time.
        dark = max(abs(volts), abs(self._output)) < min(0.05 * full_scale, _DARK_VOLTS)
        self._next_look = now + _DARK_STEP if dark else now

    def _obey(self, command: str, now: float) -> str | None:
        name = command[:4]
        asks = command[4:5] == "?"
        rest = command[4:].removeprefix("?")
        try:
            numbers = [float(each) for each in rest.split(",")] if rest else []
            if asks:
                return self._query(name, [int(each) for each in numbers])
            self._command(name, numbers, now)
        except (ValueError, OverflowError):
            self._registers["*ESR"] |= _EXECUTION_ERROR
        except KeyError:
            self._registers["*ESR"] |= _COMMAND_ERROR
        return None

    def _query(self, name: str, numbers: list[int]) -> str:
        match name, numbers:
            case "*IDN", []:
                return "Stanford_Research_Systems,SR830,s/n00000,ver1.07"
            case "OUTP", [item] if item <= 4:
                return self._item(item)
            case "SNAP", _ if 2 <= len(numbers) <= 6:
                return ",".join(self._item(item) for item in numbers)
            case "DDEF", [1 | 2]:
                return "0,0"
            case "FREQ", []:
                return self._item(9)
            case "OUTX", []:
                return f"{self._answers_on_gpib:d}"
            case "*ESE", []:
                return str(self._registers[name])
            case "LIAS" | "*ESR", []:
                bits = self._registers[name]
                self._registers[name] = 0
                return str(bits)
            case "LIAS" | "*ESR", [bit] if 0 <= bit < 8:
                bits = self._registers[name]
                self._registers[name] &= ~(1 << bit)
                return str(bits >> bit & 1)
        return f"{self._values[name]:g}"

    def _item(self, item: int) -> str:
        if not 1 <= item <= 11:
            raise ValueError(item)
        most = _CLIPS_AT * self._full_scale
        volts = min(max(self._output, -most), most)
        phase = math.radians(self._values["PHAS"])
        x, y = volts * math.cos(phase), 0.0 - volts * math.sin(phase)
        theta = math.degrees(math.atan2(y, x))
        return f"{(x, y, abs(volts), theta, 0, 0, 0, 0, self._frequency, x, y)[item - 1]:.6g}"

    def _command(self, name: str, numbers: list[float], now: float) -> None:
        match name, numbers:
            case "*RST", []:
                self._values = {name: limits[2] for name, limits in _SETTINGS.items()}
            case "*CLS", []:
                self._registers.update({"LIAS": 0, "*ESR": 0})
                self._sense(now)
            case "*ESE", [mask]:
                self._registers[name] = int(mask) & 0xFF
            case "OUTX", [0 | 1 as interface]:
                self._answers_on_gpib = bool(interface)
            case "OEXP", [1 | 2 | 3, 0, 0]:
                pass  # offsets are not simulated, so they can only be switched off
            case "APHS", []:
                self._values["PHAS"] = 0 if self._output >= 0 else 180
            case "AGAN", []:
                self._auto_gain()
            case _:
                lowest, highest, _ = _SETTINGS[name]
                (value,) = numbers
                barred = (name == "FREQ" and not self._values["FMOD"]) or (
                    name == "OFLT" and value > 13 and self._frequency > 200
                )
                if barred or not lowest <= value <= highest:
                    raise ValueError(value)
                self._values[name] = value if name in _REAL_VALUED else int(value)

    def _auto_gain(self) -> None:
        if self._time_constant > 1:
            return
        self._values["SENS"] = 0
        while self._values["SENS"] < 26 and abs(self._output) > 0.9 * self._full_scale:
            self._values["SENS"] += 1
        self._busy_until += 1.0
