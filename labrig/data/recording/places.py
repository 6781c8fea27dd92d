"""Where a recording's journal lives, who may write to it, and whether the disk has room."""

from __future__ import annotations

import contextlib
import hashlib
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from labrig.errors import InputError, LabrigError
from labrig.files import PathLike

if TYPE_CHECKING:
    from filelock import BaseFileLock

JOURNAL_SUFFIX = ".journal"
#: Left free beyond the data itself, for the write-ahead log and the file's structure.
SPARE_BYTES = 16_000_000

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "fuse.sshfs", "fuse.gvfs", "9p", "afs", "ceph")
_WINDOWS_REMOTE_DRIVE = 4


def beside(path: Path, suffix: str) -> Path:
    """The path with `suffix` added to its whole name."""
    return path.with_name(path.name + suffix)


def recording_path(path: PathLike) -> Path:
    """The recording's name, given that or the name of the journal beside it."""
    file = Path(path)
    if not file.name:
        raise InputError(f"{file} is a folder. Name the recording itself.")
    return file.with_suffix("") if file.suffix == JOURNAL_SUFFIX else file


def local_journals() -> Path:
    """The folder on this computer for the journals of recordings on network drives."""
    import platformdirs

    return platformdirs.user_state_path("labrig", appauthor=False) / "journals"


def journal_path(path: Path) -> Path:
    """Where the recording's journal is, or would be put.

    That is beside the recording, unless it is on a network drive, where SQLite's log is unsafe.
    """
    near = beside(path, JOURNAL_SUFFIX)
    if near.exists() or not on_network(path):
        return near
    digest = hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    return local_journals() / f"{digest}-{near.name}"


def on_network(path: Path) -> bool:
    """Whether the path is on a network drive. False where the system does not say."""
    real = path.resolve()
    if sys.platform == "win32":
        import ctypes

        kind = ctypes.windll.kernel32.GetDriveTypeW(real.anchor)
        return real.drive.startswith("\\\\") or bool(kind == _WINDOWS_REMOTE_DRIVE)
    try:
        table = Path("/proc/mounts").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    mounts = (line.split() for line in table.splitlines())
    systems = {Path(mount[1].replace("\\040", " ")): mount[2] for mount in mounts}
    system = next((systems[folder] for folder in real.parents if folder in systems), "")
    return system.startswith(_NETWORK_SYSTEMS)


def _try_lock(journal: Path, timeout: float) -> BaseFileLock | None:
    import filelock

    lock = filelock.FileLock(beside(journal, "-lock"), thread_local=False)
    try:
        lock.acquire(timeout=timeout)
    except filelock.Timeout:
        return None
    return lock


class Claim:
    """The sole right to write a recording. The system gives it up when the process dies."""

    def __init__(self, path: Path, journal: Path) -> None:
        self._journal = journal
        try:
            # The wait outlasts another process's look with `is_live`.
            lock = _try_lock(journal, timeout=0.25)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from error
        if lock is None:
            raise InputError(f"{path} is being recorded now. Stop that run or wait for its end.")
        self._lock = lock

    def release(self) -> None:
        self._lock.release()
        if not self._journal.exists():
            remove(beside(self._journal, "-lock"))


def is_live(path: PathLike) -> bool:
    """Whether some process is recording to `path` at this moment."""
    journal = journal_path(recording_path(path))
    if not (journal.exists() and beside(journal, "-lock").exists()):
        return False
    try:
        lock = _try_lock(journal, timeout=0.06)
    except OSError:
        return False
    if lock is not None:
        lock.release()
    return lock is None


def remove(*files: Path) -> None:
    """Delete what can be deleted. On Windows a reader can keep a file in place."""
    for file in files:
        with contextlib.suppress(OSError):
            file.unlink()


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def require_space(folder: Path, size: int, purpose: str) -> None:
    """Raise unless the folder's disk has room for `size` bytes and `SPARE_BYTES` more."""
    free = free_bytes(folder)
    needed = size + SPARE_BYTES
    if free < needed:
        raise LabrigError(
            f"There is not enough disk space for {purpose}: it needs {needed / 1e6:,.0f} MB, and "
            f"{folder} has {free / 1e6:,.0f} MB free. Free some space or use another disk."
        )
