import numpy as np
import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.resonant.wall_flux import wall_flux, wall_flux_points
from labrig.analysis.resonant.water_balance import water_balance
from labrig.errors import InputError

BORE, K = 0.06, 20.0
THREE, FIVE = np.array([0.061, 0.067, 0.074]), np.linspace(0.061, 0.075, 5)


def conducted(radii, flux=80e3):
    return 400 - flux * BORE / K * np.log(radii / BORE)


def found(result):
    return result["heat_flux"].value, result["surface_temperature"].value


def test_junctions_in_any_order():
    result = wall_flux(FIVE[::-1], conducted(FIVE[::-1]), BORE, K)
    assert found(result) == approx((80e3, 400))
    assert not result.warnings


@pytest.mark.parametrize("dead", range(3))
@pytest.mark.parametrize("reading", [np.nan, -9999.0, 9.9e37])
def test_any_one_junction_may_be_dead(dead, reading):
    temperature = conducted(THREE)
    temperature[dead] = reading
    result = wall_flux(THREE, temperature, BORE, K)
    assert found(result) == approx((80e3, 400))
    assert f"{THREE[dead] * 1e3:.0f} mm is dead" in result.warnings[0]


@pytest.mark.parametrize("faulty", range(5))
def test_four_junctions_outvote_a_fifth(faulty):
    temperature = conducted(FIVE)
    temperature[faulty] = 295
    result = wall_flux(FIVE, temperature, BORE, K)
    assert found(result) == approx((80e3, 400))
    assert "contradicts" in result.warnings[0]


@pytest.mark.parametrize("faulty", range(3))
def test_three_junctions_that_disagree_widen_the_uncertainty(faulty):
    temperature = conducted(THREE)
    temperature[faulty] += 8
    result = wall_flux(THREE, temperature, BORE, K)
    assert "one is faulty" in result.warnings[0]
    for name, true in (("heat_flux", 80e3), ("surface_temperature", 400)):
        assert result[name].value == approx(true, abs=2 * result[name].u)
    assert found(wall_flux(THREE, temperature, BORE, K, exclude=[faulty + 1])) == approx(
        (80e3, 400)
    )


def test_uncertainty_is_that_of_the_closed_form():
    pair = THREE[[0, 2]]
    result = wall_flux(
        pair,
        conducted(pair),
        BORE,
        ufloat(K, 0.4),
        radius_uncertainty=2e-4,
        temperature_uncertainty=0.5,
    )
    terms = [0.02, *[0.5 / np.ptp(conducted(pair))] * 2, *(2e-4 / pair / np.log(pair[1] / pair[0]))]
    assert result["heat_flux"].u == approx(80e3 * np.linalg.norm(terms))


def test_a_dead_station_spares_the_others():
    temperature = np.concatenate([conducted(THREE), [np.nan, np.nan, 350], conducted(THREE, 5e4)])
    result = wall_flux(np.tile(THREE, 3), temperature, BORE, K, np.repeat([0.1, 0.2, 0.3], 3))
    assert result["heat_flux"].value == approx([80e3, np.nan, 50e3], nan_ok=True)
    assert result.warnings[0].startswith("Level 200 mm: No result")


def test_zeroing_and_a_table_of_conductivity():
    offsets = np.array([0.4, 0.0, -0.3])
    mean = conducted(THREE)[[0, 2]].mean()
    table = {"conductivity_temperatures": [mean - 10, mean + 30], "conductivity_values": [19, 23]}
    result = wall_flux(THREE, conducted(THREE) + offsets, BORE, zero=290 + offsets, **table)
    assert found(result) == approx((80e3, 400))
    assert "outside the table" in wall_flux(THREE, conducted(THREE) + 50, BORE, **table).warnings[0]


def test_inward_heat_is_reported_as_it_is():
    result = wall_flux(THREE, conducted(THREE, -1e4), BORE, K)
    assert result["heat_flux"].value == approx(-1e4)
    assert "negative" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bore_radius": 0.12}, "not the diameter"),
        ({"conductivity": None}, "conductivity"),
        ({"temperature": np.array([400, np.nan, np.nan])}, "two different radii"),
        ({"radius": np.full(3, 0.07)}, "two different radii"),
        ({"exclude": [4]}, "from 1 to 3"),
        ({"level": np.array([0.1, np.nan, 0.1])}, "needs a level"),
    ],
)
def test_refusals(changes, message):
    good = {
        "radius": THREE,
        "temperature": conducted(THREE),
        "bore_radius": BORE,
        "conductivity": K,
    }
    with pytest.raises(InputError, match=message):
        wall_flux(**good | changes)


def test_points_with_a_junction_that_dies():
    inner, middle, outer = np.array([conducted(THREE, q) for q in (4e4, 6e4, 8e4)]).T
    inner[1:] = np.nan
    result = wall_flux_points(inner, outer, THREE, BORE, K, middle)
    assert result["heat_flux"].value == approx([4e4, 6e4, 8e4])
    assert result.warnings[0].startswith("Point 2, Point 3: The junction at 61 mm is dead")


def test_water_balance_skips_stations_before_the_flameholder_and_forces_nothing():
    stations = {"level": np.array([0.1, 0.2, 0.3, 0.5]), "heat_flux": np.array([5e4, 5e4, 5e4, 1])}
    result = water_balance(
        1e-3, ufloat(2.5, 0.1), 0.5, **stations, burning_length=0.35, bore_radius=BORE
    )
    wall = 5e4 * 2 * np.pi * BORE * 0.35
    assert result["wall_heat"].value == approx(wall)
    assert result["balance_ratio"].value == approx(2 * 4176.5 / wall, rel=1e-4)
    assert result["water_heat"].u == approx(417.65, rel=1e-4)
    assert "upstream" in result.warnings[0] and "1.27 times" in result.warnings[1]
