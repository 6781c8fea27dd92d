import pytest

from drivers.errors import LinkLost, NoReply
from drivers.settings import SerialSettings, VisaSettings
from labrig.runs.simulation.environment import SimulatedEnvironment
from sim_instruments.line import Line
from tests.drivers.transcript import FakeClock
from tests.sim_instruments.echo import Echo

PORT = SerialSettings(port="COM3")


@pytest.fixture
def line():
    return Line([Echo(delay=0.027)], seed=1)


@pytest.fixture
def environment(line):
    return SimulatedEnvironment(FakeClock(), {"COM3": line, "GPIB0::9::INSTR": line}, None)


def test_delays_and_timeouts_cost_simulated_time(environment):
    link = environment.open_visa(VisaSettings(resource="GPIB0::9::INSTR"))
    link.write(b"a1\n")
    assert link.read_until(b"\n", 0.5) == b"A1\n"
    assert environment.clock.now() == pytest.approx(0.027)
    with pytest.raises(NoReply):
        link.read_until(b"\n", 3600.0)
    assert environment.clock.now() == pytest.approx(3600.027)


def test_a_count_returns_what_there_is(environment, line):
    line.set_fault("split", True)
    link = environment.open_serial(PORT)
    link.write(b"abcdef\n")
    assert [link.read(5, 1.0), link.read(5, 1.0)] == [b"ABCDE", b"F\n"]


def test_discarding_spares_a_reply_that_is_still_on_its_way(environment):
    link = environment.open_serial(PORT)
    link.write(b"a1\n")
    environment.clock.sleep(1.0)
    link.write(b"a2\n")
    link.discard_input()
    assert link.read_until(b"\n", 0.5) == b"A2\n"


def test_after_an_unplugging_each_user_reconnects_in_its_own_time(environment, line):
    first, second = environment.open_serial(PORT), environment.open_serial(PORT)
    line.set_fault("unplug", True)
    with pytest.raises(LinkLost, match="unplugged"):
        first.write(b"a\n")
    first.close()
    with pytest.raises(LinkLost, match="no such port"):
        environment.open_serial(PORT)
    line.set_fault("unplug", False)
    first = environment.open_serial(PORT)
    with pytest.raises(LinkLost):
        second.write(b"a\n")
    second.close()
    first.write(b"a\n")
    assert first.read_until(b"\n", 0.5) == b"A\n"


def test_nothing_real_is_reached(environment):
    with pytest.raises(LinkLost, match="no simulated instrument"):
        environment.open_serial(SerialSettings(port="COM4"))
    with pytest.raises(LinkLost, match="no NI chassis"):
        environment.daqmx_channel()
