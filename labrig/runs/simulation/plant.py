"""The `[simulation]` table: builds the plant, and wires it to the rig's channels and outputs."""

from __future__ import annotations

import dataclasses
import functools
import random
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Literal

from pydantic import Field

from drivers.settings import Settings
from labrig.errors import InputError, known_or_refused
from labrig.rig.calibrations import build_calibration
from labrig.rig.model import Channel, Output, Rig
from labrig.rig.schema import Amount, Delay
from labrig.rig.validation import Problems
from sim_instruments.catalog import PLANT_NAMES, find_plant
from sim_instruments.plants.plant import Plant
from sim_instruments.wiring import Sensor, SensorError, Wiring

#: A flow controller's offset fades out below this share of its full scale.
_FADE = 0.01


class SensorSpec(Settings):
    """What one simulated sensor reads, and how it errs.

    `source` is a plant output, by default the one of the channel's name, or `value` a constant.

    `calibration` is the sensor's own law where that is not the one that the channel believes.
    """

    source: str | None = None
    value: Amount = None
    scale: float = 1.0
    gain: Amount = 0.0
    offset: Amount = 0.0
    signal_offset: Amount = 0.0
    noise: Amount = 0.0
    lag: Delay = 0.0
    gate: str | None = None
    calibration: dict[str, Any] | Literal["none"] | None = None


class SimulationSpec(Settings):
    """A rig file's `[simulation]` table.

    `errors`: those `listed` here, none, or `random` ones within each channel's accuracy.
    """

    plant: str | None = None
    errors: Literal["listed", "off", "random"] = "listed"
    noise: bool = True
    parameters: dict[str, Amount] = Field(default_factory=dict)
    error_parameters: dict[str, Amount] = Field(default_factory=dict)
    sensors: dict[str, SensorSpec] = Field(default_factory=dict)
    actuators: dict[str, str] = Field(default_factory=dict)
    #: By instrument: what it moves by itself, such as a grating, and the plant input for each.
    terminals: dict[str, dict[str, str]] = Field(default_factory=dict)


