"""A simulated chain of Zaber stages."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from sim_instruments.device import ByteDevice, Reply, Setup, Terminals

_TRAVEL = 0.15
_RESTING_AT = 0.02
_SPEED = 0.01
_STOPPING_TIME = 0.05
_NATIVE_SPEED = 1.6384
_LONGEST_LINE = 80
_GRAVEST_FIRST = ("FS", "WR", "NI")


class _Rejection(Exception):
    """A command that the device rejects. Its argument is the word for the reason."""


class _Carriage:
    """One axis, in microsteps from its home sensor, moving at constant speed."""

    def __init__(self, name: str, table: Mapping[str, Any], terminals: Terminals) -> None:
        self._name = name
        self._terminals = terminals
        size = float(table["microstep"])
        self._metres = -size if table.get("reversed") else size
        self._origin = float(table.get("origin", 0.0))
        self.settings = {
            "limit.min": 0,
            "limit.max": round((table.get("travel") or _TRAVEL) / size),
            "maxspeed": round(_SPEED / size * _NATIVE_SPEED),
            "accel": 205,
            "resolution": 64,
        }
        self.place = self.goal = float(round(_RESTING_AT / size))
        self.blocked = False
        self.homing = False
        self.flags = {"WR"}
        self._count_from = self.place
        self._time = -math.inf
        self._stops_at = -math.inf
        self._shown: float | None = None

    def busy(self) -> bool:
        return self.place != self.goal or self._time < self._stops_at

    def count(self) -> int:
        if self._terminals.replaying:
            recorded = self._terminals.read(self._name, math.nan)
            if math.isfinite(recorded):
                return round((recorded - self._origin) / self._metres)
        return round(self.place - self._count_from)

    def advance(self, now: float) -> None:
        if now <= self._time:
            return
        reach = (now - self._time) * self.settings["maxspeed"] / _NATIVE_SPEED
        self._time = now
        if self.place != self.goal and self.blocked:
            self.flags.add("FS")
            self.halt()
        left = self.goal - self.place
        self.place = self.goal if abs(left) <= reach else self.place + math.copysign(reach, left)
        if self.homing and self.place == 0:
            self.homing = False
            self._count_from = 0.0
            self.flags.discard("WR")
        if self.place != self._shown:
            self._shown = self.place
            self._terminals.write(self._name, self._origin + self.place * self._metres)

    def go(self, goal: float, homing: bool = False) -> None:
        (self.flags.add if self.place != self.goal else self.flags.discard)("NI")
        self.goal = goal
        self.homing = homing

    def halt(self) -> None:
        if self.place != self.goal:
            self._stops_at = self._time + _STOPPING_TIME
        self.place = self.goal = float(round(self.place))
        self.homing = False

    def lose_power(self) -> None:
        self.halt()
        self._count_from = self.place
        self.flags = {"WR"}


class SimZaber(ByteDevice):
    """A simulated daisy chain, with the axes that the rig file names.

    Every axis starts unhomed, 20 mm from its home sensor, and has 150 mm of travel.
    """

    faults = frozenset({"stall", "power-cycle"})

    def __init__(self, setup: Setup) -> None:
        self._devices: dict[int, dict[int, _Carriage]] = {}
        for name, table in sorted(setup.settings["axes"].items()):
            device, axis = map(int, name.split("/"))
            self._devices.setdefault(device, {})[axis] = _Carriage(name, table, setup.terminals)
        self._carriages = [each for axes in self._devices.values() for each in axes.values()]
        self._byte_time = 10 / setup.settings.get("baud", 115200)
        self._heard = b""

    def advance(self, now: float) -> None:
        for carriage in self._carriages:
            carriage.advance(now)

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        if kind not in self.faults:
            super().set_fault(kind, active, now)
        self.advance(now)
        for carriage in self._carriages:
            if kind == "stall":
                carriage.blocked = active
            elif active:
                carriage.lose_power()

    def receive(self, data: bytes, now: float) -> Sequence[Reply]:
        *lines, rest = (self._heard + data).replace(b"\r", b"\n").split(b"\n")
        self._heard = rest[: _LONGEST_LINE + 1]
        self.advance(now)
        replies = []
        delay = 0.0
        for line in lines:
            delay += len(line) * self._byte_time
            for body in self._answers(line):
                text = f"@{body}:{_complement(body):02X}" if b":" in line else f"@{body}"
                delay += 0.001 + (len(text) + 2) * self._byte_time
                replies.append(Reply(f"{text}\r\n".encode(), delay))
        return replies

    def _answers(self, line: bytes) -> list[str]:
        if not line.startswith(b"/") or len(line) > _LONGEST_LINE or not line.isascii():
            return []
        body, checked, stated = line[1:].decode().partition(":")
        if checked and stated.upper() != f"{_complement(body):02X}":
            return []
        words = body.split()
        numbers = list[int]()
        while words and len(numbers) < 3 and words[0].isdigit():
            numbers.append(int(words.pop(0)))
        address, axis = [*numbers, 0, 0][:2]
        message_id = f" {numbers[2]:02d}" if len(numbers) == 3 else ""
        answers = []
        for device, axes in self._devices.items():
            if address not in (0, device):
                continue
            chosen = [each for number, each in axes.items() if axis in (0, number)]
            try:
                verdict, data = "OK", self._execute(device, chosen, words)
            except _Rejection as rejection:
                verdict = "RJ"
                data = rejection.args[0]
            state = "BUSY" if any(each.busy() for each in chosen) else "IDLE"
            flag = [*_warnings(chosen), "--"][0]
            answers.append(f"{device:02d} {axis}{message_id} {verdict} {state} {flag} {data}")
        return answers

    def _execute(self, device: int, chosen: list[_Carriage], words: list[str]) -> str:
        if not chosen:
            raise _Rejection("BADAXIS")
        match words:
            case []:
                pass
            case ["home"]:
                for each in chosen:
                    each.go(0.0, homing=True)
            case ["stop"] | ["estop"]:
                for each in chosen:
                    each.halt()
            case ["move", "abs" | "rel" as kind, amount]:
                _move(chosen, _integer(amount), relative=kind == "rel")
            case ["warnings"] | ["warnings", "clear"]:
                flags = _warnings(chosen)
                for each in chosen if len(words) == 2 else ():
                    each.flags.discard("FS")
                return " ".join([f"{len(flags):02d}", *flags])
            case ["get", name]:
                return self._get(device, chosen, name)
            case ["set", "maxspeed" | "accel" | "limit.min" | "limit.max" as name, amount]:
                if name == "maxspeed" and _integer(amount) < 1:
                    raise _Rejection("BADDATA")
                for each in chosen:
                    each.settings[name] = _integer(amount)
            case _:
                raise _Rejection("BADCOMMAND")
        return "0"

    def _get(self, device: int, chosen: list[_Carriage], name: str) -> str:
        whole_device = {
            "deviceid": 0,
            "version": "6.32",
            "system.serial": device,
            "system.axiscount": max(self._devices[device]),
            "comm.packet.size.max": _LONGEST_LINE,
        }
        if name in whole_device:
            return str(whole_device[name])
        if name == "pos":
            return " ".join(str(each.count()) for each in chosen)
        if name in chosen[0].settings:
            return " ".join(str(each.settings[name]) for each in chosen)
        raise _Rejection("BADCOMMAND")


def _move(carriages: list[_Carriage], amount: int, *, relative: bool) -> None:
    goals = [round(each.place) + amount if relative else amount for each in carriages]
    for each, goal in zip(carriages, goals, strict=True):
        within = each.settings["limit.min"] <= goal <= each.settings["limit.max"]
        if "WR" in each.flags or not within:
            raise _Rejection("BADDATA")
    for each, goal in zip(carriages, goals, strict=True):
        each.go(float(goal))


def _warnings(carriages: list[_Carriage]) -> list[str]:
    return [flag for flag in _GRAVEST_FIRST if any(flag in each.flags for each in carriages)]


def _integer(word: str) -> int:
    if not word.removeprefix("-").isdigit() or len(word) > 11:
        raise _Rejection("BADDATA")
    return int(word)


def _complement(text: str) -> int:
    return ((sum(map(ord, text)) & 0xFF) ^ 0xFF) + 1 & 0xFF
