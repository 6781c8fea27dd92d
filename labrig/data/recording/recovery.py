"""Finding and sealing the runs that a crash left unfinished."""

from __future__ import annotations

import contextlib
import json
import sqlite3
from pathlib import Path
from typing import cast

from labrig.data.recording import places
from labrig.data.recording.events import Status
from labrig.data.recording.journal import Journal, delete_journal
from labrig.data.recording.model import Event
from labrig.data.recording.reader import load, open_unsealed
from labrig.data.recording.sealing import seal
from labrig.errors import InputError
from labrig.files import PathLike


def recover(path: PathLike) -> Path:
    """Seal an unfinished run, which becomes "aborted" unless it had reached its end."""
    recording = load(path)
    file = recording.path
    journal_file = places.journal_path(recording.path)
    if not journal_file.exists():
        if recording.status == "unfinished":
            raise InputError(f"{file} is a journal. Add .journal to its name, then recover it.")
        return file
    claim = places.Claim(file, journal_file)
    try:
        journal = open_unsealed(file)
        if journal is None:
            delete_journal(journal_file)
            return file
        with contextlib.closing(journal):
            ending = journal.fact("status")
        places.remove(places.beside(journal_file, "-reserve"))
        if ending:
            return seal(file, journal_file, cast(Status, ending))
        text = "The run stopped here without shutting down, and was sealed by recovery."
        return seal(file, journal_file, "aborted", Event(recording.duration, "warning", text))
    finally:
        claim.release()


def unfinished_in(folder: PathLike) -> list[Path]:
    """The recordings in `folder` that are neither sealed nor being written."""
    pattern = f"*{places.JOURNAL_SUFFIX}"
    paths = {places.recording_path(file) for file in Path(folder).glob(pattern)}
    for file in places.local_journals().glob(pattern):
        with contextlib.suppress(InputError, sqlite3.Error), contextlib.closing(Journal(file)) as j:
            target = Path(json.loads(j.fact("target")))
            if target.parent == Path(folder).resolve():
                paths.add(Path(folder) / target.name)
    return [path for path in sorted(paths) if _is_unsealed(path) and not places.is_live(path)]


def _is_unsealed(path: Path) -> bool:
    with contextlib.suppress(InputError):
        if journal := open_unsealed(path):
            journal.close()
            return True
    return False
