"""The resonating burner against Zartman's measurements, and against Cantera."""

import numpy as np
import pytest
from pytest import approx

from labrig.physics.thermo import Fuel, gas
from sim_instruments.plants.resonant import ResonantParameters, ResonantPlant

FLUX = 3.154591  # W/m² in a Btu/(hr ft²)
AIR = 2.61  # mol/s, as in run 48


def fire(plant, phi, seconds):
    plant.air_demand, plant.gas_demand = AIR, AIR * phi / plant.fuel.air_demand
    plant.fuel_valve = plant.igniter = 1.0
    for _ in range(round(10 * seconds)):
        plant.advance(0.1)
    return plant


def burner(**parameters):
    return ResonantPlant(ResonantParameters(wall_lag=1.0, **parameters), {"C3H8": 1.0}, 0)


def test_run_48():
    plant = fire(burner(ambient_temperature=302.6), 0.901, 30)
    fluxes = [getattr(plant, f"heat_flux_{level}") / FLUX for level in (15, 13, 10, 4)]
    # Eq. 19, which the plant follows, lies 22 % above this run's coefficient.
    assert fluxes == approx([15700, 27100, 39400, 31800], rel=0.22)
    assert plant.core_temperature_4 == approx(1991, abs=66)
    assert plant.pressure_drop == approx(16.30 * 249.09, rel=0.02)


def test_what_has_burnt_is_in_the_gas_or_the_water():
    plant, fuel = fire(burner(), 0.8, 30), Fuel.parse("propane")
    burnt = plant.burnt_4 * plant.gas_flow
    moles = {name: plant.gas_flow * n for name, n in fuel.reactants(0.8).items()}
    heat_in = gas.sensible_enthalpy(moles, plant.inlet_temperature, 298.15)
    for side, sign in ((fuel.products(), burnt), (fuel.reactants(), -burnt)):
        for name, n in side.items():
            moles[name] = moles.get(name, 0.0) + sign * n
    held = gas.sensible_enthalpy(moles, plant.bulk_temperature_4, 298.15)
    beyond_the_station = np.pi * 0.12497 * 0.1016 * plant.heat_flux_4
    cooled = plant.water_heat - beyond_the_station + plant.flameholder_heat
    assert held - heat_in + cooled == approx(burnt * fuel.lower_heating_value, rel=0.01)


def test_the_longitudinal_tone_outlasts_its_onset():
    plant = burner(longitudinal_onset=0.75, open_exit=1.0)
    loud = [fire(plant, phi, 4).sound_pressure > 500 for phi in (0.7, 0.8, 0.7, 0.6)]
    assert loud == [False, True, True, False]


def test_the_waveform_has_the_stated_rms_and_no_seams():
    plant = fire(burner(screech_onset=0.77), 0.9, 5)
    samples = plant.waveform("microphone")
    whole = samples(5.0, 51200, 51200)
    assert whole.std() == approx(plant.sound_pressure, rel=0.01)
    assert np.array_equal(whole[5120:10240], samples(5.1, 51200, 5120))


def test_stations_upstream_of_the_flameholder_stay_cold():
    plant = fire(burner(burning_length=13.5 * 0.0254), 0.8, 10)
    assert plant.heat_flux_15 == 0 < plant.heat_flux_13
    assert plant.wall_15_inner < plant.water_outlet_temperature


def test_an_unknown_dead_junction_is_refused():
    with pytest.raises(ValueError, match="wall_9_inner"):
        burner(dead_junctions="wall_4_outer, wall_9_inner")
