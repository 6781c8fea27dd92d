import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.control.pid import Gains, Pid

WIDE = (-1e6, 1e6)


def resting(gains, limits=WIDE, output=0.0, **options):
    pid = Pid(gains, limits, **options)
    pid.take_over(output)
    pid.update(0.0, 0.0, 0.0)
    return pid


def test_a_lasting_error_gives_the_standard_form_whatever_the_sampling():
    pid = resting(Gains(2.0, 10.0))
    for time in (0.1, 0.7, 3.0, 3.05, 20.0):
        assert pid.update(1.5, 0.0, time) == pytest.approx(2.0 * 1.5 * (1 + time / 10.0))


def test_pi_that_cancels_the_plants_lag_gives_a_first_order_loop():
    plant_gain, lag, wanted_lag, dt = 3.0, 20.0, 5.0, 0.01
    pid, y = resting(Gains(lag / (plant_gain * wanted_lag), lag)), 0.0
    for n in range(1, 1501):
        y += (plant_gain * pid.update(1.0, y, n * dt) - y) * -math.expm1(-dt / lag)
        assert y == pytest.approx(-math.expm1(-n * dt / wanted_lag), abs=2e-3)


def test_the_derivative_ignores_the_setpoint():
    assert resting(Gains(2.0, 0.0, 5.0)).update(1.0, 0.0, 0.1) == 2.0


def test_the_derivative_opposes_a_rising_measurement():
    pid = resting(Gains(2.0, 0.0, 5.0))
    outputs = [pid.update(0.03 * n, 0.03 * n, 0.1 * n) for n in range(1, 200)]
    assert outputs[-1] == pytest.approx(-2.0 * 5.0 * 0.3)


def test_an_hour_at_the_limit_winds_nothing_up():
    pid = resting(Gains(0.1, 10.0), (0.0, 1.0))
    for time in range(1, 3601):
        pid.update(4.0, 0.0, time)
    assert pid.output == 1.0
    # The integral stopped at 1 - 0.1 × 4, which is all that is left when the error goes.
    assert pid.update(4.0, 4.0, 3601) == pytest.approx(0.6)


def test_the_rate_limit_winds_nothing_up():
    pid = resting(Gains(1.0, 1.0), rate_limit=0.1)
    assert [pid.update(5.0, 0.0, t) for t in (1, 2, 3)] == pytest.approx([0.1, 0.2, 0.3])
    assert [pid.update(0.0, 0.0, t) for t in (4, 5, 6, 7)] == pytest.approx([0.2, 0.1, 0, 0])


samples = st.tuples(st.floats(-100, 100), st.floats(-100, 100), st.floats(0.01, 5))


@given(st.lists(samples, max_size=20), st.floats(-5, 5), st.floats(0, 5))
def test_the_output_keeps_within_its_range_and_rate(inputs, gain, derivative_time):
    pid = resting(Gains(gain, 2.0, derivative_time), (0.0, 1.0), 0.5, rate_limit=0.2)
    times = itertools.accumulate(seconds for *_, seconds in inputs)
    for (setpoint, measurement, seconds), time in zip(inputs, times, strict=True):
        before, output = pid.output, pid.update(setpoint, measurement, time)
        assert 0 <= output <= 1
        assert abs(output - before) <= 0.2 * seconds + 1e-9


def test_taking_over_and_retuning_give_no_bump():
    pid = Pid(Gains(2.0, 10.0, 1.0), WIDE)
    pid.take_over(0.4)
    assert pid.update(5.0, 2.0, 100.0) == 0.4
    assert pid.update(5.0, 2.0, 101.0) == pytest.approx(0.4 + 2.0 * 3 / 10)
    pid.retune(Gains(8.0, 4.0))
    assert pid.update(5.0, 2.0, 102.0) == pytest.approx(1.0)
    assert pid.update(5.0, 2.0, 102.5) == pytest.approx(1.0 + 8.0 * 3 * 0.5 / 4)


def test_the_same_sample_twice_changes_nothing():
    pid = resting(Gains(1.0, 1.0))
    assert pid.update(1.0, 0.0, 1.0) == pid.update(9.0, 0.0, 1.0)


def test_an_error_inside_the_deadband_is_not_integrated():
    pid = resting(Gains(1.0, 1.0), deadband=0.5)
    assert pid.update(0.4, 0.0, 100.0) == 0
    assert pid.update(0.7, 0.0, 101.0) == pytest.approx(0.4)


def test_the_derivative_is_filtered_with_a_tenth_of_its_time():
    # T s / (1 + T s / 10) answers a unit step with 10 exp(-10 t / T), however fine the sampling.
    pid = resting(Gains(2.0, 0.0, 5.0))
    for time in (n / 1000 for n in range(1, 1001)):
        kick = -2.0 * 10 * math.exp(-10 * time / 5.0)
        assert pid.update(1.0, 1.0, time) == pytest.approx(kick, rel=0.005)


def test_an_hour_at_the_lower_limit_winds_nothing_down():
    pid = resting(Gains(0.1, 10.0), (0.0, 1.0), output=1.0)
    for time in range(1, 3601):
        pid.update(0.0, 4.0, time)
    assert pid.output == 0.0
    # The integral stopped at 0.1 × 4, which is all that is left when the error goes.
    assert pid.update(4.0, 4.0, 3601) == pytest.approx(0.4)
