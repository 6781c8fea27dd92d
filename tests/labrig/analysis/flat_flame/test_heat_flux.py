import math

import numpy as np
import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.flat_flame.heat_flux import flat_flame_flux
from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method
from labrig.data.recording import ChannelInfo, Header, Mean, Point, SampleGroup, write_recording
from labrig.errors import InputError

AREA, DEPTH, CONDUCTIVITY = math.pi * 0.035**2, 3.5 * 3.175e-3, 12.1
AIR_CAPACITY = 29.15  # J/(mol K) near 320 K


def sweep(fluxes=(40e3, 60e3), correction=0.9361, depth=DEPTH):
    """Points at Pe = 0.1, where θ is 0.95163 and R is known from an independent solution."""
    flux, ones = np.array(fluxes), np.ones(len(fluxes))
    capacity = 0.1 * CONDUCTIVITY / depth
    rise = flux * depth / CONDUCTIVITY * 0.95163 * correction
    water_rise = (flux - capacity * rise) * AREA / (1e-5 * 998.2 * 4184)
    return {
        "surface_temperature": 295 + rise,
        "water_inlet_temperature": 295 - water_rise / 2,
        "water_outlet_temperature": 295 + water_rise / 2,
        "water_flow": 1e-5 * ones,
        "air_flow": capacity * AREA / AIR_CAPACITY * ones,
        "gas_flow": 0 * ones,
        "gas_temperature": 295 * ones,
    }


def test_the_corrected_flux_is_true_and_the_water_agrees():
    result = flat_flame_flux(**sweep())
    assert result["heat_flux"].value == approx([40e3, 60e3], rel=1e-3)
    assert result["heat_flux_1d"].value == approx([0.9361 * 40e3, 0.9361 * 60e3], rel=1e-3)
    assert result["water_heat_flux"].value == approx([40e3, 60e3], rel=1e-3)
    assert result["balance_ratio"].value == approx(1, abs=1e-3)
    assert not result.warnings


def test_another_coil():
    coil = {"tube_diameter": 0.004, "pitch": 0.008, "depth": 0.012}
    result = flat_flame_flux(**sweep(correction=0.9002, depth=0.012), **coil)
    assert result["heat_flux"].value == approx([40e3, 60e3], rel=1e-3)


def test_the_water_exposes_a_wrong_conductivity():
    result = flat_flame_flux(**sweep(), conductivity=15.0)
    assert ["At 2 of 2 points the water disagrees" in text for text in result.warnings] == [True]


def test_the_water_film_is_in_series_with_the_sinter():
    points = sweep([60e3])
    reaching_the_coil = 60e3 * math.exp(-0.1) * 2.5 / math.pi
    points["surface_temperature"] += reaching_the_coil / 8000
    result = flat_flame_flux(**points, water_coefficient=8000.0)
    assert result["heat_flux"].value == approx([60e3], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "value"), [("conductivity", 12.1), ("depth", DEPTH), ("pitch", 0.008)]
)
def test_an_uncertainty_matches_a_real_change(name, value):
    def flux(given):
        return flat_flame_flux(**sweep([60e3]), temperature_uncertainty=0, **{name: given})[
            "heat_flux"
        ]

    change = abs(flux(1.03 * value).value[0] - flux(0.97 * value).value[0]) / 2
    assert flux(ufloat(value, 0.03 * value)).u == approx([change], rel=0.03)


def test_a_velocity_serves_for_the_flows_and_bad_rows_are_skipped():
    points = sweep()
    velocity = points["air_flow"] * 8.314462 * 295 / 101325 / AREA
    result = flat_flame_flux(
        surface_temperature=points["surface_temperature"] * [np.nan, 1],
        water_inlet_temperature=points["gas_temperature"],
        velocity=velocity,
        phi=1e-6,
    )
    assert result["heat_flux"].value == approx([60e3], rel=1e-3)
    assert "1 of 2 rows" in result.warnings[0] and "Nothing checks" in result.warnings[1]
    with pytest.raises(InputError, match="or else velocity"):
        flat_flame_flux(**points | {"air_flow": None})
    with pytest.raises(InputError, match="Check their units"):
        flat_flame_flux(**points | {"air_flow": np.array([30.0, 40.0])})


def test_a_recordings_points(tmp_path):
    columns = sweep()
    units = {"water_flow": "m^3/s", "air_flow": "mol/s", "gas_flow": "mol/s"}
    channels = tuple(ChannelInfo(name, units.get(name, "K")) for name in columns)
    points = [
        Point(str(n), "", n, n + 1, {k: Mean(v[n], 0, 0, 1, v[n]) for k, v in columns.items()})
        for n in range(2)
    ]
    header = Header("2026-01-01T00:00:00+00:00", True, (SampleGroup("slow", channels),))
    file = write_recording(tmp_path / "sweep.h5", header, [], points=points)
    result = run_method(find_method("reduce", "flat-flame"), [file])
    assert result["heat_flux"].value == approx([40e3, 60e3], rel=1e-3)
    assert result.simulated
