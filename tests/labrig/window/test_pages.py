"""Single pages, on an engine in this process whose time passes only as it is polled."""

import dataclasses

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QPushButton

from labrig.control import commands as c
from labrig.recipes.recipe import load_recipe, parse_recipe, recipes_of
from labrig.rig import bundled_rigs, load_rig, rig_from_documents
from labrig.runs.launch import Launch
from labrig.runs.link import LocalLink
from labrig.window.live import LiveRig
from labrig.window.operate.burner import Firing
from labrig.window.operate.by_hand import ByHand
from labrig.window.operate.checkout import Checkout
from labrig.window.operate.diagram_plan import plan_diagram
from labrig.window.operate.header import Header
from labrig.window.operate.loops import Loops
from labrig.window.operate.overview import Overview
from labrig.window.operate.prompt import PromptBar
from labrig.window.operate.recipe_forms import FileForm, SweepForm
from labrig.window.operate.recipes import Recipes, check_recipe, describe_dry_run
from labrig.window.units import display_units
from tests.labrig.window.driving import SMALL_BURNER, answer, click, pick, type_into

NO_BURNER = """
name = "<b>oven</b>"
[instruments.daq]
driver = "ni-daqmx"
chassis = "cDAQ1"
modules = { cDAQ1Mod1 = "9472" }
[outputs.lamp]
output = { instrument = "daq", signal = "cDAQ1Mod1/port0/line0" }
safe = 0
[channels.dial]
label = "<i>Dial</i>"
input = { instrument = "operator" }
unit = "K"
display = "degC"
"""


class PolledRig:
    def __init__(self, qtbot, rig):
        self._qtbot, self._pages, self.refusals = qtbot, [], []
        launch = Launch(documents=rig.documents, simulated=True, forward_samples=True)
        self.link = LocalLink(launch)
        self.live = LiveRig(rig, self.link)
        self.live.refused.connect(self.refusals.append)
        self.until(lambda: self.live.present.phase == "ready")

    def show(self, kind):
        page = kind(self.live)
        self._qtbot.addWidget(page)
        self._pages.append(page)
        page.resize(1200, 600)
        if kind is not PromptBar:
            page.show()
        return page

    def until(self, condition):
        for _ in range(1000):
            if condition():
                return
            self.live.poll()
        pytest.fail(f"it never happened; refused: {self.refusals}")

    def wait(self, seconds):
        end = self.live.snapshot.time + seconds
        self.until(lambda: self.live.snapshot.time >= end)

    def light(self):
        self.live.send(c.Light())
        self.until(lambda: self.live.snapshot.burner.state == "running")

    def commands(self):
        return [event.data["command"] for event in self.live.events if event.kind == "command"]


@pytest.fixture
def connect(qtbot):
    opened = []

    def connected(rig):
        opened.append(PolledRig(qtbot, load_rig(rig) if isinstance(rig, str) else rig))
        return opened[-1]

    yield connected
    for polled in opened:
        polled.link.send(c.Shutdown(hurry=True))
        polled.live.close()


def scroll(widget):
    nothing, up = Qt.KeyboardModifier.NoModifier, QPoint(0, -120)
    where, button, phase = QPointF(5, 5), Qt.MouseButton.NoButton, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(widget, QWheelEvent(where, where, up, up, button, nothing, phase, False))


def test_a_setpoint_moves_only_when_it_is_confirmed(connect):
    polled = connect(SMALL_BURNER)
    polled.light()
    firing = polled.show(Firing)
    before = polled.live.snapshot.burner.target
    power, mixture = firing.entries
    for widget in (power.field, *firing.terms):
        scroll(widget)
    QTest.keyClick(power.field, Qt.Key.Key_Up)
    assert [term.key for term in firing.terms] == ["power", "phi"] and not power.edited

    for typed, complaint in (("3", "mixture band"), ("rich", "not a number"), ("1 kW", "convert")):
        type_into(mixture, typed, enter=True)
        assert complaint in firing.note.text() and not firing.apply.isEnabled()
    QTest.keyClick(mixture.field, Qt.Key.Key_Escape)
    type_into(power, "4")
    display_units().choose("W", "W")
    polled.wait(5)
    assert "Set" not in polled.commands()

    click(firing.apply)
    polled.wait(1)
    target = polled.live.snapshot.burner.target
    assert (target["power"], target["phi"]) == pytest.approx((4000, before["phi"]))
    assert power.field.text() == "4000"


def test_a_lean_study_widens_the_mixtures_that_can_be_applied(connect):
    polled = connect("radiant")
    polled.light()
    firing = polled.show(Firing)
    intensity, mixture = firing.entries
    pick(firing.terms[1], "phi")
    type_into(intensity, "250 kW/m^2")
    type_into(mixture, "0.55")
    assert "mixture band" in firing.note.text() and not firing.apply.isEnabled()

    polled.live.send(c.ExpectFlameOut())
    polled.wait(1)
    click(firing.apply)
    polled.wait(1)
    assert polled.live.snapshot.burner.target["phi"] == pytest.approx(0.55)


