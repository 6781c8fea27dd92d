import cantera
import numpy as np
import pytest

from labrig.analysis.radiant.emissions import emissions, f_factor
from labrig.analysis.radiant.mixture import flue_mixture, lean_limit, mixture_error
from labrig.errors import InputError
from labrig.physics.thermo import Fuel

POUND, CUBIC_FOOT, BTU = 0.45359237, 0.3048**3, 1055.05585262
LITRE_PER_MINUTE = 1e-3 / 60 * 101325 / (8.314462618 * 298.15)


def row(*values):
    return np.array(values, dtype=float)


def test_reference_oxygen():
    result = emissions(row(0.06), no=row(18e-6), no2=row(2e-6))
    assert result["nox_at_reference"].value == pytest.approx(24.03e-6, abs=0.01e-6)
    assert result["nox_at_reference"].u == pytest.approx(
        24.03e-6 * np.hypot(0.02, 0.1 / 14.9), 1e-3
    )


def test_the_method_19_example():
    result = emissions(
        row(0.042),
        co=row(55e-6),
        nox=row(43.2e-6),
        reference_oxygen=0.15,
        analysis=(0.852, 0.128, 0.0001, 0.0012, 0.0184),
        calorific_value=19595 * BTU / POUND,
        stack_flow=5780 * CUBIC_FOOT / 60 * 101325 / (8.314462618 * 293.15),
    )
    assert result["f_factor"].value * 1e6 * BTU / CUBIC_FOOT == pytest.approx(8990.6, abs=0.05)
    for gas, ppm, per_energy, rate in [
        ("nox", 15.262, 0.05804, 1.7888),
        ("co", 19.431, 0.04498, 1.3865),
    ]:
        assert result[f"{gas}_at_reference"].value * 1e6 == pytest.approx(ppm, abs=5e-4)
        # The method's own factor, 1.194e-7, has four figures.
        found = result[f"{gas}_per_energy"].value * 1e6 * BTU / POUND
        assert found == pytest.approx(per_energy, rel=5e-4)
        assert result[f"{gas}_rate"].value * 3600 / POUND == pytest.approx(rate, rel=5e-4)


def test_natural_gas_has_about_the_regulations_default_f_factor():
    factor = emissions(row(0.03), row(1e-5))["f_factor"].value
    assert factor * 1e6 * BTU / CUBIC_FOOT == pytest.approx(8710, rel=0.02)


def test_stoichiometry_and_method_19s_formula_give_one_f_factor():
    by_formula = f_factor((0.8266, 0.1734, 0, 0, 0), 49.51e6)
    butane = emissions(row(0.03), row(1e-5), fuel="butane")["f_factor"].value
    assert butane == pytest.approx(by_formula, rel=0.005)


def test_a_wet_and_a_dry_sample_of_one_flame_agree():
    # CH4 + 2.5 O2 + 9.4355 N2 leaves 12.9355 mol, of which 2 are water and 0.5 oxygen.
    wet = emissions(row(0.5 / 12.9355), row(1e-3 / 12.9355), fuel="CH4", sample="wet")
    dry = emissions(row(0.5 / 10.9355), row(1e-3 / 10.9355), fuel="CH4")
    assert dry["water"].value == pytest.approx(2 / 12.9355, rel=1e-5)
    for name in dry.values:
        assert wet[name].value == pytest.approx(dry[name].value, rel=1e-5)


def test_air_and_gaps_give_no_number():
    result = emissions(row(0.209, np.nan, 0.03), row(1e-6, 1e-6, 1e-6))
    assert result.as_json()["results"]["co_at_reference"]["value"] == [
        None,
        None,
        pytest.approx(1e-6),
    ]
    with pytest.raises(InputError, match="unit"):
        emissions(row(3), row(1e-6))
    with pytest.raises(InputError, match="average them"):
        emissions(np.full(5001, 0.03), np.zeros(5001))


def test_flue_gas_from_cantera_reveals_a_controllers_error():
    # Without NO, which would take 0.1 % of oxygen at equilibrium and in a burner has no time to.
    names = ("CH4", "O2", "N2", "CO2", "H2O", "CO", "H2", "OH")
    species = [s for s in cantera.Species.list_from_file("gri30.yaml") if s.name in names]
    gas = cantera.Solution(thermo="ideal-gas", species=species)
    true, readings = row(0.7, 0.9, 1.0, 1.02, 1.15), []
    for phi in true:
        gas.TPX = 1740, 101325, Fuel({"CH4": 1}).reactants(phi)
        gas.equilibrate("TP")
        readings.append(gas["O2", "CO"].X / (1 - gas["H2O"].X))
    result = flue_mixture(*np.array(readings).T, true * 1.06 - 1, fuel="CH4")
    assert result["phi"].value == pytest.approx(true, abs=0.003)
    assert result["stoichiometric_at"].value == pytest.approx(0.06, abs=0.002)
    assert result["ratio_error"].value == pytest.approx(1 / 1.06 - 1, abs=0.002)


def test_a_rich_flame_with_its_co_over_range_is_not_called_stoichiometric():
    result = flue_mixture(row(0.03, 0.0), row(np.nan, np.nan))
    assert np.isnan(result["phi"].value).tolist() == [False, True]


def test_worst_case_mixture_error():
    result = mixture_error(*(litres * LITRE_PER_MINUTE for litres in (20, 80, 750)))
    assert result["richest"].value == pytest.approx(0.0818, abs=2e-4)
    assert result["leanest"].value == pytest.approx(-0.0757, abs=2e-4)
    with pytest.raises(InputError, match="own error"):
        mixture_error(0.5, 80, 750)


def test_lean_limit():
    steps = row(-0.48, -0.49, -0.50, -0.51)
    for result in (lean_limit(steps, row(1, 1, 1, 0.4)), lean_limit(steps[:3], went_out=True)):
        assert result["lean_limit"].value == pytest.approx(-0.505)
        assert result["lean_limit"].u == pytest.approx(0.005 / np.sqrt(3))
    assert lean_limit(steps).status == "limit not reached"
    assert lean_limit(steps[::-1], row(1, 1, 1, 0)).status == "limit not reached"
    assert lean_limit(steps, 0 * steps).status == "no flame"
