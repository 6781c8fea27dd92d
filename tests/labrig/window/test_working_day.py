"""The whole window, against an engine in its own process."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog

from labrig.data.recording import load
from tests.labrig.window.driving import (
    answer,
    cells,
    click,
    go_to,
    open_question,
    pick,
    type_into,
)


def test_a_working_day(window, until, tmp_path):
    def state_is(words):
        until(lambda: words in header.state.text())

    start = window.start
    until(start.simulate.isEnabled)
    assert start.source == "radiant"
    pick(start.options["burner"], "krieger")
    type_into(start.operator, "<b>A & B</b>")
    type_into(start.folder, str(tmp_path / "runs"))
    click(start.simulate)
    until(lambda: window.run_view)
    live, header, banner = window.run_view.live, window.run_view.header, window.run_view.banner
    state_is("Connecting")
    assert window.pages.current == "Instruments"
    until(lambda: live.is_live)
    pick(banner.speed, "100")
    until(lambda: window.pages.current == "Overview")

    overview = window.pages["Overview"]
    buttons, firing = overview.burner.buttons, overview.firing
    assert overview.burner.reasons["reset"].text() == "Nothing has tripped."
    assert firing.note.text() == "Light the burner first."
    click(buttons["purge"])
    until(lambda: "ready to light" in header.detail.text())
    click(buttons["light"])
    state_is("Running")
    assert overview.diagram.accessibleDescription() == "Valve open, Flame proven"

    type_into(firing.entries[1], "5", enter=True)
    until(lambda: live.snapshot.burner.target["excess_gas"] == pytest.approx(0.05))
    until(lambda: not firing.entries[1].edited and live.snapshot.burner.countdown is None)
    click(overview.point.take)
    until(lambda: live.points)

    recipes = go_to(window, "Recipes")
    click(recipes.tabs.buttons["Sweep"])
    form = recipes.sweep
    for entry, text in ((form.start, "-10"), (form.end, "10"), (form.step, "10")):
        type_into(entry, text)
    for entry in form.times.values():
        type_into(entry, "4")
    until(recipes.run.isEnabled)
    assert recipes.summary.text().startswith("3 points in about")
    click(recipes.run)
    until(lambda: recipes.progress.title.text() == "sweep-excess-gas: finished")

    click(banner.faults_button)
    until(banner.faults.inject.isEnabled)
    click(banner.faults.inject)
    state_is("LOCKOUT")
    assert header.alarm.text() == "⚠ Trip: Flame lost (flame-out)"
    until(banner.faults.clear.isEnabled)
    click(banner.faults.clear)
    banner.faults.close()
    log = go_to(window, "Log")
    assert cells(log.alarms, 1)[0] == "First cause"
    click(log.acknowledge)
    type_into(log.note, "=relit after <i>a draught</i>", enter=True)
    type_into(log.details.fields["room_temperature"], "21 degC", enter=True)
    until(lambda: "=relit after <i>a draught</i>" in cells(log.events, 2))

    go_to(window, "Overview")
    assert "locked out" in overview.burner.reasons["light"].text()
    for name in ("reset", "light"):
        until(buttons[name].isEnabled)
        click(buttons[name])
    state_is("Running")

    dialog = QDialog(window, modal=True)
    dialog.show()
    header.emergency.guard_windows()
    QTest.keyClick(dialog.windowHandle(), Qt.Key.Key_F12)
    state_is("LOCKOUT")
    dialog.close()
    for name in ("reset", "light"):
        until(buttons[name].isEnabled)
        click(buttons[name])
    state_is("Running")

    assert not window.close()
    assert "The burner is lit." in open_question().text()
    answer("Cancel")
    assert window.isVisible() and not window.run_view.shutting_down
    click(buttons["stop"])
    until(lambda: not window.run_view.in_progress())
    window.menus.end_run.trigger()
    until(lambda: "Open the recording" in window.notice.buttons)
    assert header.recording.text() == "Sealed: complete"
    click(window.notice.buttons["Open the recording"])
    until(lambda: window.pages["Recordings"].current)
    assert window.pages.current == "Recordings"

    recording = load(live.path)
    assert recording.simulated and recording.header.settings["burner"] == "krieger"
    assert recording.header.details["operator"] == "<b>A & B</b>"
    assert recording.header.details["room_temperature"] == "21 degC"
    assert [p.tags.get("excess_gas") for p in recording.points] == [None, -0.1, 0.0, 0.1]
    assert recording.points[0].means["excess_gas"].value == pytest.approx(0.05, abs=0.015)
    trips = [event.text for event in recording.events if event.kind == "trip"]
    assert trips == ["Flame lost (flame-out)", "Emergency stop by the operator"]

    window.pages["Recordings"].replay_requested.emit(live.path)
    until(lambda: window.run_view.live.replaying and window.run_view.live.is_live)
    click(window.run_view.banner.play)
    until(lambda: window.run_view.live.snapshot.speed == 0)
    first, target = window.run_view, round(recording.points[0].start + 2)
    first.banner.slider.setSliderDown(True)
    first.banner.slider.setSliderPosition(target)
    first.banner.slider.setSliderDown(False)
    until(lambda: window.run_view is not first and window.run_view.live.present.speed == 0)
    header, replayed = window.run_view.header, window.run_view.live.snapshot
    state_is("Running")
    assert replayed.time == pytest.approx(target, abs=0.11)
    gas = recording["gas_flow"]
    assert replayed.values["gas_flow"] in gas.values[abs(gas.time - target) < 0.5]
    assert not window.pages["Overview"].burner.buttons["stop"].isEnabled()
