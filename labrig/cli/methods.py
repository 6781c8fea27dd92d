"""The commands `reduce`, `calibrate`, `model`, `tune` and `report`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labrig.cli.common import (
    JsonOption,
    OverwriteOption,
    SetOption,
    console,
    errors,
    parse_settings,
    print_json,
    print_result,
)
from labrig.cli.progress import progress_bar
from labrig.errors import InputError

if TYPE_CHECKING:
    from labrig.analysis.methods import Result
    from labrig.analysis.methods.declaration import Kind

Name = Annotated[
    str | None, typer.Argument(metavar="[NAME]", help="The method. Leave it out for a list.")
]
Files = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[FILE]...", help="A recording, or any table that import reads."),
]
SweepOption = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="NAME=START:STOP:COUNT",
        help="Vary an input, or two; NAME=A,B,C takes a list.",
    ),
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write a report too.")
]
FiguresOption = Annotated[
    Path | None, typer.Option("--figures", metavar="DIR", help="Save each figure as a file.")
]
FormatOption = Annotated[
    str, typer.Option("--figure-format", metavar="svg|pdf|png", help="The format of those files.")
]
RecordOption = Annotated[
    Path | None, typer.Option("--out", metavar="RECORD.toml", help="Save the calibration record.")
]
HelpOption = Annotated[
    bool, typer.Option("--help", "-h", help="Show this message, or a method's inputs.")
]


def register(app: typer.Typer) -> None:
    reduce = _command_for("reduce", "Turn readings into results with their uncertainties.")
    model = _command_for("model", "Evaluate a burner or furnace model.")
    commands: dict[str, Callable[..., None]] = {
        "reduce": reduce,
        "calibrate": calibrate,
        "model": model,
        "tune": tune,
    }
    for name, command in commands.items():
        app.command(name, add_help_option=False)(command)
    app.command()(report)


def _command_for(kind: Kind, summary: str) -> Callable[..., None]:
    """The command that runs a named method of this kind, with `summary` as its help."""

    def command(
        context: typer.Context,
        name: Name = None,
        files: Files = None,
        settings: SetOption = None,
        sweeps: SweepOption = None,
        as_json: JsonOption = False,
        report: ReportOption = None,
        figures: FiguresOption = None,
        figure_format: FormatOption = "svg",
        overwrite: OverwriteOption = False,
        show_help: HelpOption = False,
    ) -> None:
        if name := _chosen(context, kind, name, show_help, as_json):
            outputs = _Outputs(as_json, report, figures, figure_format, overwrite)
            _run(kind, name, files, settings, sweeps, outputs)

    command.__doc__ = summary
    return command


def calibrate(
    context: typer.Context,
    name: Name = None,
    files: Files = None,
    settings: SetOption = None,
    out: RecordOption = None,
    sweeps: SweepOption = None,
    as_json: JsonOption = False,
    report: ReportOption = None,
    figures: FiguresOption = None,
    figure_format: FormatOption = "svg",
    overwrite: OverwriteOption = False,
    show_help: HelpOption = False,
) -> None:
    """Fit a calibration, and save it as a record for rig files."""
    if name := _chosen(context, "calibrate", name, show_help, as_json):
        outputs = _Outputs(as_json, report, figures, figure_format, overwrite, out)
        _run("calibrate", name, files, settings, sweeps, outputs)


def tune(
    context: typer.Context,
    files: Files = None,
    settings: SetOption = None,
    sweeps: SweepOption = None,
    as_json: JsonOption = False,
    report: ReportOption = None,
    figures: FiguresOption = None,
    figure_format: FormatOption = "svg",
    overwrite: OverwriteOption = False,
    show_help: HelpOption = False,
) -> None:
    """Fit a step response and propose PID gains."""
    if name := _chosen(context, "tune", "step", show_help, as_json):
        outputs = _Outputs(as_json, report, figures, figure_format, overwrite)
        _run("tune", name, files, settings, sweeps, outputs)


def report(
    files: Annotated[list[Path], typer.Argument(metavar="FILE.h5...", help="Recordings.")],
    out: Annotated[Path, typer.Option("--out", metavar="REPORT.html", help="The report.")],
    figures: FiguresOption = None,
    figure_format: FormatOption = "svg",
    overwrite: OverwriteOption = False,
) -> None:
    """Write a recording's report, or compare several."""
    from labrig.analysis.reports import write_report

    _Outputs(False, out, figures, figure_format, overwrite).check(files)
    write_report(files, out, overwrite=overwrite, figures=figures, figure_format=figure_format)
    console.print(f"Report: {out}" + (f"\nFigures: {figures}" if figures else ""))


