import re
import runpy

import pytest

from tests.labrig.rig.samples import EXAMPLES


def test_the_sweep_and_its_analysis(tmp_path, monkeypatch, capsys):
    def printed(script, *arguments):
        monkeypatch.setattr("sys.argv", [script, str(tmp_path / "sweep.h5"), *arguments])
        runpy.run_path(str(EXAMPLES / script))
        return capsys.readouterr().out

    swept = printed("sweep.py")
    assert re.search(r"\+(5\.0|12\.5)% excess gas: \S+  best", swept)
    analysed = printed("analyse.py", "efficiency")
    live = [float(x) / 100 for x in re.findall(r"gas: ([\d.]+)%", swept)]
    assert len(live) == 5
    assert [float(x) for x in re.findall(r"(\S+) ±", analysed)] == pytest.approx(live, abs=6e-4)
    assert "simulated rig" in (tmp_path / "sweep.html").read_text(encoding="utf-8")
