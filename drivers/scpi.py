"""Any instrument that speaks lines of text, with its commands declared in the rig file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Annotated, Self, cast

from pydantic import AfterValidator, Field, model_validator

from drivers.declared import DeclaredSignal, naming_problems
from drivers.errors import BadReply, NoReply, Rejected, SetupError, try_each
from drivers.instrument import Environment, Identity, Instrument, Plan, Request, Row, Scan
from drivers.late_replies import LateReplies
from drivers.quality import Quality
from drivers.serial_port import ClockedLink, first_contact, wire_time
from drivers.settings import Duration, SerialSettings, VisaSettings

PLACEHOLDER = "{value}"
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_WORDS = {"ON": 1.0, "OFF": 0.0}
_SCPI_OVERLOAD = 9.9e37
_SCPI_NOT_A_NUMBER = 9.91e37
_LONGEST_REPLY = 4096
_REPLY_CHARACTERS = 16


def _one_line(text: str) -> str:
    if not text.isascii() or "\r" in text or "\n" in text:
        raise ValueError("should be one line of ASCII text")
    return text


Text = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
Ending = Annotated[str, Field(pattern=r"^[\x00-\x7f]{1,4}$")]


class ScpiSettings(SerialSettings):
    """How a text instrument is reached, identified, started and finished.

    Either `port` or `resource`. An empty `identify` suits instruments without `*IDN?`.
    """

    port: str = ""
    resource: str = ""
    library: str = Field(default="@py", pattern="^@(py|ivi)$")
    terminator: Ending = "\n"
    reply_terminator: Ending | None = None
    reply_time: Duration = 0.02
    identify: Text = "*IDN?"
    expect: Text = ""
    start: tuple[Text, ...] = Field(default=(), max_length=100)
    finish: tuple[Text, ...] = Field(default=(), max_length=100)
    acknowledge: Text = ""
    error_query: Text = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.port) == bool(self.resource):
            raise ValueError("give either port (serial) or resource (VISA)")
        if self.resource and (self.data_bits, self.parity, self.stop_bits) != (8, "N", 1):
            raise ValueError("a VISA resource runs at 8N1; use port for any other framing")
        if self.resource and self.rts_cts:
            raise ValueError("a VISA resource runs without rts_cts; use port instead")
        if _NUMBER.fullmatch(word := self.acknowledge.strip()) or word.upper() in _WORDS:
            raise ValueError("acknowledge cannot be told from a reading; it must be no number")
        if self.expect and not self.identify:
            raise ValueError("expect needs an identify query whose reply it is looked for in")
        return self


class Command(DeclaredSignal):
    """The text that reads a signal, and for an output the text that writes it.

    The reply to `query` is cut at each `separator`; `field` holds `prefix`, number, `suffix`.
    """

    query: Annotated[Text, Field(min_length=1)]
    field: int = Field(default=1, ge=1, le=256)
    separator: Annotated[Text, Field(min_length=1)] = ","
    prefix: Text = ""
    suffix: Text = ""
    write: Text = ""
    decimals: int = Field(default=3, ge=0, le=12)

    def number_in(self, reply: str) -> float:
        """This signal's number in a reply, where ON is 1 and OFF is 0. Raises `BadReply`."""
        fields = reply.split(self.separator.strip() or None)
        text = fields[self.field - 1].strip() if self.field <= len(fields) else ""
        prefix, suffix = self.prefix.strip(), self.suffix.strip()
        if text.startswith(prefix) and text.endswith(suffix):
            text = text.removeprefix(prefix).removesuffix(suffix).strip()
            if text.upper() in _WORDS:
                return _WORDS[text.upper()]
            # Text after the number may be a unit that changes with the range, so it must be stated.
            if _NUMBER.fullmatch(text):
                return float(text)
        raise BadReply(
            f"field {self.field} of {reply[:80]!r}, the reply to {self.query}, is not "
            f"'{prefix}NUMBER{suffix}'; check field, separator, prefix and suffix"
        )


