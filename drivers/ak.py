"""Exhaust analyzers that speak the AK protocol, in the dialect of the CAI 600 and 700 series."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from drivers.errors import BadReply, InstrumentError, Rejected, SetupError, try_each
from drivers.instrument import Environment, Identity, Plan, Request, Row, Scan
from drivers.quality import Quality
from drivers.roles import FixedSignals
from drivers.serial_port import ClockedLink, first_contact
from drivers.settings import Duration, SerialSettings, measured_in

Species = Literal["o2", "co", "co2", "no", "no2"]
_SPECIES: tuple[Species, ...] = ("o2", "co", "co2", "no", "no2")

_FASTEST_RATE = 5.0  # a reading takes two requests, and the analyzer ten a second
_STEADY_READINGS = 5
_STEADY_BAND = 0.002  # of the range
_GREATEST_CORRECTION = 0.1  # of the range
_REFUSALS = {
    "OF": "it is in manual mode; switch its panel to remote",
    "BS": "it is busy; wait for its own calibration or purge to end",
    "SE": "it does not accept the syntax",
    "DF": "the value is outside its present range",
    "NA": "it lacks that channel or function",
}
_NOT_SAMPLING = {"SNGA", "SEGA", "SSPL", "SATK", "STBY", "SPAU"}
_FRAME = re.compile(rb"\x02.([A-Z?]{4}) (\d)((?:[ \r\n][ -~\r\n]*)?)\x03\Z", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


class AkSettings(SerialSettings):
    """An analyzer's settings, with those of its sample line and its span gas.

    Replies name neither species nor unit, so `species` lists the values of `AKON K0`.
    """

    timeout: Duration = 5.5
    species: tuple[Species | Literal["unused"], ...] = Field(_SPECIES, min_length=1, max_length=16)
    channels: tuple[Annotated[int, Field(ge=0, le=99)], ...] | None = None
    in_percent: tuple[Species, ...] = ("o2", "co2")
    timestamp: bool = True
    basis: Literal["dry", "wet"] = "dry"
    line_delay: Annotated[float, measured_in("s"), Field(ge=0, le=600)] = 10.0
    response_time: Annotated[Duration, Field(le=120)] = 3.0
    span_gas: Mapping[Species, Annotated[float, measured_in("1"), Field(gt=0, le=1)]] = {}
    calibration_timeout: Duration = 120.0
    harmless_faults: tuple[int, ...] = (34,)
    keep_sampling: bool = False


class Answer(NamedTuple):
    """One reply: the code that it answers, a status digit, and its data.

    `status` counts changes in the set of faults. It does not say that the request failed.
    """

    code: str
    status: int
    words: list[str]


def parse_frame(data: bytes) -> Answer:
    """The reply at the end of the data, between STX and ETX. Raises `BadReply`."""
    frame = _FRAME.search(data[-1024:])
    if frame is None:
        raise BadReply(f"{data[:60]!r} is no AK reply; check the baud rate, data bits and parity")
    return Answer(frame[1].decode(), int(frame[2]), frame[3].decode().split())


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise BadReply(f"the analyzer sent {word[:20]!r} in place of a number")
    return float(word)


class AkAnalyzer(FixedSignals):
    """An exhaust analyzer, whose signals are mole fractions.

    A reading is flagged unless the analyzer is free of faults, and has been on sample gas for long
    enough to flush its line.
    """

    settings_type = AkSettings
    inputs: ClassVar[Mapping[str, str]] = dict.fromkeys(_SPECIES, "1")
    actions: ClassVar[Mapping[str, str]] = {
        "zero": "Admit zero gas and store the zero of `species`, or of all",
        "span": "Admit span gas and store the span of `species`, or of all in `span_gas`",
        "sample": "Return to the sample gas",
    }

    def __init__(self, settings: AkSettings, requests: Sequence[Request]) -> None:
        units = self.units_of(requests)
        self._settings = settings
        listed: list[str] = [name for name in settings.species if name != "unused"]
        channels = settings.channels or range(1, len(settings.species) + 1)
        problems = [(name, "it is not listed in `species`") for name in units if name not in listed]
        problems += [
            (each.signal, f"the analyzer gives at most {_FASTEST_RATE:g} readings a second")
            for each in requests
            if each.rate > _FASTEST_RATE
        ]
        problems += [("span_gas", f"'{name}' is not listed in `species`")
                     for name in settings.span_gas if name not in listed]  # fmt: skip
        if len(set(listed)) < len(listed):
            problems.append(("species", "a gas is listed twice; call one of them 'unused'"))
        if len(channels) != len(settings.species):
            problems.append(("channels", "give one channel number for each entry of `species`"))
        if problems:
            raise SetupError(problems)

        self._channels: dict[str, int] = {
            name: k for name, k in zip(settings.species, channels, strict=True) if name in listed
        }
        self._scales = {name: 1e-2 if name in settings.in_percent else 1e-6 for name in listed}
        self._flush_time = settings.line_delay + 3 * settings.response_time
        self._port = ClockedLink(settings)
        self._ranges: dict[str, float] = {}
        self._sampling_since: float | None = None
        self._stamp: float | None = None
        self._status = 0
        self._faulty = False
        scan = Scan(
            "gases",
            tuple(units),
            max((each.rate for each in requests), default=1.0),
            duration=(60 + 9 * len(settings.species)) * 10 / settings.baud + 0.02,
            latency=settings.line_delay + settings.response_time,
        )
        self.plan = Plan(settings.port, units, (scan,) if units else ())

    def identify(self, environment: Environment) -> Identity:
        self._port.open(environment)
        with first_contact(self._settings, "the analyzer", "that its panel is set to AK"):
            name = self._describe(0)
        model = self._describe(1)
        serial = self._describe(2)
        self._ranges = {}
        for species in self._channels:
            with contextlib.suppress(Rejected):
                self._ranges[species] = self._widest_range(species)
        for species, top in self._ranges.items():
            if top > 1.0:
                raise Rejected(
                    f"the range of {species} would be {top:.0%}; "
                    "check the order of `species`, and which gases are `in_percent`"
                )
        details = {f"{species} range": f"{top:g}" for species, top in self._ranges.items()}
        details["basis"] = self._settings.basis
        return Identity(name or "AK analyzer", model, serial, details=details)

    def start(self) -> None:
        self._sampling_since = None
        self._stamp = None
        self._status = 0
        self._faulty = False
        self._ask("SREM")
        self._sample()

    def read(self, scan: Scan) -> Row | None:
        readings, stamp = self._concentrations()
        now = self._port.clock.now()
        modes = self._ask("ASTZ")
        if modes.status != self._status:
            faults = {_number(word) for word in self._ask("ASTF").words}
            self._faulty = bool(faults.difference(self._settings.harmless_faults))
            self._status = modes.status
        if "SMGA" not in modes.words or _NOT_SAMPLING & {*modes.words}:
            self._sampling_since = None
        elif self._sampling_since is None:
            self._sampling_since = now
        if stamp is not None and stamp == self._stamp:
            return None
        self._stamp = stamp
        since = self._sampling_since
        measuring = since is not None and now - since >= self._flush_time and not self._faulty
        flags = [
            readings[name][1] or (0 if measuring else Quality.INVALID) for name in scan.signals
        ]
        return Row(now, [readings[name][0] for name in scan.signals], flags if any(flags) else None)

    def perform(self, action: str, arguments: Mapping[str, float | str]) -> Mapping[str, float]:
        if action not in self.actions:
            return super().perform(action, arguments)
        if action == "sample":
            self._ask("SREM")
            self._sample()
            return {}
        references = self._references(action, arguments)
        self._ask("SREM")
        restore = ["SMGA", "SARE"] if "SARE" in self._ask("ASTZ").words else ["SMGA"]
        self._sampling_since = None
        try:
            self._ask("SARA")
            results = self._calibrate(action, references)
        except BaseException:
            with contextlib.suppress(InstrumentError):
                try_each(self._ask, restore)
            raise
        try_each(self._ask, restore)
        return results

    def finish(self) -> None:
        try_each(self._ask, ["SREM", "SMGA" if self._settings.keep_sampling else "STBY", "SMAN"])

    def close(self) -> None:
        self._port.close()

    def _sample(self) -> None:
        self._ask("SMGA")
        self._sampling_since = self._port.clock.now()

    def _references(self, action: str, arguments: Mapping[str, float | str]) -> dict[str, float]:
        """What each gas to be calibrated should read."""
        allowed = ("species", "concentration") if action == "span" else ("species",)
        if unknown := arguments.keys() - set(allowed):
            raise Rejected(f"'{action}' takes {' and '.join(allowed)}, not {', '.join(unknown)}")
        chosen = arguments.get("species")
        if chosen is not None and chosen not in self._channels:
            raise Rejected(f"there is no gas '{chosen}'; choose from {', '.join(self._channels)}")
        if action == "zero":
            return {name: 0.0 for name in self._channels if chosen in (None, name)}
        if (given := arguments.get("concentration")) is not None:
            if chosen is None or isinstance(given, str) or not 0 < given <= 1:
                raise Rejected("give `species`, and its `concentration` as a mole fraction")
            return {str(chosen): given}
        bottles = self._settings.span_gas.items()
        if known := {str(name): value for name, value in bottles if chosen in (None, name)}:
            return known
        raise Rejected("the span gas is not known; set `span_gas`, or give a `concentration`")

    def _calibrate(self, action: str, references: Mapping[str, float]) -> dict[str, float]:
        """Admit zero or span gas, and store the calibration if the readings are steady and near.

        Returns each gas's reference, and its reading before and after.
        """
        if action == "span":
            for name, value in references.items():
                channel = self._channels[name]
                present = " ".join(self._ask("AEMB", channel).words)
                if not re.fullmatch(r"M\d", present):
                    raise BadReply(f"the analyzer sent {present[:20]!r} in place of a range")
                self._ask("EKAK", channel, f"{present} {value / self._scales[name]:.6g}")
        self._ask("SNGA" if action == "zero" else "SEGA")
        ranges = {name: self._ranges.get(name) or self._widest_range(name) for name in references}
        before = self._steady_readings(ranges)
        for name, value in references.items():
            if abs(before[name] - value) > _GREATEST_CORRECTION * ranges[name]:
                raise Rejected(
                    f"{name} reads {before[name]:.4g} on {action} gas of {value:.4g}, so nothing "
                    "was stored. Check the bottle, its valve and its certificate"
                )
        for channel in dict.fromkeys(self._channels[name] for name in references):
            self._ask("SNKA" if action == "zero" else "SEKA", channel)
        after, _ = self._concentrations()
        results = {}
        for name, value in references.items():
            results[f"{name}_reference"] = value
            results[f"{name}_before"] = before[name]
            results[f"{name}_after"] = after[name][0]
        return results

    def _steady_readings(self, ranges: Mapping[str, float]) -> dict[str, float]:
        """Wait until each gas's last few readings agree, and return the newest."""
        self._port.clock.sleep(3 * self._settings.response_time)
        deadline = self._port.clock.now() + self._settings.calibration_timeout
        recent: dict[str, list[float]] = {name: [] for name in ranges}
        while True:
            readings, _ = self._concentrations()
            for name, values in recent.items():
                value, flag = readings[name]
                values[:] = [] if flag else [*values, value][-_STEADY_READINGS:]
            unsteady = [
                name
                for name, values in recent.items()
                if len(values) < _STEADY_READINGS
                or max(values) - min(values) > _STEADY_BAND * ranges[name]
            ]
            if not unsteady:
                return {name: values[-1] for name, values in recent.items()}
            if self._port.clock.now() > deadline:
                raise Rejected(
                    f"{', '.join(unsteady)} gave no steady, valid reading in "
                    f"{self._settings.calibration_timeout:g} s, so nothing was stored. "
                    "Check the gas flow, and that the analyzer is warm"
                )
            self._port.clock.sleep(1.0)

    def _concentrations(self) -> tuple[dict[str, tuple[float, int]], float | None]:
        """Each gas's mole fraction with its flag, and the analyzer's timestamp."""
        settings = self._settings
        words = self._ask("AKON").words
        expected = len(settings.species) + settings.timestamp
        if len(words) != expected:
            raise BadReply(
                f"the analyzer sent {len(words)} values, and `species` and `timestamp` "
                f"describe {expected}"
            )
        readings = {}
        for name, word in zip(settings.species, words, strict=False):
            if name != "unused":
                digits = word.removeprefix("#")
                value = _number(digits) * self._scales[name] if digits else math.nan
                flag = Quality.GOOD if digits == word else Quality.INVALID
                if value > self._ranges.get(name, 1.0):
                    flag = Quality.OVER_RANGE
                readings[str(name)] = (value, int(flag))
        return readings, _number(words[-1]) if settings.timestamp else None

    def _describe(self, item: int) -> str:
        try:
            return " ".join(self._ask("AKEN", item).words)
        except Rejected:
            return ""

    def _widest_range(self, species: str) -> float:
        words = self._ask("AMBE", self._channels[species]).words
        limits = [_number(word) for word in words if not word.startswith("M")]
        if not limits or max(limits) <= 0:
            raise Rejected(f"the analyzer states no range for {species}")
        return max(limits) * self._scales[species]

    def _ask(self, code: str, channel: int = 0, data: str = "") -> Answer:
        """Send a request and return its answer. A refusal raises `Rejected` with the reason."""
        request = f"{code} K{channel} {data}".strip()
        self._port.send(b"\x02 " + request.encode() + b"\x03")
        answer = parse_frame(self._port.link.read_until(b"\x03", self._settings.timeout))
        if answer.code == "????":
            raise Rejected(f"the analyzer does not know '{request}', or received it damaged")
        if answer.code != code:
            raise BadReply(f"the analyzer answered {answer.code} to {code}")
        if answer.words and answer.words[-1] in _REFUSALS:
            reasons = dict.fromkeys(_REFUSALS[word] for word in answer.words if word in _REFUSALS)
            raise Rejected(f"the analyzer refused '{request}': {', and '.join(reasons)}")
        return answer
