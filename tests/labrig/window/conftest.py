import time

import pytest
from PySide6.QtCore import QEvent, QSettings

from labrig.window.settings import remember
from labrig.window.theme import theme
from labrig.window.units import display_units


@pytest.fixture(autouse=True)
def own_settings(qapp, tmp_path):
    """Each test starts with nothing remembered, and leaves the user's settings alone."""
    folder = tmp_path / "settings"
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    display_units.cache_clear()
    theme.cache_clear()
    return folder


@pytest.fixture
def until(qapp):
    """Runs the event loop until the condition holds. `qtbot.wait` would starve other threads."""

    def wait(condition, timeout=40.0):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, "the window never got there"
            time.sleep(0.005)
            qapp.processEvents()
            qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    return wait


@pytest.fixture
def window(qtbot, tmp_path):
    from labrig.window.main import MainWindow

    remember("folder", str(tmp_path))
    window = MainWindow()
    window.show()
    yield window
    if window.run_view:
        window.run_view.live.close()
        window.run_view.link.process.wait(60)
    window.hide()
    window.deleteLater()
