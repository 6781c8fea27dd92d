"""Recordings: a journal while the run lasts, then one HDF5 file. `load` reads either."""

from labrig.recording.model import (
    Channel,
    ChannelInfo,
    Event,
    Header,
    Mean,
    Point,
    Samples,
    Status,
    Stream,
)
from labrig.recording.places import is_live
from labrig.recording.reader import Recording, as_recording, is_recording, load
from labrig.recording.recorder import Recorder, write_recording
from labrig.recording.recovery import recover, unfinished_in

__all__ = [
    "Channel",
    "ChannelInfo",
    "Event",
    "Header",
    "Mean",
    "Point",
    "Recorder",
    "Recording",
    "Samples",
    "Status",
    "Stream",
    "as_recording",
    "is_live",
    "is_recording",
    "load",
    "recover",
    "unfinished_in",
    "write_recording",
]
