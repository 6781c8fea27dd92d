"""The typed settings that a driver takes from its table in the rig file."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator


class Settings(BaseModel):
    """The base of every table of settings. It is immutable, and unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def measured_in(unit: str, *, difference: bool = False) -> BeforeValidator:
    """Lets a field be written with a unit: `Annotated[float, measured_in("s")]` takes "2 min".

    The reader of the file supplies the parser in the validation context. Without one, as in a
    driver's own tests, values are plain SI numbers.
    """

    def convert(value: Any, info: ValidationInfo) -> Any:
        if not info.context or "parse_quantity" not in info.context:
            return value
        return info.context["parse_quantity"](value, unit, difference=difference)

    return BeforeValidator(convert)


Duration = Annotated[float, measured_in("s"), Field(gt=0)]


class SerialSettings(Settings):
    """A serial port and its framing.

    `port` is COM3, a device path, or a pyserial URL such as socket://127.0.0.1:7700.
    """

    port: str = Field(min_length=1)
    baud: int = Field(default=9600, gt=0)
    data_bits: int = Field(default=8, ge=7, le=8)
    parity: str = Field(default="N", pattern="^[NEO]$")
    stop_bits: int = Field(default=1, ge=1, le=2)
    xon_xoff: bool = False
    rts_cts: bool = False
    timeout: Duration = 1.0

    @field_validator("port")
    @classmethod
    def _one_spelling(cls, port: str) -> str:
        """Spell a Windows port as COMn, since instruments share a bus only if their ports match."""
        windows = re.fullmatch(r"\s*(?:\\\\[.?]\\)?COM([0-9]+):?\s*", port, re.IGNORECASE)
        return f"COM{windows[1]}" if windows else port


class VisaSettings(Settings):
    """A VISA resource, and the library through which it is reached.

    `library` is "@py" for pyvisa-py, or "@ivi" for an installed VISA, which GPIB needs.
    """

    resource: str = Field(min_length=1)
    library: str = Field(default="@py", pattern="^@(py|ivi)$")
    baud: int = Field(default=9600, gt=0)
    xon_xoff: bool = False
    timeout: Duration = 2.0

    @property
    def is_serial(self) -> bool:
        return self.resource.upper().startswith(("ASRL", "COM"))
