"""The chassis itself: who holds which resource, the outputs' latches and the watchdog."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

from sim_instruments.daqmx.modules import SPECS, Refusal
from sim_instruments.daqmx.task import Task
from sim_instruments.device import Setup


@dataclass
class WatchdogTask:
    """A watchdog's timeout, and the `states` to which it drives outputs when it expires."""

    timeout: float
    states: dict[str, float] = field(default_factory=dict)
    named: set[str] = field(default_factory=set)


class Backplane:
    """The state of the chassis, and the rules by which it refuses what tasks ask."""

    def __init__(self, setup: Setup) -> None:
        self.name: str = setup.settings["chassis"]
        self.model: str = setup.settings.get("model") or "9189"
        self.modules = {name: str(model) for name, model in setup.settings["modules"].items()}
        if unknown := set(self.modules.values()) - set(SPECS):
            raise ValueError(f"there is no simulator for the module {', '.join(sorted(unknown))}")
        self.terminals = setup.terminals
        self.tasks: dict[str, Task] = {}
        self.watchdogs: dict[str, WatchdogTask] = {}
        self.outputs: dict[str, float] = {}
        self.unplugged = False
        self.overflowing = False
        self.expired = False
        self._clocked: list[Task] = []
        self._armed: WatchdogTask | None = None
        self._expires = math.inf

    def advance(self, now: float) -> None:
        self.watch(now)
        for task in self._clocked:
            if task.next_tick <= now:
                task.latch(now)

    def watch(self, now: float) -> None:
        """Expire the watchdog if it is overdue."""
        if now >= self._expires and self._armed is not None:
            self.expired = True
            self._expires = math.inf
            for name, value in self._armed.states.items():
                self.drive(name, value)

    def drive(self, name: str, value: float) -> None:
        self.outputs[name] = value
        self.terminals.write(name, value)

    def require_present(self) -> None:
        if self.unplugged:
            raise Refusal("DEV_CANNOT_BE_ACCESSED", "The device cannot be accessed.")

    def require_working(self, task: Task | None = None) -> None:
        """Raise if the task was aborted, the chassis is unplugged or the watchdog has expired."""
        if task is not None and task.aborted:
            raise Refusal("RUNTIME_ABORTED_ROUTING", "The device was removed or reset.")
        if self.unplugged:
            self.require_present()
        if self.expired:
            raise Refusal("CHASSIS_WATCHDOG_TIMER_EXPIRED", "The watchdog timer has expired.")

    def reserve(self, task: Task) -> None:
        """Raise unless the task can have its resources.

        An analog input task takes whole modules and a timing engine; others, their lines.
        """
        self.require_working(task)
        if not task.channels:
            raise Refusal("CAN_NOT_PERFORM_OP_WHEN_NO_CHANS_IN_TASK", "The task has no channels.")
        if not task.rate and any(channel.model == "9234" for channel in task.channels):
            raise Refusal("INVALID_ATTRIBUTE_VALUE", "An NI 9234 needs a sample clock.")
        rivals = [other for other in self._holders() if other is not task and other.use == task.use]
        held = [channel for other in rivals for channel in other.channels]
        if task.use == "ai":
            engines = 1 if self.model in ("9171", "9172", "9181", "9191") else 3
            shared = {c.device for c in held} & {c.device for c in task.channels}
            clash = bool(shared) or len(rivals) >= engines
        else:
            clash = bool({c.name for c in held} & {c.name for c in task.channels})
        if clash:
            raise Refusal("PAL_RESOURCE_RESERVED", "The resource is reserved by another task.")

    def start(self, task: Task, now: float) -> None:
        if task.running:
            raise Refusal("CAN_NOT_PERFORM_OP_WHILE_TASK_RUNNING", "The task is already running.")
        self.reserve(task)
        task.start(now)
        self._clocked = [each for each in self.tasks.values() if each.next_tick < math.inf]

    def arm(self, watchdog: WatchdogTask, now: float) -> None:
        self.require_working()
        if self._holders():
            raise Refusal(
                "CANT_RESERVE_WATCHDOG_TASK_WHILE_OTHER_TASKS_RESERVED",
                "A watchdog cannot start while other tasks run.",
            )
        covered = Counter(name.partition("/")[0] for name in watchdog.named)
        if any(count < SPECS[self.modules[name]].channels for name, count in covered.items()):
            raise Refusal(
                "WATCHDOG_CHANNEL_EXPIRATION_STATE_NOT_SPECIFIED",
                "Every terminal of a module needs an expiration state.",
            )
        self._armed = watchdog
        self.feed(watchdog, now)

    def feed(self, watchdog: WatchdogTask, now: float) -> None:
        self.require_working()
        if watchdog is not self._armed:
            raise Refusal("RUNTIME_ABORTED_ROUTING", "The watchdog is not running.")
        self._expires = now + watchdog.timeout

    def disarm(self, watchdog: WatchdogTask) -> None:
        if watchdog is self._armed and not self.unplugged:
            self._armed = None
            self._expires = math.inf

    def abort_tasks(self) -> None:
        for task in self._holders():
            task.stop()
            task.aborted = True
            task.committed = False

    def reset(self) -> None:
        """Abort every task, clear the watchdog and drive every output to zero."""
        self.require_present()
        self.abort_tasks()
        self._armed = None
        self._expires = math.inf
        self.expired = False
        for name in self.outputs:
            self.drive(name, 0.0)

    def _holders(self) -> list[Task]:
        return [task for task in self.tasks.values() if task.running or task.committed]
