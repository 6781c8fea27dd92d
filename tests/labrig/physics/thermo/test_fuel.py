import csv
import subprocess
import sys

import cantera
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.errors import InputError
from labrig.physics.thermo import AIR, AIR_MOLAR_MASS, Fuel, gas
from labrig.physics.thermo.species import SPECIES
from labrig.physics.units import Standard

REPORT_GAS = Fuel.parse(
    "CH4:97.34, C2H6:1.61, C3H8:0.24, C4H10:0.05, C5H12:0.08, C6H14:0.04, C7H16:0.04, CO2:0.62"
)


def test_stoichiometry_of_the_reports_gas():
    assert REPORT_GAS.stoichiometric_ratio == pytest.approx(0.10303, abs=1e-4)
    expected = {"H2O": 2.018, "N2": 7.673, "CO2": 1.030, "O2": 0}
    assert REPORT_GAS.products() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("basis", "kelvin", "expected"),
    [
        ("higher", 288.706, 38.21e6),
        ("higher", 298.15, 37.00e6),
        ("higher", 273.15, 40.39e6),
        ("lower", 288.706, 34.46e6),
    ],
)
def test_heating_values_of_the_reports_gas(basis, kelvin, expected):
    molar = getattr(REPORT_GAS, f"{basis}_heating_value")
    assert molar / Standard(kelvin).molar_volume == pytest.approx(expected, rel=2e-3)


def test_flows_at_the_solaronics_peak():
    # The report applies 38.19 MJ/m³ to flows at room temperature.
    litres = 188.5e3 * 0.181 * 0.116 / 38.19e6 * 60e3
    assert litres / (1.06 * REPORT_GAS.stoichiometric_ratio) == pytest.approx(56.95, rel=1e-3)
    at_60f = 188.5e3 * 0.181 * 0.116 / REPORT_GAS.higher_heating_value
    assert at_60f * Standard(288.706).molar_volume * 60e3 == pytest.approx(6.218, rel=1e-3)


def test_iso_6976_examples(reference_data):
    with (reference_data / "reference/iso6976_gases.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    one, three = (Fuel({r["component"]: float(r[f"x_example{n}"]) for r in rows}) for n in (1, 3))
    assert one.molar_mass == pytest.approx(17.388430e-3, rel=1e-4)
    assert one.higher_heating_value == pytest.approx(906.179959e3, rel=3e-3)
    assert one.higher_heating_value / one.molar_mass == pytest.approx(52.113961e6, rel=3e-3)
    # Burnt at 25 °C like ours. Mass cancels the compression factor, which an ideal gas lacks.
    for ours, theirs in [
        (three.higher_heating_value, 41.8936),
        (three.lower_heating_value, 37.85228),
    ]:
        assert ours / three.molar_mass == pytest.approx(theirs * 1e6 / 0.80701, rel=2e-4)
    assert three.molar_mass / AIR_MOLAR_MASS == pytest.approx(0.62411, rel=3e-3)


def test_species_agree_with_cantera():
    nasa = {s.name: s for s in cantera.Species.list_from_file("nasa_gas.yaml")}
    for species in SPECIES.values():
        if species.nasa_name:
            theirs = nasa[species.nasa_name]
            assert species.atoms == theirs.composition
            assert species.formation_enthalpy == pytest.approx(theirs.thermo.h(298.15) / 1e3, abs=1)
            assert species.molar_mass == pytest.approx(theirs.molecular_weight / 1e3, rel=1e-4)


def test_hydrogen():
    hydrogen = Fuel({"H2": 1})
    assert hydrogen.higher_heating_value == pytest.approx(285.83e3, rel=1e-4)
    assert hydrogen.products(2.0)["H2"] == pytest.approx(0.5)


@given(
    st.dictionaries(st.sampled_from(sorted(set(SPECIES) - {"O2"})), st.floats(0, 1), max_size=4),
    st.floats(0.2, 1.6),
)
def test_burning_keeps_every_atom(others, phi):
    fuel = Fuel({**others, "CH4": 1})

    def count(moles, element):
        return sum(n * SPECIES[name].atoms.get(element, 0) for name, n in moles.items())

    for element in fuel.atoms:
        before = count(fuel.reactants(phi), element)
        assert count(fuel.products(phi), element) == pytest.approx(before, abs=1e-12)


def test_rich_products_match_canteras_equilibrium():
    mixture = cantera.Solution(
        thermo="ideal-gas", species=cantera.Species.list_from_file("gri30.yaml")
    )
    methane = Fuel({"CH4": 1})
    mixture.TPX = 1740, 101325, methane.reactants(1.2)
    mixture.equilibrate("TP")
    for name in ("CO", "H2", "CO2", "H2O"):
        assert methane.flue_gas(1.2, dry=False)[name] == pytest.approx(mixture[name].X[0], rel=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("metane", "Did you mean 'methane'"),
        ("N2", "needs no air"),
        ("CH4:0", "needs no air"),
        ("CH4:1,H2:-1", "zero or more"),
        ("CH4:nan", "zero or more"),
        ("CH4,H2", "write a fuel like"),
    ],
)
def test_a_bad_fuel_says_why(text, message):
    with pytest.raises(InputError, match=message):
        Fuel.parse(text)


def test_a_fuel_does_not_load_cantera():
    code = "import sys, labrig.physics.thermo as t; t.Fuel({'CH4': 1}).higher_heating_value; "
    subprocess.run([sys.executable, "-c", code + "assert 'cantera' not in sys.modules"], check=True)


def test_enthalpy_matches_the_janaf_tables():
    assert gas.sensible_enthalpy({"N2": 1}, 1500) == pytest.approx(38_405, rel=2e-3)
    assert gas.temperature_after({"CO2": 2}, 2 * 33_397) == pytest.approx(1000, abs=1)
    assert gas.heat_capacity({"C6H14": 1}, 298.15) == pytest.approx(142.6, rel=0.01)


def test_properties_of_air_at_300_k():
    air = gas.properties(AIR, 300)
    assert (air.viscosity, air.conductivity) == pytest.approx((18.46e-6, 0.0263), rel=0.02)
    assert air.prandtl == pytest.approx(0.707, rel=0.02)
    with pytest.raises(InputError, match="unit"):
        gas.properties(AIR, 25)
