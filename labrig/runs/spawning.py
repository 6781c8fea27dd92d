"""Starts the engine's process so that it outlives its client, and can shut the rig down."""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

_START = "import sys; sys.path.append(sys.argv[1]); from labrig.runs.process import main; main()"
_START_AND_LEAVE = (
    "import subprocess, sys; subprocess.Popen(sys.argv[1:], stdin=0, stdout=1, stderr=2)"
)
_CREATE_NO_WINDOW = 0x08000000
_CREATE_BREAKAWAY_FROM_JOB = 0x01000000
_MOST_BYTES_RELAYED = 20_000


@contextlib.contextmanager
def engine_process(*, windows: bool = sys.platform == "win32") -> Iterator[subprocess.Popen[bytes]]:
    """The engine's process. Leave the block once its output ends, which may outlast this one."""
    python = _console_python() if windows else sys.executable
    # -P keeps the user's folder, and a calibration.py in it, off the engine's import path.
    command = [python, "-P", "-c", _START, str(Path(__file__).resolve().parents[2])]
    # A notebook's kernel that restarts kills its process group, or on Windows its descendants.
    in_notebook = "ipykernel" in sys.modules
    if in_notebook and windows:
        command = [python, "-P", "-c", _START_AND_LEAVE, *command]

    def start(**options: Any) -> subprocess.Popen[bytes]:
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options)

    if not windows:
        yield start(start_new_session=in_notebook)
        return
    # With a hidden console of its own, the engine outlives the closing of the user's, but cannot
    # write to it. A notebook or pythonw may have no valid standard error to pass on at all.
    with tempfile.TemporaryFile() as errors:
        try:
            # Whatever started the client may kill all that is in its job when the client ends.
            flags = _CREATE_NO_WINDOW | _CREATE_BREAKAWAY_FROM_JOB
            process = start(stderr=errors, creationflags=flags)
        except PermissionError:
            process = start(stderr=errors, creationflags=_CREATE_NO_WINDOW)
        yield process
        _relay(errors)


def _console_python() -> str:
    """python.exe and not pythonw.exe, in which the engine could not redirect its own handles."""
    python = Path(sys.executable)
    console = python.with_name("python.exe")
    return str(console if python.name.lower() == "pythonw.exe" and console.exists() else python)


def _relay(errors: IO[bytes]) -> None:
    with contextlib.suppress(OSError, ValueError):
        errors.seek(max(0, errors.seek(0, os.SEEK_END) - _MOST_BYTES_RELAYED))
        if sys.stderr and (text := errors.read().decode("ascii", "backslashreplace")):
            sys.stderr.write(text.replace("\r\n", "\n"))
