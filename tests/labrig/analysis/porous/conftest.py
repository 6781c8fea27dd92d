import pytest


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    """Starting workers would cost more than these maps; test_parallel.py has them."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
