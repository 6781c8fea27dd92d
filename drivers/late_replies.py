"""Keeps a late reply from passing for a fresh one, where replies do not say what they answer."""

from __future__ import annotations

import math
from collections.abc import Callable

from drivers.errors import NoReply
from drivers.instrument import Clock

#: How long after its request a missing reply is given up as lost, in seconds.
LONGEST_DELAY = 5.0


class LateReplies:
    """Tracks which replies an instrument still owes.

    Nothing is asked while a question's answer is owed. Commands go out regardless. An instrument
    answers in order, so an acknowledged command settles an earlier question too, unless that
    acknowledgement could itself be a late one.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._late_timeout = max(2 * timeout, LONGEST_DELAY)
        self._answer_owed_until = -math.inf
        self._acknowledgement_owed_until = -math.inf

    def owed(self, now: float) -> bool:
        """Whether the answer to an earlier question may still come."""
        return now < self._answer_owed_until

    def catch_up(self, clock: Clock, await_answer: Callable[[float], object]) -> None:
        """Wait for an owed answer and drop it, or raise `NoReply` if it may yet come.

        `await_answer(deadline)` returns once an answer has come, or raises `NoReply`.
        """
        now = clock.now()
        if self.owed(now):
            try:
                await_answer(min(now + self._timeout, self._answer_owed_until))
            except NoReply:
                if self._answer_owed_until > now + self._timeout:
                    raise NoReply("it has still not answered an earlier request") from None
            self.answered()

    def asked(self, now: float) -> None:
        """Note that a question has been sent."""
        self._answer_owed_until = now + self._late_timeout

    def answered(self) -> None:
        """Note that the question has been answered."""
        self._answer_owed_until = -math.inf

    def commanded(self, now: float) -> bool:
        """Note a command, and return whether the next acknowledgement is surely its own."""
        sure = now >= self._acknowledgement_owed_until
        self._acknowledgement_owed_until = now + self._late_timeout
        return sure

    def acknowledged(self, sure: bool) -> None:
        """Note an acknowledgement. `sure` is what `commanded` returned."""
        if sure:
            self._acknowledgement_owed_until = -math.inf
            self._answer_owed_until = -math.inf
