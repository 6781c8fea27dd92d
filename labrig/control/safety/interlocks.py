"""Watches the interlocks. An input that is invalid or stale counts as failed, with no delay."""

from __future__ import annotations

from collections.abc import Iterator

from labrig.control.channels import ChannelTable
from labrig.control.states import ARMED, State
from labrig.control.status import InterlockStatus
from labrig.rig.model import Interlock, Rig

_TICK = 1e-7


class Watch:
    """One interlock on a running rig: its condition, and since when it is armed or failing."""

    def __init__(self, interlock: Interlock, table: ChannelTable) -> None:
        self.interlock = interlock
        self.armed_at: float | None = None
        self.failed_at: float | None = None
        #: Counts as met, as the lean limit does during a lean study.
        self.waived = False
        self._table = table
        names = interlock.require.names + (interlock.only_if.names if interlock.only_if else ())
        self.names = [name for name in dict.fromkeys(names) if name in table.index]
        self._require = table.condition(interlock.require)
        self._only_if = table.condition(interlock.only_if) if interlock.only_if else None

    def met(self) -> bool | None:
        """Whether its condition holds, or None where an input is flagged."""
        if self.waived:
            return True
        if self._only_if and not (applies := self._only_if()):
            return None if applies is None else True
        return self._require()

    def trips_at_once(self, now: float) -> bool:
        spec = self.interlock.spec
        acting = self.armed_at is not None and now + _TICK >= self.armed_at + spec.grace
        return acting and spec.action == "trip" and not spec.delay and not self.met()

    def to_blame(self) -> list[str]:
        return self._table.to_blame(self.names)

    def explain(self) -> str:
        interlock = self.interlock
        readings = self._table.describe(self.names)
        if self.met() is None:
            return f"Interlock '{interlock.name}' has no valid reading ({readings})"
        return f"{interlock.message} ({readings})"


class Interlocks:
    """A rig's interlocks, of which each burner state arms some."""

    def __init__(self, rig: Rig, table: ChannelTable) -> None:
        self.watches = {name: Watch(interlock, table) for name, interlock in rig.interlocks.items()}
        self._armed: list[Watch] = []

    def arm(self, state: State, now: float) -> None:
        self._armed = []
        for watch in self.watches.values():
            if state in ARMED[watch.interlock.spec.when]:
                watch.armed_at = now if watch.armed_at is None else watch.armed_at
                self._armed.append(watch)
            else:
                watch.armed_at = watch.failed_at = None

    def check(self, now: float) -> list[Watch]:
        """The armed interlocks that have failed for longer than they may."""
        failed = []
        for watch in self._armed:
            met = watch.met()
            if met:
                watch.failed_at = None
                continue
            spec = watch.interlock.spec
            watch.failed_at = now if watch.failed_at is None else watch.failed_at
            allowed = max(watch.failed_at + spec.delay, (watch.armed_at or 0.0) + spec.grace)
            if met is None or now + _TICK >= allowed:
                failed.append(watch)
        return failed

    def unmet(self, *whens: str) -> Iterator[Watch]:
        """The trips of these kinds that are not met right now, whether or not they are armed."""
        for watch in self.watches.values():
            spec = watch.interlock.spec
            if spec.when in whens and spec.action == "trip" and not watch.met():
                yield watch

    def statuses(self) -> dict[str, InterlockStatus]:
        return {
            name: InterlockStatus(bool(watch.met()), watch.armed_at is not None)
            for name, watch in self.watches.items()
        }
