"""The TOML form of a calibration record: its schema, and its fields read from and written to text.

`Record` imports this on first use, since pydantic is slow to load.
"""

from __future__ import annotations

import dataclasses
import datetime
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from calibration.errors import RecordError
from calibration.laws import Interpolated, Law, Linear, Polynomial, SpectralFactors
from calibration.rtd import Rtd
from calibration.thermocouples import Thermocouple

MAX_CHARACTERS = 2_000_000
MAX_PARAMETERS = 2000
MAX_DEGREE = 15

_Uncertainty = Annotated[float, Field(ge=0)]
_Column = Annotated[list[float], Field(max_length=MAX_PARAMETERS)]


class _Table(BaseModel):
    """A TOML table that takes no unknown key and converts no type."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class _Fitted(_Table):
    """The keys of a `[law]` table whose parameters are uncertain."""

    covariance: list[list[float]] = []
    #: The short way to write a covariance whose parameters are independent.
    u: Annotated[list[_Uncertainty], Field(max_length=MAX_PARAMETERS)] = []


class _Linear(_Fitted):
    """`[law]` for `Linear`."""

    kind: Literal["linear"]
    slope: float
    intercept: float = 0.0


class _Polynomial(_Fitted):
    """`[law]` for `Polynomial`."""

    kind: Literal["polynomial"]
    coefficients: Annotated[list[float], Field(max_length=MAX_DEGREE + 1)]
    origin: float = 0.0
    near: float | None = None


class _Interpolated(_Fitted):
    """`[law]` for `Interpolated`."""

    kind: Literal["interpolated"]
    signals: _Column
    quantities: _Column


class _Spectral(_Fitted):
    """`[law]` for `SpectralFactors`."""

    kind: Literal["spectral"]
    wavelengths: _Column
    factors: _Column
    changes: _Column = []


class _Thermocouple(_Table):
    """`[law]` for `Thermocouple`."""

    kind: Literal["thermocouple"]
    type: str


class _Rtd(_Table):
    """`[law]` for `Rtd`."""

    kind: Literal["rtd"]
    r0: float = 100.0


class _Reference(_Table):
    """`[reference]`: what the sensor was compared with."""

    description: str = ""
    u_relative: _Uncertainty = 0.0
    u_absolute: _Uncertainty = 0.0
    limit_relative: _Uncertainty = 0.0
    limit_absolute: _Uncertainty = 0.0


class _File(_Table):
    """The top level of a record file, in the order in which it is written."""

    format: int
    title: str = ""
    date: datetime.date
    expires: datetime.date | None = None
    simulated: bool = False
    signal_unit: str
    unit: str
    valid_range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    notes: str = ""
    law: Annotated[
        _Linear | _Polynomial | _Interpolated | _Spectral | _Thermocouple | _Rtd,
        Field(discriminator="kind"),
    ]
    reference: _Reference = _Reference()
    data: dict[str, list[float]] = {}


_LAWS: dict[str, type[Law]] = {
    "linear": Linear,
    "polynomial": Polynomial,
    "interpolated": Interpolated,
    "spectral": SpectralFactors,
    "thermocouple": Thermocouple,
    "rtd": Rtd,
}
_NEEDS_KIND = f"needs a kind: {', '.join(_LAWS)}"
_MESSAGES = {
    "missing": "is missing",
    "extra_forbidden": "is not a key of a calibration record; check its spelling",
    "date_type": "write a date without quotes, like 2025-03-31",
    "float_type": "must be a plain number, in SI units",
    "union_tag_invalid": _NEEDS_KIND,
    "union_tag_not_found": _NEEDS_KIND,
}


def read(text: str, known_format: int) -> dict[str, Any]:
    """The fields of a `Record`, with its reference as a table. Raises `RecordError`."""
    file = _validated(text, known_format)
    arguments = file.law.model_dump()
    kind = arguments.pop("kind")
    covariance = arguments.pop("covariance", [])
    if uncertainties := arguments.pop("u", []):
        if covariance:
            raise RecordError([("law.u", "give either u or covariance, not both")])
        covariance = [
            [u * u if i == j else 0.0 for j in range(len(uncertainties))]
            for i, u in enumerate(uncertainties)
        ]
    if kind == "polynomial" and arguments["near"] is None and file.valid_range:
        arguments["near"] = sum(file.valid_range) / 2
    try:
        law = _LAWS[kind](**arguments)
    except ValueError as error:
        raise RecordError([("law", str(error))]) from None
    return {
        "law": law,
        "covariance": covariance,
        "residuals": file.data.pop("residual", []),
        **file.model_dump(exclude={"format", "law"}),
    }


def _validated(text: str, known_format: int) -> _File:
    if len(text) > MAX_CHARACTERS:
        raise RecordError([("", f"a record may have at most {MAX_CHARACTERS} characters")])
    try:
        document = tomllib.loads(text.removeprefix("\ufeff"))
    except ValueError as error:
        raise RecordError([("", f"this is not TOML: {error}")]) from None
    except RecursionError:
        raise RecordError([("", "its lists or tables are nested too deeply")]) from None
    if document.get("format", known_format) != known_format:
        raise RecordError([("format", f"only format {known_format} is known; update labrig")])
    try:
        return _File.model_validate(document)
    except ValidationError as error:
        raise RecordError(
            (_key(fault["loc"]), _MESSAGES.get(fault["type"], fault["msg"]))
            for fault in error.errors()[:50]
        ) from None


def _key(location: tuple[int | str, ...]) -> str:
    # Inside the law, pydantic puts the kind after "law".
    parts = location[:1] + location[2:] if location[0] == "law" else location
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in parts)[1:]


def write(fields: Mapping[str, Any]) -> str:
    """The text of a record, from the fields that `read` returns and its `format`."""
    import tomlkit

    def toml(table: dict[str, Any]) -> dict[str, Any]:
        kept = {k: v for k, v in table.items() if v is not None and v not in ("", ())}
        return {k: array(v) if isinstance(v, tuple) else v for k, v in kept.items()}

    def array(values: tuple[Any, ...]) -> Any:
        item = tomlkit.item([list(v) if isinstance(v, tuple) else v for v in values])
        return item.multiline(isinstance(values[0], tuple))

    law = fields["law"]
    kind = next(name for name, cls in _LAWS.items() if isinstance(law, cls))
    parameters = {"kind": kind, **dataclasses.asdict(law)}
    rows = fields["covariance"]
    if any(value for i, row in enumerate(rows) for value in row[:i]):
        parameters["covariance"] = rows
    else:
        parameters["u"] = tuple(row[i] ** 0.5 for i, row in enumerate(rows))
    heading = [name for name in _File.model_fields if name not in ("law", "reference", "data")]
    tables = {
        "law": toml(parameters),
        "reference": {k: v for k, v in fields["reference"].items() if v},
        "data": toml({**fields["data"], "residual": fields["residuals"]}),
    }
    document = toml({name: fields[name] for name in heading})
    return tomlkit.dumps(document | {name: table for name, table in tables.items() if table})
