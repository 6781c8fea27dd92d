"""Small methods with answers known in closed form."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Annotated, Literal

import numpy as np
import pytest

from labrig.analysis.methods import (
    Array,
    Axis,
    Column,
    Curve,
    Figure,
    Method,
    Option,
    Progress,
    Quantity,
    Result,
    Series,
    Uncertain,
    Value,
)
from labrig.analysis.methods.declaration import DECLARED
from labrig.data.recording import Recording
from labrig.errors import InputError


def slab(
    thickness: Annotated[float, Quantity("m", "Of the slab", "mm", above=0)],
    hot: Annotated[Uncertain, Quantity("K", "Hot face", "degC", maximum=2000)] = 400.0,
    probes: Annotated[Sequence[float], Quantity("m", "Depths", "mm", minimum=0)] = (),
    area: Annotated[Uncertain | None, Quantity("m^2", "Of a face")] = None,
    layers: Annotated[int, Option("In series", minimum=1, maximum=9)] = 1,
    metal: Annotated[Literal["steel", "copper"], Option("Material")] = "steel",
    reverse: Annotated[bool, Option("Count the other way")] = False,
    progress: Progress | None = None,
) -> Result:
    """Flux through a slab.

    Its cold face is at 300 K.
    """
    if getattr(hot, "nominal_value", hot) < 300:
        raise InputError("the hot face is the colder")
    if progress:
        progress(1, 1)
    flux = {"steel": 20, "copper": 400}[metal] * (hot - 300) / (thickness * layers)
    return Result({"flux": Value.of(-flux if reverse else flux, "W/m^2", "Flux", "kW/m^2")})


def line(
    flow: Annotated[Array, Column("mol/s", "Gas flow", ("gas",))],
    wall: Annotated[Array, Column("K", "Wall temperature")],
) -> Result:
    """Wall temperature against flow."""
    curves = [Curve("Measured", flow, wall, "points"), Curve("Limit", [0, 3], [900, 900])]
    figure = Figure("Wall", Axis("Flow", "mol/s"), Axis("Wall", "K", "degC"), curves)
    values = {"slope": Value.of(np.polyfit(flow, wall, 1)[0], "K s/mol", "Slope")}
    return Result(values, figures=[figure])


def echo(
    y: Annotated[Series, Column(None, "Any column")],
    time: Annotated[Array | None, Column("s", "Time")] = None,
    other: Annotated[Series | None, Column(None, "Another")] = None,
) -> Result:
    """The columns as they arrive."""
    values = {"y": Value.of(y.values, y.unit)}
    if time is not None:
        values["time"] = Value.of(time, "s")
    if other is not None:
        values["other"] = Value.of(other.values, other.unit)
    return Result(values, record=SimpleNamespace(to_toml=lambda: f'name = "{y.name}"\n'))


def count(recordings: Sequence[Recording]) -> Result:
    """Points in all."""
    return Result({"points": Value(sum(len(r.points) for r in recordings), "1")})


def either(
    recording: Recording | None = None,
    wall: Annotated[Array | None, Column("K", "Wall temperature")] = None,
) -> Result:
    """Rows of a recording's points or of a table."""
    return Result({"rows": Value(len(recording.points if recording else wall), "1")})


def broken(recording: Recording) -> Result:
    """A method with a bug."""
    return recording.no_such_thing


SLAB = Method("model", "example-slab", slab)
LINE = Method("reduce", "example-line", line)
ECHO = Method("calibrate", "example-echo", echo)
COUNT = Method("reduce", "example-count", count)
EITHER = Method("reduce", "example-either", either)
BROKEN = Method("reduce", "example-broken", broken)


@pytest.fixture
def declared(monkeypatch):
    for method in (SLAB, LINE, ECHO, COUNT, BROKEN):
        monkeypatch.setitem(DECLARED, (method.kind, method.name), method)
