"""What has reached the disk at each moment, which is all that a power cut leaves."""

import os
import sqlite3
import sys

import pytest

from labrig.data.recording import Recorder, load, places
from tests.labrig.data.recording.runs import HEADER, rows
from tests.labrig.data.recording.test_failures import until


@pytest.fixture
def commits(monkeypatch):
    """SQLite's `synchronous` setting at each commit. Only FULL waits for the disk."""
    settings, connect = [], sqlite3.connect

    def traced(*arguments, **options):
        db, setting = connect(*arguments, **options), None

        def note(statement):
            nonlocal setting
            if statement.startswith("PRAGMA synchronous"):
                setting = statement.split()[-1]
            elif statement == "COMMIT":
                settings.append(setting)

        db.set_trace_callback(note)
        return db

    monkeypatch.setattr(sqlite3, "connect", traced)
    return settings


def test_a_real_time_journal_has_its_header_on_the_disk_before_the_run_starts(path, commits):
    recorder = Recorder(path, HEADER, real_time=True)
    assert commits[-1] == "FULL"
    recorder.discard()


def test_a_real_time_journal_is_synced_once_a_second(path, commits, clock):
    recorder = Recorder(path, HEADER, real_time=True)
    commits.clear()
    for row, clock.now in enumerate([0.0, 0.5, 1.0, 1.5, 2.0]):
        recorder.add(rows(row, row + 1))
        until(lambda row=row: load(path).rows[0] > row)
    assert commits == ["FULL", "NORMAL", "FULL", "NORMAL", "FULL"]
    recorder.close("complete")


def test_the_sealed_file_is_on_the_disk_before_its_journal_goes(path, monkeypatch):
    recorder = Recorder(path, HEADER, real_time=False)
    recorder.add(rows(0, 10))
    synced = []

    def fsync(descriptor):
        if places.journal_path(path).exists():
            file = os.fstat(descriptor)
            synced.append((file.st_ino, file.st_size))

    monkeypatch.setattr(os, "fsync", fsync)
    sealed = recorder.close("complete").stat()
    assert (sealed.st_ino, sealed.st_size) in synced


def test_the_last_batch_is_synced_however_soon_it_comes(path, commits, clock):
    recorder = Recorder(path, HEADER, real_time=True)
    recorder.add(rows(0, 1))
    until(lambda: load(path).rows[0])
    commits.clear()
    recorder.close("complete")
    assert commits[-1] == "FULL"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
def test_the_sealed_files_name_is_on_the_disk_before_its_journal_goes(path, monkeypatch):
    recorder = Recorder(path, HEADER, real_time=False)
    synced = []

    def fsync(descriptor):
        if path.exists() and places.journal_path(path).exists():
            synced.append(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    recorder.close("complete")
    assert path.parent.stat().st_ino in synced
