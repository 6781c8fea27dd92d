"""A list of channels to tick, grouped by unit, beside the trend plot of those ticked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QLineEdit,
    QScrollArea,
    QSplitter,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from labrig.data.recording import ChannelInfo
from labrig.physics.units import Standard
from labrig.window.labels import as_html
from labrig.window.plots.traces import label_of
from labrig.window.plots.trend_plot import TrendPlot
from labrig.window.units import FAMILIES, display_units


class ChannelPicker(QWidget):
    """A searchable list of channels to tick.

    `changed` says that the user has ticked or cleared something.
    """

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.items: dict[str, QTreeWidgetItem] = {}
        self._offered: tuple[Sequence[ChannelInfo], Standard | None] = (), None
        self.search = QLineEdit(placeholderText="Find a channel", clearButtonEnabled=True)
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setUniformRowHeights(True)
        self.tree.setAccessibleName("Channels to plot")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.search)
        layout.addWidget(self.tree)
        self.search.textChanged.connect(self._filter)
        self.tree.itemChanged.connect(self.changed)
        display_units().changed.connect(self._regroup)

    @property
    def chosen(self) -> list[str]:
        return [n for n, item in self.items.items() if item.checkState(0) == Qt.CheckState.Checked]

    def tick(self, name: str, ticked: bool = True) -> None:
        state = Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked
        self.items[name].setCheckState(0, state)

    def offer(
        self, channels: Sequence[ChannelInfo], standard: Standard | None, chosen: Iterable[str]
    ) -> None:
        self._offered = (channels, standard)
        ticked = set(chosen)
        groups: dict[str, list[ChannelInfo]] = {}
        for info in {info.name: info for info in channels}.values():
            symbol = display_units().symbol(info, standard)
            title = f"{FAMILIES[info.unit][0]} [{symbol}]" if info.unit in FAMILIES else symbol
            groups.setdefault(title, []).append(info)
        self.tree.blockSignals(True)
        self.tree.clear()
        self.items = {}
        for title in sorted(groups, key=lambda title: not title):
            group = QTreeWidgetItem(self.tree, [title or "No unit"])
            group.setFlags(Qt.ItemFlag.ItemIsEnabled)
            font = group.font(0)
            font.setBold(True)
            group.setFont(0, font)
            for info in groups[title]:
                self.items[info.name] = item = QTreeWidgetItem(group, [label_of(info)])
                item.setToolTip(0, as_html(info.name))
                self.tick(info.name, info.name in ticked)
        self.tree.expandAll()
        self.tree.blockSignals(False)
        self._filter()

    def _regroup(self) -> None:
        self.offer(*self._offered, self.chosen)

    def _filter(self) -> None:
        wanted = self.search.text().casefold()
        for name, item in self.items.items():
            item.setHidden(wanted not in f"{name} {item.text(0)}".casefold())
        for group in filter(
            None, map(self.tree.topLevelItem, range(self.tree.topLevelItemCount()))
        ):
            members = filter(None, map(group.child, range(group.childCount())))
            group.setHidden(all(member.isHidden() for member in members))


def side_by_side(picker: ChannelPicker, plot: TrendPlot) -> QSplitter:
    """The picker beside the plot, which scrolls when it has more lanes than fit."""
    scroller = QScrollArea(widgetResizable=True)
    scroller.setWidget(plot)
    splitter = QSplitter()
    splitter.addWidget(picker)
    splitter.addWidget(scroller)
    splitter.setStretchFactor(1, 1)
    splitter.setCollapsible(1, False)
    splitter.setSizes([200, 800])
    return splitter
