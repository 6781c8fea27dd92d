"""Finds out whether Qt can open a window here. Where it cannot, Qt itself aborts the process."""

from __future__ import annotations

import os
import re
import subprocess
import sys

from labrig.errors import LabrigError

_PROBE = "from PySide6.QtWidgets import QApplication; QApplication([])"
_TIMEOUT = 60.0
_LIBRARIES = (
    "On Debian or Ubuntu:\n"
    "  sudo apt install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0"
    " libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0"
    " libxcb-render-util0 libxcb-shape0 fonts-dejavu-core\n"
    "On Fedora:\n"
    "  sudo dnf install mesa-libEGL mesa-libGL fontconfig libxkbcommon-x11 xcb-util-cursor"
    " xcb-util-image xcb-util-keysyms xcb-util-renderutil xcb-util-wm"
)
_NO_DISPLAY = (
    "Run it on a desktop, over `ssh -X`, or on a virtual screen (sudo apt install xvfb, then "
    "xvfb-run labrig gui). `labrig run` and `labrig demo` need no display."
)


def require_a_window() -> None:
    """Raise `LabrigError`, saying what to install, unless a window can be opened.

    Linux is tried in a process of its own.
    """
    if sys.platform in ("win32", "darwin"):
        try:
            import PySide6.QtWidgets  # noqa: F401
        except ImportError as error:
            raise LabrigError(_reinstall(str(error))) from error
    elif not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise LabrigError(f"There is no display to open the window on. {_NO_DISPLAY}")
    else:
        _probe()


def _probe() -> None:
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            capture_output=True,
            timeout=_TIMEOUT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise LabrigError(f"The display does not answer. {_NO_DISPLAY}") from None
    if probe.returncode:
        raise LabrigError(explain(probe.stderr.decode(errors="replace")))


def explain(stderr: str) -> str:
    """Advice, from what Qt printed as it failed."""
    if "No module named" in stderr:
        return _reinstall(stderr.strip().splitlines()[-1])
    if "could not connect to display" in stderr:
        return f"The display '{os.environ.get('DISPLAY', '')}' cannot be reached. {_NO_DISPLAY}"
    if missing := re.search(r"(lib[\w.+-]+): cannot open shared object", stderr):
        return f"The window needs the system library {missing[1]}. {_LIBRARIES}"
    said = next(iter(stderr.strip().splitlines()), "nothing")
    return f"Qt could not open a window, and said: {said}\nIt may lack libraries. {_LIBRARIES}"


def _reinstall(reason: str) -> str:
    return (
        f"Qt could not be loaded ({reason}). Install it: pip install PySide6-Essentials pyqtgraph"
    )
