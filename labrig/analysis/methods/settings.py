"""One setting, as typed or as a TOML file has it, turned into a method's argument."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from labrig.analysis.methods.signature import Parameter
from labrig.errors import InputError, suggest
from labrig.physics.units import Standard, parse_quantity
from labrig.physics.units.conversion import NUMBER

MAX_ITEMS = 10_000
MAX_LENGTH = 200_000

_SWITCHES = {
    **dict.fromkeys(["true", "yes", "on", "1"], True),
    **dict.fromkeys(["false", "no", "off", "0"], False),
}
_PLUS_MINUS = re.compile(r"\+/-|±|\+-")


def parse_setting(parameter: Parameter, given: Any, standard: Standard | None = None) -> Any:
    """The argument that a setting gives, in SI and checked against its bounds."""
    if isinstance(given, str):
        given = given.strip()
        if len(given) > MAX_LENGTH:
            raise InputError(f"it is longer than {MAX_LENGTH:,} characters")
        if parameter.nullable and given.lower() == "none" and "none" not in parameter.choices:
            return None
    if not parameter.many:
        return _parse_one(parameter, given, standard)
    return tuple(_parse_one(parameter, item, standard) for item in split_list(parameter, given))


def split_list(parameter: Parameter, given: Any) -> list[Any]:
    """The items of a list. A unit after the last serves the bare numbers: `1,2,3 mm`."""
    if not isinstance(given, str):
        items = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    else:
        # The comma in "slpm @ 25 degC, 1 atm" separates no items.
        text, at, conditions = given.removeprefix("[").removesuffix("]").partition("@")
        items = [item.strip() for item in re.split("[,;]", text)]
        items[-1] += f" {at}{conditions}".rstrip()
    if len(items) > MAX_ITEMS:
        raise InputError(f"a list may have at most {MAX_ITEMS:,} items")
    shared = isinstance(given, str) and parameter.kind == "quantity"
    return share_unit(items) if shared else items


def share_unit(items: list[str]) -> list[str]:
    """The items, with the last one's unit added to those that are bare numbers."""
    unit = _unit_of(_PLUS_MINUS.split(items[-1])[-1])
    return [i if _unit_of(_PLUS_MINUS.split(i)[-1]) else f"{i} {unit}".rstrip() for i in items]


def _unit_of(text: str) -> str:
    return re.sub(rf"^\s*(?:{NUMBER})?\s*\)?", "", text.replace("−", "-")).strip()


def _parse_one(parameter: Parameter, given: Any, standard: Standard | None) -> Any:
    if parameter.kind == "quantity":
        return _within_bounds(parameter, _quantity(parameter, given, standard))
    if isinstance(given, list | dict):
        raise InputError("it takes one value, not a list or table")
    text = str(given)
    if parameter.kind == "integer":
        if not re.fullmatch(r"[-+]?\d{1,15}(\.0*)?", text):
            raise InputError(f"'{text[:60]}' is not a whole number")
        return _within_bounds(parameter, int(float(text)))
    if parameter.kind == "switch":
        if text.lower() not in _SWITCHES:
            raise InputError(f"'{text[:60]}' is neither true nor false")
        return _SWITCHES[text.lower()]
    if parameter.kind == "choice":
        choices = {str(choice): choice for choice in parameter.choices}
        matches = [name for name in choices if name.lower() == text.lower()]
        if not matches:
            raise InputError(f"'{text[:60]}' is not a choice. {suggest(text, choices)}")
        return choices[text if text in choices else matches[0]]
    return Path(text) if parameter.kind == "path" else text


def _quantity(parameter: Parameter, given: Any, standard: Standard | None) -> Any:
    def number(value: Any, difference: bool = parameter.difference) -> float:
        return parse_quantity(value, parameter.unit, standard, difference=difference)

    if hasattr(given, "std_dev"):
        number(given.nominal_value)
        return given if parameter.uncertain else given.nominal_value
    parts = _PLUS_MINUS.split(given) if isinstance(given, str) else [given]
    if len(parts) == 1:
        return number(given)
    if not parameter.uncertain:
        raise InputError("it takes no uncertainty; leave out the +/-")
    if len(parts) > 2:
        raise InputError("it has more than one +/-")
    value, error = (part.strip() for part in parts)
    if value.startswith("("):
        value, error = value[1:], error.replace(")", " ", 1)
    value_unit, error_unit = _unit_of(value), _unit_of(error)
    if error_unit == "%" and parameter.unit != "1":
        centre = number(value)
        u = abs(centre) * parse_quantity(error, "1")
    else:
        centre = number(value if value_unit else f"{value} {error_unit}")
        u = number(error if error_unit else f"{error} {value_unit}", difference=True)
    if u < 0:
        raise InputError("an uncertainty cannot be negative")
    from uncertainties import ufloat

    return ufloat(centre, u, tag=parameter.name) if u else centre


def _within_bounds(parameter: Parameter, value: Any) -> Any:
    number = getattr(value, "nominal_value", value)
    # Converting a unit can land a rounding error outside a bound that was typed exactly.
    slack = 1e-12 * abs(number)
    if parameter.above is not None and number <= parameter.above:
        rule, bound = "above", parameter.above
    elif parameter.minimum is not None and number + slack < parameter.minimum:
        rule, bound = "at least", parameter.minimum
    elif parameter.maximum is not None and number - slack > parameter.maximum:
        rule, bound = "at most", parameter.maximum
    else:
        return value
    raise InputError(f"it must be {rule} {parameter.text(bound)}, not {parameter.text(number)}")
