import subprocess
import sys

import joblib
import pytest

from labrig.analysis.methods.parallel import parallel_map
from labrig.errors import InputError


@pytest.fixture
def one_core(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def test_progress_counts_from_zero_to_the_total(one_core):
    seen = []
    assert parallel_map(abs, iter([-1, -2]), lambda *count: seen.append(count)) == [1, 2]
    assert seen == [(0, 2), (1, 2), (2, 2)]


def test_no_items_give_no_outcomes():
    assert parallel_map(abs, []) == []


def test_an_error_reaches_the_caller_as_it_was_raised(one_core):
    def refuse(item):
        raise InputError(f"item {item} is too large")

    with pytest.raises(InputError, match="item 3 is too large"):
        parallel_map(refuse, [3, 4])


def test_a_script_without_a_main_guard_runs_once_and_keeps_the_order(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(
        "import os\n"
        "from labrig.analysis.methods.parallel import parallel_map\n"
        "print('started')\n"
        "rows = parallel_map(lambda n: (n * n, os.getpid()), range(5))\n"
        "print([square for square, _ in rows], os.getpid() not in {pid for _, pid in rows})\n",
        encoding="utf-8",
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    in_workers = joblib.cpu_count() > 1
    assert done.stdout.splitlines() == ["started", f"[0, 1, 4, 9, 16] {in_workers}"]
