"""Reports and figures, written to files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from labrig._version import __version__
from labrig.analysis.methods import Method, Result
from labrig.analysis.reports.composing import comparison_page, result_page, run_page
from labrig.analysis.reports.drawing import Look, figure_bytes
from labrig.analysis.reports.page import Page, Plot
from labrig.data.recording import Recording, as_recording
from labrig.errors import InputError, suggest
from labrig.files import PathLike, refuse_overwrite, replacing

FIGURE_FORMATS = ("svg", "pdf", "png")
MAX_RECORDINGS = 24


def write_report(
    recordings: Recording | PathLike | Iterable[Recording | PathLike],
    out: PathLike,
    *,
    overwrite: bool = False,
    figures: PathLike | None = None,
    figure_format: str = "svg",
) -> Path:
    """Write one recording's report, or a comparison of several.

    `figures` is a folder for its figures as files of their own.
    """
    given = [recordings] if isinstance(recordings, Recording | str | os.PathLike) else [*recordings]
    if not 1 <= len(given) <= MAX_RECORDINGS:
        raise InputError(f"A report takes from 1 to {MAX_RECORDINGS} recordings.")
    runs = [as_recording(run) for run in given]
    if any(run.path.resolve() == Path(out).resolve() for run in runs):
        raise InputError(f"{out} is the recording itself. Give the report a name ending in .html.")
    refuse_overwrite(out, overwrite)
    page = run_page(runs[0]) if len(runs) == 1 else comparison_page(runs)
    if figures is not None:
        _save_plots(page.plots, Path(figures), figure_format, overwrite)
    return _save_page(page, out, overwrite)


def write_result_report(
    method: Method,
    result: Result,
    inputs: Mapping[str, Any],
    out: PathLike,
    *,
    overwrite: bool = False,
) -> Path:
    """Write the report of one result. `inputs` are the settings given; the defaults are added."""
    refuse_overwrite(out, overwrite)
    return _save_page(result_page(method, result, inputs), out, overwrite)


def write_figures(
    result: Result, folder: PathLike, figure_format: str = "svg", *, overwrite: bool = False
) -> list[Path]:
    """Write each of the result's figures to a file, named after its title."""
    plots = [Plot(figure, Look(simulated=result.simulated)) for figure in result.figures]
    return _save_plots(plots, Path(folder), figure_format, overwrite)


def check_figure_format(form: str) -> None:
    if form not in FIGURE_FORMATS:
        raise InputError(f"'{form}' is no figure format. {suggest(form, FIGURE_FORMATS)}")


def _save_plots(plots: Sequence[Plot], folder: Path, form: str, overwrite: bool) -> list[Path]:
    check_figure_format(form)
    titles = (re.sub(r"[\W_]+", "-", plot.figure.title.lower())[:60].strip("-") for plot in plots)
    paths = [folder / f"{number:02}-{title}.{form}" for number, title in enumerate(titles, 1)]
    for path in paths:
        refuse_overwrite(path, overwrite)
    for plot, path in zip(plots, paths, strict=True):
        with replacing(path, overwrite) as partial:
            partial.write_bytes(figure_bytes(plot.figure, form, plot.look))
    return paths


def _save_page(page: Page, out: PathLike, overwrite: bool) -> Path:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    numbers = {id(plot): number for number, plot in enumerate(page.plots, 1)}
    html = environment.get_template("report.html").render(
        page=page, version=__version__, picture=_picture, number=lambda plot: numbers[id(plot)]
    )
    with replacing(out, overwrite) as partial:
        partial.write_text(html, encoding="utf-8", errors="replace")
    return Path(out)


def _picture(plot: Plot) -> Any:
    """The plot as inline SVG, or a paragraph that says why it cannot be drawn."""
    from markupsafe import Markup

    try:
        svg = figure_bytes(plot.figure, "svg", plot.look).decode("utf-8")
    except (ValueError, TypeError, ArithmeticError) as error:
        return Markup('<p class="problem">This figure cannot be drawn: {}</p>').format(error)
    # HTML needs no namespaces, and the figures' group ids would repeat from one to the next.
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], count=2)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg))
