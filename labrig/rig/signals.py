"""Builds the channels and outputs of a rig from its `[channels]` and `[outputs]` tables."""

from __future__ import annotations

import dataclasses
import graphlib
import math
from collections.abc import Callable
from typing import Any

from labrig.errors import InputError, known_or_refused, suggest
from labrig.physics.formula import Formula
from labrig.physics.units import conversion, parse_si, si_conversion
from labrig.rig.calibrations import build_calibration
from labrig.rig.instruments import InstrumentBuilder
from labrig.rig.model import (
    FUEL_DUTIES,
    KEPT_ON,
    OPERATOR,
    Accuracy,
    Arrival,
    Calibration,
    Channel,
    Output,
)
from labrig.rig.schema import ChannelSpec, OutputSpec, RigSpec, Shown, WiringSpec
from labrig.rig.validation import Problems, is_formula, under

HOLD = "hold"
_SHORTEST_MAX_AGE = 1.0
_HAND_READ_MAX_AGE = 600.0
_INPUT_KEYS = ("rate", "max_age", "frozen_after", "companion", "calibration", "zero_with")


class SignalBuilder:
    """Builds `instruments`, `channels` and `outputs` together, as it is constructed.

    It takes three passes, because a signal's unit is known only once its driver has planned: ask
    the instruments for every signal, work out the units, then read each range, limit and formula in
    its unit. `units` has every declared name, faulty or not, so that one problem causes no others.
    """

    def __init__(self, spec: RigSpec, problems: Problems, read: Callable[[str], str]) -> None:
        self._problems = problems
        self._read = read
        self._wiring = InstrumentBuilder(spec.instruments, problems)
        self._calibrations: dict[str, Calibration] = {}
        self.units: dict[str, str | None] = dict.fromkeys(
            [*problems.constants, *spec.channels, *spec.outputs]
        )
        self._declared_outputs = spec.outputs
        self._declared_channels = spec.channels
        self.channels: dict[str, Channel] = {}
        self.outputs: dict[str, Output] = {}

        channels = {n: s for n, t in spec.channels.items() if (s := self._ask_input(n, t))}
        outputs = {n: o for n, t in spec.outputs.items() if (o := self._ask_output(n, t))}
        self.instruments = self._wiring.plan()
        for name, channel in channels.items():
            with problems.at(f"channels.{name}"):
                self.units[name] = self._unit(name, channel, channel.input)
        for name, output in outputs.items():
            with problems.at(f"outputs.{name}"):
                self.units[name] = self._unit(name, output, output.output)
        for name, output in outputs.items():
            with problems.at(f"outputs.{name}"):
                if unit := self.units[name]:
                    self.outputs[name] = self._output(name, output, unit)
        for name, channel in channels.items():
            with problems.at(f"channels.{name}"):
                if unit := self.units[name]:
                    self.channels[name] = self._channel(name, channel, unit)
        for derived in self.channels.values():
            with problems.at(f"channels.{derived.name}.spectrum"):
                self._check_spectrum(derived)
        self._order_derived()

    def _calibrate(self, name: str, key: str, spec: Shown) -> bool:
        """Build and keep the signal's calibration, if it has one. False if that is faulty."""
        if spec.calibration is None:
            return True
        found = build_calibration(
            spec.calibration, f"{key}.calibration", self._problems, self._read
        )
        if found:
            self._calibrations[name] = found
        return found is not None

    def _ask_input(self, name: str, table: Any) -> ChannelSpec | None:
        """Validate a channel's table and request its input. None if it is faulty."""
        key = f"channels.{name}"
        spec = self._problems.validate(ChannelSpec, table, key)
        if spec is None:
            return None
        if (spec.input is None) == (spec.formula is None):
            self._problems.add(key, "needs either an input or a formula")
            return None
        if spec.input:
            self._wiring.request(f"{key}.input", spec.input, rate=spec.rate)
        else:
            for unused in spec.model_fields_set.intersection([*_INPUT_KEYS, "accuracy"]):
                self._problems.add(f"{key}.{unused}", "belongs on the inputs of a formula")
        return spec if self._calibrate(name, key, spec) else None

    def _ask_output(self, name: str, table: Any) -> OutputSpec | None:
        """Validate an output's table and request its signal. None if it is faulty."""
        key = f"outputs.{name}"
        spec = self._problems.validate(OutputSpec, table, key)
        if spec is None or not self._calibrate(name, key, spec):
            return None
        with self._problems.at(key):
            # The driver states the unit only after it is asked, so the units are checked later.
            ends = spec.range or (0, 1)
            stated = [ends[0] if spec.safe == HOLD else spec.safe, *ends]
            raw = [self._any_amount(value) for value in stated]
            if calibration := self._calibrations.get(name):
                raw = [float(calibration.law.to_signal(value)) for value in raw]
            if any(map(math.isnan, raw)):
                raise InputError("its range or safe value is outside its calibration")
            limits = min(raw[1:]), max(raw[1:])
            self._wiring.request(
                f"{key}.output", spec.output, output=True, safe=raw[0], limits=limits
            )
            return spec
        return None

    def _any_amount(self, value: object) -> float:
        if is_formula(value):
            return self._problems.amount(value, "1")
        return parse_si(value, self._problems.standard)[0]

    def _unit(self, name: str, spec: Shown, wiring: WiringSpec | None) -> str | None:
        """The SI unit, or None where a problem in the instrument leaves it unknown."""
        standard = self._problems.standard
        calibration = self._calibrations.get(name)
        if wiring and wiring.instrument != OPERATOR:
            instrument = self.instruments.get(wiring.instrument)
            unit = instrument.plan.units.get(wiring.signal) if instrument else None
            if unit and calibration and calibration.signal_unit != unit:
                raise InputError(
                    f"its calibration takes {calibration.signal_unit}, but the signal is in {unit}"
                )
            if unit is None:
                return None
        elif not (spec.unit or calibration):
            raise InputError('needs its SI unit, such as unit = "W/m^2", or "1" for a ratio')
        else:
            unit = spec.unit
        unit = calibration.unit if calibration else unit
        assert unit is not None
        with under("unit"):
            stated = si_conversion(spec.unit or unit, standard)
            conversion(spec.unit or unit, unit, standard)
        if not math.isclose(stated.scale, 1) or stated.offset:
            raise InputError(
                f'values are SI inside: write unit = "{stated.target}" and display = "{spec.unit}"'
            )
        with under("display"):
            conversion(unit, spec.display or unit, standard)
        return unit

    def _common(self, name: str, spec: Shown, wiring: WiringSpec | None, unit: str) -> Any:
        """The fields of `Signal`."""
        return {
            "name": name,
            "unit": unit,
            "label": spec.label or name.replace("_", " ").capitalize(),
            "display": spec.display,
            "instrument": wiring.instrument if wiring else None,
            "signal": wiring.signal if wiring else "",
            "calibration": self._calibrations.get(name),
        }

    def _range(self, ends: tuple[Any, Any], unit: str) -> tuple[float, float]:
        with under("range"):
            low, high = (self._problems.amount(end, unit) for end in ends)
        if low >= high:
            raise InputError("range should give the lowest value, then the highest")
        return low, high

    def _formula(self, key: str, text: str | None) -> Formula | None:
        if text is None:
            return None
        with under(key):
            formula = Formula(text.removeprefix("="), self._problems.standard)
            formula.check(self.units)
        return formula

    def _output(self, name: str, spec: OutputSpec, unit: str) -> Output:
        """Build an output, holding its range, safe value and permit to the rules of its duty."""
        if spec.range is None and unit != "1":
            raise InputError("needs a range, beyond which a setpoint is refused")
        low, high = self._range(spec.range or (0, 1), unit)
        if spec.duty == "air" and low < 0:
            raise InputError("the range of an air flow starts at 0 or above")
        with under("safe"):
            safe = None if spec.safe == HOLD else self._problems.amount(spec.safe, unit)
        if safe is not None and not low <= safe <= high:
            raise InputError("its safe value is outside its range")
        if spec.duty != "other" and (safe is None or spec.output.instrument == OPERATOR):
            raise InputError(f"with the duty '{spec.duty}' it needs an instrument and a safe value")
        if spec.duty in FUEL_DUTIES and not safe == low == 0:
            raise InputError(f"with the duty '{spec.duty}' its safe value and range start at 0")
        calibration = self._calibrations.get(name)
        corrects = calibration and calibration.signal_unit == calibration.unit
        if spec.duty in FUEL_DUTIES and calibration and corrects and calibration.law.to_signal(0.0):
            raise InputError(
                "with this calibration a setpoint of 0 would not shut it. Put a controller's "
                "record on its flow channel; the trim loop then corrects the setpoint"
            )
        if spec.duty == "heater" and (safe != low or not spec.permit):
            raise InputError(
                "a heater is safe at the bottom of its range, and needs proven flow: "
                "give it a permit such as \"air_flow > '20 slpm'\""
            )
        if spec.duty in KEPT_ON and (safe == low or spec.permit):
            raise InputError(
                f"{spec.duty} stays on: give it a safe value that flows, and no permit"
            )
        arrives = None
        if stated := spec.arrives:
            with under("arrives"):
                self._expect_channel(stated.channel, unit)
                within = abs(self._problems.amount(stated.within, unit, difference=True))
            arrives = Arrival(stated.channel, within, stated.timeout)
        return Output(
            **self._common(name, spec, spec.output, unit),
            safe=safe,
            range=(low, high),
            duty=spec.duty,
            permit=self._formula("permit", spec.permit),
            arrives=arrives,
        )

    def _expect_channel(self, name: str, unit: str | None = None) -> None:
        known = [*self._declared_channels, *self._declared_outputs]
        if name not in known:
            raise InputError(f"there is no channel '{name}'. {suggest(name, known)}")
        if unit and self.units[name] not in (unit, None):
            raise InputError(f"'{name}' is in {self.units[name]}, not {unit}")

    def _channel(self, name: str, spec: ChannelSpec, unit: str) -> Channel:
        problems = self._problems
        calibration = self._calibrations.get(name)
        channel = Channel(
            **self._common(name, spec, spec.input, unit),
            formula=self._formula("formula", spec.formula),
            spectrum=spec.spectrum,
            valid_when=self._formula("valid_when", spec.valid_when),
            range=self._range(spec.range, unit) if spec.range else None,
        )
        if spec.input is None:
            return channel
        if spec.companion:
            with under("companion"):
                self._expect_channel(spec.companion)
        accuracy = zero_with = None
        if stated := spec.accuracy:
            signal_unit = calibration.signal_unit if calibration else unit
            with under("accuracy"):
                fixed = abs(problems.amount(stated.fixed, unit, difference=True))
                signal = abs(problems.amount(stated.signal, signal_unit, difference=True))
            accuracy = Accuracy(stated.reading, fixed, signal, stated.source)
        if spec.zero_with is not None:
            with under("zero_with"):
                zero_with = {n: self._setpoint(n, value) for n, value in spec.zero_with.items()}
        scan = None
        max_age = _HAND_READ_MAX_AGE
        if instrument := self.instruments.get(spec.input.instrument):
            scan = next(s for s in instrument.plan.scans if spec.input.signal in s.signals)
            max_age = max(_SHORTEST_MAX_AGE, 3 / scan.rate + scan.latency + scan.duration)
        return dataclasses.replace(
            channel,
            scan=scan,
            max_age=spec.max_age or max_age,
            frozen_after=spec.frozen_after,
            companion=spec.companion,
            accuracy=accuracy,
            zero_with=zero_with,
        )

    def _setpoint(self, name: str, value: object) -> float:
        known_or_refused("output", name, self._declared_outputs)
        output = self.outputs.get(name)
        number = self._problems.amount(value, output.unit) if output else math.nan
        if output and not output.range[0] <= number <= output.range[1]:
            raise InputError(f"{value} is outside the range of {name}")
        return number

    def _check_spectrum(self, channel: Channel) -> None:
        name = channel.formula.text if channel.formula else ""
        source = self.channels.get(name)
        if channel.spectrum is None or (source is None and name in self._declared_channels):
            return
        if not (source and source.scan and source.scan.sample_rate):
            raise InputError("needs a formula that is just the name of a fast channel")
        low, high = channel.spectrum.band
        highest = source.scan.sample_rate / 2
        if low >= min(high, highest):
            raise InputError(f"its band goes from low to high, and starts below {highest:g} Hz")
        unit = source.unit if channel.spectrum.gives == "rms" else "Hz"
        conversion(channel.unit, unit, self._problems.standard)

    def _order_derived(self) -> None:
        """Put each derived channel after those that it uses."""
        derived = {name: c for name, c in self.channels.items() if c.formula}
        uses = {name: [n for n in c.uses if n in derived] for name, c in derived.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1]
            self._problems.add(f"channels.{circle[0]}", f"depends on itself: {' > '.join(circle)}")
            return
        for name in order:
            self.channels[name] = self.channels.pop(name)
