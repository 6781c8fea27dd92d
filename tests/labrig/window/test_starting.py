import sys

import pytest

from labrig.errors import LabrigError
from labrig.files import free_name
from labrig.window.main import MainWindow
from labrig.window.preflight import explain, require_a_window
from labrig.window.settings import recall
from labrig.window.theme import DARK, Theme, theme
from tests.labrig.window.driving import go_to

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")


@on_linux
def test_without_a_display_it_says_what_to_do(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(LabrigError, match=r"no display.*xvfb"):
        require_a_window()


@on_linux
def test_a_platform_that_qt_cannot_load_does_not_abort_labrig(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    with pytest.raises(LabrigError, match=r"apt install .*libxcb-cursor0"):
        require_a_window()


def test_a_missing_library_is_named():
    said = "ImportError: libEGL.so.1: cannot open shared object file: No such file or directory"
    assert explain(said).startswith("The window needs the system library libEGL.so.1.")


def test_a_new_recording_takes_no_name_that_is_in_use(tmp_path):
    (tmp_path / "-a-.h5").touch()
    (tmp_path / "-a--2.h5.journal").touch()
    assert free_name(tmp_path, "/a*") == tmp_path / "-a--3.h5"


def test_a_broken_rig_file_is_explained_and_cannot_be_started(window, until, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('name = "mine"\ncontrol_rat = 10', encoding="utf-8")
    window.start.select(str(file))
    until(lambda: "control_rate" in window.start.about.text())
    assert not window.start.simulate.isEnabled() and not window.start.real.isEnabled()


def test_analysis_needs_no_rig_and_the_look_is_remembered(window):
    assert window.pages.titles == ["Start", "Recordings", "Analysis", "Models"]
    assert go_to(window, "Models").isVisible()
    theme().choose("dark")
    window.resize(700, 500)
    window.close()
    later = MainWindow()
    assert later.height() == 500 and Theme().colours is DARK
    later.deleteLater()


def test_a_copy_of_a_bundled_rig_becomes_a_recent_one(window, until, tmp_path):
    start = window.start
    start.select("flat-flame")
    start.make_copy(tmp_path)
    until(lambda: start.rig and start.rig.folder == tmp_path.resolve() / "flat-flame")
    assert recall("recent", []) == [start.source]
