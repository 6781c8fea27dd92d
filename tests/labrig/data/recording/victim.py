"""A process that records, and is killed or meets a full disk at the stage named."""

import os
import resource
import signal
import sys
from pathlib import Path

from labrig.data.recording import Event, Recorder, load, nexus, sealing
from labrig.errors import LabrigError
from tests.labrig.data.recording.runs import HEADER, point, rows


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def limit_files(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


path, stage = Path(sys.argv[1]), sys.argv[2]
recorder = Recorder(path, HEADER, real_time=True)
recorder.add(rows(0, 5000))
recorder.add_point(point(1, wall=300.0))
while not load(path).points:
    pass
if stage == "running":
    print("committed", flush=True)
    sys.stdin.read()
elif stage == "writing":
    nexus._Log.put = die
elif stage == "renaming":
    sealing._rename = die
elif stage == "deleting":
    sealing.delete_journal = die
elif stage == "full while sealing":
    write = sealing._write
    sealing._write = lambda *arguments: (limit_files(60_000), write(*arguments))
elif stage == "full while running":
    limit_files(60_000)
    recorder.add(rows(5000, 9000))
    while not recorder.failure:
        pass
    recorder.add_event(Event(1, "trip", recorder.failure))
try:
    recorder.close("complete")
except LabrigError as error:
    print(error)
