"""Drives a simulated rig step by step, with the plant's true state at hand."""

import functools
import itertools

from benchmarks.edited_rigs import edited
from labrig.control.commands import InjectFault, Light, Shutdown
from labrig.control.outbox import Outbox
from labrig.control.states import State
from labrig.engine.engine import Engine
from labrig.errors import Refused
from labrig.files import parse_toml
from labrig.recipes.runner import RecipeRunner
from labrig.rig import load_rig
from labrig.runs.simulation.simulated_rig import SimulatedRig


def edited_rig(changes="", name="radiant", settings=None, without=()):
    """A bundled rig with this TOML merged in, and the dotted keys in `without` removed."""
    rig = load_rig(name, settings)
    table = parse_toml(rig.documents["rig.toml"], "rig.toml")
    return edited(table, rig.documents, changes, without, settings)


class SteppedRig:
    def __init__(self, rig=None, *, seed=0, recorder=None, connect=True, forward_samples=False):
        self.rig = rig or load_rig("radiant")
        self.simulation = SimulatedRig(self.rig, seed)
        self.plant = self.simulation.plant
        outbox = Outbox(recorder, forward_samples=forward_samples)
        runner = functools.partial(RecipeRunner, unattended=True)
        self.engine = Engine(self.rig, self.simulation, outbox, runner=runner)
        self.events, self.points, self._replies = [], [], {}
        self._steps, self._tickets = itertools.count(), itertools.count(1)
        if connect:
            self.until(lambda: self.engine.phase == "ready")

    @property
    def now(self):
        return self.engine.now

    @property
    def state(self):
        return self.engine.control.supervisor.state

    def value(self, name):
        return self.engine.control.table.value(name)

    def step(self):
        self.engine.step(next(self._steps) * self.rig.step)
        if self.engine.has_news:
            update = self.engine.update()
            self.events += update.events
            self.points += update.points
            self._replies |= update.replies

    def run(self, seconds):
        for _ in range(round(seconds / self.rig.step)):
            self.step()

    def until(self, done, within=120.0):
        deadline = self.now + within
        while not done():
            assert self.now <= deadline, f"still waiting; last events: {self.texts()[-5:]}"
            self.step()

    def send(self, command):
        """Takes one step, and raises if the command is refused."""
        ticket = next(self._tickets)
        self.engine.submit(command, ticket)
        self.step()
        if refusal := self._replies.pop(ticket):
            raise Refused(refusal)

    def fault(self, kind, target="", active=True):
        self.send(InjectFault(kind, target, active))

    def light(self):
        self.send(Light(confirmed=True))
        self.until(lambda: self.state is State.RUNNING)
        return self

    def shut_down(self):
        self.send(Shutdown())
        self.until(lambda: self.engine.phase == "closed", within=3600)
        return self.engine.finish()

    def texts(self, kind=None):
        return [event.text for event in self.events if kind in (None, event.kind)]
