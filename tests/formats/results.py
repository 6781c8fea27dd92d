"""Holds the names and units of methods' results, by watching the calls that other tests make.

A method's results are known only by running it, and some are slow, so none is run for this.
A changed unit fails any run of the tests that meets it. Many results come only with certain
inputs, so a missing one fails only the whole suite, or a part of it run with `--all-results`.
"""

import functools
import sys
from pathlib import Path

import pytest

import labrig

#: In place of a unit, for a result that has the unit of the user's own column.
AS_GIVEN = "as given"


def broken_results(pinned, seen, *, complete):
    """Both hold lines such as `reduce pitot: velocity [m/s]`."""
    units = dict(line.removesuffix("]").split(" [") for line in pinned)
    found = [line.removesuffix("]").split(" [") for line in seen]
    problems = [
        f"{name} is in {unit}, and was released in {units[name]}"
        for name, unit in found
        if units.get(name, unit) not in (unit, AS_GIVEN)
    ]
    if complete:
        missing = units.keys() - {name for name, _ in found}
        problems += [f"{name} was returned in no test" for name in missing]
    return sorted(problems)


class ResultWatcher:
    """A pytest plugin. Results travel in the tests' reports, which reach it from any worker."""

    def __init__(self, pinned, *, has_reference_data):
        self.pinned, self.has_reference_data = pinned, has_reference_data
        self.returned, self.seen = set(), set()
        self.verdict = []

    def watch_declarations(self):
        """Call before any method's module is imported."""
        declare = labrig.method

        @functools.wraps(declare)
        def method(kind, name):
            def decorate(function):
                bundled = function.__module__.startswith("labrig.")
                watched = self._watched(f"{kind} {name}", function) if bundled else function
                return declare(kind, name)(watched)

            return decorate

        for name, module in list(sys.modules.items()):
            if name.partition(".")[0] == "labrig" and vars(module).get("method") is declare:
                module.method = method

    def _watched(self, method, function):
        @functools.wraps(function)
        def call(*arguments, **keywords):
            result = function(*arguments, **keywords)
            self.returned.update(f"{method}: {n} [{v.unit}]" for n, v in result.values.items())
            return result

        return call

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item, call):
        if call.when == "teardown" and self.returned:
            item.user_properties.append(("results", sorted(self.returned)))
            self.returned.clear()

    def pytest_runtest_logreport(self, report):
        self.seen.update(dict(report.user_properties).get("results", ()))

    def pytest_sessionfinish(self, session, exitstatus):
        config = session.config
        if hasattr(config, "workerinput") or exitstatus != pytest.ExitCode.OK:
            return
        if file := config.option.write_results:
            Path(file).write_text("".join(f"{line}\n" for line in sorted(self.seen)), "utf-8")
        complete = config.option.all_results or (self.has_reference_data and _is_whole(config))
        if problems := broken_results(self.pinned, self.seen, complete=complete):
            self.verdict = [f"FAILED: the released result {problem}" for problem in problems]
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
        elif complete:
            self.verdict = [f"All {len(self.pinned)} released results of methods were returned."]

    def pytest_terminal_summary(self, terminalreporter):
        for line in self.verdict:
            terminalreporter.write_line(line)


def _is_whole(config):
    narrowing = "keyword deselect ignore ignore_glob lf stepwise collectonly setuponly"
    named = {config.invocation_params.dir / argument for argument in config.args}
    return (
        named == {config.rootpath / "tests"}
        and config.option.markexpr in ("", "not real_time")
        and not any(config.getoption(option, None) for option in narrowing.split())
    )
