"""Independent calculations spread over all cores."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

from labrig.files import Progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def parallel_map(
    function: Callable[[Item], Outcome],
    items: Iterable[Item],
    progress: Progress | None = None,
) -> list[Outcome]:
    """`function` of each item, in order, computed in worker processes.

    `progress` is called here with (done, total). An exception from it or from `function` stops
    the rest and reaches the caller. The workers do not import the caller's script, so it needs
    no `__main__` guard, and lambdas and a notebook's functions work. The environment variable
    LOKY_MAX_CPU_COUNT limits the cores; at 1 everything runs in this process.
    """
    from joblib import Parallel, cpu_count, delayed

    # Stopping early is meant, and no cause for joblib's advice.
    warnings.filterwarnings("ignore", ".*adjusting the input task iterator", UserWarning)
    work = list(items)
    report = progress or (lambda done, total: None)
    report(0, len(work))
    # One pool size for every call lets the workers, and their imports, be reused.
    workers = cpu_count() if len(work) > 1 else 1
    pool = Parallel(n_jobs=workers, return_as="generator", max_nbytes=None)
    outcomes: list[Outcome] = []
    for outcome in pool(delayed(function)(item) for item in work):
        outcomes.append(outcome)
        report(len(outcomes), len(work))
    return outcomes
