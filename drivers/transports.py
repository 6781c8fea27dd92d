"""Real connections: serial ports through pyserial, and VISA resources through pyvisa."""

from __future__ import annotations

import contextlib
import errno
import time
from collections.abc import Iterator
from typing import Any

from drivers.errors import BadReply, LinkLost, NoReply
from drivers.instrument import Clock, Link
from drivers.links import MAX_REPLY_BYTES, BufferedLink, SharedPorts
from drivers.settings import SerialSettings, VisaSettings

# pyserial's other schemes write files or load classes, which a shared rig file must not do.
_URL_SCHEMES = ("socket", "rfc2217", "hwgrep", "loop")
# Changing a port's timeout reconfigures it, so reads wait in fixed slices.
_READ_SLICE = 0.01
_POLL_PAUSE = 0.002
_CHUNK = 4096


class RealEnvironment:
    """The `Environment` of a real rig."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._ports = SharedPorts()

    def open_serial(self, settings: SerialSettings) -> Link:
        framing = settings.model_dump(
            include={"baud", "data_bits", "parity", "stop_bits", "xon_xoff", "rts_cts"}
        )
        return self._ports.join(settings.port, framing, lambda: _SerialLink(settings))

    def open_visa(self, settings: VisaSettings) -> Link:
        framing = (settings.baud, settings.xon_xoff)
        return self._ports.join(settings.resource, framing, lambda: _VisaLink(settings))

    def daqmx_channel(self) -> None:
        return None


class _SerialLink(BufferedLink):
    """A serial port, or one of pyserial's URLs."""

    def __init__(self, settings: SerialSettings) -> None:
        import serial

        super().__init__(settings.port, time.monotonic)
        scheme, is_url, _ = settings.port.lower().partition("://")
        if is_url and scheme not in _URL_SCHEMES:
            choices = ", ".join(f"{name}://" for name in _URL_SCHEMES)
            raise LinkLost(f"cannot open {self.name}: use a port's name, or one of {choices}")
        try:
            self._port = serial.serial_for_url(
                settings.port,
                baudrate=settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity,
                stopbits=settings.stop_bits,
                xonxoff=settings.xon_xoff,
                rtscts=settings.rts_cts,
                timeout=_READ_SLICE,
                write_timeout=None if scheme == "rfc2217" else settings.timeout,
                exclusive=True,
            )
        except Exception as error:  # termios.error and the URL handlers' own come through too
            raise LinkLost(f"cannot open {self.name}: {_why_not_open(error)}") from error

    def write(self, data: bytes) -> None:
        with self._translated():
            self._port.write(data)

    def _fetch(self, timeout: float, terminator: bytes) -> bytes:
        with self._translated():
            waiting = self._port.in_waiting
            return self._port.read(waiting or 1) if waiting or timeout > 0 else b""

    def _drain(self) -> None:
        with self._translated():
            self._port.reset_input_buffer()

    def _release(self) -> None:
        with contextlib.suppress(Exception):
            self._port.close()

    @contextlib.contextmanager
    def _translated(self) -> Iterator[None]:
        """Turns pyserial's errors into `NoReply` or `LinkLost`."""
        import serial

        try:
            yield
        except serial.SerialTimeoutException as error:
            # Left queued, the command would reach the instrument at some unknown later time.
            with contextlib.suppress(Exception):
                self._port.reset_output_buffer()
            raise NoReply(f"{self.name} takes no more data; check its flow control") from error
        except Exception as error:
            raise self._lost(error) from error


