"""What digital flow controllers of every make have in common: their range and their plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from drivers.errors import Rejected, SetupError
from drivers.instrument import Plan, Request, Scan
from drivers.roles import FlowController
from drivers.settings import SerialSettings, measured_in
from drivers.thermometers import ICE_POINT

GAS_CONSTANT = 8.314462618
ATMOSPHERE = 101325.0
# Wide enough for a rounded figure on a label, and far below the 1.7 % between 20 and 25 °C.
FULL_SCALE_TOLERANCE = 0.005
_ROUNDING = 1 + 1e-9


class FlowSettings(SerialSettings):
    """The settings of any digital flow controller: its port and its full scale."""

    full_scale: Annotated[float, measured_in("mol/s"), Field(gt=0)]


@dataclass(frozen=True)
class FlowUnit:
    """A controller's own unit: `volume_rate` m³/s of ideal gas at its reference conditions."""

    label: str
    volume_rate: float
    temperature: float
    pressure: float = ATMOSPHERE

    @property
    def molar(self) -> float:
        """Mol/s in one of this unit."""
        return self.volume_rate * self.pressure / (GAS_CONSTANT * self.temperature)

    @property
    def conditions(self) -> str:
        return f"{self.temperature - ICE_POINT:.4g} degC, {self.pressure / 1000:.6g} kPa"

    def check_full_scale(self, reported: float, settings: FlowSettings) -> None:
        """Refuse a controller whose full scale, in this unit, is not the rig file's.

        A different range means another controller, or other reference conditions.
        """
        expected = settings.full_scale / self.molar
        if not math.isclose(reported, expected, rel_tol=FULL_SCALE_TOLERANCE):
            litres = reported * self.volume_rate * 60e3
            raise Rejected(
                f"its full scale is {reported:.5g} {self.label} at {self.conditions}, but the rig "
                f"file's comes to {expected:.5g} {self.label}. If this is the right controller, "
                f'write full_scale = "{litres:.5g} L/min @ {self.conditions}"'
            )


def flow_plan(
    settings: FlowSettings,
    requests: Sequence[Request],
    *,
    resolution: float,
    read_time: float,
    write_time: float,
) -> Plan:
    """The plan of a flow controller. Raises `SetupError` for limits beyond its full scale.

    `resolution` is a fraction of full scale.
    """
    units = FlowController.units_of(requests)
    for request in requests:
        stated = request.limits if request.limits != Request.limits else ()
        highest = max(value for value in (request.safe, *stated) if math.isfinite(value))
        if request.output and highest > settings.full_scale * _ROUNDING:
            share = f"{100 * highest / settings.full_scale:.4g} %"
            message = f"goes up to {share} of full_scale; lower its limit and safe value to 100 %"
            raise SetupError([(request.signal, message)])
    rates = [request.rate for request in requests if not request.output]
    return Plan(
        bus=settings.port,
        units=units,
        scans=(Scan("flow", ("flow",), max(rates), read_time, read_time),) if rates else (),
        resolution={"setpoint": resolution * settings.full_scale},
        write_duration=write_time,
    )


def check_setpoint(flow: float, settings: FlowSettings) -> None:
    """Refuse a flow that is negative or above full scale."""
    if not 0 <= flow <= settings.full_scale * _ROUNDING:
        share = 100 * flow / settings.full_scale
        raise Rejected(f"a setpoint of {share:.4g} % of full scale is outside 0 to 100 %")
