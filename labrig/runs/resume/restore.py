"""What the recorded commands had made of the rig, and the instructions that bring it back."""

from __future__ import annotations

import dataclasses
from collections.abc import Container, Iterable, Mapping

from labrig.control import commands as c
from labrig.control.situation import after, at_rest, firing_terms, stopped
from labrig.control.states import STOPPED
from labrig.control.status import Prompt
from labrig.data.recording.events import CommandAccepted, Resumed, StateEntered, ZeroTaken
from labrig.data.recording.model import Event
from labrig.recipes.actions import ASK_FOR_TORCH, ASK_FOR_VENT, Actions
from labrig.recipes.instructions import OutputRamp
from labrig.rig.model import OPERATOR, SHUT_OFF, Rig
from labrig.rig.setpoints import show_setpoints

#: Actions that leave an instrument in a mode. A zero or a span is kept by the instrument itself.
_MODES = {"home": "home", "filament_on": "filament", "filament_off": "filament"}
_FIRING = "the firing"


class RestoreState:
    """The settings that a recording's events leave in force, and that a resumed run restores.

    They include what the operator set before the recipe or in a pause. They are restored in the
    order in which they were last made, before or after the lighting. `situation` is the rig as
    the safety rules would have seen it.
    """

    def __init__(self, rig: Rig, events: Iterable[Event]) -> None:
        self._rig = rig
        self.zeros: dict[str, float] = {}
        self.situation = at_rest(rig)
        self._start: c.Command | None = None
        self._time = 0.0
        self._read_at: dict[str, float] = {}
        self._before: dict[str, c.Command] = {}
        self._after: dict[str, c.Command] = {}
        for event in events:
            match event.detail:
                case CommandAccepted() as accepted:
                    self._time = event.time
                    self._follow(c.command_from(accepted))
                case ZeroTaken(channel, value):
                    self.zeros[channel] = value
                case Resumed():
                    self.stop()
                case StateEntered(state) if state in STOPPED:
                    self.stop()

    def stop(self) -> None:
        """Forget what a stop undoes: the fuel and heaters are off, and the loops in manual."""
        rig = self._rig
        self.situation = stopped(rig, self.situation)
        off = {_FIRING}
        off |= {name for name, o in rig.outputs.items() if o.duty in (*SHUT_OFF, "air")}
        off |= _loop_keys(rig, rig.outputs)
        off |= {f"output {name}" for name in rig.loops}  # a trim's too
        self._begin(None)
        self._before = {key: command for key, command in self._before.items() if key not in off}

    def _begin(self, start: c.Command | None) -> None:
        for key, command in self._after.items():
            self._before.pop(key, None)
            self._before[key] = command
        self._start = start
        self._after = {}

    def _keep(self, key: str, command: c.Command) -> None:
        self._after.pop(key, None)
        self._after[key] = command

    def _follow(self, command: c.Command) -> None:
        self.situation = after(self._rig, self.situation, command)
        match command:
            case c.Stop():
                self.stop()
            case c.Purge() | c.Light() | c.Vent():
                # A heater that was set during the purge needs the air, so it waits for the start.
                # A vent switches it off.
                during_purge, self._after = (self._after, {}) if self._start else ({}, self._after)
                self._begin(command)
                off = _heating(self._rig) if isinstance(command, c.Vent) else set()
                self._after = {key: kept for key, kept in during_purge.items() if key not in off}
            case c.Set():
                self._set(command)
            case c.SetLoop():
                self._set_loop(command)
            case c.Perform(instrument, action, arguments) if action in _MODES:
                self._keep(f"{_MODES[action]} {instrument} {arguments.get('axis', '')}", command)

    def _set(self, command: c.Set) -> None:
        terms, firing = firing_terms(self._rig, command.values), self.situation.firing
        if terms and firing:
            self._keep(_FIRING, c.Set(firing._asdict()))
        for name, value in command.values.items():
            if name not in terms:
                self._keep(name, c.Set({name: value}))
            if name in self._rig.channels and name not in terms:
                self._read_at[name] = self._time

    def _set_loop(self, command: c.SetLoop) -> None:
        name = command.name
        for gain in ("gain", "integral_time", "derivative_time"):
            if (value := getattr(command, gain)) is not None:
                self._keep(f"{gain} {name}", dataclasses.replace(c.SetLoop(name), **{gain: value}))
        if command.mode:
            self._keep(f"mode {name}", c.SetLoop(name, command.mode))
        if command.output is not None:
            self._keep(f"output {name}", c.SetLoop(name, "manual", command.output))

    def restoration(self, ramps: Mapping[str, float], now: float) -> Actions:
        """The actions that bring the rig back. `ramps` has the time each setpoint was given."""
        for command in self._before.values():
            yield from self._again(command, ramps, now)
        yield from self._starting()
        if self.situation.lean_study:
            yield c.ExpectFlameOut(True), "Expect a flame-out"
        for command in self._after.values():
            yield from self._again(command, ramps, now)

    def _starting(self) -> Actions:
        burner = self._rig.burner
        match self._start:
            case c.Purge():
                yield c.Purge(), "Purge"
            case c.Light() if burner and burner.spec.ignition == "operator":
                yield c.Purge(), "Purge"
                yield ASK_FOR_TORCH, "Ask for the torch"
                yield c.Light(confirmed=True), "Light"
            case c.Light():
                yield c.Light(), "Purge and light"
            case c.Vent():
                yield ASK_FOR_VENT, "Ask to vent"
                yield self._start, "Vent unlit fuel"

    def _again(self, command: c.Command, ramps: Mapping[str, float], now: float) -> Actions:
        if isinstance(command, c.SetLoop):
            yield command, f"Restore the loop {command.name}"
        elif isinstance(command, c.Perform):
            yield command, f"{command.instrument}: {command.action}"
        elif isinstance(command, c.Set) and (name := next(iter(command.values))) in self._read_at:
            # A reading by hand counts for as long as it would have without the break.
            channel, read_at = self._rig.channels[name], self._read_at[name]
            if now <= read_at + channel.max_age:
                yield command, f"Keep {show_setpoints(self._rig, command.values)}"
            elif self._time <= read_at + channel.max_age:
                yield Prompt(f"Read {channel.label} again.", (name,)), f"Ask for {name} again"
        elif isinstance(command, c.Set):
            name = next(iter(command.values))
            shown = show_setpoints(self._rig, command.values)
            output = self._rig.outputs.get(name)
            if output and output.instrument == OPERATOR:
                yield Prompt(f"Set {shown} by hand."), "Ask the operator"
            yield (
                OutputRamp(command.values, ramps[name]) if name in ramps else command,
                f"Set {shown}",
            )


def _heating(rig: Rig) -> set[str]:
    """The keys of the settings that keep a heater on."""
    heaters = {name for name, output in rig.outputs.items() if output.duty == "heater"}
    return heaters | _loop_keys(rig, heaters)


def _loop_keys(rig: Rig, outputs: Container[str]) -> set[str]:
    """The keys of the settings of the loops that drive these outputs."""
    loops = [name for name, loop in rig.loops.items() if loop.output in outputs]
    return {f"{part}{name}" for name in loops for part in ("", "mode ", "output ")}
