"""Starts the Qt application."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from types import TracebackType

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from labrig.runs.link import signals_handled
from labrig.window.collector import Collector
from labrig.window.main import MainWindow
from labrig.window.runs import Run
from labrig.window.tasks import end_tasks

_TASKS_TIMEOUT = 15.0


def run_window(prepare: Callable[[], Run] | None = None) -> int:
    """Run the window until it is closed. With `prepare` it begins that run at once."""
    # The system's own file dialogs would swallow the emergency stop's key.
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    application = QApplication.instance() or QApplication(["labrig"])
    window = MainWindow()

    def report(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        logging.getLogger(__name__).error("The window failed", exc_info=(kind, error, trace))
        text = f"The window failed with {kind.__name__}: {error}. The engine is not affected."
        window.say(f"{text} Please report this.", "warning")

    def leave(*_: object) -> None:
        """Shut down on a signal, without asking.

        A second signal closes the window, and the engine finishes by itself.
        """
        if window.run_view and window.connected and not window.run_view.shutting_down:
            window.run_view.live.ended.connect(application.quit)
            window.run_view.shut_down()
        else:
            application.exit(1 if window.connected else 0)

    sys.excepthook = report
    Collector(window)
    with signals_handled(leave, "SIGINT", "SIGTERM", "SIGBREAK"):
        window.show()
        if prepare:
            window.begin(prepare)
        status = application.exec()
    end_tasks(_TASKS_TIMEOUT)
    return status
