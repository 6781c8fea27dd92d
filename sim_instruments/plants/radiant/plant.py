"""The radiant burner with its preheater, radiometers, blackbody, stack and probe."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from sim_instruments.plants.burner import BurnerPlant
from sim_instruments.plants.burner_fuel import OXYGEN_IN_AIR, Flue, smooth_step
from sim_instruments.plants.plant import lag
from sim_instruments.plants.radiant import optics
from sim_instruments.plants.radiant.balance import STEFAN_BOLTZMANN, Balance, Temperatures
from sim_instruments.plants.radiant.parameters import RadiantParameters

_WIDEST_FILLED_VIEW = math.radians(75)
_FLAME_THICKNESS = 0.4e-3
_PLUME_LENGTH = 0.08
_ENCLOSURE_CONDUCTANCE = 3.0  # W/K
_NO2_SHARE = 0.1


class RadiantPlant(BurnerPlant):
    """A radiant burner, and all that its rig can measure.

    Only the four solids and the blackbody are stepped. The rest is worked out when read.
    """

    parameters: RadiantParameters
    parameters_type: ClassVar[type[Any]] = RadiantParameters
    inputs: ClassVar[Mapping[str, str]] = {
        **BurnerPlant.inputs,
        "heater": "1",
        "shutter": "1",
        "view_angle": "rad",
        "view_blackbody": "1",
        "blackbody_setpoint": "K",
        "wavelength": "m",
        "grating": "1",
        "filter": "1",
        "mono_shutter_open": "1",
        "probe_height": "m",
        "water_valve": "1",
    }
    outputs: ClassVar[Mapping[str, str]] = {
        **BurnerPlant.outputs,
        "radiosity": "W/m^2",
        "radiometer_view": "W/m^2",
        "surface_temperature": "K",
        "surface_emittance": "1",
        "heater_temperature": "K",
        "preheat_temperature": "K",
        "housing_temperature": "K",
        "stack_temperature": "K",
        "blackbody_temperature": "K",
        "spectral_radiosity": "W/m^3",
        "lockin_signal": "V",
        **dict.fromkeys(("o2", "co", "co2", "no", "no2", "probe_methane"), "1"),
        "flame_height": "m",
        "probe_temperature": "K",
        "probe_gas_temperature": "K",
    }

    def __init__(self, parameters: RadiantParameters, fuel: Mapping[str, float], seed: int) -> None:
        super().__init__(parameters, fuel, seed)
        self._room = parameters.ambient_temperature
        self._room_radiosity = STEFAN_BOLTZMANN * self._room**4
        self.heater = self.view_angle = self.view_blackbody = self.probe_height = 0.0
        self.shutter = self.grating = self.filter = self.water_valve = 1.0
        self.mono_shutter_open = 0.0
        self.wavelength = 1e-6
        self.blackbody_setpoint = self.blackbody_temperature = self._room
        closed = parameters.closed_fraction
        self.surface_emittance = (
            parameters.emittance * (1 - closed) + parameters.rod_emittance * closed
        )
        self.balance = Balance(parameters)
        self._rises: Temperatures = (0.0, 0.0, 0.0, 0.0)
        self._last_flue: tuple[tuple[float, float, bool], Flue] | None = None

    def advance(self, seconds: float) -> None:
        BurnerPlant.advance(self, seconds)
        area = self.parameters.area
        heater = self.heater
        rises = self._rises
        heat = self.heat_release / area
        at_face = heat * self.flame
        base, rods, housing, element = self.balance.rates(
            rises,
            self.gas_flow / area,
            self.air_flow / area,
            (self.phi if self.phi < 1.0 else 1.0) if heat else 0.0,
            at_face,
            heat - at_face,
            (heater if heater < 1.0 else 1.0) if heater > 0.0 else 0.0,
        )
        capacities = self.balance.capacities
        housing = rises[2] + seconds * housing / capacities[2]
        self._rises = (
            rises[0] + seconds * base / capacities[0],
            rises[1] + seconds * rods / capacities[1],
            housing,
            rises[3] + seconds * element / capacities[3],
        )
        self.housing_temperature = self._room + housing
        target = self.blackbody_setpoint if self.blackbody_setpoint > self._room else self._room
        if target != self.blackbody_temperature:
            self.blackbody_temperature = lag(
                self.blackbody_temperature, target, seconds, self.parameters.blackbody_lag
            )

    def steady_radiosity(self, gas_flow: float, air_flow: float) -> float:
        """Where `radiosity` settles at these true flows, lit and unheated. Changes nothing."""
        if gas_flow <= 0.0 or air_flow <= 0.0:
            return self._room_radiosity
        area = self.parameters.area
        balance = Balance(self.parameters)
        burnt_share = min(gas_flow * self.fuel.air_demand / air_flow, 1.0)
        heat = self.fuel.heat_release(gas_flow, air_flow)
        balance.settle(gas_flow / area, air_flow / area, burnt_share, heat / area)
        return balance.solid_radiation + balance.gas_radiation + self._room_radiosity

    @property
    def water_flow(self) -> float:
        return super().water_flow * self.water_valve

    @property
    def stored_heat(self) -> float:
        """The heat in the solids, in joules above room temperature."""
        stores = zip(self._rises, self.balance.capacities, strict=True)
        return self.parameters.area * sum(rise * capacity for rise, capacity in stores)

    @property
    def radiosity(self) -> float:
        """All that leaves the face, so a cold burner has the room's 0.45 kW/m²."""
        return self.balance.solid_radiation + self.balance.gas_radiation + self._room_radiosity

    @property
    def radiometer_view(self) -> float:
        """The radiosity that the radiometers see: the blackbody's, or the burner's at an angle."""
        if self.view_blackbody > 0.5:
            return STEFAN_BOLTZMANN * self.blackbody_temperature**4
        seen = self._view_filled() * (1 - self.parameters.radiometer_loss)
        return self._room_radiosity + seen * (self.radiosity - self._room_radiosity)

    def _view_filled(self) -> float:
        return min(1.0, max(0.0, math.cos(self.view_angle) / math.cos(_WIDEST_FILLED_VIEW)))

    @property
    def surface_temperature(self) -> float:
        """The temperature of the greybody that radiates as much as base and support layer."""
        black = self.balance.solid_radiation / self.surface_emittance + self._room_radiosity
        return math.sqrt(math.sqrt(black / STEFAN_BOLTZMANN))

    @property
    def heater_temperature(self) -> float:
        return self._room + self._rises[3]

    @property
    def preheat_temperature(self) -> float:
        return self._room + self.balance.preheat

    @property
    def stack_temperature(self) -> float:
        carried = 33.0 * (self.gas_flow + self.air_flow)
        exhaust = self.balance.exhaust * self.parameters.area
        return self._room + exhaust / (carried + _ENCLOSURE_CONDUCTANCE)

    @property
    def spectral_radiosity(self) -> float:
        """The `spectrum` at the monochromator's `wavelength`."""
        return self.spectrum(self.wavelength)

    def spectrum(self, wavelength: float) -> float:
        """The spectral radiosity of what the radiometers look at, in W/m³."""
        if self.view_blackbody > 0.5:
            return optics.blackbody(wavelength, self.blackbody_temperature)
        emitted = self.surface_emittance * optics.blackbody(wavelength, self.surface_temperature)
        reflected = (1 - self.surface_emittance) * optics.blackbody(wavelength, self._room)
        return emitted + reflected + self.balance.gas_radiation * optics.gas_bands(wavelength)

    @property
    def lockin_signal(self) -> float:
        if self.mono_shutter_open <= 0.5:
            return self.parameters.lockin_dark
        light = optics.detector_signal(
            self.spectrum, self.wavelength, round(self.grating), round(self.filter)
        )
        return self.parameters.lockin_dark + light

    def _flue(self) -> Flue:
        """The flue gas. An analyzer asks for five gases in a row, so the last answer is kept."""
        gas, air, burning = state = self.gas_flow, self.air_flow, self.burning
        if self._last_flue is None or self._last_flue[0] != state:
            flue = self.fuel.flue(gas, air, burning=burning, co_onset=self.parameters.co_onset)
            self._last_flue = state, flue
        return self._last_flue[1]

    @property
    def o2(self) -> float:
        return self._flue().o2

    @property
    def co(self) -> float:
        return self._flue().co

    @property
    def co2(self) -> float:
        return self._flue().co2

    def _nox(self) -> float:
        """The mole fraction of NOx.

        A correlation that spans the measured 16 to 38 ppm at 3 % O2 and peaks just lean.
        """
        if not self.burning:
            return 0.0
        at_three_percent = 12e-6 + 58e-12 * self.heat_release / self.parameters.area
        at_three_percent *= math.exp(-(((self.phi - 0.95) / 0.3) ** 2))
        return at_three_percent * (OXYGEN_IN_AIR - self.o2) / (OXYGEN_IN_AIR - 0.03)

    @property
    def no(self) -> float:
        return (1 - _NO2_SHARE) * self._nox()

    @property
    def no2(self) -> float:
        return _NO2_SHARE * self._nox()

    @property
    def flame_height(self) -> float:
        """Where half the fuel is gone: negative inside the face, and zero without a flame."""
        return self.flame * (10e-3 * math.sqrt(self.balance.lift) - 2e-3)

    def _unburnt_at_probe(self) -> float:
        if not self.flame:
            return 0.0 if self.flashed_back else 1.0
        return smooth_step((self.flame_height - self.probe_height) / _FLAME_THICKNESS)

    @property
    def probe_methane(self) -> float:
        if self.gas_flow <= 0.0:
            return 0.0
        supplied = self.fuel.fractions.get("CH4", 0.0) / (1 + self.air_flow / self.gas_flow)
        return supplied * self._unburnt_at_probe()

    @property
    def probe_gas_temperature(self) -> float:
        rise = self.balance.product_rise()
        if self.flame:
            rise += (min(self._rises[0], rise) - rise) * self._unburnt_at_probe()
        return self._room + rise * math.exp(-((self.probe_height / _PLUME_LENGTH) ** 2))

    @property
    def probe_temperature(self) -> float:
        """What the probe's thermocouple reads.

        A bead at Nusselt number 2 that sees half burner and half room, and burns fuel.
        """
        p = self.parameters
        gas = self.probe_gas_temperature
        convection = 2 * 0.0263 * math.pow(gas / 300, 0.77) / p.bead_diameter
        irradiation = (self.radiosity + self._room_radiosity) / 2
        bead = gas
        for _ in range(6):
            emitted = STEFAN_BOLTZMANN * bead**4
            surplus = convection * (gas - bead) + p.bead_emittance * (irradiation - emitted)
            bead += surplus / (convection + 4 * p.bead_emittance * emitted / bead)
        return bead + p.catalytic_rise * self.flame * self._unburnt_at_probe()
