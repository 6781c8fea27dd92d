"""Where Qt's own behaviour is not what the window needs."""

import gc
import threading

import pytest
from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest

from labrig.window.analysis.inputs import SweepField
from labrig.window.analysis.read_options import ReadOptions
from labrig.window.collector import Collector
from labrig.window.operate.replay import _TimeSlider
from labrig.window.tasks import end_tasks, in_background
from tests.labrig.window.plots.feeding import shown


def test_garbage_is_never_destroyed_in_a_tasks_thread(until):
    destroyed_in, done, parent = [], [], QObject()

    class Cycle:
        def __init__(self):
            self.itself = self

        def __del__(self):
            destroyed_in.append(threading.current_thread())

    def allocate(_):
        Cycle()
        return len([[] for _ in range(50_000)])

    try:
        Collector(parent)
        in_background(parent, allocate, done.append, pytest.fail)
        until(lambda: done and destroyed_in)
    finally:
        parent.deleteLater()
        gc.enable()
    assert destroyed_in == [threading.main_thread()]


def test_work_is_stopped_and_cleans_up_before_the_program_ends(qapp):
    cleaned, parent = [], QObject()

    def work(progress):
        try:
            while True:
                progress(1, 2)
        finally:
            cleaned.append(True)

    task = in_background(parent, work, pytest.fail, pytest.fail)
    end_tasks(60)
    task.cancel()
    assert cleaned


def test_scrolling_past_a_forms_inputs_changes_none(qapp):
    sweep, options = SweepField([], "none"), ReadOptions({"dates": ""})
    for widget in (sweep.count, options.field("dates"), options.adder):
        down = QWheelEvent(
            QPoint(5, 5), QPoint(5, 5), QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton,
            Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False,
        )  # fmt: skip
        qapp.sendEvent(widget, down)
    assert (sweep.count.value(), options.given, list(options.fields)) == (11, {}, ["dates"])


def test_a_click_on_the_time_slider_goes_to_that_time(qtbot):
    slider = shown(qtbot, _TimeSlider(Qt.Orientation.Horizontal, maximum=1000))
    slider.resize(800, 16)
    with qtbot.waitSignal(slider.sliderReleased, timeout=100):
        QTest.mouseClick(slider, Qt.MouseButton.LeftButton, pos=QPoint(600, 8))
    assert slider.value() == pytest.approx(750, abs=10)
