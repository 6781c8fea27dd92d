"""The SQLite file that a run appends to. It holds exactly the batches that were committed."""

from __future__ import annotations

import json
import re
import sqlite3
import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from labrig.data.recording.model import Event, Header, Samples
from labrig.data.recording.places import beside, remove
from labrig.data.recording.stored import (
    FORMAT_VERSION,
    Contents,
    check_version,
    header_from_json,
    join,
    spans,
    to_json,
)
from labrig.errors import InputError
from labrig.files import replace

APPLICATION_ID = int.from_bytes(b"lrig")
#: A real-time run adds a few rows at a time. So many small blocks are rewritten as one.
MERGE_COUNT = 200
SMALL_VALUES = 1000
#: A block is read whole, so it is kept small beside the chunks that readers ask for.
BLOCKS_IN_A_CHUNK = 16

_SCHEMA = f"""
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT);
    CREATE TABLE event (json TEXT);
    CREATE TABLE point (json TEXT);
    CREATE TABLE block (
        stream INTEGER, stop INTEGER, time BLOB, flags BLOB, value BLOB, raw BLOB,
        PRIMARY KEY (stream, stop)
    );
"""


class Entry(NamedTuple):
    """An event or point to append, or a fact that replaces the one before."""

    key: Literal["event", "point", "header", "status"]
    text: str


def _connect(path: Path) -> sqlite3.Connection:
    """Open the database in the least restricted way that its disk allows."""
    # With a full or read-only disk SQLite cannot make its shared index, and must do without.
    attempts = [("mode=rw", "NORMAL"), ("mode=rw", "EXCLUSIVE")]
    if not beside(path, "-wal").exists():
        attempts.append(("immutable=1", "NORMAL"))
    # SQLite takes a network path's server as part of the path, never as the URI's host.
    uri = re.sub(r"^file://(?!/)", "file:////", path.absolute().as_uri())
    while True:
        query, locking = attempts.pop(0)
        db = sqlite3.connect(
            f"{uri}?{query}", uri=True, isolation_level=None, check_same_thread=False
        )
        try:
            db.execute(f"PRAGMA locking_mode = {locking}")
            db.execute("PRAGMA trusted_schema = OFF")
            db.execute("PRAGMA schema_version").fetchall()
        except sqlite3.Error:
            db.close()
            if not attempts:
                raise
        else:
            return db


