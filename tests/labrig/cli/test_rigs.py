import shlex
import shutil
import signal
from pathlib import Path
from unittest import mock

import pytest
from typer.testing import CliRunner

import labrig
from labrig.cli import app, rigs, running
from labrig.rig import load_rig
from labrig.runs.identifying import identify_instruments
from labrig.runs.link import LocalLink
from tests.labrig.rig.samples import BENCH, SMALL_BURNER

RUN = "run small power-sweep --out run.h5 --sim"


def command(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SMALL_BURNER, "small")
    write("empty.toml", "")


def test_the_small_burner_example_runs_quietly():
    done = command(f"{RUN} --set highest=5kW --set operator=Someone --set details.batch=7")
    assert done.exit_code == 0, done.output
    assert "SIMULATED" in done.output
    assert len(done.output.splitlines()) < 10
    run = labrig.load("run.h5")
    powers = [point.means["power"].value for point in run.points]
    assert powers == pytest.approx([3e3, 4e3, 5e3], rel=2e-3)
    assert run.header.details == {"operator": "Someone", "batch": "7"}


def test_a_long_run_reports_its_progress(monkeypatch):
    # The least stride, since a fast computer would finish within one poll.
    poll = LocalLink.poll
    monkeypatch.setattr(LocalLink, "poll", lambda link, _: poll(link, 0.0))
    write("bench.toml", BENCH)
    write("long.toml", 'steps = [{do = "soak", duration = "12 min"}]')
    assert 1 <= command("run bench.toml long.toml --out run.h5 --sim").output.count(" left") <= 2


def test_a_trip_exits_with_3():
    done = command(f"{RUN} --fault flame-out@20s")
    assert (done.exit_code, labrig.load("run.h5").status) == (3, "tripped")
    assert "flame" in done.stderr.lower()


def test_a_failed_step_exits_with_1():
    write("never.toml", 'steps = [{do = "wait", until = "flame", timeout = 1}]')
    done = command("run small never.toml --out run.h5 --sim")
    assert (done.exit_code, labrig.load("run.h5").status) == (1, "aborted")
    assert "did not come true" in done.stderr


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_shuts_down_and_keeps_the_data(monkeypatch, presses):
    show = running._Display.show

    def press_after_a_point(display, update):
        show(display, update)
        for _ in range(presses * bool(update.points)):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(running._Display, "show", press_after_a_point)
    done, run = command(RUN), labrig.load("run.h5")
    assert (done.exit_code, run.status, len(run.points)) == (1, "aborted", 1)
    assert run["fuel_valve"].values[-1] == 0
    assert (run["air_setpoint"].values[-1] > 0) == (presses == 2)


def test_a_real_rig_with_prompts_needs_a_terminal():
    write("hand.toml", 'name = "hand"')
    write("ask.toml", 'steps = [{do = "prompt", text = "Ready?"}]')
    done = command("run hand.toml ask.toml --out run.h5")
    assert (done.exit_code, "no terminal" in done.stderr) == (2, True)
    assert not list(Path().glob("run.h5*"))


def test_an_initialised_copy_is_whole_and_is_not_overwritten():
    assert command("init radiant mine").exit_code == 0
    assert load_rig("mine").documents == load_rig("radiant").documents
    assert Path("mine/recipes/study.toml").exists()
    write("mine/rig.toml", "edited")
    assert command("init radiant mine").exit_code == 2
    assert Path("mine/rig.toml").read_text(encoding="utf-8") == "edited"


def test_a_served_rig_is_identified_and_its_file_goes_with_it():
    write("bench.toml", BENCH)
    identified = []

    def use_it_then_press_ctrl_c(text):
        if text.startswith("Serving"):
            identified.extend(identify_instruments(load_rig("served.toml")))
            signal.raise_signal(signal.SIGINT)

    with mock.patch("labrig.cli.rigs.console", mock.Mock(print=use_it_then_press_ctrl_c)):
        assert command("serve bench.toml --out served.toml").exit_code == 0
    assert [(name, status.state) for name, status in identified] == [("supply", "connected")]
    assert not Path("served.toml").exists()


