import datetime
import math
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from uncertainties import ufloat

from calibration.errors import RecordError
from calibration.laws import Interpolated, Linear, Polynomial, SpectralFactors
from calibration.records import Record, Reference
from calibration.rtd import Rtd
from calibration.thermocouples import Thermocouple

DAY = datetime.date(2025, 3, 31)
BUNDLED = (files("labrig") / "rigs/radiant/calibrations/radiometer.toml").read_text("utf-8")


def record(law, **details):
    return Record(law, "V", "K", DAY, **details)


def test_the_bundled_radiometer_has_the_reports_line():
    radiometer = Record.from_toml(BUNDLED)
    radiosity = (11.16 + 2543.92 * 0.035) * 1e3
    assert radiometer.law.to_quantity(35e-6) == pytest.approx(radiosity)
    assert radiometer.u(35e-6) == pytest.approx(0.03 / math.sqrt(3) * radiosity)
    assert not radiometer.expired(datetime.date.max)


@pytest.mark.parametrize(
    "original",
    [
        record(
            Linear(2, 1),
            covariance=[[4, -1], [-1, 1]],
            expires=DAY,
            valid_range=(0, 1e-5),
            data={"signal": [0, 1], "reference": [1, 3.1]},
            residuals=[0, 0.1],
            reference=Reference("bath", u_absolute=0.1),
            simulated=True,
            title='a "quoted"\n[title]',
        ),
        record(Polynomial([1, 2, 3], origin=5, near=4)),
        record(Interpolated([0, 1], [2, 3]), covariance=[[4, 0], [0, 0]]),
        record(SpectralFactors([1e-6, 3e-6], [2, 3], [2e-6])),
        record(Thermocouple("s")),
        record(Rtd(1000)),
    ],
)
def test_a_record_survives_its_file(original):
    assert Record.from_toml(original.to_toml()) == original


def test_uncertainty_adds_the_fit_and_the_reference():
    line = record(Linear(2, 1), covariance=[[4, -1], [-1, 1]], reference=Reference("", 0.1, 0.5))
    expected = math.sqrt(4 - 2 * 3 + 9 + 0.7**2 + 0.5**2)
    assert line.u(3.0) == pytest.approx(expected)
    assert line.u(np.array([3.0, 3.0])) == pytest.approx([expected] * 2)
    assert line.uncertain_law()(3.0).std_dev == pytest.approx(expected)
    assert line.uncertain_law()(ufloat(3, 1)).std_dev == pytest.approx(math.hypot(expected, 2))


def test_tabulated_laws_interpolate_their_errors():
    table = record(Interpolated([2, 0], [0, 1]), covariance=[[16, 0], [0, 0]])
    assert table.u(0.5) == pytest.approx(1)
    spectral = record(SpectralFactors([1e-6, 2e-6], [5, 5]), covariance=[[9, 0], [0, 16]])
    assert spectral.u(2.0, 1.5e-6) == pytest.approx(5)
    assert spectral.uncertain_law()(2.0, 1.5e-6).std_dev == pytest.approx(5)


def test_readings_through_one_record_stay_correlated():
    law = Record.from_toml(BUNDLED).uncertain_law("radiometer")
    assert (law(30e-6) / law(60e-6)).std_dev == pytest.approx(0, abs=1e-12)
    assert {variable.tag for variable in law(30e-6).error_components()} == {"radiometer"}


def test_a_cold_junctions_error_reaches_the_reading():
    law = record(Thermocouple("K")).uncertain_law()
    assert law(0.0, ufloat(296, 0.5)).std_dev == pytest.approx(0.5, rel=1e-4)


def test_range_and_expiry():
    dated = record(Linear(1), expires=DAY, valid_range=(0, 1))
    assert (dated.covers(1.0), dated.covers(1.1)) == (True, False)
    assert (dated.expired(DAY), dated.expired(DAY + datetime.timedelta(1))) == (False, True)


def test_all_faults_are_reported_together():
    text = BUNDLED.replace("slope", "slop").replace("1995-01-01", '"1995"').replace("0.03", "-1")
    with pytest.raises(RecordError) as caught:
        Record.from_toml(text)
    keys = {key for key, _ in caught.value.problems}
    assert keys == {"date", "law.slope", "law.slop", "reference.limit_relative"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "update labrig"),
        ("format = 1", "format = 1\nexpires = 1990-01-01", "before"),
        ("format = 1", "format = 1\nvalid_range = [1, 0]", "lowest"),
        ("format = 1", "a = " + "[" * 5000, "nested|not TOML"),
        ("format = 1", "#" * 2_000_001, "at most"),
        ('"linear"', '"spline"', "needs a kind"),
        ("2.54392e9", "0", "slope of zero"),
        ("2.54392e9", "nan", "finite"),
        ("11160.0", "0\ncovariance = [[1, 2], [2, 1]]", "negative variance"),
        ("11160.0", "0\ncovariance = [[1]]", "2 rows of 2"),
    ],
    ids=range(10),
)
def test_a_bad_file_says_why(old, new, message):
    with pytest.raises(RecordError, match=message):
        Record.from_toml(BUNDLED.replace(old, new))


@given(st.integers(0, len(BUNDLED)), st.integers(0, 30), st.text(max_size=5))
def test_a_damaged_file_is_read_or_refused(start, length, text):
    try:
        assert Record.from_toml(BUNDLED[:start] + text + BUNDLED[start + length :]).format == 1
    except RecordError as error:
        assert error.problems
