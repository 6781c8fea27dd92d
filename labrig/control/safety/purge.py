"""The two waits for air: the purge before fuel, and the post-purge and cool-down after it."""

from __future__ import annotations

from labrig.control.channels import ChannelTable
from labrig.rig.model import Burner
from labrig.rig.protection import PROVEN
from labrig.rig.schema import BurnerSpec

#: m³/mol at 0 °C. Air at room temperature takes 9 % more, which covers the controller's error.
_MOLAR_VOLUME = 0.022414
#: Seconds that the air may take to reach a new flow.
AIR_TIMEOUT = 20.0
#: Two readings of the air prove no more than this many seconds between them.
_LONGEST_PROOF = 1.0


def purge_time(spec: BurnerSpec) -> float:
    """Seconds that a purge takes at the rig's purge flow."""
    return spec.purge_changes * spec.volume / _MOLAR_VOLUME / spec.purge_air


class Purge:
    """The count of volume changes of proven air. Any break in the proof starts it again."""

    def __init__(self, burner: Burner, now: float) -> None:
        self._spec = burner.spec
        self._needed = purge_time(burner.spec) * burner.spec.purge_air
        self._passed, self._was_proven = 0.0, False
        self._sampled = self._proven_at = now

    @property
    def complete(self) -> bool:
        return self._passed >= self._needed

    @property
    def changes(self) -> float:
        return min(1.0, self._passed / self._needed) * self._spec.purge_changes

    @property
    def time_left(self) -> float:
        return max(0.0, self._needed - self._passed) / self._spec.purge_air

    def count(self, air: float, sampled: float, gas_off: bool, now: float) -> bool:
        """Count the air of a new reading. False once the air has gone unproven for too long."""
        covered, self._sampled = max(0.0, sampled - self._sampled), max(sampled, self._sampled)
        least = self._spec.minimum_air if self.complete else self._spec.purge_air
        if air >= PROVEN * least and gas_off:
            self._passed += air * min(covered, _LONGEST_PROOF) if self._was_proven else 0.0
            self._proven_at, self._was_proven = now, True
        else:
            self._passed, self._was_proven = 0.0, False
        return now - self._proven_at <= AIR_TIMEOUT


class PostPurge:
    """The wait after fuel, which counts only while air is proven on, and fuel and heaters off."""

    def __init__(self, burner: Burner, table: ChannelTable, now: float) -> None:
        self._spec = burner.spec
        self._cool = table.condition(burner.cool_down) if burner.cool_down else lambda: True
        self._began = self._proven_from = self._last_proven = now
        self._table, self._burner = table, burner
        self.waiting_for = ""

    def finished(self, air: float, fuel_off: bool, now: float) -> bool:
        cool = self._cool()
        proven = air >= PROVEN * self._spec.minimum_air and fuel_off
        if not proven:
            self._proven_from = now
            self.waiting_for = (
                "Waiting for air flow" if fuel_off else "Fuel or a heater is not proven off"
            )
        elif self.time_left(now) or not self._burner.cool_down:
            self.waiting_for = "Air stays on"
        else:
            self.waiting_for = f"Cooling down: {self._table.describe(self._burner.cool_down.names)}"
        if proven and cool is not None:
            self._last_proven = now
        return proven and not self.time_left(now) and bool(cool)

    def time_left(self, now: float) -> float:
        return max(0.0, self._proven_from + self._spec.post_purge - now)

    def stuck(self, now: float) -> bool:
        too_long = now - self._began > self._spec.post_purge + self._spec.cool_down_limit
        return too_long or now - self._last_proven > AIR_TIMEOUT
