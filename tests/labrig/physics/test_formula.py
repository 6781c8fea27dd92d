import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from uncertainties import ufloat

from labrig.errors import InputError
from labrig.physics.formula import Formula

_FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "sin", "tan")}


def _compound(inner):
    signs = st.sampled_from(["+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!="])
    return st.one_of(
        st.builds("{} {} {}".format, inner, signs, inner),
        st.builds("({})".format, inner),
        st.builds("-{}".format, inner),
        st.builds("({})**{}".format, inner, st.integers(-2, 3)),
        st.builds("{}({})".format, st.sampled_from([*_FUNCTIONS, "abs"]), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("({} if {} else {})".format, inner, inner, inner),
        st.builds("(not ({} {} {}))".format, inner, st.sampled_from(["and", "or"]), inner),
    )


expressions = st.recursive(
    st.sampled_from(["x", "y", "0.0", "2.0", "0.3"]), _compound, max_leaves=8
)
numbers = st.floats(-50, 50).map(lambda x: round(x, 3))


@settings(max_examples=100)
@given(expressions, numbers, numbers)
def test_a_formula_gives_what_python_does(text, x, y):
    try:
        expected = float(eval(text, dict(_FUNCTIONS), {"x": x, "y": y}))
    except (ArithmeticError, ValueError):
        expected = math.nan
    formula = Formula(text)
    for found in (formula.evaluate({"x": x, "y": y}), formula.bind({"x": 1}, {"y": y})([9.0, x])):
        assert float(found) == pytest.approx(expected, rel=1e-12, nan_ok=True)


@given(st.text("xy01.e+-*/()<=,' _[]:", max_size=12))
@pytest.mark.filterwarnings("ignore::SyntaxWarning", "ignore::DeprecationWarning")
def test_any_text_is_refused_or_gives_a_number(text):
    try:
        value = Formula(text).evaluate({"x": 1.5, "y": -2.0})
    except InputError:
        return
    assert isinstance(value, float | int)


@pytest.mark.parametrize(
    "text",
    [
        *("x.real", "x[0]", "[x]", "(x, y)", "{x}", "lambda: 1", "(x := 1)", "f'{x}'", "b'1'"),
        *("print(x)", "__import__('math')", "abs(x=1)", "abs(*x)", "(abs)(x)(y)", "sqrt(x, y)"),
        *("x in y", "x is y", "x << 2", "x % 2", "~x", "None", "1j", "[n for n in x]", "x; y"),
        *("", "1e999", "9" * 400, "-" * 100 + "x", "(" * 500 + "x" + ")" * 500, "x+" * 1001 + "x"),
    ],
    ids=lambda text: text[:20],
)
def test_only_the_whitelist_is_allowed(text):
    with pytest.raises(InputError):
        Formula(text)


def test_a_tower_of_powers_overflows_at_once():
    assert math.isnan(Formula("9**9**9**9").evaluate({}))


def test_quoted_text_is_a_quantity_in_si():
    hot = Formula("wall > '200 degC'")
    assert [hot.evaluate({"wall": kelvin}) for kelvin in (473.1, 473.2)] == [False, True]


@pytest.mark.parametrize(
    ("text", "words"),
    [("wal > 1", "Did you mean 'wall'"), ("wall < '2 bar'", "K with Pa"), ("wall^2", r"x\*\*2")],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(InputError, match=words):
        Formula(text).check({"wall": "K"})


def test_a_missing_value_never_becomes_a_plausible_one():
    assert math.isnan(Formula("max(1, x) > 0").evaluate({"x": math.nan}))


@pytest.mark.filterwarnings("error")
def test_uncertainty_is_carried_through():
    found = Formula("sqrt(abs(-x)) * mean(x, min(x, 9)) / max(1, x) if 1 < x else 0").evaluate(
        {"x": ufloat(4.0, 0.4)}
    )
    assert (found.nominal_value, found.std_dev) == pytest.approx((2.0, 0.1))
