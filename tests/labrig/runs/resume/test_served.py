"""In real time, over ports: a run is killed, resumed at other addresses, tripped and replayed."""

import sys

import pytest

from labrig.api import replay_run
from labrig.cli.resume import resume_run
from labrig.data.recording import load
from labrig.errors import Tripped
from labrig.rig import load_rig
from labrig.runs.client import Client
from labrig.runs.link import EngineDied, ProcessLink
from labrig.runs.resume import why_not_resume
from labrig.runs.simulation.serving import ServedRig
from tests.labrig.runs.resume.runs import BARE, launch_of, of_kind, small_rig, write_rig

pytestmark = pytest.mark.real_time

RECIPE = """
[[steps]]
do = "light"

[[steps]]
do = "sweep"
vary = "excess_gas"
values = ["-20 %", "-19 %"]
steps = [{ do = "measure", duration = 0.6 }]

[[steps]]
do = "soak"
duration = 60
"""
QUICK = """
burner.volume = "0.05 L"
burner.purge_air = "57 slpm"
burner.post_purge = "1 s"
"""


def served_file(served, folder):
    path = write_rig(served.rig, folder)
    path.write_text(served.rig_file(), encoding="utf-8")
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="the simulators are served on ptys")
def test_a_killed_run_is_resumed_and_replayed(tmp_path, monkeypatch):
    rig, path = small_rig(QUICK, BARE), tmp_path / "run.h5"
    with ServedRig(rig) as first:
        launch = launch_of(path, load_rig(served_file(first, tmp_path)), RECIPE, simulated=False)
        client = Client(rig, ProcessLink(launch))
        client.wait(lambda snapshot: client.points and load(path).points)
        assert "still being recorded" in why_not_resume(path)
        client.link.process.kill()
        with pytest.raises(EngineDied):
            client.end()
    killed = load(path)
    assert killed.status == "unfinished"

    with ServedRig(rig) as second:
        poll = Client.poll

        def blow_out_after_the_sweep(self):
            poll(self)
            if len(killed.points) + len(self.points) == 2:
                with second.lock:
                    second.simulation.set_fault("flame-out", "", True)

        with monkeypatch.context() as patched:
            patched.setattr(Client, "poll", blow_out_after_the_sweep)
            with pytest.raises(Tripped, match="Flame lost"):
                resume_run(path, yes=True, rig=served_file(second, tmp_path))
    run = load(path)
    assert [point.tags["excess_gas"] for point in run.points] == [-0.2, -0.19]
    assert run.points[0] == killed.points[0]

    result = replay_run(path, tmp_path / "again.h5")
    again = load(tmp_path / "again.h5")
    assert result.warnings == []
    assert [trip.text for trip in of_kind(again, "trip")] == [of_kind(run, "trip")[0].text]
    for old, new in zip(run.points, again.points, strict=True):
        assert new.means["gas_flow"].value == pytest.approx(old.means["gas_flow"].value, rel=0.05)
