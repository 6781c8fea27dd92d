"""Shows on standard error how far a long command has come."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from labrig.cli.common import errors
from labrig.files import Progress

#: Seconds before the first line of progress, and between later ones.
_FIRST_LINE, _BETWEEN_LINES = 2.0, 5.0


def percentage(done: int, total: int) -> str:
    return f"{done / max(total, 1):.0%}"


@contextmanager
def progress_bar(
    title: str, describe: Callable[[int, int], str] = percentage, *, or_lines: bool = False
) -> Iterator[Progress]:
    """Give a `Progress` that moves a bar on a terminal.

    Elsewhere it prints nothing, or with `or_lines` a line now and then once the work proves long.
    """
    if not errors.is_terminal:
        yield _lines(title, describe) if or_lines else lambda done, total: None
        return
    from rich.progress import BarColumn, TextColumn, TimeRemainingColumn
    from rich.progress import Progress as Bar

    name, state = (TextColumn(t, markup=False) for t in ("{task.description}", "{task.fields[at]}"))
    columns = name, BarColumn(), state, TimeRemainingColumn()
    with Bar(*columns, console=errors, transient=True) as bar:
        task = bar.add_task(title, total=None, at="")
        yield lambda done, total: bar.update(
            task, completed=done, total=total, at=describe(done, total)
        )


def _lines(title: str, describe: Callable[[int, int], str]) -> Progress:
    due = monotonic() + _FIRST_LINE

    def report(done: int, total: int) -> None:
        nonlocal due
        if monotonic() >= due:
            errors.print(f"{title}: {describe(done, total)}")
            due = monotonic() + _BETWEEN_LINES

    return report
