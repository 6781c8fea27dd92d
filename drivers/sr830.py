"""Stanford Research Systems SR830 lock-in amplifier."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal

from drivers.errors import Rejected, SetupError
from drivers.ieee488 import Conversation, identity_fields
from drivers.instrument import Environment, Identity, Plan, Request, Row, Scan
from drivers.quality import Quality
from drivers.roles import FixedSignals
from drivers.serial_port import first_contact
from drivers.settings import Duration, VisaSettings, measured_in

Volts = Annotated[float, measured_in("V")]

# By the numbers that SENS and OFLT take.
_SENSITIVITIES = tuple(float(f"{m}e{e}") for e in range(-9, 0) for m in (2, 5, 10))
_TIME_CONSTANTS = tuple(float(f"{m}e{e}") for e in range(-5, 5) for m in (1, 3))
# Time constants until a step is 99.9 % complete, by slope in dB per octave.
_SETTLING = {6: 6.91, 12: 9.24, 18: 11.23, 24: 13.07}
_REFERENCE_EDGES = {"sine": 0, "ttl-rising": 1, "ttl-falling": 2}
_RESERVES = {"high": 0, "normal": 1, "low-noise": 2}

_OVERLOADED = 0b111
_UNLOCKED = 1 << 3
_TIME_CONSTANT_CHANGED = 1 << 5
_REFUSED = 0b110000
_CHARACTERS_PER_READ = 55
_TURNAROUND = 0.01


class Sr830Settings(VisaSettings):
    """The lock-in's connection, and how it is set up for the run.

    With `auto_range`, `sensitivity` is where it starts. A `frequency` replaces the chopper.
    """

    interface: Literal["rs232", "gpib"] = "rs232"
    component: Literal["magnitude", "x"] = "magnitude"
    time_constant: Duration = 0.1
    slope: Literal[6, 12, 18, 24] = 24
    sensitivity: Volts = 1.0
    auto_range: bool = True
    finest_sensitivity: Volts = 1e-5
    reference: Literal["ttl-rising", "ttl-falling", "sine"] = "ttl-rising"
    frequency: Annotated[float, measured_in("Hz")] | None = None
    differential: bool = False
    reserve: Literal["high", "normal", "low-noise"] = "normal"


class Sr830(FixedSignals):
    """An SR830, read as one signal, with its range chosen by the driver if asked.

    A reading is flagged until the filter has forgotten the last disturbance.
    """

    settings_type = Sr830Settings
    inputs: ClassVar[Mapping[str, str]] = {"signal": "V"}
    actions: ClassVar[Mapping[str, str]] = {
        "settle": "Flag readings until the filter has followed a change of the light",
        "auto_phase": "Turn the reference phase so that the present signal is all in X",
    }

    def __init__(self, settings: Sr830Settings, requests: Sequence[Request]) -> None:
        units = self.units_of(requests)
        self._settings = settings
        gpib = settings.interface == "gpib"
        self._port = Conversation(settings, b"\n" if gpib else b"\r")
        duration = _TURNAROUND + (0 if gpib else _CHARACTERS_PER_READ * 10 / settings.baud)
        rate = max((request.rate for request in requests), default=0.0)

        problems: list[tuple[str, str]] = []

        def position(key: str, table: Sequence[float], unit: str) -> int:
            value = getattr(settings, key)
            nearest = min(table, key=lambda entry: abs(entry - value))
            if not math.isclose(value, nearest, rel_tol=1e-6):
                problems.append((key, f"the nearest that an SR830 has is {nearest:g} {unit}"))
            return table.index(nearest)

        self._filter = position("time_constant", _TIME_CONSTANTS, "s")
        self._range = position("sensitivity", _SENSITIVITIES, "V")
        self._finest = min(self._range, position("finest_sensitivity", _SENSITIVITIES, "V"))
        if settings.resource.upper().startswith("GPIB") and not gpib:
            problems.append(("interface", 'a GPIB resource needs interface = "gpib"'))
        if settings.frequency is not None and not 1e-3 <= settings.frequency <= 102e3:
            problems.append(("frequency", "must lie between 1 mHz and 102 kHz"))
        if rate * duration > 1:
            problems.append(("signal", f"this link allows {1 / duration:.3g} Hz; lower the rate"))
        if problems:
            raise SetupError(problems)

        self._time_constant = settings.time_constant
        self._settled_at = -math.inf
        self._unsettled = Quality.GOOD
        latency = duration + settings.slope // 6 * settings.time_constant
        scans = (Scan("signal", ("signal",), rate, duration, latency),) if requests else ()
        self.plan = Plan(settings.resource, units, scans)

    def identify(self, environment: Environment) -> Identity:
        port = self._port
        settings = self._settings
        port.open(environment)
        port.in_step = True
        # It obeys on both interfaces, but answers only on the one that is selected.
        advice = f"that its Setup key shows {settings.interface.upper()} as the output interface"
        if settings.interface == "rs232":
            advice += " and its cable is a straight one"
        with first_contact(settings, "the SR830", advice):
            _, model, serial, firmware = port.ask("*IDN?", identity_fields)
        if model != "SR830":
            raise Rejected(f"{settings.resource} is a {model}, not an SR830; correct the resource")
        details = {"phase": f"{port.ask('PHAS?', float):g} deg"}
        serial = serial.removeprefix("s/n")
        firmware = firmware.removeprefix("ver")
        return Identity("Stanford Research Systems", model, serial, firmware, details)

    def start(self) -> None:
        settings = self._settings
        reference = f"FMOD 0;RSLP {_REFERENCE_EDGES[settings.reference]}"
        if settings.frequency is not None:
            reference = f"FMOD 1;FREQ {settings.frequency:g}"
        # Not *RST, which would also turn the phase that the user has set.
        self._set(
            f"*CLS;{reference};HARM 1;ISRC {settings.differential:d};ICPL 0;"
            f"RMOD {_RESERVES[settings.reserve]};OFSL {settings.slope // 6 - 1};"
            f"OFLT {self._filter};SENS {self._range};OEXP 1,0,0;OEXP 3,0,0"
        )
        self._read_time_constant()
        if self._time_constant != _TIME_CONSTANTS[self._filter]:
            raise Rejected(
                f"it keeps a time constant of {self._time_constant:g} s; above 200 Hz it allows "
                "at most 30 s"
            )
        self._disturbed(Quality.INVALID)

    def read(self, scan: Scan) -> Row:
        port = self._port
        if self._unsettled and (now := port.clock.now()) < self._settled_at:
            return Row(now, [math.nan], [int(self._unsettled)])
        # Status bits latch, so those from before it settled are cleared first.
        query = "*CLS;SNAP?1,3;LIAS?" if self._unsettled else "SNAP?1,3;LIAS?"
        x, magnitude, status = port.ask(query, _parse_reading, replies=2)
        time = port.asked_at
        self._unsettled = Quality.GOOD

        flag = Quality.GOOD
        if status & _OVERLOADED or magnitude > _SENSITIVITIES[self._range]:
            flag |= Quality.OVER_RANGE
        if status & (_UNLOCKED | _TIME_CONSTANT_CHANGED):
            flag |= Quality.INVALID
        if status & _TIME_CONSTANT_CHANGED:
            self._read_time_constant()
        if self._settings.auto_range and not status & _UNLOCKED:
            overloaded = Quality.OVER_RANGE in flag
            better = self._better_range(magnitude, overloaded=overloaded)
            # Sent again on overload, in case the front panel has changed the range.
            if better != self._range or overloaded:
                self._change_range(better)
                flag = flag or Quality.INVALID
        if flag:
            self._disturbed(flag)
        value = x if self._settings.component == "x" else magnitude
        return Row(time, [value], [int(flag)] if flag else None)

    def perform(self, action: str, arguments: Mapping[str, float | str]) -> Mapping[str, float]:
        if action == "auto_phase":
            self._set("APHS")
        elif action != "settle":
            return super().perform(action, arguments)
        return {"settling_time": self._disturbed(Quality.INVALID)}

    def close(self) -> None:
        self._port.close()

    def _better_range(self, magnitude: float, *, overloaded: bool) -> int:
        """The index of the sensitivity to use next.

        Keeps the signal between 10 and 90 % of full scale, and aims at 20 to 50 %.
        """
        coarsest = len(_SENSITIVITIES) - 1
        if overloaded:
            # An overloaded reading says nothing of the signal's size, so leap by 100.
            return min(self._range + 6, coarsest)
        if 0.1 <= magnitude / _SENSITIVITIES[self._range] <= 0.9:
            return self._range
        fitting = (n for n in range(self._finest, coarsest) if _SENSITIVITIES[n] >= 2 * magnitude)
        return next(fitting, coarsest)

    def _change_range(self, position: int) -> None:
        # If the answer is lost the gain may still have changed.
        self._disturbed(Quality.INVALID)
        self._set(f"SENS {position}")
        self._range = position

    def _set(self, commands: str) -> None:
        if self._port.ask(f"{commands};*ESR?", int) & _REFUSED:
            raise Rejected(f"the SR830 refused '{commands}'; check the settings against its manual")

    def _read_time_constant(self) -> None:
        self._time_constant = self._port.ask("OFLT?", _parse_time_constant)

    def _disturbed(self, reason: Quality) -> float:
        """Flag readings with `reason` until the filter has settled. Returns that time, in s."""
        wait = _SETTLING[self._settings.slope] * self._time_constant
        self._settled_at = self._port.clock.now() + wait
        self._unsettled = reason
        return wait


def _parse_reading(snapshot: str, status: str) -> tuple[float, float, int]:
    x, magnitude = map(float, snapshot.split(","))
    if not math.isfinite(x + magnitude) or magnitude < 0:
        raise ValueError(snapshot)
    return x, magnitude, int(status)


def _parse_time_constant(reply: str) -> float:
    if not 0 <= int(reply) < len(_TIME_CONSTANTS):
        raise ValueError(reply)
    return _TIME_CONSTANTS[int(reply)]
