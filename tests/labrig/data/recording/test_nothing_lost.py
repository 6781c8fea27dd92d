"""A recording holds what it was given, or says what is missing."""

import contextlib
import dataclasses
import sqlite3
from pathlib import Path
from types import SimpleNamespace

import pytest

from drivers.quality import Quality
from labrig.data.recording import (
    Event,
    Recorder,
    backlog,
    journal,
    load,
    nexus,
    places,
    recover,
    stored,
)
from labrig.errors import LabrigError
from tests.labrig.data.recording.runs import HEADER, assert_rows, point, rows
from tests.labrig.data.recording.test_failures import until


@pytest.fixture
def disk(monkeypatch):
    """Refuses the journal's batches for as long as `is_full()` says so."""
    disk, append = SimpleNamespace(is_full=lambda: False), journal.Journal.append

    def append_if_room(*arguments):
        if disk.is_full():
            raise sqlite3.OperationalError("database or disk is full")
        append(*arguments)

    monkeypatch.setattr(journal.Journal, "append", append_if_room)
    return disk


def new_journal(path):
    first = [[journal.Entry("header", stored.to_json(HEADER))]]
    file = places.journal_path(path)
    return contextlib.closing(
        journal.Journal.create(file, path, first, replaces=False, real_time=False)
    )


def close_unsealed(recorder, status):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(places, "free_bytes", lambda folder: 0)
        with pytest.raises(LabrigError, match="could not be sealed"):
            recorder.close(status)


def test_a_caller_may_reuse_its_arrays(path):
    recorder = Recorder(path, HEADER, real_time=False)
    recorder.inject("disk-stall")
    samples = rows(0, 10)
    recorder.add(samples)
    for array in (samples.time, samples.values, samples.raw):
        array.fill(0)
    assert_rows(load(recorder.close("complete")), 10)


def test_a_run_whose_end_could_not_be_written_is_not_sealed_as_whole(path, disk):
    recorder = Recorder(path, HEADER, real_time=False)
    disk.is_full = lambda: True
    recorder.add(rows(0, 10))
    with pytest.raises(LabrigError, match="disk is full"):
        recorder.close("complete")
    assert load(path).status == "unfinished"


def test_the_reserve_is_given_up_for_the_last_batch(path, disk):
    recorder = Recorder(path, HEADER, real_time=True)
    recorder.inject("disk-stall")  # which keeps the rows for the last batch
    recorder.add(rows(0, 10))
    disk.is_full = lambda: any(path.parent.glob("*-reserve"))
    assert disk.is_full()
    assert_rows(load(recorder.close("complete")), 10)


def test_a_full_disk_is_reported_until_it_has_room_again(path, disk, clock, monkeypatch):
    recorder = Recorder(path, HEADER, real_time=False)
    disk.is_full = lambda: True
    recorder.add(rows(0, 1))
    until(lambda: recorder.failure)
    with monkeypatch.context() as patch:
        patch.setattr(places, "free_bytes", lambda folder: 1_000_000)
        disk.is_full = lambda: False
        until(lambda: load(path).rows[0] == 1)
        clock.now += 60
        # Once the second is on the disk, the first has been judged.
        for row in (1, 2):
            recorder.add(rows(row, row + 1))
            until(lambda row=row: load(path).rows[0] > row)
        assert "disk is full" in recorder.failure
    recorder.add(rows(3, 4))
    until(lambda: recorder.failure is None)
    assert_rows(load(recorder.close("complete")), 4)


def test_a_passing_write_error_is_reported_for_five_seconds(path, disk, clock):
    recorder = Recorder(path, HEADER, real_time=False)
    disk.is_full = lambda: True
    recorder.add(rows(0, 1))
    until(lambda: recorder.failure)
    disk.is_full = lambda: False
    until(lambda: load(path).rows[0] == 1)
    clock.now = 4.9
    # Once the second is on the disk, the first has been judged.
    for row in (1, 2):
        recorder.add(rows(row, row + 1))
        until(lambda row=row: load(path).rows[0] > row)
    assert recorder.failure
    clock.now = 5.1
    recorder.add(rows(3, 4))
    until(lambda: recorder.failure is None)
    assert_rows(load(recorder.close("complete")), 4)


