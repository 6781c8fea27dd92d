"""Options and output that the commands share."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console

from labrig.errors import InputError

if TYPE_CHECKING:
    from labrig.analysis.methods import Result

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set an input. A bare number is SI."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")]
SpeedOption = Annotated[
    str, typer.Option(metavar="N|max", help="Of a simulation, in times real time.")
]
RecordingArgument = Annotated[Path, typer.Argument(metavar="FILE.h5", help="A recording.")]

MAX_PRINTED_ROWS = 60

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SPELT = {"φ": "phi", "σ": "sigma", "ε": "eps", "η": "eta", "λ": "lambda", "Δ": "d", "Ω": "ohm",
          "±": "+/-", "−": "-", "²": "^2", "³": "^3", "⁴": "^4", "°": "deg", "µ": "u",
          "≤": "<=", "≥": ">=", "→": "->", "₂": "2"}  # fmt: skip


class _PlainConsole(Console):
    """Prints text as text: no markup, no control codes, nothing its encoding lacks."""

    def render_str(self, text: str, **options: Any) -> Any:
        text = _CONTROLS.sub("?", text)
        if not text.isascii():
            text = "".join(
                c if c.encode(self.encoding, "ignore") else _SPELT.get(c, "?") for c in text
            )
        return super().render_str(text, **options)


console = _PlainConsole(markup=False, emoji=False, highlight=False, soft_wrap=True)
errors = _PlainConsole(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def parse_settings(pairs: Iterable[str] | None, option: str = "--set") -> dict[str, str]:
    """The `--set NAME=VALUE` options. The last value given for a name counts."""
    settings = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} takes NAME=VALUE, not '{pair[:60]}'.")
        settings[name.strip()] = value.strip()
    return settings


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1
) -> None:
    """Aligned columns, never cut short. Those after the first `text_columns` align right."""
    lines = [list(headings)] if headings else []
    lines += [[" ".join(cell.split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=False)]
    for number, line in enumerate(lines):
        cells = (
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=False))
        )
        style = "bold" if headings and number == 0 else None
        console.print(("  " + "  ".join(cells)).rstrip(), style=style)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        console.print(f"Warning: {warning}", style="yellow")


def print_simulated() -> None:
    console.print("SIMULATED data, not a measurement", style="bold yellow")


def print_result(result: Result) -> None:
    """A method's values, tables, notes and warnings, in the units it prefers to show."""
    from labrig.analysis.methods.display import table_text, value_text

    if result.simulated:
        print_simulated()
    if result.status != "ok":
        console.print(f"Status: {result.status}", style="bold")
    values = [(name, value_text(value), value.label) for name, value in result.values.items()]
    print_table((), values, text_columns=3)
    for table in result.tables:
        console.print(f"\n{table.title}", style="bold")
        headings, rows = table_text(table)
        labelled = any(isinstance(cell, str) for row in table.rows for cell in row[:1])
        print_table(headings, rows[:MAX_PRINTED_ROWS], text_columns=int(labelled))
        if len(rows) > MAX_PRINTED_ROWS:
            console.print(f"  and {len(rows) - MAX_PRINTED_ROWS} more rows, which a report shows")
    if result.notes or result.warnings:
        console.print()
    for note in result.notes:
        console.print(note)
    print_warnings(result.warnings)
