import math

import numpy as np
import pytest

from labrig.analysis.fits.step import step
from labrig.analysis.methods import Series
from labrig.control.pid import Gains, Pid
from labrig.errors import InputError


def tune(time, output, drive=None, **options):
    drive = None if drive is None else Series("heater", "", drive)
    return step(time, Series("temperature", "", output), drive, **options)


@pytest.mark.parametrize(
    ("name", "header", "columns", "expected"),
    [
        ("tclab_step_50pct", 1, (3, 4, 6), (0.6878, 146.2, 19.0, 0.259)),
        ("heater_three_steps_no_header", 0, (0, 2, 1), (0.3607, 138.1, 14.2, 0.381)),
    ],
)
def test_real_heaters(reference_data, name, header, columns, expected):
    file = reference_data / f"logs/step/{name}.csv"
    result = tune(*np.loadtxt(file, delimiter=",", skiprows=header, usecols=columns).T)
    names = ("gain", "time_constant", "dead_time", "rms_residual")
    for key, value, digits in zip(names, expected, (4, 1, 1, 3), strict=True):
        assert round(result[key].value, digits) == value


def test_a_real_thermocouple_without_an_input(reference_data):
    file = reference_data / "logs/step/thermocouple_step.csv"
    result = tune(*np.loadtxt(file, delimiter=",", skiprows=1).T)
    start = result["initial_output"].value
    assert (start, start + result["gain"].value) == pytest.approx((18.92, 54.93), abs=0.005)
    assert result["time_constant"].value == pytest.approx(0.448, abs=5e-4)


TIME = np.arange(600.0)
DRIVE = np.where(TIME >= 50, 40.0, 10.0)


def plant(gain, lag, delay):
    return 300 + gain * 30 * -np.expm1(-(TIME - 50 - delay).clip(0) / lag)


@pytest.mark.parametrize("truth", [(2, 80, 12.5), (-0.5, 4, 0), (1, 20, 150)])
def test_known_plants_within_their_uncertainty(truth):
    result = tune(TIME + 1e6, plant(*truth) + np.random.default_rng(0).normal(0, 0.1, 600), DRIVE)
    for name, true in zip(("gain", "time_constant", "dead_time"), truth, strict=True):
        assert abs(result[name].value - true) < 3 * result[name].u < 0.5


def test_units_become_si():
    result = step(TIME, Series("T", "degF", plant(1.8, 50, 5)), Series("Q", "%", DRIVE))
    assert (result["gain"].value, result["gain"].unit) == (pytest.approx(100), "K")


@pytest.mark.parametrize("controller", ["pid", "pi"])
@pytest.mark.parametrize(("lag", "delay"), [(80, 12), (20, 30)])
def test_the_proposed_gains_settle_the_loop(controller, lag, delay):
    result = tune(TIME, plant(2, lag, delay), DRIVE, controller=controller)
    gains = Gains(*(result[n].value for n in ("pid_gain", "integral_time", "derivative_time")))
    pid, history, commands = Pid(gains, (0, 1e3)), [0.0], [0.0] * delay
    for second in range(600):
        commands.append(pid.update(10.0 * (second > 0), history[-1], second))
        history.append(history[-1] + (2 * commands.pop(0) - history[-1]) * -math.expm1(-1 / lag))
    assert max(history) < 11
    assert history[300:] == pytest.approx([10] * 301, abs=0.1)


def test_a_short_test_is_warned_of():
    assert "extrapolated" in tune(TIME, plant(2, 400, 5), DRIVE).warnings[0]


@pytest.mark.parametrize(
    ("time", "output", "drive", "message"),
    [
        (TIME, 0 * TIME, DRIVE, "never changes"),
        (TIME, TIME, 0 * DRIVE, "no step"),
        (TIME[::-1], TIME, DRIVE, "must rise"),
        (TIME, np.random.default_rng(0).normal(size=600), DRIVE, "noise"),
    ],
)
def test_what_is_no_step_test_is_refused(time, output, drive, message):
    with pytest.raises(InputError, match=message):
        tune(time, output, drive)
