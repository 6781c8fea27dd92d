"""Speed of the recorder alone, with and without a raw reading beside each value."""

from __future__ import annotations

import dataclasses
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from labrig.data.recording import ChannelInfo, Header, Recorder, SampleGroup, Samples

CHANNELS = 32


def _header(*, calibrated: bool = False) -> Header:
    channel = ChannelInfo("", "K", raw_unit="V" if calibrated else None)
    channels = tuple(dataclasses.replace(channel, name=f"c{n}") for n in range(CHANNELS))
    return Header("2026-01-01T00:00:00+00:00", True, (SampleGroup("s", channels),))


def _timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds by the clock and of processor time."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def _record(path: Path, rows: int, rate: float, *, calibrated: bool = False) -> None:
    block = np.random.default_rng(1).normal(size=(1000, CHANNELS))
    recorder = Recorder(path, _header(calibrated=calibrated), real_time=False, overwrite=True)
    for start in range(0, rows, len(block)):
        times = (start + np.arange(len(block))) / rate
        recorder.add(Samples(0, times, block, block if calibrated else None))
    recorder.close("complete")


def _blocks(path: Path) -> None:
    _record(path, 1000, 1)
    for calibrated in (False, True):
        rows = 1_000_000
        wall, cpu = _timed(lambda: _record(path, rows, 1000, calibrated=calibrated))  # noqa: B023
        millions = rows * CHANNELS / 1e6
        print(
            f"blocks of {CHANNELS} x 1000{', with raw readings' * calibrated}, sealed: "
            f"{millions / wall:.1f} M samples/s ({millions / cpu:.1f} M per processor second)"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _blocks(Path(folder) / "run.h5")


if __name__ == "__main__":
    main()
