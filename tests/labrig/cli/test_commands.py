import io
import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from labrig.cli import app, common
from labrig.data.recording import Event, Samples, write_recording
from tests.labrig.analysis.methods.examples import declared  # noqa: F401
from tests.labrig.data.recording.runs import HEADER, point, rows

pytestmark = pytest.mark.usefixtures("declared")


def labrig(command):
    return CliRunner().invoke(app, command.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flagged = Samples(0, [1.0], [[np.nan, 4.0]], [[9.0, 4.0]], [[2, 0]])
    events = [Event(0.5, "trip", "[bold]Flame[/oops] lost \x1b[2J")]
    points = [point(n, flow=n, wall=300.0 + n) for n in (1, 2)]
    write_recording("run.h5", HEADER, [rows(0, 3), flagged], events, points, "tripped")
    (tmp_path / "log.csv").write_text("time [s],y [mV]\n0,1\n1,3\n", encoding="utf-8")
    return tmp_path


def test_info_as_json():
    found = json.loads(labrig("info run.h5 --json").stdout)
    assert (found["status"], found["simulated"], found["points"]) == ("tripped", True, 2)
    wall, _, oxygen = found["channels"]
    assert wall == {"name": "wall", "unit": "K", "samples": 4, "valid": 3, "mean": 301.0}
    assert oxygen["mean"] is None
    assert found["events"][0].keys() == {"time", "kind", "text"}


def test_info_prints_text_as_text():
    printed = labrig("info run.h5").stdout
    assert "SIMULATED" in printed
    assert "[bold]Flame[/oops] lost ?[2J" in printed


def test_info_reads_a_log_too():
    assert json.loads(labrig("info log.csv --json").stdout)["channels"][0]["mean"] == 2


def test_recovering_a_sealed_run_changes_nothing(folder):
    before = (folder / "run.h5").read_bytes()
    assert "already sealed" in labrig("recover run.h5").stdout
    assert (folder / "run.h5").read_bytes() == before


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("info absent.h5", 2, "does not exist"),
        ("info .", 2, "folder"),
        ("recover log.csv", 2, "not a labrig recording"),
        ("model example-slab --set thickness", 2, "NAME=VALUE"),
        ("model example-slab --set thickness=2kg --json", 2, "cannot be converted"),
        ("model example-slab --set thickness=1 --report log.csv", 2, "already exists"),
        ("model example-slab --set thickness=1 --figures f --figure-format gif", 2, "svg, pdf"),
        ("calibrate example-echo log.csv --out log.csv --overwrite", 2, "named twice"),
        ("report run.h5 --out run.h5 --overwrite", 2, "named twice"),
        ("reduce example-line", 2, "columns flow, wall"),
        ("reduce example-broken run.h5", 1, "LABRIG_DEBUG"),
        ("reduce --frobnicate", 2, "No such option"),
    ],
)
def test_errors_have_a_message_and_a_status(command, status, words):
    result = labrig(command)
    assert (result.exit_code, result.stdout) == (status, "")
    assert words in result.stderr


def test_json_stays_alone_while_files_are_written(folder):
    result = labrig(
        "reduce example-line run.h5 --json --report r.html --figures f --figure-format pdf"
    )
    found = json.loads(result.stdout)
    assert found["results"]["slope"] == {"value": pytest.approx(1), "unit": "K s/mol", "u": None}
    assert found["simulated"]
    assert "did not reach its end" in found["warnings"][0]
    assert (folder / "f" / "01-wall.pdf").read_bytes().startswith(b"%PDF")
    assert "SIMULATED" in (folder / "r.html").read_text(encoding="utf-8")


def test_results_are_shown_in_their_display_units():
    assert (
        "200.0 ± 4.0 kW/m²"
        in labrig("model example-slab --set thickness=1cm --set hot=400+/-2").stdout
    )
    swept = labrig("model example-slab --sweep thickness=10:20mm:2").stdout.split()
    assert swept[-4:] == ["10", "200", "20", "100"]


def test_calibrate_saves_its_record(folder):
    assert labrig("calibrate example-echo log.csv --out new/y.toml").exit_code == 0
    assert (folder / "new" / "y.toml").read_text(encoding="utf-8") == 'name = "y"\n'


def test_methods_are_listed_and_explained():
    assert "example-slab" in labrig("model").stdout
    explained = labrig("model example-slab --help").stdout
    for words in ("cold face is at 300 K", "metal=steel|copper", "default 126.85 °C", "--sweep"):
        assert words in explained


def test_a_windows_code_page_gets_what_it_can_show():
    file = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    common._PlainConsole(file=file).print("φ at 20 °C 火")
    assert file.buffer.getvalue().decode("cp1252").strip() == "phi at 20 °C ?"


def test_help_imports_nothing_heavy():
    code = "import sys, labrig.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, text=True
    )
    heavy = {"numpy", "scipy", "pandas", "h5py", "pint", "matplotlib", "pydantic", "PySide6"}
    assert not heavy & set(loaded.stdout.split())
