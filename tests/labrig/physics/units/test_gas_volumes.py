"""The size of each unit of gas flow, and whose reference conditions count."""

import pytest

from labrig.errors import InputError
from labrig.physics.units import Standard, parse_quantity

#: Litres in a mole of ideal gas at 0 °C and 1 atm (CODATA), and in a cubic foot (NIST SP 811).
MOLE, CUBIC_FOOT = 22.41397, 28.31685
ROOM = Standard(298.15)


def spellings(litres):
    return [(unit, size) for units, size in litres.items() for unit in units.split()]


@pytest.mark.parametrize(
    ("unit", "litres_a_minute"),
    spellings(
        {
            "slpm slm sl/min ls/min nlpm Nl/min ln/min": 1,
            "sccm smlm mln/min Nml/min": 1e-3,
            "slph sl/h Nl/h ln/h": 1 / 60,
            "scmh Sm3/h Nm3/h m3n/h": 1000 / 60,
            "scfm": CUBIC_FOOT,
            "scfh": CUBIC_FOOT / 60,
        }
    ),
)
def test_each_standard_and_normal_flow_has_its_own_size(unit, litres_a_minute):
    flow = parse_quantity(f"60 {unit}", "mol/s", Standard(273.15))
    assert flow == pytest.approx(litres_a_minute / MOLE, rel=1e-6)


@pytest.mark.parametrize(
    ("unit", "litres_a_minute"), [("lpm", 1), ("CFM", CUBIC_FOOT), ("CFH", CUBIC_FOOT / 60)]
)
def test_each_actual_flow_has_its_own_size(unit, litres_a_minute):
    assert parse_quantity(f"1 {unit}", "L/min") == pytest.approx(litres_a_minute, rel=1e-6)


@pytest.mark.parametrize("unit", ["slpm @ 0 degC", "nlpm"])
def test_a_units_own_conditions_outrank_the_rigs(unit):
    assert parse_quantity(f"60 {unit}", "mol/s", ROOM) == pytest.approx(1 / MOLE, rel=1e-6)


def test_a_stated_reference_pressure_counts():
    # CODATA's molar volume at 0 °C and 100 kPa is 22.71095 L/mol.
    flow = parse_quantity("60 L/min @ 0 degC, 1 bar", "mol/s")
    assert flow == pytest.approx(1 / 22.71095, rel=1e-6)


@pytest.mark.parametrize(("unit", "litres"), [("sl", 1), ("scf", CUBIC_FOOT), ("Sm3", 1000)])
def test_each_standard_volume_has_its_own_size(unit, litres):
    amount = parse_quantity(f"1 {unit}", "mol", Standard(273.15))
    assert amount == pytest.approx(litres / MOLE, rel=1e-6)


def test_a_heating_value_in_kilowatt_hours_is_per_normal_cubic_metre():
    assert parse_quantity("10 kWh/Nm3", "J/mol") == pytest.approx(36e6 * MOLE / 1000, rel=1e-6)


@pytest.mark.parametrize("conditions", ["0 K", "-300 degC", "0 degC, 0 bar"])
def test_conditions_that_no_gas_can_have_are_refused(conditions):
    with pytest.raises(InputError, match="write reference conditions like"):
        parse_quantity(f"1 L/min @ {conditions}", "mol/s")
