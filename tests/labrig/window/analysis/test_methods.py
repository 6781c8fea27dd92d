import threading
import tomllib
from typing import Annotated

import pytest

from labrig.analysis.methods import Method, Progress, Quantity, Result, Value
from labrig.analysis.methods.binding import parameters
from labrig.analysis.methods.catalog import methods
from labrig.analysis.methods.settings import parse_setting
from labrig.analysis.methods.signature import Parameter
from labrig.window.analysis import methods as module
from labrig.window.analysis.form import MethodForm
from labrig.window.analysis.inputs import with_unit
from labrig.window.analysis.methods import MethodsView
from tests.labrig.window.plots.feeding import MARKUP, shown

Side = Annotated[float, Quantity("m", "Of the square", "mm", above=0)]
STOPPED = threading.Event()


def square(side: Side = 0.002) -> Result:
    """Area of a square."""
    if side > 1:
        return Result({}, [MARKUP], status="too large")
    return Result({"area": Value(side**2, "m^2", label="Area", display="mm^2")})


def endless(progress: Progress) -> Result:
    """Never done."""
    try:
        while not STOPPED.wait(0.001):
            progress(1, 4)
    finally:
        STOPPED.set()
    return Result({})


def view_of(qtbot, *kinds):
    view = shown(qtbot, MethodsView(kinds))
    qtbot.waitUntil(lambda: view.form is not None, timeout=60_000)
    view.wait = lambda: qtbot.waitUntil(lambda: not view.job.busy, timeout=60_000)
    return view


def run(view, **typed):
    for name, text in typed.items():
        view.form.fields[name].set_text(text)
    view.run_button.click()
    view.wait()


@pytest.fixture
def view(qtbot, monkeypatch):
    examples = [Method("model", function.__name__, function) for function in (square, endless)]
    monkeypatch.setattr(module, "methods", lambda kind: examples)
    return view_of(qtbot, "model")


@pytest.mark.parametrize(
    ("typed", "metres", "u"),
    [
        ("3", [0.003], 0),
        ("3 cm", [0.03], 0),
        ("−1e1", [-0.01], 0),
        ("1, 2", [0.001, 0.002], 0),
        ("[1; 2]", [0.001, 0.002], 0),
        ("1, 2 cm", [0.01, 0.02], 0),
        ("1 m, 2", [1, 0.002], 0),
        ("4+/-1", [0.004], 0.001),
        ("(4 ± 1)", [0.004], 0.001),
        ("4+/-10 %", [0.004], 0.0004),
        ("4 cm +/- 1", [0.04], 0.01),
    ],
)
def test_a_bare_number_is_in_the_unit_shown(typed, metres, u):
    parameter = Parameter("x", "quantity", unit="m", display="mm", many=True, uncertain=True)
    found = parse_setting(parameter, with_unit(parameter, typed))
    assert [getattr(n, "nominal_value", n) for n in found] == pytest.approx(metres)
    assert getattr(found[0], "std_dev", 0) == pytest.approx(u)


def test_defaults_values_faults_and_a_status_are_shown(view):
    run(view)
    assert view.results.tabs.widget(0).texts == [["Area", "4 mm²"]]
    run(view, side="-1")
    assert "side: it must be above 0 mm" in view.problem.text
    assert view.outdated.isVisible()
    run(view, side="2 m")
    assert view.results.notice.text == f"No result: too large.\nWarning: {MARKUP}"
    assert view.results.tabs.count() == 0


def test_a_sweep_gives_a_figure_that_saves_with_its_report(view, tmp_path):
    sweep = view.form.sweeps[0]
    sweep.choice.setCurrentText("Sweep: Side")
    sweep.start.setText("1")
    sweep.stop.setText("3")
    sweep.count.setValue(3)
    run(view)
    x, y = view.results.plot.drawn[0]
    assert [*x, *y] == pytest.approx([1, 2, 3, 1, 4, 9])
    for save, name, start in (
        (view.save_figure, "a.svg", b"<?xml"),
        (view.save_figure, "a.pdf", b"%PDF"),
        (view.save_report, "a.html", b"<!doctype html"),
    ):
        save(tmp_path / name)
        view.wait()
        assert (tmp_path / name).read_bytes().lower().startswith(start.lower())


