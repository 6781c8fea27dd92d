"""The furnace's true state: walls, hearth, flue, probes and the sensors' calibrator."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import ClassVar

from sim_instruments.plants.burner import BurnerPlant
from sim_instruments.plants.furnace.flames import FLAMES, PORTS, STAGNATION, Flame
from sim_instruments.plants.furnace.parameters import FurnaceParameters
from sim_instruments.plants.furnace.refractory import Refractory
from sim_instruments.plants.plant import lag

SIGMA = 5.670374419e-8
FULL_POWER = 70e3
IN_FURNACE, AT_BLACK_BODY, UNDER_HOT_PLATE = range(3)

_THERMAL_STEP = 1.0
_WALL_RISE = 1075.0
_NINE_HOUR_WALL = 1260.0
_HOT_CEILING = 250.0
_ENVELOPE_WALL = 1073.15
_HALF_WIDTH = 0.25
_WATER_HEAT = 4.180e6  # J/(m³ K) near 18 °C
_WALL_SHAPE = (0.97, 1.0, 1.02, 1.01, 1.0)
#: Each plate's middle and area.
_FLAT_PLATES = ((0.2, 0.1825), (0.56, 0.1581), (0.92, 0.1581), (1.28, 0.1825))
_STEP_PLATES = ((0.18, 0.165), (0.52, 0.165), (0.7, 0.117), (0.9, 0.18), (1.28, 0.18))

_PAIRS = ("1", "2", "3", "4", "scan")
_ABSORBED = tuple((f"black_{pair}", f"gold_{pair}") for pair in _PAIRS)
_OUTLETS = tuple(f"outlet_{n}" for n in range(1, 6))
_JUNCTIONS = {wall: tuple(f"{wall}_{n}" for n in range(1, 6)) for wall in ("ceiling", "side")}


class FurnacePlant(BurnerPlant):
    """A furnace whose flame is followed at every step, and its slow heat flows once a second.

    True values that no instrument reads: `fluxes`, `wall_radiation`, `gas_at`, `plate_heat`,
    `wall_temperature`, `coldest_wall`, and `cold_envelope_time`, the seconds for which the
    envelope flame burnt with a wall under 800 °C.
    """

    parameters_type = FurnaceParameters
    inputs: ClassVar[Mapping[str, str]] = {
        **BurnerPlant.inputs,
        **dict.fromkeys(("envelope", "open_stand", "scan_station", "gauge_upward"), "1"),
        **dict.fromkeys(("scan_position", "scan_offset", "gap"), "m"),
        **dict.fromkeys(("port", "target_y", "target_z", "gauge_radius", "gauge_height"), "m"),
        **dict.fromkeys(("black_body_setpoint", "hot_plate_setpoint"), "K"),
    }
    outputs: ClassVar[Mapping[str, str]] = {
        **BurnerPlant.outputs,
        **{name: "W/m^2" for pair in _ABSORBED for name in pair},
        **dict.fromkeys(("gauge_total", "gauge_radiative"), "W/m^2"),
        **{name: "K" for wall in _JUNCTIONS.values() for name in wall},
        **dict.fromkeys((*_OUTLETS, "inlet", "sensor_temperature", "stack_temperature"), "K"),
        **dict.fromkeys(("pyrometer", "black_body", "hot_plate"), "K"),
        **dict.fromkeys(("o2", "co", "no", "ports_ok"), "1"),
        "pitot": "Pa",
    }
    faults: ClassVar[frozenset[str]] = BurnerPlant.faults | {
        *("gold-fouling", "weak-suction", "hot-streak", "second-port", "cold-wall"),
    }

    def __init__(self, parameters: FurnaceParameters, fuel: Mapping[str, float], seed: int) -> None:
        super().__init__(parameters, fuel, seed)
        p = parameters
        room = parameters.ambient_temperature
        self.envelope = self.open_stand = self.scan_station = self.gauge_upward = 0.0
        self.scan_position = STAGNATION
        self.scan_offset = 0.0
        self.gap = 0.002
        self.port = PORTS[0]
        self.target_y = -_HALF_WIDTH
        self.target_z = 0.0
        self.gauge_radius = 0.5
        self.gauge_height = 0.0
        self.black_body_setpoint = self.hot_plate_setpoint = room
        self.black_body = self.hot_plate = self.pyrometer = room
        self.inlet = self.sensor_temperature = p.water_temperature
        self.gauge_total = self.gauge_radiative = self.cold_envelope_time = 0.0
        self.gold_emittance = p.gold_emittance
        self.stack_temperature = self._side = p.start_temperature
        self._ceiling_excess = self._chill = self._waited = self._heat = self._firing = 0.0
        self._walls = {
            wall: Refractory(p.start_temperature, room, p.junction_cover) for wall in _JUNCTIONS
        }
        stepped = p.arrangement == "impingement"
        self._plates = _STEP_PLATES if stepped else _FLAT_PLATES
        self._wall_exchange = 0.22 if stepped else 0.28
        self._outlets = [p.water_temperature] * len(_OUTLETS)
        self._absorbed = [[0.0, 0.0] for _ in _PAIRS]
        self._nine_hours = functools.lru_cache(64)(self._nine_hour_fluxes)
        self._warm(0.0)

    @property
    def flame_name(self) -> str:
        burner = str(self.parameters.burner)
        return "envelope" if self.envelope > 0.5 and burner == "high-velocity" else burner

    @property
    def flame_type(self) -> Flame:
        return FLAMES[self.flame_name]

    @property
    def wall_temperature(self) -> float:
        """The mean temperature of the inner faces."""
        return self._side + self._ceiling_excess / 2

    @property
    def coldest_wall(self) -> float:
        room: float = self.parameters.ambient_temperature
        return room + (self._side - room) * min(_WALL_SHAPE) * (1 - self._chill)

    @property
    def wall_radiation(self) -> float:
        return self._wall_exchange * SIGMA * (self.wall_temperature**4 - self.inlet**4)

    def fluxes(self, x: float, y: float = 0.0) -> tuple[float, float]:
        """Convection and radiation to a cold black surface on the hearth."""
        convective, direct = self._nine_hours(self.flame_name, x, y)
        warmth = 0.75 + 0.25 * self._side / _NINE_HOUR_WALL
        firing = self._firing
        return convective * warmth * math.pow(firing, 0.8), direct * firing + self.wall_radiation

    def plate_heat(self, plate: int) -> float:
        """Watts into the water of a plate, counted from 0."""
        x, area = self._plates[plate]
        return float(self.parameters.plate_share * area * sum(self.fluxes(x)))

    def gas_at(self, x: float, y: float, z: float = 0.0) -> tuple[float, float]:
        """The gas's speed and temperature. The axis is level, and the jet ignores the step."""
        if not self._firing:
            return 0.0, self._side
        surroundings = 0.35 * self._side + 610.0 + 170.0 * x
        speed, temperature = self.flame_type.gas(x, math.hypot(y, z), surroundings)
        return speed * self._firing, temperature + 400.0 * ("hot-streak" in self._active)

    @property
    def probes_inside(self) -> bool:
        return abs(self.target_y) < _HALF_WIDTH - 0.025

    @property
    def ports_ok(self) -> float:
        return float("second-port" not in self._active)

    @property
    def pitot(self) -> float:
        if not self.probes_inside:
            return 0.0
        speed, temperature = self.gas_at(self.port, self.target_y, self.target_z)
        # Density at 0 °C: the envelope flame's cold core is air, and all else is flue gas.
        normal = 1.287 if temperature < 700.0 else 1.2385
        return normal * 273.15 / temperature * speed**2 / 2

    @property
    def o2(self) -> float:
        return self.fuel.flue(self.gas_flow, self.air_flow, burning=self.burning).o2

    @property
    def co(self) -> float:
        quenched = 0.02 if self._cold_envelope() else 0.0
        return self.fuel.flue(self.gas_flow, self.air_flow, burning=self.burning).co + quenched

    @property
    def no(self) -> float:
        at_nine_hours = self.flame_type.nitric_oxide[self.parameters.arrangement]
        return at_nine_hours * math.exp((self._side - _NINE_HOUR_WALL) / 900) * self.burning

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        self._waited += seconds
        self._heat += self.heat_release * seconds
        if self._waited > _THERMAL_STEP - 1e-6:
            self._firing = 0.0 if self.open_stand else self._heat / self._waited / FULL_POWER
            self._warm(self._waited)
            self._waited = self._heat = 0.0

    def _nine_hour_fluxes(self, flame: str, x: float, y: float) -> tuple[float, float]:
        """Convection, and the radiation that does not come from the walls."""
        arrangement = self.parameters.arrangement
        convective, radiative = FLAMES[flame].fluxes(arrangement, x, y)
        wall = _NINE_HOUR_WALL + self._ceiling_target(flame) / 2
        return convective, radiative - self._wall_exchange * SIGMA * (wall**4 - self.inlet**4)

    def _ceiling_target(self, flame: str) -> float:
        return _HOT_CEILING * (flame == "envelope" and self.parameters.arrangement == "impingement")

    def _cold_envelope(self) -> bool:
        return self.burning and self.flame_name == "envelope" and self.coldest_wall < _ENVELOPE_WALL

    def _warm(self, seconds: float) -> None:
        self._warm_walls(seconds)
        self._warm_sensors(seconds)
        self._warm_probes(seconds)
        # Without flow the plates' water goes on heating, and the thermometers follow slowly.
        carried = _WATER_HEAT * max(self.water_flow, 0.05 * self.parameters.cooling_water_flow)
        for n, name in enumerate(_OUTLETS):
            rise = self.plate_heat(n) / carried if n < len(self._plates) else 0.0
            self._outlets[n] = lag(self._outlets[n], self.inlet + rise, seconds, 15.0)
            setattr(self, name, self._outlets[n])

    def _warm_walls(self, seconds: float) -> None:
        p = self.parameters
        firing = self._firing
        room = p.ambient_temperature
        self._side = lag(self._side, room + _WALL_RISE * math.sqrt(firing), seconds, p.wall_lag)
        excess = self._ceiling_target(self.flame_name) * firing
        settling = p.wall_lag / 8 if excess else p.wall_lag
        self._ceiling_excess = lag(self._ceiling_excess, excess, seconds, settling)
        self._chill = lag(self._chill, 0.4 * ("cold-wall" in self._active), seconds, 120.0)
        for wall, face in (("ceiling", self._side + self._ceiling_excess), ("side", self._side)):
            self._walls[wall].advance(face, seconds)
            rise = self._walls[wall].junction - room
            for name, shape in zip(_JUNCTIONS[wall], _WALL_SHAPE, strict=True):
                chill = self._chill if name == "side_1" else 0.0
                setattr(self, name, room + rise * shape * (1 - chill))
        flue = (0.4 * self._side + 0.6 * room) + 545.0 * math.sqrt(firing)
        self.stack_temperature = lag(self.stack_temperature, flue, seconds, 30.0)
        if self._cold_envelope():
            self.cold_envelope_time += seconds

    def _warm_sensors(self, seconds: float) -> None:
        p = self.parameters
        if "gold-fouling" in self._active:
            self.gold_emittance = lag(self.gold_emittance, 0.2, seconds, 60.0)
        seen = [*(self.fluxes(x) for x in PORTS), self._at_movable_pair()]
        moved = 1 - math.exp(-seconds / p.sensor_lag)
        for (convective, radiative), pair, names in zip(
            seen, self._absorbed, _ABSORBED, strict=True
        ):
            pair[0] += moved * (convective + p.black_emittance * radiative - pair[0])
            pair[1] += moved * (convective + self.gold_emittance * radiative - pair[1])
            setattr(self, names[0], pair[0])
            setattr(self, names[1], pair[1])
        convective, radiative = seen[2]
        if self.open_stand:
            place = self.gauge_radius, self.gauge_height
            view = self.flame_type.open_air_view(*place, upward=self.gauge_upward > 0.5)
            convective = 0.0
            radiative = view * self.heat_release
        self.gauge_radiative = radiative
        self.gauge_total = radiative + convective / p.gauge_absorptance

    def _at_movable_pair(self) -> tuple[float, float]:
        station = round(self.scan_station)
        cold = self.sensor_temperature
        if station == AT_BLACK_BODY:
            return 0.0, self.parameters.black_body_view * SIGMA * (self.black_body**4 - cold**4)
        if station == UNDER_HOT_PLATE:
            hot = self.hot_plate
            # The integral of air's conductivity, 0.0263 (T/300)^0.82 W/(m K), across the layer.
            potential = 0.0263 * 300 / 1.82 * ((hot / 300) ** 1.82 - (cold / 300) ** 1.82)
            return potential / max(self.gap, 1e-4), SIGMA * (hot**4 - cold**4)
        return self.fluxes(self.scan_position, self.scan_offset)

    def _warm_probes(self, seconds: float) -> None:
        p = self.parameters
        room = gas = p.ambient_temperature
        if self.probes_inside:
            gas = self.gas_at(self.port, self.target_y, self.target_z + p.probe_spacing)[1]
            if "weak-suction" in self._active:
                gas += 0.25 * (self._side - gas)
        self.pyrometer = lag(self.pyrometer, gas, seconds, p.pyrometer_lag)
        self.black_body = lag(
            self.black_body, max(self.black_body_setpoint, room), seconds, p.calibrator_lag
        )
        self.hot_plate = lag(
            self.hot_plate, max(self.hot_plate_setpoint, room), seconds, p.calibrator_lag
        )
