import dataclasses
import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.errors import Refused
from labrig.rig.firing import GAS_TERMS, MIXTURE_TERMS, FiringRules, Flows, Ramp

RULES = FiringRules(
    stoichiometric_ratio=0.1,
    heating_value=800e3,
    area=0.02,
    gas_range=(0.0, 0.05),
    air_range=(0.02, 0.3),
    mixture=(0.7, 1.3),
    lean_study=0.4,
    ramp_rate=0.1,
    hold="air",
)
PRESENT = Flows(0.01, 0.1)
allowed = st.builds(
    lambda phi, air: Flows(0.1 * phi * air, air), st.floats(0.7, 1.3), st.floats(0.02, 0.3)
)


@pytest.mark.parametrize(
    ("terms", "hold", "expected"),
    [
        ({"intensity": 200e3, "excess_air": 0.25}, None, (0.005, 0.0625)),
        ({"power": 16e3}, None, (0.02, 0.2)),
        ({"air": 0.05}, None, (0.005, 0.05)),
        ({"excess_gas": -0.2}, None, (0.008, 0.1)),
        ({"phi": 0.8}, "gas", (0.01, 0.125)),
    ],
)
def test_worked_examples(terms, hold, expected):
    assert RULES.solve(terms, PRESENT, hold) == pytest.approx(expected)


@given(allowed)
def test_any_two_terms_give_the_flows_back(flows):
    terms = RULES.terms(flows)
    for kinds in itertools.combinations((GAS_TERMS, MIXTURE_TERMS, ("air",)), 2):
        for names in itertools.product(*kinds):
            found = RULES.solve({name: terms[name] for name in names}, None)
            assert found == pytest.approx(flows)
            RULES.check(found)


@given(allowed, allowed)
def test_a_ramp_keeps_inside_the_band_and_to_its_rate(start, end):
    ramp = Ramp(start, end, 5.0, RULES.ramp_time(start, end))
    stride = ramp.duration / 20
    path = [ramp.at(5.0 + n * stride) for n in range(22)]
    assert path[0] == pytest.approx(start)
    assert path[-1] == end
    for before, after in itertools.pairwise(path):
        assert 0.7 - 1e-9 <= after.gas / after.air / 0.1 <= 1.3 + 1e-9
        for a, b in zip(before, after, strict=True):
            assert abs(b - a) <= 0.1 * stride * min(a, b) + 1e-12


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"phi": 1.301}, "mixture band"),
        ({"phi": 0.699}, "mixture band"),
        ({"air": 0.31}, "Lower the firing rate"),
        ({"air": 0.019}, "Raise the firing rate"),
        ({"power": 0.0}, "above zero"),
        ({"excess_gas": -20.0}, "-20 %"),
        ({"power": 1e3, "gas": 0.01}, "same thing"),
        ({"power": 8e3, "air": 0.1, "phi": 1.0}, "Give two"),
    ],
)
def test_refusals(terms, words):
    with pytest.raises(Refused, match=words):
        RULES.check(RULES.solve(terms, PRESENT))


def test_a_lean_study_widens_only_the_lean_side():
    RULES.check(Flows(0.004, 0.1), lean_study=True)
    for gas in (0.0039, 0.0131):
        with pytest.raises(Refused):
            RULES.check(Flows(gas, 0.1), lean_study=True)


def test_more_gas_than_its_controller_gives_is_refused_although_the_air_would_do():
    small_controller = dataclasses.replace(RULES, gas_range=(0.0, 0.015))
    with pytest.raises(Refused, match="of gas"):
        small_controller.check(Flows(0.016, 0.16))
