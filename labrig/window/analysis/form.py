"""A method's form, generated from its declaration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QVBoxLayout, QWidget

from labrig.analysis.methods import Method, Result
from labrig.analysis.methods.binding import FILE_KEY, command_of, input_name, parameters, run_method
from labrig.analysis.methods.recording_table import column_names
from labrig.analysis.methods.signature import UnsetInput
from labrig.analysis.methods.sources import file_options
from labrig.analysis.methods.sweeps import InvalidSweep, run_sweep
from labrig.data.importing import read_table
from labrig.data.recording import is_recording, load
from labrig.errors import InputError, InvalidFile, Problem
from labrig.files import Progress
from labrig.window.analysis.inputs import InputField, SweepField, as_typed, explanation
from labrig.window.analysis.read_options import ReadOptions, without_flags
from labrig.window.dialogs import ALL_FILES, RECORDINGS, FileDialog
from labrig.window.labels import ElidedLabel, label, set_tip, set_tone
from labrig.window.tasks import Task, in_background
from labrig.window.widgets import button

_AFTER_TYPING_MS = 600


@dataclass(frozen=True)
class Request:
    """A form as it was filled in."""

    method: Method
    files: Sequence[Path]
    settings: Mapping[str, str]
    sweeps: Sequence[tuple[str, str]]

    @property
    def inputs(self) -> dict[str, str]:
        """The files, settings and sweeps, as a report lists them."""
        files = ", ".join(file.name for file in self.files)
        return {"file": files, **self.settings, **dict(self.sweeps)}

    def run(self, progress: Progress) -> Result:
        """Run the method, or its sweep. Problems with the inputs are worded for a form."""
        if len(dict(self.sweeps)) < len(self.sweeps):
            raise InputError("The same input is swept twice. Choose another for the second sweep.")
        try:
            if self.sweeps:
                sweeps = dict(self.sweeps)
                return run_sweep(self.method, self.files, self.settings, sweeps, progress)
            return run_method(self.method, self.files, self.settings, progress)
        except InvalidSweep as error:
            raise InputError(f"Sweep of {error.problem}") from error
        except InvalidFile as error:
            if error.file != command_of(self.method):
                raise
            raise InputError("\n".join(map(_for_a_form, error.problems))) from error


def _for_a_form(problem: Problem) -> str:
    key = "File" if problem.key == FILE_KEY else problem.key
    message = problem.for_a_form if isinstance(problem, UnsetInput) else problem.message
    return str(Problem(key, message))


class MethodForm(QWidget):
    """The form of one method: its files, a field for each input, and two sweeps."""

    edited = Signal()

    def __init__(self, method: Method) -> None:
        super().__init__()
        self.method = method
        self.files: list[Path] = []
        inputs = parameters(method)
        self._from_file = [p for p in inputs if p.from_file]
        self.fields = {p.name: InputField(p) for p in inputs if p.settable}
        self._columns = [field for field in self.fields.values() if field.parameter.is_column]
        plain = [p for p in inputs if not p.from_file]
        self.sweeps = [SweepField(plain, text) for text in ("Sweep: none", "Second sweep: none")]
        self.options = ReadOptions({})
        self.file_names = ElidedLabel()
        self.file_problem = label(wrap=True)
        self._reading: Task | None = None
        self._timer = QTimer(self, singleShot=True, interval=_AFTER_TYPING_MS)
        self._timer.timeout.connect(self._read_columns)

        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 8, 0)
        self._layout.setAlignment(Qt.AlignmentFlag.AlignTop)
        if self._from_file:
            self._add_file_section()
        else:
            self._layout.addWidget(self.options)
            self.options.hide()
            self.file_problem.setParent(self)
            self.file_problem.hide()
        if plain:
            self._layout.addWidget(label("Inputs", "heading"))
            for sweep in self.sweeps:
                self._layout.addWidget(sweep)
                sweep.edited.connect(self._on_swept)
            self._add_fields([self.fields[p.name] for p in plain])
            self._on_swept()
        self._layout.addStretch()

    @property
    def request(self) -> Request:
        sweeps = [(sweep.parameter.name, sweep.text) for sweep in self.sweeps if sweep.parameter]
        typed = {n: f.text for n, f in self.fields.items() if f.text and n not in dict(sweeps)}
        return Request(self.method, list(self.files), self.options.given | typed, sweeps)

    def set_files(self, files: Sequence[Path]) -> None:
        self.files = list(files)
        needed = any(p.required for p in self._from_file)
        unset = "No file chosen" if needed else "No file chosen (optional)"
        self.file_names.setText(", ".join(file.name for file in files) or unset)
        known = file_options(self._from_file, files) if files else {}
        self.options.offer({name: text for name, text in known.items() if name not in self.fields})
        self.options.setVisible(bool(known))
        self._read_columns()
        self.edited.emit()

    def fill(self, files: Sequence[Path], settings: Mapping[str, Any]) -> None:
        """Start afresh with these. A setting that is no input is taken as an option for reading."""
        for sweep in self.sweeps:
            sweep.choice.setCurrentIndex(0)
        for field in self.fields.values():
            field.set_text("")
        self.set_files(files if self._from_file else [])
        for name, setting in settings.items():
            if known := self.fields.get(input_name(name, self.fields)):
                known.set_text(as_typed(known.parameter, setting))
            else:
                self.options.field(name).setCurrentText(as_typed(None, setting))
                self.options.show()

    def _add_file_section(self) -> None:
        many = any(p.many and p.kind == "recording" for p in self._from_file)
        title = "Choose the files" if many else "Choose the file"

        def browse() -> None:
            FileDialog(self, title, ALL_FILES | RECORDINGS).choose_files(self.set_files, many=many)

        row = QHBoxLayout()
        row.addWidget(self.file_names, 1)
        row.addWidget(button("Choose…", browse))
        row.addWidget(button("Clear", lambda: self.set_files([])))
        self._layout.addWidget(label("Files" if many else "File", "heading"))
        self._layout.addLayout(row)
        self._layout.addWidget(self.file_problem)
        self._layout.addWidget(self.options)
        self._add_fields(self._columns)
        self.file_problem.setMinimumWidth(1)
        set_tone(self.file_problem, "warning")
        self.options.edited.connect(self._timer.start)
        self.options.edited.connect(self.edited)
        self.set_files([])

    def _add_fields(self, fields: Sequence[InputField]) -> None:
        rows = QFormLayout()
        rows.setVerticalSpacing(4)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for field in fields:
            name = label(field.parameter.label, "strong" if field.parameter.required else "")
            set_tip(name, explanation(field.parameter))
            rows.addRow(name, field)
            field.edited.connect(self.edited)
        self._layout.addLayout(rows)

    def _on_swept(self) -> None:
        first, second = self.sweeps
        second.setVisible(bool(first.parameter or second.parameter))
        for field in self.fields.values():
            field.setEnabled(field.parameter not in (first.parameter, second.parameter))
        self.edited.emit()

    def _read_columns(self) -> None:
        if self._reading:
            self._reading.cancel()
        self.file_problem.hide()
        if not (self.files and self._columns):
            self._offer_columns([])
            return
        file = self.files[0]
        options = self.options.given
        self._reading = in_background(
            self,
            lambda progress: _columns_of(file, options, progress),
            self._offer_columns,
            self._on_unread,
        )

    def _offer_columns(self, columns: list[tuple[str, str]]) -> None:
        for field in self._columns:
            field.offer([name for name, _ in columns], [unit for _, unit in columns])

    def _on_unread(self, problem: str) -> None:
        self.file_problem.setText(f"Not read: {without_flags(problem)}")
        self.file_problem.show()
        self.options.ask_for(problem)


def _columns_of(
    file: Path, options: Mapping[str, str], progress: Progress
) -> list[tuple[str, str]]:
    if is_recording(file):
        return column_names(load(file))
    return [(c.name, c.unit) for c in read_table(file, progress=progress, **options).columns]
