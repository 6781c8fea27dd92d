"""A recording or log, read once into all that the Recordings view shows."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from labrig.data.recording import Recording, is_live, is_recording, load
from labrig.data.recording.summary import standard_of, summary
from labrig.errors import InputError
from labrig.files import Progress, parse_toml
from labrig.window.plots.stored import read_histories
from labrig.window.plots.traces import MARKED, Run

_SHOWN_AT_FIRST = 6


@dataclass(eq=False)
class Opened:
    """A file that is open in the Recordings view.

    A log is imported into a temporary `recording`, and `options` say how it was read.
    """

    path: Path
    recording: Recording
    run: Run
    channels: list[dict[str, Any]]
    is_log: bool
    is_live: bool
    options: Mapping[str, str]

    @property
    def state(self) -> str:
        status = "being recorded" if self.is_live else self.recording.status
        state = "log" if self.is_log else status
        return f"{state}, SIMULATED" if self.recording.simulated else state

    @property
    def readouts(self) -> list[str]:
        """The channels to plot at first: the rig's readouts, or the first with a valid sample."""
        named: list[Any] = []
        with contextlib.suppress(InputError):
            rig = parse_toml(self.recording.header.documents.get("rig.toml", ""), "rig.toml")
            named = rig["readouts"] if isinstance(rig.get("readouts"), list) else []
        valid = [channel["name"] for channel in self.channels if channel["valid"]]
        return [name for name in named if name in valid] or valid[:_SHOWN_AT_FIRST]


def open_file(path: Path, options: Mapping[str, str], progress: Progress) -> Opened:
    is_log = not is_recording(path)
    share = 70 if is_log else 0

    def part(first: int, last: int) -> Progress:
        return lambda done, total: progress(first + (last - first) * done // max(total, 1), 100)

    recording = _imported(path, options, part(0, share)) if is_log else load(path)
    header = recording.header
    run = Run(
        header.streams,
        read_histories(recording, part(share, 95)),
        standard_of(recording),
        str(recording.path.absolute()),
        marks=[event for event in recording.events if event.kind in MARKED],
    )
    channels = summary(recording)["channels"]
    len(recording.points)  # parsed here, off the window's thread
    live = not is_log and is_live(path)
    source = (path if is_log else recording.path).absolute()
    return Opened(source, recording, run, channels, is_log, live, options)


def _imported(path: Path, options: Mapping[str, str], progress: Progress) -> Recording:
    """Import a log into a temporary folder, which goes when the recording is no longer used."""
    from labrig.data.importing import import_log

    folder = tempfile.mkdtemp(prefix="labrig-")
    try:
        recording = import_log(path, Path(folder, f"{path.stem}.h5"), options, progress)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    weakref.finalize(recording, shutil.rmtree, folder, ignore_errors=True)
    return recording
