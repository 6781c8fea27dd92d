import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.control.commands import InjectFault
from labrig.errors import InputError
from labrig.runs.simulation.faults import parse_fault


def test_a_fault_has_a_kind_a_target_and_times():
    assert parse_fault("flame-out@600s") == [(600, InjectFault("flame-out"))]
    assert parse_fault("timeout:gas@10min..10.5 min") == [
        (600, InjectFault("timeout", "gas", True)),
        (630, InjectFault("timeout", "gas", False)),
    ]


@pytest.mark.parametrize("text", ["flame-out", "@5", "x@soon", "x@-1", "x@9..3", "x@5 kg"])
def test_a_malformed_fault_is_bad_input(text):
    with pytest.raises(InputError):
        parse_fault(text)


@given(st.text("abm:@.0159 s-e", max_size=20))
def test_any_text_gives_times_in_order_or_bad_input(text):
    with contextlib.suppress(InputError):
        times = [time for time, _ in parse_fault(text)]
        assert times == sorted(times) and times[0] >= 0
