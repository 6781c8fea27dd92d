"""The window: its pages, and a run's life in it from connecting to the sealed recording."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox, QWidget

from labrig.analysis.methods.signature import parameters
from labrig.api import replay_run
from labrig.control.commands import EmergencyStop
from labrig.control.status import Update
from labrig.files import Progress
from labrig.recipes.runner import STEPS
from labrig.runs.link import EngineDied
from labrig.window import runs
from labrig.window.dialogs import ALL_FILES, RECORDINGS, FileDialog, ask
from labrig.window.menus import Menus
from labrig.window.notice import Notice, Offers
from labrig.window.pages import Pages
from labrig.window.run_view import RunView
from labrig.window.settings import recall_state, remember_state
from labrig.window.start import StartPage
from labrig.window.tasks import Task, in_background
from labrig.window.theme import theme
from labrig.window.unfinished import Unfinished
from labrig.window.units import display_units
from labrig.window.widgets import GAP, boxed, column, row

if TYPE_CHECKING:
    from labrig.analysis.methods.calls import Call
    from labrig.analysis.methods.declaration import Kind
    from labrig.window.analysis.methods import MethodsView
    from labrig.window.analysis.recordings import RecordingsView

START = "Start"
_ANALYSIS_PAGES = ["Recordings", "Analysis", "Models"]
_FIRST_SIZE = (1366, 768)
_TALLEST_NOTICE = 120
_SILENT = (
    "The engine does not answer. If it ever does again, it shuts down by itself once the window "
    "is gone. Check the rig, and use its wired emergency stop if in doubt."
)


class MainWindow(QMainWindow):
    """The window: a list of pages, a notice under them, and at most one run."""

    def __init__(self) -> None:
        super().__init__()
        theme().apply()
        self.run_view: RunView | None = None
        self.pages = Pages()
        self.start = StartPage()
        self.notice = Notice(_TALLEST_NOTICE, dismissible=True)
        self.menus = Menus(self)
        self.question: QMessageBox | None = None
        self._closing_anyway = False
        self._unsealed: list[str] = []
        self._preparing: Task | None = None
        self._close_when_ended = False
        self._was_ready = False
        self._notice_is_refusal = False
        # Under the page, so that their coming and going never moves a button under the pointer.
        self._work = column((self.pages.stack, 1), self.notice)
        body = row(self.pages.listing, (self._work, 1), gap=GAP)
        body.setContentsMargins(GAP, GAP, GAP, GAP)
        self._frame = column((body, 1), gap=0)
        self.setCentralWidget(boxed(self._frame))
        self.menus.recording_wanted.connect(self.browse_recordings)
        self.menus.rig_wanted.connect(self.browse_rigs)
        self.menus.emergency_stop_wanted.connect(self.emergency_stop)
        self.menus.disconnect_wanted.connect(self.end_run)
        self.menus.page_wanted.connect(self.open_page)
        self.start.wanted.connect(self.begin)
        self.start.unfinished.resume_wanted.connect(self.resume)
        self.start.unfinished.open_wanted.connect(self.open_recording)
        self.start.unfinished.found.connect(self._mention_unfinished)
        self.pages.add(START, self.start)
        self.pages.add("Recordings", self._make_recordings)
        self.pages.add("Analysis", functools.partial(_make_methods, "reduce", "calibrate", "tune"))
        self.pages.add("Models", functools.partial(_make_methods, "model"))
        self._list_pages()
        if not self.restoreGeometry(recall_state("geometry")):
            room = self.screen().availableSize()
            self.resize(min(_FIRST_SIZE[0], room.width()), min(_FIRST_SIZE[1], room.height()))

    @property
    def connected(self) -> bool:
        """Whether a rig is running. A replay does not count: it can be dropped at any moment."""
        live = self.run_view.live if self.run_view else None
        return live is not None and live.running and not live.replaying

    # Beginning a run

    def begin(self, prepare: Callable[[], runs.Run]) -> None:
        if self.connected:
            self.say("A rig is connected. End its run first, with Rig > Disconnect.", "warning")
        elif not (self._preparing and self._preparing.running):
            self.say("Reading…")
            self._preparing = in_background(
                self, lambda _: prepare(), self._confirm, lambda why: self.say(why, "warning")
            )

    def resume(self, path: str) -> None:
        self.begin(functools.partial(runs.resumed_run, Path(path)))

    def replay(self, path: str) -> None:
        self.begin(functools.partial(runs.replayed_run, Path(path)))

    def _confirm(self, run: runs.Run) -> None:
        self.notice.hide()
        if run.question:
            self._ask("Resume the run", run.question, "Resume", lambda: self._connect(run))
        else:
            self._connect(run)

    def keep_replay(self, source: str, out: str) -> None:
        """Replay a file again, flat out, into a recording. The dialog has asked about `out`."""

        def work(progress: Progress) -> None:
            def in_seconds(time: float, duration: float) -> None:
                progress(int(time), int(duration))

            replay_run(source, out, overwrite=True, progress=in_seconds)

        in_background(
            self,
            work,
            lambda _: self.say(
                f"Recorded in {out}", offers={"Open": lambda: self.open_recording(out)}
            ),
            lambda why: self.say(why, "warning"),
            lambda done: self.say(f"Recording the replay: {done:.0%}"),
        )

    def _seek(self, run: runs.Run) -> None:
        page = self.pages.current
        self._connect(run)
        self.pages.open(page)

    def _connect(self, run: runs.Run) -> None:
        if self.connected:
            return
        self._close_run_view()
        display_units().forget_digits()
        run_view = self.run_view = RunView(run, self)
        self._frame.insertWidget(0, run_view.top)
        self._work.insertWidget(1, run_view.prompt)
        for title, page in run_view.pages.items():
            self.pages.add(title, page)
        run_view.live.updated.connect(self._on_update)
        run_view.live.refused.connect(self._on_refusal)
        run_view.live.ended.connect(self._on_end)
        run_view.results_wanted.connect(self._show_results)
        run_view.seek_wanted.connect(self._seek)
        run_view.keep_wanted.connect(self.keep_replay)
        run_view.close_wanted.connect(self._close_run_view)
        self._was_ready = run_view.live.replaying
        self.notice.hide()
        self._list_pages()
        self.pages.open("Overview" if run_view.live.replaying else "Instruments")

    def _close_run_view(self) -> None:
        if run_view := self.run_view:
            self.run_view = None
            run_view.live.close()
            self._list_pages()
            for title in run_view.pages:
                self.pages.remove(title)
            for part in (run_view.top, run_view.prompt):
                part.hide()
                part.deleteLater()
            run_view.deleteLater()

    def _list_pages(self) -> None:
        run_view = self.run_view
        self.pages.offer(
            [] if self.connected else [START],
            [*run_view.pages] if run_view else [],
            _ANALYSIS_PAGES,
        )
        self.menus.show_connected(self.connected)
        title = "labrig"
        if run_view:
            mark = ""
            if run_view.banner:
                mark = " (REPLAY)" if run_view.live.replaying else " (SIMULATION)"
            title = f"{run_view.run.rig.spec.title or run_view.run.rig.name}{mark} – labrig"
        self.setWindowTitle(title)

    def _mention_unfinished(self, found: list[Unfinished]) -> None:
        """Note the unsealed runs, to warn of them in a window that skipped the start page."""
        self._unsealed = [run.path.name for run in found if not run.is_sealed]

    # While it runs

    def _on_update(self, update: Update) -> None:
        if update.snapshot.phase == "ready" and not self._was_ready:
            self._was_ready = True
            if self.pages.current == "Instruments":
                self.pages.open("Overview")
            assert self.run_view
            warnings = [e.text for e in self.run_view.live.events if e.kind == "warning"]
            own = Path(self.run_view.live.path or "").name
            warnings += [
                f"{name} is unfinished. To resume or seal it, disconnect and go to Start."
                for name in self._unsealed
                if name != own
            ]
            if warnings:
                self.say("\n".join(dict.fromkeys(warnings)), "warning")
        if self._notice_is_refusal and None in update.replies.values():
            self.notice.hide()
        if self.connected and any(event.kind in ("trip", "alarm") for event in update.events):
            QApplication.alert(self)
            QApplication.beep()

    def _on_refusal(self, why: str) -> None:
        self.say(f"Refused: {why}", "warning")
        self._notice_is_refusal = True

    def say(self, text: str, tone: str = "asking", offers: Offers | None = None) -> None:
        """Show a notice under the page. What is abnormal gets a sign as well as a colour."""
        self._notice_is_refusal = False
        self.notice.say(f"⚠ {text}" if tone in ("alarm", "warning") else text, tone, offers)

    def emergency_stop(self) -> None:
        if self.run_view:
            self.run_view.live.send(EmergencyStop())

    def open_page(self, number: int) -> None:
        if number < len(self.pages.titles):
            self.pages.open(self.pages.titles[number])

    # Ending it

    def end_run(self, *, then_close: bool = False) -> None:
        """Shut the run down, after asking if that would interrupt anything."""
        run_view = self.run_view
        if run_view is None or not self.connected:
            return

        def shut_down(*, hurry: bool = False) -> None:
            self._close_when_ended = then_close
            if run_view is self.run_view and self.connected:
                run_view.shut_down(hurry=hurry)
                self.say(
                    "Shutting down in order: fuel off, post-purge, then sealing the recording."
                )
            elif then_close:
                self.close()

        if run_view.shutting_down:
            text = "The rig is still shutting down. Ending at once leaves the air on."
            self._ask("End the run", text, "End at once", lambda: shut_down(hurry=True))
        elif activity := run_view.in_progress():
            text = f"{activity}\nShut the fuel, run the post-purge and end the run?"
            self._ask("End the run", text, "Shut down", lambda: shut_down(hurry=False))
        else:
            shut_down()

    def _ask(self, title: str, text: str, action: str, on_yes: Callable[[], object]) -> None:
        if self.question:
            self.question.close()
        self.question = ask(self, title, text, action, on_yes)
        self.question.finished.connect(lambda: setattr(self, "question", None))

    def _on_end(self) -> None:
        assert self.run_view
        live = self.run_view.live
        offers: dict[str, Callable[[], object]] = {}
        outcome = live.outcome
        path = live.outcome.path if live.outcome else live.path
        if path and (outcome or live.died):
            offers["Open the recording"] = functools.partial(self.open_recording, path)
            recipe = live.snapshot.recipe if live.snapshot else None
            if recipe and recipe.state != "finished" and recipe.name != STEPS:
                offers["Resume…"] = functools.partial(self.resume, path)
        if outcome and live.replaying and not outcome.failure:
            return
        if outcome and not outcome.failure:
            text = f"Run {outcome.status}{': ' if outcome.reason else ''}{outcome.reason}."
            text += f" Recorded in {path}" if path else " Nothing was recorded."
            self.say(text, offers=offers)
            if self._close_when_ended:
                QTimer.singleShot(0, self, self.close)
        else:
            # What to do next is on the buttons, not on the command line.
            error = live.error.cause if isinstance(live.error, EngineDied) else str(live.error)
            problem = outcome.failure if outcome else error
            self.say(problem.replace("`", ""), "alarm", offers)
            QApplication.alert(self)
        self._close_when_ended = False
        if live.snapshot is None:
            self._close_run_view()
        self._list_pages()

    def closeEvent(self, event: QCloseEvent) -> None:
        remember_state("geometry", self.saveGeometry())
        if self._preparing:
            self._preparing.cancel()
        run_view = self.run_view
        if run_view and self.connected and run_view.live.snapshot and not self._closing_anyway:
            event.ignore()
            if run_view.live.is_live:
                self.end_run(then_close=True)
            else:
                self._ask("Close", _SILENT, "Close anyway", self._close_anyway)
        elif run_view:
            run_view.live.close()

    def _close_anyway(self) -> None:
        self._closing_anyway = True
        self.close()

    # Recordings and methods

    def browse_rigs(self) -> None:
        self.pages.open(START)
        self.start.browse()

    def browse_recordings(self) -> None:
        dialog = FileDialog(self, "Open", ALL_FILES | RECORDINGS, runs.recordings_folder())
        dialog.choose_file(self.open_recording)

    def open_recording(self, path: Path | str) -> None:
        cast("RecordingsView", self.pages.open("Recordings")).open(path)

    def _show_results(self, call: Call | None) -> None:
        assert self.run_view
        path = str(self.run_view.live.path)
        if call is None or call.method is None:
            self.open_recording(path)
            return
        page = self.pages.open("Models" if call.method.kind == "model" else "Analysis")
        reads_a_file = any(parameter.from_file for parameter in parameters(call.method))
        files = [Path(path)] if reads_a_file else []
        cast("MethodsView", page).present(call.method, files, call.settings)

    def _make_recordings(self) -> QWidget:
        from labrig.window.analysis.recordings import RecordingsView

        view = RecordingsView()
        view.replay_requested.connect(self.replay)
        return view


def _make_methods(*kinds: Kind) -> QWidget:
    from labrig.window.analysis.methods import MethodsView

    return MethodsView(kinds)
