import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.errors import InputError
from labrig.physics.units import (
    Standard,
    conversion,
    format_quantity,
    is_common,
    parse_quantity,
    parse_si,
    si_conversion,
)
from labrig.physics.units.common import COMMON, common_unit

# Factors from NIST SP 811, appendix B, to its seven digits.
AS_TYPED = [
    ("degC|°C|ºC|℃|C|oC|Deg C|deg. C|degrees C", "K", 274.15),
    ("degF|°F|F|deg F", "K", 255.9278),
    ("W/m2K|W/m2 K|W/m²·K|W/(m^2 K)|W/m^2/K|W/m2-K|W m-2 K-1|W/m2°C|W/m**2K", "W/(m^2 K)", 1),
    ("W/mK|W/m-K|W/m.K|W/(m·K)|W/m K|W/(mK)", "W/(m K)", 1),
    ("kW/m2|kW/m²|KW/m2|kw/m^2|kW m⁻²", "W/m^2", 1000),
    ("Btu/hr ft2|BTU/h-ft2", "W/m^2", 3.154591),
    ("kJ/kgK|kJ/kg.K|KJ/kg K|J/gK", "J/(kg K)", 1000),
    ("g/s*m2|g/m2s", "kg/(m^2 s)", 1e-3),
    ('inH2O|in H2O|in. w.c.|inWC|"H2O|inH₂O|inches of water', "Pa", 249.0889),
    ("mmH2O|mm WC", "Pa", 9.80665),
    ("cmH2O|cm H2O", "Pa", 98.0665),
    ("mmHg|mm Hg", "Pa", 133.3224),
    ("inHg|in. Hg", "Pa", 3386.389),
    ("hPa|HPA|mbar", "Pa", 100),
    ("mA|ma", "A", 1e-3),
    ("mV|mv|mVDC", "V", 1e-3),
    ("ms|msec", "s", 1e-3),
    ("kHz|kS/s", "Hz", 1000),
    ("lb|lbm|lbs", "kg", 0.4535924),
    ("psi|PSI|psia", "Pa", 6894.757),
    ("Torr", "Pa", 133.3224),
    ("KPa|kpa", "Pa", 1000),
    ("K/min|°C/min|C/min|degC/min|deg C/min", "K/s", 1 / 60),
    ("uV|µV|μV|uv", "V", 1e-6),
    ("mV/(kW/m2)|mV/kW/m2|µV/(W/m²)", "V/(W/m^2)", 1e-6),
    ("%|vol%|%RH|pct", "1", 0.01),
    ("rpm|RPM|/min", "Hz", 1 / 60),
    ("gpm", "m^3/s", 6.309020e-5),
    ("kΩ|kohm|kOhms", "ohm", 1000),
    ("mK", "K", 1e-3),
    ("deg|°", "rad", 1.745329e-2),
    # An ideal gas takes 22.41397 L/mol at 0 °C and 1 atm (CODATA).
    ("nlpm|Nl/min|slpm @ 0 degC|SLPM @ 32 F, 101.325 kPa", "mol/s", 1 / 22.41397 / 60),
    ("SCFM @ 60 degF", "mol/s", 28.31685 / 60 / (22.41397 * 288.7056 / 273.15)),
    ("MJ/Nm3|MJ/m3 @ 0 degC", "J/mol", 22413.97),
]
CASES = [(unit, si, value) for units, si, value in AS_TYPED for unit in units.split("|")]


@pytest.mark.parametrize(("unit", "si", "value"), CASES)
def test_units_as_people_type_them(unit, si, value):
    assert parse_si(f"1 {unit}") == (pytest.approx(value, rel=1e-6), si)


