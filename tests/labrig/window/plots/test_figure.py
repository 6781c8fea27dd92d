import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt

from labrig.analysis.methods import Axis, Curve, Field, Figure
from labrig.window.plots.field import PIXELS, banded
from labrig.window.plots.figure import FigurePlot
from tests.labrig.window.plots.feeding import MARKUP, shown

RADIUS, HEAT = Axis("Radius", "m", "mm"), Axis("Wall", "K", "degC")


@pytest.fixture
def plot(qtbot):
    return shown(qtbot, FigurePlot())


def bars(plot):
    return next(item.opts for item in plot.view.addedItems if isinstance(item, pg.ErrorBarItem))


def test_error_bars_are_differences_and_the_pointer_reads_them(plot):
    curve = Curve("A", [0.001, 0.002], [373.15, 473.15], "points", u_y=[1.5, 2.5])
    plot.show_figure(Figure("", RADIUS, HEAT, [curve]))
    assert bars(plot)["top"] == pytest.approx([1.5, 2.5])
    plot.grab()
    plot.point_at(plot.view.mapViewToScene(QPointF(2, 200)))
    assert plot.readout == "A: 200.0 ± 2.5 °C at 2 mm"


def test_a_logarithmic_axis_leaves_out_what_it_cannot_show(plot):
    curve = Curve("", [1, 2, 3], [100, 0, -1], "points", u_y=[90, 1, 1])
    plot.show_figure(Figure("", Axis("x"), Axis("y", log=True), [curve]))
    assert np.array_equal(plot.drawn[0][1], [2, np.nan, np.nan], equal_nan=True)
    assert bars(plot)["bottom"] == pytest.approx([1])
    ((_, ticks),) = plot.y_axis.tickValues(0, 2, 150)
    assert plot.y_axis.tickStrings(ticks, 1, 1) == ["1", "10", "100"]


def test_axis_titles_stay_text(plot):
    field = Field(Axis(MARKUP), [0, 1], [0, 1], [[1, 2], [3, np.nan]])
    plot.show_figure(Figure(MARKUP, Axis(MARKUP), Axis(MARKUP), [], field))
    axes = [item for item in plot.items() if isinstance(item, pg.AxisItem)]
    assert [axis.label.toPlainText().strip() for axis in axes] == [MARKUP] * 3


def test_a_field_on_an_uneven_falling_grid_is_banded_where_it_belongs():
    x, y = np.geomspace(1, 10, 12), np.linspace(5, 0, 9)
    image, levels, (left, bottom, width, height) = banded(x, y, x + 10 * y[:, None])
    centres = (np.arange(PIXELS) + 0.5) / PIXELS
    true = left + width * centres + 10 * (bottom + height * centres)[:, None]
    assert (left, bottom, width, height) == pytest.approx((1, 0, 9, 5))
    assert (levels[image.astype(int)] <= true + 1e-9).all()
    assert (levels[image.astype(int) + 1] >= true - 1e-9).all()


@pytest.mark.parametrize("z", [[[np.nan, np.nan]], [[3.0, 3.0]], [[np.inf, 0.0]]])
def test_empty_flat_and_infinite_data_can_be_drawn(plot, z):
    curves = [Curve("none", [], []), Curve("bad", [1.0], [np.nan]), Curve("one", 1.0, 2.0)]
    plot.show_figure(Figure("", RADIUS, HEAT, curves, Field(HEAT, [0, 1], [2], z)))
    plot.grab()
    assert [len(x) for x, _ in plot.drawn] == [0, 1, 1]


def test_a_click_in_the_legend_hides_a_curve_and_another_shows_it(qtbot, plot):
    plot.show_figure(Figure("", RADIUS, HEAT, [Curve(n, [1, 2], [3, 4]) for n in ("A", "B")]))
    for expected in ([0, 2], [2, 2]):
        first_key = QPoint(30, plot.height() - 12)
        qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=first_key)
        assert [len(x) for x, _ in plot.drawn] == expected
