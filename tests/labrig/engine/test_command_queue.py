"""What is slow stays out of the control step, and out of a stop's way."""

import threading

from labrig.control import averaging
from labrig.control import commands as c
from labrig.control.states import State
from labrig.engine.command_queue import CommandQueue
from tests.labrig.control.safety.watched import Rig


def test_a_stop_passes_a_recipe_being_prepared_and_voids_what_it_passed(monkeypatch):
    rig = Rig().light()
    engine, release, done, errors = rig.engine, threading.Event(), threading.Event(), []
    prepare, submit = engine.runner.prepare, engine.submit

    def noted(command, ticket):
        submit(command, ticket)
        if ticket == 3:
            done.set()

    monkeypatch.setattr(engine.runner, "prepare", lambda it: release.wait(30) and prepare(it))
    monkeypatch.setattr(engine, "submit", noted)
    queue = CommandQueue(engine, errors.append)
    relight = c.RunSteps(({"do": "soak", "duration": 5}, {"do": "light"}))
    for ticket, command in enumerate((relight, c.Light(), c.Note("kept"), c.Stop()), 1):
        queue.put(command, ticket)
    engine.step(rig.now + 0.1)
    assert rig.state is State.POST_PURGE
    release.set()
    assert done.wait(30)
    engine.step(rig.now + 0.1)
    stopped = "The rig was stopped before that could begin."
    assert engine.update().replies == {1: stopped, 2: stopped, 3: None, 4: None}
    assert not (errors or engine.runner.active)


def test_in_real_time_a_long_measurement_is_averaged_outside_the_step(monkeypatch):
    rig = Rig().send(c.Measure(2)).run(1.5)
    engine, release, mean = rig.engine, threading.Event(), averaging._mean
    measurement = engine.control.meter.measurement
    monkeypatch.setattr(averaging, "_MOST_VALUES_IN_A_STEP", 10)
    monkeypatch.setattr(averaging, "_mean", lambda *columns: release.wait(30) and mean(*columns))
    engine.control.meter.may_wait = False
    engine.control.record()
    engine.control.meter.conclude()
    assert not engine.control.points
    release.set()
    measurement._averaging.join(30)
    engine.control.meter.conclude()
    assert engine.control.points[0].means["emergency_stop_ok"].value == 1
