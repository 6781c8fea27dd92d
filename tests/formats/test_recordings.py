"""Recordings that release 0.1 wrote open, reduce, replay and resume as they did in that release."""

import hashlib
import json

import numpy as np
import pytest

import labrig
from tests.formats.stored import RELEASE_0_1, unpack

RECORDINGS = RELEASE_0_1 / "recordings"
RELEASED = json.loads((RECORDINGS / "released.json").read_text("utf-8"))


def having(key):
    return pytest.mark.parametrize("name", [name for name in RELEASED if key in RELEASED[name]])


@pytest.fixture(autouse=True)
def folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(tmp_path, RECORDINGS, only=name))
    return tmp_path


def contents(run):
    """All that a recording holds, with checksums of its numbers and of its log."""
    digest = hashlib.sha256()
    for name in sorted(run):
        channel = run[name]
        for numbers in (channel.time, channel.values, channel.raw, channel.flags):
            digest.update(np.nan_to_num(np.asarray(numbers, "<f8"), nan=-1.0).tobytes())
    for point in run.points:
        for name in sorted(point.means):
            digest.update(np.array([point.means[name].value, point.means[name].u], "<f8").tobytes())
    log = [
        *((event.time, event.kind, event.text) for event in run.events),
        *((p.key, p.series, p.start, p.end, p.tags, p.warnings) for p in run.points),
    ]
    return {
        "status": run.status,
        "channels": len(run.channels),
        "points": len(run.points),
        "events": len(run.events),
        "trips": trips(run),
        "alarms": [event.text for event in run.events if event.kind == "alarm"],
        "sha256": digest.hexdigest(),
        "log_sha256": hashlib.sha256(json.dumps(log, sort_keys=True).encode()).hexdigest(),
    }


def trips(run):
    return [
        [round(event.time, 3), event.data["source"]] for event in run.events if event.kind == "trip"
    ]


def replayed(name, **options):
    """The findings of a replay. Its wording is not promised, so warnings and notes are counted."""
    result = labrig.replay_run(name, "again.h5", **options)
    again = labrig.load("again.h5")
    alarms = (event for event in again.events if event.kind == "alarm")
    return {
        "results": {key: value.value for key, value in result.values.items()},
        "trips": trips(again),
        "alarms": [[round(event.time, 3), event.data["name"]] for event in alarms],
        "carried_over": sum(note.startswith("No reading holds") for note in result.notes),
        "warnings": len(result.warnings),
    }


def assert_same_findings(found, released):
    assert found.pop("results").items() >= released["results"].items()
    assert found == {key: released[key] for key in found}


def reduced(name):
    if name == "radiant.h5":
        return labrig.reduce("efficiency", name)
    return labrig.calibrate("polynomial", name, x="gas_flow", y="air_flow")


@having("contents")
def test_it_opens_whole(name):
    run = labrig.load(name)
    assert run.simulated
    assert contents(run) == RELEASED[name]["contents"]


@having("reduction")
def test_it_reduces_to_the_released_results(name):
    result, released = reduced(name).as_json(), RELEASED[name]["reduction"]
    for key, old in released["results"].items():
        new = result["results"][key]
        assert new["unit"] == old["unit"], key
        assert new["value"] == pytest.approx(old["value"], rel=1e-6), key
        if old["u"] is not None:
            assert new["u"] == pytest.approx(old["u"], rel=1e-6), key
    assert len(result["warnings"]) == len(released["warnings"])


@having("replay")
def test_it_replays_with_the_released_trips(name):
    found = replayed(name)
    assert found["results"]["max_difference"] == 0
    assert_same_findings(found, RELEASED[name]["replay"])


def with_another_permit(folder):
    file = folder / "rig.toml"
    text = file.read_text("utf-8").replace('"guard_closed"', "\"air_flow > '20 slpm'\"")
    file.write_text(text, "utf-8")
    return file


@having("replay_with_another_permit")
def test_a_lost_permit_is_judged_again_and_not_carried_over(name, folder):
    found = replayed(name, rig=with_another_permit(folder))
    assert found["trips"] == []
    assert_same_findings(found, RELEASED[name]["replay_with_another_permit"])


@having("resumed")
def test_it_resumes_to_the_end_of_its_recipe(name):
    before = labrig.load(name)
    points, events = before.points, before.events
    flow = before["gas_flow"].values
    run = labrig.resume_run(name, yes=True)
    assert run.status == "complete"
    assert (run.points[: len(points)], run.events[: len(events)]) == (points, events)
    assert np.array_equal(run["gas_flow"].values[: len(flow)], flow, equal_nan=True)
    assert [[point.series, point.tags] for point in run.points] == RELEASED[name]["resumed"]
