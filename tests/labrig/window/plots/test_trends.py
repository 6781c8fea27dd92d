import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QWheelEvent
from PySide6.QtWidgets import QApplication

from labrig.control.status import Outcome
from labrig.data.recording import ChannelInfo, Event, Header, SampleGroup, write_recording
from labrig.window.plots.history import History
from labrig.window.plots.lanes import space_out
from labrig.window.plots.traces import Run
from labrig.window.plots.trend_plot import TrendPlot
from labrig.window.plots.trends import TrendsView
from labrig.window.theme import theme
from labrig.window.units import display_units
from tests.labrig.window.plots.feeding import MARKUP, feed, live_rig, samples_of, shown

HOUSING = "housing_temperature"


def only(view, *names):
    for name in {*view.picker.chosen, *names}:
        view.picker.tick(name, name in names)
    return view.plot.lanes[0].curves[0]


@pytest.fixture
def live():
    return live_rig()


@pytest.fixture
def view(qtbot, live):
    return shown(qtbot, TrendsView(live))


def test_channels_share_a_lane_by_unit_and_the_choice_is_remembered(qtbot, live, view):
    assert set(view.picker.chosen) == set(live.rig.spec.readouts)
    only(view, HOUSING, "stack_temperature", "gas_flow")
    lanes = shown(qtbot, TrendsView(live)).plot.lanes
    assert {lane.symbol: len(lane.curves) for lane in lanes} == {"°C": 2, "slpm": 1}
    other = live_rig("flat-flame")
    assert set(shown(qtbot, TrendsView(other)).picker.chosen) == set(other.rig.spec.readouts)


def test_a_channel_ticked_later_has_its_history_in_the_chosen_unit(live, view):
    feed(live, samples_of(live, HOUSING, [0, 1, 2, 3], [273.15, 373.15, np.nan, 283.15]))
    curve = only(view, HOUSING)
    x, y = curve.item.getData()
    assert y[x == 1] == pytest.approx(100)
    assert np.isnan(y[x == 2]).all()
    assert curve.lone == [(3, pytest.approx(10))]
    display_units().choose("K", "degF")
    assert view.plot.reading(view.plot.lanes[0].curves[0].trace) == "50.00 °F"


def test_the_cursor_reads_out_and_an_ended_run_shows_nothing_as_live(qtbot, live, view):
    time = np.arange(21.0)
    feed(live, samples_of(live, HOUSING, time, 273.15 + time))
    trace, plot = only(view, HOUSING).trace, view.plot
    plot.grab()
    qtbot.mouseMove(plot.viewport(), plot.lanes[0].view.mapViewToScene(QPointF(7.5, 9)).toPoint())
    assert plot.reading(trace) == "7.000 °C"
    plot.cursor_time = None
    feed(live, outcome=Outcome("complete", None))
    assert plot.reading(trace) == ""


def test_zooming_stops_following_until_asked_again(qtbot, live, view):
    feed(live, samples_of(live, HOUSING, np.arange(601.0), 300.0))
    only(view, HOUSING, "gas_flow")
    plot = view.plot
    plot.grab()
    place = plot.lanes[0].view.sceneBoundingRect().center()
    plain = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    away = QPointF(plot.viewport().mapToGlobal(place))
    QApplication.sendEvent(
        plot.viewport(), QWheelEvent(place, away, QPoint(), QPoint(0, 360), *plain, False)
    )
    zoomed = [plot.start, plot.end]
    assert 0 < zoomed[0] < 300 < zoomed[1] < 600
    assert not view.follow.isChecked()
    feed(live, samples_of(live, HOUSING, [601.0], 300.0))
    plot.redraw()
    assert [lane.view.viewRange()[0] for lane in plot.lanes] == [pytest.approx(zoomed)] * 2
    view.follow.click()
    assert (plot.start, plot.end) == (0, 601)
    view.span.setCurrentText("1 min")
    assert (plot.start, plot.end) == (541, 601)


def test_a_trip_is_marked_before_a_lesser_event_at_the_same_place(live, view):
    events = [Event(5, "state", "Lockout"), Event(5, "trip", MARKUP), Event(8, "command", "Stop")]
    feed(live, samples_of(live, HOUSING, np.arange(11.0), 300.0), events=events)
    view.plot.redraw()
    view.grab()
    assert [event.text for _, event in view.plot.marks()] == [MARKUP]


def test_a_resumed_run_shows_its_past_and_zooming_reads_the_detail(qtbot, tmp_path):
    live = live_rig(path=str(tmp_path / "run.h5"))
    time = np.arange(20_000.0)
    header = Header("2026-01-01T00:00:00+00:00", True, live.groups)
    past = samples_of(live, HOUSING, time, 273.15 + time % 10)
    write_recording(live.path, header, [past], [Event(9, "mark", "Early")], [], "aborted")
    view = shown(qtbot, TrendsView(live))
    curve = only(view, HOUSING)
    feed(live, samples_of(live, HOUSING, [20_000.0, 20_001.0], 400.0))
    qtbot.waitUntil(lambda: view.plot.start == 0 and view.plot.end == 20_001)
    assert [event.text for event in view.run.marks] == ["Early"]
    view.plot.look_at(100, 120)
    assert not set(range(100, 121)) <= set(curve.item.getData()[0])
    qtbot.waitUntil(lambda: set(range(100, 121)) <= set(curve.item.getData()[0]))
    x, y = curve.item.getData()
    assert y == pytest.approx(x % 10)


def test_a_spike_is_painted_and_a_bad_sample_breaks_the_line(qtbot):
    time = np.arange(200_000) / 10
    values = np.ones((len(time), 1))
    values[[50_000, 150_000], 0] = 9, np.nan
    run = Run([SampleGroup("s", (ChannelInfo("p", "Pa", label=MARKUP),))], [History(1)])
    run.histories[0].add(time, values)
    plot = shown(qtbot, TrendPlot())
    plot.plot([run], ["p"])
    image, view = plot.grab().toImage(), plot.lanes[0].view
    ink = QColor(theme().colours.curve(0))

    def inked(time, value):
        """For each column of pixels round this place."""
        at = view.mapViewToScene(QPointF(time, value)).toPoint()
        near = range(-4, 5)
        return [any(image.pixelColor(at + QPoint(x, y)) == ink for y in near) for x in near]

    assert any(inked(5000, 8.9))
    assert not any(inked(10_000, 8.9))
    assert all(inked(10_000, 1))
    assert not all(inked(15_000, 1))


def test_names_in_the_margin_keep_their_order_and_do_not_overlap():
    assert space_out([99, 50, 100, 0], 5, 95, 10) == [85, 50, 95, 5]