def test_progress_is_shown_and_cancel_stops_the_work(qtbot, view):
    STOPPED.clear()
    view.select("model", "endless")
    view.run()
    qtbot.waitUntil(lambda: view.job.bar.value() == 250)
    view.job.cancel.click()
    qtbot.waitUntil(STOPPED.is_set)
    assert view.outcome is None
    assert view.run_button.isEnabled()


def test_a_calibration_from_chosen_columns_saves_its_record(qtbot, tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("U [V],p [Pa]\n0,1\n1,3.01\n2,4.99\n3,7\n", encoding="utf-8")
    view = view_of(qtbot, "calibrate", "tune")
    view.select("calibrate", "polynomial")
    view.form.set_files([table])
    qtbot.waitUntil(lambda: view.form.fields["x"].editor.count() == 3)
    run(view, x="U", y="p", degree="1")
    assert view.outcome[1]["coefficients"].value == pytest.approx([1, 2], abs=0.01)
    view.save_record(tmp_path / "record.toml")
    view.wait()
    assert "format" in tomllib.loads((tmp_path / "record.toml").read_text(encoding="utf-8"))


def test_problems_are_worded_for_a_form_and_not_for_the_command_line(qtbot, tmp_path):
    view = view_of(qtbot, "reduce")
    view.select("reduce", "wall-flux")
    run(view, conductivity="20")
    heading, file, bore = view.problem.text.splitlines()
    assert heading == "wall-flux did not run."
    assert file == "File: it is missing. Name a table with the columns radius, temperature."
    assert bore.startswith("bore_radius: it is missing. (")
    (table := tmp_path / "table.csv").write_text("radius [mm],x\n5,1\n6,2\n", encoding="utf-8")
    view.form.set_files([table])
    run(view, bore_radius="4")
    assert view.problem.text.splitlines()[1:] == [
        "temperature: table.csv has no numeric column 'temperature'. Choose from radius, x."
    ]


def test_a_sweep_that_cannot_be_read_names_its_input(view):
    view.form.sweeps[0].choice.setCurrentText("Sweep: Side")
    view.form.sweeps[0].start.setText("-1, 1")
    run(view)
    assert view.problem.text.splitlines()[1].startswith("Sweep of side: it must be above 0 mm")


@pytest.mark.parametrize("kind", ["reduce", "calibrate", "tune", "model"])
def test_every_method_has_a_form_in_which_its_shown_defaults_mean_the_defaults(qtbot, kind):
    for method in methods(kind):
        qtbot.addWidget(form := MethodForm(method))
        assert form.request.settings == {}
        for parameter in parameters(method):
            if parameter.kind == "quantity" and isinstance(parameter.default, float):
                field = form.fields[parameter.name]
                field.set_text(field.editor.placeholderText())
                assert parse_setting(parameter, field.text) == pytest.approx(parameter.default)


@pytest.mark.parametrize("side", [0.003, "0.003", "3 mm"])
def test_a_recipes_entry_is_presented_with_bare_numbers_in_si(qtbot, view, side):
    fresh = shown(qtbot, MethodsView(["model"]))
    fresh.present(view.form.method, [], {"side": side})
    qtbot.waitUntil(lambda: fresh.outcome is not None)
    assert fresh.outcome[1]["area"].value == pytest.approx(9e-6)


def test_presenting_clears_the_form_and_refuses_an_unknown_setting(view):
    run(view, side="5")
    view.present(view.form.method, [], {"edge": 1})
    view.wait()
    assert view.form.fields["side"].text == ""
    assert "edge: there is no such input" in view.problem.text
    assert view.outcome is None
