"""Collects every problem in a user's file, so that they are reported together."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from labrig.errors import InputError, InvalidFile, Problem, suggest
from labrig.physics.formula import Formula
from labrig.physics.units import Standard, parse_quantity

Model = TypeVar("Model", bound=BaseModel)

_PLAIN_WORDS = {
    "missing": "is missing",
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "tuple_type": "should be a list in [brackets]",
    "list_type": "should be a list in [brackets]",
    "string_type": 'should be text in "quotes"',
    "string_too_short": "should not be empty",
    "string_too_long": "may have at most {max_length} characters",
    "string_pattern_mismatch": "should match the pattern {pattern}",
    "too_short": "should have {min_length} or more entries",
    "too_long": "may have at most {max_length} entries",
    "float_parsing": "should be a plain number, without a unit",
    "bool_parsing": "should be true or false",
    "bool_type": "should be true or false",
}
#: A message at least this long, found at more keys than this, is given once.
_LONG_MESSAGE = 40
_MOST_REPEATS = 2
_MOST_PROBLEMS = 100


class FollowsFromAnother(InputError):
    """A value is lacking only because of a problem that is reported already."""


class _UnderKey(InputError):
    """An error on its way out of `under`, with the key that it belongs to."""

    def __init__(self, key: str, error: InputError) -> None:
        super().__init__(f"{key}: {error}")
        self.key = key
        self.error = error


@contextmanager
def under(key: str) -> Iterator[None]:
    """Places an `InputError` at this key, inside the table that `Problems.at` names."""
    try:
        yield
    except InputError as error:
        raise _UnderKey(key, error) from error


def is_formula(value: object) -> bool:
    """Whether a value in a file is written as `=formula`."""
    return isinstance(value, str) and value.startswith("=")


def amount(
    value: object,
    unit: str,
    standard: Standard | None,
    variables: Mapping[str, float],
    *,
    difference: bool = False,
) -> float:
    """A number, a quantity with its unit, or `=formula` over the variables, in SI.

    NaN only where the formula uses a variable that is NaN, and so not known yet.
    """
    if not is_formula(value):
        return parse_quantity(value, unit, standard, difference=difference)
    formula = Formula(str(value)[1:], standard)
    number = float(formula.evaluate(variables))
    if not (math.isfinite(number) or any(math.isnan(variables[name]) for name in formula.names)):
        raise InputError(f"{formula} has no finite value; look for a division by zero or the like")
    return number


class Problems:
    """The problems found so far in one file. `constants` are what `=formula` may use.

    A faulty constant is NaN, and whatever uses it is passed over without a further problem.
    """

    def __init__(self, file: str, standard: Standard | None = None) -> None:
        self.file = file
        self.standard = standard
        self.constants: dict[str, float] = {}
        self.found: list[Problem] = []

    def add(self, key: str, message: str) -> None:
        self.found.append(Problem(key, message))

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Note an `InputError` from the block under this key, and go on after the block."""
        try:
            yield
        except InputError as error:
            self._note(key, error)

    def amount(self, value: object, unit: str, *, difference: bool = False) -> float:
        """Read a value in SI, with this file's standard and constants. See `amount`."""
        number = amount(value, unit, self.standard, self.constants, difference=difference)
        if math.isnan(number):
            raise FollowsFromAnother(f"{value} uses a constant that has no value")
        return number

    def validate(self, model: type[Model], data: object, key: str) -> Model | None:
        """The table as a `model`, or None after noting each of its problems under `key`."""
        try:
            return model.model_validate(data, context={"parse_quantity": self.amount})
        except ValidationError as error:
            errors = error.errors()[:_MOST_PROBLEMS]
        for found in errors:
            cause = found.get("ctx", {}).get("error")
            if (isinstance(cause, FollowsFromAnother) and self.found) or _echoes(found, errors):
                continue
            location = found["loc"]
            message = _explain(model, found)
            if found["type"] == "missing" and isinstance(location[-1], int):
                location = location[:-1]
                message = "should have two entries, as in [low, high]"
            parts = (part + 1 if isinstance(part, int) else part for part in (key, *location))
            self.add(".".join(str(part) for part in parts if part != ""), message)
        return None

    def raise_any(self) -> None:
        """Raise `InvalidFile` with all the problems, if there are any."""
        if self.found:
            raise InvalidFile(self.file, _condensed(self.found))

    def _note(self, key: str, error: InputError) -> None:
        if isinstance(error, _UnderKey):
            self._note(f"{key}.{error.key}", error.error)
        elif isinstance(error, InvalidFile):
            self.found += [Problem(key, f"{error.file}: {p}") for p in error.problems]
        elif not (isinstance(error, FollowsFromAnother) and self.found):
            self.add(key, str(error))


def check_format(document: Mapping[str, Any], newest: int, file: str) -> None:
    """Refuse a document whose `format` is not one that this labrig reads."""
    version = document.get("format", newest)
    if type(version) is not int or not 1 <= version <= newest:
        remedy = "Upgrade labrig" if type(version) is int else f"Write format = {newest}"
        message = f"this labrig reads format {newest}, not {version!r:.20}. {remedy}."
        raise InvalidFile(file, [Problem("format", message)])


def _condensed(problems: Sequence[Problem]) -> list[Problem]:
    """The problems as they are shown: one mistake that appears at many keys takes one line."""
    keys: dict[str, list[str]] = {}
    for problem in dict.fromkeys(problems):
        keys.setdefault(problem.message, []).append(problem.key)
    kept = []
    for problem in dict.fromkeys(problems):
        first, *others = keys[problem.message]
        if len(others) < _MOST_REPEATS or len(problem.message) < _LONG_MESSAGE:
            kept.append(problem)
        elif problem.key == first:
            more = f" and {len(others) - 5} more" if len(others) > 5 else ""
            kept.append(
                Problem(first, f"{problem.message} (Also at {', '.join(others[:5])}{more})")
            )
    if len(kept) > _MOST_PROBLEMS:
        kept[_MOST_PROBLEMS:] = [Problem("", f"and {len(kept) - _MOST_PROBLEMS} more")]
    return kept


def _echoes(found: Any, errors: Sequence[Any]) -> bool:
    """Whether this error of pydantic's only follows from another.

    A key is missing because it is misspelt, or a list is short because an entry is faulty.
    """
    location = found["loc"]
    if found["type"] == "too_short":
        return any(other["loc"][:-1] == location for other in errors)
    unknown = [
        str(other["loc"][-1])[:100]
        for other in errors
        if other["type"] == "extra_forbidden" and other["loc"][:-1] == location[:-1]
    ]
    return found["type"] == "missing" and bool(
        difflib.get_close_matches(str(location[-1]), unknown, cutoff=0.75)
    )


def _explain(model: type[BaseModel], found: Any) -> str:
    """An error of pydantic's in plain words."""
    if found["type"] == "extra_forbidden":
        known = _keys(model, found["loc"])
        remedy = suggest(str(found["loc"][-1]), known) if known else "Remove it."
        return f"is not a known key. {remedy}"
    if words := _PLAIN_WORDS.get(found["type"]):
        return words.format(**found.get("ctx", {}))
    return str(found["msg"]).removeprefix("Value error, ").removeprefix("Input ")


def _keys(model: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    """The keys of the table in which the last part of `location` was found."""
    for part in location[:-1]:
        if field := model.model_fields.get(str(part)):
            model = _inner_model(field.annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _inner_model(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_inner_model, get_args(annotation))), None)
