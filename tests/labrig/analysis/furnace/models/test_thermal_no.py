import cantera
from pytest import approx
from uncertainties import ufloat

from labrig.analysis.furnace.models.thermal_no import range_warnings, thermal_no


def test_rate_in_lean_flue_gas():
    result = thermal_no(1673.15, 0.01743, 0.72106)
    assert result["oxygen_atoms"].value == approx(2.944e-5, rel=1e-3)
    assert result["rate"].value == approx(6.109e-6, rel=1e-3)
    assert result["fraction_rate"].value == approx(0.8387e-6, rel=1e-3)
    assert thermal_no(1773.15)["fraction_rate"].value == approx(8.226e-6, rel=1e-3)
    assert not result.warnings


def test_uncertainty_follows_the_activation_temperature():
    rate = thermal_no(ufloat(1700, 10))["rate"]
    assert rate.u / rate.value == approx((69460 / 1700 - 2) * 10 / 1700)


def test_the_warning_starts_at_a_tenth_of_canteras_equilibrium():
    species = [s for s in cantera.Species.list_from_file("gri30.yaml") if s.name in "N2 O2 NO"]
    gas = cantera.Solution(thermo="ideal-gas", species=species)
    gas.TPX = 1900, 101325, "N2:0.79, O2:0.21"
    gas.equilibrate("TP")
    limit = 0.1 * gas["NO"].X[0]
    assert range_warnings(1.15 * limit, 1900, 0.21, 0.79)
    assert not range_warnings(0.85 * limit, 1900, 0.21, 0.79)
    assert "reads high" in thermal_no(2200).warnings[0]
