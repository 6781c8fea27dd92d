"""NI's gRPC methods, mapped onto the simulated backplane.

Each method takes the request and the time, and returns the fields of its response.
"""

from __future__ import annotations

import zlib
from itertools import count
from typing import Any

from nidaqmx import constants as ni

from sim_instruments.daqmx.backplane import Backplane, WatchdogTask
from sim_instruments.daqmx.modules import SPECS, Channel, Refusal, expand
from sim_instruments.daqmx.task import Task

Fields = dict[str, Any] | None

# The converter saturates a little beyond a range, or beyond the end of a sensor's table.
_HEADROOM = 1.02
_HOTTEST = {"B": 2093, "E": 1273, "J": 1473, "K": 1645, "N": 1573, "R": 2041, "S": 2041, "T": 673}
_RTD_AT_400_OHM = 1155.0
_VERSION = {0x1272: 24, 0x1923: 5, 0x2F22: 0}
_MEASUREMENTS = {"thermocouple": "TEMPERATURE_THERMOCOUPLE", "rtd": "TEMPERATURE_RTD"}
_USES = {"ai": "ANALOG_INPUT", "ao": "ANALOG_OUTPUT", "di": "DIGITAL_INPUT", "do": "DIGITAL_OUTPUT"}


class NotYet(Exception):
    """A read that blocks: ask again after `seconds`, with a timeout of zero."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


def _value(known: dict[int, Any], request: Any, field: str = "value") -> Fields:
    if request.attribute_raw not in known:
        raise Refusal("ATTR_NOT_SUPPORTED", f"No attribute {request.attribute_raw:#x} here.")
    return {field: known[request.attribute_raw]}


class Service:
    """The gRPC service. Each method whose name has a capital is NI's method of that name."""

    def __init__(self, backplane: Backplane) -> None:
        self._chassis = backplane
        self._unnamed = count()

    def _task(self, request: Any) -> Task:
        try:
            return self._chassis.tasks[request.task.name]
        except KeyError:
            raise Refusal("INVALID_TASK", "The task does not exist.") from None

    def _watchdog(self, request: Any) -> WatchdogTask:
        try:
            return self._chassis.watchdogs[request.task.name]
        except KeyError:
            raise Refusal("INVALID_TASK", "The watchdog task does not exist.") from None

    def _usable(self, request: Any, *uses: str) -> Task:
        task = self._task(request)
        self._chassis.require_working(task)
        if task.use not in uses:
            raise Refusal("ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT", "Wrong kind of task.")
        if not task.running:
            self._chassis.reserve(task)
        return task

    # The system and its devices

    def GetSystemInfoAttributeUInt32(self, request: Any, now: float) -> Fields:
        return _value(_VERSION, request)

    def GetSystemInfoAttributeString(self, request: Any, now: float) -> Fields:
        chassis = self._chassis
        names = () if chassis.unplugged else (chassis.name, *chassis.modules)
        return _value({0x193B: ", ".join(names)}, request)

    def _product(self, name: str) -> str:
        chassis = self._chassis
        chassis.require_present()
        if name != chassis.name and name not in chassis.modules:
            raise Refusal("INVALID_DEVICE_ID", f"There is no device '{name}'.")
        return f"cDAQ-{chassis.model}" if name == chassis.name else f"NI {chassis.modules[name]}"

    def GetDeviceAttributeString(self, request: Any, now: float) -> Fields:
        return _value({0x631: self._product(request.device_name)}, request)

    def GetDeviceAttributeUInt32(self, request: Any, now: float) -> Fields:
        label = self._product(request.device_name) + request.device_name
        return _value({0x632: zlib.crc32(label.encode()) >> 7}, request)

    def GetDeviceAttributeBool(self, request: Any, now: float) -> Fields:
        self._product(request.device_name)
        return _value({0x22CA: True}, request)

    def ResetDevice(self, request: Any, now: float) -> None:
        if not self._product(request.device_name).startswith("cDAQ"):
            raise Refusal("ATTR_NOT_SUPPORTED", "Only the whole simulated chassis can be reset.")
        self._chassis.reset()

    # Tasks

    def _session(self, request: Any, sessions: dict[str, Any], new: Any) -> Fields:
        """A name in use attaches to that task."""
        name = request.session_name or f"_unnamedTask<{next(self._unnamed)}>"
        fresh = name not in sessions
        if fresh:
            sessions[name] = new(name)
        return {"task": {"name": name}, "new_session_initialized": fresh}

    def CreateTask(self, request: Any, now: float) -> Fields:
        chassis = self._chassis
        return self._session(request, chassis.tasks, lambda name: Task(name, chassis.terminals))

    def GetTaskAttributeString(self, request: Any, now: float) -> Fields:
        name = request.task.name
        channels = [] if name in self._chassis.watchdogs else self._task(request).channels
        return _value({0x1276: name, 0x1273: ", ".join(c.name for c in channels)}, request)

    def StartTask(self, request: Any, now: float) -> None:
        if request.task.name in self._chassis.watchdogs:
            self._chassis.arm(self._watchdog(request), now)
        else:
            self._chassis.start(self._task(request), now)

    def StopTask(self, request: Any, now: float) -> None:
        if request.task.name in self._chassis.watchdogs:
            self._chassis.require_working()
            self._chassis.disarm(self._watchdog(request))
        else:
            self._task(request).stop()

    def ClearTask(self, request: Any, now: float) -> None:
        if request.task.name in self._chassis.watchdogs:
            self._chassis.disarm(self._chassis.watchdogs.pop(request.task.name))
        else:
            self._task(request).stop()
            del self._chassis.tasks[request.task.name]

    def TaskControl(self, request: Any, now: float) -> None:
        task = self._task(request)
        action = ni.TaskMode(request.action_raw).name
        if action in ("TASK_COMMIT", "TASK_RESERVE"):
            self._chassis.reserve(task)
            task.committed = True
        elif action == "TASK_START":
            self._chassis.start(task, now)
        elif action != "TASK_VERIFY":
            task.stop()
            task.committed &= action == "TASK_STOP"

    def IsTaskDone(self, request: Any, now: float) -> Fields:
        task = self._task(request)
        self._chassis.require_working(task)
        return {"is_task_done": not task.running}

    # Channels

    def _idle(self, request: Any) -> Task:
        task = self._task(request)
        if task.running:
            raise Refusal("CAN_NOT_PERFORM_OP_WHILE_TASK_RUNNING", "The task is running.")
        return task

    def _add(self, request: Any, use: str, measures: str = "", **traits: Any) -> None:
        self._chassis.require_present()
        task = self._idle(request)
        names = request.physical_channel if measures else request.lines
        channels = expand(names, use, self._chassis.modules)
        if task.use not in ("", use):
            raise Refusal("MULTI_CHAN_TYPES_IN_TASK", "A task holds one type of channel.")
        for channel in channels:
            if any(channel.name == other.name for other in task.channels):
                raise Refusal("CHAN_ALREADY_IN_TASK", f"{channel.name} is already in the task.")
            if measures and measures not in channel.spec.measures:
                raise Refusal("INVALID_ATTRIBUTE_VALUE", f"{channel.name} is no {measures} input.")
            vars(channel).update(traits, measures=measures)
            channel.detects_open = measures == "thermocouple" and channel.model != "9211"
            if measures == "voltage":
                self._set_range(channel, max(abs(request.min_val), abs(request.max_val)))
        task.use = use
        task.channels += channels

    @staticmethod
    def _set_range(channel: Channel, volts: float) -> None:
        if volts > channel.spec.volts[-1]:
            raise Refusal("INVALID_ATTRIBUTE_VALUE", f"{channel.name} has no {volts:g} V range.")
        headroom = 1.0 if "thermocouple" in channel.spec.measures else _HEADROOM
        channel.ceiling = min(each for each in channel.spec.volts if each >= volts) * headroom
        channel.floor = -channel.ceiling

    def _add_thermometer(self, request: Any, measures: str, ceiling: float) -> None:
        units = ni.TemperatureUnits(request.units_raw).name
        if units not in ("K", "DEG_C"):
            raise Refusal("INVALID_ATTRIBUTE_VALUE", "Only K and °C are simulated.")
        self._add(request, "ai", measures, floor=0.0, ceiling=ceiling, celsius=units == "DEG_C")

    def CreateAIThrmcplChan(self, request: Any, now: float) -> None:
        hottest = _HOTTEST[ni.ThermocoupleType(request.thermocouple_type_raw).name]
        self._add_thermometer(request, "thermocouple", hottest * _HEADROOM)

    def CreateAIRTDChan(self, request: Any, now: float) -> None:
        internal = request.current_excit_source_raw == ni.ExcitationSource.INTERNAL.value
        if not internal or request.current_excit_val != 1e-3 or request.resistance_config_raw < 3:
            raise Refusal("INVALID_ATTRIBUTE_VALUE", "An NI 9217 drives 1 mA in 3 or 4 wires.")
        self._add_thermometer(request, "rtd", _RTD_AT_400_OHM)

    def CreateAIVoltageChan(self, request: Any, now: float) -> None:
        self._add(request, "ai", "voltage")

    def CreateAOVoltageChan(self, request: Any, now: float) -> None:
        self._add(request, "ao", "voltage")

    def CreateDIChan(self, request: Any, now: float) -> None:
        self._add(request, "di")

    def CreateDOChan(self, request: Any, now: float) -> None:
        self._add(request, "do")

    def _named(self, request: Any, task: Task) -> list[Channel]:
        if not request.channel:
            return task.channels
        names = {c.name for c in expand(request.channel, task.use, self._chassis.modules)}
        return [channel for channel in task.channels if channel.name in names]

    def _configure(self, request: Any, models: dict[int, tuple[str, ...]]) -> list[Channel]:
        channels = self._named(request, self._idle(request))
        if any(c.model not in models.get(request.attribute_raw, ()) for c in channels):
            raise Refusal("ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT", "The module lacks this.")
        return channels

    def SetChanAttributeInt32(self, request: Any, now: float) -> None:
        timing_mode = 0x29F9
        autozero = 0x1760
        coupling = 0x64
        excitation = 0x17F4
        models: dict[int, tuple[str, ...]] = {
            timing_mode: ("9213", "9214", "9217"),
            autozero: ("9211", "9213", "9214"),
            coupling: ("9234",),
            excitation: ("9234",),
        }
        for channel in self._configure(request, models):
            if request.attribute_raw == timing_mode:
                channel.high_speed = request.value_raw == ni.ADCTimingMode.HIGH_SPEED.value

    def SetChanAttributeBool(self, request: Any, now: float) -> None:
        for channel in self._configure(request, {0x2F72: ("9214",)}):
            channel.detects_open = request.value

    def SetChanAttributeDouble(self, request: Any, now: float) -> None:
        self._configure(request, {0x17F5: ("9234",)})

    def GetChanAttributeInt32(self, request: Any, now: float) -> Fields:
        task = self._task(request)
        measures = _MEASUREMENTS.get(self._named(request, task)[0].measures, "VOLTAGE")
        known = {0x187F: ni.ChannelType[_USES[task.use]].value}
        known[0x695] = ni.UsageTypeAI[measures].value
        return _value(known, request, "value_raw")

    def CfgSampClkTiming(self, request: Any, now: float) -> None:
        finite = request.sample_mode_raw == ni.AcquisitionType.FINITE.value
        self._idle(request).set_clock(request.rate, request.samps_per_chan, finite=finite)

    def GetTimingAttributeDouble(self, request: Any, now: float) -> Fields:
        return _value({0x1344: self._task(request).rate}, request)

    # Reading

    def _available(self, task: Task, now: float) -> int:
        self._chassis.require_working(task)
        task.overflowed |= self._chassis.overflowing
        return task.available(now)

    def GetReadAttributeUInt32(self, request: Any, now: float) -> Fields:
        task = self._task(request)
        if request.attribute_raw in (0x1223, 0x31E8):
            return {"value": self._available(task, now)}
        return _value({0x217B: len(task.channels), 0x217C: 1}, request)

    def GetReadAttributeUInt64(self, request: Any, now: float) -> Fields:
        task = self._task(request)
        return _value({0x1221: task.taken, 0x192A: task.taken + task.available(now)}, request)

    def GetReadAttributeBool(self, request: Any, now: float) -> Fields:
        task = self._task(request)
        task.open_reported, task.open_seen = sorted(task.open_seen), set()
        return _value({0x2A96: bool(task.open_reported)}, request)

    def GetReadAttributeString(self, request: Any, now: float) -> Fields:
        task = self._task(request)
        if request.attribute_raw != 0x2A97:
            return _value({0x1823: ", ".join(c.name for c in task.channels)}, request)
        if task.open_reported is None:
            raise Refusal("ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT", "Ask if any are open first.")
        return {"value": ", ".join(task.open_reported)}

    def ReadAnalogF64(self, request: Any, now: float) -> Fields:
        task = self._usable(request, "ai")
        if not task.rate:
            if request.num_samps_per_chan != 1:
                raise Refusal("INVALID_ATTRIBUTE_VALUE", "Read on demand one sample at a time.")
            if request.timeout and any(channel.spec.slow for channel in task.channels):
                raise NotYet(task.conversion_time())
            return {"read_array": task.convert(), "samps_per_chan_read": 1}
        if not task.running:
            self._chassis.start(task, now)
        available = self._available(task, now)
        wanted = request.num_samps_per_chan if request.num_samps_per_chan >= 0 else available
        if wanted > available and request.timeout:
            wait = (wanted - available) / task.rate
            raise NotYet(wait if request.timeout < 0 else min(wait, request.timeout))
        samples = task.take(min(wanted, available))
        return {
            "status": -200284 if wanted > available else 0,
            "read_array": samples.ravel().tolist(),
            "samps_per_chan_read": samples.shape[1],
        }

    def ReadDigitalLines(self, request: Any, now: float) -> Fields:
        task = self._usable(request, "di", "do")
        level = self._chassis.terminals.read if task.use == "di" else self._chassis.outputs.get
        levels = bytes([level(channel.name, 0.0) >= 0.5 for channel in task.channels])
        return {"read_array": levels, "samps_per_chan_read": 1, "num_bytes_per_samp": 1}

    # Writing

    def _write(self, task: Task, values: list[float]) -> Fields:
        if len(values) != len(task.channels):
            raise Refusal("INVALID_ATTRIBUTE_VALUE", "Write one sample for each channel.")
        if not all(abs(value) <= SPECS["9263"].volts[-1] for value in values):
            raise Refusal("INVALID_AO_DATA_WRITE", "The value is beyond the output's range.")
        for channel, value in zip(task.channels, values, strict=True):
            self._chassis.drive(channel.name, value)
        return {"samps_per_chan_written": 1}

    def GetWriteAttributeUInt32(self, request: Any, now: float) -> Fields:
        return _value({0x217E: len(self._task(request).channels), 0x217F: 1}, request)

    def WriteDigitalLines(self, request: Any, now: float) -> Fields:
        return self._write(self._usable(request, "do"), [float(b > 0) for b in request.write_array])

    def WriteAnalogF64(self, request: Any, now: float) -> Fields:
        return self._write(self._usable(request, "ao"), list(request.write_array))

    def WriteAnalogScalarF64(self, request: Any, now: float) -> None:
        self._write(self._usable(request, "ao"), [request.value])

    # The watchdog

    def CreateWatchdogTimerTaskEx(self, request: Any, now: float) -> Fields:
        if self._product(request.device_name) not in ("cDAQ-9185", "cDAQ-9189", "cDAQ-9188XT"):
            raise Refusal("WATCHDOG_TIMER_NOT_SUPPORTED", "This device has no watchdog timer.")
        if not 0 < request.timeout <= 107:
            raise Refusal("WATCHDOG_TIMEOUT_OUT_OF_RANGE_AND_NOT_SPECIAL_VAL", "Bad timeout.")
        watchdogs = self._chassis.watchdogs
        return self._session(request, watchdogs, lambda name: WatchdogTask(request.timeout))

    def _set_expiry(self, request: Any, use: str, values: list[float | None]) -> None:
        channels = expand(request.channel_names, use, self._chassis.modules)
        states = zip(channels, values, strict=True)
        watchdog = self._watchdog(request)
        watchdog.named |= {channel.name for channel in channels}
        watchdog.states |= {c.name: v for c, v in states if v is not None}

    def CfgWatchdogDOExpirStates(self, request: Any, now: float) -> None:
        levels = {ni.Level.HIGH.value: 1.0, ni.Level.LOW.value: 0.0}
        self._set_expiry(request, "do", [levels.get(each) for each in request.expir_state_array])

    def CfgWatchdogAOExpirStates(self, request: Any, now: float) -> None:
        keep = ni.WatchdogAOExpirState.NO_CHANGE.value
        states = zip(request.expir_state_array, request.output_type_array, strict=True)
        self._set_expiry(request, "ao", [None if kind == keep else volts for volts, kind in states])

    def ControlWatchdogTask(self, request: Any, now: float) -> None:
        # Clearing the expiration is refused like a feed: only a reset revives the chassis.
        self._chassis.feed(self._watchdog(request), now)

    def GetWatchdogAttributeBool(self, request: Any, now: float) -> Fields:
        self._watchdog(request)
        self._chassis.require_present()
        return _value({0x21A8: self._chassis.expired}, request)
