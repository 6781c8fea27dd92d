import contextlib
import dataclasses
import shutil
import sqlite3
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labrig.data.recording import (
    ChannelInfo,
    Event,
    Recorder,
    SampleGroup,
    Samples,
    journal,
    load,
    stored,
    write_recording,
)
from labrig.data.recording.nexus import safe_names
from labrig.errors import InputError
from tests.labrig.data.recording.runs import HEADER, assert_rows, point, rows


@pytest.fixture
def path(tmp_path):
    return tmp_path / ("run #1 µ%20.h5" if sys.platform == "win32" else "run #1 µ?.h5")


def test_everything_comes_back_and_only_the_file_is_left(path):
    event = Event(1.5, "trip", "Flame lost <b>", {"channel": "flame", "value": np.float32(2)})
    recorder = Recorder(path, HEADER, real_time=True)
    recorder.add(rows(0, 3))
    recorder.add(rows(3, 50))
    recorder.add_event(event)
    recorder.add_point(point(1, wall=310.0))
    recorder.amend(documents={"recipes/a.toml": "x = 1"}, title="Renamed")
    assert recorder.close("tripped") == path

    recording = load(path)
    documents = {**HEADER.documents, "recipes/a.toml": "x = 1"}
    assert recording.header == dataclasses.replace(HEADER, documents=documents, title="Renamed")
    assert (recording.status, recording.simulated, recording.duration) == ("tripped", True, 4.9)
    assert recording.events == (event,)
    assert recording.points == (point(1, wall=310.0),)
    assert len(recording["oxygen"].time) == 0
    assert_rows(recording, 50)
    assert list(path.parent.iterdir()) == [path]


def test_the_checkpoint_that_format_1_requires_is_written(path):
    recorder = Recorder(path, HEADER, real_time=False)
    with contextlib.closing(sqlite3.connect(f"{path}.journal")) as journal:
        stored = journal.execute("SELECT value FROM meta WHERE key = 'checkpoint'").fetchall()
    recorder.close("complete")
    assert stored == [("{}",)]
    with h5py.File(path) as file:
        assert file["entry/labrig/checkpoint"][()] == b"{}"


def test_a_late_flag_keeps_its_reading_and_those_before(path, monkeypatch):
    monkeypatch.setattr(stored, "CHUNK_VALUES", 512)
    bad = Samples(0, [100.0], [[1300.0, np.nan]], [[1.0, 99.0]], [[0, 4]])
    write_recording(path, HEADER, [rows(0, 1000), bad])
    recording = load(path)
    flow = recording["flow"]
    assert flow.raw.tolist() == [*range(0, 2000, 2), 99]
    assert flow.flags.tolist() == [0] * 1000 + [4]
    assert np.isnan(flow.values[-1])
    assert [len(chunk.time) for chunk in recording.samples("fast")] == [256, 256, 256, 233]


def test_plain_h5py_finds_nexus_logs(path):
    write_recording(path, HEADER, [rows(0, 5)], points=[point(1, wall=310.0)])
    with h5py.File(path) as file:
        log = file["entry/channels/wall"]
        assert (file["entry"].attrs["NX_class"], log.attrs["NX_class"]) == ("NXentry", "NXlog")
        units = [log[name].attrs["units"] for name in ("time", "value", "raw_value")]
        assert units == ["s", "K", "V"]
        assert log["value"][:].tolist() == [300, 301, 302, 303, 304]
        assert file["entry/points/mean/wall"][:].tolist() == [310]
        assert file["entry/simulated"][()] == 1
        assert_rows(load(path), 5)


def test_any_channel_name_is_safe(path):
    names = ["a/b", "a_b", "a b", ".", "", "T [°C]", "nul\0", "\ud800", "x" * 300, "1st"]
    stream = SampleGroup("s", tuple(ChannelInfo(name, "1") for name in names))
    header = dataclasses.replace(HEADER, streams=(stream,), details=dict.fromkeys(names, "\0"))
    write_recording(path, header, [Samples(0, [0.0], [range(len(names))])])
    recording = load(path)
    assert [recording[name].values[0] for name in names] == list(range(len(names)))


