"""The simulated chassis, reached in the same process or on a loopback port."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import grpc
from nidaqmx._stubs import nidaqmx_pb2 as messages

from sim_instruments.daqmx.backplane import Backplane
from sim_instruments.daqmx.modules import Refusal
from sim_instruments.daqmx.service import NotYet, Service
from sim_instruments.device import Device, Setup

_METHODS = tuple(name for name in vars(Service) if name[0].isupper())
# How long a silent chassis keeps a client waiting that has set no deadline.
_LONGEST_SILENCE = 60.0

_Answer = Callable[[Any, float], Any]


class Clock(Protocol):
    """The time on which a call in the same process waits."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class SimChassis(Device):
    """A simulated CompactDAQ chassis.

    With "timeout" it answers nothing, with "unplug" it is gone; its watchdog runs on.
    """

    faults = frozenset({"timeout", "unplug", "overflow"})

    def __init__(self, setup: Setup) -> None:
        self._backplane = Backplane(setup)
        self._service = Service(self._backplane)
        self.silent = False

    def advance(self, now: float) -> None:
        self._backplane.advance(now)

    def set_fault(self, kind: str, active: bool, now: float) -> None:
        backplane = self._backplane
        if kind == "timeout":
            self.silent = active
        elif kind == "unplug":
            backplane.unplugged = active
            if active:
                backplane.abort_tasks()
        elif kind == "overflow":
            backplane.overflowing = active
            for task in backplane.tasks.values():
                task.overflowed |= active
        else:
            super().set_fault(kind, active, now)

    def channel(self, clock: Clock) -> Any:
        """A gRPC channel that calls the chassis directly, and waits on `clock`."""
        return _DirectChannel(self, clock)

    def listen(
        self, now: Callable[[], float], lock: AbstractContextManager[Any]
    ) -> tuple[int, Callable[[], None]]:
        """Serve on a free loopback port. Returns the port, and a function that stops serving."""
        handlers = {
            name: grpc.unary_unary_rpc_method_handler(
                self._handler(self.method(name), now, lock),
                request_deserializer=getattr(messages, f"{name}Request").FromString,
                response_serializer=getattr(messages, f"{name}Response").SerializeToString,
            )
            for name in _METHODS
        }
        service = grpc.method_handlers_generic_handler("nidaqmx_grpc.NiDAQmx", handlers)
        workers = ThreadPoolExecutor(4, "simulated chassis")
        server = grpc.server(workers, [service], options=[("grpc.so_reuseport", 0)])
        port: int = server.add_insecure_port("127.0.0.1:0")
        server.start()

        def stop() -> None:
            server.stop(None).wait()
            workers.shutdown(wait=False)

        return port, stop

    def method(self, name: str) -> _Answer:
        """One of NI's methods, as a function from its request and the time to its response."""
        handle = getattr(self._service, name)
        watch = self._backplane.watch
        response = getattr(messages, f"{name}Response")
        last: tuple[Any, Any] = None, response()

        def answer(request: Any, now: float) -> Any:
            nonlocal last
            watch(now)
            fields = handle(request, now)
            # Building a message is a large part of a call, and most answers repeat the last.
            if fields != last[0]:
                last = fields, response(**fields)
            return last[1]

        return answer

    def _handler(
        self, answer: _Answer, now: Callable[[], float], lock: AbstractContextManager[Any]
    ) -> Callable[[Any, Any], Any]:
        def wait(context: Any, seconds: float) -> None:
            client_left = threading.Event()
            if context.add_callback(client_left.set):
                client_left.wait(seconds)

        def handle(request: Any, context: Any) -> Any:
            while not self.silent:
                try:
                    with lock:
                        return answer(request, now())
                except NotYet as delay:
                    wait(context, delay.seconds)
                    request.timeout = 0
                except Refusal as refusal:
                    context.set_trailing_metadata([("ni-error", str(refusal.code))])
                    context.abort(grpc.StatusCode.UNKNOWN, str(refusal))
            wait(context, _LONGEST_SILENCE)
            return context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")

        return handle


class _Metadatum(NamedTuple):
    """One entry of a call's trailing metadata, in which NI's error code travels."""

    key: str
    value: str


class _CallFailed(grpc.RpcError):  # type: ignore[misc]
    """A failed call, with as much of gRPC's error as `nidaqmx` reads."""

    def __init__(self, status: Any, text: str, *metadata: _Metadatum) -> None:
        self._status = status
        self._text = text
        self._metadata = metadata

    def code(self) -> Any:
        return self._status

    def details(self) -> str:
        return self._text

    def trailing_metadata(self) -> tuple[_Metadatum, ...]:
        return self._metadata


def _unimplemented(*arguments: Any, **options: Any) -> None:
    raise _CallFailed(grpc.StatusCode.UNIMPLEMENTED, "The simulated chassis lacks this method.")


class _DirectChannel:
    """Stands in for a gRPC channel, and calls the chassis with no socket between."""

    def __init__(self, chassis: SimChassis, clock: Clock) -> None:
        self._chassis = chassis
        self._clock = clock

    def unary_unary(self, method: str, **codecs: Any) -> Callable[..., Any]:
        name = method.rpartition("/")[2]
        if name not in _METHODS:
            return _unimplemented
        chassis = self._chassis
        clock = self._clock
        answer = self._chassis.method(name)

        def call(request: Any, metadata: Any = None, timeout: float = _LONGEST_SILENCE) -> Any:
            while not chassis.silent:
                try:
                    return answer(request, clock.now())
                except NotYet as delay:
                    clock.sleep(min(delay.seconds, timeout))
                    if delay.seconds > timeout:
                        break
                    request.timeout = 0
                except Refusal as refusal:
                    code = _Metadatum("ni-error", str(refusal.code))
                    raise _CallFailed(grpc.StatusCode.UNKNOWN, str(refusal), code) from None
            else:
                clock.sleep(timeout)
            raise _CallFailed(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")

        return call

    def unary_stream(self, method: str, **codecs: Any) -> Callable[..., Any]:
        return _unimplemented

    def close(self) -> None:
        """There is nothing to release."""
