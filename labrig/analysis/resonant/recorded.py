"""A recording's lit points as steady runs, with the geometry that its rig file states."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labrig.analysis.methods import Array, Result, Uncertain
from labrig.analysis.resonant import inputs
from labrig.analysis.resonant.coefficient import EMISSIVITY_UNCERTAINTY, Tube
from labrig.analysis.resonant.conduction import DeadStation, Wall
from labrig.analysis.resonant.efficiency import Feed
from labrig.analysis.resonant.steady import SteadyRun, TubeStation, reduce_run
from labrig.analysis.resonant.water_balance import burning_levels, water_heat
from labrig.data.recording import Point, Recording
from labrig.data.uncertain_points import (
    RECORDED_NOTE,
    UncertainPoint,
    rig_of,
    uncertain_points,
)
from labrig.errors import InputError
from labrig.physics import acoustics
from labrig.physics.thermo import AIR_MOLAR_MASS
from labrig.physics.uncertain import nominal, std_uncertainty, with_uncertainty
from labrig.physics.units.conversion import ATMOSPHERE

MICROPHONE = "microphone"
#: Series of points that are taken with no flow at all, and with air alone.
ZERO, COLD = "zero", "cold"
_WATER_INLET = "water_inlet_temperature"
_NEEDED = ("air_flow", "gas_flow", "inlet_temperature")
_GEOMETRY = ("bore_radius", "burning_length", "wall_conductivity")
#: K between the zero point's thermocouples, beyond which heat must have been flowing.
_WIDEST_ZERO = 3.0
#: Relative, of the drop due to burning. Eq. 13 lets it act on the area round the rod (1.6 % less),
#: and the cold drop already holds some friction and expansion (about 1 %).
_DROP_METHOD = 0.026

#: Uncertain constants by name, value and uncertainty.
SharedErrors = dict[tuple[str, float, float], Uncertain]


@dataclass(frozen=True)
class Assumptions:
    """What a rig file does not say. `exclude` names junctions to leave out."""

    humidity: float = inputs.HUMIDITY
    pressure: float = ATMOSPHERE
    wall_emissivity: Uncertain = inputs.WALL_EMISSIVITY
    gas_emissivity: Uncertain | None = None
    gas_absorptivity: Uncertain | None = None
    exclude: Sequence[str] = ()
    use_pressure_drop: bool = True


@dataclass(frozen=True)
class Heard:
    """The sound that the microphone took over one point."""

    level: Uncertain
    spectrum: acoustics.Spectrum
    tones: Sequence[acoustics.Tone]


@dataclass(frozen=True)
class RecordedRun:
    """One lit point: its readings, their reduction and its sound."""

    run: SteadyRun
    result: Result
    heard: Heard | None


class BurnerRecording:
    """A resonating burner's recording, whose `lit` points can each be reduced.

    `shared` holds uncertain constants, so that recordings of one rig share their errors.
    """

    def __init__(
        self, recording: Recording, assumed: Assumptions, shared: SharedErrors | None = None
    ) -> None:
        self._recording, self._assumed = recording, assumed
        self._shared = {} if shared is None else shared
        name = recording.path.name
        rig = rig_of(recording)
        if rig is None or rig.fuel is None:
            raise InputError(
                f"{name} holds no rig file with a fuel. Reduce a table with resonant-run."
            )
        self._rig = rig
        self._fuel = rig.fuel
        self._stations = {
            key.removeprefix("level_"): level
            for key, level in rig.constants.items()
            if key.startswith("level_")
        }
        missing = [key for key in _GEOMETRY if key not in rig.constants]
        missing += [key for key in _NEEDED if key not in rig.channels]
        if not self._stations:
            missing.append("a level_X for each station")
        if missing:
            raise InputError(
                f"the rig of {name} lacks {', '.join(missing)}. The bundled resonant rig shows "
                "the names."
            )
        if unknown := set(assumed.exclude) - rig.channels.keys():
            raise InputError(f"exclude: {name} has no channel '{min(unknown):.40}'")
        self._points = uncertain_points(recording)
        flame = rig.burner.spec.flame if rig.burner else "flame"
        self.lit = [
            p
            for p in self._points
            if p.point.series not in (ZERO, COLD)
            and nominal(p.values.get(flame, 1.0)) == 1
            and p.values.keys() >= {*_NEEDED}
        ]
        if not self.lit:
            raise InputError(f"{name} has no point with a flame, flows and an inlet temperature")

    def reduce(self, points: Sequence[UncertainPoint]) -> list[RecordedRun]:
        sounds = _microphone(self._recording, [p.point for p in points])
        return [self._reduce(p, *sound) for p, sound in zip(points, sounds, strict=True)]

    def _constant(self, name: str) -> Uncertain:
        return self._common(name, self._rig.constants[name], self._rig.constant_u.get(name, 0.0))

    def _optional(self, name: str) -> Uncertain | None:
        return self._constant(name) if name in self._rig.constants else None

    def _common(self, name: str, value: float, u: float) -> Uncertain:
        return self._shared.setdefault((name, value, u), with_uncertainty(value, u, name))

    def _nearest(self, series: str, to: Point) -> Mapping[str, Uncertain]:
        some = [p for p in self._points if p.point.series == series]
        return min(some, key=lambda p: abs(p.point.start - to.start)).values if some else {}

    def _reduce(self, point: UncertainPoint, time: Array, samples: Array) -> RecordedRun:
        assumed = self._assumed
        constants = self._rig.constants
        warnings = list(point.point.warnings)
        values = self._zeroed(point, warnings)
        air, gas, inlet = (values[name] for name in _NEEDED)
        feed = Feed(self._fuel, air, gas, inlet, assumed.humidity)
        radiation = assumed.wall_emissivity, assumed.gas_emissivity, assumed.gas_absorptivity
        leckner = self._common("gas radiation", 1.0, EMISSIVITY_UNCERTAINTY)
        heard = self._hear(time, samples, warnings)
        run = SteadyRun(
            feed,
            Tube(self._constant("bore_radius"), assumed.pressure, *radiation, leckner),
            self._wall(values, warnings),
            constants["burning_length"],
            constants.get("rod_diameter", 0.0),
            {
                level: values[f"reversal_{name}"]
                for name, level in self._stations.items()
                if f"reversal_{name}" in values
            },
            jacket=_circuit("water", values),
            flameholder=_circuit("flameholder", values),
            pressure_drop=values.get("pressure_drop"),
            added_drop=self._added_drop(point, warnings),
            tap_level=constants.get("tap_level", 0.0),
            sound_level=heard.level if heard else None,
        )
        return RecordedRun(run, reduce_run(run, warnings, [RECORDED_NOTE]), heard)

    def _zeroed(self, point: UncertainPoint, warnings: list[str]) -> dict[str, Uncertain]:
        """The point's values, less the thermocouples' offsets at the nearest zero point.

        With no heat flow the wall and the outlets are at the temperature of the water.
        """
        values = dict(point.values)
        zero = self._nearest(ZERO, point.point)
        offsets = {
            name: reading - zero[_WATER_INLET]
            for name, reading in zero.items()
            if _WATER_INLET in zero
            and name in values
            and (name.startswith("wall_") or name.endswith("_outlet_temperature"))
            and self._rig.units.get(name) == "K"
        }
        if not offsets:
            warnings.append(f"No point of the series '{ZERO}' matches the thermocouples' offsets.")
        elif max(abs(nominal(offset)) for offset in offsets.values()) > _WIDEST_ZERO:
            warnings.append(
                f"At the zero point the thermocouples differ by over {_WIDEST_ZERO:g} K, so it is "
                "not used. Let the tube cool before a run."
            )
        else:
            values |= {name: values[name] - offset for name, offset in offsets.items()}
        return values

    def _wall(self, values: Mapping[str, Uncertain], warnings: list[str]) -> list[TubeStation]:
        length = self._rig.constants["burning_length"]
        levels, upstream = burning_levels(np.array([*self._stations.values()]), length)
        warnings += upstream
        stations = []
        for name, level in sorted(self._stations.items(), key=lambda item: -item[1]):
            if level not in levels:
                continue
            junctions = {
                channel: radius
                for channel in self._rig.channels
                if channel.startswith(f"wall_{name}_")
                and (radius := self._optional("radius" + channel.removeprefix("wall"))) is not None
            }
            radii = [*junctions.values()]
            wall = Wall(
                self._constant("bore_radius"),
                self._constant("wall_conductivity"),
                radius_uncertainty=max(map(std_uncertainty, radii), default=0.0),
            )
            readings = [values.get(channel, math.nan) for channel in junctions]
            left_out = [
                i for i, channel in enumerate(junctions) if channel in self._assumed.exclude
            ]
            place = inputs.level_name(level)
            try:
                found = wall.uncertain_station(radii, readings, left_out)
            except DeadStation as error:
                warnings.append(f"{place} is left out: {error}.")
                continue
            warnings += [f"{place}: {warning}" for warning in found.warnings]
            reduced = found.heat_flux, found.surface_temperature
            cold_ratio = self._optional(f"cold_ratio_{name}")
            stations.append(TubeStation(level, max(length - level, 0.0), *reduced, cold_ratio))
        if not stations:
            raise InputError("no station has two working junctions, each with its radius_X_J")
        return stations

    def _added_drop(self, point: UncertainPoint, warnings: list[str]) -> Uncertain | None:
        """What the flame adds to the pressure drop, or None where that was not measured.

        The cold drop is carried to the lit flow in proportion to the inlet's ρu².
        """
        hot = point.values
        cold = self._nearest(COLD, point.point)
        if "pressure_drop" not in hot or not self._assumed.use_pressure_drop:
            return None
        if not cold.keys() >= {"pressure_drop", *_NEEDED} or nominal(cold["air_flow"]) <= 0:
            warnings.append(f"The pressure-drop method needs a point of the series '{COLD}'.")
            return None

        def momentum(values: Mapping[str, Uncertain], gas: Uncertain) -> Uncertain:
            air = values["air_flow"]
            upstream = self._assumed.pressure + values["pressure_drop"]
            mass = air * AIR_MOLAR_MASS + gas * self._fuel.molar_mass
            return mass * (air + gas) * values["inlet_temperature"] / upstream

        scale = momentum(hot, hot["gas_flow"]) / momentum(cold, 0.0)
        if abs(nominal(scale) - 1) > 0.25:
            warnings.append(
                "The cold pressure drop was taken at another flow, and is scaled by "
                f"{nominal(scale):.2f}. Its error from that is not in the uncertainty."
            )
        added = hot["pressure_drop"] - scale * cold["pressure_drop"]
        return added * self._common("pressure-drop method", 1.0, _DROP_METHOD)

    def _hear(self, time: Array, samples: Array, warnings: list[str]) -> Heard | None:
        channel = self._rig.channels.get(MICROPHONE)
        if channel is None:
            return None
        bands = None
        valid = np.isfinite(samples)
        if valid.sum() > 64:
            rate = 1 / float(np.median(np.diff(time)))
            gaps = np.flatnonzero(np.diff(time) > 1.75 / rate) + 1
            bands = acoustics.spectrum(np.insert(samples, gaps, np.nan), rate)
            if gaps.size or not valid.all():
                warnings.append("The microphone has gaps or flagged samples, which are left out.")
        if bands is None or not math.isfinite(level := acoustics.sound_level(samples)):
            warnings.append("The microphone gave no usable samples.")
            return None
        record = channel.calibration.record if channel.calibration else None
        limit = channel.accuracy.reading if channel.accuracy else 0.0
        relative = math.hypot(record.reference.relative if record else 0.0, limit / math.sqrt(3))
        error = self._common("microphone calibration", 0.0, 20 / math.log(10) * relative)
        parts = [acoustics.sound_level(part) for part in np.array_split(samples[valid], 10)]
        scatter = float(np.nan_to_num(np.std(parts, ddof=1))) / math.sqrt(len(parts))
        return Heard(with_uncertainty(level, scatter) + error, bands, acoustics.tones(bands))


def _circuit(name: str, values: Mapping[str, Uncertain]) -> Uncertain | None:
    flow, outlet = f"{name}_flow", f"{name}_outlet_temperature"
    if not values.keys() >= {flow, outlet, _WATER_INLET}:
        return None
    return water_heat(name, values[flow], values[outlet] - values[_WATER_INLET])


def _microphone(recording: Recording, points: Sequence[Point]) -> list[tuple[Array, Array]]:
    """Times and samples within each point. The whole channel may be too large to hold."""
    pieces: list[list[Array]] = [[np.empty((2, 0))] for _ in points]
    for number, stream in enumerate(recording.header.streams):
        names = [channel.name for channel in stream.channels]
        for block in recording.samples(number) if MICROPHONE in names else ():
            pressure = block.values[:, names.index(MICROPHONE)]
            for point, own in zip(points, pieces, strict=True):
                inside = slice(*np.searchsorted(block.time, (point.start, point.end)))
                own.append(np.array([block.time[inside], pressure[inside]]))
    return [(joined[0], joined[1]) for joined in map(np.hstack, pieces)]
