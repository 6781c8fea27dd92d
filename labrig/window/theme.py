"""Light and dark looks: calm greys, with colour kept for what is abnormal.

A widget takes a look through two properties, which `labels.set_tone` changes:
`role` (title, heading, muted, card, primary, ...) and `tone` (alarm, warning or none).
"""

from __future__ import annotations

import functools
from dataclasses import asdict, dataclass

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication

from labrig.window.settings import recall, remember

MODES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    """The colours of one look, by what they are for."""

    window: str
    panel: str
    field: str
    button: str
    line: str
    text: str
    muted: str
    faint: str
    hint: str
    accent: str
    selection: str
    alarm: str
    alarm_wash: str
    warning: str
    warning_wash: str
    simulation: str
    curves: tuple[str, ...]

    def curve(self, index: int) -> str:
        return self.curves[index % len(self.curves)]


LIGHT = Colours(
    window="#e7e9ec", panel="#f7f8f9", field="#ffffff", button="#eceef1", line="#c9ced5",
    text="#1d232b", muted="#59626e", faint="#9aa2ad", accent="#35597f", selection="#d3dfec",
    alarm="#b91c1c", alarm_wash="#fbe2e0", warning="#855200", warning_wash="#fdf0cd",
    simulation="#58479b", hint="#7a838f",
    curves=("#0072b2", "#d55e00", "#009e73", "#b8569a", "#b58100", "#3b9bd1", "#5b4bb0", "#555d68"),
)  # fmt: skip
DARK = Colours(
    window="#191c20", panel="#24282e", field="#1b1e23", button="#31363e", line="#424953",
    text="#e4e7eb", muted="#a3abb6", faint="#68717d", accent="#8fb4dc", selection="#34465b",
    alarm="#ff8a80", alarm_wash="#4a2020", warning="#f2c14e", warning_wash="#43381a",
    simulation="#58479b", hint="#8a939f",
    curves=("#56b4e9", "#f08a4b", "#3cc9a0", "#e08fc4", "#e6c34a", "#9fd3f2", "#a79bf0", "#b6bdc7"),
)  # fmt: skip

