import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.balance import (
    NATURAL_GAS,
    excess_air,
    flue_products,
    furnace_balance,
)
from labrig.analysis.furnace.calorimetry import (
    plate_calorimetry,
    plate_fluxes,
    wall_profile,
    wall_temperature,
)
from labrig.errors import InputError
from labrig.physics.thermo import Fuel
from tests.labrig.analysis.furnace.helpers import array

WALTERS_AIR = 1 / 4.76


def test_a_plate():
    result = plate_calorimetry(0.1, 288.15, 308.15, 0.1825)
    assert result["heat_flux"].value == approx(45830, rel=1e-4)
    assert not result.warnings
    assert "boils" in plate_calorimetry(0.1, 288.15, 372, 0.1825).warnings[0]
    assert "swapped" in plate_calorimetry(0.1, 308.15, 288.15, 0.1825).warnings[0]


def test_plates_add_up_and_none_may_be_missing():
    flow, inlet, area = array(0.1, 0.1), array(288, 288), array(0.1825, 0.158)
    result = plate_fluxes(flow, inlet, array(308, 298), area, temperature_uncertainty=0.1)
    assert (result["load"].value, result["load"].u) == approx((418.2 * 30, 418.2 * 0.2))
    with pytest.raises(InputError, match="too low"):
        plate_fluxes(flow, inlet, array(308, float("nan")), area)


@pytest.mark.parametrize(
    ("power", "stack", "loss"),
    [(32.8, 535, 7.83), (50.8, 730, 17.14), (64.7, 880, 26.93), (70, 1000, 33.65)],
)
def test_stack_loss(power, stack, loss):
    result = furnace_balance(power * 1e3, stack + 273.15, excess_air=0.1)
    assert result["stack_loss"].value == approx(loss * 1e3, abs=100)


def test_the_wall_takes_the_rest_and_shares_keep_their_correlation():
    result = furnace_balance(ufloat(50.8e3, 1e3), 1003.15, oxygen=0.021, load=19.8e3)
    assert result["wall"].value == approx(13.86e3, abs=100)
    assert result["wall"].u == approx(1e3 * (1 - 17.14 / 50.8), rel=0.01)
    assert (result["stack_loss_share"].u or 0) < 1e-12
    assert "More heat" in furnace_balance(50e3, 1003, 0.02, load=40e3).warnings[0]
    with pytest.raises(InputError, match="either"):
        furnace_balance(50e3, 1003)


def test_heating_values():
    methane = Fuel.parse("CH4")
    assert methane.lower_heating_value / methane.molar_mass == approx(49991.6e3, rel=1e-3)
    assert methane.higher_heating_value / methane.molar_mass == approx(55501.1e3, rel=1e-3)
    assert Fuel.parse(NATURAL_GAS).lower_heating_value == approx(799.55e3, rel=1e-3)


def test_walters_flue_gas():
    fuel = Fuel.parse(NATURAL_GAS)
    products = flue_products(fuel, 0.1, WALTERS_AIR)
    assert products == approx({"CO2": 1.006, "H2O": 1.978, "N2": 8.255, "O2": 0.199}, rel=1e-3)
    assert 1.1 * fuel.oxygen_demand == approx(2.190, rel=1e-3)
    result = excess_air(0.02104, air_oxygen=WALTERS_AIR)
    assert result["excess_air"].value == approx(0.1, rel=1e-3)
    assert result["molar_mass"].value == approx(0.02776, rel=1e-3)
    assert result["adiabatic_temperature"].value == approx(2143, abs=10)
    assert excess_air(0.0174, "wet", air_oxygen=WALTERS_AIR)["dry_oxygen"].value == approx(
        0.02104, rel=1e-3
    )


def test_oxygen_typed_without_its_percent_sign_is_refused():
    with pytest.raises(InputError, match="as in 2%"):
        excess_air(2)


def test_inner_face():
    result = wall_temperature(1073.15, ufloat(0.2, 0.005))
    assert result["surface_temperature"].value == approx(985 + 273.15, rel=1e-9)
    assert wall_temperature(1073.15, 0.195)["surface_temperature"].value == approx(1282, abs=0.5)
    assert result["surface_temperature"].u == approx(925 / 40)
    assert "outer face" in wall_temperature(1073.15, 0.05).warnings[0]
    with pytest.raises(InputError, match="not inside"):
        wall_temperature(1073.15, 200)


def test_a_profile_shares_the_outer_temperatures_error():
    result = wall_profile(
        array(0.9, 0.2), array(1073.15, 973.15), array(0.2, 0.2), 0.25, ufloat(333.15, 20)
    )
    assert result["surface_temperature"].value == approx([1133.15, 1258.15])
    assert result["lowest_temperature"].value == approx(1133.15)
    assert result["mean_temperature"].u == approx(5)