@given(st.lists(st.text("a_2/ ", max_size=4), unique=True))
def test_safe_names_are_distinct_identifiers(names):
    safe = safe_names(names)
    assert len(set(safe.values())) == len(names)
    assert all(name.isidentifier() for name in safe.values())


@settings(max_examples=15)
@given(st.lists(st.sampled_from([1, 2, 5, 600]), min_size=1, max_size=20))
def test_merging_small_blocks_changes_no_row(tmp_path_factory, sizes):
    file = tmp_path_factory.mktemp("merge") / "run.h5"
    first = [[journal.Entry("header", stored.to_json(HEADER))]]
    opened = journal.Journal.create(
        file.with_suffix(".h5.journal"), file, first, replaces=False, real_time=False
    )
    ends = np.cumsum([0, *sizes])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(journal, "MERGE_COUNT", 3)
        for start, size in zip(ends, sizes, strict=False):
            opened.append([rows(start, start + size)], "OFF")
    opened.close()
    assert_rows(load(file), ends[-1])


def test_a_missing_channel_gets_a_suggestion(path):
    write_recording(path, HEADER, [])
    with pytest.raises(InputError, match="Did you mean 'wall'"):
        load(path)["wal"]


def test_bad_files_get_clear_errors(path, tmp_path):
    write_recording(path, HEADER, [rows(0, 500)])
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:9000])
    (tmp_path / "empty.h5").touch()
    (tmp_path / "text.h5").write_text("a,b\n1,2\n", encoding="utf-8")
    (tmp_path / "junk.h5.journal").write_bytes(b"junk" * 500)
    h5py.File(tmp_path / "foreign.h5", "w").close()
    with h5py.File(shutil.copy(path, tmp_path / "newer.h5"), "r+") as file:
        file.attrs["labrig_format"] = 2
    with h5py.File(shutil.copy(path, tmp_path / "gutted.h5"), "r+") as file:
        del file["entry/events"]
    expected = {
        "cut": "cut short", "empty": "is empty", "text": "labrig import", "junk": "damaged",
        "foreign": "not a labrig recording", "newer": "Update labrig", "gutted": "damaged",
        "absent": "does not exist",
    }  # fmt: skip
    for name, words in expected.items():
        with pytest.raises(InputError, match=words):
            load(tmp_path / f"{name}.h5")


def test_a_loaded_recording_does_not_read_its_replacement(path):
    write_recording(path, HEADER, [rows(0, 5)])
    old = load(path)
    with pytest.raises(InputError, match="already exists"):
        write_recording(path, HEADER, [])
    write_recording(path, HEADER, [rows(7, 20)], overwrite=True)
    with pytest.raises(InputError, match="replaced by another run"):
        old["wall"]


def test_a_failed_import_leaves_the_old_file_alone(path):
    def broken():
        yield rows(9, 12)
        raise InputError("bad line")

    write_recording(path, HEADER, [rows(0, 5)])
    with pytest.raises(InputError, match="bad line"):
        write_recording(path, HEADER, broken(), overwrite=True)
    assert_rows(load(path), 5)
    assert list(path.parent.iterdir()) == [path]


def test_extending_a_sealed_file_leaves_it_whole_until_the_end(path):
    write_recording(path, HEADER, [rows(0, 5)], [Event(0, "note", "one")], [point(1, wall=1.0)])
    before = path.read_bytes()
    recorder = Recorder.extend(path, real_time=False)
    recorder.add(rows(5, 9))
    recorder.add_event(Event(1, "resume", "two"))
    assert path.read_bytes() == before
    assert load(path).status == "unfinished"
    recorder.close("complete")
    recording = load(path)
    assert_rows(recording, 9)
    assert [event.text for event in recording.events] == ["one", "two"]
    assert (recording.status, len(recording.points)) == ("complete", 1)
