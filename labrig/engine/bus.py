"""A bus does one thing at a time: orders from the control step first, then whatever is due."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable
from operator import attrgetter
from typing import Any

from drivers.instrument import Clock
from labrig.engine.clock import SimulatedClock

#: Times that differ by less are the same time.
TICK = 1e-7
#: Orders of this rank or lower go before everything; others take turns with overdue readings.
URGENT = 3

_due = attrgetter("due")


class Job:
    """Recurring work. `run` sets the next `due`."""

    __slots__ = ("due", "run")

    def __init__(self, run: Callable[[Job], None], due: float = math.inf) -> None:
        self.run = run
        self.due = due


class Bus(ABC):
    """One port or chassis, with the orders that wait for it and the answers that it has posted.

    `order` and `deliver` are for the control thread, `post` and `jobs` for the bus's own.
    """

    #: How long before a control step a reading is started, so that the step finds it fresh.
    lead = 0.0

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.jobs: list[Job] = []
        self.orders: dict[Hashable, tuple[float, Callable[[], None]]] = {}
        self._results: deque[tuple[float, Callable[..., None], tuple[Any, ...]]] = deque()
        self._served_order = False

    def order(self, key: Hashable, rank: float, work: Callable[[], None]) -> None:
        """Have the bus do this soon, in place of any waiting order with the same key."""
        self.orders[key] = rank, work

    def post(self, receive: Callable[..., None], *arguments: Any) -> None:
        """Have the control step call `receive`, once the present moment has come for it too."""
        self._results.append((self.clock.now(), receive, arguments))

    def deliver(self, now: float) -> None:
        """Make the calls that the bus has posted up to this time."""
        results = self._results
        while results and results[0][0] <= now:
            _, receive, arguments = results.popleft()
            receive(*arguments)

    @abstractmethod
    def work(self, now: float, until: float) -> None:
        """Do what can begin from `now` up to `until`. A bus with a thread does that by itself."""

    def start(self) -> None:  # noqa: B027
        pass

    def stop(self) -> None:  # noqa: B027
        pass

    def _serve_order(self, overdue: bool) -> bool:
        orders = self.orders.copy()
        key = min(orders, key=lambda k: orders[k][0]) if len(orders) > 1 else next(iter(orders))
        if overdue and self._served_order and orders[key][0] > URGENT:
            return False
        self._served_order = True
        self.orders.pop(key)[1]()
        return True


class SimulatedBus(Bus):
    """A bus that works inside the control step, on a simulated clock of its own."""

    clock: SimulatedClock

    def __init__(self, clock: SimulatedClock) -> None:
        super().__init__(clock)
        # Due at once, so that the first call looks at the real jobs.
        self._next = Job(lambda job: None, -math.inf)

    def work(self, now: float, until: float) -> None:
        clock = self.clock
        while (self.orders or self._next.due < until) and clock.time < until:
            job = self._next
            if clock.time < now:
                clock.time = now
            if not (self.orders and self._serve_order(job.due < clock.time)) and job.due < until:
                if clock.time < job.due:
                    clock.time = job.due
                self._served_order = False
                job.run(job)
            self._next = min(self.jobs, key=_due)


class ThreadedBus(Bus):
    """A bus that works in a thread of its own, so that a slow instrument delays no other bus."""

    def __init__(self, clock: Clock, name: str, lead: float) -> None:
        super().__init__(clock)
        self.lead = lead
        self._wake = threading.Event()
        self._stopping = False
        # A daemon, so that a call stuck in a maker's library cannot keep the process alive.
        self._thread = threading.Thread(target=self._run, name=f"bus {name}", daemon=True)

    def order(self, key: Hashable, rank: float, work: Callable[[], None]) -> None:
        super().order(key, rank, work)
        self._wake.set()

    def work(self, now: float, until: float) -> None:
        pass

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()

    def _run(self) -> None:
        while not self._stopping:
            self._wake.clear()
            job = min(self.jobs, key=_due)
            wait = job.due - self.clock.now()
            if self.orders and self._serve_order(wait < 0):
                continue
            if wait > 0:
                self._wake.wait(min(wait, 1.0))
            else:
                self._served_order = False
                job.run(job)
