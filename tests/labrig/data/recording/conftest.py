from types import SimpleNamespace

import pytest

from labrig.data.recording import backlog


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.fixture
def clock(monkeypatch):
    """The time as the journal's thread sees it."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(backlog, "time", clock)
    return clock
