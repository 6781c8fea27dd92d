"""Asks the operator, while the engine goes on hearing from its client."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

from labrig.control.commands import Answer
from labrig.control.status import Prompt
from labrig.errors import InputError, LabrigError, Refused
from labrig.physics.units import conversion, parse_quantity, pretty_unit
from labrig.rig.model import Rig
from labrig.rig.setpoints import read_setpoints, settable
from labrig.runs.client import Client
from labrig.runs.link import LocalLink
from labrig.runs.terminal import discard_typed_ahead

#: Returns once the operator has confirmed, with a value for each channel that is asked for.
Asker: TypeAlias = Callable[[Prompt], Mapping[str, Any] | None]

NO_TERMINAL = "The operator has to answer a prompt, but there is no terminal. Run it from one."


class _MovedOn(Exception):
    """The prompt is no longer open, as after a trip."""


def ask_by_typing(
    rig: Rig, prompt: Prompt, line: Callable[[str], str] | None = None
) -> dict[str, float]:
    """Ask a prompt's questions at the terminal.

    A bare number is in the unit that is shown. A value that cannot be used is asked again.
    """
    line = line or _typed
    discard_typed_ahead()
    print(f"\n{prompt.text}")
    values: dict[str, float] = {}
    for name in prompt.channels:
        unit, display = settable(rig)[name]
        shown = display or unit
        label = f"{rig.channels[name].label} [{pretty_unit(shown)}]".removesuffix(" []")
        while name not in values:
            typed = line(f"  {label}: ")
            try:
                number = parse_quantity(typed, shown, rig.standard)
                in_si = conversion(shown, unit, rig.standard).apply(number)
                values |= read_setpoints(rig, {name: in_si})
            except InputError as error:
                print(f"  {error}")
    if not prompt.channels:
        line("  Press Enter to go on, or Ctrl-C to stop. ")
    return values


def answer_prompt(client: Client, prompt: Prompt) -> None:
    """Ask for the command line, which stops asking if the run ends meanwhile."""
    with contextlib.suppress(_MovedOn, Refused):
        values = ask_by_typing(client.rig, prompt, lambda text: _typed_while_open(client, text))
        client.command(Answer(values))


@contextlib.contextmanager
def kept_alive(client: Client) -> Iterator[None]:
    """Keep polling the engine from another thread, for the length of the block.

    For a script, whose own thread has to ask: a notebook gives no other thread its input.
    """
    if isinstance(client.link, LocalLink):
        yield
        return
    answered = threading.Event()

    def poll() -> None:
        with contextlib.suppress(LabrigError):  # The script's next call raises it again.
            while not (answered.wait(0.1) or client.outcome):
                client.poll(0.0)

    thread = threading.Thread(target=poll, name="prompt", daemon=True)
    thread.start()
    try:
        yield
    finally:
        answered.set()
        thread.join()


def _typed(question: str) -> str:
    try:
        return input(question)
    except (EOFError, OSError, RuntimeError):
        raise LabrigError(NO_TERMINAL) from None


def _typed_while_open(client: Client, question: str) -> str:
    lines: queue.SimpleQueue[str | LabrigError] = queue.SimpleQueue()

    def read() -> None:
        try:
            lines.put(_typed(question))
        except LabrigError as error:
            lines.put(error)

    threading.Thread(target=read, name="prompt", daemon=True).start()
    # A simulation at full speed stands still for the answer.
    stands_still = isinstance(client.link, LocalLink)
    while True:
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            if not stands_still or client.interrupted:
                client.poll(0.0)
            recipe = client.snapshot.recipe if client.snapshot else None
            if client.outcome or not (recipe and recipe.prompt):
                raise _MovedOn from None
            continue
        if not isinstance(line, LabrigError):
            return line
        # On Windows, Ctrl-C ends the read as the end of the input does.
        if not client.interrupted:
            raise line
