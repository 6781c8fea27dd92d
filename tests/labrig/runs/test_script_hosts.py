"""Scripts as people start them, each in an interpreter of its own."""

import subprocess
import sys

import pytest

import labrig
from tests.labrig.rig.samples import BENCH

pytestmark = pytest.mark.real_time

#: Has no instrument, so that it can run in real time with nothing to connect to.
BY_HAND = """
name = "by-hand"
channels.level = { input = { instrument = "operator" }, unit = "m", max_age = "1 h" }
interlocks.spill = { require = "level < 1", only_if = "tap" }
outputs.tap = { output = { instrument = "operator" }, unit = "1", safe = 0 }
"""
UNGUARDED = """
import labrig

def ask(prompt):
    print("asked:", prompt.text)
    return dict.fromkeys(prompt.channels, "2 m")

with labrig.open_rig("rig.toml", out="run.h5", ask=ask) as rig:
    rig.do("prompt", read=["level"])
    try:
        rig.set(tap=1)
        rig.soak(5)
    except labrig.Tripped:
        print("tripped")
"""


def python(folder, *arguments, typed=""):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        input=typed,
        capture_output=True,
        encoding="utf-8",
        timeout=120,
        check=False,
    )


def test_a_script_runs_once_in_real_time_without_a_main_guard(tmp_path):
    (tmp_path / "rig.toml").write_text(BY_HAND, encoding="utf-8")
    (tmp_path / "script.py").write_text(UNGUARDED, encoding="utf-8")
    done = python(tmp_path, "script.py")
    assert done.stdout.splitlines() == [
        "asked: Read Level.",
        "asked: Set tap = 1 by hand.",
        "tripped",
    ], done.stderr
    run = labrig.load(tmp_path / "run.h5")
    assert (run.status, run.simulated) == ("tripped", False)


def test_leaving_the_interactive_prompt_seals_the_recording(tmp_path):
    (tmp_path / "rig.toml").write_text(BENCH, encoding="utf-8")
    typed = (
        "import labrig\nrig = labrig.open_rig('.', sim=True, out='run.h5')\nrig.measure()\nrig\n"
    )
    done = python(tmp_path, "-i", typed=typed)
    assert "<SIMULATED bench rig, idle" in done.stdout
    assert "Traceback" not in done.stderr
    run = labrig.load(tmp_path / "run.h5")
    assert (run.status, len(run.points)) == ("aborted", 1)


def test_a_users_file_that_shadows_a_package_is_named(tmp_path):
    (tmp_path / "drivers.py").touch()
    assert "drivers.py shadows" in python(tmp_path, "-c", "import labrig").stderr
    (tmp_path / "drivers.py").rename(tmp_path / "calibration.py")
    done = python(tmp_path, "-m", "labrig", "check", "radiant")
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "calibration.py shadows" in done.stderr
