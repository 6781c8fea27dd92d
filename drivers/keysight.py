"""Keysight 34970A, 34972A and DAQ970A: voltages, thermocouples and RTDs on a multiplexer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field

from drivers.errors import Rejected, SetupError
from drivers.ieee488 import Conversation, identity_fields
from drivers.instrument import Environment, Identity, Instrument, Plan, Request, Row, Scan
from drivers.quality import Quality
from drivers.serial_port import first_contact
from drivers.settings import Settings, VisaSettings, measured_in
from drivers.thermometers import ICE_POINT, ThermocoupleType

_MODELS = ("34970A", "34972A", "DAQ970A", "DAQ973A")
# Inputs, and how far above a four-wire channel its sense leads lie.
_CARDS = {
    "34901A": (20, 10), "34902A": (16, 8), "34908A": (40, 0),
    "DAQM900A": (20, 10), "DAQM901A": (20, 10), "DAQM902A": (16, 8), "DAQM908A": (40, 0),
}  # fmt: skip
_RANGES = (0.1, 1.0, 10.0, 100.0, 300.0)
_NPLC = (0.02, 0.2, 1, 2, 10, 20, 100, 200)
_RELAY_TIME = 1 / 60
_OPEN_CHECK_TIME = 0.02
_TURNAROUND = 0.02
_CHARACTERS_PER_READING = 20
_OVERLOAD = 9e37
_READING = re.compile(r"[+-][0-9]\.[0-9]{8,9}E[+-][0-9]{2}")


class KeysightSettings(VisaSettings):
    """The unit's connection, and the mains frequency, which sets how long a reading takes."""

    baud: int = Field(default=57600, gt=0)
    xon_xoff: bool = True
    line_frequency: Annotated[float, measured_in("Hz"), Field(ge=50, le=60)] = 50.0


class KeysightOptions(Settings):
    """How one channel measures.

    `nplc` is the integration time in mains cycles. Without a `range`, it is automatic.
    """

    type: Literal["voltage", "thermocouple", "rtd"] = "voltage"
    thermocouple: ThermocoupleType | None = None
    wires: Literal[2, 4] | None = None
    range: Annotated[float, measured_in("V"), Field(gt=0, le=300)] | None = None
    nplc: float = 1.0


class Keysight34970A(Instrument):
    """A Keysight data acquisition unit, whose signals are its channel numbers.

    Each read makes one sweep over all channels, so a reading is never an old one.
    """

    settings_type = KeysightSettings
    signal_options = KeysightOptions

    def __init__(self, settings: KeysightSettings, requests: Sequence[Request]) -> None:
        self._settings = settings
        self._port = Conversation(settings, b"\n")
        self._channels = _checked_channels(requests)
        scans: tuple[Scan, ...] = ()
        if requests:
            fastest = max(requests, key=lambda r: r.rate)
            duration = self._sweep_time()
            if fastest.rate * duration > 1:
                text = f"one sweep takes {duration:.3g} s, which allows {1 / duration:.3g} Hz"
                raise SetupError([(fastest.signal, f"{text}; lower the rate or nplc")])
            scans = (Scan("sweep", tuple(self._channels), fastest.rate, duration, duration),)
        units = {name: "V" if c.type == "voltage" else "K" for name, c in self._channels.items()}
        self.plan = Plan(settings.resource, units, scans)

    def identify(self, environment: Environment) -> Identity:
        port = self._port
        port.open(environment)
        port.in_step = True
        with first_contact(
            self._settings, "the Keysight unit", "that a serial cable is a null modem"
        ):
            maker, model, serial, firmware = port.ask("*IDN?", identity_fields)
        if model not in _MODELS:
            raise Rejected(
                f"{self._settings.resource} is a {maker} {model}, not one of {', '.join(_MODELS)}; "
                "correct the resource"
            )
        slots = dict.fromkeys(f"{name[0]}00" for name in self._channels)
        cards = {slot: port.ask(f"SYST:CTYP? {slot}", identity_fields)[1] for slot in slots}
        if problems := list(self._card_problems(cards)):
            raise Rejected("; ".join(problems))
        details = {f"slot {slot}": card for slot, card in cards.items()}
        return Identity(maker, model, serial.lstrip("0"), firmware, details)

    def start(self) -> None:
        # After a power cut the unit resumes its scan. *RST is avoided: it opens output relays.
        self._configure("the unit", "ABOR", "*CLS")
        for name, options in self._channels.items():
            self._configure(f"channel {name}", *_channel_commands(name, options))
        # Each CONF has replaced the scan list and turned the format fields off.
        self._configure(
            "the scan",
            f"ROUT:SCAN (@{','.join(self._channels)})",
            "FORM:READ:CHAN ON",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
        )

    def read(self, scan: Scan) -> Row:
        readings = self._port.ask("READ?", self._parse_sweep, takes=scan.duration)
        values, flags = [], []
        for reading, options in zip(readings, self._channels.values(), strict=True):
            volts = options.type == "voltage"
            if abs(reading) < _OVERLOAD:
                values.append(reading if volts else reading + ICE_POINT)
                flags.append(0)
            else:
                # The unit gives an open thermometer the same number as an overloaded one.
                values.append(math.nan)
                flags.append(int(Quality.OVER_RANGE | (0 if volts else Quality.OPEN)))
        return Row(self._port.asked_at, values, flags if any(flags) else None)

    def finish(self) -> None:
        self._port.tell("ABOR")

    def close(self) -> None:
        self._port.close()

    def _configure(self, what: str, *commands: str) -> None:
        """Send commands, and raise if the unit's error queue then holds anything."""
        for command in commands:
            self._port.tell(command)
        if error := self._port.ask("SYST:ERR?", _parse_error):
            raise Rejected(f"setting up {what} failed with {error}")

    def _parse_sweep(self, reply: str) -> list[float]:
        fields = reply.split(",")
        readings = fields[::2]
        names = [field.lstrip("+") for field in fields[1::2]]
        if names != list(self._channels) or not all(map(_READING.fullmatch, readings)):
            raise ValueError(reply)
        return [float(reading) for reading, _ in zip(readings, names, strict=True)]

    def _sweep_time(self) -> float:
        """The seconds that one sweep takes. Autozero doubles each integration."""
        settings = self._settings
        seconds = _TURNAROUND
        for options in self._channels.values():
            seconds += 2 * options.nplc / settings.line_frequency + _RELAY_TIME
            if options.type == "thermocouple":
                seconds += _OPEN_CHECK_TIME
            if settings.is_serial:
                seconds += _CHARACTERS_PER_READING * 10 / settings.baud
        return seconds

    def _card_problems(self, cards: dict[str, str]) -> Iterator[str]:
        for name, options in self._channels.items():
            slot = f"{name[0]}00"
            number = int(name[1:])
            card = cards[slot]
            inputs, sense = _CARDS.get(card, (0, 0))
            if not inputs:
                holds = "is empty" if card == "0" else f"holds a {card}"
                yield f"channel {name} needs a multiplexer, but slot {slot} {holds}"
            elif number > inputs:
                yield f"there is no channel {name}: a {card} has {inputs} inputs"
            elif options.wires == 4 and number > sense:
                yield f"{name} cannot take four wires: on a {card} only the first {sense} can"
            elif options.wires == 4 and str(int(name) + sense) in self._channels:
                yield f"channel {int(name) + sense} carries the sense leads of {name}; use another"


