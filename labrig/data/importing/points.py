"""The measured points of a log, as its mapping file defines them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from labrig.data.importing.mapping import LogMapping, PointsSpec, Window
from labrig.data.importing.table import Column, Floats, Table
from labrig.data.recording import Mean, Point
from labrig.errors import InputError
from labrig.physics.stats import mean_and_uncertainty
from labrig.physics.units import parse_si
from labrig.rig.validation import Problems

MAX_POINTS = 10_000


def find_points(table: Table, mapping: LogMapping) -> list[Point]:
    """The points of a table that is in SI, and whose channels all have times."""
    spec = mapping.spec.points
    if spec is None:
        return []
    problems = Problems(mapping.file)
    points = []
    with problems.at("points"):
        tags = [table.column(name).name for name in spec.tags]
        series = _labels(table, spec.series_by) if spec.series_by else None
        channels = [(column, column.rows_by_time()) for column in table.channels]
        timed = [(c, rows, c.time[rows]) for c, rows in channels if c.time is not None]
        for number, (window, axis, span) in enumerate(_windows(table, spec), 1):
            if number > MAX_POINTS:
                raise InputError(f"there are more than {MAX_POINTS} points")
            start = max(window.start, window.end - spec.last) if spec.last else window.start
            means = {}
            for column, rows, time in timed:
                inside = rows[
                    np.searchsorted(time, start) : np.searchsorted(time, window.end, "right")
                ]
                # Rows can share a time, and then only their places tell points apart.
                if column.time is axis:
                    inside = inside[(inside >= span.start) & (inside < span.stop)]
                if mean := _mean(column, inside):
                    means[column.name] = mean
            if not means:
                if spec.windows:
                    raise InputError(f"the log has no samples from {start:g} s to {window.end:g} s")
                continue
            label = window.series or spec.series
            if series and not window.series:
                row = span.start if series[0] is axis else int(np.argmax(series[0] >= start))
                label = _label_text(series[1][row]) or label
            values = {name: parse_si(tag, mapping.standard)[0] for name, tag in window.tags.items()}
            values |= {name: means[name].value for name in tags if name in means}
            points.append(Point(f"log/{number}", label, start, window.end, means, values))
    problems.raise_any()
    return points


def _windows(table: Table, spec: PointsSpec) -> Iterator[tuple[Window, Floats | None, range]]:
    """Each point's times, and its rows of the columns that have that time axis."""
    for window in spec.windows:
        yield window, None, range(0)
    if spec.windows:
        return
    labels: Sequence[str | float]
    if spec.by:
        time, labels = _labels(table, spec.by)
    else:
        time = next(column.time for column in table.columns if column.time is not None)
        labels = range(len(time))
    filled = (
        row for row in range(len(time)) if _label_text(labels[row]) and math.isfinite(time[row])
    )
    for label, group in itertools.groupby(filled, labels.__getitem__):
        rows = list(group)
        numbered = spec.by and not isinstance(label, str)
        tags = {table.column(spec.by).name: label} if spec.by and numbered else {}
        start, end = sorted([time[rows[0]], time[rows[-1]]])
        window = Window(start=start, end=end, tags=tags)
        yield window, time, range(rows[0], rows[-1] + 1)


def _labels(table: Table, name: str) -> tuple[Floats, Sequence[str | float]]:
    """The times and the cells of a column, of text or of numbers, that labels the points."""
    for text in table.text_columns:
        if text.name.casefold() == name.casefold() and text.time is not None:
            return text.time, text.cells
    column = table.column(name)
    assert column.time is not None
    return column.time, column.values.tolist()


def _label_text(label: str | float) -> str:
    return label if isinstance(label, str) else "" if math.isnan(label) else f"{label:g}"


def _mean(column: Column, rows: np.ndarray) -> Mean | None:
    good = rows[column.flags[rows] == 0]
    if not good.size:
        return None
    value, u, scatter = mean_and_uncertainty(column.values[good])
    raw = float(column.raw[good].mean()) if column.raw is not None and column.raw_unit else value
    return Mean(value, u, scatter, len(good), raw)
