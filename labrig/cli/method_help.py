"""The list of methods, and the help of each, from their declarations."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

import typer
from typer.core import TyperOption

from labrig.analysis.methods import Method
from labrig.analysis.methods.binding import Parameter, command_of, parameters, placeholder
from labrig.cli.common import console, print_table
from labrig.physics.units import pretty_unit

WIDTH = 100
_NAME_WIDTH = 36


def print_list(kind: str, methods: Sequence[Method]) -> None:
    print_table((), [(method.name, method.title) for method in methods], text_columns=2)
    console.print(f"\n`labrig {kind} NAME --help` shows a method's inputs.")


def print_help(method: Method, context: typer.Context) -> None:
    inputs = parameters(method)
    from_file = [p for p in inputs if p.from_file]
    file = "FILE..." if any(p.many for p in from_file) else "FILE"
    usage = command_of(method)
    if from_file:
        usage += f" {file}" if any(p.required for p in from_file) else f" [{file}]"
    console.print(f"Usage: {usage} [--set NAME=VALUE]... [OPTIONS]\n")
    console.print(textwrap.indent(method.help, "  "))
    _print_entries(
        "Columns of FILE, found by name or named with --set NAME=COLUMN:",
        [(_column_name(p), _explanation(p)) for p in inputs if p.is_column],
    )
    plain = [p for p in inputs if not p.from_file]
    _print_entries(
        "Inputs. A value may carry any fitting unit; a bare number is in the unit shown:",
        [(f"{p.name}={placeholder(p)}", _explanation(p)) for p in plain],
    )
    if any(p.uncertain for p in plain):
        console.print("\n  * may carry a standard uncertainty, as in 1.20+/-0.05mV")
    if any(p.is_column or p.kind == "table" for p in inputs):
        from labrig.analysis.methods.sources import file_options

        names = [n for n in file_options(from_file, ()) if all(p.name != n for p in inputs)]
        console.print(
            "\n" + textwrap.fill(f"To read FILE, --set also takes: {', '.join(names)}.", WIDTH)
        )
    console.print(f"\n{_options_help(context)}")


def _options_help(context: typer.Context) -> str:
    """The section of the command's own help that lists its options."""
    parts = context.command.get_params(context)
    records = (part.get_help_record(context) for part in parts if isinstance(part, TyperOption))
    formatter = context.make_formatter()
    with formatter.section("Options"):
        formatter.write_dl([record for record in records if record])
    return formatter.getvalue().rstrip("\n")


def _column_name(parameter: Parameter) -> str:
    unit = pretty_unit(parameter.unit)
    return f"{parameter.name} [{unit}]" if unit else parameter.name


def _explanation(parameter: Parameter) -> str:
    bounds = {"above": parameter.above, "from": parameter.minimum, "up to": parameter.maximum}
    remarks = [
        " ".join(f"{word} {parameter.text(v)}" for word, v in bounds.items() if v is not None)
    ]
    if parameter.aliases:
        remarks.append(f"also called {', '.join(parameter.aliases)}")
    if parameter.default_text:
        remarks.append(f"default {parameter.default_text}")
    if parameter.required:
        remarks.append("required")
    elif not parameter.default_text:
        remarks.append("optional")
    footnote = " *" if parameter.uncertain else ""
    return f"{parameter.help} [{'; '.join(filter(None, remarks))}]{footnote}"


def _print_entries(title: str, entries: Sequence[tuple[str, str]]) -> None:
    if not entries:
        return
    console.print(f"\n{title}")
    width = min(_NAME_WIDTH, max(len(name) for name, _ in entries))
    for name, text in entries:
        lines = textwrap.wrap(text, WIDTH - width - 4)
        first = "" if len(name) > width else lines.pop(0)
        console.print(f"  {name:{width}}  {first}".rstrip())
        for line in lines:
            console.print(" " * (width + 4) + line)
