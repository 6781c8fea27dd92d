"""The burner's state table: its states, every move between them, and where interlocks act.

    idle -> purge -+-> ignition trial -> running -+-> post-purge -> idle
              ^    +-> vented --------------------+       |
              |    +-> leak test -----------------+       |
              +-------------------------------------------+

    purge, ignition trial -(stop)-> post-purge
    any state -> lockout -(reset by a person)-> post-purge, or idle once that is over
    idle -> checkout -> idle, post-purge, or the purge before a leak test

In checkout the fuel is inhibited, and the other outputs are tried by hand.

The order is what keeps the burner safe:

- Fuel is first admitted straight after `purge`, and after no other state. A spark therefore never
  meets gas left over from an earlier attempt.
- `running` is entered only from the trial, which is timed, so fuel never flows for long on the
  hope of a flame.
- No state with fuel leads to another attempt or to `idle` directly. The way out is `post-purge`,
  where the air stays on and clears what did not burn.
- `lockout` is reached from anywhere in one move. It runs the post-purge itself, without waiting for
  a reset, and leads only to states without fuel. Nothing relights by itself, and after a reset the
  purge begins again.

The supervisor changes state in one place, and raises on a move that is not in `MOVES`. That is a
fault in labrig itself, and ends the run with the fuel shut.
"""

from __future__ import annotations

from enum import StrEnum


class State(StrEnum):
    """A state of the burner.

    A recording's `burner_state` channel counts these from 0, so new ones go at the end.
    """

    IDLE = "idle"
    PURGE = "purge"
    TRIAL = "ignition trial"
    RUNNING = "running"
    POST_PURGE = "post-purge"
    LOCKOUT = "lockout"
    VENTED = "vented"
    CHECKOUT = "checkout"
    LEAK_TEST = "leak test"

    @property
    def code(self) -> int:
        return list(State).index(self)


#: Where each state may lead, besides to a lockout.
MOVES: dict[State, set[State]] = {
    State.IDLE: {State.PURGE, State.CHECKOUT},
    State.PURGE: {State.TRIAL, State.VENTED, State.LEAK_TEST, State.POST_PURGE},
    State.TRIAL: {State.RUNNING, State.POST_PURGE},
    State.RUNNING: {State.POST_PURGE},
    State.VENTED: {State.POST_PURGE},
    State.LEAK_TEST: {State.POST_PURGE},
    State.POST_PURGE: {State.IDLE, State.PURGE},
    State.CHECKOUT: {State.IDLE, State.PURGE, State.POST_PURGE},
    State.LOCKOUT: {State.IDLE, State.POST_PURGE},
}

VALVE_OPEN = frozenset({State.TRIAL, State.RUNNING, State.VENTED})

#: The states in which an interlock acts, by its `when`.
ARMED: dict[str, frozenset[State]] = {
    "always": frozenset(State),
    "fuel": VALVE_OPEN | {State.LEAK_TEST},
    "running": frozenset({State.RUNNING}),
    "shut": frozenset(State) - VALVE_OPEN,
}

#: The states in which the fuel is shut and no sequence is under way that would open it.
STOPPED = frozenset({State.IDLE, State.POST_PURGE, State.LOCKOUT})
