import math

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.furnace.jets import jet_decay, jet_profile
from labrig.analysis.furnace.models.impingement import flat_plate
from labrig.analysis.furnace.nitric_oxide import thermal_no_field
from labrig.analysis.furnace.nusselt import nusselt_fit
from labrig.errors import InputError
from tests.labrig.analysis.furnace.helpers import array, reduce, series

JET = "logs/flame_profiles/ARN-jet-lines-expt.dat"


def test_half_widths_of_bridges_and_wernets_jet(reference_data):
    result = reduce("jet-profile", reference_data / JET)
    assert result["distance"].value == approx([2, 5, 10, 15, 20])
    peaks = [0.9991, 0.9965, 0.7741, 0.5179, 0.3831]
    assert result["peak_velocity"].value == approx(peaks, abs=5e-5)
    widths = [0.544, 0.588, 0.743, 1.104, math.nan]
    assert result["half_width"].value == approx(widths, abs=5e-4, nan_ok=True)
    text = " ".join(result.warnings)
    assert "= 20 the velocity never" in text and "= 2 the fit" in text and "= 15" not in text


def test_core_of_bridges_and_wernets_jet(reference_data):
    result = reduce("jet-decay", reference_data / JET, nozzle_velocity=1, nozzle_diameter=1)
    assert 7.0 < result["core_length"].value <= 7.1


def test_decay_gives_back_its_constants():
    x = array(230, 560, 920, 1250)
    u = np.minimum(39, 39 * 0.0632 / (0.16 * (x / 1000 + 0.076)))
    result = jet_decay(series(x, "mm"), series(u, "m/s"), None, 39, 0.038, (0.0632 / 0.038) ** 2)
    assert result["virtual_origin"].value == approx(-0.076)
    assert result["decay_constant"].value == approx(0.16)
    assert result["fitted_core_length"].value == approx(0.0632 / 0.16 - 0.076)
    assert not result.warnings
    with pytest.raises(InputError, match="beyond the core"):
        jet_decay(series(x), series([1, 2, 3, 4]))


@pytest.mark.parametrize(("first", "centre"), [(-0.2, 0.01), (0, 0)])
def test_a_profile_gives_back_its_constants(first, centre):
    r = np.arange(first, 0.2, 0.005)
    shape = (1 + (r - centre) ** 2 / (0.0208805 * 0.6**2)) ** -2
    result = jet_profile(
        series(r * 0 + 0.5, "m"), series(r, "m"), series(40 * shape, "m/s"), 1600 * shape**0.1, -0.1
    )
    assert result["half_width"].value == approx([0.093 * 0.6], rel=2e-3)
    assert result["fitted_half_width"].value == approx([0.093 * 0.6], rel=1e-4)
    assert result["spread_constant"].value == approx([0.0208805], rel=1e-4)
    assert result["centre"].value == approx([centre], abs=1e-6)
    assert result["temperature_exponent"].value == approx([0.1])


def test_nusselt_fit_matches_scipy():
    from scipy.stats import linregress

    re = np.geomspace(2e3, 4e4, 8)
    nu = 0.015 * re**1.05 * np.random.default_rng(2).lognormal(0, 0.1, 8)
    result, line = nusselt_fit(re, nu), linregress(np.log(re), np.log(nu))
    assert (result["b"].value, result["b"].u) == approx((line.slope, line.stderr))
    assert result["a"].u / result["a"].value == approx(line.intercept_stderr)
    assert result["correlation"].value < -0.99
    with pytest.raises(InputError, match="too alike"):
        nusselt_fit(re * 0 + 5e3, nu)


def test_nusselt_fit_from_fluxes_finds_the_correlation_that_made_them():
    x, u, hot = array(0.1, 0.2, 0.4, 0.6), array(20, 18, 17, 15), array(1500, 1450, 1400, 1300)
    flux = [
        flat_plate(*row)["walter_all"].value for row in zip(u, hot, x * 0 + 300, x, strict=True)
    ]
    result = nusselt_fit(convective=np.array(flux), distance=x, velocity=u, gas_temperature=hot)
    assert (result["a"].value, result["b"].value) == approx((0.01619, 0.9971))


@pytest.mark.parametrize("first", [-0.1, -0.04, 0])
def test_thermal_no_of_an_evenly_hot_cylinder(first):
    x, r = (c.ravel() for c in np.meshgrid(np.linspace(0, 1, 5), np.linspace(first, 0.1, 8)))
    result = thermal_no_field(x, r, x * 0 + 1673.15, 1.0, temperature_uncertainty=10)
    found = result["nitric_oxide"]
    assert found.value == approx(6.109e-6 * math.pi * 0.01, rel=1e-3)
    assert found.u / found.value == approx(0.236, rel=0.01)


def test_thermal_no_sums_rates_not_temperatures():
    x, r = array(0, 0, 1, 1), array(0, 0.1, 0, 0.1)
    uneven = thermal_no_field(x, r, array(1773.15, 1773.15, 1573.15, 1573.15), 1.0)
    assert uneven["rate"].value > 4 * 6.109e-6 * math.pi * 0.01
    assert "more closely" in uneven.warnings[0]
