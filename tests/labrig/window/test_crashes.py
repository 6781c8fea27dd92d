"""The window's process dies, or the engine's."""

import functools
import subprocess
import sys
from pathlib import Path

import pytest

from labrig.control import commands as c
from labrig.data.recording import load
from labrig.data.recording.places import journal_path
from labrig.window.runs import new_run
from tests.labrig.window.driving import SMALL_BURNER, answer, click, go_to, open_question, pick

pytestmark = pytest.mark.real_time

LIT_WINDOW = """
import functools, pathlib, sys
from PySide6.QtCore import QEventLoop, QSettings
from PySide6.QtWidgets import QApplication
from labrig.control.commands import SetSpeed
from labrig.window.main import MainWindow
from labrig.window.runs import new_run
from labrig.window.settings import remember

rig, folder = sys.argv[1:]
QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)
application = QApplication([])
remember('folder', folder)
window = MainWindow()
window.show()
window.begin(functools.partial(new_run, rig, pathlib.Path(folder), simulated=True))

def until(condition):
    while not condition():
        application.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)

until(lambda: window.run_view and window.run_view.live.is_live)
window.run_view.live.send(SetSpeed(30))
light = window.pages.open("Overview").burner.buttons["light"]
until(light.isEnabled)
light.click()
until(lambda: window.run_view.header.state.text() == "Running")
print(window.run_view.live.path, flush=True)
application.exec()
"""
SWEEP = """
steps = [
    { do = "light" },
    { do = "sweep", vary = "phi", values = [0.8, 0.85, 0.9], steps = [
        { do = "soak", duration = 5 }, { do = "measure", duration = 2 },
        { do = "prompt", text = "Go on?", only_if = "phi == 0.8" },
    ] },
]
"""


def test_when_the_window_is_killed_the_engine_shuts_down_and_seals(until, tmp_path):
    command = [sys.executable, "-Xutf8", "-c", LIT_WINDOW, SMALL_BURNER, str(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            path = Path(process.stdout.readline().strip())
        finally:
            process.kill()
    assert path.suffix == ".h5"
    until(lambda: path.exists() and not journal_path(path).exists())
    recording = load(path)
    assert recording.status == "aborted"
    states = [event.data["state"] for event in recording.events if event.kind == "state"]
    assert states[-3:] == ["running", "post-purge", "idle"]
    assert recording["fuel_valve"].values[-1] == recording["flame"].values[-1] == 0


def test_when_the_engine_is_killed_the_window_says_so_and_can_resume(window, until, tmp_path):
    def speed_up():
        until(lambda: window.connected and window.run_view.live.is_live)
        pick(window.run_view.banner.speed, "100")
        until(lambda: window.pages.current == "Overview")

    window.begin(functools.partial(new_run, SMALL_BURNER, tmp_path, simulated=True))
    speed_up()
    run_view, overview = window.run_view, window.pages["Overview"]
    run_view.live.send(c.RunRecipe("sweep", SWEEP))
    until(lambda: run_view.prompt.isVisible() and load(run_view.live.path).points)
    assert float(overview.readouts["power"].number.text()) > 0

    run_view.link.process.kill()
    until(lambda: "ENGINE LOST" in run_view.header.state.text())
    assert "ended unexpectedly" in window.notice.text
    assert "labrig recover" in str(run_view.live.error)
    assert "labrig recover" not in window.notice.text
    assert {readout.number.text() for readout in overview.readouts.values()} == {"—"}
    assert overview.diagram.accessibleDescription() == "Valve unknown, Flame unknown"
    assert not any(button.isEnabled() for button in overview.burner.buttons.values())
    assert not run_view.prompt.isVisible()

    path = Path(run_view.live.path)
    offered = go_to(window, "Start").unfinished
    until(lambda: offered.buttons and offered.buttons[path.name, "Resume…"].isVisible())
    click(offered.buttons[path.name, "Resume…"])
    until(open_question)
    assert "point 2 of 3" in open_question().text()
    answer("Resume")
    speed_up()
    until(window.run_view.prompt.isVisible)
    click(window.run_view.prompt.confirm)
    until(lambda: window.run_view.live.outcome)
    assert [point.tags["phi"] for point in load(path).points] == [0.8, 0.85, 0.9]


def test_closing_while_lit_asks_and_then_shuts_down_in_order(window, until, tmp_path):
    window.begin(functools.partial(new_run, SMALL_BURNER, tmp_path, simulated=True))
    until(lambda: window.connected and window.run_view.live.is_live)
    pick(window.run_view.banner.speed, "100")
    until(lambda: window.pages.current == "Overview")
    click(window.pages["Overview"].burner.buttons["light"])
    until(lambda: window.run_view.header.state.text() == "Running")
    window.close()
    answer("Shut down")
    assert window.isVisible()
    until(lambda: not window.isVisible())
    recording = load(window.run_view.live.path)
    states = [event.data["state"] for event in recording.events if event.kind == "state"]
    assert (recording.status, states[-2:]) == ("complete", ["post-purge", "idle"])
