"""The codes that say why a rig tripped or raised an alarm."""

from __future__ import annotations

from enum import StrEnum


class Cause(StrEnum):
    """Why a rig tripped or raised an alarm. The values are stored, and so never change."""

    INTERLOCK = "interlock"
    INTERLOCK_TEST = "interlock-test"
    EMERGENCY_STOP = "emergency-stop"
    FLAME_LOST = "flame-lost"
    FALSE_FLAME = "false-flame"
    FLAME_SIGNAL_INVALID = "flame-signal-invalid"
    IGNITION_FAILED = "ignition-failed"
    PURGE_UNPROVEN = "purge-unproven"
    LEAK_TEST_FAILED = "leak-test-failed"
    PERMIT_LOST = "permit-lost"
    COOLING_OFF = "cooling-off"
    LOOP_DROPPED = "loop-dropped"
    OUTPUT_UNCONFIRMED = "output-unconfirmed"
    INSTRUMENT_LOST = "instrument-lost"
    WATCHDOG_EXPIRED = "watchdog-expired"
    RECORDING_FAILED = "recording-failed"
    ENGINE_FAILED = "engine-failed"
    #: A code that a later release wrote.
    UNKNOWN = "unknown"

    @classmethod
    def _missing_(cls, value: object) -> Cause:
        return cls.UNKNOWN

    @property
    def shows_in_readings(self) -> bool:
        """Whether the recorded readings and commands are enough to bring it about again."""
        return self not in (
            Cause.OUTPUT_UNCONFIRMED,
            Cause.INSTRUMENT_LOST,
            Cause.WATCHDOG_EXPIRED,
            Cause.RECORDING_FAILED,
            Cause.ENGINE_FAILED,
        )
