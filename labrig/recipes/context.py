"""What a recipe's steps can see as they are expanded, and how their numbers are read."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from labrig.data.recording.model import Point
from labrig.errors import InputError
from labrig.physics.units import parse_si
from labrig.rig.model import Rig
from labrig.rig.validation import amount, is_formula

MAX_REPEATS = 10_000
LONGEST_WAIT = 30 * 86400.0


def _raise_at(place: str, error: InputError) -> None:
    raise InputError(f"{place}: {error}") from error


@dataclass
class Context:
    """The rig, variables and points that one run of a recipe can see.

    `points` grows as they are measured; those of this run have keys that start with `run`.
    A value that cannot be known before the run, as in a dry run, is NaN. `faulty` says that an
    earlier step has a fault, so that what it should have found may be lacking. `guessed` says that
    a dry run has assumed a result, and `branched` that it has had to guess which steps are taken.
    """

    rig: Rig
    run: str
    variables: dict[str, float]
    points: Sequence[Point]
    fault: Callable[[str, InputError], None] = _raise_at
    units: dict[str, str] = field(default_factory=dict)
    dry: bool = False
    faulty: bool = False
    guessed: bool = False
    branched: bool = False

    def owns(self, point: Point) -> bool:
        return point.key.startswith(f"{self.run}/")

    def number(self, value: Any, unit: str | None, *, difference: bool = False) -> float:
        """A step's value in SI. With no `unit`, a quantity of any kind will do."""
        if unit is None and not is_formula(value):
            return parse_si(value, self.rig.standard)[0]
        self.check_unit(value, unit)
        return amount(value, unit or "1", self.rig.standard, self.variables, difference=difference)

    def holds(self, condition: str) -> bool:
        """Whether a step's `only_if` holds. One that cannot be known yet is taken to."""
        answer = self.number(f"={condition.removeprefix('=')}", None)
        self.branched |= self.guessed or math.isnan(answer)
        return bool(answer)

    def check_unit(self, value: Any, unit: str | None) -> None:
        """Refuse a parameter that is used just as it is, but is of another kind."""
        name = value[1:].strip() if is_formula(value) else ""
        if unit and (stated := self.units.get(name)):
            try:
                amount(f"1 {stated}", unit, self.rig.standard, {})
            except InputError:
                given, used = ("a plain number" if u == "1" else u for u in (stated, unit))
                raise InputError(f"{name} is given as {given}, but is used as {used}") from None

    def duration(self, value: Any, longest: float = LONGEST_WAIT) -> float:
        seconds = self.number(value, "s")
        if seconds < 0 or seconds > longest:
            raise InputError(f"a time here is from 0 to {longest / 3600:g} h, not {seconds:g} s")
        return seconds

    def count(self, value: Any, what: str, least: int = 1) -> int:
        count = self.number(value, "1")
        self.branched |= math.isnan(count) or (self.guessed and is_formula(value))
        if math.isnan(count):
            return max(least, 1)
        if not (least <= count <= MAX_REPEATS and abs(count - round(count)) < 1e-9):
            raise InputError(f"{what} must be a whole number from {least} to {MAX_REPEATS}")
        return round(count)

    def check_new_name(self, name: str) -> None:
        if name in self.rig.constants or not name.isidentifier():
            raise InputError(
                f"'{name:.60}' cannot name a value; choose a plain name that is no constant"
            )


@dataclass(frozen=True)
class Scope:
    """Where a step is: `place` in the file, and `key` in the run, which counts each pass."""

    place: str = ""
    key: str = ""
    label: str = ""
    series: str = "points"
    tags: Mapping[str, float] = field(default_factory=dict)
