import numpy as np
import pytest

from labrig.window.plots.trends import TrendsView
from labrig.window.plots.views import extra_views
from labrig.window.units import NO_VALUE
from tests.labrig.harness import SteppedRig
from tests.labrig.window.plots.feeding import feed, live_rig, point, samples_of, shown


def view_of(qtbot, live, title):
    return shown(qtbot, dict(extra_views(live))[title])


@pytest.mark.parametrize(
    ("rig", "titles"),
    [
        ("radiant", ["Spectrum", "Traverse"]),
        ("furnace", ["Traverse"]),
        ("resonant", ["Sound"]),
        ("flat-flame", []),
    ],
)
def test_a_rig_gets_the_views_that_it_has_instruments_for(rig, titles):
    assert [title for title, _ in extra_views(live_rig(rig))] == titles


def test_the_spectrum_has_a_curve_for_each_scan_and_no_other_points(qtbot):
    live = live_rig()
    scans = [
        point(n, "s", {"wavelength_setpoint": at}, wavelength=at, spectral_radiosity=1e10, power=n)
        for n, at in enumerate([1e-6, 2e-6, 3e-6] * 2)
    ]
    others = [point(n, "flow", {"phi": n}, wavelength=3e-6, spectral_radiosity=1e9) for n in (7, 8)]
    feed(live, points=scans + others)
    figure = view_of(qtbot, live, "Spectrum").plot.figure
    assert [curve.label for curve in figure.curves] == ["s, scan 1", "s, scan 2"]
    assert np.allclose(figure.curves[1].x, [1e-6, 2e-6, 3e-6], atol=0)
    assert figure.y.label == "Spectral radiosity"
    assert view_of(qtbot, live, "Traverse").plot.figure is None


def test_a_traverse_by_hand_shows_the_reading_that_changes(qtbot):
    live = live_rig()
    points = [
        point(n, "manual", probe_position=n / 1000, stack_temperature=300.0 * n, efficiency=0.3)
        for n in (1, 2, 3)
    ]
    feed(live, points=points)
    plot = view_of(qtbot, live, "Traverse").plot
    assert np.allclose(plot.drawn, [[[1, 2, 3], [26.85, 326.85, 626.85]]])


def test_a_tone_of_one_pascal_is_94_db_until_the_microphone_falls_silent(qtbot):
    live = live_rig("resonant")
    view = view_of(qtbot, live, "Sound")
    for block in np.split(np.arange(102_400) / 51_200, 20):
        feed(live, samples_of(live, "microphone", block, 2**0.5 * np.sin(2000 * np.pi * block)))
    qtbot.waitUntil(lambda: view.level.text() == "94.0 dB")
    assert view.tones.texts == [("1000 Hz", "94.0 dB")]
    x, y = view.plot.drawn[0]
    assert 10 ** x[y.argmax()] == pytest.approx(1000)
    feed(live, time=60)
    qtbot.waitUntil(lambda: view.level.text() == NO_VALUE)
    assert view.plot.figure is None


def test_an_engines_own_updates_reach_the_trends_without_false_gaps(qtbot):
    stepped = SteppedRig(live_rig("resonant").rig, connect=False, forward_samples=True)
    live = live_rig("resonant")
    view = shown(qtbot, TrendsView(live))
    for step in range(60):
        stepped.engine.step(step * stepped.rig.step)
        stepped.engine.control.record()
        live.take(stepped.engine.update())
    for name in ("microphone", "air_flow", "burner_state"):
        trace = view.run.trace(name)
        bins = view.run.histories[trace.group].window(0, 6).between(3, 6)
        assert bins.last[-1] > 4
        assert not bins.broken[trace.column].any()
