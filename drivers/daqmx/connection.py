"""The way to a chassis: every call gets a deadline, and NI's errors become ours."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

import grpc
import nidaqmx
import nidaqmx.system
from nidaqmx import errors as ni
from nidaqmx.system.watchdog import WatchdogTask

from drivers.daqmx.settings import DaqmxSettings
from drivers.errors import InstrumentError, LinkLost, NoReply, Rejected, WatchdogExpired

T = TypeVar("T")

SETUP_DEADLINE = 20.0
_SLOW_METHODS = ("/ResetDevice", "/TaskControl", "/StartTask")

_EXPIRED = {-201478, -201434, -200712, -200681, -200678, -200644}
_GONE = {
    -88705, -88708, -88709, -88710, -50405, -201003, -200088, -200220,
    -201250, -201251, -201252, -201253, -201390, -201401, -201438,
}  # fmt: skip
_NOT_RESERVED = {-201273, -201388, -201420}
_TIMED_OUT = {-200284, -200474}
_IN_USE = "close the other program that uses the chassis, such as a test panel in NI MAX"
_REMEDIES = {
    -50103: _IN_USE,
    -201477: _IN_USE,
    -200662: "this chassis has no watchdog; remove that setting, or use a cDAQ-9185 or 9189",
}


class DaqmxClient:
    """The way into NI-DAQmx for one chassis.

    That is NI's library on this computer, its gRPC server, or a simulated chassis's own channel.
    """

    def __init__(self, settings: DaqmxSettings, simulated_channel: Any | None) -> None:
        self._settings = settings
        self.in_process = simulated_channel is not None
        self._socket = None
        channel = simulated_channel
        if channel is None and settings.server:
            # A shared subchannel would carry an earlier failure's back-off into this attempt.
            options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
            channel = self._socket = grpc.insecure_channel(settings.server, options)
        self._grpc = None
        self._worker = None
        if channel is None:
            self._worker = Worker()
        else:
            self._grpc = nidaqmx.GrpcSessionOptions(_Deadlines(channel, settings.timeout), "")

    @property
    def remote(self) -> bool:
        """Whether calls go over gRPC.

        A server keeps its tasks when their client dies, so they are named and found again.
        """
        return self._grpc is not None

    def call(self, function: Callable[..., T], *arguments: Any, slow: bool = False) -> T:
        """Call a function that uses `nidaqmx`, with a deadline, raising only our own errors.

        `slow` allows it the time that setting up can take.
        """
        try:
            if self._worker is None:
                return function(*arguments)
            deadline = SETUP_DEADLINE if slow else self._settings.timeout
            return self._worker.run(partial(function, *arguments), deadline)
        except ni.Error as error:
            raise self._explain(error) from error
        except OSError as error:  # how ctypes reports a crash inside the library on Windows
            raise LinkLost(f"NI-DAQmx failed ({error}); restart NI's services") from error

    def system(self) -> Any:
        return nidaqmx.system.System(self._grpc)

    def task(self, purpose: str) -> Any:
        return nidaqmx.Task(self._name(purpose), grpc_options=self._grpc)

    def watchdog_task(self, timeout: float) -> Any:
        return WatchdogTask(self._settings.chassis, self._name("watchdog"), timeout, self._grpc)

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        if self._worker is not None:
            self._worker.stop()

    def _name(self, purpose: str) -> str:
        name = f"labrig-{self._settings.chassis}-{purpose.replace('/', '-')}"
        return name if self.remote else ""

    def _explain(self, error: Any) -> InstrumentError:
        settings = self._settings
        if isinstance(error, ni.DaqNotFoundError | ni.DaqNotSupportedError):
            return LinkLost(
                "NI's driver is not installed on this computer; install NI-DAQmx, set 'server' "
                "to a computer that runs NI's gRPC Device Server, or simulate with --sim"
            )
        if isinstance(error, ni.RpcError):
            if error.rpc_code == grpc.StatusCode.DEADLINE_EXCEEDED:
                return NoReply(f"{settings.chassis} did not answer in time; check its cable")
            return LinkLost(
                f"no NI gRPC Device Server answers at {settings.server} ({error.description}); "
                "start it, or correct 'server'"
            )
        code = getattr(error, "error_code", 0)
        text = str(error).partition("\n")[0].rstrip(". ") + f" (NI-DAQmx error {code})"
        if code in _EXPIRED:
            return expiry(settings.chassis)
        if code in _GONE:
            return LinkLost(f"{settings.chassis} is gone: {text}; check its power and cable")
        if code in _NOT_RESERVED:
            return LinkLost(f"{text}; reserve the network chassis for this computer in NI MAX")
        if code in _TIMED_OUT:
            return NoReply(f"{settings.chassis} did not answer in time: {text}")
        return Rejected(f"{text}; {_REMEDIES[code]}" if code in _REMEDIES else text)


def expiry(chassis: str) -> WatchdogExpired:
    """The error for a chassis whose watchdog has expired."""
    return WatchdogExpired(
        f"the watchdog of {chassis} was not fed in time, and has set the outputs to their safe "
        "values"
    )


class _Deadlines:
    """A gRPC channel whose calls give up in time. `nidaqmx` sets no deadline of its own."""

    def __init__(self, channel: Any, timeout: float) -> None:
        self._channel = channel
        self._timeout = timeout
        self._calls: dict[str, Any] = {}

    def unary_unary(self, method: str, **codecs: Any) -> Any:
        # Each task builds a stub of several hundred methods.
        if method not in self._calls:
            timeout = SETUP_DEADLINE if method.endswith(_SLOW_METHODS) else self._timeout
            call = self._channel.unary_unary(method, **codecs)
            self._calls[method] = partial(call, timeout=timeout)
        return self._calls[method]

    def unary_stream(self, method: str, **codecs: Any) -> None:
        """Events are not used."""

    stream_unary = stream_stream = unary_stream


class Worker:
    """Runs calls into NI's C library, most of which take no timeout, in order on one thread."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._jobs = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="daqmx", daemon=True).start()

    def run(self, function: Callable[[], T], deadline: float) -> T:
        future: Future[T] = Future()
        self._jobs.put((function, future))
        try:
            return future.result(deadline)
        except TimeoutError:
            # A write that was reported as failed must not be carried out later.
            future.cancel()
            raise NoReply(f"NI-DAQmx did not return within {deadline:g} s") from None

    def stop(self) -> None:
        self._jobs.put(None)

    def _serve(self) -> None:
        while job := self._jobs.get():
            function, future = job
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except Exception as error:
                    future.set_exception(error)
