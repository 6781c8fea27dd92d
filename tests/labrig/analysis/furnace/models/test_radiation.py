import pytest
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.models.radiation import furnace_zone, gas_radiation, grey_exchange
from labrig.errors import InputError
from labrig.physics.thermo.emissivity import LECKNER, band_overlap
from tests.labrig.analysis.furnace.models.tables import rows

SIGMA = 5.670374419e-8


def test_flue_gas_in_walters_chamber():
    result = gas_radiation(1673.15, 1173.15, 0.173, 0.088, volume=0.375, area=3.5)
    expected = {
        "beam_length": 0.39,
        "water_emissivity": 0.0761,
        "carbon_dioxide_emissivity": 0.0593,
        "overlap": 0.00873,
        "emissivity": 0.1267,
        "absorptivity": 0.1866,
        "net_flux": 36257,
    }
    assert {name: result[name].value for name in expected} == approx(expected, rel=0.005)
    assert not result.warnings


def test_band_overlap():
    assert band_overlap(0.173e5, 0.088e5, 0.4286) == approx(0.00959, rel=0.005)
    assert band_overlap(0.173e5, 0.088e5, 0.03) == 0


def test_coefficients_are_leckners(reference_data):
    for row in rows(reference_data, "leckner_coefficients"):
        ours = LECKNER[row["gas"]][int(row["i_power_of_log10_pL_bar_cm"])]
        assert [*ours, 0][:4] == [float(row[f"c_t{j}"]) for j in range(4)]


def test_gas_at_the_walls_temperature_exchanges_nothing_however_uncertain_both_are():
    both = ufloat(1200, 30)
    flux = gas_radiation(both, both, beam_length=0.4)["net_flux"]
    assert (flux.value, flux.u) == approx((0, 0), abs=1)
    assert gas_radiation(both, ufloat(1200, 30), beam_length=0.4)["net_flux"].u > 1000


def test_a_cold_wall_and_a_thin_gas_are_flagged():
    text = " ".join(gas_radiation(1500, 300, 0.001, 0, beam_length=0.1).warnings)
    assert "wall at 300 K" in text and "path of water" in text and "dioxide" not in text


def test_one_zone_furnace():
    assert furnace_zone(1500, 330, 0.1267, 0.95, 0.681, 2.819)["heat_flow"].value == approx(
        86549, rel=1e-4
    )
    opaque = furnace_zone(1500, 300, 1, 1, 1, 3, heat_transfer_coefficient=10)
    assert opaque["heat_flow"].value == approx(SIGMA * (1500**4 - 300**4) + 12000)


def test_grey_exchange_has_its_two_limits():
    black = SIGMA * (800**4 - 300**4)
    assert grey_exchange(800, 300, 0.5, 0.2, 2)["heat_flux"].value == approx(0.5 * black)
    assert grey_exchange(800, 300, 0.5, 0.2, 2, 2)["heat_flux"].value == approx(black / 6)


@pytest.mark.parametrize(
    "call",
    [
        lambda: gas_radiation(1500, 1000),
        lambda: gas_radiation(1500, 1000, 0.7, 0.7, 1),
        lambda: grey_exchange(800, 300, 1, 1, 2, 1),
        lambda: furnace_zone(1500, 300, 0.1, 1, 3, 1),
    ],
)
def test_impossible_enclosures_are_refused(call):
    with pytest.raises(InputError):
        call()
