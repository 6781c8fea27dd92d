"""The Recordings view: open recordings and logs, plot and overlay them, export and report."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMenu,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from labrig.data.importing import READ_OPTIONS, import_log
from labrig.data.recording import is_recording
from labrig.errors import InputError
from labrig.files import PathLike, Progress
from labrig.physics.units.durations import format_moment
from labrig.window.analysis.jobs import JobBar
from labrig.window.analysis.opened import Opened, open_file
from labrig.window.analysis.pages import RecordingTabs
from labrig.window.analysis.read_options import ReadOptions, without_flags
from labrig.window.dialogs import ALL_FILES, RECORDINGS, FileDialog
from labrig.window.labels import as_html, set_tip
from labrig.window.notice import Notice
from labrig.window.widgets import button

MOST_FILES = 24
_ROWS_SHOWN = 4
_TABLES = {"CSV": "*.csv", "Excel workbook": "*.xlsx", "Parquet": "*.parquet"}


class RecordingsView(QWidget):
    """The list of open files, with their tabs and what can be done with them.

    The ticked files are plotted and reported together. The rest acts on the selected one.
    """

    replay_requested = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.files: list[Opened] = []
        self._waiting: list[Path] = []
        #: The log that the options on show are for, and whether it is to be overlaid.
        self._log: tuple[Path, bool] | None = None
        self.job = JobBar()
        self.notice = Notice(64)
        self.pages = RecordingTabs()
        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setHeaderLabels(["File", "Status", "Duration", "Points", "Title"])
        self.options = ReadOptions(READ_OPTIONS)
        self.read_again = button("Read the log again", self._read_again)
        self._options_box = QWidget()
        row = QHBoxLayout(self._options_box)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.options, 1)
        row.addWidget(self.read_again, 0, Qt.AlignmentFlag.AlignBottom)
        self._options_box.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self._make_buttons())
        for widget in (self.list, self.notice, self._options_box):
            layout.addWidget(widget)
        layout.addWidget(self.pages, 1)
        self.list.itemChanged.connect(self._on_ticked)
        self.list.currentItemChanged.connect(self._on_selected)
        self.job.changed.connect(self._enable)
        self.job.cancelled.connect(self._waiting.clear)
        self._relist([], None)

    def _make_buttons(self) -> QHBoxLayout:
        exports = QMenu(self)
        exports.addAction("Samples…", lambda: self._ask_export(points=False))
        self._export_points = exports.addAction("Points…", lambda: self._ask_export(points=True))
        self.buttons = {
            "open": button("Open…", lambda: self.ask_open(overlay=False), "primary"),
            "overlay": button("Overlay…", lambda: self.ask_open(overlay=True)),
            "reload": button("Reload", self._reload),
            "close": button("Close", self._close),
            "export": button("Export", lambda: None),
            "report": button("Report…", self._ask_report),
            "import": button("Import…", self._ask_import),
            "replay": button("Replay", self._replay),
        }
        self.buttons["export"].setMenu(exports)
        for name, tip in {
            "reload": "Read what has been recorded since.",
            "report": "Of the ticked file, or a comparison of all that are ticked.",
            "import": "Save the selected log as a recording.",
            "replay": "Run the selected recording through the engine again. Import a log first.",
        }.items():
            set_tip(self.buttons[name], tip)
        bar = QHBoxLayout()
        for widget in self.buttons.values():
            bar.addWidget(widget)
        bar.addWidget(self.job, 1)
        return bar

    @property
    def current(self) -> Opened | None:
        row = self.list.currentIndex().row()
        return self.files[row] if 0 <= row < len(self.files) else None

    @property
    def ticked(self) -> list[Opened]:
        items = map(self.list.topLevelItem, range(len(self.files)))
        pairs = zip(self.files, items, strict=True)
        return [
            file for file, item in pairs if item and item.checkState(0) == Qt.CheckState.Checked
        ]

    def ask_open(self, *, overlay: bool = False) -> None:
        def open_all(paths: list[Path]) -> None:
            self._waiting[:] = paths[1:]
            self.open(paths[0], overlay=overlay)

        FileDialog(self, "Open recordings or logs", ALL_FILES | RECORDINGS).choose_files(open_all)

    def open(
        self, path: PathLike, options: Mapping[str, str] | None = None, *, overlay: bool = False
    ) -> None:
        """Open a recording or a log, in the background.

        `options` say how to read a log; `overlay` keeps the others ticked.
        """
        file = Path(path)
        given = dict(options or {})
        self.notice.say("")
        self.job.start(
            f"Reading {file.name}",
            functools.partial(open_file, file, given),
            lambda opened: self._add(opened, overlay),
            lambda problem: self._on_unread(file, given, overlay, problem),
        )

    def export(self, out: Path, overwrite: bool = False, *, points: bool = False) -> None:
        from labrig.data.exporting import export

        if file := self.current:
            write = functools.partial(export, file.recording, out, points=points)
            self._write(out, lambda progress: write(overwrite=overwrite, progress=progress))

    def report(self, out: Path, overwrite: bool = False) -> None:
        from labrig.analysis.reports import write_report

        recordings = [file.recording for file in self.ticked]
        self._write(out, lambda _: write_report(recordings, out, overwrite=overwrite))

    def import_log(self, out: Path, overwrite: bool = False) -> None:
        if file := self.current:
            self._write(
                out,
                lambda progress: import_log(file.path, out, file.options, progress, overwrite),
                then=lambda: self.open(out),
            )

    def _write(
        self,
        out: Path,
        work: Callable[[Progress], object],
        then: Callable[[], object] = lambda: None,
    ) -> None:
        sources = [file.path for file in self.files]

        def guarded(progress: Progress) -> None:
            if any(out.resolve() == source.resolve() for source in sources):
                raise InputError(f"{out} is open here. Choose another name.")
            work(progress)

        self.job.write(out, guarded, self.notice, then)

    def _add(self, opened: Opened, overlay: bool) -> None:
        others = self.ticked if overlay else []
        ticked = [file.path for file in (*others, opened)]
        if any(file.path == opened.path for file in self.files):
            self.files = [opened if file.path == opened.path else file for file in self.files]
        else:
            self.files = [*self.files, opened][-MOST_FILES:]
        self._relist(ticked, opened)
        if self._waiting:
            self.open(self._waiting.pop(0), overlay=True)

    def _on_unread(self, file: Path, given: Mapping[str, str], overlay: bool, problem: str) -> None:
        rest = f"\nNor were the {len(self._waiting)} files after it." if self._waiting else ""
        self._waiting.clear()
        self.notice.say(f"Not opened: {without_flags(problem)}{rest}", "alarm")
        is_log = file.is_file() and not is_recording(file)
        self._offer_options((file, overlay) if is_log else None, given, problem)

    def _offer_options(
        self, log: tuple[Path, bool] | None, given: Mapping[str, str], message: str
    ) -> None:
        self._log = log
        self._options_box.setVisible(log is not None)
        self.options.offer(READ_OPTIONS)
        for name in given.keys() & READ_OPTIONS.keys():
            self.options.field(name).setCurrentText(given[name])
        self.options.ask_for(message)

    def _relist(self, ticked: Sequence[Path], current: Opened | None) -> None:
        self.list.blockSignals(True)
        self.list.clear()
        for file in self.files:
            run = file.recording
            cells = [
                file.state,
                format_moment(run.duration),
                str(len(run.points)),
                run.header.title,
            ]
            item = QTreeWidgetItem(self.list, [file.path.name, *cells])
            item.setToolTip(0, as_html(str(file.path)))
            states = Qt.CheckState
            item.setCheckState(0, states.Checked if file.path in ticked else states.Unchecked)
            if file is current:
                self.list.setCurrentItem(item)
        self.list.blockSignals(False)
        for column in range(self.list.columnCount() - 1):
            self.list.resizeColumnToContents(column)
            self.list.setColumnWidth(column, min(self.list.columnWidth(column) + 20, 420))
        rows = min(len(self.files), _ROWS_SHOWN) * self.list.sizeHintForRow(0)
        self.list.setFixedHeight(self.list.header().sizeHint().height() + rows + 6)
        self.list.setVisible(bool(self.files))
        self._on_ticked()
        self._on_selected()

    def _on_ticked(self) -> None:
        self.pages.overlay(self.ticked)
        self._enable()

    def _on_selected(self) -> None:
        file = self.current
        self.pages.describe(file)
        self._enable()
        if file and file.is_log:
            warnings = [e.text for e in file.recording.events if e.kind == "warning"]
            self.notice.say("\n".join(f"Warning: {without_flags(text)}" for text in warnings))
            self._offer_options((file.path, True), file.options, " ".join(warnings))
        else:
            unfinished = file and file.recording.status == "unfinished" and not file.is_live
            advice = "This run was never sealed. Use `labrig resume` or `labrig recover` on it."
            self.notice.say(advice if unfinished else "")
            self._offer_options(None, {}, "")

    def _enable(self) -> None:
        file = self.current
        idle = not self.job.busy
        for name, possible in {
            "open": True,
            "overlay": self.files,
            "reload": file,
            "close": file,
            "export": file,
            "report": self.ticked,
            "import": file and file.is_log,
            "replay": file and not file.is_log and not file.is_live,
        }.items():
            self.buttons[name].setEnabled(idle and bool(possible))
        self.read_again.setEnabled(idle)
        self._export_points.setEnabled(bool(file and file.recording.points))

    def _read_again(self) -> None:
        if self._log:
            self.open(self._log[0], self.options.given, overlay=self._log[1])

    def _reload(self) -> None:
        if file := self.current:
            self.open(file.path, file.options, overlay=True)

    def _close(self) -> None:
        closed = self.current
        ticked = [file.path for file in self.ticked]
        self.files = [file for file in self.files if file is not closed]
        self._relist(ticked, self.files[-1] if self.files else None)

    def _replay(self) -> None:
        if file := self.current:
            self.replay_requested.emit(str(file.path))

    def _ask_export(self, *, points: bool) -> None:
        if file := self.current:
            stem = f"{file.path.stem}-{'points' if points else 'samples'}"
            export = functools.partial(self.export, points=points)
            FileDialog(self, "Export", _TABLES).choose_new_file(stem, export)

    def _ask_report(self) -> None:
        stem = self.ticked[0].path.stem if len(self.ticked) == 1 else "comparison"
        FileDialog(self, "Save the report", {"Report": "*.html"}).choose_new_file(stem, self.report)

    def _ask_import(self) -> None:
        if file := self.current:
            dialog = FileDialog(self, "Import as", {"Recording": "*.h5"})
            dialog.choose_new_file(file.path.stem, self.import_log)
