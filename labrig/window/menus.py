"""The menu bar."""

from __future__ import annotations

import functools
from collections.abc import Callable

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from labrig._version import __version__
from labrig.physics.units import pretty_unit
from labrig.window.dialogs import tell
from labrig.window.emergency import KEY_NAME
from labrig.window.labels import without_arguments
from labrig.window.theme import MODES, theme
from labrig.window.units import FAMILIES, display_units

_HELP = f"""labrig {__version__}

{KEY_NAME}:  emergency stop, even while a dialog is open
Ctrl+1 to Ctrl+9:  the pages, from the top
Enter:  apply what you have typed
Escape:  take it back
Right click on a value:  its unit

A bare number is in the unit beside it. You may type any other: 450 K, 12 slpm."""


class Menus(QObject):
    """A window's menus and keys. What needs more than the theme or the units is a signal."""

    recording_wanted = Signal()
    rig_wanted = Signal()
    emergency_stop_wanted = Signal()
    disconnect_wanted = Signal()
    page_wanted = Signal(int)

    def __init__(self, window: QMainWindow) -> None:
        super().__init__(window)
        bar = window.menuBar()
        file, rig, view, help_menu = (bar.addMenu(t) for t in ("&File", "&Rig", "&View", "&Help"))
        _add(file, "&Open a recording or log…", self.recording_wanted.emit, "Ctrl+O")
        self.open_rig = _add(file, "Open a &rig…", self.rig_wanted.emit)
        file.addSeparator()
        _add(file, "&Quit", window.close, "Ctrl+Q")
        self.emergency = _add(rig, f"&Emergency stop\t{KEY_NAME}", self.emergency_stop_wanted.emit)
        rig.addSeparator()
        self.end_run = _add(rig, "&Disconnect", self.disconnect_wanted.emit)
        _choices(view.addMenu("&Theme"), {m: m.capitalize() for m in MODES}, _mode, _choose_mode)
        units = view.addMenu("&Units")
        for si_unit, (title, shown) in FAMILIES.items():
            _choices(
                units.addMenu(title),
                {"": "As in the rig file", **{unit: pretty_unit(unit) for unit in shown}},
                functools.partial(display_units().chosen_for, si_unit),
                functools.partial(display_units().choose, si_unit),
            )
        _add(help_menu, "&Keys and version", lambda: tell(window, "labrig", _HELP), "F1")
        for number in range(9):
            action = QAction(window, shortcut=QKeySequence(f"Ctrl+{number + 1}"))
            open_page = functools.partial(self.page_wanted.emit, number)
            action.triggered.connect(without_arguments(open_page))
            window.addAction(action)

    def show_connected(self, connected: bool) -> None:
        self.open_rig.setEnabled(not connected)
        self.emergency.setEnabled(connected)
        self.end_run.setEnabled(connected)


def _mode() -> str:
    return theme().mode


def _choose_mode(mode: str) -> None:
    theme().choose(mode)


def _add(menu: QMenu, title: str, act: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(title)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(without_arguments(act))
    return action


def _choices(
    menu: QMenu,
    titles: dict[str, str],
    chosen: Callable[[], str | None],
    choose: Callable[[str], object],
) -> None:
    actions = {k: _add(menu, title, functools.partial(choose, k)) for k, title in titles.items()}

    def tick() -> None:
        for key, action in actions.items():
            action.setCheckable(True)
            action.setChecked(key == (chosen() or ""))

    menu.aboutToShow.connect(tick)
