"""The resonant rig from ignition to report. A quick wall keeps the recordings short."""

import math

import numpy as np
import pytest
from pytest import approx

from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.calls import reductions_of
from labrig.analysis.reports import write_report
from labrig.analysis.resonant.survey import resonant_recording, resonant_survey
from labrig.control.commands import Set
from labrig.control.states import State
from labrig.errors import InputError
from labrig.rig import load_rig
from tests.labrig.harness import SteppedRig
from tests.labrig.rigs.witness import scores, witnessed

LEVELS = (17, 15, 13, 10, 4)
QUICK = {"simulation.parameters.wall_lag": "1 s"}


def decibels(pressure):
    return 20 * math.log10(pressure / 20e-6)


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    """With an outer junction that breaks after the zero, beside the one that is always dead."""
    out, settings = tmp_path_factory.mktemp("quiet") / "run.h5", QUICK | {"flameholder": "S-2"}
    faults = ("open:wall_13_outer@20s",)
    recording, truths = witnessed(
        "resonant", "steady-run", out, settings, {"hold": "3 s"}, faults=faults
    )
    return recording, truths[-1]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    out, settings = tmp_path_factory.mktemp("sweep") / "run.h5", QUICK | {"sampling": "half"}
    parameters = {"hold": "2 s", "mixtures": 3}
    recording, truths = witnessed("resonant", "mixture-sweep", out, settings, parameters)
    return recording, truths[2:]


def test_the_microphone_is_recorded_without_gaps_beside_the_slow_channels(quiet):
    recording, _ = quiet
    microphone, wall = recording["microphone"], recording["wall_4_inner"]
    assert np.abs(np.diff(microphone.time) * 51200 - 1).max() < 1e-3
    assert not microphone.flags.any()
    assert microphone.time[0] <= wall.time[0] and microphone.time[-1] > wall.time[-1] - 0.2
    assert np.diff(wall.time).max() < 1.2


def test_a_steady_run_recovers_the_plant(quiet):
    recording, truth = quiet
    result = resonant_recording(recording)
    expected = {
        "heat_flux": [truth[f"heat_flux_{level}"] for level in LEVELS],
        "surface_temperature": [truth[f"surface_temperature_{level}"] for level in LEVELS],
        "water_heat": truth["water_heat"],
        "wall_heat": truth["water_heat"],
        "flameholder_heat": truth["flameholder_heat"],
        "phi": truth["phi"],
        "bulk_temperature": truth["bulk_temperature_4"],
        "coefficient": truth["coefficient_4"],
        "efficiency": truth["burnt_4"],
        "efficiency_by_pressure": truth["burnt_4"],
        "sound_level": decibels(truth["sound_pressure"]),
    }
    misses = {name: max(scores(result[name], true)) for name, true in expected.items()}
    assert max(misses.values()) < 2, misses
    assert max(np.divide(result["heat_flux"].u, result["heat_flux"].value)) < 0.06
    assert result["efficiency_by_pressure"].u < 0.03
    assert "frequency" not in result.values
    assert [text[:14] for text in result.warnings if "dead" in text] == [
        "Level 330.2 mm",
        "Level 254 mm: ",
    ]


def test_the_operator_enters_lamp_currents(quiet):
    recording, truth = quiet
    reading = recording["reversal_4"]
    (entered,) = np.flatnonzero(reading.flags == 0)
    assert 11 < reading.raw[entered] < 16
    assert reading.values[entered] == approx(truth["core_temperature_4"], abs=39)


def test_a_station_without_two_junctions_spares_the_others(quiet):
    result = resonant_recording(quiet[0], exclude="wall_10_inner")
    assert np.divide(result["level"].value, 0.0254) == approx([17, 15, 13, 4])
    with pytest.raises(InputError, match="no channel 'wall_5'"):
        resonant_recording(quiet[0], exclude="wall_5")
    with pytest.raises(InputError, match="has 1 lit points"):
        resonant_recording(quiet[0], point=2)


def test_the_report_needs_no_settings(quiet, tmp_path):
    page = write_report(quiet[0], tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Heat flux along the tube" in page and "Not computed" not in page


def test_a_mixture_sweep_recovers_the_line_that_the_plant_follows(sweep):
    recording, truths = sweep
    survey, last = (run_method(m, [recording], given) for m, given in reductions_of(recording))
    assert max(scores(survey["heat_flux"], [truth["heat_flux_4"] for truth in truths])) < 2
    levels = [decibels(truth["sound_pressure"]) for truth in truths]
    assert max(scores(survey["sound_level"], levels)) < 2
    assert max(scores(survey["slope"], 0.044) + scores(survey["intercept"], 1.08)) < 2
    # Errors that all points share must not average out of the line.
    assert 0.04 < survey["slope"].u / survey["slope"].value < 0.15
    assert survey["frequency"].value == approx([math.nan, 4150, 4150], rel=0.005, nan_ok=True)
    assert last["mode"].value == [1, 0, 0]
    assert any("reads high" in text for text in last.warnings)


def test_the_table_spans_recordings(quiet, sweep):
    result = resonant_survey([quiet[0], sweep[0]], level=0.254)
    truths = [truth["heat_flux_10"] for truth in (quiet[1], *sweep[1])]
    assert max(scores(result["heat_flux"], truths)) < 2
    assert result["runs"].value == len(result.tables[0].rows) == 4
    alone = resonant_survey([quiet[0]])
    assert "slope" not in alone.values and "There is no line" in alone.warnings[-1]
    with pytest.raises(InputError, match="no station"):
        resonant_survey([quiet[0]], level=0.2)


@pytest.mark.parametrize(
    ("options", "frequency", "screeches"),
    [
        ({"flameholder": "S-1"}, 4150, True),
        ({"flameholder": "F-5", "muzzle": "open"}, 345, False),
        ({"flameholder": "F-5"}, math.nan, False),
    ],
)
def test_only_screech_raises_the_alarm(options, frequency, screeches):
    rig = SteppedRig(load_rig("resonant", options)).light()
    rig.send(Set({"phi": 0.9}))
    rig.run(8)
    assert rig.value("sound_level") == approx(decibels(rig.plant.sound_pressure), abs=1)
    assert (rig.value("sound_level") > 150) == (frequency > 0)
    assert rig.value("strongest_frequency") == approx(frequency, rel=0.02, nan_ok=True)
    assert ["screeching" in text for text in rig.texts("alarm")] == [True] * screeches
    assert rig.state is State.RUNNING
