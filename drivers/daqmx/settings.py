"""What a rig file says about a chassis and about each of its signals."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from drivers.settings import Duration, Settings, measured_in
from drivers.thermometers import ThermocoupleType

DeviceName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,254}$")]
ModelNumber = Annotated[str, Field(coerce_numbers_to_str=True)]


class DaqmxSettings(Settings):
    """A chassis, its modules, its watchdog's timeout, and the gRPC server if it is behind one.

    `chassis` and the keys of `modules` are the names in NI MAX; `model` is such as "9189".
    """

    chassis: DeviceName
    modules: dict[DeviceName, ModelNumber] = Field(min_length=1, max_length=14)
    model: ModelNumber | None = None
    watchdog: Annotated[float, measured_in("s"), Field(gt=0, le=107)] | None = None
    server: Annotated[str, Field(pattern=r"^[A-Za-z0-9.-]+:[0-9]{1,5}$")] | None = None
    timeout: Duration = 1.0


class DaqmxOptions(Settings):
    """How an analog input measures. `type` defaults to what its module is made for."""

    type: Literal["thermocouple", "rtd", "voltage"] | None = None
    thermocouple: ThermocoupleType | None = None
    wires: Literal[3, 4] | None = None
    range: Annotated[float, measured_in("V"), Field(gt=0)] | None = None
    wiring: Literal["differential", "rse", "nrse"] | None = None
    coupling: Literal["ac", "dc"] | None = None
    iepe: bool | None = None
