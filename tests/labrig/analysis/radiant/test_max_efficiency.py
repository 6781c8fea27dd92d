import pytest
from uncertainties import ufloat

from labrig.analysis.radiant.max_efficiency import efficiency_limit, max_efficiency, solve_limit
from labrig.errors import InputError
from labrig.physics.thermo import NATURAL_GAS, gas


@pytest.mark.parametrize(
    ("intensity", "emittance", "kelvin", "efficiency"),
    [(188.5e3, 1, 1209.5, 0.6413), (361e3, 0.8, 1440.0, 0.5394)],
)
def test_one_surface(intensity, emittance, kelvin, efficiency):
    result = max_efficiency(intensity, emittance)
    assert result["base_temperature"].value == pytest.approx(kelvin, abs=2)
    assert result["efficiency_to_load"].value == pytest.approx(efficiency, abs=0.002)
    assert result["efficiency_as_published"].value == result["efficiency_to_load"].value


def test_a_screen():
    result = max_efficiency(188.5e3, 1, 0.56)
    assert result["base_temperature"].value == pytest.approx(1341.6, abs=2)
    assert result["screen_temperature"].value == pytest.approx(1071.9, abs=2)
    assert result["efficiency_as_published"].value == pytest.approx(0.7511, abs=0.002)
    assert result["efficiency_to_load"].value == pytest.approx(0.6488, abs=0.002)


def test_preheat():
    cold, warm = (max_efficiency(361e3, preheat=k)["efficiency_to_load"].value for k in (0, 120))
    assert warm - cold == pytest.approx(0.0328, abs=0.001)


def test_releasing_only_the_lower_heating_value():
    assert max_efficiency(188.5e3)["efficiency_attainable"].value == pytest.approx(
        0.5379, abs=0.002
    )


def test_what_reaches_the_load_and_the_exhaust_is_what_was_released():
    lower, closed = NATURAL_GAS.lower_heating_value, 0.4
    limit = solve_limit(300e3, 0.7, closed, heating_value=lower, phi=0.8)
    base, screen = (gas.sensible_enthalpy(NATURAL_GAS.products(0.8), t, 298) for t in limit[:2])
    assert limit.to_load + ((1 - closed) * base + closed * screen) / lower == pytest.approx(1)


def test_the_limit_falls_with_intensity():
    low, high = efficiency_limit([100e3, 500e3], 0.9, 0.5)
    assert low > high
    assert high == max_efficiency(500e3, 0.9, 0.5, basis="higher")["efficiency_to_load"].value


def test_an_uncertain_emittance_reaches_the_result():
    low, high = (max_efficiency(361e3, e)["efficiency_to_load"].value for e in (0.79, 0.81))
    u = max_efficiency(361e3, ufloat(0.8, 0.02))["efficiency_to_load"].u
    assert u == pytest.approx(high - low, rel=0.01)


def test_a_rich_mixture_is_refused():
    with pytest.raises(InputError, match="not rich"):
        solve_limit(2e5, phi=1.2)
