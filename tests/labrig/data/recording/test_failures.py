import contextlib
import sqlite3
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from drivers.quality import Quality
from labrig.data.recording import (
    Event,
    Recorder,
    Samples,
    backlog,
    is_live,
    journal,
    load,
    nexus,
    places,
    recover,
    unfinished_in,
)
from labrig.errors import InputError, LabrigError
from tests.labrig.data.recording.runs import HEADER, assert_rows, rows

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL and file size limits")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "local_journals", lambda: tmp_path / "local")
    return tmp_path / "data" / "run.h5"


def victim(path, stage):
    command = [sys.executable, "-m", "tests.labrig.data.recording.victim", path, stage]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, cwd=Path(__file__).parents[4], text=True, **pipes)


def until(condition):
    pause = threading.Event()
    for _ in range(6000):
        if condition():
            return
        pause.wait(0.005)
    pytest.fail("the journal's thread never got there")


@posix
def test_a_live_run_is_readable_and_guarded_and_resumes_after_a_kill(path):
    with victim(path, "running") as process:
        assert process.stdout.readline() == "committed\n"
        early = load(path)
        assert (early.status, is_live(path), unfinished_in(path.parent)) == ("unfinished", True, [])
        for intrude in (recover, lambda p: Recorder(p, HEADER, real_time=True, overwrite=True)):
            with pytest.raises(InputError, match="being recorded now"):
                intrude(path)
        process.kill()
    assert (is_live(path), unfinished_in(path.parent)) == (False, [path])
    with pytest.raises(InputError, match="unfinished run"):
        Recorder(path, HEADER, real_time=True)

    Recorder.extend(path, real_time=True).discard()
    recorder = Recorder.extend(path, real_time=True)
    recorder.add(rows(5000, 5010))
    recorder.close("complete")
    assert_rows(load(path), 5010)
    assert_rows(early, 5000)


@posix
@pytest.mark.parametrize(
    ("stage", "status", "sealed_status"),
    [
        ("writing", "unfinished", "complete"),
        ("renaming", "unfinished", "complete"),
        ("deleting", "complete", "complete"),
        ("full while sealing", "unfinished", "complete"),
        ("full while running", "unfinished", "aborted"),
    ],
)
def test_a_kill_or_full_disk_leaves_data_that_opens_and_seals(path, stage, status, sealed_status):
    with victim(path, stage) as process:
        said = process.stdout.read()
    if stage.startswith("full"):
        assert (process.returncode, "labrig recover" in said) == (0, True)
    else:
        assert process.returncode == -9
    assert load(path).status == status
    assert_rows(load(path), 5000)
    sealed = load(recover(path))
    assert (sealed.status, len(sealed.points)) == (sealed_status, 1)
    assert_rows(sealed, 5000)
    assert list(path.parent.iterdir()) == [path]


def test_refuses_to_start_without_room_for_journal_and_sealing(path, monkeypatch):
    monkeypatch.setattr(places, "free_bytes", lambda folder: 150_000_000)
    with pytest.raises(LabrigError, match=r"needs 216 MB.*150 MB free"):
        Recorder(path, HEADER, real_time=True, expected_bytes=100_000_000)
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("kind", ["disk-full", "disk-stall"])
def test_an_injected_fault_is_reported_and_the_shutdown_still_recorded(path, kind):
    recorder = Recorder(path, HEADER, real_time=False)
    recorder.inject(kind, True)
    recorder.add(rows(0, 10))
    assert kind.removeprefix("disk-") in recorder.failure
    recorder.add_event(Event(1, "trip", recorder.failure))
    recording = load(recorder.close("tripped"))
    assert_rows(recording, 10)
    assert recording.events[0].kind == "trip"


