import contextlib
import socket
import struct
from types import SimpleNamespace

import pytest

from drivers.errors import BadReply, LinkLost, NoReply
from drivers.links import MAX_REPLY_BYTES
from drivers.settings import SerialSettings, VisaSettings
from drivers.transports import RealEnvironment
from sim_instruments.line import Line
from tests.drivers.bench import Bench
from tests.drivers.served import WallClock, served
from tests.drivers.transcript import Transcript
from tests.sim_instruments.echo import Echo

TIMEOUT = 10.0
ROUTES = [(on, library) for on in ("pty", "socket") for library in ("pyserial", "pyvisa")]


def connect(address, library="pyserial", environment=None, **settings):
    environment = environment or RealEnvironment(WallClock())
    on_socket = isinstance(address, int)
    if library == "pyserial":
        port = f"socket://127.0.0.1:{address}" if on_socket else address
        return environment.open_serial(SerialSettings(port=port, **settings))
    resource = f"TCPIP::127.0.0.1::{address}::SOCKET" if on_socket else f"ASRL{address}::INSTR"
    return environment.open_visa(VisaSettings(resource=resource, **settings))


def ask(link, text):
    link.write(text)
    return link.read_until(b"\n", TIMEOUT)


@pytest.fixture
def line():
    return Line([Echo(delay=0.001)], seed=1)


@pytest.mark.parametrize(("on", "library"), ROUTES)
def test_bytes_travel_both_ways_for_one_client_after_another(line, on, library):
    with served(line, on) as address:
        connect(address, library).close()
        with contextlib.closing(connect(address, library)) as link:
            assert ask(link, b"a1\na2\n") == b"A1\n"
            assert link.read(1, TIMEOUT) == b"A"
            assert link.read(1, TIMEOUT) == b"2"
            link.discard_input()
            line.set_fault("split", True)
            assert ask(link, b"a\x00\x11\x13\r\xff\n") == b"A\x00\x11\x13\r\xff\n"
            with pytest.raises(NoReply):
                link.read_until(b"\n", 0.02)
            assert link.read(4, 0.02) == b""


def test_instruments_share_a_port_until_the_last_one_leaves(line):
    environment = RealEnvironment(WallClock())
    with served(line) as path:
        first, second = (connect(path, environment=environment) for _ in range(2))
        with pytest.raises(LinkLost, match="same baud rate"):
            connect(path, environment=environment, baud=300)
        first.close()
        first.close()
        assert ask(second, b"a\n") == b"A\n"
        with pytest.raises(LinkLost, match="in use"):
            connect(path)
        second.close()
        connect(path).close()


@pytest.mark.parametrize("library", ["pyserial", "pyvisa"])
def test_a_port_that_vanishes_is_a_lost_link(line, library):
    with served(line) as path:
        link = connect(path, library)
    with pytest.raises(LinkLost, match="was lost"):
        ask(link, b"a\n")


def test_an_unplugged_socket_drops_its_client_and_comes_back(line):
    with served(line, "socket") as port:
        link = connect(port)
        assert ask(link, b"a\n") == b"A\n"
        line.set_fault("unplug", True)
        with pytest.raises(LinkLost):
            ask(link, b"a\n")
        line.set_fault("unplug", False)
        with contextlib.closing(connect(port, "pyvisa")) as link:
            assert ask(link, b"a\n") == b"A\n"


def test_the_host_survives_a_client_that_is_killed(line):
    with served(line, "socket") as port:
        with socket.create_connection(("127.0.0.1", port)) as killed:
            killed.sendall(b"a1\n")
            assert killed.recv(1) == b"A"
            killed.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        with contextlib.closing(connect(port, "pyvisa")) as link:
            assert ask(link, b"a2\n") == b"A2\n"


def test_a_write_that_cannot_leave_has_a_deadline():
    link = connect("loop://", baud=300, timeout=0.01)
    with pytest.raises(NoReply, match="takes no more data"):
        link.write(b"a" * 100)


