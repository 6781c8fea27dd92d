"""One method run over a range of one or two of its inputs."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from labrig.analysis.methods.binding import BoundMethod, bind, input_name
from labrig.analysis.methods.declaration import Array, Method
from labrig.analysis.methods.parallel import parallel_map
from labrig.analysis.methods.result import Axis, Curve, Figure, Result, ResultTable, Value
from labrig.analysis.methods.settings import parse_setting, share_unit, split_list
from labrig.analysis.methods.signature import Parameter, parameters
from labrig.errors import InputError, LabrigError, Problem, suggest
from labrig.files import PathLike, Progress
from labrig.physics.units import Standard

if TYPE_CHECKING:
    from labrig.data.recording import Recording

MAX_CASES = 10_000
MAX_WARNINGS = 20
#: Starting the worker processes costs about this much, so less work than this is done here.
WORKER_START_SECONDS = 2.0
#: The status of a case that raised an error, which is then its warning.
_FAILED = "failed"

Case = dict[str, Any]


class InvalidSweep(InputError):
    """A sweep whose values cannot be read. The problem's key is the swept input."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return f"--sweep {self.problem}"


def run_sweep(
    method: Method,
    files: Sequence[PathLike | Recording],
    settings: Mapping[str, Any],
    sweeps: Mapping[str, str],
    progress: Progress | None = None,
) -> Result:
    """Run a method at every combination of the swept inputs' values.

    `sweeps` maps an input to `START:STOP:COUNT` or to a list `A,B,C`.

    Every value of the result is a list with one entry for each case, the last input changing
    fastest. A case that has no result gives NaN and a warning.
    """
    inputs = {p.name: p for p in parameters(method) if p.settable and not p.is_column}
    sweeps = {input_name(name, inputs): text for name, text in sweeps.items()}
    if not 1 <= len(sweeps) <= 2:
        raise InputError("Sweep one input or two.")
    for name in sweeps:
        if name not in inputs:
            raise InputError(f"'{name[:60]}' is no input to sweep. {suggest(name, inputs)}")
    bound = bind(method, files, settings, later=sweeps)
    swept = [dataclasses.replace(inputs[name], many=False) for name in sweeps]
    steps = [_steps(parameter, sweeps[parameter.name], bound.standard) for parameter in swept]
    if math.prod(map(len, steps)) > MAX_CASES:
        raise InputError(f"A sweep may have at most {MAX_CASES:,} cases.")
    cases = [dict(zip(sweeps, case, strict=True)) for case in itertools.product(*steps)]
    changes = [{n: (v,) if inputs[n].many else v for n, v in case.items()} for case in cases]
    outcomes = _run_all(bound, changes, progress or (lambda done, total: None))
    if all(isinstance(outcome, LabrigError) for outcome in outcomes):
        raise next(outcome for outcome in outcomes if isinstance(outcome, LabrigError))
    results = [
        outcome if isinstance(outcome, Result) else Result({}, [str(outcome)], status=_FAILED)
        for outcome in outcomes
    ]
    return _gather(swept, cases, results)


def _steps(parameter: Parameter, text: str, standard: Standard | None) -> list[Any]:
    try:
        if ":" not in text or parameter.kind not in ("quantity", "integer"):
            return [
                parse_setting(parameter, item, standard) for item in split_list(parameter, text)
            ]
        *ends, count = (part.strip() for part in text.split(":"))
        if len(ends) != 2 or not count.isdecimal() or not 2 <= int(count[:9]) <= MAX_CASES:
            raise InputError(f"write START:STOP:COUNT, with a count from 2 to {MAX_CASES:,}")
        exact = dataclasses.replace(parameter, uncertain=False, nullable=False)
        start, stop = (parse_setting(exact, end, standard) for end in share_unit(ends))
    except InputError as error:
        raise InvalidSweep(Problem(parameter.name, str(error))) from error
    steps = [float(f"{step:.14g}") for step in np.linspace(start, stop, int(count))]
    return list(dict.fromkeys(map(round, steps))) if parameter.kind == "integer" else steps


def _attempt(bound: BoundMethod, changes: Case) -> Result | LabrigError:
    try:
        return dataclasses.replace(bound.run(**changes), figures=(), tables=(), record=None)
    except LabrigError as error:
        return error


def _run_all(
    bound: BoundMethod, cases: Sequence[Case], progress: Progress
) -> list[Result | LabrigError]:
    attempt = functools.partial(_attempt, bound)
    outcomes = []
    for done, case in enumerate(cases, 1):
        began = time.perf_counter()
        outcomes.append(attempt(case))
        progress(done, len(cases))
        # The first case pays for imports, so it says little about the rest.
        remaining = (time.perf_counter() - began) * (len(cases) - done)
        if done > 1 and remaining > WORKER_START_SECONDS:
            break
    if rest := cases[len(outcomes) :]:
        outcomes += parallel_map(attempt, rest, lambda n, _: progress(done + n, len(cases)))
    return outcomes


