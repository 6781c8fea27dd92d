"""The engine in a process of its own, joined to its one client by that client's pipes.

The client sends a `Launch`, then (ticket, command) pairs, and None to show that it is alive.
It gets `Update`s, or one `LabrigError` if the engine could not start.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import sys
import threading
import time
from typing import BinaryIO

from labrig.control.commands import Shutdown
from labrig.control.status import Update
from labrig.engine.command_queue import CommandQueue
from labrig.engine.pacing import Pacer
from labrig.engine.steppable import Steppable
from labrig.errors import LabrigError
from labrig.runs import realtime_host
from labrig.runs.launch import Launch
from labrig.runs.mailbox import Mailbox

_LAST_UPDATE_TIMEOUT = 5.0


def main() -> None:
    """Run the launch that arrives on standard input, and end the process with it."""
    incoming, outgoing = _private_pipes()
    ending: list[str] = []
    realtime_host.handle_signals(lambda name: ending.append(f"The engine received {name}"))
    try:
        launch: Launch = pickle.load(incoming)
        mailbox = Mailbox()
        sender = threading.Thread(target=_speak, args=(mailbox, outgoing), daemon=True)
        sender.start()
        with launch.engine() as engine:
            last = _run(engine, launch, incoming, mailbox, ending)
        # Only now, with the rig's lock given up, so that the client can start another at once.
        mailbox.put(last)
        mailbox.close()
        sender.join(_LAST_UPDATE_TIMEOUT)
    except LabrigError as error:
        with contextlib.suppress(OSError):
            pickle.dump(error, outgoing)
            outgoing.flush()
    except EOFError:
        pass
    # The listening thread is blocked in a read, which an orderly exit would wait on.
    os._exit(0)


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take the pipes away from the standard streams, so that a library's print cannot hurt."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    if sys.platform == "win32":
        import msvcrt

        for pipe in (incoming, outgoing):
            msvcrt.setmode(pipe.fileno(), os.O_BINARY)
    return incoming, outgoing


def _speak(mailbox: Mailbox, outgoing: BinaryIO) -> None:
    with contextlib.suppress(OSError, ValueError):
        while update := mailbox.get(None):
            pickle.dump(update, outgoing, pickle.HIGHEST_PROTOCOL)
            outgoing.flush()


def _run(
    engine: Steppable, launch: Launch, incoming: BinaryIO, mailbox: Mailbox, ending: list[str]
) -> Update:
    """Run to the end, and return the update that has the outcome."""
    pacer = Pacer(engine)
    heard = time.perf_counter()
    timeout = launch.client_timeout or engine.rig.spec.client_timeout

    def unreadable(error: Exception) -> None:
        ending.append(f"A command could not be read ({type(error).__name__}: {error})")

    def listen() -> None:
        nonlocal heard
        commands = CommandQueue(engine, unreadable)
        try:
            while True:
                if message := pickle.load(incoming):
                    commands.put(message[1], message[0])
                heard = time.perf_counter()
        except (EOFError, OSError, pickle.UnpicklingError):
            ending.append("The program that ran the rig has ended")
        except Exception as error:
            unreadable(error)

    threading.Thread(target=listen, name="listener", daemon=True).start()
    realtime_host.keep_time()
    told = False
    while True:
        try:
            update = pacer.advance()
        except Exception as error:
            _abandon(engine, error)
            raise
        if update.outcome:
            return update
        mailbox.put(update)
        if not ending and time.perf_counter() - heard > timeout and not engine.is_quiet:
            ending.append(f"The program that ran the rig was silent for {timeout:g} s")
        if ending and not told:
            told = True
            engine.submit(Shutdown("aborted", ending[0]), source="engine")
            engine.set_speed(None)


def _abandon(engine: Steppable, error: Exception) -> None:
    """Make the outputs safe before the process ends, after an error between control steps."""
    engine.fail(error)
    while engine.phase != "closed":
        time.sleep(engine.rig.step)
        engine.step(engine.clock.now() if engine.clock else engine.now + engine.rig.step)
    engine.finish()