class WiredPlant:
    """A plant with a sensor on each of the rig's channels, and the rig's outputs driving it.

    `wirings` has each instrument's terminals. The operator's are keyed by channel name.
    """

    def __init__(self, rig: Rig, seed: int, now: Callable[[], float]) -> None:
        self._rig, self._seed, self._now = rig, seed, now
        self._problems = problems = Problems(f"the rig '{rig.name}'", rig.standard)
        problems.constants.update(rig.constants)
        spec = problems.validate(SimulationSpec, rig.spec.simulation, "simulation")
        problems.raise_any()
        assert spec
        self._spec = spec
        self.plant: Plant | None = None
        self.sensors: dict[str, Sensor] = {}
        self.wirings: dict[str, Wiring] = defaultdict(Wiring)
        with problems.at("simulation"):
            self.plant = self._plant()
        problems.raise_any()
        for table, known in (("sensors", rig.channels), ("actuators", rig.outputs)):
            for name in getattr(spec, table):
                with problems.at(f"simulation.{table}.{name}"):
                    known_or_refused("channel or output", name, dict.fromkeys(known))
        for channel in rig.channels.values():
            with problems.at(f"simulation.sensors.{channel.name}"):
                self._wire_sensor(channel)
        for output in rig.outputs.values():
            with problems.at(f"simulation.actuators.{output.name}"):
                self._wire_actuator(output)
        for instrument, targets in spec.terminals.items():
            with problems.at(f"simulation.terminals.{instrument}"):
                self._wire_terminals(instrument, targets)
        problems.raise_any()

    def _plant(self) -> Plant | None:
        spec, rig = self._spec, self._rig
        name = spec.plant or ("burner" if rig.burner else None)
        if name is None:
            return None
        known_or_refused("plant", name, dict.fromkeys(PLANT_NAMES))
        plant_type = find_plant(name)
        assert plant_type
        fields = {field.name: field for field in dataclasses.fields(plant_type.parameters_type)}
        stated = {**(spec.error_parameters if spec.errors == "listed" else {}), **spec.parameters}
        values = {}
        for key, value in stated.items():
            with self._problems.at(f"simulation.parameters.{key}"):
                unit = known_or_refused("parameter", key, fields).metadata.get("unit")
                values[key] = self._problems.amount(value, unit) if unit else value
        try:
            fuel = rig.fuel.fractions if rig.fuel else {"CH4": 1.0}
            return plant_type(plant_type.parameters_type(**values), fuel, self._seed)
        except ValueError as error:
            raise InputError(str(error)) from error

    def _plant_value(self, name: str) -> Callable[[], float]:
        offered = {**self.plant.inputs, **self.plant.outputs} if self.plant else {}
        known_or_refused("plant output", name, offered)
        return functools.partial(getattr, self.plant, name)

    def _wire_sensor(self, channel: Channel) -> None:
        spec, problems = self._spec.sensors.get(channel.name, SensorSpec()), self._problems
        source = spec.source or self._burner_roles().get(channel.name, channel.name)
        stated = spec.source or spec.value is not None
        if not (channel.instrument and (stated or (self.plant and source in self.plant.outputs))):
            return
        if spec.value is not None:
            truth: Callable[[], float] = functools.partial(
                float, problems.amount(spec.value, channel.unit)
            )
        elif spec.scale != 1:
            unscaled = self._plant_value(source)

            def truth() -> float:
                return spec.scale * unscaled()
        else:
            truth = self._plant_value(source)
        calibration = channel.calibration if spec.calibration is None else None
        if calibration and calibration.record and calibration.signal_unit == calibration.unit:
            # Such a record corrects the instrument's own error; it is not the sensor's law.
            calibration = None
        if isinstance(spec.calibration, dict):
            key = f"simulation.sensors.{channel.name}.calibration"
            calibration = build_calibration(spec.calibration, key, problems, str)
        noise = problems.amount(spec.noise, channel.unit, difference=True)
        sensor = self.sensors[channel.name] = Sensor(
            truth,
            self._now,
            f"{self._seed}/{channel.name}",
            law=calibration.law if calibration else None,
            companion=self._true_companion(channel.companion) if channel.companion else None,
            gate=self._plant_value(spec.gate) if spec.gate else None,
            waveform=self.plant.waveform(source) if self.plant else None,
            error=self._error(channel, spec),
            noise=noise if self._spec.noise else 0.0,
            lag=spec.lag,
        )
        self.wirings[channel.instrument].sensors[channel.signal or channel.name] = sensor

    def _true_companion(self, name: str) -> Callable[[], float]:
        if name in self._rig.outputs:
            return self._plant_value(self._spec.actuators.get(name, name))
        return lambda: self.sensors[name].truth() if name in self.sensors else float("nan")

    def _error(self, channel: Channel, spec: SensorSpec) -> SensorError:
        amount = functools.partial(self._problems.amount, difference=True)
        signal_unit = channel.calibration.signal_unit if channel.calibration else channel.unit
        gain, offset = amount(spec.gain, "1"), amount(spec.offset, channel.unit)
        signal = amount(spec.signal_offset, signal_unit)
        if self._spec.errors != "listed":
            gain = offset = signal = 0.0
        if self._spec.errors == "random":
            draw = random.Random(f"{self._seed}/{channel.name}/errors")
            if limits := channel.accuracy:
                gain, offset, signal = (
                    draw.uniform(-x, x) for x in (limits.reading, limits.fixed, limits.signal)
                )
            if channel.calibration and channel.calibration.record:
                known = channel.calibration.record.reference
                gain += draw.gauss(0, known.u_relative) + draw.uniform(-1, 1) * known.limit_relative
                offset += (
                    draw.gauss(0, known.u_absolute) + draw.uniform(-1, 1) * known.limit_absolute
                )
        controller = next((o for o, f in self._controllers().items() if f == channel.name), None)
        fade = _FADE * self._rig.outputs[controller].range[1] if controller else 0.0
        return SensorError(gain, offset, signal, max(fade, -2 * offset) if fade else 0.0)

    def _wire_actuator(self, output: Output) -> None:
        plant, burner = self.plant, self._rig.burner
        target = self._spec.actuators.get(output.name)
        if target:
            known_or_refused("plant input", target, plant.inputs if plant else {})
        targets = [target or self._burner_roles().get(output.name, output.name)]
        if plant is None or targets[0] not in plant.inputs:
            return
        if burner and output.name == burner.valve and not burner.igniter:
            # The operator's torch or the safeguard's spark is there whenever fuel is admitted.
            targets.append("igniter")
        # A controller moves the true flow until its own sensor agrees with the setpoint.
        sensor = self.sensors.get(self._controllers().get(output.name, ""))

        def drive(signal: float) -> None:
            value = output.from_signal(signal)
            if sensor and value > 0:
                value = sensor.true_value_at(signal)
            for name in targets:
                setattr(plant, name, value)

        self.wirings[str(output.instrument)].actuators[output.signal or output.name] = drive

    def _wire_terminals(self, instrument: str, targets: dict[str, str]) -> None:
        known_or_refused("instrument", instrument, self._rig.instruments)
        for terminal, target in targets.items():
            known_or_refused("plant input", target, self.plant.inputs if self.plant else {})
            drive = functools.partial(setattr, self.plant, target)
            self.wirings[instrument].actuators[terminal] = drive

    def _controllers(self) -> dict[str, str]:
        burner = self._rig.burner
        return (
            {burner.gas: burner.spec.gas_flow, burner.air: burner.spec.air_flow} if burner else {}
        )

    def _burner_roles(self) -> dict[str, str]:
        """The plant's name for each of the burner's channels and outputs."""
        burner = self._rig.burner
        if burner is None:
            return {}
        return {
            burner.spec.flame: "flame_relay",
            burner.spec.gas_flow: "gas_flow",
            burner.spec.air_flow: "air_flow",
            burner.gas: "gas_demand",
            burner.air: "air_demand",
            burner.valve: "fuel_valve",
            burner.igniter or "": "igniter",
        }
