"""From one channel's raw reading to its value and quality."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from drivers.quality import Quality
from labrig.rig.model import Channel

#: True or False, or None while one of its inputs is flagged.
Condition: TypeAlias = Callable[[], bool | None]

STALE, OVER_RANGE, GAP, INVALID = (
    int(flag) for flag in (Quality.STALE, Quality.OVER_RANGE, Quality.GAP, Quality.INVALID)
)


class Sensor:
    """One input channel's zero, calibration and tests of validity.

    `values` are the newest of all channels, at the places in `index`, for a cold junction.
    """

    def __init__(
        self,
        channel: Channel,
        index: Mapping[str, int],
        values: Sequence[float],
        valid_when: Condition | None,
        warn: Callable[[str], None],
    ) -> None:
        self.channel = channel
        self.index = index[channel.name]
        self.zero = 0.0
        self._values = values
        self._warn = warn
        calibration = channel.calibration
        self._law = calibration.law if calibration else None
        self._record = calibration.record if calibration else None
        self._companion = index[channel.companion] if channel.companion else None
        self._condition = valid_when
        self._was_valid = True
        self._low, self._high = channel.range or (-math.inf, math.inf)
        self._last_raw, self._changed = math.nan, 0.0

    @property
    def is_plain(self) -> bool:
        """Whether any finite reading is its own value."""
        c = self.channel
        return not (c.calibration or c.valid_when or c.range or c.frozen_after) and (
            c.zero_with is None
        )

    def convert(self, raw: float, flag: int, time: float) -> tuple[float, int]:
        """The value and flag of a reading. A flagged value is NaN, never a plausible number."""
        if self._condition:
            # The first reading after the condition comes true may have been taken before it did.
            valid, self._was_valid = self._was_valid, self._condition() is True
            if not (valid and self._was_valid):
                flag |= INVALID
        if frozen_after := self.channel.frozen_after:
            if raw != self._last_raw:
                self._last_raw, self._changed = raw, time
            elif time - self._changed >= frozen_after:
                flag |= STALE
        companion = None if self._companion is None else self._values[self._companion]
        if flag or not math.isfinite(raw) or (companion is not None and math.isnan(companion)):
            return math.nan, flag or INVALID
        value = signal = raw - self.zero
        if self._law:
            value = self._law.to_quantity(signal, companion)
        if not self._low <= value <= self._high:
            return math.nan, OVER_RANGE
        if self._record and not self._record.covers(signal):
            self._record = None
            self._warn(f"{self.channel.label} is outside the range of its calibration")
        return value, 0

    def convert_block(self, raw: NDArray[np.float64]) -> NDArray[np.float64]:
        """The values of a block of readings, with NaN wherever one is out of range."""
        values = self._law.to_quantity(raw - self.zero) if self._law else raw - self.zero
        if self.channel.range:
            values = np.where((values >= self._low) & (values <= self._high), values, np.nan)
        return values
