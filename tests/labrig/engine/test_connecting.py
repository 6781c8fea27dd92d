from pathlib import Path

import pytest

from drivers.alicat import Alicat
from drivers.errors import Rejected
from labrig.control.outbox import Outbox
from labrig.data.recording import load, write_recording
from labrig.data.recording.model import Header
from tests.labrig.harness import SteppedRig


@pytest.fixture
def flows(monkeypatch):
    """Every setpoint sent to a flow controller."""
    sent, set_flow = [], Alicat.set_flow
    monkeypatch.setattr(
        Alicat, "set_flow", lambda it, flow: sent.append(flow) or set_flow(it, flow)
    )
    return sent


def refuse(*arguments):
    raise Rejected("it refused the command")


@pytest.mark.parametrize("call", ["start", "flow_setpoint"])
def test_a_refusal_while_connecting_shuts_the_fuel_and_leaves_the_air(monkeypatch, flows, call):
    monkeypatch.setattr(Alicat, call, refuse)
    rig = SteppedRig(connect=False)
    rig.run(1.5)
    assert flows == [0]


def test_a_chassis_that_says_it_is_simulated_marks_the_recording(monkeypatch):
    amended = {}
    monkeypatch.setattr(Outbox, "amend", lambda _, **fields: amended.update(fields))
    SteppedRig()
    assert amended["simulated"] is True


def test_a_new_journal_outwaits_a_virus_scanner(tmp_path, monkeypatch):
    replace, held = Path.replace, [PermissionError()]

    def scanned(source, target):
        if held:
            raise held.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", scanned)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    header = Header(started="2026-01-01T00:00:00+00:00", streams=(), simulated=True)
    assert load(write_recording(tmp_path / "run.h5", header, [])).status == "imported"
