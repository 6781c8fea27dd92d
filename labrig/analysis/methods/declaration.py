"""How a plain typed function declares itself as a reduction, calibration fit or model.

    @method("reduce", "wall-flux")
    def wall_flux(
        radius: Annotated[Array, Column("m", "Radius of each junction")],
        conductivity: Annotated[Uncertain, Quantity("W/(m K)", "Of the wall", above=0)],
    ) -> Result:
        '''Heat flux through a tube wall.

        The first line is the title, and the rest is the help.
        '''

| Annotation | Comes from |
|---|---|
| `float` with `Quantity` | a value with a unit, in SI |
| `Uncertain` with `Quantity` | the same, or `1.20+/-0.05 mV` (a standard uncertainty) |
| `Sequence[float]` with `Quantity` | a list: `1,2,3 mm` |
| `int`, `bool`, `str`, `Literal[...]`, `Path` with `Option` | a plain value |
| `Array` with `Column` | a column of FILE in SI, NaN where flagged or empty |
| `Measured` with an `uncertain` `Column` | the same, with the errors that a recording states |
| `Series` with `Column(None, ...)` | a column of FILE in its own unit, with its name |
| `Recording`, `Table` | FILE itself; `Sequence[Recording]` takes several |
| `Progress` | the caller: call it with (done, total) |

A parameter with a default is optional, and `X | None` is allowed throughout.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from labrig.analysis.methods.result import Result

Kind: TypeAlias = Literal["reduce", "calibrate", "model", "tune"]
Array: TypeAlias = NDArray[np.float64]
#: An array of floats, or one of objects that are each `Uncertain`.
Measured: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Quantity:
    """A physical input. Bounds are in `unit`, which is SI; `display` is what forms show."""

    unit: str
    help: str
    display: str | None = None
    above: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    difference: bool = False


@dataclass(frozen=True)
class Option:
    """An input without a unit: a count, a switch, a word or a choice."""

    help: str
    minimum: int | None = None
    maximum: int | None = None


@dataclass(frozen=True)
class Column:
    """A column of the user's table, found by the parameter's name or one of `aliases`.

    With `uncertain`, a recording's points come with their instruments' errors. A time that is
    `of_points` only dates the points, and so does not ask for samples. An alias such as
    "length_in [in]" also gives the unit of a column that states none.
    """

    unit: str | None
    help: str
    aliases: tuple[str, ...] = ()
    uncertain: bool = False
    of_points: bool = False


@dataclass(frozen=True)
class Series:
    """A column as the file has it. `unit` is empty where the file states none."""

    name: str
    unit: str
    values: Array


@dataclass(frozen=True)
class Method:
    """A declared function."""

    kind: Kind
    name: str
    function: Callable[..., Result]

    @property
    def title(self) -> str:
        return self.help.partition("\n")[0].rstrip(".")

    @property
    def help(self) -> str:
        return inspect.getdoc(self.function) or self.name


DECLARED: dict[tuple[Kind, str], Method] = {}

Function = TypeVar("Function", bound=Callable[..., Any])


def method(kind: Kind, name: str) -> Callable[[Function], Function]:
    """Declare the function under `labrig KIND NAME`. It stays an ordinary function."""

    def declare(function: Function) -> Function:
        DECLARED[kind, name] = Method(kind, name, function)
        return function

    return declare