class GenericScpi(Instrument):
    """A text instrument whose signals are each a `Command`. Those with one query share a scan."""

    settings_type = ScpiSettings
    signal_options = Command

    def __init__(self, settings: ScpiSettings, requests: Sequence[Request]) -> None:
        self._settings = settings
        shared = settings.model_dump(include=set(VisaSettings.model_fields))
        self._address = settings if settings.port else VisaSettings(**shared)
        self._commands = {r.signal: cast(Command, r.options) for r in requests}
        problems = naming_problems(requests)
        resolution = {}
        by_query: dict[str, list[Request]] = {}
        for request in requests:
            command = cast(Command, request.options)
            if not request.output:
                by_query.setdefault(command.query, []).append(request)
            elif command.write.count(PLACEHOLDER) != 1:
                example = f'write = "VOLT {PLACEHOLDER}"'
                problems.append((request.signal, f"needs one {PLACEHOLDER}, as in {example}"))
            else:
                resolution[request.signal] = 0.501 * 10.0**-command.decimals * abs(command.si[1])
        if problems:
            raise SetupError(problems)
        self.plan = Plan(
            bus=settings.port or settings.resource,
            units={name: command.si[0] for name, command in self._commands.items()},
            scans=tuple(self._scan(query, readers) for query, readers in by_query.items()),
            resolution=resolution,
            write_duration=(3 if settings.error_query else 2)
            * self._duration(2 * _REPLY_CHARACTERS),
        )
        self._port = ClockedLink(self._address)
        self._reply_ending = (settings.reply_terminator or settings.terminator).encode()
        self._late = LateReplies(settings.timeout)
        self._acknowledgement = settings.acknowledge.strip() or None
        self._sent = 0.0

    def identify(self, environment: Environment) -> Identity:
        settings = self._settings
        self._port.open(environment)
        name = self._first_ask(settings.identify) if settings.identify else ""
        if settings.expect.lower() not in name.lower():
            raise Rejected(
                f"it calls itself {name[:80]!r}, not {settings.expect!r}; check the address"
            )
        # An instrument with start commands may need them before it can answer its queries.
        if not (settings.start and settings.identify):
            for command in self._commands.values():
                command.number_in(self._first_ask(command.query))
        parts = [part.strip() for part in name[:200].split(",", 3)]
        if len(parts) < 4:
            return Identity("", name[:200] or "instrument")
        maker, model, serial, firmware = parts
        return Identity(maker, model, serial, firmware)

    def start(self) -> None:
        # Errors from before the run must not be blamed on its commands.
        for _ in range(32):
            if not self._next_error():
                break
        for command in self._settings.start:
            self._tell(command)

    def read(self, scan: Scan) -> Row:
        reply = self._ask(scan.name)
        values, flags = [], []
        for signal in scan.signals:
            command = self._commands[signal]
            number = command.number_in(reply)
            values.append(command.to_si(number))
            if number == _SCPI_NOT_A_NUMBER:
                flags.append(Quality.INVALID)
            else:
                flags.append(Quality.OVER_RANGE if abs(number) >= _SCPI_OVERLOAD else Quality.GOOD)
        return Row(self._sent, values, flags if any(flags) else None)

    def write(self, signal: str, value: float) -> float:
        if signal not in self.plan.resolution:
            return super().write(signal, value)
        command = self._commands[signal]
        if not abs(number := command.from_si(value)) < _SCPI_OVERLOAD:
            raise Rejected(f"{number:g} cannot be sent as a setting")
        self._tell(command.write.replace(PLACEHOLDER, f"{number:z.{command.decimals}f}"))
        return self.read_back(signal)

    def read_back(self, signal: str) -> float:
        if signal not in self.plan.resolution:
            return super().read_back(signal)
        command = self._commands[signal]
        return command.to_si(command.number_in(self._ask(command.query)))

    def finish(self) -> None:
        try_each(self._tell, self._settings.finish, despite=(NoReply, BadReply, Rejected))

    def close(self) -> None:
        self._port.close()

    def _scan(self, query: str, readers: Sequence[Request]) -> Scan:
        fields = max(self._commands[reader.signal].field for reader in readers)
        duration = self._duration(len(query) + fields * _REPLY_CHARACTERS)
        signals = tuple(reader.signal for reader in readers)
        return Scan(query, signals, max(reader.rate for reader in readers), duration, duration)

    def _duration(self, characters: int) -> float:
        settings = self._settings
        serial = not isinstance(self._address, VisaSettings) or self._address.is_serial
        return settings.reply_time + (wire_time(settings, characters) if serial else 0.0)

    def _first_ask(self, query: str) -> str:
        advice = f"that it knows {query} and ends its lines in {self._reply_ending.decode()!r}"
        with first_contact(self._address, "the instrument", advice):
            return self._ask(query)

    def _tell(self, command: str) -> None:
        """Send a command, and check its acknowledgement and the error queue if it has them."""
        if self._settings.acknowledge:
            self._tell_and_wait(command)
        else:
            self._port.link.write(self._encoded(command))
        if error := self._next_error():
            raise Rejected(f"it answered {command} with the error {error[:120]}")

    def _next_error(self) -> str:
        """The oldest entry of the error queue, or "" if there is none."""
        reply = self._ask(self._settings.error_query) if self._settings.error_query else "0"
        return "" if re.match(r"[-+]?0+(?![\d.])", reply) else reply or "(an empty line)"

    def _tell_and_wait(self, command: str) -> None:
        sent = self._port.send(self._encoded(command))
        sure = self._late.commanded(sent)
        while (reply := self._line(sent + self._settings.timeout)) != self._acknowledgement:
            if not self._late.owed(sent):
                self._late.acknowledged(sure)
                raise Rejected(f"it answered {command} with {reply[:80]!r}")
        self._late.acknowledged(sure)

    def _ask(self, query: str) -> str:
        self._late.catch_up(self._port.clock, self._answer)
        self._sent = self._port.send(self._encoded(query))
        self._late.asked(self._sent)
        reply = self._answer(self._sent + self._settings.timeout)
        self._late.answered()
        return reply

    def _answer(self, deadline: float) -> str:
        """The next line that answers a query.

        Skips late acknowledgements, also one whose start was discarded before the query.
        """
        acknowledgement = self._acknowledgement
        while True:
            line = self._line(deadline)
            if not acknowledgement or not acknowledgement.endswith(line) or _NUMBER.fullmatch(line):
                return line

    def _line(self, deadline: float) -> str:
        if (remaining := deadline - self._port.clock.now()) <= 0:
            raise NoReply("only other replies came in time")
        line = self._port.link.read_until(self._reply_ending, remaining)
        if not line.isascii() or len(line) > _LONGEST_REPLY:
            raise BadReply(f"the reply {line[:60]!r} is damaged")
        return line.removesuffix(self._reply_ending).decode("ascii").strip("\0 \t\r\n")

    def _encoded(self, text: str) -> bytes:
        return (text + self._settings.terminator).encode("ascii")
