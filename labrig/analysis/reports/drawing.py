"""Draws a `Figure` with matplotlib. Its labels are text, never mathematics or markup."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from labrig.analysis.methods import Array, Axis, Curve, Field, Figure
from labrig.analysis.methods.display import heading, shown_unit
from labrig.physics.units import Conversion, Standard

#: After Okabe and Ito's set, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#7f7f2a")
GREY = "#59636e"
RED = "#b42318"
MARKERS = "osD^vP<X>"
DASHES = ("-", (0, (6, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (9, 2)))
#: A longer line is thinned to its extremes, and more markers than this are drawn as pixels.
MAX_VECTOR_POINTS = 2000
MAX_LEGEND_ENTRIES = 24

_STYLE: Any = {
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 8.5,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "labrig",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e4e7eb",
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
}
_NO_METADATA = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": {"CreationDate": None},
}


@dataclass(frozen=True)
class Look:
    """How to draw a figure, beyond what it says itself.

    `pens` gives each curve a colour number (None is grey) and a pattern number. `marks` are x
    values to rule in red, and `bands` spans of x to shade. `lanes` names the y values 0, 1, 2...
    in place of a legend. The x axis covers at least `span`, so that figures line up.
    """

    standard: Standard | None = None
    simulated: bool = False
    height: float = 3.5
    pens: Sequence[tuple[int | None, int]] = ()
    marks: Sequence[float] = ()
    lanes: Sequence[str] = ()
    bands: Sequence[tuple[float, float]] = ()
    span: tuple[float, float] | None = None


def figure_bytes(figure: Figure, form: str = "svg", look: Look | None = None) -> bytes:
    """The figure as an SVG, PDF or PNG file."""
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # Such as a glyph that the font lacks, which the browser will supply.
        warnings.simplefilter("ignore", UserWarning)
        draw(figure, look).savefig(
            buffer,
            format=form,
            dpi=200,
            metadata=_NO_METADATA.get(form),
            bbox_inches="tight" if figure.equal_scales else None,
        )
    return buffer.getvalue()


def draw(figure: Figure, look: Look | None = None) -> Any:
    """A matplotlib figure, made without pyplot and so without a window."""
    import matplotlib.figure

    look = look or Look()
    canvas = matplotlib.figure.Figure(figsize=(5.4, look.height), layout="constrained")
    axes = canvas.add_subplot()
    x, y = shown_unit(figure.x, look.standard), shown_unit(figure.y, look.standard)
    if figure.field:
        _draw_field(axes, figure.field, x, y, look)
    else:
        axes.grid(True)
    handles = [
        _draw_curve(axes, curve, x, y, *_pen(figure, look, number))
        for number, curve in enumerate(figure.curves)
    ]
    if look.span:
        axes.update_datalim([(x.apply(end), 0.0) for end in look.span], updatey=False)
        axes.autoscale_view()
    for start, end in look.bands:
        axes.axvspan(x.apply(start), x.apply(end), color=GREY, alpha=0.15, linewidth=0)
    for mark in look.marks:
        axes.axvline(x.apply(mark), color=RED, linewidth=0.8, linestyle=":")
    axes.set_xlabel(_plain(heading(figure.x, look.standard), 70), parse_math=False)
    axes.set_ylabel(_plain(heading(figure.y, look.standard), 12 * look.height), parse_math=False)
    _set_scale(axes.set_xscale, axes.xaxis, figure.x, axes.dataLim.x1)
    _set_scale(axes.set_yscale, axes.yaxis, figure.y, axes.dataLim.y1)
    if figure.equal_scales:
        axes.set_aspect("equal")
    if look.lanes:
        axes.set_yticks(range(len(look.lanes)), map(_plain, look.lanes), parse_math=False)
    else:
        _add_legend(canvas, [(h, c.label) for h, c in zip(handles, figure.curves, strict=True)])
    if look.simulated:
        axes.set_title("SIMULATED", loc="right", color=RED, size=7, weight="bold", pad=3)
    return canvas


def _plain(text: str, width: float = 60) -> str:
    printable = "".join(c if c.isprintable() else " " for c in str(text)[:1000])
    return textwrap.fill(printable, int(width), max_lines=3, placeholder="…")


def _set_scale(set_scale: Any, ruler: Any, axis: Axis, highest: float) -> None:
    from matplotlib import ticker

    if axis.log and highest > 0:
        set_scale("log")
        ruler.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        ruler.set_minor_formatter(_minor_labels(ruler))


def _minor_labels(ruler: Any) -> Any:
    def label(value: float, _: int) -> str:
        low, high = sorted(ruler.get_view_interval())
        shown = "23456789" if high < 4 * low else "25" if high < 100 * low else ""
        return f"{value:g}" if f"{value:e}"[0] in shown else ""

    return label


def _pen(figure: Figure, look: Look, number: int) -> tuple[Any, Any, str]:
    """The colour, dashes and marker of a curve."""
    if look.pens:
        colour, pattern = look.pens[number]
        shade = GREY if colour is None else COLOURS[colour % len(COLOURS)]
        return shade, DASHES[pattern % len(DASHES)], MARKERS[pattern % len(MARKERS)]
    marker = MARKERS[number % len(MARKERS)]
    if figure.field:
        return ("#111111", RED)[number % 2], DASHES[number // 2 % len(DASHES)], marker
    return COLOURS[number % len(COLOURS)], DASHES[number // len(COLOURS) % len(DASHES)], marker


def _draw_curve(
    axes: Any, curve: Curve, x: Conversion, y: Conversion, colour: Any, dashes: Any, marker: str
) -> Any:
    xs = x.apply(np.asarray(curve.x, float))
    ys = y.apply(np.asarray(curve.y, float))
    marked = curve.style in ("points", "linked-points")
    crowded = xs.size > 150
    common = {"color": colour, "rasterized": xs.size > MAX_VECTOR_POINTS}
    u_x = None if curve.u_x is None else np.abs(np.asarray(curve.u_x, float) * x.scale)
    u_y = None if curve.u_y is None else np.abs(np.asarray(curve.u_y, float) * y.scale)
    if u_y is not None and (crowded or not marked):
        axes.fill_between(xs, ys - u_y, ys + u_y, alpha=0.18, linewidth=0, **common)
    elif u_x is not None or u_y is not None:
        axes.errorbar(
            xs, ys, u_y, u_x, fmt="none", elinewidth=0.7, capsize=1.5, alpha=0.7, **common
        )
    if not marked and xs.size > MAX_VECTOR_POINTS and np.all(np.diff(xs) >= 0):
        xs, ys = thin(xs, ys, -(-2 * xs.size // MAX_VECTOR_POINTS))
        common["rasterized"] = False
    return axes.plot(
        xs,
        ys,
        linestyle={"points": "none", "dashed": "--"}.get(curve.style, dashes),
        linewidth=1.2,
        marker=marker if marked or xs.size == 1 else None,
        markersize=1.5 if crowded else 3.8,
        **common,
    )[0]


def thin(x: Array, y: Array, group: int) -> tuple[Array, Array]:
    """The lowest and highest of each `group` points, so that spikes and long gaps survive."""
    if group <= 2 or not len(y):
        return x, y
    blocks = np.pad(y, (0, -len(y) % group), mode="edge").reshape(-1, group)
    blank = np.isnan(blocks)
    lowest = np.where(blank, np.inf, blocks).argmin(axis=1)
    highest = np.where(blank, -np.inf, blocks).argmax(axis=1)
    starts = np.arange(len(blocks)) * group
    keep = np.unique(np.concatenate([starts + lowest, starts + highest, [0, len(y) - 1]]))
    return x[keep], y[keep]


def _draw_field(axes: Any, field: Field, x: Conversion, y: Conversion, look: Look) -> None:
    xs = x.apply(np.asarray(field.x, float))
    ys = y.apply(np.asarray(field.y, float))
    z = np.ma.masked_invalid(
        shown_unit(field.axis, look.standard).apply(np.asarray(field.z, float))
    )
    if not z.count():
        return
    norm = "log" if field.axis.log and z.max() > 0 else None
    # Contours need neighbours, so a coarse map shows each cell as it is.
    if min(z.shape) < 8:
        filled = axes.pcolormesh(xs, ys, z, shading="nearest", cmap="viridis", norm=norm)
    else:
        filled = axes.contourf(xs, ys, z, levels=14, cmap="viridis", norm=norm)
        filled.set(edgecolor="face", linewidth=0.3)
    bar = axes.figure.colorbar(filled, cax=axes.inset_axes((1.03, 0, 0.035, 1)))
    bar.outline.set_visible(False)
    bar.set_label(_plain(heading(field.axis, look.standard), 40), parse_math=False)


def _add_legend(canvas: Any, entries: Sequence[tuple[Any, str]]) -> None:
    named = [(handle, _plain(label)) for handle, label in entries if label]
    named = named[:: -(-len(named) // MAX_LEGEND_ENTRIES) or 1]
    if not named:
        return
    longest = max(len(line) for _, label in named for line in label.split("\n"))
    columns = max(1, min(len(named), 84 // (longest + 7)))
    # The legend adds to the height, so that the plot keeps its own.
    canvas.set_figheight(canvas.get_figheight() + 0.16 * -(-len(named) // columns))
    legend = canvas.legend(
        [handle for handle, _ in named],
        ["x"] * len(named),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8,
        columnspacing=1.4,
    )
    for text, (_, label) in zip(legend.get_texts(), named, strict=True):
        text.set(text=label, parse_math=False)
