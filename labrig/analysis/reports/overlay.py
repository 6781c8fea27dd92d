"""A replay on the simulated plant, drawn over the readings of its source."""

from __future__ import annotations

import math

import numpy as np

from labrig.analysis.methods import Axis, Curve, Figure
from labrig.analysis.methods.display import number_text, shown_unit
from labrig.analysis.reports.page import Plot, Section, TextTable
from labrig.analysis.reports.trends import MAX_PLOTS, Trend, by_readouts, time_axis, trend_look
from labrig.data.recording import Recording
from labrig.data.recording.model import MEASURED
from labrig.physics.units import Standard, pretty_unit


def overlay_section(recording: Recording, trends: list[Trend]) -> Section | None:
    """Each channel plotted over its source's, or None if this is no replay on the plant."""
    named = {trend.info.name: trend for trend in trends}
    pairs = [
        (named[name + MEASURED], trend)
        for name, trend in named.items()
        if name + MEASURED in named and not (trend.is_switch or _both_constant(trend, named))
    ]
    if not pairs:
        return None
    was_simulated = recording.header.details.get("source_data") == "simulated"
    source = "Source (simulated)" if was_simulated else "Measured"
    look = trend_look(recording, pens=[(0, 0), (1, 0)])
    rank = by_readouts(recording)
    misfits = {new.info.name: _misfit(recording, new.info.name) for _, new in pairs}

    def interest(pair: tuple[Trend, Trend]) -> tuple[int, float]:
        """A key to sort by: the readouts, and then whatever the plant misses most."""
        old, new = pair
        return rank(new.info.name), -np.nan_to_num(misfits[new.info.name][1] / (old.size or 1))

    pairs.sort(key=interest)
    plots = [
        Plot(
            Figure(
                new.label,
                time_axis(recording.duration),
                Axis(new.label, new.info.unit, new.info.display),
                [
                    Curve(source, old.time, old.values),
                    Curve("Plant", new.time, new.values, "dashed"),
                ],
            ),
            look,
        )
        for old, new in pairs[:MAX_PLOTS]
    ]
    table = TextTable(
        "Differences",
        ("Channel", "Mean difference", "Root mean square", "Unit"),
        [_row(new, misfits[new.info.name], look.standard) for _, new in pairs],
        (False, True, True, False),
        "Plant less source, at each of the source's samples at which both are valid.",
    )
    lead = f"The commands of {recording.header.source} drove the simulated plant."
    return Section("Plant against source", lead, plots=plots, tables=[table])


def is_overlaid(trend: Trend, trends: list[Trend]) -> bool:
    """Whether a trend is the source's or is drawn over that, and so needs no plot of its own."""
    name = trend.info.name
    paired = any(other.info.name == name + MEASURED for other in trends)
    return name.endswith(MEASURED) or (paired and not trend.is_switch)


def _both_constant(trend: Trend, named: dict[str, Trend]) -> bool:
    source = named[trend.info.name + MEASURED]
    return trend.is_constant and source.is_constant and trend.size == source.size


def _misfit(recording: Recording, name: str) -> tuple[float, float]:
    """The mean and the root mean square of the plant's channel less the source's."""
    old = recording[name + MEASURED]
    new = recording[name]
    misfit = np.interp(old.time, new.time, new.values, np.nan, np.nan) - old.values
    misfit = misfit[np.isfinite(misfit)]
    if not len(misfit):
        return math.nan, math.nan
    return float(misfit.mean()), float(np.sqrt(np.mean(misfit**2)))


def _row(trend: Trend, misfit: tuple[float, float], standard: Standard | None) -> list[str]:
    shown = shown_unit(Axis("", trend.info.unit, trend.info.display, difference=True), standard)
    cells = (number_text(shown.scale * number, digits=2) for number in misfit)
    return [trend.label, *cells, pretty_unit(shown.target)]
