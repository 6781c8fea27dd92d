"""Time and peak memory of importing generated logs. Arguments are their sizes in MB."""

from __future__ import annotations

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from labrig.data.importing import import_log

CHANNELS = 20
BLOCK_ROWS = 10_000


def write_log(path: Path, megabytes: float) -> int:
    """A log as a European logger saves it: dated rows, semicolons and decimal commas."""
    readings = np.random.default_rng(0).uniform(20, 1200, (BLOCK_ROWS, CHANNELS))
    cells = [";".join(f"{value:.4f}" for value in row).replace(".", ",") for row in readings]
    start, step, rows = np.datetime64("2024-03-14T10:00:00.000"), np.timedelta64(100, "ms"), 0
    with path.open("w", encoding="cp1252") as file:
        file.write("Time;" + ";".join(f"T{n} [°C]" for n in range(CHANNELS)) + "\n")
        while file.tell() < megabytes * 1e6:
            stamps = (start + step * np.arange(rows, rows + BLOCK_ROWS)).astype(str)
            file.writelines(f"{stamp};{row}\n" for stamp, row in zip(stamps, cells, strict=True))
            rows += BLOCK_ROWS
    return rows


def measure(log: Path) -> tuple[int, float, float]:
    """The rows imported, the processor's seconds, and this process's peak megabytes."""
    before = time.process_time()
    recording = import_log(log, log.with_suffix(".h5"))
    seconds = time.process_time() - before
    if sys.platform == "win32":
        return recording.rows[0], seconds, float("nan")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return recording.rows[0], seconds, peak / 1e6 * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    for megabytes in map(float, sys.argv[1:] or ["50", "500"]):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder) / "log.csv"
            written = write_log(log, megabytes)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                rows, seconds, peak = fresh.submit(measure, log).result()
            if rows != written:
                raise SystemExit(f"{written} rows were written, but {rows} imported")
            size = log.stat().st_size / 1e6
            print(f"{size:.0f} MB, {rows} rows: {seconds:.1f} s of CPU, {peak:.0f} MB peak")


if __name__ == "__main__":
    main()
