"""Prepares the engine's own process for keeping time."""

from __future__ import annotations

import gc
import importlib
import signal
import sys
from collections.abc import Callable

_ES_CONTINUOUS_AND_SYSTEM_REQUIRED = 0x80000001
_ABOVE_NORMAL_PRIORITY_CLASS = 0x8000
_PROCESS_POWER_THROTTLING = 4
#: Version 1; set the execution speed and the ignoring of timer requests; both to off.
_NO_THROTTLING = (1, 0x1 | 0x4, 0)


def handle_signals(on_termination: Callable[[str], None]) -> None:
    """Ignore Ctrl-C, which is for the client to act on, and pass on a request to end."""
    for name in ("SIGINT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(
                getattr(signal, name), lambda n, _: on_termination(signal.Signals(n).name)
            )


def keep_time() -> None:
    """Tune the process for punctual steps. Call it from the control thread, once all is loaded."""
    # NumPy loads this on first use, which would make a control step wait for the disk.
    importlib.import_module("numpy.fft")
    gc.collect()
    gc.freeze()
    # A busy worker otherwise holds the interpreter for 5 ms at a time. Windows waits in whole
    # milliseconds, and would spin on less.
    sys.setswitchinterval(0.001 if sys.platform == "win32" else 0.0005)
    if sys.platform == "win32":
        import ctypes

        kernel32 = ctypes.windll.kernel32
        process = ctypes.c_void_p(-1)  # this one
        # Windows 11 otherwise slows a process with no visible window, and ignores its timer period.
        state = (ctypes.c_ulong * 3)(*_NO_THROTTLING)
        kernel32.SetProcessInformation(
            process, _PROCESS_POWER_THROTTLING, ctypes.byref(state), ctypes.sizeof(state)
        )
        kernel32.SetPriorityClass(process, _ABOVE_NORMAL_PRIORITY_CLASS)
        ctypes.windll.winmm.timeBeginPeriod(1)
        kernel32.SetThreadExecutionState(ctypes.c_uint(_ES_CONTINUOUS_AND_SYSTEM_REQUIRED))
