"""Offers each field of a design as an input of its own, so that five models share one list."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

from labrig.analysis.methods import Result


def design_fields(function: Callable[..., Result]) -> Callable[..., Result]:
    """Replace each parameter whose default is a dataclass by that dataclass's fields.

    Scripts may pass either: `burner=Burner(cells=600)` or `cells=600`.
    """
    hints = get_type_hints(function, include_extras=True)
    designs: dict[str, Any] = {}
    parameters = []
    for name, parameter in inspect.signature(function).parameters.items():
        if not dataclasses.is_dataclass(parameter.default):
            parameters.append(parameter.replace(annotation=hints[name]))
            continue
        designs[name] = parameter.default
        for field, hint in get_type_hints(type(parameter.default), include_extras=True).items():
            default = getattr(parameter.default, field)
            parameters.append(parameter.replace(name=field, default=default, annotation=hint))

    @functools.wraps(function)
    def flat(*arguments: Any, **inputs: Any) -> Result:
        for name, default in designs.items():
            changes = {field: inputs.pop(field) for field in vars(default) if field in inputs}
            inputs[name] = dataclasses.replace(inputs.get(name, default), **changes)
        return function(*arguments, **inputs)

    flat.__signature__ = inspect.Signature(parameters, return_annotation=Result)  # type: ignore[attr-defined]
    flat.__annotations__ = {p.name: p.annotation for p in parameters} | {"return": Result}
    return flat
