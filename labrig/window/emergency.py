"""The emergency stop's button and key, which no dialog can come in front of."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QApplication, QPushButton, QWidget

from labrig.window.labels import set_tip

KEY = Qt.Key.Key_F12
KEY_NAME = "F12"
_POLL_MS = 100
_STAND_IN = "emergency stop beside a dialog"


class EmergencyButton(QPushButton):
    """The emergency stop's button.

    It acts on the press, not the release. It trips the rig but replaces no wired stop.
    """

    triggered = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._configure(self)
        self.setFixedHeight(50)
        timer = QTimer(self, interval=_POLL_MS)
        timer.timeout.connect(self.guard_windows)
        timer.start()

    def _configure(self, widget: QPushButton) -> None:
        widget.setText(f"EMERGENCY STOP\n{KEY_NAME}")
        widget.setProperty("role", "emergency")
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        widget.setAutoDefault(False)
        widget.pressed.connect(self.triggered)
        set_tip(widget, f"Shuts the fuel and locks out. {KEY_NAME} does so in any labrig window.")

    def guard_windows(self) -> None:
        """Listen for the key in every window, since a modal dialog or a menu blocks shortcuts."""
        for window in QGuiApplication.topLevelWindows():
            window.installEventFilter(self)
        dialog = QApplication.activeModalWidget()
        if dialog and self.isEnabled() and self.isVisible():
            self._stand_in_for(dialog)

    def _stand_in_for(self, dialog: QWidget) -> None:
        """Cover this button with a twin in a modal dialog, whose children alone take clicks."""
        twin = dialog.findChild(QPushButton, _STAND_IN)
        if twin is None:
            twin = QPushButton(dialog)
            twin.setObjectName(_STAND_IN)
            twin.setWindowFlags(Qt.WindowType.Tool | Qt.WindowType.FramelessWindowHint)
            twin.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
            self._configure(twin)
            dialog.installEventFilter(self)
        twin.resize(self.size())
        twin.move(self.mapToGlobal(QPoint()))
        twin.show()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == KEY and self.isEnabled():
            if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
                self.triggered.emit()
                return True
        elif event.type() == QEvent.Type.Hide and (
            twin := watched.findChild(QPushButton, _STAND_IN)
        ):
            twin.hide()
        return False
