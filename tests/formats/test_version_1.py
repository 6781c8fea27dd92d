"""Files written by labrig 0.1 keep opening, with the values that they were written with."""

import datetime

import numpy as np
import pytest

import labrig
from tests.formats.internal import Record, dry_run, load_recipe, load_rig
from tests.formats.stored import unpack

POWERS = [3000, 3200, 3400, 3600]
SLPM = 1e-3 / 60 * 101_325 / (8.314462618 * 298.15)
SAMPLES = {
    "sealed.h5": {"gas_flow": 75, "flame": 387, "pressure": 39, "fuel_valve": 46, "power": 75},
    "unsealed.h5": {"gas_flow": 41, "flame": 220, "pressure": 22, "fuel_valve": 27, "power": 41},
}
both_recordings = pytest.mark.parametrize("name", SAMPLES)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(tmp_path))
    return tmp_path


def powers(run):
    return [point.means["power"].value for point in run.points]


@pytest.mark.parametrize(
    ("name", "status", "points", "events", "duration"),
    [("sealed.h5", "tripped", 3, 27, 38.7), ("unsealed.h5", "unfinished", 2, 17, 21.9)],
)
def test_a_recording_opens_whole(folder, name, status, points, events, duration):
    run = labrig.load(name)
    assert (run.status, run.simulated, len(run.events)) == (status, True, events)
    assert run.duration == pytest.approx(duration)
    assert [point.tags["power"] for point in run.points] == POWERS[:points]
    assert powers(run) == pytest.approx(POWERS[:points], rel=1e-3)

    header = run.header
    assert (header.rig, header.seed, header.settings) == ("stored-burner", 7, {"face": "large"})
    assert header.details == {"specimen": "Foam 3"}
    assert set(header.instruments) == {"gas", "air", "daq"}
    files = ("rig.toml", "recipes/sweep.toml", "calibrations/gauge.toml")
    assert header.documents == {file: (folder / file).read_text("utf-8") for file in files}

    channels = {channel: run[channel] for channel in run}
    assert len(channels) == 12
    assert {key: len(channels[key].time) for key in SAMPLES[name]} == SAMPLES[name]
    for channel in channels.values():
        assert np.array_equal(np.isnan(channel.values), channel.flags != 0)
    pressure = channels["pressure"]
    assert (pressure.info.unit, pressure.info.raw_unit) == ("Pa", "V")
    assert (pressure.values[-1], pressure.raw[-1]) == pytest.approx((250e3, 2.5))
    assert labrig.Quality.INVALID in channels["phi"].flags


def test_the_trip_keeps_its_time_and_cause():
    (trip,) = (event for event in labrig.load("sealed.h5").events if event.kind == "trip")
    assert trip.time == pytest.approx(28.1)
    assert "Flame lost" in trip.text


def test_the_journal_is_recovered_without_loss():
    before = labrig.load("unsealed.h5")
    flow = before["gas_flow"].values
    after = labrig.load(labrig.recover("unsealed.h5"))
    assert (after.status, after.points) == ("aborted", before.points)
    assert np.array_equal(after["gas_flow"].values, flow, equal_nan=True)


def test_the_recording_reports_with_its_recipes_method():
    page = labrig.write_report("sealed.h5", "report.html").read_text("utf-8")
    assert all(text in page for text in ("Foam 3", "Flame lost", "Coefficients, constant first"))
    assert 'class="problem"' not in page


@pytest.mark.parametrize(("name", "trips"), [("sealed.h5", 1), ("unsealed.h5", 0)])
def test_a_recording_replays(name, trips):
    assert labrig.replay_run(name, "again.h5")["trips"].value == trips
    assert powers(labrig.load("again.h5")) == pytest.approx(powers(labrig.load(name)))


@both_recordings
def test_a_recording_resumes(name):
    earlier = labrig.load(name).points
    run = labrig.resume_run(name, yes=True)
    assert (run.status, run.points[: len(earlier)]) == ("complete", earlier)
    assert powers(run) == pytest.approx(POWERS, rel=0.01)


def test_the_rig_file_and_recipe_open():
    rig = load_rig("rig.toml", {"face": "large"})
    assert set(rig.instruments) == {"gas", "air", "daq"}
    assert (rig.constants["highest_pressure"], rig.constant_u["highest_pressure"]) == (350e3, 1e3)
    assert rig.outputs["air_setpoint"].safe == pytest.approx(100 * SLPM)
    short, long = (dry_run(rig, load_recipe(rig, "sweep", {"soak": s})) for s in (2, 12))
    assert short.points == len(POWERS)
    assert long.duration - short.duration == pytest.approx(4 * 10)


def test_the_calibration_record_opens(folder):
    record = Record.from_toml((folder / "calibrations/gauge.toml").read_text("utf-8"))
    assert (record.law.slope, record.law.intercept) == (99_980, 50)
    assert (record.signal_unit, record.unit, record.valid_range) == ("V", "Pa", (1, 4))
    assert (record.date, record.simulated) == (datetime.date(2026, 1, 5), True)
    assert record.covariance[0] == pytest.approx((73_500, -24_500))
    assert record.reference.u_relative == 0.005
    assert record.data["signal"] == (1, 2, 3, 4)
    assert record.residuals == (70, -210, 210, -70)


def test_the_mapping_file_opens():
    run = labrig.import_log("log.csv", "log.h5", mapping="mapping.toml")
    assert (run.header.title, run.simulated) == ("Stored mapping", True)
    assert list(run) == ["pressure", "gas", "excess"]
    assert run["excess"].values == pytest.approx([30, 100_010, np.nan, 199_990], nan_ok=True)
    assert run["pressure"].flags[2] == labrig.Quality.OPEN
    assert run["gas"].values / SLPM == pytest.approx([5, 5, 6, 6])
    (point,) = run.points
    assert (point.series, point.tags) == ("lean", {"phi": 0.8})
    assert point.means["pressure"].value == pytest.approx(150_020)


@pytest.mark.parametrize(
    "name", ["rig.toml", "recipes/sweep.toml", "calibrations/gauge.toml", "mapping.toml"]
)
def test_a_file_from_a_newer_release_is_refused(folder, name):
    text = (folder / name).read_text("utf-8")
    (folder / name).write_text(text.replace("format = 1", "format = 999"), "utf-8")
    with pytest.raises(labrig.InputError, match="format"):
        load_recipe(load_rig("rig.toml"), "sweep")
        labrig.import_log("log.csv", "log.h5", mapping="mapping.toml")
