"""Puts a simulated line on a pseudo-terminal or a loopback socket, for any program to open."""

from __future__ import annotations

import contextlib
import os
import selectors
import socket
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager

from sim_instruments.line import Line

MAX_CLIENTS = 16
_LONGEST_WAIT = 0.02
_MAX_BLOCKED_ROUNDS = 25
_CHUNK = 4096

Lock = AbstractContextManager[object]
Stop = Callable[[], None]


def host_on_pty(line: Line, now: Callable[[], float], lock: Lock) -> tuple[str, Stop]:
    """Serve the line on a pseudo-terminal. Returns its path, and a function that stops it.

    The path must last, so `unplug` shows as silence.
    """
    host = _PtyHost(line, now, lock)
    return host.path, host.start()


def host_on_socket(line: Line, now: Callable[[], float], lock: Lock) -> tuple[int, Stop]:
    """Serve the line on 127.0.0.1. Returns the port, and a function that stops it.

    Replies go to the client that spoke last.
    """
    host = _SocketHost(line, now, lock)
    return host.port, host.start()


class _Host(ABC):
    """A thread that carries bytes both ways. Each selector key holds what to call when ready."""

    def __init__(self, line: Line, now: Callable[[], float], lock: Lock) -> None:
        self._line = line
        self._now = now
        self._lock = lock
        self._selector = selectors.DefaultSelector()
        self._stopping = threading.Event()
        self._unsent = b""

    def start(self) -> Stop:
        thread = threading.Thread(target=self._serve, name="simulated line", daemon=True)
        thread.start()

        def stop() -> None:
            self._stopping.set()
            thread.join(timeout=5)

        return stop

    def _serve(self) -> None:
        try:
            while not self._stopping.is_set():
                with self._lock:
                    now = self._now()
                    # Until the client takes more, replies wait in the line, which is bounded.
                    self._unsent = self._unsent or self._line.take(now)
                    due = self._line.next_arrival()
                self._deliver()
                wait = _LONGEST_WAIT if due is None or self._unsent else due - now
                for key, _ in self._selector.select(min(max(wait, 0.0), _LONGEST_WAIT)):
                    key.data()
        finally:
            self._close()
            self._selector.close()

    def _hear(self, data: bytes) -> None:
        with self._lock:
            self._line.send(data, self._now())

    @abstractmethod
    def _deliver(self) -> None:
        """Pass on as much of `_unsent` as goes without blocking."""

    @abstractmethod
    def _close(self) -> None: ...


class _PtyHost(_Host):
    """A line behind a pseudo-terminal, which a program opens as a serial port."""

    path: str
    _ours: int
    _theirs: int
    _blocked_rounds: int

    def __init__(self, line: Line, now: Callable[[], float], lock: Lock) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals; serve this instrument on a socket")
        import tty

        super().__init__(line, now, lock)
        # Holding the client's end open too keeps the terminal alive between clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self._blocked_rounds = 0
        self.path = os.ttyname(self._theirs)
        self._selector.register(self._ours, selectors.EVENT_READ, self._read)

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._hear(os.read(self._ours, _CHUNK))

    def _deliver(self) -> None:
        try:
            while self._unsent:
                self._unsent = self._unsent[os.write(self._ours, self._unsent) :]
            self._blocked_rounds = 0
        except BlockingIOError:
            self._blocked_rounds += 1
            if self._blocked_rounds > _MAX_BLOCKED_ROUNDS:
                # Nobody is reading, and the next client must not get these.
                self._unsent = b""

    def _close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class _SocketHost(_Host):
    """A line behind a loopback socket. Unplugging it drops every client."""

    def __init__(self, line: Line, now: Callable[[], float], lock: Lock) -> None:
        super().__init__(line, now, lock)
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self.port: int = self._server.getsockname()[1]
        self._clients: list[socket.socket] = []
        self._speaker: socket.socket | None = None
        self._times_unplugged = line.times_unplugged
        self._selector.register(self._server, selectors.EVENT_READ, self._accept)

    def _accept(self) -> None:
        try:
            client, _ = self._server.accept()
        except OSError:
            return
        if self._line.unplugged or len(self._clients) >= MAX_CLIENTS:
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._clients.append(client)
        self._selector.register(client, selectors.EVENT_READ, lambda: self._read(client))

    def _read(self, client: socket.socket) -> None:
        try:
            data = client.recv(_CHUNK)
            if sys.platform == "linux":
                # A delayed acknowledgement would stall a write followed by a query for 40 ms.
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._drop(client)
            return
        if client is not self._speaker:
            self._speaker = client
            self._unsent = b""
            with self._lock:
                self._line.clear()
        self._hear(data)

    def _deliver(self) -> None:
        if self._times_unplugged != self._line.times_unplugged:
            self._times_unplugged = self._line.times_unplugged
            self._drop_all()
        if self._speaker is None:
            self._unsent = b""
        elif self._unsent:
            try:
                self._unsent = self._unsent[self._speaker.send(self._unsent) :]
            except BlockingIOError:
                pass
            except OSError:
                self._drop(self._speaker)

    def _drop(self, client: socket.socket) -> None:
        self._selector.unregister(client)
        self._clients.remove(client)
        client.close()
        if client is self._speaker:
            self._speaker = None

    def _drop_all(self) -> None:
        for client in tuple(self._clients):
            self._drop(client)

    def _close(self) -> None:
        self._drop_all()
        self._server.close()