def test_the_emergency_button_takes_clicks_beside_a_modal_dialog(connect):
    polled = connect(SMALL_BURNER)
    header = polled.show(Header)
    dialog = QDialog(header, modal=True)
    dialog.show()
    header.emergency.guard_windows()
    twin = dialog.findChild(QPushButton)
    # Through the window system, which is where a modal dialog blocks input.
    QTest.mouseClick(twin.windowHandle(), Qt.MouseButton.LeftButton)
    polled.wait(1)
    assert polled.live.snapshot.burner.cause == "Emergency stop by the operator"
    dialog.close()
    assert not twin.isVisible()


def test_a_silent_engines_values_are_not_shown_as_live(connect, monkeypatch):
    polled = connect(SMALL_BURNER)
    polled.light()
    header, overview = polled.show(Header), polled.show(Overview)
    with monkeypatch.context() as silence:
        silence.setattr(polled.link, "poll", lambda timeout: None)
        polled.until(lambda: "NO ANSWER" in header.state.text())
    assert overview.readouts["power"].number.text() == "—" and header.emergency.isEnabled()
    polled.until(lambda: polled.live.is_live)
    overview.redraw()
    assert float(overview.readouts["power"].number.text()) > 0


def test_checkout_tries_outputs_an_interlock_a_zero_and_the_valve(connect):
    polled = connect(SMALL_BURNER)
    page = polled.show(Checkout)
    name, test = next(iter(page.interlocks.buttons.items()))
    assert not test.isEnabled()
    click(page.switch)
    polled.until(test.isEnabled)
    click(test)
    polled.until(lambda: page.interlocks.go_on.isVisible() and page.interlocks.go_on.isEnabled())
    assert page.interlocks.results[name].text().startswith("✓ tested")
    click(page.interlocks.go_on)
    polled.until(test.isEnabled)

    click(page.tabs.buttons["Outputs"])
    assert "fuel_valve" not in page.outputs.values
    click(page.outputs.switches["igniter", 1])
    polled.until(lambda: polled.live.snapshot.values["igniter"] == 1)

    click(page.tabs.buttons["Gas"])
    click(page.gas.zeros["gas"])
    answer("Zero it")
    polled.until(page.gas.zeroed["gas"].text)
    click(page.gas.leak)
    answer("Start the test")
    polled.until(lambda: page.gas.verdict.text().startswith("✓ Leak test passed"))
    assert not polled.refusals


def test_a_stage_is_homed_and_jogged_within_its_limits(connect):
    polled = connect("radiant")
    page = polled.show(ByHand)
    axis = next(o for o in polled.live.rig.outputs.values() if o.instrument == "stage")

    def is_at(metres):
        return polled.live.snapshot.values[axis.arrives.channel] == pytest.approx(metres, abs=1e-5)

    pick(page.actions_card.instrument, "stage")
    click(page.actions_card.run)
    answer("Home")
    polled.until(lambda: axis.arrives.channel not in polled.live.snapshot.flags)
    type_into(page.jog.entries[axis.name], "20", enter=True)
    polled.until(lambda: is_at(0.020))
    type_into(page.jog.steps[axis.name], "2.5")
    for _ in range(2):
        click(page.jog.nudges[axis.name, -1])
    polled.until(lambda: is_at(0.015))
    type_into(page.jog.steps[axis.name], "1 m")
    click(page.jog.nudges[axis.name, 1])
    polled.wait(2)
    assert is_at(0.015) and "beyond its limits" in polled.refusals[0]


def test_a_step_test_proposes_gains_that_hold_the_setpoint(connect, until):
    polled = connect("radiant")
    polled.live.send(c.Purge())
    polled.wait(10)
    plate = polled.show(Loops).faceplates["preheat"]
    before = polled.live.snapshot.loops["preheat"].gains
    type_into(plate.step_test.duration, "3")
    click(plate.step_test.start)
    polled.until(lambda: "Fitting" in plate.step_test.note.text())
    polled.live._timer.stop()
    until(lambda: "Fitting" not in plate.step_test.note.text())
    assert "proposed gains" in plate.step_test.note.text()
    assert "left out" not in plate.step_test.note.text()
    status = polled.live.snapshot.loops["preheat"]
    assert (status.output, status.gains) == (0, before)

    proposed = plate.gains["gain"].value()
    type_into(plate.setpoint, "60", enter=True)
    polled.wait(120)
    status = polled.live.snapshot.loops["preheat"]
    assert status.automatic and status.gains.gain == proposed != before.gain
    assert status.measurement == pytest.approx(333.15, abs=1)