def _checked_channels(requests: Sequence[Request]) -> dict[str, KeysightOptions]:
    """Each channel's options, in ascending order, as the unit sweeps them."""
    channels: dict[str, KeysightOptions] = {}
    problems = []
    for request in sorted(requests, key=lambda request: request.signal):
        given = request.options
        options = given if isinstance(given, KeysightOptions) else KeysightOptions()
        problems += [(request.signal, text) for text in _problems(request, options)]
        if channels.setdefault(request.signal, options) != options:
            problems.append((request.signal, "two channels measure it in different ways; keep one"))
    if problems:
        raise SetupError(problems)
    return channels


def _problems(request: Request, options: KeysightOptions) -> Iterator[str]:
    if request.output:
        yield "this driver has only inputs"
    if not re.fullmatch("[123](0[1-9]|[123][0-9]|40)", request.signal):
        yield 'a signal is a slot (100, 200, 300) plus an input (1 to 40), such as "101"'
    if options.nplc not in _NPLC:
        yield f"nplc is one of {', '.join(map(str, _NPLC))}"
    for key, kind in (("range", "voltage"), ("thermocouple", "thermocouple"), ("wires", "rtd")):
        if getattr(options, key) is not None and options.type != kind:
            yield f'{key} goes with type = "{kind}"'
    if options.type == "thermocouple" and options.thermocouple is None:
        yield 'say which thermocouple this is, such as thermocouple = "K"'
    if options.type == "rtd" and options.wires is None:
        yield "say how the RTD is connected: wires = 2 or wires = 4"


def _channel_commands(name: str, options: KeysightOptions) -> list[str]:
    if options.type == "voltage":
        # The margin is for the rounding of a unit conversion.
        asked = options.range and options.range * (1 - 1e-9)
        span = "DEF" if asked is None else f"{next(r for r in _RANGES if r >= asked):g}"
        commands = [f"CONF:VOLT:DC {span}", f"VOLT:DC:NPLC {options.nplc:g}"]
    elif options.type == "thermocouple":
        commands = [
            f"CONF:TEMP TC,{options.thermocouple}",
            "TEMP:TRAN:TC:RJUN:TYPE INT",
            "TEMP:TRAN:TC:CHEC ON",
        ]
    else:
        commands = [f"CONF:TEMP {'FRTD' if options.wires == 4 else 'RTD'},85"]
    if options.type != "voltage":
        commands += ["UNIT:TEMP C", f"TEMP:NPLC {options.nplc:g}"]
    return [f"{command},(@{name})" for command in commands]


def _parse_error(reply: str) -> str | None:
    code, _ = reply.split(",", 1)
    return reply if int(code) else None
