"""The command line's work on recordings and tables, as functions for Python programs.

Further keyword arguments are the command's `--set` values: numbers in SI, or text with a unit.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from labrig.analysis.methods import Method, Result
from labrig.analysis.methods.binding import run_method
from labrig.analysis.methods.catalog import find_method
from labrig.data.recording import Recording, load
from labrig.errors import InputError, LabrigError
from labrig.files import PathLike, Progress

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class _TracedResult(Result):
    """A result that remembers how it was asked for, which its report states."""

    _method: Method | None = field(default=None, repr=False, compare=False)
    _inputs: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)


def _run(
    method: Method, files: Sequence[PathLike | Recording], inputs: Mapping[str, Any]
) -> Result:
    result = run_method(method, files, inputs)
    names = (Path(file.path if isinstance(file, Recording) else file).name for file in files)
    asked = {"file": ", ".join(names), **inputs}
    return _TracedResult(**{**vars(result), "_method": method, "_inputs": asked})


def reduce(method: str, /, *files: PathLike | Recording, **inputs: Any) -> Result:
    """Reduce recordings, a table or plain values: `reduce("efficiency", "run.h5")`."""
    return _run(find_method("reduce", method), files, inputs)


def calibrate(kind: str, /, *files: PathLike | Recording, **inputs: Any) -> Result:
    """Fit a calibration. `result.record.to_toml()` is the text of its record."""
    return _run(find_method("calibrate", kind), files, inputs)


def model(name: str, /, *files: PathLike | Recording, **inputs: Any) -> Result:
    """Work out a model: `model("flat-flame", pitch_ratio=2.5)`."""
    return _run(find_method("model", name), files, inputs)


def tune(file: PathLike | Recording, /, **inputs: Any) -> Result:
    """Fit a step response, and propose PID gains."""
    return _run(find_method("tune", "step"), [file], inputs)


def write_result_report(result: Result, out: PathLike, *, overwrite: bool = False) -> Path:
    """The HTML report of what `reduce`, `calibrate`, `model` or `tune` returned."""
    from labrig.analysis import reports

    if not (isinstance(result, _TracedResult) and result._method):
        raise InputError(
            "This report states a method and its inputs, so it takes what labrig.reduce, "
            "calibrate, model or tune returned. For a recording or a replay, use write_report."
        )
    return reports.write_result_report(
        result._method, result, result._inputs, out, overwrite=overwrite
    )


def draw_figures(result: Result) -> list[matplotlib.figure.Figure]:
    """The result's figures in matplotlib, to restyle or save. Simulated data is marked."""
    from labrig.analysis.reports.drawing import Look, draw

    return [draw(figure, Look(simulated=result.simulated)) for figure in result.figures]


def import_log(
    path: PathLike,
    out: PathLike,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: object,
) -> Recording:
    """Make a recording of another program's log. `options` are those of `read_table`."""
    from labrig.data import importing

    return importing.import_log(path, out, options, progress, overwrite)


def export_table(
    recording: Recording | PathLike,
    out: PathLike,
    *,
    points: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write the samples, or the points, to a .csv, .xlsx or .parquet file."""
    from labrig.data.exporting import export

    return export(recording, out, points=points, overwrite=overwrite, progress=progress)


def replay_run(
    path: PathLike,
    out: PathLike,
    *,
    rig: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    plant: bool = False,
    speed: float | Literal["max"] = "max",
    overwrite: bool = False,
    progress: Callable[[float, float], None] = lambda time, duration: None,
) -> Result:
    """Replay a recording into `out`, and say how the two differ.

    With `rig` or `settings` the same readings meet other calibrations, formulas and limits. With
    `plant` the same commands drive the simulated burner. A trip is a finding here, not an error.
    """
    from labrig.analysis.comparison import compare
    from labrig.runs.client import Client
    from labrig.runs.launch import parse_speed
    from labrig.runs.link import connect
    from labrig.runs.replay import ReplayLaunch

    launch = ReplayLaunch.of(
        path,
        out,
        rig=rig,
        settings=settings,
        plant=plant,
        speed=parse_speed(speed),
        overwrite=overwrite,
    )
    client = Client(launch.replayed_rig(), connect(launch))
    client.on_update = lambda update: progress(update.snapshot.time, launch.duration)
    try:
        outcome = client.end()
    finally:
        client.link.close()
    if outcome.failure or not outcome.path:
        raise LabrigError(outcome.failure or f"The replay could not connect. {outcome.reason}")
    return compare(load(launch.source), load(outcome.path))
