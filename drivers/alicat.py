"""Alicat MC and MCR mass flow controllers, and M meters, over their ASCII protocol."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from drivers import alicat_protocol as protocol
from drivers.alicat_port import AlicatPort
from drivers.alicat_protocol import GAS_NUMBERS, NUMBER, Column, Frame
from drivers.errors import BadReply, NoReply, Rejected
from drivers.flow_control import ATMOSPHERE, FlowSettings, FlowUnit, check_setpoint, flow_plan
from drivers.instrument import Environment, Identity, Request, Row, Scan
from drivers.quality import Quality
from drivers.roles import FlowController
from drivers.serial_port import first_contact, wire_time
from drivers.settings import Duration, measured_in
from drivers.thermometers import ICE_POINT

_RESOLUTION = 1e-3
_NO_FLOW = 0.02
_MASS_FLOW_CONTROL = 37
_POLL_CHARACTERS = 52
_SETPOINT_CHARACTERS = 60
# The firmware that first has each command. Before 9v, any command in L locks the keys instead.
_HOLD = (5, 7)
_LETTERED_LOOP = (9, 0)
_REFERENCES = (10, 5)


class AlicatSettings(FlowSettings):
    """An Alicat's settings. `unit` is its address on the port.

    The reference conditions are used only where the firmware is too old to state its own.
    """

    baud: int = Field(default=19200, gt=0)
    timeout: Duration = 0.5
    unit: str = Field(default="A", pattern="^[A-Z]$")
    gas: str | None = Field(default=None, pattern="^[!-~]([ -~]{0,14}[!-~])?$")
    reference_temperature: Annotated[float, measured_in("K"), Field(gt=200, lt=400)] | None = None
    reference_pressure: Annotated[float, measured_in("Pa"), Field(gt=5e4, lt=2e5)] | None = None
    answers_setpoints: bool = True


class Alicat(FlowController):
    """An Alicat mass flow controller or meter.

    `identify` learns the layout of its data frame, its units and its reference conditions from the
    instrument, and refuses one that differs from the rig file. Which commands are used depends on
    its firmware.
    """

    settings_type = AlicatSettings

    def __init__(self, settings: AlicatSettings, requests: Sequence[Request]) -> None:
        self.plan = flow_plan(
            settings,
            requests,
            resolution=_RESOLUTION,
            read_time=wire_time(settings, _POLL_CHARACTERS),
            write_time=wire_time(settings, _SETPOINT_CHARACTERS),
        )
        self._settings = settings
        self._controls = any(request.output for request in requests)
        self._port = AlicatPort(settings, settings.unit)
        self._frame = re.compile("(?!)")
        self._firmware = (0, 0)
        self._molar = 1.0
        self._decimals = 0
        self._gas = ""
        self._saves_setpoints = False
        self._told_to_close = False

    def identify(self, environment: Environment) -> Identity:
        settings = self._settings
        port = self._port
        port.open(environment)
        with first_contact(
            settings, f"Alicat unit {settings.unit}", f"that its address is {settings.unit}"
        ):
            port.catch_up()
            firmware = self._read_firmware()
        plate = port.table("M", 10)
        columns = protocol.parse_columns(port.table("D"))
        self._frame = protocol.frame_pattern(settings.unit, columns)
        by_role = {column.role: column for column in columns}
        if "flow" not in by_role:
            raise Rejected("it reports no mass flow, so it is no mass flow controller or meter")
        details = self._learn_range(by_role["flow"])
        if self._controls:
            details |= self._check_control(by_role.get("setpoint"), by_role["flow"])
        details["gas"] = self._check_gas()
        details["calibrated"] = _on_plate(plate, "Date Calibrated")
        model = _on_plate(plate, "Model Number")
        serial = _on_plate(plate, "Serial Number")
        return Identity("Alicat", model, serial, firmware, details)

    def start(self) -> None:
        if self._saves_setpoints:
            # A saved setpoint wears the memory out, and comes back by itself after a power cut.
            self._port.query("LSS U", "U")
        wanted = self._settings.gas
        if wanted and wanted.lower() != self._gas.lower():
            self._gas = self._exchange(f"G{GAS_NUMBERS[wanted.lower()]}").gas
            if wanted.lower() != self._gas.lower():
                raise Rejected(f"it stays set for {self._gas}; select {wanted} on its panel")

    def read(self, scan: Scan) -> Row:
        frame = self._exchange("")
        quality = frame.quality if frame.gas == self._gas else frame.quality | Quality.INVALID
        return Row(self._port.sent, (frame.flow * self._molar,), (quality,) if quality else None)

    def set_flow(self, flow: float) -> float:
        check_setpoint(flow, self._settings)
        self._told_to_close = flow == 0
        if flow == 0:
            return self._shut()
        self._port.catch_up()
        frame = self._send_setpoint(f"{flow / self._molar:.{self._decimals}f}")
        reported = frame.setpoint * self._molar
        if not self._agree(reported, flow):
            reported = self._requested(frame)
        # Only once the new setpoint stands, so that letting go never revives an old one.
        if frame.held and self._agree(reported, flow) and self._exchange("C").held:
            raise Rejected("its valve stays held; cancel the hold on its panel")
        return reported

    def flow_setpoint(self) -> float:
        return self._requested(None)

    def zero(self) -> None:
        if self._exchange("").setpoint > 0:
            raise Rejected("it can be zeroed only without flow; set its setpoint to 0 first")
        self._exchange("V")

    def finish(self) -> None:
        """Hold the valve closed, if the last setpoint was zero and the firmware can."""
        if self._told_to_close and self._firmware >= _HOLD and not self._exchange("HC").held:
            raise Rejected("it did not hold its valve closed")

    def close(self) -> None:
        self._port.close()

    def _exchange(self, command: str) -> Frame:
        """Send a command that is answered with a data frame, once late replies are cleared."""
        self._port.catch_up()
        return self._exchange_at_once(command)

    def _exchange_at_once(self, command: str) -> Frame:
        return protocol.parse_frame(self._port.ask(command, self._frame))

    def _send_setpoint(self, number: str) -> Frame:
        if self._settings.answers_setpoints:
            return self._exchange_at_once(f"S{number}")
        self._port.tell(f"S{number}")
        self._port.behind = True
        return self._exchange("")

    def _shut(self) -> float:
        """Set the flow to zero, without waiting for late replies first.

        This is one exchange, unless its answer shows that a zero setpoint does not close the valve.
        """
        frame = self._send_setpoint("0")
        flowing = frame.flow * self._molar > _NO_FLOW * self._settings.full_scale
        if (frame.setpoint != 0 or (frame.held and flowing)) and self._firmware >= _HOLD:
            self._exchange_at_once("HC")
        return 0.0 if frame.setpoint == 0 else self._requested(frame)

    def _requested(self, frame: Frame | None) -> float:
        """The setpoint last accepted. A frame shows only how far a ramp to it has come."""
        if self._firmware < _LETTERED_LOOP:
            return (frame or self._exchange("")).setpoint * self._molar
        self._port.catch_up()
        return float(self._port.query("LS", rf"{NUMBER} +({NUMBER}) +\d+ +\S+")[1]) * self._molar

    def _agree(self, reported: float, flow: float) -> bool:
        return abs(reported - flow) <= self.plan.resolution["setpoint"]

    def _read_firmware(self) -> str:
        version = r"((\d+)v(\d+)\S*).*"
        try:
            match = self._port.query("VE", version)
        except (NoReply, Rejected):
            # The oldest firmware ignores VE, and any firmware trips over half an earlier command.
            with contextlib.suppress(Rejected):
                self._port.query("", ".*")
            try:
                match = self._port.query("VE", version)
            except (NoReply, Rejected):
                raise Rejected(
                    "it answers, but does not state its firmware; the GP series is not supported"
                ) from None
        self._firmware = (int(match[2]), int(match[3]))
        return match[1]

    def _learn_range(self, flow: Column) -> dict[str, str]:
        """Find the flow unit in mol/s and check the full scale. Returns details to record."""
        volume_rate = protocol.volume_rate(flow.label)
        kind = flow.label[0]
        if self._firmware >= _REFERENCES:
            source = "read from the instrument"
            temperature = protocol.kelvins(*self._quantity(f"DCFRT {kind}"))
            pressure = protocol.pascals(*self._quantity(f"DCFRP {kind}"))
            if min(temperature, pressure) <= 0:
                raise BadReply("its reference conditions are not above absolute zero")
        else:
            stated = self._settings.reference_temperature
            source = "from the rig file" if stated else "assumed: the factory's setting"
            temperature = stated or ICE_POINT + (25.0 if kind == "S" else 0.0)
            pressure = self._settings.reference_pressure or ATMOSPHERE
        unit = FlowUnit(flow.label, volume_rate, temperature, pressure)
        full_scale = flow.maximum
        if full_scale is None:
            number, label = self._quantity("FPF 5")
            full_scale = number * protocol.volume_rate(label) / volume_rate
        unit.check_full_scale(full_scale, self._settings)
        self._molar = unit.molar
        return {
            "full scale": f"{full_scale:g} {flow.label}",
            "reference conditions": f"{unit.conditions} ({source})",
        }

    def _quantity(self, command: str) -> tuple[float, str]:
        match = self._port.query(command, rf"({NUMBER}) +\d+ +(\S+)")
        return float(match[1]), match[2]

    def _check_control(self, setpoint: Column | None, flow: Column) -> dict[str, str]:
        """Refuse a unit that would not follow serial setpoints of mass flow. Returns details."""
        if setpoint is None:
            raise Rejected(
                "it has no mass flow setpoint: it is a meter, or set to control something else"
            )
        if self._firmware >= _LETTERED_LOOP:
            controlled = int(self._port.query("LV", r"(\d+)")[1])
        elif self._firmware >= (5, 0):
            controlled = int(self._port.query("R122", r"122 *= *(\d+)")[1])
        else:
            controlled = _MASS_FLOW_CONTROL  # 4v has other codes, so the column's unit decides
        if controlled != _MASS_FLOW_CONTROL or setpoint.label != flow.label:
            raise Rejected(f"set it to control mass flow, in {flow.label}, on its panel")
        self._decimals = setpoint.decimals
        if not self._agree(0.499 * 10.0**-setpoint.decimals * self._molar, 0.0):
            raise Rejected(f"{flow.label} is too coarse for its range; choose a smaller unit on it")
        if self._firmware < _REFERENCES:
            return {}
        source = self._port.query("LSS", "([A-Z])")[1]
        if source == "A":
            raise Rejected("it follows its analog input; set its setpoint source to Serial")
        self._saves_setpoints = source == "S"
        return {"setpoint source": "serial, saved" if self._saves_setpoints else "serial"}

    def _check_gas(self) -> str:
        """Describe the selected gas, and refuse a wrong one that `start` could not change."""
        self._gas = self._exchange("").gas
        wanted = self._settings.gas
        if not wanted or wanted.lower() == self._gas.lower():
            return self._gas
        if wanted.lower() not in GAS_NUMBERS:
            raise Rejected(f"it is set for {self._gas}; select {wanted} on its panel")
        return f"{wanted} (found set for {self._gas})"


def _on_plate(rows: Sequence[str], label: str) -> str:
    return next((row.removeprefix(label).strip() for row in rows if row.startswith(label)), "")
