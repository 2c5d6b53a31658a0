"""The wire between masters and meters: timing, echo, collisions and faults."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import dataclass
import heapq
from itertools import count
import random

from ..link.frames import DEFAULT_BAUD, Frame
from ..link.stream import FrameReader
from ..link.timing import wire_time
from .gateway import Queue, WholeFrames
from .meter import ANSWER_DELAY, SimulatedMeter
from .streams import LocalTransport

CAPTURE_NOISE = bytes.fromhex("FF FF F0 FE FF DB DB DF EF FF")

_GARBAGE = bytes.fromhex("FE 00 F8 7F DB 80")
_LOGGED_REQUESTS = 10_000
_PIECE = 16
# Paced bytes are handed over a few at a time, as a USB adapter does.
_LATENCY = 0.03
_REQUEST_GAP = 0.5


@dataclass(slots=True)
class _Burst:
    """Bytes that follow each other on the wire, `delay` after the request."""

    delay: float
    data: bytearray


class SimulatedBus:
    """Meters on one pair of wires. Every attribute may be changed while it runs."""

    def __init__(
        self,
        meters: Iterable[SimulatedMeter] = (),
        *,
        paced: bool = False,
        echo: bool = False,
        noise: bytes = b"",
        fault_rate: float = 0.0,
        seed: int = 0,
        baud: int = DEFAULT_BAUD,
        gateway: WholeFrames | None = None,
    ) -> None:
        self.meters = list(meters)
        self.paced = paced
        self.echo = echo
        self.noise = noise
        """Sent before each answer."""
        self.fault_rate = fault_rate
        """The share of answers that are lost, cut or damaged."""
        self.baud = baud
        """The rate of a connection that cannot choose its own."""
        self.gateway = gateway
        """What stands between a master and the wire, if it is not transparent."""
        self.garbage = False
        """Whether every request is answered with garbage."""
        self.piece_gap = 0.0
        """The pause between the pieces of an answer."""
        self.requests: list[Frame] = []
        """The latest requests, at least 10,000 of them."""
        self.connections: list[Connection] = []
        self._random = random.Random(seed)
        self._drop_due = False

    async def connect(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        """Open a connection within this process."""
        reader = asyncio.StreamReader()
        protocol = asyncio.StreamReaderProtocol(reader)
        transport = LocalTransport(protocol)
        transport.join(Connection(self, protocol.data_received, transport.close))
        loop = asyncio.get_running_loop()
        return reader, asyncio.StreamWriter(transport, protocol, reader, loop)

    def drop_connections(self) -> None:
        """Cut every connection."""
        for connection in list(self.connections):
            connection.drop()

    def drop_in_next_answer(self) -> None:
        """Cut the connection halfway through the next telegram."""
        self._drop_due = True

    def carry(self, request: Frame, baud: int, connection: "Connection") -> None:
        """Let the meters hear a request, and send what they answer."""
        self.requests.append(request)
        if len(self.requests) >= 2 * _LOGGED_REQUESTS:
            del self.requests[:_LOGGED_REQUESTS]
        for burst in self._answers(request, baud):
            data = self._spoil(bytes(burst.data))
            drop = self._drop_due and len(data) > 1
            if drop:
                self._drop_due, data = False, data[: len(data) // 2]
            if data:
                connection.answer(self.noise + data, burst.delay, then_drop=drop)

    def byte_time(self, baud: int, *, parity: bool = True) -> float:
        """Return the seconds that a byte takes on this bus."""
        return wire_time(1, baud, parity=parity) if self.paced else 0.0

    def _answers(self, request: Frame, baud: int) -> list[_Burst]:
        if self.garbage:
            return [_Burst(self._delay(ANSWER_DELAY), bytearray(_GARBAGE))]
        now, byte_time = asyncio.get_running_loop().time(), wire_time(1, baud)
        bursts = []
        for meter in self.meters:
            delay = self._delay(meter.answer_delay)
            answers = meter.answers(request, now) if meter.baud == baud else []
            for answer in answers:
                bursts.append(_Burst(delay, bytearray(answer)))
                delay += len(answer) * byte_time
                if len(answers) > 1:
                    meter.deaf_until = now + delay
                    delay += meter.quirks.push_gap or 0.0
        return _overlap(bursts, byte_time)

    def _delay(self, answer_delay: float) -> float:
        return answer_delay if self.paced or answer_delay > ANSWER_DELAY else 0.0

    def _spoil(self, data: bytes) -> bytes:
        if self._random.random() >= self.fault_rate:
            return data
        at = self._random.randrange(len(data))
        flipped = bytes([data[at] ^ 1 << self._random.randrange(8)])
        lost, cut, damaged = b"", data[:at], data[:at] + flipped + data[at + 1 :]
        return self._random.choice((lost, cut, damaged))


def _overlap(bursts: list[_Burst], byte_time: float) -> list[_Burst]:
    """Merge answers that are on the wire together: any meter's 0 bit wins."""
    merged: list[_Burst] = []
    for burst in sorted(bursts, key=lambda burst: burst.delay):
        offset = round((burst.delay - merged[-1].delay) / byte_time) if merged else 0
        if not merged or offset >= len(merged[-1].data):
            merged.append(burst)
            continue
        wire, size = merged[-1].data, len(burst.data)
        present = wire[offset : offset + size].ljust(size, b"\xff")
        both = int.from_bytes(present) & int.from_bytes(burst.data)
        wire[offset : offset + size] = both.to_bytes(size)
    return merged