@dataclasses.dataclass(frozen=True)
class _Outputs:
    as_json: bool
    report: Path | None
    figures: Path | None
    figure_format: str
    overwrite: bool
    record: Path | None = None

    def check(self, inputs: list[Path]) -> None:
        """Refuse now what would otherwise be refused after a long calculation."""
        from labrig.files import refuse_overwrite

        taken = [file.resolve() for file in inputs]
        for path in filter(None, (self.report, self.record)):
            if path.resolve() in taken:
                raise InputError(f"{path} is named twice in this command. Choose another name.")
            taken.append(path.resolve())
            refuse_overwrite(path, self.overwrite)
        if self.figures:
            from labrig.analysis.reports import check_figure_format

            check_figure_format(self.figure_format)


def _chosen(
    context: typer.Context, kind: Kind, name: str | None, show_help: bool, as_json: bool
) -> str | None:
    """The name of the method to run, or None once help has been given instead."""
    if name and not show_help:
        return name
    from labrig.analysis.methods.catalog import find_method, methods
    from labrig.cli.method_help import print_help, print_list

    if name:
        print_help(find_method(kind, name), context)
    elif as_json:
        print_json({"methods": [{"name": m.name, "title": m.title} for m in methods(kind)]})
    else:
        if show_help:
            console.print(context.get_help() + "\n")
        print_list(kind, methods(kind))
    return None


def _run(
    kind: Kind,
    name: str,
    files: list[Path] | None,
    settings: list[str] | None,
    sweeps: list[str] | None,
    outputs: _Outputs,
) -> None:
    from labrig.analysis.methods.binding import run_method
    from labrig.analysis.methods.catalog import find_method

    method = find_method(kind, name)
    files = files or []
    given = parse_settings(settings)
    swept = parse_settings(sweeps, "--sweep")
    if swept and outputs.record:
        raise InputError("A sweep makes no single record. Leave out --sweep or --out.")
    outputs.check(files)
    with progress_bar(method.name) as progress:
        if swept:
            from labrig.analysis.methods.sweeps import run_sweep

            result = run_sweep(method, files, given, swept, progress)
        else:
            result = run_method(method, files, given, progress)
    if outputs.as_json:
        print_json(result.as_json())
    else:
        console.print(method.title, style="bold")
        print_result(dataclasses.replace(result, values={}) if swept else result)
    notices = errors if outputs.as_json else console
    if outputs.record:
        _save_record(result, outputs.record, outputs.overwrite)
        notices.print(f"Record: {outputs.record}")
    if outputs.figures:
        from labrig.analysis.reports import write_figures

        saved = write_figures(
            result, outputs.figures, outputs.figure_format, overwrite=outputs.overwrite
        )
        notices.print(f"Figures: {len(saved)} in {outputs.figures}" if saved else "No figures.")
    if outputs.report:
        from labrig.analysis.reports import write_result_report

        inputs = {"file": ", ".join(file.name for file in files), **given, **swept}
        write_result_report(method, result, inputs, outputs.report, overwrite=outputs.overwrite)
        notices.print(f"Report: {outputs.report}")


def _save_record(result: Result, path: Path, overwrite: bool) -> None:
    from labrig.files import replacing

    if result.record is None:
        raise InputError(f"This fit gave no calibration record, so {path} was not written.")
    with replacing(path, overwrite) as partial:
        partial.write_text(result.record.to_toml(), encoding="utf-8")
