import math
import threading

import pytest
from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QColor, QTextDocument

from labrig.data.recording.model import ChannelInfo
from labrig.errors import InputError
from labrig.window.labels import label, set_tip
from labrig.window.settings import recall, remember
from labrig.window.tasks import in_background
from labrig.window.theme import DARK, LIGHT
from labrig.window.units import DisplayUnits, SteadyDigits

STACK = ChannelInfo("stack", "K", display="degC")
HOUSING = ChannelInfo("housing", "K", display="degC")


def test_a_channels_unit_comes_before_its_familys_and_both_are_remembered():
    units = DisplayUnits()
    assert units.text(STACK, 373.15) == "100.0 °C"
    units.choose("K", "degF")
    units.choose(HOUSING, "K")
    later = DisplayUnits()
    assert (later.text(STACK, 373.15), later.text(HOUSING, 300)) == ("212.0 °F", "300.0 K")
    assert later.parse(STACK, "32") == pytest.approx(273.15)
    assert later.parse(STACK, "20 degC") == pytest.approx(293.15)


def test_settings_that_make_no_sense_are_ignored():
    remember("units", {"K": "kg"})
    remember("theme", 3)
    assert DisplayUnits().unit(STACK) == "degC"
    assert recall("theme", "system") == "system"


def test_digits_hold_still_around_a_power_of_ten():
    digits = SteadyDigits()
    shown = [digits(n) for n in (100.02, 99.98, 100.0, -0.001, math.nan)]
    assert shown == ["100.0", "100.0", "100.0", "0.0", "—"]


def test_markup_stays_text():
    widget = label("<b>x</b>")
    set_tip(widget, "<img src=x> & y")
    document = QTextDocument()
    document.setHtml(widget.toolTip())
    assert widget.textFormat() == Qt.TextFormat.PlainText
    assert document.toPlainText() == "<img src=x> & y"


def test_a_task_reports_progress_and_then_its_failure(qtbot):
    parent, heard, go_on = QObject(), [], threading.Event()

    def work(progress):
        progress(3, 4)
        go_on.wait(30)
        raise InputError("no such column")

    in_background(parent, work, heard.append, heard.append, heard.append)
    qtbot.waitUntil(lambda: 0.75 in heard)
    go_on.set()
    qtbot.waitUntil(lambda: heard[-1] == "no such column")


def luminance(colour):
    parts = QColor(colour).getRgbF()[:3]
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


@pytest.mark.parametrize("c", [LIGHT, DARK])
def test_text_has_the_contrast_that_wcag_asks_for(c):
    pairs = [(ink, c.window) for ink in (c.text, c.muted, c.alarm, c.warning)]
    pairs += [(c.alarm, c.alarm_wash), (c.warning, c.warning_wash), (c.panel, c.accent)]
    for pair in pairs:
        dark, light = sorted(map(luminance, pair))
        assert (light + 0.05) / (dark + 0.05) >= 4.5, pair
