"""Running a rig from Python."""

from __future__ import annotations

import atexit
import contextlib
import datetime
import functools
import itertools
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Literal, Self

from labrig.control import commands as c
from labrig.control.states import State
from labrig.control.status import Outcome, Prompt, RecipeStatus, Snapshot
from labrig.data.recording.model import Point
from labrig.errors import LabrigError, Refused, Tripped
from labrig.files import free_name
from labrig.physics.units import parse_quantity
from labrig.recipes.context import MAX_REPEATS
from labrig.recipes.recipe import load_recipe
from labrig.rig import Rig, load_rig
from labrig.runs.asking import Asker, ask_by_typing, kept_alive
from labrig.runs.client import Client
from labrig.runs.launch import Launch, parse_speed
from labrig.runs.link import LocalLink, connect
from labrig.runs.terminal import has_terminal

#: A number in SI, or text with its unit, such as "5 min".
Amount = float | str
_RESET_TIMEOUT = 15.0


def open_rig(
    rig: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    sim: bool = False,
    speed: float | Literal["max"] = "max",
    seed: int = 0,
    settings: Mapping[str, Any] | None = None,
    details: Mapping[str, str] | None = None,
    faults: Iterable[str] = (),
    overwrite: bool = False,
    client_timeout: Amount | None = None,
    ask: Asker | None = None,
) -> RigSession:
    """Connect to a rig, or with `sim` to its simulation, and start recording to `out`.

    Use it in a `with` block, or call `close`. If the script then makes no call for
    `client_timeout` (by default the rig file's) while anything is on, the rig shuts down.
    `settings` choose the rig's options, and `details` name the operator, specimen and so on.
    `ask` puts a prompt to the operator, in place of `input`.
    """
    loaded = load_rig(rig, settings)
    if not (isinstance(seed, numbers.Integral) and 0 <= seed <= 2**62):
        raise Refused(f"The seed is a whole number from 0 to 2**62, not {seed!r}.")
    timeout = None if client_timeout is None else parse_quantity(client_timeout, "s")
    if timeout is not None and timeout <= 0:
        raise Refused("The client_timeout is a time above zero, such as '5 min'.")
    out = out or free_name(Path(), f"{loaded.name}-{datetime.datetime.now():%Y%m%d-%H%M%S}")
    launch = Launch(
        documents=loaded.documents,
        settings=loaded.settings,
        out=str(Path(out).absolute()),
        overwrite=overwrite,
        simulated=sim,
        speed=parse_speed(speed),
        seed=int(seed),
        faults=(faults,) if isinstance(faults, str) else tuple(faults),
        details={str(name): str(text) for name, text in (details or {}).items()},
        unattended=(sim or loaded.spec.served) and not (ask or has_terminal()),
        client_timeout=timeout,
    )
    return RigSession(loaded, launch, ask)


