import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.formats.results import ResultWatcher
from tests.formats.stored import pinned

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption(
        "--all-results",
        action="store_true",
        help="fail unless these tests return every released result of every method",
    )
    parser.addoption("--write-results", metavar="FILE", help="list the results that were returned")


def pytest_configure(config):
    results = pinned("method_results.txt")
    watcher = ResultWatcher(results, has_reference_data=REFERENCE_DATA.is_dir())
    watcher.watch_declarations()
    config.pluginmanager.register(watcher)


@pytest.fixture(scope="session")
def reference_data():
    """Other people's tables and logs, which are read in place beside the checkout."""
    if not REFERENCE_DATA.is_dir():
        reason = f"the reference data is not at {REFERENCE_DATA}"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REFERENCE_DATA
