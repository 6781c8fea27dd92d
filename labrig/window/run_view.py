"""Everything in the window that belongs to one run, from its engine to its pages."""

from __future__ import annotations

import functools

from PySide6.QtCore import QObject, Signal

from labrig.control import commands as c
from labrig.control.states import State
from labrig.runs.link import ProcessLink
from labrig.runs.replay import ReplayLaunch
from labrig.window.live import LiveRig
from labrig.window.operate.by_hand import ByHand
from labrig.window.operate.checkout import Checkout
from labrig.window.operate.header import Header
from labrig.window.operate.instruments import Instruments
from labrig.window.operate.log import LogPage
from labrig.window.operate.loops import Loops
from labrig.window.operate.overview import Overview
from labrig.window.operate.prompt import PromptBar
from labrig.window.operate.recipes import Recipes
from labrig.window.operate.replay import ReplayBanner
from labrig.window.operate.simulation import SimulationBanner
from labrig.window.pages import Page
from labrig.window.plots.points import PointsPlot
from labrig.window.plots.trends import TrendsView
from labrig.window.plots.views import extra_views
from labrig.window.runs import Run
from labrig.window.widgets import Card, boxed, column

_AT_REST = (State.IDLE, State.POST_PURGE, State.LOCKOUT, State.CHECKOUT)


class RunView(QObject):
    """One run's link to its engine, and its header, banner and pages.

    Pages that keep a history are made at once, and the others when they are first opened.
    """

    results_wanted = Signal(object)
    seek_wanted = Signal(object)
    keep_wanted = Signal(str, str)
    close_wanted = Signal()

    def __init__(self, run: Run, parent: QObject) -> None:
        super().__init__(parent)
        self.run = run
        rig = run.rig
        launch = run.launch
        self.link = ProcessLink(launch)
        live = self.live = LiveRig(
            rig,
            self.link,
            launch.out,
            simulated=launch.simulated,
            replaying=isinstance(launch, ReplayLaunch),
            parent=self,
        )
        self.shutting_down = False
        self.header = Header(live)
        self.prompt = PromptBar(live)
        self.banner: SimulationBanner | ReplayBanner | None = None
        if isinstance(launch, ReplayLaunch):
            self.banner = ReplayBanner(live, launch)
            self.banner.seek_wanted.connect(lambda moved: self.seek_wanted.emit(Run(rig, moved)))
            self.banner.keep_wanted.connect(self.keep_wanted)
            self.banner.close_wanted.connect(self.close_wanted)
        elif launch.simulated or rig.spec.served:
            self.banner = SimulationBanner(live)
        self.top = boxed(column(*filter(None, (self.banner, self.header)), gap=0))
        self.pages = self._make_pages()

    def _make_pages(self) -> dict[str, Page]:
        live = self.live
        pages: dict[str, Page] = {"Overview": Overview(live), "Trends": Card("", TrendsView(live))}
        if live.replaying:
            pages["Points"] = Card("", PointsPlot(live))
        else:
            recipes = pages["Recipes"] = Recipes(live)
            recipes.results_wanted.connect(self.results_wanted)
        pages |= {title: Card("", view) for title, view in extra_views(live)}
        if live.rig.loops:
            pages["Loops"] = functools.partial(Loops, live)
        if not live.replaying:
            pages["By hand"] = functools.partial(ByHand, live)
            pages["Checkout"] = functools.partial(Checkout, live)
        pages["Log"] = functools.partial(LogPage, live, self.run.launch.details)
        return pages | {"Instruments": Instruments(live)}

    def in_progress(self) -> str:
        """What ending the run now would interrupt, if anything."""
        snapshot = self.live.snapshot
        if snapshot is None or not self.live.running:
            return ""
        if snapshot.burner.state not in _AT_REST:
            lit = snapshot.burner.state is State.RUNNING
            return "The burner is lit." if lit else f"The burner is in its {snapshot.burner.state}."
        if snapshot.recipe and snapshot.recipe.active:
            return "A recipe is under way."
        on = self.live.heaters_on(snapshot)
        return f"{on[0].label} is on." if on else ""

    def shut_down(self, *, hurry: bool = False) -> None:
        """End the run: fuel off, post-purge, then seal. A simulation does it as fast as it can."""
        self.shutting_down = True
        recipe = self.live.snapshot.recipe if self.live.snapshot else None
        if recipe and recipe.active:
            self.live.send(c.Shutdown("aborted", "The operator ended the run", hurry))
        else:
            self.live.send(c.Shutdown(hurry=hurry))
        if self.live.simulated:
            self.live.send(c.SetSpeed(None))
