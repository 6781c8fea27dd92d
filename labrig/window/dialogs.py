"""Messages, questions and the file dialog. None is modal, so the emergency stop stays in reach."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from labrig.window.labels import without_arguments, without_mnemonics
from labrig.window.settings import recall, remember

ALL_FILES = {"All files": "*"}
RECORDINGS = {"Recordings": "*.h5 *.journal"}
_DATA_FOLDER = "data folder"


def tell(parent: QWidget, title: str, text: str) -> QMessageBox:
    """Show a message that blocks nothing."""
    box = QMessageBox(parent)
    box.setOption(QMessageBox.Option.DontUseNativeDialog)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setWindowTitle(title)
    box.setText(text)
    box.setModal(False)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.show()
    return box


def ask(
    parent: QWidget, title: str, text: str, action: str, on_yes: Callable[[], object]
) -> QMessageBox:
    """Show a question that blocks nothing. Enter and Escape both cancel."""
    box = tell(parent, title, text)
    box.setStandardButtons(QMessageBox.StandardButton.Cancel)
    yes = box.addButton(without_mnemonics(action), QMessageBox.ButtonRole.AcceptRole)
    yes.clicked.connect(without_arguments(on_yes))
    box.setDefaultButton(QMessageBox.StandardButton.Cancel)
    box.setEscapeButton(QMessageBox.StandardButton.Cancel)
    box.adjustSize()
    return box


class FileDialog(QFileDialog):
    """Qt's own file dialog, which one of its `choose` methods shows.

    `kinds` names each pattern of files, as in `{"Report": "*.html"}`. Without a `folder` it
    opens where the last dialog without one was left.
    """

    def __init__(
        self,
        parent: QWidget,
        title: str,
        kinds: Mapping[str, str] | None = None,
        folder: Path | str | None = None,
    ) -> None:
        super().__init__(parent, title, recall(_DATA_FOLDER, "") if folder is None else str(folder))
        self.setOption(QFileDialog.Option.DontUseNativeDialog)
        # Looking icons up on a slow network drive would hold up the window.
        self.setOption(QFileDialog.Option.DontUseCustomDirectoryIcons)
        self.setModal(False)
        self.resize(820, 500)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._patterns = {f"{name} ({pattern})": pattern for name, pattern in (kinds or {}).items()}
        if kinds:
            self.setNameFilters(list(self._patterns))
        if folder is None:
            self.filesSelected.connect(_remember_folder)

    def choose_files(self, on_chosen: Callable[[list[Path]], object], *, many: bool = True) -> None:
        modes = QFileDialog.FileMode
        self._choose(modes.ExistingFiles if many else modes.ExistingFile, on_chosen)

    def choose_file(self, on_chosen: Callable[[Path], object]) -> None:
        self._choose(QFileDialog.FileMode.ExistingFile, lambda paths: on_chosen(paths[0]))

    def choose_folder(self, on_chosen: Callable[[Path], object]) -> None:
        self._choose(QFileDialog.FileMode.Directory, lambda paths: on_chosen(paths[0]))

    def choose_new_file(self, stem: str, on_chosen: Callable[[Path, bool], object]) -> None:
        """Ask where to save. `on_chosen` is told whether the user agreed to overwrite."""
        self.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        self._take_suffix(next(iter(self._patterns)))
        self.filterSelected.connect(self._take_suffix)
        self.selectFile(f"{stem}.{self.defaultSuffix()}")
        self._choose(
            QFileDialog.FileMode.AnyFile, lambda paths: on_chosen(paths[0], paths[0].exists())
        )

    def _choose(
        self, mode: QFileDialog.FileMode, on_chosen: Callable[[list[Path]], object]
    ) -> None:
        self.setFileMode(mode)
        self.filesSelected.connect(lambda names: on_chosen([Path(name) for name in names]))
        self.show()

    def _take_suffix(self, kind: str) -> None:
        if suffix := Path(self._patterns[kind]).suffix:
            self.setDefaultSuffix(suffix)


def _remember_folder(names: list[str]) -> None:
    remember(_DATA_FOLDER, str(Path(names[0]).parent))