class Connection:
    """One master's link to the bus, over any transport."""

    def __init__(
        self,
        bus: SimulatedBus,
        send: Callable[[bytes], None],
        hang_up: Callable[[], None],
    ) -> None:
        self._bus, self._send, self._hang_up = bus, send, hang_up
        self._loop = asyncio.get_running_loop()
        self._reader = FrameReader()
        self._request_end = self._loop.time()
        self._baud = bus.baud
        self._queue = Queue()
        # When each piece is due. An empty piece cuts the connection.
        self._due: list[tuple[float, int, bytes]] = []
        self._order = count()
        self._timer: asyncio.TimerHandle | None = None
        bus.connections.append(self)

    def receive(self, data: bytes, baud: int | None = None) -> None:
        """Put the master's bytes on the wire."""
        bus, now = self._bus, self._loop.time()
        self._baud = baud = baud or bus.baud
        if now - self._request_end > _REQUEST_GAP:
            self._reader = FrameReader()
        noise_before = self._reader.noise
        spans = self._reader.feed(data)
        wake_up = self._reader.noise - noise_before
        # Not every transport tells the parity, and a wake-up mostly has none.
        byte_time = bus.byte_time(baud, parity=not wake_up)
        self._request_end = now + len(data) * byte_time
        if bus.echo:
            self._transmit(data, now, byte_time)
        if wake_up:
            for meter in bus.meters:
                meter.hear_wake_up(wake_up if meter.baud == baud else 0)
        for span in spans:
            duration = (span.end - span.start) * byte_time
            if not bus.gateway or self._queue.admit(bus.gateway, now, duration):
                bus.carry(span.frame, baud, self)

    def answer(self, data: bytes, delay: float, *, then_drop: bool) -> None:
        """Send bytes to the master, starting `delay` after its request ended."""
        gap, byte_time = self._bus.piece_gap, self._bus.byte_time(self._baud)
        if gateway := self._bus.gateway:
            due = self._queue.forward(gateway, data, delay, len(data) * byte_time)
            if due is not None:
                self._schedule(due, data)
            return
        size = _PIECE if gap else len(data)
        end = self._request_end + delay - gap
        for at in range(0, len(data), size):
            end = self._transmit(data[at : at + size], end + gap, byte_time)
        if then_drop:
            self._schedule(end + _LATENCY, b"")

    def close(self) -> None:
        """Leave the bus, and forget what was still to be sent."""
        if self in self._bus.connections:
            self._bus.connections.remove(self)
        self._due.clear()
        self._arm()

    def drop(self) -> None:
        """Cut the connection from the bus's end."""
        self.close()
        self._hang_up()

    def _transmit(self, data: bytes, start: float, byte_time: float) -> float:
        """Schedule bytes for when they have crossed the wire, and return that time."""
        ends = [len(data)]
        if byte_time:
            ends[:0] = range(1, len(data), max(1, int(_LATENCY / byte_time)))
        for begin, end in zip([0, *ends], ends, strict=False):
            self._schedule(start + end * byte_time, data[begin:end])
        return start + len(data) * byte_time

    def _schedule(self, when: float, piece: bytes) -> None:
        heapq.heappush(self._due, (when, next(self._order), piece))
        if self._timer is None or when < self._timer.when():
            self._arm()

    def _arm(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = None
        if self._due:
            self._timer = self._loop.call_at(self._due[0][0], self._deliver)

    def _deliver(self) -> None:
        until = max(self._due[0][0], self._loop.time())
        while self._due and self._due[0][0] <= until:
            if piece := heapq.heappop(self._due)[2]:
                self._send(piece)
            else:
                self.drop()
        self._arm()
