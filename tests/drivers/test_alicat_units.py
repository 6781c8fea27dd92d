"""Every unit that an Alicat's panel can be set to, against its size in SI."""

import pytest

from drivers.alicat_protocol import kelvins, pascals, volume_rate

CUBIC_METRES_A_SECOND = {
    "LPM": 1.666667e-5,
    "LPH": 2.777778e-7,
    "L/s": 1e-3,
    "CCM": 1.666667e-8,
    "CCS": 1e-6,
    "mL/s": 1e-6,
    "mL/m": 1.666667e-8,
    "mL/h": 2.777778e-10,
    "m3/m": 1.666667e-2,
    "m3/h": 2.777778e-4,
    "CFM": 4.719474e-4,
    "CFH": 7.865791e-6,
}


@pytest.mark.parametrize(("label", "expected"), CUBIC_METRES_A_SECOND.items())
def test_each_flow_unit_has_its_own_size(label, expected):
    sizes = [volume_rate(f"S{label}"), volume_rate(f"N{label}")]
    assert sizes == pytest.approx([expected, expected], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("label", "atmosphere"),
    [
        ("PSIA", 14.69595),
        ("PaA", 101325),
        ("hPaA", 1013.25),
        ("kPaA", 101.325),
        ("MPaA", 0.101325),
        ("mbarA", 1013.25),
        ("barA", 1.01325),
        ("atm", 1),
        ("torrA", 760),
        ("mmHgA", 760),
    ],
)
def test_one_atmosphere_is_the_same_in_every_pressure_unit(label, atmosphere):
    assert pascals(atmosphere, label) == pytest.approx(101325, rel=1e-6)


@pytest.mark.parametrize(
    ("label", "room"), [("`C", 25), ("`K", 298.15), ("`F", 77), ("`R", 536.67)]
)
def test_a_room_is_as_warm_on_every_temperature_scale(label, room):
    assert kelvins(room, label) == pytest.approx(298.15)
