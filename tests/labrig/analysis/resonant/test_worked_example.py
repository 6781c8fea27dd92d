"""Each step of the thesis's worked example (run 48), from its own inputs."""

import math

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.resonant import coefficient, efficiency, stream
from labrig.analysis.resonant.conduction import THESIS_HOLE_EFFECT, Wall
from labrig.analysis.resonant.line_reversal import bulk_from_core
from labrig.analysis.resonant.modes import LOWEST_MODES, Cavity
from labrig.analysis.resonant.water_balance import FluxProfile, water_heat
from labrig.physics import acoustics
from tests.labrig.analysis.resonant.thesis import (
    BTU_PER_HOUR,
    CENTIPOISE,
    COEFFICIENT,
    CONDUCTIVITY,
    FLUX,
    GPM,
    INCH,
    INCH_OF_WATER,
    POUND_PER_CUBIC_FOOT,
    POUND_PER_HOUR,
    PSI,
    agrees,
    fahrenheit,
    kelvin,
)

RADII = np.array([2.480, 2.690, 2.909]) * INCH
JUNCTIONS = kelvin(np.array([203.2, 167.5, 133.1]))
POSITIONS = np.array([0.5, 2.5, 4.5, 7.5, 13.5]) * INCH
DIAMETER = 4.92 * INCH
MASS_FLUX = 636 * POUND_PER_HOUR / (19 * INCH**2)


@pytest.mark.parametrize(
    ("k", "bore", "used", "recomputed", "printed", "tolerance"),
    [
        (153, 2.480, [0, 2], 27106, 27100, 0.003),
        (154, 2.480, [0, 1], 27273, 27200, 0.005),
        (153, 2.460, [0, 1, 2], 27326, 27100, 0.01),
    ],
)
def test_wall_flux(k, bore, used, recomputed, printed, tolerance):
    station = Wall(bore * INCH, k * CONDUCTIVITY).station(RADII[used], JUNCTIONS[used])
    agrees(station.heat_flux.n / FLUX, recomputed, printed, rel=tolerance)


def test_surface_temperature_and_errors():
    wall = Wall(2.46 * INCH, 153 * CONDUCTIVITY, temperature_uncertainty=0)
    station = wall.station(RADII, JUNCTIONS)
    assert fahrenheit(station.surface_temperature.n) == approx(206.76, abs=0.01)
    assert fahrenheit(station.surface_temperature.n) == approx(207, abs=0.5)
    assert station.heat_flux.s / station.heat_flux.n == approx(0.0232, abs=1e-4)
    agrees(THESIS_HOLE_EFFECT, 0.9857, 0.98, rel=0.01)


def test_heat_balance():
    jacket = water_heat("water", 11.4 * GPM, 10.2 / 1.8, 0.3 / 1.8)
    agrees(jacket / BTU_PER_HOUR, 56407, 56400, rel=0.003)
    agrees(water_heat("flameholder", 24e-6, 27.1 / 1.8) / BTU_PER_HOUR, 5153, 5160, rel=0.003)
    fluxes = np.array([5300, 15700, 27100, 39400, 31800]) * FLUX
    profile = FluxProfile(POSITIONS, fluxes, DIAMETER / 2)
    agrees(profile.heat_up_to(17.5 * INCH) / BTU_PER_HOUR, 54420, 53400, rel=0.03)
    agrees(profile.heat_up_to(13.5 * INCH) / BTU_PER_HOUR, 40767, 41100, rel=0.02)


def test_flow():
    agrees(stream.equivalence_ratio(4.97, 131, 23.75), 0.90105, 0.901, rel=0.001)
    mass_flux = 135.97 * 60 * 0.0778 * POUND_PER_HOUR / stream.bore_area(DIAMETER / 2, 0.625 * INCH)
    agrees(stream.reynolds(mass_flux, DIAMETER, 0.0177 * CENTIPOISE), 46758, 46900, rel=0.005)
    agrees(stream.heat_release(19924, 0.901, 15.7), 1081.4, 1082, rel=0.002)


