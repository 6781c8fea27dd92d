"""What a report is made of, ready to lay out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from labrig.analysis.methods import Figure, Result, ResultTable
from labrig.analysis.methods.display import table_text, value_text
from labrig.analysis.reports.drawing import Look
from labrig.physics.units import Standard

MAX_TABLE_ROWS = 1000
MAX_LISTED_VALUES = 40


@dataclass(frozen=True)
class TextTable:
    """A table whose cells are text already. A `folded` one is closed until it is clicked.

    `numeric` says which columns align right, and `stressed` which rows stand out.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool] = ()
    caption: str = ""
    stressed: frozenset[int] = frozenset()
    folded: bool = False


@dataclass(frozen=True)
class Plot:
    """A figure, and how to draw it."""

    figure: Figure
    look: Look


@dataclass
class Section:
    """One heading and what is under it, in this order. `values` are (label, text, name)."""

    title: str
    lead: str = ""
    problems: list[str] = field(default_factory=list)
    facts: list[tuple[str, str]] = field(default_factory=list)
    values: list[tuple[str, str, str]] = field(default_factory=list)
    overview: TextTable | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    documents: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    """A whole report. `banner` warns of simulated data, and `outcomes` are (status, sentence)."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    banner: str = ""
    outcomes: Sequence[tuple[str, str]] = ()

    @property
    def plots(self) -> list[Plot]:
        return [plot for section in self.sections for plot in section.plots]


def text_table(table: ResultTable, standard: Standard | None = None) -> TextTable:
    """A result's table as text, cut to `MAX_TABLE_ROWS`."""
    shown = ResultTable(table.title, table.columns, table.rows[:MAX_TABLE_ROWS])
    headings, rows = table_text(shown, standard)
    numeric = [
        not any(isinstance(cell, str) and cell for row in shown.rows for cell in row[n : n + 1])
        for n in range(len(headings))
    ]
    caption = table.caption
    if len(table.rows) > MAX_TABLE_ROWS:
        caption += f" Only the first {MAX_TABLE_ROWS:,} of {len(table.rows):,} rows are shown."
    return TextTable(table.title, headings, rows, numeric, caption.strip())


def result_section(title: str, lead: str, result: Result, standard: Standard | None) -> Section:
    """The section that shows one result: its values, warnings, figures and tables."""
    look = Look(standard=standard, simulated=result.simulated)
    tabulated = {column.label for table in result.tables for column in table.columns}
    return Section(
        title,
        lead,
        problems=[] if result.status == "ok" else [f"Status: {result.status}."],
        values=[
            (value.label or name.replace("_", " "), value_text(value, MAX_LISTED_VALUES), name)
            for name, value in result.values.items()
            if not (
                isinstance(value.value, list)
                and {name.removeprefix("swept_"), value.label} & tabulated
            )
        ],
        warnings=list(result.warnings),
        notes=list(result.notes),
        plots=[Plot(figure, look) for figure in result.figures],
        tables=[text_table(table, standard) for table in result.tables],
    )
