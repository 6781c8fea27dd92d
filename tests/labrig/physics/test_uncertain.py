from collections.abc import Sequence
from typing import Annotated, Any

import pytest
from uncertainties import ufloat

from labrig import Quantity, Result, Uncertain
from labrig.analysis.methods import Method
from labrig.analysis.methods.signature import parameters

LENGTH = Quantity("m", "A length")


@pytest.mark.parametrize("number", [2.0, ufloat(2, 0.1), 2 * ufloat(1, 0.05)])
def test_both_kinds_of_number_have_what_the_protocol_promises(number):
    # The library has no types, so mypy cannot check its side.
    promised = {name for name in dir(Uncertain) if name.startswith("__")} & set(dir(float))
    operators = promised - set(dir(object))
    assert {"__add__", "__rpow__", "__neg__"} <= operators
    assert operators <= set(dir(number))


@pytest.mark.parametrize(
    ("hint", "uncertain", "nullable", "many"),
    [
        (Annotated[Uncertain, LENGTH], True, False, False),
        (Annotated[Uncertain | None, LENGTH], True, True, False),
        (Annotated[Uncertain, LENGTH] | None, True, True, False),
        (Annotated[Sequence[Uncertain], LENGTH], True, False, True),
        (Annotated[Any, LENGTH], True, False, False),
        (Uncertain, True, False, False),
        (Annotated[float, LENGTH], False, False, False),
    ],
)
def test_an_annotation_says_whether_an_input_takes_an_uncertainty(hint, uncertain, nullable, many):
    def function(length: hint):
        return Result({})

    (found,) = parameters(Method("model", "example", function))
    assert found.kind == "quantity"
    assert (found.uncertain, found.nullable, found.many) == (uncertain, nullable, many)