def test_bulk_temperature():
    agrees(fahrenheit(bulk_from_core(kelvin(3125), kelvin(205))), 2599.4, 2600, abs=3)
    agrees(fahrenheit(bulk_from_core(kelvin(3135), kelvin(257))), 2617.0, 2615, abs=3)


@pytest.mark.parametrize(
    ("capacity", "bulk", "loss", "recomputed", "printed"),
    [(0.293, 2600, 73, 74.85, 75), (0.292, 2615, 36, 71.60, 72), (0.296, 2740, 83, 80.30, 80)],
)
def test_efficiency(capacity, bulk, loss, recomputed, printed):
    agrees(
        100 * efficiency.efficiency_of(capacity, bulk - 85, loss, 1082),
        recomputed,
        printed,
        abs=0.5,
    )


def test_bulk_temperature_at_an_assumed_efficiency_is_not_the_printed_2700():
    agrees(85 + efficiency.rise_at(0.80, 0.293, 73, 1082), 2790.1)


def test_radiation_and_coefficients():
    radiant = coefficient.radiant_flux(3585 / 1.8, 665 / 1.8, 0.022, 0.086, 0.6) / FLUX
    agrees(radiant, 4953, 5000, rel=0.015)
    last = coefficient.convective_coefficient(31800, 5000, 2600, 205)
    agrees(last, 11.190, 11.2, rel=0.005)
    agrees(coefficient.convective_coefficient(39400, 4900, 2615, 257), 14.631, 14.6, rel=0.005)
    reynolds = stream.reynolds(MASS_FLUX, DIAMETER, 0.0195 * CENTIPOISE)
    agrees(reynolds, 41879)
    baseline = 0.0171 * 12 / 4.92 * coefficient.baseline_nusselt(reynolds, 0.72, 3060 / 665)
    agrees(baseline, 7.09, 7.0, rel=0.015)
    found = coefficient.Convection(2600, 5000, last, None, reynolds, baseline, [])
    agrees(found.normalised(1.7), 0.9285, 0.929, rel=0.005)


def test_gas_temperature_from_the_cold_ratios():
    clear = coefficient.Tube(DIAMETER / 2, gas_emissivity=0.0, gas_absorptivity=0.0)
    gas = clear.gas_temperature({}, 15300 * FLUX, kelvin(153), 11.2 * 3.6 / 1.7 * COEFFICIENT)
    agrees(fahrenheit(gas), 798.1, 799, abs=3)


def test_pressure_drop():
    friction = np.array([0.0058, 0.0063, 0.0068, 0.0072, 0.0072])
    density = np.array([0.0535, 0.0310, 0.0191, 0.0126, 0.0128]) * POUND_PER_CUBIC_FOOT
    assert efficiency.segment_lengths(POSITIONS, 15.5 * INCH) / INCH == approx(
        [1.5, 2, 2.5, 4.5, 5]
    )
    as_printed = np.array([1.5, 2, 2, 5, 5]) * INCH
    drag = efficiency.wall_drag(as_printed, friction, density, MASS_FLUX, DIAMETER)
    agrees(drag / INCH_OF_WATER, 0.03027, 0.03016, rel=0.01)
    gas = kelvin(np.array([271, 799, 1592, 2637, 2600]))
    assert efficiency.friction_factor(MASS_FLUX, DIAMETER, gas) == approx(friction, abs=1e-4)
    ratio = efficiency.temperature_ratio(14.7 / 15.3, 28.5 / 29.4, 19.01 / 18.71, 3.90, 0.749)
    agrees(545 * ratio, 3201, 3200, rel=0.003)


def test_sound():
    agrees(acoustics.pressure_of(130) / PSI, 0.009173, 0.0092, rel=0.005)
    agrees(acoustics.pressure_of(160) / PSI, 0.2901, 0.29, rel=0.005)
    endless = Cavity(math.inf, DIAMETER / 2, 818.4)
    transverse = [endless.frequency(mode) for mode in LOWEST_MODES[1:]]
    agrees(transverse, [3838, 6367, 7987], [3800, 6300, 7800], rel=0.03)
    agrees(Cavity(17.5 * INCH, DIAMETER / 2, 818.4).match(350).sound_speed, 622.3)
