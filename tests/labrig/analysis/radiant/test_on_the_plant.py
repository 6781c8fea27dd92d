"""Tables of a simulated burner's readings give back its true state."""

import copy

import numpy as np
import pytest

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method
from sim_instruments.plants.radiant import RadiantParameters, RadiantPlant
from tests.sim_instruments.plants.test_burner import METHANE, STOICHIOMETRIC_GAS, light, run

NANOMETRES = np.arange(1000, 5001, 100)


@pytest.fixture(scope="module")
def soaked():
    return run(light(RadiantPlant(RadiantParameters(), METHANE, 0)), 900)


@pytest.fixture
def plant(soaked):
    return copy.deepcopy(soaked)


@pytest.fixture
def on_table(tmp_path):
    def run_on(kind, name, header, rows, **settings):
        file = tmp_path / f"{name}.csv"
        np.savetxt(
            file, np.array(rows), delimiter=",", header=header, comments="", encoding="utf-8"
        )
        return run_method(find_method(kind, name), [file], settings)

    return run_on


def read(plant, outputs, **inputs):
    for name, value in inputs.items():
        setattr(plant, name, value)
    return [getattr(plant, name) for name in outputs.split()]


def scan(plant):
    volts = []
    for nm in NANOMETRES:
        optics = {"grating": 1 + (nm >= 2000), "filter": 1 + (nm >= 1700) + (nm >= 3000)}
        volts += read(plant, "lockin_signal", wavelength=nm * 1e-9, mono_shutter_open=1, **optics)
    return np.array(volts) - read(plant, "lockin_signal", mono_shutter_open=0)


def test_a_blackbody_calibration_then_a_greybody_fit(plant, on_table):
    burner = scan(plant)
    plant.view_blackbody, plant.blackbody_temperature = 1, 1218.65
    cavity = np.column_stack([NANOMETRES, scan(plant) * 1e3])
    header = "wavelength [nm],signal [mV]"
    record = on_table("calibrate", "spectral", header, cavity, temperature="945.5degC").record
    spectrum = np.column_stack(
        [NANOMETRES, record.law.to_quantity(burner, NANOMETRES * 1e-9) / 1e9]
    )
    header = "wavelength [nm],spectral_radiosity [W/(m^2 nm)]"
    result = on_table("reduce", "greybody", header, spectrum)
    assert result["temperature"].value == pytest.approx(plant.surface_temperature, abs=1)
    assert result["emittance"].value == pytest.approx(plant.surface_emittance, abs=0.005)
    assert result["gas_radiosity"].value == pytest.approx(plant.balance.gas_radiation, rel=0.05)
    whole = result["radiosity"].value + result["gas_radiosity"].value
    assert whole == pytest.approx(plant.radiosity, rel=0.005)


def test_the_flue_gas_shows_a_gas_controller_that_reads_high(plant, on_table):
    rows = [
        [*read(plant, "o2 co", gas_flow=phi * STOICHIOMETRIC_GAS), 1.06 * phi - 1]
        for phi in np.linspace(0.8, 1.02, 12)
    ]
    header = "O2 [%],CO [ppm],excess_gas [%]"
    result = on_table(
        "reduce", "flue-mixture", header, np.array(rows) * (100, 1e6, 100), fuel="CH4"
    )
    assert result["stoichiometric_at"].value == pytest.approx(0.06, abs=0.002)


def test_a_traverse_finds_a_lifted_flame(plant, on_table):
    plant.gas_demand, plant.air_demand = 0.3 * plant.gas_demand, 0.3 * plant.air_demand
    run(plant, 600)
    rows = [[mm, *read(plant, "probe_methane", probe_height=mm * 1e-3)] for mm in range(16)]
    result = on_table("reduce", "flame-position", "position [mm],methane", rows)
    assert plant.flame_height > 1e-3
    assert result["flame_position"].value == pytest.approx(plant.flame_height, abs=1e-4)


def test_the_bead_correction_finds_the_gas_temperature(plant, on_table):
    bead, gas = read(plant, "probe_temperature probe_gas_temperature", probe_height=0.01)
    result = on_table(
        "reduce",
        "bead-radiation",
        "position [mm],temperature [K]",
        [[10, bead]],
        diameter=plant.parameters.bead_diameter,
        emittance=plant.parameters.bead_emittance,
        velocity=0,
        burner_temperature=(plant.radiosity / 5.67e-8) ** 0.25,
    )
    found = result["gas_temperature"]
    assert abs(found.value - gas) < found.u < abs(bead - gas) / 3


def test_the_face_is_diffuse_until_it_no_longer_fills_the_view(plant, on_table):
    angles = range(0, 81, 10)
    rows = [[a, *read(plant, "radiometer_view", view_angle=np.radians(a))] for a in angles]
    result = on_table("reduce", "diffuse-emitter", "angle [deg],radiosity [W/m^2]", rows)
    assert result["diffuse_up_to"].value == pytest.approx(np.radians(70))
    assert "fill the view" in result.warnings[0]