class _VisaLink(BufferedLink):
    """A VISA resource: GPIB, USB, LAN or serial."""

    def __init__(self, settings: VisaSettings) -> None:
        import pyvisa

        super().__init__(settings.resource, time.monotonic)
        self._write_timeout = settings.timeout
        self._is_serial = settings.is_serial
        self._resource: Any = None
        try:
            manager = pyvisa.ResourceManager(settings.library)
        except (OSError, ValueError) as error:
            raise LinkLost(
                f"cannot open {self.name}: no VISA library was found. Install NI-VISA or the "
                'Keysight IO Libraries, or set library = "@py" for LAN and serial instruments'
            ) from error
        try:
            self._resource = manager.open_resource(
                self.name, open_timeout=_milliseconds(settings.timeout)
            )
            if self._is_serial:
                self._resource.timeout = _milliseconds(settings.timeout)
                self._resource.baud_rate = settings.baud
                if settings.xon_xoff:
                    self._resource.flow_control = pyvisa.constants.ControlFlow.xon_xoff
        except Exception as error:  # pyvisa-py raises bare Exception among others
            self._release()
            raise LinkLost(f"cannot open {self.name}: {_why_not_open(error)}") from error

    def write(self, data: bytes) -> None:
        try:
            if not self._is_serial:
                self._resource.timeout = _milliseconds(self._write_timeout)
            self._resource.write_raw(data)
        except ConnectionRefusedError as error:
            # pyvisa-py opens a socket even where nobody listens, so this is when it shows.
            self.close()
            raise LinkLost(f"cannot open {self.name}: {_why_not_open(error)}") from error
        except Exception as error:
            if _is_timeout(error):
                raise NoReply(f"{self.name} takes no data; check its address") from error
            raise self._lost(error) from error

    def _fetch(self, timeout: float, terminator: bytes) -> bytes:
        from pyvisa.constants import StatusCode

        if self._is_serial:
            # pyvisa-py reconfigures the port for each new timeout, with the request still leaving.
            if not (arrived := self._arrived()):
                time.sleep(min(timeout, _POLL_PAUSE))
            return arrived
        # VISA drops what it has read when time runs out, so a count is read byte by byte.
        try:
            self._resource.timeout = _milliseconds(timeout)
            if terminator:
                self._resource.read_termination = chr(terminator[-1])
            with self._resource.ignore_warning(
                StatusCode.success_max_count_read, StatusCode.success_device_not_present
            ):
                data, _ = self._resource.visalib.read(
                    self._resource.session, _CHUNK if terminator else 1
                )
        except Exception as error:
            if _is_timeout(error):
                return b""
            raise self._lost(error) from error
        return bytes(data)

    def _drain(self) -> None:
        # GPIB, USB and VXI-11 instruments drop an unread reply themselves, and log an error
        # when they are read without having been asked.
        if self._is_serial:
            self._arrived()
        elif self.name.upper().endswith("::SOCKET"):
            for _ in range(MAX_REPLY_BYTES // _CHUNK):
                if not self._fetch(0.0, b"\n"):
                    break

    def _arrived(self) -> bytes:
        try:
            waiting = self._resource.bytes_in_buffer
            return bytes(self._resource.read_bytes(waiting)) if waiting else b""
        except Exception as error:
            if getattr(error, "abbreviation", "").startswith("VI_ERROR_ASRL_"):
                raise BadReply(
                    f"{self.name} received damaged bytes; check the baud rate"
                ) from error
            raise self._lost(error) from error

    def _release(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()


def _milliseconds(seconds: float) -> int:
    return max(1, round(seconds * 1000))


def _is_timeout(error: Exception) -> bool:
    return getattr(error, "abbreviation", "") == "VI_ERROR_TMO"


def _why_not_open(error: Exception) -> str:
    """The cause and remedy of a failure to open a port.

    The libraries mostly keep the operating system's error only as text.
    """
    text = f"{type(error).__name__} {error}".lower()
    number = getattr(error, "errno", None)
    if number == errno.ENOENT or "filenotfounderror" in text or "no ports found" in text:
        from serial.tools import list_ports

        present = ", ".join(sorted(port.device for port in list_ports.comports())) or "none"
        return f"there is no such port. Check its cable and name; this computer has: {present}"
    if number == errno.EACCES:
        return "permission denied. Join the group that owns the port, usually 'dialout'"
    if number in (errno.EBUSY, errno.EAGAIN) or "permissionerror" in text or "rsrc_busy" in text:
        return "it is in use. Close the other program that has it open"
    # Windows words its errors in the user's language.
    if "refused" in text or "winerror 10061" in text:
        return "nothing listens there. Check the address and port, and that the device is on"
    if "timed out" in text or "could not connect" in text or "winerror 10060" in text:
        return "it cannot be reached. Check the address, the network and that the device is on"
    if "inv_rsrc_name" in text:
        return "that is no VISA name. Write it like GPIB0::9::INSTR or ASRL3::INSTR"
    if "rsrc_nfound" in text:
        return "VISA knows no such instrument. Check its address and cable, and that it is on"
    if "please install" in text:
        return 'pyvisa-py cannot reach this bus. Install a VISA library and set library = "@ivi"'
    return str(error)
