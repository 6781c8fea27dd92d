"""The first page: choose a rig, simulated or real, or go on with an unfinished run."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from labrig.physics.units import format_count
from labrig.rig import Rig, bundled_rigs, load_rig
from labrig.rig.copying import copy_rig
from labrig.window.dialogs import ALL_FILES, FileDialog, ask, tell
from labrig.window.labels import ElidedLabel, as_html, label, set_tone, title_of
from labrig.window.runs import Run, new_run, recordings_folder
from labrig.window.settings import recall, remember
from labrig.window.tasks import Task, in_background
from labrig.window.unfinished import UnfinishedRuns
from labrig.window.widgets import Card, Choice, boxed, button, column, grid, row, scrolled, swap

_MOST_RECENT = 8
_SOURCE = Qt.ItemDataRole.UserRole
_SUPERVISORY = (
    "labrig is a supervisory layer. A real rig also needs a certified flame safeguard, "
    "a normally closed fuel valve and a wired emergency stop."
)


def remember_rig(source: str) -> None:
    if source not in bundled_rigs():
        source = str(Path(source).resolve())
        others = [known for known in _recent_rigs() if known != source]
        remember("recent", [source, *others][:_MOST_RECENT])
    remember("rig", source)


def _recent_rigs() -> list[str]:
    return [source for source in recall("recent", list[str]()) if isinstance(source, str)]


class StartPage(QWidget):
    """The Start page.

    `wanted` carries a function that prepares the `Run`, and is slow enough for a thread.
    """

    wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.rig: Rig | None = None
        self.rigs = QListWidget()
        self.rigs.setProperty("role", "navigation")
        self.rigs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.title = ElidedLabel(role="state")
        self.about = label(role="muted", wrap=True)
        self.options: dict[str, Choice] = {}
        self.operator = QLineEdit(recall("operator", ""), maxLength=200)
        self.folder = QLineEdit(str(recordings_folder()))
        self.simulate = button("Simulate", self._simulate, "primary")
        self.real = button("Connect to the real rig…", self._confirm_real)
        self.copy = button("Make a copy…", self._browse_for_copy)
        self.unfinished = UnfinishedRuns()
        self._task: Task | None = None
        self._form = boxed(grid([]))
        self.rigs.currentItemChanged.connect(self._read_rig)
        self.folder.editingFinished.connect(self._look_in_folder)

        listing = Card("Rigs", self.rigs, button("Open a rig file…", self.browse))
        listing.setFixedWidth(270)
        where = row((self.folder, 1), button("Choose…", self._browse_folders))
        self._chosen = Card(
            "",
            column(self.title, self.about, gap=4),
            self._form,
            grid([[_caption("Operator"), self.operator], [_caption("Record in"), where]]),
            None,
            row(self.copy, None, self.real, self.simulate),
        )
        self._chosen.body.setContentsMargins(18, 14, 18, 16)
        self._chosen.setMinimumHeight(300)
        heading = column(
            label("labrig", "title"),
            label("Run a burner rig, record it and reduce its readings.", "muted"),
            gap=2,
        )
        cards = row(listing, (self._chosen, 1), gap=10)
        centre = boxed(
            column(
                None,
                heading,
                cards,
                self.unfinished,
                label(_SUPERVISORY, "muted", wrap=True),
                None,
                gap=14,
            )
        )
        centre.setMaximumWidth(900)
        self.setLayout(column(scrolled(row(None, (centre, 100), None))))

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            self.select(self.source or recall("rig", "radiant"))
            self._look_in_folder()

    @property
    def source(self) -> str:
        item = self.rigs.currentItem()
        return str(item.data(_SOURCE)) if item else ""

    def browse(self) -> None:
        dialog = FileDialog(self, "Open a rig", {"Rig files": "*.toml"} | ALL_FILES, folder="")
        dialog.choose_file(lambda path: self.select(str(path)))

    def select(self, source: str) -> None:
        bundled = bundled_rigs()
        own = dict.fromkeys([*_recent_rigs(), *([] if source in bundled else [source])])
        self.rigs.blockSignals(True)
        self.rigs.clear()
        for known in [*own, *bundled]:
            path = Path(known)
            name = path.parent.name if path.name == "rig.toml" else path.name
            item = QListWidgetItem(f"{name}   (bundled)" if known in bundled else name, self.rigs)
            item.setData(_SOURCE, known)
            item.setToolTip(as_html(known))
            if known == source:
                self.rigs.setCurrentItem(item)
        self.rigs.blockSignals(False)
        self._read_rig()

    def _read_rig(self) -> None:
        if self._task:
            self._task.cancel()
        source = self.source
        self.rig = None
        self.simulate.setEnabled(False)
        self.real.setEnabled(False)
        self.copy.hide()
        self._task = in_background(self, lambda _: load_rig(source), self._describe, self._failed)

    def _describe(self, rig: Rig) -> None:
        self.rig = rig
        counts = {
            "instrument": len(rig.instruments),
            "channel": len(rig.channels),
            "loop": len(rig.loops),
            "interlock": len(rig.interlocks),
        }
        about = ", ".join(format_count(n, what) for what, n in counts.items() if n)
        bundled = "Its addresses are placeholders. Put your own into a copy."
        self._show(rig.spec.title or rig.name, about, bundled if self._is_bundled else self.source)
        self.simulate.setEnabled(True)
        self.real.setEnabled(True)
        self.copy.setVisible(self._is_bundled)

    def _failed(self, problem: str) -> None:
        self._show("This rig cannot be used", f"⚠ {problem[:1500]}", "")

    def _show(self, title: str, *lines: str) -> None:
        rig = self.rig
        self.title.setText(title)
        self.about.setText("\n".join(filter(None, lines)))
        set_tone(self.about, "" if rig else "warning")
        remembered: dict[str, str] = recall(f"options/{rig.name}", {}) if rig else {}
        self.options = {
            name: Choice(choices, str(remembered.get(name, "")))
            for name, choices in (rig.options.items() if rig else ())
        }
        titles = (_caption(title_of(name)) for name in self.options)
        form = boxed(grid(zip(titles, self.options.values(), strict=True)))
        self._form = swap(self._form, form)

    @property
    def _is_bundled(self) -> bool:
        return self.source in bundled_rigs()

    def _confirm_real(self) -> None:
        if self.rig is None:
            return
        addresses = [f"    {i.label}: {i.address}" for i in self.rig.instruments.values()]
        lines = [
            "Connecting shuts the fuel and takes charge of:",
            *addresses[:20],
            "",
            _SUPERVISORY,
        ]
        # Fixed now, since another rig can be chosen while the question is open.
        start = functools.partial(self.wanted.emit, self._preparation(simulated=False))
        ask(self, "Connect", "\n".join(lines), "Connect", start)

    def _simulate(self) -> None:
        self.wanted.emit(self._preparation(simulated=True))

    def _preparation(self, *, simulated: bool) -> Callable[[], Run]:
        assert self.rig
        settings = {name: choice.key for name, choice in self.options.items()}
        operator = self.operator.text().strip()
        remember(f"options/{self.rig.name}", settings)
        remember("operator", operator)
        remember_rig(self.source)
        return functools.partial(
            new_run,
            self.source,
            self._remembered_folder(),
            simulated=simulated,
            settings=settings,
            details={"operator": operator} if operator else {},
        )

    def make_copy(self, parent: Path) -> None:
        """Copy the chosen rig into a new folder inside that one, as `labrig init` does."""

        def copied(files: list[Path]) -> None:
            remember_rig(str(files[0]))
            self.select(str(files[0].resolve()))

        source = self.source
        in_background(
            self,
            lambda _: copy_rig(source, parent / source),
            copied,
            lambda why: tell(self, "No copy was made", why),
        )

    def _browse_for_copy(self) -> None:
        FileDialog(self, "Put the copy in", folder=Path.home()).choose_folder(self.make_copy)

    def _browse_folders(self) -> None:
        def chosen(folder: Path) -> None:
            self.folder.setText(str(folder))
            self._look_in_folder()

        FileDialog(self, "Record in", folder=self.folder.text()).choose_folder(chosen)

    def _remembered_folder(self) -> Path:
        # Explorer's "Copy as path" adds the quotes.
        typed = self.folder.text().strip().strip('"')
        home = typed.replace("~", str(Path.home()), 1) if typed.startswith("~") else typed
        remember("folder", typed and str(Path(home).absolute()))
        return recordings_folder()

    def _look_in_folder(self) -> None:
        self.unfinished.look_in(self._remembered_folder())


def _caption(text: str) -> QWidget:
    caption = label(text, "muted")
    caption.setMinimumWidth(110)
    return caption
