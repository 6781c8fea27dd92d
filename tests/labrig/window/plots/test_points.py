import numpy as np
import pytest

from labrig.data.recording import Header, write_recording
from labrig.window.plots.points import PointsPlot
from tests.labrig.window.plots.feeding import MARKUP, feed, live_rig, point, samples_of, shown


def sweep(series, first=0, **outer):
    return [
        point(first + n, series, {**outer, "excess_gas": n / 10}, efficiency=0.3 + n / 100, power=n)
        for n in range(3)
    ]


def test_it_grows_with_a_curve_for_each_series_against_the_swept_tag(qtbot):
    live = live_rig()
    panel = shown(qtbot, PointsPlot(live))
    assert panel.plot.figure is None
    feed(live, points=sweep("up") + sweep(MARKUP, 3)[:2])
    qtbot.waitUntil(lambda: len(panel.plot.drawn) == 2)
    assert [curve.label for curve in panel.plot.figure.curves] == ["up", MARKUP]
    assert np.allclose(panel.plot.drawn[0], [[0, 10, 20], [30, 31, 32]])
    assert panel.plot.figure.curves[0].u_y == pytest.approx([3e-4, 3.1e-4, 3.2e-4])
    assert panel.plot.y_axis.labelText == "Radiant efficiency [%]"


def test_a_chosen_axis_stays_when_another_sweep_begins(qtbot):
    live = live_rig()
    feed(live, points=sweep("up"))
    panel = shown(qtbot, PointsPlot(live))
    panel.y_choice.setCurrentIndex(panel.y_choice.findData("power"))
    feed(live, points=[point(9, "flow", {"intensity": 2e5}, efficiency=0.2, power=4000.0)])
    qtbot.waitUntil(lambda: panel.plot.figure.curves[0].label == "flow")
    assert np.allclose(panel.plot.drawn, [[[200], [4]]])
    assert panel.notice.text().startswith("1 of 4 points")


def test_a_flow_calibration_shows_the_reference_meter_from_its_first_point(qtbot):
    live = live_rig()
    panel = shown(qtbot, PointsPlot(live))
    for n in (1, 2):
        readings = {"reference_air_flow": n / 10, "radiosity": 7000.0 + n}
        feed(live, points=[point(n, "air", {"air_setpoint": n / 10}, **readings)])
        qtbot.waitUntil(lambda n=n: panel.notice.text().startswith(f"{n} of {n}"))
        assert panel.plot.y_axis.labelText.startswith("Reference air flow")


@pytest.mark.parametrize(
    ("tag", "answer"),
    [("wavelength_setpoint", "Spectral radiosity"), ("blackbody_setpoint", "Radiosity")],
)
def test_another_sweep_than_the_firings_shows_what_answers_it(qtbot, tag, answer):
    live = live_rig()
    readings = [
        {"spectral_radiosity": 5e9, "radiosity": n * 1e4, "efficiency": 0.3} for n in (1, 2)
    ]
    feed(live, points=[point(n, "s", {tag: 1.0 + n}, **r) for n, r in enumerate(readings)])
    assert shown(qtbot, PointsPlot(live)).plot.y_axis.labelText.startswith(answer)


def test_an_outer_sweep_gives_a_curve_for_each_of_its_values(qtbot):
    live = live_rig()
    feed(live, points=sweep("up", intensity=1e5) + sweep("up", 3, intensity=2e5))
    labels = [curve.label for curve in shown(qtbot, PointsPlot(live)).plot.figure.curves]
    assert labels == ["up, intensity 100 kW/m²", "up, intensity 200 kW/m²"]


def test_points_taken_by_hand_go_against_the_first_readout_unjoined(qtbot):
    live = live_rig()
    feed(live, points=[point(n, "manual", intensity=n * 1e5, efficiency=0.3) for n in (1, 2)])
    plot = shown(qtbot, PointsPlot(live)).plot
    assert np.allclose(plot.drawn[0], [[100, 200], [30, 30]])
    assert plot.figure.curves[0].style == "points"


def test_a_resumed_run_shows_its_earlier_points_once(qtbot, tmp_path):
    live, points = live_rig(path=str(tmp_path / "run.h5")), sweep("up")
    header = Header("2026-01-01T00:00:00+00:00", True, live.groups)
    write_recording(live.path, header, [], [], points[:2], "aborted")
    panel = shown(qtbot, PointsPlot(live))
    feed(live, samples_of(live, "gas_flow", [100.0], 0.0), points=points[1:])
    qtbot.waitUntil(lambda: panel.notice.text().startswith("3 of 3"))
