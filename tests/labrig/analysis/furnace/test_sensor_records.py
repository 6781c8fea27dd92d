import pytest
from pytest import approx

from labrig.errors import InputError
from labrig.rig.loading import BUNDLED
from tests.labrig.analysis.furnace.helpers import reduce

FOLDER = BUNDLED / "furnace" / "calibrations"
READING = {
    "black_signal": "1.626568 mV",
    "gold_signal": "0.813519 mV",
    "black_record": str(FOLDER / "black.toml"),
    "gold_record": str(FOLDER / "gold.toml"),
}


def test_records_give_walters_fluxes_and_the_uncertainty_of_typed_numbers():
    read = reduce("two-radiometer", **READING)
    typed = reduce(
        "two-radiometer",
        **READING | {"black_record": "", "gold_record": ""},
        black_sensitivity="7.4e-9+/-1.11e-10",
        gold_sensitivity="7e-9+/-1.05e-10",
        black_emittance="0.95+/-0.01",
        gold_emittance="0.1+/-0.01",
    )
    assert (read["convective"].value, read["radiative"].value) == approx((104030, 121870), rel=1e-5)
    assert read["radiative"].u == approx(typed["radiative"].u, rel=1e-4)


def test_a_typed_emittance_replaces_the_records():
    sooty = reduce("two-radiometer", **READING, gold_emittance=0.2)
    assert sooty["radiative"].value == approx(121870 * 0.85 / 0.75, rel=1e-5)
    assert "fouled" in sooty.warnings[0]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"gold_record": ""}, "or gold_record"),
        ({"gold_record": str(FOLDER / "radiometer.toml")}, "not a flux sensor's record"),
        ({"gold_record": str(FOLDER / "absent.toml")}, "does not exist"),
        ({"gold_sensitivity": 7e-9}, "Give only one"),
    ],
)
def test_a_wrong_record_is_refused(change, complaint):
    with pytest.raises(InputError, match=complaint):
        reduce("two-radiometer", **READING | change)
