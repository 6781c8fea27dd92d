"""The operator's terminal, where Windows and the others differ."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator

_QUICK_EDIT = 0x0040
_EXTENDED_FLAGS = 0x0080


def has_terminal() -> bool:
    """Whether someone can type an answer.

    On Windows `isatty` holds for NUL too, and only a real console has a mode.
    """
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    return sys.platform != "win32" or _console_mode() is not None


def discard_typed_ahead() -> None:
    """Throw away what was typed before the question.

    An Enter pressed an hour ago must not confirm that the torch is ready.
    """
    if not has_terminal():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error, OSError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


@contextlib.contextmanager
def clicks_ignored() -> Iterator[None]:
    """Turn off selecting with the mouse in Windows' console, for the length of the block.

    A click in Windows' console begins a selection, which holds up whoever prints.

    The engine would hear nothing from its client, and shut the rig down.
    """
    mode = _console_mode()
    if mode is None or not mode & _QUICK_EDIT:
        yield
        return
    _set_console_mode(mode & ~_QUICK_EDIT | _EXTENDED_FLAGS)
    try:
        yield
    finally:
        _set_console_mode(mode | _EXTENDED_FLAGS)


def _console_mode() -> int | None:
    if sys.platform == "win32":
        import msvcrt
        from ctypes import byref, windll, wintypes

        with contextlib.suppress(AttributeError, OSError, ValueError):
            handle, mode = msvcrt.get_osfhandle(sys.stdin.fileno()), wintypes.DWORD()
            if windll.kernel32.GetConsoleMode(wintypes.HANDLE(handle), byref(mode)):
                return mode.value
    return None


def _set_console_mode(mode: int) -> None:
    if sys.platform == "win32":
        import msvcrt
        from ctypes import windll, wintypes

        handle = msvcrt.get_osfhandle(sys.stdin.fileno())
        windll.kernel32.SetConsoleMode(wintypes.HANDLE(handle), wintypes.DWORD(mode))
