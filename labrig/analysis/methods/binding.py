"""Runs a method on files and typed settings. The command line, window and reports all do so."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from labrig.analysis.methods.declaration import Method
from labrig.analysis.methods.result import Result
from labrig.analysis.methods.settings import parse_setting
from labrig.analysis.methods.signature import Parameter, UnsetInput, all_parameters, parameters
from labrig.errors import InputError, InvalidFile, LabrigError, Problem, suggest
from labrig.files import PathLike, Progress
from labrig.physics.units import Standard, pretty_unit

if TYPE_CHECKING:
    from labrig.data.recording import Recording

__all__ = ["BoundMethod", "Parameter", "bind", "command_of", "parameters", "run_method"]

#: The key of a problem with the files that a method is given.
FILE_KEY = "FILE"


@dataclass(frozen=True)
class BoundMethod:
    """A method with its arguments read and checked."""

    method: Method
    arguments: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    standard: Standard | None = None
    notes: tuple[str, ...] = ()

    def run(self, progress: Progress | None = None, /, **changes: Any) -> Result:
        """Call the method, with `changes` in place of those arguments."""
        arguments = {**self.arguments, **changes}
        for parameter in all_parameters(self.method):
            if parameter.kind == "progress" and (progress or parameter.required):
                arguments[parameter.name] = progress or (lambda done, total: None)
        try:
            with np.errstate(all="ignore"):
                result = self.method.function(**arguments)
        except LabrigError:
            raise
        except (ValueError, ArithmeticError) as error:
            reason = "a number is too large" if isinstance(error, OverflowError) else error
            raise InputError(
                f"{self.method.name} cannot be computed from these inputs: {reason}"
            ) from error
        record = result.record
        if self.simulated and hasattr(record, "simulated"):
            record = dataclasses.replace(record, simulated=True)
        return dataclasses.replace(
            result,
            record=record,
            warnings=tuple(dict.fromkeys((*self.warnings, *result.warnings))),
            notes=(*result.notes, *self.notes),
            simulated=result.simulated or self.simulated,
        )


def run_method(
    method: Method,
    files: Sequence[PathLike | Recording] = (),
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Result:
    """The method's result. Settings are text as typed, or numbers in SI; empty ones are unset."""
    return bind(method, files, settings or {}).run(progress)


def command_of(method: Method) -> str:
    """The command that runs the method, as one would type it."""
    return "labrig tune" if method.kind == "tune" else f"labrig {method.kind} {method.name}"


def bind(
    method: Method,
    files: Sequence[PathLike | Recording],
    settings: Mapping[str, Any],
    later: Collection[str] = (),
) -> BoundMethod:
    """Check everything, and report all faults together. `later` names inputs still to come."""
    inputs = {p.name: p for p in parameters(method) if p.settable}
    from_file = [p for p in parameters(method) if p.from_file]
    given = {
        input_name(name, inputs): value
        for name, value in settings.items()
        if value is not None and not (isinstance(value, str) and not value)
    }
    problems = _file_count_problems(from_file, len(files))
    bound = BoundMethod(method, {})
    options: Mapping[str, str] = {}
    notes = []
    if from_file:
        from labrig.analysis.methods.sources import (
            file_options,
            only_recording,
            read_files,
            recipe_settings,
        )

        if recording := only_recording(files):
            files = [recording]
            own = {input_name(k, inputs): v for k, v in recipe_settings(method, recording).items()}
            if listed := ", ".join(f"{k} = {v}" for k, v in own.items() if k not in given):
                notes.append(f"From the run's recipe: {listed}.")
            given = own | given
        if records := given.get("calibrations"):
            notes.append(f"Reduced with other calibrations than the run's: {records}.")
        options = {k: v for k, v in file_options(from_file, files).items() if k not in inputs}
        if files and not problems:
            try:
                found = read_files(
                    from_file, files, given, {k: v for k, v in given.items() if k in options}
                )
            except InputError as error:
                problems.append(Problem("", str(error)))
            else:
                problems += found.problems
                bound = BoundMethod(
                    method, found.arguments, tuple(found.warnings), found.simulated, found.standard
                )
    arguments = dict(bound.arguments)
    for name, value in given.items():
        if name in inputs and not inputs[name].is_column:
            try:
                arguments[name] = parse_setting(inputs[name], value, bound.standard)
            except InputError as error:
                problems.append(Problem(name, str(error)))
        elif name in inputs and not files:
            problems.append(Problem(name, "it names a column, and no FILE is given"))
        elif name not in inputs and name not in options:
            known = [*inputs, *options] if len(inputs) > 20 else inputs
            problems.append(Problem(name[:60], f"there is no such input. {suggest(name, known)}"))
    problems += [
        UnsetInput(
            p.name,
            f"it is missing. Give --set {p.name}={placeholder(p)} ({p.help})",
            for_a_form=f"it is missing. ({p.help})",
        )
        for p in inputs.values()
        if p.required and not p.is_column and p.name not in given and p.name not in later
    ]
    if problems:
        raise InvalidFile(command_of(method), problems)
    return dataclasses.replace(bound, arguments=arguments, notes=tuple(notes))


def input_name(typed: str, names: Collection[str]) -> str:
    """The input that was meant, whatever the letter case and whether with - or _."""
    folded = typed.lower().replace("-", "_")
    return typed if typed in names else next((n for n in names if n.lower() == folded), typed)


def placeholder(parameter: Parameter) -> str:
    """What goes after the equals sign, for help."""
    if parameter.kind == "choice":
        text = "|".join(map(str, parameter.choices))
    elif parameter.kind == "quantity":
        text = f"<{pretty_unit(parameter.unit) or 'number'}>"
    else:
        words = {"switch": "true|false", "integer": "<count>", "series": "<column>"}
        text = words.get(parameter.kind, f"<{parameter.kind}>")
    return f"{text},..." if parameter.many else text


def _file_count_problems(wanted: Sequence[Parameter], count: int) -> list[Problem]:
    needed = [p for p in wanted if p.required]
    if count == 0 and needed:
        columns = ", ".join(p.name for p in needed if p.is_column)
        what = f"a table with the columns {columns}" if columns else f"a {needed[0].kind}"
        return [Problem(FILE_KEY, f"it is missing. Name {what}.")]
    if count and not wanted:
        return [
            Problem(FILE_KEY, "this method reads no file. Give its inputs with --set NAME=VALUE.")
        ]
    if count > 1 and not any(p.many and p.kind == "recording" for p in wanted):
        return [Problem(FILE_KEY, f"this method reads one file, not {count}.")]
    return []