def test_a_rig_without_a_burner_is_served_and_asks_for_its_readings(connect):
    polled = connect(rig_from_documents({"rig.toml": NO_BURNER}))
    overview, prompt = polled.show(Overview), polled.show(PromptBar)
    assert overview.diagram is None and list(overview.burner.buttons) == ["stop", "reset"]
    click(polled.show(ByHand).outputs.switches["lamp", 1])
    polled.wait(1)
    ask = {"do": "prompt", "read": ["dial"]}
    polled.live.send(c.RunSteps((ask, ask)))
    polled.until(prompt.isVisible)
    click(prompt.confirm)
    assert "Type a value" in prompt.problem.text()
    type_into(prompt.entries["dial"], "25", enter=True)
    polled.until(prompt.isEnabled)
    assert prompt.isVisible() and prompt.entries["dial"].field.text() == ""
    assert polled.live.snapshot.values["dial"] == pytest.approx(298.15)
    assert polled.live.snapshot.values["lamp"] == 1


def test_a_recipe_is_paused_skipped_and_aborted(connect, until, tmp_path):
    polled = connect(SMALL_BURNER)
    polled.live._timer.stop()
    page = polled.show(Recipes)
    file = tmp_path / "mine.toml"
    file.write_text('steps = [{do = "sok"}]', encoding="utf-8")
    page.file.open(str(file))
    until(lambda: "Did you mean 'soak'" in page.summary.text())
    assert not page.run.isEnabled()
    steps = '[{do = "soak", duration = "=rest"}, {do = "wait", until = "flame", timeout = "1 h"}]'
    file.write_text(f'parameters.rest = "5 min"\nsteps = {steps}', encoding="utf-8")
    page.file.open(str(file))
    type_into(page.file.fields["rest"], "20")
    until(page.run.isEnabled)
    assert page.summary.text().startswith("0 points in about 20 min 00 s,\nat most 1 h 20 min")

    progress = page.progress
    click(page.run)
    for act, state in ((None, "running"), (progress.pause, "paused"), (progress.pause, "running")):
        if act:
            click(act)
        polled.until(lambda state=state: progress.title.text() == f"mine: {state}")
    click(progress.skip)
    polled.until(lambda: progress.waiting.text().startswith("Waiting for flame"))
    click(progress.abort)
    answer("Abort the recipe")
    polled.until(lambda: progress.title.text() == "mine: aborted")


@pytest.mark.parametrize("name", bundled_rigs())
def test_every_bundled_rig_gets_forms_that_work_as_they_open(name, qtbot):
    rig = load_rig(name)
    assert not plan_diagram(rig).problems
    files, sweep = FileForm(rig), SweepForm(rig)
    for recipe in recipes_of(rig):
        pick(files.recipe, recipe)
        # Each default as the form shows it, typed in again with one more zero.
        for field in files.fields.values():
            text = field.text()
            if text[:1].isdigit() and "e" not in text:
                field.setText(text + ("0" if "." in text else ".0"))
        command = files.command()
        typed = parse_recipe(rig, command.name, command.text, command.settings)
        assert typed.parameters == pytest.approx(load_recipe(rig, recipe).parameters)
        assert " in about " in describe_dry_run(rig, check_recipe(rig, command))
    for index in range(sweep.vary.count()):
        sweep.vary.setCurrentIndex(index)
        assert describe_dry_run(rig, check_recipe(rig, sweep.command())).startswith("11 points")


def test_the_diagram_table_places_readouts_and_reports_its_slips():
    rig = load_rig(SMALL_BURNER)
    table = {"exhaust": ["phi", "pohi"], "flue": []}
    plan = plan_diagram(
        dataclasses.replace(rig, spec=rig.spec.model_copy(update={"diagram": table}))
    )
    assert plan.places["exhaust"] == ["phi"]
    assert "Did you mean 'phi'" in plan.problems[0] and "diagram.flue" in plan.problems[1]


def test_aborting_a_calibration_shuts_its_unlit_fuel(connect):
    polled = connect("radiant")
    prompt = polled.show(PromptBar)
    recipe = load_recipe(polled.live.rig, "calibrate-gas-controller")
    polled.live.send(c.RunRecipe(recipe.name, recipe.text, {"flow_hold": "5 s", "sampling": "1 s"}))
    while not polled.live.points:
        polled.until(lambda: polled.live.points or (prompt.isVisible() and prompt.isEnabled()))
        if not polled.live.points:
            click(prompt.read_for_me if prompt.entries else prompt.confirm)
    means = polled.live.points[0].means
    assert means["reference_gas_flow"].value == pytest.approx(means["gas_flow"].value, rel=0.1)
    polled.until(prompt.isVisible)
    assert polled.live.snapshot.values["fuel_valve"] == 1
    click(prompt.abort)
    polled.wait(1)
    assert polled.live.snapshot.values["fuel_valve"] == 0
