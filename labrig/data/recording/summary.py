"""A recording in brief, as `labrig info` and a report's first page give it."""

from __future__ import annotations

import math
from datetime import datetime
from typing import Any

import numpy as np

from labrig.data.recording.model import Event
from labrig.data.recording.reader import Recording
from labrig.physics.units import Standard
from labrig.physics.units.durations import format_moment


def summary(recording: Recording) -> dict[str, Any]:
    """What `info --json` prints. Means are over the valid samples."""
    channels = []
    for number, stream in enumerate(recording.header.streams):
        valid = np.zeros(len(stream.channels), np.int64)
        total = np.zeros(len(stream.channels))
        for samples in recording.samples(number):
            good = np.isfinite(samples.values)
            if samples.flags is not None:
                good &= samples.flags == 0
            valid += good.sum(axis=0)
            total += samples.values.sum(axis=0, where=good)
        channels += [
            {
                "name": info.name,
                "unit": info.unit,
                "samples": recording.rows[number],
                "valid": count,
                "mean": amount / count if count and math.isfinite(amount) else None,
            }
            for info, count, amount in zip(
                stream.channels, valid.tolist(), total.tolist(), strict=True
            )
        ]
    return {
        "status": recording.status,
        "simulated": recording.simulated,
        "points": len(recording.points),
        "channels": channels,
        "events": [{"time": e.time, "kind": e.kind, "text": e.text} for e in recording.events],
    }


def first_cause(recording: Recording) -> Event | None:
    """The first trip since the run was last resumed."""
    cause = None
    for event in recording.events:
        if event.kind == "resume":
            cause = None
        elif event.kind == "trip":
            cause = cause or event
    return cause


def facts(recording: Recording, *, headline: bool = True) -> list[tuple[str, str]]:
    """Labelled details of the run, without those it lacks.

    Without `headline` the title and the first cause are left out, for a page that shows them apart.
    """
    header = recording.header
    cause = first_cause(recording) if headline else None
    pairs = [
        ("Title", header.title if headline else ""),
        ("Rig", header.rig),
        ("Started", _date_text(header.started)),
        ("Duration", format_moment(recording.duration)),
        ("Points", str(len(recording.points) or "")),
        ("First cause", f"{cause.text} (at {format_moment(cause.time)})" if cause else ""),
        *((name.replace("_", " ").capitalize(), str(v)) for name, v in header.details.items()),
        ("Settings", ", ".join(f"{name} = {value}" for name, value in header.settings.items())),
        ("Seed", "" if header.seed is None else str(header.seed)),
        ("Made from", header.source or ""),
        ("Software", header.software),
    ]
    return [(label, text) for label, text in pairs if text]


def _date_text(started: str) -> str:
    try:
        return datetime.fromisoformat(started).strftime("%Y-%m-%d %H:%M:%S %Z").strip()
    except ValueError:
        return started


def standard_of(recording: Recording) -> Standard | None:
    return Standard(*recording.header.standard) if recording.header.standard else None
