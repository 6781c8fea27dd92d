from labrig.control.status import Update
from labrig.engine.bus import Job, SimulatedBus
from labrig.engine.clock import SimulatedClock
from labrig.runs.mailbox import Mailbox


def polled_bus(done, period=0.1, takes=0.0):
    bus = SimulatedBus(SimulatedClock())

    def poll(job):
        bus.clock.sleep(takes)
        bus.post(done.append, "reading")
        job.due += period

    bus.jobs.append(Job(poll, 0.0))
    return bus


def test_a_result_arrives_only_once_its_exchange_is_over():
    done = []
    bus = polled_bus(done, period=10, takes=0.25)
    bus.work(0.0, 0.1)
    bus.deliver(0.2)
    assert done == []
    bus.deliver(0.3)
    assert done == ["reading"]


def test_orders_go_by_rank_and_the_newest_replaces_its_like():
    done = []
    bus = polled_bus([])
    for key, rank, text in (("air", 5, "air"), ("valve", 0, "open"), ("valve", 0, "shut")):
        bus.order(key, rank, lambda text=text: done.append(text))
    bus.work(0.0, 0.1)
    assert done == ["shut", "air"]


def test_a_stream_of_ordinary_orders_does_not_starve_the_readings():
    done = []
    bus = polled_bus(done)
    for step in range(50):
        bus.order("stage", 4, lambda: bus.clock.sleep(0.15))
        bus.work(step / 10, (step + 1) / 10)
    bus.deliver(10.0)
    assert len(done) > 15


def test_updates_that_nobody_fetched_are_merged_and_lose_no_reply():
    mailbox = Mailbox()
    mailbox.put(Update("old", events=["a"], replies={1: None}))
    mailbox.put(Update("new", events=["b"], replies={2: "refused"}))
    update = mailbox.get(0)
    assert (update.snapshot, update.events) == ("new", ["a", "b"])
    assert update.replies == {1: None, 2: "refused"}
    assert mailbox.get(0) is None
