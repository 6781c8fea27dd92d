import dataclasses
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig.analysis.methods import Axis, Curve, Field, Figure
from labrig.analysis.methods.calls import reductions_of
from labrig.analysis.reports import draw, figure_bytes, write_report
from labrig.analysis.reports.composing import comparison_page, run_page
from labrig.analysis.reports.drawing import thin
from labrig.data.recording import ChannelInfo, Event, SampleGroup, load, write_recording
from labrig.errors import InputError
from tests.labrig.analysis.methods.examples import COUNT, LINE, declared  # noqa: F401
from tests.labrig.data.recording.runs import HEADER, point, rows

pytestmark = pytest.mark.usefixtures("declared")

ODD = r"<script>x</script> $\oops{$ & _1"
RECIPE = 'reduce = [{method = "example-line", series = "up"}, "example-count"]'


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def record(path, slope=5, recipe=RECIPE, events=(), status="complete", **header):
    documents = {"rig.toml": 'reduce = ["example-count"]', "recipes/a.toml": recipe}
    points = [point(n, flow=n, wall=300.0 + slope * n) for n in (1, 2, 3)]
    header = dataclasses.replace(HEADER, documents=documents, **header)
    return load(write_recording(path, header, [rows(0, 40)], events, points, status))


def test_reductions_come_from_recipes_and_rig_once_each(tmp_path):
    assert reductions_of(record(tmp_path / "a.h5")) == [(LINE, {"series": "up"}), (COUNT, {})]


def test_a_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    channels = (ChannelInfo("wall", "K", label=ODD, display="degC"), ChannelInfo("flow", "mol/s"))
    events = [Event(2, "trip", "Flame lost " + ODD), Event(3, "trip", "Later")]
    recording = record(
        tmp_path / "a.h5",
        events=events,
        status="tripped",
        title=ODD,
        streams=(SampleGroup("fast", channels),),
        details={"operator": ODD},
        instruments={"gas": {"model": "MC-50", "serial": ODD}},
    )
    page = Parsed(write_report(recording, tmp_path / "r.html", figures=tmp_path / "f"))
    assert "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert page.tags.count("svg") == len(list((tmp_path / "f").glob("*.svg"))) == 3
    for words in ("not measurements", f"First cause, at 0:00:02.0: Flame lost {ODD}", "MC-50"):
        assert words in page.text
    assert "31.850 ± 0.010" in page.text
    assert all("SIMULATED" in f.read_text(encoding="utf-8") for f in (tmp_path / "f").iterdir())
    with pytest.raises(InputError, match="already exists"):
        write_report(recording, tmp_path / "r.html")


def test_a_real_run_has_no_banner(tmp_path):
    page = run_page(record(tmp_path / "a.h5", simulated=False))
    assert not page.banner
    assert not any(plot.look.simulated for plot in page.plots)


def test_a_section_that_fails_says_why_and_the_rest_goes_on(tmp_path):
    recipe = 'reduce = ["nonesuch", 3, "example-broken", {method = "example-line", series = "x"}]'
    sections = run_page(record(tmp_path / "a.h5", recipe=recipe)).sections
    reasons = ["no reduction 'nonesuch'", "names a method", "AttributeError", "has no 'x'"]
    for section, reason in zip(sections[1:5], reasons, strict=True):
        assert reason in section.problems[0]
    assert sections[5].values == [("points", "3", "points")]


def test_a_comparison_sets_values_side_by_side_and_overlays_figures(tmp_path):
    runs = [record(tmp_path / "a.h5", 5), record(tmp_path / "b.h5", 8, simulated=False)]
    page = comparison_page(runs)
    section = page.sections[1]
    assert section.overview.rows == [["Slope", "5 K s/mol", "8 K s/mol"]]
    assert [curve.label for curve in section.plots[0].figure.curves] == ["Limit", "a", "b"]
    assert page.banner.endswith("simulated rig: a.")
    assert "Comparison of 2 runs" in Parsed(write_report(runs, tmp_path / "r.html")).text


def test_curves_and_error_bars_are_drawn_in_display_units():
    curve = Curve("_first", [0.001, 0.002], [273.15, 373.15], "points", u_y=[5, 5])
    canvas = draw(Figure("", Axis("x", "m", "mm"), Axis("T", "K", "degF"), [curve]))
    axes = canvas.axes[0]
    np.testing.assert_allclose(axes.lines[-1].get_xydata(), [[1, 32], [2, 212]])
    np.testing.assert_allclose(axes.collections[0].get_segments()[0], [[1, 23], [1, 41]])
    assert (axes.get_ylabel(), canvas.legends[0].get_texts()[0].get_text()) == ("T [°F]", "_first")


def test_a_map_with_holes_on_log_axes_is_drawn():
    x = np.geomspace(1, 1000, 9)
    z = np.where(np.eye(9), np.nan, np.outer(x, x))
    figure = Figure("", Axis("x", log=True), Axis("y"), field=Field(Axis(ODD), x, x, z))
    svg = figure_bytes(figure).decode()
    assert ">100</text>" in svg
    assert "&lt;script&gt;" in svg


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=200), st.integers(0, 50))
def test_thinning_keeps_the_extremes_where_they_were(values, group):
    x, y = thin(np.arange(len(values)), np.array(values), group)
    assert (y.min(), y.max()) == (min(values), max(values))
    assert y.tolist() == [values[n] for n in x]
    assert len(x) <= 2 * -(-len(values) // max(group, 1)) + 2
