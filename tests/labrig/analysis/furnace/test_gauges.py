import math

import numpy as np
import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.gauges import gauge_pair, radiant_fraction
from labrig.errors import InputError
from tests.labrig.analysis.furnace.helpers import array, reduce, series


@pytest.mark.parametrize(("depth", "total", "radiant"), [(0.65, 7283, 710), (1.3, 1473, 2030)])
def test_gauge_pairs_in_a_compartment_fire(reference_data, depth, total, radiant):
    names = [f"Right Side Wall {k} Heat Flux {depth} m Below Ceiling" for k in ("Total", "Radiant")]
    result = reduce(
        "gauge-pair",
        reference_data / "logs/fire/250kW_Open_Center_1.csv",
        total=names[0],
        radiative=names[1],
        units=",".join(f"{name}:kW/m^2" for name in names),
        start="300s",
        end="500s",
    )
    assert (result["total"].value, result["radiative"].value) == approx((total, radiant), abs=0.5)
    assert result["convective"].value == approx(total - radiant, abs=1)
    assert any("negative" in text for text in result.warnings) == (radiant > total)


def test_voltages_and_shared_fluctuations():
    flicker = np.sin(np.arange(50.0))
    flicker -= flicker.mean()
    total, radiant = series(10 + flicker, "mV"), series(4 + flicker, "kW/m^2")
    result = gauge_pair(total, radiant, total_sensitivity=1e-6, absorptance=0.9)
    assert result["convective"].value == approx(5400)
    assert (result["convective"].u or 0) < 1e-3 < result["radiative"].u
    with pytest.raises(InputError, match="total_sensitivity"):
        gauge_pair(total, radiant)
    with pytest.raises(InputError, match="runs from 0 to 49"):
        gauge_pair(radiant, radiant, np.arange(50.0), start=100)


@pytest.mark.parametrize(
    ("name", "radius", "power", "fraction"),
    [
        ("M7", 0.40, 15.30, 0.073),
        ("M10", 0.64, 19.31, 0.104),
        ("M13", 0.92, 63.49, 0.186),
        ("M15", 0.92, 178.43, 0.189),
        ("M17", 0.92, 33.98, 0.144),
        ("P3", 0.26, 11.78, 0.276),
        ("P19", 0.57, 20.00, 0.153),
    ],
)
def test_hamins_burners(reference_data, name, radius, power, fraction):
    result = reduce(
        "radiant-fraction",
        reference_data / f"logs/flux_profiles/{name}.csv",
        cylinder_radius=radius,
        firing_rate=f"{power}kW",
        gauge_uncertainty="8%",
    )
    found = result["radiant_fraction"]
    assert found.value == approx(fraction, abs=0.0005)
    assert found.u == approx(0.08 * found.value)
    assert any("stops early" in text for text in result.warnings) == (name in ("M7", "M15"))


def test_a_point_source_is_recovered():
    r, z = np.linspace(0, 1.2, 241), np.linspace(0, 40, 2001)
    floor = 3e3 / (4 * math.pi) * 0.5 / (r**2 + 0.25) ** 1.5
    side = 3e3 / (4 * math.pi) / (1 + (z - 0.5) ** 2) ** 1.5
    result = radiant_fraction(r, floor, z, side, ufloat(1.0, 0.01), 1e4)
    assert result["radiant_fraction"].value == approx(0.3, rel=1e-3)
    with pytest.raises(InputError, match="first radius"):
        radiant_fraction(array(2, 3), array(1, 1), z, side, 1.0, 1e4)