class Journal:
    """An open journal. One thread at a time may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._db = _connect(path)
        self._small: dict[int, list[Samples]] = {}
        try:
            if self._db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path} is a database, but not a labrig recording.")
            check_version(path, self._db.execute("PRAGMA user_version").fetchone()[0])
            self.identity = self.fact("identity")
            self.journal_id = self.fact("sitting")
        except BaseException:
            self._db.close()
            raise

    @classmethod
    def create(
        cls,
        path: Path,
        target: Path,
        batches: Iterable[Sequence[Samples | Entry]],
        *,
        replaces: bool,
        real_time: bool,
        identity: str | None = None,
    ) -> Journal:
        """A journal that appears at `path` only once it holds all of `batches`.

        `replaces` allows its sealing to replace a file at `target`.
        """
        draft = beside(path, "-new")
        facts = {
            "identity": identity or uuid.uuid4().hex,
            "sitting": uuid.uuid4().hex,  # the stored name of `journal_id`
            "target": to_json(target.resolve()),
            "replaces": to_json(replaces),
            "checkpoint": "{}",  # unused, but the first reader of format 1 requires it
        }
        remove(draft)
        try:
            db = sqlite3.connect(draft)
            try:
                # Small pages keep frequent commits cheap; large ones suit bulk.
                db.execute(f"PRAGMA page_size = {4096 if real_time else 32768}")
                db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_SCHEMA}")
                db.executemany("INSERT INTO meta VALUES (?, ?)", facts.items())
                db.commit()
            finally:
                db.close()
            journal = cls(draft)
            try:
                journal._db.execute("PRAGMA journal_mode = MEMORY")
                for batch in batches:
                    journal.append(batch, "FULL" if real_time else "OFF")
                journal._db.execute("PRAGMA journal_mode = WAL").fetchall()
            finally:
                journal.close()
            delete_journal(path)
            replace(draft, path)
        finally:
            remove(draft)
        return cls(path)

    def fact(self, key: str) -> str:
        """The value under this key of the `meta` table, or "" if there is none."""
        row = self._db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return str(row[0]) if row else ""

    def append(
        self, batch: Sequence[Samples | Entry], sync: Literal["OFF", "NORMAL", "FULL"]
    ) -> None:
        """Commit all of the batch or none. `sync` is SQLite's: FULL waits for the disk."""
        streams: dict[int, list[Samples]] = defaultdict(list)
        facts = {}
        self._db.execute(f"PRAGMA synchronous = {sync}")
        self._db.execute("BEGIN IMMEDIATE")
        try:
            for item in batch:
                if isinstance(item, Samples):
                    streams[item.stream].append(item)
                elif item.key in ("event", "point"):
                    self._db.execute(f"INSERT INTO {item.key} VALUES (?)", (item.text,))
                else:
                    facts[item.key] = item.text
            for parts in streams.values():
                self._append_samples(join(parts))
            self._db.executemany("REPLACE INTO meta VALUES (?, ?)", facts.items())
            self._db.execute("COMMIT")
        except BaseException:
            self._small.clear()
            self._db.rollback()
            raise

    def _append_samples(self, samples: Samples) -> None:
        """Add rows to their stream, merging the small blocks before them once enough gather."""
        stream = samples.stream
        start = self._rows(stream)
        small = self._small.pop(stream, [])
        if samples.values.size < SMALL_VALUES and len(small) < MERGE_COUNT:
            self._small[stream] = [*small, samples]
        elif small:
            start -= sum(len(part.time) for part in small)
            self._db.execute("DELETE FROM block WHERE stream = ? AND stop > ?", (stream, start))
            samples = join([*small, samples])
        arrays = (samples.time, samples.flags, samples.values, samples.raw)
        rows, width = samples.values.shape
        for first, stop in spans(rows, width * BLOCKS_IN_A_CHUNK):
            blobs = [
                None if a is None else np.ascontiguousarray(a[first:stop]).data for a in arrays
            ]
            self._db.execute(
                "INSERT INTO block VALUES (?, ?, ?, ?, ?, ?)", (stream, start + stop, *blobs)
            )

    def _rows(self, stream: int) -> int:
        query = "SELECT max(stop) FROM block WHERE stream = ?"
        return int(self._db.execute(query, (stream,)).fetchone()[0] or 0)

    def contents(self) -> Contents:
        """All but the samples, read in one transaction since the run may be writing."""
        self._db.execute("BEGIN")
        try:
            header = header_from_json(self.fact("header"))
            rows = tuple(self._rows(stream) for stream in range(len(header.streams)))
            ends = [self.read(header, s, n - 1, n).time[0] for s, n in enumerate(rows) if n]
            events = self._db.execute("SELECT json FROM event ORDER BY rowid").fetchall()
            points = self._db.execute("SELECT json FROM point ORDER BY rowid").fetchall()
        finally:
            self._db.rollback()
        return Contents(
            identity=self.identity,
            journal_id=self.journal_id,
            header=header,
            status="unfinished",
            rows=rows,
            last_sample=float(max(ends, default=0.0)),
            events=tuple(Event(**json.loads(text)) for (text,) in events),
            points=tuple(text for (text,) in points),
        )

    def read(
        self, header: Header, stream: int, start: int, stop: int, column: int | None = None
    ) -> Samples:
        width = len(header.streams[stream].channels)
        # Picking a column by list copies it, which lets go of the rest of its block.
        columns = slice(None) if column is None else [column]
        parts = []
        cursor = self._db.execute(
            "SELECT stop, time, value, raw, flags FROM block "
            "WHERE stream = ? AND stop > ? ORDER BY stop",
            (stream, start),
        )
        for end, time_blob, *blobs in cursor:
            time = np.frombuffer(time_blob, "<f8")
            first = end - len(time)
            rows = slice(max(0, start - first), stop - first)
            values, raw, flags = (
                None
                if blob is None
                else np.frombuffer(blob, kind).reshape(len(time), width)[rows, columns]
                for blob, kind in zip(blobs, ("<f8", "<f8", "u1"), strict=True)
            )
            if values is None:
                raise ValueError("a block has no values")
            parts.append(Samples(stream, time[rows], values, raw, flags))
            if end >= stop:
                break
        cursor.close()
        if sum(len(part.time) for part in parts) != stop - start:
            raise ValueError("samples are missing")
        return join(parts)

    def size(self) -> int:
        """The database's size in bytes."""
        pages = self._db.execute("PRAGMA page_count").fetchone()[0]
        return int(pages * self._db.execute("PRAGMA page_size").fetchone()[0])

    def close(self) -> None:
        self._db.close()


def delete_journal(path: Path) -> None:
    """Delete the journal and the files that go with it, as far as they can be deleted."""
    # The log goes last: without it the journal would still open, and lack its newest rows.
    remove(path)
    if not path.exists():
        remove(*(beside(path, suffix) for suffix in ("-wal", "-shm", "-reserve")))
