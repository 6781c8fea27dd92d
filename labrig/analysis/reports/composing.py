"""Which sections a report has: for one run, for several, or for one method's result."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from labrig.analysis.methods import Method, Result
from labrig.analysis.methods.binding import command_of, input_name, parameters, run_method
from labrig.analysis.methods.calls import Call, calls_of, files_for
from labrig.analysis.methods.display import MISSING
from labrig.analysis.reports import run_sections
from labrig.analysis.reports.comparison import compared_section
from labrig.analysis.reports.overlay import is_overlaid, overlay_section
from labrig.analysis.reports.page import Page, Section, TextTable, result_section
from labrig.analysis.reports.trends import compared_trends, read_trends, trend_section
from labrig.analysis.reports.trip import trip_section
from labrig.data.recording import Recording
from labrig.data.recording.summary import facts, standard_of
from labrig.errors import LabrigError

_SIMULATED = "These numbers come from a simulated rig. They are not measurements."


def run_page(recording: Recording) -> Page:
    """The report of one run: its facts, any trip, its reductions, points, trends and events."""
    details = facts(recording, headline=False)
    sections: list[Section | None] = [Section("Run", facts=details)]
    read = read_trends(recording)
    overlay = overlay_section(recording, read)
    trends = trend_section(recording, [t for t in read if not (overlay and is_overlaid(t, read))])
    sections += [
        trip_section(recording),
        overlay,
        *(_call_section(call, recording) for call in calls_of(recording)),
        run_sections.points_section(recording),
        trends if trends.plots or trends.tables else None,
        run_sections.events_section(recording),
        run_sections.equipment_section(recording),
    ]
    return Page(
        recording.header.title or recording.path.stem,
        recording.path.name,
        [section for section in sections if section],
        _SIMULATED if recording.simulated else "",
        [(recording.status, run_sections.outcome(recording))],
    )


def comparison_page(recordings: Sequence[Recording]) -> Page:
    """The report of several runs, with the results of each reduction side by side."""
    runs = dict(zip(_names(recordings), recordings, strict=True))
    details = {name: dict(facts(run)) for name, run in runs.items()}
    labels = dict.fromkeys(label for found in details.values() for label in found)
    rows = [[label, *(found.get(label, MISSING) for found in details.values())] for label in labels]
    sections = [Section("Runs", overview=TextTable("", ["", *runs], rows))]
    asked = {name: calls_of(run) for name, run in runs.items()}
    for title, lead in dict.fromkeys(_heading(call) for calls in asked.values() for call in calls):
        wanted = {n: c for n, calls in asked.items() for c in calls if _heading(c) == (title, lead)}
        call = next(iter(wanted.values()))
        if call.method and any(p.kind == "recording" and p.many for p in parameters(call.method)):
            sections.append(_call_section(call, *(runs[name] for name in wanted)))
            continue
        outcomes = {
            name: _evaluate(wanted[name], run) if name in wanted else None
            for name, run in runs.items()
        }
        sections.append(compared_section(title, lead, outcomes, standard_of(recordings[0])))
    trends = compared_trends(runs)
    if trends.plots:
        sections.append(trends)
    sections += [_appendix(name, run) for name, run in runs.items()]
    simulated = [name for name, run in runs.items() if run.simulated]
    banner = ""
    if len(simulated) == len(runs):
        banner = _SIMULATED
    elif simulated:
        banner = f"Not all of these are measurements. From a simulated rig: {', '.join(simulated)}."
    return Page(
        f"Comparison of {len(runs)} runs",
        ", ".join(run.path.name for run in recordings),
        sections,
        banner,
        [(run.status, f"{name}: {run_sections.outcome(run)}") for name, run in runs.items()],
    )


def result_page(method: Method, result: Result, inputs: Mapping[str, Any]) -> Page:
    """The report of one result, with the method's explanation and its inputs."""
    declared = {parameter.name: parameter for parameter in parameters(method)}
    given = {input_name(k, declared): v for k, v in inputs.items() if v is not None and str(v)}
    rows = [(name, str(value), "") for name, value in given.items() if name not in declared]
    for name, parameter in declared.items():
        if name in given:
            value = given[name]
            rows.append(
                (name, value if isinstance(value, str) else parameter.text(value), parameter.help)
            )
        elif parameter.default_text:
            rows.append((name, f"{parameter.default_text} (default)", parameter.help))
    explanation = [" ".join(paragraph.split()) for paragraph in method.help.split("\n\n")[1:]]
    table = TextTable("", ("Input", "Value", ""), rows)
    sections = [
        result_section("Result", "", result, None),
        Section("Method and inputs", notes=explanation, tables=[table] if rows else []),
    ]
    return Page(method.title, command_of(method), sections, _SIMULATED if result.simulated else "")


def _heading(call: Call) -> tuple[str, str]:
    """A section's title, and the command that gives its numbers again."""
    if call.method is None:
        return call.name, ""
    series = f" ({call.settings['series']})" if "series" in call.settings else ""
    settings = "".join(f", {name} = {value}" for name, value in call.settings.items())
    return call.method.title + series, f"From {command_of(call.method)}{settings}."


def _call_section(call: Call, *recordings: Recording) -> Section:
    found = _evaluate(call, *recordings)
    if isinstance(found, Result):
        return result_section(*_heading(call), found, standard_of(recordings[0]))
    return Section(*_heading(call), problems=[found])


def _evaluate(call: Call, *recordings: Recording) -> Result | str:
    """The result, or why there is none."""
    if call.method is None:
        return f"Not computed. {call.problem}"
    try:
        files = [file for recording in recordings for file in files_for(call.method, recording)]
        return run_method(call.method, files, call.settings)
    except LabrigError as error:
        return f"Not computed. {error}"
    except Exception as error:  # one method's fault must not cost the rest of the report
        return f"Not computed, through a fault in labrig: {type(error).__name__}: {error}"


def _names(recordings: Sequence[Recording]) -> list[str]:
    """The shortest names that tell the recordings apart."""
    paths = [recording.path.absolute() for recording in recordings]
    for names in ([p.stem for p in paths], [f"{p.parent.name}/{p.stem}" for p in paths]):
        if len(set(names)) == len(names):
            return names
    return [f"{path.stem} ({number})" for number, path in enumerate(paths, 1)]


def _appendix(name: str, recording: Recording) -> Section:
    """One run's points, events and equipment, folded away at the end of a comparison."""
    appendix = Section(f"Details of {name}")
    for part in (
        run_sections.points_section(recording),
        run_sections.events_section(recording),
        run_sections.equipment_section(recording),
    ):
        if part:
            appendix.warnings += part.warnings
            appendix.documents += part.documents
            appendix.tables += [
                dataclasses.replace(table, title=table.title or part.title, folded=True)
                for table in part.tables
            ]
    return appendix
