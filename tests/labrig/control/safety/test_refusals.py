"""Rules 8 and 9, and rig files that would break a rule."""

import pytest

from benchmarks.failsafe.rigs import burner_rig
from labrig.control import commands as c
from labrig.engine.engine import Engine
from labrig.engine.world import RealWorld
from labrig.errors import InputError, LabrigError, Refused
from labrig.runs.launch import Launch, exclusive

ON_THE_CHASSIS = """
[outputs.water]
output = { instrument = "daq", signal = "cDAQ1Mod5/port0/line7" }
duty = "cooling"
safe = 1
"""


@pytest.fixture(autouse=True)
def nothing_is_opened(monkeypatch, tmp_path):
    monkeypatch.setattr(Engine, "start", lambda self: pytest.fail("the engine was started"))
    monkeypatch.setattr("platformdirs.user_state_path", lambda *_, **__: tmp_path)


@pytest.mark.parametrize(
    ("changes", "without", "words"),
    [
        ("", "outputs.heater.safe", "outputs.heater.safe"),
        ("outputs.fuel_valve.safe = 1", "", "start at 0"),
        ("outputs.air_setpoint.safe = 0", "", "air stays on"),
        ('outputs.air_setpoint.safe = "5 slpm"', "", "at least minimum_air"),
        ("burner.purge_changes = 3", "", "purge_changes"),
        ('burner.trial = "11 s"', "", "at most 10 s"),
        ('burner.flame = "stack_temperature"', "", "UV or ionisation"),
        ('channels.flame.max_age = "3 s"', "", "at most 2 s old"),
        ('channels.air_flow.max_age = "1 min"', "", "at most 10 s old"),
        ("burner.light.excess_gas = 0.5", "", "mixture band"),
        ("", "outputs.heater.permit", "needs proven flow"),
        ("outputs.heater.permit = \"air_setpoint > '20 slpm'\"", "", "proves nothing"),
        ("", "outputs.igniter", "exactly one output"),
        ('burner.ignition = "safeguard"', "", "unless labrig lights it"),
        ("", "instruments.daq.watchdog", "no watchdog"),
        ('instruments.daq.watchdog = "5 s"', "", "at most 2 s"),
        ('instruments.daq.watchdog = "0.2 s"', "", "three control steps"),
        (ON_THE_CHASSIS, "", "would go off when daq is reset"),
        ("instruments.air.optional = true", "", "burner depends on it"),
        ('interlocks.mixture.require = "flame"', "", "every burner has"),
        ("served = true", "", "not a served simulator"),
    ],
    ids=lambda text: text.strip()[:30],
)
def test_a_rig_file_that_breaks_a_rule_is_refused(changes, without, words):
    with pytest.raises(InputError, match=words):
        burner_rig(changes, (without,) if without else ())


def test_running_without_a_watchdog_is_acknowledged_in_the_recording(monkeypatch):
    monkeypatch.setattr(Engine, "start", lambda self: None)
    accepted = 'burner.no_watchdog_acknowledged = "the safeguard holds the valve"'
    rig = burner_rig(accepted, ("instruments.daq.watchdog",))
    with Launch(documents=rig.documents, simulated=True).engine() as engine:
        assert any("the safeguard holds" in event.text for event in engine.update().events)


@pytest.mark.parametrize("option", [{"unattended": True}, {"faults": ("disk-full@1s",)}], ids=str)
def test_yes_and_fault_are_refused_on_a_real_rig(option):
    launch = Launch(documents=burner_rig().documents, **option)
    with pytest.raises(Refused, match="refused on a real rig"), launch.engine():
        pass


def test_a_running_real_rig_takes_no_fault():
    with pytest.raises(Refused, match="only into a simulated rig"):
        Engine(rig := burner_rig(), RealWorld(rig)).dispatcher.execute(
            c.InjectFault("disk-full"), "operator"
        )


def test_a_second_engine_is_refused_even_from_another_rig_file():
    other = Launch(documents=burner_rig('name = "another"').documents)
    with (
        exclusive(burner_rig()),
        pytest.raises(InputError, match="already running"),
        other.engine(),
    ):
        pass


def test_a_run_too_long_for_the_disk_does_not_start(tmp_path):
    out = tmp_path / "runs" / "run.h5"
    launch = Launch(documents=burner_rig().documents, out=str(out), expected_duration=1e14)
    with pytest.raises(LabrigError, match="not enough disk space"), launch.engine():
        pass
    assert not list(out.parent.iterdir())