def test_samples_lost_at_the_very_end_are_marked(path, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_BYTES", 4_000)
    recorder = Recorder(path, HEADER, real_time=True)
    recorder.inject("disk-stall")
    recorder.add(rows(0, 100))
    recorder.add(rows(100, 200))
    recording = load(recorder.close("tripped"))
    assert recording["flow"].flags.tolist() == [0] * 100 + [Quality.GAP]
    assert [(event.kind, event.time) for event in recording.events] == [("warning", 10)]


def test_a_batch_that_was_rolled_back_is_not_merged_in_twice(path):
    unwritable = journal.Entry("status", object())
    with new_journal(path) as opened:
        opened.append([rows(0, 2)], "OFF")
        with pytest.raises(sqlite3.Error):
            opened.append([rows(2, 4), unwritable], "OFF")
        opened.append([rows(2, 4)], "OFF")
        opened.append([rows(4, 1000)], "OFF")
    assert_rows(load(path), 1000)


def test_a_journal_that_cannot_be_deleted_keeps_its_newest_rows(path, monkeypatch):
    unlink = Path.unlink

    def held_by_a_reader(file):
        if file.suffix == ".journal":
            raise PermissionError
        unlink(file)

    with new_journal(path) as opened:
        opened.append([rows(0, 10)], "OFF")
        monkeypatch.setattr(Path, "unlink", held_by_a_reader)
        journal.delete_journal(opened.path)
        assert_rows(load(path), 10)


def test_a_new_journal_takes_no_rows_from_a_log_that_a_crash_left(path):
    log = places.beside(places.journal_path(path), "-wal")
    with new_journal(path) as crashed:
        crashed.append([rows(0, 10)], "OFF")
        left = log.read_bytes()
    crashed.path.unlink()
    log.write_bytes(left)
    with new_journal(path) as fresh:
        assert not any(fresh.contents().rows)


def test_a_read_only_journal_is_never_opened_without_its_newest_rows(path, monkeypatch):
    class ReadOnlyDisk(sqlite3.Connection):
        """Has no room for the shared index, without which SQLite cannot read a log."""

        def __init__(self, uri, /, **options):
            super().__init__(uri, **options)
            if "immutable" not in uri:
                self.set_authorizer(lambda *action: sqlite3.SQLITE_DENY)

    with new_journal(path) as opened:
        opened.append([rows(0, 10)], "OFF")
        monkeypatch.setattr(sqlite3, "connect", ReadOnlyDisk)
        with pytest.raises(LabrigError):
            load(path)
    assert_rows(load(path), 10)  # closing moved the log's rows into the journal


@pytest.mark.parametrize("kind", ["points", "events"])
def test_a_file_that_lacks_a_point_or_event_does_not_replace_the_journal(path, kind, monkeypatch):
    write = nexus.write

    def forgetful(file, contents, *rest):
        only_the_first = {kind: getattr(contents, kind)[:1]}
        return write(file, dataclasses.replace(contents, **only_the_first), *rest)

    monkeypatch.setattr(nexus, "write", forgetful)
    recorder = Recorder(path, HEADER, real_time=False)
    for number in (1, 2):
        recorder.add_point(point(number, wall=300.0))
        recorder.add_event(Event(number, "note", "steady"))
    with pytest.raises(LabrigError, match="read back differs"):
        recorder.close("complete")
    assert len(getattr(load(path), kind)) == 2


def test_recovery_says_where_the_run_stopped(path):
    with new_journal(path) as opened:
        opened.append([rows(0, 11)], "OFF")
    (event,) = load(recover(path)).events
    assert (event.kind, event.time) == ("warning", 1.0)


def test_a_run_that_is_taken_up_again_loses_its_earlier_ending(path):
    close_unsealed(Recorder(path, HEADER, real_time=False), "complete")
    recorder = Recorder.extend(path, real_time=False)
    recorder.add(rows(0, 10))
    recorder.discard()  # leaves the journal as a crash would
    assert load(recover(path)).status == "aborted"
