"""One method's results from several recordings: values side by side, and figures overlaid."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from labrig.analysis.methods import Curve, Figure, Result
from labrig.analysis.methods.display import MISSING, value_text
from labrig.analysis.reports.drawing import Look
from labrig.analysis.reports.page import Plot, Section, TextTable, text_table
from labrig.physics.units import Standard


def compared_section(
    title: str,
    lead: str,
    outcomes: Mapping[str, Result | str | None],
    standard: Standard | None,
) -> Section:
    """The section that compares one method's results.

    `outcomes` has every recording by name: its result, why it has none, or None if not asked.
    """
    results = {name: found for name, found in outcomes.items() if isinstance(found, Result)}
    section = Section(title, lead)
    section.problems = [f"{name}: {why}" for name, why in outcomes.items() if isinstance(why, str)]
    section.problems += [f"{name}: {r.status}." for name, r in results.items() if r.status != "ok"]
    labels = {n: v.label or n for result in results.values() for n, v in result.values.items()}
    rows = [
        [label, *(value_text(r[n]) if n in r.values else MISSING for r in results.values())]
        for n, label in labels.items()
    ]
    if rows:
        section.overview = TextTable("", ["", *results], rows, [False, *[True] * len(results)])
    section.warnings = _merged({name: result.warnings for name, result in results.items()})
    section.notes = _merged({name: result.notes for name, result in results.items()})
    alike: dict[tuple[str, ...], list[tuple[str, Figure]]] = {}
    for name, result in results.items():
        for figure in result.figures:
            # Filled contours would hide one another.
            key = (figure.title, figure.x.unit, figure.y.unit, name if figure.field else "")
            alike.setdefault(key, []).append((name, figure))
        section.tables += [
            dataclasses.replace(text_table(t, standard), title=f"{name}: {t.title}", folded=True)
            for t in result.tables
        ]
    for figures in alike.values():
        look = Look(standard, any(results[name].simulated for name, _ in figures))
        section.plots.append(_overlay(figures, list(outcomes), look))
    return section


def _merged(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """The recordings' warnings or notes as one list.

    What all recordings say is said once, and the rest with its recording's name.
    """
    return list(
        dict.fromkeys(
            text if all(text in other for other in texts.values()) else f"{name}: {text}"
            for name, own in texts.items()
            for text in own
        )
    )


def _overlay(figures: Sequence[tuple[str, Figure]], names: Sequence[str], look: Look) -> Plot:
    """The same figure from several recordings, as one plot.

    Colour tells the recordings apart, and pattern their curves. A shared curve is grey.
    """
    first_name, first = figures[0]
    if len(figures) == 1:
        return Plot(dataclasses.replace(first, title=f"{first_name}: {first.title}"), look)
    shared = [
        curve
        for curve in first.curves
        if curve.style in ("line", "dashed")
        and len(first.curves) > 1
        and all(any(_same(curve, other) for other in figure.curves) for _, figure in figures)
    ]
    curves = list(shared)
    pens: list[tuple[int | None, int]] = [(None, n) for n in range(len(shared))]
    for name, figure in figures:
        own = [curve for curve in figure.curves if not any(_same(curve, s) for s in shared)]
        for number, curve in enumerate(own):
            label = name if len(own) == 1 else curve.label and f"{name}: {curve.label}"
            curves.append(dataclasses.replace(curve, label=label))
            pens.append((names.index(name), number))
    caption = first.caption if all(f.caption == first.caption for _, f in figures) else ""
    overlaid = dataclasses.replace(first, curves=curves, caption=caption)
    return Plot(overlaid, dataclasses.replace(look, pens=pens))


def _same(one: Curve, other: Curve) -> bool:
    return one.label == other.label and all(
        np.array_equal(a, b, equal_nan=True) for a, b in ((one.x, other.x), (one.y, other.y))
    )