class RigSession:
    """A connected rig. Each call returns when its step is done.

    A call raises `Refused` if it is beyond a limit, and then nothing has changed. It raises
    `Tripped` if the rig locks out. Values are SI numbers, or text with a unit.
    """

    def __init__(self, rig: Rig, launch: Launch, ask: Asker | None = None) -> None:
        self._ask = ask or functools.partial(ask_by_typing, rig)
        self.path = Path(str(launch.out))
        self._client = Client(rig, connect(launch))
        self._simulated = launch.simulated or rig.spec.served
        self._trip_is_known = self._closed = False
        try:
            self._client.await_connection()
        except BaseException:
            self._client.link.close()
            raise
        atexit.register(self._client.link.close)

    def __repr__(self) -> str:
        state = "closed" if self._client.outcome else self.state
        kind = "SIMULATED " if self._simulated else ""
        return f"<{kind}{self._client.rig.name} rig, {state}: {self.path}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        if kind is None:
            self.close()
        else:
            self._end(c.Shutdown("aborted", f"The script raised {kind.__name__}: {error}"[:500]))

    def close(self) -> Path:
        """Shut down in order, seal the recording and return its path."""
        if not self._closed:
            outcome = self._end(c.Shutdown())
            if outcome.failure:
                raise LabrigError(outcome.failure)
            self._raise_new_trip()
            if outcome.status == "aborted":
                raise LabrigError(f"The rig had been shut down: {outcome.reason}")
        return self.path

    # The burner

    def purge(self) -> None:
        self.do("purge")

    def light(self, **setpoints: Amount) -> None:
        """Purge, light, and go to these setpoints."""
        self.do("light", **setpoints)

    def stop(self) -> None:
        """Close the fuel, and wait for the post-purge."""
        self._client.command(c.Stop())
        if self._snapshot.burner.state is not State.LOCKOUT:
            self.do("stop")

    def reset(self) -> None:
        """Reset a lockout once its cause is gone. On a real rig, the operator has to confirm."""
        self._catch_up()
        burner, deadline = self._snapshot.burner, self.time + _RESET_TIMEOUT
        # Just after a trip, the gas flow is still dying away.
        while burner.cause and "reset" in self._snapshot.unavailable and self.time < deadline:
            self._client.poll(0.0 if isinstance(self._client.link, LocalLink) else 0.1)
            self._catch_up()
        if not (self._simulated or "reset" in self._snapshot.unavailable):
            with kept_alive(self._client):
                self._ask(
                    Prompt(f"Tripped: {burner.cause}. Check the rig, then confirm the reset.")
                )
        self._client.command(c.Reset())
        self._trip_is_known = False

    # Steps

    def set(self, **setpoints: Amount) -> None:
        """Set setpoints by name, and wait until they are reached.

        They are firing terms (intensity, power, gas, air, excess_gas, phi, excess_air), outputs
        and loop setpoints.
        """
        self.do("set", **setpoints)

    def ramp(self, duration: Amount, **setpoints: Amount) -> None:
        self.do("ramp", duration=duration, **setpoints)

    def soak(self, duration: Amount) -> None:
        """Wait in the rig's time. Use this in place of `time.sleep`."""
        self.do("soak", duration=duration)

    def wait_until(self, condition: str, *, timeout: Amount) -> None:
        self.do("wait", until=condition, timeout=timeout)

    def wait_steady(
        self,
        channel: str,
        *,
        dwell: Amount,
        timeout: Amount,
        slope: Amount | None = None,
        scatter: Amount | None = None,
    ) -> None:
        """Wait until a channel is steady. If the time runs out, the next point has a warning."""
        self.do(
            "steady", channel=channel, dwell=dwell, timeout=timeout, slope=slope, scatter=scatter
        )

    def zero(self, channel: str, duration: Amount = 20.0) -> None:
        self.do("zero", channel=channel, duration=duration)

    def measure(self, duration: Amount = 10.0, *, series: str = "points", **tags: Amount) -> Point:
        """Average every channel, record the point with these tags, and return it."""
        self.do("measure", duration=duration, series=series, tags=tags)
        return self._client.points[-1]

    def sweep(
        self,
        vary: str,
        values: Iterable[Amount] | None = None,
        *,
        start: Amount | None = None,
        to: Amount | None = None,
        step: Amount | None = None,
        points: int | None = None,
        soak: Amount = 0.0,
        steady: Mapping[str, Any] | None = None,
        measure: Amount = 10.0,
        series: str | None = None,
        hold: Literal["air", "gas"] | None = None,
    ) -> list[Point]:
        """Set `vary` to each value, soak, wait until `steady`, and measure. Returns the points.

        Give `values`, or `start`, `to` and either `step` or `points`. `steady` has the arguments
        of `wait_steady`. Every value is checked against the limits before the first is set.
        """
        inner = [
            {"do": "soak", "duration": soak},
            *([{**steady, "do": "steady"}] if steady else []),
            {"do": "measure", "duration": measure},
        ]
        span = {"values": values, "from": start, "to": to, "step": step, "points": points}
        before = len(self._client.points)
        self.do("sweep", vary=vary, series=series or vary, hold=hold, steps=inner, **span)
        return self._client.points[before:]

    def mark(self, text: str) -> None:
        """Name the phase of the run that begins now."""
        self._client.command(c.Note(text, "mark"))

    def note(self, text: str) -> None:
        self._client.command(c.Note(text))

    def do(self, step: str, /, **keys: Any) -> Mapping[str, float]:
        """Any step that a recipe can have, with its keys. Returns the results that it found."""
        return self._follow(c.RunSteps(({**_plain(keys), "do": step},))).results

    def run(self, recipe: str | os.PathLike[str], /, **parameters: Amount) -> Mapping[str, float]:
        """A whole recipe, by path or name. Returns the results that it found."""
        loaded = load_recipe(self._client.rig, recipe, _plain(parameters))
        return self._follow(c.RunRecipe(loaded.name, loaded.text, loaded.settings)).results

    # Readings

    def read(self) -> dict[str, float]:
        """Every channel's newest value in SI, and NaN where it is flagged."""
        self._catch_up()
        return dict(self._snapshot.values)

    @property
    def state(self) -> str:
        """The burner's state at the last call, such as "running"."""
        return str(self._snapshot.burner.state)

    @property
    def time(self) -> float:
        """Seconds since the start, at the last call."""
        return self._snapshot.time

    @property
    def points(self) -> list[Point]:
        return list(self._client.points)

    @property
    def _snapshot(self) -> Snapshot:
        assert self._client.snapshot
        return self._client.snapshot

    def _catch_up(self) -> None:
        client = self._client
        if not (client.outcome or isinstance(client.link, LocalLink)):
            client.poll(0.0)
        if client.outcome:
            raise LabrigError(f"The rig has been shut down. {client.outcome.reason}".strip())

    def _answer(self, prompt: Prompt) -> None:
        client = self._client
        try:
            with kept_alive(client):
                values = self._ask(prompt)
            if (recipe := self._snapshot.recipe) and recipe.prompt:
                client.command(c.Answer(_plain(values or {})))
        except Exception:
            # Otherwise the step would wait for ever, and every later call be refused.
            with contextlib.suppress(LabrigError):
                client.command(c.ControlRecipe("abort"))
            raise

    def _follow(self, command: c.Command) -> RecipeStatus:
        client = self._client
        try:
            client.command(command)
            while (recipe := client.wait(_needs_attention).recipe) and recipe.prompt:
                self._answer(recipe.prompt)
        except Refused:
            self._raise_new_trip()
            raise
        except KeyboardInterrupt:
            client.link.send(c.Stop())
            raise
        self._raise_new_trip()
        assert recipe
        if recipe.state != "finished":
            raise LabrigError(recipe.problem)
        return recipe

    def _raise_new_trip(self) -> None:
        burner = self._snapshot.burner
        if burner.state is State.LOCKOUT and not (burner.expected or self._trip_is_known):
            self._trip_is_known = True
            raise Tripped(f"Tripped: {burner.cause}")

    def _end(self, shutdown: c.Shutdown) -> Outcome:
        self._closed = True
        atexit.unregister(self._client.link.close)
        try:
            outcome = self._client.end(shutdown)
        finally:
            self._client.link.close()
        self.path = Path(outcome.path or self.path)
        return outcome


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, ranges and generators as what a recipe file could hold."""
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if hasattr(value, "tolist") and not hasattr(value, "units"):
        return _plain(value.tolist())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Iterable) and not hasattr(value, "units"):
        return [_plain(item) for item in itertools.islice(value, MAX_REPEATS + 1)]
    return str(value)


def _needs_attention(snapshot: Snapshot) -> bool:
    recipe = snapshot.recipe
    return recipe is None or not recipe.active or recipe.prompt is not None
