"""A method's result: its warnings, figures, values, tables and notes."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPlainTextEdit, QSplitter, QTabWidget, QVBoxLayout, QWidget

from labrig.analysis.methods import Figure, Result
from labrig.analysis.methods.display import table_text, value_text
from labrig.window.analysis.read_options import without_flags
from labrig.window.labels import label, without_mnemonics
from labrig.window.notice import Notice
from labrig.window.plots.figure import FigurePlot
from labrig.window.table import Table
from labrig.window.widgets import Choice

_TAB_TITLE = 28


class ResultPanel(QWidget):
    """One result: its warnings, a choice of its figures, and tabs for its values and tables."""

    def __init__(self) -> None:
        super().__init__()
        self.result: Result | None = None
        self.notice = Notice(60)
        self.plot = FigurePlot()
        self.choice = Choice()
        self.choice.setAccessibleName("Figure")
        self.caption = label(role="muted", wrap=True)
        self.tabs = QTabWidget(documentMode=True)
        self._figures = QWidget()
        column = QVBoxLayout(self._figures)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.choice)
        column.addWidget(self.plot, 1)
        column.addWidget(self.caption)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self._figures)
        splitter.addWidget(self.tabs)
        splitter.setSizes([650, 350])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.notice)
        layout.addWidget(splitter, 1)
        self.choice.currentIndexChanged.connect(self._draw)

    @property
    def figure(self) -> Figure | None:
        index = self.choice.currentIndex()
        return self.result.figures[index] if self.result and index >= 0 else None

    def show_result(self, result: Result, *, swept: bool) -> None:
        """Show this result in place of the last.

        A sweep's values are in its table. The figure that was on show stays so.
        """
        self.result = result
        title = self.choice.currentText()
        lines = []
        if result.status != "ok":
            lines.append(f"No result: {result.status}.")
        if result.simulated:
            lines.append("SIMULATED data, not a measurement.")
        lines += [f"Warning: {without_flags(text)}" for text in result.warnings]
        self.notice.say("\n".join(lines))
        self.choice.blockSignals(True)
        self.choice.clear()
        self.choice.addItems([figure.title for figure in result.figures])
        if result.figures:
            self.choice.setCurrentIndex(max(self.choice.findText(title), 0))
        self.choice.blockSignals(False)
        self.choice.setVisible(len(result.figures) > 1)
        self._figures.setVisible(bool(result.figures))
        self.plot.show_figure(None)
        self._draw()

        while page := self.tabs.widget(0):
            self.tabs.removeTab(0)
            page.deleteLater()
        if result.values and not swept:
            rows = [[v.label or name, value_text(v)] for name, v in result.values.items()]
            self._add_table("Values", ["Result", "Value ± standard uncertainty"], rows)
        for table in result.tables:
            self._add_table(table.title, *table_text(table))
        captions = [f"{table.title}: {table.caption}" for table in result.tables if table.caption]
        if notes := [*result.notes, *captions]:
            page = QPlainTextEdit(readOnly=True)
            page.setPlainText("\n\n".join(notes))
            self.tabs.addTab(page, f"Notes ({len(notes)})")

    def _add_table(self, title: str, headings: list[str], rows: list[list[str]]) -> None:
        table = Table()
        table.fill(headings, rows)
        short = title if len(title) <= _TAB_TITLE else f"{title[: _TAB_TITLE - 1]}…"
        self.tabs.addTab(table, without_mnemonics(short))

    def _draw(self) -> None:
        figure = self.figure
        self.plot.show_figure(figure, simulated=bool(self.result and self.result.simulated))
        self.caption.setText(figure.caption if figure else "")
        self.caption.setVisible(bool(self.caption.text()))
