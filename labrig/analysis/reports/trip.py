"""The last minute before a trip, close up."""

from __future__ import annotations

from dataclasses import replace

from labrig.analysis.methods import Axis
from labrig.analysis.reports.page import Section
from labrig.analysis.reports.trends import (
    MAX_LANES,
    plots_of,
    read_trends,
    rig_table,
    switch_plot,
    trend_look,
)
from labrig.data.recording import Recording
from labrig.data.recording.events import Trip
from labrig.data.recording.summary import first_cause
from labrig.physics.units.durations import format_moment

BEFORE, AFTER = 60.0, 15.0
MAX_PLOTS = 3


def trip_section(recording: Recording) -> Section | None:
    """The channels that the cause names, the burner's flows, the readouts, and what switched."""
    cause = first_cause(recording)
    if cause is None or not isinstance(trip := cause.detail, Trip) or trip.expected:
        return None
    table = rig_table(recording)
    burner = table.get("burner", {})
    wanted = [*trip.channels, burner.get("gas_flow"), burner.get("air_flow")]
    wanted += table.get("readouts", [])
    trends = read_trends(recording, cause.time - BEFORE, cause.time + AFTER)
    trends = [replace(trend, time=trend.time - cause.time) for trend in trends]
    shown = [t for t in trends if t.info.name in wanted and not t.is_switch]
    shown.sort(key=lambda trend: wanted.index(trend.info.name))
    look = replace(
        trend_look(recording), marks=[0.0], bands=(), span=(-min(BEFORE, cause.time), AFTER)
    )
    time = Axis("From the trip", "s")
    plots = plots_of([[trend] for trend in shown[:MAX_PLOTS]], time, look)
    if switched := [trend for trend in trends if trend.is_switch and not trend.is_constant]:
        plots.insert(0, switch_plot(switched[:MAX_LANES], time, look))
    lead = f"At {format_moment(cause.time)}: {cause.text}"
    return Section("The trip", lead, plots=plots) if plots else None
