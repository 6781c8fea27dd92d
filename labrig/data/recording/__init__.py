"""Recordings: a journal while the run lasts, then one HDF5 file. `load` reads either.

The engine hands samples, events and points to a `Recorder`, which queues them (`backlog`) so that
the control thread never waits for the disk. Another thread commits them to an SQLite `journal`,
which survives a crash or a full disk with every committed row intact. When the run ends, `sealing`
writes the journal out as HDF5 (`nexus`), reads that back, and only then deletes the journal;
`recovery` does the same for a run that never ended. The `reader` opens whichever of the two is
newer, and `sheets` and `frames` lay it out as a table.
"""

from labrig.data.recording.events import Status
from labrig.data.recording.model import (
    Channel,
    ChannelInfo,
    Event,
    Header,
    Mean,
    Point,
    SampleGroup,
    Samples,
    events_of,
)
from labrig.data.recording.places import is_live
from labrig.data.recording.reader import Recording, as_recording, is_recording, load
from labrig.data.recording.recorder import Recorder, write_recording
from labrig.data.recording.recovery import recover, unfinished_in

__all__ = [
    "Channel",
    "ChannelInfo",
    "Event",
    "Header",
    "Mean",
    "Point",
    "Recorder",
    "Recording",
    "SampleGroup",
    "Samples",
    "Status",
    "as_recording",
    "events_of",
    "is_live",
    "is_recording",
    "load",
    "recover",
    "unfinished_in",
    "write_recording",
]