_STYLE = """
[role="title"] {{ font-size: 17pt; font-weight: 600; }}
[role="state"] {{ font-size: 15pt; font-weight: 600; }}
[role="readout"] {{ font-size: 23pt; font-weight: 500; }}
[role="smaller readout"] {{ font-size: 16pt; font-weight: 500; }}
[role="heading"] {{ font-weight: 600; color: {muted}; }}
[role="strong"] {{ font-weight: 600; }}
[role="muted"] {{ color: {muted}; }}
QFrame[role="card"] {{ background: {panel}; border: 1px solid {line}; border-radius: 6px; }}
QFrame[role="bar"] {{ background: {panel}; border: none; border-bottom: 1px solid {line}; }}
QFrame[role="banner"] {{ background: {simulation}; }}
QFrame[role="banner"] QLabel {{ color: white; }}
QFrame[role="card"][tone="alarm"] {{ background: {alarm_wash}; border-color: {alarm}; }}
QFrame[role="card"][tone="warning"] {{ background: {warning_wash}; border-color: {warning}; }}
QFrame[role="card"][tone="asking"] {{ background: {selection}; border-color: {accent}; }}
QLabel[tone="alarm"] {{ color: {alarm}; }}
QLabel[tone="warning"] {{ color: {warning}; }}
QLabel[tone="stale"] {{ color: {faint}; }}
QPushButton {{
    background: {button}; border: 1px solid {line}; border-radius: 4px; padding: 5px 13px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {accent}; }}
QPushButton:pressed, QPushButton:checked {{ background: {selection}; border-color: {accent}; }}
QPushButton[role="primary"] {{
    background: {accent}; border-color: {accent}; color: {panel}; font-weight: 600;
}}
QPushButton[role="primary"]:focus, QPushButton[role="primary"]:hover {{ border-color: {text}; }}
QPushButton:disabled, QPushButton[role="primary"]:disabled {{
    background: transparent; border-color: {line}; color: {faint};
}}
QPushButton[role="emergency"] {{
    background: #c11b1b; border: 3px solid #f2c200; border-radius: 6px; color: white;
    font-size: 11pt; font-weight: 700; padding: 4px 16px;
}}
QPushButton[role="emergency"]:pressed {{ background: #851111; }}
QPushButton[role="emergency"]:disabled {{ background: {faint}; border-color: {line}; }}
QFrame[role="banner"] QPushButton {{ padding: 2px 10px; background: {button}; }}
QLineEdit {{ background: {field}; border: 1px solid {line}; border-radius: 4px; padding: 4px; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit:disabled {{ background: transparent; }}
QLineEdit[tone="edited"] {{ background: {selection}; border-color: {accent}; }}
QAbstractSpinBox QLineEdit, QComboBox QLineEdit {{ border: none; padding: 0; }}
QComboBox {{ min-height: 20px; }}
QTreeView::item, QTableView::item {{ padding: 2px 3px; }}
QTreeView::item:selected, QTableView::item:selected {{ background: {selection}; color: {text}; }}
QTreeView, QTableView, QListView, QPlainTextEdit {{ border: 1px solid {line}; }}
QHeaderView::section {{
    background: {panel}; color: {muted}; border: none; border-bottom: 1px solid {line};
    padding: 4px 6px;
}}
QListView[role="navigation"] {{ background: transparent; border: none; outline: none; }}
QListView[role="navigation"]::item {{ padding: 8px 10px; border-radius: 4px; color: {muted}; }}
QListView[role="navigation"]::item:hover {{ color: {text}; }}
QListView[role="navigation"]::item:selected {{ background: {selection}; color: {text}; }}
QProgressBar {{ background: {line}; border: none; border-radius: 3px; text-align: center; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 3px; }}
QScrollArea, QScrollArea > QWidget > QWidget {{ background: transparent; border: none; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: 12px; }}
QScrollBar:horizontal {{ height: 12px; }}
QScrollBar::handle {{ background: {line}; border-radius: 3px; margin: 3px; }}
QScrollBar::handle:vertical {{ min-height: 28px; }}
QScrollBar::handle:horizontal {{ min-width: 28px; }}
QScrollBar::handle:hover {{ background: {faint}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QSlider::groove:horizontal {{ background: {line}; height: 4px; border-radius: 2px; }}
QSlider::handle:horizontal {{
    background: {field}; border: 1px solid {muted}; width: 12px; margin: -5px 0; border-radius: 7px;
}}
QSplitter::handle {{ background: transparent; }}
QTreeView::indicator:unchecked, QListView::indicator:unchecked, QCheckBox::indicator:unchecked {{
    border: 1px solid {faint}; border-radius: 2px; background: {field}; width: 12px; height: 12px;
}}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QToolTip {{ background: {panel}; color: {text}; border: 1px solid {line}; padding: 4px; }}
"""


class Theme(QObject):
    """The look in force, light or dark.

    Whatever paints itself reads `colours`, and again on `changed`.
    """

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        mode = recall("theme", "system")
        self.mode = mode if mode in MODES else "system"
        self._applied: Colours | None = None
        QGuiApplication.styleHints().colorSchemeChanged.connect(self.apply)

    @property
    def colours(self) -> Colours:
        system_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        return DARK if self.mode == "dark" or (self.mode == "system" and system_dark) else LIGHT

    def choose(self, mode: str) -> None:
        self.mode = mode
        remember("theme", mode)
        self.apply()

    def apply(self) -> None:
        """Style the whole application."""
        application = QApplication.instance()
        colours = self.colours
        if colours is self._applied or not isinstance(application, QApplication):
            return
        if self._applied is None:
            application.setStyle("Fusion")
        self._applied = colours
        application.setPalette(_palette(colours))
        application.setStyleSheet(_STYLE.format(**asdict(colours)))
        self.changed.emit()


@functools.cache
def theme() -> Theme:
    return Theme()


def _palette(colours: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.button), QColor(colours.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText)
    for which, colour in {
        **dict.fromkeys(texts, colours.text),
        role.Base: colours.field,
        role.AlternateBase: colours.panel,
        role.ToolTipBase: colours.panel,
        role.Highlight: colours.selection,
        role.PlaceholderText: colours.hint,
        role.Link: colours.accent,
        role.Accent: colours.accent,
    }.items():
        palette.setColor(which, QColor(colour))
    for which in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, which, QColor(colours.faint))
    return palette