@pytest.mark.parametrize("library", ["pyserial", "pyvisa"])
def test_a_missing_port_is_explained(tmp_path, monkeypatch, library):
    monkeypatch.setattr(
        "serial.tools.list_ports.comports", lambda: [SimpleNamespace(device="COM7")]
    )
    with pytest.raises(LinkLost, match=r"no such port.*COM7"):
        connect(str(tmp_path / "absent"), library)


@pytest.mark.parametrize("library", ["pyserial", "pyvisa"])
def test_a_socket_without_a_listener_is_explained(library):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(LinkLost, match="nothing listens there"):
            connect(reserved.getsockname()[1], library).write(b"a\n")


def test_a_missing_visa_library_is_explained(monkeypatch):
    def missing(library):
        raise OSError("Could not open VISA library")

    monkeypatch.setattr("pyvisa.ResourceManager", missing)
    with pytest.raises(LinkLost, match="no VISA library"):
        RealEnvironment(WallClock()).open_visa(VisaSettings(resource="x", library="@ivi"))


def test_a_url_that_would_write_a_file_is_refused(tmp_path):
    with pytest.raises(LinkLost, match="socket://"):
        connect(f"spy://{tmp_path}/absent?file={tmp_path}/log")
    assert not list(tmp_path.iterdir())


def test_an_endless_reply_is_cut_off():
    link = Transcript((b"?", b"x" * (MAX_REPLY_BYTES + 1))).open_serial(None)
    with pytest.raises(BadReply, match="without end"):
        ask(link, b"?")


def test_a_transcript_fails_on_a_wrong_request_and_on_leftovers():
    with pytest.raises(AssertionError, match="expected"):
        Transcript((b"a",)).open_serial(None).write(b"b")
    with pytest.raises(AssertionError, match="never sent"), Transcript((b"a",)):
        pass
    with pytest.raises(AssertionError, match="never read"), Transcript((b"a", b"b")) as script:
        script.open_serial(None).write(b"a")


@pytest.mark.parametrize("spelling", ["com12", "Com12:", r"\\.\COM12", " COM12"])
def test_every_spelling_of_a_windows_port_is_one_bus(spelling):
    settings = {"port": spelling, "full_scale": "50 ln/min"}
    assert Bench("alicat", settings, {"flow": {}}).driver.plan.bus == "COM12"
    assert Bench("scpi", {"port": spelling}).driver.plan.bus == "COM12"
    assert SerialSettings(port="/dev/com12").port == "/dev/com12"


def test_a_visa_serial_port_is_not_reconfigured_and_keeps_half_a_reply(line, monkeypatch):
    with served(line) as path, contextlib.closing(connect(path, "pyvisa")) as link:
        monkeypatch.setattr("serial.Serial._reconfigure_port", lambda *_: pytest.fail("set again"))
        link.write(b"a1\n")
        assert link.read(1, TIMEOUT) == b"A"
        with pytest.raises(NoReply):
            link.read_until(b"\r", 0.02)
        assert link.read(2, TIMEOUT) == b"1\n"


def test_a_visa_resource_does_not_silently_drop_hardware_flow_control():
    with pytest.raises(ValueError, match="rts_cts"):
        Bench("scpi", {"resource": "ASRL3::INSTR", "rts_cts": True})


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (
            "could not open port 'COM12': PermissionError(13, 'Zugriff verweigert', None, 5)",
            "in use",
        ),
        ("Could not open port: [WinError 10061] Es konnte keine Verbindung", "nothing listens"),
    ],
)
def test_windows_errors_are_explained_in_any_language(monkeypatch, text, advice):
    def refuse(*arguments, **settings):
        raise OSError(text)

    monkeypatch.setattr("serial.serial_for_url", refuse)
    with pytest.raises(LinkLost, match=advice):
        connect("COM12")
