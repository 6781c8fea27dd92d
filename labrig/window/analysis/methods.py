"""The view of the declared methods: choose one, fill in its form, run it and save the result."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QScrollArea,
    QSplitter,
    QTabWidget,
    QTextEdit,
    QVBoxLayout,
    QWidget,
)

from labrig.analysis.methods import Method, Result
from labrig.analysis.methods.binding import parameters
from labrig.analysis.methods.catalog import methods
from labrig.analysis.methods.declaration import Kind
from labrig.errors import InputError
from labrig.files import replacing
from labrig.window.analysis.form import MethodForm, Request
from labrig.window.analysis.inputs import explanation
from labrig.window.analysis.jobs import JobBar
from labrig.window.analysis.read_options import without_flags
from labrig.window.analysis.results import ResultPanel
from labrig.window.dialogs import FileDialog
from labrig.window.labels import as_html, label
from labrig.window.notice import Notice
from labrig.window.settings import recall, remember
from labrig.window.tasks import in_background
from labrig.window.widgets import button

_HEADINGS = {
    "reduce": "Reductions",
    "calibrate": "Calibrations",
    "tune": "Tuning",
    "model": "Models",
}
_PICTURES = {"SVG": "*.svg", "PDF": "*.pdf", "PNG": "*.png"}


class MethodsView(QWidget):
    """A list of methods, beside the chosen one's form and result.

    The methods are imported when the view is first shown. Each keeps its form and last result.
    """

    def __init__(self, kinds: Sequence[Kind]) -> None:
        super().__init__()
        self._kinds = tuple(kinds)
        self._key = f"method/{'-'.join(kinds)}"
        self._asked_for_methods = False
        self._to_present: tuple[Method, Sequence[Path], Mapping[str, Any]] | None = None
        self._rows: list[Method | None] = []
        self._forms: dict[Method, MethodForm] = {}
        self._outcomes: dict[Method, tuple[Request, Result]] = {}
        self.form: MethodForm | None = None
        self.search = QLineEdit(placeholderText="Find a method", clearButtonEnabled=True)
        self.list = QListWidget()
        self.list.setAccessibleName("Methods")
        self.title = label("Loading the methods…", "strong", wrap=True)
        self._scroller = QScrollArea(widgetResizable=True)
        self.run_button = button("Run", self.run, "primary")
        self.job = JobBar()
        self.problem = Notice()
        self.results = ResultPanel()
        self.help = QTextEdit(readOnly=True)
        self.pages = QTabWidget(documentMode=True)
        self.pages.addTab(self.help, "About")
        self.pages.addTab(self.results, "Result")
        self.results.setContentsMargins(0, 6, 0, 0)
        self.saves = {
            "report": button("Save report…", self._ask_report),
            "figure": button("Save figure…", self._ask_figure),
            "record": button("Save record…", self._ask_record),
        }
        self.outdated = label("The form has changed since this result.", "muted")
        self._lay_out()
        self.search.textChanged.connect(self._filter)
        self.list.currentRowChanged.connect(self._on_selected)
        self.job.changed.connect(self._enable)
        self._enable()

    def _lay_out(self) -> None:
        running = QHBoxLayout()
        saving = QHBoxLayout()
        running.addWidget(self.run_button)
        running.addWidget(self.job, 1)
        for widget in (*self.saves.values(), self.outdated):
            saving.addWidget(widget)
        saving.addStretch()
        splitter = QSplitter(childrenCollapsible=False)
        for widgets, stretched, last in (
            ((self.search, self.list), self.list, None),
            ((self.title, self._scroller, self.problem), self._scroller, running),
            ((self.pages,), self.pages, saving),
        ):
            column = QVBoxLayout(page := QWidget())
            column.setContentsMargins(3, 0, 3, 0)
            for part in widgets:
                column.addWidget(part, int(part is stretched))
            if last:
                column.addLayout(last)
            splitter.addWidget(page)
        splitter.setStretchFactor(2, 1)
        splitter.setSizes([185, 385, 600])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(splitter)

    @property
    def outcome(self) -> tuple[Request, Result] | None:
        return self._outcomes.get(self.form.method) if self.form else None

    def select(self, kind: Kind, name: str) -> None:
        keys = [method and (method.kind, method.name) for method in self._rows]
        self.list.setCurrentRow(keys.index((kind, name)))

    def present(self, method: Method, files: Sequence[Path], settings: Mapping[str, Any]) -> None:
        """Fill in the method's form as a recipe's `reduce` entry does, and run it."""
        if not self._rows:
            self._to_present = method, files, settings
            self._load_methods()
        elif method not in self._rows:
            self.problem.say(
                f"Run {method.name} from the list of {_HEADINGS[method.kind].lower()}."
            )
        else:
            self.job.stop()
            self.search.clear()
            self._outcomes.pop(method, None)
            self.select(method.kind, method.name)
            self._show_outcome()
            self._forms[method].fill(files, settings)
            self.run()

    def run(self) -> None:
        if self.form and not self.job.busy:
            request = self.form.request
            self.problem.say("")
            self.job.start(
                f"Running {request.method.name}",
                request.run,
                lambda result: self._on_result(request, result),
                lambda problem: self._on_failed(request, problem),
            )

    def save_report(self, out: Path, overwrite: bool = False) -> None:
        from labrig.analysis.reports import write_result_report

        if self.outcome:
            request, result = self.outcome
            arguments = request.method, result, request.inputs, out
            self._write(out, lambda: write_result_report(*arguments, overwrite=overwrite))

    def save_figure(self, out: Path, overwrite: bool = False) -> None:
        """Save the figure on show, in the format that the file's ending names."""
        from labrig.analysis.reports import check_figure_format, figure_bytes
        from labrig.analysis.reports.drawing import Look

        if self.outcome and (figure := self.results.figure):
            form = out.suffix.lower()[1:]
            look = Look(simulated=self.outcome[1].simulated)

            def write() -> None:
                check_figure_format(form)
                _put(out, figure_bytes(figure, form, look), overwrite)

            self._write(out, write)

    def save_record(self, out: Path, overwrite: bool = False) -> None:
        if self.outcome and (record := self.outcome[1].record):
            self._write(out, lambda: _put(out, record.to_toml().encode("utf-8"), overwrite))

    def showEvent(self, event: QShowEvent) -> None:
        self._load_methods()

    def _load_methods(self) -> None:
        if not self._asked_for_methods:
            self._asked_for_methods = True
            kinds = self._kinds
            in_background(self, lambda _: [methods(k) for k in kinds], self._fill, self.problem.say)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not self.search.hasFocus():
            self.run()
        else:
            super().keyPressEvent(event)

    def _fill(self, groups: list[list[Method]]) -> None:
        for kind, group in zip(self._kinds, groups, strict=True):
            heading = QListWidgetItem(_HEADINGS[kind], self.list)
            heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
            font = heading.font()
            font.setBold(True)
            heading.setFont(font)
            self._rows += [None, *group]
            for method in group:
                QListWidgetItem(f"  {method.name}", self.list).setToolTip(as_html(method.title))
        names = [method and method.name for method in self._rows]
        last = recall(self._key, "")
        self.list.setCurrentRow(names.index(last) if last in names else 1)
        if self._to_present:
            self.present(*self._to_present)

    def _filter(self, typed: str) -> None:
        for row, method in enumerate(self._rows):
            words = f"{method.name} {method.title}".casefold() if method else ""
            self.list.setRowHidden(row, typed.casefold() not in words)

    def _on_selected(self, row: int) -> None:
        if row < 0 or not (method := self._rows[row]):
            return
        remember(self._key, method.name)
        if method not in self._forms:
            self._forms[method] = MethodForm(method)
            self._forms[method].edited.connect(self._enable)
        self.form = self._forms[method]
        if previous := self._scroller.takeWidget():
            previous.setParent(self)
        self._scroller.setWidget(self.form)
        self.form.show()
        self.title.setText(method.title)
        self.help.setHtml(_help_page(method))
        self.problem.say("")
        self._show_outcome()

    def _on_result(self, request: Request, result: Result) -> None:
        self._outcomes[request.method] = request, result
        self._forms[request.method].options.ask_for(" ".join(result.warnings))
        self._show_outcome()

    def _on_failed(self, request: Request, problem: str) -> None:
        self._forms[request.method].options.ask_for(problem)
        self.problem.say(f"{request.method.name} did not run.\n{without_flags(problem)}", "alarm")

    def _show_outcome(self) -> None:
        if outcome := self.outcome:
            self.results.show_result(outcome[1], swept=bool(outcome[0].sweeps))
        self.pages.setTabEnabled(1, outcome is not None)
        self.pages.setCurrentIndex(int(outcome is not None))
        self._enable()

    def _enable(self) -> None:
        idle = not self.job.busy
        request, result = self.outcome or (None, None)
        self.run_button.setEnabled(idle and self.form is not None)
        self.saves["report"].setEnabled(idle and result is not None)
        self.saves["figure"].setEnabled(idle and bool(result and result.figures))
        self.saves["record"].setEnabled(idle and bool(result and result.record))
        self.saves["record"].setVisible(bool(self.form and self.form.method.kind == "calibrate"))
        self.outdated.setVisible(bool(request and self.form and request != self.form.request))

    def _write(self, out: Path, write: Callable[[], object]) -> None:
        sources = self.outcome[0].files if self.outcome else []

        def guarded(_: object) -> None:
            if any(out.resolve() == source.resolve() for source in sources):
                raise InputError(f"{out} is the file that was read. Choose another name.")
            write()

        self.job.write(out, guarded, self.problem)

    def _ask_report(self) -> None:
        stem = self.form.method.name if self.form else ""
        dialog = FileDialog(self, "Save the report", {"Report": "*.html"})
        dialog.choose_new_file(stem, self.save_report)

    def _ask_figure(self) -> None:
        stem = re.sub(r"[\W_]+", "-", self.results.choice.currentText().lower())[:60].strip("-")
        FileDialog(self, "Save the figure", _PICTURES).choose_new_file(stem, self.save_figure)

    def _ask_record(self) -> None:
        stem = self.form.method.name if self.form else ""
        dialog = FileDialog(self, "Save the calibration record", {"Calibration record": "*.toml"})
        dialog.choose_new_file(stem, self.save_record)


def _put(out: Path, content: bytes, overwrite: bool) -> None:
    with replacing(out, overwrite) as partial:
        partial.write_bytes(content)


def _help_page(method: Method) -> str:
    """A method's help as HTML, with its lines joined so that they wrap to the window."""
    about = re.sub(r"(?<=\S)\n(?=[^\s|*-])", " ", method.help)
    rows = "".join(
        f"<tr><td><b>{html.escape(p.label)}</b></td><td>{html.escape(explanation(p))}</td></tr>"
        for p in parameters(method)
        if p.settable
    )
    text = f'<p style="white-space: pre-wrap">{html.escape(about)}</p>'
    return f"{text}<table cellpadding=3>{rows}</table>"
