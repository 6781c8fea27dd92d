"""The error that lists all that is wrong with a calibration record."""

from __future__ import annotations

from collections.abc import Iterable


class RecordError(ValueError):
    """A calibration file that cannot be used. `problems` holds every (key, message)."""

    def __init__(self, problems: Iterable[tuple[str, str]]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "; ".join(f"{key}: {text}" if key else text for key, text in self.problems)
