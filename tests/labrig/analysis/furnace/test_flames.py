import numpy as np
import pytest
from pytest import approx

from labrig.data.recording import ChannelInfo, Event, Header, SampleGroup, Samples, write_recording
from labrig.errors import InputError
from tests.labrig.analysis.furnace.helpers import reduce

HOUR = 3600.0


def state(time, name):
    return Event(time, "state", name, {"state": name})


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flames")

    def run(name, ignition, gain, events):
        time = np.arange(0, 12 * HOUR, 30)
        flux = gain * (1 - np.exp(-(time - ignition).clip(0) / (4 * HOUR)))
        stream = SampleGroup("slow", (ChannelInfo("total", "W/m^2"),))
        header = Header("2026-01-01T00:00:00+00:00", True, (stream,))
        samples = [Samples(0, time, flux[:, None])]
        return write_recording(folder / f"{name}.h5", header, samples, events, status="complete")

    mark = Event(5 * HOUR, "mark", "envelope flame")
    relit = [state(0, "running"), state(HOUR, "lockout"), state(2 * HOUR, "running")]
    return {
        "short": run("short", 60, 100e3, [state(0, "purge"), state(60, "running")]),
        "envelope": run(
            "envelope", HOUR, 109e3, [state(HOUR, "running"), mark, state(10 * HOUR, "post-purge")]
        ),
        "relit": run("relit", 0, 100e3, relit),
        "cold": run("cold", 0, 0, []),
    }


def test_flames_meet_at_the_latest_time_that_both_burn(runs):
    result = reduce("compare-flames", runs["short"], runs["envelope"])
    assert result["time_since_ignition"].value == 9 * HOUR
    level = 1 - np.exp(-(9 * HOUR - 285) / (4 * HOUR))
    assert result["total"].value == approx([100e3 * level, 109e3 * level], rel=1e-4)
    assert result.tables[0].rows[1][2] == "envelope flame"
    assert result.tables[1].rows[0][1].n == approx(1.09)
    assert result.simulated and not result.warnings


def test_a_change_of_phase_and_a_relight_are_flagged(runs):
    result = reduce("compare-flames", runs["envelope"], runs["relit"], at="4.1h")
    assert "two phases" in result.warnings[0] and "relit" in result.warnings[1]


@pytest.mark.parametrize(
    ("other", "settings", "message"),
    [
        ("cold", {}, "no ignition"),
        ("envelope", {"at": "10h"}, "did not burn"),
        ("relit", {"at": "1.5h"}, "did not burn"),
        ("envelope", {"channels": "totl"}, "Did you mean 'total'"),
    ],
)
def test_unequal_comparisons_are_refused(runs, other, settings, message):
    with pytest.raises(InputError, match=message):
        reduce("compare-flames", runs["short"], runs[other], **settings)
