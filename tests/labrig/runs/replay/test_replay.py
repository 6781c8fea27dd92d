import dataclasses
import json
import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from labrig.analysis.comparison import compare
from labrig.analysis.reports.composing import run_page
from labrig.api import replay_run
from labrig.cli import app
from labrig.control import commands as c
from labrig.data.recording import load, stored
from labrig.errors import InputError
from labrig.runs.link import LocalLink
from labrig.runs.replay import ReplayLaunch
from labrig.runs.resume import ResumeLaunch, plan_resume, why_not_resume
from tests.labrig.rig.samples import simulation
from tests.labrig.runs.resume.runs import FAST, carry_out, of_kind, record, small_rig, write_rig


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return record(tmp_path_factory.mktemp("source") / "run.h5", seed=3)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "again.h5"


def assert_identical(old, new):
    """Sample by sample, so that this does not rest on the comparison under test."""
    for name in old:
        for part in ("time", "values", "flags"):
            np.testing.assert_array_equal(getattr(new[name], part), getattr(old[name], part), name)
    assert [(p.key, p.start, p.warnings) for p in new.points] == [
        (p.key, p.start, p.warnings) for p in old.points
    ]
    for kind in ("trip", "state", "zero", "command"):
        assert of_kind(new, kind) == of_kind(old, kind)
    assert new.status == old.status


def test_a_simulated_run_comes_back_identical(source, out, monkeypatch):
    monkeypatch.setattr("drivers.transports.RealEnvironment", None)
    said = CliRunner().invoke(app, ["replay", str(source.path), "--out", str(out), "--json"])
    assert json.loads(said.stdout)["results"]["max_difference"]["value"] == 0
    again = load(out)
    assert_identical(source, again)
    assert again.points == source.points
    assert (again.header.source, again.simulated) == ("run.h5", True)
    assert "Only a run itself" in why_not_resume(out)


def test_so_does_one_with_faults_fast_channels_and_a_break(tmp_path, out, monkeypatch):
    faults = (
        "garble:voltmeter@7..10", "late:voltmeter@12..14", "split:air@8..16",
        "timeout:gas@13..13.4", "open:stack_temperature@9..12", "drift:radiosity@15",
        "open:air_flow@24",
    )  # fmt: skip
    run = record(tmp_path / "run.h5", small_rig(FAST), faults=faults)
    assert run.status == "tripped"
    run = carry_out(ResumeLaunch.of(plan_resume(run.path), unattended=True))
    assert len(run["sound"].time) > 50_000
    monkeypatch.setattr(stored, "CHUNK_VALUES", 5000)
    assert replay_run(run.path, out)["max_difference"].value == 0
    assert_identical(run, load(out))


@pytest.mark.parametrize("seed", range(4))
def test_an_answer_of_another_length_does_not_repeat_a_sample(tmp_path, out, seed):
    """The reading that an instrument gives as it connects is not recorded, so it differs here."""
    rig = simulation('simulation.sensors.current = { value = "1 A", noise = "0.01 A" }')
    run = record(tmp_path / "run.h5", rig, 'steps = [{do = "soak", duration = 5}]', seed=seed)
    replay_run(run.path, out)
    np.testing.assert_array_equal(load(out)["current"].values, run["current"].values)


def test_another_calibration_moves_the_results(source, out, tmp_path):
    rig = small_rig()
    law = rig.channels["radiosity"].calibration.law
    ends = [f"{1.02 * law.to_quantity(volts, None)} W/m^2" for volts in (0.0, 1e-3)]
    steeper = f'{{ law = "linear", signal = ["0 V", "1 mV"], quantity = {ends} }}'
    edited = rig.documents["rig.toml"].replace('"calibrations/radiometer.toml"', steeper)
    changed = dataclasses.replace(rig, documents={**rig.documents, "rig.toml": edited})
    result = replay_run(source.path, out, rig=write_rig(changed, tmp_path))
    old, new = ([p.means["efficiency"].value for p in run.points] for run in (source, load(out)))
    assert new == pytest.approx(1.02 * np.array(old))
    assert f"efficiency moves by +{2 * np.mean(old):.3g} points on average" in " ".join(
        result.notes
    )
    assert result["max_difference"].value > 0.01
    assert not result.warnings


def test_a_tighter_limit_would_have_tripped(source, out, tmp_path):
    stack = source["stack_temperature"]
    limit = float(np.interp(source.points[1].start + 1, stack.time, stack.values))
    crossed = stack.time[np.argmax(stack.values >= limit)]
    rig = small_rig(f'interlocks.stack.require = "stack_temperature < {limit}"')
    result = replay_run(source.path, out, rig=write_rig(rig, tmp_path))
    (trip,) = of_kind(load(out), "trip")
    assert 0 <= trip.time - crossed <= 1.2
    assert result.warnings[0].startswith(f"'stack' would have tripped at 0:00:{int(trip.time):02}")
    assert "of the source's 5 points would not have been measured" in result.warnings[1]


def test_a_looser_limit_would_not_have_tripped(out, tmp_path):
    tight = small_rig("interlocks.stack.require = \"intensity < '100 kW/m^2'\"")
    run = record(tmp_path / "run.h5", tight)
    result = replay_run(run.path, out, rig=write_rig(small_rig(), tmp_path))
    assert ["would not have come" in warning for warning in result.warnings] == [True]


def test_the_plant_is_overlaid_when_the_source_is_gone(source, out, tmp_path):
    copy = shutil.copy(source.path, tmp_path)
    replay_run(copy, out, plant=True, settings={"simulation.sensors.radiosity.gain": "12 %"})
    (tmp_path / "run.h5").unlink()
    section = next(s for s in run_page(load(out)).sections if s.title == "Plant against source")
    measured, simulated = next(
        p for p in section.plots if p.figure.title == "Radiosity"
    ).figure.curves
    assert np.nanmax(measured.y) == np.nanmax(source["radiosity"].values)
    assert np.nanmax(simulated.y) / np.nanmax(measured.y) == pytest.approx(1.12 / 1.02, rel=0.01)


def test_it_seeks_pauses_and_takes_no_other_command(source, out):
    link = LocalLink(ReplayLaunch.of(source.path, out, seek=20.0, speed=0))
    while link.poll(0.01).snapshot.time < 19.95:
        pass
    ticket = link.send(c.Stop())
    paused = link.poll(0.01)
    assert (paused.snapshot.time, paused.snapshot.speed) == (pytest.approx(20.0), 0)
    assert "takes no commands" in paused.replies[ticket]
    link.send(c.SetSpeed(None))
    while link.poll(1.0):
        pass
    assert compare(source, load(out))["max_difference"].value == 0


def test_what_cannot_be_replayed_is_refused(source, out, tmp_path):
    with pytest.raises(InputError, match="the recording itself"):
        replay_run(source.path, source.path, overwrite=True)
    with pytest.raises(InputError, match="no readings of sound"):
        replay_run(source.path, out, rig=write_rig(small_rig(FAST), tmp_path))
    assert not list(tmp_path.glob("again*"))
