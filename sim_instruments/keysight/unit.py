"""The 34970A's commands, mapped onto its scanner."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from sim_instruments.device import ByteDevice, Reply, Setup
from sim_instruments.keysight.language import (
    ScpiError,
    channel_list,
    choice,
    number,
    statements,
    switch,
)
from sim_instruments.keysight.scanner import MEMORY, Input, Reading, Scanner

_LONGEST_LINE = 1024
_ERROR_QUEUE = 10
_DEVICE_CLEAR = b"\x03"
_FIELDS = ("UNIT", "TIME", "CHAN", "ALAR")
_CHANNEL_SETTINGS = (
    "VOLT:DC:NPLC", "VOLT:NPLC", "TEMP:NPLC", "UNIT:TEMP", "TEMP:TRAN:TC:CHEC",
    "TEMP:TRAN:TC:RJUN:TYPE",
)  # fmt: skip


class SimKeysight34970A(ByteDevice):
    """A simulated 34970A.

    Slot 100 and every slot in use hold a 34901A, or a 34908A where 20 inputs are too few.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._inputs_in_slot = {1: 20}
        for signal in sorted(setup.signals):
            self._inputs_in_slot[int(signal[0])] = 20 if int(signal[1:]) <= 20 else 40
        serial = setup.settings.get("resource", "").upper().startswith(("ASRL", "COM"))
        self._line_end = "\r\n" if serial else "\n"
        self._character_time = 10 / setup.settings.get("baud", 57600) if serial else 0.0
        self._heard = b""
        self._errors: list[str] = []
        self._event_mask = 0
        self._time = -math.inf
        self._reset()

    def advance(self, now: float) -> None:
        if self._scanner.sweeps_left:
            self._scanner.run_until(now)

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        self.advance(now)
        *lines, rest = (self._heard + data).split(b"\n")
        self._heard = rest.rpartition(_DEVICE_CLEAR)[2][-_LONGEST_LINE:]
        replies = []
        for line in lines:
            # `_time` runs ahead of `now` while the unit is busy, and later commands wait.
            self._time = max(self._time, now) + len(line) * self._character_time
            text = line.rpartition(_DEVICE_CLEAR)[2][:_LONGEST_LINE].decode("latin-1")
            if answers := self._obey(text):
                reply = (";".join(answers) + self._line_end).encode("ascii")
                self._time += 0.002 + len(reply) * self._character_time
                replies.append(Reply(reply, self._time - now))
        return replies

    def _reset(self) -> None:
        line_frequency = self._setup.settings.get("line_frequency", 50.0)
        self._scanner = Scanner(self._setup.terminals, line_frequency)
        self._fields: set[str] = set()

    def _obey(self, line: str) -> list[str]:
        answers = []
        for header, parameters in statements(line):
            try:
                if not header.endswith("?"):
                    self._command(header, parameters)
                elif (answer := self._query(header, parameters)) is not None:
                    answers.append(answer)
            except ScpiError as error:
                if len(self._errors) < _ERROR_QUEUE:
                    self._errors.append(str(error))
                else:
                    self._errors[-1] = str(ScpiError(-350))
        return answers

    def _query(self, header: str, parameters: list[str]) -> str | None:
        scanner = self._scanner
        match header, parameters:
            case "READ?", []:
                return self._read()
            case "MEAS:TEMP?" | "MEAS:VOLT:DC?" | "MEAS:VOLT?", _:
                self._command("CONF" + header[4:-1], parameters)
                return self._read()
            case "*IDN?", []:
                return "HEWLETT-PACKARD,34970A,0,13-2-2"
            case "*ESE?", []:
                return f"{self._event_mask:+d}"
            case "*OPC?", []:
                return "1" if self._wait_for_scan() else None
            case "FETC?", []:
                if not self._wait_for_scan():
                    return None
                if not scanner.memory:
                    raise ScpiError(-230)
                return self._format(scanner.memory)
            case "DATA:POIN?", []:
                return f"{len(scanner.memory):+d}"
            case "DATA:REM?", [count]:
                wanted = int(number(count, 1, len(scanner.memory)))
                return self._format([scanner.memory.popleft() for _ in range(wanted)])
            case "SYST:ERR?", []:
                return self._errors.pop(0) if self._errors else '+0,"No error"'
            case "STAT:QUES:EVEN?" | "STAT:QUES?", []:
                events, scanner.questionable = scanner.questionable, 0
                return f"{events:+d}"
            case "SYST:CTYP?", [slot]:
                inputs = self._inputs_in_slot.get(int(choice(slot, "100", "200", "300")[0]), 0)
                card = {0: "0,0,0", 20: "34901A,0,2.3", 40: "34908A,0,2.3"}[inputs]
                return f"HEWLETT-PACKARD,{card}"
            case "ROUT:SCAN?", []:
                block = f"(@{','.join(map(str, scanner.scan_list))})"
                return f"#{len(str(len(block)))}{len(block)}{block}"
            case "DIAG:DMM:CYCL?", []:
                return "+0,+0,+0"
            case "DIAG:REL:CYCL?", [channels]:
                return ",".join("+0" for _ in self._channels(channels))
            case "DIAG:PEEK:SLOT:DATA?", [_]:
                return '"SIMULATED"'
        raise ScpiError(-113)

    def _command(self, header: str, parameters: list[str]) -> None:
        scanner = self._scanner
        match header, parameters:
            case "ABOR", []:
                scanner.sweeps_left = 0
            case "*RST", []:
                self._reset()
            case "*CLS", []:
                self._errors.clear()
                scanner.questionable = 0
            case "*ESE", [mask]:
                self._event_mask = int(number(mask, 0, 255))
            case "SYST:CPON", [slot]:
                choice(slot, "ALL", "100", "200", "300")
            case "INIT" | "INIT:IMM", []:
                self._require_ready()
                scanner.initiate(self._time)
            case _ if header.startswith("FORM:READ:") and header[10:] in _FIELDS:
                on = switch(parameters[0] if parameters else "")
                (self._fields.add if on else self._fields.discard)(header[10:])
            case _:
                self._configure(header, parameters)

    def _configure(self, header: str, parameters: list[str]) -> None:
        scanner = self._scanner
        if scanner.sweeps_left:
            raise ScpiError(261)
        match header, parameters:
            case "CONF:VOLT:DC" | "CONF:VOLT", [*options, channels]:
                automatic = not options or options[0] in ("DEF", "AUTO")
                asked = 300 if automatic else number(options[0], 0, 300)
                self._select(
                    channels, "VOLT", next(r for r in (0.1, 1, 10, 100, 300) if r >= asked)
                )
            case "CONF:TEMP", ["TC", letter, *_, channels]:
                self._select(channels, choice(letter, *"BEJKNRST"))
            case "CONF:TEMP", [sensor, alpha, *_, channels]:
                choice(alpha, "85", "91", "DEF")
                self._select(channels, choice(sensor, "RTD", "FRTD"))
            case "ROUT:SCAN", [channels]:
                scanner.scan_list = self._channels(channels, free=True)
            case "TRIG:SOUR", [source]:
                scanner.source = choice(source, "IMM", "TIM")
            case "TRIG:TIM", [seconds]:
                scanner.interval = number(seconds, 0, 359_999)
            case "TRIG:COUN", [count]:
                scanner.count = math.inf if count == "INF" else int(number(count, 1, MEMORY))
            case _, [value, channels] if header in _CHANNEL_SETTINGS:
                for channel in self._channels(channels):
                    _adjust(scanner.inputs.setdefault(channel, Input()), header, value)
            case _:
                raise ScpiError(-113)

    def _select(self, channels: str, sensor: str, volts: float = 300.0) -> None:
        """Set channels up as CONF does, which also replaces scan list, trigger and format."""
        scanner = self._scanner
        chosen = self._channels(channels, free=True)
        paired = (c % 100 <= 10 and self._inputs_in_slot[c // 100] == 20 for c in chosen)
        if sensor == "FRTD" and not all(paired):
            raise ScpiError(306)
        scanner.inputs.update({channel: Input(sensor, volts) for channel in chosen})
        scanner.scan_list = chosen
        scanner.source = "IMM"
        scanner.count = 1
        self._fields.clear()

    def _channels(self, text: str, *, free: bool = False) -> list[int]:
        channels = channel_list(text)
        for channel in channels:
            if channel // 100 not in self._inputs_in_slot:
                raise ScpiError(111)
            if not 1 <= channel % 100 <= self._inputs_in_slot[channel // 100]:
                raise ScpiError(112)
            if free and self._scanner.inputs.get(channel - 10, Input()).sensor == "FRTD":
                raise ScpiError(306)
        return channels

    def _require_ready(self) -> None:
        if self._scanner.sweeps_left:
            raise ScpiError(-213)
        if not self._scanner.scan_list:
            raise ScpiError(113)

    def _read(self) -> str:
        self._require_ready()
        scanner = self._scanner
        if scanner.count * len(scanner.scan_list) > MEMORY:
            raise ScpiError(-221)
        scanner.initiate(self._time)
        self._wait_for_scan()
        readings = self._format(scanner.memory)
        scanner.memory.clear()
        return readings

    def _wait_for_scan(self) -> bool:
        """Let the scan finish.

        False for a scan without end, which the real unit would wait on for ever.
        """
        if self._scanner.sweeps_left == math.inf:
            return False
        self._time = max(self._time, self._scanner.run_until(math.inf))
        return True

    def _format(self, readings: Iterable[Reading]) -> str:
        fields = []
        for value, unit, time, channel in readings:
            shown = value if abs(value) >= 1e-99 else 0.0
            fields.append(f"{shown:+.8E} {unit}" if "UNIT" in self._fields else f"{shown:+.8E}")
            if "TIME" in self._fields:
                fields.append(f"{time:013.3f}")
            if "CHAN" in self._fields:
                fields.append(str(channel))
            if "ALAR" in self._fields:
                fields.append("0")
        return ",".join(fields)


def _adjust(setup: Input, header: str, value: str) -> None:
    if header.startswith("VOLT") != (setup.sensor == "VOLT"):
        raise ScpiError(-221)
    if header.endswith("NPLC"):
        setup.nplc = number(value, 0.02, 200)
    elif header == "UNIT:TEMP":
        setup.unit = choice(value, "C", "F", "K")
    elif header.endswith("CHEC"):
        setup.open_check = switch(value)
    else:
        choice(value, "INT", "FIX", "EXT")
