"""Journal to HDF5: write beside, verify, rename, delete the journal."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import itertools
import json
import os
import sqlite3
from pathlib import Path
from typing import Any

from labrig.data.recording.events import Status
from labrig.data.recording.journal import Journal, delete_journal
from labrig.data.recording.model import Event
from labrig.data.recording.places import beside, remove, require_space
from labrig.data.recording.stored import Contents
from labrig.errors import LabrigError
from labrig.files import replace


class _QuietFile(io.FileIO):
    """Keeps write errors from the HDF5 library, which can crash on them, until `check`."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.error is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0

    def check(self) -> None:
        if self.error:
            raise self.error


def seal(path: Path, journal_file: Path, status: Status, note: Event | None = None) -> Path:
    """Seal the journal and return the file's path. The caller holds the recording's `Claim`."""
    partial = beside(path, ".partial")
    remove(partial)
    try:
        with contextlib.closing(Journal(journal_file)) as journal:
            require_space(path.parent, journal.size(), "sealing")
            contents = journal.contents()
            events = (*contents.events, note) if note else contents.events
            _write(partial, dataclasses.replace(contents, status=status, events=events), journal)
            replaces = json.loads(journal.fact("replaces"))
        target = path if replaces else _free_name(path)
        _rename(partial, target)
    except (OSError, ValueError, RuntimeError, sqlite3.Error, LabrigError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise LabrigError(
            f"{path} could not be sealed: {reason}. The data is kept in {journal_file}, and "
            f"labrig opens it as {path.name}. Seal it later with `labrig recover`."
        ) from error
    finally:
        remove(partial)
    delete_journal(journal_file)
    return target


def _write(partial: Path, contents: Contents, journal: Journal) -> None:
    """Write the HDF5 file, sync it to the disk, and check that it reads back the same."""
    import h5py

    from labrig.data.recording import nexus

    with _QuietFile(partial, "w+") as disk:
        try:
            with h5py.File(disk, "w") as file:
                checksums = nexus.write(file, contents, journal, disk.check)
        finally:
            disk.check()
        os.fsync(disk.fileno())
    with contextlib.closing(nexus.SealedFile(partial)) as sealed:
        found = sealed.contents()
        if (
            (found.rows, found.points) != (contents.rows, contents.points)
            or len(found.events) != len(contents.events)
            or any(sealed.checksum(name) != total for name, total in checksums.items())
        ):
            raise LabrigError("what was read back differs from what was written")


def _free_name(path: Path) -> Path:
    """The path, or a numbered one if someone has put a file there during the run."""
    numbered = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not name.exists())


def _rename(partial: Path, target: Path) -> None:
    """Give the finished file its name, and sync the folder."""
    replace(partial, target)
    # The new name must be on the disk before the journal leaves it. Windows cannot sync a folder.
    with contextlib.suppress(OSError):
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