def test_the_demo_writes_its_report_beside_an_earlier_one(monkeypatch):
    short = dict.fromkeys(("mixture_soak", "mixture_hold", "flow_soak", "flow_hold"), "8 s")
    short |= {"lean": "0", "mixture_step": "10 %", "lowest": "=highest - 1"}
    loaded = rigs._load("radiant", "study", short)
    monkeypatch.setattr(rigs, "_load", lambda *_: loaded)
    write("report.html", "earlier")
    done = command("demo --out .")
    assert (done.exit_code, "peak_efficiency" in done.output) == (0, True), done.output
    assert labrig.load("study-2.h5").status == "complete"
    assert Path("report-2.html").stat().st_size > Path("report.html").stat().st_size == 7


def test_check_shows_response_times_and_the_dry_run():
    done = command("check small power-sweep --set highest=4kW")
    assert done.exit_code == 0
    assert all(words in done.output for words in ("emergency_stop", "2 points in", "highest"))


def test_check_fails_where_an_instrument_does_not_answer(tmp_path):
    write("bench.toml", BENCH.replace('"COM7"', f"'{tmp_path / 'no-port'}'"))
    done = command("check bench.toml --connect")
    assert (done.exit_code, "FAILED supply" in done.output) == (1, True)


def test_check_finds_faults_in_reductions_and_the_simulation_together():
    write("bench.toml", f'reduce = ["eficiency"]\n{BENCH}\ncurent.noise = 1')
    write("r.toml", 'reduce = [{method = "efficiency", x = 1}]\nsteps = [{do = "light"}]')
    done = command("check bench.toml r.toml")
    assert done.exit_code == 2
    for words in ("Did you mean 'efficiency'", "sensors.curent", "reduce.1.x", "no burner"):
        assert words in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check radient", "Did you mean 'radiant'"),
        ("check small/recipes", "has no rig.toml"),
        (f"check {'x' * 5000}", "no rig file"),
        ("check empty.toml", "name: is missing"),
        ("check small empty.toml", "steps: is missing"),
        ("check small small", "power-sweep"),
        ("check small ''", "power-sweep"),
        ("check radiant --set burner=kreiger", "Did you mean 'krieger'"),
        ("init small empty.toml", "is a file"),
        ("serve small --out empty.toml", "already exists"),
        ("run small power-sweep --sim --out empty.toml", "empty.toml"),
        (f"{RUN} --set highest", "NAME=VALUE"),
        (f"{RUN} --set higest=4kW", "Did you mean 'highest'"),
        (f"{RUN} --set highest=nan", "--set highest"),
        (f"{RUN} --set highest=40kW", "Lower the firing rate"),
        (f"{RUN} --set simulation.errors=some", "simulation.errors"),
        (f"{RUN} --speed nan", "speed"),
        (f"{RUN} --fault flame-out", "KIND"),
        (f"{RUN} --fault flameout@1s", "Did you mean 'flame-out'"),
    ],
    ids=lambda text: text[-24:],
)
def test_bad_input_exits_with_2_and_writes_nothing(line, words):
    done = command(line)
    assert (done.exit_code, words in done.stderr) == (2, True), done.output
    assert sorted(path.name for path in Path().iterdir()) == ["empty.toml", "small"]
    assert Path("empty.toml").stat().st_size == 0


def test_check_warns_of_a_step_that_the_rig_would_refuse():
    zero = '{do = "action", instrument = "gas", action = "zero"}'
    write("mine.toml", f'steps = [{{do = "light"}}, {zero}]')
    done = command("check radiant mine.toml")
    assert done.exit_code == 0
    assert "Warning: steps.2: " in done.output
    assert "within every limit" not in done.output
