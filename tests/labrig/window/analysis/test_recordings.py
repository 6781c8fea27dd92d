import csv

import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QFileDialog, QLineEdit

from labrig.data.recording import (
    ChannelInfo,
    Event,
    Header,
    Recorder,
    SampleGroup,
    Samples,
    load,
    write_recording,
)
from labrig.window.analysis.recordings import RecordingsView
from tests.labrig.window.plots.feeding import MARKUP, point, shown

WALL = ChannelInfo("wall", "K", label="Wall", display="degC")
HEADER = Header("2026-01-01T00:00:00+00:00", True, (SampleGroup("main", (WALL,)),), title=MARKUP)
AMBIGUOUS = "Date,T [degC]\n03/04/2023 10:00:00,20\n04/04/2023 10:00:00,30\n"


def rows(celsius):
    return Samples(0, np.arange(100.0), np.full((100, 1), 273.15 + celsius))


def record(path, celsius=100):
    points = [point(n, tags={"phi": n}, wall=273.15 + celsius + n) for n in (1, 2)]
    events = [Event(40, "note", "=1+1"), Event(50, "trip", MARKUP)]
    return write_recording(path, HEADER, [rows(celsius)], events, points, "tripped")


@pytest.fixture
def view(qtbot):
    view = shown(qtbot, RecordingsView())
    view.wait = lambda: qtbot.waitUntil(lambda: not view.job.busy, timeout=60_000)
    return view


def opened(view, path, **options):
    view.open(path, **options)
    view.wait()
    return view.current


def test_a_recording_has_its_summary_events_and_replay(qtbot, view, tmp_path):
    opened(view, record(tmp_path / "a.h5"))
    assert ("Status", "tripped, SIMULATED") in view.pages.facts.texts
    assert view.pages.channels.texts == [["Wall", "100", "100", "100 °C"]]
    view.pages.events.doubleClicked.emit(view.pages.events.model().index(1, 0))
    assert (view.pages.plot.start, view.pages.plot.end) == (20, 80)
    view.pages.events.selectRow(0)
    qtbot.keySequence(view.pages.events, QKeySequence.StandardKey.Copy)
    assert QGuiApplication.clipboard().text() == "Time\tKind\tEvent\n0:00:40.0\tnote\t'=1+1"
    with qtbot.waitSignal(view.replay_requested) as request:
        view.buttons["replay"].click()
    assert request.args == [str(tmp_path / "a.h5")]


def test_several_are_overlaid_as_samples_and_as_points(view, tmp_path):
    opened(view, record(tmp_path / "a.h5"))
    opened(view, record(tmp_path / "b.h5", 200), overlay=True)
    levels = {curve.trace.label: curve.level for curve in view.pages.plot.lanes[0].curves}
    assert levels == pytest.approx({"Wall · a": 100, "Wall · b": 200})
    points = view.pages.points.plot
    assert [curve.label for curve in points.figure.curves] == ["a: up", "b: up"]
    assert np.allclose(points.drawn[1], [[1, 2], [201, 202]])
    view.buttons["close"].click()
    assert [curve.trace.label for curve in view.pages.plot.lanes[0].curves] == ["Wall"]


def test_a_run_that_is_being_recorded_opens_and_reloads(qtbot, view, tmp_path):
    path = tmp_path / "live.h5"
    recorder = Recorder(path, HEADER, real_time=True)
    try:
        recorder.add(rows(20))
        qtbot.waitUntil(lambda: load(path).rows == (100,))
        assert opened(view, path).state == "being recorded, SIMULATED"
        assert view.pages.plot.end == 99
        assert not view.buttons["replay"].isEnabled()
    finally:
        recorder.close("complete")
    view.buttons["reload"].click()
    view.wait()
    assert [file.state for file in view.files] == ["complete, SIMULATED"]


def test_an_ambiguous_log_asks_for_its_option_and_then_imports(view, tmp_path):
    (log := tmp_path / "log.csv").write_text(AMBIGUOUS, encoding="utf-8")
    assert opened(view, log) is None
    assert "dates=" in view.notice.text
    assert "--set" not in view.notice.text
    view.options.fields["dates"].setCurrentText("dmy")
    view.read_again.click()
    view.wait()
    assert view.pages.plot.end == 86_400
    view.import_log(tmp_path / "log.h5")
    view.wait()
    assert load(tmp_path / "log.h5")["T"].values == pytest.approx([293.15, 303.15])
    assert [file.state for file in view.ticked] == ["imported"]


def test_export_goes_through_a_dialog_that_blocks_nothing(view, tmp_path):
    opened(view, record(tmp_path / "a.h5"))
    view.buttons["export"].menu().actions()[1].trigger()
    dialog = view.findChild(QFileDialog)
    assert not dialog.isModal()
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(tmp_path / "points"))
    dialog.accept()
    view.wait()
    with (tmp_path / "points.csv").open(encoding="utf-8-sig") as table:
        assert any("374.15" in row for row in csv.reader(table))


def test_the_report_is_written_and_no_file_is_overwritten_unasked(view, tmp_path):
    (log := tmp_path / "log.csv").write_text(AMBIGUOUS, encoding="utf-8")
    opened(view, log, options={"dates": "dmy"})
    view.export(log, True)
    view.wait()
    assert log.read_text(encoding="utf-8") == AMBIGUOUS
    (report := tmp_path / "report.html").write_text("mine", encoding="utf-8")
    view.report(report)
    view.wait()
    assert report.read_text(encoding="utf-8") == "mine"
    view.report(report, overwrite=True)
    view.wait()
    assert "<svg" in report.read_text(encoding="utf-8")
    assert view.notice.text == ""


@pytest.mark.parametrize("content", [b"", b"\x89HDF\r\n\x1a\ncut", None])
def test_a_bad_file_is_explained_and_what_was_open_stays(view, tmp_path, content):
    good = opened(view, record(tmp_path / "a.h5"))
    if content is not None:
        (tmp_path / "bad.h5").write_bytes(content)
    assert opened(view, tmp_path / "bad.h5") is good
    assert view.notice.text.startswith("Not opened")
    assert "bad.h5" in view.notice.text
