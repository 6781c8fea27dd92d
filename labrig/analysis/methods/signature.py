"""A method's inputs, described for parsing, help and forms."""

from __future__ import annotations

import collections.abc
import dataclasses
import functools
import inspect
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from labrig.analysis.methods.declaration import Column, Method, Option, Quantity, Series
from labrig.analysis.methods.display import shown_unit
from labrig.analysis.methods.result import Axis
from labrig.errors import Problem
from labrig.physics.uncertain import Uncertain, nominal, std_uncertainty
from labrig.physics.units import pretty_unit

ParameterKind = Literal[
    "quantity", "integer", "switch", "text", "choice", "path",
    "column", "series", "recording", "table", "progress",
]  # fmt: skip

_PLAIN_KINDS: dict[Any, ParameterKind] = {
    bool: "switch", int: "integer", str: "text", Path: "path", float: "quantity",
}  # fmt: skip
_FILE_KINDS: dict[str, ParameterKind] = {"Recording": "recording", "Table": "table"}


@dataclass(frozen=True)
class Parameter:
    """One input. Bounds and `default` are in `unit`.

    `many` takes a list, and `uncertain` takes `value +/- u`. A "column" or "series" is set to the
    name of a column of FILE; a "recording" or "table" is FILE itself.
    """

    name: str
    kind: ParameterKind
    help: str = ""
    required: bool = True
    default: Any = None
    unit: str = "1"
    display: str | None = None
    difference: bool = False
    above: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    many: bool = False
    uncertain: bool = False
    of_points: bool = False
    nullable: bool = False
    choices: tuple[Any, ...] = ()
    aliases: tuple[str, ...] = ()

    @property
    def is_column(self) -> bool:
        return self.kind in ("column", "series")

    @property
    def from_file(self) -> bool:
        """Whether FILE supplies it."""
        return self.is_column or self.kind in ("recording", "table")

    @property
    def settable(self) -> bool:
        """Whether `--set` can name it."""
        return self.kind not in ("recording", "table", "progress")

    @property
    def label(self) -> str:
        return self.name[0].upper() + self.name[1:].replace("_", " ")

    @property
    def axis(self) -> Axis:
        return Axis(self.label, self.unit, self.display, difference=self.difference)

    @property
    def default_text(self) -> str:
        """The default as one would type it; empty if there is none."""
        return "" if self.default is None else self.text(self.default)

    def text(self, value: Any) -> str:
        """A value of this input as one would type it."""
        items = list(value) if isinstance(value, list | tuple) else [value]
        if self.kind == "switch":
            return "true" if value else "false"
        if self.kind != "quantity" or not items:
            return ", ".join(map(str, items))
        shown = shown_unit(self.axis)
        numbers = []
        for item in items:
            number = shown.apply(nominal(item))
            u = abs(shown.scale) * std_uncertainty(item)
            numbers.append(f"{number:.10g}" + (f"+/-{u:.4g}" if u else ""))
        return f"{', '.join(numbers)} {pretty_unit(shown.target)}".rstrip()


@dataclass(frozen=True)
class UnsetInput(Problem):
    """An input that was not given. `message` says which flag gives it, and `for_a_form` not."""

    for_a_form: str


def parameters(method: Method) -> tuple[Parameter, ...]:
    """The inputs that a user supplies, in the order declared."""
    return tuple(p for p in all_parameters(method) if p.kind != "progress")


@functools.cache
def all_parameters(method: Method) -> tuple[Parameter, ...]:
    """Every parameter of the method's function, including one that takes progress."""
    try:
        hints = get_type_hints(method.function, include_extras=True)
    except NameError:  # these two may have been imported only for the type checker
        from labrig.data.importing import Table
        from labrig.data.recording import Recording

        late = {"Recording": Recording, "Table": Table}
        hints = get_type_hints(method.function, localns=late, include_extras=True)
    found = []
    for name, declared in inspect.signature(method.function).parameters.items():
        parameter = _describe(name, hints[name])
        if declared.default is not declared.empty:
            parameter = dataclasses.replace(parameter, required=False, default=declared.default)
        found.append(parameter)
    return tuple(found)


def _describe(name: str, hint: Any) -> Parameter:
    facts: dict[str, Any] = {}
    note = None
    while origin := get_origin(hint):
        inner = get_args(hint)
        if origin is Annotated:
            note = next((n for n in inner[::-1] if isinstance(n, Quantity | Option | Column)), note)
        elif origin in (Union, types.UnionType):
            facts["nullable"] = types.NoneType in inner
            inner = tuple(member for member in inner if member is not types.NoneType)
        elif origin in (collections.abc.Sequence, list, tuple):
            facts["many"] = True
        else:
            break
        hint = inner[0]
    if note is not None:
        facts |= {key: value for key, value in vars(note).items() if value is not None}
    if isinstance(note, Column):
        as_it_is = hint is Series or note.unit is None
        return Parameter(name, "series" if as_it_is else "column", **facts)
    if origin is collections.abc.Callable:
        return Parameter(name, "progress")
    if origin is Literal:
        return Parameter(name, "choice", choices=get_args(hint), **facts)
    if hint in (Uncertain, Any):
        return Parameter(name, "quantity", uncertain=True, **facts)
    if kind := _PLAIN_KINDS.get(hint) or _FILE_KINDS.get(getattr(hint, "__name__", "")):
        return Parameter(name, kind, **facts)
    raise TypeError(f"the input '{name}' is declared as {hint}, which no setting can give")