def _single(value: Value | None) -> tuple[float, float]:
    """The number and its uncertainty; NaN for no value, or a list of several."""
    if value is None or np.size(value.value) != 1:
        return math.nan, 0.0
    return float(np.ravel(value.value)[0]), float(np.ravel(value.u or 0.0)[0])


def _gather(swept: Sequence[Parameter], cases: Sequence[Case], results: Sequence[Result]) -> Result:
    from uncertainties import ufloat

    kinds = {n: v for r in results for n, v in r.values.items() if np.size(v.value) == 1}
    pairs = {n: np.array([_single(result.values.get(n)) for result in results]) for n in kinds}
    for p in swept:  # a result that only repeats its input says nothing here
        if p.name in kinds and pairs[p.name][:, 0].tolist() == [case[p.name] for case in cases]:
            del kinds[p.name], pairs[p.name]
    axes = {
        name: Axis(v.label or name, v.unit, v.display, difference=v.difference)
        for name, v in kinds.items()
    }
    values = {
        f"swept_{p.name}" if p.name in kinds else p.name: Value.of(
            [case[p.name] for case in cases], p.unit, p.label, p.display, difference=p.difference
        )
        for p in swept
        if _is_numeric(p, cases)
    }
    for name, kind in kinds.items():
        numbers, uncertainties = pairs[name].T.tolist()
        values[name] = dataclasses.replace(
            kind, value=numbers, u=uncertainties if any(uncertainties) else None
        )
    statuses = [result.status for result in results]
    rows = [
        [
            *case.values(),
            *(ufloat(*pair[n]) if pair[n, 1] > 0 else pair[n, 0] for pair in pairs.values()),
        ]
        for n, case in enumerate(cases)
    ]
    headings = [dataclasses.replace(axis, label=name) for name, axis in axes.items()]
    columns = [*(dataclasses.replace(p.axis, label=p.name) for p in swept), *headings]
    if set(statuses) != {"ok"}:
        columns.append(Axis("status"))
        rows = [[*row, status] for row, status in zip(rows, statuses, strict=True)]
    notes = [note for note in results[0].notes if all(note in result.notes for result in results)]
    if lists := dict.fromkeys(n for r in results for n in r.values if n not in values):
        notes.append(f"A sweep leaves out results that are lists: {', '.join(lists)}.")
    figures = (_figure(swept, cases, axes[name], pairs[name]) for name in kinds)
    return Result(
        values,
        warnings=_warnings(swept, cases, results),
        notes=notes,
        tables=[ResultTable("Sweep", columns, rows)],
        figures=[figure for figure in figures if figure],
        status="ok" if "ok" in statuses else statuses[0],
        simulated=any(result.simulated for result in results),
    )


def _is_numeric(parameter: Parameter, cases: Sequence[Case]) -> bool:
    numeric = parameter.kind in ("quantity", "integer")
    return numeric and all(case[parameter.name] is not None for case in cases)


def _case_text(swept: Sequence[Parameter], case: Case) -> str:
    return ", ".join(
        f"{p.name} = {'none' if case[p.name] is None else p.text(_rounded(case[p.name]))}"
        for p in swept
    )


def _rounded(value: Any) -> Any:
    return float(f"{value:.5g}") if isinstance(value, float) else value


def _warnings(
    swept: Sequence[Parameter], cases: Sequence[Case], results: Sequence[Result]
) -> list[str]:
    counts = Counter(warning for result in results for warning in result.warnings)
    warnings = [warning for warning, count in counts.items() if count == len(results)]
    for case, result in zip(cases, results, strict=True):
        own = [warning for warning in result.warnings if counts[warning] < len(results)]
        if result.status not in ("ok", _FAILED):
            own.append(f"{result.status}.")
        warnings += [f"At {_case_text(swept, case)}: {warning}" for warning in own]
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS} more warnings are left out."]
    return warnings


def _figure(
    swept: Sequence[Parameter], cases: Sequence[Case], y: Axis, pairs: Array
) -> Figure | None:
    """The result against the first numeric input, with a curve for each value of the other."""
    along = next((p for p in swept if _is_numeric(p, cases)), None)
    if along is None or len(set(pairs[np.isfinite(pairs[:, 0]), 0])) < 2:
        return None
    others = [p for p in swept if p is not along]
    families: dict[str, list[int]] = {}
    for number, case in enumerate(cases):
        families.setdefault(_case_text(others, case), []).append(number)
    x = np.array(Value.of([case[along.name] for case in cases], along.unit).value)
    curves = [
        Curve(
            label,
            x[rows],
            pairs[rows, 0],
            "linked-points" if len(rows) <= 30 else "line",
            pairs[rows, 1] if pairs[rows, 1].any() else None,
        )
        for label, rows in families.items()
    ]
    return Figure(f"{y.label} against {along.name.replace('_', ' ')}", along.axis, y, curves)
