"""The wire in front of simulated instruments: delays, and the faults of a link."""

from __future__ import annotations

import heapq
import itertools
import random
from collections.abc import Iterable
from typing import ClassVar

from sim_instruments.device import ByteDevice

MAX_PENDING_BYTES = 1 << 20
LATE_BY = (0.6, 3.0)
SPLIT_GAP = (0.001, 0.005)


class Line:
    """One port. Every device hears what is sent, and replies arrive when they are due.

    | Fault | Effect |
    |---|---|
    | timeout | the device neither hears nor answers |
    | late | each reply is held back by `LATE_BY` seconds |
    | split | each reply comes in up to four pieces, `SPLIT_GAP` seconds apart |
    | garble | one byte of each reply is damaged, and has its top bit turned over |
    | unplug | the port is gone, for every device on it; links to it must be opened anew |
    """

    faults: ClassVar[frozenset[str]] = frozenset({"timeout", "late", "split", "garble", "unplug"})

    def __init__(self, devices: Iterable[ByteDevice], seed: int = 0) -> None:
        self.devices = tuple(devices)
        self.unplugged = False
        self.times_unplugged = 0
        self._random = random.Random(seed)
        self._active: list[set[str]] = [set() for _ in self.devices]
        self._held_until = [float("-inf")] * len(self.devices)
        self._pending: list[tuple[float, int, bytes]] = []
        self._pending_bytes = 0
        self._order = itertools.count()

    def set_fault(self, kind: str, active: bool, device: ByteDevice | None = None) -> None:
        """Start or end a fault, for one device or for all on the line."""
        if kind not in self.faults:
            raise ValueError(f"a line cannot have the fault '{kind}'")
        if device is not None and device not in self.devices:
            raise ValueError("that instrument is not on this line")
        if kind == "unplug":
            self.unplugged = active
            if active:
                self.times_unplugged += 1
                self.clear()
            return
        for candidate, kinds in zip(self.devices, self._active, strict=True):
            if device is None or candidate is device:
                (kinds.add if active else kinds.discard)(kind)

    def send(self, data: bytes, now: float) -> None:
        """Pass bytes from the host to the instruments, and queue their replies."""
        if self.unplugged:
            return
        for index, device in enumerate(self.devices):
            kinds = self._active[index]
            if "timeout" in kinds:
                continue
            for reply, delay in device.receive(data, now):
                if kinds and reply:
                    self._queue_with_faults(reply, now + delay, index)
                else:
                    self._queue(reply, max(now + delay, self._held_until[index]))

    def take(self, now: float) -> bytes:
        """The bytes that have reached the host by `now`."""
        arrived = b""
        while self._pending and self._pending[0][0] <= now:
            arrived += heapq.heappop(self._pending)[2]
        self._pending_bytes -= len(arrived)
        return arrived

    def next_arrival(self) -> float | None:
        """When the next bytes are due at the host, if any are on their way."""
        return self._pending[0][0] if self._pending else None

    def clear(self) -> None:
        """Lose every byte that is still on its way."""
        self._pending.clear()
        self._pending_bytes = 0

    def _queue(self, data: bytes, due: float) -> None:
        # Like a full UART, the line keeps the old bytes and loses the new.
        if data and self._pending_bytes + len(data) <= MAX_PENDING_BYTES:
            self._pending_bytes += len(data)
            heapq.heappush(self._pending, (due, next(self._order), data))

    def _queue_with_faults(self, data: bytes, due: float, index: int) -> None:
        kinds = self._active[index]
        chance = self._random
        if "garble" in kinds:
            damaged = bytearray(data)
            damaged[chance.randrange(len(data))] ^= chance.randrange(0x80, 0x100)
            data = bytes(damaged)
        if "late" in kinds:
            due += chance.uniform(*LATE_BY)
        due = max(due, self._held_until[index])
        cuts = chance.sample(range(1, len(data)), min(3, len(data) - 1)) if "split" in kinds else []
        for start, end in itertools.pairwise([0, *sorted(cuts), len(data)]):
            if start:
                due += chance.uniform(*SPLIT_GAP)
            self._queue(data[start:end], due)
        # A device's later replies cannot overtake this one.
        self._held_until[index] = due