def test_common_units_do_not_start_pint():
    code = (
        "import sys; from labrig.physics.units import si_conversion\n"
        f"for unit in {[unit for unit, _, _ in CASES]!a}: si_conversion(unit)\n"
        "sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_common_units_agree_with_pint():
    import pint

    registry = pint.UnitRegistry()
    in_pint = {"mmwc": "0.1 cm_H2O", "cmwc": "cm_H2O", "inwc": "2.54 cm_H2O", "ppb": "1e-3 ppm"}
    in_pint |= {"degC": "delta_degC", "degF": "delta_degF", "dimensionless": "m/m"}
    for text in [*COMMON, "kW/m^2/nm", "mV/(kW/m^2)", "1/min", "lb ft^-3", "(m/s)^2*g", "m^0.5"]:
        theirs = registry.Quantity(in_pint.get(text, text)).to_base_units()
        ours = common_unit(text)
        assert ours.scale == pytest.approx(theirs.magnitude, rel=1e-12), text
        assert ours.dimension == dict(theirs.dimensionality), text


def test_rare_units_go_to_pint():
    assert parse_quantity("1 furlong", "m") == pytest.approx(201.168, rel=1e-5)
    assert not is_common("RN")
    assert is_common("SCFM")


def test_temperatures_and_their_differences():
    assert parse_quantity("212 °F", "degC") == pytest.approx(100)
    assert parse_quantity("9 °F", "K", difference=True) == pytest.approx(5)
    assert parse_quantity(300, "K") == 300


def test_turns_and_radians():
    assert parse_quantity("60 rpm", "rad/s") == pytest.approx(math.tau)
    assert si_conversion("deg/s").target == "rad/s"


def test_a_standard_litre_follows_the_rig():
    assert parse_quantity("60 slpm", "mol/s", Standard(298.15)) == pytest.approx(1 / 24.4654, 1e-5)
    assert format_quantity(1 / 24.4654, "mol/s", "slpm", Standard(298.15)) == "60 slpm"
    assert format_quantity(275e3, "W/m^2", "kW/m^2") == "275 kW/m²"


@pytest.mark.parametrize(
    ("typed", "unit", "message"),
    [
        ("5 slpm", "mol/s", "at what temperature"),
        ("5 L/min", "mol/s", "needs its conditions"),
        ("5 psig", "Pa", "atmosphere"),
        ("5 dB", "1", "logarithmic"),
        ("2,5 mm", "m", "decimal point"),
        ("5 kg", "m", "cannot be converted"),
        ("5 blorb", "m", "not a unit"),
        ("5 m^9^9^9", "m", "exponent"),
        ("5 ((((km^9)^9)^9)^9)", "m", "not a unit"),
        ("1e999 m", "m", "finite"),
        (True, "m", "not a number"),
        (10**400, "m", "too large"),
    ],
)
def test_what_cannot_be_read_says_why(typed, unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(typed, unit)


@given(st.sampled_from(CASES), st.floats(-1e6, 1e6))
def test_there_and_back(case, value):
    unit, si, _ = case
    back = conversion(si, unit).apply(conversion(unit, si).apply(value))
    assert back == pytest.approx(value, abs=1e-9)


@given(st.text("mkKWCs°/^()*-. 12@%,", max_size=12))
def test_any_text_is_a_unit_or_an_input_error(unit):
    try:
        scale = si_conversion(unit).scale
    except InputError:
        return
    assert 0 < scale < math.inf


@pytest.mark.parametrize("unit", ["MPa", "MPA", "Mpa"])
def test_a_capital_m_before_pascals_is_mega(unit):
    assert parse_quantity(f"2 {unit}", "Pa") == pytest.approx(2e6)


@pytest.mark.parametrize("unit", ["psig", "barg", "bar(g)", "mbar g", "kPag"])
def test_no_gauge_pressure_is_taken_as_absolute(unit):
    with pytest.raises(InputError, match="atmosphere"):
        parse_quantity(f"2 {unit}", "Pa")


def test_a_turn_is_two_pi_radians_in_both_directions():
    assert parse_quantity("6.283185 rad/s", "rpm") == pytest.approx(60)
    assert parse_quantity("1 Hz", "deg/s") == pytest.approx(360)


def test_inverting_a_conversion_undoes_both_its_scale_and_its_offset():
    assert conversion("degF", "K").invert(373.15) == pytest.approx(212)


def test_a_temperature_difference_is_shown_without_the_scales_zero():
    assert format_quantity(5.0, "K", "degF", difference=True) == "9 °F"


def test_a_typeset_minus_is_a_minus():
    assert parse_quantity("\N{MINUS SIGN}20 %", "1") == pytest.approx(-0.2)
