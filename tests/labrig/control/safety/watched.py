"""A rig under the campaign's referee, driven by a test instead of by chance."""

from benchmarks.failsafe.rigs import burner_rig
from benchmarks.failsafe.scenarios import WatchedRig
from benchmarks.failsafe.terminals import Terminals
from labrig.control import commands as c
from labrig.control.states import State
from labrig.errors import Refused

#: mol/s in one slpm at 298 K and 1 atm.
SLPM = 101325e-3 / 60 / (8.314462618 * 298)
#: A normally open water valve on the chassis: 0 V lets the water flow.
COOLING = """
[outputs.water]
output = { instrument = "daq", signal = "cDAQ1Mod6/ao1" }
calibration = { law = "linear", signal = ["10 V", "0 V"], quantity = [0, 1] }
duty = "cooling"
safe = 1
"""


class Rig(WatchedRig):
    def __init__(self, changes="", without=(), ignition="labrig", *, connect=True):
        super().__init__(burner_rig(changes, without, ignition))
        self.writes = Terminals(self.simulation, lambda: self.now)
        if connect:
            self.until(lambda: self.engine.phase == "ready")

    @property
    def cause(self):
        return self.engine.control.supervisor.cause

    def send(self, command):
        if refusal := self.step(command):
            raise Refused(refusal)
        return self

    def set(self, **values):
        return self.send(c.Set(values))

    def fault(self, kind, target="", active=True):
        return self.send(c.InjectFault(kind, target, active))

    def run(self, seconds):
        for _ in range(round(seconds / self.rig.step)):
            self.step()
        return self

    def until(self, done, within=60.0):
        """Returns the seconds that it took."""
        began = self.now
        while not done():
            assert self.now <= began + within + 1e-6, f"still waiting: {self.texts()[-5:]}"
            self.step()
        return self.now - began

    def reach(self, state, within=60.0):
        return self.until(lambda: self.state is state, within)

    def light(self):
        self.send(c.Light(confirmed=True)).reach(State.RUNNING)
        return self.run(3.5)

    def shut_down(self):
        self.send(c.Shutdown()).until(lambda: self.engine.phase == "closed", 120)
        return self.engine.finish()

    def texts(self, kind=None):
        return [event.text for event in self.events if kind in (None, event.kind)]

    def written_since(self, time):
        return [(w.output, w.signal) for w in self.writes.changes if w.time > time]

    def broken_rules(self):
        return {violation.rule for violation in self.violations()}