def test_a_stalled_disk_blocks_nobody_and_lost_samples_are_marked(path, monkeypatch):
    recorder = Recorder(path, HEADER, real_time=True)
    released, append = threading.Event(), journal.Journal.append
    monkeypatch.setattr(journal.Journal, "append", lambda *a: released.wait(60) and append(*a))
    monkeypatch.setattr(backlog, "STALL_SECONDS", 0.0)
    monkeypatch.setattr(backlog, "MAX_BYTES", 10_000)
    recorder.add(rows(0, 100))
    until(lambda: recorder.failure)
    assert "stalled" in recorder.failure
    for start in range(100, 1000, 100):
        recorder.add(rows(start, start + 100))
    recorder.add_event(Event(99, "trip", "stalled"))
    released.set()
    until(lambda: not recorder.failure)
    recorder.add(rows(1000, 1001))
    recording = load(recorder.close("tripped"))
    flow = recording["flow"]
    assert flow.flags.tolist() == [0] * 300 + [Quality.GAP, 0]
    np.testing.assert_array_equal(flow.values, [*range(0, 600, 2), np.nan, 2000])
    assert [(e.kind, e.time) for e in recording.events] == [("trip", 99), ("warning", 30)]


def test_a_refused_batch_is_reported_kept_and_written_later(path, monkeypatch):
    def refuse(*_):
        with contextlib.closing(sqlite3.connect(":memory:")) as full:
            full.executescript("PRAGMA max_page_count = 1; CREATE TABLE more (x)")

    recorder = Recorder(path, HEADER, real_time=True)
    with monkeypatch.context() as patch:
        patch.setattr(journal.Journal, "_append_samples", refuse)
        recorder.add_event(Event(0, "note", "once"))
        recorder.add(rows(0, 10))
        until(lambda: recorder.failure)
    assert "disk is full" in recorder.failure and "Free some space" in recorder.failure
    assert not list(path.parent.glob("*-reserve"))
    recorder.add(rows(10, 20))
    recording = load(recorder.close("tripped"))
    assert_rows(recording, 20)
    assert len(recording.events) == 1


def test_simulated_time_waits_for_the_disk_and_loses_nothing(path, monkeypatch):
    monkeypatch.setattr(backlog, "BATCH_BYTES", 2_000)
    monkeypatch.setattr(backlog, "MAX_BYTES", 20_000)
    recorder = Recorder(path, HEADER, real_time=False)
    for start in range(0, 3000, 100):
        recorder.add(rows(start, start + 100))
        assert recorder.failure is None
    assert_rows(load(recorder.close("complete")), 3000)


def test_misshapen_samples_are_reported_not_raised(path):
    recorder = Recorder(path, HEADER, real_time=False)
    recorder.add(Samples(0, np.zeros(2), np.zeros((2, 3))))
    assert "not recorded" in recorder.failure
    assert load(recorder.close("tripped")).rows == (0, 0)


def test_a_file_that_reads_back_wrong_does_not_replace_the_journal(path, monkeypatch):
    recorder = Recorder(path, HEADER, real_time=False)
    recorder.add(rows(0, 10))
    put = nexus._Column.put
    monkeypatch.setattr(nexus._Column, "put", lambda *a, **_: put(*a, already_there=True))
    with pytest.raises(LabrigError, match="read back differs"):
        recorder.close("complete")
    assert not path.exists()
    assert_rows(load(path), 10)


def test_a_file_put_there_during_the_run_is_kept(path):
    recorder = Recorder(path, HEADER, real_time=False)
    path.write_bytes(b"mine")
    assert load(recorder.close("complete")).path.name == "run-2.h5"
    assert path.read_bytes() == b"mine"


def test_a_network_drive_keeps_its_journal_locally(path, monkeypatch):
    monkeypatch.setattr(places, "on_network", lambda path: True)
    recorder = Recorder(path, HEADER, real_time=False)
    recorder.add(rows(0, 10))
    with monkeypatch.context() as patch:
        patch.setattr(places, "free_bytes", lambda folder: 0)
        with pytest.raises(LabrigError, match="not enough disk space"):
            recorder.close("complete")
    assert list(path.parent.iterdir()) == []
    assert unfinished_in(path.parent) == [path]
    assert_rows(load(recover(path)), 10)
    assert list(places.local_journals().iterdir()) == []
