import numpy as np
import pytest

from labrig.analysis.radiant.efficiency import efficiency
from labrig.api import replay_run
from labrig.data.importing import import_log
from labrig.data.recording import load
from labrig.errors import InputError
from tests.labrig.runs.resume.runs import of_kind, small_rig, write_rig

MAPPING = """
rig = "radiant"
points = { by = "step", last = "4 s", series = "mixture" }
"""


@pytest.fixture
def log(tmp_path):
    """Five mixtures at constant air, whose efficiency is a parabola with its top at 30 %."""
    lines = ["time [s],step,gas_flow [slpm],air_flow [slpm],radiosity [kW/m^2]"]
    for second in range(60):
        step = max(0, second // 10 - 1)
        gas = (5.4 + 0.3 * step) * (second >= 15)
        intensity = gas / 60 * 38.19 / 209.96e-4
        radiosity = intensity * (0.3 - 0.01 * (step - 2) ** 2)
        lines.append(f"{second},{step + 1 if gas else ''},{gas},57,{radiosity}")
    (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
    (tmp_path / "map.toml").write_text(MAPPING, encoding="utf-8")
    return import_log(tmp_path / "log.csv", tmp_path / "log.h5", {"mapping": tmp_path / "map.toml"})


def test_a_mapped_log_reduces_and_replays(log, tmp_path):
    assert efficiency(log)["peak_efficiency"].value == pytest.approx(0.3, abs=1e-3)
    result = replay_run(log.path, tmp_path / "again.h5")
    again = load(tmp_path / "again.h5")
    assert result["max_difference"].value < 1e-9
    assert (again.status, [p.key for p in again.points]) == (
        "complete",
        [p.key for p in log.points],
    )
    assert efficiency(again)["peak_efficiency"].value == pytest.approx(0.3, abs=1e-3)


def test_a_limit_is_tried_on_a_log(log, tmp_path):
    rig = write_rig(small_rig("interlocks.gas.require = \"gas_flow < '6.1 slpm'\""), tmp_path)
    result = replay_run(log.path, tmp_path / "again.h5", rig=rig)
    assert result.warnings[0].startswith("'gas' would have tripped at 0:00:40")


def test_the_flows_of_a_log_drive_the_plant(log, tmp_path):
    replay_run(log.path, tmp_path / "again.h5", plant=True)
    again = load(tmp_path / "again.h5")
    assert (again.status, of_kind(again, "refused")) == ("complete", [])
    old, new = (np.array([p.means["gas_flow"].value for p in run.points]) for run in (log, again))
    assert new[1:] == pytest.approx(old[1:], rel=0.02)


def test_a_log_without_a_rig_says_what_to_do(log, tmp_path):
    plain = import_log(tmp_path / "log.csv", tmp_path / "plain.h5")
    with pytest.raises(InputError, match="mapping file that names its rig"):
        replay_run(plain.path, tmp_path / "again.h5")
